//! A problem in a stored file. The coefficients of a reduced basis come from its formulas.

use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use ndarray::{Array1, Array2, aview1};
use serde::{Deserialize, Serialize};
use stochelm_fem::Mesh;
use stochelm_formats::document::Change;
use stochelm_formats::document::{self, Data};
use stochelm_formats::npz::{Reader, Writer};
use stochelm_krylov::Method;
use stochelm_problem::{Array, Element, Files, Tabulated};

use super::mesh::{self, MeshMetadata};
use super::{Fault, expect};
use crate::input::Load;
use crate::input::{Keys, Problem, given, given_mesh};
use crate::monitor::Monitor;
use crate::wave::grid::Grid;
use crate::wave::{Discretisation, inputs};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredProblem {
    /// The name of the file, for messages.
    name: String,
    /// Its text, or the table of a builder.
    keys: Key,
    /// What `calibrate` or `optimise` has changed in those: the path of a key, and its value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    changes: Vec<(Vec<String>, Option<Key>)>,
    /// What a caller may have changed since.
    method: String,
    tolerance: f64,
    degree: Option<usize>,
    files: Files,
    variant: Option<usize>,
    row: Vec<(String, f64)>,
    load: Option<Load>,
}

/// Arrays are named after the numbers in these.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Key {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Key>),
    Table(Vec<(String, Key)>),
    Quantiles(Vec<f64>),
    Array { number: usize, on_cells: bool },
    Mesh(usize, MeshMetadata),
}

impl StoredProblem {
    /// Writes the arrays of a problem, which must call no function.
    pub(super) fn write(
        npz: &mut Writer<impl Write + Seek>,
        problem: &Problem,
    ) -> io::Result<Self> {
        let keys = match &*problem.keys {
            Keys::Text(text) => Key::Text(text.clone()),
            Keys::Built(entries) => Key::write(npz, &Data::Table(entries.clone()), &mut 0)?,
        };
        let change = |Change { path, value }: &Change| {
            Ok((path.clone(), value.as_ref().map(|it| Key::write(npz, it, &mut 0)).transpose()?))
        };
        let changes = problem.changes.iter().map(change).collect::<io::Result<_>>()?;
        let (name, solver) = (
            problem.path().file_name().unwrap_or_default().to_string_lossy().into(),
            problem.solver_options(),
        );
        Ok(Self {
            name,
            keys,
            changes,
            method: solver.method.name().into(),
            tolerance: solver.tolerance,
            degree: problem.chaos.degree,
            files: Files::clone(&problem.files),
            variant: problem.variant,
            row: problem.row.clone(),
            load: problem.is_part.then_some(problem.load),
        })
    }

    pub(super) fn read(self, npz: &mut Reader<impl Read + Seek>) -> Result<Arc<Problem>, Fault> {
        let problem = match self.keys.read(npz)? {
            Data::Text(text) => Problem::read_knowing(
                &document::parse(&text, self.name.as_ref())?,
                Keys::Text(text).into(),
                self.files,
            )?,
            Data::Table(entries) => Problem::read_knowing(
                &document::build("problem", &entries),
                Keys::Built(entries).into(),
                self.files,
            )?,
            _ => return Err("its problem is damaged".into()),
        };
        let change = |(path, key): (_, Option<Key>)| {
            Ok(Change { path, value: key.map(|it| it.read(npz)).transpose()? })
        };
        let changes = self.changes.into_iter().map(change).collect::<Result<Vec<_>, Fault>>()?;
        let problem = if changes.is_empty() { problem } else { problem.changed(changes)? };
        let problem =
            problem.with_method(self.method.parse::<Method>()?).with_tolerance(self.tolerance)?;
        let problem = self.degree.into_iter().try_fold(problem, Problem::with_degree)?;
        let problem = match (problem.at_row(&self.row)?, self.variant) {
            (problem, Some(number)) if number >= problem.variants.len() => {
                return Err("its variant is damaged".into());
            }
            (problem, Some(number)) => problem.variant(number),
            (problem, None) => problem,
        };
        match self.load {
            Some(load) if !load.suits(&problem) => Err("its load is damaged".into()),
            Some(load) => Ok(problem.under(load).into()),
            None => Ok(problem.into()),
        }
    }
}

