//! Which random inputs cause the spread.

use super::section::{Section, Shares};
use crate::report::outputs::{Interest, Output};
use crate::report::{Entry, RunSummary, Summary};
use crate::solution::Quantity;

/// The most outputs whose causes are shown, and the most causes of each.
const SHOWN: usize = 6;

/// The strongest of some causes, each with its total Sobol index. There are none if no index is defined.
pub(crate) fn shares<'a>(
    title: &str,
    indices: impl Iterator<Item = (&'a str, f64)>,
) -> Option<Shares> {
    let mut indices = Vec::from_iter(indices.filter(|it| it.1.is_finite()));
    indices.sort_by(|p, q| q.1.total_cmp(&p.1));
    let part = |&(name, index): &(&str, f64)| (name.into(), (100.0 * index.min(1.0)).round() as u8);
    let parts = Vec::from_iter(indices.iter().take(SHOWN).map(part));
    (!parts.is_empty()).then(|| Shares { title: title.into(), parts })
}

/// The section with some groups of shares. `whole` says what they are shares of.
pub(crate) fn causes_of(entries: &[Entry], whole: &str, groups: Vec<Shares>) -> Section {
    let section = Section::new("Causes");
    match entries {
        [] => section.text("Nothing in this problem is random."),
        [only] => section.text(format!("All of the spread comes from {}, the only random input.", only.name)),
        _ if groups.is_empty() => section,
        _ => section
            .text(format!("Each bar is an input's total Sobol index: the share of {whole} in which it has a part."))
            .shares(groups),
    }
}

pub(super) fn section(summary: &Summary) -> Section {
    let entries = &summary.setting.random_entries;
    // `parts` gives the variance of an output at each run, and the index of the entry with a number.
    let averaged = |title: &str, parts: &dyn Fn(usize) -> Vec<[f64; 2]>| {
        let index = |entry: usize| {
            let parts = parts(entry).into_iter().filter(|it| it.iter().all(|x| x.is_finite()));
            let [whole, own] = parts.fold([0.0; 2], |sum, [variance, index]| {
                [sum[0] + variance, sum[1] + variance * index]
            });
            own / whole
        };
        shares(title, entries.iter().enumerate().map(|(number, it)| (&*it.name, index(number))))
    };
    let part = |it: &Quantity, entry: usize| {
        Some([it.std().powi(2), it.sobol_total(&entries[entry].name)?])
    };
    let totals = summary
        .overall
        .totals
        .iter()
        .map(|(name, it)| averaged(name, &|entry| Vec::from_iter(part(it, entry))));
    let ranked =
        Output::ranked(&summary.runs).into_iter().filter(|it| it.interest != Interest::Amplitude);
    let outputs = ranked.map(|output| {
        averaged(&output.title, &|entry| {
            output.along(&summary.runs).filter_map(|it| part(it.1, entry)).collect()
        })
    });
    // Without samples there are no levels, but the field at a probe still has its indices.
    let sites =
        summary.setting.sites.iter().enumerate().filter(|_| summary.setting.sampling.samples == 0);
    let fields = sites.map(|(probe, site)| {
        let part = |run: &RunSummary, entry: usize| {
            run.probes.get(probe).map(|it| [it.variance.0, it.sobol_total_by_entry[entry].0])
        };
        averaged(&format!("Field at {}", site.label(probe)), &|entry| {
            summary.runs.iter().filter_map(|run| part(run, entry)).collect()
        })
    });
    let groups = Vec::from_iter(totals.chain(outputs).chain(fields).flatten().take(SHOWN));
    let whole = if summary.only_run().is_some() {
        "the variance"
    } else {
        "the variance, summed over the runs,"
    };
    causes_of(entries, whole, groups)
}
