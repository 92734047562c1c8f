//! One reduced basis for neighbouring wavenumbers. It grows from two factors, near its middle and at its top.

use std::f64::consts::PI;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use stochelm_formats::{Error, Result};
use stochelm_problem::Approach;
use stochelm_uq::{Affine, Band, Goal, Grown, ReducedBasis};

use super::choice::SAMPLED_TOLERANCE;
use super::mean::{Mean, Survey};
use super::{Run, choice, variants};
use crate::checks::accuracy::NOTICEABLE;
use crate::checks::{self, ranges};
use crate::monitor::{Monitor, Stage};
use crate::wave::grid::Grid;
use crate::wave::variant::Variant;
use crate::wave::{Discretisation, Nominal, Separated, Wave};

/// With more modes of fields, a band's basis grows too large.
const MOST_FIELD_MODES: usize = 12;
/// The fewest runs that repay a basis: with nothing random, and otherwise.
const FEWEST_RUNS: [usize; 2] = [8, 4];
/// With more resonances for each run, a factorisation for each is quicker: in the plane, and in space.
const RESONANCES_PER_RUN: [f64; 2] = [1.0, 4.0];
/// The samples with which each run starts.
const FIRST_SAMPLES: usize = 1024;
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

/// The basis of a stretch, as it is stored.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    /// In ascending order.
    pub(crate) wavenumbers: Vec<f64>,
    pub(crate) grown: Grown,
}

pub(crate) struct Stretch {
    wavenumbers: Vec<f64>,
    wave: Arc<Wave>,
    basis: ReducedBasis,
    goal: Goal,
    /// What the highest run reports. A restored stretch has none, and examines no run.
    survey: Option<Survey>,
    /// A lower wavenumber at which the error of the mesh is measured too.
    suspect: Option<f64>,
    /// That of each variant, if one repays.
    variants: Vec<Option<Self>>,
}

impl Stretch {
    /// Whether so many runs between two wavenumbers repay a basis.
    pub(crate) fn repays(on: &Discretisation, runs: usize, ends: [f64; 2]) -> bool {
        let statistics = &on.grid.problem.statistics;
        let suits = match statistics.approach {
            Approach::Chaos => false,
            _ if on.inputs.is_empty() => on.layout.rows.len() >= SMALL_MESH,
            approach => approach == Approach::Sampling || statistics.tolerance >= SAMPLED_TOLERANCE,
        };
        suits
            && runs >= FEWEST_RUNS[usize::from(!on.inputs.is_empty())]
            && resonances(&on.grid, ends)
                <= RESONANCES_PER_RUN[on.grid.mesh().dimension() - 2] * runs as f64
            && on.whole_field().is_none()
            && on.mode_count() <= MOST_FIELD_MODES
    }

    /// Whether one basis may serve from one wavenumber to another.
    pub(super) fn may_span(grid: &Grid, [low, high]: [f64; 2]) -> bool {
        low > 0.0
            && (grid.space.pml().is_none() || high <= WIDEST_FOR_A_LAYER * low)
            && resonances(grid, [low, high]) <= RESONANCES[0]
            && (grid.problem.incident.is_none() || (high - low) * extent(grid).1 <= MOST_PHASE)
    }

