//! Finds the incident wave that suits a problem where it is open: in its PML, and on its absorbing
//! walls.
//!
//! Only the scattered field leaves there, so the incident wave must solve the problem there by
//! itself. That takes a medium of flat layers, and walls that are flat ground beneath them or that
//! are rigid and run along the wave. What lies further inside is a scatterer, whatever it is.

use num_complex::Complex64;

use super::walls::BoundaryData;
use crate::error::Error;
use crate::incident::{Ground, IncidentWave};
use crate::medium::Medium;
use crate::mesh::facets::Facet;
use crate::space::FunctionSpace;
use crate::space::conditions::Condition;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, cross, distance, dot, norm};

/// Media, and the β of walls, count as equal if they differ by less than this share.
pub(super) const CONTRAST: f64 = 1e-3;
/// Directions count as parallel or perpendicular to within this angle, in radians.
const ANGLE: f64 = 1e-3;
/// Heights count as equal to within this share of a cell.
const HEIGHT: f64 = 1e-3;
/// In space the flat triangles of a round duct lean by up to this angle, although the duct does not.
const LEAN: f64 = 0.3;

/// A cell of the PML, or an absorbing facet.
struct Patch {
    cell: usize,
    vertices: Vec<usize>,
    medium: Medium,
}

/// A wall that runs into the opening.
struct Edge {
    facet: Facet,
    /// The unit vector into the mesh.
    inward: Point3,
    ground: Ground,
}

