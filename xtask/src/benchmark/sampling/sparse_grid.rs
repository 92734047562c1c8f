//! Smolyak's sparse grids of Gauss-Legendre rules, by the combination formula
//!
//! Q = Σ (−1)^k C(N − 1, k) ⊗_m Q_{l_m}, over the levels l with k = L − |l| from 0 to N − 1.
//!
//! If each Q_l is exact to degree 2l + 1, then Q is exact to total degree 2L + 1.

use std::collections::BTreeMap;

use anyhow::Result;
use ndarray::{Dimension, indices};
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Family, GaussRule, term_count};

/// Points ξ with weights that sum to 1.
pub(crate) type Rule = Vec<(Vec<f64>, f64)>;

/// How many points the rule of each level has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Growth {
    /// 1, 2, 3, 4, 5, …: the fewest that are exact enough.
    Linear,
    /// 1, 3, 3, 5, 5, …: all hold the origin, so in many variables the grid is smaller.
    Odd,
}

/// Each point appears once, and those whose weights cancel are left out.
pub(super) fn sparse_grid(variables: usize, level: usize, growth: Growth) -> Result<Rule> {
    let points = |level: usize| match growth {
        Growth::Linear => level + 1,
        Growth::Odd => (level + 1) | 1,
    };
    let rules: Vec<GaussRule> =
        (0..=level).map(|l| Family::Legendre.gauss_rule(points(l))).collect::<Result<_, _>>()?;

    // Whole coefficients add up exactly, so tensor rules that cancel leave nothing behind.
    let mut coefficients = BTreeMap::<Vec<usize>, i64>::new();
    for levels in Basis::new(&vec![Family::Legendre; variables], level)?.multi_indices().rows() {
        let k = level - levels.sum() as usize;
        let binomial = variables.checked_sub(k + 1).and_then(|rest| term_count(rest, k));
        let lowest = levels.iter().map(|&l| l as usize).map(|l| match growth {
            Growth::Odd if l > 0 => points(l) - 2,
            _ => l,
        });
        *coefficients.entry(lowest.collect()).or_default() +=
            (-1_i64).pow(k as u32) * binomial.unwrap_or(0) as i64;
    }

    let mut grid = BTreeMap::<Vec<u64>, f64>::new();
    for (levels, coefficient) in coefficients.into_iter().filter(|&(_, c)| c != 0) {
        for index in indices(levels.iter().map(|&l| points(l)).collect::<Vec<_>>()) {
            let factors = || levels.iter().zip(index.slice()).map(|(&l, &i)| (&rules[l], i));
            let point = factors().map(|(rule, i)| rule.nodes()[i].to_bits()).collect();
            let weight: f64 = factors().map(|(rule, i)| rule.weights()[i]).product();
            *grid.entry(point).or_default() += coefficient as f64 * weight;
        }
    }
    Ok(grid
        .into_iter()
        .map(|(bits, w)| (bits.into_iter().map(f64::from_bits).collect(), w))
        .collect())
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn level_l_is_exact_to_total_degree_2l_plus_1_and_no_further() {
        for growth in [Growth::Linear, Growth::Odd] {
            for (variables, level) in [(1, 2), (2, 4), (3, 0), (3, 3), (5, 2)] {
                let basis = Basis::new(&vec![Family::Legendre; variables], 2 * level + 2).unwrap();
                let mut errors = Array1::zeros(basis.term_count());
                errors[0] = -1.0;
                for (point, weight) in sparse_grid(variables, level, growth).unwrap() {
                    errors.scaled_add(weight, &basis.evaluate(&point).unwrap());
                }
                let first_wrong =
                    errors.iter().position(|error: &f64| error.abs() > 1e-12).unwrap();
                assert!(first_wrong >= term_count(variables, 2 * level + 1).unwrap());
            }
        }
    }

    #[test]
    fn no_point_is_solved_twice() {
        // At level 2: the origin, 4 or 2 points on each of 8 axes, and 4 in each of 28 planes.
        let sizes = |growth| [1, 2].map(|level| sparse_grid(8, level, growth).unwrap().len());
        assert_eq!(sizes(Growth::Linear), [17, 1 + 4 * 8 + 4 * 28]);
        assert_eq!(sizes(Growth::Odd), [17, 1 + 2 * 8 + 4 * 28]);
    }
}
