//! From the basis of a band to the surrogate of one run.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_krylov::Stop;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Lu, adjoint_product, gram, norm};
use stochelm_sampling::Design;

use super::narrowing::Narrowing;
use super::{ReducedBasis, Sampler, lengths};
use crate::affine::Fixed;
use crate::surrogate::{Left, Spatial};
use crate::{Budget, Control, Goal, Method, Outcome, Reduced, Result, Singular, Surrogate};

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
        let (observed, variables) = (&narrow.gauge.observed, model.variables());
        let mut watched = Array2::zeros((rank + observed.nrows(), reduced.size()));
        watched.slice_mut(s![..rank, 1..=rank]).assign(&Array2::eye(rank));
        watched.slice_mut(s![rank.., 1..=rank]).assign(observed);
        let coordinates = &|design: &Design, points| reduced.on_design(variables, design, points);
        let (gram, tally) = Sampler { variables, coordinates, cost: reduced.cost() }.moments(
            watched.view(),
            &vec![1.0 / self.sketch.len() as f64; rank],
            goal,
            control,
        )?;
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
        let changes = fixed.changes.select(Axis(0), &terms).as_standard_layout().into_owned();
        let noise = 1e-7 * norm(&nominal) * (changes.ncols() as f64).sqrt() / norm(&changes);
        let shares = match noise < 1.0 {
            true => LowRank::from_dense(changes).truncated(noise.max(1e-6))?.into_factors().0,
            false => Array2::zeros((terms.len(), 0)),
        };
        let shares = &shares / &lengths(shares.view()).mapv(Complex64::from);
        let extras =
            Lu::new(gram(shares.view())).solve(adjoint_product(shares.view(), varying.view()));
        let (rank, size) = (vectors.ncols(), 1 + vectors.ncols() + extras.nrows());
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
        Ok((spatial, extras))
    }
}
