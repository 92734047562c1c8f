//! The few K_t of which all others are combinations, on one tile.
//!
//! Inside one uniform material every term is a sum of the same stiffness and mass matrices, however
//! many terms there are. The dense products of a tile then need only two of them.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use super::tiles::Rows;
use crate::dense::multiply::squared_norm;

/// The search gives up beyond so many leaders.
const MOST_LEADERS: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Span {
    /// The terms whose products are formed.
    pub(super) leaders: Vec<usize>,
    /// The share of each leader (rows) in each term (columns), unless all terms lead.
    shares: Option<Array2<Complex64>>,
}

impl Span {
    /// That of some terms on a tile of so many own rows, if a few of them span the rest. Each term
    /// counts with its weight, and may differ from its combination by `accuracy` times the rows' size.
    ///
    /// The search works on the terms' products with one erratic vector. Those can be dependent where
    /// the terms are not, as when a material reaches just one row, so a second vector must confirm it.
    pub(super) fn find(
        terms: &[Rows],
        weights: &[f64],
        rows: usize,
        accuracy: f64,
    ) -> Option<Self> {
        let (bound, most) = (accuracy.powi(2) * rows as f64, MOST_LEADERS.min(2 * terms.len() / 3));
        let (leaders, mut shares) = dependence(images(terms, weights, rows, 0), bound, most)?;
        let others = images(terms, weights, rows, 1);
        for (image, shares) in others.iter().zip(shares.columns()) {
            let mut misfit = image.clone();
            for (&leader, &share) in leaders.iter().zip(shares) {
                subtract(&mut misfit, share, &others[leader]);
            }
            (squared_norm(&misfit) <= 4.0 * bound).then_some(())?;
        }
        for ((p, t), share) in shares.indexed_iter_mut() {
            *share *= if weights[t] > 0.0 { weights[leaders[p]] / weights[t] } else { 0.0 };
        }
        Some(Self { leaders, shares: Some(shares) })
    }

    /// The shares, if `unit` multiplies the stored imaginary parts.
    pub(super) fn shares(&self, unit: Complex64) -> Option<Array2<Complex64>> {
        self.shares.as_ref().map(|shares| shares.mapv(|share| share.re + unit * share.im))
    }
}

/// At `most` so many vectors that span all to within a squared norm of `bound`, and their shares in
/// each. This is Gram–Schmidt with pivots.
fn dependence(
    mut vectors: Vec<Vec<Complex64>>,
    bound: f64,
    most: usize,
) -> Option<(Vec<usize>, Array2<Complex64>)> {
    let (mut leaders, mut triangle) = (Vec::new(), Vec::<Vec<Complex64>>::new());
    loop {
        let sizes = vectors.iter().map(|vector| squared_norm(vector)).enumerate();
        let (next, size) = sizes.max_by(|p, q| p.1.total_cmp(&q.1))?;
        if size <= bound {
            break;
        }
        if leaders.len() == most {
            return None;
        }
        let pivot = vectors[next].clone();
        let remove = |vector: &mut Vec<Complex64>| {
            let overlap: Complex64 = pivot.iter().zip(&*vector).map(|(p, z)| p.conj() * z).sum();
            subtract(vector, overlap / size, &pivot);
            overlap / size
        };
        triangle.push(vectors.iter_mut().map(remove).collect());
        leaders.push(next);
    }
    let mut shares = Array2::from_shape_fn((leaders.len(), vectors.len()), |(p, t)| triangle[p][t]);
    for p in (0..leaders.len()).rev() {
        let solved = shares.row(p).to_owned();
        (0..p).for_each(|q| shares.row_mut(q).scaled_add(-triangle[q][leaders[p]], &solved));
    }
    Some((leaders, shares))
}

fn subtract(vector: &mut [Complex64], share: Complex64, other: &[Complex64]) {
    vector.iter_mut().zip(other).for_each(|(z, other)| *z -= share * other);
}

/// Each weighted term times the vector of a `seed`, in units of the largest such term in each row.
fn images(terms: &[Rows], weights: &[f64], rows: usize, seed: u32) -> Vec<Vec<Complex64>> {
    let mut units = vec![f64::MIN_POSITIVE; rows];
    let mut image = |(k, weight): (&Rows, &f64)| {
        let entry = |(row, unit): (usize, &mut f64)| {
            let [(re, re_size), (im, im_size)] = [&k.real, &k.imaginary].map(|part| {
                let (columns, values) = part.row(row);
                let products =
                    columns.iter().zip(values).map(|(&j, value)| erratic(seed, j) * value);
                products.fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()))
            });
            *unit = unit.max(weight * (re_size + im_size));
            weight * Complex64::new(re, im)
        };
        units.iter_mut().enumerate().map(entry).collect::<Vec<_>>()
    };
    let mut images: Vec<_> = terms.iter().zip(weights).map(&mut image).collect();
    for image in &mut images {
        image.iter_mut().zip(&units).for_each(|(z, unit)| *z /= unit);
    }
    images
}

/// A number between 1 and 2 that follows no pattern of a mesh.
fn erratic(seed: u32, place: u32) -> f64 {
    let mix = |x: u64| (x ^ (x >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    f64::from_bits(1f64.to_bits() | mix(mix(u64::from(seed + 1) << 32 | u64::from(place))) >> 12)
}

/// Both arrays are row-major, and cut into blocks of columns of one width. Adds `shares[[p, t]]`
/// times block p of `source` to block t of `out`.
pub(super) fn add_shares(
    out: &mut Array2<Complex64>,
    shares: ArrayView2<Complex64>,
    source: &Array2<Complex64>,
) {
    if out.is_empty() || source.is_empty() {
        return;
    }
    let (width, lengths) = (out.ncols() / shares.ncols(), [out.ncols(), source.ncols()]);
    let sums = out.as_slice_mut().expect("row-major").chunks_exact_mut(lengths[0]);
    let rows = sums.zip(source.as_slice().expect("row-major").chunks_exact(lengths[1]));
    pulp::Arch::new().dispatch(
        #[inline(always)]
        move || {
            for (sums, row) in rows {
                for (p, block) in row.chunks_exact(width).enumerate() {
                    for (t, sums) in sums.chunks_exact_mut(width).enumerate() {
                        let share = shares[[p, t]];
                        sums.iter_mut().zip(block).for_each(|(sum, z)| *sum += share * z);
                    }
                }
            }
        },
    );
}
