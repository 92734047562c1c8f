//! A flat picture of a mesh: its own triangles in the plane, or a slice through its tetrahedra.

use std::iter::Sum;
use std::ops::Mul;

use crate::element::lagrange::{Barycentric, Lagrange};
use crate::element::map::Map;
use crate::element::quadrature::Rule;
use crate::element::table::Table;
use crate::geometry::Point;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, difference, distance};

/// A slice lies this share of the mesh's diameter off its plane, towards the middle of the mesh. So
/// it meets no node, and a slice on a wall still cuts the cells there.
const NUDGE: f64 = 1.7e-7;
/// Cells of high order are drawn in twice as many parts as they have nodes, up to this many nodes.
const FEW_NODES: usize = 200_000;

/// Straight triangles on which fields of a [`Mesh`] can be drawn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section<'a> {
    /// The numbers of the coordinates that run across and up: x and y, x and z, or z and y.
    pub axes: [usize; 2],
    /// Those coordinates of each point.
    pub points: Vec<Point>,
    /// The corners of each triangle, in either orientation.
    pub triangles: Vec<[usize; 3]>,
    /// The cell in which each triangle lies.
    pub cells: Vec<usize>,
    /// The walls, and the lines between regions.
    pub outline: Vec<[Point; 2]>,
    /// The facet on which each segment of the outline lies.
    pub facets: Vec<Facet>,
    mesh: &'a Mesh,
    /// The cell of each point and its place there; empty if the points are the mesh's nodes.
    places: Vec<(usize, Barycentric)>,
}

/// A corner of a polygon in a cell.
#[derive(Clone, Copy)]
struct Corner {
    position: Point3,
    at: Barycentric,
}

impl<'a> Section<'a> {
    /// The slice of some cells of a solid mesh at which the coordinate `normal` (0 for x) has the value `level`.
    /// Those of a planar mesh are shown whole, whatever the two are.
    pub fn new(mesh: &'a Mesh, cells: &[usize], normal: usize, level: f64) -> Self {
        let normal = if mesh.dimension() == 2 { 2 } else { normal.min(2) };
        let (points, triangles, outline, places) = Default::default();
        let axes = [[2, 1], [0, 2], [0, 1]][normal];
        let mut section = Self {
            axes,
            points,
            triangles,
            cells: Vec::new(),
            outline,
            facets: Vec::new(),
            mesh,
            places,
        };
        let outlined = outlined_facets(mesh, cells);
        if (mesh.dimension(), mesh.order()) == (2, 1) {
            section.show_nodes(cells, &outlined);
            return section;
        }
        let [low, high] = mesh.bounding_box();
        let inwards = (0.5 * (low[normal] + high[normal]) - level).signum();
        let level = level + inwards * NUDGE * distance(low, high);

        let is_coarse = mesh.order() > 1 && mesh.nodes().len() <= FEW_NODES;
        let lattice = Lagrange::new(mesh.dimension(), mesh.order() * if is_coarse { 2 } else { 1 });
        let (points, parts): (Vec<_>, _) = (lattice.points().collect(), lattice.subcells());
        let table = Table::new(&mesh.element, Rule { weights: vec![0.0; points.len()], points });
        for &cell in cells {
            let [low, high] = mesh.cell_box(cell);
            if mesh.dimension() == 3 && !(low[normal]..=high[normal]).contains(&level) {
                continue;
            }
            let nodes = mesh.positions(cell);
            let corners: Vec<_> = (table.iter().zip(&table.rule.points))
                .map(|((_, shapes), &at)| Corner {
                    position: Map::new(mesh.setting, &nodes, shapes).position,
                    at,
                })
                .collect();
            let is_outlined = |corner| outlined.binary_search(&Facet { cell, corner }).is_ok();
            let outlined: Vec<usize> = (0..=mesh.dimension()).filter(|&c| is_outlined(c)).collect();
            for part in &parts {
                let part: Vec<Corner> = part.iter().map(|&node| corners[node]).collect();
                let polygon = if part.len() == 3 { part } else { cut(&part, normal, level) };
                section.add_polygon(cell, &polygon, &outlined);
            }
        }
        section
    }

