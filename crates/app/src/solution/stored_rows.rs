//! The arrays of `solution.npz` that depend on the method.

use std::io::{self, Read, Seek, Write};

use ndarray::{Array1, Array2, Array3, Axis, Dimension};
use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Family, MultiIndex};
use stochelm_formats::npz::{Reader, Writer};
use stochelm_krylov::DenseSystem;
use stochelm_lowrank::LowRank;
use stochelm_sampling::{BLOCKS, Design};

use super::rows::{Rows, Values};
use super::sampled::{Kept, Kind, Sampled};
use super::stored_mesh::Fault;
use super::surrogate::{Gram, Surrogate, Thetas};

/// What the metadata say of a sampled solution.
#[derive(Serialize, Deserialize)]
pub(super) struct SampledMetadata {
    method: Method,
    samples: usize,
    seed: u64,
    /// Whether the known field or the mesh is random, in low rank; whether the mesh is, in blocks.
    moves: bool,
}

#[derive(Serialize, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Method {
    LowRank,
    Blocks,
}

impl SampledMetadata {
    pub(super) fn new(&Sampled { samples, seed, ref kind }: &Sampled) -> Self {
        let (method, moves) = match kind {
            Kind::Reduced(surrogate, _) => (Method::LowRank, surrogate.holds_thetas),
            Kind::Blocks(kept) => (Method::Blocks, kept.moves),
        };
        Self { method, samples, seed, moves }
    }
}

pub(super) fn write_basis(
    npz: &mut Writer<impl Write + Seek>,
    name: &str,
    basis: &Basis,
) -> io::Result<()> {
    npz.add(name, &basis.multi_indices().mapv(|degree| degree as u8))
}

pub(super) fn write_rows(
    npz: &mut Writer<impl Write + Seek>,
    prefix: &str,
    rows: &Rows,
) -> io::Result<()> {
    let name = |name: &str| format!("{prefix}{name}");
    npz.add(&name("left"), &rows.coefficients.left())?;
    npz.add(&name("right"), &rows.coefficients.right())?;
    rows.errors.iter().try_for_each(|errors| npz.add(&name("errors"), errors))?;
    match &rows.values {
        Values::Linear | Values::Fixed(_) => Ok(()),
        Values::Read(basis, matrices) => {
            write_basis(npz, &name("readout_indices"), basis)?;
            npz.add(&name("readout"), matrices)
        }
        Values::Table(design, table) => {
            let counts = [design.sample_count(), design.pair_count()].map(|count| count as i64);
            npz.add(&name("design"), &ndarray::aview1(&counts))?;
            npz.add(&name("samples"), table)
        }
    }
}

pub(super) fn write_sampled(
    npz: &mut Writer<impl Write + Seek>,
    sampled: &Sampled,
) -> io::Result<()> {
    match &sampled.kind {
        Kind::Reduced(surrogate, gram) => {
            write_basis(npz, "theta_indices", &surrogate.thetas.basis)?;
            npz.add("thetas", &surrogate.thetas.coefficients)?;
            npz.add("system", surrogate.system.terms())?;
            npz.add("origin", &gram.origin)?;
            npz.add("gram", &gram.blocks)
        }
        Kind::Blocks(kept) => {
            npz.add("probe_places", &ndarray::aview2(&kept.places))?;
            write_rows(npz, "probe_", &kept.probes)?;
            npz.add("sobol", &kept.shares)
        }
    }
}

/// Reads these arrays, and checks that they fit together.
pub(super) struct Arrays<'a, R> {
    pub(super) npz: &'a mut Reader<R>,
    pub(super) families: &'a [Family],
    /// The number of variables in each entry.
    pub(super) sizes: &'a [usize],
    pub(super) sampled: Option<&'a SampledMetadata>,
}

