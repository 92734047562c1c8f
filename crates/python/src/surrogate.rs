//! A solution's outputs at any values of its variables.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use stochelm::{Evaluator, Place, Result};
use stochelm_formats::memory;

use crate::solution::{Matrix, Solution, Vector};
use crate::variables::Variables;
use crate::work;

/// About how many numbers the quantities of one point take.
const QUANTITIES: usize = 16;

type Outputs<'py> = (Matrix<'py, Complex64>, Vec<(String, Vector<'py, f64>)>);

/// Values and results have a row for each point.
#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Surrogate(Arc<Parts>);

struct Parts {
    solution: Arc<stochelm::Solution>,
    evaluator: Evaluator,
    variables: Variables,
    /// How many numbers the probes and the formulas take at one point.
    outputs: usize,
}

impl Surrogate {
    /// Does `work` at the ξ of some values. Its result holds `width` numbers for each point.
    fn at<T: Send + 'static>(
        &self,
        values: &PyReadonlyArray2<'_, f64>,
        width: usize,
        work: fn(&Evaluator, ArrayView2<'_, f64>) -> Result<T>,
    ) -> PyResult<T> {
        let (py, parts, values) = (values.py(), self.0.clone(), values.as_array().to_owned());
        work::run(py, move |_| {
            ensure_room("values", values.nrows(), width)?;
            work(&parts.evaluator, parts.variables.standard(values)?.view())
        })
    }
}

#[pymethods]
impl Surrogate {
    #[new]
    fn new(
        solution: &Bound<'_, Solution>,
        probes: Vec<(Option<String>, Vec<f64>)>,
        formulas: Vec<(String, String)>,
        reference: f64,
    ) -> PyResult<Self> {
        let (py, solution) = (solution.py(), solution.get().0.clone());
        work::run(py, move |_| {
            let evaluator = Evaluator::new(solution.clone(), &probes, &formulas, reference)?;
            let (variables, outputs) = (Variables::of(&solution)?, probes.len() + formulas.len());
            Ok(Self(Arc::new(Parts { solution, evaluator, variables, outputs })))
        })
    }

    /// The name and the mean of each variable, and its values at so many standard deviations.
    fn variables(&self, deviations: f64) -> Vec<(String, f64, (f64, f64))> {
        let each = self.0.variables.iter();
        each.map(|it| (it.name.clone(), it.mean(), it.span(deviations).into())).collect()
    }

    /// Random values of the variables.
    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Matrix<'py, f64>> {
        let parts = self.0.clone();
        let values: Array2<f64> = work::run(py, move |_| {
            ensure_room("count", count, parts.variables.iter().len())?;
            let xi = parts.solution.draws(count, seed);
            Ok(parts.variables.values(xi.map_err(|it| Place::at_key("count").error(it))?))
        })?;
        Ok(values.into_pyarray(py))
    }

    /// The field at the probes, and each quantity.
    fn outputs<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Outputs<'py>> {
        let found = self.at(&values, self.0.outputs + QUANTITIES, Evaluator::outputs)?;
        let py = values.py();
        let quantities = found.quantities.into_iter().map(|(name, it)| (name, it.into_pyarray(py)));
        Ok((found.probes.into_pyarray(py), quantities.collect()))
    }

    fn fields<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Matrix<'py, Complex64>> {
        let nodes = self.0.solution.element_mesh().nodes().len();
        Ok(self.at(&values, nodes, Evaluator::fields)?.into_pyarray(values.py()))
    }

    fn far_fields<'py>(
        &self,
        values: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Matrix<'py, Complex64>> {
        let angles = self.0.solution.far_field().map_or(0, |it| it.angles().len());
        Ok(self.at(&values, angles, Evaluator::far_fields)?.into_pyarray(values.py()))
    }
}

/// Refuses a complex array that would not fit twice, since a failed allocation ends the process.
fn ensure_room(key: &str, rows: usize, columns: usize) -> Result<()> {
    let bytes = (2 * size_of::<Complex64>()).saturating_mul(rows).saturating_mul(columns);
    memory::ensure_room(&Place::at_key(key), "the result for so many", bytes as u64)
}
