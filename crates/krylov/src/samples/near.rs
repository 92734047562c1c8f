//! Samples whose matrices lie near one that is factored.
//!
//! Each solves K₀⁻¹ K x = K₀⁻¹ f by the generalised conjugate residual method (Eisenstat, Elman and
//! Schultz, SIAM J. Numer. Anal. 20, 1983). The residual of that system is close to the error
//! itself. All samples step together, since the factor solves a block far faster than its columns.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::{norm, zeros};

use crate::{Cancel, Error, Factor};

/// A sample that takes more steps is better served by a factor of its own.
const MOST_STEPS: usize = 24;
/// A residual below this share of the solution is rounding error.
const ROUNDING: f64 = 1e-13;

type Change<'a> = (CsMatView<'a, Complex64>, ArrayView1<'a, Complex64>);

/// The solution of each system (K₀ + ΔK) x = f₀ + Δf, or none if it does not come quickly.
///
/// `changes` holds each ΔK and Δf, `factor` is that of K₀, and `start` solves K₀ x = f₀.
/// The error is about `tolerance` times the distance from it.
///
/// # Errors
/// If the shapes disagree, or the work is cancelled.
pub fn solve_near(
    changes: &[Change<'_>],
    (factor, start): (&Factor, ArrayView1<'_, Complex64>),
    tolerance: f64,
    cancel: &Cancel,
) -> Result<Vec<Option<Array1<Complex64>>>, Error> {
    let size = factor.size();
    Error::check_shape("the first guess", (start.len(), 1), (size, 1))?;
    for (matrix, load) in changes {
        Error::check_shape("a sample's matrix", matrix.shape(), (size, size))?;
        Error::check_shape("a sample's load", (load.len(), 1), (size, 1))?;
    }
    let start = start.to_owned();
    let matrices: Vec<_> = changes.par_iter().map(|it| Support::new(it.0.view())).collect();
    let residual = |(matrix, (_, load)): (&Support, &Change)| load - matrix.times(&start);
    let residuals = matrices.par_iter().zip(changes).map(residual).collect();
    let begin = |residual: Array1<Complex64>| Iterate {
        goal: f64::max(tolerance * norm(&residual), ROUNDING * norm(&start)),
        x: start.clone(),
        residual,
        directions: Vec::new(),
    };
    let mut all: Vec<_> =
        preconditioned(factor, residuals, cancel).into_iter().map(begin).collect();
    for _ in 0..MOST_STEPS {
        let mut open: Vec<_> = all.iter_mut().zip(&matrices).filter(|it| !it.0.is_done()).collect();
        if open.is_empty() || cancel.is_cancelled() {
            break;
        }
        let images = open.par_iter().map(|(it, matrix)| matrix.times(&it.residual)).collect();
        let images = preconditioned(factor, images, cancel);
        open.par_iter_mut().zip(images).for_each(|((it, _), image)| it.step(image));
    }
    cancel.check()?;
    Ok(all.into_iter().map(|it| it.is_done().then_some(it.x)).collect())
}

struct Iterate {
    x: Array1<Complex64>,
    residual: Array1<Complex64>,
    goal: f64,
    /// Each direction p with q = K₀⁻¹ K p. The q are orthonormal.
    directions: Vec<[Array1<Complex64>; 2]>,
}

impl Iterate {
    fn is_done(&self) -> bool {
        norm(&self.residual) <= self.goal
    }

    /// Takes the residual as a new direction, given K₀⁻¹ ΔK times it.
    fn step(&mut self, image: Array1<Complex64>) {
        let (mut p, mut q) = (self.residual.clone(), image + &self.residual);
        for [old_p, old_q] in &self.directions {
            let overlap = inner(old_q, &q);
            p.scaled_add(-overlap, old_p);
            q.scaled_add(-overlap, old_q);
        }
        let scale = norm(&q).recip();
        [&mut p, &mut q].into_iter().for_each(|it| it.mapv_inplace(|z| z * scale));
        let length = inner(&q, &self.residual);
        self.x.scaled_add(length, &p);
        self.residual.scaled_add(-length, &q);
        self.directions.push([p, q]);
    }
}

fn inner(x: &Array1<Complex64>, y: &Array1<Complex64>) -> Complex64 {
    ndarray::Zip::from(x).and(y).fold(Complex64::ZERO, |sum, x, y| sum + x.conj() * y)
}

/// A matrix, and its rows or columns that are not all zero.
struct Support<'a> {
    matrix: CsMatView<'a, Complex64>,
    lines: Vec<(usize, Range<usize>)>,
}

impl<'a> Support<'a> {
    fn new(matrix: CsMatView<'a, Complex64>) -> Self {
        let lines =
            (0..matrix.outer_dims()).map(|line| (line, matrix.indptr().outer_inds_sz(line)));
        let is_used = |(_, places): &(usize, Range<usize>)| {
            matrix.data()[places.clone()].iter().any(|&entry| entry != Complex64::ZERO)
        };
        Self { lines: lines.filter(is_used).collect(), matrix }
    }

    fn times(&self, x: &Array1<Complex64>) -> Array1<Complex64> {
        let x = x.as_slice().expect("contiguous");
        let mut product = vec![Complex64::ZERO; x.len()];
        for (line, places) in &self.lines {
            let entries = self.matrix.indices()[places.clone()]
                .iter()
                .zip(&self.matrix.data()[places.clone()]);
            match self.matrix.is_csr() {
                true => product[*line] = entries.map(|(&j, entry)| entry * x[j]).sum(),
                false => entries.for_each(|(&i, entry)| product[i] += entry * x[*line]),
            }
        }
        product.into()
    }
}

/// K₀⁻¹ times each vector.
fn preconditioned(
    factor: &Factor,
    mut vectors: Vec<Array1<Complex64>>,
    cancel: &Cancel,
) -> Vec<Array1<Complex64>> {
    let mut block: Array2<Complex64> = zeros(factor.size(), vectors.len());
    ndarray::Zip::indexed(&mut block)
        .par_for_each(|(row, column), entry| *entry = vectors[column][row]);
    factor.solve_in_place(block.view_mut(), cancel);
    vectors
        .par_iter_mut()
        .zip(block.axis_iter(Axis(1)))
        .for_each(|(vector, column)| vector.assign(&column));
    vectors
}