/// The incident wave along the unit vector `direction`. If the PML does not hold flat layers, it
/// is the plane wave of the `background`, which the caller will find at odds with the PML.
pub(super) fn incident_wave(
    space: &FunctionSpace,
    (wavenumber, background, direction): (f64, Medium, Point3),
    mean: &impl Fn(&QuadraturePoint<'_>) -> Medium,
    data: &[BoundaryData],
) -> Result<IncidentWave, Error> {
    let (mesh, plane) = (space.mesh(), IncidentWave::plane(wavenumber, background, direction));
    let (patches, edges) = (patches(space, mean), edges(space, direction, mean, data));
    let Some(first) = patches.first() else { return Ok(plane) };
    let refuse = |at: Point3, reason| Error::UnevenOpening { at: mesh.coordinates(at), reason };
    let lean = if mesh.dimension() == 3 { LEAN } else { ANGLE };
    let runs_along = |edge: &Edge, vector: Point3| {
        edge.ground == Ground::Impedance(Complex64::ZERO) && dot(edge.inward, vector).abs() <= lean
    };
    // A flat wall shows that it leans by the normal that it shares with a neighbour.
    let is_flat = |edge: &Edge| {
        let alike = |other: &&Edge| norm(cross(edge.inward, other.inward)) <= ANGLE;
        mesh.dimension() == 2 || 4 * edges.iter().filter(alike).count() > edges.len()
    };
    let steepest =
        edges.iter().min_by(|p, q| dot(p.inward, direction).total_cmp(&dot(q.inward, direction)));
    let floor = steepest.filter(|edge| {
        dot(edge.inward, direction) < -ANGLE && (!runs_along(edge, direction) || is_flat(edge))
    });
    let stranger = patches.iter().find(|patch| differ(patch.medium, first.medium));

    let normal = match (floor, stranger) {
        (Some(edge), _) => edge.inward,
        (None, Some(_)) => interface_normal(space, &patches, mean, direction),
        (None, None) => direction.map(|x| -x),
    };
    let height = |vertex: usize| dot(normal, mesh.nodes()[vertex]);
    let level = floor.and_then(|edge| mesh.facet_vertices(edge.facet).next()).map(height);
    for edge in &edges {
        let reach = HEIGHT * mesh.cell_diameter(edge.facet.cell);
        let is_ground = floor.zip(level).is_some_and(|(floor, level)| {
            let is_level =
                mesh.facet_vertices(edge.facet).all(|v| (height(v) - level).abs() <= reach);
            is_level && dot(edge.inward, normal) > 0.0 && alike(edge.ground, floor.ground)
        });
        if !(is_ground || runs_along(edge, direction) && runs_along(edge, normal)) {
            return Err(refuse(mesh.facet_centroid(edge.facet), "a wall"));
        }
    }
    let mut strata = match strata(space, &patches, normal) {
        Ok(strata) if dot(normal, direction) < -ANGLE => strata,
        failure => {
            let cell = failure.err().or(stranger.map(|patch| patch.cell)).unwrap_or(first.cell);
            let fault = refuse(mesh.centroid(cell), "a change of the medium");
            return if space.in_pml(cell) { Ok(plane) } else { Err(fault) };
        }
    };
    if let (Some(level), Some(lowest)) = (level, strata.last_mut()) {
        lowest.1 = level;
    }
    // The background's own digits, so that its cells cancel exactly.
    strata.iter_mut().filter(|it| !differ(it.0, background)).for_each(|it| it.0 = background);
    let ground = floor.map_or(Ground::None, |edge| edge.ground);
    if strata.len() == 1 && ground == Ground::None {
        return Ok(IncidentWave::plane(wavenumber, strata[0].0, direction));
    }
    Ok(IncidentWave::layered(wavenumber, direction, normal, &strata, ground))
}

fn differ(medium: Medium, other: Medium) -> bool {
    medium.contrast(other, other) > CONTRAST
}

fn alike(ground: Ground, other: Ground) -> bool {
    match (ground, other) {
        (Ground::Impedance(p), Ground::Impedance(q)) => (p - q).norm() <= CONTRAST * q.norm(),
        _ => ground == other,
    }
}

fn patches(space: &FunctionSpace, mean: &impl Fn(&QuadraturePoint<'_>) -> Medium) -> Vec<Patch> {
    let mesh = space.mesh();
    let in_layer = (0..mesh.cell_count()).filter(|&cell| space.in_pml(cell)).filter_map(|cell| {
        let medium = mean(&space.cell_points(cell).next()?);
        Some(Patch { cell, vertices: mesh.corners_of(cell).to_vec(), medium })
    });
    let natural = space.conditions.natural.iter().enumerate();
    let absorbing =
        natural.filter(|(_, it)| it.condition == Condition::Absorbing).filter_map(|(i, it)| {
            let medium = mean(&space.quadrature.on_facet(mesh, it.facet, i).next()?);
            Some(Patch {
                cell: it.facet.cell,
                vertices: mesh.facet_vertices(it.facet).collect(),
                medium,
            })
        });
    in_layer.chain(absorbing).collect()
}

/// The walls in the PML, and those that touch an absorbing facet.
///
/// A wave that meets an absorbing facet head-on is exactly fed in or let out there, as at the ends
/// of a duct, whatever the walls beside it are.
fn edges(
    space: &FunctionSpace,
    direction: Point3,
    mean: &impl Fn(&QuadraturePoint<'_>) -> Medium,
    data: &[BoundaryData],
) -> Vec<Edge> {
    let (mesh, conditions) = (space.mesh(), &space.conditions);
    let mut is_open = vec![false; mesh.vertex_count()];
    for it in conditions.natural.iter().filter(|it| it.condition == Condition::Absorbing) {
        if norm(cross(mesh.facet_normal(it.facet), direction)) > ANGLE {
            mesh.facet_vertices(it.facet).for_each(|vertex| is_open[vertex] = true);
        }
    }
    let mut betas: Vec<_> =
        data.iter().map(|it| it.betas.chunks(space.quadrature.per_facet())).collect();
    let natural = conditions.natural.iter().filter_map(|it| match it.condition {
        Condition::Absorbing | Condition::Periodic => None,
        Condition::Impedance => {
            let beta = betas[it.boundary?].next().map_or(Complex64::ONE, |betas| betas[0]);
            // A boundary layer is too thin to change the wave that the ground reflects.
            let beta = if data[it.boundary?].shears.is_empty() { beta } else { Complex64::ZERO };
            let inside = space
                .cell_points(it.facet.cell)
                .next()
                .filter(|_| it.boundary.is_some_and(|it| data[it].is_absolute));
            Some((it.facet, Ground::Impedance(inside.map_or(beta, |at| beta / mean(&at).a))))
        }
        _ => Some((it.facet, Ground::Impedance(Complex64::ZERO))),
    });
    let soft = conditions.soft.iter().map(|&facet| (facet, Ground::Soft));
    let reaches = |(facet, _): &(Facet, _)| {
        space.in_pml(facet.cell) || mesh.facet_vertices(*facet).any(|vertex| is_open[vertex])
    };
    let edge =
        |(facet, ground)| Edge { facet, inward: mesh.facet_normal(facet).map(|x| -x), ground };
    natural.chain(soft).filter(reaches).map(edge).collect()
}

/// The normal, against the wave, of an interface where it reaches the opening. If none does, the
/// media lie at separate openings, as at the ends of a duct.
fn interface_normal(
    space: &FunctionSpace,
    patches: &[Patch],
    mean: &impl Fn(&QuadraturePoint<'_>) -> Medium,
    direction: Point3,
) -> Point3 {
    let mesh = space.mesh();
    let mut first = vec![None; mesh.vertex_count()];
    let mut is_junction = vec![false; mesh.vertex_count()];
    for patch in patches {
        for &vertex in &patch.vertices {
            is_junction[vertex] |= differ(*first[vertex].get_or_insert(patch.medium), patch.medium);
        }
    }
    let medium = |cell| space.cell_points(cell).next().map_or(Medium::ZERO, |at| mean(&at));
    let near =
        (0..is_junction.len()).filter(|&v| is_junction[v]).flat_map(|v| mesh.topology.cells_at(v));
    let interfaces = near.flat_map(|cell| mesh.topology.facets_of(cell)).filter(|&facet| {
        mesh.topology.neighbour(facet).is_some_and(|it| differ(medium(it.cell), medium(facet.cell)))
    });
    // An interface that the mesh does not follow is jagged, so that its facets disagree.
    let normal = interfaces.map(|facet| mesh.facet_normal(facet)).next().unwrap_or(direction);
    normal.map(|x| x * -dot(normal, direction).signum())
}

/// Each medium with its lower bound, from the top down; or else a cell that breaks the layers.
fn strata(
    space: &FunctionSpace,
    patches: &[Patch],
    normal: Point3,
) -> Result<Vec<(Medium, f64)>, usize> {
    let nodes = space.mesh().nodes();
    let span = |patch: &Patch| {
        let heights = patch.vertices.iter().map(|&vertex| dot(normal, nodes[vertex]));
        heights.fold([f64::MAX, f64::MIN], |[low, high], h| [low.min(h), high.max(h)])
    };
    let mut spans: Vec<_> = patches.iter().map(|patch| (span(patch), patch)).collect();
    spans.sort_by(|(p, _), (q, _)| (q[0] + q[1]).total_cmp(&(p[0] + p[1])));
    let mut strata: Vec<(Medium, f64)> = Vec::new();
    let mut ceiling = f64::MAX;
    for ([low, high], patch) in spans {
        let reach = HEIGHT * distance(nodes[patch.vertices[0]], nodes[patch.vertices[1]]);
        match strata.last_mut() {
            Some((medium, bottom)) if !differ(patch.medium, *medium) => *bottom = bottom.min(low),
            last => {
                // Either end of a gap is a plane that the mesh follows. The medium with the smaller a
                // fills it, since the mesh's error in the other would swamp the equations of this one.
                if let Some((above, bottom)) = last {
                    ceiling = *bottom;
                    if above.a.norm() < patch.medium.a.norm() {
                        *bottom = high;
                    }
                }
                strata.push((patch.medium, low));
            }
        }
        if high > ceiling + reach {
            return Err(patch.cell);
        }
    }
    Ok(strata)
}
