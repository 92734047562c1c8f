//! From runs to files: which files there are, and what goes into each.

mod axes;
mod bands;
mod cuts;
mod decisions;
mod directivity;
mod maps;
mod modes;
mod outputs;
pub(crate) mod page;
pub(crate) mod pictures;
pub(crate) mod plots;
mod probes;
mod quantity_plots;
mod quantity_tables;
mod run_summary;
mod setting;
mod subject;
mod summary;
pub(crate) mod tables;
pub(crate) mod terminal;
mod totals;
mod touchstone;
mod trust;
mod units;
pub(crate) mod vtu;

use std::path::Path;

use stochelm_formats::Result;

pub(crate) use bands::{Arrival, Fold};
pub use decisions::{Calibration, Optimum};
pub(crate) use decisions::{Estimate, Fit, Fitted, Found, Part};
pub use modes::{Mode, Modes};
pub(crate) use probes::ProbeSummary;
pub use run_summary::{RunSummary, Seconds};
pub(crate) use setting::{Entry, Setting};
pub(crate) use subject::Subject;
pub use summary::Summary;

use crate::solution::{Samples, Solution};
use crate::store;
use crate::store::folder::{Draft, OutputFile};
use crate::study::Run;
use crate::warning::Warning;
use maps::Field;
use outputs::{Interest, Output};
use pictures::{Drawn, Plot, Topic};

/// The most values in the fields of Sobol indices: 270 MB in memory, and two thirds of that in VTU.
const SOBOL_VALUES: usize = 1 << 25;

/// What a run leaves besides its files.
pub(crate) struct Reported {
    pub(crate) summary: RunSummary,
    /// What bands and limits need of its realisations.
    pub(crate) samples: Option<Samples>,
    pub(crate) pictures: Vec<Drawn>,
}

/// Computes the statistics of a run, and adds its files to the `draft` if there is one. The run of a sweep
/// that `is_shown` on the page has pictures of its field, even if no run has fields.
pub(crate) fn of_run(
    subject: &Subject,
    setting: &Setting,
    run: &Run,
    is_shown: bool,
    draft: Option<&mut Draft<'_>>,
) -> Result<Reported> {
    let (problem, solution) = (&*subject.problem, run.solution());
    let has_fields = problem.output.fields.unwrap_or(!problem.is_sweep());
    let draft = match draft {
        Some(draft) if has_fields || !problem.is_sweep() => draft,
        draft => {
            let (summary, samples) = RunSummary::new(problem, run, solution.maxima(None))?;
            if let Some(draft) = draft.filter(|_| is_shown && problem.output.report) {
                let pictures = subject.fields_of(solution, run.converged())?;
                draft.add(pictures.iter().map(Drawn::file).collect())?;
            }
            return Ok(Reported { summary, samples, pictures: Vec::new() });
        }
    };
    let (caption, mut fields) = (subject.caption(&solution.swept, run.converged()), None);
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
    let (mut files, mut plots) = (Vec::new(), Vec::new());
    if let Some((mean, sobol)) = &fields {
        files.push(OutputFile::new("solution.vtu", |file| {
            vtu::write_statistics(file, solution, mean, sobol)
        }));
        if solution.has_orders() {
            files.push(OutputFile::new("space.vtu", |file| vtu::write_in_space(file, solution)));
        }
        if problem.output.pictures {
            plots = maps::plots(
                problem,
                solution,
                mean,
                sobol.variance(),
                &Field::written(problem),
                &caption,
            )?;
        }
    }
    files.extend(run_tables(setting, run, &summary));
    if problem.output.pictures {
        let method = summary.figures.as_ref().map_or("", |figures| &figures.method);
        files.push(OutputFile::picture("convergence.png", || {
            plots::convergence(run.report(), method, &caption)
        }));
        plots.extend(run_plots(subject, setting, &summary));
    }
    let (added, pictures) = rayon::join(|| draft.add(files), || Plot::draw_all(plots));
    let pictures = added.and(pictures)?;
    draft.add(pictures.iter().map(Drawn::file).collect())?;
    Ok(Reported { summary, samples, pictures })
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

fn run_plots<'a>(subject: &'a Subject, setting: &'a Setting, run: &'a RunSummary) -> Vec<Plot<'a>> {
    let (units, sampling) = (subject.units(), &setting.sampling);
    let caption = subject.caption(&run.swept, run.converged());
    let mut all = plots::densities(&run.probes, sampling, units, &caption);
    all.extend(run.far_field.as_ref().map(|far_field| {
        let draw = move || Ok(plots::far_field(far_field, sampling, units, &caption));
        Plot::picture("far_field.png", "Far field", draw).under(Topic::Answer)
    }));
    all
}

fn sweep_plots(subject: &Subject, summary: &Summary) -> Vec<Plot<'static>> {
    let (Summary { setting, runs, pending, .. }, units) = (summary, subject.units());
    let Some(axes) = &axes::Axes::new(runs, &subject.problem, units) else { return Vec::new() };
    let mut caption = subject.name();
    let failed = summary.count(|run| !run.converged());
    let doubtful = summary.count(|run| !run.warnings.is_empty());
    for (count, state) in [(*pending, "pending"), (failed, "failed"), (doubtful, "with warnings")] {
        if count > 0 {
            caption += &format!("; {count} of {} runs {state}", runs.len() + pending);
        }
    }
    let mut all = quantity_plots::all(&subject.problem, summary, axes, units, &caption);
    let leads_with_a_probe =
        Output::ranked(runs).first().is_some_and(|it| it.interest == Interest::Probe);
    let place = if leads_with_a_probe { 0 } else { all.len() };
    all.splice(place..place, plots::sweep(setting, axes, units, &caption));
    all.extend(directivity::map(axes, &setting.sampling, units, &caption));
    all
}

/// The page of a job whose pictures are not at hand, but for those of the `fields`.
pub(crate) fn page_of(
    subject: &Subject,
    summary: &Summary,
    fields: &[Drawn],
) -> Result<page::Page> {
    let mut plots = match &summary.runs[..] {
        _ if !subject.problem.output.pictures => Vec::new(),
        [run] if !subject.problem.is_sweep() => run_plots(subject, &summary.setting, run),
        _ => sweep_plots(subject, summary),
    };
    plots.retain(Plot::is_shown);
    page::of_job(subject, summary, &[fields, &Plot::draw_all(plots)?].concat())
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

/// Stages the files that span the runs of a sweep. The page shows these pictures of `fields`.
pub(crate) fn stage_sweep<'a>(
    subject: &Subject,
    summary: &Summary,
    fields: &[Drawn],
    folder: &'a Path,
) -> Result<Draft<'a>> {
    let (Summary { setting, runs, overall, .. }, output) = (summary, &subject.problem.output);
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
    let plots = if output.pictures { sweep_plots(subject, summary) } else { Vec::new() };
    let mut draft = Draft::new(folder, true)?;
    let (added, pictures) = rayon::join(|| draft.add(files), || Plot::draw_all(plots));
    let pictures = added.and(pictures)?;
    let page = output
        .report
        .then(|| page::of_job(subject, summary, &[fields, &pictures].concat()))
        .transpose()?;
    draft
        .add(page.iter().map(page::Page::file).chain(pictures.iter().map(Drawn::file)).collect())?;
    Ok(draft)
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
