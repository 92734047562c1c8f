//! A problem on its finite elements: all that depends neither on the wavenumber nor on chance.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::{Arc, OnceLock};

use stochelm_fem::{self as fem, FunctionSpace, Mesh, MeshPoint, Point3, ShapeMesh};
use stochelm_formats::{Error, Result};
use stochelm_krylov::{self as krylov, SymbolicFactor};
use stochelm_problem::figures;
use stochelm_problem::{Boundary, Condition};
use stochelm_problem::{Domain, Element, Layer, Name, Slice, Source};

use super::blame::blame;
use super::limits::Size;
use super::outputs::fans::Fans;
use super::zones::Zones;
use crate::input::OnMesh;
use crate::input::Problem;

/// What the sides of built-in shapes are called by default.
const SIDES: [&str; 7] = ["left", "right", "bottom", "top", "back", "front", "outer"];

/// A clone shares all that is large.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub(crate) problem: Arc<Problem>,
    pub(crate) element: Element,
    pub(crate) space: Arc<FunctionSpace>,
    pub(crate) pml_region: Option<String>,
    /// The cells outside the PML, ascending.
    pub(crate) physical_cells: Arc<[usize]>,
    /// The measure that each node stands for in an integral over those cells.
    pub(crate) weights: Arc<[f64]>,
    /// Those of the problem's probes that lie in the mesh.
    pub(crate) probes: Vec<MeshPoint>,
    /// Their numbers in the problem, and then those of the others.
    pub(crate) probe_order: Vec<usize>,
    pub(crate) zones: Arc<Zones>,
    /// Those of the box around the mesh.
    pub(crate) sides: Point3,
    pub(super) symbolic: Arc<OnceLock<SymbolicFactor>>,
    telling_cells: Arc<OnceLock<Vec<usize>>>,
    pub(super) fans: Arc<Fans>,
}

impl Grid {
    /// Numbers the unknowns, and checks that the mesh has all names and points of the problem.
    pub(crate) fn new(problem: Arc<Problem>, cells: ShapeMesh, element: Element) -> Result<Self> {
        let mesh = cells.at_order(element.order).map_err(|error| blame(&problem, error))?;
        let mut mesh = mesh.slit(&problem.thin_walls());
        problem.materials.regions.iter().try_for_each(|(name, _)| name.cells(&mesh).map(drop))?;
        let pml_region = match problem.pml.as_ref().map(|pml| &pml.layer) {
            Some(Layer::Region(name)) => Some(name.cells(&mesh).map(|_| name.text.clone())?),
            Some(Layer::Added { .. }) => Some("pml".into()),
            None => None,
        };
        name_other_walls(&problem, &mut mesh, pml_region.as_deref())?;
        let space = space(&problem, mesh, element, pml_region.as_deref())?;
        let physical_cells: Arc<[usize]> =
            (0..space.mesh().cell_count()).filter(|&cell| !space.in_pml(cell)).collect();
        let (mesh, cells) = (space.mesh().clone(), physical_cells.clone());
        let (probes, symbolic, telling_cells) = Default::default();
        let zones = Arc::new(Zones::new(&problem, &space)?);
        let [near, far] = space.mesh().bounding_box();
        let mut grid = Self {
            sides: [0, 1, 2].map(|axis| far[axis] - near[axis]),
            problem,
            element,
            space: space.into(),
            pml_region,
            physical_cells,
            weights: Arc::default(),
            probes,
            probe_order: Vec::new(),
            symbolic,
            zones,
            telling_cells,
            fans: Arc::default(),
        };
        let weights = || mesh.nodal_weights(cells.iter().copied());
        let (weights, placed) =
            rayon::join(weights, || grid.place_probes().and_then(|()| grid.check_sources()));
        placed?;
        grid.weights = weights.into();
        grid.problem.output.surfaces.iter().try_for_each(|name| grid.check_surface(name))?;
        grid.problem.output.regions.iter().try_for_each(|name| grid.region(name).map(drop))?;
        grid.problem.output.slices.iter().try_for_each(|slice| grid.check_slice(slice))?;
        Ok(grid)
    }

