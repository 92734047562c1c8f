//! All that a problem says.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use stochelm_fem::Condition;
use stochelm_formats::document::{self, Item, Table};
use stochelm_formats::{Error, Place, Result, text};
use stochelm_krylov::{Method, Options};

use super::band::{self, Band};
use super::conditions::{Boundary, Incident, Pml, Source};
use super::dimension::{Demands, Dimensions};
use super::displacement::Displacement;
use super::geometry::Geometry;
use super::medium::Materials;
use super::name::Name;
use super::output::Output;
use super::parameters::Parameters;
use super::quantities;
use super::random::Random;
use super::settings::{Approach, Chaos, MAX_DEGREE, Statistics, Verify, seconds, solver_options};
use super::value::Values;
use crate::convention::TimeConvention;

const LOOSE_KEYS: [&str; 5] =
    ["wavenumber", "wavelength", "frequency", "wave_speed", "time_convention"];
const TABLES: [&str; 16] = [
    "mesh",
    "medium",
    "random",
    "boundary",
    "source",
    "incident",
    "pml",
    "statistics",
    "chaos",
    "solver",
    "output",
    "verify",
    "quantities",
    "limits",
    "parameters",
    "displacement",
];

/// The domain, the medium and its uncertainty, and what to compute. It comes from a file or from a
/// [`ProblemBuilder`](crate::ProblemBuilder).
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) file: Place,
    /// The file's text, or a digest of what the builder was given.
    pub(crate) identity: Arc<str>,
    pub(crate) parameters: Arc<Parameters>,
    pub(crate) band: Band,
    pub(crate) geometry: Geometry,
    pub(crate) materials: Materials,
    /// The `[[random]]` entries, and then the random parameters.
    pub(crate) random: Vec<Random>,
    pub(crate) displacements: Vec<Displacement>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) sources: Vec<Source>,
    pub(crate) incident: Option<Incident>,
    pub(crate) pml: Option<Pml>,
    pub(crate) statistics: Statistics,
    pub(crate) chaos: Chaos,
    pub(crate) verify: Verify,
    /// Whether a formula or a function uses `k` or `f`, and so may do anything at any one of them.
    pub(crate) names_frequency: bool,
    convention: TimeConvention,
    solver: Options,
    output: Output,
    demands: Demands,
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
        Self::read(&document::parse(text, path.as_ref())?, text)
    }

    pub(super) fn read(root: &Table, identity: &str) -> Result<Self> {
        root.allow(&[&LOOSE_KEYS[..], &TABLES].concat())?;
        if let Some(item) = root.find_below(&LOOSE_KEYS) {
            let key = item.key();
            return Err(item.error(format!("`{key}` belongs to no table; move it above the first")));
        }
        let section = |key| root.optional(key, Item::table);
        let sections = |key| root.optional(key, Item::tables).map(Option::unwrap_or_default);

        let conventions = TimeConvention::ALL.map(|convention| (convention.name(), convention));
        let convention = root.optional("time_convention", |item| item.choice(&conventions))?;
        let convention = convention.unwrap_or_default();
        let parameters = Arc::new(Parameters::read(section("parameters")?)?);
        let band = Band::read(root, &parameters)?;
        let dimensions = Dimensions::default();
        let geometry = Geometry::read(root.require("mesh")?.table()?, &dimensions, &parameters)?;
        let (knows_frequency, mesh) = (band.wave_speed.is_some(), geometry.given_mesh());
        let values = Values {
            knows_frequency,
            convention,
            mesh,
            dimensions: &dimensions,
            parameters: &parameters,
            names_frequency: &Cell::new(false),
        };
        let materials = Materials::read(section("medium")?, band.wave_speed, values)?;
        let mut problem = Self {
            file: root.place().clone(),
            identity: identity.into(),
            random: Random::read_all(&sections("random")?, values)?,
            boundaries: Boundary::read_all(section("boundary")?, values, materials.reference)?,
            displacements: each(&sections("displacement")?, |table| {
                Displacement::read(table, values)
            })?,
            sources: each(&sections("source")?, |table| Source::read(table, values))?,
            incident: section("incident")?
                .map(|table| Incident::read(table, values))
                .transpose()?,
            pml: section("pml")?.map(Pml::read).transpose()?,
            chaos: Chaos::read(section("chaos")?)?,
            statistics: Statistics::read(root)?,
            verify: Verify::read(section("verify")?)?,
            solver: solver_options(root.get("solver"))?,
            output: Output::read(section("output")?, &dimensions)?,
            names_frequency: false,
            demands: Demands::default(),
            parameters: parameters.clone(),
            geometry: geometry.clone(),
            materials,
            convention,
            band,
        };
        quantities::read(root, &problem.band, &problem.boundaries, &mut problem.output)?;
        Random::add_parameters(&mut problem.random, section("parameters")?, values)?;
        problem.names_frequency = values.names_frequency.get();
        problem.demands = dimensions.finish();
        problem.geometry.dimension().into_iter().try_for_each(|it| problem.check_dimension(it))?;
        problem.check_waves()?;
        Ok(problem)
    }

    /// The problem with another solver for the Galerkin system. Any but the automatic one means chaos.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.solver.method = method;
        if method != Method::Auto {
            self.statistics.approach = Approach::Chaos;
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
        (self.chaos.degree, self.statistics.approach) = (Some(degree), Approach::Chaos);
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
        self.statistics.time_limit = Some(seconds(limit));
        Ok(self)
    }

    /// The problem solved by a chaos that holds every term up to its degree, as an export does.
    pub(crate) fn with_whole_degrees(mut self) -> Self {
        (self.chaos.is_adaptive, self.statistics.approach) = (false, Approach::Chaos);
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

    /// Whether the file gives a list or range, rather than one wavenumber or frequency.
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

    pub(crate) fn output(&self) -> &Output {
        &self.output
    }

    /// Whether the error of the mesh is measured at a wavenumber. By default that is the highest
    /// of a sweep and every fifth below it, or more of them where that would be fewer than three.
    pub(crate) fn measures_at(&self, wavenumber: f64) -> bool {
        let all = self.wavenumbers();
        let stride = (all.len().saturating_sub(1) / 2).clamp(1, 5);
        let higher = all.iter().filter(|&&other| other > wavenumber).count();
        self.output
            .discretisation_error
            .unwrap_or(higher % stride == 0 || !all.contains(&wavenumber))
    }

    /// Refuses points, formulas and keys that do not suit a mesh of this dimension.
    pub(crate) fn check_dimension(&self, dimension: usize) -> Result<()> {
        self.demands.check(dimension)
    }

    /// Refuses an incident wave or a layer that cannot work, before any mesh is made.
    fn check_waves(&self) -> Result<()> {
        self.wavenumbers().iter().try_for_each(|&wavenumber| self.check_wavenumber(wavenumber))?;
        let has_port = self.boundaries.iter().any(|it| it.condition == Condition::Port);
        match &self.incident {
            Some(incident) if has_port => Err(incident.place.error(
                "[incident] cannot be combined with a port; send the wave in through the port, by \
                 its key `incident`, or make that boundary \"absorbing\"",
            )),
            Some(incident) if !self.is_open() => Err(incident.place.error(
                "an incident wave needs a way in and out; add a [pml], or a boundary of type \
                 \"absorbing\"",
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn check_wavenumber(&self, wavenumber: f64) -> Result<()> {
        if !(0.0..=band::MAX_WAVENUMBER).contains(&wavenumber) {
            let range = format!("from 0 to {:e}", band::MAX_WAVENUMBER);
            return Err(self.band.place.error(format!("wavenumber {wavenumber:e} is not {range}")));
        }
        match (&self.pml, &self.incident) {
            _ if wavenumber > 0.0 => Ok(()),
            (Some(pml), _) => Err(pml.place.error(
                "a PML absorbs waves, and there are none at k = 0; use a positive wavenumber or \
                 frequency, or replace the PML by a Dirichlet boundary",
            )),
            (_, Some(incident)) => Err(incident.place.error(
                "there is no incident wave at k = 0; use a positive wavenumber or frequency",
            )),
            _ => Ok(()),
        }
    }

    /// Each periodic side with its partner. Two that name each other count once.
    pub(crate) fn periodic_pairs(&self) -> Vec<[&Name; 2]> {
        let mut pairs: Vec<[&Name; 2]> = Vec::new();
        for boundary in &self.boundaries {
            let is_new = pairs.iter().all(|[_, partner]| partner.text != boundary.name.text);
            let partner = boundary.port.partner.as_ref().filter(|_| is_new);
            pairs.extend(partner.map(|partner| [&boundary.name, partner]));
        }
        pairs
    }

    /// Whether walls or interfaces move from one realisation to the next.
    pub(crate) fn moves(&self) -> bool {
        !self.displacements.is_empty() || self.geometry.random_shape().is_some()
    }

    /// Whether waves can leave the domain without reflection.
    pub(crate) fn is_open(&self) -> bool {
        self.pml.is_some() || self.boundaries.iter().any(Boundary::is_absorbing)
    }
}

fn each<T>(tables: &[&Table], read: impl Fn(&Table) -> Result<T>) -> Result<Vec<T>> {
    tables.iter().map(|table| read(table)).collect()
}
