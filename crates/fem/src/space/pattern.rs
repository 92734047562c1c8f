//! The sparsity pattern that all matrices of a space share.

use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;

use crate::error::Error;
use crate::mesh::buckets::Buckets;

/// The slot of an entry whose row or column is fixed by a Dirichlet condition.
const NO_SLOT: u32 = u32::MAX;
/// Rows are found in parallel, this many at a time.
const BATCH: usize = 2048;

/// Compressed rows over the unknowns, and where each cell's entries go in them.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
    /// For each cell, a slot for each entry of its matrix.
    slots: Vec<u32>,
}

impl Pattern {
    /// `cells` holds `width` nodes for each cell. `unknowns` numbers the `free_nodes`.
    pub(crate) fn new(
        cells: &[usize],
        width: usize,
        free_nodes: &[usize],
        unknowns: &[Option<usize>],
    ) -> Result<Self, Error> {
        let each_cell = cells.chunks_exact(width).enumerate();
        let pairs = each_cell.flat_map(|(cell, nodes)| nodes.iter().map(move |&node| (node, cell)));
        let cells_at = Buckets::new(unknowns.len(), pairs);
        let rows = |nodes: &[usize]| {
            let (mut lengths, mut columns, mut row) = (Vec::new(), Vec::new(), Vec::new());
            for &node in nodes {
                let near = cells_at.get(node).iter().flat_map(|&c| &cells[c * width..][..width]);
                row.extend(near.filter_map(|&other| Some(unknowns[other]? as u32)));
                row.sort_unstable();
                row.dedup();
                lengths.push(row.len());
                columns.append(&mut row);
            }
            (lengths, columns)
        };
        let (lengths, columns): (Vec<_>, Vec<_>) = free_nodes.par_chunks(BATCH).map(rows).unzip();
        let (columns, mut starts) = (columns.concat(), vec![0]);
        lengths.iter().flatten().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        if columns.len() >= NO_SLOT as usize {
            return Err(Error::TooManyNodes { nodes: unknowns.len() as f64 });
        }

        let mut slots = vec![NO_SLOT; cells.len() * width];
        let each_cell =
            slots.par_chunks_exact_mut(width * width).zip(cells.par_chunks_exact(width));
        each_cell.for_each(|(slots, nodes)| {
            for (slots, &node) in slots.chunks_exact_mut(width).zip(nodes) {
                let Some(row) = unknowns[node] else { continue };
                let present = &columns[starts[row]..starts[row + 1]];
                for (slot, &other) in slots.iter_mut().zip(nodes) {
                    if let Some(column) = unknowns[other] {
                        let offset = present.partition_point(|&c| (c as usize) < column);
                        *slot = (starts[row] + offset) as u32;
                    }
                }
            }
        });
        Ok(Self { starts, columns, slots })
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.columns.len()
    }

    /// Adds the matrix of a cell to the stored entries.
    #[inline]
    pub(crate) fn add(&self, entries: &mut [Complex64], cell: usize, matrix: &[Complex64]) {
        for (&slot, value) in self.slots[cell * matrix.len()..].iter().zip(matrix) {
            if slot != NO_SLOT {
                entries[slot as usize] += value;
            }
        }
    }

    pub(crate) fn matrix<T>(&self, entries: Vec<T>) -> CsMat<T> {
        let size = self.starts.len() - 1;
        let columns = self.columns.iter().map(|&column| column as usize).collect();
        CsMat::new((size, size), self.starts.clone(), columns, entries)
    }
}
