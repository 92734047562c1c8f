//! The few complex combinations of a band's vectors that serve the samples of one run.
//!
//! They grow as the band's did, but on its projected system, with the factor of the run's own mean
//! matrix. They are then cut to the fewest leading singular vectors that still pass.

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use stochelm_krylov::{DenseSystem, orthonormalising_weights};
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Lu, adjoint_product, gram, product, product_add};

use super::growth::{self, BEFORE_A_STEP, Gauge, Growing, View, lengths, typical};
use super::projected::{Projected, join};
use crate::affine::Fixed;
use crate::{Control, Goal, Result, Variables, quantile};

/// The fewest samples on which the vectors are cut, and those on which they are then tested. A step of
/// growth takes half as many.
const BATCH: usize = 32;

pub(super) struct Narrow {
    /// Orthonormal combinations of the band's vectors, as columns.
    pub(super) vectors: Array2<Complex64>,
    /// The system on them, with a term for each φ.
    pub(super) system: DenseSystem,
    pub(super) gauge: Gauge,
    /// The relative error that a sample may have.
    pub(super) tolerance: f64,
}

/// The samples are rows of φ.
pub(super) struct Narrowing<'a> {
    projected: &'a Projected,
    fixed: &'a Fixed,
    factor: Lu,
    /// The gauge of the band's vectors, and that of their combinations.
    whole: Gauge,
    gauge: Gauge,
    vectors: Array2<Complex64>,
    /// For each φ, its matrix times the vectors, and its load.
    images: Vec<Array2<Complex64>>,
    loads: Array2<Complex64>,
    /// For each φ, its image tested with the vectors.
    tested: Vec<Array2<Complex64>>,
    system: DenseSystem,
}

impl<'a> Narrowing<'a> {
    pub(super) fn new(projected: &'a Projected, fixed: &'a Fixed, whole: Gauge) -> Self {
        let (loads, count) = (projected.load(fixed.mixing.t()), fixed.mixing.ncols());
        let (vectors, tested) =
            (Array2::zeros((loads.nrows(), 0)), vec![Array2::zeros((0, 0)); count]);
        Self {
            factor: Lu::new(projected.matrix(fixed.mixing.column(0))),
            gauge: whole.combined(vectors.view()),
            images: vec![vectors.clone(); count],
            system: DenseSystem::from_terms(&tested, Array2::zeros((0, count)).view()),
            projected,
            fixed,
            whole,
            vectors,
            loads,
            tested,
        }
    }

    /// The coordinates of the solution at ξ = 0 in the band's vectors, as one column.
    pub(super) fn nominal(&self) -> Array2<Complex64> {
        self.factor.solve(self.loads.slice(s![.., ..1]).to_owned())
    }

