//! Solves a block of samples, and reads the outputs off each.

use ndarray::{Array1, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Medium, Term, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::{Change, Factor, Report, solve_near};

use crate::model::media::Media;
use crate::model::readout::{PATTERN, Reader, Readings};
use crate::model::response::{Response, Slopes};
use crate::model::sampled::SOLVER_SHARE;
use crate::model::setup::Setup;
use crate::model::stations::{Fallible, Stations};
use crate::model::{field, limits, outputs, realisation, whole};
use crate::monitor::Monitor;
use crate::solution::{Observation, interpolation};

/// The outputs that get a control variate.
const CONTROLLED: usize = 64;

/// One realisation, in the problem's time convention.
pub(super) struct Sample {
    /// The total field at each node, and then the far field at each angle.
    pub(super) field: Array1<Complex64>,
    /// The probes, and then the rows of the observations.
    pub(super) outputs: Array1<Complex64>,
    /// The first-order part of the stations' first outputs, whose moments are known.
    pub(super) controls: Array1<Complex64>,
    /// The norm of the unknowns.
    pub(super) size: f64,
}

pub(super) struct BlockSolver<'a> {
    setup: &'a Setup<'a>,
    factor: &'a Factor,
    reader: Reader<'a>,
    /// The unknowns of the mean problem, and its readings.
    start: Array1<Complex64>,
    readings: Readings,
    /// One for each input.
    slopes: Vec<Slopes>,
    random_cells: Vec<usize>,
    block: usize,
    /// The samples that were solved, and those of them that took a factor of their own.
    solved: usize,
    pub(super) factorisations: usize,
}

