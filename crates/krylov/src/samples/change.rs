//! How a sample's system differs from a factored one.

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use sprs::CsMatView;

use crate::Error;

/// ΔK and Δf, for [`solve_near`](super::solve_near).
///
/// A product with ΔK is bound by memory, so this keeps only the rows that are not zero, and their
/// real and imaginary parts apart. Most changes lie in one region, and are real.
#[derive(Clone, Debug)]
pub struct Change {
    parts: [Part; 2],
    pub(super) load: Array1<Complex64>,
}

/// A real matrix in compressed rows.
#[derive(Clone, Debug, Default)]
struct Part {
    /// Each row that has entries, and where they end.
    rows: Vec<(u32, usize)>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Change {
    /// # Errors
    /// Unless the matrix is square, with a row for each entry of the load.
    pub fn new(
        matrix: CsMatView<'_, Complex64>,
        load: ArrayView1<'_, Complex64>,
    ) -> Result<Self, Error> {
        Error::check_shape("a sample's matrix", matrix.shape(), (load.len(), load.len()))?;
        let converted = matrix.is_csc().then(|| matrix.to_csr());
        let matrix = converted.as_ref().map_or(matrix.view(), |it| it.view());
        let (mut real, mut imaginary) = (Part::default(), Part::default());
        real.columns.reserve(matrix.nnz());
        real.values.reserve(matrix.nnz());
        for (row, places) in matrix.indptr().iter_outer_sz().enumerate() {
            let (columns, entries) = (&matrix.indices()[places.clone()], &matrix.data()[places]);
            let has = entries
                .iter()
                .fold([false; 2], |[re, im], z| [re | (z.re != 0.0), im | (z.im != 0.0)]);
            if has[0] {
                real.push(row, columns, entries.iter().map(|z| z.re));
            }
            if has[1] {
                imaginary.push(row, columns, entries.iter().map(|z| z.im));
            }
        }
        let parts = [real, imaginary];
        Ok(Self { parts, load: load.to_owned() })
    }

    /// ΔK x
    pub(super) fn times(&self, x: &Array1<Complex64>) -> Array1<Complex64> {
        let x = x.as_slice().expect("contiguous");
        let mut product = vec![Complex64::ZERO; x.len()];
        for (part, unit) in self.parts.iter().zip([Complex64::ONE, Complex64::I]) {
            let mut start = 0;
            for &(row, end) in &part.rows {
                let entries = part.columns[start..end].iter().zip(&part.values[start..end]);
                let sum: Complex64 = entries.map(|(&j, value)| x[j as usize] * value).sum();
                product[row as usize] += unit * sum;
                start = end;
            }
        }
        product.into()
    }
}

impl Part {
    fn push(&mut self, row: usize, columns: &[usize], values: impl Iterator<Item = f64>) {
        self.columns.extend(columns.iter().map(|&column| column as u32));
        self.values.extend(values);
        self.rows.push((row as u32, self.values.len()));
    }
}
