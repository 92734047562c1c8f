//! The compiled form of a formula: a list of steps, of which the last gives the result.

use super::operation::Operation;

/// One value of a formula. Its operands are earlier steps, named by their indices.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) action: Action,
    /// The byte of the formula at which its number, name or operator starts.
    pub(super) offset: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Real(f64),
    /// This multiple of i.
    Imaginary(f64),
    /// An index into the variables that the formula uses.
    Variable(usize),
    /// An operation of one operand has it twice.
    Apply(&'static Operation, [usize; 2]),
    /// `condition ? then : otherwise`.
    Select([usize; 3]),
    /// The table with this number among those that the formula uses, at the value of a step.
    Lookup(usize, usize),
}

impl Step {
    pub(super) fn operands(&self) -> &[usize] {
        match &self.action {
            Action::Real(_) | Action::Imaginary(_) | Action::Variable(_) => &[],
            Action::Apply(operation, operands) => &operands[..operation.arity],
            Action::Select(operands) => operands,
            Action::Lookup(_, operand) => std::slice::from_ref(operand),
        }
    }
}
