//! How a caller follows long work, and stops it.

use std::fmt;
use std::time::{Duration, Instant};

use stochelm_formats::{Error, Result};
use stochelm_krylov::{Cancel, Step};
use stochelm_uq::{Control, Progress};

use crate::warning::Warning;

/// A part of the work that may take long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Making or reading the mesh, and numbering the unknowns.
    Mesh,
    /// Refining a built-in shape until its error is small.
    Refinement,
    /// Finding the modes of the random fields.
    Modes,
    /// Evaluating the medium and assembling the mean problem.
    Assembly,
    /// Factoring the mean matrix.
    Factorisation,
    /// Measuring the error of the mesh and the PML.
    ErrorEstimate,
    /// Solving the Galerkin system, at one degree after another.
    Solve,
    /// Growing a spatial basis for many samples, or for a band.
    Basis,
    /// Solving samples for the statistics.
    Sampling,
    /// Sampling the posterior of the parameters.
    Calibration,
    /// Searching for the best design.
    Search,
    /// Comparing the solution with samples.
    Verification,
    /// Computing the statistics and writing the files.
    Output,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mesh => "meshing",
            Self::Refinement => "refining the mesh",
            Self::ErrorEstimate => "measuring the error of the mesh",
            Self::Modes => "finding the modes of the random fields",
            Self::Assembly => "assembling",
            Self::Factorisation => "factorising",
            Self::Solve => "solving",
            Self::Basis => "growing a spatial basis",
            Self::Sampling => "sampling",
            Self::Calibration => "fitting the data",
            Self::Search => "searching the designs",
            Self::Verification => "solving samples",
            Self::Output => "writing the results",
        })
    }
}

/// What the work tells a [`Monitor`]. The runs of a sweep may report from several threads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A stage begins.
    Stage(Stage),
    /// A job's model stands.
    #[non_exhaustive]
    Ready {
        /// The warnings that hold at every wavenumber.
        warnings: &'a [Warning],
        /// How many runs are this job's.
        share: usize,
        /// How many of those were found in the folder.
        reused: usize,
    },
    /// The solver has taken a step.
    #[non_exhaustive]
    Step {
        /// The wavenumber k.
        wavenumber: f64,
        /// The run of a job as the problem states it, such as "500 Hz". It is empty outside a job.
        run: &'a str,
        /// The degree of the chaos.
        degree: usize,
        /// The residual and the rank.
        step: &'a Step,
    },
    /// More samples were solved.
    #[non_exhaustive]
    Sampled {
        /// The wavenumber k.
        wavenumber: f64,
        /// The run of a job as the problem states it, such as "500 Hz". It is empty outside a job.
        run: &'a str,
        /// How many there are by now.
        samples: usize,
        /// The relative error of the variance, when it was last estimated.
        error: f64,
    },
    /// A calibration has taken in more of its data.
    #[non_exhaustive]
    Tempered {
        /// The exponent of the likelihood, which rises from 0 to 1.
        exponent: f64,
    },
    /// A search has tried more designs.
    #[non_exhaustive]
    Searched {
        /// How many its present climb has tried.
        designs: usize,
    },
    /// A run of a job was solved, was reused, or failed.
    #[non_exhaustive]
    Done {
        /// Its warnings.
        warnings: &'a [Warning],
        /// What went wrong, if it did not converge.
        failure: Option<&'a str>,
    },
    /// The runs of a sweep were put together, and gave reasons for doubt that no single one has.
    #[non_exhaustive]
    Merged {
        /// Those reasons.
        warnings: &'a [Warning],
    },
}

