//! A planar domain with its holes, regions and layer.

use std::collections::BTreeMap;

use super::arrangement::{Arrangement, Piece, VOID, Zone};
use super::band;
use super::curve::Curve;
use super::lattice::Lattice;
use super::layer::{self, PML};
use super::outline::Outline;
use super::periodic::match_pieces;
use super::shape_mesh::ShapeMesh;
use super::skeleton::{self, Skeleton};
use crate::element::map::Axis;
use crate::error::{Error, check_node_count, positive};
use crate::geometry::{Point, ROW_HEIGHT, distance};
use crate::mesh::Mesh;

/// The name of the domain's sides that have no other.
const OUTER: &str = "outer";
/// Outlines that are closer than this share of the spacing, or of the shortest side, coincide.
const COINCIDENT: f64 = 1e-4;

/// A domain with holes, regions and a perfectly matched layer, from which meshes are made.
///
/// The mesh follows every outline. Its boundaries are the names of the outlines' sides, `outer`
/// for the domain's unnamed sides, the name of each hole, and `pml` for the layer's outer edge.
///
/// ```
/// use stochelm_fem::{Geometry, Outline};
///
/// let coated_cylinder = Geometry::new(Outline::disk([0.0, 0.0], 1.0)?)
///     .region("coating", Outline::disk([0.0, 0.0], 0.5)?)
///     .hole("cylinder", Outline::disk([0.0, 0.0], 0.3)?)
///     .pml(0.4);
/// let mesh = coated_cylinder.triangulate(0.05)?.at_order(1)?;
/// let area = mesh.measure(mesh.region("coating").unwrap().iter().copied());
/// let exact = std::f64::consts::PI * (0.5 * 0.5 - 0.3 * 0.3);
/// assert!((area / exact - 1.0).abs() < 1e-3);
/// # Ok::<(), stochelm_fem::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Geometry {
    domain: Outline,
    holes: Vec<(String, Outline)>,
    regions: Vec<(String, Outline)>,
    lines: Vec<(String, Vec<Point>)>,
    /// The thickness, and the sides if not all.
    pml: Option<(f64, Option<Vec<String>>)>,
    axis: Option<Axis>,
    periodic: Vec<[String; 2]>,
}

/// The outlines that a mesh must follow, numbered: `limit`, `physical`, the holes, the regions,
/// the ground beyond the axis, and the lines.
struct Plan {
    /// The domain with its layer.
    limit: Outline,
    physical: Outline,
    arrangement: Arrangement,
    /// The pairs of its pieces that must be divided alike.
    twins: Vec<[usize; 2]>,
    spacing: f64,
    /// The number of the first line among the outlines.
    first_line: usize,
}

impl Geometry {
    /// The inside of an outline.
    pub fn new(mut domain: Outline) -> Self {
        domain
            .names
            .iter_mut()
            .filter(|name| name.is_empty())
            .for_each(|name| *name = OUTER.into());
        let (holes, regions, pml, axis, periodic) = Default::default();
        Self { domain, holes, regions, lines: Vec::new(), pml, axis, periodic }
    }

    /// Cuts out a hole, whose edges form the boundary `name`. It may bite into the domain's
    /// boundary or another hole, and may share its name. Names from [`Outline::with_side_names`]
    /// become boundaries too.
    pub fn hole(mut self, name: &str, outline: Outline) -> Self {
        self.holes.push((name.to_owned(), outline));
        self
    }

    /// Names the cells inside an outline. Where regions overlap, the later one gets the cells. One that
    /// ends where the layer begins goes on through it.
    pub fn region(mut self, name: &str, outline: Outline) -> Self {
        self.regions.push((name.to_owned(), outline));
        self
    }

    /// Makes the mesh follow the segments through some points, as far as they lie in it. They form the boundary `name`.
    pub fn line(mut self, name: &str, points: Vec<Point>) -> Self {
        self.lines.push((name.to_owned(), points));
        self
    }

    /// Surrounds the domain with the region `pml`: a ring around a disk, and otherwise a frame. A
    /// polygon is first filled out to its bounding box, since open space has no shape.
    pub fn pml(self, thickness: f64) -> Self {
        Self { pml: Some((thickness, None)), ..self }
    }

