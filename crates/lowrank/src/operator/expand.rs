//! The operator on full rows: all terms in one pass, a tile at a time.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::coupling::{BUNDLE, Stage};
use super::panel::{GROUP, Line, Lines, Panel};
use super::sparse::row_products;
use super::terms::Terms;
use super::tiles::{Rows, Tile};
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
}

/// Hands each row of `out` to `store`, with that row of A(X).
pub(super) fn apply(
    operator: &Terms,
    x: ArrayView2<Complex64>,
    out: &mut Array2<Complex64>,
    store: impl Fn(&mut [Complex64], &[Complex64]) + Sync,
) {
    let tiles = &operator.spatial;
    tiles.visit(
        tiles.deal(out),
        || (),
        |scratch: &mut Scratch, (), tile, rows| {
            scratch.x.gather(&[x], &tile.nodes);
            Arch::new().dispatch(TileImage { operator, tile, scratch });
            rows.iter_mut().enumerate().for_each(|(i, row)| store(row, scratch.image.row(i)));
        },
    );
}

/// ‖B − A(X)‖, with X multiplied out on one tile at a time.
pub(super) fn residual_norm(operator: &Terms, x: &LowRank, rhs: &LowRank) -> f64 {
    let tiles = &operator.spatial;
    let (x_right, rhs_right) = (transposed(x.right()), transposed(rhs.right()));
    let parts = tiles.visit(
        tiles.no_items(),
        || 0.0,
        |scratch: &mut Scratch, total, tile, ()| {
            scratch.factor.gather(&[x.left()], &tile.nodes);
            scratch.x.reshape(tile.nodes.len(), x.shape().1);
            multiply_into(scratch.x.view_mut(), scratch.factor.view(), x_right.view());
            Arch::new().dispatch(TileImage { operator, tile, scratch });

            let Scratch { factor, image, .. } = scratch;
            factor.gather(&[rhs.left()], tile.own_nodes());
            multiply_add(image.view_mut(), -Complex64::ONE, factor.view(), rhs_right.view());
            *total += (0..tile.own).map(|row| squared_norm(image.row(row))).sum::<f64>();
        },
    );
    parts.iter().sum::<f64>().sqrt()
}

fn transposed(a: ArrayView2<Complex64>) -> Array2<Complex64> {
    a.t().as_standard_layout().into_owned()
}

/// Fills `scratch.image` from `scratch.x`.
struct TileImage<'a> {
    operator: &'a Terms,
    tile: &'a Tile,
    scratch: &'a mut Scratch,
}

impl WithSimd for TileImage<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { operator: Terms { couplings, unit, .. }, tile, scratch } = self;
        let Scratch { x, image, bundle, .. } = scratch;
        // As many terms go together as have room for their sums in the SIMD registers.
        let together =
            (S::REGISTER_COUNT * size_of::<S::f64s>() / size_of::<[Line; GROUP]>() / 2).clamp(1, 4);
        let matrix = |stage: &Stage| &tile.terms[stage.term];
        let stages: Vec<_> =
            couplings.stages.iter().filter(|stage| matrix(stage).len() > 0).collect();
        let alike = stages.chunk_by(|a, b| {
            a.first_line == b.first_line && matrix(a).real.shares_pattern_with(&matrix(b).real)
        });
        let teams: Vec<_> = alike.flat_map(|stages| stages.chunks(together)).collect();

        image.reshape(tile.own, couplings.shape().1);
        let mut products = Products([[[Line::default(); GROUP]; BUNDLE]; 4]);
        for first in (0..tile.own).step_by(BUNDLE) {
            bundle.clear(1, couplings.shape().1 * BUNDLE);
            let columns = bundle.row_mut(0).as_chunks_mut().0;
            for &team in &teams {
                let source = x.lines_from(team[0].first_line);
                match *team {
                    [a] => products.fill(simd, [a].map(matrix), first, *unit, source),
                    [a, b] => products.fill(simd, [a, b].map(matrix), first, *unit, source),
                    [a, b, c] => products.fill(simd, [a, b, c].map(matrix), first, *unit, source),
                    [a, b, c, d] => {
                        products.fill(simd, [a, b, c, d].map(matrix), first, *unit, source)
                    }
                    _ => unreachable!("a team has one to four stages"),
                }
                for (stage, product) in team.iter().zip(&products.0) {
                    stage.scatter(simd, product, columns);
                }
            }
            let rows = BUNDLE.min(tile.own - first);
            for (block, columns) in columns.chunks(16).enumerate() {
                for lane in 0..rows {
                    let row = &mut image.row_mut(first + lane)[16 * block..];
                    row.iter_mut().zip(columns).for_each(|(z, column)| *z = column[lane]);
                }
            }
        }
    }
}

/// K_t X for up to four terms, on one bundle of rows and one group of columns.
#[repr(align(64))]
struct Products([[[Line; GROUP]; BUNDLE]; 4]);

impl Products {
    #[inline(always)]
    fn fill<S: Simd, const M: usize>(
        &mut self,
        simd: S,
        matrices: [&Rows; M],
        first: usize,
        unit: Complex64,
        source: Lines,
    ) {
        let real_parts = matrices.map(|k| &k.real);
        for lane in 0..BUNDLE {
            let sums = row_products(simd, real_parts, first + lane, source);
            self.0.iter_mut().zip(sums).for_each(|(product, sum)| product[lane] = sum);
        }
        for (k, product) in matrices.iter().zip(&mut self.0).filter(|(k, _)| k.imaginary.len() > 0)
        {
            for (row, sum) in (first..).zip(product) {
                k.add_imaginary_part(simd, row, unit, source, sum);
            }
        }
    }
}
