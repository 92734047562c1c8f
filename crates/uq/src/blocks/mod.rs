//! Sampling in blocks: each sample is assembled from the inputs themselves, and solved with the
//! factor of the mean problem as its preconditioner. That needs no low rank, and no terms.

mod controls;
mod record;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::{Change, Factor, Report, solve_near};
use stochelm_lowrank::kernels::norm;
use stochelm_sampling::Design;

use crate::Variables;
use crate::coefficients::first_error;
use crate::tally::Tally;
use crate::{Control, Functional, Goal, Model, Outcome, Point, Result, Rows, System};
use controls::Controls;
pub use controls::{Linear, Linearisation};
use record::Record;

/// The samples of the first round, which is the least that a hurried run gives.
const FIRST: usize = 32;
const MOST: usize = 1 << 17;

/// What a run in blocks holds besides its rows.
#[derive(Debug)]
pub struct Kept {
    /// How many samples the moments come from.
    pub samples: usize,
    /// Their seed.
    pub seed: u64,
    /// The first and the total Sobol index of each group (columns) in each row of the field.
    pub shares: Array2<f64>,
}

/// What is read off the solution of one sample.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The rows of the field, and then any others that are too many to keep for every sample.
    pub field: Array1<Complex64>,
    /// The numbers that are kept for every sample.
    pub outputs: Array1<Complex64>,
}

/// Reads the solutions of samples.
pub trait Reader: Sync {
    /// The readings of a block, given the ξ and the unknowns of each sample.
    ///
    /// # Errors
    /// If the model has no meaning at a sample.
    fn read(&self, samples: &[(&[f64], Array1<Complex64>)]) -> Result<Vec<Reading>>;

    /// The outputs whose variance must meet the tolerance.
    fn monitored(&self) -> Vec<usize>;

    /// The system at ξ less the mean one, if there is a quicker way to it than through both.
    fn change(&self, _xi: &[f64]) -> Option<Result<System>> {
        None
    }
}

/// Reads a field that has no known part, and the monitored outputs.
pub(crate) struct FieldReader<'a> {
    model: &'a dyn Model,
    outputs: Vec<Functional>,
}

impl<'a> FieldReader<'a> {
    pub(crate) fn new(model: &'a dyn Model, swept: &[f64]) -> Result<Self> {
        Ok(Self { model, outputs: model.monitored(swept)? })
    }
}

impl Reader for FieldReader<'_> {
    fn read(&self, samples: &[(&[f64], Array1<Complex64>)]) -> Result<Vec<Reading>> {
        let layout = self.model.layout();
        let reading = |(_, unknowns): &(_, Array1<Complex64>)| {
            let mut field = Array1::zeros(layout.weights.len());
            layout.rows.iter().zip(unknowns).for_each(|(&row, &value)| field[row] = value);
            let sum = |it: &Functional| {
                it.terms.iter().map(|&(j, w)| w * unknowns[j]).sum::<Complex64>() + it.constant
            };
            Reading { field, outputs: self.outputs.iter().map(sum).collect() }
        };
        Ok(samples.iter().map(reading).collect())
    }

    fn monitored(&self) -> Vec<usize> {
        (0..self.outputs.len()).collect()
    }
}

/// One run of a model.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// The model.
    pub model: &'a dyn Model,
    /// The inputs that stay fixed.
    pub swept: &'a [f64],
    /// The system at ξ = 0.
    pub mean: &'a System,
    /// The factor of its matrix.
    pub factor: &'a Factor,
    /// How many samples are solved together.
    pub block: usize,
    /// What gives the control variates, if there are to be any.
    pub linearisation: Option<&'a dyn Linearisation>,
}

/// What the samples of a run gave.
pub struct Sampled {
    /// The field, and the errors.
    pub outcome: Outcome,
    /// The rows that the readings have after those of the field.
    pub more: Rows,
    /// Their outputs.
    pub outputs: Rows,
}

/// The design of so many samples in blocks.
fn design(variables: &Variables, samples: usize, seed: u64) -> Design {
    /// Each pair costs a solve more than there are groups.
    const PAIRS: usize = 512;
    variables.paired(samples, PAIRS, seed)
}

