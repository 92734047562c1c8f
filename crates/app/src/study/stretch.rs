//! One reduced basis for neighbouring wavenumbers, and for the loads of one matrix. It grows from two factors, near its middle and at its top.

use std::f64::consts::PI;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use stochelm_formats::Result;
use stochelm_problem::Approach;
use stochelm_uq::{Affine, Band, Goal, Grown, ReducedBasis};

use super::Run;
use super::choice::SAMPLED_TOLERANCE;
use super::factors::Factors;
use super::mean::{Mean, Survey};
use crate::checks::accuracy::NOTICEABLE;
use crate::checks::{self, ranges};
use crate::monitor::{Monitor, Stage};
use crate::wave::grid::Grid;
use crate::wave::{Discretisation, Nominal, Separated, Wave};

/// With more modes of fields, a band's basis grows too large.
const MOST_FIELD_MODES: usize = 12;
/// The fewest runs that repay a basis: with nothing random, and otherwise.
const FEWEST_RUNS: [usize; 2] = [8, 4];
/// The fewest loads at one wavenumber that do.
const FEWEST_LOADS: [usize; 2] = [8, 2];
/// With more resonances for each run, a factorisation for each is quicker: in the plane, and in space.
const RESONANCES_PER_RUN: [f64; 2] = [1.0, 4.0];
/// The samples with which each run starts.
pub(super) const FIRST_SAMPLES: usize = 1024;
/// With fewer unknowns a factorisation costs less than what a run does besides.
const SMALL_MESH: usize = 2000;
/// The largest ratio of two wavenumbers that one PML serves.
const WIDEST_FOR_A_LAYER: f64 = 1.5;
/// The most resonances in a stretch, and those for which one factor will do.
const RESONANCES: [f64; 2] = [60.0, 3.0];
/// The most by which the phase of an incident wave across the mesh may change within a stretch.
const MOST_PHASE: f64 = 10.0;
/// How far up a stretch its first factor lies, and how far that serves.
const FIRST_FACTOR: [f64; 2] = [0.4, 0.7];

pub(crate) struct Stretch {
    /// In ascending order.
    pub(super) wavenumbers: Vec<f64>,
    /// The model under each load.
    waves: Vec<Arc<Wave>>,
    basis: ReducedBasis,
    /// The vectors that grew from the first factor, and the highest wavenumber that they serve.
    lower: Option<(ReducedBasis, f64)>,
    goal: Goal,
    /// What the highest run of the first load reports. A restored stretch has none, and examines no run.
    survey: Option<Survey>,
    /// A lower wavenumber at which the error of the mesh is measured too.
    suspect: Option<f64>,
}

impl Stretch {
    /// Whether so many runs between two wavenumbers repay a basis.
    pub(crate) fn repays(on: &Discretisation, runs: usize, ends: [f64; 2]) -> bool {
        suits(on)
            && runs >= FEWEST_RUNS[usize::from(!on.inputs.is_empty())]
            && resonances(&on.grid, ends)
                <= RESONANCES_PER_RUN[on.grid.mesh().dimension() - 2] * runs as f64
    }

    /// Whether so many loads at one wavenumber do.
    pub(super) fn repays_loads(on: &Discretisation, loads: usize) -> bool {
        suits(on) && loads >= FEWEST_LOADS[usize::from(!on.inputs.is_empty())]
    }

    /// Whether one basis may serve from one wavenumber to another.
    pub(super) fn may_span(grid: &Grid, [low, high]: [f64; 2]) -> bool {
        low > 0.0
            && (grid.space.pml().is_none() || high <= WIDEST_FOR_A_LAYER * low)
            && resonances(grid, [low, high]) <= RESONANCES[0]
            && (grid.problem.incident.is_none() || (high - low) * extent(grid).1 <= MOST_PHASE)
    }

