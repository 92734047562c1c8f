use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;
use sprs::CsMat;
use stochelm_krylov::{Error, Method};
use stochelm_lowrank::{KroneckerSum, LowRank};

use crate::model::{Model, complex, norm, options, random, seeded, sparse, variable};

#[track_caller]
fn assert_all_match_the_direct_solution(model: &Model, symmetric: bool) {
    let expected = model.direct_solution();
    for &method in Method::ALL.iter().filter(|&&method| symmetric || method != Method::Cocg) {
        let (x, report) = model.solve(options(method, 1e-10), None).unwrap();
        assert!(report.converged(), "{method}: {report:?}");
        let residual = model.relative_residual(&x);
        assert!(
            residual <= 1e-10 && (report.residual - residual).abs() < 1e-13,
            "{method}: {residual:e}"
        );
        assert!(norm(&(x.to_dense() - &expected)) < 1e-8 * norm(&expected), "{method}");
    }
}

#[test]
fn every_method_solves_a_symmetric_system() {
    assert_all_match_the_direct_solution(&Model::new(7, 4, 0.1, 0.0), true);
}

#[test]
fn every_method_but_cocg_solves_an_unsymmetric_system() {
    let mut in_chaos = Model::new(6, 3, 0.1, 0.0);
    in_chaos.terms[1].1.data_mut()[0] *= -2.0;
    for model in [Model::new(6, 3, 0.1, 0.3), in_chaos] {
        assert_all_match_the_direct_solution(&model, false);
        assert_eq!(model.solve(options(Method::Cocg, 1e-6), None).unwrap_err(), Error::Unsymmetric);
    }
}

#[test]
fn a_sketched_check_meets_the_tolerance_and_nearly_gives_the_true_residual() {
    let whole = Model::new(120, 30, 0.01, 0.0);
    // So many terms make the exact check dear.
    let parts =
        whole.terms[1..].iter().flat_map(|(k, g)| vec![(k.map(|z| z / 12.0), g.clone()); 12]);
    let terms = whole.terms[..1].iter().cloned().chain(parts).collect();
    let mut options = options(Method::Projection, 1e-5);
    options.sketched_check = true;
    let (x, report) = Model { terms, rhs: whole.rhs.clone() }.solve(options, None).unwrap();

    let exact = KroneckerSum::new(whole.terms).unwrap().residual_norm(&x, &whole.rhs).unwrap();
    let exact = exact / whole.rhs.norm();
    assert!(report.converged() && exact <= 1e-5);
    assert!((1e-6..0.1).contains(&(report.residual / exact - 1.0).abs()), "{report:?}");
}

#[test]
fn every_method_solves_a_system_without_parity() {
    let mut model = Model::new(6, 4, 0.1, 0.0);
    let square = &variable(0, 4) * &variable(0, 4);
    model.terms.push((model.terms[2].0.map(|z| z * Complex64::new(0.3, 0.2)), square));
    assert_all_match_the_direct_solution(&model, true);
}

#[test]
fn every_method_solves_in_a_basis_that_is_not_orthonormal() {
    let diagonal =
        CsMat::new((9, 9), (0..=9).collect(), (0..9).collect(), (1..=9).map(f64::from).collect());
    for mean in [&diagonal + &variable(1, 3).map(|x| 0.2 * x), diagonal] {
        let mut model = Model::new(6, 3, 0.2, 0.0);
        model.terms[0].1 = mean;
        assert_all_match_the_direct_solution(&model, true);
    }
}

#[test]
fn every_method_solves_a_system_with_nothing_random() {
    let mut model = Model::new(6, 1, 0.0, 0.0);
    assert_all_match_the_direct_solution(&model, true);
    model.terms.truncate(1);
    assert_all_match_the_direct_solution(&model, true);
}

#[test]
fn every_method_survives_a_right_hand_side_that_is_orthogonal_to_its_solution() {
    let terms = vec![(complex(&sparse([[1.0, 0.0], [0.0, -1.0]])), CsMat::eye(1))];
    let rhs = LowRank::from_dense(array![[Complex64::ONE], [Complex64::ONE]]);
    assert_all_match_the_direct_solution(&Model { terms, rhs }, true);
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn every_method_solves_any_shape_and_right_hand_side(
        side in 1..6usize, terms in 1..5usize, rank in 1..20usize, drift in prop_oneof![Just(0.0), Just(0.2)], seed: u64,
    ) {
        let mut model = Model::new(side, terms, 0.1, drift);
        model.rhs = LowRank::new(random(seed, side * side, rank), random(!seed, terms * terms, rank)).unwrap();
        assert_all_match_the_direct_solution(&model, drift == 0.0);
    }
}

