//! Values that are not linear in the chaos coefficients, such as the field at a fixed point of a
//! mesh that moves.

use std::collections::HashMap;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Zip};
use num_complex::Complex64;
use stochelm_chaos::{Accuracy, Basis, MultiIndex, interpolate};
use stochelm_fem::{MeshPoint, locate_within};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;

use super::parts::SolutionParts;
use super::rows::{Rows, Values};
use crate::figures;

/// The tolerance of a probe's expansion, relative to its spread.
const TOLERANCE: f64 = 1e-4;
/// The most steps towards the point of the nominal mesh that moves to a probe.
const MOST_STEPS: usize = 50;

/// The chaos coefficients of some complex numbers (rows), which `values` gives from ξ and the ψ_p(ξ).
pub(crate) fn expand(
    basis: &Basis,
    tolerance: f64,
    values: impl Fn(&[f64], &Array1<Complex64>) -> Result<Vec<Complex64>>,
) -> Result<Array2<Complex64>> {
    let mut accuracy = Accuracy::new(tolerance, 2, usize::MAX);
    (accuracy.degree, accuracy.points) = (basis.degree() + 2, 100 + 4 * basis.term_count());
    let parts = |xi: &Vec<f64>| {
        let psi = basis.evaluate(xi).map_err(Error::argument)?.mapv(Complex64::from);
        Ok::<_, Error>(values(xi, &psi)?.into_iter().flat_map(|z| [z.re, z.im]).collect())
    };
    let found =
        interpolate(basis.families(), accuracy, |points| points.iter().map(parts).collect())?;
    let rows = found.terms.iter().map(|term| term.1.len() / 2).max().unwrap_or(0);
    let terms: HashMap<_, _> = found.terms.into_iter().collect();
    let mut coefficients = Array2::zeros((rows, basis.term_count()));
    for (alpha, mut column) in basis.multi_indices().outer_iter().zip(coefficients.columns_mut()) {
        let alpha = MultiIndex::new(&Vec::from_iter(alpha.iter().map(|&degree| degree as usize)));
        let pairs = terms.get(&alpha).into_iter().flat_map(|values| values.chunks_exact(2));
        column.iter_mut().zip(pairs).for_each(|(z, pair)| *z = Complex64::new(pair[0], pair[1]));
    }
    Ok(coefficients)
}

/// The field at points that stay where they are while the nodes move.
pub(super) fn at_fixed_points(
    parts: &SolutionParts,
    moves: &LowRank,
    points: Vec<MeshPoint>,
) -> Result<Rows> {
    let (mesh, terms) = (&parts.mesh, parts.basis.term_count());
    if moves.shape().0 != mesh.dimension() * mesh.nodes().len() {
        return Err(Error::argument("the solution's displacement does not fit its mesh"));
    }
    let lost = |point: &MeshPoint| {
        Error::argument(format!(
            "the probe {} is outside the mesh in some realisations, since a wall moves past it; move it inward",
            figures::point(&point.position[..mesh.dimension()])
        ))
    };
    if parts.sampled.is_some() {
        let rows = parts.sampled_rows(points.len(), Values::Fixed(points.clone()));
        let outside = rows.mean().iter().position(|mean| !mean.is_finite());
        return outside.map_or(Ok(rows), |row| Err(lost(&points[row])));
    }
    let values = |_: &[f64], psi: &Array1<Complex64>| {
        let [u, d] = [&parts.field.coefficients, moves].map(|it| psi.dot(&it.right()));
        let value =
            |start| follow(parts, moves, start, [u.view(), d.view()]).ok_or_else(|| lost(start));
        points.iter().map(value).collect()
    };
    let left = match points.is_empty() {
        true => Array2::zeros((0, terms)),
        false => expand(&parts.basis, TOLERANCE, values)?,
    };
    Ok(LowRank::new(left, Array2::eye(terms)).map_err(Error::argument)?.into())
}

/// The same for each column of a surrogate's coordinates. It is NaN where a wall has passed.
pub(super) fn at_coordinates(
    parts: &SolutionParts,
    points: &[MeshPoint],
    z: ArrayView2<'_, Complex64>,
) -> Array2<Complex64> {
    let mut values = Array2::zeros((points.len(), z.ncols()));
    Zip::indexed(&mut values).par_for_each(|(point, sample), value| {
        let found = parts
            .displacement()
            .and_then(|it| follow(parts, it, &points[point], [z.column(sample); 2]));
        *value = found.unwrap_or(f64::NAN.into());
    });
    values
}

/// The field at the point of the nominal mesh that moves to `start`. `u` and `d` weigh the columns
/// of the field's and of the displacement's left factor.
fn follow(
    parts: &SolutionParts,
    moves: &LowRank,
    start: &MeshPoint,
    [u, d]: [ArrayView1<'_, Complex64>; 2],
) -> Option<Complex64> {
    let (mesh, field, dimension) =
        (&parts.mesh, parts.field.coefficients.left(), parts.mesh.dimension());
    let (mut point, reach) = (*start, 1e-7 * mesh.cell_diameter(start.cell));
    for _ in 0..MOST_STEPS {
        let mut target = start.position;
        for (node, weight) in mesh.interpolation(point) {
            (0..dimension).for_each(|k| {
                target[k] -= weight * moves.left().row(dimension * node + k).dot(&d).re
            });
        }
        if (0..3).all(|k| (target[k] - point.position[k]).abs() <= reach) {
            return Some(
                mesh.interpolation(point)
                    .map(|(node, weight)| weight * field.row(node).dot(&u))
                    .sum(),
            );
        }
        // Half steps converge where the mesh is stretched to more than twice its size too.
        let next = [0, 1, 2].map(|k| 0.5 * (point.position[k] + target[k]));
        point = locate_within(mesh, next, |_| true)?;
        point.position = next;
    }
    None
}
