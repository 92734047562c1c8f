//! Sampling in low rank: a spatial basis grown from residuals, on which samples are cheap.

use ndarray::{Array1, Array2, ArrayView2, Axis, s, stack};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_krylov::{DenseSystem, Factor, ReducedBasis, Report, Stop, Subspace};
use stochelm_lowrank::product;
use stochelm_sampling::{BLOCKS, Design};

use super::compression::Compressed;
use super::media::Media;
use super::readout::Reader;
use super::run::Run;
use super::sampled::{SOLVER_SHARE, Tally};
use super::setup::Setup;
use super::stations::Stations;
use super::system::Terms;
use super::{inputs, limits, outputs, polynomial, surrogate};
use crate::monitor::{Event, Monitor, Stage};
use crate::solution::{Gram, Sampling, Surrogate, Thetas, variables};

/// The fresh samples in a step of growth.
pub(super) const BATCH: usize = 32;
/// A basis is nearly accurate within this many times its tolerance.
const NEAR: f64 = 10.0;
/// On a larger basis a sample costs as much as it does in blocks.
const MOST_VECTORS: usize = 600;
/// The samples of a run may take so many multiplications at the default tolerance.
const BUDGET: f64 = 5e10;
/// The most samples that are solved at once.
const CHUNK: usize = 4096;

/// The run, unless the samples have no low rank.
pub(super) fn solve(
    setup: &Setup<'_>,
    compressed: Option<&Compressed>,
    (stations, factor): (&Stations, &Factor),
    monitor: &Monitor<'_>,
) -> Result<Option<Run>> {
    monitor.begin(Stage::Basis)?;
    let (media, grid) = (setup.nominal.media, setup.nominal.media.grid);
    let terms =
        Terms::assemble(setup.nominal, compressed, &setup.mean, tolerance(media, 1.0), monitor)?;
    let thetas = polynomial::thetas(&inputs::families(media.inputs), &terms.polynomials);
    let thetas = thetas.map_err(|error| grid.fault(error))?;
    let mut reduction = Reduction::new(media, &terms, stations)?;
    let mut seeds = 0..;
    let draw = |_| thetas.at(thetas.basis.sample(BATCH, seeds.next().unwrap_or(0)).view());
    if !reduction.grow(media, draw, factor, monitor)? {
        return Ok(None);
    }
    reduction.sample((&setup.reader(), stations), compressed, (None, thetas), monitor).map(Some)
}

pub(super) struct Reduction<'a> {
    pub(super) basis: ReducedBasis<'a>,
    /// The relative error that a sample may have.
    pub(super) tolerance: f64,
}

impl<'a> Reduction<'a> {
    pub(super) fn new(media: &Media<'_>, terms: &'a Terms, stations: &'a Stations) -> Result<Self> {
        let (grid, seed) = (media.grid, media.grid.problem.solver_options().seed);
        let basis =
            ReducedBasis::new(&terms.operator, terms.loads.view(), stations.outputs(), seed);
        Ok(Self { basis: basis.map_err(|error| grid.fault(error))?, tolerance: 1.0 })
    }

    /// Grows the basis until two batches of fresh samples in a row are accurate, and says whether they
    /// were before it grew too large. The rows θ that `draw` gives come in pairs of one wavenumber.
    /// It is told whether the last batch was nearly accurate.
    pub(super) fn grow(
        &mut self,
        media: &Media<'_>,
        mut draw: impl FnMut(bool) -> Array2<f64>,
        factor: &Factor,
        monitor: &Monitor<'_>,
    ) -> Result<bool> {
        let (grid, wavenumber) = (media.grid, media.tone.wavenumber);
        let room = limits::solver_budget() as usize
            / (2 * size_of::<Complex64>() * grid.space.free_nodes().len().max(1));
        let (mut passed, mut is_near) = (0, false);
        while passed < 2 {
            monitor.check()?;
            let steps = self.basis.report().iterations;
            if self.basis.rank() > MOST_VECTORS.min(room)
                || steps > MOST_VECTORS
                || monitor.is_late()
            {
                return Ok(false);
            }
            let growth =
                self.basis.grow(draw(is_near).view(), factor).map_err(|error| grid.fault(error))?;
            let tolerance = tolerance(media, spread(growth.solutions.view()));
            tracing::debug!(rank = self.basis.rank(), growth.error, tolerance, "grown");
            if let Some(step) = self.basis.report().history.last() {
                monitor.tell(Event::Step { wavenumber, degree: 0, step });
            }
            is_near = growth.error <= NEAR * tolerance;
            passed = if growth.error <= tolerance { passed + 1 } else { 0 };
            self.tolerance =
                if passed == 2 { self.tolerance.min(tolerance) } else { self.tolerance };
        }
        Ok(true)
    }

    /// The steps of growth, for a run whose samples have this `error` and `tolerance`.
    pub(super) fn report(&self, error: f64, tolerance: f64) -> Report {
        let mut report = self.basis.report().clone();
        (report.stop, report.residual, report.tolerance) = (Stop::Converged, error, tolerance);
        report
    }

