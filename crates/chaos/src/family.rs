//! Orthonormal polynomials of one variable.
//!
//! Both distributions are symmetric, so the three-term recurrence has no diagonal:
//!
//! ξ ψ_d = b_{d+1} ψ_{d+1} + b_d ψ_{d−1}.
//!
//! Run on the orthonormal polynomials themselves it is stable and involves no factorials.

use ndarray::{Array2, ArrayView1, Axis, Zip};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::{Error, MAX_DEGREE};

const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// The distribution of a variable of mean 0 and variance 1, named after its polynomials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Uniform on [−√3, √3].
    Legendre,
    /// Standard normal.
    Hermite,
}

/// Nodes and weights with E f(ξ) ≈ Σ w_i f(ξ_i), exact below degree 2n for n points.
#[derive(Clone, Debug, PartialEq)]
pub struct GaussRule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl GaussRule {
    /// The nodes, ascending and exactly symmetric about zero.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

impl Family {
    /// The Gauss rule with this many points.
    ///
    /// The nodes are the eigenvalues of the recurrence's matrix. The weights are 1 / Σ_d ψ_d²,
    /// which unlike those from eigenvectors keep their relative accuracy far out in the tails.
    pub fn gauss_rule(self, points: usize) -> Result<GaussRule, Error> {
        if !(1..=MAX_DEGREE + 1).contains(&points) {
            return Err(Error::GaussPoints { points });
        }
        let roots = self.roots(points);
        let nodes: Vec<f64> =
            roots.iter().zip(roots.iter().rev()).map(|(x, mirror)| (x - mirror) / 2.0).collect();
        let weight = |&x| 1.0 / self.values(x).take(points).map(|psi| psi * psi).sum::<f64>();
        let weights = nodes.iter().map(weight).collect();
        Ok(GaussRule { nodes, weights })
    }

    /// The eigenvalues of the recurrence's matrix of this size, in ascending order, by bisection.
    fn roots(self, size: usize) -> Vec<f64> {
        let squares = Vec::from_iter((1..size).map(|degree| self.recurrence(degree).powi(2)));
        // As many eigenvalues lie below x as the matrix less x has negative pivots.
        let below = |x: f64| {
            let pivots = squares.iter().scan(-x, |pivot, square| {
                *pivot = -x - square / *pivot;
                Some(*pivot)
            });
            pivots.chain([-x]).filter(|it| it.is_sign_negative()).count()
        };
        let reach = 2.0 * self.recurrence(size).max(1.0);
        let root = |number: usize| {
            let halve = |[low, high]: [f64; 2], _| {
                let middle = 0.5 * (low + high);
                if below(middle) > number { [low, middle] } else { [middle, high] }
            };
            (0..64).fold([-reach, reach], halve)[1]
        };
        (0..size).map(root).collect()
    }

    /// ψ_d at some points, in a row for each d up to `degree`.
    pub(crate) fn table(self, xi: ArrayView1<'_, f64>, degree: usize) -> Array2<f64> {
        let mut table = Array2::ones((degree + 1, xi.len()));
        for d in 1..=degree {
            let (below, above) =
                (if d > 1 { self.recurrence(d - 1) } else { 0.0 }, self.recurrence(d));
            let (done, mut rest) = table.view_mut().split_at(Axis(0), d);
            let rows = Zip::from(rest.row_mut(0))
                .and(xi)
                .and(done.row(d - 1))
                .and(done.row(d.saturating_sub(2)));
            rows.for_each(|next, xi, last, before| *next = (xi * last - below * before) / above);
        }
        table
    }

    /// b_d = E[ξ ψ_{d−1} ψ_d] for d ≥ 1.
    fn recurrence(self, degree: usize) -> f64 {
        let d = degree as f64;
        match self {
            Self::Legendre => (3.0 * d * d / (4.0 * d * d - 1.0)).sqrt(),
            Self::Hermite => d.sqrt(),
        }
    }

    /// ψ₀(ξ), ψ₁(ξ), … without end.
    pub(crate) fn values(self, xi: f64) -> impl Iterator<Item = f64> {
        (1..).scan((0.0, 1.0), move |(below, current), degree| {
            let (value, b) = (*current, self.recurrence(degree));
            (*below, *current) = (b * value, (xi * value - *below) / b);
            Some(value)
        })
    }

    /// E[ψ_{μ+ν} ψ_{μ+ρ} ψ_{ν+ρ}], bit for bit symmetric in μ and ν.
    ///
    /// Every triple product that is not zero has this form. Legendre's is Adams's formula.
    pub(crate) fn triple_product(self, mu: usize, nu: usize, rho: usize) -> f64 {
        let (mu, nu) = (mu.min(nu), mu.max(nu));
        if mu + nu == 1 {
            return self.recurrence(rho + 1);
        }
        match self {
            Self::Hermite => (binomial(mu, nu) * binomial(mu, rho) * binomial(nu, rho)).sqrt(),
            Self::Legendre => {
                let odd = |n: usize| (2 * n + 1) as f64;
                let wallis = |n| (1..=n).map(|k| 1.0 - 0.5 / k as f64).product::<f64>();
                let sum = mu + nu + rho;
                let norms = (odd(mu + nu) * odd(mu + rho) * odd(nu + rho)).sqrt();
                norms * wallis(mu) * wallis(nu) * wallis(rho) / (wallis(sum) * odd(sum))
            }
        }
    }

    pub(crate) fn sample(self, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Legendre => rng.random_range(-SQRT_3..SQRT_3),
            Self::Hermite => rng.sample(StandardNormal),
        }
    }
}

/// (a + b)! / (a! b!)
fn binomial(a: usize, b: usize) -> f64 {
    (1..=a).fold(1.0, |value, k| value * (b + k) as f64 / k as f64)
}
