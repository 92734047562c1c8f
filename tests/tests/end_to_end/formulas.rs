//! Formulas in a problem file, checked on a wave that crosses a slab.

use num_complex::Complex64;
use stochelm_tests::{Sandbox, complex};

const I: Complex64 = Complex64::I;

/// A duct of unit length with this b, into which a unit wave with k = 5 enters from the left.
fn duct(b: &str) -> String {
    format!(
        "wavenumber = 5
        mesh = {{ shape = 'rectangle', size = [1, 0.02], spacing = 0.005 }}
        medium.b = {b}
        boundary.left = {{ type = 'absorbing', value = [0, '2*k'] }}
        boundary.right = {{ type = 'absorbing' }}
        output = {{ probes = [[1.0, 0.01]], fields = false, pictures = false }}
        "
    )
}

/// The field at the duct's end, if a fifth of its length has this b and the rest has b = 1.
fn transmitted(b: Complex64) -> Complex64 {
    let n = b.sqrt();
    (-4.0 * I).exp() / (n.cos() + 0.5 * I * (n + 1.0 / n) * n.sin())
}

#[track_caller]
fn assert_transmits(problem: &str, expected: Complex64) {
    let found = complex(&Sandbox::new().solve(problem)["runs"][0]["probes"][0]["mean"]);
    assert!((found - expected).norm() < 0.01 * expected.norm(), "{found} is not {expected}");
}

#[test]
fn a_range_makes_a_slab() {
    assert_transmits(&duct("'0.4 < x < 0.6 ? 4 : 1'"), transmitted(4.0.into()));
}

#[test]
fn a_complex_formula_follows_the_time_convention() {
    let lossy = transmitted(4.0 - I);
    assert_transmits(&duct("'0.4 < x < 0.6 ? 4 - i : 1'"), lossy);
    let other = duct("'0.4 < x < 0.6 ? 4 + i : 1'").replace("[0, '2*k']", "'-2i*k'");
    assert_transmits(&format!("time_convention = 'exp(-iwt)'\n{other}"), lossy.conj());
}

#[test]
fn a_percentage_is_refused_with_its_line_and_column() {
    let refusal = Sandbox::new().refusal(&duct("'5% + 1'"));
    assert!(refusal.contains("problem.toml:3") && refusal.contains("column 2"), "{refusal}");
}
