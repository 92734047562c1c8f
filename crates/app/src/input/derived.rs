//! The problems that follow from one set of keys: its rows, its variants, its loads, and that of its modes.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use stochelm_fem::Harmonic;
use stochelm_formats::document::Rewrite;
use stochelm_formats::document::{Change, Table};
use stochelm_formats::{Error, Result};
use stochelm_problem::Condition;
use stochelm_problem::request::Request;
use stochelm_problem::{Files, Modes, Role, Statement, Sweep};

use super::Keys;
use super::{Problem, Swept, check};
use crate::named::Named;

/// One of the solves that make up a run. The default is the problem as it is stated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Load {
    /// The azimuthal order, and whether it is that of the sine.
    pub(crate) order: Option<(usize, bool)>,
    /// What is sent in, in place of all that the problem states.
    pub(crate) feed: Option<Feed>,
}

/// A mode of amplitude 1 in the port with this number among the boundaries.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feed {
    pub(crate) port: usize,
    pub(crate) mode: usize,
    /// An angle and an azimuth in degrees, in place of the port's own.
    pub(crate) direction: Option<[f64; 2]>,
}

impl Load {
    pub(crate) fn harmonic(self) -> Option<Harmonic> {
        self.order.map(|(order, is_odd)| Harmonic { order, is_odd })
    }

    /// m, which is 0 without orders.
    pub(crate) fn m(self) -> usize {
        self.order.map_or(0, |it| it.0)
    }

    /// Whether a problem can have it.
    pub(crate) fn suits(self, problem: &Statement) -> bool {
        let is_port = |it: Feed| {
            problem.boundaries.get(it.port).is_some_and(|it| it.condition == Condition::Port)
        };
        self.feed.is_none_or(is_port)
            && self
                .order
                .is_none_or(|it| problem.geometry.axis.is_some() && it.0 <= usize::from(u16::MAX))
    }

    /// Loads with the same number have the same matrix. One with a direction of its own shares its matrix with no other.
    pub(crate) fn matrix(self) -> Option<usize> {
        self.feed.is_none_or(|it| it.direction.is_none()).then_some(self.m())
    }
}

impl Problem {
    /// Another statement, to be solved as this problem is.
    fn stating(&self, mut statement: Statement) -> Self {
        (statement.statistics, statement.chaos, statement.verify) =
            (self.statistics.clone(), self.chaos.clone(), self.verify.clone());
        statement.files = self.files.clone();
        let Self {
            solver,
            keys,
            changes,
            root,
            identity,
            physics,
            row,
            variant,
            is_part,
            load,
            ..
        } = self;
        Self {
            statement,
            solver: solver.clone(),
            keys: keys.clone(),
            changes: changes.clone(),
            root: root.clone(),
            identity: identity.clone(),
            physics: physics.clone(),
            row: row.clone(),
            variant: *variant,
            is_part: *is_part,
            load: *load,
        }
    }

    /// The problem with some keys changed, at its first row.
    pub(crate) fn changed(&self, changes: impl IntoIterator<Item = Change>) -> Result<Self> {
        let (mut root, changes) = (Table::clone(&self.root), Vec::from_iter(changes));
        changes.iter().for_each(|it| root.apply(it));
        let own = Self::read_knowing(&root, self.keys.clone(), Files::clone(&self.files))?;
        Ok(Self { changes: [&self.changes[..], &changes].concat(), ..own })
    }

    /// Its text with the value of each design variable written in, unless it holds what no file can. `rename` may give
    /// a file another path.
    pub(crate) fn with_design(&self, rename: impl Fn(&str) -> Option<String>) -> Option<String> {
        let mut text = match &*self.keys {
            Keys::Text(text) => Rewrite::of_text(text),
            Keys::Built(entries) => Rewrite::of_data(entries),
        }?;
        self.parameters
            .designs
            .iter()
            .for_each(|it| text.set(&["parameters", &it.name, "value"], it.value));
        text.map_texts(&["file", "samples"], &rename);
        Some(text.to_string())
    }