    /// The vectors, unless they are too many.
    pub(super) fn run(
        mut self,
        variables: &Variables,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Option<Narrow>> {
        let (functions, mut seeds) = (&self.fixed.functions, (1 << 32)..);
        let mut draw = |count| {
            let xi = variables.training(count, seeds.next().unwrap_or(0));
            functions.at(xi.view()).map(|phi| (xi, phi))
        };
        self.append(self.nominal());
        let tolerance = loop {
            control.check()?;
            let ((xi, phi), size) = (draw(BATCH / 2)?, self.vectors.ncols());
            if size > 2 * goal.tuning.most_run_vectors {
                return Ok(None);
            }
            let step =
                growth::step(&mut self, &phi, |y| Array1::ones(y.ncols()), (size / 4).max(4));
            let mut tolerances =
                growth::tolerances(goal, variables, xi.view(), step.solutions.view()).to_vec();
            let tolerance = quantile(&mut tolerances, 0.5);
            if typical(step.errors) <= BEFORE_A_STEP * tolerance || self.vectors.ncols() == size {
                break tolerance;
            }
        };

        let mut trained = self.solve(&draw(BATCH.max(2 * self.vectors.ncols()))?.1);
        for _ in 0..3 {
            let phi = draw(BATCH)?.1;
            let exact = self.solve(&phi);
            let Ok(v) = singular_vectors(trained.view()) else { break };
            let system = self.system.projected(v.view());
            let serves = |size: usize| {
                let y = system.leading(size).solve(phi.view());
                let y = y.map(|y| product(v.slice(s![.., ..size]), y.view()));
                y.is_ok_and(|y| {
                    typical(self.gauge.differences(y.view(), exact.view())) <= tolerance
                })
            };
            if serves(v.ncols()) {
                let least = v.ncols() / 4;
                let size =
                    least + Vec::from_iter(least..v.ncols()).partition_point(|&size| !serves(size));
                let v = v.slice(s![.., ..size]);
                (self.vectors, self.gauge) =
                    (product(self.vectors.view(), v), self.gauge.combined(v));
                self.system = system.leading(size);
                break;
            }
            trained = join(1, trained.view(), self.solve(&draw(trained.ncols())?.1).view());
        }
        let Self { vectors, system, gauge, .. } = self;
        let is_small = vectors.ncols() <= goal.tuning.most_run_vectors;
        Ok(is_small.then_some(Narrow { vectors, system, gauge, tolerance }))
    }

    /// Appends what some columns add to the vectors.
    fn append(&mut self, mut block: Array2<Complex64>) {
        for dependent in [1e-12, 0.1] {
            let before = lengths(block.view());
            let overlaps = adjoint_product(self.vectors.view(), block.view());
            product_add(block.view_mut(), -Complex64::ONE, self.vectors.view(), overlaps.view());
            let room = self.vectors.nrows() - self.vectors.ncols();
            let found =
                orthonormalising_weights(gram(block.view()), before.view(), dependent, room);
            let Some((weights, _)) = found else { return };
            block = product(block.view(), weights.view());
        }
        self.add_images(block);
    }

    fn add_images(&mut self, block: Array2<Complex64>) {
        let new = self.projected.times_all(self.fixed.mixing.t(), &block);
        self.vectors = join(1, self.vectors.view(), block.view());
        for ((image, tested), new) in self.images.iter_mut().zip(&mut self.tested).zip(new) {
            let rows = join(0, tested.view(), adjoint_product(block.view(), image.view()).view());
            *tested = join(1, rows.view(), adjoint_product(self.vectors.view(), new.view()).view());
            *image = join(1, image.view(), new.view());
        }
        let loads = adjoint_product(self.vectors.view(), self.loads.view());
        self.system = DenseSystem::from_terms(&self.tested, loads.view());
        self.gauge = self.whole.combined(self.vectors.view());
    }
}

impl Growing for Narrowing<'_> {
    type Samples = Array2<f64>;

    fn solve(&self, phi: &Self::Samples) -> Array2<Complex64> {
        self.system.solve(phi.view()).expect("a φ for each term")
    }

    fn residuals(&self, phi: &Self::Samples, y: View<'_>) -> Array2<Complex64> {
        let mut residuals = product(self.loads.view(), phi.mapv(Complex64::from).t());
        for (image, phi) in self.images.iter().zip(phi.axis_iter(Axis(1))) {
            product_add(residuals.view_mut(), -Complex64::ONE, image.view(), (&y * &phi).view());
        }
        residuals
    }

    fn extend(&mut self, _: &Self::Samples, [_, residuals]: [View<'_>; 2], v: View<'_>) {
        self.append(self.factor.solve(product(residuals, v)));
    }

    fn gauge(&self) -> &Gauge {
        &self.gauge
    }
}

/// The left singular vectors of some columns, each scaled to length 1, in order of weight.
fn singular_vectors(columns: View<'_>) -> Result<Array2<Complex64>> {
    let reciprocals = |it: View<'_>| {
        lengths(it).mapv(|it| Complex64::from(if it > 0.0 { 1.0 / it } else { 0.0 }))
    };
    let (left, _) =
        LowRank::from_dense(&columns * &reciprocals(columns)).truncated(1e-13)?.into_factors();
    Ok(&left * &reciprocals(left.view()))
}
