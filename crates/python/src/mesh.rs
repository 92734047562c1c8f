//! A mesh from arrays, and values on its cells and points.

use std::sync::Arc;

use num_complex::Complex64;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use stochelm::fem::gmsh::{self, ArrayMesh};
use stochelm::{Input, Place, Result};

use crate::input::Leaf;
use crate::work;

type Indices<'py> = PyReadonlyArray2<'py, usize>;

/// Rows of indices, end to end, and the length of one.
struct Rows(Vec<usize>, usize);

impl From<Indices<'_>> for Rows {
    fn from(array: Indices<'_>) -> Self {
        let array = array.as_array();
        Self(array.iter().copied().collect(), array.ncols().max(1))
    }
}

fn owned<K>(arrays: Vec<(K, Indices<'_>)>) -> Vec<(K, Rows)> {
    arrays.into_iter().map(|(key, array)| (key, array.into())).collect()
}

/// Cells with their names. All indices are the user's own.
#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Mesh {
    arrays: ArrayMesh,
    /// For each part of a boundary, the rows that name no side of a cell.
    #[pyo3(get)]
    loose: Vec<Vec<usize>>,
}

#[pymethods]
impl Mesh {
    /// `blocks` holds Gmsh's types of element. A part of a boundary has the corners of a side in
    /// each row, or else one point. `entities` has that of each point in Gmsh's model, or nothing.
    #[new]
    fn new(
        points: PyReadonlyArray2<'_, f64>,
        blocks: Vec<(i64, Indices<'_>)>,
        regions: Vec<(String, Indices<'_>)>,
        boundaries: Vec<(String, Indices<'_>)>,
        entities: Vec<(usize, i32)>,
        scale: f64,
    ) -> PyResult<Self> {
        let (py, points) = (points.py(), points.as_array());
        let padded = |row| [0, 1, 2].map(|axis| points.get([row, axis]).copied().unwrap_or(0.0));
        let points = (0..points.nrows()).map(padded).collect();
        let (blocks, regions, boundaries) = (owned(blocks), owned(regions), owned(boundaries));
        work::run(py, move |_| {
            let blocks: Vec<_> = blocks.iter().map(|(code, rows)| (*code, &rows.0[..])).collect();
            let mut arrays = blame(ArrayMesh::new(points, &blocks), "cells")?;
            for (name, cells) in &regions {
                blame(arrays.add_region(name, &cells.0), &format!("regions.{name}"))?;
            }
            let add = |(name, rows): &(String, Rows)| {
                blame(add_boundary(&mut arrays, name, rows), &format!("boundaries.{name}"))
            };
            let loose = boundaries.iter().map(add).collect::<Result<_>>()?;
            arrays.smooth(&entities);
            let arrays =
                arrays.scaled(scale).map_err(|fault| Place::at_key("scale").error(fault))?;
            Ok(Self { arrays, loose })
        })
    }

    /// Where the mesh may differ from what its author meant.
    #[getter]
    fn notices(&self) -> Vec<String> {
        self.arrays.notices().iter().map(ToString::to_string).collect()
    }

    /// The mesh as the value of `mesh.cells`.
    fn cells(&self) -> Leaf {
        Input::from(Arc::new(self.arrays.mesh().clone())).into()
    }

    /// A value for each cell.
    fn on_cells(&self, values: PyReadonlyArray1<'_, Complex64>) -> PyResult<Leaf> {
        leaf(self.arrays.on_cells(&values.as_array().to_vec()).map(Input::on_cells))
    }

    /// A value for each point.
    fn on_nodes(&self, values: PyReadonlyArray1<'_, Complex64>) -> PyResult<Leaf> {
        leaf(self.arrays.on_nodes(&values.as_array().to_vec()).map(Input::on_nodes))
    }
}

/// Gives the loose rows. Points are loose only if no outer side at all lies between them.
fn add_boundary(mesh: &mut ArrayMesh, name: &str, rows: &Rows) -> Result<Vec<usize>, gmsh::Error> {
    match rows {
        Rows(points, 1) if mesh.add_boundary_through(name, points)? > 0 => Ok(Vec::new()),
        Rows(points, 1) => Ok((0..points.len()).collect()),
        Rows(corners, width) => mesh.add_boundary(name, corners.chunks(*width)),
    }
}

fn blame<T>(outcome: Result<T, gmsh::Error>, key: &str) -> Result<T> {
    outcome.map_err(|fault| Place::at_key(key).error(fault))
}

fn leaf(input: Result<Input, gmsh::Error>) -> PyResult<Leaf> {
    input.map(Into::into).map_err(|fault| PyValueError::new_err(fault.to_string()))
}
