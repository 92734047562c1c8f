//! Cells that a program holds in arrays, with Gmsh's element types and its order of their nodes.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::cell_map::CellMap;
use super::cells::{self, Numbering};
use super::contents::Contents;
use super::element_type::ElementType;
use super::error::{Cause, Error, Position};
use super::notice::Notice;
use super::{groups, seams, smooth};
use crate::mesh::Mesh;
use crate::vector::Point3;

/// A [`Mesh`] made from a program's points and cells, as from those of a file.
///
/// Cells may be cut and points left out, so the mesh has numbers of its own. All methods here take
/// the program's numbers, and carry sets and values over to the mesh.
///
/// ```
/// use stochelm_fem::gmsh::ArrayMesh;
///
/// // A square of Gmsh's type 3, and a point that it does not use.
/// let points = vec![[9.0; 3], [0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
/// let mut square = ArrayMesh::new(points, &[(3, &[1, 2, 3, 4])])?;
/// square.add_region("all", &[0])?;
/// assert_eq!(square.mesh().region("all"), Some(&[0, 1][..]));
/// assert_eq!(square.on_cells(&[7.0.into()])?, [7.0.into(); 2]);
/// # Ok::<(), stochelm_fem::gmsh::Error>(())
/// ```
pub struct ArrayMesh {
    mesh: Mesh,
    contents: Contents,
    numbering: Numbering,
    notices: Vec<Notice>,
}

impl ArrayMesh {
    /// Each block is a type of element, and the indices of its cells' points end to end. Cells
    /// count from 0 through all blocks of the highest dimension, and other blocks are ignored.
    ///
    /// # Errors
    /// If a type is unknown, a block ends within a cell, an index is out of range, or the cells
    /// would be refused [in a file](super::read_mesh).
    pub fn new(points: Vec<Point3>, blocks: &[(i64, &[usize])]) -> Result<Self, Error> {
        let mut contents = Contents::default();
        contents.nodes = points;
        for &(code, indices) in blocks {
            let kind = ElementType::from_code(code)?;
            let width = kind.node_count();
            check_length(indices.len().next_multiple_of(width), indices.len())?;
            check_points(&contents, indices)?;
            indices.chunks(width).for_each(|nodes| contents.push(kind, nodes));
        }
        let order = contents.cells().iter().map(|cell| cell.kind.order).max().unwrap_or(1);
        let error_at = |cell, cause| Error { position: Some(Position::Cell(cell)), cause };
        let (mesh, numbering) = cells::build(&contents, &error_at, order.into())?;
        let notices = seams::unjoined(&mesh).into_iter().collect();
        Ok(Self { mesh, contents, numbering, notices })
    }

    /// Curves straight cells as [`Cells::Smoothed`](super::Cells::Smoothed) does. `entities` holds, for each
    /// point, the dimension and the tag of its entity in Gmsh's model.
    pub fn smooth(&mut self, entities: &[(usize, i32)]) {
        if let Some(curved) = smooth::curved(&self.mesh, entities, &self.numbering) {
            self.mesh = curved;
        }
    }

    /// The same with all coordinates multiplied.
    ///
    /// # Errors
    /// As [`Mesh::scaled`].
    pub fn scaled(self, factor: f64) -> Result<Self, crate::Error> {
        Ok(Self { mesh: self.mesh.scaled(factor)?, ..self })
    }

    /// The mesh, with the names that it has so far.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// Where the mesh may differ from what its author meant.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Adds cells to the region `name`, which is created if need be.
    ///
    /// # Errors
    /// If a cell is out of range.
    pub fn add_region(&mut self, name: &str, cells: &[usize]) -> Result<(), Error> {
        let count = self.contents.cells().len();
        let mut is_member = vec![false; count];
        for &cell in cells {
            let stray = || Cause::from(crate::Error::CellIndex { cell, count });
            *is_member.get_mut(cell).ok_or_else(stray)? = true;
        }
        let pieces = self.numbering.pieces.iter().filter(|piece| is_member[piece.parent]);
        let cells = pieces.map(|piece| piece.cell).collect();
        Ok(self.mesh.add_region(name, cells).map_err(Cause::from)?)
    }

