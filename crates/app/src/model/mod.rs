//! From a [`Problem`] to a solved wavenumber.
//!
//! ```text
//! Problem ─ Model ─────── Media ───────── System ────── Run
//!           mesh, modes,  coefficients    Σ Kₜ X Gₜ = B   solution, estimated
//!           pattern       at one k        at one degree   error, warnings
//! ```
//!
//! Everything here uses the time factor e^{+iωt}. Under the other convention the problem file's
//! values arrive conjugated, and results are conjugated as they leave.

mod assembly;
mod degree;
mod estimate;
mod inputs;
mod limits;
mod lognormal;
mod media;
mod meshing;
mod positivity;
mod profile;
mod resolution;
mod run;
mod sampling;
mod system;
mod warning;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use num_complex::Complex64;
use sha2::{Digest, Sha256};
use sprs::CsMat;
use stochelm_chaos::Family;
use stochelm_fem::{Location, Point, Space, TriangleMesh};
use stochelm_formats::{Place, Result};
use stochelm_krylov::{Factor, SymbolicFactor};

pub use inputs::RandomInput;
pub use run::{Run, Times};
pub use sampling::Verification;
pub use system::System;
pub use warning::Warning;

use crate::figures;
use crate::problem::{Name, Problem, Source};

/// A problem on its mesh: all that does not depend on the wavenumber, and so serves a whole sweep.
///
/// ```
/// use stochelm::{Model, Problem};
///
/// let text = r#"
///     wavenumber = 6.0
///     mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.02 }
///     random = [{ on = "b", shape = 0.02 }]
///     boundary.left = { type = "dirichlet", value = 1.0 }
///     boundary.right = { type = "absorbing" }
/// "#;
/// let model = Model::new(&Problem::parse(text, "duct.toml")?)?;
/// let run = model.solve(6.0, &|_degree, _step| {})?;
///
/// // The phase at the far end spreads by about k/2 times the spread of b.
/// let spread = run.solution().probe([1.0, 0.05])?.variance().sqrt();
/// assert!(run.converged() && run.warnings().is_empty());
/// assert!((spread - 0.06).abs() < 0.01);
/// # Ok::<(), stochelm::Error>(())
/// ```
#[derive(Debug)]
pub struct Model {
    problem: Problem,
    mesh: Arc<TriangleMesh>,
    space: Space,
    pml_region: Option<String>,
    /// The cells outside the PML, ascending.
    physical_cells: Arc<[usize]>,
    weights: Vec<f64>,
    probes: Vec<Location>,
    inputs: Vec<RandomInput>,
    symbolic: OnceLock<SymbolicFactor>,
    warnings: Vec<Warning>,
    setup_time: Duration,
    kl_time: Duration,
}

