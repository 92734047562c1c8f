//! The dense matrix in which one supernode is eliminated.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::{multiply_add, zeroed};

use super::structure::{Structure, Supernode};
use crate::Cancel;

/// Columns are eliminated in groups of this many between dense updates of the rest of the front.
const GROUP: usize = 32;
/// Within a group, plain loops eliminate this many.
const SUBGROUP: usize = 8;
/// A dense update works on strips of this many columns, to skip the upper triangle.
const STRIP: usize = 48;
/// Fronts of this order or more are updated by several threads.
const PARALLEL_FRONT: usize = 200;
/// Fronts of this order or more are also filled and copied by several threads.
pub(super) const LARGE_FRONT: usize = 2048;

/// A dense symmetric matrix, of which the lower triangle is kept, column by column.
#[derive(Default)]
pub(super) struct Front {
    order: usize,
    entries: Vec<Complex64>,
    /// L D for the columns being eliminated.
    scaled: Vec<Complex64>,
    places: Vec<usize>,
}

impl Front {
    /// The most memory that a front holds once it has served for this order.
    pub(super) fn bytes(order: usize) -> u64 {
        let order = order as u64;
        // `places` and the list of columns in `store` take less than three numbers a row.
        order * (order + GROUP as u64 + 3) * size_of::<Complex64>() as u64
    }

    /// Starts from a supernode's entries of the matrix.
    pub(super) fn assemble(
        &mut self,
        structure: &Structure,
        node: &Supernode,
        matrix: CsMatView<Complex64>,
    ) {
        let rows = structure.rows(node);
        self.reset(rows.len());
        for (column, &step) in rows[..node.width].iter().enumerate() {
            let entries =
                matrix.outer_view(structure.order[step as usize] as usize).expect("a row");
            for (row, &value) in entries.iter().filter(|&(row, _)| structure.steps[row] >= step) {
                let place = rows.partition_point(|&other| other < structure.steps[row]);
                self.entries[column * self.order + place] = value;
            }
        }
    }

    /// Makes this a zero matrix, in the memory that it has if that is enough.
    fn reset(&mut self, order: usize) {
        self.order = order;
        if self.entries.len() < order * order {
            // The old memory goes before the new comes.
            *self = Self { order, ..Self::default() };
            self.entries = zeroed(order * order);
            self.scaled = zeroed(GROUP * order);
            self.places.reserve_exact(order);
        } else if order < LARGE_FRONT {
            self.entries[..order * order].fill(Complex64::ZERO);
        } else {
            let columns = self.entries[..order * order].par_chunks_mut(order);
            columns.for_each(|column| column.fill(Complex64::ZERO));
        }
    }

    /// Adds a child's packed Schur complement, whose rows `below` are among this front's `rows`.
    pub(super) fn add_update(&mut self, rows: &[u32], below: &[u32], update: &[Complex64]) {
        let mut candidates = rows.iter().enumerate();
        let place = |row| candidates.find(|&(_, other)| other == row).expect("a parent's row").0;
        self.places.clear();
        self.places.extend(below.iter().map(place));
        let (order, places) = (self.order, &self.places);
        let add_column = |j: usize, target: &mut [Complex64]| {
            let values = &update[update.len() - triangle(places.len() - j)..];
            places[j..].iter().zip(values).for_each(|(&row, value)| target[row] += value);
        };
        if order < LARGE_FRONT {
            for (j, &column) in places.iter().enumerate() {
                add_column(j, &mut self.entries[column * order..][..order]);
            }
        } else {
            let columns = self.entries[..order * order].par_chunks_mut(order).enumerate();
            columns.for_each(|(column, target)| {
                if let Ok(j) = places.binary_search(&column) {
                    add_column(j, target);
                }
            });
        }
    }

