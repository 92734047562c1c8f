//! Rare failures, against the tails of known laws.

use ndarray::ArrayView2;
use stochelm_chaos::Family;
use stochelm_uq::{Chance, Variables, rare_chance};

fn chance(variables: (Family, usize), seed: u64, margin: &dyn Fn(&[f64]) -> f64) -> Option<Chance> {
    let margins =
        |xi: ArrayView2<'_, f64>| Ok(xi.outer_iter().map(|it| margin(&it.to_vec())).collect());
    rare_chance(&Variables::new([variables]), seed, margins).unwrap()
}

/// Every seed is within a fifth, and nearly all are within their stated error.
#[track_caller]
fn assert_found(variables: (Family, usize), exact: f64, margin: impl Fn(&[f64]) -> f64) {
    let all = Vec::from_iter((0..40).map(|seed| chance(variables, seed, &margin).unwrap()));
    let covered = all.iter().filter(|it| (it.value - exact).abs() <= it.error).count();
    assert!(
        covered >= 35 && all.iter().all(|it| (it.value / exact - 1.0).abs() < 0.2),
        "{covered}: {all:?}"
    );
}

#[test]
fn a_plane_is_found_among_many_variables() {
    for count in [1, 4, 25] {
        assert_found((Family::Hermite, count), 1e-6, |xi| {
            4.7534 - xi.iter().sum::<f64>() / (count as f64).sqrt()
        });
    }
}

#[test]
fn failures_on_all_sides_count() {
    assert_found((Family::Hermite, 2), (-12.5f64).exp(), |xi| 5.0 - xi[0].hypot(xi[1]));
}

#[test]
fn a_corner_of_a_bounded_law_is_found_and_nothing_beyond_it() {
    let margin = |gap: f64| move |xi: &[f64]| 2.0 * 3f64.sqrt() - gap - xi[0] - xi[1];
    assert_found((Family::Legendre, 2), 0.5e-4 / 12.0, margin(0.01));
    assert_eq!(chance((Family::Legendre, 2), 0, &margin(-0.01)), None);
}
