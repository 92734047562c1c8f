//! `surrogate.npz`: the problem of a sweep, its meshes, and the vectors of its bases.

use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use stochelm_formats::json::Figure;
use stochelm_formats::npz::Reader;
use stochelm_formats::{Error, Result, atomic};
use stochelm_krylov::{Method, Report, Step};
use stochelm_uq::Grown;

use super::keys::{self, StoredProblem};
use super::mesh::{self, MeshMetadata};
use super::{Fault, begin, load, open, read_json, write_json};
use crate::input::{Problem, identity};
use crate::study::{Basis, Model, Study, Surrogate};
use crate::wave::Discretisation;
use crate::wave::variant::Variant;

pub(crate) const NAME: &str = "surrogate.npz";
const FORMAT: i64 = 1;

#[derive(Serialize, Deserialize)]
struct Metadata {
    /// A digest of the physics and the meshes. Only a job with the same one takes up the bases.
    stamp: String,
    problem: StoredProblem,
    /// For each cohort, each mesh with the highest wavenumber that it serves, and with those of the variants.
    meshes: Vec<Vec<(f64, MeshMetadata, Vec<MeshMetadata>)>>,
    bases: Vec<StoredBasis>,
}

#[derive(Serialize, Deserialize)]
struct StoredBasis {
    cohort: usize,
    wavenumbers: Vec<f64>,
    matrices: Vec<StoredGrowth>,
}

#[derive(Serialize, Deserialize)]
struct StoredGrowth {
    /// The error and the rank after each step of its growth.
    steps: Vec<(Figure, usize)>,
    tolerance: Figure,
    residual: Figure,
    #[serde(default)]
    stages: Vec<usize>,
}

impl Surrogate {
    /// Reads a `surrogate.npz`.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, of a newer format, or too large for the memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), |file, size| open((file, size), "surrogate", FORMAT, read))
    }

    /// Writes one, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write(path.as_ref(), |file| write(self, file))
    }

    /// The bytes of that file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        write(self, &mut bytes).expect("writing to memory does not fail");
        bytes.into_inner()
    }

    /// Reads those bytes.
    ///
    /// # Errors
    /// If they are damaged or of a newer format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        open((Cursor::new(bytes), bytes.len() as u64), "surrogate", FORMAT, read)
            .map_err(Error::argument)
    }
}

pub(crate) fn write(
    Surrogate { study, bases, .. }: &Surrogate,
    file: impl Write + Seek,
) -> io::Result<()> {
    let (mut npz, mut meshes, mut stored, mut number) =
        (begin(file, FORMAT)?, Vec::new(), Vec::new(), 0);
    for cohort in &study.cohorts {
        let mut own = Vec::new();
        for (top, model) in &cohort.models {
            let mut add = |prefix: String, on: &Discretisation| {
                keys::write_modes(&mut npz, &prefix, on)
                    .and_then(|()| mesh::write(&mut npz, &prefix, on.grid.mesh()))
            };
            let cells = add(format!("mesh_{number}_"), &model.on)?;
            let variants = model
                .on
                .variants
                .iter()
                .enumerate()
                .map(|(i, it)| add(format!("mesh_{number}_variant_{i}_"), &it.on));
            own.push((*top, cells, variants.collect::<io::Result<_>>()?));
            number += 1;
        }
        meshes.push(own);
    }
    for (number, Basis { cohort, wavenumbers, grown }) in bases.iter().map(|it| &it.0).enumerate() {
        let growth = |(matrix, Grown { vectors, report, residual, stages }): (usize, &Grown)| {
            npz.add(&format!("basis_{number}_{matrix}"), vectors)?;
            let steps =
                report.history.iter().map(|step| (Figure(step.residual), step.rank)).collect();
            Ok(StoredGrowth {
                steps,
                tolerance: Figure(report.tolerance),
                residual: Figure(*residual),
                stages: stages.clone(),
            })
        };
        let matrices = grown.iter().enumerate().map(growth).collect::<io::Result<_>>()?;
        stored.push(StoredBasis { cohort: *cohort, wavenumbers: wavenumbers.clone(), matrices });
    }
    let problem = StoredProblem::write(&mut npz, study.problem())?;
    write_json(
        &mut npz,
        "metadata",
        &Metadata { stamp: stamp(study), problem, meshes, bases: stored },
    )?;
    npz.finish()
}

