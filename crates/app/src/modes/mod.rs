//! `stochelm modes`: the resonances in a band, with their spread.
//!
//! The band is cut into [stretches](stretch), each with one factor. `uq` finds the modes of each and follows them
//! through the samples. [`accuracy`] tells the modes of a PML from the others, and measures what the mesh does to them.

mod accuracy;
mod statistics;
mod stretch;

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use stochelm_formats::Result;
use stochelm_problem::figures::{percent, precise};

use crate::checks::accuracy::refinement::Adapted;
use crate::checks::accuracy::{Comparison, NOTICEABLE};
use crate::checks::{self, budget, ranges};
use crate::input::Problem;
use crate::monitor::{Event, Monitor, Stage};
use crate::report::{Modes, Setting};
use crate::solution::Compliance;
use crate::study::Model;
use crate::warning::Warning;
use crate::wave::grid::Grid;
use crate::wave::meshing::{self, Meshed};
use crate::wave::{Discretisation, inputs, limits};
use stretch::{Findings, Search};

/// The most modes in a band, as Weyl's law estimates them.
const MOST_MODES: f64 = 500.0;
/// Modes are followed up to these ratios beyond the band, and beyond one that is forbidden.
const MARGINS: [f64; 2] = [1.01, 1.1];

/// Does what `stochelm modes` does, without writing: finds every mode in the band of `[modes]`, with its statistics.
///
/// ```
/// let tube = r#"
///     parameters.length = { distribution = "uniform", range = [0.99, 1.01] }
///     mesh = { shape = "rectangle", size = ["length", 0.05] }
///     medium = { density = 1.2, sound_speed = 340 }
///     modes = { from = 100, to = 400 }
/// "#;
/// let found = stochelm::modes(&stochelm::Problem::parse(tube, "tube.toml")?, &Default::default())?;
///
/// // They lie at multiples of c/2L.
/// assert_eq!(found.modes().len(), 2);
/// assert!((found.modes()[1].frequency().mean() - 340.0).abs() < 0.2);
/// # Ok::<(), stochelm::Error>(())
/// ```
///
/// # Errors
/// If the problem is faulty, has no `[modes]`, has too many modes in their band, or has a law with no value at
/// complex frequencies.
pub fn modes(problem: &Problem, monitor: &Monitor<'_>) -> Result<Modes> {
    let (start, limit, (problem, asked)) =
        (Instant::now(), problem.statistics.time_limit, problem.of_modes()?);
    let (problem, monitor) = (Arc::new(problem), &monitor.within(limit));
    let per_hertz = problem.wavenumbers()[1] / asked.band[1];
    let widened = |[low, high]: [f64; 2], ratio: f64| [low / ratio, high * ratio];
    let whole = asked
        .avoid
        .iter()
        .map(|&it| widened(it, MARGINS[1]))
        .fold(widened(asked.band, MARGINS[0]), |p, q| [p[0].min(q[0]), p[1].max(q[1])]);
    let search = Search {
        asked: &asked,
        band: whole.map(|it| it * per_hertz),
        hertz: per_hertz.recip(),
        monitor,
    };
    crate::threads::reserve_buffers()?;
    monitor.begin(Stage::Mesh)?;
    check_count(&problem, &asked)?;

    let Meshed { cells, element, notices } = meshing::mesh(&problem, problem.wavenumbers())?;
    // The search that finds the mesh good enough is the one that counts.
    let passed = RefCell::new(None);
    let compare = |mesh: &Adapted, _, aim| {
        let (on, tails) = discretise(mesh, monitor)?;
        let findings = search.all(&on, aim)?;
        let comparison = Comparison {
            worst: (checks::accuracy::Output::Field, findings.error.unwrap_or(0.0)),
            shares: findings.shares.clone(),
        };
        passed.replace((comparison.worst.1 <= aim).then_some((on, tails, findings)));
        Ok(Some(comparison))
    };
    let mesh = Adapted::new(&problem, cells, element)?.improved(
        &problem.wavenumbers()[1..],
        |_| Ok(Vec::new()),
        &compare,
        monitor,
    )?;
    let (on, tails, findings) = match passed.into_inner() {
        Some(found) => found,
        None => {
            let (on, tails) = discretise(&mesh, monitor)?;
            let findings = search.all(&on, f64::INFINITY)?;
            (on, tails, findings)
        }
    };

    let mut warnings = Vec::from_iter(
        notices
            .into_iter()
            .map(|it| Warning::new("mesh", it))
            .chain(tails)
            .chain(checks::of_mesh(&on)),
    );
    let mut measured = Discretisation::clone(&on);
    measured.mesh_errors.extend(findings.error.map(|it| (f64::MAX, it)));
    warnings.extend(checks::of_run(&measured, &on.media(problem.wavenumbers()[1])?)?);
    warnings.extend(doubts(&findings, monitor));
    monitor.tell(Event::Merged { warnings: &warnings });
    let Findings { mut modes, within, error, factorisations, .. } = findings;
    modes.retain(|it| (asked.band[0]..=asked.band[1]).contains(&it.frequency.mean()));
    modes.sort_by(|p, q| p.frequency.mean().total_cmp(&q.frequency.mean()));
    let (within_limits, yield_error) = match within {
        // No mode comes near, which is as sure as all samples would make it.
        Compliance::Unlimited if !asked.avoid.is_empty() => Some((
            1.0,
            if on.inputs.is_empty() { 0.0 } else { 3.0 / problem.output.samples.max(3) as f64 },
        )),
        other => other.chance().map(|it| (it.value, it.error)),
    }
    .unzip();
    Ok(Modes {
        setting: Setting::of(&Model::on(measured, &[])?),
        band: asked.band,
        avoid: asked.avoid.clone(),
        warnings,
        discretisation_error: error,
        within_limits,
        yield_error,
        factorisations,
        seconds: start.elapsed().as_secs_f64(),
        modes,
        grid: on.grid.clone(),
    })
}

