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
mod projected;
mod sampler;
mod sampling;
mod trend;
mod vectors;

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, concatenate, s};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use stochelm_krylov::{Factor, Method, Report, Step, orthonormalising_weights};
use stochelm_lowrank::kernels::{Lu, product, real_multiply_add};

use crate::coefficients::as_row;

pub use band::Band;
pub(crate) use band::GOLDEN;
use growth::{Gauge, Growing, View, largest, lengths};
use projected::{Projected, join};
pub(crate) use sampler::Sampler;
use vectors::gathered;
pub(crate) use vectors::{Vectors, complex, real};

use crate::coefficients::first_error;
use crate::{Affine, Control, Functional, Goal, Progress, Result};

/// The rows of the sketch of a residual.
const SKETCH: usize = 256;
/// The fresh samples of a step, while the basis is far from its tolerance.
const BATCH: usize = 32;
/// A basis is nearly accurate within this many times its tolerance.
const NEAR: f64 = 10.0;
/// A new vector is orthogonalised again if no more than this share of it was new.
const CANCELLED: f64 = 0.01;
/// The real or imaginary part of a new vector is left for a later step if it adds less than this share.
const WEAK_PART: f64 = 0.02;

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

    /// Grows the basis until fresh samples of a band are accurate, and says whether they
    /// were before it grew too large or time ran out. `factor` is that of a matrix near theirs.
    ///
    /// # Errors
    /// Those of the model, and if the work is cancelled.
    pub fn grow(
        &mut self,
        band: &Band,
        factor: &Factor,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<bool> {
        let (model, thetas) = (self.affine.thetas.model.clone(), self.affine.thetas.clone());
        let room = (goal.memory / (8 * self.sketch.len().max(1)) as u64) as usize;
        let draws = if model.variables().count() == 0 { 1 } else { 2 };
        let outputs = model.monitored(&band.middle())?;
        let gauge = self.gauge(&outputs);
        let mut growing = OnMesh { basis: self, factor, outputs, gauge, control };
        let mut excess = f64::INFINITY;
        while excess.is_nan() || excess > 1.0 {
            control.check()?;
            let (rank, steps) = (growing.basis.rank(), growing.basis.report.iterations);
            let most = goal.tuning.most_vectors;
            if rank > most.min(room) || steps > most || control.is_late() {
                return Ok(false);
            }
            // The last steps take more samples, and so meet all that is still missing at once.
            let count =
                if excess <= NEAR { band.runs().len().clamp(BATCH, 2 * BATCH) } else { BATCH };
            let swept = band.points(count / draws, steps as u64);
            let xi = model.variables().training(draws * swept.len(), (1 << 20) + steps as u64);
            let each = swept.par_iter().zip(xi.axis_chunks_iter(Axis(0), draws));
            let each = first_error(each.map(|(swept, xi)| thetas.at(swept, xi)).collect())?;
            let samples = concatenate(Axis(0), &Vec::from_iter(each.iter().map(|it| it.view())))?;

            let tolerances = |y: View<'_>| {
                growth::BEFORE_A_STEP * growth::tolerances(goal, model.variables(), xi.view(), y)
            };
            let weights = |y: View<'_>| match excess <= NEAR * NEAR {
                true => 1.0 / tolerances(y),
                false => Array1::ones(y.ncols()),
            };

            let step = growth::step(&mut growing, &samples, weights, (rank / 16).max(8));
            let tolerances = tolerances(step.solutions.view());
            excess = largest(&step.errors / &tolerances);

            let basis = &mut *growing.basis;
            let (error, rank) = (largest(step.errors), basis.rank());
            tracing::debug!(rank, error, excess, "grown");
            if excess <= 1.0 {
                basis.residual = basis.residual.max(largest(step.residuals));
            }
            let last = Step::new(steps + 1, error, rank);
            control.tell(Progress::Step(0, &last));
            basis.report.history.push(last);
            (basis.report.iterations, basis.report.residual) = (steps + 1, error);
            basis.report.tolerance = largest(tolerances).max(error);
        }
        self.stages.push(self.rank());
        Ok(true)
    }

    /// What tells the difference between two solutions and their `outputs`.
    fn gauge(&self, outputs: &[Functional]) -> Gauge {
        let (unknowns, local) = Functional::gathered(outputs);
        let rows = self.vectors.rows(&unknowns).mapv(Complex64::from);
        Gauge::new(outputs, self.sketch.len(), Functional::apply(&local, rows.view()))
    }

    /// Appends what the real and the imaginary parts of some columns add to the basis.
    fn add(&mut self, mut block: Array2<Complex64>) {
        // A phase that makes a column as real as can be leaves a standing wave one vector.
        let turns = block.fold_axis(Axis(0), Complex64::ZERO, |sum, z| sum + z * z);
        let scales = turns.mapv(|it| Complex64::cis(-0.5 * it.arg()))
            / lengths(block.view()).mapv(|it| Complex64::from(it.max(f64::MIN_POSITIVE)));
        block *= &scales;
        self.orthogonalise(real(&block).to_owned());
    }

    /// Appends what some real columns add to the basis.
    fn orthogonalise(&mut self, mut block: Array2<f64>) {
        let all = Vec::from_iter(0..block.nrows());
        let gram = |block: &Array2<f64>| {
            let mut gram = Array2::zeros((block.ncols(), block.ncols()));
            real_multiply_add(gram.view_mut(), block.t(), block.view());
            gram.mapv(Complex64::from)
        };
        // The two parts of a column are measured by the length of the whole.
        let sizes = |gram: &Array2<Complex64>| {
            Array1::from_shape_fn(gram.nrows(), |j| (gram[[j, j]] + gram[[j ^ 1, j ^ 1]]).re.sqrt())
        };
        let (before, mut has_cancelled) = (sizes(&gram(&block)), true);
        for pass in 0..2 {
            if has_cancelled {
                let overlaps = self.vectors.transposed_times(&all, block.view());
                block -= &self.vectors.times(&all, overlaps.view());
            }
            let gram = gram(&block);
            has_cancelled = pass == 0
                && sizes(&gram).iter().zip(&before).any(|(new, old)| *new < CANCELLED * old);
            let lengths = match pass {
                0 => ndarray::Zip::from(&sizes(&gram))
                    .and(&before)
                    .map_collect(|new, old| new.max(1e-10 * old)),
                _ => Array1::ones(gram.nrows()),
            };
            let Some((weights, _)) =
                orthonormalising_weights(gram, lengths.view(), WEAK_PART, usize::MAX)
            else {
                return;
            };
            let mut next = Array2::zeros((block.nrows(), weights.ncols()));
            real_multiply_add(next.view_mut(), block.view(), weights.mapv(|z| z.re).view());
            block = next;
        }
        self.append(block.mapv(|x| x as f32));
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

    /// R V on all unknowns, without forming R.
    fn residuals_times(&self, thetas: View<'_>, y: View<'_>, v: View<'_>) -> Array2<Complex64> {
        let mut sum = Array2::<Complex64>::zeros((self.sketch.len(), v.ncols()));
        let weights =
            |term: usize, unit: Complex64| -unit * product((&y * &thetas.column(term)).view(), v);
        let terms: Vec<_> = self.affine.matrices.iter().zip(&self.projected.matrices).collect();
        for terms in terms.chunks(rayon::current_num_threads()) {
            let images = terms.par_iter().map(|((term, _, sparse), (_, unit, _))| {
                let combined = self.vectors.times(&sparse.unknowns, real(&weights(*term, *unit)));
                (sparse, sparse.times(combined.view()))
            });
            for (sparse, image) in images.collect::<Vec<_>>() {
                let (sum, width) = (sum.as_slice_mut().expect("row-major"), v.ncols());
                for (&unknown, image) in sparse.unknowns.iter().zip(image.outer_iter()) {
                    let image = image.to_slice().expect("row-major").as_chunks().0;
                    let entries = sum[unknown * width..][..width].iter_mut().zip(image);
                    entries.for_each(|(sum, &[re, im])| *sum += Complex64::new(re, im));
                }
            }
        }
        for ((term, [left, _]), row) in
            self.affine.dyads.iter().zip(self.projected.rows.outer_iter())
        {
            let amplitudes = (row.dot(&y) * thetas.column(*term)).dot(&v);
            left.terms.iter().for_each(|&(unknown, weight)| {
                sum.row_mut(unknown).scaled_add(-weight, &amplitudes)
            });
        }
        for (term, load) in &self.affine.loads {
            let amplitudes = thetas.column(*term).dot(&v);
            for (mut row, &entry) in
                sum.outer_iter_mut().zip(load).filter(|it| *it.1 != Complex64::ZERO)
            {
                row.scaled_add(entry, &amplitudes);
            }
        }
        sum
    }
}

