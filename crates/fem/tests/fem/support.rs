//! Shapes, a sparse direct solver and special functions for the tests.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use ndarray::Array1;
use num_complex::Complex64;
use proptest::test_runner::{Config, RngSeed};
use stochelm_fem::{Assembler, Geometry, Outline, Point, Space, Term, TriangleMesh};

pub(crate) const I: Complex64 = Complex64::I;

pub(crate) fn rectangle(x: f64, y: f64, width: f64, height: f64) -> Outline {
    Outline::rectangle([x, y], [width, height]).unwrap()
}

pub(crate) fn disk(x: f64, y: f64, radius: f64) -> Outline {
    Outline::disk([x, y], radius).unwrap()
}

pub(crate) fn unit_square(spacing: f64) -> TriangleMesh {
    Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).mesh(spacing).unwrap()
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn solve(term: &Term) -> Array1<Complex64> {
    let size = term.load.len();
    let entries: Vec<_> = term.matrix.iter().map(|(&v, (i, j))| Triplet::new(i, j, v)).collect();
    let matrix = SparseColMat::<usize, _>::try_new_from_triplets(size, size, &entries).unwrap();
    let solution = matrix.sp_lu().unwrap().solve(Mat::from_fn(size, 1, |i, _| term.load[i]));
    solution.col(0).iter().copied().collect()
}

/// The scattered field of the mean medium at every node.
pub(crate) fn mean_field(assembler: &Assembler<'_>) -> Array1<Complex64> {
    assembler.scattered_field(solve(&assembler.mean().unwrap()).view()).unwrap()
}

/// The largest nodal error outside the layer, relative to the largest exact value. Nodes where
/// `exact` gives nothing are skipped.
pub(crate) fn nodal_error(
    space: &Space,
    field: &Array1<Complex64>,
    exact: impl Fn(Point) -> Option<Complex64>,
) -> f64 {
    let mesh = space.mesh();
    let physical = |&cell: &usize| space.pml().is_none_or(|pml| !pml.contains(cell));
    let (nodes, _) = mesh.lumped_weights((0..mesh.triangles().len()).filter(physical));
    relative_error(nodes.iter().filter_map(|&i| Some((field[i], exact(mesh.nodes()[i])?))))
}

/// max |found − exact| / max |exact| over pairs (found, exact).
pub(crate) fn relative_error(pairs: impl IntoIterator<Item = (Complex64, Complex64)>) -> f64 {
    let (mut error, mut size) = (0.0_f64, 0.0_f64);
    for (found, exact) in pairs {
        assert!(found.is_finite() && exact.is_finite());
        error = error.max((found - exact).norm());
        size = size.max(exact.norm());
    }
    error / size
}

pub(crate) fn bessel(order: i32, x: Complex64) -> Complex64 {
    complex_bessel::besselj(order.into(), x).unwrap()
}

/// H⁽²⁾, the outgoing wave for the time factor e^{+iωt}.
pub(crate) fn hankel(order: i32, x: Complex64) -> Complex64 {
    complex_bessel::hankel2(order.into(), x).unwrap()
}
