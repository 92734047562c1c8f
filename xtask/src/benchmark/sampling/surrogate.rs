//! How many samples an error takes, found on a converged expansion instead of on solves.
//!
//! The error of one run is itself random, so the count is that at which its root mean square over
//! several seeds reaches the goal.

use anyhow::Result;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use serde::Serialize;
use stochelm_chaos::{Basis, Expansion};
use stochelm_lowrank::LowRank;

use super::design::{Design, Sequence};
use super::moments::{Moments, field_error};

/// About how many evenly spread nodes stand for the field.
const NODES: usize = 300;
/// The surrogate is measured against its own variance, so it need only resemble the solution.
const TRUNCATION: f64 = 1e-3;
const FEWEST_SAMPLES: usize = 16;

pub(crate) struct Surrogate {
    basis: Basis,
    left: Array2<Complex64>,
    right: Array2<Complex64>,
    areas: Array1<f64>,
}

impl Surrogate {
    pub(crate) fn new(basis: &Basis, solution: &LowRank, areas: &Array1<f64>) -> Result<Self> {
        // Steps of the golden ratio fall in with no row length of the mesh.
        let golden = (5f64.sqrt() - 1.0) / 2.0;
        let node = |n: usize| ((n as f64 * golden).fract() * areas.len() as f64) as usize;
        let nodes: Vec<_> = (0..NODES).map(node).collect();
        let rows =
            LowRank::new(solution.left().select(Axis(0), &nodes), solution.right().to_owned());
        let (left, right) = rows?.truncated(TRUNCATION)?.into_factors();
        Ok(Self { basis: basis.clone(), left, right, areas: areas.select(Axis(0), &nodes) })
    }

    pub(crate) fn error_curve(&self, sequence: Sequence) -> Result<ErrorCurve> {
        // Monte Carlo's rate is known, so its effort goes into seeds.
        let (seeds, count) = match sequence {
            Sequence::Random => (32, 512_usize),
            Sequence::Sobol => (8, 8192),
        };
        let counts: Vec<usize> = (FEWEST_SAMPLES.ilog2()..=count.ilog2()).map(|k| 1 << k).collect();
        let expansion = Expansion::new(&self.basis, self.left.view(), self.right.view())?;
        let (exact, variables) = (expansion.variance(), self.basis.variable_count());
        let run = |seed| {
            let rule = Design::Samples { sequence, count, seed }.rule(variables)?;
            let points = Array2::from_shape_fn((count, variables), |(n, m)| rule[n].0[m]);
            let (mut moments, mut errors) = (Moments::new(NODES), Vec::new());
            for (used, u) in (1..).zip(expansion.evaluate(points.view())?.columns()) {
                moments.add(u, 1.0);
                if counts.contains(&used) {
                    errors.push(field_error(&moments.variance(), &exact, &self.areas));
                }
            }
            Ok(errors)
        };
        let mut runs: Vec<Vec<f64>> = (0..seeds).map(run).collect::<Result<_>>()?;
        let mean_square =
            |k: usize| runs.iter().map(|run| run[k].powi(2)).sum::<f64>() / f64::from(seeds);
        let errors = counts.iter().enumerate().map(|(k, &n)| (n, mean_square(k).sqrt())).collect();
        Ok(ErrorCurve { sequence, errors, seed_zero: runs.swap_remove(0) })
    }
}

/// The error at sample counts that double.
#[derive(Debug, Serialize)]
pub(crate) struct ErrorCurve {
    sequence: Sequence,
    /// Each count, with the root mean square over the seeds.
    errors: Vec<(usize, f64)>,
    seed_zero: Vec<f64>,
}

impl ErrorCurve {
    /// The error of one run, against which real solves can check the surrogate.
    pub(crate) fn with_seed_zero(&self, count: usize) -> Option<f64> {
        self.errors.iter().position(|&(n, _)| n == count).map(|k| self.seed_zero[k])
    }

    /// The count at which the curve, straight between its points on log axes, falls to `goal`.
    ///
    /// Beyond its end Monte Carlo goes on as n^−½, and Sobol's points at their last measured rate.
    pub(crate) fn samples_for(&self, goal: f64) -> usize {
        let rate = |from: usize, to: usize| {
            (self.errors[from].1 / self.errors[to].1).log2() / (to - from) as f64
        };
        let last = self.errors.len() - 1;
        let (from, rate) = match self.errors.iter().position(|&(_, error)| error <= goal) {
            Some(0) => return self.errors[0].0,
            Some(reached) => (reached - 1, rate(reached - 1, reached)),
            None if self.sequence == Sequence::Random => (last, 0.5),
            None => (last, rate(last.saturating_sub(3), last).max(0.5)),
        };
        let (count, error) = self.errors[from];
        (count as f64 * (error / goal).powf(rate.recip())).round() as usize
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use stochelm_chaos::Family;

    use super::*;

    #[test]
    fn monte_carlo_count_follows_from_the_kurtosis() {
        // For u = ξ the sample variance has the variance (E ξ⁴ − 1)/n = 0.8/n: 8000 samples for 1 %.
        let basis = Basis::new(&[Family::Legendre], 1).unwrap();
        let solution = LowRank::from_dense(array![[0.0, 1.0]].mapv(Complex64::from));
        let surrogate = Surrogate::new(&basis, &solution, &array![1.0]).unwrap();
        let samples = |sequence| surrogate.error_curve(sequence).unwrap().samples_for(0.01);
        assert!((4000..16_000).contains(&samples(Sequence::Random)));
        assert!(samples(Sequence::Sobol) < 100);
    }

    #[test]
    fn counts_are_read_between_and_beyond_the_points_of_a_power_law() {
        let errors = [16, 32, 64, 128, 256].map(|n| (n, 1.0 / n as f64)).to_vec();
        let curve = ErrorCurve { sequence: Sequence::Sobol, errors, seed_zero: Vec::new() };
        assert_eq!([0.5, 1e-2, 1e-4].map(|goal| curve.samples_for(goal)), [16, 100, 10_000]);
    }
}