/// A basis that grows on the mesh. The samples are rows of θ.
struct OnMesh<'a> {
    basis: &'a mut ReducedBasis,
    factor: &'a Factor,
    outputs: Vec<Functional>,
    gauge: Gauge,
    control: &'a dyn Control,
}

impl Growing for OnMesh<'_> {
    type Samples = Array2<Complex64>;

    fn solve(&self, thetas: &Self::Samples) -> Array2<Complex64> {
        let projected = &self.basis.projected;
        let mut solutions = projected.load(thetas.view());
        let each = solutions.axis_chunks_iter_mut(Axis(1), 1).into_par_iter();
        each.zip(thetas.outer_iter()).for_each(|(mut y, theta)| {
            let solution = Lu::new(projected.matrix(theta)).solve(y.to_owned());
            y.assign(&solution);
        });
        solutions
    }

    fn residuals(&self, thetas: &Self::Samples, y: View<'_>) -> Array2<Complex64> {
        self.basis.sketched.load(thetas.view()) - self.basis.sketched.times_each(thetas.view(), y)
    }

    fn extend(&mut self, thetas: &Self::Samples, [y, _]: [View<'_>; 2], v: View<'_>) {
        let mut block = self.basis.residuals_times(thetas.view(), y, v);
        self.factor.propose(block.view_mut(), self.control.cancel());
        self.basis.report.sparse_solves += block.ncols();
        self.basis.add(block);
        self.gauge = self.basis.gauge(&self.outputs);
    }

    fn gauge(&self) -> &Gauge {
        &self.gauge
    }
}
