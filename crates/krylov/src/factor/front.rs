//! The dense matrix in which one supernode is eliminated.

use faer::MatRef;
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatView;

use super::elimination::{eliminate, subtract};
use super::strips::{self, STRIP, Strip, Strips};
use super::structure::{Structure, Supernode};
use crate::Cancel;
use crate::precision::Entry;

/// Several threads work on a front of this order or more.
const PARALLEL_FRONT: usize = 3 * STRIP;

/// A dense symmetric matrix in two parts, so that the second goes to the parent without a copy.
pub(super) struct Front<T> {
    order: usize,
    width: usize,
    /// The supernode's own columns.
    pivots: Strips<T>,
    /// The other rows and columns, which become the Schur complement.
    update: Strips<T>,
    places: Vec<usize>,
}

/// The numbers that a front keeps after serving this supernode.
pub(super) fn kept_numbers(node: &Supernode) -> u64 {
    // `places` and the lists of strips take less than two numbers a row.
    (strips::length(node.order(), node.width) + 2 * node.order()) as u64
}

/// The numbers that the threads need besides, while they work on this supernode.
pub(super) fn scratch_numbers(node: &Supernode) -> u64 {
    // A strip is subtracted from the next, and its first half from its second.
    let strip = node.width.min(STRIP);
    let across = (node.order() - strip).min(STRIP).max(strip / 4 + 1);
    let threads = if node.order() < PARALLEL_FRONT { 1 } else { rayon::current_num_threads() };
    (threads * strip * across) as u64
}

/// The numbers in this supernode's Schur complement.
pub(super) fn update_numbers(node: &Supernode) -> u64 {
    let order = node.order() - node.width;
    strips::length(order, order) as u64
}

impl<T: Entry> Front<T> {
    pub(super) fn new() -> Self {
        let (order, width, pivots, update, places) = Default::default();
        Self { order, width, pivots, update, places }
    }

    /// Starts from a supernode's entries of the matrix, times `scale`.
    pub(super) fn assemble(
        &mut self,
        structure: &Structure,
        node: &Supernode,
        (matrix, scale): (CsMatView<Complex64>, f64),
    ) {
        let rows = structure.rows(node);
        (self.order, self.width) = (rows.len(), node.width);
        self.pivots.reset(self.order, self.width);
        self.update = Strips::zeros(self.order - self.width, self.order - self.width);
        for_each(self.order, self.pivots.strips(), |mut strip| {
            for column in strip.first..strip.first + strip.width() {
                let (rows, target) = (&rows[column..], strip.column(column));
                let entries = matrix.outer_view(structure.order[rows[0] as usize] as usize);
                for (row, &value) in entries.expect("a row").iter() {
                    let step = structure.steps[row];
                    if step >= rows[0] {
                        target[rows.partition_point(|&other| other < step)] =
                            T::rounded(scale * value);
                    }
                }
            }
        });
    }

    /// Adds a child's Schur complement, whose rows `below` are among this front's `rows`.
    pub(super) fn add_update(&mut self, rows: &[u32], below: &[u32], update: &Strips<T>) {
        let mut candidates = rows.iter().enumerate();
        let place = |row| candidates.find(|&(_, other)| other == row).expect("a parent's row").0;
        self.places.clear();
        self.places.reserve_exact(below.len());
        self.places.extend(below.iter().map(place));
        let (width, places) = (self.width, &self.places);
        let own = self.pivots.strips().map(|strip| (0, strip));
        let strips = own.chain(self.update.strips().map(|strip| (width, strip)));
        for_each(below.len(), strips, |(offset, mut strip)| {
            let first = offset + strip.first;
            let within = |limit| places.partition_point(|&place| place < limit);
            for j in within(first)..within(first + strip.width()) {
                let (top, target) = (places[j], strip.column(places[j] - offset));
                let entries = places[j..].iter().zip(update.column(j));
                entries.for_each(|(&row, &value)| target[row - top] += value);
            }
        });
    }

    /// Eliminates the supernode's own columns, or leaves off if cancelled.
    ///
    /// Each strip is eliminated as soon as it is up to date, while other threads are still
    /// subtracting the strip before it from the rest of the front.
    pub(super) fn eliminate(&mut self, cancel: &Cancel) {
        let mut pivots: Vec<_> = self.pivots.strips().collect();
        let mut later = pivots.as_mut_slice();
        eliminate(&mut later[0]);
        while let Some(done) = later.split_off_first_mut().filter(|_| !cancel.is_cancelled()) {
            let done = MatRef::from_column_major_slice(done.entries, done.height, done.width());
            let next = !later.is_empty();
            let own = later.iter_mut().map(|it| Strip { entries: &mut *it.entries, ..*it });
            let strips = own.chain(self.update.strips()).enumerate();
            for_each(done.nrows(), strips, |(index, mut strip)| {
                subtract(strip.matrix(), done);
                if next && index == 0 {
                    eliminate(&mut strip);
                }
            });
        }
    }

    /// Writes the eliminated columns from the diagonal down, end to end, with 1/d on the diagonal.
    /// Returns the Schur complement.
    pub(super) fn finish(&mut self, mut out: &mut [T]) -> Strips<T> {
        let strips = self.pivots.strips().map(|strip| {
            let length = strip.entries.len() - strip.width() * (strip.width() - 1) / 2;
            (strip, out.split_off_mut(..length).expect("counted"))
        });
        for_each(self.width, strips, |(mut strip, mut out)| {
            for column in strip.first..strip.first + strip.width() {
                let column = strip.column(column);
                column[0] = column[0].reciprocal();
                out.split_off_mut(..column.len()).expect("counted").copy_from_slice(column);
            }
        });
        std::mem::take(&mut self.update)
    }
}

/// Takes up the items in their order, on several threads if a matrix of this order repays that.
fn for_each<T: Send>(
    order: usize,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(T) + Send + Sync,
) {
    if order < PARALLEL_FRONT { items.for_each(work) } else { items.par_bridge().for_each(work) }
}
