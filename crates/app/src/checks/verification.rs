//! Deterministic solves at given values of the random variables, and the check that they make.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1, ArrayView2};
use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;
use stochelm_formats::{Error, Result};

use super::QUIET_PROBE;
use crate::monitor::Monitor;
use crate::solution::Solution;
use crate::wave::grid::Grid;
use crate::wave::outputs::conjugated;
use crate::wave::{Discretisation, Wave, discretisation, limits};

/// A spread below this share of the field is taken as this share, so that rounding does not fail
/// a field without variance.
const LEAST_SPREAD: f64 = 1e-8;

/// How an expansion compares with deterministic solves at random samples.
///
/// Each error is the root mean square of the difference, over that of the standard deviation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The wavenumber k.
    pub wavenumber: f64,
    /// The number of samples.
    pub samples: usize,
    /// The largest error that passes.
    pub tolerance: f64,
    /// The error over the mesh without its PML.
    pub error: f64,
    /// The error at each probe.
    pub probe_errors: Vec<f64>,
}

impl Verification {
    /// Whether every error is within the tolerance.
    pub fn passed(&self) -> bool {
        self.probe_errors
            .iter()
            .chain([&self.error])
            .all(|&error| error.is_nan() || error <= self.tolerance)
    }
}

/// See [`Model::realise`](crate::Model::realise). The PML is made for the wavenumber `lowest`.
pub(crate) fn realise<T: Send>(
    on: &Arc<Discretisation>,
    [lowest, wavenumber]: [f64; 2],
    points: ArrayView2<'_, f64>,
    monitor: &Monitor<'_>,
    each: impl Fn(usize, ArrayView1<'_, Complex64>) -> T + Sync,
) -> Result<Vec<T>> {
    let (grid, variables) = (&on.grid, on.variables.count());
    if points.ncols() != variables || !points.iter().all(|xi| xi.is_finite()) {
        return Err(Error::argument(format!(
            "each sample needs a finite value for each of the {variables} variables"
        )));
    }
    let symbolic = grid.symbolic(&grid.space.pattern(Complex64::ONE), &monitor.cancel)?;
    let batch = limits::room_for_factors(grid.size(variables), symbolic.peak_bytes());
    Wave::with(on, [lowest, wavenumber], |_, nominal| {
        let solve = |row| {
            monitor.check()?;
            let xi = points.row(row).to_vec();
            nominal.at(&xi, |media, form| {
                let system = discretisation::sample(media, form, &xi)?;
                let factor = grid.factor(
                    "a sample of the medium",
                    wavenumber,
                    &system.matrix,
                    &monitor.cancel,
                )?;
                let unknowns = system.solve(&factor).map_err(|error| grid.fault(error))?;
                let field = form.total_field(unknowns.view()).map_err(|error| grid.fault(error))?;
                Ok(each(row, conjugated(grid, field).view()))
            })
        };
        let mut results = Vec::with_capacity(points.nrows());
        for first in (0..points.nrows()).step_by(batch) {
            let rows = (first..points.nrows().min(first + batch)).into_par_iter();
            for result in rows.map(solve).collect::<Vec<Result<T>>>() {
                results.push(result?);
            }
        }
        Ok(results)
    })
}

/// See [`Model::verify`](crate::Model::verify).
pub(crate) fn verify(
    on: &Arc<Discretisation>,
    solution: &Solution,
    monitor: &Monitor<'_>,
) -> Result<Verification> {
    let (grid, settings) = (&on.grid, &on.grid.problem.verify);
    // The squares of all loads add up, so one that hardly matters cannot fail the whole.
    let (samples, [misfit, variance, mean]) = match &solution.parts {
        None => compare(on, solution, monitor)?,
        Some(parts) => {
            let mut each = parts.all.iter().map(|(load, part)| {
                compare(&on.restated(grid.problem.under(*load))?.into(), part, monitor)
            });
            each.try_fold(
                (0, [(); 3].map(|()| Array1::zeros(1 + grid.probes.len()))),
                |(_, sums), own| {
                    own.map(|(samples, own)| (samples, [0, 1, 2].map(|it| &sums[it] + &own[it])))
                },
            )?
        }
    };
    let error = |misfit: f64, variance: f64| {
        if misfit == 0.0 {
            0.0
        } else {
            (misfit / variance.max(LEAST_SPREAD.powi(2) * mean[0])).sqrt().min(f64::MAX)
        }
    };
    // A probe outside the mesh follows from the field, and has no error of its own here.
    let mut probe_errors = vec![f64::NAN; grid.probe_order.len()];
    for (own, &number) in (1..misfit.len()).zip(&grid.probe_order) {
        probe_errors[number] = error(misfit[own], variance[own].max(QUIET_PROBE * variance[0]));
    }
    Ok(Verification {
        wavenumber: solution.wavenumber(),
        samples,
        tolerance: settings.tolerance,
        error: error(misfit[0], variance[0]),
        probe_errors,
    })
}

/// The number of samples under one load, and the [`squares`] of their misfit, of the spread and of the mean.
fn compare(
    on: &Arc<Discretisation>,
    solution: &Solution,
    monitor: &Monitor<'_>,
) -> Result<(usize, [Array1<f64>; 3])> {
    let (grid, settings) = (&on.grid, &on.grid.problem.verify);
    if solution.element_mesh().nodes() != grid.mesh().nodes()
        || solution.families() != on.variables.families()
    {
        return Err(Error::argument("the run to verify comes from another model"));
    }
    let samples =
        if on.variables.count() == 0 { 1 } else { settings.samples.min(solution.most_draws()) };
    let points = solution.draws(samples, settings.seed)?;

    let misfits = realise(
        on,
        [solution.layer_wavenumber, solution.wavenumber()],
        points.view(),
        monitor,
        |row, field| {
            let difference = solution.realisation(&points.row(row).to_vec())? - field;
            Ok(squares(grid, solution, difference.view()))
        },
    )?;
    let mut misfit = Array1::<f64>::zeros(1 + grid.probes.len());
    misfits.into_iter().try_for_each(|one: Result<_>| one.map(|one| misfit += &one))?;
    misfit /= samples as f64;

    let at_probes = grid
        .probes
        .iter()
        .map(|it| Ok(solution.probe_at(&it.position[..grid.mesh().dimension()])?.variance()));
    let variance = [Ok(average(grid, solution.variance().into_iter()))]
        .into_iter()
        .chain(at_probes)
        .collect::<Result<_>>()?;
    Ok((samples, [misfit, variance, squares(grid, solution, solution.mean().view())]))
}

/// |u|², averaged over the mesh without its PML, and then at each probe.
fn squares(grid: &Grid, solution: &Solution, field: ArrayView1<'_, Complex64>) -> Array1<f64> {
    let at_probes = grid.probes.iter().map(|&probe| {
        let shares = solution.weights(probe).terms.into_iter();
        shares.map(|(node, weight)| weight * field[node]).sum::<Complex64>().norm_sqr()
    });
    [average(grid, field.iter().map(Complex64::norm_sqr))].into_iter().chain(at_probes).collect()
}

fn average(grid: &Grid, values: impl Iterator<Item = f64>) -> f64 {
    let integral: f64 = values.zip(grid.weights.iter()).map(|(value, weight)| value * weight).sum();
    integral / grid.weights.iter().sum::<f64>()
}
