//! Solves on a finer space than the one whose matrix is factored.
//!
//! A step corrects what is smooth with the factor, as P K⁻¹ Pᵀ, and then what is not with a few
//! steps of a minimal residual method. The steps are themselves combined for the least residual.
//! That is the two-grid method of Elman, Ernst and O'Leary (SIAM J. Sci. Comput. 23, 2001), whose
//! smoother stays stable on indefinite matrices.

use ndarray::{Array2, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::{CsMat, CsMatI, CsMatView};

use crate::error::Error;
use crate::factor::Factor;

/// Vectors are worked on in parts of this length, so that sums do not depend on the threads.
const PART: usize = 4096;

type Vector = Vec<Complex64>;

/// An iteration for A x = b, where a factored matrix K is close to Pᵀ A P.
#[derive(Debug)]
pub struct TwoLevel<'a> {
    /// S A S, whose diagonal is about 1.
    matrix: CsMatI<Complex64, u32, usize>,
    scale: Vector,
    prolongation: CsMatView<'a, f64>,
    coarse: &'a Factor,
    /// The iteration on the scaled system, and the size of its right-hand side.
    state: MinimalResidual,
    initial: f64,
}

impl<'a> TwoLevel<'a> {
    /// Starts from x = 0. `matrix` is A and `prolongation` is P, both in compressed rows.
    ///
    /// # Panics
    /// If A is not square, has 2³² rows or more, or P or b does not have a row for each of them.
    pub fn new(
        mut matrix: CsMat<Complex64>,
        right_hand_side: &[Complex64],
        prolongation: CsMatView<'a, f64>,
        coarse: &'a Factor,
    ) -> Self {
        let size = right_hand_side.len();
        assert!(matrix.shape() == (size, size) && prolongation.rows() == size, "the sizes differ");
        let scale: Vector = (0..size).into_par_iter().map(|i| diagonal_scale(&matrix, i)).collect();
        for (mut row, own) in matrix.outer_iterator_mut().zip(&scale) {
            row.iter_mut().for_each(|(j, entry)| *entry *= own * scale[j]);
        }
        let (starts, wide, entries) = matrix.into_raw_storage();
        let columns = wide.iter().map(|&j| u32::try_from(j).expect("few rows")).collect();
        drop(wide);
        let matrix = CsMatI::new((size, size), starts, columns, entries);
        let scaled = right_hand_side.iter().zip(&scale).map(|(b, s)| b * s).collect();
        let state = MinimalResidual::new(scaled);
        let initial = norm(&state.residual);
        Self { matrix, scale, prolongation, coarse, state, initial }
    }

    /// Takes a step, and gives the norm of the scaled residual over that at the start.
    ///
    /// # Errors
    /// If the factor does not have a row for each column of P.
    pub fn step(&mut self) -> Result<f64, Error> {
        if self.state.directions.is_empty() {
            // What is left of a coarse solution's error is rough, and hides its smooth part.
            let rough = self.smooth(self.state.residual.clone());
            let image = combine(&self.state.residual, -Complex64::ONE, &rough.residual);
            self.state.advance(rough.solution, image);
        }
        let smooth = self.coarse_solve(&self.state.residual)?;
        let rough =
            self.smooth(combine(&self.state.residual, -Complex64::ONE, &self.times(&smooth)));
        let image = combine(&self.state.residual, -Complex64::ONE, &rough.residual);
        self.state.advance(combine(&smooth, Complex64::ONE, &rough.solution), image);
        Ok(if self.initial > 0.0 { norm(&self.state.residual) / self.initial } else { 0.0 })
    }

    /// x so far.
    pub fn solution(&self) -> Vec<Complex64> {
        self.state.solution.iter().zip(&self.scale).map(|(x, s)| x * s).collect()
    }

    /// Where the error of the coarse space reaches the output gᵀx: the size of each row's share in
    /// it, from the residuals of the problem and of its adjoint. A must be symmetric.
    ///
    /// # Errors
    /// As [`Self::step`].
    pub fn shares(
        &self,
        right_hand_side: &[Complex64],
        goal: &[Complex64],
    ) -> Result<Vec<f64>, Error> {
        let goal: Vector = goal.iter().zip(&self.scale).map(|(g, s)| g * s).collect();
        let adjoint = combine(&goal, -Complex64::ONE, &self.times(&self.coarse_solve(&goal)?));
        let rows = right_hand_side.iter().zip(&self.scale).zip(adjoint);
        Ok(rows.map(|((b, s), adjoint)| (b * s * adjoint).norm()).collect())
    }

