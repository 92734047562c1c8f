//! The measurements as Markdown, beside the paper's values.

use super::measure::{Measurement, Run};
use super::published::Shares;
use crate::markdown::{grouped, table};

/// All sections. The measurements of one problem are next to each other.
pub(super) fn markdown(measurements: &[Measurement]) -> String {
    let mut sections: Vec<String> =
        measurements.chunk_by(|a, b| a.table == b.table).map(papers_table).collect();
    sections.extend([storage(measurements), accuracy(measurements), other_methods(measurements)]);
    sections.join("\n")
}

fn by_problem(measurements: &[Measurement]) -> impl Iterator<Item = &[Measurement]> {
    measurements.chunk_by(|a, b| a.problem == b.problem)
}

fn papers_table(measurements: &[Measurement]) -> String {
    let percentages = |shares: Shares| {
        let Shares { preconditioner, truncation, inner_product, matvec } = shares;
        format!("{preconditioner:.1} / {truncation:.1} / {inner_product:.1} / {matvec:.1}")
    };
    let mut rows = Vec::new();
    for sets in by_problem(measurements) {
        let paper = sets[0].paper;
        rows.push(vec![
            sets[0].problem.to_string(),
            "paper".to_owned(),
            format!("{} / {}", paper.lrbicg_iterations, paper.bicg_iterations),
            format!("{} / {}", paper.lrbicg_seconds, paper.bicg_seconds),
            percentages(paper.lrbicg_shares),
            format!("{:.1}", paper.bicg_preconditioner_share),
            format!("{:.1}", paper.mean_rank),
        ]);
        rows.extend(sets.iter().map(|Measurement { set, lrbicg, bicg, .. }| {
            vec![
                String::new(),
                set.to_string(),
                format!("{} / {}", iterations(lrbicg), iterations(bicg)),
                format!("{} / {}", three_digits(lrbicg.seconds), three_digits(bicg.seconds)),
                percentages(lrbicg.shares),
                format!("{:.1}", bicg.shares.preconditioner),
                format!("{:.1}", lrbicg.mean_rank),
            ]
        }));
    }
    let header = [
        "Problem",
        "Source",
        "Iterations, LR / full",
        "Seconds, LR / full",
        "LR %: precond. / truncation / inner / matvec",
        "Full %: precond.",
        "Mean rank",
    ];
    format!("### Table {}\n\n{}", measurements[0].table, table(&header, 2, rows))
}

fn storage(measurements: &[Measurement]) -> String {
    let rows = by_problem(measurements).map(|sets| {
        let Measurement { problem, storage: ours, paper, .. } = &sets[0];
        let counts = [
            [ours.size, paper.size],
            [ours.nnz_low_rank, paper.nnz_low_rank],
            [ours.nnz_full, paper.nnz_full],
        ];
        let cells = counts.as_flattened().iter().map(|&count| grouped(count));
        [problem.to_string()].into_iter().chain(cells).collect()
    });
    let header = ["Problem", "Size", "paper", "nnz, LR", "paper", "nnz, full", "paper"];
    format!("### Sizes and storage counts\n\n{}", table(&header, 1, rows))
}

fn accuracy(measurements: &[Measurement]) -> String {
    let megabytes = |run: &Run| three_digits(run.peak_bytes as f64 / 1e6);
    let rows = measurements.iter().map(
        |Measurement { problem, set, lrbicg, bicg, distance, auto, .. }| {
            vec![
                problem.to_string(),
                set.to_string(),
                format!("{:.1e} / {:.1e} / {:.1e}", lrbicg.residual, bicg.residual, auto.residual),
                format!("{distance:.1e}"),
                format!("{} / {}", megabytes(lrbicg), megabytes(bicg)),
                three_digits(auto.seconds),
                auto.method.to_owned(),
            ]
        },
    );
    let header = [
        "Problem",
        "Set",
        "True residual, LR / full / auto",
        "Distance, LR to full",
        "MB held, LR / full",
        "Seconds, auto",
        "auto ends in",
    ];
    format!("### Residuals, memory and `auto`\n\n{}", table(&header, 2, rows))
}

fn other_methods(measurements: &[Measurement]) -> String {
    let rows =
        measurements.iter().map(|Measurement { problem, set, bicg, cgs, bicgstab, .. }| {
            let cells =
                [bicg, cgs, bicgstab].map(|run| format!("{} / {}", iterations(run), run.matvecs));
            [problem.to_string(), set.to_string()].into_iter().chain(cells).collect()
        });
    let header = ["Problem", "Set", "BiCG", "CGS", "BiCGSTAB"];
    format!("### BiCG, CGS and BiCGSTAB: iterations / matvecs\n\n{}", table(&header, 2, rows))
}

/// The count, with the cause if the run did not converge.
fn iterations(run: &Run) -> String {
    if run.converged {
        run.iterations.to_string()
    } else {
        format!("({} at {:.0e}) {}", run.stop, run.residual, run.iterations)
    }
}

/// Three significant digits, but no more than four decimals.
fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}