impl Run<'_> {
    /// Doubles the samples until the variance is accurate.
    ///
    /// # Errors
    /// Those of the model and of the reader, and if the work is cancelled.
    pub fn sample(
        &self,
        reader: &dyn Reader,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Sampled> {
        let (variables, start) = (self.model.variables(), self.mean.solve(self.factor)?);
        let origin = reader.read(&[(&variables.origin(), start.clone())])?.remove(0).field;

        let tolerance = goal.sample_error(0.5 * goal.tuning.solve_share);
        let mut solver = Solver {
            run: self,
            reader,
            control,
            start,
            tolerance,
            error: 0.0,
            solved: 0,
            factorisations: 0,
        };
        let mut tally = Tally::new(goal, control, goal.tuning.fewest_block_samples, MOST);
        let controls = Controls::new(&mut solver, origin.view(), tally.most, goal)?;
        let mut record = Record::new(self.model, reader, origin, controls, goal.seed);
        'rounds: loop {
            let count = tally.next(FIRST);
            let design = design(variables, count, goal.seed);
            let (mut sums, mut row) = (record.sums.doubled(), tally.samples);
            while row < count {
                if tally.samples > 0 && control.is_late() {
                    break 'rounds;
                }
                // A row of the design is a sample, and its partners if it is paired.
                let partners: Vec<_> = design.paired_sets().filter(|set| row < set.len()).collect();
                let end = partners.first().map_or(count, |set| set.len());
                let rows = row..end.min(row + (self.block / (1 + partners.len())).max(1));
                let starts = [0].into_iter().chain(partners.iter().map(|set| set.start));
                let xi = starts.flat_map(|start| {
                    let points = variables.computed(&design, start + rows.start..start + rows.end);
                    Vec::from_iter(points.outer_iter().map(|xi| xi.to_vec()))
                });
                let (xi, mut readings, mut sizes) = (Vec::from_iter(xi), Vec::new(), Vec::new());
                for points in xi.chunks(self.block) {
                    let solved = solver.solve(points)?;
                    sizes.extend(solved.iter().map(|it| norm(&it.1)));
                    readings.extend(reader.read(&solved)?);
                }
                tally.sizes.extend(&sizes[..rows.len()]);
                record.add(&mut sums, (rows.clone(), count), &xi, readings);
                row = rows.end;
                tally.tell(row);
            }
            // The rounds before the fewest samples decide nothing, and so are spared the work of the controls.
            record.end_round(
                sums,
                count,
                count >= goal.tuning.fewest_block_samples.min(tally.most / 2 + 1),
            );
            if !tally.round(count, &record.watched(&design)) {
                break;
            }
        }
        let mut report = Report::default();
        report.iterations = solver.solved.div_ceil(self.block);
        (report.residual, report.tolerance) = (solver.error, tolerance);
        let (surrogate, more, outputs) = record.finish(tally.samples, tolerance);
        let (rank, factorisations) =
            (tally.samples.min(self.mean.load.len()), solver.factorisations);
        let outcome = Outcome { surrogate, report, rank, budget: tally.budget(), factorisations };
        Ok(Sampled { outcome, more, outputs })
    }
}

struct Solver<'a> {
    run: &'a Run<'a>,
    reader: &'a dyn Reader,
    control: &'a dyn Control,
    /// The unknowns of the mean problem.
    start: Array1<Complex64>,
    /// The error of a sample, relative to its distance from those: the most that is allowed, and the most so far.
    tolerance: f64,
    error: f64,
    /// The samples that were solved, and those of them that took a factor of their own.
    solved: usize,
    factorisations: usize,
}

impl Solver<'_> {
    fn solve<'p>(&mut self, points: &'p [Vec<f64>]) -> Result<Vec<(&'p [f64], Array1<Complex64>)>> {
        let (Run { model, swept, factor, block, .. }, cancel) = (*self.run, self.control.cancel());
        self.control.check()?;
        // Where most samples lie too far from the mean, none is tried.
        let near = if 2 * self.factorisations <= self.solved.max(2 * block) {
            let changes = first_error(points.par_iter().map(|xi| self.change(xi)).collect())?;
            solve_near(&changes, (factor, self.start.view()), self.tolerance, cancel)?
        } else {
            vec![None; points.len()]
        };
        self.solved += points.len();
        self.factorisations += near.iter().filter(|it| it.is_none()).count();

        self.error = near.iter().flatten().fold(self.error, |most, it| most.max(it.1));
        let directly = |xi: &[f64]| {
            let system = model.system(Point { swept, xi })?;
            system.solve(&model.factor(Point { swept, xi }, &system.matrix, cancel)?)
        };
        let each = points.par_iter().zip(near);
        first_error(
            each.map(|(xi, near)| Ok((&xi[..], near.map_or_else(|| directly(xi), |it| Ok(it.0))?)))
                .collect(),
        )
    }

    /// The system at ξ, less the mean one.
    fn change(&self, xi: &[f64]) -> Result<Change> {
        let Run { model, swept, mean, .. } = *self.run;
        let change = self
            .reader
            .change(xi)
            .unwrap_or_else(|| Ok(model.system(Point { swept, xi })?.less(mean)))?;
        Ok(Change::new(change.matrix.view(), change.load.view())?)
    }
}
