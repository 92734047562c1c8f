//! From Python's plain data to the keys of a builder.

use std::sync::Arc;

use num_complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString, PyTuple};
use sprs::TriMat;
use stochelm::{Argument, Input, ProblemBuilder};

use crate::work::Caller;

/// What no problem file can hold: a function, an array, a mesh, a distribution or a matrix.
#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Leaf(Kind);

enum Kind {
    Ready(Input),
    /// It becomes an input once it is known which thread is to call it.
    Function {
        names: Vec<String>,
        call: Arc<Py<PyAny>>,
    },
}

impl From<Input> for Leaf {
    fn from(input: Input) -> Self {
        Self(Kind::Ready(input))
    }
}

#[pymethods]
impl Leaf {
    /// `call` takes the number of points and then a value for each name.
    #[staticmethod]
    fn function(names: Vec<String>, call: Py<PyAny>) -> Self {
        Self(Kind::Function { names, call: Arc::new(call) })
    }

    /// `quantiles` takes an array of probabilities.
    #[staticmethod]
    fn distribution(quantiles: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut raised = None;
        let input = Input::distribution(|probabilities| {
            let found = quantiles.call1((PyArray1::from_slice(quantiles.py(), probabilities),));
            found.and_then(|it| it.extract()).map_err(|it| raised = Some(it)).unwrap_or_default()
        });
        raised.map_or(Ok(input.into()), Err)
    }

    /// A sparse matrix by its entries.
    #[staticmethod]
    fn matrix(
        shape: (usize, usize),
        rows: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        values: PyReadonlyArray1<'_, Complex64>,
    ) -> PyResult<Self> {
        let (rows, columns) = (rows.as_array().to_vec(), columns.as_array().to_vec());
        let values = values.as_array().to_vec();
        let fits = |indices: &[usize], size| {
            indices.len() == values.len() && indices.iter().all(|&index| index < size)
        };
        if !(fits(&rows, shape.0) && fits(&columns, shape.1)) {
            return Err(PyValueError::new_err("the indices of the matrix do not fit its shape"));
        }
        Ok(Input::from(TriMat::from_triplets(shape, rows, columns, values)).into())
    }
}

/// The builder with the keys of a dictionary. It holds dictionaries, lists, texts, flags, floats and
/// leaves, and nothing else.
pub(crate) fn builder(keys: &Bound<'_, PyDict>, caller: &Caller) -> PyResult<ProblemBuilder> {
    let set = |builder: ProblemBuilder, (key, input): (String, _)| builder.set(&key, input);
    Ok(entries(keys, caller)?.into_iter().fold(ProblemBuilder::new(), set))
}

fn entries(table: &Bound<'_, PyDict>, caller: &Caller) -> PyResult<Vec<(String, Input)>> {
    table.iter().map(|(key, value)| Ok((key.extract()?, input(&value, caller)?))).collect()
}

fn input(value: &Bound<'_, PyAny>, caller: &Caller) -> PyResult<Input> {
    if let Ok(table) = value.cast::<PyDict>() {
        entries(table, caller).map(Input::table)
    } else if let Ok(list) = value.cast::<PyList>() {
        list.iter()
            .map(|member| input(&member, caller))
            .collect::<PyResult<Vec<_>>>()
            .map(Into::into)
    } else if let Ok(text) = value.cast::<PyString>() {
        text.to_str().map(Into::into)
    } else if let Ok(flag) = value.cast::<PyBool>() {
        Ok(flag.is_true().into())
    } else if let Ok(leaf) = value.cast::<Leaf>() {
        Ok(match &leaf.get().0 {
            Kind::Ready(input) => input.clone(),
            Kind::Function { names, call } => function(names, call.clone(), caller.clone()),
        })
    } else {
        value.extract::<f64>().map(Into::into)
    }
}

fn function(names: &[String], call: Arc<Py<PyAny>>, caller: Caller) -> Input {
    Input::function_of(names, move |batch| {
        let (call, count, arguments) = (call.clone(), batch.points.len(), batch.arguments.to_vec());
        Ok(caller.ask(move |py| {
            let mut all = vec![count.into_bound_py_any(py)?];
            for argument in arguments {
                all.push(to_python(py, argument)?);
            }
            let values = call.bind(py).call1(PyTuple::new(py, all)?)?;
            Ok(values.extract::<PyReadonlyArray1<'_, Complex64>>()?.as_array().to_vec())
        })?)
    })
}

fn to_python(py: Python<'_>, argument: Argument) -> PyResult<Bound<'_, PyAny>> {
    match argument {
        Argument::Real(value) => value.into_bound_py_any(py),
        Argument::Complex(value) => value.into_bound_py_any(py),
        Argument::RealArray(values) => Ok(values.into_pyarray(py).into_any()),
        Argument::ComplexArray(values) => Ok(values.into_pyarray(py).into_any()),
        other => Err(PyValueError::new_err(format!("{other:?} has no form in Python"))),
    }
}
