//! The stored solution, `solution.npz`. `docs/output.md` lists its arrays.
//!
//! A release may add arrays and metadata keys to a format. Any other change raises [`FORMAT`], and
//! every earlier format must still load. A solution is written in the oldest format that holds it.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array0, Array1, Array2, arr0, aview1};
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Family};
use stochelm_fem::IncidentWave;
use stochelm_formats::npz::{Reader, Writer};
use stochelm_formats::{Error, Place, Result, memory};

use super::far_field::FarField;
use super::observation::Observation;
use super::parts::{RandomEntry, SolutionParts};
use super::rows::Values;
use super::sampled::{Kind, Sampled};
use super::stored_mesh::{self, Fault, MeshMetadata};
use super::stored_rows::{Arrays, SampledMetadata, write_basis, write_rows, write_sampled};
use crate::convention::TimeConvention;
use crate::problem::Marginal;

/// The newest format.
const FORMAT: i64 = 2;

/// Every degree of a function that is no polynomial.
const NO_POLYNOMIAL: u8 = u8::MAX;

const FAMILIES: [(&str, Family); 2] =
    [("legendre", Family::Legendre), ("hermite", Family::Hermite)];

/// All that is not an array. It is stored as JSON, since NumPy would pickle anything richer.
#[derive(Serialize, Deserialize)]
struct Metadata {
    wavenumber: f64,
    frequency: Option<f64>,
    time_convention: String,
    families: Vec<String>,
    random: Vec<Entry>,
    variance_floor: f64,
    #[serde(flatten)]
    mesh: MeshMetadata,
    pml_region: Option<String>,
    far_field: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    observations: Vec<StoredObservation>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sampled: Option<SampledMetadata>,
}

#[derive(Serialize, Deserialize)]
struct StoredObservation {
    name: String,
    rows: usize,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    name: String,
    variables: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    distribution: Option<Marginal>,
}

pub(super) fn load(path: &Path) -> Result<SolutionParts> {
    let unreadable = |source| Error::io(path, source);
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let place = Place::new(path, None);
    let available = memory::available();
    if size > available {
        let [size, available] = [size, available].map(memory::format_bytes);
        return Err(place.error(format!("it takes {size} of memory, and {available} is free")));
    }
    read(BufReader::new(file), size).map_err(|cause| place.error(cause))
}

pub(crate) fn write(solution: &SolutionParts, file: impl Write + Seek) -> io::Result<()> {
    let (metadata, mut npz) = (metadata(solution), Writer::new(file));
    let is_old =
        metadata.mesh.is_of_format_1() && solution.sampled.is_none() && solution.basis.is_whole();
    npz.add("format", &arr0(if is_old { 1 } else { FORMAT }))?;
    npz.add("metadata", &Array1::from(serde_json::to_vec(&metadata)?))?;
    write_rows(&mut npz, "", &solution.field)?;
    match &solution.sampled {
        Some(sampled) => {
            let shape = (solution.field.coefficients.shape().1, solution.basis.variable_count());
            let degree = |(term, _)| if term == 0 { 0 } else { NO_POLYNOMIAL };
            npz.add("multi_indices", &Array2::from_shape_fn(shape, degree))?;
            write_sampled(&mut npz, sampled)?;
        }
        None => write_basis(&mut npz, "multi_indices", &solution.basis)?,
    }
    stored_mesh::write(&mut npz, &solution.mesh)?;
    if let Some(far_field) = &solution.far_field {
        npz.add("far_field_angles", &aview1(far_field.angles()))?;
        write_rows(&mut npz, "far_field_", &far_field.rows)?;
    }
    for (number, observation) in solution.observations.iter().enumerate() {
        write_rows(&mut npz, &format!("observation_{number}_"), &observation.rows)?;
    }
    solution.incident.iter().try_for_each(|wave| npz.add("incident", &wave.to_array()))?;
    npz.finish()
}

fn metadata(solution: &SolutionParts) -> Metadata {
    let family_name = |family: &Family| {
        let known = FAMILIES.iter().find(|(_, known)| known == family);
        known.expect("every family has a stored name").0.to_owned()
    };
    let entry = |entry: &RandomEntry| Entry {
        name: entry.name().to_owned(),
        variables: entry.variables().len(),
        distribution: entry.marginal().cloned(),
    };
    let observation =
        |it: &Observation| StoredObservation { name: it.name.clone(), rows: it.rows.count() };
    Metadata {
        wavenumber: solution.wavenumber,
        frequency: solution.frequency,
        time_convention: solution.convention.name().to_owned(),
        families: solution.basis.families().iter().map(family_name).collect(),
        random: solution.entries.iter().map(entry).collect(),
        variance_floor: solution.variance_floor.min(f64::MAX),
        mesh: MeshMetadata::new(&solution.mesh),
        pml_region: solution.pml_region.clone(),
        far_field: solution.far_field.is_some(),
        observations: solution.observations.iter().map(observation).collect(),
        sampled: solution.sampled.as_deref().map(SampledMetadata::new),
    }
}

