//! All that a problem says.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::band::{self, Band};
use crate::conditions::Condition;
use crate::conditions::{Boundary, Incident, Pml, Source};
use crate::convention::TimeConvention;
use crate::dimension::{Demands, Dimensions};
use crate::displacement::Displacement;
use crate::geometry::Domain;
use crate::geometry::Geometry;
use crate::goal::Goal;
use crate::measurement::{Measurement, Recording};
use crate::medium::Materials;
use crate::name::Name;
use crate::output::Output;
use crate::parameters::Parameters;
use crate::quantities;
use crate::random::Random;
use crate::request::{Vocabulary, names};
use crate::settings::{Chaos, Statistics, Verify};
use crate::tables::Files;
use crate::ties::Tie;
use crate::value::Values;
use crate::variants::Variant;
use crate::{Modes, Role};

const LOOSE_KEYS: [&str; 5] =
    ["wavenumber", "wavelength", "frequency", "wave_speed", "time_convention"];
const TABLES: [&str; 23] = [
    "correlations",
    "measurement",
    "goal",
    "modes",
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
    "tables",
    "variants",
    "totals",
];

/// The domain, the medium and its uncertainty, and what to compute. The table `[solver]` is left to
/// whoever solves it.
#[derive(Clone, Debug)]
pub struct Statement {
    pub file: Place,
    pub parameters: Arc<Parameters>,
    pub band: Band,
    pub geometry: Geometry,
    pub materials: Materials,
    /// The `[[random]]` entries, and then the random parameters.
    pub random: Vec<Random>,
    pub ties: Vec<Tie>,
    pub measurements: Vec<Measurement>,
    pub goal: Option<Goal>,
    pub displacements: Vec<Displacement>,
    pub boundaries: Vec<Boundary>,
    pub sources: Vec<Source>,
    pub incident: Option<Incident>,
    pub pml: Option<Pml>,
    pub statistics: Statistics,
    pub chaos: Chaos,
    pub verify: Verify,
    /// Whether a formula or a function uses `k` or `f`, and so may do anything at any one of them.
    pub names_frequency: bool,
    pub convention: TimeConvention,
    pub output: Output,
    pub modes: Option<Modes>,
    pub vocabulary: Vocabulary,
    pub variants: Vec<Variant>,
    /// The files of its tables and of those of its variants, as they were read.
    pub files: Arc<Files>,
    demands: Demands,
}

impl Statement {
    /// Reads a tree of keys.
    ///
    /// # Errors
    /// If a key is unknown, missing, out of range, without effect or at odds with another.
    pub fn read(root: &Table) -> Result<Self> {
        Self::read_knowing(root, Files::new(), &[])
    }

