//! Starts measurements, one at a time, and repeats the short ones in turn.
//!
//! Taking turns spreads the machine's slow spells over all contenders. The median, unlike the
//! least time, does not favour those that are repeated most.

use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::measure::{Measured, Request, Solved};

/// A trial whose runs have taken this many seconds in all is not run again.
pub(super) const REPEAT_SECONDS: f64 = 3.0;

/// A command that prints a [`Measured`].
pub(super) struct Trial {
    pub(super) label: String,
    pub(super) command: Command,
    pub(super) time_limit: Duration,
}

/// The median run, and the time of every run.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Timing<T> {
    #[serde(flatten)]
    pub(super) median: Measured<T>,
    pub(super) all_seconds: Vec<f64>,
}

/// A timing, or why there is none.
pub(super) type Outcome<T> = Result<Timing<T>, String>;

/// Reads an [`Outcome`].
pub(super) trait Measurement<T> {
    fn median(&self) -> Result<&Measured<T>, &str>;

    fn seconds(&self) -> Option<f64> {
        Some(self.median().ok()?.seconds)
    }
}

impl<T> Measurement<T> for Outcome<T> {
    fn median(&self) -> Result<&Measured<T>, &str> {
        self.as_ref().map(|timing| &timing.median).map_err(String::as_str)
    }
}

/// The time to a solution. A run that did not converge has none.
pub(super) fn seconds(outcome: &Outcome<Solved>) -> Option<f64> {
    let run = outcome.median().ok()?;
    run.result.converged.then_some(run.seconds)
}

pub(super) struct Runner {
    pub(super) repeats: usize,
    pub(super) time_limit: Duration,
    pub(super) threads: usize,
}

impl Runner {
    pub(super) fn trial(&self, label: String, request: &Request) -> Result<Trial> {
        self.trial_on(self.threads, label, request)
    }

    pub(super) fn trial_on(
        &self,
        threads: usize,
        label: String,
        request: &Request,
    ) -> Result<Trial> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["benchmark", "--measure"]).arg(serde_json::to_string(request)?);
        command.env("RAYON_NUM_THREADS", threads.to_string());
        // The last line of a failed run must be its reason, not a backtrace.
        command.env("RUST_LIB_BACKTRACE", "0");
        Ok(Trial { label, command, time_limit: self.time_limit })
    }

    /// The outcome of each trial.
    pub(super) fn time<T: DeserializeOwned>(
        &self,
        mut trials: Vec<Trial>,
    ) -> Result<Vec<Outcome<T>>> {
        let mut series: Vec<Result<Vec<Measured<T>>, String>> =
            trials.iter().map(|_| Ok(Vec::new())).collect();
        for _ in 0..self.repeats {
            for (trial, series) in trials.iter_mut().zip(&mut series) {
                let Ok(runs) = series else { continue };
                if runs.iter().map(|run| run.seconds).sum::<f64>() < REPEAT_SECONDS {
                    match trial.run(runs.is_empty())? {
                        Ok(run) => runs.push(run),
                        Err(reason) => *series = Err(reason),
                    }
                }
            }
        }
        Ok(series.into_iter().map(|runs| runs.map(Timing::of)).collect())
    }

    /// A single run, however long it takes.
    pub(super) fn time_once<T: DeserializeOwned>(
        &self,
        label: String,
        request: &Request,
    ) -> Result<Outcome<T>> {
        self.once(Trial { time_limit: Duration::MAX, ..self.trial(label, request)? })
    }

    pub(super) fn once<T: DeserializeOwned>(&self, mut trial: Trial) -> Result<Outcome<T>> {
        Ok(trial.run(true)?.map(|run| Timing::of(vec![run])))
    }
}

impl<T> Timing<T> {
    /// Of two middle runs it takes the quicker, since noise only ever adds time.
    fn of(mut runs: Vec<Measured<T>>) -> Self {
        let all_seconds = runs.iter().map(|run| run.seconds).collect();
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Self { median: runs.swap_remove((runs.len() - 1) / 2), all_seconds }
    }
}

impl Trial {
    fn run<T: DeserializeOwned>(&mut self, announce: bool) -> Result<Result<Measured<T>, String>> {
        let outcome = match self.output()? {
            Ok(text) => Ok(serde_json::from_str::<Measured<T>>(&text)
                .with_context(|| format!("cannot read the result of {}", self.label))?),
            Err(reason) => Err(reason),
        };
        match &outcome {
            Ok(run) if announce => eprintln!("{}: {:.3} s", self.label, run.seconds),
            Ok(_) => {}
            Err(reason) => eprintln!("{}: {reason}", self.label),
        }
        Ok(outcome)
    }

    /// What the command prints, or why it failed. Files take it, as a full pipe would stall it.
    fn output(&mut self) -> Result<Result<String, String>> {
        let (out, err) = (tempfile::tempfile()?, tempfile::tempfile()?);
        self.command.stdin(Stdio::null()).stdout(out.try_clone()?).stderr(err.try_clone()?);
        let start = Instant::now();
        let mut child =
            self.command.spawn().with_context(|| format!("cannot start {}", self.label))?;
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if start.elapsed() > self.time_limit {
                child.kill()?;
                child.wait()?;
                return Ok(Err(format!("stopped after {} s", self.time_limit.as_secs())));
            }
            std::thread::sleep(Duration::from_millis(20));
        };
        if status.success() {
            return Ok(Ok(contents(out)?));
        }
        let complaint = contents(err)?;
        let last_line = complaint.lines().rev().find(|line| !line.trim().is_empty());
        let cause = last_line.map(|line| line.trim_start_matches("Error: ").to_owned());
        Ok(Err(cause.unwrap_or_else(|| status.to_string())))
    }
}

fn contents(mut file: File) -> Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timing_is_the_median_run_with_its_own_result() {
        let run = |seconds: f64| Measured { seconds, peak_bytes: None, result: -seconds };
        let timing = Timing::of([9.0, 1.0, 4.0, 2.0, 3.0].map(run).to_vec());
        assert_eq!((timing.median.seconds, timing.median.result), (3.0, -3.0));
        assert_eq!(timing.all_seconds, [9.0, 1.0, 4.0, 2.0, 3.0]);
    }
}
