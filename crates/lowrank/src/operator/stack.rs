//! The operator on factors: A(U Vᵀ) = Σ_t (K_t U)(G_tᵀ V)ᵀ.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::KroneckerSum;
use super::panel::{GROUP, LINE, Lines, Panel};
use super::sparse::row_products;
use super::tiles::{Rows, Tile};
use crate::dense::decompose::triangular_factor;
use crate::dense::memory::zeros;
use crate::dense::multiply::{multiply_add, multiply_into, squared_norm};
use crate::{Error, LowRank};

type View<'a> = ArrayView2<'a, Complex64>;

/// Dense products take this many columns at once: enough to run at full speed, and still in cache.
const BATCH_COLUMNS: usize = 192;

/// The terms, in batches whose blocks of `width` columns go through one dense product.
pub(super) fn batches(terms: usize, width: usize) -> Vec<Range<usize>> {
    let count = (terms * width).div_ceil(BATCH_COLUMNS).max(1);
    let size = terms.div_ceil(count);
    (0..terms).step_by(size).map(|first| first..terms.min(first + size)).collect()
}

/// The factors `[K_t U]` and `[G_tᵀ V]`.
pub(super) fn apply(operator: &KroneckerSum, x: &LowRank) -> LowRank {
    let (tiles, rank) = (&operator.spatial, x.rank());
    let mut left = zeros(tiles.node_count(), operator.term_count() * rank);
    let scratch = <(Panel, Panel)>::default;
    tiles.visit(tiles.deal(&mut left), scratch, |(u, product), tile, rows| {
        u.gather(&[x.left()], &tile.nodes);
        for t in 0..operator.term_count() {
            product.clear(tile.own, rank);
            SparseProducts::apart(operator, tile, t..t + 1, u, product).run();
            for (i, row) in rows.iter_mut().enumerate() {
                row[t * rank..][..rank].copy_from_slice(product.row(i));
            }
        }
    });
    LowRank::from_factors(left, coupled(operator, x.right()))
}

/// `[G_tᵀ V]`
fn coupled(operator: &KroneckerSum, right: View) -> Array2<Complex64> {
    let rank = right.ncols();
    let mut stacked = zeros(right.nrows(), operator.term_count() * rank);
    for (t, g) in operator.couplings.matrices.iter().enumerate() {
        for (&value, (row, column)) in g {
            let mut target = stacked.slice_mut(s![column, t * rank..(t + 1) * rank]);
            target.scaled_add(value.into(), &right.row(row));
        }
    }
    stacked
}

/// ‖B − A(X)‖ for small ranks. If the residual's stacked right factor is Q R, then Rᵀ can stand
/// for its transpose, and has far fewer than P columns.
pub(super) fn residual_norm(
    operator: &KroneckerSum,
    x: &LowRank,
    rhs: &LowRank,
) -> Result<f64, Error> {
    let (terms, rank) = (operator.term_count(), x.rank());
    let right = ndarray::concatenate![Axis(1), coupled(operator, x.right()), rhs.right()];
    let triangle = triangular_factor(right.view())?.reversed_axes();
    let block = |t: usize| triangle.slice(s![t * rank..(t + 1) * rank, ..]).to_owned();
    let weights: Vec<_> = (0..terms).map(block).collect();
    let combination = Combination::new(operator, vec![x.left()], &weights);

    let tiles = &operator.spatial;
    let parts =
        tiles.visit(tiles.no_items(), <(Scratch, f64)>::default, |(scratch, total), tile, ()| {
            combination.on_tile(tile, scratch);
            let Scratch { factor, sum, .. } = scratch;
            factor.gather(&[rhs.left()], tile.own_nodes());
            let rhs_weights = triangle.slice(s![terms * rank.., ..]);
            multiply_add(sum.view_mut(), -Complex64::ONE, factor.view(), rhs_weights);
            *total += (0..tile.own).map(|row| squared_norm(sum.row(row))).sum::<f64>();
        });
    Ok(parts.iter().map(|part| part.1).sum::<f64>().sqrt())
}