    /// Ends a stage of work. On a small mesh the freed memory is worth more as room for the next.
    pub(crate) fn release_memory(&self) {
        /// Of the entries in all cells' matrices.
        const LARGE: usize = 1 << 22;
        if self.mesh().connectivity().len() * self.mesh().reference_nodes().len() >= LARGE {
            stochelm_lowrank::kernels::return_freed_memory();
        }
    }

    pub(crate) fn mesh(&self) -> &Arc<Mesh> {
        self.space.mesh()
    }

    /// The cells outside the PML that tell all about the mean medium: the coarsest of each uniform
    /// zone, and all others.
    pub(crate) fn telling_cells(&self) -> &[usize] {
        self.telling_cells.get_or_init(|| {
            let mut cells = Vec::new();
            for zone in self.zones.all.iter().filter(|zone| !zone.in_pml) {
                match zone.mean_dependence().place {
                    true => cells.extend(&zone.cells),
                    false => cells.extend(self.coarsest(&zone.cells)),
                }
            }
            cells
        })
    }

    /// The one among some cells whose nodes lie furthest apart.
    pub(crate) fn coarsest(&self, cells: &[usize]) -> Option<usize> {
        let spacings = cells.iter().map(|&cell| (self.mesh().node_spacing(cell), cell));
        spacings.max_by(|p, q| p.0.total_cmp(&q.0)).map(|it| it.1)
    }

    /// The cells through which waves leave: those of the PML, or else those at absorbing walls.
    pub(crate) fn opening(&self) -> Vec<usize> {
        let layer =
            self.zones.all.iter().filter(|zone| zone.in_pml).flat_map(|zone| zone.cells.clone());
        let absorbing = self
            .problem
            .boundaries
            .iter()
            .filter(|it| it.is_absorbing() && self.space.pml().is_none());
        let facets =
            absorbing.flat_map(|it| self.mesh().boundary(&it.name.text).unwrap_or_default());
        layer.chain(facets.map(|facet| facet.cell())).collect()
    }

    /// The wavenumber itself, or a higher one at which the mean problem keeps its digits.
    ///
    /// Where nothing fixes the level of the field, the stiffness vanishes on a constant, and only the mass
    /// holds it. Far below the first resonance, rounding takes that out of their sum.
    pub(crate) fn well_posed(&self, wavenumber: f64) -> f64 {
        /// The least phase across the mesh.
        const PHASE: f64 = 0.01;
        let floats = self.space.free_nodes().len() == self.mesh().nodes().len()
            && self.space.pml().is_none()
            && self.problem.load.m() == 0
            && self.problem.boundaries.iter().all(|it| it.condition != Condition::Port);
        if !floats || wavenumber == 0.0 {
            return wavenumber;
        }
        wavenumber.max(PHASE / self.sides.into_iter().fold(0.0, f64::max))
    }

    /// The name of the run at a wavenumber.
    pub(crate) fn label(&self, wavenumber: f64) -> String {
        self.problem.swept(wavenumber).to_string()
    }

    /// The grid with its nodes displaced. Its weights and its probes stay those of this one.
    pub(crate) fn moved(&self, moves: Vec<Point3>) -> Result<Self> {
        let nodes =
            self.mesh().nodes().iter().zip(moves).map(|(x, d)| [0, 1, 2].map(|i| x[i] + d[i]));
        let place = self
            .problem
            .displacements
            .first()
            .map_or(&self.problem.geometry.place, |it| &it.distances[0].place);
        let space = self.space.moved(nodes.collect()).map_err(|error| {
            // The cure that follows is for a mesh file.
            let text = error.to_string();
            place.error(format!(
                "the displacement folds the mesh, since {}",
                text.split([':', ';']).next().unwrap_or(&text)
            ))
        })?;
        Ok(Self { space: space.into(), telling_cells: Arc::default(), ..self.clone() })
    }

    /// The grid of another row or load with the same shape.
    pub(crate) fn restated(&self, problem: Arc<Problem>) -> Result<Self> {
        if problem.has_matrix_of(&self.problem) {
            return Ok(Self { problem, ..self.clone() });
        }
        Ok(Self {
            zones: Zones::new(&problem, &self.space)?.into(),
            telling_cells: Arc::default(),
            problem,
            ..self.clone()
        })
    }

