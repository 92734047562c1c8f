//! Runs the steps of a formula over a batch of points.
//!
//! Each step fills a row with its values at a block of points, so that the cost of choosing the
//! operation is shared. Both sides of a choice are computed, and the unwanted one is dropped.

use num_complex::Complex64;
use rayon::prelude::*;

use super::operation::Operation;
use super::scope::Values;
use super::step::{Action, Step};
use crate::curve::Curve;

/// The points that one thread takes at a time.
const TASK: usize = 8192;
/// The most points in a block.
const BLOCK: usize = 256;
/// The most values in all rows together, which keeps those of a long formula in cache.
const TABLE: usize = 1 << 15;

/// The numbers that a formula is computed in.
pub(super) trait Number: Copy + Default + Send + Sync + Into<Complex64> {
    /// The value, which must be real if `Self` is.
    fn narrow(value: Complex64) -> Self;
    fn apply(operation: &Operation, results: &mut [Self], first: &[Self], second: &[Self]);
}

impl Number for f64 {
    fn narrow(value: Complex64) -> Self {
        value.re
    }

    fn apply(operation: &Operation, results: &mut [Self], first: &[Self], second: &[Self]) {
        (operation.real)(results, first, second);
    }
}

impl Number for Complex64 {
    fn narrow(value: Complex64) -> Self {
        value
    }

    fn apply(operation: &Operation, results: &mut [Self], first: &[Self], second: &[Self]) {
        for ((result, &a), &b) in results.iter_mut().zip(first).zip(second) {
            *result = operation.on_complex(a, b);
        }
    }
}

/// The steps of a formula, with the values of its variables.
pub(super) struct Machine<'a> {
    steps: &'a [Step],
    variables: &'a [Values<'a>],
    tables: &'a [(String, Curve)],
    /// For each step, whether it differs between points. The others are computed once for a task.
    varies: Vec<bool>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(
        steps: &'a [Step],
        variables: &'a [Values<'a>],
        tables: &'a [(String, Curve)],
    ) -> Self {
        let mut varies = Vec::with_capacity(steps.len());
        for step in steps {
            varies.push(match step.action {
                Action::Variable(index) => variables[index].len().is_some(),
                _ => step.operands().iter().any(|&operand| varies[operand]),
            });
        }
        Self { steps, variables, tables, varies }
    }

    /// The results at all points, finite or not.
    pub(super) fn run<T: Number>(&self, count: usize) -> Vec<T> {
        let mut results = vec![T::default(); count];
        if count > TASK {
            let tasks = results.par_chunks_mut(TASK).enumerate();
            tasks.for_each(|(task, results)| self.run_task(task * TASK, results));
        } else if count > 0 {
            self.run_task(0, &mut results);
        }
        results
    }

    /// The value of every step at one point.
    pub(super) fn trace<T: Number>(&self, point: usize) -> Vec<Complex64> {
        let mut table = vec![T::default(); self.steps.len()];
        (0..self.steps.len()).for_each(|step| self.fill_row(&mut table, 1, step, point, 1));
        table.into_iter().map(T::into).collect()
    }

    fn run_task<T: Number>(&self, first_point: usize, results: &mut [T]) {
        let steps = self.steps.len();
        let width = (TABLE / steps).clamp(1, BLOCK).min(results.len());
        let mut table = vec![T::default(); steps * width];
        for step in (0..steps).filter(|&step| !self.varies[step]) {
            self.fill_row(&mut table, width, step, first_point, 1);
            let row = &mut table[step * width..][..width];
            row.fill(row[0]);
        }
        for (block, results) in results.chunks_mut(width).enumerate() {
            for step in (0..steps).filter(|&step| self.varies[step]) {
                self.fill_row(&mut table, width, step, first_point + block * width, results.len());
            }
            results.copy_from_slice(&table[(steps - 1) * width..][..results.len()]);
        }
    }

    /// Computes one step at `count` points, in a table with a row of `width` values for each step.
    fn fill_row<T: Number>(
        &self,
        table: &mut [T],
        width: usize,
        step: usize,
        first_point: usize,
        count: usize,
    ) {
        let (earlier, rest) = table.split_at_mut(step * width);
        let (results, row) = (&mut rest[..count], |step: usize| &earlier[step * width..][..count]);
        match self.steps[step].action {
            Action::Real(re) => results.fill(T::narrow(re.into())),
            Action::Imaginary(im) => results.fill(T::narrow(Complex64::new(0.0, im))),
            Action::Variable(index) => {
                for (result, point) in results.iter_mut().zip(first_point..) {
                    *result = T::narrow(self.variables[index].get(point));
                }
            }
            Action::Apply(operation, [a, b]) => T::apply(operation, results, row(a), row(b)),
            Action::Lookup(table, operand) => {
                for (result, &argument) in results.iter_mut().zip(row(operand)) {
                    let argument = Some::<Complex64>(argument.into()).filter(|it| it.im == 0.0);
                    *result = T::narrow(
                        argument
                            .and_then(|it| self.tables[table].1.at(it.re))
                            .unwrap_or(f64::NAN.into()),
                    );
                }
            }
            Action::Select([condition, then, otherwise]) => {
                let undefined = T::narrow(f64::NAN.into());
                for (point, result) in results.iter_mut().enumerate() {
                    let chosen = choose(row(condition)[point].into(), then, otherwise);
                    *result = chosen.map_or(undefined, |step| row(step)[point]);
                }
            }
        }
    }
}

/// The step that a condition chooses; none unless the condition is a real number.
fn choose(condition: Complex64, then: usize, otherwise: usize) -> Option<usize> {
    let is_real = condition.im == 0.0 && !condition.re.is_nan();
    is_real.then_some(if condition.re == 0.0 { otherwise } else { then })
}

/// The step at which a result that is not finite first went wrong, given the value of every step.
pub(super) fn culprit(steps: &[Step], trace: &[Complex64]) -> usize {
    let mut index = steps.len() - 1;
    loop {
        let operands = || steps[index].operands().iter().copied();
        let source = match steps[index].action {
            Action::Select([condition, then, otherwise]) => {
                let undefined = Some(condition).filter(|&step| trace[step].is_nan());
                choose(trace[condition], then, otherwise).or(undefined)
            }
            _ => (operands().find(|&step| trace[step].is_nan()))
                .or_else(|| operands().find(|&step| !trace[step].is_finite())),
        };
        match source {
            Some(source) => index = source,
            None => return index,
        }
    }
}

/// A step that the result is sure to need, and that looks up a known argument outside its table.
pub(super) fn stray_lookup(steps: &[Step], trace: &[Complex64]) -> Option<usize> {
    let mut is_needed = vec![false; steps.len()];
    *is_needed.last_mut()? = true;
    for (index, step) in steps.iter().enumerate().rev() {
        match step.action {
            _ if !is_needed[index] => {}
            Action::Lookup(_, operand) if trace[operand].is_finite() && trace[index].is_nan() => {
                return Some(index);
            }
            Action::Select([condition, then, otherwise]) => {
                choose(trace[condition], then, otherwise)
                    .into_iter()
                    .chain([condition])
                    .for_each(|it| is_needed[it] = true);
            }
            Action::Apply(Operation { name: "&&" | "||", .. }, [first, _]) => {
                is_needed[first] = true
            }
            _ => step.operands().iter().for_each(|&it| is_needed[it] = true),
        }
    }
    None
}