#[test]
fn a_zero_right_hand_side_has_the_zero_solution() {
    let mut model = Model::new(4, 2, 0.1, 0.0);
    model.rhs = LowRank::new(Array2::zeros((16, 2)), random(1, 4, 2)).unwrap();
    for &method in Method::ALL {
        let (x, report) = model.solve(options(method, 1e-6), None).unwrap();
        assert_eq!(
            (x.rank(), report.residual, report.iterations, report.converged()),
            (0, 0.0, 0, true)
        );
    }
}

#[test]
fn low_rank_methods_need_far_fewer_columns_than_the_full_matrix_has() {
    let model = Model::new(40, 12, 0.01, 0.0);
    for method in [Method::Projection, Method::Lrbicg] {
        let (x, report) = model.solve(options(method, 1e-5), None).unwrap();
        assert!(report.converged() && model.relative_residual(&x) <= 1e-5, "{method}");
        assert!(x.rank() < 144 / 3, "{method}: rank {}", x.rank());
    }
}

#[test]
fn a_good_guess_saves_iterations() {
    let model = Model::new(12, 5, 0.1, 0.0);
    let (guess, _) = model.solve(options(Method::Projection, 1e-6), None).unwrap();
    for &method in &Method::ALL[1..] {
        let (_, cold) = model.solve(options(method, 1e-8), None).unwrap();
        let (x, warm) = model.solve(options(method, 1e-8), Some(&guess)).unwrap();
        assert!(model.relative_residual(&x) <= 1e-8, "{method}");
        assert!(
            warm.iterations < cold.iterations,
            "{method}: {} against {}",
            warm.iterations,
            cold.iterations
        );
    }
}

#[test]
fn the_schur_complement_halves_the_iterations() {
    let model = Model::new(12, 5, 0.1, 0.0);
    let iterations = |method| model.solve(options(method, 1e-8), None).unwrap().1.iterations;
    assert!(iterations(Method::Cocg) <= iterations(Method::Bicg) / 2 + 1);
}

#[test]
fn results_repeat_exactly() {
    let model = Model::new(40, 5, 0.02, 0.0);
    for &method in Method::ALL {
        let solve = || model.solve(options(method, 1e-5), None).unwrap().0.into_factors();
        assert!(solve() == solve(), "{method}");
    }
}

#[test]
fn a_weak_field_keeps_its_variance_when_the_tolerance_is_tightened() {
    let model = Model::new(6, 3, 1e-8, 0.0);
    let fluctuation = |x: Array2<Complex64>| norm(&x.slice(ndarray::s![.., 1..]).to_owned());
    let expected = fluctuation(model.direct_solution());
    for &method in Method::ALL {
        let mut options = options(method, 1e-4);
        options.mean_residual_fraction = Some(0.01);
        let (x, report) = model.solve(options, None).unwrap();
        assert!(report.converged() && report.tolerance < 1e-8, "{method}");
        assert!((fluctuation(x.to_dense()) / expected - 1.0).abs() < 0.02, "{method}");
    }
}

#[test]
fn rounding_error_does_not_tighten_the_tolerance() {
    let mut options = options(Method::Auto, 1e-4);
    options.mean_residual_fraction = Some(0.01);
    let (_, report) = Model::new(6, 3, 1e-18, 0.0).solve(options, None).unwrap();
    assert_eq!((report.converged(), report.tolerance, report.iterations), (true, 1e-4, 0));
}

#[test]
fn auto_stays_in_low_rank_unless_the_rank_nears_the_size() {
    let (easy, resonant) = (Model::new(40, 12, 0.01, 0.0), Model::new(10, 12, 0.6, 0.0));
    for (model, method) in [(easy, Method::Projection), (resonant, Method::Cocg)] {
        let (x, report) = model.solve(options(Method::Auto, 1e-6), None).unwrap();
        assert_eq!((report.method, report.converged()), (method, true));
        assert!(model.relative_residual(&x) <= 1e-6);
    }
}
