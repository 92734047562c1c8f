//! Makes a mesh, or another from it, and refuses one with unsound cells.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::Mesh;
use super::cell::Simplex;
use super::numbering::{self, MAX_ORDER};
use super::topology::Topology;
use crate::element::lagrange::{Barycentric, Lagrange};
use crate::element::map::{Axis, Map, Setting};
use crate::element::quadrature::Rule;
use crate::element::table::Table;
use crate::error::{Coordinates, Error, positive};
use crate::vector::{Point3, distance};

/// A cell is flat if its measure is below this share of its longest edge to the dimension.
const FLATNESS: f64 = 1e-12;
/// Nodes within this share of the mesh's diameter from the axis are on it. CAD kernels and
/// single-precision exports leave noise of that size.
const ON_AXIS: f64 = 1e-7;

impl Mesh {
    /// A mesh of order 1 without names. `cells` holds `dimension` + 1 vertices for each cell, in
    /// either orientation. In two dimensions z is dropped.
    ///
    /// # Errors
    /// If the dimension is not 2 or 3, there is no cell, a coordinate is not finite, an index is
    /// out of range, a cell is flat, or a vertex belongs to no cell.
    pub fn new(
        dimension: usize,
        mut nodes: Vec<Point3>,
        mut cells: Vec<usize>,
    ) -> Result<Self, Error> {
        if !(2..=3).contains(&dimension) {
            return Err(Error::Dimension { dimension });
        }
        if cells.is_empty() {
            return Err(Error::EmptyMesh);
        }
        if u32::try_from(cells.len().max(nodes.len())).is_err() {
            return Err(Error::TooManyNodes { nodes: nodes.len() as f64 });
        }
        Error::check_length(cells.len().next_multiple_of(dimension + 1), cells.len())?;
        nodes.iter_mut().for_each(|node| node[dimension..].fill(0.0));
        check_finite(dimension, &nodes)?;
        if let Some(&node) = cells.iter().find(|&&node| node >= nodes.len()) {
            return Err(Error::NodeIndex { node, count: nodes.len() });
        }
        let orient = |(cell, corners): (usize, &mut [usize])| {
            let simplex = Simplex::new(&nodes, corners);
            if simplex.signed_measure() < 0.0 {
                corners.swap(1, 2);
            }
            flatness(cell, &simplex)
        };
        let each = cells.par_chunks_exact_mut(dimension + 1).enumerate();
        each.find_map_first(orient).map_or(Ok(()), Err)?;
        let topology = Arc::new(Topology::new(dimension, nodes.len(), cells));
        if let Some(node) = (0..nodes.len()).find(|&node| topology.cells_at(node).len() == 0) {
            return Err(Error::UnusedNode { node, at: Coordinates::new(dimension, nodes[node]) });
        }
        let setting = if dimension == 3 { Setting::Solid } else { Setting::Plane };
        let (cells, regions, boundaries, locator) = Default::default();
        let element = Lagrange::new(dimension, 1);
        Ok(Self { topology, element, setting, nodes, cells, regions, boundaries, locator })
    }

    /// The same cells and names at another order, from 1 to 5. `map` places the nodes that are not
    /// vertices, given a cell and the weights of [its corners](Self::corners_of).
    ///
    /// # Errors
    /// If the order is out of range, a coordinate is not finite, or a cell is turned inside out.
    pub fn curved(
        &self,
        order: usize,
        map: impl Fn(usize, Barycentric) -> Point3 + Sync,
    ) -> Result<Self, Error> {
        if !(1..=MAX_ORDER).contains(&order) {
            return Err(Error::Order { order });
        }
        let (dimension, element) = (self.dimension(), Lagrange::new(self.dimension(), order));
        let mut nodes = self.nodes[..self.vertex_count()].to_vec();
        let mut cells = Vec::new();
        if order > 1 {
            cells = numbering::number_nodes(&self.topology, &element);
            let (points, mut firsts): (Vec<_>, _) = (element.points().collect(), Vec::new());
            for (slot, &node) in cells.iter().enumerate() {
                if node == nodes.len() + firsts.len() {
                    firsts.push(slot);
                }
            }
            let place = |&slot: &usize| map(slot / points.len(), points[slot % points.len()]);
            nodes.par_extend(firsts.par_iter().map(place));
            nodes.iter_mut().for_each(|node| node[dimension..].fill(0.0));
        }
        let (regions, boundaries) = (self.regions.clone(), self.boundaries.clone());
        let (topology, setting, locator) = (self.topology.clone(), self.setting, OnceLock::new());
        Self { topology, element, setting, nodes, cells, regions, boundaries, locator }.checked()
    }

