//! Where the probes and the sources of a problem lie on its grid.

use std::collections::BTreeSet;

use stochelm_fem::{self as fem, MeshPoint, Point3};
use stochelm_formats::{Error, Place, Result};
use stochelm_problem::ProbePoint;

use super::grid::Grid;

impl Grid {
    /// Finds a point outside the PML, or on a curved wall or the PML's inner surface.
    pub(crate) fn find(&self, at: Point3) -> Option<MeshPoint> {
        fem::locate_within(self.mesh(), self.mesh().meridian(at), |cell| !self.space.in_pml(cell))
    }

    /// Sorts the probes into those in the mesh and those in the open space around it.
    pub(super) fn place_probes(&mut self) -> Result<()> {
        let all = &self.problem.output.probes;
        let (inside, outside): (Vec<_>, Vec<_>) =
            (0..all.len()).partition(|&it| !self.is_beyond(all[it].at));
        let parted = self.parted_nodes();
        self.probes = inside
            .iter()
            .map(|&it| self.locate("probe", (all[it].at, &all[it].place), &parted))
            .collect::<Result<_>>()?;
        self.probe_order = [inside, outside].concat();
        Ok(())
    }

    /// The problem's probe with this index, where those in the mesh come first.
    pub(crate) fn probe(&self, index: usize) -> &ProbePoint {
        &self.problem.output.probes[self.probe_order[index]]
    }

    /// What the field of this load counts with at that probe. The modes of a mixture come with both the cosine and the sine.
    pub(crate) fn probe_factor(&self, index: usize) -> f64 {
        let (load, at) = (self.problem.load, self.probe(index).at);
        load.harmonic().map_or(1.0, |it| {
            it.at_point(
                self.mesh(),
                if load.feed.is_some() { self.mesh().meridian(at) } else { at },
            )
        })
    }

    /// The probes outside the mesh.
    pub(crate) fn outside(&self) -> impl Iterator<Item = &ProbePoint> {
        (self.probes.len()..self.probe_order.len()).map(|index| self.probe(index))
    }

    /// Whether a point is outside the mesh, and nearer to where waves leave than to any wall.
    fn is_beyond(&self, at: Point3) -> bool {
        let (mesh, at) = (self.mesh(), self.mesh().meridian(at));
        if !self.problem.is_open() || self.find(at).is_some() || mesh.locate(at).is_some() {
            return false;
        }
        let absorbing = self.problem.boundaries.iter().filter(|it| it.is_absorbing());
        let absorbing = BTreeSet::from_iter(
            absorbing.flat_map(|it| mesh.boundary(&it.name.text).unwrap_or_default()),
        );
        let (open, walls): (Vec<_>, Vec<_>) = mesh
            .exterior_facets()
            .iter()
            .partition(|it| self.space.in_pml(it.cell()) || absorbing.contains(it));
        let [open, walls] = [open, walls].map(|facets| {
            let vertices = facets.into_iter().flat_map(|&it| mesh.facet_vertices(it));
            vertices
                .map(|it| (0..3).map(|i| (mesh.nodes()[it][i] - at[i]).powi(2)).sum())
                .fold(f64::INFINITY, f64::min)
        });
        open <= walls
    }

    /// The nodes of thin walls: all of them, and those that belong to one side alone.
    pub(super) fn parted_nodes(&self) -> [BTreeSet<usize>; 2] {
        let (mesh, mut sets) = (self.mesh(), <[BTreeSet<usize>; 2]>::default());
        for seam in self
            .problem
            .thin_walls()
            .into_iter()
            .flat_map(|name| mesh.seams(mesh.boundary(name).unwrap_or_default()))
        {
            let [own, other] = seam.map(|it| BTreeSet::from_iter(mesh.facet_nodes(it)));
            sets[0].extend(own.union(&other));
            sets[1].extend(own.symmetric_difference(&other));
        }
        sets
    }

    /// Finds a point that must lie in the mesh, and off its thin walls.
    pub(super) fn locate(
        &self,
        what: &str,
        (at, place): (Point3, &Place),
        [on_walls, parted]: &[BTreeSet<usize>; 2],
    ) -> Result<MeshPoint> {
        let refuse =
            |cause: &str| Err(place.error(format!("the {what} at {} {cause}", self.point(at))));
        let Some(point) = self.find(at) else {
            if self.mesh().locate(self.mesh().meridian(at)).is_some() {
                return refuse(
                    "is inside the PML, where the field is not physical; move it out of the layer, or enlarge the domain",
                );
            }
            return Err(self.stray(
                what,
                at,
                place,
                self.find(at.map(|x| 1000.0 * x)).map_or("", |_| self.millimetre_hint()),
            ));
        };
        let nodes =
            || self.mesh().interpolation(point).filter(|it| it.1.abs() > 1e-9).map(|it| it.0);
        if nodes().all(|it| on_walls.contains(&it)) && nodes().any(|it| parted.contains(&it)) {
            return refuse(
                "lies on a thin wall, whose two sides differ; move it a little to the side that you mean",
            );
        }
        Ok(point)
    }

    /// The error of a point outside the mesh, which ends with `more`.
    pub(super) fn stray(&self, what: &str, at: Point3, place: &Place, more: &str) -> Error {
        let [low, high] = self.mesh().bounding_box().map(|corner| self.point(corner));
        place.error(format!("the {what} at {} is outside the mesh, which spans {low} to {high}; move it inside, and clear of any hole{more}", self.point(at)))
    }
}