    /// Adds the region `pml` behind the named sides only, such as the two ends of a duct.
    pub fn pml_on(self, thickness: f64, sides: &[impl AsRef<str>]) -> Self {
        let sides = sides.iter().map(|side| side.as_ref().to_owned()).collect();
        Self { pml: Some((thickness, Some(sides))), ..self }
    }

    /// Revolves the domain about an axis. What lies on the negative side of it is cut off.
    pub fn revolved(self, axis: Axis) -> Self {
        Self { axis: Some(axis), ..self }
    }

    /// Gives two straight sides of the domain the same edges, if one is a shifted copy of the other.
    /// They stay alike when the mesh is [refined](ShapeMesh::refined).
    pub fn periodic(mut self, side: &str, partner: &str) -> Self {
        self.periodic.push([side, partner].map(String::from));
        self
    }

    /// About how many nodes [`Self::triangulate`] would make, at a cost that does not depend on that number.
    ///
    /// # Errors
    /// If the spacing is not positive, or the layer does not fit its sides.
    pub fn node_estimate(&self, spacing: f64) -> Result<f64, Error> {
        Ok(self.plan(spacing)?.node_estimate())
    }

    /// Cells for elements of any order, with edges of about `spacing`, and shorter ones where the
    /// outlines need them.
    ///
    /// # Errors
    /// As [`Self::node_estimate`], and if a hole or a region misses the domain, or the mesh would
    /// have more than 5·10⁸ nodes.
    pub fn triangulate(&self, spacing: f64) -> Result<ShapeMesh, Error> {
        self.continued()?.mesh(spacing)
    }

    /// The same with each region drawn on through the layer that it touches.
    fn continued(&self) -> Result<Self, Error> {
        let (Some((thickness, _)), (physical, chosen)) = (&self.pml, self.open_sides()?) else {
            return Ok(self.clone());
        };
        let parts = self.regions.iter().flat_map(|(name, outline)| {
            let strips = layer::continuations(outline, &physical, *thickness, &chosen);
            [outline.clone()].into_iter().chain(strips).map(|it| (name.clone(), it))
        });
        Ok(Self { regions: parts.collect(), ..self.clone() })
    }

    fn mesh(&self, spacing: f64) -> Result<ShapeMesh, Error> {
        let plan = self.plan(spacing)?;
        check_node_count(plan.node_estimate())?;
        let pieces = &plan.arrangement.pieces;
        self.check_holes(pieces)?;
        let skeleton = Skeleton::new(&plan.arrangement, &plan.twins, plan.spacing)?;
        let lattice = Lattice::new(&skeleton, pieces, plan.physical.bounding_box(), plan.spacing);
        let (points, cells) = band::mesh(&skeleton, pieces, &lattice)?;
        drop(lattice);

        let (mut triangles, zones): (Vec<[usize; 3]>, Vec<Zone>) = cells.into_iter().unzip();
        let nodes = drop_unused(points, &mut triangles);
        let nodes = nodes.into_iter().map(|[x, y]| [x, y, 0.0]).collect();
        let mut mesh = Mesh::new(2, nodes, triangles.into_flattened())?;
        self.name_regions(&mut mesh, &zones)?;
        // The skeleton's points come first and are all in use, so they keep their numbers.
        let mut boundaries: Vec<(&str, Vec<_>)> = Vec::new();
        let mut centres = BTreeMap::new();
        for edge in &skeleton.edges {
            let [from, to] = edge.ends;
            let facet = mesh
                .facet(&edge.ends)
                .ok_or(Error::Unmeshable { at: skeleton.points[from].into() })?;
            if let Curve::Ellipse { centre, radii } = pieces[edge.piece].curve {
                centres.insert([from.min(to), from.max(to)], [centre, radii]);
            }
            let lines = pieces[edge.piece]
                .owners
                .iter()
                .filter_map(|it| it.outline.checked_sub(plan.first_line));
            let names = self.boundary_names(&plan.limit, &pieces[edge.piece]);
            for name in names.into_iter().chain(lines.map(|it| &*self.lines[it].0)) {
                match boundaries.iter_mut().find(|(other, _)| *other == name) {
                    Some((_, edges)) => edges.push(facet),
                    None => boundaries.push((name, vec![facet])),
                }
            }
        }
        boundaries.into_iter().try_for_each(|(name, edges)| mesh.add_boundary(name, edges))?;
        if let Some((name, _)) = self.lines.iter().find(|it| mesh.boundary(&it.0).is_none()) {
            return Err(Error::IdleLine { name: name.clone() });
        }
        let mesh = self.axis.into_iter().try_fold(mesh, Mesh::revolved)?;
        Ok(ShapeMesh { mesh, centres, periodic: self.periodic.clone() })
    }

