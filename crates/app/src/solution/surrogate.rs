//! A solution on a spatial basis, whose coordinates at any ξ come from a small system.
//!
//! The coordinates are z = (1, y), where y solves Σ θₜ(ξ) Aₜ y = Σ θₜ(ξ) bₜ. If the known part of the
//! field or the mesh varies too, θ(ξ) − θ(0) follows y. The field is a fixed matrix times z.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, Zip, concatenate, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_krylov::DenseSystem;
use stochelm_lowrank::kernels::eigenpairs;
use stochelm_lowrank::product;
use stochelm_sampling::{BLOCKS, Design};

use super::points::{HELD_VALUES, polynomials, variables};
use super::replicates::Replicates;

/// The functions θₜ, as a column of coefficients for each.
#[derive(Clone, Debug)]
pub(crate) struct Thetas {
    pub(crate) basis: Basis,
    pub(crate) coefficients: Array2<f64>,
}

impl Thetas {
    /// A row of θ for each row of ξ.
    pub(crate) fn at(&self, xi: ArrayView2<'_, f64>) -> Array2<f64> {
        polynomials(&self.basis, xi).dot(&self.coefficients)
    }
}

#[derive(Debug)]
pub(crate) struct Surrogate {
    pub(super) thetas: Thetas,
    pub(super) system: DenseSystem,
    /// Whether θ is among the coordinates.
    pub(super) holds_thetas: bool,
    /// The coordinates at the points of the design that was asked for last.
    recent: Mutex<Option<(Design, Arc<Array2<Complex64>>)>>,
}

impl Surrogate {
    pub(crate) fn new(thetas: Thetas, system: DenseSystem, holds_thetas: bool) -> Self {
        Self { thetas, system, holds_thetas, recent: Mutex::default() }
    }

    /// The number of coordinates.
    pub(crate) fn size(&self) -> usize {
        1 + self.system.size()
            + if self.holds_thetas { self.thetas.coefficients.ncols() } else { 0 }
    }

    /// About how many real multiplications a sample takes, with its part in the moments.
    pub(crate) fn cost(&self) -> f64 {
        let (terms, size) = (self.thetas.coefficients.ncols() as f64, self.system.size() as f64);
        5000.0 + size * size * (4.0 / 3.0 * size + 2.0 * terms + 4.0)
    }

    /// A column z for each row of ξ.
    pub(crate) fn coordinates(&self, xi: ArrayView2<'_, f64>) -> Array2<Complex64> {
        let thetas = self.thetas.at(xi);
        let y = self.system.solve(thetas.view()).expect("a θ for each term");
        let z = concatenate![Axis(0), Array2::ones((1, xi.nrows())), y];
        if !self.holds_thetas {
            return z;
        }
        let changes = thetas - self.thetas.at(Array2::zeros((1, xi.ncols())).view());
        concatenate![Axis(0), z, changes.t().mapv(Complex64::from)]
    }

    /// The same at some points of a design. Each statistic asks for them, so they are kept.
    pub(crate) fn on_design(&self, design: &Design, points: Range<usize>) -> Array2<Complex64> {
        let solve = |points| {
            self.coordinates(variables(self.thetas.basis.families(), design, points).view())
        };
        if self.size() * design.point_count() > 2 * HELD_VALUES {
            return solve(points);
        }
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = recent().as_ref().filter(|it| it.0 == *design).map(|it| it.1.clone());
        let all = kept.unwrap_or_else(|| Arc::new(solve(0..design.point_count())));
        *recent() = Some((design.clone(), all.clone()));
        all.slice(s![.., points]).to_owned()
    }

