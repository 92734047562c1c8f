use num_complex::Complex64;
use sprs::CsMat;
use stochelm_krylov::{Error, Method, Stop};
use stochelm_lowrank::LowRank;

use crate::model::{Model, complex, options, sparse};

#[test]
fn the_iteration_limit_keeps_the_best_iterate() {
    let model = Model::new(12, 6, 0.3, 0.0);
    for &method in Method::ALL {
        for limit in [1, 2, 4] {
            let mut options = options(method, 1e-12);
            options.max_iterations = limit;
            let (x, report) = model.solve(options, None).unwrap();

            assert_eq!((report.stop, report.iterations), (Stop::IterationLimit, limit), "{method}");
            assert!((report.residual - model.relative_residual(&x)).abs() < 1e-12, "{method}");
            let least =
                report.history.iter().map(|step| step.residual).fold(f64::INFINITY, f64::min);
            assert!(report.residual <= 1.2 * least, "{method}: {report:?}");
        }
    }
}

#[test]
fn a_tolerance_below_rounding_error_ends_in_stagnation() {
    let model = Model::new(8, 3, 0.05, 0.0);
    for &method in Method::ALL {
        let (_, report) = model.solve(options(method, 1e-19), None).unwrap();
        assert_eq!(report.stop, Stop::Stagnation, "{method}");
        assert!(report.residual < 1e-13, "{method}: {:e}", report.residual);
    }
}

#[test]
fn a_singular_system_ends_unconverged_with_a_finite_iterate() {
    // (1 + ξ) u = 1 in the basis {1, ξ}.
    let one = complex(&sparse([[1.0]]));
    let terms = vec![(one.clone(), CsMat::eye(2)), (one, sparse([[0.0, 1.0], [1.0, 0.0]]))];
    let model = Model {
        terms,
        rhs: LowRank::from_dense(ndarray::array![[Complex64::ONE, Complex64::ZERO]]),
    };
    for &method in Method::ALL {
        let (x, report) = model.solve(options(method, 1e-6), None).unwrap();
        assert!(!report.converged() && report.residual <= 1.0 + 1e-12, "{method}: {report:?}");
        assert!((report.residual - model.relative_residual(&x)).abs() < 1e-12, "{method}");
    }
}

#[test]
fn the_memory_limit_refuses_full_rank_and_stops_a_growing_rank() {
    let (model, limit) = (Model::new(30, 12, 0.1, 0.0), 1_500_000);
    for &method in Method::ALL {
        let mut options = options(method, 1e-10);
        options.memory_limit = Some(limit);
        let result = model.solve(options, None);
        if matches!(method, Method::Auto | Method::Projection | Method::Lrbicg) {
            let (_, report) = result.unwrap();
            assert_eq!(report.stop, Stop::MemoryLimit, "{method}");
            assert!(report.peak_bytes <= limit, "{method}: {}", report.peak_bytes);
        } else {
            assert!(matches!(result, Err(Error::Memory { .. })), "{method}");
        }
    }
}

#[test]
fn full_rank_methods_stay_within_the_memory_that_they_ask_for() {
    let mut without_parity = Model::new(10, 5, 0.3, 0.0);
    without_parity.terms.push((without_parity.terms[1].0.clone(), CsMat::eye(25)));
    for model in [Model::new(10, 5, 0.3, 0.0), without_parity] {
        for method in [Method::Bicg, Method::Cocg, Method::Cgs, Method::Bicgstab] {
            let (_, report) = model.solve(options(method, 1e-8), None).unwrap();
            assert!(
                report.peak_bytes <= method.least_memory(100, 25),
                "{method}: {}",
                report.peak_bytes
            );
        }
    }
}

#[test]
fn bad_arguments_are_named() {
    let mut model = Model::new(3, 2, 0.1, 0.0);
    let message = |model: &Model, tolerance| {
        model.solve(options(Method::Auto, tolerance), None).unwrap_err().to_string()
    };
    assert_eq!(message(&model, f64::NAN), "tolerance is NaN, but must lie between 0 and 1");
    model.rhs = model.rhs.add_scaled(f64::NAN.into(), &model.rhs).unwrap();
    assert_eq!(message(&model, 1e-6), "the right-hand side is not finite");
    model.rhs = LowRank::zeros(9, 5);
    assert_eq!(message(&model, 1e-6), "the right-hand side is 9 × 5, but must be 9 × 4");
    assert_eq!("LRBiCG".parse(), Ok(Method::Lrbicg));
    assert!(
        "gmres".parse::<Method>().unwrap_err().to_string().contains("auto, projection, lrbicg")
    );
}
