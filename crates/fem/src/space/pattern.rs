//! The sparsity pattern that all matrices of a space share.

use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;

use crate::{Error, TriangleMesh};

/// The slot of an entry whose row or column is fixed by a Dirichlet condition.
const NO_SLOT: u32 = u32::MAX;

/// Compressed rows over the unknowns, and where each cell's nine entries go in them.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    columns: Vec<usize>,
    slots: Vec<[[u32; 3]; 3]>,
}

impl Pattern {
    pub(super) fn new(
        mesh: &TriangleMesh,
        free_nodes: &[usize],
        unknowns: &[Option<usize>],
    ) -> Result<Self, Error> {
        let mut starts = vec![0];
        let mut columns = Vec::with_capacity(7 * free_nodes.len());
        let mut row = Vec::new();
        for &node in free_nodes {
            let neighbours = mesh.cells_at(node).iter().flat_map(|&cell| mesh.triangles()[cell]);
            row.extend(neighbours.filter_map(|neighbour| unknowns[neighbour]));
            row.sort_unstable();
            row.dedup();
            columns.append(&mut row);
            starts.push(columns.len());
        }
        if columns.len() >= NO_SLOT as usize {
            return Err(Error::TooManyNodes { nodes: mesh.nodes().len() as f64 });
        }
        let slot = |row: usize, column: usize| {
            let (row, column) = (unknowns[row]?, unknowns[column]?);
            let offset = columns[starts[row]..starts[row + 1]].binary_search(&column).ok()?;
            Some((starts[row] + offset) as u32)
        };
        let slots = (mesh.triangles().par_iter())
            .map(|nodes| nodes.map(|row| nodes.map(|column| slot(row, column).unwrap_or(NO_SLOT))))
            .collect();
        Ok(Self { starts, columns, slots })
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.columns.len()
    }

    /// Adds the matrix of a cell to the stored entries.
    #[inline]
    pub(crate) fn add(&self, entries: &mut [Complex64], cell: usize, matrix: &[[Complex64; 3]; 3]) {
        for (&slot, value) in self.slots[cell].as_flattened().iter().zip(matrix.as_flattened()) {
            if slot != NO_SLOT {
                entries[slot as usize] += value;
            }
        }
    }

    pub(crate) fn matrix(&self, entries: Vec<Complex64>) -> CsMat<Complex64> {
        let size = self.starts.len() - 1;
        CsMat::new((size, size), self.starts.clone(), self.columns.clone(), entries)
    }
}
