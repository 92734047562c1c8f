//! The leading columns of a dense symmetric matrix, stored so that little of its upper half is.

use faer::MatMut;
use rayon::prelude::*;
use stochelm_lowrank::kernels::zeroed;

use crate::precision::Entry;

/// The columns in a strip. Products of this depth run near the processor's peak.
pub(super) const STRIP: usize = 128;

/// Columns in strips, each of which is a column-major matrix from its first diagonal entry down.
pub(super) struct Strips<T> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

/// One strip of [`Strips`].
pub(super) struct Strip<'a, T> {
    /// Its first column, and its first row.
    pub(super) first: usize,
    pub(super) height: usize,
    pub(super) entries: &'a mut [T],
}

/// How many numbers so many columns take.
pub(super) fn length(rows: usize, columns: usize) -> usize {
    let (full, rest) = (columns / STRIP * STRIP, columns % STRIP);
    full * rows - full * full.saturating_sub(STRIP) / 2 + rest * (rows - full)
}

impl<T> Default for Strips<T> {
    fn default() -> Self {
        Self { rows: 0, columns: 0, entries: Vec::new() }
    }
}

impl<T: Entry> Strips<T> {
    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: zeroed(length(rows, columns)) }
    }

    /// Becomes zero in a new size, in the memory that it has if that is enough.
    pub(super) fn reset(&mut self, rows: usize, columns: usize) {
        let length = length(rows, columns);
        if self.entries.len() < length {
            // The old memory goes before the new comes.
            *self = Self::default();
            *self = Self::zeros(rows, columns);
            return;
        }
        (self.rows, self.columns) = (rows, columns);
        if columns <= STRIP {
            self.entries[..length].fill(T::zeroed());
        } else {
            let parts = self.entries[..length].par_chunks_mut(STRIP * rows);
            parts.for_each(|part| part.fill(T::zeroed()));
        }
    }

    /// A column from its diagonal entry down.
    pub(super) fn column(&self, column: usize) -> &[T] {
        &self.entries[length(self.rows, column) + column % STRIP..][..self.rows - column]
    }

    pub(super) fn strips(&mut self) -> impl Iterator<Item = Strip<'_, T>> + Send {
        let (rows, columns, mut rest) = (self.rows, self.columns, self.entries.as_mut_slice());
        (0..columns).step_by(STRIP).map(move |first| {
            let (height, width) = (rows - first, STRIP.min(columns - first));
            Strip { first, height, entries: rest.split_off_mut(..height * width).expect("counted") }
        })
    }
}

impl<T> Strip<'_, T> {
    pub(super) fn width(&self) -> usize {
        self.entries.len() / self.height
    }

    /// The column with this number in the whole matrix, from its diagonal entry down.
    pub(super) fn column(&mut self, column: usize) -> &mut [T] {
        let place = column - self.first;
        &mut self.entries[place * self.height..][place..self.height]
    }

    pub(super) fn matrix(&mut self) -> MatMut<'_, T> {
        let width = self.width();
        MatMut::from_column_major_slice_mut(self.entries, self.height, width)
    }
}
