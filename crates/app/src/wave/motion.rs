//! The displacement of the nodes, for a draw of the parameters.

use std::collections::BTreeSet;

use ndarray::Axis;
use stochelm_fem::{self as fem, Facet, FunctionSpace, Mesh, Mover, Point3};
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_problem::Condition;
use stochelm_problem::{Displacement, Draw, MEANS, State, Surface};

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
    /// Whether the nodes of each are carried along as it stretches. Those of the others slide.
    is_carried: Vec<bool>,
    /// Whether the nodes of all ports stay where they are.
    pub(crate) holds_ports: bool,
}

impl Motion {
    /// `trials` are draws in which every surface moves that can.
    pub(crate) fn new(problem: &Problem, space: &FunctionSpace, trials: &[Draw]) -> Result<Self> {
        let (mesh, free) = (space.mesh(), Self::holding(problem, space, trials, &[])?);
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
            true => Self::holding(problem, space, trials, &Vec::from_iter(nodes)),
            false => Ok(free),
        }
    }

    fn holding(
        problem: &Problem,
        space: &FunctionSpace,
        trials: &[Draw],
        held: &[usize],
    ) -> Result<Self> {
        let mesh = space.mesh();
        let facets: Vec<_> = mesh.surface_facets().collect();
        let mut movers = problem
            .displacements
            .iter()
            .map(|it| displaced(problem, mesh, it))
            .collect::<Result<Vec<_>>>()?;
        let displaced = BTreeSet::from_iter(movers.iter().flat_map(Mover::facets).copied());
        let drawn = shape_surfaces(problem, &MEANS)?;
        let mut surfaces = vec![Vec::new(); drawn.len()];
        for &(facet, other) in &facets {
            // A wall runs on through the layer.
            let endless =
                space.in_pml(facet.cell()) && other.is_none_or(|it| space.in_pml(it.cell()));
            let holds = |surface: &Surface| {
                mesh.facet_vertices(facet).all(|it| surface.holds(mesh.nodes()[it], endless))
            };
            let is_displaced =
                [Some(facet), other].iter().flatten().any(|it| displaced.contains(it));
            if let Some(index) = drawn.iter().position(holds).filter(|_| !is_displaced) {
                surfaces[index].push(facet);
            }
        }
        let trials =
            Vec::from_iter(trials.iter().filter_map(|it| shape_surfaces(problem, it).ok()));
        let nodes = BTreeSet::from_iter(facets.iter().flat_map(|it| mesh.facet_nodes(it.0)));
        for (index, (&surface, own)) in drawn.iter().zip(surfaces).enumerate() {
            // An ellipse may carry its nodes if those that it shares with other surfaces then stay on them.
            let stays = |vertex: usize, after: &[Surface]| {
                let at = mesh.nodes()[vertex];
                let is_kept = |to| {
                    drawn
                        .iter()
                        .zip(after)
                        .all(|(old, new)| !old.holds(at, false) || new.holds(to, true))
                };
                surface.carried(after[index], at).is_some_and(is_kept)
            };
            let may_carry = || {
                own.iter()
                    .flat_map(|&it| mesh.facet_vertices(it))
                    .all(|it| trials.iter().all(|after| stays(it, after)))
            };
            movers.push(match surface {
                Surface::Ellipse { radii: [p, q], .. } if p != q && may_carry() => {
                    Mover::Vector(own)
                }
                Surface::Rim { .. } => {
                    let own =
                        nodes.iter().copied().filter(|&it| surface.holds(mesh.nodes()[it], false));
                    Mover::Rim(own.collect(), surface.height([0.0; 3]).1)
                }
                _ => Mover::Normal(own),
            });
        }
        let is_carried = movers[problem.displacements.len()..]
            .iter()
            .map(|it| matches!(it, Mover::Vector(_)))
            .collect();
        let (extension, matrix) = fem::Motion::new(mesh, &movers, held);
        let factor = Factor::new(matrix.view()).map_err(|error| {
            problem.geometry.place.error(format!("the mesh cannot move: {error}"))
        })?;
        Ok(Self { extension, factor, drawn, is_carried, holds_ports: !held.is_empty() })
    }

    /// How far each node of the moving surfaces goes along each direction that guides it.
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
            for (axis, distance) in entry.distances.iter().enumerate() {
                for (&i, value) in own.iter().zip(distance.at(state, &points)?) {
                    distances[i] +=
                        value.re * if entry.is_vector() { guides[i].normal[axis] } else { 1.0 };
                }
            }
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
                if let Some(to) = self.drawn[surface]
                    .carried(after[surface], node)
                    .filter(|_| self.is_carried[surface])
                {
                    *distance = (0..3).map(|i| (to[i] - node[i]) * guide.normal[i]).sum();
                    continue;
                }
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

/// What an entry moves.
fn displaced(problem: &Problem, mesh: &Mesh, entry: &Displacement) -> Result<Mover> {
    let name = &entry.name;
    let boundary =
        problem.boundaries.iter().find(|it| it.name.text == name.text && !entry.is_region);
    if let Some(value) = entry.distances.iter().find(|it| !it.is_uniform() && !entry.is_vector())
        && boundary.is_some_and(|it| it.condition == Condition::Port)
    {
        return Err(value.error("a port must stay flat, and so can only move as a whole"));
    }
    let own: Vec<_> = if entry.is_region {
        mesh.border(name.cells(mesh)?)
    } else {
        let has_outside =
            |it: &Facet| entry.is_vector() || mesh.exterior_facets().binary_search(it).is_ok();
        name.facets(mesh)?.iter().copied().filter(has_outside).collect()
    };
    let cause = match (own.is_empty(), entry.is_region) {
        (true, true) => "shares no face with another; move a `boundary`",
        (true, false) => {
            "is no wall, and so has no outward side; give a `vector`, or move the `region` beside it"
        }
        _ if entry.is_vector() => return Ok(Mover::Vector(own)),
        _ if boundary.is_some_and(|it| it.may_be_thin) && !mesh.seams(&own).is_empty() => {
            "has two sides, and so no outward one; give a `vector`"
        }
        _ => return Ok(Mover::Normal(own)),
    };
    Err(name.place.error(format!("{:?} {cause} instead", name.text)))
}

fn shape_surfaces(problem: &Problem, draw: &Draw) -> Result<Vec<Surface>> {
    problem.geometry.random_shape().map_or(Ok(Vec::new()), |shape| Ok(shape.at(draw)?.surfaces()))
}
