//! The sparsity pattern that all matrices of a space share.

use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatI;

use super::ports::PortFace;
use super::unknowns::Unknowns;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::buckets::Buckets;

/// The slot of an entry whose row or column is fixed by a Dirichlet condition.
const NO_SLOT: u32 = u32::MAX;
/// Rows are found in parallel, this many at a time.
const BATCH: usize = 2048;

/// The places of a matrix's entries, in compressed rows. `to_other_types` makes a matrix of zeros of it.
pub(crate) type Entries = CsMatI<Blank, u32, usize>;

/// An entry that takes no memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blank;

impl From<Blank> for Complex64 {
    fn from(_: Blank) -> Self {
        Self::ZERO
    }
}

/// Compressed rows over the unknowns, and where each cell's entries go in them.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub(crate) entries: Entries,
    /// For each cell, a slot for each entry of its matrix.
    slots: Vec<u32>,
}

/// Refuses a mesh whose matrices could have more entries than a slot can count.
pub(super) fn check_size(mesh: &Mesh, ports: &[PortFace]) -> Result<(), Error> {
    let blocks: usize = ports.iter().map(|port| port.nodes.len().pow(2)).sum();
    match mesh.connectivity().len() * mesh.reference_nodes().len() + blocks < NO_SLOT as usize {
        true => Ok(()),
        false => Err(Error::TooManyNodes { nodes: mesh.nodes().len() as f64 }),
    }
}

impl Pattern {
    /// `cells` holds `width` nodes for each cell. `unknowns` numbers the `free_nodes`.
    pub(crate) fn new(
        cells: &[usize],
        width: usize,
        free_nodes: &[usize],
        unknowns: &Unknowns,
    ) -> Self {
        let each_cell = cells.chunks_exact(width).enumerate();
        let pairs = each_cell.flat_map(|(cell, nodes)| nodes.iter().map(move |&node| (node, cell)));
        let cells_at = Buckets::new(unknowns.node_count(), pairs);
        let rows = |nodes: &[usize]| {
            let (mut lengths, mut columns, mut row) = (Vec::new(), Vec::new(), Vec::new());
            for &node in nodes {
                let near = cells_at.get(node).flat_map(|c| &cells[c * width..][..width]);
                row.extend(near.filter_map(|&other| Some(unknowns.of(other)? as u32)));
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

        let mut slots = vec![NO_SLOT; cells.len() * width];
        let each_cell =
            slots.par_chunks_exact_mut(width * width).zip(cells.par_chunks_exact(width));
        each_cell.for_each(|(slots, nodes)| {
            for (slots, &node) in slots.chunks_exact_mut(width).zip(nodes) {
                let Some(row) = unknowns.of(node) else { continue };
                let present = &columns[starts[row]..starts[row + 1]];
                for (slot, &other) in slots.iter_mut().zip(nodes) {
                    if let Some(column) = unknowns.of(other) {
                        let offset = present.partition_point(|&c| (c as usize) < column);
                        *slot = (starts[row] + offset) as u32;
                    }
                }
            }
        });
        let (size, entries) = (free_nodes.len(), vec![Blank; columns.len()]);
        Self { entries: Entries::new((size, size), starts, columns, entries), slots }
    }

    /// The same cells in a pattern that has further entries.
    pub(crate) fn within(mut self, wider: Entries) -> Self {
        let mut places = Vec::with_capacity(self.entries.nnz());
        for (row, own) in self.entries.outer_iterator().enumerate() {
            let mut theirs = wider.indptr().outer_inds_sz(row);
            let place = |&column| theirs.find(|&place| wider.indices()[place] == column);
            places.extend(own.indices().iter().filter_map(place).map(|place| place as u32));
        }
        let slots = self.slots.par_iter_mut().filter(|slot| **slot != NO_SLOT);
        slots.for_each(|slot| *slot = places[*slot as usize]);
        Self { entries: wider, ..self }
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
}
