//! Curves the straight cells of a file to the smooth surfaces that they stand for.
//!
//! Within one entity of Gmsh's model the true surface is smooth, so a kink there is only a facet. A quadric
//! is fitted to the facets around each edge, as far as they lie in one entity, and the middle of the edge
//! moves onto it. Where entities meet, it moves onto the quadrics of all. Planes, cylinders, cones and
//! spheres are so found exactly.

use std::collections::BTreeMap;

use faer::prelude::Solve;
use faer::{Col, Mat};
use rayon::prelude::*;

use super::cells::Numbering;
use super::contents::Entity;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, average, difference, distance, dot, norm};

/// Facets whose normals have a smaller cosine meet in a real kink. Gmsh gives a circle seven sides at least.
const KINK: f64 = 0.4;
/// The weight of a facet's normal in a fit, beside that of a vertex. It only decides what those leave open.
const NORMAL_WEIGHT: f64 = 0.01;
/// The middle of an edge moves by at least and at most these shares of its length.
const SHIFTS: [f64; 2] = [1e-6, 0.25];
/// After so many cells have turned inside out and been straightened, all stay straight.
const MOST_REPAIRS: usize = 200;

/// The mesh of order 2, unless it is curved already or all its surfaces are flat. `entities` holds that of
/// each node of the file.
pub(super) fn curved(mesh: &Mesh, entities: &[Entity], numbering: &Numbering) -> Option<Mesh> {
    if mesh.order() > 1 || entities.len() != numbering.vertices.len() {
        return None;
    }
    let each = entities.iter().zip(&numbering.vertices);
    let entities = &Vec::from_iter(each.filter_map(|(&entity, vertex)| vertex.and(Some(entity))));
    // A mesh that was converted from another format has no model, and its entities may hold real kinks.
    entities.iter().find(|it| it.0 == 0).and(entities.iter().find(|it| it.0 == 1))?;
    let surface = Surface::new(mesh, entities);
    let mut edges = BTreeMap::<_, Vec<_>>::new();
    for (number, &facet) in surface.facets.iter().enumerate() {
        let corners = Vec::from_iter(mesh.facet_vertices(facet));
        let pairs = corners.iter().flat_map(|&p| corners.iter().map(move |&q| [p, q]));
        pairs.filter(|[p, q]| p < q).for_each(|edge| edges.entry(edge).or_default().push(number));
    }
    let shift =
        |(&edge, facets): (&[usize; 2], &Vec<usize>)| Some((edge, surface.shift(edge, facets)?));
    let mut shifts: BTreeMap<_, _> = edges.par_iter().filter_map(shift).collect();

    for _ in 0..MOST_REPAIRS {
        shifts.first_key_value()?;
        let place = |cell: usize, at: [f64; 4]| {
            let ends = mesh.corners_of(cell).iter().zip(at).filter(|it| it.1 > 0.0).map(|it| *it.0);
            let edge = ends.fold([usize::MAX, 0], |[low, high], it| [low.min(it), high.max(it)]);
            along(
                mesh.point(cell, at).position,
                1.0,
                shifts.get(&edge).copied().unwrap_or_default(),
            )
        };
        match mesh.curved(2, place) {
            Err(Error::InvertedCell { cell, .. }) => {
                shifts
                    .retain(|edge, _| !edge.iter().all(|end| mesh.corners_of(cell).contains(end)));
            }
            other => return other.ok(),
        }
    }
    None
}

/// The walls and interfaces.
struct Surface<'a> {
    mesh: &'a Mesh,
    facets: Vec<Facet>,
    /// For each, the facets that continue it smoothly.
    neighbours: Vec<Vec<usize>>,
}

impl<'a> Surface<'a> {
    fn new(mesh: &'a Mesh, entities: &[Entity]) -> Self {
        let facets = Vec::from_iter(mesh.surface_facets().map(|it| it.0));
        // Facets meet in ridges: edges in space, and vertices in the plane.
        let mut ridges = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (number, &facet) in facets.iter().enumerate() {
            for left_out in mesh.facet_vertices(facet) {
                let mut ridge =
                    Vec::from_iter(mesh.facet_vertices(facet).filter(|&it| it != left_out));
                ridge.sort_unstable();
                ridges.entry(ridge).or_default().push(number);
            }
        }
        let parts_entities = |ridge: &[usize]| match *ridge {
            [p, q] => {
                let (p, q) = (entities[p], entities[q]);
                p.0.max(q.0) <= 1 && (p == q || p.0.min(q.0) == 0)
            }
            _ => entities[ridge[0]].0 == 0,
        };
        let mut neighbours = vec![Vec::new(); facets.len()];
        for (ridge, sides) in ridges {
            if let [p, q] = sides[..]
                && !parts_entities(&ridge)
                && dot(mesh.facet_normal(facets[p]), mesh.facet_normal(facets[q])) > KINK
            {
                neighbours[p].push(q);
                neighbours[q].push(p);
            }
        }
        Self { mesh, facets, neighbours }
    }

