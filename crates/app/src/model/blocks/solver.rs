//! Solves a block of samples.

use ndarray::{Array1, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Medium, Term};
use stochelm_formats::Result;
use stochelm_krylov::{Change, Factor, Report, solve_near};

use super::sample::{Sample, SampleReader};
use crate::model::realisation::{self, Nominal};
use crate::model::response::{Response, Slopes};
use crate::model::sampled::SOLVER_SHARE;
use crate::model::setup::Setup;
use crate::model::stations::{Fallible, Stations};
use crate::model::{limits, whole};
use crate::monitor::Monitor;

/// The outputs that get a control variate.
const CONTROLLED: usize = 64;

pub(super) struct BlockSolver<'a> {
    setup: &'a Setup<'a>,
    factor: &'a Factor,
    pub(super) reader: SampleReader<'a>,
    /// The unknowns of the mean problem.
    start: Array1<Complex64>,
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
            reader: SampleReader { reader, readings, slopes },
            start,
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

    /// The mean problem's own field, as a sample has it.
    pub(super) fn nominal(&self) -> Result<Sample> {
        let Nominal { media, form } = self.setup.nominal;
        let near = self.reader.near((media, form, &vec![0.0; media.modes.len()]), &self.start)?;
        Ok(self.reader.complete(vec![near])?.remove(0))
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
                self.reader.near((media, form, xi), &unknowns)
            })
        };
        self.reader.complete(first_error(points.par_iter().zip(near).map(finish).collect())?)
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
}

/// The first error in order, whichever thread met one first.
fn first_error<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    results.into_iter().collect()
}
