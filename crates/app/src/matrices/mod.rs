//! Systems Σ K_t X G_t = B from any source, as a `system.toml` that lists Matrix Market files.

mod chaos;
mod export;
mod operands;
mod output;
mod run;
mod sampling;
mod sources;
mod statistics;

use std::path::Path;
use std::time::{Duration, Instant};

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_chaos::MultiIndex;
use stochelm_formats::document::{self, Item, Table};
use stochelm_formats::{Error, Place, Result, memory, text};
use stochelm_krylov::{Factor, Method, Options, Solver, Step, SymbolicFactor};
use stochelm_lowrank::{KroneckerSum, LowRank};
use stochelm_uq::Goal;

pub use export::{export, export_system};
pub use run::SystemRun;

use crate::input::{ProblemBuilder, solver_options};
use crate::monitor::{Event, Monitor, Stage};
use crate::report::page;
use chaos::Chaos;
use output::Output;
use sources::Sources;

/// The version of `system.toml` that is read and written.
const FORMAT: usize = 1;
const KEYS: [&str; 8] =
    ["format", "wavenumber", "term", "right_hand_side", "chaos", "statistics", "solver", "output"];

/// A system read from a `system.toml` and the matrices that it lists, or stated by a program.
///
/// ```no_run
/// let system = stochelm::SystemFile::load("matrices/system.toml")?;
/// let run = system.solve(&Default::default())?;
/// println!("{}", run.variance()[0]);
/// # Ok::<(), stochelm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SystemFile {
    file: Place,
    /// What the page quotes.
    text: String,
    /// Only a label for the summary.
    wavenumber: Option<f64>,
    operator: KroneckerSum,
    /// The line that names K_0.
    mean_place: Place,
    right_hand_side: LowRank,
    chaos: Option<Chaos>,
    /// If it is to be sampled, how well, and the polynomial of each term.
    sampling: Option<(Goal, Vec<MultiIndex>)>,
    output: Output,
    options: Options,
    notices: Vec<String>,
    reading_time: Duration,
}

impl SystemFile {
    /// Whether a TOML file describes a system rather than a problem, whatever its name.
    ///
    /// # Errors
    /// If the file cannot be read or is not TOML.
    pub(crate) fn recognises(path: impl AsRef<Path>) -> Result<bool> {
        crate::threads::reserve_buffers()?;
        let root = document::parse(&text::read(path.as_ref())?, path.as_ref())?;
        let has = |key| root.get(key).is_some();
        Ok(!has("mesh") && ["format", "term", "terms", "right_hand_side"].into_iter().any(has))
    }

