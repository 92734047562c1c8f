//! The facets and nodes of each port.

use std::collections::{BTreeMap, BTreeSet};

use super::conditions::{Condition, Conditions};
use super::periodic::Periodicity;
use super::unknowns::Unknowns;
use crate::error::Error;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::pml::Pml;
use crate::vector::{Point3, along, bounding_box, cross, difference, distance, dot, norm, unit};

/// A port may leave its plane by this share of its width, as it does in a file that is rounded to a few digits.
const ROUNDED: f64 = 0.01;
/// Directions and places agree to this share. Single-precision exports need that much.
const FLAT: f64 = 1e-4;
/// A port couples all its nodes, so with more of them its block alone takes a gigabyte.
const MOST_NODES: usize = 8000;

/// A flat boundary on which the field is expanded in modes.
#[derive(Clone, Debug)]
pub(crate) struct PortFace {
    pub(crate) name: String,
    /// Each facet, with its number among the natural ones.
    pub(crate) facets: Vec<(usize, Facet)>,
    /// Its free nodes in ascending order, each replaced by the one that it repeats.
    pub(crate) nodes: Vec<usize>,
    /// The unit vector out of the mesh.
    pub(crate) normal: Point3,
    /// The diagonal of the box around it.
    pub(crate) width: f64,
    /// The independent periods that lead from one of its rims to another.
    pub(crate) periods: Vec<Point3>,
}

/// The ports of a space, in the order of their boundaries.
pub(super) fn faces(
    mesh: &Mesh,
    conditions: &Conditions,
    pml: Option<&Pml>,
    periodicity: &Periodicity,
    unknowns: &Unknowns,
) -> Result<Vec<PortFace>, Error> {
    let face = |boundary: usize, name: &String| {
        let refuse =
            |at, reason| Error::Port { name: name.clone(), at: mesh.coordinates(at), reason };
        let named = mesh.boundary(name).unwrap_or_default();
        if let Some(&facet) = named.iter().find(|it| pml.is_some_and(|pml| pml.contains(it.cell))) {
            let reason = "lies in the PML; keep it clear of the layer, and close the sides of a \
                          waveguide by absorbing walls";
            return Err(refuse(mesh.facet_centroid(facet), reason));
        }
        let natural = conditions.natural.iter().enumerate();
        let own = natural.filter(|(_, it)| it.boundary == Some(boundary));
        let facets: Vec<_> = own.map(|(number, it)| (number, it.facet)).collect();
        let all: BTreeSet<_> = facets.iter().flat_map(|it| mesh.facet_nodes(it.1)).collect();
        let free = all.iter().filter(|&&node| unknowns.of(node).is_some());
        let nodes: BTreeSet<_> = free.map(|&node| periodicity.root(node)).collect();
        let place = named.first().map_or([0.0; 3], |&facet| mesh.facet_centroid(facet));
        if nodes.is_empty() {
            return Err(refuse(place, "has no node that other conditions leave free; refine it"));
        }
        if nodes.len() > MOST_NODES {
            return Err(refuse(place, "has more than 8,000 nodes; coarsen the mesh there"));
        }
        let on_sheets =
            conditions.sheets.keys().flat_map(|&it| conditions.jumps(mesh, it)).map(|it| it.1);
        if let Some(node) = on_sheets.into_iter().find(|node| all.contains(node)) {
            return Err(refuse(
                mesh.nodes()[node],
                "meets a sheet; end the sheet before it, or lengthen the duct",
            ));
        }
        let [low, high] = bounding_box(all.iter().map(|&node| mesh.nodes()[node]));
        let width = distance(low, high);
        let normal = plane(mesh, &facets, width).map_err(|at| {
            refuse(at, "is not flat; make each flat end of a duct or waveguide a port of its own")
        })?;
        if mesh.axis().is_some_and(|axis| normal[axis.radial()].abs() > FLAT) {
            let reason = "is not flat once it is revolved; set it at right angles to the axis";
            return Err(refuse(place, reason));
        }
        let periods = periods(mesh, periodicity, &all, width);
        let nodes = nodes.into_iter().collect();
        Ok(PortFace { name: name.clone(), facets, nodes, normal, width, periods })
    };
    let boundaries = conditions.boundaries.iter().enumerate();
    let ports = boundaries.filter(|(_, (_, condition))| *condition == Condition::Port);
    ports.map(|(boundary, (name, _))| face(boundary, name)).collect()
}

/// The normal of the plane that holds all facets, or else a place that strays from it.
fn plane(mesh: &Mesh, facets: &[(usize, Facet)], width: f64) -> Result<Point3, Point3> {
    let normals = || facets.iter().map(|&(_, facet)| (facet, mesh.facet_normal(facet)));
    let (first, origin) = (mesh.facet_normal(facets[0].1), mesh.facet_centroid(facets[0].1));
    if let Some((facet, _)) = normals().find(|&(_, normal)| dot(normal, first) < 0.9) {
        return Err(mesh.facet_centroid(facet));
    }
    let normal = unit(normals().fold([0.0; 3], |sum, (_, normal)| along(sum, 1.0, normal)));
    let points = facets.iter().flat_map(|it| mesh.facet_nodes(it.1)).map(|node| mesh.nodes()[node]);
    let offset = |point: Point3| dot(normal, difference(point, origin)).abs();
    let farthest = points.max_by(|&p, &q| offset(p).total_cmp(&offset(q)));
    farthest.filter(|&point| offset(point) > ROUNDED * width).map_or(Ok(normal), Err)
}

fn periods(
    mesh: &Mesh,
    periodicity: &Periodicity,
    nodes: &BTreeSet<usize>,
    width: f64,
) -> Vec<Point3> {
    let mut copies = BTreeMap::<usize, Vec<Point3>>::new();
    for &node in nodes {
        copies.entry(periodicity.root(node)).or_default().push(mesh.nodes()[node]);
    }
    let mut found: Vec<Point3> = Vec::new();
    for &period in &periodicity.periods {
        let joins = |points: &Vec<Point3>| {
            let is_copy = |p| points.iter().any(|&q| distance(p, q) <= FLAT * width);
            points.iter().any(|&p| is_copy(along(p, 1.0, period)))
        };
        let is_new = found.iter().all(|&other| norm(cross(unit(other), unit(period))) > FLAT);
        if found.len() + 1 < mesh.dimension() && is_new && copies.values().any(joins) {
            found.push(period);
        }
    }
    found
}
