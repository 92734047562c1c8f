//! `--set`: the outputs at one value of the parameters.

use std::sync::Arc;

use ndarray::Array2;
use serde::Serialize;
use stochelm_formats::json::Figure;
use stochelm_formats::wording::quoted;
use stochelm_formats::{Error, Result};
use stochelm_problem::figures::{number, precise};

use crate::report::terminal;
use crate::solution::{Evaluator, Named, Output, Questions, Solution};

#[derive(Serialize)]
pub(super) struct AtPoint {
    /// The value of each variable.
    variables: Named<f64>,
    outputs: Named<Reading>,
}

#[derive(Serialize)]
struct Reading {
    value: Value,
    error: Figure,
    /// The derivative by each variable that was set.
    gradient: Named<Value>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Value {
    Real(Figure),
    Complex([Figure; 2]),
}

impl Value {
    fn of(Output { values, is_complex, .. }: &Output) -> Self {
        if *is_complex {
            Self::Complex(Figure::pair(values[0]))
        } else {
            Self::Real(Figure(values[0].re))
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Real(value) => precise(value.0),
            Self::Complex([re, im]) => terminal::complex(re.0, im.0),
        }
    }
}

impl AtPoint {
    /// The outputs that were `asked` for, and then any other formulas of the problem's `own`.
    pub(super) fn new(
        solution: &Arc<Solution>,
        [own, asked]: &[Questions; 2],
        set: &[(String, f64)],
    ) -> Result<Self> {
        let mut point = Self::of(solution, asked, set)?;
        let missing: Vec<_> = own
            .request
            .formulas
            .iter()
            .map(|it| &it.name)
            .filter(|it| point.outputs.get(it).is_none())
            .collect();
        if !missing.is_empty() {
            point.outputs.0.extend(
                Self::of(solution, own, set)?
                    .outputs
                    .0
                    .into_iter()
                    .filter(|it| missing.contains(&&it.0)),
            );
        }
        Ok(point)
    }

    fn of(solution: &Arc<Solution>, questions: &Questions, set: &[(String, f64)]) -> Result<Self> {
        let evaluator = Evaluator::asking(solution.clone(), questions.clone())?;
        let mut variables: Named<f64> =
            evaluator.variables().iter().map(|it| (it.name(), it.mean())).collect();
        for (name, value) in set {
            let Some(variable) = variables.0.iter_mut().find(|it| it.0 == *name) else {
                let known = if variables.is_empty() {
                    "none".into()
                } else {
                    quoted(variables.iter().map(|it| it.0).take(12))
                };
                return Err(Error::argument(format!(
                    "--set: there is no variable {name:?}; the solution has {known}"
                )));
            };
            variable.1 = *value;
        }
        let xi = evaluator
            .variables()
            .standard(Array2::from_shape_fn((1, variables.0.len()), |(_, it)| variables.0[it].1))?;
        let (errors, gradients) = (evaluator.errors(xi.view())?, evaluator.gradients(xi.view())?);
        let reading = |(index, output): (usize, Output)| {
            let each =
                variables.iter().zip(&gradients).filter(|it| set.iter().any(|own| own.0 == it.0.0));
            let gradient =
                each.map(|((name, _), outputs)| (name, Value::of(&outputs[index]))).collect();
            let reading = Reading {
                value: Value::of(&output),
                error: Figure(errors[index].values[0].re),
                gradient,
            };
            (output.name, reading)
        };
        let outputs = evaluator.outputs(xi.view())?.into_iter().enumerate().map(reading).collect();
        Ok(Self { variables, outputs })
    }

    /// For the terminal: a header, and a row for each output.
    pub(super) fn rows(&self) -> Vec<Vec<String>> {
        let slopes = self
            .outputs
            .iter()
            .take(1)
            .flat_map(|it| it.1.gradient.iter())
            .map(|(name, _)| format!("per unit of {name}"));
        let header =
            ["output", "value", "error"].map(String::from).into_iter().chain(slopes).collect();
        let row = |(name, it): (&str, &Reading)| {
            [name.into(), it.value.text(), number(it.error.0)]
                .into_iter()
                .chain(it.gradient.iter().map(|it| it.1.text()))
                .collect()
        };
        [header].into_iter().chain(self.outputs.iter().map(row)).collect()
    }
}