    /// Reads the file and its matrices, whose paths are relative to it.
    ///
    /// # Errors
    /// If a file is missing or malformed, a key is unknown, or the sizes do not fit together.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref())?, path)
    }

    /// Reads the text of such a file. `path` names it in messages, and the matrices are found
    /// relative to it.
    ///
    /// # Errors
    /// As [`Self::load`].
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&document::parse(text, path.as_ref())?, text.into())
    }

    /// Takes the keys of a `system.toml` from a builder. A matrix may stand in place of a file's name.
    ///
    /// ```
    /// use num_complex::Complex64;
    /// use sprs::CsMat;
    /// use stochelm::{Input, ProblemBuilder, SystemFile};
    ///
    /// // (1 + ξ/10) x = 1 for a uniform ξ, whose mean is ln((1 + s)/(1 − s))/(2s) with s = √3/10.
    /// let scalar = |value: f64| Input::from(CsMat::<Complex64>::eye(1).map(|one| one * value));
    /// let keys = ProblemBuilder::new()
    ///     .set("chaos", Input::table([("distributions", "uniform".into()), ("degree", 6.into())]))
    ///     .push("term", Input::table([("K", scalar(1.0))]))
    ///     .push("term", Input::table([("K", scalar(0.1)), ("variable", 1.into())]))
    ///     .set("right_hand_side.matrix", scalar(1.0));
    /// let run = SystemFile::from_keys(&keys)?.solve(&Default::default())?;
    /// let s = 3f64.sqrt() / 10.0;
    /// assert!((run.mean()[0].re - s.atanh() / s).abs() < 1e-6);
    /// # Ok::<(), stochelm::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::load`], with the path of the key at fault.
    pub fn from_keys(keys: &ProblemBuilder) -> Result<Self> {
        Self::read(&keys.tree("system")?, page::text_of(&keys.keys()))
    }

    fn read(root: &Table, text: String) -> Result<Self> {
        let start = Instant::now();
        crate::threads::reserve_buffers()?;
        check_format(root)?;
        root.allow(&KEYS)?;
        let mut options = solver_options(root.get("solver"))?;
        // As for a problem file, so that a weak random term cannot hide below the tolerance.
        options.mean_residual_fraction = Some(0.01);
        let wavenumber = root.optional("wavenumber", Item::non_negative)?;
        let load = root.require("right_hand_side")?.table()?;

        let mut sources = Sources::beside(root.place().file());
        let chaos = root.optional("chaos", |item| Chaos::read(item.table()?, &mut sources))?;
        let (operator, mean_place) =
            operands::operator(root.require("term")?, chaos.as_ref(), &mut sources)?;
        let right_hand_side = operands::right_hand_side(load, operator.shape(), &mut sources)?;
        let output = root.optional("output", Item::table)?;
        let output = Output::read(output, operator.shape().0, &mut sources)?;
        let basis = chaos.as_ref().and_then(|chaos| chaos.basis.as_ref());
        let goal = root
            .optional("statistics", |item| sampling::goal(item.table()?, basis, &options))?
            .flatten();
        let sampling = goal
            .zip(basis)
            .map(|(goal, basis)| Ok((goal, operands::polynomials(root.require("term")?, basis)?)));
        Ok(Self {
            sampling: sampling.transpose()?,
            file: root.place().clone(),
            text,
            wavenumber,
            operator,
            mean_place,
            right_hand_side,
            chaos,
            output,
            options,
            notices: sources.notices,
            reading_time: start.elapsed(),
        })
    }

    /// The system with another solver.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.options.method = method;
        self
    }

    /// The system with another tolerance on the relative residual.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1.
    pub fn with_tolerance(mut self, tolerance: f64) -> Result<Self> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::argument(format!("tolerance {tolerance} is not between 0 and 1")));
        }
        self.options.tolerance = tolerance;
        Ok(self)
    }

    /// The operator X ↦ Σ K_t X G_t.
    pub fn operator(&self) -> &KroneckerSum {
        &self.operator
    }

    /// The right-hand side B.
    pub fn right_hand_side(&self) -> &LowRank {
        &self.right_hand_side
    }

    /// Where the files may have been read otherwise than their author meant.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Solves the system, preconditioned by K_0. Not converging is a result, not an error. The wavenumber
    /// and the degree that the monitor is told are 0 unless the system states them.
    ///
    /// # Errors
    /// If K_0 is singular, the method does not suit the system, memory is too small, or the work is cancelled.
    pub fn solve(&self, monitor: &Monitor<'_>) -> Result<SystemRun> {
        let (start, wavenumber) = (Instant::now(), self.wavenumber.unwrap_or(0.0));
        if let Some(((goal, polynomials), basis)) =
            self.sampling.as_ref().zip(self.chaos.as_ref().and_then(|it| it.basis.as_ref()))
        {
            monitor.begin(Stage::Sampling)?;
            let outcome = sampling::solve(
                (&self.operator, polynomials),
                (&self.right_hand_side, basis),
                self.output.sums().1,
                goal,
                &monitor.at(wavenumber),
            );
            monitor.check()?;
            return Ok(SystemRun::sampled(
                self,
                outcome.map_err(|fault| self.file.error(fault))?,
                goal,
                start,
            ));
        }
        monitor.begin(Stage::Factorisation)?;
        let (mean, _) = self.operator.term(0).expect("an operator has a first term");
        let factor = self.factorise(&mean, monitor)?;
        drop(mean);
        let mut options = self.options.clone();
        // The rest is for the statistics.
        options.memory_limit = Some(memory::available() / 10 * 8);
        monitor.begin(Stage::Solve)?;
        let degree = self.chaos.as_ref().map_or(0, Chaos::degree);
        let progress =
            |step: &Step| monitor.tell(Event::Step { wavenumber, run: "", degree, step });
        let solver = Solver::new(&self.operator, &factor).options(options);
        let solved =
            solver.on_progress(&progress).cancel_on(&monitor.cancel).solve(&self.right_hand_side);
        monitor.check()?;
        let (solution, report) = solved.map_err(|fault| self.file.error(fault))?;
        drop(factor);
        SystemRun::new(self, solution, report, start)
    }

    fn factorise(&self, mean: &CsMat<Complex64>, monitor: &Monitor<'_>) -> Result<Factor> {
        let refuse = |fault| match monitor.check() {
            Ok(()) => self
                .mean_place
                .error(format!("the first term's K must be the mean matrix: {fault}")),
            Err(cancelled) => cancelled,
        };
        let symbolic = SymbolicFactor::cancellable(mean.view(), &monitor.cancel).map_err(refuse)?;
        memory::ensure_room(
            &self.mean_place,
            "the factorisation of this matrix",
            symbolic.peak_bytes(),
        )?;
        Factor::cancellable(&symbolic, mean.view(), &monitor.cancel).map_err(refuse)
    }
}

fn check_format(root: &Table) -> Result<()> {
    let Some(item) = root.get("format") else { return Ok(()) };
    match item.count(1..=1_000_000)? {
        FORMAT => Ok(()),
        newer => Err(item.error(format!(
            "the file has format {newer}, and this stochelm reads format {FORMAT}; upgrade it"
        ))),
    }
}
