//! Theorem 3.5: the sinc sum and the Woodbury formula together.
//!
//! With L = I ⊗ K₀ and Σᵢ Gᵢ ⊗ Kᵢ = U Vᵀ, the solution is u = L⁻¹(b − U y), where
//! (I + Vᵀ L⁻¹ U) y = Vᵀ L⁻¹ b. The theorem replaces the outer L⁻¹ by the sinc sum, whose terms
//! are I ⊗ exp(2i tⱼ K₀/μ_min).

use anyhow::Result;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, Side};

use super::dense::{
    Diagonalised, Matrix, dense, identity, lowest_height, no_eigenvalues, relative_error,
};
use super::sinc::SincSum;
use crate::reproduce::system::System;

/// The G_i have entries of order 1, so smaller eigenvalues than this are zeros.
const NULL_EIGENVALUE: f64 = 1e-10;

pub(super) struct Theorem {
    pub(super) mean: Diagonalised,
    chaos_terms: usize,
    u: Matrix,
    v: Matrix,
    b: Matrix,
    /// y, from the exact L⁻¹.
    y: Matrix,
    /// From a dense factorisation of the whole Kronecker matrix.
    direct: Matrix,
}

impl Theorem {
    pub(super) fn new(system: &System) -> Result<Self> {
        let (rows, chaos_terms) = system.rhs.shape();
        let terms: Vec<_> = system.terms.iter().map(|(k, g)| (dense(k), dense(g))).collect();
        let rhs = system.rhs.to_dense();
        let b = Mat::from_fn(rhs.len(), 1, |i, _| rhs[[i % rows, i / rows]]);
        let whole = terms
            .iter()
            .fold(Mat::zeros(b.nrows(), b.nrows()), |sum: Matrix, (k, g)| sum + g.kron(k));

        let (mut u_blocks, mut v_blocks) = (Vec::new(), Vec::new());
        for (k, g) in &terms[1..] {
            let [left, right] = low_rank_factors(g)?;
            u_blocks.push(left.kron(k));
            v_blocks.push(right.kron(identity(rows)));
        }
        let (u, v) = (side_by_side(&u_blocks), side_by_side(&v_blocks));
        let inverse = identity(chaos_terms).kron(terms[0].0.partial_piv_lu().inverse());
        Ok(Self {
            mean: Diagonalised::new(&terms[0].0)?,
            y: capacitance_solution(&inverse, &u, &v, &b),
            direct: whole.partial_piv_lu().solve(&b),
            chaos_terms,
            u,
            v,
            b,
        })
    }

    /// The relative errors with the exact y, as the theorem has it, and with the sum in y too.
    pub(super) fn errors(&self, k: i32) -> [f64; 2] {
        let sum = SincSum::new(k, lowest_height(&self.mean.values));
        let inverse = self.mean.apply(|z| sum.reciprocal(z), &identity(self.mean.values.len()));
        let inverse = identity(self.chaos_terms).kron(inverse);
        let y = capacitance_solution(&inverse, &self.u, &self.v, &self.b);
        [&self.y, &y].map(|y| relative_error(&(&inverse * (&self.b - &self.u * y)), &self.direct))
    }
}

/// y, for a given L⁻¹.
fn capacitance_solution(inverse: &Matrix, u: &Matrix, v: &Matrix, b: &Matrix) -> Matrix {
    let projected = v.transpose() * inverse;
    (identity(u.ncols()) + &projected * u).partial_piv_lu().solve(projected * b)
}

/// Uᵢ and Vᵢ with Gᵢ = Uᵢ Vᵢᵀ and as many columns as Gᵢ has rank.
pub(super) fn low_rank_factors(galerkin: &Matrix) -> Result<[Matrix; 2]> {
    let eigen = galerkin.self_adjoint_eigen(Side::Lower).map_err(no_eigenvalues)?;
    let (size, values, vectors) = (galerkin.nrows(), eigen.S(), eigen.U());
    let kept: Vec<usize> = (0..size).filter(|&j| values[j].norm() > NULL_EIGENVALUE).collect();
    Ok([
        Mat::from_fn(size, kept.len(), |i, j| vectors[(i, kept[j])] * values[kept[j]]),
        Mat::from_fn(size, kept.len(), |i, j| vectors[(i, kept[j])].conj()),
    ])
}

fn side_by_side(blocks: &[Matrix]) -> Matrix {
    let columns: Vec<_> = blocks.iter().flat_map(|block| block.col_iter()).collect();
    Mat::from_fn(blocks[0].nrows(), columns.len(), |i, j| columns[j][i])
}