    /// The basis for some ascending wavenumbers and some loads, unless it or its terms grow too large. One that is
    /// `known` from an earlier job needs no growth. With `measures` the error of the mesh is measured too.
    pub(super) fn grow(
        loads: &[Arc<Discretisation>],
        wavenumbers: &[f64],
        known: Option<&Grown>,
        measures: bool,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let (start, on, ends @ [low, high]) = (Instant::now(), &loads[0], ends(wavenumbers));
        let grid = &on.grid;
        monitor.begin(Stage::Assembly)?;
        Wave::with(on, ends, |wave, top| {
            ranges::check(top)?;
            let Some(mut stretch) = Self::empty(wave.clone(), loads, wavenumbers, monitor)? else {
                return Ok(None);
            };
            let (Self { basis, goal, .. }, mut survey) = (&mut stretch, Survey::default());
            survey.times.assembly = start.elapsed();
            let known = known.filter(|it| it.vectors.nrows() == on.layout.rows.len());
            match known {
                Some(grown) => basis.restore(grown),
                None if grid.well_posed(low) > low => basis.include_constant(),
                None => {}
            }
            let factors = &Factors::default();
            let grow = |basis: &mut ReducedBasis, runs: &[f64], mean: &Mean<'_>| {
                monitor.begin(Stage::Basis)?;
                basis
                    .grow(&band(runs, loads.len()), &mean.factor, goal, &monitor.at(high))
                    .map_err(|error| grid.failure(high, error))
            };
            let middle = low + FIRST_FACTOR[0] * (high - low);
            let split = if known.is_none() { split(grid, wavenumbers) } else { 0 };
            if split > 0
                && !wave.nominal(middle, |it| {
                    grow(
                        basis,
                        &wavenumbers[..=split],
                        &Mean::new(&wave, it, factors, &mut survey, monitor)?.without_matrix(),
                    )
                })?
            {
                return Ok(None);
            }
            let mut finish = |top: Nominal<'_>| {
                let mean = Mean::new(&wave, top, factors, &mut survey, monitor)?.without_matrix();
                if known.is_none() && !grow(basis, &wavenumbers[split..], &mean)? {
                    return Ok(false);
                }
                basis.finish();
                mean.examine(measures, &mut survey, monitor).map(|()| true)
            };
            let posed = grid.well_posed(high);
            if !if posed > high { wave.nominal(posed, finish) } else { finish(top) }? {
                return Ok(None);
            }
            let stretch = stretch.in_stages();
            let suspect = stretch.suspect(survey.error)?;
            survey.times.total = start.elapsed();
            Ok(Some(Self { survey: Some(survey), suspect, ..stretch }))
        })
    }

    /// A stretch that was grown before.
    pub(super) fn restore(
        loads: &[Arc<Discretisation>],
        wavenumbers: &[f64],
        grown: &Grown,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        if grown.vectors.nrows() != loads[0].layout.rows.len() {
            return Ok(None);
        }
        let mut stretch = Wave::with(&loads[0], ends(wavenumbers), |wave, _| {
            Self::empty(wave, loads, wavenumbers, monitor)
        })?;
        if let Some(Self { basis, .. }) = &mut stretch {
            basis.restore(grown);
            basis.finish();
        }
        Ok(stretch.map(Self::in_stages))
    }

    fn in_stages(self) -> Self {
        let reach = self.wavenumbers[split(&self.waves[0].on.grid, &self.wavenumbers)];
        Self { lower: self.basis.first_stage().map(|it| (it, reach)), ..self }
    }

    /// The fewest vectors that serve a wavenumber.
    fn basis_at(&self, wavenumber: f64) -> &ReducedBasis {
        self.lower.as_ref().filter(|it| wavenumber <= it.1).map_or(&self.basis, |it| &it.0)
    }

    /// `first` is the model under the first load.
    fn empty(
        first: Arc<Wave>,
        loads: &[Arc<Discretisation>],
        wavenumbers: &[f64],
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let (grid, ends @ [_, high]) = (&loads[0].grid, first.ends);
        let mut goal = grid.problem.goal();
        goal.tuning.first_samples = FIRST_SAMPLES;
        let others = Vec::from_par_iter(
            loads[1..].par_iter().map(|on| Wave::with(on, ends, |wave, _| Ok(wave))),
        );
        let waves = [Ok(first)].into_iter().chain(others).collect::<Result<Vec<_>>>()?;
        let model = Arc::new(Separated::of_loads(waves.clone(), true)?);
        let affine = Affine::new(model, &band(wavenumbers, loads.len()), &goal, &monitor.at(high))
            .map_err(|error| grid.failure(high, error))?;
        Ok(affine.map(|affine| Self {
            basis: ReducedBasis::new(affine, &goal),
            lower: None,
            wavenumbers: wavenumbers.into(),
            waves,
            goal,
            survey: None,
            suspect: None,
        }))
    }

    pub(super) fn grown(&self) -> Grown {
        self.basis.grown()
    }

    /// The same stretch, for asking of it rather than reporting on it.
    pub(super) fn unexamined(self) -> Self {
        Self { survey: None, ..self }
    }

    /// How many times as much as the wavenumber the mean solution changes there, each relative to itself.
    pub(super) fn sensitivity(&self, wavenumber: f64) -> Result<f64> {
        const STEP: f64 = 1e-5;
        // A table may end where the stretch does.
        let step = if wavenumber * (1.0 - STEP) < self.waves[0].ends[0]
            && wavenumber < self.waves[0].ends[1]
        {
            STEP
        } else {
            -STEP
        };
        let [here, there] = [1.0, 1.0 + step].map(|it| swept(it * wavenumber, 0, self.waves.len()));
        let change = self.basis_at(wavenumber).change([&here, &there]);
        Ok(change.map_err(|error| self.waves[0].on.grid.failure(wavenumber, error))? / STEP)
    }

    /// The run whose mesh is the most likely to need a warning, if the highest with its `error` has none.
    fn suspect(&self, error: Option<f64>) -> Result<Option<f64>> {
        let Some(error) = error.filter(|&it| it <= NOTICEABLE) else { return Ok(None) };
        // The mesh shifts each resonance by a share that grows as the wavenumber to twice the order.
        let power = 2 * self.waves[0].on.grid.element.order as i32;
        let effect = |&k: &f64| Ok((self.sensitivity(k)?.max(1.0) * k.powi(power), k));
        let effects = self.wavenumbers.par_iter().map(effect).collect::<Result<Vec<_>>>()?;
        let scale = error / effects[effects.len() - 1].0;
        let worst = effects.into_iter().max_by(|p, q| p.0.total_cmp(&q.0));
        Ok(worst.filter(|it| scale * it.0 > NOTICEABLE).map(|it| it.1))
    }

    /// The run under the load with this number, at a wavenumber within the stretch, unless the basis does not serve it.
    pub(super) fn solve(
        &self,
        load: usize,
        wavenumber: f64,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Run>> {
        let (start, wave) = (Instant::now(), &self.waves[load]);
        let (on, problem) = (&wave.on, &wave.on.grid.problem);
        let warnings = checks::of_run(on, &on.media(wavenumber)?)?;
        let outcome = self.basis_at(wavenumber).sample(
            &swept(wavenumber, load, self.waves.len()),
            &self.goal,
            &monitor.at(wavenumber),
        );
        let Some(outcome) = outcome.map_err(|error| on.grid.failure(wavenumber, error))? else {
            return Ok(None);
        };
        let mut run = Run::read(wave, wavenumber, outcome, &self.goal)?;
        run.shares_a_basis = self.wavenumbers.len() > 1;
        let (method, rank) =
            (if on.inputs.is_empty() { "a solve" } else { "sampling" }, self.basis.rank());
        run.choice = match (self.wavenumbers.len(), self.waves.len()) {
            (1, 1) => format!(
                "{method} in low rank, since that keeps its digits far below the first resonance"
            ),
            (1, loads) => format!(
                "{method} in low rank, since {loads} loads share one basis of {rank} vectors"
            ),
            (runs, _) => {
                format!("{method} in low rank, since {runs} runs share one basis of {rank} vectors")
            }
        };

        let is_top = wavenumber == wave.ends[1] && load == 0;
        let mut survey = self.survey.clone().filter(|_| is_top).unwrap_or_default();
        survey.warnings.splice(..0, warnings);
        let is_asked = problem.output.discretisation_error == Some(true)
            || self.suspect == Some(wavenumber) && load == 0;
        survey.error = on.mesh_error(wavenumber).or(survey.error);
        if self.survey.is_some() && !is_top && is_asked && survey.error.is_none() {
            wave.nominal(on.grid.well_posed(wavenumber), |it| {
                Mean::new(wave, it, &Factors::default(), &mut survey, monitor)?.examine(
                    true,
                    &mut survey,
                    monitor,
                )
            })?;
        }
        survey.times.total += start.elapsed();
        Ok(Some(run.surveyed(survey, &self.goal, monitor)))
    }
}

