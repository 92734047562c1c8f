//! A problem on its finite elements: all that depends neither on the wavenumber nor on chance.

use std::fmt::Display;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_fem::{self as fem, FunctionSpace, Mesh, MeshPoint, Point3, ShapeMesh};
use stochelm_formats::memory::{available, format_bytes};
use stochelm_formats::{Error, Place, Result};
use stochelm_krylov::{self as krylov, Factor, Method, SymbolicFactor};

use super::blame::blame;
use super::limits::{self, Size};
use super::motion::Motion;
use crate::figures;
use crate::monitor::Monitor;
use crate::problem::{Domain, Element, Layer, Name, Problem, Slice, Source, Tone};

/// What the sides of built-in shapes are called by default.
const SIDES: [&str; 7] = ["left", "right", "bottom", "top", "back", "front", "outer"];

/// A factor of so many bytes is tried in single precision. A smaller one would not repay the refinement.
const LARGE_FACTOR: u64 = 1 << 29;

#[derive(Debug)]
pub(super) struct Grid {
    pub(super) problem: Arc<Problem>,
    pub(super) element: Element,
    pub(super) space: FunctionSpace,
    pub(super) pml_region: Option<String>,
    /// The cells outside the PML, ascending.
    pub(super) physical_cells: Arc<[usize]>,
    /// The measure that each node stands for in an integral over those cells.
    pub(super) weights: Vec<f64>,
    pub(super) probes: Vec<MeshPoint>,
    symbolic: OnceLock<SymbolicFactor>,
    motion: OnceLock<Motion>,
    spacings: OnceLock<Vec<f64>>,
}

impl Grid {
    /// Numbers the unknowns, and checks that the mesh has all names and points of the problem.
    pub(super) fn new(problem: Arc<Problem>, cells: ShapeMesh, element: Element) -> Result<Self> {
        let mesh = cells.at_order(element.order).map_err(|error| blame(&problem, error))?;
        problem.materials.regions.iter().try_for_each(|(name, _)| name.cells(&mesh).map(drop))?;
        let pml_region = match problem.pml.as_ref().map(|pml| &pml.layer) {
            Some(Layer::Region(name)) => Some(name.cells(&mesh).map(|_| name.text.clone())?),
            Some(Layer::Added { .. }) => Some("pml".into()),
            None => None,
        };
        let space = space(&problem, mesh, element, pml_region.as_deref())?;
        let physical_cells: Arc<[usize]> =
            (0..space.mesh().cell_count()).filter(|&cell| !space.in_pml(cell)).collect();
        let weights = space.mesh().nodal_weights(physical_cells.iter().copied());
        let (probes, symbolic, motion, spacings) = Default::default();
        let mut grid = Self {
            problem,
            element,
            space,
            pml_region,
            physical_cells,
            weights,
            probes,
            symbolic,
            motion,
            spacings,
        };
        let probes = grid.problem.output().probes.iter();
        grid.probes =
            probes.map(|it| grid.locate("probe", it.at, &it.place)).collect::<Result<_>>()?;
        grid.problem.sources.iter().try_for_each(|source| grid.check_source(source))?;
        grid.problem.output().slices.iter().try_for_each(|slice| grid.check_slice(slice))?;
        Ok(grid)
    }

    /// Ends a stage of work. On a small mesh the freed memory is worth more as room for the next.
    pub(super) fn release_memory(&self) {
        /// Of the entries in all cells' matrices.
        const LARGE: usize = 1 << 22;
        if self.mesh().connectivity().len() * self.mesh().reference_nodes().len() >= LARGE {
            stochelm_lowrank::kernels::return_freed_memory();
        }
    }

    pub(super) fn mesh(&self) -> &Arc<Mesh> {
        self.space.mesh()
    }

    /// The distance between neighbouring nodes in each cell.
    pub(super) fn spacings(&self) -> &[f64] {
        let mesh = self.mesh();
        self.spacings
            .get_or_init(|| (0..mesh.cell_count()).map(|cell| mesh.node_spacing(cell)).collect())
    }

