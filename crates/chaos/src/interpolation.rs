//! The chaos expansion of a function that can only be evaluated, from few evaluations.
//!
//! The function is interpolated on a downward-closed set of multi-indices, with one weighted Leja
//! point for each (Narayan and Jakeman, SIAM J. Sci. Comput. 36, 2014). In Newton's form a new point
//! adds one term, its *surplus*, and changes no other. The set grows where the surpluses are large,
//! until the interpolant is right at random points that took no part in it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use crate::basis::Basis;
use crate::error::Error;
use crate::family::Family;
use crate::multi_index::MultiIndex;

/// The highest degree in one variable.
const MOST_DEGREE: usize = 16;
/// The random points at which the interpolant is checked.
const CHECKS: usize = 6;

/// How closely a function is interpolated, and with how much work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Accuracy {
    /// On the root mean square of each group's error, relative to that of its variation.
    pub tolerance: f64,
    /// The values are judged in groups of this length, as a complex number is in a group of two.
    pub group: usize,
    /// How many groups are judged. Values after them are only carried along.
    pub groups: usize,
    /// A variation counts as at most this, which makes the tolerance an absolute one.
    pub largest: f64,
    /// The highest total degree.
    pub degree: usize,
    /// The most evaluations.
    pub points: usize,
}

impl Accuracy {
    /// That for so many `groups` of values, with no bound on the degree and at most 2,000 points.
    pub fn new(tolerance: f64, group: usize, groups: usize) -> Self {
        Self { tolerance, group, groups, largest: f64::INFINITY, degree: usize::MAX, points: 2000 }
    }
}

/// A vector of polynomials that stands for a function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interpolant {
    /// The coefficients of each ψ_α. Where a vector is shorter than another, the rest is zero.
    pub terms: Vec<(MultiIndex, Vec<f64>)>,
    /// The error at the random points, in the measure of [`Accuracy::tolerance`].
    pub error: f64,
}

/// Interpolates a function of variables of these families. It is given several points at a time, and
/// returns a vector for each. The vectors may grow from point to point.
///
/// ```
/// use stochelm_chaos::{Accuracy, Error, Family, interpolate};
///
/// let lognormal = |points: &[Vec<f64>]| {
///     Ok::<_, Error>(points.iter().map(|xi| vec![(0.3 * xi[0]).exp()]).collect())
/// };
/// let found = interpolate(&[Family::Hermite], Accuracy::new(1e-6, 1, 1), lognormal)?;
/// assert!((found.terms[0].1[0] - 0.045_f64.exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// The function's first.
pub fn interpolate<E>(
    families: &[Family],
    accuracy: Accuracy,
    mut function: impl FnMut(&[Vec<f64>]) -> Result<Vec<Vec<f64>>, E>,
) -> Result<Interpolant, E> {
    static LINES: LazyLock<[Line; 2]> =
        LazyLock::new(|| [Family::Legendre, Family::Hermite].map(Line::new));
    let lines =
        families.iter().map(|&family| &LINES[usize::from(family == Family::Hermite)]).collect();
    let mut newton = Newton { lines, accuracy, surpluses: BTreeMap::new() };
    let mut waiting = vec![vec![0; families.len()]];
    waiting.extend(newton.successors(&waiting[0]));
    let checks = Basis::new(families, 0).map(|basis| basis.sample(CHECKS, 1));
    let checks = checks.unwrap_or_else(|_: Error| unreachable!("degree 0 has one term"));
    let checks: Vec<_> = checks.outer_iter().map(|xi| xi.to_vec()).collect();
    let checks: Vec<_> = checks.iter().zip(function(&checks)?).collect();

    let mut threshold = accuracy.tolerance;
    loop {
        let point = |alpha: &Vec<usize>| {
            alpha.iter().zip(&newton.lines).map(|(&d, line)| line.points[d]).collect()
        };
        let points: Vec<Vec<f64>> = waiting.iter().map(point).collect();
        let values = function(&points)?;
        for ((alpha, point), values) in waiting.into_iter().zip(points).zip(values) {
            let misfit = newton.misfit(&point, values);
            let scale = newton.polynomial(&alpha, &point).recip();
            newton.surpluses.insert(alpha, misfit.into_iter().map(|value| value * scale).collect());
        }
        let scales = newton.scales();
        let squares = checks
            .iter()
            .map(|(xi, values)| newton.size(&newton.misfit(xi, values.clone()), &scales).powi(2));
        let error = (squares.sum::<f64>() / CHECKS as f64).sqrt();
        let is_met = error <= accuracy.tolerance;
        waiting = newton.wanted(threshold, &scales, !is_met);
        while waiting.is_empty() && !is_met && threshold >= 0.0 {
            threshold = if threshold > 1e-3 * accuracy.tolerance { 0.1 * threshold } else { -1.0 };
            waiting = newton.wanted(threshold, &scales, true);
        }
        waiting.truncate(accuracy.points.saturating_sub(newton.surpluses.len()));
        if waiting.is_empty() || (is_met && threshold < accuracy.tolerance) {
            return Ok(Interpolant { terms: newton.terms(), error });
        }
    }
}