    pub(crate) fn size(&self, variables: usize) -> Size {
        Size::of(&self.space, variables)
    }

    /// A point as messages quote it.
    pub(crate) fn point(&self, at: Point3) -> String {
        figures::point(&at[..if at[2] == 0.0 { self.mesh().dimension() } else { 3 }])
    }

    /// A corner of a cell likewise.
    pub(crate) fn near(&self, cell: usize) -> String {
        self.point(self.mesh().nodes()[self.mesh().corners_of(cell)[0]])
    }

    /// Puts an error of the finite elements on the line that is most to blame.
    pub(crate) fn blame(&self, error: fem::Error) -> Error {
        blame(&self.problem, error)
    }

    /// An error for which no one line is to blame.
    pub(crate) fn fault(&self, cause: impl Display) -> Error {
        self.problem.file.error(cause)
    }

    /// The error of a method at a wavenumber. One that came from the model comes back as it was.
    pub(crate) fn failure(&self, wavenumber: f64, error: stochelm_uq::Error) -> Error {
        match error.downcast() {
            Ok(own) => *own,
            Err(other) if matches!(other.downcast_ref(), Some(krylov::Error::Cancelled)) => {
                Error::Cancelled
            }
            Err(other) if other.is::<stochelm_uq::Singular>() => {
                self.problem.band.place.error(format!(
                    "a sample is singular at {}; add loss, or an absorbing or Dirichlet boundary",
                    self.label(wavenumber)
                ))
            }
            Err(other) => self.fault(other),
        }
    }

    /// How far the cells outside the PML reach from the axis of a revolved mesh.
    pub(crate) fn radius(&self) -> f64 {
        let nodes = self.physical_cells.iter().flat_map(|&cell| self.mesh().corners_of(cell));
        nodes.fold(0.0, |most, &node| self.mesh().off_axis(self.mesh().nodes()[node]).max(most))
    }

    /// Whether waves spread in a plane, and not in space.
    pub(crate) fn is_plane(&self) -> bool {
        self.mesh().dimension() == 2 && self.mesh().axis().is_none()
    }

    /// What to add to a message if the mesh seems a thousand times too large.
    pub(crate) fn millimetre_hint(&self) -> &'static str {
        match self.problem.geometry.domain {
            Domain::File { scale: None, .. } => {
                ". If the mesh is in millimetres, add `scale = 0.001` under [mesh]"
            }
            _ => "",
        }
    }

    /// The cells outside the PML, of a region or else of the whole mesh.
    pub(crate) fn cells_of(&self, what: &str, region: Option<&Name>) -> Result<Arc<[usize]>> {
        let Some(region) = region else { return Ok(self.physical_cells.clone()) };
        let all = region.cells(self.mesh())?;
        let cells: Arc<[usize]> =
            all.iter().copied().filter(|&cell| !self.space.in_pml(cell)).collect();
        if cells.is_empty() {
            return Err(region.place.error(format!(
                "the {what} on region {:?} lies in the PML, where nothing is physical; choose another \
                 region, or drop `region` to cover all but the layer",
                region.text
            )));
        }
        Ok(cells)
    }

    /// Those of a region that `[output]` names. Unless the mesh has one of that name, "all" is the whole of it.
    pub(crate) fn region(&self, name: &Name) -> Result<Arc<[usize]>> {
        self.cells_of(
            "output",
            Some(name).filter(|it| it.text != "all" || self.mesh().region("all").is_some()),
        )
    }

    fn check_surface(&self, name: &Name) -> Result<()> {
        let is_physical =
            |it: &fem::Facet| !self.space.in_pml(it.cell()) && !self.mesh().is_on_axis(*it);
        if name.facets(self.mesh())?.iter().any(is_physical) {
            return Ok(());
        }
        Err(name.place.error(format!(
            "the surface {:?} has no area outside the PML; remove it from `surfaces`",
            name.text
        )))
    }

    fn check_sources(&self) -> Result<()> {
        let parted = self.parted_nodes();
        self.problem.sources.iter().try_for_each(|source| match source {
            Source::Point { at, place, .. } => {
                self.locate("source", (*at, place), &parted).map(drop)
            }
            Source::Distributed { region, .. } => {
                self.cells_of("source", region.as_ref()).map(drop)
            }
        })
    }

    fn check_slice(&self, Slice { normal, level, place }: &Slice) -> Result<()> {
        let mesh = self.mesh();
        let range = |&cell: &usize| {
            let heights = mesh.nodes_of(cell).iter().map(|&node| mesh.nodes()[node][*normal]);
            heights.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
        };
        let ranges = || self.physical_cells.iter().map(range);
        if ranges().any(|[low, high]| (level - level.clamp(low, high)).abs() <= 1e-9 * (high - low))
        {
            return Ok(());
        }
        let whole = ranges()
            .fold([f64::MAX, f64::MIN], |all, one| [all[0].min(one[0]), all[1].max(one[1])]);
        let ([low, high], name) = (whole.map(figures::precise), ["x", "y", "z"][*normal]);
        Err(place.error(format!(
            "the slice {name} = {level} misses the mesh, which without a PML spans {name} = {low} to {high}"
        )))
    }
}

