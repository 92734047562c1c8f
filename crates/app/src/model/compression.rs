//! Any dependence on the random variables, as a short sum Σ θₜ(ξ) (Kₜ, fₜ).
//!
//! The whole problem is assembled at the points of a sparse interpolation. Gram–Schmidt finds the few
//! directions in which these snapshots differ from the nominal problem, and their coefficients are
//! interpolated. Both steps are judged by a snapshot's *effect*, which is the change that it makes
//! in the field to first order, since the size of a matrix entry says little about that.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::{Accuracy, Basis, Family, MultiIndex, interpolate};
use stochelm_fem::Term;
use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::directions::{Change, Directions};
use super::grid::Grid;
use super::influence::{Influence, PART, PARTS};
use super::media::Media;
use super::polynomial::Polynomial;
use super::realisation::Nominal;
use super::run::Run;
use super::snapshot::Snapshot;
use super::{inputs, limits};
use crate::figures::percent;
use crate::monitor::Monitor;
use crate::problem::Approach;
use crate::warning::Warning;

/// The tolerance on the effect is this share of that on the variance, or a tenth as much of its root.
const SHARE: f64 = 0.1;
/// Where sampling can step in, the problem is assembled at no more points than this, and four for
/// each variable.
const FEW_POINTS: usize = 500;
/// The most snapshots that are assembled side by side, and the most bytes that they then take.
const SIDE_BY_SIDE: (usize, usize) = (8, 1 << 28);

/// The problem at ξ, less the nominal one.
pub(super) struct Compressed {
    pub(super) terms: Vec<(Polynomial, Snapshot)>,
    /// The share that each polynomial has in the variance of the effect.
    pub(super) spectrum: Vec<(MultiIndex, f64)>,
    /// The error of the interpolation, relative to the effect.
    pub(super) error: f64,
    /// Whether any term has a part of the field that is not among the unknowns.
    pub(super) known_varies: bool,
}

impl Compressed {
    /// None if the terms have a closed form. `mean` and `factor` are those of the nominal problem.
    pub(super) fn if_needed(
        nominal: Nominal<'_>,
        (mean, factor): (&Term, &Factor),
        monitor: &Monitor<'_>,
    ) -> Result<Option<Self>> {
        let (statistics, families) =
            (&nominal.media.grid.problem.statistics, inputs::families(nominal.media.inputs));
        let points =
            if statistics.approach == Approach::Chaos { 4 * FEW_POINTS } else { FEW_POINTS };
        let tolerance = SHARE * statistics.tolerance.min(0.1 * statistics.tolerance.sqrt());
        let goal = (tolerance.max(1e-8), points + 4 * families.len());
        let compress = || {
            Self::new(
                nominal,
                (mean, factor),
                &families,
                goal,
                |xi| Snapshot::at(nominal, xi),
                monitor,
            )
        };
        nominal.needs_compression().then(compress).transpose()
    }

    /// How much a snapshot changes the field to first order, relative to the field.
    pub(super) fn effect(
        nominal: Nominal<'_>,
        (mean, factor): (&Term, &Factor),
        mut change: Snapshot,
    ) -> Result<f64> {
        let origin = Snapshot::new(nominal.media, nominal.form, mean.clone());
        change.add(-1.0, &origin);
        let effect = Influence::new(nominal.media.grid, (mean, factor), &origin)?.of(&change);
        Ok(effect.dot(&effect).sqrt())
    }

