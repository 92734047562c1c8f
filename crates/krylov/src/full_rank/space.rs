//! Full matrices as a [`Space`], for the whole system or for its Schur complement.

use std::cell::OnceCell;

use num_complex::Complex64;
use stochelm_lowrank::KroneckerSum;
use stochelm_lowrank::kernels::Kernels;

use super::matrix::{Matrix, Pool};
use super::schur::Schur;
use crate::job::{Job, Operation};
use crate::recurrence::Space;

pub(super) struct FullSpace<'a> {
    job: &'a Job<'a>,
    pool: &'a Pool<'a>,
    /// If given, it takes the operator's place, and vectors have only its columns.
    schur: Option<&'a Schur<'a>>,
    adjoint: OnceCell<KroneckerSum>,
}

impl<'a> FullSpace<'a> {
    pub(super) fn new(job: &'a Job<'a>, pool: &'a Pool<'a>, schur: Option<&'a Schur<'a>>) -> Self {
        Self { job, pool, schur, adjoint: OnceCell::new() }
    }

    pub(super) fn bilinear(&self, x: &Matrix, y: &Matrix) -> Complex64 {
        self.job.timed(Operation::InnerProduct, || x.dot::<false>(y))
    }

    fn image(&self, operator: &KroneckerSum, x: &Matrix) -> Matrix<'a> {
        let mut out = self.pool.take(x.ncols());
        if !self.job.cancel.is_cancelled() {
            self.job.matvec(|| operator.apply_into(x.view(), &mut out));
        }
        out
    }

    /// R times the inverse diagonal of G_0.
    fn scaled(&self, r: &Matrix<'a>) -> Matrix<'a> {
        let scales = self.schur.map_or(&self.job.column_scales, |schur| &schur.kept_scales);
        let mut z = self.pool.take(r.ncols());
        self.job.timed(Operation::Preconditioner, || {
            z.zip_rows(r, |z, r| {
                z.iter_mut().zip(r).zip(scales).for_each(|((z, r), scale)| *z = r * scale)
            });
        });
        z
    }
}

impl<'a> Space for FullSpace<'a> {
    type Vector = Matrix<'a>;

    fn apply(&self, x: &Matrix<'a>) -> Matrix<'a> {
        match self.schur {
            Some(schur) => schur.apply(x),
            None => self.image(self.job.operator, x),
        }
    }

    fn apply_adjoint(&self, x: &Matrix<'a>) -> Matrix<'a> {
        assert!(self.schur.is_none(), "only COCG runs on the Schur complement");
        self.image(self.adjoint.get_or_init(|| self.job.operator.adjoint()), x)
    }

    fn precondition(&self, r: &Matrix<'a>) -> Matrix<'a> {
        let mut z = self.scaled(r);
        self.job.solve_mean(z.view_mut());
        z
    }

    fn precondition_adjoint(&self, r: &Matrix<'a>) -> Matrix<'a> {
        let mut z = self.scaled(r);
        self.job.solve_mean_adjoint(z.view_mut());
        z
    }

    fn inner(&self, x: &Matrix<'a>, y: &Matrix<'a>) -> Complex64 {
        self.job.timed(Operation::InnerProduct, || x.dot::<true>(y))
    }

    fn norm(&self, x: &Matrix<'a>) -> f64 {
        self.job.timed(Operation::InnerProduct, || x.norm())
    }

    fn add(&self, mut x: Matrix<'a>, alpha: Complex64, y: &Matrix<'a>) -> Matrix<'a> {
        x.add_scaled(alpha, y);
        x
    }

    fn rank(&self, _: &Matrix<'a>) -> usize {
        let (rows, columns) = self.job.operator.shape();
        rows.min(columns)
    }
}