    fn plan(&self, spacing: f64) -> Result<Plan, Error> {
        positive("the spacing", spacing)?;
        let (physical, limit) = self.physical_and_limit()?;
        let [low, high] = limit.bounding_box();
        let spacing = spacing.min(distance(low, high));
        let named = self.holes.iter().chain(&self.regions).map(|(_, outline)| outline);
        let beyond = self.axis.map(|axis| beyond(axis, [low, high])).transpose()?.flatten();
        let lines =
            self.lines.iter().map(|it| Outline::open(&it.1)).collect::<Result<Vec<_>, _>>()?;
        let outlines: Vec<&Outline> =
            [&limit, &physical].into_iter().chain(named).chain(&beyond).chain(&lines).collect();
        let first_line = outlines.len() - lines.len();
        let sides = outlines.iter().flat_map(|outline| &outline.sides);
        let finest = sides.map(|side| side.length()).fold(spacing, f64::min);
        let rounding = 64.0 * f64::EPSILON * distance(low, [0.0; 2]).max(distance(high, [0.0; 2]));
        let tolerance = (COINCIDENT * finest).max(rounding);
        let mut arrangement = Arrangement::new(&outlines, first_line, tolerance, |inside| {
            self.zone(&inside[..first_line])
        });
        let mut twins = Vec::new();
        for pair in &self.periodic {
            let is_on = |piece: &Piece, side: usize| {
                self.boundary_names(&limit, piece).contains(&&*pair[side])
            };
            twins.extend(match_pieces(&mut arrangement, is_on, tolerance));
        }
        Ok(Plan { limit, physical, arrangement, twins, spacing, first_line })
    }

    fn physical_and_limit(&self) -> Result<(Outline, Outline), Error> {
        let (physical, chosen) = self.open_sides()?;
        let Some((thickness, _)) = &self.pml else { return Ok((physical.clone(), physical)) };
        let limit =
            layer::widened(&physical, positive("the PML's thickness", *thickness)?, &chosen)?;
        Ok((physical, limit))
    }

    /// The domain without its layer, and whether each of its sides has the layer behind it.
    fn open_sides(&self) -> Result<(Outline, Vec<bool>), Error> {
        let Some((_, sides)) = &self.pml else { return Ok((self.domain.clone(), Vec::new())) };
        Ok(match sides {
            Some(sides) => {
                let names = &self.domain.names;
                if let Some(name) = sides.iter().find(|side| !names.contains(side)) {
                    let mut known = names.clone();
                    known.sort_unstable();
                    known.dedup();
                    return Err(Error::UnknownBoundary { name: name.clone(), known });
                }
                match self.domain.sides.len() {
                    1 => (layer::enclosed(&self.domain)?, vec![true; 4]),
                    _ => (
                        self.domain.clone(),
                        names.iter().map(|name| sides.contains(name)).collect(),
                    ),
                }
            }
            None => (layer::enclosed(&self.domain)?, vec![true; 4]),
        })
    }

    /// Zones are numbered 1 + 2 r + p, where r is 0 or the winning region counted from 1, and p is
    /// 1 in the layer.
    fn zone(&self, inside: &[bool]) -> Zone {
        let (in_hole, rest) = inside[2..].split_at(self.holes.len());
        let (in_region, beyond_axis) = rest.split_at(self.regions.len());
        if !inside[0] || in_hole.contains(&true) || beyond_axis.contains(&true) {
            return VOID;
        }
        let region = in_region.iter().rposition(|&holds| holds).map_or(0, |index| index + 1);
        1 + 2 * region + usize::from(!inside[1])
    }

