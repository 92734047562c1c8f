//! The Schur complement S = M − A_ek M⁻¹ A_ke of [`Parity`], on full matrices.
//! Its residual is that of the whole system, since the eliminated columns are solved exactly.

use sprs::CsMat;
use stochelm_lowrank::KroneckerSum;
use stochelm_lowrank::kernels::Kernels;

use super::matrix::{Matrix, Pool};
use crate::job::{Job, Operation};
use crate::parity::{Parity, block};

pub(super) struct Schur<'a> {
    job: &'a Job<'a>,
    pool: &'a Pool<'a>,
    parity: Parity,
    pub(super) kept_scales: Vec<f64>,
    /// M on the kept columns.
    mean: KroneckerSum,
    /// A_ke
    to_eliminated: KroneckerSum,
    /// A_ek, after the scaling of columns that belongs to M⁻¹.
    to_kept: KroneckerSum,
}

impl<'a> Schur<'a> {
    pub(super) fn new(job: &'a Job<'a>, pool: &'a Pool<'a>) -> Option<Self> {
        let couplings = job.operator.couplings();
        let parity = Parity::of(&couplings)?;
        let Parity { kept, eliminated } = &parity;
        let part = |each: &dyn Fn(&CsMat<f64>) -> CsMat<f64>| {
            job.operator.with_couplings(couplings.iter().map(|g| each(g)).collect())
        };
        Some(Self {
            kept_scales: kept.iter().map(|&p| job.column_scales[p]).collect(),
            mean: part(&|g| block(g, kept, kept)),
            to_eliminated: part(&|g| block(g, kept, eliminated)),
            to_kept: part(&|g| block(&job.scale_rows(g), eliminated, kept)),
            job,
            pool,
            parity,
        })
    }

    pub(super) fn apply(&self, x: &Matrix) -> Matrix<'a> {
        let mut across = self.pool.take(self.parity.eliminated.len());
        let mut out = self.pool.take(x.ncols());
        if self.job.cancel.is_cancelled() {
            return out;
        }
        self.job.matvec(|| {
            self.mean.apply_into(x.view(), &mut out);
            self.to_eliminated.apply_into(x.view(), &mut across);
        });
        self.subtract_eliminated(across, &mut out);
        out
    }

    /// The right-hand side R_k − A_ek M⁻¹ R_e of the complement, and R_e.
    pub(super) fn reduce(&self, r: &Matrix) -> (Matrix<'a>, Matrix<'a>) {
        let (mut kept, eliminated) =
            (self.select(r, &self.parity.kept), self.select(r, &self.parity.eliminated));
        self.subtract_eliminated(eliminated.clone(), &mut kept);
        (kept, eliminated)
    }

    /// Adds the correction with the kept columns `kept` to X. Its others are M⁻¹(R_e − A_ke kept).
    pub(super) fn correct(&self, x: &mut Matrix, kept: &Matrix, mut eliminated: Matrix) {
        self.job.timed(Operation::Matvec, || {
            self.to_eliminated.subtract_from(kept.view(), &mut eliminated)
        });
        self.job.solve_mean(eliminated.view_mut());
        let (Parity { kept: kept_columns, eliminated: other_columns }, scales) =
            (&self.parity, &self.job.column_scales);
        x.zip_rows(kept, |x, part| kept_columns.iter().zip(part).for_each(|(&p, z)| x[p] += z));
        x.zip_rows(&eliminated, |x, part| {
            other_columns.iter().zip(part).for_each(|(&p, z)| x[p] += z * scales[p])
        });
    }

    /// out −= A_ek M⁻¹ eliminated
    fn subtract_eliminated(&self, mut eliminated: Matrix, out: &mut Matrix) {
        self.job.solve_mean(eliminated.view_mut());
        if !self.job.cancel.is_cancelled() {
            self.job
                .timed(Operation::Matvec, || self.to_kept.subtract_from(eliminated.view(), out));
        }
    }

    fn select(&self, r: &Matrix, columns: &[usize]) -> Matrix<'a> {
        let mut part = self.pool.take(columns.len());
        part.zip_rows(r, |part, r| part.iter_mut().zip(columns).for_each(|(z, &p)| *z = r[p]));
        part
    }
}
