//! A box with boxes in it, on a grid whose cubes fall into six tetrahedra each.

use std::collections::BTreeMap;

use super::layer::PML;
use super::shape_mesh::ShapeMesh;
use crate::error::{Error, check_node_count, positive};
use crate::mesh::Mesh;
use crate::vector::{Point3, bounding_box, distance};

/// The faces at the low and the high end of each coordinate.
const FACES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];
/// The orders in which a path from one corner of a cube to the opposite one can take the axes.
const PATHS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
/// Planes that are closer than this share of the spacing, or of the thinnest part, coincide.
const COINCIDENT: f64 = 1e-4;

/// The least and the greatest corner of a box.
type Bounds = [Point3; 2];

/// A box along the coordinate axes, with holes, regions and a perfectly matched layer.
///
/// Its boundaries are `left` and `right` at the ends of x, `bottom` and `top` at those of y, `back`
/// and `front` at those of z, the name of each hole, and `pml` for the outside of the layer.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Cuboid {
    bounds: Bounds,
    holes: Vec<(String, Bounds)>,
    regions: Vec<(String, Bounds)>,
    plates: Vec<(String, Bounds)>,
    /// The thickness, and the faces if not all.
    pml: Option<(f64, Option<Vec<String>>)>,
    periodic: Vec<[String; 2]>,
}

impl Cuboid {
    /// The box that reaches from `origin` by `size` along each axis.
    ///
    /// # Errors
    /// If a number is not finite, or a size is not positive.
    pub fn new(origin: Point3, size: Point3) -> Result<Self, Error> {
        Ok(Self {
            bounds: bounds(origin, size)?,
            holes: Vec::new(),
            regions: Vec::new(),
            plates: Vec::new(),
            pml: None,
            periodic: Vec::new(),
        })
    }

