//! From runs to files: which files there are, and what goes into each.

mod axes;
mod bands;
mod directivity;
mod maps;
mod modes;
pub(crate) mod plots;
mod probes;
mod quantity_plots;
mod quantity_tables;
mod run_summary;
mod setting;
mod summary;
pub(crate) mod tables;
pub(crate) mod terminal;
mod totals;
mod touchstone;
pub(crate) mod vtu;

use std::path::Path;

use stochelm_formats::Result;

pub(crate) use bands::{Arrival, Fold};
pub use modes::{Mode, Modes};
pub(crate) use probes::ProbeSummary;
pub use run_summary::{RunSummary, Seconds};
pub(crate) use setting::{Entry, Setting};
pub use summary::Summary;

use crate::input::Problem;
use crate::solution::{Samples, Solution};
use crate::store;
use crate::store::folder::{Draft, OutputFile};
use crate::study::Run;
use crate::warning::Warning;

/// The most values in the fields of Sobol indices: 270 MB in memory, and two thirds of that in VTU.
const SOBOL_VALUES: usize = 1 << 25;

/// Computes the statistics of a run, and adds its files to the `draft` if there is one. Returns what bands
/// and limits need of its realisations too.
pub(crate) fn of_run(
    problem: &Problem,
    setting: &Setting,
    run: &Run,
    draft: Option<&mut Draft<'_>>,
) -> Result<(RunSummary, Option<Samples>)> {
    let (output, solution) = (&problem.output, run.solution());
    let has_fields = output.fields.unwrap_or(!problem.is_sweep());
    let Some(draft) = draft.filter(|_| has_fields || !problem.is_sweep()) else {
        return RunSummary::new(problem, run, solution.maxima(None));
    };
    let (caption, mut fields) = (caption(problem, run), None);
    let (groups, omission) = if has_fields { field_groups(solution) } else { Default::default() };
    if has_fields {
        let field = solution.surrogate.field();
        let stored =
            OutputFile::new(store::solution::NAME, |file| store::solution::write(solution, file));
        fields = Some(draft.add_during(stored, || {
            rayon::join(|| field.mean(), || solution.surrogate.sobol(field, &groups))
        })?);
    }
    let (mut summary, samples) =
        RunSummary::new(problem, run, solution.maxima(fields.as_ref().map(|it| it.1.variance())))?;
    summary.warnings.extend(omission);
    let mut files = Vec::new();
    if let Some((mean, sobol)) = &fields {
        files.push(OutputFile::new("solution.vtu", |file| {
            vtu::write_statistics(file, solution, mean, sobol)
        }));
        if solution.has_orders() {
            files.push(OutputFile::new("space.vtu", |file| vtu::write_in_space(file, solution)));
        }
        if output.pictures {
            let style = (&output.slices[..], output.decibels.then_some(&setting.sampling));
            files.extend(maps::pictures(
                solution,
                mean,
                sobol.variance(),
                &setting.sites,
                style,
                &caption,
            )?);
        }
    }
    files.extend(run_tables(setting, run, &summary));
    if output.pictures {
        files.extend(run_plots(setting, run, &summary, &caption));
    }
    draft.add(files)?;
    Ok((summary, samples))
}

fn run_tables<'a>(
    setting: &'a Setting,
    run: &'a Run,
    summary: &'a RunSummary,
) -> Vec<OutputFile<'a>> {
    let mut files =
        vec![OutputFile::new("convergence.csv", |file| tables::convergence(file, run.report()))];
    if !summary.probes.is_empty() {
        files.push(OutputFile::new("probes.csv", |file| {
            tables::probes(file, &setting.sampling, &setting.random_entries, &summary.probes)
        }));
    }
    files.extend(far_field_table(std::slice::from_ref(summary)));
    files.extend(quantity_table(setting, std::slice::from_ref(summary)));
    files.extend(touchstone::files(std::slice::from_ref(summary), setting.is_conjugate()));
    files
}

