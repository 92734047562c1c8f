//! Where the samplers solve. All variables are uniform on [−√3, √3].

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Family};

use super::sparse_grid::{Growth, Rule, sparse_grid};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Sequence {
    /// Independent draws: Monte Carlo.
    Random,
    /// Sobol's points with Owen's scrambling: quasi-Monte Carlo.
    Sobol,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Design {
    Samples { sequence: Sequence, count: usize, seed: u32 },
    SparseGrid { growth: Growth, level: usize },
}

impl Design {
    pub(crate) fn rule(self, variables: usize) -> Result<Rule> {
        let points: Vec<Vec<f64>> = match self {
            Self::SparseGrid { growth, level } => return sparse_grid(variables, level, growth),
            Self::Samples { sequence: Sequence::Random, count, seed } => {
                let basis = Basis::new(&vec![Family::Legendre; variables], 0)?;
                basis.sample(count, seed.into()).outer_iter().map(|point| point.to_vec()).collect()
            }
            Self::Samples { sequence: Sequence::Sobol, count, seed } => {
                let fits = count <= 1 << 16 && variables <= sobol_burley::NUM_DIMENSIONS as usize;
                ensure!(fits, "the Sobol sequence lacks {count} points in {variables} variables");
                let unit = |n, m| f64::from(sobol_burley::sample(n as u32, m as u32, seed));
                let point = |n| (0..variables).map(|m| 12f64.sqrt() * (unit(n, m) - 0.5)).collect();
                (0..count).map(point).collect()
            }
        };
        let weight = 1.0 / points.len() as f64;
        Ok(points.into_iter().map(|point| (point, weight)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sobol_points_integrate_far_better_than_random_ones() {
        // E exp(ξ/5) = sinh(a)/a with a = √3/5, for each of four variables.
        let a = 3f64.sqrt() / 5.0;
        let exact = (a.sinh() / a).powi(4);
        let error = |sequence| {
            let square = |seed| {
                let rule = Design::Samples { sequence, count: 4096, seed }.rule(4).unwrap();
                let terms = rule.iter().map(|(xi, w)| w * (xi.iter().sum::<f64>() / 5.0).exp());
                (terms.sum::<f64>() - exact).powi(2)
            };
            ((0..16).map(square).sum::<f64>() / 16.0).sqrt()
        };
        let standard_error =
            ((((2.0 * a).sinh() / (2.0 * a)).powi(4) - exact * exact) / 4096.0).sqrt();
        assert!((0.5..2.0).contains(&(error(Sequence::Random) / standard_error)));
        assert!(error(Sequence::Sobol) < standard_error / 20.0);
    }
}