    /// Cuts out a box, whose faces form the boundary `name`.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn hole(mut self, name: &str, origin: Point3, size: Point3) -> Result<Self, Error> {
        self.holes.push((name.to_owned(), bounds(origin, size)?));
        Ok(self)
    }

    /// Names the cells inside a box. Where regions overlap, the later one gets the cells.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn region(mut self, name: &str, origin: Point3, size: Point3) -> Result<Self, Error> {
        self.regions.push((name.to_owned(), bounds(origin, size)?));
        Ok(self)
    }

    /// Makes the rectangle between two opposite corners the boundary `name`.
    ///
    /// # Errors
    /// Unless the corners are finite, and agree in just one coordinate.
    pub fn plate(mut self, name: &str, [p, q]: [Point3; 2]) -> Result<Self, Error> {
        if (0..3).filter(|&it| p[it] == q[it]).count() != 1
            || !p.iter().chain(&q).all(|it| it.is_finite())
        {
            return Err(Error::Plate);
        }
        self.plates.push((name.to_owned(), bounding_box([p, q])));
        Ok(self)
    }

    /// Surrounds the box with the region `pml`.
    pub fn pml(self, thickness: f64) -> Self {
        Self { pml: Some((thickness, None)), ..self }
    }

    /// Adds the region `pml` behind the named faces only, such as the two ends of a duct.
    pub fn pml_on(self, thickness: f64, faces: &[impl AsRef<str>]) -> Self {
        let faces = faces.iter().map(|face| face.as_ref().to_owned()).collect();
        Self { pml: Some((thickness, Some(faces))), ..self }
    }

    /// Keeps two opposite faces alike when the mesh is [refined](ShapeMesh::refined).
    pub fn periodic(mut self, face: &str, partner: &str) -> Self {
        self.periodic.push([face, partner].map(String::from));
        self
    }

    /// How many vertices [`Self::triangulate`] would make at most, at a cost that does not depend
    /// on that number.
    ///
    /// # Errors
    /// If the spacing or the layer's thickness is not positive, or the layer names no face.
    pub fn node_estimate(&self, spacing: f64) -> Result<f64, Error> {
        let (spacing, limit) = (positive("the spacing", spacing)?, self.limit()?);
        let planes = |axis| {
            let breaks = self.breaks(limit, axis, spacing);
            1.0 + breaks.windows(2).map(|pair| steps(pair, spacing)).sum::<f64>()
        };
        Ok((0..3).map(planes).product())
    }

    /// Tetrahedra on a grid of about `spacing`, whose planes include every face.
    ///
    /// # Errors
    /// As [`Self::node_estimate`], and if a hole or a region misses the box, or the mesh would have
    /// more than 5·10⁸ vertices.
    pub fn triangulate(&self, spacing: f64) -> Result<ShapeMesh, Error> {
        check_node_count(self.node_estimate(spacing)?)?;
        let limit = self.limit()?;
        let planes = [0, 1, 2].map(|axis| divide(&self.breaks(limit, axis, spacing), spacing));
        let [nx, ny, nz] = planes.each_ref().map(Vec::len);
        let position = |site: [usize; 3]| [0, 1, 2].map(|axis| planes[axis][site[axis]]);
        let middle = |cube: [usize; 3]| {
            [0, 1, 2].map(|axis| 0.5 * (planes[axis][cube[axis]] + planes[axis][cube[axis] + 1]))
        };

        let (mut numbers, mut nodes) = (vec![usize::MAX; nx * ny * nz], Vec::new());
        let (mut cells, mut cubes) = (Vec::new(), Vec::new());
        let grid = (0..nz - 1)
            .flat_map(|k| (0..ny - 1).flat_map(move |j| (0..nx - 1).map(move |i| [i, j, k])));
        for cube in grid.filter(|&cube| holder(&self.holes, middle(cube)).is_none()) {
            cubes.push(cube);
            for site in PATHS.into_iter().flat_map(|path| corners(cube, path)) {
                let number = &mut numbers[(site[2] * ny + site[1]) * nx + site[0]];
                if *number == usize::MAX {
                    *number = nodes.len();
                    nodes.push(position(site));
                }
                cells.push(*number);
            }
        }
        let mut mesh = Mesh::new(3, nodes, cells)?;
        self.name_regions(&mut mesh, |cell| middle(cubes[cell / PATHS.len()]))?;

        let mut boundaries = BTreeMap::<usize, Vec<_>>::new();
        for &facet in mesh.exterior_facets() {
            let (mut cube, centroid) =
                (cubes[facet.cell() / PATHS.len()], mesh.facet_centroid(facet));
            let is_flat = |&axis: &usize| {
                let mut heights = mesh.facet_vertices(facet).map(|v| mesh.nodes()[v][axis]);
                heights.next().is_some_and(|first| heights.all(|height| height == first))
            };
            let axis = (0..3).find(is_flat).unwrap_or_default();
            let end = usize::from(centroid[axis] > middle(cube)[axis]);
            cube[axis] = (cube[axis] + 2 * end).wrapping_sub(1);
            let hole =
                (cube[axis] < planes[axis].len() - 1).then(|| holder(&self.holes, middle(cube)));
            let key = hole.flatten().map_or(2 * axis + end, |hole| 6 + hole);
            boundaries.entry(key).or_default().push(facet);
        }
        if let Some(hole) = (0..self.holes.len()).find(|hole| !boundaries.contains_key(&(6 + hole)))
        {
            return Err(Error::IdleHole { name: self.holes[hole].0.clone() });
        }
        for (key, facets) in boundaries {
            let (axis, end) = (key / 2, key % 2);
            let name = match key.checked_sub(6) {
                Some(hole) => &self.holes[hole].0,
                None if limit[end][axis] != self.bounds[end][axis] => PML,
                None => FACES[axis][end],
            };
            mesh.add_boundary(name, facets)?;
        }
        for (name, [low, high]) in &self.plates {
            let is_on = |vertex: usize| {
                (0..3).all(|axis| {
                    let x = mesh.nodes()[vertex][axis];
                    (x - x.clamp(low[axis], high[axis])).abs()
                        <= COINCIDENT * spacing.min(distance(*low, *high))
                })
            };
            let all = (0..mesh.cell_count()).flat_map(|cell| mesh.topology.facets_of(cell));
            let mut facets = Vec::from_iter(all.filter(|&it| mesh.facet_vertices(it).all(is_on)));
            facets.retain(|&it| mesh.topology.neighbour(it).is_none_or(|other| it < other));
            if facets.is_empty() {
                return Err(Error::IdleLine { name: name.clone() });
            }
            mesh.add_boundary(name, facets)?;
        }
        Ok(ShapeMesh { periodic: self.periodic.clone(), ..mesh.into() })
    }

    /// `middle` gives the middle of the cube that holds a cell.
    fn name_regions(&self, mesh: &mut Mesh, middle: impl Fn(usize) -> Point3) -> Result<(), Error> {
        let cells = 0..mesh.cell_count();
        // A region that ends where the layer begins goes on through it.
        let (limit, mut continued) = (self.limit()?, self.regions.clone());
        for (_, bounds) in &mut continued {
            for (end, axis) in (0..6).map(|it| (it / 3, it % 3)) {
                if (bounds[end][axis] - self.bounds[end][axis]).abs()
                    <= 1e-9 * (limit[1][axis] - limit[0][axis])
                {
                    bounds[end][axis] = limit[end][axis];
                }
            }
        }
        for (region, (name, _)) in self.regions.iter().enumerate() {
            let is_inside = |&cell: &usize| holder(&continued, middle(cell)) == Some(region);
            let inside: Vec<_> = cells.clone().filter(is_inside).collect();
            if inside.is_empty() {
                return Err(Error::EmptyRegion { name: name.clone() });
            }
            if name == PML && self.pml.is_some() {
                return Err(Error::ReservedRegion { name: PML });
            }
            mesh.add_region(name, inside)?;
        }
        if self.pml.is_some() {
            mesh.add_region(
                PML,
                cells.filter(|&cell| !holds(self.bounds, middle(cell))).collect(),
            )?;
        }
        Ok(())
    }

    /// The box with its layer.
    fn limit(&self) -> Result<Bounds, Error> {
        let Some((thickness, faces)) = &self.pml else { return Ok(self.bounds) };
        let (thickness, known) =
            (positive("the PML's thickness", *thickness)?, FACES.as_flattened());
        if let Some(name) = faces.iter().flatten().find(|face| !known.contains(&face.as_str())) {
            let known = known.iter().map(|&name| name.to_owned()).collect();
            return Err(Error::UnknownBoundary { name: name.clone(), known });
        }
        let is_open =
            |name: &str| faces.as_ref().is_none_or(|faces| faces.iter().any(|f| f == name));
        let moved = |end: usize, axis: usize| {
            let outwards = if end == 0 { -thickness } else { thickness };
            self.bounds[end][axis] + if is_open(FACES[axis][end]) { outwards } else { 0.0 }
        };
        Ok([0, 1].map(|end| [0, 1, 2].map(|axis| moved(end, axis))))
    }

    /// The coordinates of all faces that lie across an axis, in ascending order.
    fn breaks(&self, limit: Bounds, axis: usize, spacing: f64) -> Vec<f64> {
        let parts =
            self.holes.iter().chain(&self.regions).chain(&self.plates).map(|(_, bounds)| *bounds);
        let boxes: Vec<Bounds> = [limit, self.bounds].into_iter().chain(parts).collect();
        let finest = boxes
            .iter()
            .map(|[low, high]| high[axis] - low[axis])
            .filter(|&it| it > 0.0)
            .fold(spacing, f64::min);
        let mut breaks: Vec<f64> = Vec::new();
        for x in boxes.iter().flatten().map(|corner| corner[axis]) {
            let is_new = breaks.iter().all(|other| (x - other).abs() > COINCIDENT * finest);
            if is_new && (limit[0][axis]..=limit[1][axis]).contains(&x) {
                breaks.push(x);
            }
        }
        breaks.sort_by(f64::total_cmp);
        breaks
    }
}