/// Follows long work, and can stop it. The default does neither.
///
/// ```
/// use stochelm::krylov::Cancel;
/// use stochelm::{Error, Event, Model, Monitor, Problem, Stage};
///
/// let text = "wavenumber = 2\nmesh = { shape = 'disk', radius = 1, spacing = 0.1 }";
/// let model = Model::new(&Problem::parse(text, "disk.toml")?, &Monitor::default())?;
///
/// let cancel = Cancel::new();
/// let observer = |event: Event<'_>| {
///     if let Event::Stage(Stage::Factorisation) = event {
///         cancel.cancel();
///     }
/// };
/// let monitor = Monitor::default().observer(&observer).cancelled_by(cancel.clone());
/// assert!(matches!(model.solve(2.0, &monitor), Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Monitor<'a> {
    observer: Option<&'a (dyn Fn(Event<'_>) + Sync)>,
    pub(crate) cancel: Cancel,
    hurry: Cancel,
    deadline: Option<Instant>,
    run: String,
}

impl<'a> Monitor<'a> {
    /// Tells this function of every [`Event`].
    #[must_use]
    pub fn observer(self, observer: &'a (dyn Fn(Event<'_>) + Sync)) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Ends the work with [`Error::Cancelled`] soon after any thread cancels this token. Files that
    /// were complete by then stay.
    #[must_use]
    pub fn cancelled_by(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Gives the best result so far, with its error and a warning, soon after any thread raises this
    /// token. The runs of a sweep that have not begun by then stay undone.
    #[must_use]
    pub fn hurried_by(self, hurry: Cancel) -> Self {
        Self { hurry, ..self }
    }

    /// The same monitor with a time limit that starts now, unless one is running.
    pub(crate) fn within(&self, limit: Option<Duration>) -> Self {
        Self { deadline: self.deadline.or(limit.map(|it| Instant::now() + it)), ..self.clone() }
    }

    /// The same monitor, whose events name this run.
    pub(crate) fn about(&self, run: impl fmt::Display) -> Self {
        Self { run: run.to_string(), ..self.clone() }
    }

    /// The same monitor for work that has no result unless it ends.
    pub(crate) fn unhurried(&self) -> Self {
        Self { hurry: Cancel::new(), deadline: None, ..self.clone() }
    }

    /// The same monitor for work whose warnings and progress are of no interest.
    pub(crate) fn unobserved(&self) -> Self {
        Self { observer: None, ..self.clone() }
    }

    /// Whether it is time for the best result so far.
    pub(crate) fn is_late(&self) -> bool {
        self.hurry.is_cancelled() || self.deadline.is_some_and(|it| Instant::now() >= it)
    }

    pub(crate) fn tell(&self, event: Event<'_>) {
        self.observer.inspect(|observer| observer(event));
    }

    /// Announces a stage, unless the work is to stop.
    pub(crate) fn begin(&self, stage: Stage) -> Result<()> {
        tracing::info!("{stage}");
        self.tell(Event::Stage(stage));
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        check(&self.cancel)
    }

    /// The same for a method that works at this wavenumber.
    pub(crate) fn at(&self, wavenumber: f64) -> impl Control {
        Following { monitor: self, wavenumber }
    }
}

/// Fails once the work is cancelled.
pub(crate) fn check(cancel: &Cancel) -> Result<()> {
    if cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}

struct Following<'a> {
    monitor: &'a Monitor<'a>,
    wavenumber: f64,
}

impl Control for Following<'_> {
    fn cancel(&self) -> &Cancel {
        &self.monitor.cancel
    }

    fn is_late(&self) -> bool {
        self.monitor.is_late()
    }

    fn tell(&self, progress: Progress<'_>) {
        let (wavenumber, run) = (self.wavenumber, &*self.monitor.run);
        self.monitor.tell(match progress {
            Progress::Step(degree, step) => Event::Step { wavenumber, run, degree, step },
            Progress::Sampled(samples, error) => Event::Sampled { wavenumber, run, samples, error },
            Progress::Tempered(exponent) => Event::Tempered { exponent },
            Progress::Searched(designs) => Event::Searched { designs },
        });
    }
}

impl fmt::Debug for Monitor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("cancel", &self.cancel).finish_non_exhaustive()
    }
}
