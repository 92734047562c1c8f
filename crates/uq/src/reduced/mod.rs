//! Sampling on a reduced basis.
//!
//! All solutions of a band are nearly combinations of a few real vectors U. The coordinates of each
//! solve the small system Σ θₜ Uᵀ Kₜ U y = Σ θₜ Uᵀ fₜ. So they are rational in the θ, and follow a
//! resonance that no polynomial can. Each run [narrows](narrowing) U to the few complex vectors that
//! serve its own samples. After the basis is grown, nothing that is done for a run touches the mesh.

mod band;
mod growth;
pub mod modes;
mod narrowing;
mod on_mesh;
mod projected;
mod sampler;
mod sampling;
mod trend;
mod vectors;

use std::sync::Arc;

use ndarray::{Array2, Axis, s};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use stochelm_krylov::{Method, Report};
use stochelm_lowrank::kernels::{Lu, real_multiply_add};

use crate::coefficients::as_row;

pub use band::Band;
pub(crate) use band::GOLDEN;
use growth::{Gauge, lengths};
use projected::{Projected, join};
pub(crate) use sampler::Sampler;
use vectors::gathered;
pub(crate) use vectors::{Vectors, complex, real};

use crate::{Affine, Functional, Goal, Result};

/// The rows of the sketch of a residual.
const SKETCH: usize = 256;

/// A real basis for the solutions of a band, with the model projected on it.
pub struct ReducedBasis {
    affine: Affine,
    vectors: Arc<Vectors>,
    projected: Projected,
    sketched: Projected,
    /// The row of the sketch that each unknown goes to, and its sign.
    sketch: Vec<(u8, f32)>,
    /// The largest relative residual of a sample that was accurate.
    residual: f64,
    /// The number of vectors after each band that it has grown for.
    stages: Vec<usize>,
    report: Report,
}

/// A basis without its model, as it can be stored.
#[derive(Clone, Debug)]
pub struct Grown {
    /// Its vectors as columns.
    pub vectors: Array2<f32>,
    /// The steps of growth, each with its estimated relative error in place of a residual.
    pub report: Report,
    /// The largest relative residual of a sample that was accurate.
    pub residual: f64,
    /// The number of vectors after each band that it has grown for.
    pub stages: Vec<usize>,
}