    /// Narrows the basis or a `part` of it to one wavenumber, whose θ these are, and samples on it.
    pub(super) fn sample(
        &self,
        (reader, stations): (&Reader<'_>, &Stations),
        compressed: Option<&Compressed>,
        (part, thetas): (Option<&Subspace>, Thetas),
        monitor: &Monitor<'_>,
    ) -> Result<Run> {
        monitor.begin(Stage::Sampling)?;
        let (media, grid) = (reader.nominal.media, reader.nominal.media.grid);
        let fault = |error| grid.fault(error);
        let mut seeds = (1 << 32)..;
        let mut draw =
            |count| thetas.at(thetas.basis.sample(count, seeds.next().unwrap_or(0)).view());
        let whole = part.map_or(self.basis.system(), Subspace::system);
        let typical = whole.solve(draw(BATCH).view()).map_err(fault)?;
        let tolerance = tolerance(media, spread(typical.view()));
        let own = match part {
            Some(part) => part.narrowed(draw, tolerance),
            None => self.basis.narrowed(draw, tolerance),
        };
        let own = own.map_err(fault)?;
        let vectors = own.vectors();
        tracing::info!("{} of {} spatial vectors serve the samples", vectors.ncols(), whole.size());

        let system =
            DenseSystem::new(outputs::turned(grid, own.system().terms().clone())).map_err(fault)?;
        let moves = compressed.is_some_and(|it| grid.problem.moves() || it.known_varies);
        let surrogate = Surrogate::new(thetas, system, moves);
        let mut watched = Array2::zeros((stations.points.len(), surrogate.size()));
        watched
            .slice_mut(s![.., 1..=vectors.ncols()])
            .assign(&outputs::turned(grid, stations.observe(vectors)));
        let (gram, tally) = moments(media, &surrogate, (stations, watched.view()), monitor)?;

        let means = product(watched.view(), gram.mean().insert_axis(Axis(1)).view())
            .map_err(|e| grid.fault(e))?;
        let floor = tolerance.powi(2) * stations.pool(means.mapv(|z| z.norm_sqr()).view())[[0, 0]];
        let sampled = surrogate::Found { surrogate, gram, samples: tally.samples, floor };
        let size = vectors.dim();
        let (solution, doubt) =
            surrogate::solution(reader, compressed, own.into_vectors(), sampled, monitor)?;
        let (error, warning) = tally.verdict();
        let report =
            self.report(self.basis.report().residual.min(tolerance), tolerance.max(self.tolerance));
        let mut run = Run::new(solution, report, size, error);
        run.warnings.extend(doubt.into_iter().chain(warning));
        Ok(run)
    }
}

/// The relative error that a sample may have, if samples differ by this `spread`.
pub(super) fn tolerance(media: &Media<'_>, spread: f64) -> f64 {
    let problem = &media.grid.problem;
    match media.modes.is_empty() {
        true => 10.0 * problem.solver_options().tolerance.max(1e-11),
        false => (SOLVER_SHARE * problem.statistics.tolerance * spread.min(1.0)).max(1e-10),
    }
}

/// The median of the relative distance within pairs of columns, over √2.
fn spread(solutions: ArrayView2<'_, Complex64>) -> f64 {
    let square = |y: Array1<Complex64>| y.iter().map(Complex64::norm_sqr).sum::<f64>();
    let share = |pair: ArrayView2<'_, Complex64>| {
        let (first, second) = (pair.column(0), pair.column(1));
        2.0 * square(&first - &second) / square(&first + &second)
    };
    let mut shares: Vec<_> = solutions.axis_chunks_iter(Axis(1), 2).map(share).collect();
    shares.sort_by(f64::total_cmp);
    shares[shares.len() / 2].sqrt()
}

/// Samples until the variance at the stations is accurate. `watched` times the coordinates is the
/// field there.
fn moments<'a>(
    media: &'a Media<'a>,
    surrogate: &Surrogate,
    (stations, watched): (&Stations, ArrayView2<'_, Complex64>),
    monitor: &Monitor<'_>,
) -> Result<(Gram, Tally<'a>)> {
    let (problem, families) = (&media.grid.problem, inputs::families(media.inputs));
    let (sizes, seed) = (inputs::sizes(media.inputs), problem.output().seed);
    // The first round is the design of the outputs, which so find their samples solved.
    let first = Design::new(&sizes, Sampling::default().samples, seed);
    let affordable = BUDGET * (0.01 / problem.statistics.tolerance).max(1.0) / surrogate.cost();
    let mut tally =
        Tally::new(media, 0, (affordable as usize).clamp(first.sample_count(), 1 << 22));
    let mut gram = Gram::new(surrogate.on_design(&first, 0..1).column(0).to_owned());
    loop {
        let count = tally.next(first.sample_count());
        let (design, size) = (Design::paired(&sizes, count, 0, seed), CHUNK.min(count / BLOCKS));
        let mut more = gram.doubled();
        for start in (tally.samples..count).step_by(size) {
            monitor.check()?;
            if tally.samples > 0 && monitor.is_late() {
                return Ok((gram, tally));
            }
            let z = match count <= first.sample_count() {
                true => surrogate.on_design(&first, start..start + size),
                false => {
                    surrogate.coordinates(variables(&families, &design, start..start + size).view())
                }
            };
            more.add(start, count, z.view());
            tally
                .sizes
                .extend(z.fold_axis(Axis(0), -1.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt));
        }
        gram = more;
        let ((_, variances), errors) = gram.replicates(watched).moments();
        let pooled = stations.pool(stack![Axis(1), variances, errors.column(1)].view());
        let pooled: Vec<_> = pooled.outer_iter().map(|row| [row[0], row[1]]).collect();
        if !tally.round(count, &pooled, monitor) {
            return Ok((gram, tally));
        }
    }
}