    /// The value at each point of a field that is given at the mesh's nodes.
    ///
    /// # Panics
    /// If the field has fewer values than the mesh has nodes.
    pub fn sample<T: Copy + Mul<f64, Output = T> + Sum>(&self, field: &[T]) -> Vec<T> {
        if self.places.is_empty() {
            return field[..self.points.len()].to_vec();
        }
        let value = |&(cell, at): &(usize, Barycentric)| {
            let terms = self.mesh.nodes_of(cell).iter().zip(self.mesh.element.shapes(at));
            terms.map(|(&node, shape)| field[node] * shape.value).sum()
        };
        self.places.iter().map(value).collect()
    }

    fn show_nodes(&mut self, cells: &[usize], outlined: &[Facet]) {
        self.points = self.mesh.nodes().iter().map(|&[x, y, _]| [x, y]).collect();
        let all: &[[usize; 3]] = self.mesh.connectivity().as_chunks().0;
        self.triangles = cells.iter().map(|&cell| all[cell]).collect();
        let ends = |facet: &Facet| {
            [1, 2].map(|step| self.points[all[facet.cell][(facet.corner + step) % 3]])
        };
        self.outline = outlined.iter().map(ends).collect();
        (self.cells, self.facets) = (cells.into(), outlined.into());
    }

    /// `outlined` holds the corners of the cell whose opposite facets are drawn.
    fn add_polygon(&mut self, cell: usize, polygon: &[Corner], outlined: &[usize]) {
        let axes = self.axes;
        let (flat, first) = (|corner: &Corner| axes.map(|i| corner.position[i]), self.points.len());
        self.points.extend(polygon.iter().map(flat));
        self.places.extend(polygon.iter().map(|corner| (cell, corner.at)));
        self.triangles.extend((2..polygon.len()).map(|i| [first, first + i - 1, first + i]));
        self.cells.resize(self.triangles.len(), cell);
        for (p, q) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            if let Some(&corner) = outlined.iter().find(|&&it| p.at[it] == 0.0 && q.at[it] == 0.0) {
                self.outline.push([flat(p), flat(q)]);
                self.facets.push(Facet { cell, corner });
            }
        }
    }
}

/// The triangle or quadrangle in which a plane cuts a tetrahedron, with its corners in order.
fn cut(corners: &[Corner], normal: usize, level: f64) -> Vec<Corner> {
    let (below, above): (Vec<Corner>, Vec<Corner>) =
        corners.iter().partition(|corner| corner.position[normal] < level);
    let crossing = |p: &Corner, q: &Corner| {
        let t = (level - p.position[normal]) / (q.position[normal] - p.position[normal]);
        let position = along(p.position, t, difference(q.position, p.position));
        Corner { position, at: [0, 1, 2, 3].map(|i| p.at[i] + t * (q.at[i] - p.at[i])) }
    };
    let mut polygon: Vec<_> =
        below.iter().flat_map(|p| above.iter().map(|q| crossing(p, q))).collect();
    if polygon.len() == 4 {
        polygon.swap(2, 3);
    }
    polygon
}

/// The facets of the shown cells that bound them or a region, or are named, in ascending order.
fn outlined_facets(mesh: &Mesh, shown: &[usize]) -> Vec<Facet> {
    let marks = |cells: &[usize]| {
        let mut inside = vec![false; mesh.cell_count()];
        cells.iter().for_each(|&cell| inside[cell] = true);
        inside
    };
    let mut facets = mesh.exterior_facets().to_vec();
    facets.extend(mesh.boundaries().flat_map(|(_, facets)| facets));
    for inside in mesh.regions().map(|(_, cells)| cells).chain([shown]).map(marks) {
        // The smaller side is the quicker to walk.
        let side = 2 * inside.iter().filter(|&&it| it).count() < inside.len();
        let cells = (0..inside.len()).filter(|&cell| inside[cell] == side);
        for facet in cells.flat_map(|cell| mesh.topology.facets_of(cell)) {
            if let Some(other) = mesh.topology.neighbour(facet).filter(|it| inside[it.cell] != side)
            {
                facets.extend([facet, other]);
            }
        }
    }
    let shown = marks(shown);
    facets.retain(|facet| shown[facet.cell]);
    facets.sort_unstable();
    facets.dedup();
    facets
}
