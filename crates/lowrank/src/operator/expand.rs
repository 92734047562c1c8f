//! The operator on full rows: all terms in one pass, a tile at a time.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::KroneckerSum;
use super::coupling::BUNDLE;
use super::panel::{GROUP, Line, Panel};
use super::tiles::Tile;
use crate::LowRank;
use crate::dense::multiply::{multiply_add, multiply_into, squared_norm};

#[derive(Default)]
struct Scratch {
    factor: Panel,
    /// X on the tile and its halo.
    x: Panel,
    /// A(X) on the tile.
    image: Panel,
    /// Some rows of A(X), column by column.
    bundle: Panel,
    total: f64,
}

/// Hands each row of `out` to `store`, with that row of A(X).
pub(super) fn apply(
    operator: &KroneckerSum,
    x: ArrayView2<Complex64>,
    out: &mut Array2<Complex64>,
    store: impl Fn(&mut [Complex64], &[Complex64]) + Sync,
) {
    let tiles = &operator.spatial;
    tiles.visit(tiles.deal(out), Scratch::default, |scratch, tile, rows| {
        scratch.x.gather(&[x], &tile.nodes);
        Arch::new().dispatch(TileImage { operator, tile, scratch });
        rows.iter_mut().enumerate().for_each(|(i, row)| store(row, scratch.image.row(i)));
    });
}

/// ‖B − A(X)‖, with X multiplied out on one tile at a time.
pub(super) fn residual_norm(operator: &KroneckerSum, x: &LowRank, rhs: &LowRank) -> f64 {
    let tiles = &operator.spatial;
    let (x_right, rhs_right) = (transposed(x.right()), transposed(rhs.right()));
    let parts = tiles.visit(tiles.no_items(), Scratch::default, |scratch, tile, ()| {
        scratch.factor.gather(&[x.left()], &tile.nodes);
        scratch.x.reshape(tile.nodes.len(), x.shape().1);
        multiply_into(scratch.x.view_mut(), scratch.factor.view(), x_right.view());
        Arch::new().dispatch(TileImage { operator, tile, scratch });

        let Scratch { factor, image, total, .. } = scratch;
        factor.gather(&[rhs.left()], tile.own_nodes());
        multiply_add(image.view_mut(), -Complex64::ONE, factor.view(), rhs_right.view());
        *total += (0..tile.own).map(|row| squared_norm(image.row(row))).sum::<f64>();
    });
    parts.iter().map(|part| part.total).sum::<f64>().sqrt()
}

fn transposed(a: ArrayView2<Complex64>) -> Array2<Complex64> {
    a.t().as_standard_layout().into_owned()
}

/// Fills `scratch.image` from `scratch.x`.
struct TileImage<'a> {
    operator: &'a KroneckerSum,
    tile: &'a Tile,
    scratch: &'a mut Scratch,
}

impl WithSimd for TileImage<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { operator: KroneckerSum { couplings, unit, .. }, tile, scratch } = self;
        let Scratch { x, image, bundle, .. } = scratch;
        let stages = couplings.stages.iter().filter(|stage| tile.terms[stage.term].len() > 0);
        let stages: Vec<_> = stages
            .map(|stage| (&tile.terms[stage.term], x.lines_from(stage.first_line), stage))
            .collect();
        image.reshape(tile.own, couplings.shape().1);
        let mut products = Aligned([[Line::default(); GROUP]; BUNDLE]);
        for first in (0..tile.own).step_by(BUNDLE) {
            bundle.clear(1, couplings.shape().1 * BUNDLE);
            let columns = bundle.row_mut(0).as_chunks_mut().0;
            for &(k, source, stage) in &stages {
                for (row, product) in (first..).zip(&mut products.0) {
                    *product = k.row_product::<S, GROUP>(simd, row, *unit, source);
                }
                stage.scatter(simd, &products.0, columns);
            }
            for (lane, row) in (first..tile.own).take(BUNDLE).enumerate() {
                image
                    .row_mut(row)
                    .iter_mut()
                    .zip(&*columns)
                    .for_each(|(z, column)| *z = column[lane]);
            }
        }
    }
}

#[repr(align(64))]
struct Aligned<T>(T);
