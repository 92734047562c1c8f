//! A problem from a file or from a program, with the options of its solver.

mod builder;
mod derived;
mod given;
pub(crate) mod identity;
mod shapes;
mod swept;
mod ties;
mod value;

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use stochelm_formats::document::Change;
use stochelm_formats::document::{self, Data, Item, Table};
use stochelm_formats::{Error, Result, memory, text};
use stochelm_krylov::{Method, Options};
use stochelm_problem::{
    Approach, Domain, Field, Files, MAX_DEGREE, Statement, TimeConvention, seconds,
};
use stochelm_uq::{Degrees, Goal};

pub use builder::ProblemBuilder;
pub(crate) use derived::{Feed, Load};
pub(crate) use given::{OnMesh, given, given_mesh};
pub(crate) use shapes::{Shape, covariance};
pub(crate) use swept::Swept;
pub(crate) use ties::ties;
pub use value::Input;

/// The domain, the medium and its uncertainty, and what to compute. It comes from a file or from a
/// [`ProblemBuilder`].
#[derive(Clone, Debug)]
pub struct Problem {
    statement: Statement,
    solver: Options,
    pub(crate) keys: Arc<Keys>,
    /// What was changed in those since.
    pub(crate) changes: Vec<Change>,
    /// A digest of what it means.
    pub(crate) identity: Arc<str>,
    /// The same without what it asks of the solution, which a basis does not depend on.
    pub(crate) physics: Arc<str>,
    /// Its number, if it is a variant of the problem that the keys state.
    pub(crate) variant: Option<usize>,
    root: Arc<Table>,
    /// The value of each swept parameter.
    pub(crate) row: Vec<(String, f64)>,
    /// Whether it is one load of several, and which.
    pub(crate) is_part: bool,
    pub(crate) load: Load,
}

/// What a problem was read from.
#[derive(Debug)]
pub(crate) enum Keys {
    Text(String),
    Built(Vec<(String, Data)>),
}

impl Deref for Problem {
    type Target = Statement;

    fn deref(&self) -> &Statement {
        &self.statement
    }
}

