//! Polynomial chaos on the terms of an affine form.

use std::sync::Arc;

use stochelm_krylov::Cancel;
use stochelm_uq::galerkin::{Expanded, Run, Solved};
use stochelm_uq::{Affine, Band, Goal, Matrices, Model, Point, Shortfall};

use crate::rod::*;

fn chaos(model: &Arc<Matrices>, k: f64, goal: &Goal) -> Solved {
    let (swept, control) = (&[k], &Cancel::new());
    let nominal = Point { swept, xi: &[0.0; 2] };
    let mean = model.system(nominal).unwrap();
    let factor = &model.factor(nominal, &mean.matrix, control).unwrap();
    let affine =
        Affine::new(model.clone(), &Band::new(vec![vec![k]]), goal, control).unwrap().unwrap();
    let terms = &Expanded::new(&affine, swept, &mean, goal, control).unwrap();
    Run { model: &**model, swept, terms, factor, goal, control }.solve().unwrap()
}

#[test]
fn the_degree_rises_until_the_variance_meets_the_tolerance() {
    let model = Arc::new(rod(|xi| (0.1 * xi).exp(), 0.2));
    for tolerance in [1e-2, 1e-5] {
        let solved = chaos(&model, 3.5, &Goal { tolerance, ..Goal::default() });
        assert!(solved.suffices && solved.outcome.budget.shortfall.is_none());
        assert_tip(&solved.outcome.surrogate, &*model, &[3.5], tolerance);
    }
}

#[test]
fn a_low_degree_at_a_resonance_is_a_shortfall() {
    let mut goal = Goal::default();
    goal.degrees.fixed = Some(3);
    let solved = chaos(&Arc::new(rod(|xi| 1.0 + 0.1 * xi, 0.005)), 4.65, &goal);
    assert!(matches!(
        solved.outcome.budget.shortfall,
        Some(Shortfall::Degree { obstacle: None, .. })
    ));
}
