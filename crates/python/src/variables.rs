//! The inputs of a solution as its user knows them: a scalar parameter in its own unit, and all
//! else as a standard variable ξ.

use ndarray::Array2;
use stochelm::chaos::Family;
use stochelm::{Error, Marginal, RandomEntry, Result, Solution};

/// A normal variable counts as ending here, as a normal parameter does.
const REACH: f64 = 6.0;

pub(crate) struct Variable {
    pub(crate) name: String,
    is_uniform: bool,
    marginal: Option<Marginal>,
}

impl Variable {
    pub(crate) fn mean(&self) -> f64 {
        self.marginal.as_ref().map_or(0.0, Marginal::mean)
    }

    /// The values at which a normal ξ is ±`deviations`, or else the whole of a uniform range.
    pub(crate) fn span(&self, deviations: f64) -> [f64; 2] {
        let end = if self.is_uniform { 3f64.sqrt() } else { deviations };
        [-end, end].map(|xi| self.value(xi))
    }

    fn value(&self, xi: f64) -> f64 {
        self.marginal.as_ref().map_or(xi, |marginal| marginal.value(xi))
    }

    /// The ξ of a value. The slack lets pass an end that has been rounded to single precision.
    fn standard(&self, value: f64) -> Result<f64> {
        let xi = match &self.marginal {
            Some(marginal) => marginal.variable(value),
            None => Some(value).filter(|xi| xi.abs() <= self.span(REACH)[1] * (1.0 + 1e-7)),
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
pub(crate) struct Variables {
    each: Vec<Variable>,
    /// The only ξ that a solution takes which was sampled in blocks.
    draws: Option<Array2<f64>>,
}

impl Variables {
    pub(crate) fn of(solution: &Solution) -> Result<Self> {
        let families = solution.families();
        let of_entry = |entry: &RandomEntry| -> Vec<_> {
            let variable = |(mode, number): (usize, usize)| Variable {
                name: match entry.variables().len() {
                    1 => entry.name().into(),
                    _ => format!("{}[{mode}]", entry.name()),
                },
                is_uniform: families[number] == Family::Legendre,
                marginal: entry.marginal().cloned(),
            };
            entry.variables().enumerate().map(variable).collect()
        };
        let kept = Some(solution.most_draws()).filter(|&count| count < usize::MAX);
        Ok(Self {
            each: solution.random_entries().iter().flat_map(of_entry).collect(),
            draws: kept.map(|count| solution.draws(count, 0)).transpose()?,
        })
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Variable> {
        self.each.iter()
    }

    /// From ξ to values.
    pub(crate) fn values(&self, mut xi: Array2<f64>) -> Array2<f64> {
        for (mut column, variable) in xi.columns_mut().into_iter().zip(&self.each) {
            column.mapv_inplace(|xi| variable.value(xi.clamp(-REACH, REACH)));
        }
        xi
    }

    /// From values to ξ.
    pub(crate) fn standard(&self, mut values: Array2<f64>) -> Result<Array2<f64>> {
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
