//! One spatial basis for many wavenumbers.
//!
//! The wavenumber is one more variable of the problem, which is [`Compressed`] as for any parameter.
//! The basis grows from two factors, at the middle and at the top of the stretch. Each run then
//! checks its small system against the matrix of one draw, which it assembles for itself.

use std::f64::consts::PI;
use std::sync::Arc;
use std::time::Instant;

use ndarray::{Axis, aview1};
use stochelm_chaos::Family;
use stochelm_fem::{ShapeMesh, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_lowrank::LowRank;

use super::compression::{Compressed, Snapshot};
use super::grid::Grid;
use super::inputs::RandomInput;
use super::media::Media;
use super::realisation::Nominal;
use super::reduction::{self, BATCH, Reduction};
use super::run::{Run, Times};
use super::setup::{self, Setup};
use super::stations::{GOLDEN, Stations};
use super::system::{self, Terms};
use super::{assembly, inputs, outputs, polynomial, ranges, sampled};
use crate::monitor::{Monitor, Stage};
use crate::problem::Approach;
use crate::warning::Warning;

/// With more variables the problem costs too much to follow over a band.
const FEW_VARIABLES: usize = 4;
/// The fewest runs that repay a basis, and the fewest unknowns: with nothing random, and otherwise.
const FEWEST_RUNS: [usize; 2] = [8, 16];
const FEWEST_UNKNOWNS: [usize; 2] = [2000, 5000];
/// The largest ratio of two wavenumbers in a stretch, without a PML and with one.
const WIDEST: [f64; 2] = [8.0, 1.5];
/// The most resonances in a stretch, by Weyl's law.
const MOST_MODES: f64 = 60.0;
/// The most by which the phase of an incident wave across the mesh may change within a stretch.
const MOST_PHASE: f64 = 10.0;
/// A run's own matrix may change its solution by so many times the basis's tolerance.
const SLACK: f64 = 10.0;

/// The problem on its mesh.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) grid: &'a Grid,
    pub(super) cells: &'a ShapeMesh,
    pub(super) inputs: &'a [RandomInput],
}

