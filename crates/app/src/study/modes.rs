//! The number of modes of a field, where the problem leaves it open.
//!
//! An echo comes from detail of half a wavelength, which holds little of a field's variance. So modes are
//! added until those that are left out carry less than the tolerance of any output's variance.

use ndarray::{Array1, Array2, Axis, s};
use stochelm_fem::WeakForm;
use stochelm_formats::Result;
use stochelm_problem::{Source, Statement, Truncation};
use stochelm_uq::{self as uq, Functional};

use super::factors::Factors;
use super::mean::{Mean, Survey};
use crate::checks::truncation::{self, Losses};
use crate::monitor::Monitor;
use crate::wave::Discretisation;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;
use crate::wave::response::slopes_by_assembly;

/// Each step leaves out between these shares of what the modes before it left out of the field.
const NARROWING: [f64; 2] = [0.1, 0.5];
/// A field that needs more modes is taken whole, if it can be.
const MOST_MODES: usize = 400;
/// The shares of a field that its modes may hold, and the most of them, where each costs an assembly to judge.
const TRIED: ([f64; 3], usize) = ([0.99, 0.999, 0.999_99], 200);
/// So many realisations stand for what those leave out, unless they hold the last of those shares.
const REMAINDER: usize = 16;

/// The problem with enough modes for the highest and the middle one of some wavenumbers.
pub(super) fn settled(
    mut on: Discretisation,
    wavenumbers: &[f64],
    monitor: &Monitor<'_>,
) -> Result<Discretisation> {
    let mut sorted = wavenumbers.to_vec();
    sorted.sort_by(|p, q| q.total_cmp(p));
    let tested = Vec::from_iter(
        sorted.iter().step_by(sorted.len().div_ceil(2)).map(|&k| on.grid.well_posed(k)),
    );
    if acts_beyond_the_medium(&on.grid.problem) {
        on = by_assembly(on, &tested, monitor)?;
    }
    for wavenumber in tested {
        if on.inputs.iter().any(RandomInput::is_open) && !monitor.is_late() {
            on = on.revised(wavenumber, |wave, nominal| {
                by_adjoints(
                    &Mean::new(
                        wave,
                        nominal,
                        &Factors::default(),
                        &mut Survey::default(),
                        monitor,
                    )?,
                    monitor,
                )
            })?;
        }
    }
    Ok(on)
}

/// Whether a parameter that is a field may move the mesh, or act on a wall or a source.
fn acts_beyond_the_medium(problem: &Statement) -> bool {
    let walls = problem.boundaries.iter().flat_map(|it| {
        let values = it.beta.iter().chain(&it.value).map(|it| it.dependence());
        values.chain(it.wall.iter().map(|wall| wall.dependence(&problem.materials)))
    });
    let sources = problem.sources.iter().map(
        |(Source::Point { strength: it, .. } | Source::Distributed { density: it, .. })| {
            it.dependence()
        },
    );
    problem.moves() || walls.chain(sources).any(|it| it.chance && it.place)
}

/// For fields in the medium, the adjoints tell what the whole covariance would give.
fn by_adjoints(
    Mean { nominal, outputs, system, factor }: &Mean<'_>,
    monitor: &Monitor<'_>,
) -> Result<Vec<RandomInput>> {
    let (grid, mut inputs) = (&nominal.on.grid, nominal.on.inputs.to_vec());
    let losses = Losses::new(*nominal, outputs, factor, system.load.view())?;
    let (tolerance, mut is_open) = (
        grid.problem.statistics.tolerance,
        Vec::from_iter(inputs.iter().map(RandomInput::is_open)),
    );
    while let Some(lost) =
        losses.beyond(&inputs, tolerance, monitor)?.filter(|_| !monitor.is_late())
    {
        // More modes of one field do not make up for those that another lacks.
        let candidates = (0..inputs.len())
            .filter(|&it| is_open[it] && lost[it] > 0.1 * lost.iter().sum::<f64>());
        let Some(worst) = candidates.max_by(|&p, &q| lost[p].total_cmp(&lost[q])) else { break };
        let (input, left) =
            (&inputs[worst], 1.0 - inputs[worst].captured_variance().unwrap_or(1.0));
        let left = left * (tolerance / lost[worst]).clamp(NARROWING[0], NARROWING[1]);
        let finer = input.recut(grid, Some(Truncation::CapturedVariance(1.0 - left)));
        match finer.filter(|it| it.modes.len() <= MOST_MODES).or_else(|| input.recut(grid, None)) {
            Some(wider) if wider.whole.is_some() || wider.modes.len() > input.modes.len() => {
                tracing::info!("{:?} takes {} variables", wider.name(), wider.variables().len());
                (is_open[worst], inputs[worst]) = (wider.is_open(), wider);
            }
            _ => is_open[worst] = false,
        }
    }
    Ok(inputs)
}

