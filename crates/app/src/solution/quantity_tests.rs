//! Quantities, from outputs whose statistics are known by hand.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use stochelm_problem::request::{Limit, Request, Vocabulary};

use super::tests::known;
use super::*;
use crate::wave::outputs::Mode;

const I: Complex64 = Complex64::I;

/// An output whose rows are c₀ + c₁ ξ₀ + c₂ ξ₁ + c₃ ξ₂. The variables ξ₀ and ξ₂ are uniform.
fn output(key: Key, rows: &[[Complex64; 4]]) -> (Key, Rows) {
    let left = Array2::from_shape_fn((rows.len(), 4), |(row, term)| rows[row][term]);
    let right = Array2::eye(10).slice_move(ndarray::s![.., ..4]);
    (key, LowRank::new(left, right).unwrap().into())
}

/// The reflected wave is 0.3 + 0.1 ξ₀, and the transmitted one is uniform on [0.2i, 0.6i] by ξ₂.
fn duct() -> Solution {
    let reflected = [0.3, 0.1, 0.0, 0.0].map(Complex64::from);
    let transmitted = [0.4, 0.0, 0.0, 0.2 / 3f64.sqrt()].map(|it| I * it);
    let outputs = vec![
        output(Key::Reflected, &[reflected]),
        output(Key::Transmitted, &[transmitted]),
        output(Key::Amplitude(Mode { port: "far end".into(), label: "-1".into() }), &[transmitted]),
    ];
    Solution { outputs, ..known() }
}

#[test]
fn port_quantities_match_their_integrals_after_storage() {
    let found = Solution::from_bytes(&duct().to_bytes().unwrap()).unwrap().quantities();
    let get = |name: &str| &found.iter().find(|it| it.0 == name).unwrap().1;

    let moment =
        |[a, b]: [f64; 2], n: i32| (b.powi(n + 1) - a.powi(n + 1)) / (f64::from(n + 1) * (b - a));
    let spans = [[0.3 - 0.03_f64.sqrt(), 0.3 + 0.03_f64.sqrt()], [0.2, 0.6]];
    let [r, t] = spans.map(|span| moment(span, 2));
    let [of_r, of_t] = spans.map(|span| moment(span, 4) - moment(span, 2).powi(2));
    for (name, mean, variance) in [
        ("reflectance", r, of_r),
        ("transmittance", t, of_t),
        ("absorption", 1.0 - r - t, of_r + of_t),
    ] {
        assert_abs_diff_eq!(get(name).mean(), mean, epsilon = 1e-3 * variance.sqrt());
        assert_abs_diff_eq!(get(name).std(), variance.sqrt(), epsilon = 1e-3 * variance.sqrt());
    }
    for index in [Quantity::sobol_first, Quantity::sobol_total] {
        assert_abs_diff_eq!(
            index(get("absorption"), "air").unwrap(),
            of_t / (of_r + of_t),
            epsilon = 5e-3
        );
        assert_eq!(index(get("reflectance"), "air"), Some(0.0));
    }
    let mean_ln = (0.6 * 0.6_f64.ln() - 0.2 * 0.2_f64.ln()) / 0.4 - 1.0;
    let loss = get("transmission_loss_db");
    assert_abs_diff_eq!(loss.mean(), -20.0 * mean_ln / 10f64.ln(), epsilon = 1e-3);
    assert_abs_diff_eq!(loss.quantiles()[0], -20.0 * 0.58_f64.log10(), epsilon = 2e-3);
    assert_eq!(get("amplitude_far_end_m1").complex_mean(), Some(0.4 * I));
}

#[test]
fn a_single_port_has_no_transmission_loss() {
    let reflected = output(Key::Reflected, &[[0.6, 0.0, 0.0, 0.0].map(Complex64::from)]);
    let found = Solution { outputs: vec![reflected], ..known() }.quantities();
    let means: Vec<_> = found.iter().map(|(name, it)| (name.as_str(), it.mean())).collect();
    assert_eq!(means, [("absorption", 0.64), ("reflectance", 0.36), ("transmittance", 0.0)]);
    assert_eq!(found[0].1.sobol_total("air"), None);
}

#[test]
fn independent_limits_multiply_and_a_formula_that_fails_warns() {
    let vocabulary = Vocabulary {
        real: vec!["reflectance".into()],
        ports: vec!["far end".into()],
        ..Default::default()
    };
    let mut request = Request::default();
    request.add_formula(&vocabulary, "wave", "imag(amplitude_far_end_m1)", None).unwrap();
    request.add_formula(&vocabulary, "root", "sqrt(wave - 0.3)", None).unwrap();
    for (quantity, bounds) in [("wave", [0.3, 1.0]), ("reflectance", [0.0, 0.09])] {
        let limit = Limit { quantity: quantity.into(), bounds, span: [0.0, 200.0] };
        request.add_limit(&vocabulary, limit).unwrap();
    }
    let found = duct().realised(&Questions { request, ..Questions::default() }).unwrap();
    let chance = |name| found.statistics.get(name).unwrap().chance_within_limits().unwrap();
    assert_abs_diff_eq!(chance("wave"), 0.75, epsilon = 1e-3);
    assert_abs_diff_eq!(chance("reflectance"), 0.5, epsilon = 1e-3);
    assert_abs_diff_eq!(found.within_limits.unwrap().value, 0.375, epsilon = 2e-3);
    assert!(found.statistics.get("root").unwrap().mean().is_nan());
    assert!(
        matches!(&found.warnings[..], [it] if it.message().starts_with("`root` has no statistics at 109 Hz"))
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn the_mean_cross_section_is_the_sum_of_the_squared_coefficients(
        rows in prop::collection::vec(prop::array::uniform4((-1.0..1.0_f64, -1.0..1.0_f64)), 1..12),
    ) {
        let rows: Vec<_> = rows.iter().map(|row| row.map(|(re, im)| Complex64::new(re, im))).collect();
        let outputs = vec![output(Key::Scattered, &rows)];
        let found = &Solution { outputs, ..known() }.quantities()[0].1;
        let exact: f64 = rows.as_flattened().iter().map(Complex64::norm_sqr).sum();
        prop_assert!((found.mean() - exact).abs() < 2e-3 * found.std());
    }
}
