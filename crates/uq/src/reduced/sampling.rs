//! From the basis of a band to the surrogate of one run.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_krylov::Stop;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::norm;
use stochelm_sampling::{BLOCKS, Design};

use super::ReducedBasis;
use super::narrowing::Narrowing;
use super::trend::Trend;
use crate::affine::Fixed;
use crate::surrogate::{Left, Spatial};
use crate::tally::Tally;
use crate::{Budget, Control, Goal, Gram, Method, Outcome, Reduced, Result, Singular, Surrogate};

/// The most samples that are solved at once.
const CHUNK: usize = 4096;
/// The samples that a run may take, whatever they cost.
const FEWEST_AFFORDED: usize = 8192;
/// A run fails its check if its residual is so many times that of any sample which was accurate.
const SLACK: f64 = 100.0;

impl ReducedBasis {
    /// Samples one run of the band until its variance is accurate. There is no result if the basis does
    /// not serve it, or its samples have no low rank.
    ///
    /// # Errors
    /// Those of the model, if a sample is singular, and if the work is cancelled.
    pub fn sample(
        &self,
        swept: &[f64],
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Option<Outcome>> {
        let model = &self.affine.thetas.model;
        let fixed = Fixed::new(&self.affine.thetas, swept, goal, control)?;
        let narrowing =
            Narrowing::new(&self.projected, &fixed, self.gauge(&model.monitored(swept)?));
        let (nominal, theta) =
            (narrowing.nominal(), fixed.mixing.slice(s![.., ..1]).reversed_axes());
        let residual = self.sketched.load(theta) - self.sketched.times_each(theta, nominal.view());
        let is_served =
            norm(&residual) <= SLACK * self.residual * norm(&nominal) || norm(&residual) == 0.0;
        if !(is_served && norm(&nominal).is_finite())
            || 2.0 * fixed.error > goal.tolerance.sqrt() * goal.tuning.solve_share
        {
            return Ok(None);
        }
        let mut report = self.report.clone();
        report.stop = Stop::Converged;
        if model.variables().count() == 0 {
            let (spatial, _) = self.spatial(&fixed, nominal.view())?;
            let method = Method::Chaos(Basis::new(&[], 0)?.into());
            let surrogate =
                self.surrogate(method, Left::new(spatial, Array2::ones((1, 2))), 1, 0.0);
            let budget = Budget::default();
            return Ok(Some(Outcome { surrogate, report, rank: 1, budget, factorisations: 0 }));
        }

        let Some(narrow) = narrowing.run(model.variables(), goal, control)? else {
            return Ok(None);
        };
        let rank = narrow.vectors.ncols();
        tracing::info!("{rank} combinations of {} vectors serve the samples", self.rank());
        let (spatial, extras) = self.spatial(&fixed, narrow.vectors.view())?;
        let mut reduced = Reduced::new(fixed.functions, narrow.system, extras);
        let (gram, tally) = self.moments(&reduced, narrow.gauge.observed.view(), goal, control)?;
        let right = gram.right_factor().ok_or(Singular)?;
        let square: f64 = right.slice(s![0, 1..=rank]).iter().map(Complex64::norm_sqr).sum();
        let floor = narrow.tolerance.powi(2) * square / self.sketch.len() as f64;
        (reduced.gram, reduced.samples, reduced.seed) = (Some(gram), tally.samples, goal.seed);
        report.tolerance = report.tolerance.max(narrow.tolerance);
        Ok(Some(Outcome {
            surrogate: self.surrogate(
                Method::Reduced(reduced.into()),
                Left::new(spatial, right),
                rank,
                floor,
            ),
            budget: Budget { terms: 2.0 * fixed.error, ..tally.budget() },
            report,
            rank,
            factorisations: 0,
        }))
    }

    fn surrogate(&self, method: Method, left: Left, rank: usize, floor: f64) -> Surrogate {
        Surrogate::unexpanded(
            self.affine.thetas.model.variables().clone(),
            method,
            left,
            rank,
            floor,
        )
    }

    /// The field in the coordinates z = (1, y, E φ), and the matrix E. Its rows are the few combinations
    /// of the φ by which the known field varies.
    fn spatial(
        &self,
        fixed: &Fixed,
        vectors: ArrayView2<'_, Complex64>,
    ) -> Result<(Spatial, Array2<Complex64>)> {
        let terms: Vec<_> = self.affine.known.iter().map(|it| it.0).collect();
        let mut varying = fixed.mixing.select(Axis(0), &terms).as_standard_layout().into_owned();
        let nominal = varying.column(0).to_owned();
        varying.column_mut(0).fill(Complex64::ZERO);
        let noise = 1e-7 * norm(&nominal) / norm(&varying);
        let (shares, extras) = match noise < 1.0 {
            true => LowRank::from_dense(varying).truncated(noise.max(1e-7))?.into_factors(),
            false => LowRank::zeros(terms.len(), fixed.mixing.ncols()).into_factors(),
        };
        let (rank, size) = (vectors.ncols(), 1 + vectors.ncols() + extras.ncols());
        let (mut unknown, mut known) =
            (Array2::zeros((self.rank(), size)), Array2::zeros((terms.len(), size)));
        unknown.slice_mut(s![.., 1..=rank]).assign(&vectors);
        known.column_mut(0).assign(&nominal);
        known.slice_mut(s![.., 1 + rank..]).assign(&shares);
        let spatial = Spatial {
            layout: self.affine.thetas.model.layout().clone(),
            vectors: self.vectors.clone(),
            known: self.affine.known.clone(),
            weights: [unknown, known],
        };
        Ok((spatial, extras.reversed_axes()))
    }

    /// Samples until the variance of the solution and of the outputs is accurate. `observed` has the
    /// outputs of each vector.
    fn moments<'a>(
        &self,
        reduced: &Reduced,
        observed: ArrayView2<'_, Complex64>,
        goal: &'a Goal,
        control: &'a dyn Control,
    ) -> Result<(Gram, Tally<'a>)> {
        let (variables, rank) = (self.affine.thetas.model.variables(), observed.ncols());
        let mut watched = Array2::zeros((rank + observed.nrows(), reduced.size()));
        watched.slice_mut(s![..rank, 1..=rank]).assign(&Array2::eye(rank));
        watched.slice_mut(s![rank.., 1..=rank]).assign(&observed);
        let weights = Array1::from_elem(rank, 1.0 / self.sketch.len() as f64);

        let affordable =
            goal.tuning.sampling_work * (0.01 / goal.tolerance).max(1.0) / reduced.cost();
        let most =
            (affordable as usize).clamp(FEWEST_AFFORDED.max(goal.tuning.first_samples), 1 << 22);
        let mut tally = Tally::new(goal, control, 0, most);
        let design = |count| Design::paired(variables.sizes(), count, 0, goal.seed);
        let first = design(tally.next(goal.tuning.first_samples));
        let z = reduced.on_design(variables, &first, 0..first.sample_count())?;
        let mut gram = Gram::new(z.column(0).to_owned());
        let trend = Trend::new(
            variables.families(),
            variables.at(&first, 0..z.ncols()).view(),
            gram.centred(z.view()).view(),
        );
        loop {
            let count = tally.next(first.sample_count());
            let (design, mut more, size) =
                (design(count), gram.doubled(), CHUNK.min(count / BLOCKS));
            for start in (tally.samples..count).step_by(size) {
                control.check()?;
                if tally.samples > 0 && control.is_late() {
                    return Ok((gram, tally));
                }
                let (xi, z) = (
                    variables.at(&design, start..start + size),
                    reduced.on_design(variables, &design, start..start + size)?,
                );
                more.add(start, count, z.view(), trend.excess(xi.view()));
                tally.sizes.extend(super::lengths(z.slice(s![1..=rank, ..])));
            }
            gram = more;
            let replicates = gram.replicates(watched.view());
            let (field, ((_, variances), errors)) =
                (replicates.total_variance(&weights.to_vec()), replicates.moments());
            let outputs = (rank..watched.nrows()).map(|row| [variances[row], errors[[row, 1]]]);
            let all: Vec<_> =
                [[field.value, 2.0 * field.standard_error]].into_iter().chain(outputs).collect();
            if !tally.round(count, &all) {
                return Ok((gram, tally));
            }
        }
    }
}