    /// How the nodes move, if any surface does.
    pub(super) fn motion(&self) -> Result<Option<&Motion>> {
        if self.problem.moves() && self.motion.get().is_none() {
            let motion = Motion::new(&self.problem, &self.space)?;
            self.motion.get_or_init(|| motion);
        }
        Ok(self.motion.get())
    }

    /// The grid of a draw, if any surface moves. Its weights and its probes stay those of this one.
    pub(super) fn moved(&self, tone: Tone) -> Result<Option<Self>> {
        let Some(motion) = self.motion()? else { return Ok(None) };
        let moves = motion.displacements(&self.problem, &self.space, tone)?;
        let nodes =
            self.mesh().nodes().iter().zip(moves).map(|(x, d)| [0, 1, 2].map(|i| x[i] + d[i]));
        let place = self
            .problem
            .displacements
            .first()
            .map_or(&self.problem.geometry.place, |it| &it.normal.place);
        let space = self.space.moved(nodes.collect()).map_err(|error| {
            // The cure that follows is for a mesh file.
            let text = error.to_string();
            place.error(format!(
                "the displacement folds the mesh, since {}",
                text.split([':', ';']).next().unwrap_or(&text)
            ))
        })?;
        Ok(Some(Self {
            problem: self.problem.clone(),
            element: self.element,
            space,
            pml_region: self.pml_region.clone(),
            physical_cells: self.physical_cells.clone(),
            weights: self.weights.clone(),
            probes: self.probes.clone(),
            symbolic: OnceLock::new(),
            motion: OnceLock::new(),
            spacings: OnceLock::new(),
        }))
    }

    pub(super) fn size(&self, variables: usize) -> Size {
        Size::of(&self.space, variables)
    }

    /// A point as messages quote it.
    pub(super) fn point(&self, at: Point3) -> String {
        figures::point(&at[..self.mesh().dimension()])
    }

    /// A corner of a cell likewise.
    pub(super) fn near(&self, cell: usize) -> String {
        self.point(self.mesh().nodes()[self.mesh().corners_of(cell)[0]])
    }

    /// Puts an error of the finite elements on the line that is most to blame.
    pub(super) fn blame(&self, error: fem::Error) -> Error {
        blame(&self.problem, error)
    }

    /// An error for which no one line is to blame.
    pub(super) fn fault(&self, cause: impl Display) -> Error {
        self.problem.file.error(cause)
    }

    /// Finds a point outside the PML, or on a curved wall or the PML's inner surface.
    pub(super) fn find(&self, at: Point3) -> Option<MeshPoint> {
        fem::locate_within(self.mesh(), at, |cell| !self.space.in_pml(cell))
    }

    fn locate(&self, what: &str, at: Point3, place: &Place) -> Result<MeshPoint> {
        self.find(at).ok_or_else(|| {
            let subject = format!("the {what} at {}", self.point(at));
            if self.mesh().locate(at).is_some() {
                return place.error(format!(
                    "{subject} is inside the PML, where the field is not physical; move it out of \
                     the layer, or enlarge the domain"
                ));
            }
            let [low, high] = self.mesh().bounding_box().map(|corner| self.point(corner));
            let hint = self.find(at.map(|x| 1000.0 * x)).map_or("", |_| self.millimetre_hint());
            place.error(format!(
                "{subject} is outside the mesh, which spans {low} to {high}; move it inside, and \
                 clear of any hole{hint}"
            ))
        })
    }

