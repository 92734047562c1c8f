//! The operator on factors: A(U Vᵀ) = Σ_t (K_t U)(G_tᵀ V)ᵀ.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;

use super::blocks::{Blocks, add_products, batches, parts};
use super::panel::{LINE, Panel};
use super::terms::Terms;
use super::tiles::Tile;
use crate::dense::decompose::triangular_factor;
use crate::dense::memory::{shared_zeros, zeros};
use crate::dense::multiply::{Precision, multiply_add, squared_norm};
use crate::{Error, LowRank};

type View<'a> = ArrayView2<'a, Complex64>;

/// The rows of a factor are gathered about so many numbers at a time, and used while in cache.
const IN_CACHE: usize = 1 << 14;

/// The factors `[K_t U]` and `[G_tᵀ V]`.
pub(super) fn apply(operator: &Terms, x: &LowRank) -> LowRank {
    let (tiles, rank) = (&operator.spatial, x.rank());
    let mut left = zeros(tiles.node_count(), operator.term_count() * rank);
    tiles.visit(
        tiles.deal(&mut left),
        || (),
        |(u, product): &mut (Panel, Panel), (), tile, rows| {
            u.gather(&[x.left()], &tile.nodes);
            for t in 0..operator.term_count() {
                product.clear(tile.own, rank);
                add_products(operator, tile, t..t + 1, Blocks::OfOutput, u, product);
                for (i, row) in rows.iter_mut().enumerate() {
                    row[t * rank..][..rank].copy_from_slice(product.row(i));
                }
            }
        },
    );
    LowRank::from_factors(left, coupled(operator, x.right()))
}

/// `[G_tᵀ V]`
fn coupled(operator: &Terms, right: View) -> Array2<Complex64> {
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
pub(super) fn residual_norm(operator: &Terms, x: &LowRank, rhs: &LowRank) -> Result<f64, Error> {
    let (terms, rank) = (operator.term_count(), x.rank());
    let right = ndarray::concatenate![Axis(1), coupled(operator, x.right()), rhs.right()];
    let triangle = triangular_factor(right.view())?.reversed_axes();
    let block = |t: usize| triangle.slice(s![t * rank..(t + 1) * rank, ..]).to_owned();
    let weights: Vec<_> = (0..terms).map(block).collect();
    let combination = Combination::new(operator, vec![x.left()], &weights, Precision::Double);

    let tiles = &operator.spatial;
    let squares = tiles.visit(
        tiles.no_items(),
        || 0.0,
        |scratch, total, tile, ()| {
            combination.on_tile(tile, scratch);
            let Scratch { factor, sum, .. } = scratch;
            factor.gather(&[rhs.left()], tile.own_nodes());
            let rhs_weights = triangle.slice(s![terms * rank.., ..]);
            multiply_add(sum.view_mut(), -Complex64::ONE, factor.view(), rhs_weights);
            *total += (0..tile.own).map(|row| squared_norm(sum.row(row))).sum::<f64>();
        },
    );
    Ok(squares.iter().sum::<f64>().sqrt())
}

/// K_t U
pub(super) fn spatial_product(operator: &Terms, t: usize, u: View) -> Array2<Complex64> {
    let tiles = &operator.spatial;
    let mut out = shared_zeros(tiles.node_count(), u.ncols());
    if out.is_empty() {
        return out;
    }
    tiles.visit(
        tiles.deal(&mut out),
        || (),
        |Scratch { factor, sum, .. }, (), tile, rows| {
            factor.gather(&[u], &tile.nodes);
            sum.clear(tile.own, u.ncols());
            add_products(operator, tile, t..t + 1, Blocks::OfOutput, factor, sum);
            rows.iter_mut().enumerate().for_each(|(i, row)| row.copy_from_slice(sum.row(i)));
        },
    );
    out
}

/// Σ_t K_t U C_t, for U given as blocks of columns.
pub(super) struct Combination<'a> {
    operator: &'a Terms,
    blocks: Vec<View<'a>>,
    /// `[C_t]`, each padded to whole lines.
    weights: Array2<Complex64>,
    width: usize,
    precision: Precision,
}

#[derive(Default)]
struct Scratch {
    factor: Panel,
    mixed: Panel,
    sum: Panel,
}

impl<'a> Combination<'a> {
    pub(super) fn new(
        operator: &'a Terms,
        blocks: Vec<View<'a>>,
        weights: &[Array2<Complex64>],
        precision: Precision,
    ) -> Self {
        let (rank, width) = weights[0].dim();
        let padded = width.next_multiple_of(LINE);
        let mut all = zeros(rank, weights.len() * padded);
        for (t, weight) in weights.iter().enumerate() {
            all.slice_mut(s![.., t * padded..t * padded + width]).assign(weight);
        }
        Self { operator, blocks, weights: all, width, precision }
    }

    pub(super) fn evaluate(&self) -> Array2<Complex64> {
        let tiles = &self.operator.spatial;
        let mut out = shared_zeros(tiles.node_count(), self.width);
        tiles.visit(
            tiles.deal(&mut out),
            || (),
            |scratch, (), tile, rows| {
                self.on_tile(tile, scratch);
                rows.iter_mut()
                    .enumerate()
                    .for_each(|(i, row)| row.copy_from_slice(scratch.sum.row(i)));
            },
        );
        out
    }

    fn on_tile(&self, tile: &Tile, Scratch { factor, mixed, sum }: &mut Scratch) {
        let padded = self.width.next_multiple_of(LINE);
        sum.clear(tile.own, self.width);
        let slab = (IN_CACHE / self.weights.nrows().max(1)).max(96);
        for terms in batches(tile.terms.len(), padded) {
            if padded == 0 || tile.terms[terms.clone()].iter().all(|k| k.len() == 0) {
                continue;
            }
            let weights = self.weights.slice(s![.., terms.start * padded..terms.end * padded]);
            mixed.reshape(tile.nodes.len(), weights.ncols());
            let mut out = mixed.view_mut();
            for (nodes, mut out) in
                tile.nodes.chunks(slab).zip(out.axis_chunks_iter_mut(Axis(0), slab))
            {
                factor.gather(&self.blocks, nodes);
                for (columns, precision) in parts(terms.clone(), padded, self.precision) {
                    let columns = s![.., columns];
                    precision.multiply_into(
                        out.slice_mut(columns),
                        factor.view(),
                        weights.slice(columns),
                    );
                }
            }
            add_products(self.operator, tile, terms, Blocks::OfSource, mixed, sum);
        }
    }
}
