//! The complex symmetric factorisation K = L D Lᵀ, without conjugation and without pivoting.
//!
//! Each supernode gathers its entries of K and its children's updates in a dense front, eliminates
//! its own columns there, and hands the Schur complement to its parent. Threads start at the
//! leaves; the one that finishes a supernode's last child goes on with that supernode.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::{multiply_add, zeroed};

use super::symbolic::{Structure, Supernode};

/// Columns are eliminated in groups of this many between dense updates of the rest of the front.
const GROUP: usize = 32;
/// Within a group, plain loops eliminate this many.
const SUBGROUP: usize = 8;
/// A dense update works on strips of this many columns, to skip the upper triangle.
const STRIP: usize = 48;
/// Fronts of this order or more are updated by several threads.
const PARALLEL_FRONT: usize = 200;

/// The factor's columns from the diagonal down, end to end, with 1/d in place of L's unit diagonal.
pub(super) fn factorise(structure: &Structure, matrix: CsMatView<Complex64>) -> Vec<Complex64> {
    let supernodes = &structure.supernodes;
    let mut factor = zeroed(structure.entries);
    let mut rest = factor.as_mut_slice();
    let mut deal = |node: &Supernode| rest.split_off_mut(..node.entries()).expect("counted");
    let outputs: Vec<_> = supernodes.iter().map(|node| Mutex::new(deal(node))).collect();
    let updates: Vec<_> = supernodes.iter().map(|_| Mutex::new(Vec::new())).collect();
    let waiting: Vec<_> =
        supernodes.iter().map(|node| AtomicUsize::new(node.children.len())).collect();

    let leaves =
        (0..supernodes.len()).into_par_iter().filter(|&s| supernodes[s].children.is_empty());
    leaves.for_each_init(Front::default, |front, leaf| {
        let mut next = Some(leaf);
        while let Some(index) = next {
            let node = &supernodes[index];
            front.assemble(structure, node, matrix);
            for &child in &node.children {
                let update = std::mem::take(&mut *updates[child].lock().expect("unshared"));
                let below = &structure.rows(&supernodes[child])[supernodes[child].width..];
                front.add_update(structure.rows(node), below, &update);
            }
            front.eliminate(node.width);
            front.store(0..node.width, &mut outputs[index].lock().expect("unshared"));
            *updates[index].lock().expect("unshared") = front.schur_complement(node.width);
            next =
                node.parent.filter(|&parent| waiting[parent].fetch_sub(1, Ordering::AcqRel) == 1);
        }
    });
    drop(outputs);
    factor
}

/// A dense symmetric matrix, of which the lower triangle is kept, column by column.
#[derive(Default)]
struct Front {
    order: usize,
    entries: Vec<Complex64>,
    /// L D for the columns being eliminated.
    scaled: Vec<Complex64>,
    places: Vec<usize>,
}

impl Front {
    fn assemble(&mut self, structure: &Structure, node: &Supernode, matrix: CsMatView<Complex64>) {
        let rows = structure.rows(node);
        self.order = rows.len();
        self.entries.clear();
        self.entries.resize(self.order * self.order, Complex64::ZERO);
        for (column, &step) in rows[..node.width].iter().enumerate() {
            let entries =
                matrix.outer_view(structure.order[step as usize] as usize).expect("a row");
            for (row, &value) in entries.iter().filter(|&(row, _)| structure.steps[row] >= step) {
                let place = rows.partition_point(|&other| other < structure.steps[row]);
                self.entries[column * self.order + place] = value;
            }
        }
    }

    /// Adds a child's packed Schur complement, whose rows `below` are among this front's `rows`.
    fn add_update(&mut self, rows: &[u32], below: &[u32], mut update: &[Complex64]) {
        let mut candidates = rows.iter().enumerate();
        let place = |row| candidates.find(|&(_, other)| other == row).expect("a parent's row").0;
        self.places.clear();
        self.places.extend(below.iter().map(place));
        for (j, &column) in self.places.iter().enumerate() {
            let target = &mut self.entries[column * self.order..][..self.order];
            let values = update.split_off(..below.len() - j).expect("a packed column");
            self.places[j..].iter().zip(values).for_each(|(&row, value)| target[row] += value);
        }
    }

    fn eliminate(&mut self, width: usize) {
        for group in (0..width).step_by(GROUP) {
            let group_end = width.min(group + GROUP);
            self.scaled.resize((group_end - group) * self.order, Complex64::ZERO);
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
    fn update(&mut self, group: usize, done: std::ops::Range<usize>, end: usize) {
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

    fn store(&self, columns: std::ops::Range<usize>, mut out: &mut [Complex64]) {
        for column in columns.map(|column| self.lower_column(column)) {
            out.split_off_mut(..column.len()).expect("counted").copy_from_slice(column);
        }
    }

    fn schur_complement(&self, width: usize) -> Vec<Complex64> {
        let order = self.order - width;
        let mut packed = Vec::with_capacity(order * (order + 1) / 2);
        (width..self.order).for_each(|column| packed.extend_from_slice(self.lower_column(column)));
        packed
    }
}
