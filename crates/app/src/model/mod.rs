//! From a [`Problem`] to a solved wavenumber.
//!
//! ```text
//! Problem ─ Grid ────────── Media ─────── Setup ────┬─ degree ────┬─ Run
//!           mesh, unknowns, coefficients  the mean  ├─ reduction ─┤  solution, estimated
//!           pattern         at one k      problem   └─ blocks ────┘  error, warnings
//! ```
//!
//! [`choice`] picks among the three, and [`band`] shares a reduction among the runs of a sweep.
//!
//! Everything here uses the time factor e^{+iωt}. Under the other convention the problem's values
//! arrive conjugated, and results are conjugated as they leave.

mod accuracy;
mod assembly;
mod band;
mod blame;
mod blocks;
mod choice;
mod compression;
mod degree;
mod directions;
mod effects;
mod estimate;
mod field;
mod grid;
mod influence;
mod inputs;
mod limits;
mod lognormal;
mod mean;
mod media;
mod meshing;
mod motion;
mod outputs;
mod polynomial;
mod ports;
mod positivity;
mod profile;
mod ranges;
mod readout;
mod realisation;
mod reduction;
mod resolution;
mod response;
mod run;
mod sampled;
mod setup;
mod snapshot;
mod stations;
mod surrogate;
mod system;
mod truncation;
mod verification;
mod whole;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::{Array1, ArrayView1, ArrayView2};
use num_complex::Complex64;
use sha2::{Digest, Sha256};
use stochelm_chaos::Family;
use stochelm_fem::{Mesh, ShapeMesh};
use stochelm_formats::Result;
use stochelm_krylov::Step;

pub(crate) use band::Band;
use band::Sweep;
use compression::Compressed;
use grid::Grid;
pub use inputs::RandomInput;
use media::Media;
use meshing::Meshed;
use realisation::Nominal;
pub use run::{Run, Times};
pub(crate) use sampled::TIME_LIMIT;
use setup::Setup;
pub use system::System;
pub use verification::Verification;

