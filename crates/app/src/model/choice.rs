//! Solves one wavenumber, by the method that suits it.
//!
//! A chaos comes first where it has a chance, since its first degrees are cheap and show whether it
//! converges. Sampling follows where it does not: in low rank if there is one, and else in blocks.

use std::time::Instant;

use stochelm_fem::ShapeMesh;
use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::compression::Compressed;
use super::degree::{POOR_LEVEL, Search};
use super::media::Media;
use super::realisation::Nominal;
use super::run::{Run, Times};
use super::setup::{self, Setup};
use super::stations::Stations;
use super::{assembly, blocks, lognormal, outputs, ranges, reduction, sampled};
use crate::figures::percent;
use crate::monitor::{Monitor, Stage};
use crate::problem::Approach;

/// With more variables, samples seldom have a low rank, and the terms cost too much to find.
const FEW_VARIABLES: usize = 24;
/// Polynomials follow a lognormal factor in every sample only if its exponent has less variance.
const MILD_LOGNORMAL: f64 = 0.25;

pub(super) fn solve(media: &Media<'_>, cells: &ShapeMesh, monitor: &Monitor<'_>) -> Result<Run> {
    let start = Instant::now();
    let mut warnings = setup::doubts(media)?;
    let form = assembly::weak_form(media)?;
    let nominal = Nominal { media, form: &form };
    ranges::check(nominal)?;
    let setup = Setup::new(nominal)?;
    let assembly = start.elapsed();

    monitor.begin(Stage::Factorisation)?;
    let factor = setup.factor(monitor)?;
    let factorisation = start.elapsed() - assembly;

    let measures = media.grid.problem.measures_at(media.tone.wavenumber) && !monitor.is_late();
    let (error, warning) =
        if measures { setup.measure(&factor, cells, monitor)? } else { (None, None) };
    warnings.extend(warning);
    let measurement = start.elapsed() - assembly - factorisation;

    monitor.begin(Stage::Solve)?;
    warnings.extend(setup.truncation(&factor, monitor)?);
    let times =
        Times { assembly, factorisation, measurement, solve: factorisation, ..Times::default() };
    let stations =
        Stations::new(nominal, setup.ring.as_ref()).map_err(|error| media.grid.fault(error))?;
    let mut choice = Choice { setup: &setup, stations: &stations, factor: &factor, monitor, times };
    let mut run = choice.best()?;
    warnings.append(&mut run.warnings);
    let is_cut_short =
        !run.converged() || run.variance_error > media.grid.problem.statistics.tolerance;
    warnings.extend((monitor.is_late() && is_cut_short).then(|| sampled::time_warning(media)));
    let times = Times { total: start.elapsed(), ..choice.times };
    Ok(Run {
        discretisation_error: error,
        factorisations: run.factorisations + 1,
        warnings,
        times,
        ..run
    })
}

struct Choice<'a> {
    setup: &'a Setup<'a>,
    stations: &'a Stations,
    factor: &'a Factor,
    monitor: &'a Monitor<'a>,
    times: Times,
}

