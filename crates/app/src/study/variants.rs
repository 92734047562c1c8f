//! Solves the variants of a problem beside it, so that its formulas can name their quantities.

use std::sync::Arc;

use stochelm_formats::Result;

use super::{Model, Run};
use crate::input::Problem;
use crate::monitor::Monitor;
use crate::solution::Companion;
use crate::warning::Warning;
use crate::wave::Discretisation;
use crate::wave::variant::Variant;

/// A variant leaves parts of its problem idle on purpose.
const EXPECTED: [&str; 2] = ["no-effect", "open-surface"];

/// Gives a problem its variants for some wavenumbers. Returns their models too.
pub(super) fn add(
    on: &mut Discretisation,
    rows: &[Problem],
    wavenumbers: &[f64],
    monitor: &Monitor<'_>,
) -> Result<Vec<Model>> {
    let (problem, mut models) = (on.grid.problem.clone(), Vec::new());
    for (number, stated) in problem.variants.iter().enumerate() {
        let own = Vec::from_iter(rows.iter().map(|it| it.variant(number)));
        let wavenumbers =
            Vec::from_iter(wavenumbers.iter().map(|&k| own[0].wavenumber_like(&problem, k)));
        let model = Model::for_wavenumbers(&own, &wavenumbers, monitor)
            .map_err(|error| stated.blame(error))?;
        on.variants.push(Variant::new(on, model.on.clone()).map_err(|error| stated.blame(error))?);
        models.push(model);
    }
    Ok(models)
}

/// Those of a variant as its problem reports them.
pub(super) fn warnings<'a>(
    name: &'a str,
    own: &'a [Warning],
) -> impl Iterator<Item = Warning> + 'a {
    let own = own.iter().filter(|it| !EXPECTED.contains(&it.code()));
    own.map(move |it| Warning::new(it.code(), format!("in the variant `{name}`, {}", it.message())))
}

/// Adds to a run what `solve` gives for each variant, by its number and at its own wavenumber. Its errors count as the run's.
pub(super) fn attach(
    run: &mut Run,
    on: &Discretisation,
    solve: impl Fn(usize, f64) -> Result<Run>,
) -> Result<()> {
    for (number, (variant, stated)) in on.variants.iter().zip(&on.grid.problem.variants).enumerate()
    {
        let own = solve(number, variant.wavenumber(on, run.wavenumber()))
            .map_err(|error| stated.blame(error))?;
        let refuse = |cause: &str| {
            Err(stated.blame(
                stated.name.place.error(format!("at {} {cause}", on.grid.label(run.wavenumber()))),
            ))
        };
        if !own.converged() {
            return refuse(
                "the solver did not converge; raise `max_iterations` or `tolerance` under [solver]",
            );
        }
        if own.solution.tabled.is_some() {
            return refuse(
                "the samples were solved in blocks, and so cannot follow those of the problem; give its fields fewer `modes`",
            );
        }
        run.warnings.extend(warnings(&stated.name.text, &own.warnings));
        run.variance_error = run.variance_error.max(own.variance_error);
        run.discretisation_error =
            run.discretisation_error.map(|it| it.max(own.discretisation_error.unwrap_or(0.0)));
        run.factorisations += own.factorisations;
        run.times.solve += own.times.total;
        run.times.total += own.times.total;
        run.solution
            .variants
            .push(Companion { solution: Arc::new(own.solution), map: variant.map.clone() });
    }
    Ok(())
}
