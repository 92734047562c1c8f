//! `--set`: the outputs at one value of the parameters.

use std::sync::Arc;

use serde::Serialize;
use stochelm_formats::json::Figure;
use stochelm_formats::{Error, Result};
use stochelm_problem::figures::{number, precise};

use crate::named::Named;
use crate::report::terminal;
use crate::solution::{Evaluator, Output, Questions, Solution};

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
        let (variables, xi) = evaluator
            .variables()
            .point(set)
            .map_err(|error| Error::argument(format!("--set: {error}")))?;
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
