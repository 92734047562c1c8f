//! Deterministic solves at given values of the random variables, and the check that they make.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;
use stochelm_fem::{Assembler, SampleBubble};
use stochelm_formats::{Error, Result};

use super::assembly::blame;
use super::estimate::QUIET_PROBE;
use super::media::Media;
use super::{Model, Run, limits};
use crate::convention::TimeConvention;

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
        self.probe_errors.iter().chain([&self.error]).all(|&error| error <= self.tolerance)
    }
}

impl Model {
    /// Solves the deterministic problem at each row of `points`, in parallel, and returns what
    /// `each` makes of the row's number and the total field on all nodes.
    ///
    /// Each sample assembles and factors its own matrix. Only the ordering is shared.
    ///
    /// # Errors
    /// Unless `points` has a column for each variable; if a sample is singular; or as
    /// [`Model::solve`].
    pub fn realise<T: Send>(
        &self,
        wavenumber: f64,
        points: ArrayView2<'_, f64>,
        each: impl Fn(usize, ArrayView1<'_, Complex64>) -> T + Sync,
    ) -> Result<Vec<T>> {
        if points.ncols() != self.variable_count() || !points.iter().all(|xi| xi.is_finite()) {
            return Err(Error::argument(format!(
                "each sample needs a finite value for each of the {} variables",
                self.variable_count()
            )));
        }
        let media = Media::new(self, wavenumber)?;
        let assembler = media.assembler()?;
        let mean = assembler.mean().map_err(|error| blame(&self.problem, error))?;
        let batch = limits::room_for_factors(self.size(), self.symbolic(&mean.matrix)?.bytes());
        drop(mean);
        let mut results = Vec::with_capacity(points.nrows());
        for first in (0..points.nrows()).step_by(batch) {
            let rows = (first..points.nrows().min(first + batch)).into_par_iter();
            let solve = |row| {
                let field = self.solve_sample(&media, &assembler, &points.row(row).to_vec())?;
                Ok(each(row, field.view()))
            };
            for result in rows.map(solve).collect::<Vec<Result<T>>>() {
                results.push(result?);
            }
        }
        Ok(results)
    }

    fn solve_sample(
        &self,
        media: &Media<'_>,
        assembler: &Assembler<'_>,
        xi: &[f64],
    ) -> Result<Array1<Complex64>> {
        let fault = |error| blame(&self.problem, error);
        let term = assembler.sample(SampleBubble::Sampled, media.realisation(xi)).map_err(fault)?;
        let factor = self.factor("a sample of the medium", media.tone.wavenumber, &term.matrix)?;
        let unknowns = factor.solve(term.load.view().insert_axis(Axis(1)));
        let unknowns = unknowns.map_err(|error| self.fault(error))?;
        self.total_field(assembler, unknowns.column(0))
    }

    /// From the unknowns to the total field on all nodes, in the problem's time convention.
    pub(super) fn total_field(
        &self,
        assembler: &Assembler<'_>,
        unknowns: ArrayView1<'_, Complex64>,
    ) -> Result<Array1<Complex64>> {
        let mut field = assembler.scattered_field(unknowns).map_err(|error| self.fault(error))?;
        field.iter_mut().zip(self.mesh.nodes()).for_each(|(u, &at)| *u += assembler.incident(at));
        if self.problem.convention() == TimeConvention::Negative {
            field.mapv_inplace(|value| value.conj());
        }
        Ok(field)
    }

    /// Compares a run of this model with deterministic solves, as `[verify]` says.
    ///
    /// # Errors
    /// If the run is another model's, or as [`Model::realise`].
    pub fn verify(&self, run: &Run) -> Result<Verification> {
        let (settings, solution) = (&self.problem.verify, run.solution());
        if solution.mesh().nodes() != self.mesh.nodes()
            || solution.basis().families() != self.families()
        {
            return Err(Error::argument("the run to verify comes from another model"));
        }
        let samples = if self.variable_count() == 0 { 1 } else { settings.samples };
        let points = solution.basis().sample(samples, settings.seed);
        let misfits = self.realise(run.wavenumber(), points.view(), |row, field| {
            let difference = solution.realisation(&points.row(row).to_vec())? - field;
            Ok(self.squares(difference.view()))
        })?;
        let mut misfit = Array1::<f64>::zeros(1 + self.probes.len());
        misfits.into_iter().try_for_each(|one: Result<_>| one.map(|one| misfit += &one))?;
        misfit /= samples as f64;

        let least = LEAST_SPREAD.powi(2) * self.squares(solution.mean().view())[0];
        let variance = self.average(solution.variance().into_iter());
        let error = |misfit: f64, variance: f64| {
            if misfit == 0.0 { 0.0 } else { (misfit / variance.max(least)).sqrt().min(f64::MAX) }
        };
        let at_probe = |(probe, &misfit): (&stochelm_fem::Location, &f64)| {
            Ok(error(misfit, solution.probe(probe.point)?.variance().max(QUIET_PROBE * variance)))
        };
        Ok(Verification {
            wavenumber: run.wavenumber(),
            samples,
            tolerance: settings.tolerance,
            error: error(misfit[0], variance),
            probe_errors: self
                .probes
                .iter()
                .zip(misfit.iter().skip(1))
                .map(at_probe)
                .collect::<Result<_>>()?,
        })
    }

    /// |u|², averaged over the mesh without its PML, and then at each probe.
    fn squares(&self, field: ArrayView1<'_, Complex64>) -> Array1<f64> {
        let at_probes = self.probes.iter().map(|probe| {
            let shares = probe.nodes.into_iter().zip(probe.weights);
            shares.map(|(node, weight)| weight * field[node]).sum::<Complex64>().norm_sqr()
        });
        [self.average(field.iter().map(Complex64::norm_sqr))].into_iter().chain(at_probes).collect()
    }

    fn average(&self, values: impl Iterator<Item = f64>) -> f64 {
        let integral: f64 = values.zip(&self.weights).map(|(value, weight)| value * weight).sum();
        integral / self.weights.iter().sum::<f64>()
    }
}
