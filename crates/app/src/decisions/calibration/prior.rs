//! The parameters that are calibrated, as the problem states them.

use ndarray::{Array2, ArrayView2};
use stochelm_chaos::Family;
use stochelm_formats::Result;
use stochelm_formats::document::{Change, Data};
use stochelm_problem::{Law, Marginal};
use stochelm_uq::Variables;

use crate::input::{Problem, ties};

/// An array of values has a row for each draw, and a column for each parameter.
pub(super) struct Prior {
    /// The number, the name and the distribution of each random parameter, in file order.
    pub(super) parameters: Vec<(usize, String, Law)>,
    variables: Variables,
}

impl Prior {
    /// Refuses a problem that cannot be calibrated.
    pub(super) fn new(problem: &Problem) -> Result<Self> {
        let parameters = Vec::from_iter(
            problem.parameters.random().map(|(index, name, law)| (index, name.to_owned(), law)),
        );
        let Some(first) = problem.measurements.first() else {
            return Err(problem.file.error(
                "there is nothing to fit; add a [[measurement]] with its `quantity` and its `file`",
            ));
        };
        if let Some(entry) = problem.random.iter().find(|it| Marginal::of(it).is_none()) {
            return Err(entry.place.error(format!(
                "a calibration fits scalar parameters, and {:?} is none; state it under [parameters] without a `covariance`, or remove it",
                entry.name
            )));
        }
        if let Some(sweep) = problem.parameters.sweeps.first() {
            return Err(first.place.error(format!(
                "a measurement holds at one value of each parameter, but `{}` is swept; give it a value, and make each other setting one of the [variants]",
                sweep.name
            )));
        }
        if parameters.is_empty() {
            return Err(first.place.error("no parameter is random, so none can be fitted; give each unknown one a `distribution` as its prior"));
        }
        if let Some(it) = problem
            .measurements
            .iter()
            .find(|it| it.noise.is_none() && it.data.len() * it.parts.len() <= parameters.len())
        {
            return Err(it.place.error("so few values cannot tell both the parameters and their own error; state the `noise`"));
        }
        let family = |law: Law| {
            if law.has_uniform_variable(false) { Family::Legendre } else { Family::Hermite }
        };
        let column = |entry: usize| {
            parameters.iter().position(|it| it.1 == problem.random[entry].name).expect("it is used")
        };
        let variables =
            Variables::scalars(&Vec::from_iter(parameters.iter().map(|it| family(it.2))))
                .tied(ties(problem, column)?);
        Ok(Self { parameters, variables })
    }

    pub(super) fn count(&self) -> usize {
        self.parameters.len()
    }

    /// From independent standard normal variables to values.
    pub(super) fn values(&self, z: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut values = self.variables.of_normal(z);
        for (mut column, (.., law)) in values.columns_mut().into_iter().zip(&self.parameters) {
            column.par_mapv_inplace(|xi| law.value(xi));
        }
        values
    }

    /// The changes that give the parameters these values as their samples.
    pub(super) fn replaced_by(&self, values: ArrayView2<'_, f64>) -> Vec<Change> {
        let each = self.parameters.iter().zip(values.columns()).map(|((_, name, _), column)| {
            Change::set(
                &["parameters", name],
                Data::Table(vec![("samples".into(), Data::numbers(column.to_vec()))]),
            )
        });
        each.chain([Change::remove(&["correlations"])]).collect()
    }
}
