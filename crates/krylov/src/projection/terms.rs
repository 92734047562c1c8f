//! The K_t on a growing basis U.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::KroneckerSum;
use stochelm_lowrank::kernels::{Kernels, Precision, RowSketch, adjoint, joined, zeros};

use crate::random;

/// The sketch has this many rows. It gives the residual's norm to about 3 %.
pub(super) const SKETCH_ROWS: usize = 128;

pub(crate) struct Terms<'a> {
    operator: &'a KroneckerSum,
    /// Aᴴ, made only if the K_t are not symmetric.
    adjoint: Option<KroneckerSum>,
    /// S
    pub(crate) sketch: RowSketch,
    /// Uᴴ K_t U
    pub(crate) projected: Vec<Array2<Complex64>>,
    /// S K_t U
    pub(crate) sketched: Vec<Array2<Complex64>>,
}

impl<'a> Terms<'a> {
    pub(crate) fn new(operator: &'a KroneckerSum, seed: u64) -> Self {
        let (sketch, terms) =
            (random::sketch(operator.shape().0, SKETCH_ROWS, seed), operator.term_count());
        let (projected, sketched) = (vec![zeros(0, 0); terms], vec![zeros(sketch.rows, 0); terms]);
        Self { operator, adjoint: None, sketch, projected, sketched }
    }

    /// Takes in the last of the basis's blocks.
    pub(crate) fn extend(&mut self, blocks: &[ArrayView2<Complex64>], precision: Precision) {
        let mut images = self.operator.project(blocks, &self.sketch, precision);
        if images[0].projected_adjoint.is_none() {
            let operator = self.adjoint.get_or_insert_with(|| self.operator.adjoint());
            for (image, mirrored) in
                images.iter_mut().zip(operator.project(blocks, &self.sketch, precision))
            {
                image.projected_adjoint = Some(mirrored.projected);
            }
        }
        for ((projected, sketched), image) in
            self.projected.iter_mut().zip(&mut self.sketched).zip(images)
        {
            let mirrored = image.projected_adjoint.expect("set above");
            let new_rows = adjoint(mirrored.slice(s![..projected.nrows(), ..]));
            let taller = joined(Axis(0), projected.view(), new_rows.view());
            *projected = joined(Axis(1), taller.view(), image.projected.view());
            *sketched = joined(Axis(1), sketched.view(), image.sketched.view());
        }
    }
}