    /// The mesh at another order, with its new nodes on the cells as they are now.
    ///
    /// # Errors
    /// As [`Self::curved`].
    pub fn with_order(self, order: usize) -> Result<Self, Error> {
        if order == self.order() {
            return Ok(self);
        }
        self.curved(order, |cell, at| self.point(cell, at).position)
    }

    /// The mesh with its nodes in other places.
    ///
    /// # Errors
    /// Unless there is a finite position for each node, and no cell is flat or inside out.
    pub fn moved(self, nodes: Vec<Point3>) -> Result<Self, Error> {
        Error::check_length(self.nodes.len(), nodes.len())?;
        let mesh = Self { nodes, locator: OnceLock::new(), ..self }.checked()?;
        let fault = |cell| {
            let simplex = mesh.simplex(cell);
            flatness(cell, &simplex)
                .or((simplex.signed_measure() < 0.0).then(|| mesh.inverted(cell)))
        };
        (0..mesh.cell_count()).into_par_iter().find_map_first(fault).map_or(Ok(()), Err)?;
        Ok(mesh)
    }

    /// The mesh with every coordinate multiplied by `factor`.
    ///
    /// # Errors
    /// If the factor is not positive, or takes the mesh out of the range of `f64`.
    pub fn scaled(self, factor: f64) -> Result<Self, Error> {
        positive("the scale", factor)?;
        let nodes = self.nodes.iter().map(|node| node.map(|x| x * factor)).collect();
        self.moved(nodes)
    }

    /// The body that this planar mesh sweeps out as it turns about an axis.
    ///
    /// # Errors
    /// If the mesh is not planar, or lies on both sides of the axis.
    pub fn revolved(mut self, axis: Axis) -> Result<Self, Error> {
        if self.dimension() != 2 {
            return Err(Error::SolidRevolved);
        }
        let ([low, high], radial) = (self.bounding_box(), axis.radial());
        let side = if high[radial] >= -low[radial] { 1.0 } else { -1.0 };
        let tolerance = ON_AXIS * distance(low, high);
        let nearest =
            self.nodes.iter().min_by(|p, q| (side * p[radial]).total_cmp(&(side * q[radial])));
        if let Some(&node) = nearest.filter(|node| side * node[radial] < -tolerance) {
            return Err(Error::AcrossAxis { at: self.coordinates(node) });
        }
        let on_axis = self.nodes.iter_mut().filter(|node| node[radial].abs() <= tolerance);
        on_axis.for_each(|node| node[radial] = 0.0);
        Ok(Self { setting: Setting::Revolved { axis, side }, locator: OnceLock::new(), ..self })
    }

    /// Refuses a curved cell whose Jacobian changes sign, at its nodes or its quadrature points.
    fn checked(self) -> Result<Self, Error> {
        check_finite(self.dimension(), &self.nodes)?;
        if self.order() == 1 {
            return Ok(self);
        }
        let mut points = Rule::new(self.dimension(), 2 * self.order()).points;
        points.extend(self.element.points());
        let table = Table::new(&self.element, Rule { weights: vec![0.0; points.len()], points });
        let is_inverted = |&cell: &usize| {
            if self.is_straight(cell) {
                return self.simplex(cell).signed_measure() < 0.0;
            }
            let (nodes, least) =
                (self.positions(cell), -1e-9 * self.simplex(cell).signed_measure());
            table
                .iter()
                .any(|(_, shapes)| Map::new(self.setting, &nodes, shapes).determinant < least)
        };
        match (0..self.cell_count()).into_par_iter().find_first(is_inverted) {
            Some(cell) => Err(self.inverted(cell)),
            None => Ok(self),
        }
    }

    fn inverted(&self, cell: usize) -> Error {
        Error::InvertedCell { cell, at: self.coordinates(self.centroid(cell)) }
    }
}

fn check_finite(dimension: usize, nodes: &[Point3]) -> Result<(), Error> {
    match nodes.iter().position(|at| !at.iter().all(|x| x.is_finite())) {
        Some(node) => {
            Err(Error::NonFiniteNode { node, at: Coordinates::new(dimension, nodes[node]) })
        }
        None => Ok(()),
    }
}

/// The error for a cell without area or volume.
fn flatness(cell: usize, simplex: &Simplex) -> Option<Error> {
    let (measure, corners) = (simplex.signed_measure().abs(), simplex.corners());
    let least = FLATNESS * simplex.diameter().powi(corners.len() as i32 - 1);
    (!measure.is_normal() || measure <= least).then(|| {
        let corners = corners.iter().map(|&at| Coordinates::new(corners.len() - 1, at)).collect();
        Error::DegenerateCell { cell, corners }
    })
}
