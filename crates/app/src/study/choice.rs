//! Solves one wavenumber, by the method that suits it.
//!
//! Named parameters may enter in any way, and are sampled on a reduced basis. For the modes of fields a
//! chaos comes first, since its first degrees are cheap and show whether it converges. Samples that have
//! no low rank are solved in blocks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stochelm_formats::Result;
use stochelm_problem::Approach;
use stochelm_problem::figures::percent;
use stochelm_uq::blocks::{self, Sampled};
use stochelm_uq::galerkin::{self, Expanded, Solved, Terms};
use stochelm_uq::{self as uq, Affine, Band, Goal, Model as _, Point, ReducedBasis};

use super::factors::Factors;
use super::mean::{Mean, Survey};
use super::{Run, Stretch};
use crate::checks::{self, ranges};
use crate::monitor::{Monitor, Stage};
use crate::solution::Tabled;
use crate::wave::closed_form::ClosedForm;
use crate::wave::outputs::Key;
use crate::wave::outputs::blocks::SampleReader;
use crate::wave::outputs::first_order::FirstOrder;
use crate::wave::response::Response;
use crate::wave::{Discretisation, Separated, Wave, limits, lognormal, whole};

/// Up to so many modes of fields beside named parameters, sampling comes first.
const FEW_MODES: usize = 4;
/// With more modes, samples seldom have a low rank.
const MANY_MODES: usize = 24;
/// With more, the terms of a chaos cost too much to find, unless they have a closed form.
const MOST_EXPANDED_MODES: usize = 64;
/// Few terms follow a lognormal field in every sample only if its exponent has less variance.
const MILD_LOGNORMAL: f64 = 0.25;
/// Sampling takes too long to reach a smaller tolerance, if a chaos can.
pub(super) const SAMPLED_TOLERANCE: f64 = 1e-3;

/// With `measures` the error of the mesh is measured too.
pub(super) fn solve(
    on: &Arc<Discretisation>,
    wavenumber: f64,
    measures: bool,
    factors: &Factors,
    monitor: &Monitor<'_>,
) -> Result<Run> {
    let is_open =
        on.grid.problem.statistics.approach != Approach::Chaos && on.whole_field().is_none();
    if is_open
        && on.grid.well_posed(wavenumber) > wavenumber
        && let Some(stretch) =
            Stretch::grow(std::slice::from_ref(on), &[wavenumber], None, measures, monitor)?
        && let Some(run) = stretch.solve(0, wavenumber, monitor)?
    {
        return Ok(run);
    }
    let start = Instant::now();
    monitor.begin(Stage::Assembly)?;
    Wave::with(on, [wavenumber; 2], |wave, nominal| {
        let mut survey =
            Survey { warnings: checks::of_run(on, nominal.media)?, ..Survey::default() };
        ranges::check(nominal)?;
        survey.times.assembly = start.elapsed();
        let mean = Mean::new(&wave, nominal, factors, &mut survey, monitor)?;
        mean.examine(measures, &mut survey, monitor)?;
        monitor.begin(Stage::Solve)?;
        let (goal, swept) = (on.grid.problem.goal(), [wavenumber]);
        let mut choice = Choice {
            wave,
            mean,
            factors,
            swept,
            goal,
            monitor,
            affine: None,
            assembly: Duration::ZERO,
        };
        let run = choice.best().map_err(|error| on.grid.failure(wavenumber, error))?;
        survey.times.assembly += choice.assembly;
        survey.times.total = start.elapsed();
        Ok(run.surveyed(survey, &choice.goal, monitor))
    })
}

/// The terms of a model at one wavenumber, unless they are too many.
pub(super) fn affine(
    wave: &Arc<Wave>,
    wavenumber: f64,
    goal: &Goal,
    monitor: &Monitor<'_>,
) -> uq::Result<Option<Affine>> {
    let model = Arc::new(Separated::new(wave.clone(), false)?);
    Affine::new(model, &Band::new(vec![vec![wavenumber]]), goal, &monitor.at(wavenumber))
}

struct Choice<'a> {
    wave: Arc<Wave>,
    mean: Mean<'a>,
    factors: &'a Factors,
    swept: [f64; 1],
    goal: Goal,
    monitor: &'a Monitor<'a>,
    /// The terms that a chaos has left for sampling.
    affine: Option<Affine>,
    assembly: Duration,
}