impl<R: Read + Seek> Arrays<'_, R> {
    pub(super) fn basis(&mut self, name: &str) -> Result<Basis, Fault> {
        let indices = self.npz.array::<u8, ndarray::Ix2>(name)?.mapv(u32::from);
        if indices.ncols() == 0 && indices.nrows() != 1 {
            return Err("with no variables there is one multi-index".into());
        }
        Basis::from_multi_indices(self.families, indices.view()).or_else(|error| {
            let term = |row: ndarray::ArrayView1<'_, u32>| {
                MultiIndex::new(&Vec::from_iter(row.iter().map(|&degree| degree as usize)))
            };
            // The check of the count keeps a damaged term from bringing in all that lie below it.
            let below =
                |row: ndarray::ArrayView1<'_, u32>| row.fold(1.0, |n, &d| n * f64::from(d + 1));
            let is_small = indices.outer_iter().all(|row| below(row) <= indices.nrows() as f64);
            let basis =
                is_small.then(|| Basis::holding(self.families, indices.outer_iter().map(term)));
            basis
                .and_then(Result::ok)
                .filter(|it| it.multi_indices() == indices)
                .ok_or(error.into())
        })
    }

    /// `width` is the number of chaos terms, or of a surrogate's coordinates.
    pub(super) fn rows(&mut self, prefix: &str, count: usize, width: usize) -> Result<Rows, Fault> {
        let name = |name: &str| format!("{prefix}{name}");
        let left: Array2<Complex64> = self.npz.array(&name("left"))?;
        let right: Array2<Complex64> = self.npz.array(&name("right"))?;
        let found = (left.nrows(), right.nrows());
        let shape = (count, if self.sampled.is_some() { right.nrows().max(1) } else { width });
        if found != shape {
            return Err(format!("its {prefix}factors have {found:?} rows, not {shape:?}").into());
        }
        if !left.iter().chain(&right).all(|entry| entry.is_finite()) {
            return Err(format!("its {prefix}factors are not finite").into());
        }
        let mut rows = Rows::from(LowRank::new(left, right)?);
        let Some(sampled) = self.sampled else { return Ok(rows) };
        if sampled.method == Method::Blocks {
            let counts: Array1<i64> = self.npz.array(&name("design"))?;
            let table: Array2<Complex32> = self.npz.array(&name("samples"))?;
            expect(&name("design"), counts.raw_dim(), &[2])?;
            let [samples, pairs] = [0, 1].map(|i| counts[i].clamp(0, 1 << 30) as usize);
            let design = Design::paired(self.sizes, samples, pairs, sampled.seed);
            expect(&name("samples"), table.raw_dim(), &[count, design.point_count()])?;
            rows.values = Values::Table(design, table);
        } else if self.npz.has(&name("readout")) {
            let basis = self.basis(&name("readout_indices"))?;
            let matrices: Array3<Complex64> = self.npz.array(&name("readout"))?;
            expect(&name("readout"), matrices.raw_dim(), &[basis.term_count(), count, width])?;
            rows.values = Values::Read(basis, matrices);
        }
        let rank = if let Values::Linear = rows.values { width } else { 2 };
        expect(&name("left"), rows.coefficients.left().raw_dim(), &[count, rank])?;
        if !matches!(rows.values, Values::Linear) {
            let errors: Array2<f64> = self.npz.array(&name("errors"))?;
            expect(&name("errors"), errors.raw_dim(), &[count, 2])?;
            rows.errors = Some(errors);
        }
        Ok(rows)
    }

    pub(super) fn sampled(&mut self, nodes: usize) -> Result<Option<Sampled>, Fault> {
        let Some(&SampledMetadata { ref method, samples, seed, moves }) = self.sampled else {
            return Ok(None);
        };
        if self.families.is_empty() {
            return Err("it is sampled, but has no variables".into());
        }
        let kind = if *method == Method::Blocks {
            let places: Array2<f64> = self.npz.array("probe_places")?;
            let shares: Array2<f64> = self.npz.array("sobol")?;
            expect("probe_places", places.raw_dim(), &[places.nrows(), 3])?;
            expect("sobol", shares.raw_dim(), &[nodes, 2 * self.sizes.len()])?;
            let probes = self.rows("probe_", places.nrows(), 0)?;
            let places = places.outer_iter().map(|at| [at[0], at[1], at[2]]).collect();
            Kind::Blocks(Kept { places, probes, shares, moves })
        } else {
            let (basis, system) =
                (self.basis("theta_indices")?, DenseSystem::new(self.npz.array("system")?)?);
            let coefficients: Array2<f64> = self.npz.array("thetas")?;
            expect(
                "thetas",
                coefficients.raw_dim(),
                &[basis.term_count(), system.terms().len_of(Axis(0))],
            )?;
            let surrogate = Surrogate::new(Thetas { basis, coefficients }, system, moves);
            let gram = Gram { origin: self.npz.array("origin")?, blocks: self.npz.array("gram")? };
            expect("origin", gram.origin.raw_dim(), &[surrogate.size()])?;
            expect("gram", gram.blocks.raw_dim(), &[BLOCKS, surrogate.size(), surrogate.size()])?;
            Kind::Reduced(surrogate, gram)
        };
        Ok(Some(Sampled { samples, seed, kind }))
    }
}

fn expect(name: &str, found: impl Dimension, shape: &[usize]) -> Result<(), Fault> {
    match found.as_array_view().to_vec() {
        found if found == shape => Ok(()),
        found => Err(format!("its array `{name}` has the shape {found:?}, not {shape:?}").into()),
    }
}