    /// Adds edges or faces, each by its corners, to the boundary `name`. Gives the indices of those
    /// that are no side of a cell, and so are left out.
    ///
    /// # Errors
    /// If a point is out of range.
    pub fn add_boundary<'a>(
        &mut self,
        name: &str,
        sides: impl IntoIterator<Item = &'a [usize]>,
    ) -> Result<Vec<usize>, Error> {
        let (mut facets, mut loose) = (Vec::new(), Vec::new());
        for (index, corners) in sides.into_iter().enumerate() {
            check_points(&self.contents, corners)?;
            let found = groups::facets(&self.mesh, corners, &self.numbering);
            match found.filter(|_| corners.len() <= 4) {
                Some(halves) => facets.extend(halves),
                None => loose.push(index),
            }
        }
        self.mesh.add_boundary(name, facets).map_err(Cause::from)?;
        Ok(loose)
    }

    /// Adds to the boundary `name` every outer facet whose corners are all among these points, and
    /// gives their number. If there is none, no boundary is created.
    ///
    /// # Errors
    /// If a point is out of range.
    pub fn add_boundary_through(&mut self, name: &str, points: &[usize]) -> Result<usize, Error> {
        check_points(&self.contents, points)?;
        let mut is_member = vec![false; self.mesh.vertex_count()];
        let vertices = points.iter().filter_map(|&point| self.numbering.vertices[point]);
        vertices.for_each(|vertex| is_member[vertex] = true);
        let mut facets = self.mesh.exterior_facets().to_vec();
        facets.retain(|&facet| self.mesh.facet_vertices(facet).all(|vertex| is_member[vertex]));
        let count = facets.len();
        if count > 0 {
            self.mesh.add_boundary(name, facets).map_err(Cause::from)?;
        }
        Ok(count)
    }

    /// From a value for each of the program's cells to one for each cell of the mesh.
    ///
    /// # Errors
    /// If there are more or fewer values than cells.
    pub fn on_cells(&self, values: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        check_length(self.contents.cells().len(), values.len())?;
        let mut carried = vec![Complex64::ZERO; self.mesh.cell_count()];
        self.numbering.pieces.iter().for_each(|piece| carried[piece.cell] = values[piece.parent]);
        Ok(carried)
    }

    /// From a value for each of the program's points to one for each node of the mesh. Where a cut
    /// has made a node, the value is interpolated as its position was.
    ///
    /// # Errors
    /// If there are more or fewer values than points.
    pub fn on_nodes(&self, values: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        check_length(self.contents.nodes.len(), values.len())?;
        let (mesh, mut maps) = (&self.mesh, BTreeMap::new());
        let mut carried = vec![None; mesh.nodes().len()];
        for piece in &self.numbering.pieces {
            let parent = &self.contents.cells()[piece.parent];
            let map = maps.entry(parent.kind).or_insert_with(|| CellMap::new(parent.kind));
            let (points, corners) = (self.contents.nodes_of(parent), mesh.corners_of(piece.cell));
            let vertex = |corner: usize| self.numbering.vertices[points[corner]];
            let slot = |corner| corners.iter().position(|&other| vertex(corner) == Some(other));
            let parts = |index: usize| [values[points[index]].re, values[points[index]].im, 0.0];
            for (&node, weights) in mesh.nodes_of(piece.cell).iter().zip(mesh.reference_nodes()) {
                carried[node].get_or_insert_with(|| {
                    let at = cells::reference_point(parent.kind.shape, slot, weights);
                    let [re, im, _] = map.position(at, parts);
                    Complex64::new(re, im)
                });
            }
        }
        // A corner of a collapsed cell is several of its reference corners, so it is set directly.
        for (vertex, value) in self.numbering.vertices.iter().zip(values) {
            vertex.iter().for_each(|&vertex| carried[vertex] = Some(*value));
        }
        Ok(carried.into_iter().flatten().collect())
    }
}

fn check_length(expected: usize, found: usize) -> Result<(), Cause> {
    Ok(crate::Error::check_length(expected, found)?)
}

fn check_points(contents: &Contents, points: &[usize]) -> Result<(), Cause> {
    let count = contents.nodes.len();
    let stray = points.iter().find(|&&node| node >= count);
    stray.map_or(Ok(()), |&node| Err(crate::Error::NodeIndex { node, count }.into()))
}
