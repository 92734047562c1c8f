//! Any continuous distribution, as a table of its quantiles.
//!
//! The table holds g(ξ) = F⁻¹(Φ(ξ)) at equal steps of the normal variable ξ. Between them g is the
//! cubic with the slopes of fourth-order differences. A slope is cut to three times the secants
//! beside it, which keeps g monotone. Beyond the table g is constant.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

const KNOTS: usize = 129;
const STEP: f64 = 0.1;
/// The ξ of the last knot.
const END: f64 = STEP * (KNOTS / 2) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct Quantiles {
    values: [f64; KNOTS],
    pub(crate) mean: f64,
}

impl Quantiles {
    /// The ξ of each knot.
    pub(crate) fn knots() -> impl Iterator<Item = f64> {
        (0..KNOTS).map(|knot| STEP * knot as f64 - END)
    }

    /// g(ξ).
    pub(crate) fn value(&self, xi: f64) -> f64 {
        let position = ((xi + END) / STEP).clamp(0.0, (KNOTS - 1) as f64);
        let knot = (position as usize).min(KNOTS - 2);
        self.between(knot, position - knot as f64)
    }

    /// The ξ at which g has this value, or else the nearer end of the table.
    pub(crate) fn variable(&self, value: f64) -> f64 {
        let knot = self.values[1..KNOTS - 1].partition_point(|&other| other <= value);
        let halve = |[low, high]: [f64; 2], _| {
            let middle = 0.5 * (low + high);
            if self.between(knot, middle) < value { [middle, high] } else { [low, middle] }
        };
        STEP * (knot as f64 + (0..50).fold([0.0, 1.0], halve)[0]) - END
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
        let values: [f64; KNOTS] =
            values.try_into().map_err(|_| "there must be a quantile for each probability")?;
        if !values.iter().all(|value| value.is_finite()) {
            return Err("its quantiles must be finite");
        }
        if !values.is_sorted() || values[0] == values[KNOTS - 1] {
            return Err("its quantiles must rise with the probability");
        }
        // The trapezoidal rule, about the median so that a narrow distribution keeps its digits.
        let median = values[KNOTS / 2];
        let terms = Self::knots().zip(values).map(|(xi, g)| (g - median) * (-0.5 * xi * xi).exp());
        Ok(Self { values, mean: median + STEP / TAU.sqrt() * terms.sum::<f64>() })
    }
}

impl From<Quantiles> for Vec<f64> {
    fn from(table: Quantiles) -> Self {
        table.values.into()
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
