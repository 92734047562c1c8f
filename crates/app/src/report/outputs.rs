//! The real outputs of a job, in the order of how plainly the problem asks for them.

use std::collections::BTreeSet;

use stochelm_problem::request::names;

use super::RunSummary;
use super::probes::PLOTTED_PROBES;
use crate::solution::Quantity;

/// The outputs that lead a table or a page.
pub(super) const CHIEF: usize = 3;
/// A smaller share of the power is rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Interest {
    Limited,
    Formula,
    /// The transmission loss, which is why a problem has two ports.
    Loss,
    /// The first probes. They leave a place among the chief outputs to a built-in quantity.
    Probe,
    /// With its place in [`names::BUILT_IN`]. Those of surfaces, regions and diffraction orders come last.
    BuiltIn(usize),
    LaterProbe,
    /// A share of the power that is always 0.
    Idle,
    /// That of a port's mode, which every port has unasked.
    Amplitude,
}

impl Interest {
    pub(super) fn of(name: &str, quantity: &Quantity) -> Self {
        match quantity {
            Quantity { within_limits: Some(_), .. } => Self::Limited,
            Quantity { formula: Some(_), .. } => Self::Formula,
            Quantity { complex_mean: Some(_), .. } if name.starts_with("amplitude_") => {
                Self::Amplitude
            }
            _ if name == names::TRANSMISSION_LOSS => Self::Loss,
            _ => Self::BuiltIn(names::BUILT_IN.iter().take_while(|it| it.0 != name).count()),
        }
    }
}

/// A quantity, or the level at a probe.
pub(super) struct Output {
    /// The name that a formula would use.
    pub(super) name: String,
    pub(super) title: String,
    pub(super) interest: Interest,
    /// The index of the probe whose level it is.
    pub(super) probe: Option<usize>,
}

impl Output {
    /// All that some of the runs have, the most wanted first.
    pub(super) fn ranked(runs: &[RunSummary]) -> Vec<Self> {
        let probes = runs.iter().map(|run| &run.probes[..]).find(|it| !it.is_empty());
        let sampled = probes.unwrap_or_default().iter().take(PLOTTED_PROBES).enumerate();
        let mut all =
            Vec::from_iter(sampled.filter(|it| it.1.sampled.is_some()).map(|(index, probe)| {
                let numbered = format!("probe_{}", index + 1);
                Self {
                    name: format!("{}_db", probe.site.name.as_ref().unwrap_or(&numbered)),
                    title: format!(
                        "Level at {}",
                        probe.site.name.as_ref().unwrap_or(&numbered.replace('_', " "))
                    ),
                    interest: if index + 1 < CHIEF {
                        Interest::Probe
                    } else {
                        Interest::LaterProbe
                    },
                    probe: Some(index),
                }
            }));
        // A limit may hold at some runs alone, so a name can come with two interests.
        let mut seen = BTreeSet::new();
        for (name, quantity) in runs.iter().flat_map(|run| run.quantities.iter()) {
            let interest = Interest::of(name, quantity);
            if !seen.insert((name, interest)) {
                continue;
            }
            let is_level_of = |index: usize| name == format!("probe_{}_db", index + 1);
            match all.iter_mut().find(|it| it.name == name || it.probe.is_some_and(is_level_of)) {
                Some(known) => {
                    (known.name, known.interest) = (name.into(), interest.min(known.interest))
                }
                None => all.push(Self {
                    name: name.into(),
                    title: title(name).into(),
                    interest,
                    probe: None,
                }),
            }
        }
        // Without any loss nothing is absorbed, and without a second port nothing is transmitted.
        let is_idle = |it: &Self| {
            let is_share = [names::ABSORPTION, names::TRANSMITTANCE].contains(&&*it.name)
                && it.interest != Interest::Limited;
            is_share && it.along(runs).all(|(_, own)| own.mean().abs() < ROUNDING)
        };
        for output in &mut all {
            output.interest = if is_idle(output) { Interest::Idle } else { output.interest };
        }
        all.sort_by_key(|it| it.interest);
        all
    }

    /// Its statistics at a run.
    pub(super) fn at<'a>(&self, run: &'a RunSummary) -> Option<&'a Quantity> {
        let level = || Some(&run.probes.get(self.probe?)?.sampled.as_ref()?.level_db);
        run.quantities.get(&self.name).or_else(level)
    }

    /// The runs that converged and have it, each with its statistics.
    pub(super) fn along<'a>(
        &'a self,
        runs: &'a [RunSummary],
    ) -> impl Iterator<Item = (&'a RunSummary, &'a Quantity)> + Clone {
        runs.iter().filter(|run| run.converged()).filter_map(|run| Some((run, self.at(run)?)))
    }
}

/// The name of a built-in quantity in words. Any other keeps its own.
pub(super) fn title(name: &str) -> &str {
    names::BUILT_IN.iter().find(|it| it.0 == name).map_or(name, |it| it.2)
}