impl<'a> BlockSolver<'a> {
    pub(super) fn new(
        setup: &'a Setup<'a>,
        (stations, factor): (&Stations, &'a Factor),
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (nominal, grid) = (setup.nominal, setup.nominal.media.grid);
        let linearise = || -> Fallible<_> {
            let response = Response::new(nominal, factor, setup.mean.load.view())?;
            let nodal = response
                .linearise(&stations.outputs()[..stations.outputs().len().min(CONTROLLED)])?;
            let slopes = nominal
                .media
                .inputs
                .iter()
                .zip(nodal)
                .map(|(input, nodal)| Slopes::new(input, nodal?.view()));
            Ok((slopes.collect::<Fallible<_>>()?, response.solution.clone()))
        };
        let (slopes, start) = linearise().map_err(|error| grid.fault(error))?;
        let reader = setup.reader();
        let scattered =
            nominal.form.scattered_field(start.view()).map_err(|error| grid.fault(error))?;
        let readings = reader.at_means(scattered.insert_axis(Axis(1)).view())?;
        let factor_bytes = grid.symbolic(&setup.mean.matrix, monitor)?.peak_bytes();
        let block = limits::room_for_samples(grid.size(0), factor_bytes).min(whole::RECENT / 2);
        Ok(Self {
            setup,
            factor,
            reader,
            start,
            readings,
            slopes,
            random_cells: (0..grid.mesh().cell_count())
                .filter(|&cell| nominal.media.inputs.iter().any(|it| it.covers(cell)))
                .collect(),
            block,
            solved: 0,
            factorisations: 0,
        })
    }

    /// How many samples to solve together.
    pub(super) fn block(&self) -> usize {
        self.block
    }

    /// The error of a sample, relative to its distance from the mean problem's solution.
    pub(super) fn tolerance(&self) -> f64 {
        0.5 * SOLVER_SHARE * self.setup.nominal.media.grid.problem.statistics.tolerance
    }

    pub(super) fn report(&self) -> Report {
        let mut report = Report::default();
        report.iterations = self.solved.div_ceil(self.block);
        (report.residual, report.tolerance) = (self.tolerance(), self.tolerance());
        report
    }

    /// The name of each observation. Each has one row in a sample's outputs.
    pub(super) fn observations(&self) -> impl Iterator<Item = &str> {
        self.readings.iter().map(|it| it.0.as_str()).filter(|&name| name != PATTERN)
    }

    /// The variance of each control.
    pub(super) fn control_variances(&self) -> Array1<f64> {
        self.slopes
            .iter()
            .map(|it| it.variances.clone())
            .reduce(|sum, it| sum + it)
            .unwrap_or_default()
    }

    /// The mean problem's own field, as a sample has it.
    pub(super) fn nominal(&self) -> Result<Sample> {
        let nominal = self.setup.nominal;
        self.read((nominal.media, nominal.form, &vec![0.0; nominal.media.modes.len()]), &self.start)
    }

    pub(super) fn solve(
        &mut self,
        points: &[Vec<f64>],
        monitor: &Monitor<'_>,
    ) -> Result<Vec<Sample>> {
        let mut samples = Vec::new();
        for points in points.chunks(self.block) {
            monitor.check()?;
            samples.extend(self.solve_block(points, monitor)?);
        }
        Ok(samples)
    }

    fn solve_block(&mut self, points: &[Vec<f64>], monitor: &Monitor<'_>) -> Result<Vec<Sample>> {
        let (nominal, grid) = (self.setup.nominal, self.setup.nominal.media.grid);
        // Where most samples lie too far from the mean, none is tried.
        let near = if 2 * self.factorisations <= self.solved.max(2 * self.block) {
            let change = |xi: &Vec<f64>| {
                let Term { matrix, load, .. } = self.change(xi)?;
                Change::new(matrix.view(), load.view()).map_err(|error| grid.fault(error))
            };
            let changes = first_error(points.par_iter().map(change).collect())?;
            let mean = (self.factor, self.start.view());
            let near = solve_near(&changes, mean, self.tolerance(), &monitor.cancel);
            monitor.check()?;
            near.map_err(|error| grid.fault(error))?
        } else {
            vec![None; points.len()]
        };
        self.solved += points.len();
        self.factorisations += near.iter().filter(|it| it.is_none()).count();

        let directly = |term: Term| {
            let factor = grid.factor(
                "a sample of the medium",
                nominal.media.tone.wavenumber,
                &term.matrix,
                monitor,
            )?;
            let unknowns = factor.solve(term.load.view().insert_axis(Axis(1)));
            Ok(unknowns.map_err(|error| grid.fault(error))?.remove_axis(Axis(1)))
        };
        let finish = |(xi, near): (&Vec<f64>, Option<_>)| {
            nominal.at(xi, |media, form| {
                let unknowns =
                    near.map_or_else(|| directly(realisation::sample(media, form, xi)?), Ok)?;
                self.read((media, form, xi), &unknowns)
            })
        };
        first_error(points.par_iter().zip(near).map(finish).collect())
    }

    /// The system at ξ, less the mean one.
    fn change(&self, xi: &[f64]) -> Result<Term> {
        let Setup { nominal, mean, .. } = self.setup;
        let (media, grid) = (nominal.media, nominal.media.grid);
        if !nominal.needs_compression() && !grid.element.bubble {
            // The system is linear in the medium, so only the random cells take part.
            let medium = media.realisation(xi);
            let change = nominal.form.perturbation(Some(&self.random_cells), |at| {
                let (drawn, mean) = (medium(at), media.mean.at(at));
                Medium { a: drawn.a - mean.a, b: drawn.b - mean.b }
            });
            return change.map_err(|error| grid.blame(error));
        }
        let mut term = nominal.at(xi, |media, form| realisation::sample(media, form, xi))?;
        let entries = term.matrix.data_mut().iter_mut().zip(mean.matrix.data());
        entries.for_each(|(entry, mean)| *entry -= mean);
        term.load -= &mean.load;
        Ok(term)
    }

    fn read(
        &self,
        (media, form, xi): (&Media<'_>, &WeakForm<'_>, &[f64]),
        unknowns: &Array1<Complex64>,
    ) -> Result<Sample> {
        let (grid, problem) = (media.grid, &media.grid.problem);
        let total = field::total(grid, form, unknowns.view())?;
        let mut outputs = Vec::new();
        for (&point, probe) in grid.probes.iter().zip(&problem.output().probes) {
            let point = if problem.moves() { grid.find(probe.at) } else { Some(point) };
            let lost = || {
                probe
                    .place
                    .error(format!("a wall moves past the probe at {}", grid.point(probe.at)))
            };
            let weights = interpolation(
                grid.mesh(),
                form.incident_wave(),
                problem.convention(),
                point.ok_or_else(lost)?,
            );
            outputs.push(weights.into_iter().map(|(node, weight)| weight * total[node]).sum());
        }

        let mut field = total.to_vec();
        let scattered = form.scattered_field(unknowns.view()).map_err(|error| grid.fault(error))?;
        for (name, rows) in self.reader.drawn(
            (media, form, xi),
            scattered.insert_axis(Axis(1)).view(),
            &self.readings,
        )? {
            let rows = outputs::turned(grid, rows);
            match &*name {
                PATTERN => field.extend(rows),
                // Only the sum of the squares counts, so one row can stand for all.
                Observation::SCATTERED | Observation::REFLECTED | Observation::TRANSMITTED => {
                    outputs.push(length(&rows).into())
                }
                _ => outputs.extend(rows),
            }
        }
        let parts = self
            .slopes
            .iter()
            .zip(media.inputs)
            .map(|(it, input)| it.at(input, &xi[input.variables()]));
        let controls =
            outputs::turned(grid, parts.reduce(|sum, part| sum + part).unwrap_or_default());
        Ok(Sample {
            field: field.into(),
            outputs: outputs.into(),
            controls,
            size: length(unknowns),
        })
    }
}

fn length<'a>(values: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    values.into_iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

/// The first error in order, whichever thread met one first.
fn first_error<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    results.into_iter().collect()
}
