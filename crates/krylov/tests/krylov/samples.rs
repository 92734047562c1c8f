//! One system for each sample, against dense direct solves.

use ndarray::{Array2, Array3, Axis, concatenate, s};
use num_complex::Complex64;
use proptest::prelude::*;
use sprs::CsMat;
use stochelm_krylov::{Cancel, Change, DenseSystem, Factor, Solver, Stop, solve_near};
use stochelm_lowrank::KroneckerSum;

use crate::model::{Model, dense_solve, norm, random, seeded};

/// Rows (1, ξ₁, ξ₂), with each ξ between −1 and 1.
fn thetas(seed: u64, count: usize) -> Array2<f64> {
    concatenate![Axis(1), Array2::ones((count, 1)), random(seed, count, 2).mapv(|z| z.re)]
}

fn matrix_at(model: &Model, theta: &[f64]) -> CsMat<Complex64> {
    let terms = model.terms.iter().zip(theta).map(|((k, _), &theta)| k.map(|z| z * theta));
    terms.reduce(|sum, term| &sum + &term).unwrap()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn small_systems_that_need_their_rows_exchanged_are_solved(
        size in prop_oneof![2..20_usize, 90..100_usize], count in 1..21_usize,
        scale in prop_oneof![Just(1.0), Just(1e-200)], seed in 0..1000_u64,
    ) {
        let parts = [0, 1, 2].map(|t| random(3 * seed + t, size + 1, size));
        let entry = |(t, j, i): (usize, _, _)| if i == j { 0.0.into() } else { parts[t][[j, i]] };
        let terms = Array3::from_shape_fn((3, size + 1, size), entry);
        let thetas = thetas(seed, count);
        let scale = if size < 90 { scale } else { 1.0 };
        let found = DenseSystem::new(&terms * scale)?.solve(thetas.view())?;
        for (y, theta) in found.columns().into_iter().zip(thetas.rows()) {
            let each = terms.outer_iter().zip(theta).map(|(term, &theta)| &term.t() * theta);
            let both = each.reduce(|sum, term| sum + term).unwrap();
            let (matrix, load) = both.view().split_at(Axis(1), size);
            let exact = dense_solve(&matrix.to_owned(), &load.to_owned());
            prop_assert!(norm(&(&y.insert_axis(Axis(1)) - &exact)) < 1e-9 * norm(&exact));
        }
    }
}

#[test]
fn a_singular_sample_spoils_no_other() {
    let terms = Array3::from_shape_vec((2, 2, 1), [1.0, 6.0, 1.0, 0.0].map(Complex64::from).into());
    let thetas = ndarray::array![[1.0, 1.0], [1.0, -1.0], [1.0, 2.0]];
    let y = DenseSystem::new(terms.unwrap()).unwrap().solve(thetas.view()).unwrap();
    assert!((y[[0, 0]] - 3.0).norm() < 1e-15 && (y[[0, 2]] - 2.0).norm() < 1e-15);
    assert!(!y[[0, 1]].is_finite());
}

#[test]
fn samples_near_a_factor_are_solved_and_a_far_one_is_handed_back() {
    let model = Model::new(14, 1, 0.1, 0.0);
    let (factor, load) = (Factor::new(model.terms[0].0.view()).unwrap(), random(1, 196, 1));
    let start = factor.solve(load.view()).unwrap();
    let thetas = [[1.0, 0.0, 0.0], [1.0, 0.5, -1.0], [1.0, -1.0, 0.3], [1.0, -40.0, 20.0]];
    let matrices = thetas.map(|theta| matrix_at(&model, &theta));
    let changes = thetas.map(|[_, p, q]| matrix_at(&model, &[0.0, p, q]));
    let (extra, load) = (load.mapv(|f| 0.1 * f.conj()), load.mapv(|f| f + 0.1 * f.conj()));
    let systems = changes.map(|matrix| Change::new(matrix.view(), extra.column(0)).unwrap());
    let found = solve_near(&systems, (&factor, start.column(0)), 1e-7, &Cancel::new()).unwrap();
    for (x, matrix) in found.iter().zip(&matrices).take(3) {
        let exact = dense_solve(&matrix.to_dense(), &load);
        assert!(norm(&(x.clone().unwrap().0.insert_axis(Axis(1)) - &exact)) < 1e-6 * norm(&exact));
    }
    assert!(found[3].is_none());
}

#[test]
fn a_solve_that_is_out_of_time_gives_its_best_iterate_and_its_true_residual() {
    let model = Model::new(12, 4, 0.3, 0.0);
    let factor = Factor::new(model.terms[0].0.view()).unwrap();
    let operator = KroneckerSum::new(model.terms.clone()).unwrap();
    for &method in stochelm_krylov::Method::ALL {
        let solver = Solver::new(&operator, &factor).options(crate::model::options(method, 1e-10));
        let (x, report) = solver.finish_when(&|| true).solve(&model.rhs).unwrap();
        assert_eq!((report.stop, report.iterations), (Stop::Interrupted, 1), "{method}");
        assert!((model.relative_residual(&x) - report.residual).abs() < 1e-9, "{method}");
    }
}

#[test]
fn small_systems_of_any_size_are_solved_though_their_diagonal_is_zero() {
    for size in [2, 7, 8, 9, 33, 128, 129] {
        let mut terms = random(size as u64, 3 * (size + 1), size);
        terms
            .indexed_iter_mut()
            .filter(|((j, i), _)| j % (size + 1) == *i)
            .for_each(|it| *it.1 *= 0.0);
        let (terms, thetas) =
            (terms.into_shape_with_order((3, size + 1, size)).unwrap(), thetas(1, 3));
        let system = stochelm_krylov::DenseSystem::new(terms.clone()).unwrap();
        for (y, theta) in
            system.solve(thetas.view()).unwrap().columns().into_iter().zip(thetas.rows())
        {
            let parts =
                terms.outer_iter().zip(theta).map(|(term, &theta)| term.mapv(|z| z * theta));
            let sum = parts.reduce(|sum, part| sum + part).unwrap();
            let residual = y.dot(&sum.slice(s![..size, ..])) - sum.row(size);
            assert!(norm(&residual.insert_axis(Axis(1))) < 1e-10, "size {size}");
        }
    }
}