    fn name_regions(&self, mesh: &mut Mesh, zones: &[Zone]) -> Result<(), Error> {
        let mut regions = vec![Vec::new(); self.regions.len() + 1];
        zones.iter().enumerate().for_each(|(cell, zone)| regions[(zone - 1) / 2].push(cell));
        for ((name, _), cells) in self.regions.iter().zip(regions.into_iter().skip(1)) {
            if cells.is_empty() && mesh.region(name).is_none() {
                return Err(Error::EmptyRegion { name: name.clone() });
            }
            if name == PML && self.pml.is_some() {
                return Err(Error::ReservedRegion { name: PML });
            }
            mesh.add_region(name, cells)?;
        }
        if self.pml.is_some() {
            mesh.add_region(
                PML,
                (0..zones.len()).filter(|&cell| zones[cell].is_multiple_of(2)).collect(),
            )?;
        }
        Ok(())
    }

    /// The holes that a piece bounds, each with the number of the side.
    fn holes_along(&self, piece: &Piece) -> impl Iterator<Item = (usize, usize)> {
        let is_cut = piece.zones.contains(&VOID) && piece.owners.iter().all(|o| o.outline != 0);
        let holes = 2..2 + self.holes.len();
        let owners = piece.owners.iter().filter(move |o| is_cut && holes.contains(&o.outline));
        owners.map(|owner| (owner.outline - 2, owner.side))
    }

    fn check_holes(&self, pieces: &[Piece]) -> Result<(), Error> {
        if pieces.is_empty() {
            return Err(Error::EmptyMesh);
        }
        let mut cuts = vec![false; self.holes.len()];
        pieces.iter().flat_map(|piece| self.holes_along(piece)).for_each(|(i, _)| cuts[i] = true);
        match cuts.iter().position(|&cuts| !cuts) {
            Some(hole) => Err(Error::IdleHole { name: self.holes[hole].0.clone() }),
            None => Ok(()),
        }
    }

    fn boundary_names<'a>(&'a self, limit: &'a Outline, piece: &Piece) -> Vec<&'a str> {
        if let Some(owner) = piece.owners.iter().find(|owner| owner.outline == 0) {
            return vec![&limit.names[owner.side]];
        }
        let mut names = Vec::new();
        for (hole, side) in self.holes_along(piece) {
            let (name, outline) = &self.holes[hole];
            names.push(name.as_str());
            if outline.named {
                names.push(&outline.names[side]);
            }
        }
        names.retain(|name| !name.is_empty());
        names
    }
}

impl Plan {
    fn node_estimate(&self) -> f64 {
        let pieces = self.arrangement.pieces.iter();
        let edges: f64 = pieces.map(|piece| skeleton::edge_count(piece, self.spacing)).sum();
        self.arrangement.area() / self.spacing / self.spacing / ROW_HEIGHT + edges
    }
}

/// A rectangle that covers the part of a box on the negative side of an axis, if there is any.
fn beyond(axis: Axis, [low, high]: [Point; 2]) -> Result<Option<Outline>, Error> {
    let (radial, margin) = (axis.radial(), distance(low, high));
    if high[radial] <= 0.0 {
        return Err(Error::BeyondAxis);
    }
    let (corner, mut size) = (low.map(|x| x - margin), [3.0 * margin; 2]);
    size[radial] = -corner[radial];
    (low[radial] < 0.0).then(|| Outline::rectangle(corner, size)).transpose()
}

/// Keeps the points that a triangle uses, in order, and renumbers the triangles.
fn drop_unused(mut points: Vec<Point>, triangles: &mut [[usize; 3]]) -> Vec<Point> {
    let mut used = vec![false; points.len()];
    triangles.as_flattened().iter().for_each(|&node| used[node] = true);
    let count_before = |count: &mut usize, &used: &bool| {
        Some(std::mem::replace(count, *count + usize::from(used)))
    };
    let numbers: Vec<usize> = used.iter().scan(0, count_before).collect();
    triangles.as_flattened_mut().iter_mut().for_each(|node| *node = numbers[*node]);
    let mut used = used.into_iter();
    points.retain(|_| used.next() == Some(true));
    points
}