impl ReducedBasis {
    /// An empty basis.
    pub fn new(affine: Affine, goal: &Goal) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(goal.solver.seed);
        let place = |_| (generator.random(), if generator.random() { 1.0 } else { -1.0 });
        let sketch: Vec<_> = affine.thetas.model.layout().rows.iter().map(place).collect();
        let mut sketched = Projected::new(&affine, SKETCH);
        for ((_, [left, _]), mut column) in affine.dyads.iter().zip(sketched.columns.columns_mut())
        {
            for &(unknown, weight) in &left.terms {
                column[usize::from(sketch[unknown].0)] += weight * f64::from(sketch[unknown].1);
            }
        }
        for ((_, load), mut column) in affine.loads.iter().zip(sketched.loads.columns_mut()) {
            for (&(row, sign), entry) in sketch.iter().zip(load) {
                column[usize::from(row)] += entry * f64::from(sign);
            }
        }
        let mut report = Report::default();
        report.method = Method::Projection;
        let (projected, vectors) = (Projected::new(&affine, 0), Arc::default());
        Self {
            affine,
            vectors,
            projected,
            sketched,
            sketch,
            residual: 0.0,
            stages: Vec::new(),
            report,
        }
    }

    /// The number of vectors.
    pub fn rank(&self) -> usize {
        self.vectors.rank()
    }

    /// What [`Self::restore`] needs.
    pub fn grown(&self) -> Grown {
        Grown {
            vectors: self.vectors.joined(self.sketch.len()),
            report: self.report.clone(),
            residual: self.residual,
            stages: self.stages.clone(),
        }
    }

    /// The vectors that it had after its first band, if it has grown for another since. They serve that band
    /// at far less cost, and cannot grow.
    pub fn first_stage(&self) -> Option<Self> {
        let rank = self.stages.first().copied().filter(|rank| (1..self.rank()).contains(rank))?;
        let mut report = self.report.clone();
        report.history.retain(|step| step.rank <= rank);
        (report.iterations, report.residual) =
            (report.history.len(), report.history.last()?.residual);
        report.tolerance = report.tolerance.max(report.residual);
        let Affine { thetas, dyads, known, .. } = &self.affine;
        Some(Self {
            affine: Affine {
                thetas: thetas.clone(),
                matrices: Vec::new(),
                dyads: dyads.clone(),
                loads: Vec::new(),
                known: known.clone(),
            },
            vectors: self.vectors.leading(rank).into(),
            projected: self.projected.leading(rank, rank),
            sketched: self.sketched.leading(SKETCH, rank),
            sketch: self.sketch.clone(),
            residual: self.residual,
            stages: vec![rank],
            report,
        })
    }

    /// Makes an empty basis into one that was grown before.
    ///
    /// # Panics
    /// Unless the vectors have a row for each unknown.
    pub fn restore(&mut self, Grown { vectors, report, residual, stages }: &Grown) {
        assert_eq!(vectors.nrows(), self.sketch.len(), "a row for each unknown");
        let mut first = 0;
        // The blocks in which they grew give the same bits again.
        for rank in report.history.iter().map(|step| step.rank).chain([vectors.ncols()]) {
            let rank = rank.clamp(first, vectors.ncols());
            if rank > first {
                self.append(vectors.slice(s![.., first..rank]).to_owned());
            }
            first = rank;
        }
        (self.report, self.residual, self.stages) = (report.clone(), *residual, stages.clone());
    }

    /// Starts an empty basis with the vector whose entries are all equal.
    pub fn include_constant(&mut self) {
        let size = self.sketch.len();
        self.append(Array2::from_elem((size, 1), (size as f32).sqrt().recip()));
    }

    /// The largest relative difference between the solutions of two nearby runs at ξ = 0, or between their outputs,
    /// to first order.
    ///
    /// # Errors
    /// Those of the model.
    pub fn change(&self, runs: [&[f64]; 2]) -> Result<f64> {
        let thetas = &self.affine.thetas;
        let [here, there] =
            runs.map(|swept| thetas.at(swept, as_row(&thetas.model.variables().origin())));
        let (here, there, projected) = (here?, there?, &self.projected);
        let factor = Lu::new(projected.matrix(here.row(0)));
        let first = factor.solve(projected.load(here.view()));
        let second = factor
            .solve(projected.load(there.view()) - projected.times_each(there.view(), first.view()))
            + &first;
        Ok(self.gauge(&thetas.model.monitored(runs[0])?).differences(second.view(), first.view())
            [0])
    }

    /// Frees the terms on the mesh, after which the basis cannot grow.
    pub fn finish(&mut self) {
        (self.affine.matrices, self.affine.loads) = Default::default();
        Arc::make_mut(&mut self.vectors).compact();
    }

    /// What tells the difference between two solutions and their `outputs`.
    fn gauge(&self, outputs: &[Functional]) -> Gauge {
        let (unknowns, local) = Functional::gathered(outputs);
        let rows = self.vectors.rows(&unknowns).mapv(Complex64::from);
        Gauge::new(outputs, self.sketch.len(), Functional::apply(&local, rows.view()))
    }

    /// Appends orthonormal columns Z, and extends the projected and the sketched terms.
    fn append(&mut self, block: Array2<f32>) {
        let (old, new) = (self.rank(), block.mapv(f64::from).as_standard_layout().into_owned());
        Arc::make_mut(&mut self.vectors).push(block);
        let terms = self.projected.matrices.par_iter_mut().zip(&mut self.sketched.matrices);
        terms.zip(&self.affine.matrices).for_each(|((projected, sketched), (.., sparse))| {
            let own = gathered(&new, &sparse.unknowns);
            let image = sparse.times(own.view());
            let tested =
                |image: &Array2<f64>| self.vectors.transposed_times(&sparse.unknowns, image.view());
            let columns = tested(&image);
            let rows = sparse.transposed_times(own.view()).map(|image| tested(&image));
            let rows = rows.as_ref().unwrap_or(&columns).slice(s![..old, ..]).reversed_axes();
            projected.2 = join(1, join(0, projected.2.view(), rows).view(), columns.view());

            let mut sums = Array2::zeros((SKETCH, new.ncols()));
            for (&unknown, image) in sparse.unknowns.iter().zip(image.outer_iter()) {
                let (row, sign) = self.sketch[unknown];
                sums.row_mut(row.into()).scaled_add(sign.into(), &image);
            }
            sketched.2 = join(1, sketched.2.view(), sums.view());
        });

        let side = |side: usize| {
            let factors: Vec<_> = self.affine.dyads.iter().map(|it| it.1[side].clone()).collect();
            let (unknowns, local) = Functional::gathered(&factors);
            Functional::apply(&local, new.select(Axis(0), &unknowns).mapv(Complex64::from).view())
        };
        let loads =
            Array2::from_shape_fn((new.nrows(), self.affine.loads.len()), |(unknown, load)| {
                self.affine.loads[load].1[unknown]
            });
        let mut tested = Array2::zeros((new.ncols(), 2 * loads.ncols()));
        real_multiply_add(tested.view_mut(), new.t(), real(&loads));
        let projected = &mut self.projected;
        projected.columns = join(0, projected.columns.view(), side(0).t());
        projected.rows = join(1, projected.rows.view(), side(1).view());
        projected.loads = join(0, projected.loads.view(), complex(&tested).view());
        self.sketched.rows = projected.rows.clone();
    }
}
