//! How well some values of the parameters explain the measurements.
//!
//! The errors are normal, in the real and the imaginary part alike. A stated noise is independent from value to value.
//!
//! An unknown noise also holds what the model lacks, which changes slowly with the frequency. So neighbouring errors have an
//! unknown correlation ρ, and their size σ has the prior 1/σ. With σ integrated out, n residuals r have the likelihood
//!
//! ```text
//! √(1 − ρ²) [(1 − ρ²) r₁² + Σ (rᵢ − ρ rᵢ₋₁)²]^(−n/2).
//! ```

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::document::{Change, Data};
use stochelm_problem::request::names;
use stochelm_problem::{Draw, Drawn, Measurement, State};

use super::prior::Prior;
use crate::decisions::responses::Responses;
use crate::input::Problem;
use crate::named::Named;

/// An unknown noise is at least this share of the data.
const LEAST_NOISE: f64 = 1e-4;
/// The values of ρ, each with its prior chance.
const CORRELATIONS: [(f64, f64); 6] =
    [(0.0, 0.5), (0.4, 0.1), (0.65, 0.1), (0.8, 0.1), (0.9, 0.1), (0.95, 0.1)];

pub(super) struct Likelihood<'a> {
    pub(super) problem: &'a Problem,
    pub(super) prior: &'a Prior,
    /// Their runs are the frequencies of the data.
    pub(super) responses: Responses,
    /// The values of each parameter that those take.
    pub(super) bounds: Vec<[f64; 2]>,
}

/// One measurement under some draws. Each array has a row for each of its values, and a column for each draw.
pub(super) struct Comparison<'a> {
    pub(super) measurement: &'a Measurement,
    pub(super) predicted: Array2<Complex64>,
    /// One that is unknown has the root mean square of the residuals.
    pub(super) noise: Array2<f64>,
}

/// The changes that make a problem predict its measurements, and no more.
pub(super) fn at_the_data(problem: &Problem) -> Vec<Change> {
    let idle = [&["limits"][..], &["totals"], &["goal"], &["output", "bands"]].map(Change::remove);
    [Change::set(&[problem.band.stated().1], Data::numbers(arguments(problem)))]
        .into_iter()
        .chain(idle)
        .collect()
}

fn arguments(problem: &Problem) -> Vec<f64> {
    let mut all =
        Vec::from_iter(problem.measurements.iter().flat_map(|it| &it.data).map(|it| it.0));
    all.sort_by(f64::total_cmp);
    all.dedup();
    all
}

/// The rows of values that lie within some bounds, and their numbers before them.
pub(super) fn within(
    bounds: &[[f64; 2]],
    values: ArrayView2<'_, f64>,
) -> (Vec<usize>, Array2<f64>) {
    let is_within = |&row: &usize| {
        values.row(row).iter().zip(bounds).all(|(it, [low, high])| (low..=high).contains(&it))
    };
    let rows = Vec::from_iter((0..values.nrows()).filter(is_within));
    let values = values.select(Axis(0), &rows);
    (rows, values)
}

impl<'a> Likelihood<'a> {
    pub(super) fn new(problem: &'a Problem, prior: &'a Prior, responses: Responses) -> Self {
        let bounds = prior.parameters.iter().map(|it| responses.bounds(&it.1)).collect();
        Self { problem, prior, responses, bounds }
    }

    /// The logarithm for each row of values. It is −∞ beyond the bounds.
    pub(super) fn logarithms(&self, values: ArrayView2<'_, f64>) -> Result<Array1<f64>> {
        let (rows, possible) = within(&self.bounds, values);
        let sums = self
            .compare(possible.view())?
            .iter()
            .fold(Array1::zeros(rows.len()), |sum, it| sum + it.logarithms());
        let mut all = Array1::from_elem(values.nrows(), f64::NEG_INFINITY);
        rows.into_iter().zip(sums).for_each(|(row, sum)| all[row] = sum);
        Ok(all)
    }

