//! The stored solution, `solution.npz`. It is written in the oldest format that holds it.

mod read;

use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;

use ndarray::{Array2, aview1, aview2};
use stochelm_formats::npz::Writer;
use stochelm_formats::{Error, Result, atomic};
use stochelm_uq::{Method, Reduced, Values};

use super::keys::{self, StoredProblem};
use super::metadata::Metadata;
use super::rows::{write_basis, write_rows};
use super::{begin, load, mesh, open, write_json};
use crate::solution::Solution;
use crate::wave::outputs::Key;

pub(crate) const NAME: &str = "solution.npz";
/// The newest format.
const FORMAT: i64 = 3;
/// Every degree of a function that is no polynomial.
const NO_POLYNOMIAL: u8 = u8::MAX;
/// The error and the most points of the polynomials that are stored in place of a caller's functions.
const FIT: (f64, usize) = (1e-9, 20_000);

impl Solution {
    /// Reads a `solution.npz` of this or an earlier release.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, of a newer format, or too large for the memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), read)
    }

    /// Writes the solution as an NPZ file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write(path.as_ref(), |file| write(self, file))
    }

    /// The bytes of that file.
    ///
    /// # Errors
    /// If the problem holds a function, and fails at a point to which its polynomials are fitted.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        write(self, &mut bytes).map_err(Error::argument).map(|()| bytes.into_inner())
    }

    /// Reads those bytes.
    ///
    /// # Errors
    /// If they are damaged or of a newer format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read(Cursor::new(bytes), bytes.len() as u64).map_err(Error::argument)
    }
}

fn read(file: impl Read + Seek, size: u64) -> Result<Solution, String> {
    open((file, size), "solution", FORMAT, read::solution)
}

pub(crate) fn write(solution: &Solution, file: impl Write + Seek) -> io::Result<()> {
    let (surrogate, mut npz) = (&solution.surrogate, begin(file, format(solution))?);
    let (cells, wave) = (
        mesh::write(&mut npz, "", &solution.mesh)?,
        solution.wave.as_ref().filter(|it| {
            solution.parts.is_none() && !it.on.grid.problem.parameters.calls_functions()
        }),
    );
    let mut model = None;
    if let Some(wave) = wave {
        keys::write_modes(&mut npz, "", &wave.on)?;
        model = Some((StoredProblem::write(&mut npz, &wave.on.grid.problem)?, wave.ends));
    }
    write_json(&mut npz, "metadata", &Metadata::new(solution, cells, model))?;
    write_rows(&mut npz, "", surrogate.field())?;
    if let Method::Chaos(basis) = surrogate.method() {
        write_basis(&mut npz, "multi_indices", basis)?;
    } else {
        let degree = |(term, _)| if term == 0 { 0 } else { NO_POLYNOMIAL };
        npz.add(
            "multi_indices",
            &Array2::from_shape_fn(
                (surrogate.right().nrows(), solution.basis.variable_count()),
                degree,
            ),
        )?;
    }
    for (number, variant) in solution.variants.iter().enumerate() {
        nest(&mut npz, &format!("variant_{number}"), &variant.solution)?;
        npz.add(&format!("variant_{number}_map"), &variant.map)?;
    }
    if let Some(parts) = &solution.parts {
        parts
            .all
            .iter()
            .enumerate()
            .try_for_each(|(number, it)| nest(&mut npz, &format!("part_{number}"), &it.1))?;
        return npz.finish();
    }
    match surrogate.method() {
        Method::Chaos(_) | Method::Joint(_) => {}
        Method::Reduced(reduced) => {
            write_reduced(&mut npz, reduced, wave.is_none().then_some(solution))?
        }
        Method::Blocks(kept) => npz.add("sobol", &kept.shares)?,
    }
    if let Some(tabled) = &solution.tabled {
        npz.add("probe_places", &aview2(&tabled.places))?;
        write_rows(&mut npz, "probe_", &tabled.probes)?;
    }
    if let Some(far_field) = &solution.far_field {
        npz.add("far_field_angles", &aview1(far_field.angles()))?;
        write_rows(&mut npz, "far_field_", &far_field.rows)?;
    }
    for (number, (_, rows)) in solution.outputs.iter().enumerate() {
        write_rows(&mut npz, &format!("observation_{number}_"), rows)?;
    }
    if let Some(moves) = &solution.moves {
        write_basis(&mut npz, "displacement_indices", &moves.weights.basis)?;
        npz.add("displacement_weights", &moves.weights.coefficients)?;
        npz.add("displacement_modes", &moves.modes)?;
    }
    solution.incident.iter().try_for_each(|wave| npz.add("incident", &wave.to_array()))?;
    npz.finish()
}

fn nest(npz: &mut Writer<impl Write + Seek>, name: &str, solution: &Solution) -> io::Result<()> {
    npz.add(name, &aview1(&solution.to_bytes().map_err(io::Error::other)?))
}

/// The small system is written only for a solution `without_problem`. Any other projects it again.
fn write_reduced(
    npz: &mut Writer<impl Write + Seek>,
    reduced: &Reduced,
    without_problem: Option<&Solution>,
) -> io::Result<()> {
    if let Some(solution) = without_problem {
        let (thetas, _) = reduced
            .functions
            .fitted(solution.basis.families(), FIT.0, FIT.1)
            .map_err(io::Error::other)?;
        write_basis(npz, "theta_indices", &thetas.basis)?;
        npz.add("thetas", &thetas.coefficients)?;
        npz.add("system", reduced.system.terms())?;
        npz.add("extras", &reduced.extras)?;
    }
    reduced.gram.iter().try_for_each(|gram| {
        npz.add("origin", &gram.origin).and_then(|()| npz.add("gram", &gram.blocks))
    })
}

fn format(solution: &Solution) -> i64 {
    let mut rows = solution
        .outputs
        .iter()
        .map(|it| &it.1)
        .chain(solution.far_field.as_ref().map(|it| &it.rows));
    let is_new = |key: &Key| {
        matches!(key, Key::Radiated | Key::Beam(_) | Key::Outside(_) | Key::Of(..) | Key::Share(_))
    };
    match solution.surrogate.method() {
        _ if solution.parts.is_some()
            || !solution.variants.is_empty()
            || solution.outputs.iter().any(|it| is_new(&it.0)) =>
        {
            FORMAT
        }
        Method::Blocks(_) => 2,
        Method::Chaos(basis)
            if solution.moves.is_none() && rows.all(|it| matches!(it.values, Values::Linear)) =>
        {
            if basis.is_whole() && mesh::fits_format_1(&solution.mesh) {
                1
            } else {
                2
            }
        }
        _ => FORMAT,
    }
}