/// The Leja points of a family, and Newton's polynomials on them, each of norm 1.
struct Line {
    family: Family,
    points: Vec<f64>,
    /// For each polynomial, its coefficient of each ψ_j.
    coefficients: Vec<Vec<f64>>,
}

impl Line {
    fn new(family: Family) -> Self {
        let reach = if family == Family::Hermite { 6.0 } else { 3f64.sqrt() };
        let product =
            |points: &[f64], x: f64| points.iter().map(|point| x - point).product::<f64>();
        let mut points = vec![0.0];
        while points.len() <= MOST_DEGREE {
            let merit = |x: &f64| {
                product(&points, *x).abs()
                    * if family == Family::Hermite { (-0.25 * x * x).exp() } else { 1.0 }
            };
            let candidates = (-600..=600).map(|step| reach * f64::from(step) / 600.0);
            points.push(candidates.max_by(|p, q| merit(p).total_cmp(&merit(q))).unwrap_or(reach));
        }
        let rule = family.gauss_rule(MOST_DEGREE + 1).expect("the degree is within the limit");
        let expand = |degree: usize| {
            let mut coefficients = vec![0.0; degree + 1];
            for (&x, weight) in rule.nodes().iter().zip(rule.weights()) {
                let value = weight * product(&points[..degree], x);
                coefficients
                    .iter_mut()
                    .zip(family.values(x))
                    .for_each(|(sum, psi)| *sum += value * psi);
            }
            let norm = coefficients.iter().map(|c| c * c).sum::<f64>().sqrt();
            coefficients.into_iter().map(|c| c / norm).collect()
        };
        Self { family, coefficients: (0..=MOST_DEGREE).map(expand).collect(), points }
    }

    fn value(&self, degree: usize, x: f64) -> f64 {
        if self.points[..degree].contains(&x) {
            return 0.0;
        }
        self.coefficients[degree].iter().zip(self.family.values(x)).map(|(c, psi)| c * psi).sum()
    }
}

struct Newton<'a> {
    lines: Vec<&'a Line>,
    accuracy: Accuracy,
    surpluses: BTreeMap<Vec<usize>, Vec<f64>>,
}

