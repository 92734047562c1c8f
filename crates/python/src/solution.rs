//! The random field of one run, as arrays.

use std::path::PathBuf;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, aview1};
use num_complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use stochelm::chaos::Sobol;
use stochelm::fem::{Mesh, Section};
use stochelm::{Error, Result, RunSummary};

use crate::work;

pub(crate) type Vector<'py, T> = Bound<'py, PyArray1<T>>;
pub(crate) type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

/// The library's solution. All arrays that it gives are new, and NumPy takes them without a copy.
#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Solution(pub(crate) Arc<stochelm::Solution>);

impl From<stochelm::Solution> for Solution {
    fn from(solution: stochelm::Solution) -> Self {
        Self(Arc::new(solution))
    }
}

impl Solution {
    fn compute<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&stochelm::Solution) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let solution = self.0.clone();
        work::run(py, move |_| work(&solution))
    }
}

#[pymethods]
impl Solution {
    /// From the bytes of a stored solution.
    #[new]
    fn new(py: Python<'_>, stored: &[u8]) -> PyResult<Self> {
        let stored = stored.to_vec();
        work::run(py, move |_| stochelm::Solution::from_bytes(&stored)).map(Into::into)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &self.compute(py, stochelm::Solution::to_bytes)?),))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::run(py, |_| stochelm::Solution::load(path)).map(Into::into)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.compute(py, |it| it.save(path))
    }

    #[getter]
    fn wavenumber(&self) -> f64 {
        self.0.wavenumber()
    }

    #[getter]
    fn frequency(&self) -> Option<f64> {
        self.0.frequency()
    }

    #[getter]
    fn reference(&self) -> f64 {
        self.0.reference()
    }

    #[getter]
    fn order(&self) -> usize {
        self.0.element_mesh().order()
    }

    /// The number of the coordinate that is the radius of a body of revolution.
    #[getter]
    fn radial(&self) -> Option<usize> {
        self.0.element_mesh().axis().map(|axis| axis.radial())
    }

    /// Whether the field varies around that axis.
    #[getter]
    fn has_orders(&self) -> bool {
        self.0.has_orders()
    }

    #[getter]
    fn pml_region(&self) -> Option<&str> {
        self.0.pml_region()
    }

    /// How many realisations were kept, if the solution takes no other values.
    #[getter]
    fn kept_draws(&self) -> Option<usize> {
        Some(self.0.most_draws()).filter(|&count| count < usize::MAX)
    }

    fn nodes<'py>(&self, py: Python<'py>) -> Matrix<'py, f64> {
        nodes(self.0.element_mesh()).into_pyarray(py)
    }

    fn cells<'py>(&self, py: Python<'py>) -> Matrix<'py, i64> {
        cells(self.0.element_mesh()).into_pyarray(py)
    }

    fn regions<'py>(&self, py: Python<'py>) -> Vec<(&str, Vector<'py, i64>)> {
        let indices = |cells: &[usize]| aview1(cells).mapv(|cell| cell as i64).into_pyarray(py);
        self.0.element_mesh().regions().map(|(name, cells)| (name, indices(cells))).collect()
    }

    /// The name of each random entry and the number of its variables.
    fn entries(&self) -> Vec<(&str, usize)> {
        self.0.random_entries().iter().map(|it| (it.name(), it.variables().len())).collect()
    }

    fn mean<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py, Complex64>> {
        Ok(self.compute(py, |it| Ok(it.mean()))?.into_pyarray(py))
    }

    fn variance<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py, f64>> {
        Ok(self.compute(py, |it| Ok(it.variance()))?.into_pyarray(py))
    }

    /// The mean and the variance on a revolved mesh that is turned by so many degrees.
    fn at_azimuth<'py>(
        &self,
        py: Python<'py>,
        degrees: f64,
    ) -> PyResult<(Vector<'py, Complex64>, Vector<'py, f64>)> {
        let (mean, variance) = self.compute(py, move |it| it.at_azimuth(degrees))?;
        Ok((mean.into_pyarray(py), variance.into_pyarray(py)))
    }

    /// Two standard errors of the mean and of the variance, as nodes × 2.
    fn sampling_error<'py>(&self, py: Python<'py>) -> PyResult<Option<Matrix<'py, f64>>> {
        Ok(self.compute(py, |it| Ok(it.sampling_error()))?.map(|it| it.into_pyarray(py)))
    }

    /// The first and the total indices, as entries × nodes.
    fn sobol<'py>(&self, py: Python<'py>) -> PyResult<(Matrix<'py, f64>, Matrix<'py, f64>)> {
        let [first, total] = self.compute(py, |it| Ok(tables(&it.sobol_by_entry())))?;
        Ok((first.into_pyarray(py), total.into_pyarray(py)))
    }

    /// The mean and the variance at some points.
    fn probe<'py>(
        &self,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<(Vector<'py, Complex64>, Vector<'py, f64>)> {
        let (py, points) = (points.py(), points.as_array().to_owned());
        let (mean, variance): (Vec<_>, Vec<_>) = self.compute(py, move |solution| {
            let probe = |at: ArrayView1<'_, f64>| solution.probe_at(&at.to_vec());
            points.outer_iter().map(|at| probe(at).map(|it| (it.mean(), it.variance()))).collect()
        })?;
        Ok((mean.into_pyarray(py), variance.into_pyarray(py)))
    }

    /// The quantities and the probes as JSON, as a run of a summary has them.
    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.compute(py, |it| serde_json::to_string(&RunSummary::of(it)?).map_err(Error::argument))
    }

    /// The angles of the far field, with its mean and its variance.
    fn far_field<'py>(&self, py: Python<'py>) -> PyResult<Option<FarField<'py>>> {
        let found = self.compute(py, |solution| {
            Ok(solution.far_field().map(|it| (it.angles().to_vec(), it.mean(), it.variance())))
        })?;
        Ok(found.map(|it| (it.0.into_pyarray(py), it.1.into_pyarray(py), it.2.into_pyarray(py))))
    }

    /// Straight triangles outside the PML, on which to draw a field at the nodes. In a solid they
    /// lie where the coordinate `normal` has the value `level`.
    fn section<'py>(
        &self,
        field: PyReadonlyArray1<'py, f64>,
        normal: usize,
        level: f64,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, field) = (field.py(), field.as_array().to_vec());
        let (values, axes, points, triangles, outline) = self.compute(py, move |solution| {
            let mesh = solution.element_mesh();
            if field.len() != mesh.nodes().len() {
                return Err(Error::argument("a field needs a value for each node"));
            }
            let pml = solution.pml_region().and_then(|name| mesh.region(name)).unwrap_or_default();
            let physical = (0..mesh.cell_count()).filter(|cell| pml.binary_search(cell).is_err());
            let it = Section::new(mesh, &physical.collect::<Vec<_>>(), normal, level);
            Ok((it.sample(&field), it.axes, it.points, it.triangles, it.outline))
        })?;
        let parts = PyDict::new(py);
        parts.set_item("axes", axes)?;
        parts.set_item("values", Array1::from(values).into_pyarray(py))?;
        parts.set_item("points", Array2::from(points).into_pyarray(py))?;
        parts.set_item("triangles", Array2::from(triangles).into_pyarray(py))?;
        parts.set_item("outline", ndarray::Array3::from(outline).into_pyarray(py))?;
        Ok(parts)
    }
}

type FarField<'py> = (Vector<'py, f64>, Vector<'py, Complex64>, Vector<'py, f64>);

/// An index that is undefined is NaN.
fn tables(sobol: &Sobol) -> [Array2<f64>; 2] {
    let shape = (sobol.group_count(), sobol.variance().len());
    [Sobol::first, Sobol::total].map(|index| {
        Array2::from_shape_fn(shape, |(group, node)| index(sobol, node, group).unwrap_or(f64::NAN))
    })
}

/// A row of coordinates for each node.
pub(crate) fn nodes(mesh: &Mesh) -> Array2<f64> {
    Array2::from_shape_fn((mesh.nodes().len(), mesh.dimension()), |(i, j)| mesh.nodes()[i][j])
}

/// A row of nodes for each cell.
pub(crate) fn cells(mesh: &Mesh) -> Array2<i64> {
    Array2::from_shape_fn((mesh.cell_count(), mesh.reference_nodes().len()), |(cell, i)| {
        mesh.nodes_of(cell)[i] as i64
    })
}
