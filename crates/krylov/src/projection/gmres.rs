//! Restarted GMRES for the projected system, whose vectors are small enough to keep many.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{adjoint_multiply_add, multiply_add, norm};

use crate::Cancel;

/// The Krylov basis holds at most so many vectors, and so many numbers unless that leaves too few.
const VECTORS: std::ops::RangeInclusive<usize> = 10..=300;
const NUMBERS: usize = 1 << 23;

/// How a solve went.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    pub(super) iterations: usize,
    pub(super) first_residual: f64,
    pub(super) residual: f64,
}

/// Improves `x` until ‖b − A x‖ ≤ `target`, `limit` iterations have run, a cycle gains next to
/// nothing, or the work is cancelled.
pub(super) fn gmres(
    apply: impl Fn(ArrayView2<Complex64>) -> Array2<Complex64>,
    b: &Array2<Complex64>,
    x: &mut Array2<Complex64>,
    target: f64,
    limit: usize,
    cancel: &Cancel,
) -> Progress {
    let length =
        (NUMBERS / b.len().max(1)).clamp(*VECTORS.start(), *VECTORS.end()).min(b.len()).min(limit);
    let mut r = b - apply(x.view());
    let first_residual = norm(&r);
    let mut progress = Progress { iterations: 0, first_residual, residual: first_residual };
    while progress.residual > target && progress.iterations < limit && !cancel.is_cancelled() {
        let mut cycle = Cycle::new(r, progress.residual);
        let is_open = |cycle: &Cycle| cycle.residual() > target && cycle.rotations.len() < length;
        while is_open(&cycle) && !cancel.is_cancelled() && cycle.step(&apply) {}
        cycle.correct(x);
        progress.iterations += cycle.rotations.len();
        let before = std::mem::replace(&mut progress.residual, cycle.residual());
        if progress.residual <= target || progress.residual > 0.9 * before {
            break;
        }
        r = b - apply(x.view());
        progress.residual = norm(&r);
    }
    progress
}

/// Arnoldi's process, with its least-squares problem kept triangular by Givens rotations.
struct Cycle {
    shape: (usize, usize),
    /// The orthonormal vectors, end to end.
    vectors: Vec<Complex64>,
    /// The columns of the triangle.
    triangle: Vec<Vec<Complex64>>,
    rotations: Vec<(Complex64, f64)>,
    rhs: Vec<Complex64>,
}

impl Cycle {
    fn new(r: Array2<Complex64>, norm: f64) -> Self {
        let vectors = r.iter().map(|z| z / norm).collect();
        Self {
            shape: r.dim(),
            vectors,
            triangle: Vec::new(),
            rotations: Vec::new(),
            rhs: vec![norm.into()],
        }
    }

    fn residual(&self) -> f64 {
        self.rhs[self.rotations.len()].norm()
    }

    /// The first `count` vectors as columns.
    fn basis(&self, count: usize) -> ArrayView2<'_, Complex64> {
        let length = self.shape.0 * self.shape.1;
        ArrayView2::from_shape((count, length), &self.vectors).expect("that many").reversed_axes()
    }

    /// Adds a vector, unless the operator is singular on the space or has overflowed.
    fn step(&mut self, apply: impl Fn(ArrayView2<Complex64>) -> Array2<Complex64>) -> bool {
        let k = self.rotations.len();
        let latest = &self.vectors[k * self.shape.0 * self.shape.1..];
        let mut w = apply(ArrayView2::from_shape(self.shape, latest).expect("one vector"));
        let (mut h, length) = self.orthogonalise(&mut w);

        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            (h[i], h[i + 1]) = (c.conj() * h[i] + s * h[i + 1], c * h[i + 1] - s * h[i]);
        }
        let radius = h[k].norm().hypot(length);
        if !radius.is_normal() {
            return false;
        }
        let (c, s) = (h[k] / radius, length / radius);
        h[k] = radius.into();
        self.rhs.push(-s * self.rhs[k]);
        self.rhs[k] *= c.conj();
        self.rotations.push((c, s));
        self.triangle.push(h);
        let scale = length.max(f64::MIN_POSITIVE).recip();
        self.vectors.extend(w.iter().map(|z| z * scale));
        true
    }

    /// Classical Gram–Schmidt, repeated after heavy cancellation. Returns the coefficients and ‖w‖.
    fn orthogonalise(&self, w: &mut Array2<Complex64>) -> (Vec<Complex64>, f64) {
        let basis = self.basis(self.rotations.len() + 1);
        let mut total = Array2::zeros((basis.ncols(), 1));
        for _ in 0..2 {
            let mut h = Array2::zeros(total.dim());
            adjoint_multiply_add(h.view_mut(), basis, as_column(w).view());
            multiply_add(as_column(w), -Complex64::ONE, basis, h.view());
            total += &h;
            if norm(&*w) > 0.1 * norm(&h) {
                break;
            }
        }
        (total.into_iter().collect(), norm(&*w))
    }

    fn correct(&self, x: &mut Array2<Complex64>) {
        let mut y = self.rhs[..self.triangle.len()].to_vec();
        for (k, column) in self.triangle.iter().enumerate().rev() {
            let value = y[k] / column[k];
            y[..k].iter_mut().zip(column).for_each(|(y, h)| *y -= h * value);
            y[k] = value;
        }
        let weights = ArrayView2::from_shape((y.len(), 1), &y).expect("a column");
        multiply_add(as_column(x), Complex64::ONE, self.basis(y.len()), weights);
    }
}

fn as_column(x: &mut Array2<Complex64>) -> ArrayViewMut2<'_, Complex64> {
    let length = x.len();
    x.view_mut().into_shape_with_order((length, 1)).expect("row-major")
}