pub(super) fn read(file: impl Read + Seek, size: u64) -> Result<SolutionParts, String> {
    let unusable = |cause: &dyn std::fmt::Display| {
        format!("this is not a usable stored solution: {cause}; solve the problem again")
    };
    let mut npz = Reader::new(file, size).map_err(|cause| unusable(&cause))?;
    let format: Array0<i64> = npz.array("format").map_err(|cause| unusable(&cause))?;
    match format.into_scalar() {
        1..=FORMAT if !npz.has("metadata") && npz.has("variance") => {
            Err("these are the factors of a system.toml, which has no mesh; open them with NumPy"
                .into())
        }
        1..=FORMAT => read_parts(&mut npz).map_err(|cause| unusable(&cause)),
        format if format > FORMAT => Err(format!(
            "the file has format {format}, and stochelm {} reads up to format {FORMAT}; \
                 install a newer version",
            env!("CARGO_PKG_VERSION")
        )),
        format => Err(unusable(&format!("there is no format {format}"))),
    }
}

fn read_parts(npz: &mut Reader<impl Read + Seek>) -> Result<SolutionParts, Fault> {
    let json: Array1<u8> = npz.array("metadata")?;
    let metadata: Metadata = serde_json::from_slice(&json.to_vec())?;
    let mesh = stored_mesh::read(npz, &metadata.mesh)?;
    if let Some(name) = &metadata.pml_region
        && mesh.region(name).is_none_or(|cells| cells.len() == mesh.cell_count())
    {
        return Err(format!("its PML {name:?} is not a part of its mesh").into());
    }
    let family = |name: &String| {
        let known = FAMILIES.iter().find(|(known, _)| known == name);
        known.map(|&(_, family)| family).ok_or(format!("the family {name:?} is unknown"))
    };
    let families = metadata.families.iter().map(family).collect::<Result<Vec<_>, _>>()?;
    let entries = entries(metadata.random, families.len())?;
    let sizes: Vec<_> = entries.iter().map(|entry| entry.variables().len()).collect();
    let mut arrays =
        Arrays { npz, families: &families, sizes: &sizes, sampled: metadata.sampled.as_ref() };
    let sampled = arrays.sampled(mesh.nodes().len())?;
    let basis = if sampled.is_some() {
        Basis::new(&families, 0)?
    } else {
        arrays.basis("multi_indices")?
    };
    let width = match &sampled {
        Some(Sampled { kind: Kind::Reduced(surrogate, _), .. }) => surrogate.size(),
        _ => basis.term_count(),
    };
    let field = arrays.rows("", mesh.nodes().len(), width)?;
    let far_field = if metadata.far_field {
        let angles: Array1<f64> = arrays.npz.array("far_field_angles")?;
        Some(FarField::new(angles.to_vec(), arrays.rows("far_field_", angles.len(), width)?, &mesh))
    } else {
        None
    };
    let mut observations = Vec::new();
    for (number, StoredObservation { name, rows }) in metadata.observations.into_iter().enumerate()
    {
        observations.push(Observation {
            name,
            rows: arrays.rows(&format!("observation_{number}_"), rows, width)?,
        });
    }
    let moves = observations.iter().filter(|it| it.name == Observation::DISPLACEMENT);
    if moves.map(|it| &it.rows).chain([&field]).any(|it| matches!(it.values, Values::Read(..))) {
        return Err("its field has a readout".into());
    }
    let incident = npz.has("incident").then(|| npz.array("incident")).transpose()?;
    let incident = incident.map(|rows: Array2<_>| IncidentWave::from_array(rows.view()));
    let incident = incident.map(|wave| wave.ok_or("its incident wave is damaged")).transpose()?;
    let convention = TimeConvention::ALL.into_iter().find(|c| c.name() == metadata.time_convention);
    Ok(SolutionParts {
        mesh: Arc::new(mesh),
        pml_region: metadata.pml_region,
        basis: Arc::new(basis),
        sampled: sampled.map(Arc::new),
        field,
        wavenumber: metadata.wavenumber,
        frequency: metadata.frequency,
        convention: convention.ok_or("its time convention is unknown")?,
        entries,
        variance_floor: metadata.variance_floor,
        far_field,
        observations,
        incident,
    })
}

fn entries(stored: Vec<Entry>, variables: usize) -> Result<Vec<RandomEntry>, Fault> {
    let mut end = 0_usize;
    let entry = |entry: Entry| {
        let start = end;
        end = start.saturating_add(entry.variables);
        RandomEntry::new(entry.name, start..end).with_marginal(entry.distribution)
    };
    let entries = stored.into_iter().map(entry).collect();
    if end != variables {
        return Err(format!("its random entries hold {end} variables of {variables}").into());
    }
    Ok(entries)
}
