//! What stderr shows while a job runs: warnings always, and a moving line on a terminal.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use stochelm_krylov::Step;
use stochelm_problem::figures::percent;

use super::streams::tell;
use crate::monitor::Event;
use crate::warning::Warning;

/// A sweep may raise one warning at every frequency. Those of more than this many runs are only counted.
const REPEATS: usize = 1;

pub(super) struct Progress {
    bar: ProgressBar,
    /// How often each kind of warning has come up in a run.
    seen: Mutex<BTreeMap<String, usize>>,
}

impl Progress {
    /// A log takes the place of the moving line.
    pub(super) fn new(logging: bool) -> Self {
        let bar = if logging { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        bar.set_style(style("{spinner} {elapsed} {wide_msg}"));
        bar.set_message("setting up");
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Self { bar, seen: Mutex::default() }
    }

    pub(super) fn show(&self, event: Event) {
        match event {
            Event::Ready { warnings, share, reused } => {
                self.bar.suspend(|| warnings.iter().for_each(tell));
                if reused > 0 {
                    self.bar.suspend(|| {
                        tell(format_args!("resuming: {reused} of {share} runs are done"))
                    });
                }
                if share > 1 {
                    self.bar.set_length(share as u64);
                    self.bar.set_style(style("{bar:24} {pos}/{len} {elapsed} {wide_msg}"));
                }
            }
            Event::Stage(stage) => self.bar.set_message(stage.to_string()),
            Event::Step { run, step, .. } => {
                let Step { iteration, residual, .. } = step;
                self.show_work(run, format!("iteration {iteration}, residual {residual:.1e}"));
            }
            Event::Sampled { run, samples, error, .. } => {
                self.show_work(
                    run,
                    format!("{samples} samples, variance within {}", percent(error)),
                );
            }
            Event::Tempered { exponent } => self
                .bar
                .set_message(format!("fitting the data, {} of their weight", percent(exponent))),
            Event::Searched { designs } => {
                self.bar.set_message(format!("searching, {designs} designs"))
            }
            Event::Done { warnings, failure } => self.show_run(warnings, failure),
            Event::Merged { warnings } => self.bar.suspend(|| warnings.iter().for_each(tell)),
        }
    }

    fn show_work(&self, run: &str, work: String) {
        self.bar.set_message(if run.is_empty() { work } else { format!("{run}: {work}") });
    }

    fn show_run(&self, warnings: &[Warning], failure: Option<&str>) {
        self.bar.inc(1);
        let warnings = warnings.iter().map(|warning| (warning.code(), warning.to_string()));
        let failure = failure.map(|line| ("failure", format!("error: {line}")));
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        let all = Vec::from_iter(warnings.chain(failure));
        for code in BTreeSet::from_iter(all.iter().map(|it| it.0)) {
            *seen.entry(code.to_owned()).or_default() += 1;
        }
        self.bar
            .suspend(|| all.iter().filter(|it| seen[it.0] <= REPEATS).for_each(|it| tell(&it.1)));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        let seen = self.seen.get_mut().unwrap_or_else(PoisonError::into_inner);
        for (code, count) in seen.iter().filter(|&(_, &count)| count > REPEATS) {
            tell(format_args!(
                "[{code}]: {} more runs have the like; see summary.json",
                count - REPEATS
            ));
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are well formed")
}
