//! A mesh as arrays.
//!
//! Format 1 holds straight triangles in the plane, as `triangles`. Format 2 holds any mesh, as
//! `cells` with the nodes of each in VTK's order.

use std::io::{self, Read, Seek, Write};

use ndarray::{Array1, Array2, aview1, aview2, s};
use serde::{Deserialize, Serialize};
use stochelm_fem::{Axis, Mesh};
use stochelm_formats::npz::{Reader, Writer};

use super::Fault;

const AXES: [(&str, Axis); 2] = [("x", Axis::X), ("y", Axis::Y)];

/// What the arrays do not say of the mesh.
#[derive(Serialize, Deserialize)]
pub(super) struct MeshMetadata {
    regions: Vec<String>,
    boundaries: Vec<String>,
    /// Only format 2 has this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    order: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    axis: Option<String>,
}

impl MeshMetadata {
    fn new(mesh: &Mesh) -> Self {
        Self {
            regions: mesh.regions().map(|(name, _)| name.to_owned()).collect(),
            boundaries: mesh.boundaries().map(|(name, _)| name.to_owned()).collect(),
            order: (!fits_format_1(mesh)).then(|| mesh.order()),
            axis: mesh.axis().map(|axis| AXES[axis.axial()].0.to_owned()),
        }
    }

    fn is_of_format_1(&self) -> bool {
        self.order.is_none()
    }
}

pub(super) fn fits_format_1(mesh: &Mesh) -> bool {
    (mesh.dimension(), mesh.order(), mesh.axis()) == (2, 1, None)
}

/// The names of the arrays begin with the `prefix`.
pub(super) fn write(
    npz: &mut Writer<impl Write + Seek>,
    prefix: &str,
    mesh: &Mesh,
) -> io::Result<MeshMetadata> {
    let rows = |indices: &[usize], width: usize| {
        Array2::from_shape_fn((indices.len() / width, width), |(i, j)| {
            indices[i * width + j] as i64
        })
    };
    npz.add(&format!("{prefix}nodes"), &aview2(mesh.nodes()).slice(s![.., ..mesh.dimension()]))?;
    let name = if fits_format_1(mesh) { "triangles" } else { "cells" };
    npz.add(&format!("{prefix}{name}"), &rows(mesh.connectivity(), mesh.reference_nodes().len()))?;
    for (i, (_, cells)) in mesh.regions().enumerate() {
        npz.add(&format!("{prefix}region_{i}"), &aview1(cells).mapv(|cell| cell as i64))?;
    }
    for (i, (_, facets)) in mesh.boundaries().enumerate() {
        let vertices: Vec<_> =
            facets.iter().flat_map(|&facet| mesh.facet_vertices(facet)).collect();
        npz.add(&format!("{prefix}boundary_{i}"), &rows(&vertices, mesh.dimension()))?;
    }
    Ok(MeshMetadata::new(mesh))
}

pub(super) fn read(
    npz: &mut Reader<impl Read + Seek>,
    prefix: &str,
    metadata: &MeshMetadata,
) -> Result<Mesh, Fault> {
    // A negative index is as much out of range as a huge one.
    let index = |index: i64| usize::try_from(index).unwrap_or(usize::MAX);
    let coordinates: Array2<f64> = npz.array(&format!("{prefix}nodes"))?;
    let cells: Array2<i64> = npz.array(&format!(
        "{prefix}{}",
        if metadata.is_of_format_1() { "triangles" } else { "cells" }
    ))?;
    let mut mesh = from_arrays(&coordinates, &cells.mapv(index), metadata.order.unwrap_or(1))?;
    if let Some(name) = &metadata.axis {
        let axis = AXES.iter().find(|(known, _)| known == name).ok_or("its axis is unknown")?;
        mesh = mesh.revolved(axis.1)?;
    }
    for (i, name) in metadata.regions.iter().enumerate() {
        let cells: Array1<i64> = npz.array(&format!("{prefix}region_{i}"))?;
        mesh.add_region(name, cells.into_iter().map(index).collect())?;
    }
    for (i, name) in metadata.boundaries.iter().enumerate() {
        let vertices: Array2<i64> = npz.array(&format!("{prefix}boundary_{i}"))?;
        let facets = vertices.outer_iter().map(|row| mesh.facet(&row.mapv(index).to_vec()));
        let facets = facets
            .collect::<Option<_>>()
            .ok_or(format!("its boundary {name:?} is off its mesh"))?;
        mesh.add_boundary(name, facets)?;
    }
    Ok(mesh)
}

fn from_arrays(
    coordinates: &Array2<f64>,
    cells: &Array2<usize>,
    order: usize,
) -> Result<Mesh, Fault> {
    let dimension = coordinates.ncols();
    if !(2..=3).contains(&dimension) || cells.ncols() <= dimension {
        return Err(format!(
            "its nodes have {dimension} coordinates, and its cells {} nodes",
            cells.ncols()
        )
        .into());
    }
    let position =
        |row: ndarray::ArrayView1<'_, f64>| [0, 1, 2].map(|i| row.get(i).copied().unwrap_or(0.0));
    let nodes: Vec<_> = coordinates.outer_iter().map(position).collect();
    let corners: Vec<usize> = cells.slice(s![.., ..=dimension]).iter().copied().collect();
    let vertices = corners.iter().max().map_or(0, |last| last.saturating_add(1)).min(nodes.len());
    let mesh = Mesh::new(dimension, nodes[..vertices].to_vec(), corners)?.with_order(order)?;
    let is_numbered_alike = order == 1 || mesh.connectivity().iter().eq(cells);
    if mesh.reference_nodes().len() != cells.ncols() || !is_numbered_alike {
        return Err(format!("its cells are not those of order {order}").into());
    }
    Ok(mesh.moved(nodes)?)
}
