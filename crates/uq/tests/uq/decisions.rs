//! Posteriors and optima of functions whose answers are known.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis, array};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_krylov::Cancel;
use stochelm_uq::optimum::{Merit, Search};
use stochelm_uq::posterior::Tempering;
use stochelm_uq::{Control, Gaussian, Margins, quantile};

fn posterior(
    start: &Gaussian,
    particles: usize,
    seed: u64,
    control: &dyn Control,
    log: impl Fn(ArrayView1<'_, f64>) -> f64,
) -> stochelm_uq::posterior::Posterior {
    let log_likelihood = &|z: ArrayView2<'_, f64>| Ok(z.map_axis(Axis(1), &log));
    Tempering { log_likelihood, particles, draws: 2 * particles, seed, control }
        .run(start)
        .unwrap()
        .unwrap()
}

#[test]
fn a_linear_model_has_its_gaussian_posterior_from_any_start() {
    // The sum is measured as 1 ± 0.001, and the difference not at all.
    let guess = Gaussian::fitted(array![[0.0, 1.2], [2.0, -1.0], [-1.0, 1.9]].view(), 1.5);
    for start in [Gaussian::standard(2), guess] {
        let z = posterior(&start, 1024, 0, &Cancel::new(), |z| -0.5e6 * (z.sum() - 1.0).powi(2)).z;
        let (sum, difference) = (z.sum_axis(Axis(1)), &z.column(0) - &z.column(1));
        assert!(
            (sum.mean().unwrap() - 1.0).abs() < 1e-4 && (sum.std(0.0) / 1e-3 - 1.0).abs() < 0.06
        );
        assert!(
            difference.mean().unwrap().abs() < 0.12
                && (difference.std(0.0) / 2f64.sqrt() - 1.0).abs() < 0.06
        );
    }
}

#[test]
fn separate_modes_keep_the_weights_of_the_prior() {
    // (z − 1/2)² is measured as 1, so z is −1/2 or 3/2, with the odds e : 1.
    let z = posterior(&Gaussian::standard(2), 2048, 1, &Cancel::new(), |z| {
        -0.5e4 * ((z[0] - 0.5).powi(2) - 1.0).powi(2)
    })
    .z;
    let share = z.column(0).iter().filter(|&&it| it < 0.5).count() as f64 / z.nrows() as f64;
    assert!((share - 1.0 / (1.0 + (-1f64).exp())).abs() < 0.04, "{share}");
}

#[test]
fn intervals_hold_the_truth_as_often_as_they_say() {
    let (mut generator, mut held) = (Xoshiro256PlusPlus::seed_from_u64(0), 0);
    let model = |z: &[f64], x: f64| (0.3 * z[0]).exp() * (x * (2.0 + 0.3 * z[1])).sin();
    for seed in 0..100 {
        let truth = [(); 2].map(|()| generator.sample::<f64, _>(StandardNormal));
        let data = [0.2, 0.4, 0.6, 0.8]
            .map(|x| (x, model(&truth, x) + 0.002 * generator.sample::<f64, _>(StandardNormal)));
        let log = |z: ArrayView1<'_, f64>| {
            -0.5 * data
                .iter()
                .map(|&(x, y)| ((model(&[z[0], z[1]], x) - y) / 0.002).powi(2))
                .sum::<f64>()
        };
        let mut draws =
            posterior(&Gaussian::standard(2), 128, seed, &Cancel::new(), log).z.column(0).to_vec();
        held += usize::from(
            (quantile(&mut draws, 0.05)..quantile(&mut draws, 0.95)).contains(&truth[0]),
        );
    }
    assert!((84..=96).contains(&held), "{held}");
}

struct Late(Cancel);

impl Control for Late {
    fn cancel(&self) -> &Cancel {
        &self.0
    }

    fn is_late(&self) -> bool {
        true
    }
}

#[test]
fn late_work_gives_a_wider_posterior_and_a_point_no_worse_than_its_guess() {
    let control = &Late(Cancel::new());
    let found = posterior(&Gaussian::standard(1), 256, 0, control, |z| -0.5e6 * z[0] * z[0]);
    assert!(found.exponent < 1.0 && (0.01..1.0).contains(&found.z.std(0.0)));
    let merits = &|points: ArrayView2<'_, f64>| {
        Ok(Vec::from_iter(
            points.outer_iter().map(|it| Merit { shortfall: 0.0, value: -(it[0] - 0.3).abs() }),
        ))
    };
    assert_eq!(
        Search { merits, seed: 0, control }.explore(array![0.3].view()).unwrap().point[0],
        0.3
    );
}

fn best(size: usize, merit: impl Fn(ArrayView1<'_, f64>) -> Merit) -> Array1<f64> {
    let merits = &|points: ArrayView2<'_, f64>| Ok(points.outer_iter().map(&merit).collect());
    let search = Search { merits, seed: 0, control: &Cancel::new() };
    let rough = search.explore(Array1::from_elem(size, 0.5).view()).unwrap();
    search.climb(rough.point.view(), [0.02, 1e-4]).unwrap().point
}

#[test]
fn a_narrow_high_peak_beats_a_broad_low_one() {
    let peak = |x: ArrayView1<'_, f64>, centre: [f64; 2], width: f64| {
        (-((x[0] - centre[0]).hypot(x[1] - centre[1]) / width).powi(2)).exp()
    };
    let found = best(2, |x| Merit {
        shortfall: 0.0,
        value: peak(x, [0.4, 0.5], 0.3).max(1.5 * peak(x, [0.9, 0.1], 0.06)),
    });
    assert!((found - array![0.9, 0.1]).abs().sum() < 1e-3);
}

#[test]
fn twenty_variables_reach_a_kink_and_their_bounds() {
    // Every fifth target lies outside the cube.
    let targets = Array1::from_shape_fn(20, |i| if i % 5 == 0 { 1.3 } else { 0.04 * i as f64 });
    let found = best(20, |x| Merit { shortfall: 0.0, value: -(&x - &targets).abs().sum() });
    assert!((found - targets.clamp(0.0, 1.0)).iter().all(|it| it.abs() < 2e-3));
}

#[test]
fn a_search_from_far_outside_a_constraint_comes_back_from_the_bounds() {
    // Meeting the constraint first drives the variables to 0. The largest sum within a ball is on its diagonal.
    for size in [2, 3, 6, 10, 16] {
        let merit = |x: ArrayView1<'_, f64>| Merit {
            shortfall: (x.dot(&x).sqrt() - 0.5).max(0.0),
            value: x.sum(),
        };
        let found = merit(best(size, merit).view());
        let share = found.value / (0.5 * (size as f64).sqrt());
        assert!(found.shortfall == 0.0 && share > 0.995, "{size}: {share}");
    }
}

#[test]
fn the_odds_of_passing_rise_even_where_none_or_all_pass() {
    let margins = |shift: f64| {
        let mut margins = Margins::new(1000);
        margins.limit((Array1::linspace(-1.0, 1.0, 1000) + shift).view(), [0.0, f64::INFINITY]);
        margins
    };
    assert!(
        [-1e3, -3.0, -2.0, 0.0, 0.5, 2.0, 3.0, 1e2]
            .map(|it| margins(it).log_odds())
            .is_sorted_by(|p, q| p < q)
    );
    assert!(margins(0.5).share() == 0.75 && (margins(0.5).log_odds() - 3f64.ln()).abs() < 0.01);
}
