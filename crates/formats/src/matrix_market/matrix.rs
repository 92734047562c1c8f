//! A matrix that has been read, and its sparse and dense forms.

use ndarray::Array2;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};

use crate::error::{Place, Result};
use crate::memory;

/// The most rows or columns.
pub(super) const MAX_SIZE: usize = i32::MAX as usize;

/// A matrix as its file lists it, with the other triangle filled in.
#[derive(Debug)]
pub struct Matrix {
    /// The line that states the size.
    pub(super) place: Place,
    pub(super) shape: (usize, usize),
    /// Row, column and value, counted from 0. A position may be repeated.
    pub(super) entries: Vec<(usize, usize, Complex64)>,
}

impl Matrix {
    /// A matrix that a program gave at this place, held to what a file may state.
    pub fn from_triplets(place: &Place, triplets: &TriMat<Complex64>) -> Result<Self> {
        let shape = triplets.shape();
        if shape.0.max(shape.1) > MAX_SIZE {
            return Err(place.error(format!("a matrix has at most {MAX_SIZE} rows and columns")));
        }
        let entries: Vec<_> = triplets.triplet_iter().map(|(&z, (i, j))| (i, j, z)).collect();
        match entries.iter().find(|entry| !entry.2.is_finite()) {
            Some((i, j, _)) => Err(place.error(format!("the entry [{i}, {j}] is not finite"))),
            None => Ok(Self { place: place.clone(), shape, entries }),
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Row, column and value, counted from 0. A position may be repeated.
    pub fn entries(&self) -> &[(usize, usize, Complex64)] {
        &self.entries
    }

    /// The matrix in compressed rows, with repeated entries added up.
    pub fn to_sparse(&self) -> Result<CsMat<Complex64>> {
        self.ensure_room(2 * size_of::<usize>() as u64, self.shape.0 as u64)?;
        let mut triplets = TriMat::with_capacity(self.shape, self.entries.len());
        self.entries.iter().for_each(|&(i, j, value)| triplets.add_triplet(i, j, value));
        Ok(triplets.to_csr())
    }

    /// The matrix in full, with repeated entries added up.
    pub fn to_dense(&self) -> Result<Array2<Complex64>> {
        let (rows, columns) = self.shape;
        self.ensure_room(size_of::<Complex64>() as u64, rows as u64 * columns as u64)?;
        let mut dense = Array2::zeros(self.shape);
        self.entries.iter().for_each(|&(i, j, value)| dense[[i, j]] += value);
        Ok(dense)
    }

    /// Refuses a size that calls for more memory than there is.
    pub fn ensure_room(&self, bytes_each: u64, count: u64) -> Result<()> {
        let what = format!("this {} × {} matrix", self.shape.0, self.shape.1);
        memory::ensure_room(&self.place, &what, bytes_each.saturating_mul(count))
    }
}
