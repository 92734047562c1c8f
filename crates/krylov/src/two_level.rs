//! Solves on a finer space than the one whose matrix is factored.
//!
//! A step corrects what is smooth with the factor, as P K⁻¹ Pᵀ, and then what is not with a few
//! steps of a minimal residual method. The steps are themselves combined for the least residual.
//! That is the two-grid method of Elman, Ernst and O'Leary (SIAM J. Sci. Comput. 23, 2001), whose
//! smoother stays stable on indefinite matrices.
//!
//! It is meant for a correction, of which a few digits are wanted. So its many vectors are kept in
//! single precision. Products with the matrix, in which digits cancel, are in double.

use ndarray::Array2;
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use sprs::CsMatViewI;
use stochelm_lowrank::kernels::{reserved, squared_norm, zeroed};

use crate::cancel::NEVER;
use crate::error::Error;
use crate::factor::Factor;
use crate::precision::Entry;

/// Vectors are worked on in parts of this length, so that sums do not depend on the threads.
const PART: usize = 4096;
/// The relative error of a coarse solve. Smoothing and the next step make up for it.
const COARSE_ERROR: f64 = 0.01;

type Vector = Vec<Complex32>;
type Product<'a> = &'a (dyn Fn(&[Complex64], &mut [Complex64]) + Sync);

/// A matrix A that need not be assembled.
pub struct FineMatrix<'a> {
    /// Writes A x to its second argument.
    pub product: Product<'a>,
    /// For each row, its diagonal entry and about its length.
    pub rows: Vec<(Complex64, f64)>,
    /// The steps of smoothing. Elements of a higher order have longer rows, and need more.
    pub smoothing: usize,
}

/// An iteration for A x = b, where a factored matrix K is close to Pᵀ A P.
pub struct TwoLevel<'a> {
    fine: Scaled<'a>,
    prolongation: CsMatViewI<'a, f32, u32>,
    coarse: &'a Factor,
    /// S b over its norm, and that norm.
    load: (Vector, f64),
    /// The iteration for that load.
    state: MinimalResidual,
}

impl<'a> TwoLevel<'a> {
    /// Starts from x = 0. `prolongation` is P, in compressed rows.
    ///
    /// # Errors
    /// Unless P has a row for each of A and b, and a column for each of K.
    pub fn new(
        FineMatrix { product, rows, smoothing }: FineMatrix<'a>,
        mut right_hand_side: Vec<Complex64>,
        prolongation: CsMatViewI<'a, f32, u32>,
        coarse: &'a Factor,
    ) -> Result<Self, Error> {
        let size = rows.len();
        Error::check_shape("the right-hand side", (right_hand_side.len(), 1), (size, 1))?;
        Error::check_shape("the prolongation", prolongation.shape(), (size, coarse.size()))?;
        let scale: Vector = rows.into_par_iter().map(diagonal_scale).map(Entry::rounded).collect();
        right_hand_side.iter_mut().zip(&scale).for_each(|(b, s)| *b *= s.widened());
        let length = squared_norm(&right_hand_side).sqrt().max(f64::MIN_POSITIVE);
        let load: Vector = right_hand_side.par_iter().map(|b| Entry::rounded(b / length)).collect();
        let fine = Scaled { product, scale, smoothing, room: [right_hand_side, zeroed(size)] };
        let state = MinimalResidual::new(load.clone());
        Ok(Self { fine, prolongation, coarse, load: (load, length), state })
    }

    /// Takes a step, and gives the norm of the scaled residual over that at the start.
    pub fn step(&mut self) -> f64 {
        if self.state.directions.is_empty() {
            // What is left of a coarse solution's error is rough, and hides its smooth part.
            self.advance(zeroed(self.load.0.len()), copy(&self.state.residual));
        }
        let smooth = self.coarse_solve(&self.state.residual);
        let residual = difference(&self.state.residual, self.fine.times(&smooth));
        self.advance(smooth, residual);
        inner(&self.state.residual, &self.state.residual).re.sqrt()
    }

    /// Adds x so far to a vector.
    pub fn add_solution(&self, sum: &mut [Complex64]) {
        let terms = sum.par_iter_mut().zip(&self.state.solution).zip(&self.fine.scale);
        terms.for_each(|((sum, x), s)| *sum += self.load.1 * x.widened() * s.widened());
    }

