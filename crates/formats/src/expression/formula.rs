//! A checked formula, and its values.

use num_complex::Complex64;

use super::fault::{Fault, column};
use super::machine::{Machine, Number, culprit, stray_lookup};
use super::parser;
use super::scope::{Scope, Values};
use super::step::{Action, Step};
use crate::curve::Curve;
use crate::wording::excerpt;

const MAX_LENGTH: usize = 20_000;

/// A formula whose syntax and names have been checked.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(super) text: String,
    pub(super) steps: Vec<Step>,
    pub(super) variables: Vec<String>,
    /// The table of each call.
    pub(super) tables: Vec<(String, Curve)>,
}

impl Expression {
    /// Checks a formula that may use these variables.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, Fault> {
        Self::with_tables(text, variables, &[])
    }

    /// The same for one that may call these tables by their names.
    pub fn with_tables(
        text: &str,
        variables: &[&str],
        tables: &[(String, Curve)],
    ) -> Result<Self, Fault> {
        let length = text.chars().count();
        if length > MAX_LENGTH {
            return Err(Fault::new(format!(
                "the formula {:?} is too long or nested too deeply: it has {length} characters, \
                 and the limit is {MAX_LENGTH}",
                excerpt(text)
            )));
        }
        parser::parse(text, variables, tables)
    }

    /// The value of a formula without variables, which must be real.
    pub fn constant(text: &str) -> Result<f64, Fault> {
        Ok(Self::parse(text, &[])?.evaluate_real(&Scope::new(1))?[0])
    }

    /// The formula as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The variables that the formula uses, each once, in the order in which they first appear.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &str> {
        self.variables.iter().map(String::as_str)
    }

    /// Whether the formula uses this variable.
    pub fn uses(&self, variable: &str) -> bool {
        self.variables().any(|name| name == variable)
    }

    /// Whether the formula uses `i` or a complex table. If not, real variables give it real values.
    pub fn is_complex(&self) -> bool {
        self.steps.iter().any(|step| matches!(step.action, Action::Imaginary(_)))
            || self.tables.iter().any(|it| it.1.is_complex())
    }

    /// Whether the formula calls a table.
    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    /// Refuses an argument outside its table, as far as these values of some variables decide that.
    pub fn check_tables(&self, known: &[(&str, f64)]) -> Result<(), Fault> {
        if !self.has_tables() {
            return Ok(());
        }
        let value =
            |name| Values::from(known.iter().find(|it| it.0 == name).map_or(f64::NAN, |it| it.1));
        let trace =
            Machine::new(&self.steps, &Vec::from_iter(self.variables().map(value)), &self.tables)
                .trace::<Complex64>(0);
        let Some(index) = stray_lookup(&self.steps, &trace) else { return Ok(()) };
        let (name, failure) = self.failure(index, &trace);
        Err(Fault::new(format!("`{name}` {failure}"))
            .in_column(column(&self.text, self.steps[index].offset)))
    }

    /// The values at the points of the scope, all finite.
    ///
    /// # Errors
    /// If a variable that the formula uses lacks its values, or a result is infinite or undefined.
    /// The fault names the first such point, and the operation that went wrong there.
    pub fn evaluate(&self, scope: &Scope) -> Result<Vec<Complex64>, Fault> {
        self.evaluate_bound(&self.bind(scope)?, scope.count)
    }

    pub(super) fn evaluate_bound(
        &self,
        values: &[Values],
        count: usize,
    ) -> Result<Vec<Complex64>, Fault> {
        if self.is_complex_with(values) {
            return self.run(values, count);
        }
        Ok(self.run::<f64>(values, count)?.into_iter().map(Complex64::from).collect())
    }

    /// The values at the points of the scope, all finite and real, as those of `abs(x + i)` are.
    ///
    /// # Errors
    /// As for [`Self::evaluate`], and if a result has an imaginary part.
    pub fn evaluate_real(&self, scope: &Scope) -> Result<Vec<f64>, Fault> {
        let values = self.bind(scope)?;
        if !self.is_complex_with(&values) {
            return self.run(&values, scope.count);
        }
        let results: Vec<Complex64> = self.run(&values, scope.count)?;
        match results.iter().position(|result| result.im != 0.0) {
            None => Ok(results.iter().map(|result| result.re).collect()),
            Some(point) => Err(Fault::new(format!(
                "{:?} is {}{}, where a real number is needed",
                excerpt(&self.text),
                figure(results[point]),
                self.whereabouts(&values, point)
            ))),
        }
    }

    pub(super) fn bind<'a>(&self, scope: &Scope<'a>) -> Result<Vec<Values<'a>>, Fault> {
        self.variables().map(|name| scope.values(name)).collect()
    }

    fn is_complex_with(&self, values: &[Values]) -> bool {
        self.is_complex() || values.iter().any(|values| values.is_complex())
    }

    fn run<T: Number>(&self, values: &[Values], count: usize) -> Result<Vec<T>, Fault> {
        let machine = Machine::new(&self.steps, values, &self.tables);
        let results: Vec<T> = machine.run(count);
        let Some(point) = results.iter().position(|&result| !result.into().is_finite()) else {
            return Ok(results);
        };
        let trace = machine.trace::<T>(point);
        let index = culprit(&self.steps, &trace);
        let (name, failure) = self.failure(index, &trace);
        let column = column(&self.text, self.steps[index].offset);
        let message = format!(
            "{:?} is not a finite number{}: `{name}` at column {column} {failure}",
            excerpt(&self.text),
            self.whereabouts(values, point)
        );
        Err(Fault::new(message).in_column(column))
    }

    /// The name of a step that made a value that is not finite, and what went wrong in it.
    fn failure(&self, index: usize, trace: &[Complex64]) -> (&str, String) {
        let step = &self.steps[index];
        let operands: Vec<_> = step.operands().iter().map(|&operand| trace[operand]).collect();
        let given = Vec::from_iter(operands.iter().copied().map(figure)).join(" and ");
        match step.action {
            Action::Variable(variable) => (&self.variables[variable], "is not finite".into()),
            Action::Apply(operation, _) => {
                let is_complex = operands.iter().any(|operand| operand.im != 0.0);
                let failure = if is_complex && operation.complex.is_none() {
                    format!("takes only real numbers, not {given}")
                } else if operation.name == "/" && operands[1] == Complex64::ZERO {
                    "divides by zero".into()
                } else if trace[index].is_nan() {
                    format!("is undefined for {given}")
                } else {
                    format!("is infinite for {given}")
                };
                (operation.name, failure)
            }
            Action::Lookup(table, _) => {
                let (name, curve) = &self.tables[table];
                let [low, high] = curve.ends().map(|it| figure(it.into()));
                (
                    name,
                    format!(
                        "is asked for {given}, which is outside its table from {low} to {high}; add rows, or stay within them"
                    ),
                )
            }
            // Numbers are finite, so this is a choice.
            _ => ("?", "needs a real condition".into()),
        }
    }

    /// The values of the variables at one point, as in " at x = 1, k = 2".
    fn whereabouts(&self, values: &[Values], point: usize) -> String {
        let equations = (self.variables().zip(values))
            .map(|(name, values)| format!("{name} = {}", figure(values.get(point))));
        let list = Vec::from_iter(equations).join(", ");
        if list.is_empty() { list } else { format!(" at {list}") }
    }
}

/// A number to six significant digits.
fn figure(value: Complex64) -> String {
    let part = |value: f64| {
        let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
        format!("{rounded:?}").trim_end_matches(".0").to_owned()
    };
    if value.im == 0.0 {
        return part(value.re);
    }
    let sign = if value.im < 0.0 { '-' } else { '+' };
    format!("{} {sign} {}i", part(value.re), part(value.im.abs()))
}