use crate::monitor::{Event, Monitor, Stage};
use crate::problem::{Domain, Element, Problem, Resolution, identity};
use crate::solution::interpolation;
use crate::warning::Warning;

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
    /// What the grid was made from, and a grid of another order can be.
    cells: ShapeMesh,
    grid: Grid,
    inputs: Vec<RandomInput>,
    fingerprint: String,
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
        Self::new_with(problem, &Monitor::default())
    }

    /// The same under a monitor.
    ///
    /// # Errors
    /// As [`Model::new`], and if the work is cancelled.
    pub fn new_with(problem: &Problem, monitor: &Monitor<'_>) -> Result<Self> {
        let start = Instant::now();
        crate::threads::reserve_buffers()?;
        monitor.begin(Stage::Mesh)?;
        let Meshed { cells, element, notices } = meshing::mesh(problem)?;
        let (fingerprint, shared) =
            (fingerprint(problem, cells.cells()), Arc::new(problem.clone()));
        let (cells, grid) = match problem.geometry.domain {
            Domain::Shape { resolution: Resolution::Automatic { tolerance }, .. } => {
                accuracy::refinement::refine(&shared, cells, element, tolerance, monitor)?
            }
            _ => (cells.clone(), Grid::new(shared, cells, element)?),
        };
        let (count, unknowns) = (grid.mesh().cell_count(), grid.space.free_nodes().len());
        tracing::info!(
            "{count} cells of {} give {unknowns} unknowns at each of {} wavenumbers",
            element.name(),
            problem.wavenumbers().len()
        );
        if grid.size(0).factor_may_not_fit() {
            grid.symbolic(&grid.space.pattern(Complex64::ONE), monitor)?;
        }
        grid.motion()?;
        let meshing_time = start.elapsed();
        let inputs = inputs::expand(&grid, monitor)?;
        let kl_time = start.elapsed() - meshing_time;
        limits::check(problem, grid.size(inputs::variable_count(&inputs)))?;

        let mut warnings: Vec<_> =
            notices.into_iter().map(|text| Warning::new("mesh", text)).collect();
        warnings.extend(resolution::of_model(&grid, &inputs));
        warnings.extend(inputs.iter().filter_map(truncation::equal_modes));
        warnings.extend(effects::of_model(&grid));
        let setup_time = start.elapsed();
        Ok(Self { cells, grid, inputs, fingerprint, warnings, setup_time, kl_time })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.grid.problem
    }

    /// The mesh of the elements, with its PML if it has one. Fields have a value at each of its nodes.
    pub fn element_mesh(&self) -> &Arc<Mesh> {
        self.grid.mesh()
    }

    /// The area or volume that each node stands for in an integral over the mesh without its PML.
    pub fn mass_weights(&self) -> &[f64] {
        &self.grid.weights
    }

    /// The mesh node of each row of a [`System`], ascending.
    pub fn free_nodes(&self) -> &[usize] {
        self.grid.space.free_nodes()
    }

    /// The `[[random]]` entries and then the random parameters, each in file order.
    pub fn random_inputs(&self) -> &[RandomInput] {
        &self.inputs
    }

    /// The distribution of each random variable.
    pub fn families(&self) -> Vec<Family> {
        inputs::families(&self.inputs)
    }

    /// The number of random variables, N.
    pub fn variable_count(&self) -> usize {
        inputs::variable_count(&self.inputs)
    }

    /// The warnings that hold at every wavenumber. Each [`Run`] has its own besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Solves at one wavenumber, which need not be among the problem's own. `progress` gets the
    /// degree, which is 0 in sampling, and each step of the solver. The result does not depend on earlier calls.
    ///
    /// # Errors
    /// If a value is not finite at this wavenumber, the mean problem is singular, a bounded field can
    /// make `a` vanish, a far field that the problem asks for has no room, or memory would run out.
    /// Not converging is no error: see [`Run::converged`].
    pub fn solve(&self, wavenumber: f64, progress: &(dyn Fn(usize, &Step) + Sync)) -> Result<Run> {
        let observer = |event: Event<'_>| {
            if let Event::Step { degree, step, .. } = event {
                progress(degree, step);
            }
        };
        self.solve_with(wavenumber, &Monitor::default().observer(&observer))
    }

    /// The same under a monitor.
    ///
    /// # Errors
    /// As [`Model::solve`], and if the work is cancelled.
    pub fn solve_with(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Run> {
        let monitor = &monitor.within(self.problem().statistics.time_limit);
        monitor.begin(Stage::Assembly)?;
        choice::solve(&self.media(wavenumber)?, &self.cells, monitor)
    }

    /// The sets of runs that may share a basis, by their indices.
    pub(crate) fn stretches(&self) -> Vec<Vec<usize>> {
        self.sweep().stretches()
    }

    /// Whether so many runs repay a basis.
    pub(crate) fn repays_a_basis(&self, runs: usize) -> bool {
        self.sweep().repays(runs)
    }

    /// Calls `then` with the basis of a stretch, if it has one.
    pub(crate) fn with_band<T>(
        &self,
        runs: &[usize],
        monitor: &Monitor<'_>,
        then: impl FnOnce(&Band<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.sweep().with_band(runs, monitor, then)
    }

    fn sweep(&self) -> Sweep<'_> {
        Sweep { grid: &self.grid, cells: &self.cells, inputs: &self.inputs }
    }

    /// Assembles the Galerkin system, in the problem's time convention.
    ///
    /// # Errors
    /// As [`Model::solve`], except that nothing is factored unless a parameter is random.
    pub fn system(&self, wavenumber: f64, degree: usize) -> Result<System> {
        if let Some(input) = self.inputs.iter().find(|input| input.whole.is_some()) {
            let cause = "a whole field has no Galerkin system; give it `modes`";
            return Err(input.entry.place.error(cause));
        }
        let (media, monitor) = (self.media(wavenumber)?, &Monitor::default());
        positivity::check(&media)?;
        let form = assembly::weak_form(&media)?;
        let nominal = Nominal { media: &media, form: &form };
        ranges::check(nominal)?;
        let setup =
            Setup { nominal, ring: None, mean: form.mean().map_err(|e| self.grid.blame(e))? };
        let compressed = match nominal.needs_compression() {
            true => {
                Compressed::if_needed(nominal, (&setup.mean, &setup.factor(monitor)?), monitor)?
            }
            false => None,
        };
        let (basis, convention) =
            (Arc::new(system::basis(&media, degree)?), self.problem().convention());
        System::assemble(nominal, compressed.as_ref(), &setup.mean, basis, convention, monitor)
    }

    /// Solves the deterministic problem at each row of `points`, in parallel, and returns what
    /// `each` makes of the row's number and the total field on all nodes.
    ///
    /// Each sample assembles and factors its own matrix. Only the ordering is shared.
    ///
    /// # Errors
    /// Unless `points` has a column for each variable; if a sample is singular; or as
    /// [`Model::solve`].
    pub fn realise<T: Send>(
        &self,
        wavenumber: f64,
        points: ArrayView2<'_, f64>,
        each: impl Fn(usize, ArrayView1<'_, Complex64>) -> T + Sync,
    ) -> Result<Vec<T>> {
        verification::realise(&self.media(wavenumber)?, points, &Monitor::default(), each)
    }

    /// Compares a run of this model with deterministic solves, as `[verify]` says.
    ///
    /// # Errors
    /// If the run is another model's, or as [`Model::realise`].
    pub fn verify(&self, run: &Run) -> Result<Verification> {
        self.verify_with(run, &Monitor::default())
    }

    /// The same under a monitor.
    ///
    /// # Errors
    /// As [`Model::verify`], and if the work is cancelled.
    pub fn verify_with(&self, run: &Run, monitor: &Monitor<'_>) -> Result<Verification> {
        monitor.begin(Stage::Verification)?;
        verification::verify(&self.media(run.wavenumber())?, run.solution(), monitor)
    }

    /// The part of the total field that is not in a [`System`]'s X, on all nodes: the Dirichlet
    /// values and the incident wave. It must be the same in every realisation.
    pub(crate) fn known_field(&self, wavenumber: f64) -> Result<Array1<Complex64>> {
        let (media, zero) = (self.media(wavenumber)?, Array1::zeros(self.free_nodes().len()));
        let form = assembly::weak_form(&media)?;
        let known = field::total(&self.grid, &form, zero.view())?;
        let xi: Vec<f64> = (0..self.variable_count()).map(|m| (1.0 + m as f64).sin()).collect();
        let nominal = Nominal { media: &media, form: &form };
        if self.problem().moves()
            || nominal.at(&xi, |media, form| field::total(media.grid, form, zero.view()))? != known
        {
            return Err(self.grid.fault(
                "an exported system has one mesh and one known field, but here the shape, a Dirichlet \
                 value or the incident wave is uncertain; fix that parameter to export the rest",
            ));
        }
        Ok(known)
    }

    pub(crate) fn element(&self) -> Element {
        self.grid.element
    }

    /// For each probe, the nodes and weights whose sum is the total field there.
    pub(crate) fn probe_weights(&self, wavenumber: f64) -> Result<Vec<Vec<(usize, Complex64)>>> {
        let media = self.media(wavenumber)?;
        let (form, convention) = (assembly::weak_form(&media)?, self.problem().convention());
        let weights =
            |&point| interpolation(self.grid.mesh(), form.incident_wave(), convention, point);
        Ok(self.grid.probes.iter().map(weights).collect())
    }

    /// The time that [`Model::new`] took.
    pub(crate) fn setup_time(&self) -> Duration {
        self.setup_time
    }

    /// The part of the set-up that went into the random fields' modes.
    pub(crate) fn kl_time(&self) -> Duration {
        self.kl_time
    }

    /// A digest of all that results depend on.
    pub(crate) fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    fn media(&self, wavenumber: f64) -> Result<Media<'_>> {
        Media::new(&self.grid, &self.inputs, wavenumber)
    }
}

/// A digest of the problem, what overrides it, and its mesh file as read. A built-in shape's mesh
/// stays out, since its last bits depend on the processor.
fn fingerprint(problem: &Problem, cells: &Mesh) -> String {
    let (text, degree, solver) =
        (&problem.identity, problem.chaos.degree, problem.solver_options());
    let mut digest = Sha256::new();
    digest.update(format!("{text:?} {degree:?} {:?} {:?}", solver.method, solver.tolerance));
    if let Domain::File { .. } = problem.geometry.domain {
        identity::add_mesh(&mut digest, cells);
    }
    identity::hexadecimal(digest)
}
