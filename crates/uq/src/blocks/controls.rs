//! Control variates from the first-order solution.
//!
//! Some pilot samples show the few shapes Ψ in which the field varies. To first order, the coordinates c of a
//! sample along those are linear in its inputs, so they cost no solve and their covariance C is known. The
//! field Ψ c is then much like that of the sample. Its moments are known, and the error that the samples
//! make in them tells most of the error that they make in those of the field.
//!
//! The pilots are no samples themselves. They fit their own shapes too well, and would bias the variance.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::orthonormalising_weights;
use stochelm_lowrank::kernels::{Real, real_multiply_add};
use stochelm_sampling::BLOCKS;

use super::Solver;
use crate::surrogate::replicates::Replicates;
use crate::{Control, Goal, Result};

/// A pilot that adds less than this share of itself to the others gives no shape.
const DEPENDENT: f64 = 1e-3;
/// The rows of the field in one task.
const SLAB: usize = 256;

/// Finds how sums over the unknowns depend on the inputs to first order.
pub trait Linearisation: Sync {
    /// The real part of the sum with each column of `weights`, and then the real and the imaginary part of each of
    /// the first monitored outputs. There are none if time runs out.
    ///
    /// # Errors
    /// Those of the model, and if the work is cancelled.
    fn linearise(
        &self,
        weights: ArrayView2<'_, Complex64>,
        control: &dyn Control,
    ) -> Result<Option<Linear<'_>>>;
}

/// Some linear functions of the inputs, whose means are zero.
pub struct Linear<'a> {
    /// Their covariance.
    pub covariance: Array2<f64>,
    /// A row of their values for each ξ.
    pub at: Box<Values<'a>>,
}

type Values<'a> = dyn Fn(&[Vec<f64>]) -> Array2<f64> + 'a;

pub(super) struct Controls<'a> {
    linear: Linear<'a>,
    /// A row for each shape, with the two parts of each value side by side.
    shapes: Array2<f32>,
    /// A row of the linear functions for each sample so far.
    values: Array2<f64>,
}

impl<'a> Controls<'a> {
    /// Those for at most so many `samples`. `origin` is the reading of the mean problem.
    pub(super) fn new(
        solver: &mut Solver<'a>,
        origin: ArrayView1<'_, Complex64>,
        samples: usize,
        goal: &Goal,
    ) -> Result<Option<Self>> {
        let (run, control) = (solver.run, solver.control);
        let (variables, layout) = (run.model.variables(), run.model.layout());
        // The covariance is known only where the inputs are independent.
        let Some(linearisation) = run.linearisation.filter(|_| variables.ties().is_empty()) else {
            return Ok(None);
        };
        // Six pilots take less memory than one sample does while it is solved.
        let count = goal.tuning.pilots.min(6 * run.block).min(samples / 8);
        let xi = variables
            .computed(&variables.paired(count.next_power_of_two(), 0, !goal.seed), 0..count);
        let roots = Array1::from_iter(layout.rows.iter().map(|&row| layout.weights[row].sqrt()));
        let (mut unknowns, mut fields) =
            (Array2::zeros((0, 2 * roots.len())), Array2::zeros((0, 2 * origin.len())));
        for points in Vec::from_iter(xi.outer_iter().map(|it| it.to_vec())).chunks(run.block) {
            if control.is_late() {
                return Ok(None);
            }
            let solved = solver.solve(points)?;
            for ((_, own), reading) in solved.iter().zip(solver.reader.read(&solved)?) {
                unknowns.push_row(parts(&((own - &solver.start) * &roots)))?;
                fields.push_row(parts(&(reading.field - origin)))?;
            }
        }

        let gram = times(unknowns.view(), unknowns.t());
        let lengths = gram.diag().mapv(f64::sqrt);
        let mixing = orthonormalising_weights(
            gram.mapv(Complex64::from),
            lengths.view(),
            DEPENDENT,
            usize::MAX,
        );
        let mixing = mixing.map_or(Array2::zeros((count, 0)), |it| it.0.mapv(|z| z.re));
        let shapes = times(mixing.t(), fields.view()).mapv(|x| x as f32);
        let unit = times(mixing.t(), unknowns.view());
        drop((unknowns, fields));
        let weights = Array2::from_shape_fn((roots.len(), unit.nrows()), |(j, shape)| {
            roots[j] * Complex64::new(unit[[shape, 2 * j]], -unit[[shape, 2 * j + 1]])
        });
        drop(unit);
        Ok(linearisation.linearise(weights.view(), control)?.map(|linear| Self {
            values: Array2::zeros((0, linear.covariance.ncols())),
            linear,
            shapes,
        }))
    }

