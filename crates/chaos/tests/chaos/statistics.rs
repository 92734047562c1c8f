use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use ndarray::{Array1, Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochelm_chaos::Family::{Hermite, Legendre};
use stochelm_chaos::{Basis, Expansion};

use crate::tensor_rule;

fn random_matrix(rows: usize, columns: usize, seed: u64) -> Array2<Complex64> {
    let parts = Basis::new(&[Hermite; 2], 0).unwrap().sample(rows * columns, seed);
    let entry = |n| Complex64::new(parts[[n, 0]], parts[[n, 1]]);
    Array2::from_shape_fn((rows, columns), |(i, j)| entry(i * columns + j))
}

#[test]
fn ishigami_function_has_its_analytic_indices() {
    let basis = Basis::new(&[Legendre; 3], 16).unwrap();
    let mut coefficients = Array1::zeros(basis.term_count());
    for (point, weight) in tensor_rule(basis.families(), 18) {
        let [x, y, z] = [0, 1, 2].map(|m| point[m] * PI / 3f64.sqrt());
        let value = x.sin() + 7.0 * y.sin().powi(2) + 0.1 * z.powi(4) * x.sin();
        coefficients.scaled_add(weight * value, &basis.evaluate(&point).unwrap());
    }
    let coefficients = coefficients.mapv(|x| Complex64::from_polar(x, 0.3));
    let expansion = Expansion::scalar(&basis, coefficients.view()).unwrap();

    let (x, y, xz) = (0.5 * (1.0 + PI.powi(4) / 50.0).powi(2), 6.125, 0.08 * PI.powi(8) / 225.0);
    let variance = x + y + xz;
    assert_relative_eq!(expansion.variance()[0], variance, max_relative = 1e-8);
    let sobol = expansion.sobol(&[vec![0], vec![1], vec![2], vec![2, 0]], 0.0).unwrap();
    for (group, (first, total)) in
        [(x, x + xz), (y, y), (0.0, xz), (x + xz, x + xz)].iter().enumerate()
    {
        assert_abs_diff_eq!(sobol.first(0, group).unwrap(), first / variance, epsilon = 1e-8);
        assert_abs_diff_eq!(sobol.total(0, group).unwrap(), total / variance, epsilon = 1e-8);
    }
}

#[test]
fn tiny_variance_survives_factors_that_mix_it_with_the_mean() {
    // X = (u, w) (v, v + δ)ᵀ with u = −w: the mean is w and the spread 1e-6 w, after O(1) cancels.
    let basis = Basis::new(&[Legendre; 3], 4).unwrap();
    let mut right = random_matrix(basis.term_count(), 1, 1).dot(&Array2::ones((1, 2)));
    right[[0, 1]] += 1.0;
    right[[7, 1]] += 1e-6;
    for rows in [1, 500] {
        let left = Array2::from_shape_fn((rows, 2), |(_, k)| Complex64::from([-1.0, 1.0][k]));
        let expansion = Expansion::new(&basis, left.view(), right.view()).unwrap();
        assert_relative_eq!(expansion.mean()[0].re, 1.0, max_relative = 1e-14);
        assert_relative_eq!(expansion.variance()[0], 1e-12, epsilon = 0.0, max_relative = 1e-7);
    }
}

#[test]
fn indices_are_undefined_up_to_the_floor() {
    let basis = Basis::new(&[Legendre], 1).unwrap();
    let left = array![[0.0], [1e-9], [1.0], [f64::NAN]].mapv(Complex64::from);
    let right = Array2::ones((2, 1));
    let sobol = Expansion::new(&basis, left.view(), right.view()).unwrap().sobol_by_variable(1e-16);
    assert_eq!([0, 1, 2, 3, 4].map(|j| sobol.first(j, 0)), [None, None, Some(1.0), None, None]);
    assert_eq!(sobol.total(2, 1), None);
}

#[test]
fn mismatched_factors_are_refused() {
    let basis = Basis::new(&[Legendre; 2], 1).unwrap();
    let (left, right) = (random_matrix(5, 2, 0), random_matrix(3, 2, 1));
    assert!(Expansion::new(&basis, left.view(), left.view()).is_err());
    assert!(Expansion::new(&basis, left.t(), right.view()).is_err());
    let expansion = Expansion::new(&basis, left.view(), right.view()).unwrap();
    assert!(expansion.sobol(&[vec![2]], 0.0).is_err());
    assert!(expansion.evaluate(Array2::zeros((1, 3)).view()).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn factored_statistics_equal_dense_sums(
        variables in 0..5_usize, degree in 0..5_usize, rows in 0..400_usize, rank in 0..20_usize,
    ) {
        let basis = Basis::new(&vec![Hermite; variables], degree).unwrap();
        let left = random_matrix(rank, rows, 2).reversed_axes();
        let right = random_matrix(basis.term_count(), rank, 3);
        let expansion = Expansion::new(&basis, left.view(), right.view()).unwrap();
        let (mean, variance) = (expansion.mean(), expansion.variance());
        let (by_degree, sobol) = (expansion.variance_by_degree(), expansion.sobol_by_variable(0.0));
        prop_assert!(sobol.variance() == variance, "the groups change the variance");
        let points = basis.sample(70, 4);
        let values = expansion.evaluate(points.view()).unwrap();
        let psi = basis.evaluate(&points.row(69).to_vec()).unwrap().mapv(Complex64::from);

        let indices = basis.multi_indices();
        for (j, x) in left.dot(&right.t()).outer_iter().enumerate() {
            let sum = |counts: &dyn Fn(&[u32], u32) -> bool| -> f64 {
                let terms = indices.outer_iter().zip(x).skip(1);
                let kept = terms.filter(|(alpha, _)| counts(&alpha.to_vec(), alpha.sum()));
                kept.map(|(_, x)| x.norm_sqr()).sum()
            };
            let whole = sum(&|_, _| true);
            prop_assert!((mean[j] - x[0]).norm() < 1e-12);
            prop_assert!((values[[j, 69]] - x.dot(&psi)).norm() < 1e-10);
            prop_assert!((variance[j] - whole).abs() <= 1e-12 * whole);
            for d in 0..=degree {
                let part = sum(&|_, total| total as usize == d);
                prop_assert!((by_degree[[j, d]] - part).abs() <= 1e-12 * whole);
            }
            for m in (0..variables).filter(|_| whole > 0.0) {
                let (first, total) = (sobol.first(j, m).unwrap(), sobol.total(j, m).unwrap());
                prop_assert!(0.0 <= first && first <= total && total <= 1.0);
                prop_assert!((first - sum(&|alpha, all| alpha[m] == all) / whole).abs() < 1e-12);
                prop_assert!((total - sum(&|alpha, _| alpha[m] > 0) / whole).abs() < 1e-12);
            }
        }
    }
}
