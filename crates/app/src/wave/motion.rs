//! The displacement of the nodes, for a draw of the parameters.

use std::collections::BTreeSet;

use ndarray::Axis;
use stochelm_fem::{self as fem, Facet, FunctionSpace, Point3};
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_problem::Condition;
use stochelm_problem::{Draw, MEANS, State, Surface};

use crate::input::OnMesh;
use crate::input::Problem;

/// A node that slides leaves a surface that turns or is curved. So many passes bring it back.
const PASSES: usize = 3;

/// The moving surfaces are those of the `[[displacement]]` entries, and then those of a built-in shape.
#[derive(Debug)]
pub(crate) struct Motion {
    extension: fem::Motion,
    factor: Factor,
    /// The surfaces of a built-in shape at the means.
    drawn: Vec<Surface>,
    /// Whether the nodes of all ports stay where they are.
    pub(crate) holds_ports: bool,
}

impl Motion {
    /// `trials` are draws in which every surface moves that can.
    pub(crate) fn new(problem: &Problem, space: &FunctionSpace, trials: &[Draw]) -> Result<Self> {
        let (mesh, free) = (space.mesh(), Self::holding(problem, space, &[])?);
        let ports = problem.boundaries.iter().filter(|it| it.condition == Condition::Port);
        let facets = ports.flat_map(|it| mesh.boundary(&it.name.text).unwrap_or_default());
        let nodes = BTreeSet::from_iter(facets.flat_map(|&facet| mesh.facet_nodes(facet)));
        let on_ports = free.extension.guides().iter().map(|guide| nodes.contains(&guide.node));
        let stays = |draw: &Draw| {
            let distances =
                free.distances(problem, space, State { draw, ..problem.band.state(1.0) });
            distances.is_ok_and(|all| {
                let (most, each) = (
                    all.iter().fold(0.0, |most, it| it.abs().max(most)),
                    all.iter().zip(on_ports.clone()),
                );
                each.filter(|it| it.1).all(|it| it.0.abs() <= 1e-7 * most)
            })
        };
        // The modes of a port whose nodes do not slide are the same in every sample.
        match !nodes.is_empty() && trials.iter().all(stays) {
            true => Self::holding(problem, space, &Vec::from_iter(nodes)),
            false => Ok(free),
        }
    }

    fn holding(problem: &Problem, space: &FunctionSpace, held: &[usize]) -> Result<Self> {
        let mesh = space.mesh();
        let facets: Vec<_> = mesh.surface_facets().collect();
        let mut surfaces = Vec::new();
        for entry in &problem.displacements {
            let (name, mut own) = (&entry.name, Vec::new());
            let is_port = problem
                .boundaries
                .iter()
                .any(|it| it.name.text == name.text && it.condition == Condition::Port);
            if is_port && !entry.is_region && !entry.normal.is_uniform() {
                return Err(entry
                    .normal
                    .error("a port must stay flat, and so can only move as a whole"));
            }
            if entry.is_region {
                let cells = name.cells(mesh)?;
                let is_inside = |facet: Facet| cells.binary_search(&facet.cell()).is_ok();
                let between = facets
                    .iter()
                    .filter_map(|&(p, q)| Some((p, q?)))
                    .filter(|&(p, q)| is_inside(p) != is_inside(q));
                own.extend(between.map(|(p, q)| if is_inside(p) { p } else { q }));
            } else {
                own.extend(
                    name.facets(mesh)?
                        .iter()
                        .filter(|it| mesh.exterior_facets().binary_search(it).is_ok()),
                );
            }
            if own.is_empty() {
                let cause = if entry.is_region {
                    "shares no face with another; move a `boundary`"
                } else {
                    "is no wall, and so has no outward side; move the `region` beside it"
                };
                return Err(name.place.error(format!("{:?} {cause} instead", name.text)));
            }
            surfaces.push(own);
        }
        let drawn = shape_surfaces(problem, &MEANS)?;
        let mut displaced = surfaces.concat();
        displaced.sort_unstable();
        let first = surfaces.len();
        surfaces.resize(first + drawn.len(), Vec::new());
        for &(facet, other) in &facets {
            // A wall runs on through the layer.
            let endless =
                space.in_pml(facet.cell()) && other.is_none_or(|it| space.in_pml(it.cell()));
            let holds = |surface: &Surface| {
                mesh.facet_vertices(facet).all(|it| surface.holds(mesh.nodes()[it], endless))
            };
            let is_displaced =
                [Some(facet), other].iter().flatten().any(|it| displaced.binary_search(it).is_ok());
            if let Some(index) = drawn.iter().position(holds).filter(|_| !is_displaced) {
                surfaces[first + index].push(facet);
            }
        }
        let (extension, matrix) = fem::Motion::new(mesh, &surfaces, held);
        let factor = Factor::new(matrix.view()).map_err(|error| {
            problem.geometry.place.error(format!("the mesh cannot move: {error}"))
        })?;
        Ok(Self { extension, factor, drawn, holds_ports: !held.is_empty() })
    }

