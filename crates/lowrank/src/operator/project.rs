//! What a projection method must know of K_t W, for new basis vectors W, from one pass.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;

use super::blocks::{Blocks, add_products, batches, parts};
use super::panel::{LINE, Panel};
use super::terms::Terms;
use super::tiles::Tile;
use crate::dense::memory::zeros;
use crate::dense::multiply::{Precision, add_real_multiple, adjoint_multiply_add};

type View<'a> = ArrayView2<'a, Complex64>;

/// A sparse embedding S that adds each of J rows, times a factor, to one of a few rows.
#[derive(Debug)]
pub struct RowSketch {
    /// The number of rows of S.
    pub rows: usize,
    /// The one entry in each column of S: its row and its value.
    pub entries: Vec<(u32, f64)>,
}

impl RowSketch {
    /// S·a
    pub fn apply(&self, a: View) -> Array2<Complex64> {
        let share = a.nrows().div_ceil(rayon::current_num_threads()).max(1);
        let slabs =
            a.axis_chunks_iter(Axis(0), share).into_par_iter().zip(self.entries.par_chunks(share));
        let part = |(slab, entries): (View, &[(u32, f64)])| {
            let mut part = zeros(self.rows, a.ncols());
            for (row, &(target, factor)) in slab.rows().into_iter().zip(entries) {
                let sums = part.row_mut(target as usize).into_slice().expect("row-major");
                add_real_multiple(sums, factor, row.as_slice().expect("row-major"));
            }
            part
        };
        let parts: Vec<_> = slabs.map(part).collect();
        parts.into_iter().fold(zeros(self.rows, a.ncols()), |sum, part| sum + part)
    }
}

/// Small products of one K_t with the basis U and its last block W.
#[derive(Debug)]
pub struct Image {
    /// Uᴴ K_t W
    pub projected: Array2<Complex64>,
    /// Uᴴ K_tᴴ W, if K_t is symmetric, for then it comes nearly free.
    pub projected_adjoint: Option<Array2<Complex64>>,
    /// S K_t W
    pub sketched: Array2<Complex64>,
}

/// Sums over some tiles, with the terms side by side.
struct Sums {
    projected: Array2<Complex64>,
    /// Uᴴ (Im K_t) W
    imaginary: Array2<Complex64>,
    sketched: Array2<Complex64>,
}

#[derive(Default)]
struct Scratch {
    basis: Panel,
    /// Some of its rows.
    picked: Panel,
    new: Panel,
    product: Panel,
}

pub(super) fn project(
    operator: &Terms,
    (blocks, new): (&[View], View),
    sketch: &RowSketch,
    precision: Precision,
) -> Vec<Image> {
    let (terms, padded) = (operator.term_count(), new.ncols().next_multiple_of(LINE));
    let rank = blocks.iter().map(ArrayView2::ncols).sum();
    let new_sums = || Sums {
        projected: zeros(rank, terms * padded),
        imaginary: zeros(rank, terms * padded),
        sketched: zeros(sketch.rows, terms * padded),
    };
    let add_tile = |scratch: &mut Scratch, sums: &mut Sums, tile: &Tile, (): &mut ()| {
        scratch.basis.gather(blocks, tile.own_nodes());
        scratch.new.gather(&[new], &tile.nodes);
        sums.add_products(operator, tile, scratch, sketch, precision);
        if operator.symmetric_in_space && rank > 0 {
            sums.add_imaginary_parts(tile, scratch);
        }
    };
    let tiles = &operator.spatial;
    let batch_sums = tiles.visit(tiles.no_items(), new_sums, add_tile);
    let total = |t: usize, part: fn(&Sums) -> &Array2<Complex64>| {
        let columns = s![.., t * padded..t * padded + new.ncols()];
        let first = part(&batch_sums[0]).slice(columns).to_owned();
        batch_sums[1..].iter().fold(first, |sum, sums| sum + part(sums).slice(columns))
    };
    let image = |t| {
        let projected = total(t, |sums| &sums.projected);
        // For a symmetric K, Kᴴ = K − 2i Im K.
        let adjoint = || &projected - total(t, |sums| &sums.imaginary) * (2.0 * operator.unit);
        let projected_adjoint = operator.symmetric_in_space.then(adjoint);
        Image { projected, projected_adjoint, sketched: total(t, |sums| &sums.sketched) }
    };
    (0..terms).into_par_iter().map(image).collect()
}

impl Sums {
    /// This and the next give a block of columns to each term.
    fn add_products(
        &mut self,
        operator: &Terms,
        tile: &Tile,
        scratch: &mut Scratch,
        sketch: &RowSketch,
        precision: Precision,
    ) {
        let Scratch { basis, new, product, .. } = scratch;
        let padded = new.view().ncols().next_multiple_of(LINE);
        for terms in batches(tile.terms.len(), padded) {
            if tile.terms[terms.clone()].iter().all(|k| k.len() == 0) {
                continue;
            }
            let columns = terms.start * padded..terms.end * padded;
            product.clear(tile.own, columns.len());
            add_products(operator, tile, terms.clone(), Blocks::OfOutput, new, product);
            let mut projected = self.projected.slice_mut(s![.., columns.clone()]);
            for (own, precision) in parts(terms, padded, precision) {
                let own = s![.., own];
                precision.adjoint_multiply_add(
                    projected.slice_mut(own),
                    basis.view(),
                    product.view().slice(own),
                );
            }

            let stride = self.sketched.ncols();
            let sketched = self.sketched.as_slice_mut().expect("row-major");
            for (row, &node) in tile.own_nodes().iter().enumerate() {
                let (target, factor) = sketch.entries[node as usize];
                let sums = &mut sketched[target as usize * stride..][columns.clone()];
                add_real_multiple(sums, factor, product.row(row));
            }
        }
    }

    /// Works on the rows that have an imaginary part alone: often just those of a boundary.
    fn add_imaginary_parts(&mut self, tile: &Tile, scratch: &mut Scratch) {
        let Scratch { basis, picked, new, product } = scratch;
        let padded = new.view().ncols().next_multiple_of(LINE);
        for (t, k) in tile.terms.iter().enumerate().filter(|(_, k)| k.imaginary.len() > 0) {
            let rows: Vec<_> =
                (0..tile.own).filter(|&row| !k.imaginary.row(row).0.is_empty()).collect();
            product.clear(rows.len(), padded);
            for (index, &row) in rows.iter().enumerate() {
                let (columns, values) = k.imaginary.row(row);
                for (&column, &value) in columns.iter().zip(values) {
                    add_real_multiple(product.row_mut(index), value, new.row(column as usize));
                }
            }
            let out = self.imaginary.slice_mut(s![.., t * padded..(t + 1) * padded]);
            if rows.len() < tile.own {
                picked.reshape(rows.len(), basis.view().ncols());
                for (index, &row) in rows.iter().enumerate() {
                    picked.row_mut(index).copy_from_slice(basis.row(row));
                }
            }
            let basis = if rows.len() < tile.own { &*picked } else { &*basis };
            adjoint_multiply_add(out, basis.view(), product.view());
        }
    }
}
