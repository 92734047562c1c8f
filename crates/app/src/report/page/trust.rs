//! How far to trust the answer.

use super::{Card, Section, Standing};
use crate::report::{RunSummary, Summary};
use crate::warning::Warning;

/// The most failed runs whose causes are quoted.
const QUOTED: usize = 5;

/// The card for a result that has a `fault` or none. The `note` gives its errors.
pub(crate) fn verdict(fault: Option<&str>, warnings: &[Warning], note: String) -> Card {
    let (word, standing) = match (fault, warnings.len()) {
        (Some(fault), _) => (fault.into(), Standing::Bad),
        (_, 0) => ("No warnings".into(), Standing::Good),
        (_, 1) => ("1 warning".into(), Standing::Doubtful),
        (_, count) => (format!("{count} warnings"), Standing::Doubtful),
    };
    Card::new("Trust", word).note(note).standing(standing)
}

pub(super) fn card(summary: &Summary) -> Card {
    let fault = match summary {
        _ if !summary.converged() => Some("Not converged"),
        _ if !summary.runs.iter().all(RunSummary::succeeded) => Some("Verification failed"),
        _ => (summary.pending > 0).then_some("Incomplete"),
    };
    let mut note = match summary.mesh_error() {
        Some(error) => format!("The error of the mesh is {error}."),
        None => "The error of the mesh was not measured.".into(),
    };
    note.extend(summary.variance_error().map(|error| format!(" That of the variance is {error}.")));
    if fault.is_some() && summary.only_run().is_none() {
        note = format!("{}. {note}", summary.convergence());
    }
    verdict(fault, summary.warnings(), note)
}

pub(super) fn section(summary: &Summary) -> Section {
    let failures = summary.runs.iter().filter_map(RunSummary::failure).take(QUOTED);
    let failures = Vec::from_iter(failures.map(|it| Warning::new("error", it)));
    Section::new("How far to trust it")
        .warnings(&failures)
        .warnings(summary.warnings())
        .facts(summary.trust())
}