fn bounds(origin: Point3, size: Point3) -> Result<Bounds, Error> {
    size.iter().try_for_each(|&size| positive("a size of the box", size).map(drop))?;
    let bounds = [origin, [0, 1, 2].map(|axis| origin[axis] + size[axis])];
    match bounds.as_flattened().iter().find(|&&x| !(16.0 * x * x * x).is_finite()) {
        Some(&value) => Err(Error::NotFinite { name: "a coordinate of a box", value }),
        None => Ok(bounds),
    }
}

fn holds([low, high]: Bounds, point: Point3) -> bool {
    (0..3).all(|axis| low[axis] < point[axis] && point[axis] < high[axis])
}

/// The last of the named boxes that holds a point.
fn holder(boxes: &[(String, Bounds)], point: Point3) -> Option<usize> {
    boxes.iter().rposition(|&(_, bounds)| holds(bounds, point))
}

/// The number of equal steps between two planes.
fn steps(pair: &[f64], spacing: f64) -> f64 {
    ((pair[1] - pair[0]) / spacing).round().max(1.0)
}

fn divide(breaks: &[f64], spacing: f64) -> Vec<f64> {
    let between = breaks.windows(2).flat_map(|pair| {
        let count = steps(pair, spacing);
        (0..count as usize).map(move |step| pair[0] + (pair[1] - pair[0]) * step as f64 / count)
    });
    between.chain(breaks.last().copied()).collect()
}

/// The sites of one of a cube's tetrahedra. Each cube is the mirror image of its neighbours, so
/// their faces match and the mesh favours no diagonal.
fn corners(cube: [usize; 3], path: [usize; 3]) -> [[usize; 3]; 4] {
    let mut sites = [cube.map(|i| i + i % 2); 4];
    for (step, axis) in path.into_iter().enumerate() {
        sites[step + 1] = sites[step];
        sites[step + 1][axis] = cube[axis] + 1 - cube[axis] % 2;
    }
    sites
}