impl Sweep<'_> {
    /// The sets of runs that may share a basis, each by ascending wavenumber. They depend on the
    /// problem alone, so that every shard finds the same.
    pub(super) fn stretches(self) -> Vec<Vec<usize>> {
        let (problem, all) = (&self.grid.problem, self.grid.problem.wavenumbers());
        let (variables, kind) =
            (inputs::variable_count(self.inputs), usize::from(!self.inputs.is_empty()));
        if problem.statistics.approach == Approach::Chaos
            || problem.output().discretisation_error == Some(true)
            || variables > FEW_VARIABLES
            || self.inputs.iter().any(|input| input.whole.is_some())
            || self.grid.space.free_nodes().len() < FEWEST_UNKNOWNS[kind]
        {
            return Vec::new();
        }
        let mut order: Vec<_> = (0..all.len()).filter(|&run| all[run] > 0.0).collect();
        order.sort_by(|&p, &q| all[p].total_cmp(&all[q]));
        let mut stretches = Vec::new();
        while let Some(&top) = order.last() {
            let first = order.partition_point(|&run| !self.may_span([all[run], all[top]]));
            stretches.push(order.split_off(first.min(order.len() - 1)));
        }
        stretches.into_iter().rev().filter(|runs| self.repays(runs.len())).collect()
    }

    pub(super) fn repays(self, runs: usize) -> bool {
        runs >= FEWEST_RUNS[usize::from(!self.inputs.is_empty())]
    }

    fn may_span(self, [low, high]: [f64; 2]) -> bool {
        let (grid, mesh) = (self.grid, self.grid.mesh());
        let [near, far] = mesh.bounding_box();
        let sides = [0, 1, 2].map(|axis| far[axis] - near[axis]);
        let modes = |k: f64| match mesh.dimension() {
            3 => grid.weights.iter().sum::<f64>() * k.powi(3) / (6.0 * PI * PI),
            _ => sides[0] * sides[1] * k * k / (4.0 * PI),
        };
        let across = sides.iter().map(|side| side * side).sum::<f64>().sqrt();
        high <= WIDEST[usize::from(grid.space.pml().is_some())] * low
            && modes(high) - modes(low) + (high - low) * across / PI <= MOST_MODES
            && (grid.problem.incident.is_none() || (high - low) * across <= MOST_PHASE)
    }

    /// Calls `then` with the basis of these runs, unless polynomials in the wavenumber do not follow
    /// the problem, or the basis grows too large.
    pub(super) fn with_band<T>(
        self,
        runs: &[usize],
        monitor: &Monitor<'_>,
        then: impl FnOnce(&Band<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let start = Instant::now();
        let wavenumbers: Vec<_> =
            runs.iter().map(|&run| self.grid.problem.wavenumbers()[run]).collect();
        let axis = Scale([wavenumbers[0], wavenumbers[runs.len() - 1]]);
        let [lowest, middle, highest] =
            [axis.0[0], axis.wavenumber(0.0), axis.0[1]].map(|k| self.media(k));
        let (lowest, middle, highest) = (lowest?, middle?, highest?);
        let layer = assembly::weak_form(&lowest)?;
        let top_form = assembly::weak_form_in_band(&highest, &layer, None)?;
        let form = assembly::weak_form_in_band(&middle, &layer, Some(&top_form))?;
        let top = Nominal { media: &highest, form: &top_form };
        ranges::check(top)?;
        let (top, centre) =
            (Setup::new(top)?, Setup::new(Nominal { media: &middle, form: &form })?);

        monitor.begin(Stage::Factorisation)?;
        let factor = centre.factor(monitor)?;
        monitor.begin(Stage::Assembly)?;
        let families = [inputs::families(self.inputs), vec![Family::Legendre]].concat();
        let compressed = self.compress(
            (&centre, &factor),
            (&families, runs.len()),
            |xi| {
                let (&last, xi) = xi.split_last().expect("the wavenumber is a variable");
                let media = self.media(axis.wavenumber(last))?;
                let form = assembly::weak_form_in_band(&media, &layer, Some(&top_form))?;
                Snapshot::at(Nominal { media: &media, form: &form }, xi)
            },
            monitor,
        )?;
        if compressed.misfit.is_some() {
            return Ok(None);
        }
        let terms = Terms::assemble(centre.nominal, Some(&compressed), &centre.mean, monitor)?;
        let compressed = compressed.without_matrices();

        monitor.begin(Stage::Basis)?;
        let fault = |error| self.grid.fault(error);
        let thetas = polynomial::thetas(&families, &terms.polynomials).map_err(fault)?;
        let stations = Stations::new(top.nominal).map_err(|error| self.grid.fault(error))?;
        let mut reduction = Reduction::new(&middle, &terms, &stations)?;
        let mut grow = |wavenumbers: &[f64], factor: &Factor| {
            // A first try takes a few wavenumbers from all over, and its confirmation takes them all.
            let (mut seeds, mut picks) = (0.., 0..);
            let draw = |confirms: bool| {
                let all = (2 * wavenumbers.len()).clamp(BATCH, 16 * BATCH);
                let count = if confirms { all } else { all.min(2 * BATCH) };
                let pick = |i: usize| match count >= 2 * wavenumbers.len() {
                    true => i % wavenumbers.len(),
                    false => ((GOLDEN * i as f64).fract() * wavenumbers.len() as f64) as usize,
                };
                let mut places =
                    picks.by_ref().flat_map(|i| [axis.variable(wavenumbers[pick(i)]); 2]);
                let mut xi = thetas.basis.sample(count, seeds.next().unwrap_or(0));
                xi.column_mut(families.len() - 1)
                    .iter_mut()
                    .zip(&mut places)
                    .for_each(|(xi, place)| *xi = place);
                thetas.at(xi.view())
            };
            Ok(wavenumbers.is_empty() || reduction.grow(&middle, draw, factor, monitor)?)
        };
        let halfway = 0.5 * (middle.tone.wavenumber + axis.0[1]);
        let (lower, upper) = wavenumbers.split_at(wavenumbers.partition_point(|&k| k < halfway));
        let grown: Result<bool> = grow(lower, &factor);
        drop(factor);
        if !grown? {
            return Ok(None);
        }
        let factor = top.factor(monitor)?;
        if !grow(upper, &factor)? {
            return Ok(None);
        }

        let solve = start.elapsed();
        let measures = self.grid.problem.output().discretisation_error.is_none();
        let (error, warning) =
            if measures { top.measure(&factor, self.cells, monitor)? } else { (None, None) };
        let warnings = warning.into_iter().chain(top.truncation(&factor, monitor)?).collect();
        drop(factor);
        let times = Times { solve, measurement: start.elapsed() - solve, ..Times::default() };
        let survey = Survey { error, warnings, times };
        let (terms, compressed, runs) = (&terms, &compressed, runs.len());
        then(&Band { sweep: self, axis, layer: &layer, terms, compressed, reduction, survey, runs })
            .map(Some)
    }

    /// The terms over the band. They are held to the error that a sample may have, for the spread
    /// that the random inputs cause at the middle.
    fn compress(
        self,
        (centre, factor): (&Setup<'_>, &Factor),
        (families, runs): (&[Family], usize),
        snapshot: impl Fn(&[f64]) -> Result<Snapshot>,
        monitor: &Monitor<'_>,
    ) -> Result<Compressed> {
        let (nominal, mean) = (centre.nominal, (&centre.mean, factor));
        let drawn = Snapshot::at(nominal, &typical(families.len() - 1))?;
        let spread = Compressed::effect(nominal, mean, drawn)?;
        let goal = (reduction::tolerance(nominal.media, spread.max(0.03)), (8 * runs).min(600));
        Compressed::new(nominal, mean, families, goal, snapshot, monitor)
    }

    fn media(&self, wavenumber: f64) -> Result<Media<'_>> {
        Media::new(self.grid, self.inputs, wavenumber)
    }
}