    /// The same where the texts of some tables are known, and their files may be gone. Swept parameters take the
    /// values in the `row`, or else their first ones.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_knowing(root: &Table, files: Files, row: &[(String, f64)]) -> Result<Self> {
        let (files, mut own) = (RefCell::new(files), root.clone());
        own.remove("variants");
        let variants = || Variant::read_all(root, |keys| Self::read_one(keys, &files, row, None));
        let problem = Self::read_one(&own, &files, row, Some(&variants))?;
        Ok(Self { files: Arc::new(files.take()), ..problem })
    }

    /// A variant has no `variants` of its own.
    fn read_one(
        root: &Table,
        files: &RefCell<Files>,
        row: &[(String, f64)],
        variants: Option<&dyn Fn() -> Result<Vec<Variant>>>,
    ) -> Result<Self> {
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
        let parameters = Arc::new(Parameters::read(root, files, row)?);
        let modes = section("modes")?.map(Modes::read).transpose()?;
        let mut recordings = sections("measurement")?
            .into_iter()
            .map(|it| Recording::read(it, files))
            .collect::<Result<Vec<_>>>()?;
        let measured = Recording::arguments(&recordings)?;
        let band = parameters
            .acting_on(Role::Matrix, || Band::read(root, &parameters, measured, modes.as_ref()))?;
        // A variant takes only their frequencies.
        recordings.retain(|_| variants.is_some());
        let dimensions = Dimensions::default();
        let geometry = parameters.acting_on(Role::Mesh, || {
            Geometry::read(root.require("mesh")?.table()?, &dimensions, &parameters)
        })?;
        dimensions.is_revolved.set(geometry.axis.is_some());
        let values = Values {
            band: &band,
            convention,
            mesh: geometry.given_mesh(),
            dimensions: &dimensions,
            parameters: &parameters,
            names_frequency: &Cell::new(false),
        };
        let materials = parameters.acting_on(Role::Matrix, || {
            Materials::read(root, band.wave_speed, values, geometry.axis.is_some())
        })?;
        let random =
            parameters.acting_on(Role::Mesh, || Random::read_all(&sections("random")?, values))?;
        let boundaries =
            parameters.acting_on(Role::Matrix, || Boundary::read_all(root, values, &materials))?;
        let displacements = parameters.acting_on(Role::Mesh, || {
            each(&sections("displacement")?, |table| Displacement::read(table, values))
        })?;
        // The angle of an incident wave sets the phase between periodic sides.
        let of_incident = if boundaries.iter().any(|it| it.port.partner.is_some()) {
            Role::Matrix
        } else {
            Role::Load
        };
        let mut problem = Self {
            file: root.place().clone(),
            random,
            ties: Vec::new(),
            measurements: Vec::new(),
            goal: None,
            boundaries,
            displacements,
            modes,
            sources: each(&sections("source")?, |table| Source::read(table, values, &materials))?,
            incident: section("incident")?
                .map(|table| parameters.acting_on(of_incident, || Incident::read(table, values)))
                .transpose()?,
            pml: section("pml")?.map(Pml::read).transpose()?,
            chaos: Chaos::read(section("chaos")?)?,
            statistics: Statistics::read(root)?,
            verify: Verify::read(section("verify")?)?,
            output: Output::read(section("output")?, &dimensions)?,
            names_frequency: false,
            demands: Demands::default(),
            parameters: parameters.clone(),
            geometry: geometry.clone(),
            materials,
            convention,
            band: band.clone(),
            vocabulary: Vocabulary::default(),
            variants: variants.map_or(Ok(Vec::new()), |read| read())?,
            files: Arc::default(),
        };
        quantities::read(root, &mut problem, variants.is_none())?;
        let predictors = recordings
            .iter()
            .zip(1..)
            .map(|(it, number)| it.predictors(number, &mut problem))
            .collect::<Result<Vec<_>>>()?;
        problem.goal = section("goal")?.map(|table| Goal::read(table, &mut problem)).transpose()?;
        if let Some(item) = root.get("goal").or(root.get("measurement")) {
            quantities::complete(item, &band, &mut problem.output)?;
        }
        problem.output.request.parameters.iter().for_each(|it| parameters.mark_used(&it.0));
        parameters.check_tables(&band)?;
        for Variant { name, statement } in &mut problem.variants {
            parameters.share(&statement.parameters);
            if problem.output.request.of_variant(&name.text).any(|it| names::FAR.contains(&it)) {
                statement.output.far_field_request.get_or_insert_with(|| name.place.clone());
            }
        }
        Random::add_parameters(&mut problem.random, section("parameters")?, values)?;
        for variant in &mut problem.variants {
            Random::share_faces(&problem.random, &mut variant.statement.random);
        }
        problem.ties = Tie::read_all(root, &parameters, &problem.random, variants.is_none())?;
        problem.names_frequency = values.names_frequency.get();
        // These come last, since a parameter that only a noise uses is no variable of the model.
        problem.measurements = recordings
            .into_iter()
            .zip(predictors)
            .map(|(it, parts)| it.measurement(parts, values))
            .collect::<Result<_>>()?;
        problem.demands = dimensions.finish();
        problem.geometry.dimension().into_iter().try_for_each(|it| problem.check_dimension(it))?;
        problem.check_waves()?;
        problem.check_loads()?;
        Ok(problem)
    }

    /// Refuses points, formulas and keys that do not suit a mesh of this dimension.
    pub fn check_dimension(&self, dimension: usize) -> Result<()> {
        self.demands.check(dimension)
    }

    /// Refuses an incident wave or a layer that cannot work, before any mesh is made.
    fn check_waves(&self) -> Result<()> {
        self.band
            .wavenumbers
            .iter()
            .try_for_each(|&wavenumber| self.check_wavenumber(wavenumber))?;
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

    pub fn check_wavenumber(&self, wavenumber: f64) -> Result<()> {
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
    pub fn periodic_pairs(&self) -> Vec<[&Name; 2]> {
        let mut pairs: Vec<[&Name; 2]> = Vec::new();
        for boundary in &self.boundaries {
            let is_new = pairs.iter().all(|[_, partner]| partner.text != boundary.name.text);
            let partner = boundary.port.partner.as_ref().filter(|_| is_new);
            pairs.extend(partner.map(|partner| [&boundary.name, partner]));
        }
        pairs
    }

    /// The names of the boundaries that have two sides where they lie inside the mesh.
    pub fn thin_walls(&self) -> Vec<&str> {
        self.boundaries.iter().filter(|it| it.may_be_thin).map(|it| &*it.name.text).collect()
    }

    /// Keeps all parameters at their means, and drops the `[[random]]` entries.
    pub fn make_certain(&mut self) {
        (self.random, self.ties, self.displacements, self.variants) = Default::default();
        if let Domain::Shape { shape, .. } = &mut self.geometry.domain {
            shape.fix();
        }
    }

    /// Whether walls or interfaces move from one realisation to the next.
    pub fn moves(&self) -> bool {
        !self.displacements.is_empty() || self.geometry.random_shape().is_some()
    }

    /// Whether waves can leave the domain without reflection.
    pub fn is_open(&self) -> bool {
        self.pml.is_some() || self.boundaries.iter().any(Boundary::is_absorbing)
    }
}

fn each<T>(tables: &[&Table], read: impl Fn(&Table) -> Result<T>) -> Result<Vec<T>> {
    tables.iter().map(|table| read(table)).collect()
}
