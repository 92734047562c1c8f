//! A solution's outputs at any values of its variables.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use stochelm::{Output, Place, Result};
use stochelm_formats::memory;

use crate::solution::{Matrix, Solution};
use crate::work;

/// About how many numbers the quantities of one point take.
const QUANTITIES: usize = 16;

/// The name of each output, and its real or complex values.
type Outputs<'py> = Vec<(String, Bound<'py, PyAny>)>;

/// Values and results have a row for each point.
#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Evaluator(Arc<Parts>);

struct Parts {
    solution: Arc<stochelm::Solution>,
    evaluator: stochelm::Evaluator,
    /// How many numbers the outputs take at one point.
    outputs: usize,
}

impl Evaluator {
    /// Does `work` at the ξ of some values. Its result holds `width` numbers for each point.
    fn at<T: Send + 'static>(
        &self,
        values: &PyReadonlyArray2<'_, f64>,
        width: usize,
        work: fn(&stochelm::Evaluator, ArrayView2<'_, f64>) -> Result<T>,
    ) -> PyResult<T> {
        let (py, parts, values) = (values.py(), self.0.clone(), values.as_array().to_owned());
        work::run(py, move |_| {
            ensure_room("values", values.nrows(), width)?;
            work(&parts.evaluator, parts.evaluator.variables().standard(values)?.view())
        })
    }
}

fn arrays(py: Python<'_>, outputs: Vec<Output>) -> Outputs<'_> {
    let array = |Output { name, values, is_complex, .. }| match is_complex {
        true => (name, values.into_pyarray(py).into_any()),
        false => (name, values.mapv(|it| it.re).into_pyarray(py).into_any()),
    };
    outputs.into_iter().map(array).collect()
}

#[pymethods]
impl Evaluator {
    #[new]
    fn new(
        solution: &Bound<'_, Solution>,
        probes: Vec<(Option<String>, Vec<f64>)>,
        formulas: Vec<(String, String)>,
        reference: f64,
    ) -> PyResult<Self> {
        let (py, solution) = (solution.py(), solution.get().0.clone());
        work::run(py, move |_| {
            let evaluator =
                stochelm::Evaluator::new(solution.clone(), &probes, &formulas, reference)?;
            Ok(Self(Arc::new(Parts {
                solution,
                evaluator,
                outputs: 2 * probes.len() + formulas.len() + QUANTITIES,
            })))
        })
    }

    /// The name and the mean of each variable, and its values at so many standard deviations.
    fn variables(&self, deviations: f64) -> Vec<(&str, f64, (f64, f64))> {
        self.0
            .evaluator
            .variables()
            .iter()
            .map(|it| (it.name(), it.mean(), it.span(deviations).into()))
            .collect()
    }

    /// Random values of the variables.
    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Matrix<'py, f64>> {
        let parts = self.0.clone();
        let values: Array2<f64> = work::run(py, move |_| {
            ensure_room("count", count, parts.evaluator.variables().iter().len())?;
            let xi = parts.solution.draws(count, seed);
            Ok(parts
                .evaluator
                .variables()
                .values(xi.map_err(|it| Place::at_key("count").error(it))?))
        })?;
        Ok(values.into_pyarray(py))
    }

    fn outputs<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Outputs<'py>> {
        Ok(arrays(values.py(), self.at(&values, self.0.outputs, stochelm::Evaluator::outputs)?))
    }

    fn errors<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Outputs<'py>> {
        Ok(arrays(values.py(), self.at(&values, 2 * self.0.outputs, stochelm::Evaluator::errors)?))
    }

    /// The derivatives by each variable in turn.
    fn gradients<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Vec<Outputs<'py>>> {
        let width = self.0.outputs * (2 + self.0.evaluator.variables().iter().len());
        Ok(self
            .at(&values, width, stochelm::Evaluator::gradients)?
            .into_iter()
            .map(|it| arrays(values.py(), it))
            .collect())
    }

    fn fields<'py>(&self, values: PyReadonlyArray2<'py, f64>) -> PyResult<Matrix<'py, Complex64>> {
        let nodes = self.0.solution.element_mesh().nodes().len();
        Ok(self.at(&values, nodes, stochelm::Evaluator::fields)?.into_pyarray(values.py()))
    }

    fn far_fields<'py>(
        &self,
        values: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Matrix<'py, Complex64>> {
        let angles = self.0.solution.far_field().map_or(0, |it| it.angles().len());
        Ok(self.at(&values, angles, stochelm::Evaluator::far_fields)?.into_pyarray(values.py()))
    }
}

/// Refuses a complex array that would not fit twice, since a failed allocation ends the process.
fn ensure_room(key: &str, rows: usize, columns: usize) -> Result<()> {
    let bytes = (2 * size_of::<Complex64>()).saturating_mul(rows).saturating_mul(columns);
    memory::ensure_room(&Place::at_key(key), "the result for so many", bytes as u64)
}
