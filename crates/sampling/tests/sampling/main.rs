//! Points and estimators, against functions whose statistics are known in closed form.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use stochelm_sampling::{Design, Estimate, SobolPoints, normal_quantile};

fn ishigami(point: &[f64]) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|i| TAU * point[i] - PI);
    x.sin() * (1.0 + 0.1 * z.powi(4)) + 7.0 * y.sin().powi(2)
}

/// The parts of its variance: those of x, of y, and of x with z.
fn ishigami_parts() -> [f64; 3] {
    [0.5 * (1.0 + 0.02 * PI.powi(4)).powi(2), 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0]
}

#[test]
fn normal_quantiles_match_the_tables() {
    let table = [(0.5, 0.0), (0.975, 1.959_963_984_540_054), (1e-3, -3.090_232_306_167_813)];
    for (probability, x) in table.into_iter().chain([(1e-9, -5.997_807_015_007_687)]) {
        assert!((normal_quantile(probability) - x).abs() < 1e-12, "{probability}");
    }
    assert_eq!([0.0, 1.0].map(normal_quantile), [f64::NEG_INFINITY, f64::INFINITY]);
    assert!(normal_quantile(1.5).is_nan());
}

#[test]
fn a_lognormal_mean_and_spread_are_within_a_thousandth_of_the_spread() {
    let (mean, std) = (0.02_f64.exp(), (0.04_f64.exp_m1() * 0.04_f64.exp()).sqrt());
    let errors = (0..20).map(|seed| {
        let design = Design::new(&[1], 10_000, seed);
        let moments = design.moments(&design.evaluate(|it| (0.2 * normal_quantile(it[0])).exp()));
        (moments.mean.value - mean).powi(2) + (moments.std.value - std).powi(2)
    });
    assert!((errors.sum::<f64>() / 20.0).sqrt() < 1e-3 * std);
}

#[test]
fn ishigami_indices_match_the_closed_form() {
    let [x, y, xz] = ishigami_parts().map(|part| part / ishigami_parts().iter().sum::<f64>());
    for (sizes, expected) in [
        (&[1, 1, 1][..], &[[x, x + xz], [y, y], [0.0, xz]][..]),
        (&[2, 1], &[[x + y, 1.0], [0.0, xz]]),
    ] {
        let design = Design::new(sizes, 1 << 15, 3);
        for (found, [first, total]) in
            design.indices(&design.evaluate(ishigami)).iter().zip(expected)
        {
            assert!((found.first.value - first).abs() < 0.01, "{found:?}");
            assert!((found.total.value - total).abs() < 0.01, "{found:?}");
        }
    }
}

#[test]
fn two_standard_errors_cover_the_truth_for_90_of_100_seeds() {
    let variance: f64 = ishigami_parts().iter().sum();
    let mut covered = [0; 3];
    for seed in 0..100 {
        let design = Design::new(&[1, 1, 1], 2048, seed);
        let values = design.evaluate(ishigami);
        let moments = design.moments(&values);
        let found = [moments.mean, moments.std, design.indices(&values)[1].total];
        let truths = [3.5, variance.sqrt(), ishigami_parts()[1] / variance];
        for ((count, it), truth) in covered.iter_mut().zip(found).zip(truths) {
            assert!(it.standard_error < 0.1 * truth);
            *count += usize::from((it.value - truth).abs() <= 2.0 * it.standard_error);
        }
    }
    assert!(covered.iter().all(|&count| count >= 90), "{covered:?}");
}

#[test]
fn an_only_group_causes_everything_and_needs_no_further_points() {
    let design = Design::new(&[3], 1000, 0);
    assert_eq!([design.sample_count(), design.point_count()], [512, 512]);
    let indices = design.indices(&design.evaluate(ishigami))[0];
    assert_eq!([indices.first.value, indices.total.value], [1.0, 1.0]);
}

#[test]
fn a_constant_has_no_spread_and_no_indices() {
    for sizes in [&[][..], &[1, 2]] {
        let design = Design::new(sizes, 100, 0);
        let values = design.evaluate(|_| 0.1);
        let moments = design.moments(&values);
        assert_eq!(
            [moments.mean.value, moments.std.value, moments.std.standard_error],
            [0.1, 0.0, 0.0]
        );
        assert!(
            design
                .indices(&values)
                .iter()
                .all(|it| it.first.value.is_nan() && it.total.value.is_nan())
        );
    }
}

#[test]
fn replicates_give_the_textbook_standard_error() {
    let estimate = Estimate::from_replicates(&[1.0, 2.0, 6.0]);
    assert_eq!([estimate.value, estimate.standard_error], [3.0, (7.0_f64 / 3.0).sqrt()]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn each_stratum_holds_one_point_of_a_block(seed: u64, dimension in 0..1000_usize, block in 0..4000_usize) {
        let points = SobolPoints::new(seed);
        let stratum = |i| (64.0 * points.coordinate(64 * block + i, dimension)) as usize;
        let mut strata: Vec<_> = (0..64).map(stratum).collect();
        strata.sort_unstable();
        prop_assert!(strata.into_iter().eq(0..64));
    }

    #[test]
    fn the_terms_of_a_sum_share_its_variance_by_their_squares(
        seed: u64,
        weights in prop::collection::vec(0.1..3.0_f64, 2..6),
    ) {
        let design = Design::new(&vec![1; weights.len()], 8192, seed);
        let values = design.evaluate(|point| point.iter().zip(&weights).map(|(x, w)| x * w).sum());
        let whole: f64 = weights.iter().map(|w| w * w).sum();
        for (indices, weight) in design.indices(&values).iter().zip(&weights) {
            prop_assert!((indices.first.value - weight * weight / whole).abs() < 0.01);
            prop_assert!((indices.total.value - weight * weight / whole).abs() < 0.01);
        }
    }
}

#[test]
fn a_smaller_design_lies_within_a_larger_one() {
    let (small, large) = (Design::paired(&[1, 2], 32, 16, 3), Design::paired(&[1, 2], 256, 64, 3));
    let numbers = small.numbers_in(&large).unwrap();
    assert_eq!(numbers.len(), small.point_count());
    assert!(
        numbers.iter().enumerate().all(|(own, &other)| small.point(own).eq(large.point(other)))
    );
    assert_eq!(large.numbers_in(&small), None);
}

#[test]
fn a_control_variate_takes_its_scatter_out_of_a_mean() {
    // The sum of many variables, squared, leaves Sobol's points little to gain.
    let design = Design::new(&[300], 1024, 1);
    let sums = design.evaluate(|point| point.iter().map(|x| x - 0.5).sum::<f64>() / 5.0);
    let value = |i: usize| (0.3 * sums[i]).cos();
    let plain = design.mean(value);
    let controlled = design.controlled_mean(value, |i| sums[i].powi(2) - 1.0);
    assert!(controlled.standard_error < 0.1 * plain.standard_error);
    assert!((controlled.value - (-0.045_f64).exp()).abs() < 3.0 * controlled.standard_error);
}
