use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::Duration;

use stochelm_krylov::{Cancel, Error, Factor, Method, Solver, Step, SymbolicFactor};
use stochelm_lowrank::KroneckerSum;

use crate::model::{Model, helmholtz, options, random};
use crate::solids::tetrahedra;

/// Runs `work` over and over, while another thread raises the flag after this delay.
fn interrupted<T>(delay: Duration, work: impl Fn(&Cancel) -> Result<T, Error>) -> Error {
    let cancel = Cancel::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(delay);
            cancel.cancel();
        });
        loop {
            let was_raised = cancel.is_cancelled();
            match work(&cancel) {
                Ok(_) => assert!(!was_raised),
                Err(error) => break error,
            }
        }
    })
}

#[test]
fn every_method_ends_in_the_iteration_in_which_it_is_cancelled() {
    let model = Model::new(12, 6, 0.3, 0.0);
    let factor = Factor::new(model.terms[0].0.view()).unwrap();
    let operator = KroneckerSum::new(model.terms.clone()).unwrap();
    for &method in Method::ALL {
        for last in [1, 3] {
            let (cancel, seen) = (Cancel::new(), Cell::new(0));
            let progress = |step: &Step| {
                seen.set(step.iteration);
                if step.iteration == last {
                    cancel.cancel();
                }
            };
            let solver = Solver::new(&operator, &factor).options(options(method, 1e-12));
            let result = solver.on_progress(&progress).cancel_on(&cancel).solve(&model.rhs);
            assert_eq!((result.err(), seen.get()), (Some(Error::Cancelled), last), "{method}");
        }
    }
}

#[test]
fn a_solve_that_is_cancelled_at_any_moment_says_only_that() {
    let model = Model::new(16, 5, 0.3, 0.0);
    let factor = Factor::new(model.terms[0].0.view()).unwrap();
    let operator = KroneckerSum::new(model.terms.clone()).unwrap();
    for &method in Method::ALL {
        for step in 0..8 {
            let error = interrupted(Duration::from_micros(700 * step), |cancel| {
                let solver = Solver::new(&operator, &factor).options(options(method, 1e-10));
                solver.cancel_on(cancel).solve(&model.rhs)
            });
            assert_eq!(error, Error::Cancelled, "{method}");
        }
    }
}

#[test]
fn a_factorisation_that_is_cancelled_at_any_moment_says_only_that() {
    for matrix in [tetrahedra([6, 6, 6], 2), helmholtz(&[40, 40], 0.5, 0.2)] {
        let symbolic = SymbolicFactor::new(matrix.view()).unwrap();
        for delay in (0..12).map(|step| Duration::from_millis(3 * step)) {
            let analysis = |cancel: &Cancel| SymbolicFactor::cancellable(matrix.view(), cancel);
            assert_eq!(interrupted(delay, analysis), Error::Cancelled);
            let factor = |cancel: &Cancel| Factor::cancellable(&symbolic, matrix.view(), cancel);
            assert_eq!(interrupted(delay, factor), Error::Cancelled);
        }
    }
}

#[test]
fn a_token_that_is_not_raised_changes_no_result() {
    // This is large enough for nested dissection and for LU on threads of their own.
    let matrix = helmholtz(&[24, 24, 24], 0.5, 0.2);
    let (cancel, rhs) = (Cancel::from(Arc::new(AtomicBool::new(false))), random(5, 13_824, 1));
    let symbolic = SymbolicFactor::cancellable(matrix.view(), &cancel).unwrap();
    assert_eq!(symbolic.bytes(), SymbolicFactor::new(matrix.view()).unwrap().bytes());
    let x = Factor::cancellable(&symbolic, matrix.view(), &cancel).unwrap().solve(rhs.view());
    assert_eq!(x, Factor::with_symbolic(&symbolic, matrix.view()).unwrap().solve(rhs.view()));
    let factor = |cancel: &Cancel| Factor::cancellable(&symbolic, matrix.view(), cancel);
    assert_eq!(interrupted(Duration::from_millis(100), factor), Error::Cancelled);
}