impl Model {
    /// Makes or reads the mesh, numbers the unknowns and finds the modes of the random fields.
    ///
    /// # Errors
    /// If the mesh is faulty or lacks a name that the problem uses, a probe, source or random field
    /// is outside it or in the PML, a field's modes cannot be found, or memory would run out.
    pub fn new(problem: &Problem) -> Result<Self> {
        let start = Instant::now();
        let meshed = meshing::mesh(problem)?;
        let mesh = Arc::new(meshed.mesh);
        let space = meshing::space(problem, &mesh, meshed.pml_region.as_deref())?;
        let in_pml = |&cell: &usize| space.pml().is_some_and(|pml| pml.contains(cell));
        let physical_cells: Arc<[usize]> =
            (0..mesh.triangles().len()).filter(|cell| !in_pml(cell)).collect();
        let mut model = Self {
            problem: problem.clone(),
            weights: nodal_areas(&mesh, &physical_cells),
            mesh,
            space,
            pml_region: meshed.pml_region,
            physical_cells,
            probes: Vec::new(),
            inputs: Vec::new(),
            symbolic: OnceLock::new(),
            warnings: meshed.notices.into_iter().map(|text| Warning::new("mesh", text)).collect(),
            setup_time: Duration::ZERO,
            kl_time: Duration::ZERO,
        };
        let probes = problem.output().probes.iter();
        model.probes = probes
            .map(|probe| model.locate("probe", probe.at, &probe.place))
            .collect::<Result<_>>()?;
        model.check_sources()?;
        let meshing_time = start.elapsed();
        model.inputs = inputs::expand(&model)?;
        model.kl_time = start.elapsed() - meshing_time;
        limits::check(problem, model.size())?;
        model.warnings.extend(resolution::of_model(&model));
        model.setup_time = start.elapsed();
        Ok(model)
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The mesh, with its PML if it has one.
    pub fn mesh(&self) -> &Arc<TriangleMesh> {
        &self.mesh
    }

    /// The area that each node stands for in an integral over the mesh without its PML.
    pub fn mass_weights(&self) -> &[f64] {
        &self.weights
    }

    /// The `[[random]]` entries, in file order.
    pub fn random_inputs(&self) -> &[RandomInput] {
        &self.inputs
    }

    /// The distribution of each random variable.
    pub fn families(&self) -> Vec<Family> {
        self.inputs.iter().flat_map(|input| input.variables().map(|_| input.family())).collect()
    }

    /// The number of random variables, N.
    pub fn variable_count(&self) -> usize {
        self.inputs.last().map_or(0, |input| input.variables().end)
    }

    /// The warnings that hold at every wavenumber. Each [`Run`] has its own besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The time that [`Model::new`] took.
    pub(crate) fn setup_time(&self) -> Duration {
        self.setup_time
    }

    /// The part of the set-up that went into the random fields' modes.
    pub(crate) fn kl_time(&self) -> Duration {
        self.kl_time
    }

    /// A digest of all that results depend on: the file, what overrides it, and the mesh as read.
    pub(crate) fn fingerprint(&self) -> String {
        let (problem, mesh) = (&self.problem, &*self.mesh);
        let (text, degree, solver) =
            (&problem.text, problem.chaos.degree, problem.solver_options());
        let mut digest = Sha256::new();
        digest.update(format!("{text:?} {degree:?} {:?} {:?}", solver.method, solver.tolerance));
        mesh.nodes().as_flattened().iter().for_each(|x| digest.update(x.to_le_bytes()));
        let mut add = |name: &str, indices: &[usize]| {
            digest.update(format!("{name:?} {}", indices.len()));
            indices.iter().for_each(|&index| digest.update((index as u64).to_le_bytes()));
        };
        add("", mesh.triangles().as_flattened());
        mesh.regions().for_each(|(name, cells)| add(name, cells));
        mesh.boundaries().for_each(|(name, edges)| add(name, edges.as_flattened()));
        digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    fn size(&self) -> limits::Size {
        limits::Size { nodes: self.mesh.nodes().len() as f64, variables: self.variable_count() }
    }

    fn in_pml(&self, cell: usize) -> bool {
        self.space.pml().is_some_and(|pml| pml.contains(cell))
    }

    /// Finds a point outside the PML or on its inner edge.
    fn locate(&self, what: &str, at: Point, place: &Place) -> Result<Location> {
        let subject = format!("the {what} at {}", figures::point(at));
        let Some(location) = self.mesh.locate(at) else {
            let [low, high] = self.mesh.bounding_box().map(figures::point);
            return Err(place.error(format!(
                "{subject} is outside the mesh, which spans {low} to {high}; move it inside, and \
                 clear of any hole"
            )));
        };
        let mut corners = location.nodes.into_iter().zip(location.weights);
        if corners.any(|(node, share)| share > 1e-6 && self.weights[node] == 0.0) {
            return Err(place.error(format!(
                "{subject} is inside the PML, where the field is not physical; move it out of the \
                 layer, or enlarge the domain"
            )));
        }
        Ok(location)
    }

    /// The cells of a region, which must be clear of the PML, or else all cells outside the PML.
    fn cells_of(&self, what: &str, region: Option<&Name>) -> Result<Arc<[usize]>> {
        let Some(region) = region else { return Ok(self.physical_cells.clone()) };
        let cells = region.cells(&self.mesh)?;
        match cells.iter().find(|&&cell| self.in_pml(cell)) {
            Some(&cell) => Err(region.place.error(format!(
                "the {what} on region {:?} reaches into the PML at {}, where nothing is physical; \
                 choose a region clear of the layer, or drop `region` to cover all but the layer",
                region.text,
                figures::point(self.mesh.corners(cell)[0])
            ))),
            None => Ok(cells.into()),
        }
    }

    fn check_sources(&self) -> Result<()> {
        self.problem.sources.iter().try_for_each(|source| match source {
            Source::Point { at, place, .. } => self.locate("source", *at, place).map(drop),
            Source::Distributed { region, .. } => {
                self.cells_of("source", region.as_ref()).map(drop)
            }
        })
    }

    /// The ordering and structure of the factors, which every matrix of the model shares.
    fn symbolic(&self, matrix: &CsMat<Complex64>) -> Result<&SymbolicFactor> {
        if let Some(symbolic) = self.symbolic.get() {
            return Ok(symbolic);
        }
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        let symbolic =
            SymbolicFactor::new(matrix.view()).map_err(|e| self.problem.file.error(e))?;
        Ok(self.symbolic.get_or_init(|| symbolic))
    }

    /// Factors the matrix of the mean medium, or of a sample.
    fn factor(&self, what: &str, wavenumber: f64, matrix: &CsMat<Complex64>) -> Result<Factor> {
        let symbolic = self.symbolic(matrix)?;
        limits::require(&self.problem.geometry.place, "factoring the matrix", symbolic.bytes())?;
        Factor::with_symbolic(symbolic, matrix.view()).map_err(|error| match error {
            stochelm_krylov::Error::Singular { .. } => self.problem.band.place.error(format!(
                "{what} is singular at k = {wavenumber}: it resonates, or nothing fixes the level \
                 of the field; add loss or an absorbing or Dirichlet boundary, or change k"
            )),
            other => self.problem.band.place.error(other),
        })
    }
}

/// A third of the area of those of `cells` that touch each node.
fn nodal_areas(mesh: &TriangleMesh, cells: &[usize]) -> Vec<f64> {
    let (nodes, areas) = mesh.lumped_weights(cells.iter().copied());
    let mut all = vec![0.0; mesh.nodes().len()];
    nodes.into_iter().zip(areas).for_each(|(node, area)| all[node] = area);
    all
}
