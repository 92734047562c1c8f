//! The `[statistics]` table, which has a system sampled rather than solved by a chaos.

use std::sync::Arc;

use num_complex::Complex64;
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Result, memory};
use stochelm_krylov::Options;
use stochelm_lowrank::{KroneckerSum, LowRank};
use stochelm_uq::{self as uq, Control, Functional, Goal, Matrices, Outcome, Point, Variables};

/// What the table asks for, if that is sampling. `basis` is there if `[chaos]` states the distributions.
pub(super) fn goal(table: &Table, basis: Option<&Basis>, solver: &Options) -> Result<Option<Goal>> {
    table.allow(&["method", "tolerance", "max_samples", "seed"])?;
    let method = table.require("method")?;
    if !method.choice(&[("chaos", false), ("sampling", true)])? {
        return table.forbid(&["tolerance", "max_samples", "seed"], "with a chaos").map(|()| None);
    }
    if basis.is_none() {
        return Err(method.error("sampling needs [chaos] with `distributions` and `degree`, and terms by `variable` or `multi_index`"));
    }
    let default = Goal::default();
    Ok(Some(Goal {
        tolerance: table.optional("tolerance", Item::fraction)?.unwrap_or(default.tolerance),
        max_samples: table.optional("max_samples", |item| item.count(32..=1 << 26))?,
        seed: table.optional("seed", Item::seed)?.unwrap_or(0),
        solver: solver.clone(),
        memory: memory::available() / 10 * 8,
        ..default
    }))
}

/// Samples Σ ψ_α(ξ) K u = Σ ψ_p(ξ) B_p, where each K has one of the `polynomials`. The `outputs` are held to
/// the tolerance too.
pub(super) fn solve(
    (operator, polynomials): (&KroneckerSum, &[MultiIndex]),
    (load, basis): (&LowRank, &Basis),
    outputs: Vec<Functional>,
    goal: &Goal,
    control: &dyn Control,
) -> uq::Result<Outcome> {
    let mut model = Matrices::new(Variables::scalars(basis.families()), operator.shape().0);
    for (term, alpha) in polynomials.iter().enumerate() {
        model = model.term(
            sum(basis, vec![(alpha.clone(), Complex64::ONE)])?,
            operator.term(term).expect("one for each").0,
        );
    }
    for (vector, weights) in load.left().columns().into_iter().zip(load.right().columns()) {
        let terms = basis.terms().zip(weights.to_vec()).filter(|it| it.1 != Complex64::ZERO);
        model = model.load(sum(basis, terms.collect())?, vector.to_owned());
    }
    uq::sample(Arc::new(outputs.into_iter().fold(model, Matrices::monitor)), &[], goal, control)
}

/// Σ c_α ψ_α as a function of the point.
fn sum(
    basis: &Basis,
    terms: Vec<(MultiIndex, Complex64)>,
) -> uq::Result<impl Fn(Point<'_>) -> Complex64 + Send + Sync + use<>> {
    let own = Basis::holding(basis.families(), terms.iter().map(|it| it.0.clone()))?;
    let weights: Vec<_> =
        terms.iter().filter_map(|(alpha, weight)| Some((own.number_of(alpha)?, *weight))).collect();
    Ok(move |point: Point<'_>| {
        let psi = own.evaluate(point.xi).expect("a value for each variable");
        weights.iter().map(|&(term, weight)| weight * psi[term]).sum()
    })
}
