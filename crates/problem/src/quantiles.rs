//! Any continuous distribution, as a table of its quantiles.
//!
//! The table holds g(ξ) = F⁻¹(Φ(ξ)) at equal steps of the normal variable ξ. Between them g is the
//! cubic with the slopes of fourth-order differences. A slope is cut to three times the secants
//! beside it, which keeps g monotone. Beyond the table g is constant. Where the distribution has a gap g jumps.
//! Those jumps are listed apart, and the table holds the rest.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::law::normal;

const KNOTS: usize = 129;
const STEP: f64 = 0.1;
const MOST_JUMPS: usize = 16;
/// The ξ of the last knot.
const END: f64 = STEP * (KNOTS / 2) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct Quantiles {
    values: [f64; KNOTS],
    pub(crate) mean: f64,
    /// The ξ and the size of each jump. Those that are not needed have the size 0.
    jumps: [[f64; 2]; MOST_JUMPS],
}

impl Quantiles {
    /// The ξ of each knot.
    fn knots() -> impl Iterator<Item = f64> {
        (0..KNOTS).map(|knot| STEP * knot as f64 - END)
    }

    /// The numbers that a table is made from, given g at any ascending ξ.
    pub(crate) fn tabulate(mut g: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let knots = Vec::from_iter(Self::knots());
        let mut values = g(&knots);
        if values.len() != KNOTS {
            return values;
        }
        // A step is halved for as long as most of its rise lies in one half. Each end has its ξ and its g.
        let step = |knot: usize| [knot, knot + 1].map(|it| [knots[it], values[it]]);
        let (mut steps, spread) = (
            Vec::from_iter((0..KNOTS - 1).map(step)),
            values[KNOTS / 2 + 30] - values[KNOTS / 2 - 30],
        );
        for _ in 0..30 {
            let middles = Vec::from_iter(steps.iter().map(|[low, high]| 0.5 * (low[0] + high[0])));
            let found = if steps.is_empty() { break } else { g(&middles) };
            let steeper = |(&[low, high], (&xi, value)): (&[[f64; 2]; 2], (&f64, f64))| {
                let share = (value - low[1]) / (high[1] - low[1]);
                let half = if share > 0.5 { [low, [xi, value]] } else { [[xi, value], high] };
                ((share - 0.5).abs() > 0.1 && half[1][1] - half[0][1] > 1e-4 * spread)
                    .then_some(half)
            };
            steps = steps.iter().zip(middles.iter().zip(found)).filter_map(steeper).collect();
        }
        // The chances in a far tail have too few digits to tell.
        steps.retain(|it| it[0][0].abs() < 5.0);
        steps.sort_by(|p, q| (q[1][1] - q[0][1]).total_cmp(&(p[1][1] - p[0][1])));
        for [low, high] in steps.into_iter().take(MOST_JUMPS) {
            let beyond = values.iter_mut().zip(&knots).filter(|it| *it.1 > low[0]);
            beyond.for_each(|it| *it.0 -= high[1] - low[1]);
            values.extend([high[0], high[1] - low[1]]);
            (1..KNOTS).for_each(|knot| values[knot] = values[knot].max(values[knot - 1]));
        }
        values
    }

    /// g(ξ).
    pub(crate) fn value(&self, xi: f64) -> f64 {
        let position = ((xi + END) / STEP).clamp(0.0, (KNOTS - 1) as f64);
        let knot = (position as usize).min(KNOTS - 2);
        let jumps = self.jumps.iter().filter(|it| xi >= it[0]).map(|it| it[1]);
        self.between(knot, position - knot as f64) + jumps.sum::<f64>()
    }

    /// The ξ at which g reaches this value, or else the nearer end of the table.
    pub(crate) fn variable(&self, value: f64) -> f64 {
        let halve = |[low, high]: [f64; 2], _| {
            let middle = 0.5 * (low + high);
            if self.value(middle) < value { [middle, high] } else { [low, middle] }
        };
        (0..56).fold([-END, END], halve)[1]
    }

    /// The cubic from a knot (t = 0) to the next (t = 1).
    fn between(&self, knot: usize, t: f64) -> f64 {
        let (start, rise) = (self.values[knot], self.values[knot + 1] - self.values[knot]);
        let [first, second] = [knot, knot + 1].map(|knot| self.slope(knot) - rise);
        start + t * (rise + (1.0 - t) * ((1.0 - t) * first - t * second))
    }

    /// The rise of g in one step.
    fn slope(&self, knot: usize) -> f64 {
        let g = &self.values;
        match knot {
            0 | 1 => g[1] - g[0],
            _ if knot + 2 >= KNOTS => g[KNOTS - 1] - g[KNOTS - 2],
            _ => {
                let slope =
                    (8.0 * (g[knot + 1] - g[knot - 1]) - (g[knot + 2] - g[knot - 2])) / 12.0;
                slope.min(3.0 * (g[knot] - g[knot - 1]).min(g[knot + 1] - g[knot])).max(0.0)
            }
        }
    }
}

impl TryFrom<Vec<f64>> for Quantiles {
    type Error = &'static str;

    fn try_from(values: Vec<f64>) -> Result<Self, Self::Error> {
        if !values.iter().all(|value| value.is_finite()) {
            return Err("its quantiles must be finite");
        }
        let (&values, rest) = values
            .split_first_chunk::<KNOTS>()
            .ok_or("there must be a quantile for each probability")?;
        let mut jumps = [[0.0; 2]; MOST_JUMPS];
        jumps.iter_mut().zip(rest.as_chunks().0).for_each(|(own, jump)| *own = *jump);
        if !values.is_sorted() || values[0] == values[KNOTS - 1] {
            return Err("its quantiles must rise with the probability");
        }
        // The trapezoidal rule, about the median so that a narrow distribution keeps its digits.
        let median = values[KNOTS / 2];
        let terms = Self::knots().zip(values).map(|(xi, g)| (g - median) * (-0.5 * xi * xi).exp());
        let jumped: f64 = jumps.iter().map(|[xi, size]| size * normal(-xi)).sum();
        Ok(Self { values, jumps, mean: median + STEP / TAU.sqrt() * terms.sum::<f64>() + jumped })
    }
}

impl From<Quantiles> for Vec<f64> {
    fn from(table: Quantiles) -> Self {
        table
            .values
            .into_iter()
            .chain(table.jumps.into_iter().filter(|it| it[1] != 0.0).flatten())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_of_a_lognormal_distribution_has_its_values_and_its_mean() {
        let exact = |xi: f64| (0.5 * xi).exp();
        let table = Quantiles::try_from(Quantiles::knots().map(exact).collect::<Vec<_>>()).unwrap();
        for xi in (-160..160).map(|step| 0.037 * f64::from(step)) {
            assert!((table.value(xi) / exact(xi) - 1.0).abs() < 1e-7, "{xi}");
            assert!((table.variable(exact(xi)) - xi).abs() < 1e-6, "{xi}");
        }
        assert!((table.mean / 0.125f64.exp() - 1.0).abs() < 1e-8);
    }

    #[test]
    fn a_table_with_a_jump_stays_monotone() {
        let values = Quantiles::knots().map(|xi| if xi < 0.55 { xi } else { 100.0 + xi });
        let table = Quantiles::try_from(values.collect::<Vec<_>>()).unwrap();
        assert!((-7000..7000).map(|step| table.value(1e-3 * f64::from(step))).is_sorted());
    }
}
