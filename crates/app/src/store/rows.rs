//! Rows and polynomials as arrays.

use std::io::{self, Read, Seek, Write};

use ndarray::{Array1, Array2, Array3, ArrayView1, Ix2, aview1};
use num_complex::{Complex32, Complex64};
use stochelm_chaos::{Basis, MultiIndex};
use stochelm_formats::npz::{Reader, Writer};
use stochelm_lowrank::LowRank;
use stochelm_sampling::Design;
use stochelm_uq::{Coefficients, Polynomials, Rows, Values, Variables};

use super::metadata::{Kind, Sampled};
use super::{Fault, expect};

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
        Values::Linear | Values::Read(_) => Ok(()),
        // Each weight is one polynomial of the basis.
        Values::Weighted(Coefficients::Polynomials(weights), matrices) => {
            write_basis(npz, &name("readout_indices"), &weights.basis)?;
            npz.add(&name("readout"), matrices)
        }
        Values::Weighted(..) => unreachable!("the weights of outputs are fitted"),
        Values::Table(design, table) => {
            npz.add(
                &name("design"),
                &aview1(&[design.sample_count(), design.pair_count()].map(|count| count as i64)),
            )?;
            npz.add(&name("samples"), table)
        }
    }
}

/// The design with these numbers of samples and of pairs.
pub(super) fn design(
    counts: &Array1<i64>,
    variables: &Variables,
    seed: u64,
) -> Result<Design, Fault> {
    expect("design", counts.raw_dim(), &[2])?;
    let [samples, pairs] = [0, 1].map(|i| counts[i].clamp(0, 1 << 30) as usize);
    Ok(variables.paired(samples, pairs, seed))
}

/// Reads these arrays, and checks that they fit together.
pub(super) struct Arrays<'a, R> {
    pub(super) npz: &'a mut Reader<R>,
    pub(super) variables: &'a Variables,
    pub(super) sampled: Option<Sampled>,
}

impl<R: Read + Seek> Arrays<'_, R> {
    pub(super) fn basis(
        &mut self,
        name: &str,
        families: &[stochelm_chaos::Family],
    ) -> Result<Basis, Fault> {
        let indices = self.npz.array::<u8, Ix2>(name)?.mapv(u32::from);
        if indices.ncols() == 0 && indices.nrows() != 1 {
            return Err("with no variables there is one multi-index".into());
        }
        Basis::from_multi_indices(families, indices.view()).or_else(|error| {
            let term = |row: ArrayView1<'_, u32>| {
                MultiIndex::new(&Vec::from_iter(row.iter().map(|&degree| degree as usize)))
            };
            // The check of the count keeps a damaged term from bringing in all that lie below it.
            let below = |row: ArrayView1<'_, u32>| row.fold(1.0, |n, &d| n * f64::from(d + 1));
            let is_small = indices.outer_iter().all(|row| below(row) <= indices.nrows() as f64);
            let basis = is_small.then(|| Basis::holding(families, indices.outer_iter().map(term)));
            basis
                .and_then(Result::ok)
                .filter(|it| it.multi_indices() == indices)
                .ok_or(error.into())
        })
    }

    /// Those whose multi-indices and coefficients have these names.
    pub(super) fn polynomials(
        &mut self,
        [indices, name]: [&str; 2],
        families: &[stochelm_chaos::Family],
    ) -> Result<Polynomials, Fault> {
        let (basis, coefficients): (_, Array2<f64>) =
            (self.basis(indices, families)?, self.npz.array(name)?);
        expect(name, coefficients.raw_dim(), &[basis.term_count(), coefficients.ncols()])?;
        Ok(Polynomials { basis, coefficients })
    }

    pub(super) fn factors(&mut self, prefix: &str, count: usize) -> Result<LowRank, Fault> {
        let [left, right]: [io::Result<Array2<Complex64>>; 2] =
            ["left", "right"].map(|name| self.npz.array(&format!("{prefix}{name}")));
        let (left, right) = (left?, right?);
        if left.nrows() != count || right.nrows() == 0 {
            return Err(format!(
                "its {prefix}factors have {:?} rows, and the left one needs {count}",
                (left.nrows(), right.nrows())
            )
            .into());
        }
        if !left.iter().chain(&right).all(|entry| entry.is_finite()) {
            return Err(format!("its {prefix}factors are not finite").into());
        }
        Ok(LowRank::new(left, right)?)
    }

    /// So many rows. `field` is the shape of the field's right factor, which linear rows must fit.
    pub(super) fn rows(
        &mut self,
        prefix: &str,
        count: usize,
        field: (usize, usize),
    ) -> Result<Rows, Fault> {
        let (name, mut rows) =
            (|name: &str| format!("{prefix}{name}"), Rows::from(self.factors(prefix, count)?));
        if let Some(Sampled { method: Kind::Blocks, seed, .. }) = self.sampled {
            let design = design(&self.npz.array(&name("design"))?, self.variables, seed)?;
            let table: Array2<Complex32> = self.npz.array(&name("samples"))?;
            expect(&name("samples"), table.raw_dim(), &[count, design.point_count()])?;
            rows.values = Values::Table(design, table);
        } else if self.npz.has(&name("readout")) {
            let basis = self.basis(&name("readout_indices"), self.variables.families())?;
            let matrices: Array3<Complex64> = self.npz.array(&name("readout"))?;
            expect(&name("readout"), matrices.raw_dim(), &[basis.term_count(), count, field.1])?;
            rows.values = Values::Weighted(
                Polynomials { coefficients: Array2::eye(basis.term_count()), basis }.into(),
                matrices,
            );
        }
        let right = rows.coefficients.right();
        let shape = match (&rows.values, self.sampled) {
            (Values::Linear, None) => [field.0, right.ncols()],
            (Values::Linear, Some(_)) => [right.nrows(), field.1],
            _ => [right.nrows(), 2],
        };
        expect(&name("right"), right.raw_dim(), &shape)?;
        if !matches!(rows.values, Values::Linear) {
            let errors: Array2<f64> = self.npz.array(&name("errors"))?;
            expect(&name("errors"), errors.raw_dim(), &[count, 2])?;
            rows.errors = Some(errors);
        }
        Ok(rows)
    }
}
