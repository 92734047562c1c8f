//! Sobol indices: the shares of the variance that groups of variables cause.
//!
//! A group's first index counts the terms that depend on its variables alone, and its total index
//! the terms that depend on any of them.

use ndarray::{Array2, ArrayView1};

use crate::error::expect_count;
use crate::{Error, Expansion};

/// First and total Sobol indices of J quantities for some groups of variables.
///
/// An index is `None` where the variance is not above the floor. Otherwise
/// 0 ≤ first ≤ total ≤ 1, whatever the rounding.
#[derive(Clone, Debug)]
pub struct Sobol {
    /// Each row holds the variance, then the first and the total partial variance of each group.
    variances: Array2<f64>,
    floor: f64,
}

impl Expansion<'_> {
    /// The indices of groups of variables, which may overlap and need not cover all variables.
    ///
    /// `floor` is the variance that the coefficients' own error could account for.
    pub fn sobol(&self, groups: &[Vec<usize>], floor: f64) -> Result<Sobol, Error> {
        groups.iter().flatten().try_for_each(|&variable| self.basis.expect_variable(variable))?;
        Ok(self.indices(groups, floor))
    }

    /// The indices with each variable as a group of its own.
    pub fn sobol_by_variable(&self, floor: f64) -> Sobol {
        let groups: Vec<_> = (0..self.basis.variable_count()).map(|m| vec![m]).collect();
        self.indices(&groups, floor)
    }

    fn indices(&self, groups: &[Vec<usize>], floor: f64) -> Sobol {
        let all = self.random_terms();
        let mut sets = vec![all.clone()];
        for group in groups {
            let mut member = vec![false; self.basis.variable_count()];
            group.iter().for_each(|&variable| member[variable] = true);
            let members = |term| self.basis.term(term).iter().map(|&(m, _)| member[m]);
            let total: Vec<_> =
                all.iter().copied().filter(|&term| members(term).any(|is| is)).collect();
            let first = total.iter().copied().filter(|&term| members(term).all(|is| is)).collect();
            sets.extend([first, total]);
        }
        // A sum's rounding depends on the sets beside it, and the variance must not depend on the groups.
        let whole: Vec<_> = (0..sets.len()).filter(|&set| sets[set] == all).collect();
        whole.iter().for_each(|&set| sets[set].clear());
        let (mut variances, variance) = (self.partial_variances(&sets), self.variance());
        whole.iter().for_each(|&set| variances.column_mut(set).assign(&variance));
        Sobol { variances, floor: floor.max(0.0) }
    }
}

impl Sobol {
    /// Indices that were found in another way, such as by sampling. The row of each quantity holds
    /// its variance, and then the first and the total partial variance of each group. Those that
    /// are NaN are unknown.
    ///
    /// # Errors
    /// If the number of columns is even.
    pub fn from_variances(variances: Array2<f64>, floor: f64) -> Result<Self, Error> {
        expect_count("variances of a quantity", variances.ncols() | 1, variances.ncols())?;
        Ok(Self { variances, floor: floor.max(0.0) })
    }

    /// The number of groups.
    pub fn group_count(&self) -> usize {
        self.variances.ncols() / 2
    }

    /// The variance of each quantity.
    pub fn variance(&self) -> ArrayView1<'_, f64> {
        self.variances.column(0)
    }

    /// The share of a quantity's variance that the group causes by itself.
    ///
    /// `None` if the variance is not above the floor, or there is no such quantity or group.
    pub fn first(&self, quantity: usize, group: usize) -> Option<f64> {
        self.shares(quantity, group).map(|[first, _]| first)
    }

    /// The share of a quantity's variance that the group causes, with all its interactions.
    ///
    /// `None` if the variance is not above the floor, or there is no such quantity or group.
    pub fn total(&self, quantity: usize, group: usize) -> Option<f64> {
        self.shares(quantity, group).map(|[_, total]| total)
    }

    fn shares(&self, quantity: usize, group: usize) -> Option<[f64; 2]> {
        let variance = *self.variances.get([quantity, 0])?;
        if !(group < self.group_count() && variance > self.floor && variance.is_finite()) {
            return None;
        }
        let [first, total] = [1, 2].map(|it| self.variances[[quantity, 2 * group + it]] / variance);
        let total = total.clamp(0.0, 1.0);
        (!total.is_nan()).then(|| [first.max(0.0).min(total), total])
    }
}
