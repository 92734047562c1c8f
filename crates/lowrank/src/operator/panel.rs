//! Working storage for the rows of one tile.

use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};
use num_complex::Complex64;

use crate::dense::memory::zeroed;

/// One cache line of a row.
pub(super) type Line = [Complex64; LINE];

/// The complex numbers in one cache line. The sparse kernels take columns in multiples of it.
pub const LINE: usize = 4;

/// The most lines that the sparse kernel takes at once.
pub(super) const GROUP: usize = 4;

/// A reusable row-major matrix whose rows are whole, aligned lines, so that the sparse kernel has
/// neither remainders nor split loads. Whatever lies in the padding is never read as a result.
#[derive(Default)]
pub(super) struct Panel {
    storage: Vec<Complex64>,
    start: usize,
    rows: usize,
    width: usize,
}

impl Panel {
    /// Sets the shape and leaves the entries arbitrary.
    pub(super) fn reshape(&mut self, rows: usize, width: usize) {
        (self.rows, self.width) = (rows, width);
        let length = rows * self.stride() + (GROUP + 1) * LINE;
        if self.storage.len() < length {
            self.storage = zeroed(length + length / 4);
            self.start = self.storage.as_ptr().align_offset(size_of::<Line>()) % LINE;
        }
    }

    /// Sets the shape and zeroes the entries.
    pub(super) fn clear(&mut self, rows: usize, width: usize) {
        self.reshape(rows, width);
        let length = rows * self.stride();
        self.storage[self.start..][..length].fill(Complex64::ZERO);
    }

    /// Copies the given rows of row-major blocks that stand side by side.
    pub(super) fn gather(&mut self, blocks: &[ArrayView2<Complex64>], rows: &[u32]) {
        self.reshape(rows.len(), blocks.iter().map(ArrayView2::ncols).sum());
        let mut first = 0;
        for block in blocks {
            let width = block.ncols();
            for (local, &row) in rows.iter().enumerate() {
                let source = block.row(row as usize).to_slice().expect("row-major");
                self.row_mut(local)[first..][..width].copy_from_slice(source);
            }
            first += width;
        }
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Complex64] {
        &self.storage[self.start + row * self.stride()..][..self.width]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> &mut [Complex64] {
        let start = self.start + row * self.stride();
        &mut self.storage[start..][..self.width]
    }

    /// The rows from line `first` on. A few lines past the end of any row may be read.
    #[inline(always)]
    pub(super) fn lines_from(&self, first: usize) -> Lines<'_> {
        let lines = self.storage[self.start..].as_chunks().0;
        Lines { lines: &lines[first..], stride: self.stride() / LINE }
    }

    #[inline(always)]
    pub(super) fn lines_mut(&mut self, row: usize) -> &mut [Line] {
        let stride = self.stride();
        self.storage[self.start + row * stride..][..stride].as_chunks_mut().0
    }

    pub(super) fn view(&self) -> ArrayView2<'_, Complex64> {
        let shape = (self.rows, self.width).strides((self.stride(), 1));
        ArrayView2::from_shape(shape, &self.storage[self.start..]).expect("the storage fits")
    }

    pub(super) fn view_mut(&mut self) -> ArrayViewMut2<'_, Complex64> {
        let shape = (self.rows, self.width).strides((self.stride(), 1));
        ArrayViewMut2::from_shape(shape, &mut self.storage[self.start..]).expect("the storage fits")
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.width.next_multiple_of(LINE).max(LINE)
    }
}

/// The rows of a [`Panel`], from some line on.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    lines: &'a [Line],
    stride: usize,
}

impl<'a> Lines<'a> {
    #[inline(always)]
    pub(super) fn of_row<const W: usize>(self, row: usize) -> &'a [Line; W] {
        self.lines[row * self.stride..].first_chunk().expect("a panel has slack at its end")
    }
}