/// Tries far more modes of each parameter than it needs, and keeps those up to the last that matters. If even
/// the remainder does, the field is taken whole.
fn by_assembly(
    mut on: Discretisation,
    wavenumbers: &[f64],
    monitor: &Monitor<'_>,
) -> Result<Discretisation> {
    let is_tried = |input: &RandomInput| input.is_open() && input.entry.parameter.is_some();
    if !on.inputs.iter().any(is_tried) {
        return Ok(on);
    }
    let rich = |input: &RandomInput| {
        let cuts = TRIED.0.into_iter().filter(|_| is_tried(input));
        let wider =
            cuts.map_while(|it| input.recut(&on.grid, Some(Truncation::CapturedVariance(it))));
        let wider = wider.take_while(|it| it.whole.is_none() && it.modes.len() <= TRIED.1);
        let widest = wider.last().unwrap_or_else(|| input.clone());
        let is_rough =
            is_tried(input) && widest.captured_variance().is_some_and(|it| it < TRIED.0[2]);
        let extended = is_rough.then(|| widest.with_remainder(&on.grid, REMAINDER)).flatten();
        (widest.modes.len(), extended.unwrap_or(widest))
    };
    let (first, (tried, rich)): (_, (Vec<_>, _)) =
        (on.inputs.to_vec(), on.inputs.iter().map(rich).unzip());
    let (mut counts, tolerance) = (
        Vec::from_iter(first.iter().map(|it| it.modes.len())),
        on.grid.problem.statistics.tolerance,
    );
    on = on.with_inputs(rich);
    for &wavenumber in wavenumbers {
        on = on.revised(wavenumber, |wave, nominal| {
            let mean =
                Mean::new(wave, nominal, &Factors::default(), &mut Survey::default(), monitor)?;
            let variances =
                variances(&mean, monitor).map_err(|it| wave.on.grid.failure(wavenumber, it))?;
            let wholes = variances.sum_axis(Axis(0));
            let quiet = 1e-6 * wholes.fold(0.0, |most, it| it.max(most));
            for (input, count) in wave.on.inputs.iter().zip(&mut counts) {
                let left_out = |kept: usize| {
                    variances
                        .slice(s![input.variables().start + kept..input.variables().end, ..])
                        .sum_axis(Axis(0))
                };
                let suffice = |&kept: &usize| {
                    left_out(kept)
                        .iter()
                        .zip(&wholes)
                        .all(|(lost, whole)| *lost <= tolerance * whole.max(quiet))
                };
                *count = (*count..input.modes.len()).find(suffice).unwrap_or(input.modes.len());
            }
            Ok(wave.on.inputs.to_vec())
        })?;
    }
    let cut = |((input, count), tried): ((RandomInput, usize), usize)| {
        if count > tried
            && let Some(whole) = input.recut(&on.grid, None)
        {
            return whole;
        }
        let count = count.min(tried);
        let wider = (count > input.modes.len())
            .then(|| input.recut(&on.grid, Some(Truncation::Modes(count))))
            .flatten();
        // Equal eigenvalues stay together.
        let whole = wider
            .as_ref()
            .and_then(|it| input.recut(&on.grid, Some(Truncation::Modes(it.whole_mode_count?))));
        whole.or(wider).unwrap_or(input)
    };
    let inputs = first.into_iter().zip(counts).zip(tried).map(cut).collect();
    Ok(on.with_inputs(inputs))
}

/// The first-order variance that each variable (rows) causes in each output.
fn variances(
    Mean { nominal, outputs, system, factor }: &Mean<'_>,
    monitor: &Monitor<'_>,
) -> uq::Result<Array2<f64>> {
    let (on, solution) = (nominal.on, system.solve(factor)?);
    let adjoints = factor.solve_transposed(
        Functional::columns(&truncation::judged(&on.grid, outputs), solution.len()).view(),
    )?;
    // The variable of a whole field only picks a realisation.
    let cut = on.inputs.iter().filter(|it| it.whole.is_none());
    let variables = Vec::from_iter(cut.flat_map(RandomInput::variables));
    let unchanged =
        |_: &Media<'_>, _: &WeakForm<'_>, _: &[f64]| monitor.check().map(|()| Array1::zeros(0));
    let slopes = slopes_by_assembly(*nominal, (&solution, adjoints.view()), &variables, unchanged)?;
    let mut variances = Array2::zeros((on.variables.count(), adjoints.ncols()));
    for (&variable, slopes) in variables.iter().zip(slopes.outer_iter()) {
        variances.row_mut(variable).assign(&slopes.mapv(|it| it.norm_sqr()));
    }
    Ok(variances)
}