    /// Takes note of the next samples.
    pub(super) fn add(&mut self, xi: &[Vec<f64>]) {
        self.values
            .append(Axis(0), (self.linear.at)(xi).view())
            .expect("a column for each function");
    }

    /// For each of the first monitored outputs, its first-order part in each sample and the variance of that.
    pub(super) fn of_outputs(&self) -> impl Iterator<Item = (Array1<Complex64>, f64)> {
        (self.shapes.nrows()..self.values.ncols()).step_by(2).map(|j| {
            let values = self.values.outer_iter().map(|row| Complex64::new(row[j], row[j + 1]));
            (values.collect(), self.linear.covariance.diag().slice(s![j..j + 2]).sum())
        })
    }

    /// The moments of the field over the first so many samples, less the error that Ψ c shows in them.
    pub(super) fn applied(&self, moments: &Replicates, samples: usize) -> Replicates {
        let rank = self.shapes.nrows();
        let known = self.linear.covariance.slice(s![..rank, ..rank]);
        // A control serves as well at any scale, and this one suits single precision.
        let scale = known.diag().sum().max(f64::MIN_POSITIVE);
        let (mut means, mut excesses) =
            (Array2::zeros((BLOCKS, rank)), Array2::zeros((BLOCKS * rank, rank)));
        let size = samples / BLOCKS;
        for (block, c) in
            self.values.slice(s![..samples, ..rank]).axis_chunks_iter(Axis(0), size).enumerate()
        {
            means
                .row_mut(block)
                .assign(&c.sum_axis(Axis(0)).mapv(|sum| (sum / size as f64 / scale.sqrt()) as f32));
            let excess = (times(c.t(), c) / size as f64 - known).mapv(|it| (it / scale) as f32);
            excesses.slice_mut(s![block * rank..(block + 1) * rank, ..]).assign(&excess);
        }
        let slabs = self.shapes.axis_chunks_iter(Axis(1), 2 * SLAB).into_par_iter().map(|shapes| {
            let images = times(excesses.view(), shapes);
            let mut squares = Array2::<f32>::zeros((BLOCKS, shapes.ncols()));
            for (row, image) in images.outer_iter().enumerate() {
                let terms = ndarray::Zip::from(squares.row_mut(row / rank))
                    .and(image)
                    .and(shapes.row(row % rank));
                terms.for_each(|sum, image, shape| *sum += image * shape);
            }
            let means = times(means.view(), shapes);
            let of_row = |j: usize| {
                std::array::from_fn(|block| {
                    let [re, im] = [2 * j, 2 * j + 1].map(|it| [block, it]);
                    [means[re], means[im], squares[re] + squares[im]].map(f64::from)
                })
            };
            Vec::from_iter((0..shapes.ncols() / 2).map(of_row))
        });
        moments.controlled(Vec::from_par_iter(slabs).into_iter().flatten())
    }
}

/// The real and the imaginary part of each entry in turn.
fn parts(vector: &Array1<Complex64>) -> ArrayView1<'_, f64> {
    pulp::bytemuck::cast_slice(vector.as_slice().expect("contiguous")).into()
}

fn times<T: Real + Clone + Default>(a: ArrayView2<'_, T>, b: ArrayView2<'_, T>) -> Array2<T> {
    let mut product = Array2::default((a.nrows(), b.ncols()));
    real_multiply_add(product.view_mut(), a, b);
    product
}
