//! Variables that depend on each other, against the closed forms of linear functions.

use ndarray::{Array2, Axis, array};
use proptest::prelude::*;
use stochelm_chaos::Family;
use stochelm_uq::{Tie, Variables};

const NORMAL: [Family; 3] = [Family::Hermite; 3];

/// The total indices of 2ξ₀ + ξ₁ + ξ₂, whose outer variables have the correlation ρ: their Shapley effects by Owen and
/// Prieur (2017), and the Sobol index of the other.
fn exact(rho: f64) -> [f64; 3] {
    let own =
        |p: f64, q: f64| p * p * (1.0 - 0.5 * rho * rho) + rho * p * q + 0.5 * (rho * q).powi(2);
    [own(2.0, 1.0), 1.0, own(1.0, 2.0)].map(|it| it / (6.0 + 4.0 * rho))
}

fn correlated(rho: f64) -> Variables {
    Variables::scalars(&NORMAL)
        .tied(vec![Tie::correlated(vec![0, 2], array![[1.0, rho], [rho, 1.0]]).unwrap()])
}

fn error(variables: &Variables, rho: f64) -> f64 {
    let design = variables.design(8192, 1);
    let values =
        variables.at(&design, 0..design.point_count()).dot(&array![2.0, 1.0, 1.0]).to_vec();
    let each = design.indices(&values).into_iter().zip(exact(rho));
    let of_spread = (design.moments(&values).std.value.powi(2) / (6.0 + 4.0 * rho) - 1.0).abs();
    each.map(|(it, exact)| (it.total.value - exact).abs().max((it.first.value - exact).abs()))
        .fold(of_spread, f64::max)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: proptest::test_runner::RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn correlated_variables_have_their_shapley_effects(rho in -0.9..1.0) {
        prop_assert!(error(&correlated(rho), rho) < 0.02);
    }
}

#[test]
fn rows_of_samples_have_them_too_and_stay_whole() {
    let source = correlated(0.8);
    let rows = source.at(&source.paired(2048, 0, 7), 0..2048).select(Axis(1), &[0, 2]);
    let variables = Variables::scalars(&NORMAL).tied(vec![Tie::of_rows(vec![0, 2], rows.view())]);
    assert!(error(&variables, 0.8) < 0.03);
    let design = variables.design(64, 0);
    let is_a_row = |xi: ndarray::ArrayView1<'_, f64>| {
        rows.outer_iter().any(|it| it[0] == xi[0] && it[1] == xi[2])
    };
    assert!(variables.at(&design, 0..design.point_count()).outer_iter().all(is_a_row));
    assert_eq!(Tie::of_rows(vec![0, 2], rows.slice(ndarray::s![..;-1, ..])), variables.ties()[0]);
}

#[test]
fn uniform_variables_keep_their_range_and_have_spearman_s_correlation() {
    let variables = Variables::scalars(&[Family::Legendre; 2])
        .tied(vec![Tie::correlated(vec![0, 1], array![[1.0, 0.6], [0.6, 1.0]]).unwrap()]);
    let xi = variables.at(&variables.paired(8192, 0, 0), 0..8192);
    let (moments, spearman) =
        (xi.t().dot(&xi) / 8192.0, 6.0 / std::f64::consts::PI * 0.3f64.asin());
    assert!((moments - array![[1.0, spearman], [spearman, 1.0]]).iter().all(|it| it.abs() < 3e-3));
    assert!(xi.iter().all(|it| it.abs() <= 3f64.sqrt()));
}

#[test]
fn only_a_matrix_without_a_negative_eigenvalue_is_taken() {
    // With all three coefficients ρ, the eigenvalues are 1 + 2ρ and 1 − ρ.
    let tie = |rho: f64| {
        Tie::correlated(
            vec![0, 1, 2],
            Array2::from_shape_fn((3, 3), |(i, j)| if i == j { 1.0 } else { rho }),
        )
        .err()
    };
    assert_eq!([-0.51, -0.5, 1.0].map(tie), [Some(2), None, None]);
}