/// A draw that lies one standard deviation from the mean in each variable.
fn typical(variables: usize) -> Vec<f64> {
    (0..variables).map(|m| if m % 2 == 0 { 1.0 } else { -1.0 }).collect()
}

/// The ends of a stretch, and the uniform variable that runs along it. That is linear in the cube root
/// of the wavenumber, so k² is a polynomial in it, and the power laws of porous materials nearly so.
#[derive(Clone, Copy)]
struct Scale([f64; 2]);

impl Scale {
    fn variable(self, wavenumber: f64) -> f64 {
        let [low, high] = self.0.map(f64::cbrt);
        12f64.sqrt() * ((wavenumber.cbrt() - low) / (high - low) - 0.5)
    }

    fn wavenumber(self, variable: f64) -> f64 {
        let [low, high] = self.0.map(f64::cbrt);
        (low + (high - low) * (variable / 12f64.sqrt() + 0.5)).powi(3)
    }
}

/// What the factor at the top of a stretch showed, and where the time went.
struct Survey {
    error: Option<f64>,
    warnings: Vec<Warning>,
    times: Times,
}

/// The basis of a stretch.
pub(crate) struct Band<'a> {
    sweep: Sweep<'a>,
    axis: Scale,
    layer: &'a WeakForm<'a>,
    terms: &'a Terms,
    compressed: &'a Compressed,
    reduction: Reduction<'a>,
    survey: Survey,
    runs: usize,
}

impl Band<'_> {
    /// The run at a wavenumber of the stretch, unless the basis fails its check there.
    pub(crate) fn solve(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Option<Run>> {
        let (start, grid, basis) = (Instant::now(), self.sweep.grid, &self.reduction.basis);
        let media = self.sweep.media(wavenumber)?;
        let mut warnings = setup::doubts(&media)?;
        let form = assembly::weak_form_in_band(&media, self.layer, None)?;
        let xi = typical(media.modes.len());
        let setup = Setup::at(Nominal { media: &media, form: &form }, &xi)?;
        let assembly = start.elapsed();

        let (families, place) = (inputs::families(media.inputs), self.axis.variable(wavenumber));
        let own = self.terms.polynomials.iter().map(|theta| theta.given(families.len(), place));
        let thetas =
            own.collect::<Result<Vec<_>, _>>().and_then(|own| polynomial::thetas(&families, &own));
        let thetas = thetas.map_err(|error| grid.fault(error))?;
        let theta = thetas.at(aview1(&xi).insert_axis(Axis(0)));
        let y = basis.system().solve(theta.view()).map_err(|error| grid.fault(error))?;
        let unknowns = basis.expand(y.view());
        let residual =
            &setup.mean.load.view().insert_axis(Axis(1)) - &setup.mean.matrix * &unknowns;
        let error =
            basis.correction(theta.view(), y.view(), residual.view()).map_err(|e| grid.fault(e))?;
        let tolerance = SLACK * self.reduction.tolerance;
        if error > tolerance {
            tracing::info!("at {} the band's basis is off by {error:.1e}", media.label());
            return Ok(None);
        }

        let (mut run, method) = if families.is_empty() {
            let (size, report) = ((unknowns.nrows(), 1), self.reduction.report(error, tolerance));
            let expansion = (&LowRank::from_dense(unknowns), &Arc::new(system::basis(&media, 0)?));
            (
                Run::new(
                    outputs::expanded(&setup, None, expansion, 0.0, monitor)?,
                    report,
                    size,
                    0.0,
                ),
                "a solve",
            )
        } else {
            let stations = Stations::new(setup.nominal).map_err(|error| grid.fault(error))?;
            (
                self.reduction.sample(
                    (&setup, &stations),
                    Some(self.compressed),
                    thetas,
                    monitor,
                )?,
                "sampling",
            )
        };
        run.choice = format!(
            "{method} in low rank, since {} runs share one basis of {} vectors",
            self.runs,
            basis.rank()
        );
        warnings.extend(
            (monitor.is_late() && !run.warnings.is_empty()).then(|| sampled::time_warning(&media)),
        );
        warnings.append(&mut run.warnings);
        let mut times = Times { assembly, solve: start.elapsed() - assembly, ..Times::default() };
        if wavenumber == self.axis.0[1] {
            (run.discretisation_error, run.factorisations) = (self.survey.error, 2);
            warnings.extend_from_slice(&self.survey.warnings);
            (times.solve, times.measurement) =
                (times.solve + self.survey.times.solve, self.survey.times.measurement);
        }
        times.total = times.assembly + times.solve + times.measurement;
        Ok(Some(Run { warnings, times, ..run }))
    }
}
