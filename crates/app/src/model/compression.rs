//! Any dependence on the random variables, as a short sum Σ θₜ(ξ) (Kₜ, fₜ).
//!
//! The whole problem is assembled at the points of a sparse interpolation. Gram–Schmidt finds the few
//! directions in which these snapshots differ from the nominal problem, and their coefficients are
//! interpolated. Both steps are judged by a snapshot's *effect*, which is the change that it makes
//! in the field to first order, since the size of a matrix entry says little about that.

use ndarray::{Array1, Array2, Axis, Zip, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::{Accuracy, Basis, Family, MultiIndex, interpolate};
use stochelm_fem::{Term, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::grid::Grid;
use super::influence::{Influence, PART, PARTS};
use super::media::Media;
use super::polynomial::Polynomial;
use super::realisation::{self, Nominal};
use super::run::Run;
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
/// The entries that one task takes.
const CHUNK: usize = 1 << 15;

/// All that varies, at one ξ or as one direction.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) entries: Array1<Complex64>,
    pub(super) load: Array1<Complex64>,
    /// The part of the total field that is not among the unknowns, at each node.
    pub(super) known: Array1<Complex64>,
    /// The coordinates of the nodes, end to end, if they move.
    pub(super) nodes: Array1<Complex64>,
}

impl Snapshot {
    fn new(media: &Media<'_>, form: &WeakForm<'_>, term: Term) -> Self {
        let nodes = media.grid.mesh().nodes();
        let coordinates = nodes.iter().flat_map(|node| &node[..media.grid.mesh().dimension()]);
        Self {
            entries: term.matrix.into_raw_storage().2.into(),
            load: term.load,
            known: nodes
                .iter()
                .zip(form.fixed_values())
                .map(|(&at, u)| u + form.incident(at))
                .collect(),
            nodes: coordinates.filter(|_| media.grid.problem.moves()).map(|&x| x.into()).collect(),
        }
    }

    /// That of the problem at ξ.
    pub(super) fn at(nominal: Nominal<'_>, xi: &[f64]) -> Result<Self> {
        nominal
            .at(xi, |media, form| Ok(Self::new(media, form, realisation::sample(media, form, xi)?)))
    }

    fn parts(&self) -> [&Array1<Complex64>; 4] {
        [&self.entries, &self.load, &self.known, &self.nodes]
    }

    fn parts_mut(&mut self) -> [&mut Array1<Complex64>; 4] {
        [&mut self.entries, &mut self.load, &mut self.known, &mut self.nodes]
    }

    fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.parts_mut().into_iter().zip(other.parts()) {
            Zip::from(own).and(other).par_for_each(|x, y| *x += factor * y);
        }
    }

    /// The real inner product of each part. Real coefficients keep the θₜ and the Gₜ real.
    fn products(&self, other: &Self) -> [f64; 4] {
        let product = |p: &Array1<Complex64>, q: &Array1<Complex64>| {
            let [p, q] = [p, q].map(|it| it.axis_chunks_iter(Axis(0), CHUNK).into_par_iter());
            let chunk = |(p, q)| {
                Zip::from(p).and(q).fold(Complex64::ZERO, |sum, x: &Complex64, y: &Complex64| {
                    sum + Complex64::new(x.re * y.re, x.im * y.im)
                })
            };
            // The sum is taken in order, so that it does not depend on the threads.
            p.zip(q).map(chunk).collect::<Vec<_>>().iter().map(|sum| sum.re + sum.im).sum()
        };
        [0, 1, 2, 3].map(|part| product(self.parts()[part], other.parts()[part]))
    }
}