    /// How far each node of the moving surfaces goes along its normal.
    pub(crate) fn distances(
        &self,
        problem: &Problem,
        space: &FunctionSpace,
        state: State,
    ) -> Result<Vec<f64>> {
        let mesh = space.mesh();
        let (guides, first) = (self.extension.guides(), problem.displacements.len());
        let mut distances = vec![0.0; guides.len()];
        for (surface, entry) in problem.displacements.iter().enumerate() {
            let own = guides.iter().enumerate().filter(|(_, guide)| guide.surface == surface);
            let (own, points): (Vec<_>, Vec<_>) =
                own.map(|(i, guide)| (i, mesh.nodes()[guide.node])).unzip();
            own.into_iter()
                .zip(entry.normal.at(state, &points)?)
                .for_each(|(i, value)| distances[i] = value.re);
        }
        let after = shape_surfaces(problem, state.draw)?;
        for pass in 0..if after.is_empty() { 0 } else { PASSES } {
            let all = match pass {
                0 => vec![[0.0; 3]; mesh.nodes().len()],
                _ => self.displacements(problem, space, &distances)?,
            };
            for (guide, distance) in
                guides.iter().zip(&mut distances).filter(|it| it.0.surface >= first)
            {
                let (node, surface) = (mesh.nodes()[guide.node], guide.surface - first);
                let now = [0, 1, 2].map(|i| node[i] + all[guide.node][i]);
                let gone: f64 = (0..3).map(|i| all[guide.node][i] * guide.normal[i]).sum();
                *distance = gone + after[surface].distance_along(now, guide.normal)
                    - self.drawn[surface].distance_along(node, guide.normal);
            }
        }
        Ok(distances)
    }

    /// The displacement of each node, which is linear in those distances.
    pub(crate) fn displacements(
        &self,
        problem: &Problem,
        space: &FunctionSpace,
        distances: &[f64],
    ) -> Result<Vec<Point3>> {
        let solution =
            self.factor.solve(self.extension.load(distances).view().insert_axis(Axis(1)));
        let (mesh, solution) =
            (space.mesh(), solution.map_err(|error| problem.geometry.place.error(error))?);
        let mut all = self.extension.displacements(mesh, distances, solution.column(0));
        // Periodic sides must still match afterwards.
        for [node, root] in space.repeated_nodes() {
            let period = [0, 1, 2].map(|i| mesh.nodes()[node][i] - mesh.nodes()[root][i]);
            let stretch: f64 = (0..3).map(|i| period[i] * (all[node][i] - all[root][i])).sum();
            if stretch.abs() > 1e-9 * period.iter().map(|x| x * x).sum::<f64>() {
                return Err(problem
                    .geometry
                    .place
                    .error("the distance between periodic sides cannot be uncertain"));
            }
            all[node] = all[root];
        }
        Ok(all)
    }
}

fn shape_surfaces(problem: &Problem, draw: &Draw) -> Result<Vec<Surface>> {
    problem.geometry.random_shape().map_or(Ok(Vec::new()), |shape| Ok(shape.at(draw)?.surfaces()))
}
