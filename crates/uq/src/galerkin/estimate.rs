//! The error that the degree leaves in the variance.
//!
//! Let v_d be the variance that the terms of degree d hold. For u = 1/(z − ξ), the response near a
//! resonance, v_d falls by a constant ratio q, and the Galerkin variance at degree Q is wrong by
//! (2Q + 1) v_{Q+1}: the missing terms, and their echo in each lower degree. So
//!
//! ```text
//! error ≈ (2Q + 1) · tail,   tail = Σ_{d > Q} v_d ≈ v_Q q / (1 − q).
//! ```
//!
//! That costs next to nothing, and errs on the safe side. For a travelling wave the echoes cancel,
//! and it can be a hundred times too large. So where it would cause a warning or another degree, a
//! small [model](neighbours) is solved at the neighbouring degrees to see the change directly.
//!
//! A basis that is no whole degree has no such decay. Its tail comes from its [`Margin`].
//!
//! A lognormal factor can hide its error from the decay, and has a floor of its own.
//!
//! The field as a whole is judged at a thousand of its rows, and each output on its own.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, concatenate, s};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_chaos::{Basis, Expansion, Family, term_count};
use stochelm_krylov::{Factor, Report};
use stochelm_lowrank::{LowRank, product};

use super::margin::Margin;
use super::monitored::{Monitored, largest};
use super::{Galerkin, Run, levels, neighbours};
use crate::Result;
use crate::tally::QUIET_OUTPUT;

/// The ratio q is taken as at most this, where it is not below 1 at all.
const SLOWEST_DECAY: f64 = 0.9;
/// The relative error of a direct solve, for all but the worst conditioned meshes.
const ROUNDING: f64 = 1e-11;
/// A lognormal factor with an exponent of variance σ² spans so many decades that no degree brings the
/// error below about this times exp(2σ²). It is a fit to u = exp(−g), for σ from 0.5 to 2.3.
///
/// To fit it again, solve a rod with a unit source and one lognormal `shape` = σ on a, at the default
/// solver tolerance. For each σ, divide the least error of the variance over all degrees by
/// exp(2σ²) − 1, and take the largest quotient. The layered ducts of the tests must stay out of the fit.
const LOGNORMAL_FLOOR: f64 = 1e-6;

/// The relative figures are the largest over the field as a whole and each output.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    /// The relative error of the variance.
    pub(super) variance: f64,
    /// The share of the variance that lies above the degree.
    pub(super) tail: f64,
    /// The variance of that tail at an output, over the variance of the output's modulus.
    pub(super) level: f64,
    /// The field's ratio q.
    pub(super) decay: f64,
    /// The absolute variance that the solver's error could account for.
    pub(super) noise: f64,
}

impl Estimate {
    /// The variance can be right by cancellation while realisations are not. They are held to the
    /// root of half the tolerance, which is 7 % of the spread by default.
    pub(super) fn suffices(&self, tolerance: f64) -> bool {
        self.variance <= tolerance && self.tail <= tolerance / 2.0
    }
}

/// What stands for the decay in a basis that is no whole degree.
pub(super) struct Growth<'a> {
    pub(super) margin: &'a Margin,
    /// The basis before this one, and its margin.
    pub(super) before: (&'a Basis, &'a Margin),
}

pub(super) fn of(
    run: &Run<'_>,
    monitored: &Monitored,
    system: &Galerkin,
    (unknowns, report): (&LowRank, &Report),
    growth: Option<Growth<'_>>,
) -> Result<Estimate> {
    let (factor, degree) = (run.factor, system.basis.degree());
    let left = monitored.observe(unknowns.left());
    let expansion = Expansion::new(&system.basis, left.view(), unknowns.right())?;
    let mut spectra = monitored.pool(expansion.variance_by_degree().view());
    let means = monitored.pool(expansion.mean().mapv(|z| z.norm_sqr()).insert_axis(Axis(1)).view());
    let noise =
        (3.0 * report.residual).max(ROUNDING).powi(2) * (means[[0, 0]] + spectra.row(0).sum());
    let variances = spectra.sum_axis(Axis(1));
    if degree == 0 || !report.converged() || variances[0] <= noise {
        let unknown = f64::from(degree == 0 && system.basis.variable_count() > 0);
        return Ok(Estimate { variance: unknown, tail: unknown, level: 0.0, decay: 0.0, noise });
    }
    if degree == 1 {
        let second = second_degree(system, factor, unknowns, monitored)?;
        spectra = concatenate![Axis(1), spectra, second.insert_axis(Axis(1))];
    }
    // What the solver's error could account for says nothing of the decay.
    spectra.mapv_inplace(|variance| (variance - noise).max(0.0));

    let ratios = match &growth {
        Some(Growth { margin, before }) => (&margin.sums / &before.1.sums).mapv(bounded),
        None => spectra.map_axis(Axis(1), ratio),
    };
    let decay = ratios[0];
    let decays = ratios.mapv(|own| own.clamp(decay, 10.0 * decay));
    let scales = variances.mapv(|variance| variance.max(QUIET_OUTPUT * variances[0]));
    let tails = match &growth {
        Some(growth) => &growth.margin.sums / (1.0 - &decays),
        None => Zip::from(spectra.rows()).and(&decays).map_collect(|v, &q| tail(v, degree, q)),
    };
    let tail = largest(&tails / &scales);
    let outputs =
        Expansion::new(&system.basis, left.slice(s![monitored.spread.., ..]), unknowns.right())?;
    let quiet = QUIET_OUTPUT * (means[[0, 0]] + variances[0]);
    let level =
        levels::tail(&system.basis, &outputs, &monitored.offsets(), tails.slice(s![1..]), quiet)?;
    let exponent_variance = run.terms.exponent_variance();
    let (lognormal, lognormal_decay) = lognormal_error(exponent_variance, degree);
    let mut variance = lognormal.max((2 * degree + 1) as f64 * tail);
    let in_doubt = degree > 1 && variance > run.goal.tolerance;
    if in_doubt && decay.max(lognormal_decay) < neighbours::SLOWEST_DECAY {
        let decays = decays.mapv(|q| q.max(lognormal_decay));
        let observed = LowRank::new(left, unknowns.right().to_owned())?;
        let (basis, families) = (&system.basis, system.basis.families());
        let is_small =
            |terms: usize| terms.saturating_mul(system.polynomials.len()) <= neighbours::MAX_SIZE;
        let around = match growth {
            Some(Growth { margin, before }) => {
                let above = Basis::holding(families, basis.terms().chain(margin.leading(1e-3, 0)))?;
                is_small(above.term_count()).then(|| [before.0.clone(), above])
            }
            None if term_count(families.len(), degree + 1).is_some_and(is_small) => {
                Some([Basis::new(families, degree - 1)?, Basis::new(families, degree + 1)?])
            }
            None => None,
        };
        if let Some([below, above]) = &around {
            let around = neighbours::variances(
                system,
                (unknowns, &observed),
                [below, basis, above],
                monitored,
            )?;
            variance =
                around.and_then(|n| n.error(monitored, &scales, &decays)).unwrap_or(variance);
        }
    }
    let variance = variance.max(LOGNORMAL_FLOOR * (2.0 * exponent_variance).min(50.0).exp_m1());
    Ok(Estimate { variance, tail, level, decay, noise })
}

