//! Matrix Market files of every kind: coordinate or array; real, complex, integer or pattern;
//! general, symmetric, skew-symmetric or Hermitian.
//!
//! Reading takes memory for the entries that are there and never for the size that is claimed.

mod banner;
mod read;
#[cfg(test)]
mod tests;
mod write;

use std::path::Path;

use ndarray::Array2;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};

pub(crate) use write::{write_dense, write_sparse};

use crate::error::{Place, Result};
use crate::{memory, text};

/// A matrix as its file lists it, with the other triangle filled in.
#[derive(Debug)]
pub(crate) struct Matrix {
    /// The line that states the size.
    place: Place,
    shape: (usize, usize),
    /// Row, column and value, counted from 0. A position may be repeated.
    entries: Vec<(usize, usize, Complex64)>,
}

impl Matrix {
    /// Reads a file. What its author should be told goes to `notices`.
    pub(crate) fn read(path: &Path, notices: &mut Vec<String>) -> Result<Self> {
        let bytes = text::read_bytes(path)?;
        if bytes.starts_with(b"\x1F\x8B") {
            return Err(Place::new(path, None).error("the file is compressed; gunzip it first"));
        }
        read::parse(&text::decode(bytes).map_err(|fault| fault.in_file(path))?, path, notices)
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.shape
    }

    pub(crate) fn entries(&self) -> &[(usize, usize, Complex64)] {
        &self.entries
    }

    /// The matrix in compressed rows, with repeated entries added up.
    pub(crate) fn to_sparse(&self) -> Result<CsMat<Complex64>> {
        self.ensure_room(2 * size_of::<usize>() as u64, self.shape.0 as u64)?;
        let mut triplets = TriMat::with_capacity(self.shape, self.entries.len());
        self.entries.iter().for_each(|&(i, j, value)| triplets.add_triplet(i, j, value));
        Ok(triplets.to_csr())
    }

    /// The matrix in full, with repeated entries added up.
    pub(crate) fn to_dense(&self) -> Result<Array2<Complex64>> {
        let (rows, columns) = self.shape;
        self.ensure_room(size_of::<Complex64>() as u64, rows as u64 * columns as u64)?;
        let mut dense = Array2::zeros(self.shape);
        self.entries.iter().for_each(|&(i, j, value)| dense[[i, j]] += value);
        Ok(dense)
    }

    /// Refuses a size that calls for more memory than there is.
    pub(crate) fn ensure_room(&self, bytes_each: u64, count: u64) -> Result<()> {
        let what = format!("this {} × {} matrix", self.shape.0, self.shape.1);
        memory::ensure_room(&self.place, &what, bytes_each.saturating_mul(count))
    }
}