/// Whether a reduced basis is the method for a problem that has runs enough.
fn suits(on: &Discretisation) -> bool {
    let statistics = &on.grid.problem.statistics;
    let is_allowed = match statistics.approach {
        Approach::Chaos => false,
        _ if on.inputs.is_empty() => on.layout.rows.len() >= SMALL_MESH,
        approach => {
            approach == Approach::Sampling
                || !on.variables.ties().is_empty()
                || statistics.tolerance >= SAMPLED_TOLERANCE
        }
    };
    is_allowed && on.whole_field().is_none() && on.mode_count() <= MOST_FIELD_MODES
}

/// The index of the last wavenumber that the first factor serves, or 0 if one factor will do.
fn split(grid: &Grid, wavenumbers: &[f64]) -> usize {
    let ends @ [low, high] = ends(wavenumbers);
    if resonances(grid, ends) <= RESONANCES[1] {
        return 0;
    }
    wavenumbers.partition_point(|&k| k < low + FIRST_FACTOR[1] * (high - low)) - 1
}

pub(super) fn ends(wavenumbers: &[f64]) -> [f64; 2] {
    [wavenumbers[0], wavenumbers[wavenumbers.len() - 1]]
}

/// The swept inputs under one of so many `loads`.
fn swept(wavenumber: f64, load: usize, loads: usize) -> Vec<f64> {
    if loads > 1 { vec![wavenumber, wavenumber, load as f64] } else { vec![wavenumber] }
}

fn band(wavenumbers: &[f64], loads: usize) -> Band {
    Band::new(
        (0..loads)
            .flat_map(|load| wavenumbers.iter().map(move |&k| swept(k, load, loads)))
            .collect(),
    )
}

/// About how many lie between two wavenumbers, by Weyl's law.
pub(crate) fn resonances(grid: &Grid, [low, high]: [f64; 2]) -> f64 {
    let (sides, across) = extent(grid);
    let modes = |k: f64| match grid.mesh().dimension() {
        3 => grid.weights.iter().sum::<f64>() * k.powi(3) / (6.0 * PI * PI),
        _ => sides[0] * sides[1] * k * k / (4.0 * PI),
    };
    modes(high) - modes(low) + (high - low) * across / PI
}

/// The sides of the box around the mesh, and its diagonal.
fn extent(grid: &Grid) -> ([f64; 3], f64) {
    (grid.sides, grid.sides.iter().map(|side| side * side).sum::<f64>().sqrt())
}