    /// Eliminates the first `width` columns, or leaves off if cancelled.
    pub(super) fn eliminate(&mut self, width: usize, cancel: &Cancel) {
        for group in (0..width).step_by(GROUP).take_while(|_| !cancel.is_cancelled()) {
            let group_end = width.min(group + GROUP);
            for first in (group..group_end).step_by(SUBGROUP) {
                let end = group_end.min(first + SUBGROUP);
                pulp::Arch::new().dispatch(
                    #[inline(always)]
                    || self.eliminate_plainly(group, first, end),
                );
                self.update(group, first..end, group_end);
            }
            self.update(group, group..group_end, self.order);
        }
    }

    /// Eliminates the columns `first..end` and updates only them.
    #[inline(always)]
    fn eliminate_plainly(&mut self, group: usize, first: usize, end: usize) {
        let order = self.order;
        for k in first..end {
            let (pivot_column, later) = self.entries[k * order..].split_at_mut(order);
            let scaled = &mut self.scaled[(k - group) * order..][..order];
            scaled[k..].copy_from_slice(&pivot_column[k..]);
            let reciprocal = pivot_column[k].finv();
            pivot_column[k] = reciprocal;
            pivot_column[k + 1..].iter_mut().for_each(|l| *l *= reciprocal);
            for (j, column) in (k + 1..end).zip(later.chunks_exact_mut(order)) {
                let factor = scaled[j];
                column[j..].iter_mut().zip(&pivot_column[j..]).for_each(|(a, l)| *a -= l * factor);
            }
        }
    }

    /// Subtracts L D Lᵀ of the eliminated columns `done` from the columns after them, up to `end`.
    fn update(&mut self, group: usize, done: Range<usize>, end: usize) {
        let (order, start) = (self.order, done.end);
        if start == end {
            return;
        }
        // Each row of these views is a column of the front.
        let (before, after) = self.entries.split_at_mut(start * order);
        let view = |entries| ArrayView2::from_shape((done.len(), order), entries).expect("columns");
        let (l, scaled) = (
            view(&before[done.start * order..]),
            view(&self.scaled[(done.start - group) * order..]),
        );
        let mut rest = ArrayViewMut2::from_shape((end - start, order), after).expect("columns");
        let update_strip = |(index, mut strip): (usize, ArrayViewMut2<Complex64>)| {
            let first = start + index * STRIP;
            let factors = scaled.slice(s![.., first..first + strip.nrows()]);
            let (out, l) = (strip.slice_mut(s![.., first..]), l.slice(s![.., first..]));
            multiply_add(out, -Complex64::ONE, factors.t(), l);
        };
        let strips = rest.axis_chunks_iter_mut(Axis(0), STRIP);
        if end - start < PARALLEL_FRONT {
            strips.enumerate().for_each(update_strip);
        } else {
            strips.into_par_iter().enumerate().for_each(update_strip);
        }
    }

    fn lower_column(&self, column: usize) -> &[Complex64] {
        &self.entries[column * self.order..][column..self.order]
    }

    /// Copies some columns from the diagonal down, end to end.
    pub(super) fn store(&self, columns: Range<usize>, mut out: &mut [Complex64]) {
        let pairs = columns
            .map(|column| self.lower_column(column))
            .map(|column| (out.split_off_mut(..column.len()).expect("counted"), column));
        let copy = |(out, column): (&mut [Complex64], &[Complex64])| out.copy_from_slice(column);
        if self.order < LARGE_FRONT {
            pairs.for_each(copy);
        } else {
            pairs.collect::<Vec<_>>().into_par_iter().for_each(copy);
        }
    }

    /// The columns after the first `width`, packed as by [`store`](Self::store).
    pub(super) fn schur_complement(&self, width: usize) -> Vec<Complex64> {
        let length = triangle(self.order - width);
        if self.order >= LARGE_FRONT {
            let mut packed = zeroed(length);
            self.store(width..self.order, &mut packed);
            return packed;
        }
        let mut packed = Vec::with_capacity(length);
        (width..self.order).for_each(|column| packed.extend_from_slice(self.lower_column(column)));
        packed
    }
}

/// The number of entries on and below the diagonal of a matrix of this order.
pub(super) fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}