impl Choice<'_> {
    fn best(&mut self) -> uq::Result<Run> {
        let on = self.mean.nominal.on;
        let (modes, tolerance) = (on.mode_count(), self.goal.tolerance);
        let approach = if on.variables.count() == 0 {
            Approach::Chaos
        } else {
            on.grid.problem.statistics.approach
        };
        if let Some(input) = on.whole_field() {
            return self.in_blocks(&format!("{:?} is a whole field", input.name()));
        }
        let needs_tails = !on.has_closed_form() || on.grid.problem.output.request.has_limits();
        match approach {
            Approach::Chaos => Ok(self.chaos()?.ok_or(super::system::TOO_MANY_TERMS)?.0),
            _ if modes > MOST_EXPANDED_MODES && !on.has_closed_form() => {
                self.in_blocks(&format!("the fields have {modes} modes"))
            }
            Approach::Sampling => self.sampling("[statistics] asks for sampling"),
            Approach::Auto if !on.variables.ties().is_empty() => {
                self.sampling("parameters are correlated or have samples")
            }
            Approach::Auto
                if needs_tails && modes <= FEW_MODES && tolerance >= SAMPLED_TOLERANCE =>
            {
                self.sampling("that follows parameters to the ends of their ranges")
            }
            Approach::Auto => match self.chaos()? {
                Some((chaos, Some(doubt))) if !self.monitor.is_late() => {
                    let sampled = self.sampling(&doubt)?;
                    let bar = chaos.variance_error().unwrap_or(1.0).max(tolerance);
                    let overflows = || !sampled.solution.variance().sum().is_finite();
                    let is_worse = sampled.variance_error > bar || bar >= 1.0 && overflows();
                    Ok(if is_worse { chaos } else { sampled })
                }
                Some((chaos, _)) => Ok(chaos),
                None => self.in_blocks("the problem has too many terms"),
            },
        }
    }

    fn affine(&mut self) -> uq::Result<Option<Affine>> {
        let start = Instant::now();
        let found = self.affine.take().map_or_else(
            || affine(&self.wave, self.swept[0], &self.goal, self.monitor),
            |it| Ok(Some(it)),
        );
        self.assembly += start.elapsed();
        found
    }

    /// The solved Galerkin system, unless its terms are too many.
    fn galerkin(&mut self) -> uq::Result<Option<Solved>> {
        super::system::check_independent(self.mean.nominal.on)?;
        let has_closed_form = self.mean.nominal.on.has_closed_form();
        let affine = if has_closed_form { None } else { self.affine()? };
        let Self { wave, mean, swept, goal, monitor, .. } = &*self;
        let control = &monitor.at(swept[0]);
        let solve = |terms: &dyn Terms, factor| {
            galerkin::Run { model: &**wave, swept, terms, factor, goal, control }.solve()
        };
        if has_closed_form {
            let terms = ClosedForm::new(mean.nominal, &mean.system);
            let solved = solve(&terms, &mean.factor)?;
            self.assembly += terms.assembly_time();
            return Ok(Some(solved));
        }
        let Some(affine) = affine else { return Ok(None) };
        // At ξ = 0 a parameter has its median, which need not be its mean.
        let origin = Point { swept, xi: &wave.variables().origin() };
        let first = wave.system(origin)?;
        let own = (first.matrix != mean.system.matrix)
            .then(|| {
                self.factors.of(
                    &wave.on.grid,
                    "a sample of the medium",
                    swept[0],
                    &first.matrix,
                    monitor,
                )
            })
            .transpose()?;
        let mut solved = solve(
            &Expanded::new(&affine, swept, &first, goal, control)?,
            own.as_ref().map_or(&mean.factor, |it| &it.0),
        )?;
        solved.outcome.factorisations += usize::from(own.is_some_and(|it| it.1));
        self.affine = Some(affine);
        Ok(Some(solved))
    }

    /// The best chaos, and why it will not do if sampling may step in.
    fn chaos(&mut self) -> uq::Result<Option<(Run, Option<String>)>> {
        let Some(Solved { outcome, suffices, misses_levels, is_slow, decay }) = self.galerkin()?
        else {
            return Ok(None);
        };
        let (on, misfit) = (self.mean.nominal.on, outcome.budget.terms);
        let mut run = Run::read(&self.wave, self.swept[0], outcome, &self.goal)?;
        let (degree, error) = (run.degree(), percent(run.variance_error));
        let is_chosen =
            on.grid.problem.statistics.approach == Approach::Auto && on.variables.count() > 0;
        let doubt = if !is_chosen {
            None
        } else if !run.converged() {
            Some("the Galerkin system of the chaos did not converge".into())
        } else if misfit > self.goal.tolerance {
            Some("polynomials do not follow the problem's dependence on its parameters".into())
        } else if !suffices {
            let cause = if is_slow {
                "decays slowly, as near a resonance,"
            } else {
                "needs too many terms,"
            };
            Some(format!("the chaos {cause} and is {error} off at degree {degree}"))
        } else if misses_levels {
            Some(format!(
                "mostly the phase varies, and at degree {degree} the chaos misses the levels"
            ))
        } else {
            let name = run.solution.unsettled_quantity(decay)?;
            name.map(|name| format!("at degree {degree} the chaos misses the spread of `{name}`"))
        };
        run.choice = match (on.variables.count(), is_chosen, &doubt) {
            (0, ..) => "a direct solve, since nothing is random".into(),
            (_, false, _) => "chaos, as the problem asks".into(),
            (.., None) => format!("chaos, since it meets the tolerance at degree {degree}"),
            (.., Some(_)) => "chaos, since sampling gave nothing better".into(),
        };
        run.is_doubted = doubt.is_some();
        Ok(Some((run, doubt)))
    }

    fn sampling(&mut self, reason: &str) -> uq::Result<Run> {
        let (modes, wavenumber) = (self.mean.nominal.on.mode_count(), self.swept[0]);
        if modes > MANY_MODES {
            return self.in_blocks(&format!("{reason}, and there are {modes} modes"));
        }
        if modes > FEW_MODES
            && lognormal::exponent_variance(self.mean.nominal.media) > MILD_LOGNORMAL
        {
            return self.in_blocks(&format!("{reason}, and a lognormal field is strong"));
        }
        if let Some(affine) = self.affine()? {
            let (mut basis, control) =
                (ReducedBasis::new(affine, &self.goal), &self.monitor.at(wavenumber));
            self.monitor.begin(Stage::Basis)?;
            let is_grown = basis.grow(
                &Band::new(vec![self.swept.into()]),
                &self.mean.factor,
                &self.goal,
                control,
            )?;
            basis.finish();
            self.monitor.begin(Stage::Sampling)?;
            if is_grown && let Some(outcome) = basis.sample(&self.swept, &self.goal, control)? {
                let run = Run::read(&self.wave, wavenumber, outcome, &self.goal)?;
                return Ok(Run { choice: format!("sampling in low rank, since {reason}"), ..run });
            }
        }
        self.in_blocks(&format!("{reason}, and the samples have no low rank"))
    }

    fn in_blocks(&mut self, reason: &str) -> uq::Result<Run> {
        self.affine = None;
        let (Self { wave, swept, goal, monitor, .. }, Mean { nominal, outputs, system, factor }) =
            (&*self, &self.mean);
        monitor.begin(Stage::Sampling)?;
        let (grid, reader) = (&wave.on.grid, SampleReader::new(wave, *nominal, outputs, system)?);
        let first_order = FirstOrder {
            reader: &reader,
            response: Response::new(*nominal, factor, system.load.view())?,
        };
        let bytes = grid.symbolic(&system.matrix, &monitor.cancel)?.peak_bytes();
        let block = limits::room_for_samples(grid.size(0), bytes).min(whole::RECENT / 2);
        let run = blocks::Run {
            model: &**wave,
            swept,
            mean: system,
            factor,
            block,
            linearisation: Some(&first_order),
        };
        let Sampled { outcome, more, outputs: table } =
            run.sample(&reader, goal, &monitor.at(swept[0]))?;
        let keyed = reader.keys().map(|(key, rows)| (key, table.select(&Vec::from_iter(rows))));
        let keyed = keyed.chain((more.count() > 0).then_some((Key::Pattern, more)));
        let mut run = Run::new(wave, swept[0], outcome, keyed.collect(), goal)?;
        run.solution.tabled = Some(Tabled {
            places: grid.probes.iter().map(|it| it.position).collect(),
            probes: table.select(&Vec::from_iter(0..grid.probes.len())),
            moves: grid.problem.moves(),
        });
        Ok(Run { choice: format!("sampling in blocks, since {reason}"), ..run })
    }
}