/// Σ_t K_t U C_t, for U given as blocks of columns.
pub(super) struct Combination<'a> {
    operator: &'a KroneckerSum,
    blocks: Vec<View<'a>>,
    /// `[C_t]`, each padded to whole lines.
    weights: Array2<Complex64>,
    width: usize,
}

#[derive(Default)]
struct Scratch {
    factor: Panel,
    mixed: Panel,
    sum: Panel,
}

impl<'a> Combination<'a> {
    pub(super) fn new(
        operator: &'a KroneckerSum,
        blocks: Vec<View<'a>>,
        weights: &[Array2<Complex64>],
    ) -> Self {
        let (rank, width) = weights[0].dim();
        let padded = width.next_multiple_of(LINE);
        let mut all = zeros(rank, weights.len() * padded);
        for (t, weight) in weights.iter().enumerate() {
            all.slice_mut(s![.., t * padded..t * padded + width]).assign(weight);
        }
        Self { operator, blocks, weights: all, width }
    }

    pub(super) fn evaluate(&self) -> Array2<Complex64> {
        let tiles = &self.operator.spatial;
        let mut out = zeros(tiles.node_count(), self.width);
        tiles.visit(tiles.deal(&mut out), Scratch::default, |scratch, tile, rows| {
            self.on_tile(tile, scratch);
            rows.iter_mut()
                .enumerate()
                .for_each(|(i, row)| row.copy_from_slice(scratch.sum.row(i)));
        });
        out
    }

    fn on_tile(&self, tile: &Tile, Scratch { factor, mixed, sum }: &mut Scratch) {
        let padded = self.width.next_multiple_of(LINE);
        sum.clear(tile.own, self.width);
        factor.gather(&self.blocks, &tile.nodes);
        for terms in batches(self.operator.term_count(), padded) {
            if padded == 0 || tile.terms[terms.clone()].iter().all(|k| k.len() == 0) {
                continue;
            }
            let weights = self.weights.slice(s![.., terms.start * padded..terms.end * padded]);
            mixed.reshape(tile.nodes.len(), weights.ncols());
            multiply_into(mixed.view_mut(), factor.view(), weights);
            SparseProducts::summed(self.operator, tile, terms, mixed, sum).run();
        }
    }
}

/// Adds products of a range of K_t with blocks of columns to a panel.
pub(super) struct SparseProducts<'a> {
    unit: Complex64,
    tile: &'a Tile,
    terms: Range<usize>,
    source: &'a Panel,
    out: &'a mut Panel,
    /// Whether each term reads its own block and all share the output, or the other way round.
    summed: bool,
}

impl<'a> SparseProducts<'a> {
    /// out += `[K_t · source]`
    pub(super) fn apart(
        operator: &KroneckerSum,
        tile: &'a Tile,
        terms: Range<usize>,
        source: &'a Panel,
        out: &'a mut Panel,
    ) -> Self {
        Self { unit: operator.unit, tile, terms, source, out, summed: false }
    }

    /// out += Σ_t K_t · source_t
    fn summed(
        operator: &KroneckerSum,
        tile: &'a Tile,
        terms: Range<usize>,
        source: &'a Panel,
        out: &'a mut Panel,
    ) -> Self {
        Self { summed: true, ..Self::apart(operator, tile, terms, source, out) }
    }

    pub(super) fn run(self) {
        Arch::new().dispatch(self);
    }
}

impl WithSimd for SparseProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { unit, tile, terms, source, out, summed } = self;
        let width = if summed { out.view().ncols() } else { source.view().ncols() }.div_ceil(LINE);
        for (index, k) in tile.terms[terms].iter().enumerate().filter(|(_, k)| k.len() > 0) {
            let (read, write) = if summed { (index * width, 0) } else { (0, index * width) };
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
