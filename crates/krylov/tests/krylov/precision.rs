//! Whatever is done in single precision, the results have the accuracy of double.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use proptest::prelude::*;
use sprs::CsMat;
use stochelm_krylov::{Cancel, Error, Factor, Method, Solver, SymbolicFactor};
use stochelm_lowrank::{KroneckerSum, LowRank};

use crate::model::{Model, complex, dense_solve, helmholtz, norm, options, random, seeded, sparse};
use crate::solids::tetrahedra;

fn single(matrix: &CsMat<Complex64>) -> Result<Option<Factor>, Error> {
    let symbolic = SymbolicFactor::new(matrix.view())?;
    Factor::in_single_precision(&symbolic, matrix.view(), &Cancel::default())
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_single_factor_solves_as_a_dense_matrix_does_in_any_units(
        sides in (2..14usize, 2..14usize), columns in 1..40usize, exponent in -60..60, seed: u64,
    ) {
        let matrix = helmholtz(&[sides.0, sides.1], 0.5, 0.0).map(|z| z * 10f64.powi(exponent));
        let units = Array1::from_shape_fn(columns, |j| 10f64.powi(25 * (j as i32 % 5 - 2)));
        let rhs = random(seed, matrix.rows(), columns);
        let x = single(&matrix).unwrap().unwrap().solve((&rhs * &units).view()).unwrap() / &units;
        let expected = dense_solve(&matrix.to_dense(), &rhs);
        prop_assert!(norm(&(x - &expected)) <= 1e-9 * norm(&expected));
    }
}

#[test]
fn a_single_factor_of_a_solid_leaves_no_residual() {
    let matrix = tetrahedra([8, 8, 8], 2);
    let rhs = random(2, matrix.rows(), 3);
    let x = single(&matrix).unwrap().unwrap().solve_transposed(rhs.view()).unwrap();
    assert!(norm(&(&matrix * &x - &rhs)) < 1e-9 * norm(&rhs));
}

#[test]
fn what_single_precision_cannot_hold_gets_no_such_factor() {
    let saddle = sparse([[1e-9, 1.0, 0.3], [1.0, 1e-9, 0.7], [0.3, 0.7, 1e-9]]);
    let nearly_static = helmholtz(&[40, 40], 1e-9, 0.0).map(|z| z * 0.1);
    for matrix in [complex(&saddle), nearly_static, helmholtz(&[6, 6], 0.5, 0.1)] {
        assert!(single(&matrix).unwrap().is_none(), "{} rows", matrix.rows());
        assert!(Factor::new(matrix.view()).is_ok());
    }
    assert!(!matches!(single(&helmholtz(&[40, 40], 0.0, 0.0)), Ok(Some(_))));
}

#[test]
fn every_method_reaches_a_tight_tolerance_on_a_single_factor() {
    let model = Model::new(12, 4, 0.05, 0.0);
    let factor = single(&model.terms[0].0).unwrap().unwrap();
    let operator = KroneckerSum::new(model.terms.clone()).unwrap();
    for &method in Method::ALL {
        let solver = Solver::new(&operator, &factor).options(options(method, 1e-10));
        let (x, report) = solver.solve(&model.rhs).unwrap();
        assert!(report.converged() && model.relative_residual(&x) <= 1e-10, "{method}");
    }
}

/// On a fine rod, the product of a random stiffness with a smooth field cancels seven digits.
#[test]
fn projection_outlasts_the_cancellation_in_a_random_stiffness() {
    let size = 4000;
    let stiffness = |a: &dyn Fn(f64) -> f64| {
        let mut matrix = sprs::TriMat::new((size, size));
        for i in 0..size {
            let own = Complex64::from(a(i as f64 / size as f64));
            matrix.add_triplet(i, i, own);
            if let Some(j) = i.checked_sub(1) {
                for (row, column, entry) in [(j, j, own), (i, j, -own), (j, i, -own)] {
                    matrix.add_triplet(row, column, entry);
                }
            }
        }
        matrix.to_csr()
    };
    let mut model = Model::new(2, 8, 0.0, 0.0);
    model.terms[0].0 = stiffness(&|_| 1.0);
    model.terms[1].0 = stiffness(&|x| 0.25 * (3.0 * x).cos());
    model.terms[2].0 = stiffness(&|x| 0.25 * (7.0 * x).sin());
    model.rhs = LowRank::new(Array2::ones((size, 1)), model.rhs.right().to_owned()).unwrap();

    let (x, report) = model.solve(options(Method::Projection, 1e-6), None).unwrap();
    assert!(report.converged() && model.relative_residual(&x) <= 1e-6, "{report:?}");
}