    /// What to add to a message if the mesh seems a thousand times too large.
    pub(super) fn millimetre_hint(&self) -> &'static str {
        match self.problem.geometry.domain {
            Domain::File { scale: None, .. } => {
                ". If the mesh is in millimetres, add `scale = 0.001` under [mesh]"
            }
            _ => "",
        }
    }

    /// The cells of a region, which must be clear of the PML, or else all cells outside the PML.
    pub(super) fn cells_of(&self, what: &str, region: Option<&Name>) -> Result<Arc<[usize]>> {
        let Some(region) = region else { return Ok(self.physical_cells.clone()) };
        let cells = region.cells(self.mesh())?;
        match cells.iter().find(|&&cell| self.space.in_pml(cell)) {
            Some(&cell) => Err(region.place.error(format!(
                "the {what} on region {:?} reaches into the PML at {}, where nothing is physical; \
                 choose a region clear of the layer, or drop `region` to cover all but the layer",
                region.text,
                self.near(cell)
            ))),
            None => Ok(cells.into()),
        }
    }

    fn check_source(&self, source: &Source) -> Result<()> {
        match source {
            Source::Point { at, place, .. } => self.locate("source", *at, place).map(drop),
            Source::Distributed { region, .. } => {
                self.cells_of("source", region.as_ref()).map(drop)
            }
        }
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

    /// The ordering and structure of the factors, which every matrix shares. It refuses factors
    /// that cannot fit even in single precision.
    pub(super) fn symbolic(
        &self,
        matrix: &CsMat<Complex64>,
        monitor: &Monitor<'_>,
    ) -> Result<&SymbolicFactor> {
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        let symbolic = match self.symbolic.get() {
            Some(symbolic) => symbolic,
            None => {
                let symbolic = SymbolicFactor::cancellable(matrix.view(), &monitor.cancel);
                monitor.check()?;
                let symbolic = symbolic.map_err(|error| self.fault(error))?;
                let (size, peak) = (matrix.rows(), format_bytes(symbolic.peak_bytes()));
                tracing::info!(
                    "factoring {size} unknowns takes up to {peak} and {:.1e} operations",
                    symbolic.operations()
                );
                self.symbolic.get_or_init(|| symbolic)
            }
        };
        self.require_room(symbolic.peak_bytes_in_single_precision())?;
        Ok(symbolic)
    }

    fn require_room(&self, bytes: u64) -> Result<()> {
        let what = format!("factoring the matrix of {} unknowns", self.space.free_nodes().len());
        limits::require(&self.problem.geometry.place, &what, limits::with_gaps(bytes))
    }

    /// Factors the matrix of the mean medium, or of a sample.
    pub(super) fn factor(
        &self,
        what: &str,
        wavenumber: f64,
        matrix: &CsMat<Complex64>,
        monitor: &Monitor<'_>,
    ) -> Result<Factor> {
        let (symbolic, cancel) = (self.symbolic(matrix, monitor)?, &monitor.cancel);
        let suits =
            matches!(self.problem.solver_options().method, Method::Auto | Method::Projection);
        let is_large = symbolic.bytes() >= LARGE_FACTOR;
        let single =
            match suits && is_large || limits::with_gaps(symbolic.peak_bytes()) > available() {
                true => Factor::in_single_precision(symbolic, matrix.view(), cancel).transpose(),
                false => None,
            };
        let factor = match single {
            Some(factor) => factor,
            None => {
                self.require_room(symbolic.peak_bytes())?;
                Factor::cancellable(symbolic, matrix.view(), cancel)
            }
        };
        monitor.check()?;
        factor.map_err(|error| match error {
            krylov::Error::Singular { .. } => self.problem.band.place.error(format!(
                "{what} is singular at k = {wavenumber}: it resonates, or nothing fixes the level \
                 of the field; add loss or an absorbing or Dirichlet boundary, or change k"
            )),
            other => self.problem.band.place.error(other),
        })
    }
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
        if name.facets(&mesh)?.is_empty() {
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
        builder = builder.boundary(&boundary.name.text, boundary.condition);
    }
    for [side, partner] in pairs {
        builder = builder.periodic(&side.text, &partner.text);
    }
    pml.into_iter()
        .fold(builder, |builder, name| builder.pml(name))
        .build()
        .map_err(|e| blame(problem, e))
}