impl Newton<'_> {
    fn polynomial(&self, alpha: &[usize], point: &[f64]) -> f64 {
        let factors =
            alpha.iter().zip(&self.lines).zip(point).filter(|((degree, _), _)| **degree > 0);
        factors.map(|((&degree, line), &x)| line.value(degree, x)).product()
    }

    /// The function's `values` at a point, less the interpolant's.
    fn misfit(&self, point: &[f64], mut values: Vec<f64>) -> Vec<f64> {
        self.surpluses
            .iter()
            .for_each(|(alpha, surplus)| add(&mut values, -self.polynomial(alpha, point), surplus));
        values
    }

    fn squares(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        let groups = values.chunks(self.accuracy.group.max(1)).take(self.accuracy.groups);
        groups.map(|group| group.iter().map(|value| value * value).sum())
    }

    /// The variation of each group. One that barely varies is held to a thousandth of the largest,
    /// and none to less than rounding allows.
    fn scales(&self) -> Vec<f64> {
        let (mut variances, mut constant) = (Vec::new(), 0.0);
        for (alpha, surplus) in &self.surpluses {
            match alpha.iter().sum() {
                0 => constant = self.squares(surplus).fold(0.0, f64::max),
                _ => add(&mut variances, 1.0, &self.squares(surplus).collect::<Vec<_>>()),
            }
        }
        let least = (1e-6 * variances.iter().copied().fold(0.0, f64::max))
            .max(1e-16 * constant)
            .max(f64::MIN_POSITIVE);
        variances
            .into_iter()
            .map(|variance| variance.max(least).sqrt().min(self.accuracy.largest))
            .collect()
    }

    fn size(&self, values: &[f64], scales: &[f64]) -> f64 {
        self.squares(values)
            .zip(scales)
            .map(|(square, scale)| square.sqrt() / scale)
            .fold(0.0, f64::max)
    }

    /// The indices one step above α whose other predecessors are all there.
    fn successors(&self, alpha: &[usize]) -> Vec<Vec<usize>> {
        let shifted = |alpha: &[usize], m: usize, degree: usize| {
            [&alpha[..m], &[degree], &alpha[m + 1..]].concat()
        };
        let is_new = |next: &Vec<usize>| {
            let mut below =
                (0..next.len()).filter(|&m| next[m] > 0).map(|m| shifted(next, m, next[m] - 1));
            !self.surpluses.contains_key(next)
                && below.all(|it| it == alpha || self.surpluses.contains_key(&it))
        };
        let is_low = |&m: &usize| {
            alpha[m] < MOST_DEGREE && alpha.iter().sum::<usize>() < self.accuracy.degree
        };
        (0..alpha.len())
            .filter(is_low)
            .map(|m| shifted(alpha, m, alpha[m] + 1))
            .filter(is_new)
            .collect()
    }

    /// The indices whose surplus may exceed the threshold; those in several variables only if `mixed`.
    fn wanted(&self, threshold: f64, scales: &[f64], mixed: bool) -> Vec<Vec<usize>> {
        let size =
            |alpha: &[usize]| self.surpluses.get(alpha).map_or(0.0, |it| self.size(it, scales));
        let pure = |m: usize, degree: usize| {
            (0..self.lines.len()).map(|i| if i == m { degree } else { 0 }).collect::<Vec<_>>()
        };
        let mut wanted = BTreeSet::new();
        for (alpha, own) in self.surpluses.keys().map(|alpha| (alpha, size(alpha))) {
            for next in self.successors(alpha) {
                let m = (0..next.len()).find(|&m| next[m] != alpha[m]).unwrap_or_default();
                let likely = match next == pure(m, next[m]) {
                    // An odd or even function has no surplus at every other degree.
                    true if alpha[m] > 1 => own.max(size(&pure(m, alpha[m] - 1))),
                    true => own,
                    false if mixed => own * size(&pure(m, 1)).min(1.0),
                    false => continue,
                };
                if likely > threshold {
                    wanted.insert(next);
                }
            }
        }
        wanted.into_iter().collect()
    }

    /// The interpolant in the orthonormal polynomials, with the constant first.
    fn terms(&self) -> Vec<(MultiIndex, Vec<f64>)> {
        let term = |beta: &Vec<usize>| {
            let mut sum = Vec::new();
            for (alpha, surplus) in self
                .surpluses
                .iter()
                .filter(|(alpha, _)| alpha.iter().zip(beta).all(|(a, b)| a >= b))
            {
                let factors = alpha
                    .iter()
                    .zip(beta)
                    .zip(&self.lines)
                    .map(|((&a, &b), line)| line.coefficients[a][b]);
                add(&mut sum, factors.product(), surplus);
            }
            (MultiIndex::new(beta), sum)
        };
        self.surpluses.keys().map(term).collect()
    }
}

/// x += t y, where x grows to the length of y.
fn add(x: &mut Vec<f64>, t: f64, y: &[f64]) {
    if t != 0.0 {
        x.resize(x.len().max(y.len()), 0.0);
        x.iter_mut().zip(y).for_each(|(x, y)| *x += t * y);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scalar(families: &[Family], tolerance: f64, function: fn(&[f64]) -> f64) -> Interpolant {
        let each = |points: &[Vec<f64>]| Ok(points.iter().map(|xi| vec![function(xi)]).collect());
        interpolate::<Error>(families, Accuracy::new(tolerance, 1, 1), each).unwrap()
    }

    fn coefficient(found: &Interpolant, alpha: &[usize]) -> f64 {
        found
            .terms
            .iter()
            .find(|term| term.0 == MultiIndex::new(alpha))
            .map_or(0.0, |term| term.1[0])
    }

    #[test]
    fn a_lognormal_product_has_its_hermite_coefficients() {
        let found = scalar(&[Family::Hermite; 2], 1e-6, |xi| (0.4 * xi[0] + 0.1 * xi[1]).exp());
        let mean = 0.085_f64.exp();
        for (alpha, exact) in [([0, 0], 1.0), ([1, 1], 0.04), ([3, 0], 0.064 / 6f64.sqrt())] {
            assert!((coefficient(&found, &alpha) - mean * exact).abs() < 2e-6);
        }
    }

    #[test]
    fn a_linear_function_of_many_variables_takes_few_points() {
        let found = scalar(&[Family::Legendre; 30], 1e-6, |xi| xi.iter().sum());
        assert!(found.terms.len() <= 91 && (coefficient(&found, &[0, 1]) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn a_product_that_vanishes_on_the_axes_is_found() {
        let found = scalar(&[Family::Legendre, Family::Hermite], 1e-6, |xi| 1.0 + xi[0] * xi[1]);
        assert!((coefficient(&found, &[1, 1]) - 1.0).abs() < 1e-12 && found.error < 1e-6);
    }

    #[test]
    fn a_jump_leaves_an_error_that_says_so() {
        assert!(scalar(&[Family::Legendre], 1e-3, |xi| f64::from(xi[0] > 0.3)).error > 0.01);
    }
}
