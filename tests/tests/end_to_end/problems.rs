//! Problems with known answers, and shorthands for solving them through the library.

use num_complex::Complex64;
use stochelm::chaos::Family;
use stochelm::{Model, Problem, Run};

pub(crate) const I: Complex64 = Complex64::I;

#[track_caller]
pub(crate) fn model(text: &str) -> Model {
    Model::new(&Problem::parse(text, "problem.toml").unwrap(), &Default::default()).unwrap()
}

/// Solves the first wavenumber, to convergence.
#[track_caller]
pub(crate) fn run(model: &Model) -> Run {
    let run = model.solve(model.problem().wavenumbers()[0], &Default::default()).unwrap();
    assert!(run.converged(), "{:?}", run.report().stop);
    run
}

#[track_caller]
pub(crate) fn solve(text: &str) -> Run {
    run(&model(text))
}

/// The mean and the variance at a point.
pub(crate) fn moments_at(run: &Run, at: [f64; 2]) -> (Complex64, f64) {
    let probe = run.solution().probe(at).unwrap();
    (probe.mean(), probe.variance())
}

/// Asserts that the mean and the variance each have at most this relative error.
#[track_caller]
pub(crate) fn assert_moments(found: (Complex64, f64), exact: (Complex64, f64), tolerance: f64) {
    let close = (found.0 - exact.0).norm() <= tolerance * exact.0.norm()
        && (found.1 - exact.1).abs() <= tolerance * exact.1;
    assert!(close, "found {found:?}, expected {exact:?}");
}

/// A thin duct of unit length with u = 1 on the left and an impedance β on the right. `rest` may
/// only add tables.
pub(crate) fn duct(wavenumber: f64, beta: f64, rest: &str) -> String {
    format!(
        "wavenumber = {wavenumber}
         [mesh]
         shape = 'rectangle'
         size = [1.0, 0.02]
         spacing = 0.004
         element = 'p1-bubble'
         [boundary.left]
         type = 'dirichlet'
         value = 1.0
         [boundary.right]
         type = 'impedance'
         beta = {beta}
         {rest}"
    )
}

/// The field of [`duct`] at x, in a uniform medium with the given b/a.
pub(crate) fn duct_field(wavenumber: f64, beta: f64, ratio: Complex64, x: f64) -> Complex64 {
    let kappa = wavenumber * ratio.sqrt();
    let wave = |s: f64| kappa * (kappa * s).cos() + I * wavenumber * beta * (kappa * s).sin();
    wave(1.0 - x) / wave(1.0)
}

/// The points and weights of a tensor Gauss rule.
pub(crate) fn gauss_grid(families: &[Family], points: usize) -> Vec<(Vec<f64>, f64)> {
    families.iter().fold(vec![(Vec::new(), 1.0)], |grid, family| {
        let rule = family.gauss_rule(points).unwrap();
        let extend = |(point, weight): &(Vec<f64>, f64)| {
            let pairs = rule.nodes().iter().zip(rule.weights());
            pairs.map(|(&xi, w)| ([&point[..], &[xi]].concat(), weight * w)).collect::<Vec<_>>()
        };
        grid.iter().flat_map(extend).collect()
    })
}

/// The mean and the variance of weighted values.
pub(crate) fn moments(values: impl IntoIterator<Item = (Complex64, f64)>) -> (Complex64, f64) {
    let values: Vec<_> = values.into_iter().collect();
    let mean: Complex64 = values.iter().map(|(value, weight)| value * weight).sum();
    (mean, values.iter().map(|(value, weight)| (value - mean).norm_sqr() * weight).sum())
}

/// The mean and the variance of a smooth function of the variables.
pub(crate) fn moments_of(
    families: &[Family],
    function: impl Fn(&[f64]) -> Complex64,
) -> (Complex64, f64) {
    moments(gauss_grid(families, 14).iter().map(|(xi, weight)| (function(xi), *weight)))
}