/// Refuses a band with too many modes. A coarse mesh tells that.
fn check_count(problem: &Arc<Problem>, asked: &stochelm_problem::Modes) -> Result<()> {
    let (Meshed { cells, element, .. }, &[low, high]) =
        (meshing::mesh(problem, &[1e-9 * problem.wavenumbers()[0]])?, problem.wavenumbers())
    else {
        return Ok(());
    };
    let grid = Grid::new(problem.clone(), cells, element)?;
    let count = stretch::weyl(&grid, high)? - stretch::weyl(&grid, low)?;
    if count <= MOST_MODES {
        return Ok(());
    }
    Err(asked.place.error(format!("the band holds about {count:.0} modes, and the limit is {MOST_MODES}; lower `to`, or raise `from`{}", grid.millimetre_hint())))
}

/// The problem with its random inputs on a mesh, and the warnings of those whose tails are cut.
fn discretise(
    Adapted { cells, grid, .. }: &Adapted,
    monitor: &Monitor<'_>,
) -> Result<(Arc<Discretisation>, Vec<Warning>)> {
    let on = Discretisation::new(
        cells.clone(),
        grid.clone(),
        inputs::expand(grid, Vec::new(), monitor)?,
    )?;
    if let Some(input) = on.whole_field() {
        return Err(input
            .entry
            .place
            .error("resonances cannot follow a whole field; give it a number of `modes`"));
    }
    limits::check(&grid.problem, grid.size(on.variables.count()))?;
    ranges::cut_tails(on, grid.problem.wavenumbers()).map(|(on, tails)| (on.into(), tails))
}

fn doubts(findings: &Findings, monitor: &Monitor<'_>) -> Vec<Warning> {
    let mesh = findings.error.filter(|&it| it > NOTICEABLE).map(|error| Warning::new("discretisation", format!(
"the mesh moves a frequency by up to {}, or a damping by up to {}; use a finer mesh, or give no `element` and no `spacing` so that the mesh improves itself",
percent(error / accuracy::FREQUENCY_WEIGHT), percent(error))));
    let rough = findings.rough.first().map(|&frequency| match monitor.is_late() { true => budget::time_limit(&format!("{} Hz", precise(frequency))),
false => Warning::new("modes", format!("the statistics of {} modes, such as that at {} Hz, miss the tolerance, since their shapes change too much from sample to sample; narrow the ranges of the parameters",
findings.rough.len(), precise(frequency))), });
    let unknown = findings.unmeasured.as_ref().map(|cause| Warning::new("discretisation", format!("the error of the mesh is unknown, since the problem fails with elements of the next order: {cause}; `discretisation_error = false` under [output] skips this check")));
    mesh.into_iter().chain(unknown).chain(rough).collect()
}
