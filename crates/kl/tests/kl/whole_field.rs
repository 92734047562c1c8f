use std::f64::consts::{PI, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochelm_kl::Kernel::{self, Cosine, Exponential, Gaussian, Matern, SeparableExponential};
use stochelm_kl::{Covariance, Error, WholeField};

use crate::assert_relative;
use crate::space::Solid;

const STD: f64 = 0.3;

fn variance(covariance: &Covariance, points: &[[f64; 3]], weights: &[Complex64]) -> f64 {
    let column = Array2::from_shape_vec((weights.len(), 1), weights.to_vec()).unwrap();
    let field = WholeField::new(covariance, points, 40_000).unwrap();
    field.variances(column.view()).unwrap()[0]
}

/// The correlation of two points by its formula, over the first so many axes.
fn correlation(kernel: Kernel, length: &[f64], x: [f64; 3], y: [f64; 3]) -> f64 {
    let lags = || length.iter().enumerate().map(|(k, length)| (x[k] - y[k]).abs() / length);
    let r = lags().map(|lag| lag * lag).sum::<f64>().sqrt();
    match kernel {
        Exponential => (-r).exp(),
        Gaussian => (-r * r / 2.0).exp(),
        Matern { smoothness: 1.5 } => (1.0 + 3f64.sqrt() * r) * (-3f64.sqrt() * r).exp(),
        SeparableExponential => (-lags().sum::<f64>()).exp(),
        Cosine { first_index } => {
            let term = |k: usize, i: f64| {
                let eigenvalue =
                    (-PI * (i * length[k]).powi(2)).exp() / if i == 0.0 { 2.0 } else { 1.0 };
                eigenvalue * (i * PI * x[k]).cos() * (i * PI * y[k]).cos()
            };
            let along = |k| (first_index..10).map(|i| term(k, i as f64)).sum::<f64>();
            (0..length.len()).map(along).product()
        }
        _ => unreachable!("no test asks for {kernel:?}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn the_variance_of_a_wave_is_the_double_sum_over_the_covariance(
        kernel in prop::sample::select(vec![
            Exponential, Gaussian, Matern { smoothness: 1.5 }, SeparableExponential,
            Cosine { first_index: 0 }, Cosine { first_index: 1 },
        ]),
        dimension in 1..=3_usize,
        length in prop::array::uniform3(0.3..1.0),
        wave in prop::array::uniform3(-4.0..4.0),
    ) {
        let cells = [[200, 1, 1], [24, 16, 1], [9, 7, 6]][dimension - 1];
        let points = Solid::cells([1.2, 0.8, 0.7], cells).points;
        let weight = |x: &[f64; 3]| Complex64::cis((0..3).map(|k| wave[k] * x[k]).sum()) * (1.0 + x[0]);
        let weights: Vec<_> = points.iter().map(weight).collect();
        let pairs = || points.iter().zip(&weights);
        let terms = pairs().flat_map(|(&x, s)| {
            pairs().map(move |(&y, t)| (s * t.conj()).re * correlation(kernel, &length[..dimension], x, y))
        });
        let covariance = Covariance::new(kernel, STD, length).unwrap();
        let exact = STD * STD * terms.sum::<f64>();
        assert_relative(&[variance(&covariance, &points, &weights)], &[exact], 0.01);
    }
}

#[test]
fn a_variance_that_cancels_to_a_millionth_keeps_two_digits() {
    // Under the window exp(−|x|²/2w²), the wave e^{iκx} has the variance
    // (2πw²ℓ)²/m · exp(−κ²w²ℓ²/m), with m = ℓ² + 2w².
    let (width, length) = (0.8_f64, 0.5_f64);
    let Solid { points, weights } = Solid::cells([10.0, 10.0, 1.0], [150, 150, 1]);
    let covariance = Covariance::new(Gaussian, 1.0, [length; 3]).unwrap();
    let m = length * length + 2.0 * width * width;
    for kappa in [0.0, 5.0, 11.6] {
        let weight = |(&[x, y, _], area): (&[f64; 3], &f64)| {
            let window = (-((x - 5.0).powi(2) + (y - 5.0).powi(2)) / (2.0 * width * width)).exp();
            Complex64::from_polar(area * window, kappa * (0.6 * x + 0.8 * y))
        };
        let weights: Vec<_> = points.iter().zip(&weights).map(weight).collect();
        let peak = (TAU * width * width * length).powi(2) / m;
        let exact = peak * (-(kappa * width * length).powi(2) / m).exp();
        assert!(kappa < 11.0 || exact < 1e-6 * peak);
        assert_relative(&[variance(&covariance, &points, &weights)], &[exact], 0.01);
    }
}

#[test]
fn one_point_has_the_variance_of_the_field_and_no_point_has_none() {
    let covariance = Covariance::new(Exponential, STD, [1.0; 3]).unwrap();
    assert_relative(&[variance(&covariance, &[[2.0, 3.0, 0.0]], &[Complex64::I])], &[0.09], 1e-12);
    assert_eq!(variance(&covariance, &[], &[]), 0.0);
}

#[test]
fn points_and_weights_that_do_not_fit_are_refused() {
    let covariance = Covariance::new(Gaussian, STD, [1.0; 3]).unwrap();
    let field = |point| WholeField::new(&covariance, &[[0.0; 3], point], 100);
    assert!(matches!(field([f64::NAN, 0.0, 0.0]), Err(Error::Parameter { .. })));
    let variances = field([1.0, 1.0, 0.0]).unwrap().variances(Array2::zeros((3, 1)).view());
    assert_eq!(variances.unwrap_err(), Error::Shape { points: 2, weights: 3 });
}

#[test]
fn realisations_have_the_covariance() {
    // A realisation is linear in its normal numbers, so unit vectors give the covariance exactly.
    let points = [[0.0, 0.0, 0.0], [0.25, 0.0, 0.0], [0.5, 0.75, 0.0], [1.0, 1.0, 0.0]];
    let gaussian = (Kernel::Gaussian, 0.8, (|r| (-0.5 * r * r).exp()) as fn(f64) -> f64);
    for (kernel, length, correlation) in [gaussian, (Kernel::Exponential, 0.4, |r| (-r).exp())] {
        let covariance = Covariance::new(kernel, 2.0, [length; 3]).unwrap();
        let field = WholeField::drawable(&covariance, &points, 82).unwrap();
        let mut count = 0;
        let counting = || {
            count += 1;
            0.0
        };
        field.draw(counting).unwrap();
        let column = |one: usize| {
            let mut numbers = (0..).map(|it| f64::from(it == one));
            field.draw(|| numbers.next().unwrap()).unwrap()
        };
        let columns: Vec<_> = (0..count).map(column).collect();
        let stated = field.covariances(Array2::eye(4).view()).unwrap();
        for (i, j) in (0..4).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let found: f64 = columns.iter().map(|it| it[i] * it[j]).sum();
            let distance = (points[i][0] - points[j][0]).hypot(points[i][1] - points[j][1]);
            let exact = 4.0 * correlation(distance / length);
            assert!((found - exact).abs() < 0.01, "{kernel:?} {i} {j}: {found} {exact}");
            assert!((stated[[i, j]] - found).abs() < 1e-12);
        }
    }
}