    /// Follows any problem of which `snapshot` gives the nominal one at 0, to a `tolerance` and with
    /// at most so many `points`.
    pub(super) fn new(
        nominal: Nominal<'_>,
        (mean, factor): (&Term, &Factor),
        families: &[Family],
        (tolerance, points): (f64, usize),
        snapshot: impl Fn(&[f64]) -> Result<Snapshot> + Sync,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (grid, origin) =
            (nominal.media.grid, Snapshot::new(nominal.media, nominal.form, mean.clone()));
        let influence = Influence::new(grid, (mean, factor), &origin)?;
        let mut directions = Directions::new(&origin, tolerance);
        let mut accuracy = Accuracy::new(tolerance, PART, PARTS);
        if mean.load.iter().any(|&it| it != Complex64::ZERO) {
            accuracy.largest = 1.0;
        }
        accuracy.points = points;
        let change = |xi: &Vec<f64>| {
            monitor.check()?;
            let mut change = snapshot(xi)?;
            change.add(-1.0, &origin);
            Ok(Change::new(influence.of(&change), change))
        };
        let together = (SIDE_BY_SIDE.1 / origin.bytes().max(1)).clamp(1, SIDE_BY_SIDE.0);
        let found = interpolate(families, accuracy, |points| {
            let mut values = Vec::new();
            for points in points.chunks(together) {
                let bytes = 2 * origin.bytes() * (directions.len() + points.len());
                let place = &grid.problem.geometry.place;
                limits::require(place, "following the random parameters", bytes as u64)?;
                for change in points.par_iter().map(change).collect::<Vec<Result<_>>>() {
                    values.push(directions.expand(change?));
                }
            }
            Ok::<_, stochelm_formats::Error>(values)
        })?;

        let first = PART * PARTS;
        let theta = |t: usize| {
            let all = found
                .terms
                .iter()
                .filter_map(|(alpha, values)| Some((alpha.clone(), *values.get(first + t)?)));
            let all: Vec<_> = all.collect();
            let least = 1e-12 * all.iter().fold(0.0, |most, it| it.1.abs().max(most));
            Polynomial(all.into_iter().filter(|it| it.1.abs() > least).collect())
        };
        let terms: Vec<_> = directions
            .into_snapshots()
            .enumerate()
            .map(|(t, snapshot)| (theta(t), snapshot))
            .filter(|it| !it.0.0.is_empty())
            .collect();
        let variance = |values: &Vec<f64>| values.iter().take(PART).map(|x| x * x).sum::<f64>();
        let whole: f64 = found.terms.iter().skip(1).map(|term| variance(&term.1)).sum();
        let varying = found.terms.iter().skip(1).filter(|_| whole > 1e-20);
        let spectrum =
            varying.map(|(alpha, values)| (alpha.clone(), variance(values) / whole)).collect();
        tracing::info!(
            "{} samples of the parameters give {} terms",
            found.terms.len(),
            terms.len()
        );
        let known_varies = terms.iter().flat_map(|it| &it.1.known).any(|&u| u != Complex64::ZERO);
        Ok(Self { terms, spectrum, error: found.error, known_varies })
    }

    /// Whether samples that are assembled one by one would do better, at this tolerance on the variance.
    pub(super) fn is_poor(&self, tolerance: f64) -> bool {
        self.error > SHARE * tolerance.sqrt()
    }

    /// Counts the error of these terms into that of a run on them.
    pub(super) fn charge(&self, media: &Media<'_>, run: &mut Run) {
        let error = (2.0 * self.error).min(1.0);
        run.variance_error = run.variance_error.max(error);
        if error > media.grid.problem.statistics.tolerance {
            let message = format!(
                "at {} polynomials follow the problem's dependence on its parameters so roughly that the \
                 variance may be {} off; avoid jumps, kinks and tight bounds in the parameters, or narrow them",
                media.label(),
                percent(error)
            );
            run.warnings.push(Warning::new("compression", message));
        }
    }

    /// The share of the first-order variance that lies outside a basis.
    pub(super) fn tail(&self, basis: &Basis) -> f64 {
        self.spectrum.iter().filter(|it| basis.number_of(&it.0).is_none()).map(|it| it.1).sum()
    }

    /// Each term's part of the known field as a column, if any has one.
    pub(super) fn known(&self) -> Option<Array2<Complex64>> {
        self.known_varies.then(|| self.columns(self.terms[0].1.known.len(), |it| &it.known))
    }

    /// Each term's displacement likewise, if the mesh moves.
    pub(super) fn moves(&self, grid: &Grid) -> Option<Array2<Complex64>> {
        let rows = grid.mesh().nodes().len() * grid.mesh().dimension();
        grid.problem.moves().then(|| self.columns(rows, |it| &it.nodes))
    }

    /// Frees the matrices, once an operator holds them.
    pub(super) fn without_matrices(mut self) -> Self {
        self.terms.iter_mut().for_each(|term| term.1.entries = Array1::zeros(0));
        self
    }

    fn columns(
        &self,
        rows: usize,
        part: impl Fn(&Snapshot) -> &Array1<Complex64>,
    ) -> Array2<Complex64> {
        Array2::from_shape_fn((rows, self.terms.len()), |(row, t)| part(&self.terms[t].1)[row])
    }
}