fn run_plots<'a>(
    setting: &'a Setting,
    run: &'a Run,
    summary: &'a RunSummary,
    caption: &'a str,
) -> Vec<OutputFile<'a>> {
    let mut files = plots::densities(&summary.probes, &setting.sampling, caption);
    let method = summary.figures.as_ref().map_or("", |figures| &figures.method);
    files.push(OutputFile::picture("convergence.png", move || {
        plots::convergence(run.report(), method, caption)
    }));
    if let Some(far_field) = &summary.far_field {
        files.push(OutputFile::picture("far_field.png", || {
            plots::far_field(far_field, &setting.sampling, caption)
        }));
    }
    files
}

fn far_field_table(runs: &[RunSummary]) -> Option<OutputFile<'_>> {
    let wanted = runs.iter().any(|run| run.far_field.is_some());
    wanted.then(|| OutputFile::new("far_field.csv", |file| tables::far_field(file, runs)))
}

fn quantity_table<'a>(setting: &'a Setting, runs: &'a [RunSummary]) -> Option<OutputFile<'a>> {
    runs.iter().find(|run| !run.quantities.is_empty())?;
    Some(OutputFile::new("quantities.csv", |file| {
        quantity_tables::of_runs(file, &setting.sampling, &setting.random_entries, runs)
    }))
}

/// Stages the files that span the runs of a sweep.
pub(crate) fn stage_sweep<'a>(
    problem: &Problem,
    summary: &Summary,
    folder: &'a Path,
) -> Result<Draft<'a>> {
    let Summary { setting, runs, pending, overall, .. } = summary;
    let mut files = vec![OutputFile::new("sweep.csv", |file| tables::sweep(file, setting, runs))];
    files.extend(far_field_table(runs));
    files.extend(quantity_table(setting, runs));
    files.extend(touchstone::files(runs, setting.is_conjugate()));
    if !overall.bands.is_empty() {
        files.push(OutputFile::new("bands.csv", |file| {
            quantity_tables::of_bands(
                file,
                &setting.sampling,
                &setting.random_entries,
                &overall.bands,
            )
        }));
    }
    if !overall.totals.is_empty() {
        files.push(OutputFile::new("totals.csv", |file| {
            quantity_tables::of_totals(
                file,
                &setting.sampling,
                &setting.random_entries,
                &overall.totals,
            )
        }));
    }
    if problem.output.pictures {
        let mut caption = file_name(problem);
        let failed = runs.iter().filter(|run| !run.converged()).count();
        let doubtful = runs.iter().filter(|run| !run.warnings.is_empty()).count();
        for (count, state) in
            [(*pending, "pending"), (failed, "failed"), (doubtful, "with warnings")]
        {
            if count > 0 {
                caption += &format!("; {count} of {} runs {state}", runs.len() + pending);
            }
        }
        if let Some(axes) = &axes::Axes::new(runs) {
            files.extend(plots::sweep(setting, axes, &caption));
            files.extend(directivity::map(axes, &setting.sampling, &caption));
            files.extend(quantity_plots::all(summary, axes, &problem.output.request, &caption));
        }
    }
    let mut draft = Draft::new(folder, true)?;
    draft.add(files).map(|()| draft)
}

/// The groups of variables whose Sobol indices are written as fields, and a warning if that is not
/// all of them.
fn field_groups(solution: &Solution) -> (Vec<Vec<usize>>, Option<Warning>) {
    let nodes = solution.element_mesh().nodes().len();
    let room = SOBOL_VALUES / (2 * nodes);
    let mut groups = solution.all_groups();
    let warning = (groups.len() > room).then(|| {
        let message = format!(
            "on {nodes} nodes solution.vtu has room for {room} of the {} pairs of Sobol fields, \
             entries first; the probes have all indices, so add probes where you need the others",
            groups.len()
        );
        groups.truncate(room);
        Warning::new("sobol-fields", message)
    });
    (groups, warning)
}

fn file_name(problem: &Problem) -> String {
    problem.path().file_name().map_or("The problem".into(), |name| name.to_string_lossy().into())
}

fn caption(problem: &Problem, run: &Run) -> String {
    let doubt = if run.converged() { "" } else { "; NOT CONVERGED" };
    format!("{} at {}{doubt}", file_name(problem), run.solution().swept)
}
