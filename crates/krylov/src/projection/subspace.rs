//! The basis U with everything small that is known of it: the projected and the sketched system.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{
    Kernels, Precision, adjoint_product, joined, multiply_into, norm, product, product_add, zeros,
};

use super::basis::Basis;
use super::mixer::{Mixer, transposed_times};
use super::terms::Terms;
use crate::job::{Job, Operation};

type View<'a> = ArrayView2<'a, Complex64>;

/// For a tighter tolerance the projected matrices are in double precision from the start.
const SINGLE_TOLERANCE: f64 = 1e-6;
/// The share of R V that may be rounding error.
const NOISE: f64 = 3e-3;

pub(super) struct Subspace<'a> {
    job: &'a Job<'a>,
    pub(super) mixer: Mixer,
    pub(super) basis: Basis,
    pub(super) terms: Terms<'a>,
    /// Uᴴ times B's left factor.
    projected_rhs: Array2<Complex64>,
    /// (S B)ᵀ
    sketched_rhs: Array2<Complex64>,
    /// That of the random terms' share in the projected matrices, and in R V.
    projections: Precision,
    combinations: Precision,
}

impl<'a> Subspace<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        let terms = Terms::new(job.operator, job.options.seed);
        Self {
            job,
            mixer: Mixer::new(job.operator.couplings().into_iter().cloned()),
            basis: Basis::new(job.operator.shape().0),
            projected_rhs: zeros(0, job.rhs.rank()),
            sketched_rhs: product(job.rhs.right(), terms.sketch.apply(job.rhs.left()).t()),
            terms,
            projections: if job.tolerance >= SINGLE_TOLERANCE {
                Precision::Single
            } else {
                Precision::Double
            },
            combinations: Precision::Single,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// Widens the basis by the columns of `z`. Returns whether any was new.
    pub(super) fn extend(&mut self, z: Array2<Complex64>) -> bool {
        let job = self.job;
        let Some(new) = job.timed(Operation::InnerProduct, || self.basis.extend(z)) else {
            return false;
        };
        self.projected_rhs =
            joined(Axis(0), self.projected_rhs.view(), adjoint_product(new, job.rhs.left()).view());
        job.matvec(|| self.terms.extend(&self.basis.blocks(), self.projections));
        true
    }

    /// Finds the projected matrices again in double precision. Returns false if they had it already,
    /// or are too small to have lost it.
    pub(super) fn sharpen(&mut self) -> bool {
        if self.projections == Precision::Double || self.rank() < Precision::SHORTEST_SIDE {
            return false;
        }
        tracing::debug!("projecting in double precision");
        let (job, blocks) = (self.job, self.basis.blocks());
        (self.terms, self.projections) =
            (Terms::new(job.operator, job.options.seed), Precision::Double);
        job.matvec(|| {
            (1..=blocks.len()).for_each(|end| self.terms.extend(&blocks[..end], self.projections))
        });
        true
    }

    /// (Uᴴ B)ᵀ
    pub(super) fn projected_rhs(&self) -> Array2<Complex64> {
        product(self.job.rhs.right(), self.projected_rhs.t())
    }

    /// (S R)ᵀ for the residual R of X = U Y, given Yᵀ.
    pub(super) fn sketched_residual(&self, y: View) -> Array2<Complex64> {
        &self.sketched_rhs - self.mixer.apply(&self.terms.sketched, y)
    }

    /// R V to a few digits, without forming R. `sketch` is (S R)ᵀ, and shows when single precision no
    /// longer gives those.
    pub(super) fn residual_times(
        &mut self,
        (y, sketch): (View, View),
        v: View,
    ) -> Array2<Complex64> {
        if self.combinations == Precision::Single {
            let (found, expected) = (self.combine(y, v), product(sketch.t(), v));
            if norm(&(self.terms.sketch.apply(found.view()) - &expected)) <= NOISE * norm(&expected)
            {
                return found;
            }
            tracing::debug!("combining in double precision");
            self.combinations = Precision::Double;
        }
        self.combine(y, v)
    }

    fn combine(&self, y: View, v: View) -> Array2<Complex64> {
        let Job { operator, rhs, .. } = self.job;
        let weight = |g: &&sprs::CsMat<f64>| {
            let mut weight = zeros(y.ncols(), v.ncols());
            multiply_into(weight.view_mut(), transposed_times(g, y).t(), v);
            -weight
        };
        self.job.matvec(|| {
            let weights: Vec<_> = operator.couplings().par_iter().map(weight).collect();
            let mut out = operator.combine(&self.basis.blocks(), &weights, self.combinations);
            product_add(
                out.view_mut(),
                Complex64::ONE,
                rhs.left(),
                product(rhs.right().t(), v).view(),
            );
            out
        })
    }

    /// X = U Y.
    pub(super) fn expand(&self, y: LowRank) -> LowRank {
        let (left, right) = y.into_factors();
        LowRank::new(self.basis.times(left.view()), right).expect("the ranks agree")
    }

    /// The same in the memory of the basis, which is left empty.
    pub(super) fn take_expanded(&mut self, y: LowRank) -> LowRank {
        let (left, right) = y.into_factors();
        let basis = std::mem::replace(&mut self.basis, Basis::new(self.job.operator.shape().0));
        LowRank::new(basis.into_times(left.view()), right).expect("the ranks agree")
    }
}
