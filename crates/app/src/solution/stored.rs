//! The stored solution, `solution.npz`. `docs/output.md` lists its arrays.
//!
//! A release may add arrays and metadata keys to a format. Any other change raises [`FORMAT`], and
//! every earlier format must still load.

use std::error::Error as StdError;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array0, Array1, Array2, arr0, aview1, aview2};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Family};
use stochelm_fem::TriangleMesh;
use stochelm_formats::npz::{ReadableElement, Reader, Writer};
use stochelm_formats::{Error, Place, Result, atomic, memory};
use stochelm_lowrank::LowRank;

use super::{FarField, RandomEntry, Solution, SolutionParts};
use crate::TimeConvention;

const FORMAT: i64 = 1;
const FAMILIES: [(&str, Family); 2] =
    [("legendre", Family::Legendre), ("hermite", Family::Hermite)];

/// Why a file is not a stored solution.
type Fault = Box<dyn StdError>;

/// All that is not an array. It is stored as JSON, since NumPy would pickle anything richer.
#[derive(Serialize, Deserialize)]
struct Metadata {
    wavenumber: f64,
    frequency: Option<f64>,
    time_convention: String,
    families: Vec<String>,
    random: Vec<Entry>,
    variance_floor: f64,
    regions: Vec<String>,
    boundaries: Vec<String>,
    pml_region: Option<String>,
    far_field: bool,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    variables: usize,
}

impl Solution {
    /// Reads a `solution.npz` of this or an earlier release.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, of a newer format, or too large for the memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |source| Error::io(path, source);
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        let place = Place::new(path, None);
        let available = memory::available();
        if size > available {
            let [size, available] = [size, available].map(memory::format_bytes);
            return Err(place.error(format!("it takes {size} of memory, and {available} is free")));
        }
        Self::read(BufReader::new(file), size).map_err(|cause| place.error(cause))
    }

    /// Writes the solution as an NPZ file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write(path.as_ref(), |file| self.write_npz(file))
    }

    pub(crate) fn write_npz(&self, file: impl Write + Seek) -> io::Result<()> {
        let mesh = self.mesh();
        let mut npz = Writer::new(file);
        npz.add("format", &arr0(FORMAT))?;
        npz.add("metadata", &Array1::from(serde_json::to_vec(&self.metadata())?))?;
        npz.add("left", &self.coefficients().left())?;
        npz.add("right", &self.coefficients().right())?;
        npz.add("multi_indices", &self.basis().multi_indices().mapv(|degree| degree as u8))?;
        npz.add("nodes", &aview2(mesh.nodes()))?;
        npz.add("triangles", &aview2(mesh.triangles()).mapv(|node| node as i64))?;
        for (i, (_, cells)) in mesh.regions().enumerate() {
            npz.add(&format!("region_{i}"), &aview1(cells).mapv(|cell| cell as i64))?;
        }
        for (i, (_, edges)) in mesh.boundaries().enumerate() {
            npz.add(&format!("boundary_{i}"), &aview2(edges).mapv(|node| node as i64))?;
        }
        if let Some(far_field) = self.far_field() {
            npz.add("far_field_angles", &aview1(far_field.angles()))?;
            npz.add("far_field_left", &far_field.coefficients().left())?;
            npz.add("far_field_right", &far_field.coefficients().right())?;
        }
        npz.finish()
    }

    fn metadata(&self) -> Metadata {
        let family_name = |family: &Family| {
            let known = FAMILIES.iter().find(|(_, known)| known == family);
            known.expect("every family has a stored name").0.to_owned()
        };
        let entry = |entry: &RandomEntry| Entry {
            name: entry.name().to_owned(),
            variables: entry.variables().len(),
        };
        Metadata {
            wavenumber: self.wavenumber(),
            frequency: self.frequency(),
            time_convention: self.convention().name().to_owned(),
            families: self.basis().families().iter().map(family_name).collect(),
            random: self.random_entries().iter().map(entry).collect(),
            variance_floor: self.variance_floor().min(f64::MAX),
            regions: self.mesh().regions().map(|(name, _)| name.to_owned()).collect(),
            boundaries: self.mesh().boundaries().map(|(name, _)| name.to_owned()).collect(),
            pml_region: self.parts.pml_region.clone(),
            far_field: self.far_field().is_some(),
        }
    }

    pub(super) fn read(file: impl Read + Seek, size: u64) -> Result<Self, String> {
        let unusable = |cause: &dyn std::fmt::Display| {
            format!("this is not a usable stored solution: {cause}; solve the problem again")
        };
        let mut npz = Reader::new(file, size).map_err(|cause| unusable(&cause))?;
        let format: Array0<i64> = npz.array("format").map_err(|cause| unusable(&cause))?;
        match format.into_scalar() {
            FORMAT if !npz.has("metadata") && npz.has("variance") => Err(
                "these are the factors of a system.toml, which has no mesh; open them with NumPy"
                    .into(),
            ),
            FORMAT => read_parts(&mut npz).map(Self::new).map_err(|cause| unusable(&cause)),
            format if format > FORMAT => Err(format!(
                "the file has format {format}, and stochelm {} reads up to format {FORMAT}; \
                 install a newer version",
                env!("CARGO_PKG_VERSION")
            )),
            format => Err(unusable(&format!("there is no format {format}"))),
        }
    }
}