    /// The basis for some ascending wavenumbers, unless it or its terms grow too large. One that is
    /// `known` from an earlier job needs no growth.
    pub(crate) fn grow(
        on: &Arc<Discretisation>,
        wavenumbers: Vec<f64>,
        known: Option<&Grown>,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let (start, grid, ends @ [low, high]) = (Instant::now(), &on.grid, ends(&wavenumbers));
        monitor.begin(Stage::Assembly)?;
        let own = Wave::with(on, ends, |wave, top| {
            ranges::check(top)?;
            let Some(mut stretch) = Self::empty(wave, wavenumbers, monitor)? else {
                return Ok(None);
            };
            let (Self { wavenumbers, wave, basis, goal, .. }, mut survey) =
                (&mut stretch, Survey::default());
            survey.times.assembly = start.elapsed();
            let known = known.filter(|it| it.vectors.nrows() == on.layout.rows.len());
            match known {
                Some(grown) => basis.restore(grown),
                None if grid.well_posed(low) > low => basis.include_constant(),
                None => {}
            }
            let grow = |basis: &mut ReducedBasis, runs: &[f64], mean: &Mean<'_>| {
                monitor.begin(Stage::Basis)?;
                basis
                    .grow(&band(runs), &mean.factor, goal, &monitor.at(high))
                    .map_err(|error| grid.failure(high, error))
            };
            let [middle, reach] = FIRST_FACTOR.map(|share| low + share * (high - low));
            let split = if known.is_none() && resonances(grid, ends) > RESONANCES[1] {
                wavenumbers.partition_point(|&k| k < reach) - 1
            } else {
                0
            };
            if split > 0
                && !wave.nominal(middle, |it| {
                    grow(basis, &wavenumbers[..=split], &Mean::new(wave, it, &mut survey, monitor)?)
                })?
            {
                return Ok(None);
            }
            let mut finish = |top: Nominal<'_>| {
                let mean = Mean::new(wave, top, &mut survey, monitor)?;
                if known.is_none() && !grow(basis, &wavenumbers[split..], &mean)? {
                    return Ok(false);
                }
                basis.finish();
                mean.examine(true, &mut survey, monitor).map(|()| true)
            };
            let posed = grid.well_posed(high);
            if !if posed > high { wave.nominal(posed, finish) } else { finish(top) }? {
                return Ok(None);
            }
            let suspect = stretch.suspect(survey.error)?;
            survey.times.total = start.elapsed();
            Ok(Some(Self { survey: Some(survey), suspect, ..stretch }))
        })?;
        own.map(|it| it.with_variants(monitor)).transpose()
    }

    /// Grows the bases of the variants. A fault there is left to their runs.
    fn with_variants(self, monitor: &Monitor<'_>) -> Result<Self> {
        let grow = |variant: &Variant| {
            let own = Vec::from_iter(
                self.wavenumbers.iter().map(|&k| variant.wavenumber(&self.wave.on, k)),
            );
            if !(Self::repays(&variant.on, own.len(), ends(&own))
                && Self::may_span(&variant.on.grid, ends(&own)))
            {
                return Ok(None);
            }
            match Self::grow(&variant.on, own, None, monitor) {
                Err(Error::Input { .. }) => Ok(None),
                other => {
                    Ok(other?.map(|it| if self.survey.is_some() { it } else { it.unexamined() }))
                }
            }
        };
        Ok(Self {
            variants: self.wave.on.variants.iter().map(grow).collect::<Result<_>>()?,
            ..self
        })
    }

    /// A stretch that was grown before.
    pub(super) fn restore(
        on: &Arc<Discretisation>,
        Basis { wavenumbers, grown }: &Basis,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        if grown.vectors.nrows() != on.layout.rows.len() {
            return Ok(None);
        }
        let mut stretch = Wave::with(on, ends(wavenumbers), |wave, _| {
            Self::empty(wave, wavenumbers.clone(), monitor)
        })?;
        if let Some(Self { basis, .. }) = &mut stretch {
            basis.restore(grown);
            basis.finish();
        }
        stretch.map(|it| it.with_variants(monitor)).transpose()
    }

    fn empty(
        wave: Arc<Wave>,
        wavenumbers: Vec<f64>,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let mut goal = wave.on.grid.problem.goal();
        goal.tuning.first_samples = FIRST_SAMPLES;
        let (model, high) = (Arc::new(Separated::new(wave.clone(), true)?), wave.ends[1]);
        let affine = Affine::new(model, &band(&wavenumbers), &goal, &monitor.at(high))
            .map_err(|error| wave.on.grid.failure(high, error))?;
        Ok(affine.map(|affine| Self {
            basis: ReducedBasis::new(affine, &goal),
            wavenumbers,
            wave,
            goal,
            survey: None,
            suspect: None,
            variants: Vec::new(),
        }))
    }

    pub(crate) fn stored(&self) -> Basis {
        Basis { wavenumbers: self.wavenumbers.clone(), grown: self.basis.grown() }
    }

    /// The same stretch, for asking of it rather than reporting on it.
    pub(crate) fn unexamined(self) -> Self {
        Self {
            survey: None,
            variants: self.variants.into_iter().map(|it| it.map(Self::unexamined)).collect(),
            ..self
        }
    }

    /// How many times as much as the wavenumber the mean solution changes there, each relative to itself.
    pub(super) fn sensitivity(&self, wavenumber: f64) -> Result<f64> {
        const STEP: f64 = 1e-5;
        // A table may end where the stretch does.
        let step =
            if wavenumber * (1.0 - STEP) < self.wave.ends[0] && wavenumber < self.wave.ends[1] {
                STEP
            } else {
                -STEP
            };
        let change = self.basis.change([&[wavenumber], &[wavenumber * (1.0 + step)]]);
        Ok(change.map_err(|error| self.wave.on.grid.failure(wavenumber, error))? / STEP)
    }

    /// The run whose mesh is the most likely to need a warning, if the highest with its `error` has none.
    fn suspect(&self, error: Option<f64>) -> Result<Option<f64>> {
        let Some(error) = error.filter(|&it| it <= NOTICEABLE) else { return Ok(None) };
        // The mesh shifts each resonance by a share that grows as the wavenumber to twice the order.
        let power = 2 * self.wave.on.grid.element.order as i32;
        let effect = |&k: &f64| Ok((self.sensitivity(k)?.max(1.0) * k.powi(power), k));
        let effects = self.wavenumbers.par_iter().map(effect).collect::<Result<Vec<_>>>()?;
        let scale = error / effects[effects.len() - 1].0;
        let worst = effects.into_iter().max_by(|p, q| p.0.total_cmp(&q.0));
        Ok(worst.filter(|it| scale * it.0 > NOTICEABLE).map(|it| it.1))
    }

    /// The run at a wavenumber within the stretch, unless the basis does not serve it.
    pub(crate) fn solve(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Option<Run>> {
        let (start, on, problem) = (Instant::now(), &self.wave.on, &self.wave.on.grid.problem);
        let warnings = checks::of_run(on, &on.media(wavenumber)?)?;
        let outcome = self.basis.sample(&[wavenumber], &self.goal, &monitor.at(wavenumber));
        let Some(outcome) = outcome.map_err(|error| on.grid.failure(wavenumber, error))? else {
            return Ok(None);
        };
        let mut run = Run::read(&self.wave, wavenumber, outcome, &self.goal)?;
        run.shares_a_basis = self.wavenumbers.len() > 1;
        let method = if on.inputs.is_empty() { "a solve" } else { "sampling" };
        run.choice = match self.wavenumbers.len() {
            1 => format!(
                "{method} in low rank, since that keeps its digits far below the first resonance"
            ),
            runs => format!(
                "{method} in low rank, since {runs} runs share one basis of {} vectors",
                self.basis.rank()
            ),
        };

        let is_top = wavenumber == self.wave.ends[1];
        let mut survey = self.survey.clone().filter(|_| is_top).unwrap_or_default();
        survey.warnings.splice(..0, warnings);
        let is_asked =
            problem.output.discretisation_error == Some(true) || self.suspect == Some(wavenumber);
        survey.error = on.mesh_error(wavenumber).or(survey.error);
        if self.survey.is_some() && !is_top && is_asked && survey.error.is_none() {
            self.wave.nominal(on.grid.well_posed(wavenumber), |it| {
                Mean::new(&self.wave, it, &mut survey, monitor)?.examine(true, &mut survey, monitor)
            })?;
        }
        survey.times.total += start.elapsed();
        let mut run = run.surveyed(survey, &self.goal, monitor);
        variants::attach(&mut run, on, |number, k| {
            let shared = self.variants[number]
                .as_ref()
                .map(|it| it.solve(k, monitor))
                .transpose()?
                .flatten();
            shared.map_or_else(
                || {
                    choice::solve(
                        &on.variants[number].on,
                        k,
                        is_top && self.survey.is_some(),
                        monitor,
                    )
                },
                Ok,
            )
        })?;
        if run.shares_a_basis && !problem.output.states_samples {
            run.solution.spare_samples(self.goal.tuning.first_samples, self.goal.tolerance)?;
        }
        Ok(Some(run))
    }
}

pub(super) fn ends(wavenumbers: &[f64]) -> [f64; 2] {
    [wavenumbers[0], wavenumbers[wavenumbers.len() - 1]]
}

fn band(wavenumbers: &[f64]) -> Band {
    Band::new(wavenumbers.iter().map(|&k| vec![k]).collect())
}

/// About how many lie between two wavenumbers, by Weyl's law.
pub(super) fn resonances(grid: &Grid, [low, high]: [f64; 2]) -> f64 {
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
