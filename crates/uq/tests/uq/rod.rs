//! A rod of two halves, and the statistics that dense solves give for it.

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use sprs::{CsMat, TriMat};
use stochelm_chaos::Family;
use stochelm_lowrank::kernels::inverse;
use stochelm_uq::{Functional, Matrices, Model, Point, Surrogate, Variables};

pub(crate) const SIZE: usize = 40;
pub(crate) const FAMILIES: [Family; 2] = [Family::Legendre, Family::Hermite];

/// −u″ on some cells of a rod of unit length, which is fixed at its left end.
pub(crate) fn stiffness(cells: std::ops::Range<usize>) -> CsMat<Complex64> {
    let (mut entries, scale) = (TriMat::new((SIZE, SIZE)), Complex64::from((SIZE * SIZE) as f64));
    for i in cells {
        entries.add_triplet(i, i, scale);
        if let Some(j) = i.checked_sub(1) {
            [(j, j, scale), (i, j, -scale), (j, i, -scale)]
                .iter()
                .for_each(|it| entries.add_triplet(it.0, it.1, it.2));
        }
    }
    entries.to_csr()
}

pub(crate) fn tip() -> Functional {
    Functional { terms: vec![(SIZE - 1, Complex64::ONE)], ..Functional::default() }
}

/// The first variable sets the stiffness of the right half, and the second the loss. The wavenumber is swept.
pub(crate) fn rod(right: fn(f64) -> f64, loss: f64) -> Matrices {
    let mass = move |p: Point<'_>| {
        -p.swept[0].powi(2) * Complex64::new(1.0, -loss * (0.2 * p.xi[1]).exp())
    };
    Matrices::new(Variables::scalars(&FAMILIES), SIZE)
        .term(|_| Complex64::ONE, stiffness(0..SIZE / 2))
        .term(move |p| right(p.xi[0]).into(), stiffness(SIZE / 2..SIZE))
        .term(mass, CsMat::eye(SIZE))
        .load(|_| Complex64::ONE, Array1::from_shape_fn(SIZE, |i| f64::from(i == 7).into()))
        .monitor(tip())
}

pub(crate) fn dense_solve(model: &dyn Model, swept: &[f64], xi: &[f64]) -> Array1<Complex64> {
    let system = model.system(Point { swept, xi }).unwrap();
    inverse(system.matrix.to_dense().view()).unwrap().dot(&system.load)
}

/// The mean and the variance at the tip, and the first Sobol index of the first variable. Its rule has
/// two halves, so that the model may have a kink at 0.
pub(crate) fn tip_statistics(model: &dyn Model, swept: &[f64]) -> (Complex64, f64, f64) {
    let (half, normal) =
        (Family::Legendre.gauss_rule(24).unwrap(), Family::Hermite.gauss_rule(7).unwrap());
    let reach = 3f64.sqrt();
    let uniform = [-reach, reach].into_iter().flat_map(|end| {
        half.nodes().iter().zip(half.weights()).map(move |(x, w)| (0.5 * (x + end), 0.5 * w))
    });
    let (mut mean, mut square, mut explained) = (Complex64::ZERO, 0.0, 0.0);
    for (x, outer) in uniform {
        let mut given = Complex64::ZERO;
        for (&y, inner) in normal.nodes().iter().zip(normal.weights()) {
            let u = dense_solve(model, swept, &[x, y])[SIZE - 1];
            (given, square) = (given + inner * u, square + outer * inner * u.norm_sqr());
        }
        (mean, explained) = (mean + outer * given, explained + outer * given.norm_sqr());
    }
    let variance = square - mean.norm_sqr();
    (mean, variance, (explained - mean.norm_sqr()) / variance)
}

/// Holds the moments at the tip to a share of the spread and of the variance.
#[track_caller]
pub(crate) fn assert_tip(surrogate: &Surrogate, model: &dyn Model, swept: &[f64], share: f64) {
    let ((mean, variance, first), rows) = (tip_statistics(model, swept), surrogate.sums(&[tip()]));
    let sobol = surrogate.sobol(&rows, &[vec![0]]);
    assert!(
        (rows.mean()[0] - mean).norm() < share * variance.sqrt(),
        "{} is not {mean}",
        rows.mean()
    );
    assert!(
        (sobol.variance()[0] / variance - 1.0).abs() < share,
        "{} is not {variance}",
        sobol.variance()
    );
    assert!((sobol.first(0, 0).unwrap() - first).abs() < 10.0 * share);
}

/// The relative error of the field at one point.
pub(crate) fn error_at(
    surrogate: &Surrogate,
    model: &dyn Model,
    swept: &[f64],
    xi: [f64; 2],
) -> f64 {
    let found = surrogate.realise(surrogate.field(), Array2::from(vec![xi]).view()).unwrap();
    let (exact, size) =
        (dense_solve(model, swept, &xi), |u: &Array1<Complex64>| u.mapv(|z| z.norm_sqr()).sum());
    (size(&(found.remove_axis(Axis(1)) - &exact)) / size(&exact)).sqrt()
}
