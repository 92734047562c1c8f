//! The leading columns of a dense symmetric matrix, stored so that little of its upper half is.

use faer::MatMut;
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::zeroed;

/// The columns in a strip. Products of this depth run near the processor's peak.
pub(super) const STRIP: usize = 128;

/// Columns in strips, each of which is a column-major matrix from its first diagonal entry down.
#[derive(Default)]
pub(super) struct Strips {
    rows: usize,
    columns: usize,
    entries: Vec<Complex64>,
}

/// One strip of [`Strips`].
pub(super) struct Strip<'a> {
    /// Its first column, and its first row.
    pub(super) first: usize,
    pub(super) height: usize,
    pub(super) entries: &'a mut [Complex64],
}

impl Strips {
    /// How many numbers so many columns take.
    pub(super) fn length(rows: usize, columns: usize) -> usize {
        let (full, rest) = (columns / STRIP * STRIP, columns % STRIP);
        full * rows - full * full.saturating_sub(STRIP) / 2 + rest * (rows - full)
    }

    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: zeroed(Self::length(rows, columns)) }
    }

    /// Becomes zero in a new size, in the memory that it has if that is enough.
    pub(super) fn reset(&mut self, rows: usize, columns: usize) {
        let length = Self::length(rows, columns);
        if self.entries.len() < length {
            // The old memory goes before the new comes.
            *self = Self::default();
            *self = Self::zeros(rows, columns);
            return;
        }
        (self.rows, self.columns) = (rows, columns);
        if columns <= STRIP {
            self.entries[..length].fill(Complex64::ZERO);
        } else {
            let parts = self.entries[..length].par_chunks_mut(STRIP * rows);
            parts.for_each(|part| part.fill(Complex64::ZERO));
        }
    }

    /// A column from its diagonal entry down.
    pub(super) fn column(&self, column: usize) -> &[Complex64] {
        &self.entries[Self::length(self.rows, column) + column % STRIP..][..self.rows - column]
    }

    pub(super) fn strips(&mut self) -> impl Iterator<Item = Strip<'_>> + Send {
        let (rows, columns, mut rest) = (self.rows, self.columns, self.entries.as_mut_slice());
        (0..columns).step_by(STRIP).map(move |first| {
            let (height, width) = (rows - first, STRIP.min(columns - first));
            Strip { first, height, entries: rest.split_off_mut(..height * width).expect("counted") }
        })
    }
}

impl Strip<'_> {
    pub(super) fn width(&self) -> usize {
        self.entries.len() / self.height
    }

    /// The column with this number in the whole matrix, from its diagonal entry down.
    pub(super) fn column(&mut self, column: usize) -> &mut [Complex64] {
        let place = column - self.first;
        &mut self.entries[place * self.height..][place..self.height]
    }

    pub(super) fn matrix(&mut self) -> MatMut<'_, Complex64> {
        let width = self.width();
        MatMut::from_column_major_slice_mut(self.entries, self.height, width)
    }
}
