//! Sampling in blocks.

use std::sync::Arc;

use stochelm_krylov::Cancel;
use stochelm_uq::{Goal, Method, Shortfall, sample};

use crate::rod::*;

/// A goal under which no basis is small enough.
fn without_low_rank() -> Goal {
    let mut goal = Goal::default();
    goal.tuning.most_vectors = 0;
    goal
}

#[test]
fn samples_without_a_low_rank_are_solved_in_blocks() {
    let model = Arc::new(rod(|xi| 1.0 + 0.1 * xi.abs(), 0.1));
    let outcome = sample(model.clone(), &[4.0], &without_low_rank(), &Cancel::new()).unwrap();
    assert!(matches!(outcome.surrogate.method(), Method::Blocks(_)) && outcome.factorisations == 0);
    assert_tip(&outcome.surrogate, &*model, &[4.0], 0.01);
}

#[test]
fn too_few_samples_are_a_shortfall() {
    let goal = Goal { max_samples: Some(32), ..without_low_rank() };
    let outcome =
        sample(Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.1)), &[4.0], &goal, &Cancel::new()).unwrap();
    assert_eq!(outcome.budget.shortfall, Some(Shortfall::Samples));
    assert!(outcome.budget.variance() > 0.01);
}
