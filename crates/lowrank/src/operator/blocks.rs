//! Products of several K_t with narrow blocks of columns, on one tile.

use std::ops::Range;

use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::panel::{GROUP, LINE, Lines, Panel};
use super::sparse::row_products;
use super::terms::Terms;
use super::tiles::{Rows, Tile};
use crate::dense::multiply::Precision;

/// Dense products take this many columns at once: enough to run at full speed, and still in cache.
const BATCH_COLUMNS: usize = 192;

/// The terms, in batches whose blocks of `width` columns go through one dense product.
pub(super) fn batches(terms: usize, width: usize) -> Vec<Range<usize>> {
    let count = (terms * width).div_ceil(BATCH_COLUMNS).max(1);
    let size = terms.div_ceil(count).max(1);
    (0..terms).step_by(size).map(|first| first..terms.min(first + size)).collect()
}

/// The columns of a batch of these terms, in parts with their precision. The mean term's products cancel
/// the load, and are always exact.
pub(super) fn parts(
    terms: Range<usize>,
    width: usize,
    others: Precision,
) -> impl Iterator<Item = (Range<usize>, Precision)> {
    let exact = if others == Precision::Single && terms.start == 0 { width } else { 0 };
    [(0..exact, Precision::Double), (exact..terms.len() * width, others)]
        .into_iter()
        .filter(|part| !part.0.is_empty())
}

/// Which panel has a block of whole lines for each term.
#[derive(Clone, Copy)]
pub(super) enum Blocks {
    /// out_t += K_t · source
    OfOutput,
    /// out += Σ_t K_t · source_t
    OfSource,
}

pub(super) fn add_products(
    operator: &Terms,
    tile: &Tile,
    terms: Range<usize>,
    blocks: Blocks,
    source: &Panel,
    out: &mut Panel,
) {
    Arch::new().dispatch(Products { unit: operator.unit, tile, terms, blocks, source, out });
}

struct Products<'a> {
    unit: Complex64,
    tile: &'a Tile,
    terms: Range<usize>,
    blocks: Blocks,
    source: &'a Panel,
    out: &'a mut Panel,
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { unit, tile, terms, blocks, source, out } = self;
        let width = source.view().ncols().min(out.view().ncols()).div_ceil(LINE);
        for (index, k) in tile.terms[terms].iter().enumerate().filter(|(_, k)| k.len() > 0) {
            let (read, write) = match blocks {
                Blocks::OfOutput => (0, index * width),
                Blocks::OfSource => (index * width, 0),
            };
            for first in (0..width).step_by(GROUP) {
                let (source, write) = (source.lines_from(read + first), write + first);
                match width - first {
                    1 => add_product::<S, 1>(simd, k, unit, source, out, write),
                    2 => add_product::<S, 2>(simd, k, unit, source, out, write),
                    3 => add_product::<S, 3>(simd, k, unit, source, out, write),
                    _ => add_product::<S, GROUP>(simd, k, unit, source, out, write),
                }
            }
        }
    }
}

/// Adds W lines of K · source to each row of `out`, from its line `first`.
#[inline(always)]
fn add_product<S: Simd, const W: usize>(
    simd: S,
    k: &Rows,
    unit: Complex64,
    source: Lines,
    out: &mut Panel,
    first: usize,
) {
    for row in 0..out.view().nrows() {
        let [product] = row_products::<S, 1, W>(simd, [&k.real], row, source);
        let sum = out.lines_mut(row)[first..].first_chunk_mut::<W>().expect("W lines");
        let pairs = cast_slice_mut::<_, S::f64s>(sum).iter_mut().zip(cast_slice(&product));
        pairs.for_each(|(sum, &x)| *sum = simd.add_f64s(*sum, x));
        k.add_imaginary_part(simd, row, unit, source, sum);
    }
}