impl Key {
    fn write(
        npz: &mut Writer<impl Write + Seek>,
        data: &Data,
        count: &mut usize,
    ) -> io::Result<Self> {
        Ok(match data {
            Data::Number(number) => Self::Number(*number),
            Data::Text(text) => Self::Text(text.clone()),
            Data::Flag(flag) => Self::Flag(*flag),
            Data::List(members) => Self::List(
                members.iter().map(|it| Self::write(npz, it, count)).collect::<io::Result<_>>()?,
            ),
            Data::Table(entries) => Self::Table(
                entries
                    .iter()
                    .map(|(key, it)| Ok((key.clone(), Self::write(npz, it, count)?)))
                    .collect::<io::Result<_>>()?,
            ),
            Data::Object(object) if let Some(Tabulated(quantiles)) = object.downcast_ref() => {
                Self::Quantiles(quantiles.clone())
            }
            Data::Object(object)
                if let Some(Array { values, on_cells }) = object.downcast_ref() =>
            {
                *count += 1;
                npz.add(&format!("key_{count}"), &aview1(values))?;
                Self::Array { number: *count, on_cells: *on_cells }
            }
            Data::Object(object) if let Some(cells) = object.downcast_ref().map(given_mesh) => {
                *count += 1;
                Self::Mesh(*count, mesh::write(npz, &format!("key_{count}_"), cells)?)
            }
            _ => return Err(io::Error::other("a function cannot be stored")),
        })
    }

    fn read(self, npz: &mut Reader<impl Read + Seek>) -> Result<Data, Fault> {
        Ok(match self {
            Self::Number(number) => Data::Number(number),
            Self::Text(text) => Data::Text(text),
            Self::Flag(flag) => Data::Flag(flag),
            Self::List(members) => {
                Data::List(members.into_iter().map(|it| it.read(npz)).collect::<Result<_, _>>()?)
            }
            Self::Table(entries) => Data::Table(
                entries
                    .into_iter()
                    .map(|(key, it)| Ok((key, it.read(npz)?)))
                    .collect::<Result<_, Fault>>()?,
            ),
            Self::Quantiles(quantiles) => Data::Object(Arc::new(Tabulated(quantiles))),
            Self::Array { number, on_cells } => {
                let values: Array1<_> = npz.array(&format!("key_{number}"))?;
                Data::Object(Arc::new(Array { values: values.to_vec(), on_cells }))
            }
            Self::Mesh(number, cells) => Data::Object(Arc::new(given(
                mesh::read(npz, &format!("key_{number}_"), &cells)?.into(),
            ))),
        })
    }
}

/// Writes the modes of the fields, since another processor might find other signs, and where tails were cut.
pub(super) fn write_modes(
    npz: &mut Writer<impl Write + Seek>,
    prefix: &str,
    on: &Discretisation,
) -> io::Result<()> {
    for (number, (ends, _)) in
        on.inputs.iter().enumerate().filter_map(|it| Some((it.0, it.1.tails?)))
    {
        npz.add(&format!("{prefix}ends_{number}"), &aview1(&ends))?;
    }
    for (number, input) in
        on.inputs.iter().enumerate().filter(|it| it.1.whole.is_none() && !it.1.modes.is_empty())
    {
        let modes =
            Array2::from_shape_fn((input.modes.len(), input.modes[0].len()), |(mode, node)| {
                input.modes[mode][node]
            });
        npz.add(&format!("{prefix}modes_{number}"), &modes)?;
    }
    Ok(())
}

/// A problem on a stored mesh, with those modes.
pub(super) fn discretisation(
    npz: &mut Reader<impl Read + Seek>,
    prefix: &str,
    problem: &Arc<Problem>,
    mesh: Mesh,
) -> Result<Discretisation, Fault> {
    let mut known = vec![Vec::new(); problem.random.len()];
    for (number, own) in known.iter_mut().enumerate() {
        let name = format!("{prefix}modes_{number}");
        if npz.has(&name) {
            let modes: Array2<f64> = npz.array(&name)?;
            expect(&name, modes.raw_dim(), &[modes.nrows(), mesh.nodes().len()])?;
            own.extend(modes.outer_iter().map(|mode| mode.to_vec()));
        }
    }
    problem.check_dimension(mesh.dimension())?;
    let element =
        Some(problem.geometry.element(mesh.dimension())).filter(|it| it.order == mesh.order());
    let element = element.unwrap_or(Element::lagrange(mesh.order()));
    let grid = Grid::new(problem.clone(), mesh.clone().into(), element)?;
    let mut inputs = inputs::expand(&grid, known, &Monitor::default())?;
    for (number, input) in inputs.iter_mut().enumerate() {
        let name = format!("{prefix}ends_{number}");
        if npz.has(&name) {
            let ends: Array1<f64> = npz.array(&name)?;
            expect(&name, ends.raw_dim(), &[2])?;
            *input =
                input.cut_to([ends[0], ends[1]]).ok_or("the ends of a parameter are damaged")?;
        }
    }
    Ok(Discretisation::new(mesh.into(), grid, inputs)?)
}