    /// The problem with these values of its swept parameters.
    pub(crate) fn at_row(&self, row: &[(String, f64)]) -> Result<Self> {
        if row == self.row {
            return Ok(self.clone());
        }
        let statement = Statement::read_knowing(&self.root, Files::clone(&self.files), row)
            .and_then(|it| check(&it).map(|()| it));
        Ok(Self {
            row: row.into(),
            ..self.stating(statement.map_err(|error| with_row(row, error))?)
        })
    }

    /// The problem at each combination of those values.
    pub(crate) fn rows(&self) -> Result<Vec<Self>> {
        Sweep::rows(&self.parameters.sweeps).iter().map(|row| self.at_row(row)).collect()
    }

    /// The values of the swept parameters that have at least this role.
    pub(crate) fn values_of(&self, role: Role) -> Vec<f64> {
        self.row.iter().filter(|it| self.parameters.role(&it.0) >= role).map(|it| it.1).collect()
    }

    /// Whether another row has the same media and walls.
    pub(crate) fn has_matrix_of(&self, other: &Self) -> bool {
        self.values_of(Role::Matrix) == other.values_of(Role::Matrix)
    }

    /// Says in an error which row it is that of.
    pub(crate) fn blame_row(&self, error: Error) -> Error {
        with_row(&self.row, error)
    }

    /// The variant with this number.
    pub(crate) fn variant(&self, number: usize) -> Self {
        let mut own = self.stating(self.variants[number].statement.clone());
        own.statement.output.states_samples = true;
        if self.parameters.calls_functions() {
            own.parameters.forgo_storing();
        }
        Self { variant: Some(number), ..own }
    }

    /// The problem under one load. Its formulas are left to the whole.
    pub(crate) fn under(&self, load: Load) -> Self {
        let mut own = Self { is_part: true, load, ..self.clone() };
        let statement = &mut own.statement;
        match load.feed {
            Some(Feed { port, mode, direction }) => statement.feed_only(port, mode, direction),
            None if load.m() > 0 => statement.silence_walls(),
            None => {}
        }
        (statement.variants, statement.vocabulary.variants, statement.output.scattering_matrix) =
            Default::default();
        statement.output.request =
            Request { limits: self.output.request.limits.clone(), ..Request::default() };
        own
    }

    /// The problem without its loads, over the band of `[modes]`.
    pub(crate) fn of_modes(&self) -> Result<(Self, Modes)> {
        let modes = self.modes.clone().ok_or_else(|| self.file.error("the band of the modes is missing; add a table such as modes = { from = 20, to = 200 }"))?;
        let mut statement =
            Statement::read_knowing(&Modes::keys(&self.root), Files::clone(&self.files), &[])?;
        statement.silence();
        if let Some(it) = statement
            .parameters
            .sweeps
            .iter()
            .find(|it| statement.parameters.role(&it.name) != Role::Load)
        {
            return Err(modes.place.error(format!("modes are found for one value of each parameter, but `{}` is swept; give it a value", it.name)));
        }
        Ok((Self { row: Vec::new(), ..self.stating(statement) }, modes))
    }

    /// Where the run at a wavenumber lies.
    pub(crate) fn swept(&self, wavenumber: f64) -> Swept {
        let listed = |all: &Vec<f64>| {
            self.wavenumbers()
                .iter()
                .position(|&it| it == wavenumber)
                .map_or(TAU / wavenumber, |it| all[it])
        };
        Swept {
            wavenumber,
            frequency: self.frequencies().and(self.band.state(wavenumber).frequency),
            wavelength: self.band.wavelengths.as_ref().map(listed),
            parameters: Named(self.row.clone()),
        }
    }
}

fn with_row(row: &[(String, f64)], error: Error) -> Error {
    match error {
        Error::Input { place, cause, .. } if !row.is_empty() => {
            place.error(format!("with {}, {cause}", Swept::equations(row)))
        }
        other => other,
    }
}