fn read(npz: &mut Reader<impl Read + Seek>) -> Result<Surrogate, Fault> {
    let Metadata { problem, meshes, bases, .. } = read_json(npz, "metadata")?;
    let mut number = 0;
    let study = Study::of::<Fault>(&*problem.read(npz)?, |rows, earlier| {
        let mut models = Vec::new();
        for (top, cells, variants) in
            meshes.get(earlier.len()).filter(|it| !it.is_empty()).ok_or("a mesh is missing")?
        {
            let mut read = |prefix: String, cells: &MeshMetadata, problem: Problem| {
                let mesh = mesh::read(npz, &prefix, cells)?;
                keys::discretisation(npz, &prefix, &problem.into(), mesh)
            };
            let mut on = read(format!("mesh_{number}_"), cells, rows[0].clone())?;
            for i in 0..rows[0].variants.len() {
                let cells = variants.get(i).ok_or("a variant has no mesh")?;
                let own = read(format!("mesh_{number}_variant_{i}_"), cells, rows[0].variant(i))?;
                on.variants.push(Variant::new(&on, own.into())?);
            }
            models.push((*top, Model::on(on, &rows[1..])?));
            number += 1;
        }
        Ok(models)
    })?;
    let mut surrogate = Surrogate::new(study.into());
    surrogate
        .bases
        .extend(read_bases(npz, bases)?.into_iter().map(|basis| (basis, OnceLock::new()).into()));
    Ok(surrogate)
}

fn read_bases(
    npz: &mut Reader<impl Read + Seek>,
    stored: Vec<StoredBasis>,
) -> Result<Vec<Basis>, Fault> {
    let basis = |(number, StoredBasis { cohort, wavenumbers, matrices })| {
        if wavenumbers.is_empty() || !wavenumbers.is_sorted() {
            return Err("the wavenumbers of a basis are damaged".into());
        }
        let grown = |(matrix, StoredGrowth { steps, tolerance, residual, stages })| {
            let mut report = Report::default();
            report.history = steps
                .into_iter()
                .zip(1..)
                .map(|((error, rank), step)| Step::new(step, error.0, rank))
                .collect();
            (report.method, report.tolerance, report.iterations) =
                (Method::Projection, tolerance.0, report.history.len());
            report.residual = report.history.last().map_or(0.0, |step| step.residual);
            Ok(Grown {
                vectors: npz.array(&format!("basis_{number}_{matrix}"))?,
                report,
                residual: residual.0,
                stages,
            })
        };
        Ok(Basis {
            cohort,
            wavenumbers,
            grown: matrices.into_iter().enumerate().map(grown).collect::<Result<_, Fault>>()?,
        })
    };
    stored.into_iter().enumerate().map(basis).collect()
}

/// Whether a file is a surrogate rather than a solution, whatever its name.
pub(crate) fn recognises(path: &Path) -> bool {
    load(path, |file, size| Ok(Reader::new(file, size).is_ok_and(|npz| npz.has("mesh_0_nodes"))))
        .unwrap_or(false)
}

/// The bases that an earlier job with the same physics left in a folder.
pub(crate) fn bases(folder: &Path, study: &Study) -> Vec<Basis> {
    let read = |npz: &mut Reader<_>| {
        let Metadata { stamp: found, bases, .. } = read_json(npz, "metadata")?;
        if found == stamp(study) { read_bases(npz, bases) } else { Ok(Vec::new()) }
    };
    load(&folder.join(NAME), |file, size| open((file, size), "surrogate", FORMAT, read))
        .unwrap_or_default()
}

fn stamp(study: &Study) -> String {
    let mut digest = Sha256::new_with_prefix(format!(
        "{} {} {:?}",
        env!("CARGO_PKG_VERSION"),
        study.problem().physics,
        study.problem().solver_options().tolerance
    ));
    study.models().for_each(|model| identity::add_mesh(&mut digest, model.element_mesh()));
    identity::hexadecimal(digest)
}
