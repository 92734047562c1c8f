//! The basis U with everything small that is known of it: the projected and the sketched system.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::{
    Kernels, RowSketch, adjoint, adjoint_product, joined, multiply_into, product, product_add,
    zeros,
};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::basis::Basis;
use super::mixer::{Mixer, transposed_times};
use crate::job::{Job, Operation};
use crate::random;

type View<'a> = ArrayView2<'a, Complex64>;

/// The sketch has this many rows. It gives the residual's norm to about 3 %.
pub(super) const SKETCH_ROWS: usize = 128;

pub(super) struct Subspace<'a> {
    job: &'a Job<'a>,
    /// Aᴴ, made only if the K_t are not symmetric.
    adjoint: Option<KroneckerSum>,
    mixer: Mixer,
    sketch: RowSketch,
    pub(super) basis: Basis,
    /// Uᴴ K_t U
    pub(super) projected: Vec<Array2<Complex64>>,
    /// S K_t U
    sketched: Vec<Array2<Complex64>>,
    /// Uᴴ times B's left factor.
    projected_rhs: Array2<Complex64>,
    /// (S B)ᵀ
    sketched_rhs: Array2<Complex64>,
}

impl<'a> Subspace<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        let (rows, terms) = (job.operator.shape().0, job.operator.term_count());
        let sketch = random::sketch(rows, SKETCH_ROWS, job.options.seed);
        Self {
            job,
            adjoint: None,
            mixer: Mixer::new(job.operator.couplings().into_iter().cloned()),
            basis: Basis::new(rows),
            projected: vec![zeros(0, 0); terms],
            sketched: vec![zeros(sketch.rows, 0); terms],
            projected_rhs: zeros(0, job.rhs.rank()),
            sketched_rhs: product(job.rhs.right(), sketch.apply(job.rhs.left()).t()),
            sketch,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// Widens the basis by the columns of `z`. Returns whether any was new.
    pub(super) fn extend(&mut self, z: Array2<Complex64>) -> bool {
        let (job, old) = (self.job, self.rank());
        let Some(new) = job.timed(Operation::InnerProduct, || self.basis.extend(z)) else {
            return false;
        };
        self.projected_rhs =
            joined(Axis(0), self.projected_rhs.view(), adjoint_product(new, job.rhs.left()).view());

        let blocks = self.basis.blocks();
        let mut images = job.matvec(|| job.operator.project(&blocks, &self.sketch));
        if images[0].projected_adjoint.is_none() {
            let operator = self.adjoint.get_or_insert_with(|| job.operator.adjoint());
            let mirrored = job.matvec(|| operator.project(&blocks, &self.sketch));
            images
                .iter_mut()
                .zip(mirrored)
                .for_each(|(image, other)| image.projected_adjoint = Some(other.projected));
        }
        for ((projected, sketched), image) in
            self.projected.iter_mut().zip(&mut self.sketched).zip(images)
        {
            let new_rows =
                adjoint(image.projected_adjoint.expect("set above").slice(s![..old, ..]));
            let taller = joined(Axis(0), projected.view(), new_rows.view());
            *projected = joined(Axis(1), taller.view(), image.projected.view());
            *sketched = joined(Axis(1), sketched.view(), image.sketched.view());
        }
        true
    }

    /// (Uᴴ B)ᵀ
    pub(super) fn projected_rhs(&self) -> Array2<Complex64> {
        product(self.job.rhs.right(), self.projected_rhs.t())
    }

    /// (S R)ᵀ for the residual R of X = U Y, given Yᵀ.
    pub(super) fn sketched_residual(&self, y: View) -> Array2<Complex64> {
        &self.sketched_rhs - self.mixer.apply(&self.sketched, y)
    }

    /// R V, without forming R.
    pub(super) fn residual_times(&self, y: View, v: View) -> Array2<Complex64> {
        let Job { operator, rhs, .. } = self.job;
        let weight = |g: &&sprs::CsMat<f64>| {
            let mut weight = zeros(y.ncols(), v.ncols());
            multiply_into(weight.view_mut(), transposed_times(g, y).t(), v);
            -weight
        };
        self.job.matvec(|| {
            let weights: Vec<_> = operator.couplings().par_iter().map(weight).collect();
            let mut out = operator.combine(&self.basis.blocks(), &weights);
            product_add(
                out.view_mut(),
                Complex64::ONE,
                rhs.left(),
                product(rhs.right().t(), v).view(),
            );
            out
        })
    }

    /// X = U Y, with the basis mixed by `left` if Y = left · rightᵀ.
    pub(super) fn expand(&self, left: View, right: Array2<Complex64>) -> LowRank {
        LowRank::new(self.basis.times(left), right).expect("the ranks agree")
    }
}
