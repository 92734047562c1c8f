//! The operator on full rows: all terms in one pass, a tile at a time.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::KroneckerSum;
use super::panel::Panel;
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
    /// One row of K_t X.
    row: Panel,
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
        let Scratch { x, image, row: product, .. } = scratch;
        let (columns_in, columns_out) = couplings[0].matrix.shape();
        image.reshape(tile.own, columns_out);
        product.reshape(1, columns_in);
        for row in 0..tile.own {
            image.lines_mut(row).fill(Default::default());
            for (k, g) in tile.terms.iter().zip(couplings) {
                if k.len() == 0 || g.len() == 0 {
                    continue;
                } else if g.is_identity {
                    k.add_row(simd, row, *unit, (x, 0), &g.lines, image.lines_mut(row));
                    continue;
                }
                let lines = product.lines_mut(0);
                for &line in &g.lines {
                    lines[line as usize] = Default::default();
                }
                k.add_row(simd, row, *unit, (x, 0), &g.lines, lines);
                g.add_product(product.row(0), image.row_mut(row));
            }
        }
    }
}
