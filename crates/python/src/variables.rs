//! The inputs of a solution as its user knows them: a scalar parameter in its own unit, and all
//! else as a standard variable ξ.

use ndarray::{Array2, ArrayView2};
use stochelm::chaos::Family;
use stochelm::{Error, Marginal, RandomEntry, Result, Solution};

/// A normal variable counts as ending here, as a normal parameter does.
const REACH: f64 = 6.0;

pub(crate) struct Variable<'a> {
    pub(crate) name: String,
    is_uniform: bool,
    marginal: Option<&'a Marginal>,
}

impl<'a> Variable<'a> {
    pub(crate) fn all(solution: &'a Solution) -> Vec<Self> {
        let families = &solution.basis().families();
        let of_entry = |entry: &'a RandomEntry| {
            entry.variables().enumerate().map(move |(mode, variable)| Self {
                name: match entry.variables().len() {
                    1 => entry.name().into(),
                    _ => format!("{}[{mode}]", entry.name()),
                },
                is_uniform: families[variable] == Family::Legendre,
                marginal: entry.marginal(),
            })
        };
        solution.random_entries().iter().flat_map(of_entry).collect()
    }

    pub(crate) fn mean(&self) -> f64 {
        self.marginal.map_or(0.0, Marginal::mean)
    }

    /// The values at which a normal ξ is ±`deviations`, or else the whole of a uniform range.
    pub(crate) fn span(&self, deviations: f64) -> [f64; 2] {
        let end = if self.is_uniform { 3f64.sqrt() } else { deviations };
        [-end, end].map(|xi| self.value(xi))
    }

    fn value(&self, xi: f64) -> f64 {
        self.marginal.map_or(xi, |marginal| marginal.value(xi))
    }

    /// The ξ of a value. The slack lets pass an end that has been rounded to single precision.
    fn standard(&self, value: f64) -> Result<f64> {
        let xi = match self.marginal {
            Some(marginal) => marginal.variable(value),
            None => Some(value).filter(|xi| xi.abs() <= self.span(REACH)[1] * (1.0 + 1e-7)),
        };
        xi.ok_or_else(|| {
            let ends = self.marginal.map_or(self.span(REACH), Marginal::bounds);
            let [low, high] = ends.map(|end| end as f32);
            Error::argument(format!(
                "{}: {value} lies outside the range from {low} to {high} for which the problem was \
                 solved; widen its distribution",
                self.name
            ))
        })
    }
}

/// From values to ξ. Both have a row for each point and a column for each variable.
pub(crate) fn standard(solution: &Solution, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    map(solution, values, |variable, value| variable.standard(value))
}

/// From ξ to values likewise.
pub(crate) fn values(solution: &Solution, xi: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    map(solution, xi, |variable, xi| Ok(variable.value(xi.clamp(-REACH, REACH))))
}

fn map(
    solution: &Solution,
    given: ArrayView2<'_, f64>,
    function: impl Fn(&Variable<'_>, f64) -> Result<f64>,
) -> Result<Array2<f64>> {
    let (variables, mut mapped) = (Variable::all(solution), given.to_owned());
    if given.ncols() != variables.len() {
        return Err(Error::argument(format!("expected {} variables", variables.len())));
    }
    for ((_, column), entry) in mapped.indexed_iter_mut() {
        *entry = function(&variables[column], *entry)?;
    }
    Ok(mapped)
}
