//! The field on a named surface, and its flux q = a ∂u/∂ν out of the fluid.
//!
//! On a wall the flux follows from its condition, so that the powers of a discrete solution balance. Elsewhere it
//! comes from the gradient in the cells beside the surface.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;

use super::form::WeakForm;
use super::walls::Block;
use crate::element::map::Map;
use crate::medium::Medium;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::space::conditions::Condition;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, along, average, difference, dot, norm};

/// Linear maps of the total field at some nodes.
///
/// A surface inside the mesh faces the way in which a coordinate grows if it is flat, and otherwise outwards. The
/// fluid is on that side. On a sheet the field is the jump from behind to the front.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// For each node its weight in the integral of u, its weight in that of q, and the part of its flux that is given.
    nodes: BTreeMap<usize, (f64, f64, Complex64)>,
    /// The rest of each node's flux: that node, another, and the weight of the field there.
    flux: Vec<(usize, usize, Complex64)>,
    measure: f64,
}

impl WeakForm<'_> {
    /// The trace in the mean medium.
    pub fn mean_trace(&self, boundary: &str) -> Trace {
        self.trace(boundary, &self.mean)
    }

    /// The trace on the part of a boundary that is outside the layer, in one realisation of the medium.
    pub fn trace(&self, boundary: &str, medium: impl Fn(&QuadraturePoint<'_>) -> Medium) -> Trace {
        let (space, mut trace) = (self.cells.space, Trace::default());
        let (mesh, conditions, width) =
            (space.mesh(), &space.conditions, space.mesh().reference_nodes().len());
        let second_sides = BTreeSet::from_iter(conditions.sheets.values());
        let mut facets = mesh.boundary(boundary).unwrap_or_default().to_vec();
        facets.retain(|it| {
            !space.in_pml(it.cell) && !mesh.is_on_axis(*it) && !second_sides.contains(it)
        });
        let front = facing(mesh, &facets);
        for &facet in &facets {
            // 1 if the cell lies behind the surface.
            let side = dot(mesh.facet_normal(facet), front(facet)).signum();
            let facet = mesh.topology.neighbour(facet).filter(|_| side > 0.0).unwrap_or(facet);
            let natural = conditions.natural.binary_search_by_key(&facet, |it| it.facet).ok();
            let is_wall = natural.is_some_and(|it| {
                matches!(
                    conditions.natural[it].condition,
                    Condition::Neumann | Condition::Impedance | Condition::Sheet
                )
            });
            let (nodes, positions) = (mesh.nodes_of(facet.cell), mesh.positions(facet.cell));
            let (mut matrix, mut load, mut weights) = (
                vec![Complex64::ZERO; width * width],
                vec![Complex64::ZERO; width],
                vec![0.0; width],
            );
            let wall = self
                .walls
                .binary_search_by_key(&facet, |it| it.facet)
                .ok()
                .filter(|_| is_wall)
                .map(|it| &self.walls[it]);
            wall.inspect(|it| it.integrate(space, &medium, &mut matrix, &mut load));
            for (weight, shapes) in space.quadrature.facets[facet.corner].iter() {
                let map = Map::new(mesh.setting, &positions, shapes);
                let normal = map.normal(facet.corner).map(|x| weight * x);
                weights
                    .iter_mut()
                    .zip(shapes)
                    .for_each(|(sum, it)| *sum += norm(normal) * it.value);
                if !is_wall {
                    let gap =
                        |it: &QuadraturePoint<'_>| norm(difference(it.position(), map.position));
                    let nearest =
                        space.cell_points(facet.cell).min_by(|p, q| gap(p).total_cmp(&gap(q)));
                    let a = nearest.map_or(Complex64::ONE, |it| medium(&it).a);
                    for (slot, entry) in matrix.iter_mut().enumerate() {
                        *entry -= a
                            * shapes[slot / width].value
                            * dot(map.carry(&shapes[slot % width]).gradient, normal);
                    }
                }
            }
            trace.measure += weights.iter().sum::<f64>();
            let jump = wall.and_then(|it| it.on_jump(space, &matrix));
            for (local, other) in conditions.jumps(mesh, facet) {
                trace.nodes.entry(other).or_default().0 -= side * weights[local];
                let own = trace.nodes.entry(nodes[local]).or_default();
                // Either side's flux is the flow through the sheet, so each counts half.
                (own.0, own.1) = (own.0 + side * weights[local], -0.5 * side);
                trace.nodes.entry(other).or_default().1 = 0.5 * side;
            }
            for ((&node, weight), given) in
                nodes.iter().zip(weights).zip(load).filter(|_| jump.is_none())
            {
                let own = trace.nodes.entry(node).or_default();
                *own = (own.0 + weight, 1.0, own.2 + given);
            }
            let Block { nodes, matrix } = jump.unwrap_or(Block { nodes: nodes.into(), matrix });
            let pairs = nodes.iter().flat_map(|&i| nodes.iter().map(move |&j| (i, j)));
            trace.flux.extend(
                pairs
                    .zip(matrix)
                    .filter(|it| it.1 != Complex64::ZERO)
                    .map(|((i, j), entry)| (i, j, -entry)),
            );
        }
        trace
    }
}

impl Trace {
    /// The nodes that it reads, in ascending order.
    pub fn nodes(&self) -> Vec<usize> {
        self.nodes.keys().copied().collect()
    }

    /// For a field U z, whose rows are those nodes and whose first weight is 1: the rows that give the means of u and
    /// of q, and the matrix H for which ∫ ū q = zᴴ H z.
    pub fn read(
        &self,
        field: ArrayView2<'_, Complex64>,
    ) -> ([Array1<Complex64>; 2], Array2<Complex64>) {
        let (nodes, mut flux) = (self.nodes(), Array2::zeros(field.dim()));
        let row = |node: usize| nodes.partition_point(|&it| it < node);
        flux.column_mut(0)
            .iter_mut()
            .zip(self.nodes.values())
            .for_each(|(entry, it)| *entry = it.2);
        self.flux.iter().for_each(|&(i, j, weight)| {
            flux.row_mut(row(i)).scaled_add(weight, &field.row(row(j)))
        });
        let [of_field, of_flux] = [0, 1].map(|which| {
            Array1::from_iter(
                self.nodes.values().map(|it| Complex64::from([it.0, it.1][which] / self.measure)),
            )
        });
        ([of_field.dot(&field), of_flux.dot(&flux)], field.t().mapv(|it| it.conj()).dot(&flux))
    }
}

/// The direction in which a surface faces at each of its facets.
fn facing(mesh: &Mesh, facets: &[Facet]) -> impl Fn(Facet) -> Point3 {
    let first = facets.first().map_or([0.0; 3], |&it| mesh.facet_normal(it));
    let is_flat = facets.iter().all(|&it| dot(mesh.facet_normal(it), first).abs() > 0.9);
    let steepest =
        first.into_iter().fold(0.0, |most: f64, it| if it.abs() > most.abs() { it } else { most });
    let mut centre = average(facets.iter().map(|&it| mesh.facet_centroid(it)));
    mesh.axis().inspect(|axis| centre[axis.radial()] = 0.0);
    move |facet| {
        if is_flat {
            along([0.0; 3], steepest, first)
        } else {
            difference(mesh.facet_centroid(facet), centre)
        }
    }
}
