//! The page of `stochelm modes`.

use stochelm_formats::Result;
use stochelm_problem::figures::{number, percent, precise, rounded};

use super::{Modes, plots};
use crate::report::Subject;
use crate::report::page::{self, Card, Page, Section};
use crate::report::pictures::{Drawn, Topic};

pub(super) fn of(found: &Modes, pictures: &[Drawn]) -> Result<Page> {
    let (subject, setting) = (&Subject::of(&found.grid), &found.setting);
    let under = |topic| pictures.iter().filter(move |it| it.is_under(topic));
    let within = found.within_limits.map(|it| (it, found.yield_error));
    let limits = (!found.avoid.is_empty()).then(|| {
        page::limits_card(
            within,
            !setting.random_entries.is_empty(),
            "have no mode in a forbidden band",
        )
    });
    let error = found
        .discretisation_error
        .map_or("was not measured".into(), |it| format!("is {}", percent(it)));
    let error = format!("The error of the mesh {error}.");
    let trust = page::trust_card(None, found.warnings(), error.clone());
    let sections = [
        page::in_short(cards(found), limits.into_iter().chain([trust])),
        Section::new("Answer")
            .text(forbidden(found))
            .pictures(under(Topic::Answer))
            .table(found.rows()),
        Section::new("How far to trust it").warnings(found.warnings()).text(error),
        causes(found),
        Section::new("Shapes of the lowest modes").pictures(under(Topic::Fields)),
        page::model(subject, setting)?,
    ];
    Ok(Page::new(&subject.name(), &found.tally(), sections)
        .quoting(page::text_of(&subject.problem.keys)))
}

fn cards(found: &Modes) -> Vec<Card> {
    let [from, to] = found.band.map(precise);
    let count = Card::new("Modes", found.modes().len().to_string())
        .note(format!("From {from} to {to} Hz."));
    let lowest = found.modes().first().map(|mode| {
        let std = mode.frequency.spread.main_cause().map(|_| number(mode.frequency.std()));
        let note = std.map(|it| format!("The mean. Its standard deviation is {it} Hz."));
        Card::new("Lowest mode", rounded(mode.frequency.mean(), 4))
            .unit("Hz")
            .note(note.unwrap_or_default())
    });
    let decays = found
        .modes()
        .iter()
        .zip(1..)
        .filter_map(|(mode, count)| Some((mode.decay_time()?.mean(), mode, count)));
    let longest =
        decays.max_by(|p, q| p.0.total_cmp(&q.0)).map(|(time, mode, count): (_, _, usize)| {
            let note = format!("{} takes this long to fall by 60 dB.", mode.title(count));
            Card::new("Longest decay", number(time)).unit("s").note(note)
        });
    [count].into_iter().chain(lowest).chain(longest).collect()
}

/// A sentence on the forbidden bands, if there are any.
fn forbidden(found: &Modes) -> String {
    let bands = Vec::from_iter(found.avoid.iter().map(|band| band.map(precise).join(" to ")));
    if bands.is_empty() {
        String::new()
    } else {
        format!("No mode should lie from {} Hz.", bands.join(" Hz, or from "))
    }
}

fn causes(found: &Modes) -> Section {
    let groups = found.modes().iter().zip(1..=plots::SHOWN).filter_map(|(mode, count)| {
        let title = mode.title(count);
        page::shares(
            &title,
            mode.frequency.spread.sobol_total.iter().map(|(name, index)| (name, index.0)),
        )
    });
    page::causes_of(
        &found.setting.random_entries,
        "the variance of a mode's frequency",
        groups.collect(),
    )
}