    /// The facets within a few steps of one.
    fn around(&self, facet: usize) -> Vec<usize> {
        let (mut found, mut done) = (vec![facet], 0);
        for _ in 0..2 * (self.mesh.dimension() - 1) {
            for index in std::mem::replace(&mut done, found.len())..found.len() {
                for &next in &self.neighbours[found[index]] {
                    found.extend((!found.contains(&next)).then_some(next));
                }
            }
        }
        found
    }

    /// How far the middle of an edge of these facets must move, if it must.
    fn shift(&self, edge: [usize; 2], facets: &[usize]) -> Option<Point3> {
        let ends = edge.map(|it| self.mesh.nodes()[it]);
        let (middle, length) = (average(ends), distance(ends[0], ends[1]));
        let local = |x: Point3| difference(x, middle).map(|x| x / length);
        let is_first = |&(index, facet): &(usize, &usize)| {
            !facets[..index].iter().any(|it| self.neighbours[*facet].contains(it))
        };
        let sides = facets.iter().enumerate().filter(is_first);
        let quadrics =
            Vec::from_iter(sides.map(|(_, &facet)| self.quadric(&self.around(facet), local)));

        // Kaczmarz's method, which needs no care where two of the quadrics are one.
        let mut shift = [0.0; 3];
        for quadric in quadrics.iter().cycle().take(12 * quadrics.len()) {
            let level = 0.5 * (quadric.at(local(ends[0])).0 + quadric.at(local(ends[1])).0);
            let (height, slope) = quadric.at(shift);
            shift = along(shift, (level - height) / dot(slope, slope), slope);
        }
        (SHIFTS[0]..SHIFTS[1]).contains(&norm(shift)).then(|| shift.map(|x| x * length))
    }

    /// The quadric that is 0 at the vertices of some facets, and rises along their normals.
    fn quadric(&self, facets: &[usize], local: impl Fn(Point3) -> Point3) -> Quadric {
        let (mesh, facets) = (self.mesh, Vec::from_iter(facets.iter().map(|&it| self.facets[it])));
        let first @ [x, y, z] = mesh.facet_normal(facets[0]);
        if facets.iter().all(|&it| distance(mesh.facet_normal(it), first) < SHIFTS[0]) {
            return Quadric([0.0, x, y, z, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        }
        let (mut matrix, mut load) =
            (Mat::<f64>::identity(10, 10) * faer::Scale(1e-12), Col::<f64>::zeros(10));
        let mut add = |row: [f64; 10], value: f64, weight: f64| {
            for i in 0..10 {
                load[i] += weight * weight * row[i] * value;
                (0..10).for_each(|j| matrix[(i, j)] += weight * weight * row[i] * row[j]);
            }
        };
        for facet in facets {
            mesh.facet_vertices(facet)
                .for_each(|it| add(monomials(local(mesh.nodes()[it])), 0.0, 1.0));
            let slopes =
                slopes(local(mesh.facet_centroid(facet))).into_iter().zip(mesh.facet_normal(facet));
            slopes.for_each(|(row, normal)| add(row, normal, NORMAL_WEIGHT));
        }
        let solution = matrix.partial_piv_lu().solve(&load);
        Quadric(std::array::from_fn(|it| solution[it]))
    }
}

/// The coefficients of the [`monomials`].
struct Quadric([f64; 10]);

impl Quadric {
    /// The value and the gradient.
    fn at(&self, point: Point3) -> (f64, Point3) {
        let sum = |row: [f64; 10]| row.iter().zip(self.0).map(|(x, c)| x * c).sum();
        (sum(monomials(point)), slopes(point).map(sum))
    }
}

fn monomials([x, y, z]: Point3) -> [f64; 10] {
    [1.0, x, y, z, x * x, y * y, z * z, x * y, y * z, z * x]
}

/// Their derivatives along each axis.
fn slopes([x, y, z]: Point3) -> [[f64; 10]; 3] {
    [
        [0.0, 1.0, 0.0, 0.0, 2.0 * x, 0.0, 0.0, y, 0.0, z],
        [0.0, 0.0, 1.0, 0.0, 0.0, 2.0 * y, 0.0, x, z, 0.0],
        [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 2.0 * z, 0.0, y, x],
    ]
}
