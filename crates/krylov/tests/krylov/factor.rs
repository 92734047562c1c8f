use ndarray::Array2;
use num_complex::Complex64;
use proptest::prelude::*;
use sprs::{CsMat, TriMat};
use stochelm_krylov::{Cancel, Error, Factor, SymbolicFactor};

use crate::model::{complex, dense_solve, helmholtz, norm, random, seeded, sparse};
use crate::solids::{random_groups, tetrahedra};

fn relative_residual(matrix: &CsMat<Complex64>, columns: usize) -> f64 {
    let rhs = random(2, matrix.rows(), columns);
    let x = Factor::new(matrix.view()).unwrap().solve(rhs.view()).unwrap();
    norm(&(matrix * &x - &rhs)) / norm(&rhs)
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_pattern_solves_as_a_dense_matrix_does(
        size in 1..90usize, columns in 1..20usize, symmetric: bool, by_columns: bool, seed: u64,
    ) {
        let mut entries = TriMat::new((size, size));
        let index = |x: f64| ((x + 1.0) / 2.0 * size as f64) as usize;
        for (row, draws) in random(seed, 3 * size, 2).rows().into_iter().enumerate() {
            let (i, j) = if row < size { (row, row) } else { (index(draws[0].re), index(draws[0].im)) };
            entries.add_triplet(i, j, draws[1]);
            if symmetric {
                entries.add_triplet(j, i, draws[1]);
            }
        }
        let matrix: CsMat<_> = if by_columns { entries.to_csc() } else { entries.to_csr() };
        let rhs = random(seed, size, columns);

        let x = Factor::new(matrix.view()).unwrap().solve(rhs.view()).unwrap();
        let expected = dense_solve(&matrix.to_dense(), &rhs);
        prop_assert!(norm(&(x - &expected)) <= 1e-9 * norm(&expected));
    }
}

#[test]
fn indefinite_grids_solve_in_one_two_and_three_dimensions() {
    for sides in [&[50_000][..], &[150, 150], &[20, 20, 20]] {
        assert!(relative_residual(&helmholtz(sides, 0.5, 0.0), 11) < 1e-9, "{sides:?}");
    }
}

#[test]
fn a_zero_or_tiny_diagonal_is_pivoted() {
    for corner in [0.0, 1e-18] {
        let saddle = sparse([[corner, 1.0, 0.3], [1.0, corner, 0.7], [0.3, 0.7, corner]]);
        assert!(relative_residual(&complex(&saddle), 2) < 1e-14);
    }
}

#[test]
fn digits_lost_to_a_small_pivot_are_recovered() {
    for corner in [1e-4, 1e-5, 1e-6, 1e-7, 1e-9] {
        let saddle = sparse([[corner, 1.0, 0.3], [1.0, corner, 0.7], [0.3, 0.7, corner]]);
        assert!(relative_residual(&complex(&saddle), 9) < 5e-12, "{corner}");
    }
}

#[test]
fn a_penalty_term_does_not_make_a_matrix_singular() {
    let penalised = sparse([[1e30, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]]);
    assert!(relative_residual(&complex(&penalised), 1) < 1e-14);
}

#[test]
fn singular_matrices_are_refused() {
    let neumann = helmholtz(&[60, 60], 0.0, 0.0).map(|z| z * 0.1);
    let small = [
        [[1.0, 2.0], [2.0, 4.0]],
        [[1.0, 2.0], [3.0, 6.0]],
        [[1.0, 0.0], [1.0, 0.0]],
        [[0.0; 2]; 2],
    ];
    for matrix in small.map(|rows| complex(&sparse(rows))).iter().chain([&neumann]) {
        assert!(matches!(Factor::new(matrix.view()), Err(Error::Singular { .. })));
    }
}

#[test]
fn a_symbolic_factor_serves_its_own_pattern_only() {
    let symbolic = SymbolicFactor::new(helmholtz(&[9, 4], 0.3, 0.0).view()).unwrap();
    let (same, other) = (helmholtz(&[9, 4], 0.9, 0.0), helmholtz(&[4, 9], 0.9, 0.0));
    let rhs = random(3, 36, 1);

    let x = Factor::with_symbolic(&symbolic, same.view()).unwrap().solve(rhs.view()).unwrap();
    assert!(norm(&(&same * &x - &rhs)) < 1e-12);
    assert_eq!(Factor::with_symbolic(&symbolic, other.view()).unwrap_err(), Error::Pattern);
}

#[test]
fn a_matrix_without_rows_solves_to_nothing() {
    let factor = Factor::new(CsMat::zero((0, 0)).view()).unwrap();
    assert_eq!(factor.solve(Array2::zeros((0, 2)).view()).unwrap().dim(), (0, 2));
}

#[test]
fn high_order_solids_and_fronts_of_thousands_of_rows_solve() {
    for matrix in [tetrahedra([8, 8, 8], 2), tetrahedra([4, 4, 4], 4), random_groups(5500)] {
        assert!(relative_residual(&matrix, 3) < 1e-9, "{} rows", matrix.rows());
    }
}

#[test]
fn threads_share_a_few_columns_of_a_large_factor_in_either_precision() {
    // The trees are those of a dissection, of minimum degree, and of two bodies apart.
    let (solid, plane) = (tetrahedra([12, 11, 10], 2), helmholtz(&[290, 280], 0.5, 0.0));
    let apart = sprs::kronecker_product(CsMat::eye(2).view(), tetrahedra([9, 9, 9], 2).view());
    for (matrix, threads) in [(solid, 3), (plane, 2), (apart, 5)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let symbolic = SymbolicFactor::new(matrix.view()).unwrap();
            assert!(symbolic.bytes() > 16 << 21, "{} bytes are too few to share", symbolic.bytes());
            let single = Factor::in_single_precision(&symbolic, matrix.view(), &Cancel::default());
            let double = Factor::with_symbolic(&symbolic, matrix.view());
            for factor in [single.unwrap().unwrap(), double.unwrap()] {
                for columns in [1, 4, 7] {
                    let rhs = random(columns as u64, matrix.rows(), columns);
                    let x = factor.solve(rhs.view()).unwrap();
                    assert!(norm(&(&matrix * &x - &rhs)) < 1e-9 * norm(&rhs), "{threads} threads");
                }
            }
        });
    }
}

#[test]
fn the_transposed_solve_inverts_the_transpose_of_either_kind_of_matrix() {
    let symmetric = helmholtz(&[9, 4], 0.3, 0.1);
    let mut skewed = symmetric.clone();
    skewed[[0, 1]] *= Complex64::cis(0.7);
    let rhs = random(5, 36, 3);
    for matrix in [symmetric, skewed] {
        let x = Factor::new(matrix.view()).unwrap().solve_transposed(rhs.view()).unwrap();
        assert!(norm(&(&matrix.transpose_into() * &x - &rhs)) < 1e-11);
    }
}
