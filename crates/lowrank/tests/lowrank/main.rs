//! Factored matrices and the operator, against plain dense arithmetic.

mod factored;
mod operator;

use ndarray::Array2;
use num_complex::Complex64;
use proptest::test_runner::{Config, RngSeed};
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use stochelm_lowrank::LowRank;

fn seeded() -> Config {
    Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn number(generator: &mut Generator) -> Complex64 {
    Complex64::new(generator.random_range(-1.0..1.0), generator.random_range(-1.0..1.0))
}

fn matrix(generator: &mut Generator, rows: usize, columns: usize) -> Array2<Complex64> {
    Array2::from_shape_simple_fn((rows, columns), || number(generator))
}

fn factored(generator: &mut Generator, (rows, columns): (usize, usize), rank: usize) -> LowRank {
    LowRank::new(matrix(generator, rows, rank), matrix(generator, columns, rank)).unwrap()
}

/// U Vᵀ by `ndarray`'s own product.
fn dense(x: &LowRank) -> Array2<Complex64> {
    x.left().dot(&x.right().t())
}

fn norm(a: &Array2<Complex64>) -> f64 {
    a.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

#[track_caller]
fn assert_close(found: &Array2<Complex64>, expected: &Array2<Complex64>) {
    assert_eq!(found.dim(), expected.dim());
    let error = norm(&(found - expected));
    assert!(error <= 1e-13 * norm(expected), "off by {error:e} of {:e}", norm(expected));
}