    /// Each measurement at some rows of values, which must lie within the bounds.
    pub(super) fn compare(&self, values: ArrayView2<'_, f64>) -> Result<Vec<Comparison<'a>>> {
        let (measurements, count) = (&self.problem.measurements, values.nrows());
        let columns = || self.prior.parameters.iter().zip(values.columns());
        let set: Named<_> = columns().map(|(it, column)| (&it.1, column.to_owned())).collect();
        let predict = |_, found: Named<Vec<f64>>| {
            let part =
                |name: &String| found.get(name).cloned().unwrap_or_else(|| vec![f64::NAN; count]);
            Vec::from_iter(measurements.iter().map(|it| Vec::from_iter(it.parts.iter().map(part))))
        };
        let runs = self.responses.at(
            Array2::zeros((count, self.responses.variables().count())).view(),
            &set,
            predict,
        )?;
        let (band, draw) = (
            &self.responses.problem.band,
            Draw(columns().map(|(it, column)| (it.0, Drawn::Each(column.to_vec()))).collect()),
        );

        let comparison = |(number, measurement): (usize, &'a Measurement)| {
            let own = Vec::from_iter(
                measurement
                    .data
                    .iter()
                    .map(|it| band.stated().0.partition_point(|&run| run < it.0)),
            );
            let predicted = Array2::from_shape_fn((own.len(), count), |(row, draw)| {
                let parts = &runs[own[row]][number];
                Complex64::new(parts[0][draw], parts.get(1).map_or(0.0, |it| it[draw]))
            });
            let mut comparison =
                Comparison { measurement, noise: Array2::ones(predicted.dim()), predicted };
            let Some(stated) = measurement.noise.as_ref().filter(|_| count > 0) else {
                return Ok(comparison.with_own_noise());
            };
            for ((mut noise, run), (_, value)) in
                comparison.noise.outer_iter_mut().zip(own).zip(&measurement.data)
            {
                let found = stated.at(
                    State { draw: &draw, ..band.state(band.wavenumbers[run]) },
                    &vec![[0.0; 3]; count],
                )?;
                let unit = if measurement.is_relative { value.norm() } else { 1.0 };
                // Without a positive noise the data are impossible.
                noise.iter_mut().zip(found).for_each(|(noise, it)| {
                    *noise = if it.re > 0.0 { unit * it.re } else { f64::NAN }
                });
            }
            Ok(comparison)
        };
        measurements.iter().enumerate().map(comparison).collect()
    }

    /// The relative change in all outputs that the data as a whole can just tell, under these values.
    pub(super) fn relative_noise(&self, values: ArrayView2<'_, f64>) -> Result<f64> {
        let squares = |Comparison { measurement, noise, .. }: &Comparison<'_>| {
            let size = |value: Complex64| {
                if names::is_in_decibels(&measurement.quantity) {
                    20.0 / std::f64::consts::LN_10
                } else {
                    value.norm()
                }
            };
            measurement
                .data
                .iter()
                .zip(noise.outer_iter())
                .map(|(it, noise)| (size(it.1) * noise.len() as f64 / noise.sum()).powi(2))
                .sum::<f64>()
        };
        Ok(self.compare(values)?.iter().map(squares).sum::<f64>().sqrt().recip())
    }
}

impl Comparison<'_> {
    /// The data less the predictions, over the noise.
    pub(super) fn residuals(&self) -> Array2<Complex64> {
        Array2::from_shape_fn(self.predicted.dim(), |at| {
            (self.measurement.data[at.0].1 - self.predicted[at]) / self.noise[at]
        })
    }

    /// The logarithm of the likelihood of each draw.
    fn logarithms(&self) -> Array1<f64> {
        let parts = self.measurement.parts.len() as f64;
        let of_noise = -parts * self.noise.ln().sum_axis(Axis(0));
        if self.measurement.noise.is_some() {
            return of_noise - 0.5 * self.squares();
        }
        // The noise is the root mean square of the residuals, so it gives the likelihood at ρ = 0. The others are relative to that.
        let (residuals, count) = (self.residuals(), self.count());
        let relative = |r: ArrayView1<'_, Complex64>| {
            let lagged: f64 = r.iter().zip(r.iter().skip(1)).map(|(p, q)| (p * q.conj()).re).sum();
            let inner = count - r[0].norm_sqr() - r[r.len() - 1].norm_sqr();
            let each = CORRELATIONS.map(|(rho, chance)| {
                let squares = count + rho * rho * inner - 2.0 * rho * lagged;
                chance.ln() + 0.5 * parts * (1.0 - rho * rho).ln()
                    - 0.5 * count * (squares / count).ln()
            });
            let most = each.into_iter().fold(f64::MIN, f64::max);
            most + each.iter().map(|it| (it - most).exp()).sum::<f64>().ln()
        };
        of_noise + residuals.map_axis(Axis(0), relative)
    }

    /// χ² of each draw.
    pub(super) fn squares(&self) -> Array1<f64> {
        self.residuals().fold_axis(Axis(0), 0.0, |sum, it| sum + it.norm_sqr())
    }

    /// The real numbers in the data.
    pub(super) fn count(&self) -> f64 {
        (self.measurement.data.len() * self.measurement.parts.len()) as f64
    }

    /// From one whose noise is 1.
    fn with_own_noise(mut self) -> Self {
        let least = LEAST_NOISE.powi(2)
            * self.measurement.data.iter().map(|it| it.1.norm_sqr()).sum::<f64>();
        let own = ((self.squares() + least) / self.count()).sqrt();
        self.noise.assign(&own);
        self
    }
}
