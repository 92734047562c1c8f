//! The sums of unknowns at which a chaos is judged.

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use num_complex::Complex64;

use crate::reduced::GOLDEN;
use crate::{Functional, Model, Result};

/// The unknowns that stand for the field as a whole.
const SPREAD: usize = 1024;

/// Single unknowns that are spread over the field, and then the model's monitored outputs.
pub(super) struct Monitored {
    pub(super) sums: Vec<Functional>,
    /// The number of those single unknowns.
    pub(super) spread: usize,
}

impl Monitored {
    pub(super) fn new(model: &dyn Model, swept: &[f64]) -> Result<Self> {
        let layout = model.layout();
        let mut unknowns: Vec<_> =
            (0..layout.rows.len()).filter(|&it| layout.weights[layout.rows[it]] > 0.0).collect();
        if unknowns.len() > SPREAD {
            let place = |i: usize| (i as f64 * GOLDEN).fract() * unknowns.len() as f64;
            unknowns = (0..SPREAD).map(|i| unknowns[place(i) as usize]).collect();
        }
        let single = |&unknown| Functional {
            terms: vec![(unknown, Complex64::ONE)],
            ..Functional::default()
        };
        let sums = unknowns.iter().map(single).chain(model.monitored(swept)?).collect();
        Ok(Self { sums, spread: unknowns.len() })
    }

    pub(super) fn outputs(&self) -> &[Functional] {
        &self.sums[self.spread..]
    }

    /// What is added to each output, beside the unknowns.
    pub(super) fn offsets(&self) -> Array1<Complex64> {
        self.outputs().iter().map(|it| it.constant).collect()
    }

    /// The sums (rows) of each column.
    pub(super) fn observe(&self, columns: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
        Functional::apply(&self.sums, columns)
    }

    /// From a row for each sum to one for the field as a whole and one for each output.
    pub(super) fn pool(&self, figures: ArrayView2<'_, f64>) -> Array2<f64> {
        let (singles, outputs) = figures.split_at(Axis(0), self.spread);
        let field = singles.sum_axis(Axis(0)) / self.spread.max(1) as f64;
        concatenate![Axis(0), field.insert_axis(Axis(0)), outputs]
    }
}

pub(super) fn largest(values: Array1<f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