/// The Galerkin error in the variance of exp(−g) for a normal g of variance σ², and its ratio q.
///
/// The equation weighs errors by exp(g), and so neglects the very samples where u is large. The
/// computed terms then fall quickly while the variance is far off: by about
/// 2 P(n > Q) / (1 − exp(−σ²)), where n has the Poisson distribution of mean 2σ².
fn lognormal_error(exponent_variance: f64, degree: usize) -> (f64, f64) {
    let mean = 2.0 * exponent_variance;
    let decay = mean / (degree + 2) as f64;
    if mean == 0.0 || decay >= 1.0 {
        return (decay, decay);
    }
    let next = (1..=degree + 1).fold((-mean).exp(), |chance, n| chance * mean / n as f64);
    (2.0 * next / (1.0 - decay) / -(-exponent_variance).exp_m1(), decay)
}

/// q, from v_0 = 0, v_1, …, v_Q with Q ≥ 2. Pairs of degrees even out a symmetry that favours the
/// odd or the even ones, and the beat of a resonance.
fn ratio(v: ArrayView1<'_, f64>) -> f64 {
    let top = v.len() - 1;
    let ratio = match top {
        2 => v[2] / v[1],
        3 => (v[3] / v[1]).sqrt(),
        _ => ((v[top] + v[top - 1]) / (v[top - 2] + v[top - 3])).sqrt(),
    };
    bounded(ratio)
}

fn bounded(ratio: f64) -> f64 {
    if ratio.is_nan() { 0.0 } else { ratio.min(SLOWEST_DECAY) }
}

/// Σ v_d above `degree`, if the last two of `v` go on falling by the ratio q.
fn tail(v: ArrayView1<'_, f64>, degree: usize, q: f64) -> f64 {
    let q = q.min(SLOWEST_DECAY);
    let next = v.get(degree + 1).copied().unwrap_or_else(|| q * v[degree].max(q * v[degree - 1]));
    next / (1.0 - q)
}

/// v_2 for a solution of degree 1, which shows no decay of its own.
///
/// The second-order term is −K₀⁻¹ K(ξ) u₁(ξ), where K(ξ) and u₁(ξ) are the first-order ones. Its
/// mean square over random signs ξ is v_2, but for the variance of the squares ξ_m², which is 0.8
/// for a uniform variable and 2 for a normal one.
fn second_degree(
    system: &Galerkin,
    factor: &Factor,
    unknowns: &LowRank,
    monitored: &Monitored,
) -> Result<Array1<f64>> {
    const SAMPLES: usize = 16;
    let variables = system.basis.variable_count();
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
    let sign = |_| Complex64::from(if generator.random() { 1.0 } else { -1.0 });
    let signs = Array2::from_shape_fn((variables, SAMPLES), sign);
    let weights = product(unknowns.right().slice(s![1.., ..]).t(), signs.view())?;
    let first = product(unknowns.left(), weights.view())?;
    let mut load = Array2::zeros(first.dim());
    for (term, theta) in system.polynomials.iter().enumerate() {
        let values = theta.slopes().map(|(variable, slope)| &signs.row(variable) * slope);
        if let Some(values) = values.reduce(|sum, value| sum + value) {
            load += &(system.operator.spatial_product(term, first.view())? * values);
        }
    }
    let second = monitored.observe(factor.solve(load.view())?.view()).mapv(|z| z.norm_sqr());
    let squares = if system.basis.families().contains(&Family::Hermite) { 2.0 } else { 1.0 };
    Ok(monitored.pool(second.view()).sum_axis(Axis(1)) * (squares / SAMPLES as f64))
}
