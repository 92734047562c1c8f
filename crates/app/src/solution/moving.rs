//! The field at points that stay where they are while the nodes move.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Mesh, MeshPoint, locate_within};
use stochelm_formats::{Error, Result};
use stochelm_problem::figures;
use stochelm_uq::{self as uq, Functional, Points, Readout, Rows, Values};

use super::{Solution, failure};
use crate::wave::moves::Moves;
use crate::wave::outputs::weights;

/// The most steps towards the point of the nominal mesh that moves to a probe. After the first few
/// they are halved, and so converge where the mesh is stretched to more than twice its size too.
const STEPS: [usize; 2] = [16, 100];

pub(super) fn at_fixed_points(
    solution: &Solution,
    moves: &Arc<Moves>,
    points: Vec<MeshPoint>,
) -> Result<Rows> {
    let (count, mesh, surrogate) =
        (points.len(), solution.mesh.clone(), solution.surrogate.clone());
    let fixed = Fixed { mesh, moves: moves.clone(), surrogate, points };
    solution.surrogate.sampled_rows(count, Values::Read(Arc::new(fixed))).map_err(failure)
}

#[derive(Debug)]
struct Fixed {
    mesh: Arc<Mesh>,
    moves: Arc<Moves>,
    surrogate: uq::Surrogate,
    points: Vec<MeshPoint>,
}

impl Fixed {
    /// The point of the nominal mesh that moves to `start`, for these weights of the displacement's modes.
    fn origin(&self, start: &MeshPoint, modes: ArrayView1<'_, f64>) -> Option<MeshPoint> {
        let (mesh, dimension) = (&self.mesh, self.mesh.dimension());
        let (mut point, reach) = (*start, 1e-9 * mesh.cell_diameter(start.cell));
        for step in 0..STEPS[1] {
            let mut target = start.position;
            for (node, weight) in mesh.interpolation(point) {
                (0..dimension).for_each(|k| {
                    target[k] -= weight * self.moves.modes.row(dimension * node + k).dot(&modes)
                });
            }
            if (0..3).all(|k| (target[k] - point.position[k]).abs() <= reach) {
                return Some(point);
            }
            let towards = |share: f64| {
                let position =
                    [0, 1, 2].map(|k| point.position[k] + share * (target[k] - point.position[k]));
                let mut next = locate_within(mesh, position, |_| true)?;
                next.position = position;
                Some(next)
            };
            point = towards(1.0).filter(|_| step < STEPS[0]).or_else(|| towards(0.5))?;
        }
        None
    }
}

impl Readout for Fixed {
    fn at(&self, points: &Points<'_>) -> uq::Result<Array2<Complex64>> {
        let (modes, z) = (self.moves.weights(points.xi()), points.coordinates());
        let mut values = Array2::zeros((self.points.len(), modes.nrows()));
        for (start, row) in self.points.iter().zip(values.rows_mut()) {
            let sums = modes
                .outer_iter()
                .into_par_iter()
                .map(|modes| Some(weights(&self.mesh, None, self.origin(start, modes)?)));
            let sums: Vec<_> = sums.collect::<Option<_>>().ok_or_else(|| {
                Error::argument(format!(
                    "the probe {} is outside the mesh in some realisations, since a wall moves past it; move it inward",
                    figures::point(&start.position[..self.mesh.dimension()])
                ))
            })?;
            let (nodes, local) = Functional::gathered(&sums);
            let left = Functional::apply(&local, self.surrogate.left_rows(&nodes).view());
            row.into_iter()
                .zip(left.outer_iter().zip(z.columns()))
                .for_each(|(value, (left, z))| *value = left.dot(&z));
        }
        Ok(values)
    }
}
