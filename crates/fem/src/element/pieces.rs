//! Sums of small real matrices with complex factors, in SIMD registers.

use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

/// The entries that are summed together.
const PIECE: usize = 16;

/// A real matrix by rows, in pieces that fit the registers. Each entry stands twice, to meet both parts
/// of a complex factor.
pub(super) type Pieces = Vec<[f64; 2 * PIECE]>;

pub(super) fn pieces(matrix: &[f64]) -> Pieces {
    let piece = |own: &[f64]| std::array::from_fn(|i| own.get(i / 2).copied().unwrap_or_default());
    matrix.chunks(PIECE).map(piece).collect()
}

/// Writes a sum of matrices with complex factors.
#[inline]
pub(super) fn combine(sum: &mut [Complex64], terms: &[(Complex64, &Pieces)]) {
    pulp::Arch::new().dispatch(Combination { sum, terms });
}

struct Combination<'a> {
    sum: &'a mut [Complex64],
    terms: &'a [(Complex64, &'a Pieces)],
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (number, out) in self.sum.chunks_mut(PIECE).enumerate() {
            let mut sums = [Complex64::ZERO; PIECE];
            for (factor, pieces) in self.terms {
                let factor = [*factor; PIECE];
                let parts =
                    cast_slice::<_, S::f64s>(&factor).iter().zip(cast_slice(&pieces[number]));
                for (sum, (&factor, &entry)) in cast_slice_mut(&mut sums).iter_mut().zip(parts) {
                    *sum = simd.mul_add_e_f64s(factor, entry, *sum);
                }
            }
            match out.first_chunk_mut() {
                Some(whole) => *whole = sums,
                None => out.copy_from_slice(&sums[..out.len()]),
            }
        }
    }
}