    /// Frees what [`Self::on_design`] keeps.
    pub(crate) fn forget(&self) {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

/// The first and second moments of the coordinates: the mean of w wᴴ over each block of samples,
/// where w is z less an origin whose first entry is 0.
#[derive(Clone, Debug)]
pub(crate) struct Gram {
    pub(super) origin: Array1<Complex64>,
    pub(super) blocks: Array3<Complex64>,
}

impl Gram {
    /// `near` is the z of a typical sample.
    pub(crate) fn new(mut near: Array1<Complex64>) -> Self {
        near[0] = Complex64::ZERO;
        Self { blocks: Array3::zeros((BLOCKS, near.len(), near.len())), origin: near }
    }

    /// Adds samples (columns) of one block. `first` is the number of the first, of `count` in all.
    pub(crate) fn add(&mut self, first: usize, count: usize, z: ArrayView2<'_, Complex64>) {
        let w = &z - &self.origin.view().insert_axis(Axis(1));
        let sum = product(w.view(), w.t().mapv(|z| z.conj()).view()).expect("its own transpose");
        let mut block = self.blocks.index_axis_mut(Axis(0), first * BLOCKS / count);
        block.scaled_add((BLOCKS as f64 / count as f64).into(), &sum);
    }

    /// Joins the blocks in pairs, which leaves room for as many samples again.
    pub(crate) fn doubled(&self) -> Self {
        let mut blocks = Array3::zeros(self.blocks.raw_dim());
        let joined = &self.blocks.slice(s![..;2, .., ..]) + &self.blocks.slice(s![1..;2, .., ..]);
        blocks.slice_mut(s![..BLOCKS / 2, .., ..]).assign(&(joined * 0.5));
        Self { origin: self.origin.clone(), blocks }
    }

    pub(crate) fn mean(&self) -> Array1<Complex64> {
        self.blocks.index_axis(Axis(2), 0).sum_axis(Axis(0)) / BLOCKS as f64 + &self.origin
    }

    /// The moments of each row of `left` times z.
    pub(crate) fn replicates(&self, left: ArrayView2<'_, Complex64>) -> Replicates {
        let mut replicates = Replicates::new(left.dot(&self.origin) + left.column(0));
        let varying = left.slice(s![.., 1..]);
        for (number, block) in self.blocks.outer_iter().enumerate() {
            let image = product(varying, block.slice(s![1.., ..])).expect("a column for each z");
            replicates.means.row_mut(number).assign(&image.column(0));
            let squares = paired_sums(image.slice(s![.., 1..]), varying);
            replicates.squares.row_mut(number).assign(&squares);
        }
        replicates
    }

    /// The coefficients of the coordinates (columns) in orthonormal functions, the constant first.
    /// There are none if a sample was not finite.
    pub(crate) fn right_factor(&self) -> Option<Array2<Complex64>> {
        let whole = self.blocks.sum_axis(Axis(0)) / BLOCKS as f64;
        let (shift, size) = (whole.column(0), whole.nrows());
        // Scaled to unit variances, a weak coordinate keeps its digits beside a strong one.
        let covariance = |(i, j): (usize, usize)| whole[[i, j]] - shift[i] * shift[j].conj();
        let spreads = Array1::from_shape_fn(size, |i| covariance((i, i)).re.max(0.0).sqrt());
        let unit = |(i, j)| match spreads[i] * spreads[j] {
            scale if scale > 0.0 => covariance((i, j)) / scale,
            _ => Complex64::ZERO,
        };
        let (values, vectors) =
            eigenpairs(Array2::from_shape_fn((size, size), unit).view()).ok()?;
        let kept = values.iter().take_while(|&&value| value > 1e-14).count();
        let entry = |(p, i): (usize, usize)| match p.checked_sub(1) {
            Some(p) => vectors[[i, p]] * spreads[i] * values[p].sqrt(),
            None => self.origin[i] + shift[i],
        };
        Some(Array2::from_shape_fn((1 + kept, size), entry))
            .filter(|it| it.iter().all(|z| z.is_finite()))
    }
}

/// Re Σ_s x_js conj(y_js), for each row j.
pub(super) fn paired_sums(
    x: ArrayView2<'_, Complex64>,
    y: ArrayView2<'_, Complex64>,
) -> Array1<f64> {
    Zip::from(x.rows())
        .and(y.rows())
        .par_map_collect(|x, y| x.iter().zip(y).map(|(x, y)| x.re * y.re + x.im * y.im).sum())
}
