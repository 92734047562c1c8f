//! The projected system Σ_t (Uᴴ K_t U) Y G_t = Uᴴ B.
//!
//! With K̂_t = Uᴴ K_t U and D = diag G_0, the unknown Z = K̂_0 Y D has the mean preconditioner
//! built in:
//!
//! ```text
//! Z + Σ_t (K̂_t K̂_0⁻¹) Z G′_t = Uᴴ B,    G′_0 = D⁻¹ G_0 − I,    G′_t = D⁻¹ G_t.
//! ```
//!
//! K̂_t is not symmetric, so GMRES solves this, on the Schur complement of [`Parity`] if there is
//! one. All matrices with P columns are held transposed.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;
use stochelm_lowrank::kernels::{Kernels, inverse, multiply_into, product, zeros};

use super::gmres::{Progress, gmres};
use super::mixer::Mixer;
use crate::Cancel;
use crate::job::Job;
use crate::parity::{Parity, block};

/// What does not change as the basis grows.
pub(super) struct Reduced {
    scales: Array2<Complex64>,
    coupling: Coupling,
}

enum Coupling {
    Whole(Mixer),
    Split { parity: Parity, to_eliminated: Mixer, to_kept: Mixer },
}

/// The system on one basis.
pub(super) struct System<'a> {
    reduced: &'a Reduced,
    mean: ArrayView2<'a, Complex64>,
    mean_inverse: Array2<Complex64>,
    /// K̂_t K̂_0⁻¹
    matrices: Vec<Array2<Complex64>>,
    rhs: Array2<Complex64>,
}

impl Reduced {
    pub(super) fn new(job: &Job) -> Self {
        let couplings = job.operator.couplings();
        let mut scaled: Vec<_> = couplings.iter().map(|g| job.scale_rows(g)).collect();
        scaled[0] = &scaled[0] - &CsMat::<f64>::eye(scaled[0].rows());
        let coupling = match Parity::of(&couplings) {
            None => Coupling::Whole(Mixer::new(scaled)),
            Some(parity) => {
                let part = |from, to| Mixer::new(scaled.iter().map(|g| block(g, from, to)));
                let (to_eliminated, to_kept) = (
                    part(&parity.kept, &parity.eliminated),
                    part(&parity.eliminated, &parity.kept),
                );
                Coupling::Split { parity, to_eliminated, to_kept }
            }
        };
        let scales = Array2::from_shape_fn((job.column_scales.len(), 1), |(p, _)| {
            job.column_scales[p].into()
        });
        Self { scales, coupling }
    }

    /// One iteration takes r² times this many multiplications.
    pub(super) fn iteration_width(&self) -> usize {
        match &self.coupling {
            Coupling::Whole(mixer) => mixer.width(),
            Coupling::Split { to_eliminated, to_kept, .. } => {
                to_eliminated.width() + to_kept.width()
            }
        }
    }

    /// `None` if K̂_0 is singular, as the projection of an indefinite matrix can be.
    pub(super) fn system<'a>(
        &'a self,
        projected: &'a [Array2<Complex64>],
        rhs: Array2<Complex64>,
    ) -> Option<System<'a>> {
        let mean_inverse = inverse(projected[0].view())?;
        let precondition = |k: &Array2<Complex64>| {
            let mut h = zeros(k.nrows(), k.ncols());
            multiply_into(h.view_mut(), k.view(), mean_inverse.view());
            h
        };
        let matrices = projected.par_iter().map(precondition).collect();
        Some(System { reduced: self, mean: projected[0].view(), mean_inverse, matrices, rhs })
    }
}

impl System<'_> {
    /// Improves Yᵀ until the projected residual is within `target`, in about `limit` iterations at
    /// most.
    pub(super) fn solve(
        &self,
        y: &mut Array2<Complex64>,
        target: f64,
        limit: usize,
        cancel: &Cancel,
    ) -> Progress {
        let mut z = product(y.view(), self.mean.t()) / &self.reduced.scales;
        let mix = |mixer: &Mixer, z: ArrayView2<Complex64>| mixer.apply(&self.matrices, z);
        let progress = match &self.reduced.coupling {
            Coupling::Whole(mixer) => {
                gmres(|z| mix(mixer, z) + z, &self.rhs, &mut z, target, limit, cancel)
            }
            Coupling::Split { parity: Parity { kept, eliminated }, to_eliminated, to_kept } => {
                let rhs_eliminated = rows(&self.rhs, eliminated);
                let rhs = rows(&self.rhs, kept) - mix(to_kept, rhs_eliminated.view());
                let complement =
                    |z: ArrayView2<Complex64>| &z - mix(to_kept, mix(to_eliminated, z).view());
                let mut z_kept = rows(&z, kept);
                let progress = gmres(complement, &rhs, &mut z_kept, target, limit, cancel);
                let z_eliminated = rhs_eliminated - mix(to_eliminated, z_kept.view());
                for (indices, part) in [(kept, z_kept), (eliminated, z_eliminated)] {
                    indices.iter().zip(part.rows()).for_each(|(&p, row)| z.row_mut(p).assign(&row));
                }
                progress
            }
        };
        *y = product(z.view(), self.mean_inverse.t()) * &self.reduced.scales;
        progress
    }
}

fn rows(a: &Array2<Complex64>, indices: &[usize]) -> Array2<Complex64> {
    a.select(Axis(0), indices).as_standard_layout().into_owned()
}
