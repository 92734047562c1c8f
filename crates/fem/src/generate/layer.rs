//! The outline of a domain together with its perfectly matched layer.

use super::curve::Curve;
use super::outline::Outline;
use crate::error::Error;
use crate::geometry::distance;
use crate::geometry::{Point, along, cross, difference, dot, unit};

/// The name of the layer's region and of its outside.
pub(super) const PML: &str = "pml";

/// The domain that a layer on all sides encloses: a disk, or else the box around the outline.
pub(super) fn enclosed(outline: &Outline) -> Result<Outline, Error> {
    if let [Curve::Ellipse { radii: [a, b], .. }] = outline.sides[..]
        && a == b
    {
        return Ok(outline.clone());
    }
    let [low, high] = outline.bounding_box();
    Outline::polygon(vec![low, [high[0], low[1]], high, [low[0], high[1]]])
}

/// Moves the chosen sides outwards by `thickness`. The walls of the layer keep the names of the
/// sides that they continue.
pub(super) fn widened(
    outline: &Outline,
    thickness: f64,
    chosen: &[bool],
) -> Result<Outline, Error> {
    if let [Curve::Ellipse { centre, radii: [radius, _] }] = outline.sides[..] {
        return Outline::disk(centre, radius + thickness)?.with_side_names(vec![PML.to_owned()]);
    }
    let count = outline.sides.len();
    let normal = |side: usize| -> Point {
        let [x, y] = unit(difference(outline.sides[side].at(1.0), outline.sides[side].at(0.0)));
        [y, -x]
    };
    // Each vertex, with the name of the side that starts there.
    let mut vertices: Vec<(Point, &str)> = Vec::new();
    for (before, after) in (0..count).map(|side| ((side + count - 1) % count, side)) {
        let vertex = outline.sides[after].at(0.0);
        let (m, n) = (normal(before), normal(after));
        match (chosen[before], chosen[after]) {
            (false, false) => vertices.push((vertex, &outline.names[after])),
            (false, true) => vertices
                .extend([(vertex, &*outline.names[before]), (along(vertex, thickness, n), PML)]),
            (true, false) => vertices.extend(
                [along(vertex, thickness, m), vertex].map(|at| (at, &*outline.names[after])),
            ),
            (true, true) => {
                let (straight, square) = (dot(m, n) > 1.0 - 1e-12, cross(m, n) > 1.0 - 1e-12);
                if !(straight || square) {
                    return Err(Error::PmlCorner { at: vertex.into() });
                }
                let mitre = [m[0] + n[0], m[1] + n[1]];
                vertices.push((along(vertex, thickness / (1.0 + dot(m, n)), mitre), PML));
            }
        }
    }
    let (points, names) = vertices.into_iter().map(|(at, name)| (at, name.to_owned())).unzip();
    let widened = Outline::polygon(points).map_err(|error| match error {
        Error::SelfIntersection { at } => Error::PmlCorner { at },
        other => other,
    });
    widened?.with_side_names(names)
}

/// The strips by which a region goes on through the layer, wherever it ends along a side of the `physical`
/// domain or in the layer behind that. At a corner of the domain a strip fills the layer's corner too.
pub(super) fn continuations(
    region: &Outline,
    physical: &Outline,
    thickness: f64,
    chosen: &[bool],
) -> Vec<Outline> {
    let (mut strips, count) = (Vec::new(), physical.sides.len());
    let ends = |side: &Curve| {
        (!matches!(side, Curve::Ellipse { .. })).then(|| [side.at(0.0), side.at(1.0)])
    };
    for (number, [from, to]) in
        (0..count).filter(|&it| chosen[it]).filter_map(|it| Some((it, ends(&physical.sides[it])?)))
    {
        let (tangent, length) = (unit(difference(to, from)), distance(from, to));
        let normal = [tangent[1], -tangent[0]];
        let depth = |point: Point| dot(difference(point, from), normal);
        let (edges, slack) = (Vec::from_iter(region.sides.iter().filter_map(ends)), 1e-9 * length);
        if edges.iter().all(|edge| depth(edge[0]) > -slack) {
            continue;
        }
        let is_along = |&[p, q]: &[Point; 2]| {
            (depth(p) - depth(q)).abs() <= slack && (-slack..thickness - slack).contains(&depth(p))
        };
        for edge in edges.into_iter().filter(is_along) {
            let [start, end] =
                edge.map(|point| dot(difference(point, from), tangent).clamp(0.0, length));
            if end - start <= slack {
                continue;
            }
            let beyond = |gap: f64, next: usize| {
                if gap <= slack && chosen[next % count] { thickness } else { 0.0 }
            };
            let [first, last] =
                [start - beyond(start, number + count - 1), end + beyond(length - end, number + 1)]
                    .map(|t| along(from, t, tangent));
            let corners =
                vec![first, along(first, thickness, normal), along(last, thickness, normal), last];
            strips.extend(Outline::polygon(corners));
        }
    }
    strips
}