    /// S⁻¹ P K⁻¹ Pᵀ S⁻¹ r.
    fn coarse_solve(&self, residual: &[Complex64]) -> Result<Vector, Error> {
        let mut load = Array2::zeros((self.prolongation.cols(), 1));
        for ((row, r), s) in self.prolongation.outer_iterator().zip(residual).zip(&self.scale) {
            let value = r / s;
            row.iter().for_each(|(j, weight)| load[[j, 0]] += weight * value);
        }
        let solution = self.coarse.solve(load.view())?;
        let solution: ArrayView1<'_, Complex64> = solution.column(0);
        let row = |(i, s): (usize, &Complex64)| {
            let entries = self.prolongation.outer_view(i);
            entries.map_or(Complex64::ZERO, |row| {
                row.iter().map(|(j, w)| w * solution[j]).sum::<Complex64>() / s
            })
        };
        Ok(self.scale.par_iter().enumerate().with_min_len(PART).map(row).collect())
    }

    /// Elements of a higher order have longer rows, and need more steps.
    fn smooth(&self, residual: Vector) -> MinimalResidual {
        let mut inner = MinimalResidual::new(residual);
        for _ in 0..3 + self.matrix.nnz() / (12 * self.scale.len().max(1)) {
            inner.advance(inner.residual.clone(), self.times(&inner.residual));
        }
        inner
    }

    fn times(&self, x: &[Complex64]) -> Vector {
        let (starts, columns, entries) =
            (self.matrix.indptr(), self.matrix.indices(), self.matrix.data());
        let row = |i: usize| {
            let range = starts.outer_inds_sz(i);
            columns[range.clone()]
                .iter()
                .zip(&entries[range])
                .map(|(&j, entry)| entry * x[j as usize])
                .sum()
        };
        (0..x.len()).into_par_iter().with_min_len(PART / 8).map(row).collect()
    }
}

/// 1/√aᵢᵢ. On a coarse mesh the mass can cancel the stiffness there, so the rest of the row sets a
/// floor.
fn diagonal_scale(matrix: &CsMat<Complex64>, row: usize) -> Complex64 {
    let size =
        matrix.outer_view(row).map_or(0.0, |row| row.data().iter().map(|z| z.norm_sqr()).sum());
    let (diagonal, floor) = (matrix.get(row, row).copied().unwrap_or_default(), 0.25 * size.sqrt());
    match diagonal.norm_sqr() {
        square if square > floor * floor => diagonal.sqrt().inv(),
        _ if floor > 0.0 => floor.sqrt().recip().into(),
        _ => Complex64::ONE,
    }
}

/// The generalised conjugate residual method of Eisenstat, Elman and Schultz, for any directions.
#[derive(Debug)]
struct MinimalResidual {
    solution: Vector,
    residual: Vector,
    /// Each direction z with its image A z and the squared norm of that. The images are orthogonal.
    directions: Vec<(Vector, Vector, f64)>,
}

impl MinimalResidual {
    fn new(residual: Vector) -> Self {
        Self { solution: vec![Complex64::ZERO; residual.len()], residual, directions: Vec::new() }
    }

    fn advance(&mut self, mut direction: Vector, mut image: Vector) {
        for (earlier, its_image, square) in &self.directions {
            let overlap = inner(its_image, &image) / square;
            add(&mut direction, -overlap, earlier);
            add(&mut image, -overlap, its_image);
        }
        let square = inner(&image, &image).re;
        if square.is_normal() {
            let length = inner(&image, &self.residual) / square;
            add(&mut self.solution, length, &direction);
            add(&mut self.residual, -length, &image);
            self.directions.push((direction, image, square));
        }
    }
}

/// xᴴ y.
fn inner(x: &[Complex64], y: &[Complex64]) -> Complex64 {
    let part =
        |(x, y): (&[Complex64], &[Complex64])| x.iter().zip(y).map(|(x, y)| x.conj() * y).sum();
    x.par_chunks(PART).zip(y.par_chunks(PART)).map(part).collect::<Vector>().into_iter().sum()
}

fn norm(x: &[Complex64]) -> f64 {
    inner(x, x).re.sqrt()
}

/// x += t y.
fn add(x: &mut [Complex64], t: Complex64, y: &[Complex64]) {
    x.par_iter_mut().zip(y).with_min_len(PART).for_each(|(x, y)| *x += t * y);
}

/// x + t y.
fn combine(x: &[Complex64], t: Complex64, y: &[Complex64]) -> Vector {
    x.par_iter().zip(y).with_min_len(PART).map(|(x, y)| x + t * y).collect()
}
