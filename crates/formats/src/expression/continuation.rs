//! What becomes of a formula when one of its variables leaves the real axis.
//!
//! A table has no values there, so it keeps the argument that it has at a real point nearby.

use num_complex::Complex64;

use super::step::{Action, Step};
use super::{Expression, Fault, Scope};

/// The operations that take complex numbers, but have no complex derivative.
const NOT_ANALYTIC: [&str; 7] = ["abs", "real", "imag", "conj", "arg", "==", "!="];

/// How a value depends on one variable. Each kind holds those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Continuation {
    /// Not at all, or only through tables.
    Constant,
    /// As an analytic function, which has values off the real axis too.
    Analytic,
    /// Through the operation of this name, which has none.
    None(&'static str),
}

impl Expression {
    /// How the formula depends on a variable, given how each of its own does.
    pub fn continuation(&self, of: impl Fn(&str) -> Continuation) -> Continuation {
        let mut all = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let inherited = step.operands().iter().map(|&it| all[it]).max();
            all.push(match (step.action, inherited.unwrap_or(Continuation::Constant)) {
                (Action::Variable(index), _) => of(&self.variables[index]),
                (Action::Lookup(..), _) => Continuation::Constant,
                (Action::Apply(it, _), Continuation::Analytic)
                    if it.complex.is_none() || NOT_ANALYTIC.contains(&it.name) =>
                {
                    Continuation::None(it.name)
                }
                (_, inherited) => inherited,
            });
        }
        all.pop().unwrap_or(Continuation::Constant)
    }

    /// As [`Self::evaluate`], where the arguments of tables come from the scope that is `held`.
    pub fn evaluate_holding(&self, scope: &Scope, held: &Scope) -> Result<Vec<Complex64>, Fault> {
        // The steps run twice, first on the held variables, and the tables look up what that gave.
        let (steps, variables) = (self.steps.len(), self.variables.len());
        let again = |&Step { action, offset }: &Step| {
            let action = match action {
                Action::Variable(index) => Action::Variable(variables + index),
                Action::Apply(operation, operands) => {
                    Action::Apply(operation, operands.map(|it| steps + it))
                }
                Action::Select(operands) => Action::Select(operands.map(|it| steps + it)),
                other => other,
            };
            Step { action, offset }
        };
        let twice = Self {
            steps: self.steps.iter().copied().chain(self.steps.iter().map(again)).collect(),
            variables: [&self.variables[..]; 2].concat(),
            ..self.clone()
        };
        twice.evaluate_bound(&[self.bind(held)?, self.bind(scope)?].concat(), scope.count)
    }
}