impl Choice<'_> {
    fn best(&mut self) -> Result<Run> {
        let (nominal, media) = (self.setup.nominal, self.setup.nominal.media);
        let (variables, tolerance) = (media.modes.len(), media.grid.problem.statistics.tolerance);
        let approach =
            if variables == 0 { Approach::Chaos } else { media.grid.problem.statistics.approach };
        if let Some(input) = media.inputs.iter().find(|input| input.whole.is_some()) {
            return self.in_blocks(&format!("{:?} is a whole field", input.name()));
        }
        if approach != Approach::Chaos && variables > FEW_VARIABLES && nominal.needs_compression() {
            return self.in_blocks(&format!("the parameters have {variables} variables"));
        }
        let start = Instant::now();
        let compressed =
            Compressed::if_needed(nominal, (&self.setup.mean, self.factor), self.monitor)?;
        let compressed = compressed.as_ref();
        self.times.assembly += start.elapsed();
        match approach {
            Approach::Chaos => Ok(self.chaos(compressed)?.0),
            _ if compressed.is_some_and(|it| it.is_poor(tolerance)) => self
                .in_blocks("polynomials do not follow the problem's dependence on its parameters"),
            Approach::Sampling => self.sampling(compressed, "[statistics] asks for sampling"),
            Approach::Auto => match self.chaos(compressed)? {
                (chaos, Some(doubt)) if !self.monitor.is_late() => {
                    let sampled = self.sampling(compressed, &doubt)?;
                    let bar = chaos.variance_error().unwrap_or(1.0).max(tolerance);
                    Ok(if sampled.variance_error <= bar { sampled } else { chaos })
                }
                (chaos, _) => Ok(chaos),
            },
        }
    }

    /// The best chaos, and why it will not do if sampling may step in.
    fn chaos(&mut self, compressed: Option<&Compressed>) -> Result<(Run, Option<String>)> {
        let Self { setup, stations, factor, monitor, .. } = *self;
        let (media, problem) = (setup.nominal.media, &setup.nominal.media.grid.problem);
        let (best, warning) =
            Search { setup, stations, compressed, factor, monitor, times: &mut self.times }
                .run()?;
        media.grid.release_memory();
        let (estimate, degree, is_slow) = (best.estimate, best.basis.degree(), best.is_slow());
        let size = (best.unknowns.shape().0, best.unknowns.rank());
        let solution = outputs::expanded(
            &setup.reader(),
            compressed,
            (best.unknowns, &best.basis),
            estimate.noise,
            monitor,
        )?;

        let is_chosen = problem.statistics.approach == Approach::Auto && !media.modes.is_empty();
        let error = percent(estimate.variance.min(1.0));
        let doubt = if !is_chosen {
            None
        } else if !best.report.converged() {
            Some("the Galerkin system of the chaos did not converge".into())
        } else if !estimate.suffices(problem.statistics.tolerance) {
            let cause = if is_slow {
                "decays slowly, as near a resonance,"
            } else {
                "needs too many terms,"
            };
            Some(format!("the chaos {cause} and is {error} off at degree {degree}"))
        } else if estimate.level > POOR_LEVEL {
            Some(format!(
                "mostly the phase varies, and at degree {degree} the chaos misses the levels"
            ))
        } else {
            let name = solution.unsettled_quantity(problem, estimate.decay)?;
            name.map(|name| format!("at degree {degree} the chaos misses the spread of `{name}`"))
        };
        let mut run = Run::new(solution, best.report, size, estimate.variance);
        compressed.inspect(|it| it.charge(media, &mut run));
        run.warnings.extend(warning);
        run.choice = match (media.modes.is_empty(), is_chosen, &doubt) {
            (true, ..) => "a direct solve, since nothing is random".into(),
            (_, false, _) => "chaos, as the problem asks".into(),
            (.., None) => format!("chaos, since it meets the tolerance at degree {degree}"),
            (.., Some(_)) => "chaos, since sampling gave nothing better".into(),
        };
        Ok((run, doubt))
    }

    fn sampling(&mut self, compressed: Option<&Compressed>, reason: &str) -> Result<Run> {
        let media = self.setup.nominal.media;
        if media.modes.len() > FEW_VARIABLES {
            return self
                .in_blocks(&format!("{reason}, and there are {} variables", media.modes.len()));
        }
        if compressed.is_none() && lognormal::exponent_variance(media) > MILD_LOGNORMAL {
            return self.in_blocks(&format!("{reason}, and a lognormal field is strong"));
        }
        let start = Instant::now();
        let run =
            reduction::solve(self.setup, compressed, (self.stations, self.factor), self.monitor)?;
        self.times.solve += start.elapsed();
        match run {
            Some(mut run) => {
                compressed.inspect(|it| it.charge(media, &mut run));
                Ok(Run { choice: format!("sampling in low rank, since {reason}"), ..run })
            }
            None => self.in_blocks(&format!("{reason}, and the samples have no low rank")),
        }
    }

    fn in_blocks(&mut self, reason: &str) -> Result<Run> {
        let start = Instant::now();
        let run = blocks::solve(self.setup, (self.stations, self.factor), self.monitor)?;
        self.times.solve += start.elapsed();
        Ok(Run { choice: format!("sampling in blocks, since {reason}"), ..run })
    }
}
