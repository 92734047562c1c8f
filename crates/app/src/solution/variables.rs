//! The inputs of a solution as its user knows them: a scalar parameter in its own unit, and all
//! else as a standard variable ξ.

use std::ops::Range;

use ndarray::Array2;
use stochelm_chaos::Family;
use stochelm_formats::wording::quoted;
use stochelm_formats::{Error, Result};
use stochelm_problem::Marginal;

use super::Solution;
use crate::named::Named;
use crate::wave::inputs::RandomInput;

/// A normal variable counts as ending here, as a normal parameter does.
const REACH: f64 = 6.0;

/// A `[[random]]` entry or a random parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomEntry {
    pub(crate) name: String,
    pub(crate) variables: Range<usize>,
    pub(crate) marginal: Option<Marginal>,
}

impl RandomEntry {
    pub(super) fn of(input: &RandomInput) -> Self {
        Self {
            name: input.name().into(),
            variables: input.variables(),
            marginal: Marginal::of(&input.entry),
        }
    }

    /// The entry's `name`, or else "random 1", "random 2" and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entry's variables among all, counted from 0.
    pub fn variables(&self) -> Range<usize> {
        self.variables.clone()
    }

    /// The distribution of a scalar parameter in its own unit. No other entry has one.
    pub fn marginal(&self) -> Option<&Marginal> {
        self.marginal.as_ref()
    }
}

/// One input of a solution.
#[derive(Clone, Debug)]
pub struct Variable {
    name: String,
    is_uniform: bool,
    marginal: Option<Marginal>,
}

impl Variable {
    /// That of its entry, with the number of the mode in brackets if that has several.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its mean.
    pub fn mean(&self) -> f64 {
        self.marginal.as_ref().map_or(0.0, Marginal::mean)
    }

    /// The values at which a normal ξ is ±`deviations`, or else the whole of a uniform range.
    pub fn span(&self, deviations: f64) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| self.value(sign * self.end(deviations)))
    }

    fn end(&self, deviations: f64) -> f64 {
        if self.is_uniform { 3f64.sqrt() } else { deviations }
    }

    pub(super) fn value(&self, xi: f64) -> f64 {
        self.marginal.as_ref().map_or(xi, |marginal| marginal.value(xi))
    }

    /// The nearest ξ within its range.
    pub(super) fn clamped(&self, xi: f64) -> f64 {
        xi.clamp(-self.end(REACH), self.end(REACH))
    }

    /// The ξ of a value. The slack lets pass an end that has been rounded to single precision.
    fn standard(&self, value: f64) -> Result<f64> {
        let xi = match &self.marginal {
            Some(marginal) => marginal.variable(value),
            None => Some(value).filter(|xi| xi.abs() <= self.end(REACH) * (1.0 + 1e-7)),
        };
        xi.ok_or_else(|| {
            let ends = self.marginal.as_ref().map_or(self.span(REACH), Marginal::bounds);
            let [low, high] = ends.map(|end| end as f32);
            Error::argument(format!(
                "{}: {value} lies outside the range from {low} to {high} for which the problem was \
                 solved; widen its distribution",
                self.name
            ))
        })
    }
}

/// All variables of a solution. An array has a row for each point and a column for each variable.
#[derive(Clone, Debug)]
pub struct Variables {
    each: Vec<Variable>,
    /// The only ξ that a solution takes which was sampled in blocks.
    draws: Option<Array2<f64>>,
}

impl Variables {
    pub(super) fn of(solution: &Solution) -> Self {
        let of_entry = |entry: &RandomEntry| {
            let variable = |(mode, number): (usize, usize)| Variable {
                name: if entry.variables.len() == 1 {
                    entry.name.clone()
                } else {
                    format!("{}[{mode}]", entry.name)
                },
                is_uniform: solution.basis.families()[number] == Family::Legendre,
                marginal: entry.marginal.clone(),
            };
            Vec::from_iter(entry.variables().enumerate().map(variable))
        };
        Self {
            each: solution.entries.iter().flat_map(of_entry).collect(),
            draws: solution
                .table()
                .map(|design| solution.surrogate.variables().at(&design, 0..design.sample_count())),
        }
    }

    /// Each in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Variable> {
        self.each.iter()
    }

    /// The value of each variable, and ξ as a row, where some are `set` and the others have their means.
    pub(crate) fn point(&self, set: &[(String, f64)]) -> Result<(Named<f64>, Array2<f64>)> {
        let mut all: Named<f64> = self.iter().map(|it| (it.name(), it.mean())).collect();
        for (name, value) in set {
            let Some(variable) = all.0.iter_mut().find(|it| it.0 == *name) else {
                let known = if all.is_empty() {
                    "none".into()
                } else {
                    quoted(all.iter().map(|it| it.0).take(12))
                };
                return Err(Error::argument(format!(
                    "there is no variable {name:?}; the solution has {known}"
                )));
            };
            variable.1 = *value;
        }
        let xi = self.standard(Array2::from_shape_fn((1, all.0.len()), |(_, it)| all.0[it].1))?;
        Ok((all, xi))
    }

    /// From ξ to values.
    pub fn values(&self, mut xi: Array2<f64>) -> Array2<f64> {
        for (mut column, variable) in xi.columns_mut().into_iter().zip(&self.each) {
            column.mapv_inplace(|xi| variable.value(variable.clamped(xi)));
        }
        xi
    }

    /// From values to ξ.
    ///
    /// # Errors
    /// If a value lies outside its range, or a solution that was sampled in blocks did not draw a row.
    pub fn standard(&self, mut values: Array2<f64>) -> Result<Array2<f64>> {
        if values.ncols() != self.each.len() {
            return Err(Error::argument(format!("expected {} variables", self.each.len())));
        }
        if let Some(draws) = &self.draws {
            return self.drawn(values, draws);
        }
        for ((_, column), entry) in values.indexed_iter_mut() {
            *entry = self.each[column].standard(*entry)?;
        }
        Ok(values)
    }

    /// The draw that has each row of values. The way back from a value would round its ξ.
    fn drawn(&self, mut values: Array2<f64>, draws: &Array2<f64>) -> Result<Array2<f64>> {
        let known = self.values(draws.clone());
        for mut row in values.outer_iter_mut() {
            let number = known.outer_iter().position(|it| it == row).ok_or_else(|| {
                Error::argument(format!(
                    "values: this run was sampled in blocks, and knows only the {} points that \
                     `sample` gives; for any others, solve with fewer variables or with \
                     `statistics={{\"method\": \"chaos\"}}`",
                    draws.nrows()
                ))
            })?;
            row.assign(&draws.row(number));
        }
        Ok(values)
    }
}