    /// Where the error of the coarse space reaches the output gᵀx: the size of each row's share in
    /// it, from the residuals of the problem and of its adjoint, up to a common factor. A must be symmetric.
    pub fn shares(mut self, goal: &[Complex64]) -> Vec<f64> {
        let scaled = || goal.iter().zip(&self.fine.scale).map(|(g, s)| g * s.widened());
        let size = scaled().map(|g| g.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        let goal: Vector = scaled().map(|g| Entry::rounded(g / size)).collect();
        let smooth = self.coarse_solve(&goal);
        let rows = self.load.0.iter().zip(difference(&goal, self.fine.times(&smooth)));
        rows.map(|(b, adjoint)| (b.widened() * adjoint.widened()).norm()).collect()
    }

    /// Smooths a direction that leaves this residual, and takes it.
    fn advance(&mut self, direction: Vector, residual: Vector) {
        let mut rough = MinimalResidual { solution: direction, residual, directions: Vec::new() };
        for _ in 0..self.fine.smoothing {
            rough.advance(copy(&rough.residual), self.fine.times(&rough.residual));
        }
        self.state.advance(rough.solution, difference(&self.state.residual, rough.residual));
    }

    /// S⁻¹ P K⁻¹ Pᵀ S⁻¹ r.
    fn coarse_solve(&self, residual: &[Complex32]) -> Vector {
        let (mut coarse, scale) = (Array2::zeros((self.prolongation.cols(), 1)), &self.fine.scale);
        for ((row, r), s) in self.prolongation.outer_iterator().zip(residual).zip(scale) {
            let value = r.widened() / s.widened();
            row.iter().for_each(|(j, &weight)| coarse[[j, 0]] += f64::from(weight) * value);
        }
        self.coarse.solve_within(coarse.view_mut(), COARSE_ERROR, &NEVER);
        let row = |i: usize| {
            let row = self.prolongation.outer_view(i).expect("a row");
            let terms = row.iter().map(|(j, &weight)| f64::from(weight) * coarse[[j, 0]]);
            Entry::rounded(terms.sum::<Complex64>() / scale[i].widened())
        };
        vector(scale.len(), row)
    }
}

/// S A S, whose diagonal is about 1.
struct Scaled<'a> {
    product: Product<'a>,
    scale: Vector,
    smoothing: usize,
    /// For S x, and A times that.
    room: [Vec<Complex64>; 2],
}

impl Scaled<'_> {
    fn times(&mut self, x: &[Complex32]) -> Vector {
        let Self { room: [wide, image], scale, .. } = self;
        let entries = wide.par_iter_mut().zip(x).zip(&*scale).with_min_len(PART);
        entries.for_each(|((wide, x), s)| *wide = x.widened() * s.widened());
        (self.product)(wide, image);
        vector(x.len(), |i| Entry::rounded(image[i] * scale[i].widened()))
    }
}

/// 1/√aᵢᵢ. On a coarse mesh the mass can cancel the stiffness there, so the rest of the row sets a
/// floor.
fn diagonal_scale((diagonal, length): (Complex64, f64)) -> Complex64 {
    match 0.25 * length {
        floor if diagonal.norm_sqr() > floor * floor => diagonal.sqrt().inv(),
        floor if floor > 0.0 => floor.sqrt().recip().into(),
        _ => Complex64::ONE,
    }
}

/// The generalised conjugate residual method of Eisenstat, Elman and Schultz, for any directions.
struct MinimalResidual {
    solution: Vector,
    residual: Vector,
    /// Each direction z with its image A z and the squared norm of that. The images are orthogonal.
    directions: Vec<(Vector, Vector, f64)>,
}

impl MinimalResidual {
    fn new(residual: Vector) -> Self {
        Self { solution: zeroed(residual.len()), residual, directions: Vec::new() }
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

fn vector(length: usize, entry: impl Fn(usize) -> Complex32 + Sync + Send) -> Vector {
    let mut vector = reserved(length);
    vector.par_extend((0..length).into_par_iter().with_min_len(PART).map(entry));
    vector
}

fn copy(x: &[Complex32]) -> Vector {
    vector(x.len(), |i| x[i])
}

/// xᴴ y.
fn inner(x: &[Complex32], y: &[Complex32]) -> Complex64 {
    let part = |(x, y): (&[Complex32], &[Complex32])| {
        x.iter().zip(y).map(|(x, y)| x.widened().conj() * y.widened()).sum()
    };
    x.par_chunks(PART).zip(y.par_chunks(PART)).map(part).collect::<Vec<Complex64>>().iter().sum()
}

/// x += t y.
fn add(x: &mut [Complex32], t: Complex64, y: &[Complex32]) {
    let t = Complex32::rounded(t);
    x.par_iter_mut().zip(y).with_min_len(PART).for_each(|(x, y)| *x += t * y);
}

/// x − y.
fn difference(x: &[Complex32], mut y: Vector) -> Vector {
    y.par_iter_mut().zip(x).with_min_len(PART).for_each(|(y, x)| *y = x - *y);
    y
}
