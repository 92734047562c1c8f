//! The statistics of a run that goes into no file.

use std::time::Instant;

use stochelm_formats::Result;

use super::run_summary::{RunSummary, Seconds};
use super::setting::Setting;
use crate::model::{Model, Run};
use crate::quantity::Named;

/// The summary of a run but for its total time, and what its `samples.npz` would hold.
pub(crate) fn summarise(
    model: &Model,
    setting: &Setting,
    run: &Run,
) -> Result<(RunSummary, Named<Vec<f32>>)> {
    let (start, solution) = (Instant::now(), run.solution());
    let request = &model.problem().output().request;
    let (mean, variance) = rayon::join(|| solution.mean(), || solution.variance());
    let maxima = [mean.mapv(|mean| mean.norm()), variance]
        .map(|values| solution.physical_maximum(values.into_iter()));
    let place = |probe: usize| &setting.sites[probe].at[..];
    let realised = solution.realise_quantities(place, &setting.sampling, request)?;
    let mut summary = RunSummary::new(run, setting, maxima, &realised)?;
    summary.seconds = Seconds {
        mesh: model.setup_time().saturating_sub(model.kl_time()).as_secs_f64(),
        kl: model.kl_time().as_secs_f64(),
        assembly: run.times().assembly.as_secs_f64(),
        measurement: run.times().measurement.as_secs_f64(),
        solve: run.times().solve.as_secs_f64(),
        output: start.elapsed().as_secs_f64(),
        total: 0.0,
    };
    let is_needed =
        |name: &str| request.spans_runs() && (!request.widths.is_empty() || request.uses(name));
    let needed = realised.values.iter().filter(|(name, _)| is_needed(name));
    let samples = needed.map(|(name, row)| (name, row.iter().map(|&it| it as f32).collect()));
    Ok((summary, samples.collect()))
}
