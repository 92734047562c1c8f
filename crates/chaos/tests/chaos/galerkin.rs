use ndarray::{Array2, Axis};
use sprs::CsMat;
use stochelm_chaos::Family::{Hermite, Legendre};
use stochelm_chaos::{Basis, Error, MultiIndex};

use crate::tensor_rule;

/// Asserts that `matrix` is E[f ψ ψᵀ], exactly symmetric and free of stored zeros.
fn assert_is_projection(
    matrix: &CsMat<f64>,
    basis: &Basis,
    points: usize,
    f: impl Fn(&[f64]) -> f64,
) {
    let dense: Array2<f64> = matrix.to_dense();
    assert_eq!(dense, dense.t());
    assert!(matrix.data().iter().all(|&entry| entry != 0.0));
    let mut defect = dense;
    for (point, weight) in tensor_rule(basis.families(), points) {
        let psi = basis.evaluate(&point).unwrap().insert_axis(Axis(1));
        defect.scaled_add(-weight * f(&point), &psi.dot(&psi.t()));
    }
    assert!(defect.iter().all(|entry| entry.abs() < 1e-11), "{defect}");
}

fn all_multi_indices(basis: &Basis) -> Vec<MultiIndex> {
    let indices = basis.multi_indices().mapv(|degree| degree as usize);
    indices.outer_iter().map(|row| MultiIndex::new(&row.to_vec())).collect()
}

#[test]
fn galerkin_matrices_match_quadrature() {
    let basis = Basis::new(&[Legendre, Hermite, Hermite, Legendre], 4).unwrap();
    for m in 0..4 {
        assert_is_projection(&basis.galerkin_matrix(m).unwrap(), &basis, 5, |xi| xi[m]);
    }
    assert_eq!(basis.galerkin_matrix(4), Err(Error::Variable { variable: 4, variables: 4 }));
}

#[test]
fn triple_products_match_quadrature() {
    let families = [Hermite, Legendre, Hermite];
    let [basis, wide] = [3, 7].map(|degree| Basis::new(&families, degree).unwrap());
    for (term, alpha) in all_multi_indices(&wide).iter().enumerate() {
        let matrix = basis.triple_product_matrix(alpha).unwrap();
        assert_is_projection(&matrix, &basis, 7, |xi| wide.evaluate(xi).unwrap()[term]);
    }
}

#[test]
fn each_of_225_variables_couples_226_pairs_at_degree_two() {
    let basis = Basis::new(&[Legendre; 225], 2).unwrap();
    for m in 0..225 {
        let matrix = basis.galerkin_matrix(m).unwrap();
        assert_eq!((matrix.rows(), matrix.nnz()), (25_651, 2 * 226));
        assert_eq!(matrix.get(0, 1 + m), Some(&1.0));
    }
}

#[test]
fn lognormal_terms_sum_to_the_projected_factor() {
    let basis = Basis::new(&[Hermite, Legendre, Hermite], 3).unwrap();
    let g = [0.4, 0.0, -0.25];
    let mut sum = CsMat::<f64>::eye(basis.term_count());
    for alpha in basis.lognormal_terms(&g, 0.0, 100).unwrap() {
        let coefficient = alpha.lognormal_coefficient(|m| g[m]);
        sum = &sum + &basis.triple_product_matrix(&alpha).unwrap().map(|x| coefficient * x);
    }
    let factor = |xi: &[f64]| (0..3).map(|m| g[m] * (xi[m] - g[m] / 2.0)).sum::<f64>().exp();
    assert_is_projection(&sum, &basis, 14, factor);
}

#[test]
fn lognormal_search_finds_what_full_enumeration_finds() {
    let [basis, wide] = [4, 8].map(|degree| Basis::new(&[Hermite; 4], degree).unwrap());
    let candidates = &all_multi_indices(&wide)[1..];
    for (seed, tolerance) in (0..60).zip([1e-5, 1e-2, 1.5].into_iter().cycle()) {
        let g = basis.sample(1, seed).row(0).to_vec();
        let matters = |alpha: &&MultiIndex| alpha.lognormal_coefficient(|m| g[m]).abs() > tolerance;
        let expected: Vec<_> = candidates.iter().filter(matters).cloned().collect();
        assert_eq!(basis.lognormal_terms(&g, tolerance, 500).unwrap(), expected);
    }
}

#[test]
fn lognormal_search_stops_early_among_many_variables() {
    // Degree 4 has 110 million terms here; only those of degree 1 exceed the tolerance.
    let basis = Basis::new(&[Hermite; 225], 2).unwrap();
    assert_eq!(basis.lognormal_terms(&[0.01; 225], 1e-3, 1000).unwrap().len(), 225);
    let error = Error::TooManyLognormalTerms { limit: 1000, tolerance: 1e-12 };
    assert_eq!(basis.lognormal_terms(&[0.01; 225], 1e-12, 1000), Err(error));
}

#[test]
fn lognormal_factor_of_a_uniform_variable_is_refused() {
    let basis = Basis::new(&[Hermite, Legendre], 2).unwrap();
    let error = Error::Amplitude { variable: 1, amplitude: 0.2 };
    assert_eq!(basis.lognormal_terms(&[0.1, 0.2], 1e-6, 100), Err(error));
}
