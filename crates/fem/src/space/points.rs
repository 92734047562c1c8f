//! The points at which a space reads coefficients and boundary data.

use num_complex::Complex64;

use crate::element::lagrange::Shape;
use crate::element::quadrature::Rule;
use crate::element::table::Table;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, difference};

/// Data are read this far inside the ends of an edge, so that they may jump at a corner.
const END_INSET: f64 = 1e-9;
/// A medium is read this share of the way from a facet to its cell's centroid, so that a formula
/// which jumps at the boundary gives its value inside.
const FACET_INSET: f64 = 1e-6;

/// A point at which the medium enters an integral, in a cell or on its boundary facet.
#[derive(Clone, Copy, Debug)]
pub struct QuadraturePoint<'a> {
    /// Its number among all points of the space, for looking values up in a table.
    pub index: usize,
    /// The cell to which it belongs.
    pub cell: usize,
    mesh: &'a Mesh,
    table: &'a Table,
    /// Its number in the table.
    local: usize,
}

impl QuadraturePoint<'_> {
    /// The value here of a field that is given at every node.
    #[inline]
    pub fn interpolate(&self, field: &[f64]) -> f64 {
        let terms = self.mesh.nodes_of(self.cell).iter().zip(self.table.shapes(self.local));
        terms.map(|(&node, shape)| shape.value * field[node]).sum()
    }

    /// The nodes of its cell, with their weights in the value of a field here.
    pub fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.mesh
            .nodes_of(self.cell)
            .iter()
            .zip(self.shapes())
            .map(|(&node, shape)| (node, shape.value))
    }

    pub(crate) fn shapes(&self) -> &[Shape] {
        self.table.shapes(self.local)
    }

    /// The corner opposite the facet on which it lies, if it does.
    pub(crate) fn corner(&self) -> Option<usize> {
        self.table.rule.points[self.local][..=self.mesh.dimension()]
            .iter()
            .position(|&it| it == 0.0)
    }

    /// Its coordinates. A point on a facet lies a millionth of its cell inside.
    pub fn position(&self) -> Point3 {
        let position = position(self.mesh, self.cell, self.table.shapes(self.local));
        if self.corner().is_some() {
            return along(
                position,
                FACET_INSET,
                difference(self.mesh.centroid(self.cell), position),
            );
        }
        position
    }
}

/// The rules of a space, with the shape functions at their points.
///
/// With the bubble, a Gauss rule on the edges would cause most of the error that is left. So there
/// the rule's points move outwards until it gives the average of the consistent and the lumped mass
/// matrix, and the data are interpolated linearly, as u is. For a wave along the boundary both
/// sides are then exact to fourth order, and their errors at corners cancel. This halves the error
/// of a plane wave.
#[derive(Clone, Debug)]
pub(crate) struct Quadrature {
    pub(crate) cell: Table,
    /// For the facet opposite each corner.
    pub(crate) facets: Vec<Table>,
    /// The ends of each edge, if data are interpolated between them.
    ends: Option<Vec<Table>>,
}

impl Quadrature {
    pub(super) fn new(mesh: &Mesh, half_lumped: bool, halved: bool) -> Self {
        let (element, dimension) = (&mesh.element, mesh.dimension());
        let degree = 2 * mesh.order() + usize::from(mesh.axis().is_some());
        let facet =
            if half_lumped { Rule::half_lumped() } else { Rule::new(dimension - 1, degree) };
        let ends = [END_INSET, 1.0 - END_INSET].map(|t| [1.0 - t, t, 0.0, 0.0]);
        let ends = Rule { points: ends.to_vec(), weights: vec![0.5; 2] };
        let cell = Rule::new(dimension, degree);
        Self {
            cell: Table::new(element, if halved { cell.halved(dimension) } else { cell }),
            facets: Table::on_facets(element, &facet),
            ends: half_lumped.then(|| Table::on_facets(element, &ends)),
        }
    }

    pub(crate) fn per_facet(&self) -> usize {
        self.facets[0].len()
    }

    #[inline]
    pub(crate) fn in_cell<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: usize,
    ) -> impl ExactSizeIterator<Item = QuadraturePoint<'a>> {
        points(mesh, &self.cell, cell, cell * self.cell.len())
    }

    /// The points of the natural facet with this `number`.
    pub(crate) fn on_facet<'a>(
        &'a self,
        mesh: &'a Mesh,
        facet: Facet,
        number: usize,
    ) -> impl ExactSizeIterator<Item = QuadraturePoint<'a>> {
        let first = mesh.cell_count() * self.cell.len() + number * self.per_facet();
        points(mesh, &self.facets[facet.corner], facet.cell, first)
    }

    /// The coordinates of a facet's quadrature points.
    pub(crate) fn facet_positions(
        &self,
        mesh: &Mesh,
        facet: Facet,
    ) -> impl Iterator<Item = Point3> {
        self.facets[facet.corner].iter().map(move |(_, at)| position(mesh, facet.cell, at))
    }

    /// Where data are read on a facet: at as many points as its rule has.
    pub(crate) fn data_positions(&self, mesh: &Mesh, facet: Facet) -> impl Iterator<Item = Point3> {
        let table = &self.ends.as_ref().unwrap_or(&self.facets)[facet.corner];
        table.iter().map(move |(_, shapes)| position(mesh, facet.cell, shapes))
    }

    /// The value at a facet's quadrature point, from those at its [`Self::data_positions`].
    pub(crate) fn datum(&self, data: &[Complex64], point: usize) -> Complex64 {
        if self.ends.is_none() {
            return data[point];
        }
        // The edge opposite corner 2 runs from corner 0 to corner 1.
        data[0] + self.facets[2].rule.points[point][1] * (data[1] - data[0])
    }
}

#[inline]
fn points<'a>(
    mesh: &'a Mesh,
    table: &'a Table,
    cell: usize,
    first: usize,
) -> impl ExactSizeIterator<Item = QuadraturePoint<'a>> {
    (0..table.len()).map(move |local| QuadraturePoint {
        index: first + local,
        cell,
        mesh,
        table,
        local,
    })
}

fn position(mesh: &Mesh, cell: usize, shapes: &[Shape]) -> Point3 {
    let mut nodes = mesh.nodes_of(cell).iter().map(|&node| mesh.nodes()[node]).zip(shapes);
    let origin = nodes.next().map_or([0.0; 3], |(node, _)| node);
    nodes.fold(origin, |sum, (node, shape)| along(sum, shape.value, difference(node, origin)))
}
