//! Shapes, a sparse direct solver and special functions for the tests.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use ndarray::Array1;
use num_complex::Complex64;
use proptest::test_runner::{Config, RngSeed};
use stochelm_fem::{
    Error, FunctionSpace, FunctionSpaceBuilder, Geometry, Mesh, Outline, Point, Point3, Term,
    WeakForm,
};

pub(crate) const I: Complex64 = Complex64::I;

pub(crate) fn rectangle(x: f64, y: f64, width: f64, height: f64) -> Outline {
    Outline::rectangle([x, y], [width, height]).unwrap()
}

pub(crate) fn disk(x: f64, y: f64, radius: f64) -> Outline {
    Outline::disk([x, y], radius).unwrap()
}

pub(crate) fn unit_square(spacing: f64) -> Mesh {
    Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).mesh(spacing).unwrap()
}

pub(crate) trait LinearMesh {
    /// The mesh of order 1.
    fn mesh(&self, spacing: f64) -> Result<Mesh, Error>;
}

impl LinearMesh for Geometry {
    fn mesh(&self, spacing: f64) -> Result<Mesh, Error> {
        self.triangulate(spacing)?.at_order(1)
    }
}

pub(crate) fn triangles(nodes: &[Point], cells: &[[usize; 3]]) -> Result<Mesh, Error> {
    Mesh::new(2, nodes.iter().map(|&[x, y]| [x, y, 0.0]).collect(), cells.concat())
}

pub(crate) fn add_edges(mesh: &mut Mesh, boundary: &str, edges: &[[usize; 2]]) {
    let facets = edges.iter().map(|edge| mesh.facet(edge).unwrap()).collect();
    mesh.add_boundary(boundary, facets).unwrap();
}

pub(crate) fn with_bubble(mesh: Mesh) -> FunctionSpaceBuilder {
    FunctionSpace::builder(mesh).bubble(true)
}

/// A function at the points where a boundary needs its value.
pub(crate) fn values(
    space: &FunctionSpace,
    boundary: &str,
    value: impl Fn(Point3) -> Complex64,
) -> Vec<Complex64> {
    space.value_points(boundary).into_iter().map(value).collect()
}

/// The unit vector at an angle from the x axis.
pub(crate) fn direction(angle: f64) -> Point3 {
    [angle.cos(), angle.sin(), 0.0]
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
pub(crate) fn mean_field(form: &WeakForm<'_>) -> Array1<Complex64> {
    form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap()
}

/// The largest nodal error outside the layer, relative to the largest exact value. Nodes where
/// `exact` gives nothing are skipped.
pub(crate) fn nodal_error(
    space: &FunctionSpace,
    field: &Array1<Complex64>,
    exact: impl Fn(Point3) -> Option<Complex64>,
) -> f64 {
    let mesh = space.mesh();
    let physical = (0..mesh.cell_count()).filter(|&cell| !space.in_pml(cell));
    let weights = mesh.nodal_weights(physical);
    let nodes = (0..weights.len()).filter(|&node| weights[node] > 0.0);
    relative_error(nodes.filter_map(|i| Some((field[i], exact(mesh.nodes()[i])?))))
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
