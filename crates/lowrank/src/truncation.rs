//! The truncation operator 𝒯: the lowest rank within a given error.
//!
//! Let U be the taller factor and V = Q R the other, so that X = (U Rᵀ) Qᵀ. With W the leading
//! right singular vectors of U Rᵀ,
//!
//! ```text
//! 𝒯(X) = (U Rᵀ W) (Q conj W)ᵀ.
//! ```
//!
//! W comes from the Gram matrix Uᴴ U where that resolves the tolerance, as it does down to about
//! 1e-7, and from the several times dearer Householder factorisation of U otherwise.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;

use crate::dense::decompose::{Pairs, eigenpairs, qr, right_singular_pairs, triangular_factor};
use crate::dense::multiply::{gram, product};
use crate::factored::is_identity;
use crate::{Error, LowRank};

type View<'a> = ArrayView2<'a, Complex64>;

/// Bounds the rounding error in a sum of a Gram matrix's eigenvalues, relative to Σ ‖u_j‖²‖v_j‖².
const GRAM_ROUNDING: f64 = 32.0 * f64::EPSILON;

impl LowRank {
    /// Drops singular values while the Frobenius error stays within `tolerance` times the norm.
    ///
    /// # Errors
    /// If the tolerance is negative, or an entry is not finite.
    pub fn truncated(&self, tolerance: f64) -> Result<Self, Error> {
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(Error::Tolerance(tolerance));
        }
        let (tall, short) = self.tall_and_short();
        if tall.is_empty() || short.is_empty() {
            return Ok(Self::zeros(self.shape().0, self.shape().1));
        }
        let (tall, short) = if is_identity(short) {
            let w = leading_vectors(tall, None, tolerance)?;
            (product(tall, w.view()), w.mapv(|z| z.conj()))
        } else {
            let (q, r) = qr(short)?;
            let w = leading_vectors(tall, Some(r.t()), tolerance)?;
            let mixed = product(r.t(), w.view());
            (product(tall, mixed.view()), product(q.view(), w.mapv(|z| z.conj()).view()))
        };
        Ok(match self.is_tall() {
            true => Self::from_factors(tall, short),
            false => Self::from_factors(short, tall),
        })
    }
}

/// The right singular vectors of `tall · mix` that the tolerance keeps. No `mix` is the identity.
fn leading_vectors(
    tall: View,
    mix: Option<View>,
    tolerance: f64,
) -> Result<Array2<Complex64>, Error> {
    let by_gram = match tolerance.powi(2) > 2.0 * GRAM_ROUNDING {
        true => leading_vectors_by_gram(tall, mix, tolerance)?,
        false => None,
    };
    if let Some(vectors) = by_gram {
        return Ok(vectors);
    }
    let triangle = triangular_factor(tall)?;
    let core = mix.map(|mix| product(triangle.view(), mix)).unwrap_or(triangle);
    let (values, vectors) = right_singular_pairs(core.view())?;
    let energies = values.mapv(|sigma| sigma * sigma);
    let allowed = tolerance.powi(2) * energies.sum();
    Ok(keep((energies, vectors), allowed))
}

/// `None` if the factors cancel so far that rounding would hide the tolerance.
fn leading_vectors_by_gram(
    tall: View,
    mix: Option<View>,
    tolerance: f64,
) -> Result<Option<Array2<Complex64>>, Error> {
    let mut gram = gram(tall);
    let mut sizes: Array1<f64> = gram.diag().mapv(|z| z.re);
    if let Some(mix) = mix {
        sizes *= &mix.mapv(|z| z.norm_sqr()).sum_axis(Axis(1));
        gram = product(mix.t().mapv(|z| z.conj()).view(), product(gram.view(), mix).view());
    }
    let rounding = GRAM_ROUNDING * sizes.sum();
    let allowed = tolerance.powi(2) * gram.diag().sum().re;
    if allowed <= 2.0 * rounding {
        return Ok(None);
    }
    Ok(Some(keep(eigenpairs(gram.view())?, allowed - rounding)))
}

/// Drops the last vectors while their squared singular values add up to no more than `allowed`.
fn keep((energies, vectors): Pairs, allowed: f64) -> Array2<Complex64> {
    let tails = energies.iter().rev().scan(0.0, |tail, energy| {
        *tail += energy;
        Some(*tail)
    });
    let dropped = tails.take_while(|&tail| tail <= allowed).count();
    vectors.slice(s![.., ..energies.len() - dropped]).to_owned()
}
