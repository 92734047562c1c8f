use std::f64::consts::TAU;

use approx::assert_relative_eq;
use ndarray::Array2;
use num_complex::Complex64;
use proptest::prelude::*;
use rand::SeedableRng;
use stochelm_lowrank::{Error, LowRank, product};

use crate::{Generator, assert_close, dense, factored, matrix, norm, number, seeded};

/// Columns of two Fourier matrices, scaled so that the singular values are exactly those given.
fn with_singular_values((rows, columns): (usize, usize), values: &[f64]) -> LowRank {
    let fourier = |size: usize| {
        let entry = move |(i, j)| Complex64::cis(TAU * (i * j) as f64 / size as f64);
        Array2::from_shape_fn((size, values.len()), entry) / (size as f64).sqrt()
    };
    let scales: ndarray::Array1<Complex64> = values.iter().map(Complex64::from).collect();
    LowRank::new(fourier(rows) * scales, fourier(columns)).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn sums_inner_products_and_norms_match_dense_ones(
        shape in (1..40usize, 1..40usize), ranks in (0..25usize, 0..25usize), seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let (x, y) = (factored(generator, shape, ranks.0), factored(generator, shape, ranks.1));
        let alpha = number(generator);

        let sum = x.add_scaled(alpha, &y).unwrap();
        let expected = dense(&x) + dense(&y) * alpha;
        assert_close(&sum.to_dense(), &expected);
        assert_relative_eq!(sum.norm(), norm(&expected), max_relative = 1e-13);
        let inner = (dense(&x).mapv(|z| z.conj()) * dense(&y)).sum();
        prop_assert!((x.inner(&y).unwrap() - inner).norm() <= 1e-13 * x.norm() * y.norm());
    }

    #[test]
    fn truncation_stays_within_its_tolerance(
        shape in (1..60usize, 1..60usize), rank in 0..70usize, digits in 1..13, seed: u64,
    ) {
        let generator = &mut Generator::seed_from_u64(seed);
        let (mut left, right) = factored(generator, shape, rank).into_factors();
        left.indexed_iter_mut().for_each(|((_, j), z)| *z *= 0.5f64.powi(j as i32));
        let (x, tolerance) = (LowRank::new(left, right).unwrap(), 0.1f64.powi(digits));

        for x in [LowRank::from_dense(dense(&x)), x] {
            let error = norm(&(dense(&x.truncated(tolerance).unwrap()) - dense(&x)));
            prop_assert!(error <= (tolerance + 1e-14) * norm(&dense(&x)));
        }
    }
}

#[test]
fn truncation_keeps_the_fewest_singular_values() {
    let values: Vec<f64> = (0..14).map(|j| 0.1f64.powi(j)).collect();
    for shape in [(5000, 30), (30, 90)] {
        let x = with_singular_values(shape, &values);
        for (kept, first_dropped) in values.iter().enumerate().take(12).skip(1) {
            assert_eq!(x.truncated(2.0 * first_dropped).unwrap().rank(), kept);
        }
    }
}

#[test]
fn singular_values_are_those_put_in() {
    let values = [3.0, 1.0, 1e-3, 1e-9];
    let found = with_singular_values((50, 20), &values).singular_values().unwrap();
    assert_eq!(found.len(), values.len());
    assert!(found.iter().zip(values).all(|(found, value)| (found - value).abs() < 1e-14));
}

#[test]
fn a_small_difference_survives_cancelling_factors() {
    let generator = &mut Generator::seed_from_u64(2);
    let (large, small) = (factored(generator, (300, 40), 5), factored(generator, (300, 40), 2));
    let sum = large.add_scaled(1e-9.into(), &small).unwrap();
    let difference = sum.add_scaled(-Complex64::ONE, &large).unwrap();

    assert_relative_eq!(difference.norm(), 1e-9 * norm(&dense(&small)), max_relative = 1e-5);
    let truncated = difference.truncated(1e-4).unwrap();
    assert_eq!(truncated.rank(), 2);
    assert!(norm(&(dense(&truncated) * 1e9 - dense(&small))) < 1e-4 * norm(&dense(&small)));
}

#[test]
fn the_product_takes_any_strides() {
    let generator = &mut Generator::seed_from_u64(3);
    let (a, b) = (matrix(generator, 70, 900), matrix(generator, 140, 33));
    let b = b.slice(ndarray::s![..;-2, ..]);
    assert_close(&product(a.t(), b).unwrap(), &a.t().dot(&b));
    assert_close(&product(b.t(), a.view()).unwrap(), &b.t().dot(&a));
}

#[test]
fn bad_operands_are_errors() {
    let generator = &mut Generator::seed_from_u64(4);
    let x = factored(generator, (4, 3), 2);
    let mismatch = LowRank::new(matrix(generator, 4, 2), matrix(generator, 3, 1)).unwrap_err();
    assert_eq!(mismatch.to_string(), "the right factor is 3 × 1, but must be 3 × 2");
    assert!(matches!(x.inner(&LowRank::zeros(3, 4)), Err(Error::Shape { .. })));
    assert!(matches!(x.truncated(-1.0), Err(Error::Tolerance(_))));
    let poisoned = x.add_scaled(f64::NAN.into(), &x).unwrap();
    assert!(matches!(poisoned.truncated(1e-3), Err(Error::NotFinite { .. })));
}
