//! The chance of a failure that a plain sample seldom meets.
//!
//! Subset simulation (Au and Beck, 2001) first walks to the failures, through sets that are each an eighth
//! as likely as the one before. Samples are then drawn around the failures that it found, and weighted.
//! All this happens in normal variables u, of which a uniform ξ is a function.

use ndarray::{Array2, ArrayView2, Axis, concatenate};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Result, Variables};

/// A smaller chance is not told from none.
pub const LEAST_CHANCE: f64 = 1e-8;
/// The Markov chains of each set, and their length.
const CHAINS: usize = 64;
const LENGTH: usize = 8;
/// The steps that they take among the failures.
const FORGETTING: usize = 96;
/// The sets that lead down to the least chance.
const SETS: usize = 9;
/// The weighted samples come in rounds of this size, until their relative error or their number is enough.
const ROUND: usize = 4096;
const ENOUGH: (f64, usize) = (0.07, 1 << 17);

/// A probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chance {
    /// The best guess.
    pub value: f64,
    /// Two standard errors.
    pub error: f64,
}

/// The chance that a margin is negative, unless no such point is found. `margins` gives it for each row of ξ.
///
/// # Errors
/// Those of that function.
pub fn rare_chance(
    variables: &Variables,
    seed: u64,
    margins: impl Fn(ArrayView2<'_, f64>) -> Result<Vec<f64>>,
) -> Result<Option<Chance>> {
    let at = |u: &Array2<f64>| margins(variables.of_normal(u.view()).view());
    let mut search = Search {
        margins: at,
        generator: Xoshiro256PlusPlus::seed_from_u64(seed),
        width: variables.count(),
        stride: 0.6,
    };
    search.failures()?.map(|failures| search.weigh(&centres(failures))).transpose()
}

struct Search<F> {
    /// The margin for each row of u.
    margins: F,
    generator: Xoshiro256PlusPlus,
    width: usize,
    stride: f64,
}

impl<F: Fn(&Array2<f64>) -> Result<Vec<f64>>> Search<F> {
    fn normal(&mut self, rows: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, self.width), || self.generator.sample(StandardNormal))
    }

    /// Some points that fail, about as they are distributed.
    fn failures(&mut self) -> Result<Option<Array2<f64>>> {
        let mut points = self.normal(CHAINS * LENGTH);
        let (mut margins, mut last) = ((self.margins)(&points)?, f64::INFINITY);
        for left in (0..=SETS).rev() {
            let mut order = Vec::from_iter(0..margins.len());
            order.sort_by(|&p, &q| margins[p].total_cmp(&margins[q]));
            let bar = margins[order[CHAINS - 1]];
            // At this pace the sets that are left would not get there.
            if bar < 0.0 || 3.0 * left as f64 * (last - bar) < bar && left + 2 < SETS || left == 0 {
                let failing = Vec::from_iter((0..margins.len()).filter(|&it| margins[it] < 0.0));
                if failing.is_empty() {
                    break;
                }
                // They have few ancestors, and must walk on to forget them.
                let chosen =
                    Vec::from_iter((0..CHAINS).map(|it| failing[it * failing.len() / CHAINS]));
                let mut heads = points.select(Axis(0), &chosen);
                for _ in 0..FORGETTING {
                    self.step(&mut heads, &mut [0.0; CHAINS], -f64::MIN_POSITIVE)?;
                }
                return Ok(Some(heads));
            }
            let mut heads = points.select(Axis(0), &order[..CHAINS]);
            let mut heights = Vec::from_iter(order[..CHAINS].iter().map(|&it| margins[it]));
            (points, margins, last) = (heads.clone(), heights.clone(), bar);
            for _ in 1..LENGTH {
                self.step(&mut heads, &mut heights, bar)?;
                points.append(Axis(0), heads.view())?;
                margins.extend(&heights);
            }
        }
        Ok(None)
    }

    /// Moves each chain, with its margin, within the set where that is at most the `bar`. A step of Crank and
    /// Nicolson keeps the normal law, and so is taken whenever it stays in the set.
    fn step(&mut self, heads: &mut Array2<f64>, heights: &mut [f64], bar: f64) -> Result<()> {
        let stride = self.stride;
        let (fresh, mut trials) = (self.normal(CHAINS), heads.clone());
        for (mut trial, fresh) in trials.outer_iter_mut().zip(fresh.outer_iter()) {
            // So do a reflection and a turn, by which a chain reaches the failures on other sides.
            let [old, new] = match self.generator.random_range(0..8) {
                0 => [-1.0, 0.0],
                1 => [0.0, (trial.dot(&trial) / fresh.dot(&fresh)).sqrt()],
                _ => [(1.0 - stride * stride).sqrt(), stride],
            };
            trial.zip_mut_with(&fresh, |it, fresh| *it = old * *it + new * fresh);
        }
        let mut taken = 0.0;
        for (chain, margin) in
            (self.margins)(&trials)?.into_iter().enumerate().filter(|it| it.1 <= bar)
        {
            heads.row_mut(chain).assign(&trials.row(chain));
            (heights[chain], taken) = (margin, taken + 1.0 / CHAINS as f64);
        }
        self.stride = (stride * f64::exp(taken - 0.4)).min(1.0);
        Ok(())
    }

    /// Samples an equal mixture of unit normal laws about some centres.
    fn weigh(&mut self, centres: &Array2<f64>) -> Result<Chance> {
        let (halves, mut sums) = (centres.map_axis(Axis(1), |it| 0.5 * it.dot(&it)), [0.0; 3]);
        loop {
            let points = self.normal(ROUND)
                + centres
                    .select(Axis(0), &Vec::from_iter((0..ROUND).map(|it| it % centres.nrows())));
            let ratios = (points.dot(&centres.t()) - &halves).mapv(f64::exp).sum_axis(Axis(1))
                / centres.nrows() as f64;
            for (margin, ratio) in (self.margins)(&points)?.into_iter().zip(ratios) {
                let weight = if margin < 0.0 { 1.0 / ratio } else { 0.0 };
                sums = [sums[0] + 1.0, sums[1] + weight, sums[2] + weight * weight];
            }
            let value = sums[1] / sums[0];
            let error = 2.0 * ((sums[2] / sums[0] - value * value) / sums[0]).sqrt();
            if error < ENOUGH.0 * value || sums[0] >= ENOUGH.1 as f64 {
                return Ok(Chance { value, error });
            }
        }
    }
}

/// The failures themselves, which follow a failure of any shape in few variables. For many variables, each
/// also gives the mean of those on its side of the origin, which is rid of the variables that do not matter.
fn centres(failures: Array2<f64>) -> Array2<f64> {
    let sides = failures.dot(&failures.t()).mapv(|it| f64::from(it > 0.0));
    let means = sides.dot(&failures) / sides.sum_axis(Axis(1)).insert_axis(Axis(1));
    concatenate![Axis(0), failures, means]
}