/// Gives the mesh the boundary that `[medium] walls` acts on, if the problem has that key.
fn name_other_walls(problem: &Problem, mesh: &mut Mesh, pml: Option<&str>) -> Result<()> {
    let (own, others): (Vec<_>, Vec<_>) =
        problem.boundaries.iter().partition(|it| it.name.text == Boundary::OTHER_WALLS);
    let Some(own) = own.first() else { return Ok(()) };
    let names = others.iter().flat_map(|it| [&it.name].into_iter().chain(&it.port.partner));
    let taken =
        BTreeSet::from_iter(names.flat_map(|it| mesh.boundary(&it.text).unwrap_or_default()));
    let layer = pml.and_then(|name| mesh.region(name)).unwrap_or_default();
    let is_wall = |it: &&fem::Facet| {
        !taken.contains(it) && !mesh.is_on_axis(**it) && layer.binary_search(&it.cell()).is_err()
    };
    let walls = Vec::from_iter(mesh.exterior_facets().iter().filter(is_wall).copied());
    mesh.add_boundary(&own.name.text, walls).map_err(|error| blame(problem, error))
}

fn space(
    problem: &Problem,
    mesh: Mesh,
    element: Element,
    pml: Option<&str>,
) -> Result<FunctionSpace> {
    let layer = problem.pml.as_ref().map(|pml| &pml.layer);
    let is_surrounded = matches!(layer, Some(Layer::Added { sides: None, .. }));
    let pairs = problem.periodic_pairs();
    let partners = pairs.iter().map(|&[_, partner]| partner);
    for name in problem.boundaries.iter().map(|boundary| &boundary.name).chain(partners) {
        if is_surrounded && mesh.boundary(&name.text).is_none() && SIDES.contains(&&*name.text) {
            return Err(name.place.error(format!(
                "the PML surrounds the domain, so no boundary {:?} is left; list the open sides in \
                 [pml] `sides`, or remove this table",
                name.text
            )));
        }
        if name.facets(&mesh)?.is_empty() && name.text != Boundary::OTHER_WALLS {
            let lack = match mesh.dimension() {
                2 => "edge of a triangle; embed its curve in the surface",
                _ => "face of a tetrahedron; embed its surface in the volume",
            };
            return Err(name.place.error(format!("boundary {:?} holds no {lack}", name.text)));
        }
    }
    let mut builder = FunctionSpace::builder(mesh)
        .bubble(element.bubble)
        .fine_quadrature(element.fine_quadrature);
    for boundary in &problem.boundaries {
        builder = builder.boundary(
            &boundary.name.text,
            match boundary.condition {
                Condition::Dirichlet => fem::Condition::Dirichlet,
                Condition::Neumann => fem::Condition::Neumann,
                Condition::Impedance => fem::Condition::Impedance,
                Condition::Absorbing => fem::Condition::Absorbing,
                Condition::Port => fem::Condition::Port,
                Condition::Periodic => fem::Condition::Periodic,
                Condition::Sheet => fem::Condition::Sheet,
            },
        );
    }
    for [side, partner] in pairs {
        builder = builder.periodic(&side.text, &partner.text);
    }
    pml.into_iter()
        .fold(builder, |builder, name| builder.pml(name))
        .build()
        .map_err(|e| blame(problem, e))
}