impl Problem {
    /// Reads a problem file.
    ///
    /// # Errors
    /// If the file cannot be read, or as for [`Problem::parse`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref())?, path)
    }

    /// Reads the text of a problem file. `path` names it in messages, and a mesh file is found
    /// relative to it.
    ///
    /// # Errors
    /// If a key is unknown, missing, out of range, without effect or at odds with another.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&document::parse(text, path.as_ref())?, Keys::Text(text.into()))
    }

    pub(crate) fn read(root: &Table, keys: Keys) -> Result<Self> {
        Self::read_knowing(root, keys.into(), Files::new())
    }

    /// The same where the texts of some tables are known.
    pub(crate) fn read_knowing(root: &Table, keys: Arc<Keys>, files: Files) -> Result<Self> {
        let statement = Statement::read_knowing(root, files, &[])?;
        check(&statement)?;
        let solver = solver_options(root.get("solver"))?;
        let [identity, physics] = [&[][..], &["limits", "quantities", "totals", "goal"]]
            .map(|it| identity::of(root, &statement, it));
        let (row, root) = (statement.parameters.row(), Arc::new(root.clone()));
        Ok(Self {
            statement,
            solver,
            keys,
            changes: Vec::new(),
            identity,
            physics,
            variant: None,
            root,
            row,
            is_part: false,
            load: Load::default(),
        })
    }

    /// The wavenumber at the frequency at which another problem of the same runs has this one.
    pub(crate) fn wavenumber_like(&self, other: &Self, wavenumber: f64) -> f64 {
        let speeds = other
            .band
            .wave_speed
            .zip(self.band.wave_speed)
            .filter(|_| self.frequencies().is_some());
        let run = other.wavenumbers().iter().position(|&it| it == wavenumber);
        run.map_or_else(
            || speeds.map_or(wavenumber, |(other, own)| wavenumber * (other / own)),
            |it| self.wavenumbers()[it],
        )
    }

    /// The problem with another solver for the Galerkin system. Any but the automatic one means chaos.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.solver.method = method;
        if method != Method::Auto {
            self.statement.statistics.approach = Approach::Chaos;
        }
        self
    }

    /// The problem with a fixed total degree of the chaos.
    ///
    /// # Errors
    /// If the degree is above 100.
    pub fn with_degree(mut self, degree: usize) -> Result<Self> {
        if degree > MAX_DEGREE {
            return Err(Error::argument(format!("degree {degree} is above {MAX_DEGREE}")));
        }
        (self.statement.chaos.degree, self.statement.statistics.approach) =
            (Some(degree), Approach::Chaos);
        Ok(self)
    }

    /// The problem with another time limit, after which the best result so far is given.
    ///
    /// # Errors
    /// Unless the number of seconds is positive.
    pub fn with_time_limit(mut self, limit: f64) -> Result<Self> {
        if limit.is_nan() || limit <= 0.0 {
            return Err(Error::argument(format!(
                "a time limit of {limit} seconds is not positive"
            )));
        }
        self.statement.statistics.time_limit = Some(seconds(limit));
        Ok(self)
    }

    /// The problem solved by a chaos that holds every term up to its degree, as an export does.
    pub(crate) fn with_whole_degrees(mut self) -> Self {
        (self.statement.chaos.is_adaptive, self.statement.statistics.approach) =
            (false, Approach::Chaos);
        self
    }

    /// The problem with another tolerance on the relative residual.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1.
    pub fn with_tolerance(mut self, tolerance: f64) -> Result<Self> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::argument(format!("tolerance {tolerance} is not between 0 and 1")));
        }
        self.solver.tolerance = tolerance;
        Ok(self)
    }

    /// The problem file. The path is empty if the problem came from a builder.
    pub fn path(&self) -> &Path {
        self.file.file()
    }

    /// The wavenumbers in file order: at least one, and all distinct.
    pub fn wavenumbers(&self) -> &[f64] {
        &self.band.wavenumbers
    }

    /// The frequency in Hz of each wavenumber, if the file gives frequencies.
    pub fn frequencies(&self) -> Option<&[f64]> {
        self.band.frequencies.as_deref()
    }

    /// Whether the file gives a list or range of frequencies, or sweeps a parameter.
    pub fn is_sweep(&self) -> bool {
        self.band.is_sweep
    }

    /// The time convention of all data and results.
    pub fn convention(&self) -> TimeConvention {
        self.convention
    }

    /// What `[solver]` says.
    pub fn solver_options(&self) -> &Options {
        &self.solver
    }

    /// The problem whose job checks every residual exactly, or does not.
    pub(crate) fn verified(mut self, is_asked: bool) -> Self {
        self.statement.verify.is_asked = is_asked;
        self
    }

    /// The problem at its means, solved just well enough to tell where it resonates.
    pub(crate) fn sketched(mut self) -> Self {
        self.statement.make_certain();
        (self.statement.output.discretisation_error, self.solver.tolerance) = (Some(false), 1e-3);
        self
    }

    /// What the problem asks of a method.
    pub(crate) fn goal(&self) -> Goal {
        let (statistics, chaos, mut solver) = (&self.statistics, &self.chaos, self.solver.clone());
        solver.sketched_check = !self.verify.is_asked;
        Goal {
            tolerance: statistics.tolerance,
            seed: self.output.seed,
            max_samples: statistics.max_samples,
            degrees: Degrees {
                fixed: chaos.degree,
                is_adaptive: chaos.is_adaptive,
                max_degree: chaos.max_degree,
                max_terms: chaos.max_terms,
                may_give_up: statistics.approach == Approach::Auto,
            },
            solver,
            // The rest is for the solution on all nodes, and its statistics.
            memory: memory::available() / 10 * 8,
            ..Goal::default()
        }
    }
}

/// Refuses the shapes and the covariances that the numerical crates do not take.
fn check(statement: &Statement) -> Result<()> {
    if let Domain::Shape { shape, .. } = &statement.geometry.domain {
        Shape::new(shape)?;
    }
    for entry in &statement.random {
        if let Field::Correlated(field) = &entry.field {
            covariance(field)?;
        }
    }
    ties(statement, |entry| entry)?;
    statement
        .variants
        .iter()
        .try_for_each(|it| check(&it.statement).map_err(|error| it.blame(error)))
}

/// Reads a `[solver]` table.
pub(crate) fn solver_options(item: Option<&Item>) -> Result<Options> {
    let mut options = Options::default();
    let Some(table) = item.map(Item::table).transpose()? else { return Ok(options) };
    table.allow(&["method", "tolerance", "truncation", "max_iterations", "seed"])?;
    for item in table.items() {
        match item.key() {
            "method" => {
                let methods: Vec<_> = Method::ALL.iter().map(|&m| (m.name(), m)).collect();
                options.method = item.choice(&methods)?;
            }
            "tolerance" => options.tolerance = item.fraction()?,
            "truncation" => options.truncation = Some(item.fraction()?),
            "max_iterations" => options.max_iterations = item.count(1..=1_000_000)?,
            _ => options.seed = item.seed()?,
        }
    }
    Ok(options)
}