/// The problem at ξ, less the nominal one.
pub(super) struct Compressed {
    pub(super) terms: Vec<(Polynomial, Snapshot)>,
    /// The share that each polynomial has in the variance of the effect.
    pub(super) spectrum: Vec<(MultiIndex, f64)>,
    /// The error of the interpolation, relative to the effect.
    pub(super) error: f64,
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
        snapshot: impl Fn(&[f64]) -> Result<Snapshot>,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (grid, origin) =
            (nominal.media.grid, Snapshot::new(nominal.media, nominal.form, mean.clone()));
        let influence = Influence::new(grid, (mean, factor), &origin)?;
        let mut directions = Directions {
            all: Vec::new(),
            weights: origin.products(&origin),
            largest: [0.0; PARTS],
            tolerance,
        };
        let mut accuracy = Accuracy::new(tolerance, PART, PARTS);
        if mean.load.iter().any(|&it| it != Complex64::ZERO) {
            accuracy.largest = 1.0;
        }
        accuracy.points = points;
        let found = interpolate(families, accuracy, |xi| {
            monitor.check()?;
            let mut change = snapshot(xi)?;
            change.add(-1.0, &origin);
            let bytes = 16
                * change.parts().iter().map(|part| part.len()).sum::<usize>()
                * (directions.all.len() + 1);
            limits::require(
                &grid.problem.geometry.place,
                "following the random parameters",
                2 * bytes as u64,
            )?;
            let effect = influence.of(&change);
            let coefficients = directions.expand(change, effect.clone());
            Ok::<_, stochelm_formats::Error>([effect.to_vec(), coefficients].concat())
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
            .all
            .into_iter()
            .enumerate()
            .map(|(t, it)| (theta(t), it.0))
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
        Ok(Self { terms, spectrum, error: found.error })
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

    /// Each term's part of the field that is not among the unknowns, as columns, if any has one.
    pub(super) fn known(&self) -> Option<Array2<Complex64>> {
        let rows = self.terms.first()?.1.known.len();
        Some(self.columns(rows, |it| &it.known))
            .filter(|all| all.iter().any(|&it| it != Complex64::ZERO))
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

/// Orthonormal snapshots, each with its effect.
struct Directions {
    all: Vec<(Snapshot, Array1<f64>)>,
    /// The squared size of each part of a snapshot, which is its unit.
    weights: [f64; 4],
    /// The largest size of each part of an effect so far.
    largest: [f64; PARTS],
    tolerance: f64,
}

impl Directions {
    /// The coefficients of a change. What is left of it becomes a new direction if it matters.
    fn expand(&mut self, mut change: Snapshot, mut effect: Array1<f64>) -> Vec<f64> {
        let sizes = |effect: &Array1<f64>| {
            [0, 1, 2, 3].map(|part| {
                let part = effect.slice(s![PART * part..PART * (part + 1)]);
                part.dot(&part).sqrt()
            })
        };
        self.largest
            .iter_mut()
            .zip(sizes(&effect))
            .for_each(|(most, size)| *most = size.max(*most));
        // A part that is nominally zero takes its unit from its first change.
        if self
            .weights
            .iter()
            .zip(change.parts())
            .any(|(&unit, part)| unit == 0.0 && part.iter().any(|&x| x != Complex64::ZERO))
        {
            let units = self.weights.iter_mut().zip(change.products(&change));
            units.filter(|it| *it.0 == 0.0).for_each(|(unit, own)| *unit = own);
        }
        let product = |p: &Snapshot, q: &Snapshot| {
            let parts = p.products(q).into_iter().zip(self.weights);
            parts.filter(|it| it.1 > 0.0).map(|(product, unit)| product / unit).sum::<f64>()
        };
        let mut coefficients: Vec<_> = self.all.iter().map(|it| product(&it.0, &change)).collect();
        self.all.iter().zip(&coefficients).for_each(|(it, share)| effect.scaled_add(-share, &it.1));
        let floor = 1e-3 * self.largest.into_iter().fold(0.0, f64::max);
        let matters =
            |(left, most): (f64, f64)| left > 0.1 * self.tolerance * most.max(floor).min(1.0);
        if !sizes(&effect).into_iter().zip(self.largest).any(matters) {
            return coefficients;
        }
        self.all.iter().zip(&coefficients).for_each(|(it, share)| change.add(-share, &it.0));
        for ((direction, its_effect), coefficient) in self.all.iter().zip(&mut coefficients) {
            let share = product(direction, &change);
            change.add(-share, direction);
            effect.scaled_add(-share, its_effect);
            *coefficient += share;
        }
        let size = product(&change, &change).sqrt();
        if size > 1e-13 {
            change.parts_mut().into_iter().for_each(|part| part.mapv_inplace(|x| x / size));
            self.all.push((change, effect / size));
            coefficients.push(size);
        }
        coefficients
    }
}