fn read_parts(npz: &mut Reader<impl Read + Seek>) -> Result<SolutionParts, Fault> {
    let json: Array1<u8> = npz.array("metadata")?;
    let metadata: Metadata = serde_json::from_slice(&json.to_vec())?;
    let mesh = read_mesh(npz, &metadata)?;
    if let Some(name) = &metadata.pml_region
        && mesh.region(name).is_none_or(|cells| cells.len() == mesh.triangles().len())
    {
        return Err(format!("its PML {name:?} is not a part of its mesh").into());
    }
    let family = |name: &String| {
        let known = FAMILIES.iter().find(|(known, _)| known == name);
        known.map(|&(_, family)| family).ok_or(format!("the family {name:?} is unknown"))
    };
    let families = metadata.families.iter().map(family).collect::<Result<Vec<_>, _>>()?;
    let indices: Array2<u8> = npz.array("multi_indices")?;
    if indices.ncols() == 0 && indices.nrows() != 1 {
        return Err("with no variables there is one multi-index".into());
    }
    let basis = Basis::from_multi_indices(&families, indices.mapv(u32::from).view())?;
    let coefficients = read_factors(npz, "", (mesh.nodes().len(), basis.term_count()))?;
    let far_field = if metadata.far_field {
        let angles: Array1<f64> = npz.array("far_field_angles")?;
        let factors = read_factors(npz, "far_field_", (angles.len(), basis.term_count()))?;
        Some(FarField::new(angles.to_vec(), factors))
    } else {
        None
    };
    let convention = TimeConvention::ALL.into_iter().find(|c| c.name() == metadata.time_convention);
    Ok(SolutionParts {
        mesh: Arc::new(mesh),
        pml_region: metadata.pml_region,
        basis: Arc::new(basis),
        coefficients,
        wavenumber: metadata.wavenumber,
        frequency: metadata.frequency,
        convention: convention.ok_or("its time convention is unknown")?,
        entries: entries(metadata.random, families.len())?,
        variance_floor: metadata.variance_floor,
        far_field,
    })
}

fn entries(stored: Vec<Entry>, variables: usize) -> Result<Vec<RandomEntry>, Fault> {
    let mut end = 0_usize;
    let entry = |entry: Entry| {
        let start = end;
        end = start.saturating_add(entry.variables);
        RandomEntry::new(entry.name, start..end)
    };
    let entries = stored.into_iter().map(entry).collect();
    if end != variables {
        return Err(format!("its random entries hold {end} variables of {variables}").into());
    }
    Ok(entries)
}

fn read_mesh(npz: &mut Reader<impl Read + Seek>, names: &Metadata) -> Result<TriangleMesh, Fault> {
    // A negative index is as much out of range as a huge one.
    let index = |index: i64| usize::try_from(index).unwrap_or(usize::MAX);
    let nodes = rows(npz, "nodes", |x: f64| x)?;
    let mut mesh = TriangleMesh::new(nodes, rows(npz, "triangles", index)?)?;
    for (i, name) in names.regions.iter().enumerate() {
        let cells: Array1<i64> = npz.array(&format!("region_{i}"))?;
        mesh.add_region(name, cells.into_iter().map(index).collect())?;
    }
    for (i, name) in names.boundaries.iter().enumerate() {
        mesh.add_boundary(name, rows(npz, &format!("boundary_{i}"), index)?)?;
    }
    Ok(mesh)
}

fn rows<T: ReadableElement + Copy, U, const N: usize>(
    npz: &mut Reader<impl Read + Seek>,
    name: &str,
    convert: impl Fn(T) -> U,
) -> Result<Vec<[U; N]>, Fault> {
    let array: Array2<T> = npz.array(name)?;
    if array.ncols() != N {
        return Err(format!("`{name}` has {} columns, not {N}", array.ncols()).into());
    }
    Ok(array.outer_iter().map(|row| std::array::from_fn(|i| convert(row[i]))).collect())
}

fn read_factors(
    npz: &mut Reader<impl Read + Seek>,
    prefix: &str,
    shape: (usize, usize),
) -> Result<LowRank, Fault> {
    let left: Array2<Complex64> = npz.array(&format!("{prefix}left"))?;
    let right: Array2<Complex64> = npz.array(&format!("{prefix}right"))?;
    let found = (left.nrows(), right.nrows());
    if found != shape {
        return Err(format!("its {prefix}factors have {found:?} rows, not {shape:?}").into());
    }
    if !left.iter().chain(&right).all(|entry| entry.is_finite()) {
        return Err(format!("its {prefix}factors are not finite").into());
    }
    Ok(LowRank::new(left, right)?)
}
