//! A problem on its mesh.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::{Array1, ArrayView1, ArrayView2};
use num_complex::Complex64;
use sha2::{Digest, Sha256};
use stochelm_chaos::Family;
use stochelm_fem::{Mesh, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::Domain;
use stochelm_uq::Functional;
use stochelm_uq::galerkin::Galerkin;

use super::{Batch, Run, modes, sensitive, system, variants};
use crate::checks::accuracy::refinement::{Adapted, compare_loads};
use crate::checks::verification::{self, Verification};
use crate::checks::{self, ranges};
use crate::input::{Problem, identity};
use crate::monitor::{Monitor, Stage};
use crate::warning::Warning;
use crate::wave::inputs::{self, RandomInput};
use crate::wave::meshing::{self, Meshed};
use crate::wave::{Discretisation, Wave, limits, outputs};

/// A problem on its mesh: all that does not depend on the wavenumber, and so serves a whole sweep.
/// A parameter that is swept has its first value here.
///
/// ```
/// use stochelm::{Model, Monitor, Problem};
///
/// let text = r#"
///     wavenumber = 6.0
///     mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.02 }
///     random = [{ on = "b", shape = 0.02 }]
///     boundary.left = { type = "dirichlet", value = 1.0 }
///     boundary.right = { type = "absorbing" }
/// "#;
/// let monitor = &Monitor::default();
/// let run = Model::new(&Problem::parse(text, "duct.toml")?, monitor)?.solve(6.0, monitor)?;
///
/// // The phase at the far end spreads by about k/2 times the spread of b.
/// let spread = run.solution().probe([1.0, 0.05])?.variance().sqrt();
/// assert!(run.converged() && run.warnings().is_empty());
/// assert!((spread - 0.06).abs() < 0.01);
/// # Ok::<(), stochelm::Error>(())
/// ```
#[derive(Debug)]
pub struct Model {
    pub(crate) on: Arc<Discretisation>,
    /// That one, and the other rows of a sweep that differ from it only in their loads.
    pub(crate) rows: Vec<Arc<Discretisation>>,
    /// A digest of all that results depend on.
    pub(crate) fingerprint: String,
    warnings: Vec<Warning>,
    /// The time that the mesh took, and the random fields' modes.
    pub(crate) times: [Duration; 2],
}

impl Model {
    /// Makes or reads the mesh, numbers the unknowns and finds the modes of the random fields.
    ///
    /// # Errors
    /// If the mesh is faulty or lacks a name that the problem uses, a probe, source or random field
    /// is outside it or in the PML, a field's modes cannot be found, or memory would run out.
    pub fn new(problem: &Problem, monitor: &Monitor<'_>) -> Result<Self> {
        Self::check_band(problem)?;
        Self::for_wavenumbers(std::slice::from_ref(problem), problem.wavenumbers(), monitor)
    }

    /// Refuses a problem that states only the band of its modes.
    pub(super) fn check_band(problem: &Problem) -> Result<()> {
        if problem.band.is_of_modes {
            return Err(problem.band.place.error("this problem has no `frequency`, `wavenumber` or `wavelength`; give one, or ask for its modes with `stochelm modes`"));
        }
        Ok(())
    }

    /// The model of some rows, where a built-in shape need serve only some wavenumbers.
    pub(super) fn for_wavenumbers(
        rows: &[Problem],
        wavenumbers: &[f64],
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (start, problem) = (Instant::now(), &rows[0]);
        crate::threads::reserve_buffers()?;
        monitor.begin(Stage::Mesh)?;
        let Meshed { cells, element, notices } = meshing::mesh(problem, wavenumbers)?;
        let (fingerprint, shared) =
            (fingerprint(problem, cells.cells()), Arc::new(problem.clone()));
        let sensitive = |mesh: &Adapted| sensitive::wavenumbers(mesh, wavenumbers, monitor);
        let compare =
            |mesh: &Adapted, wavenumber, aim| compare_loads(mesh, rows, wavenumber, aim, monitor);
        let Adapted { cells, grid, errors } = Adapted::new(&shared, cells, element)?.improved(
            wavenumbers,
            sensitive,
            &compare,
            monitor,
        )?;
        let (count, unknowns) = (grid.mesh().cell_count(), grid.space.free_nodes().len());
        tracing::info!(
            "{count} cells of {} give {unknowns} unknowns at each of {} wavenumbers",
            grid.element.name(),
            wavenumbers.len()
        );
        if grid.size(0).factor_may_not_fit() {
            grid.symbolic(&grid.space.pattern(Complex64::ONE), &monitor.cancel)?;
        }
        let clock = Instant::now();
        let inputs = inputs::expand(&grid, Vec::new(), monitor)?;
        let mut on = Discretisation::new(cells, grid, inputs)?;
        on.mesh_errors = errors;
        let (on, tails) = ranges::cut_tails(on, wavenumbers)?;
        let mut on = modes::settled(on, wavenumbers, monitor)?;
        let kl_time = clock.elapsed();
        limits::check(problem, on.grid.size(on.variables.count()))?;
        let variants = variants::add(&mut on, rows, wavenumbers, monitor)?;
        let of_variants = problem
            .variants
            .iter()
            .zip(&variants)
            .flat_map(|(it, own)| variants::warnings(&it.name.text, &own.warnings));
        let fingerprint = variants.iter().fold(fingerprint, |all, it| {
            identity::hexadecimal(Sha256::new_with_prefix(all + &it.fingerprint))
        });
        let warnings = notices
            .into_iter()
            .map(|text| Warning::new("mesh", text))
            .chain(tails)
            .chain(checks::of_mesh(&on))
            .chain(of_variants)
            .collect();
        Ok(Self {
            fingerprint,
            warnings,
            times: [start.elapsed() - kl_time, kl_time],
            ..Self::on(on, &rows[1..])?
        })
    }

    /// One that reports nothing of itself. The `others` are its rows after the first.
    pub(crate) fn on(first: Discretisation, others: &[Problem]) -> Result<Self> {
        let on = Arc::new(first);
        let others = others
            .iter()
            .map(|it| on.restated(it.clone()).map(Arc::new).map_err(|error| it.blame_row(error)));
        let rows = [Ok(on.clone())].into_iter().chain(others).collect::<Result<_>>()?;
        Ok(Self {
            on,
            rows,
            fingerprint: String::new(),
            warnings: Vec::new(),
            times: Default::default(),
        })
    }

    /// The same mesh and the same modes of fields, for rows with other media.
    pub(super) fn restated(&self, rows: &[Problem]) -> Result<Self> {
        let mut on = self.on.restated(rows[0].clone())?;
        on.mesh_errors.clear();
        Self::on(on, &rows[1..])
    }

    /// Refuses a problem that is more than one system of equations.
    fn single(&self) -> Result<&Arc<Discretisation>> {
        if self.problem().has_several_loads() {
            return Err(self.on.grid.fault("this needs one load, but the problem has azimuthal orders, waves with no fixed phases or a scattering matrix; state a single wave"));
        }
        Ok(&self.on)
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.on.grid.problem
    }

    /// The mesh of the elements, with its PML if it has one. Fields have a value at each of its nodes.
    pub fn element_mesh(&self) -> &Arc<Mesh> {
        self.on.grid.mesh()
    }

    /// The area or volume that each node stands for in an integral over the mesh without its PML.
    pub fn mass_weights(&self) -> &[f64] {
        &self.on.grid.weights
    }

    /// The mesh node of each row of a [`System`](crate::System), ascending.
    pub fn free_nodes(&self) -> &[usize] {
        self.on.grid.space.free_nodes()
    }

    /// The `[[random]]` entries and then the random parameters, each in file order.
    pub fn random_inputs(&self) -> &[RandomInput] {
        &self.on.inputs
    }

    /// The distribution of each random variable.
    pub fn families(&self) -> Vec<Family> {
        self.on.variables.families().into()
    }

    /// The number of random variables, N.
    pub fn variable_count(&self) -> usize {
        self.on.variables.count()
    }

    /// The warnings that hold at every wavenumber. Each [`Run`] has its own besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Solves at one wavenumber, which need not be among the problem's own. The result does not
    /// depend on earlier calls.
    ///
    /// # Errors
    /// If a value is not finite at this wavenumber, the mean problem is singular, a bounded field can
    /// make `a` vanish, a far field that the problem asks for has no room, or memory would run out.
    /// Not converging is no error: see [`Run::converged`].
    pub fn solve(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Run> {
        let monitor = &monitor.within(self.problem().statistics.time_limit);
        let (start, batch) =
            (Instant::now(), Batch::at(&self.rows[..1], wavenumber, true, monitor)?);
        let run = batch.solve(0, wavenumber, monitor)?;
        Ok(Run { times: run.times.within(start.elapsed()), ..run })
    }

    /// Assembles the Galerkin system, in the problem's time convention.
    ///
    /// # Errors
    /// As [`Model::solve`], except that nothing is factored.
    pub fn system(&self, wavenumber: f64, degree: usize) -> Result<Galerkin> {
        system::assemble(self.single()?, wavenumber, degree)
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
        verification::realise(self.single()?, [wavenumber; 2], points, &Monitor::default(), each)
    }

    /// Compares a run of this model with deterministic solves, as `[verify]` says.
    ///
    /// # Errors
    /// If the run is another model's, or as [`Model::realise`].
    pub fn verify(&self, run: &Run, monitor: &Monitor<'_>) -> Result<Verification> {
        monitor.begin(Stage::Verification)?;
        let row = self.rows.iter().find(|it| it.grid.problem.row == run.solution().parameters());
        verification::verify(row.unwrap_or(&self.on), run.solution(), monitor)
    }

    /// The part of the total field that is not in the X of a [`System`](crate::System), which must be the
    /// same in every realisation, and the sum over the nodes that gives each probe.
    pub(crate) fn known_field_and_probes(
        &self,
        wavenumber: f64,
    ) -> Result<(Array1<Complex64>, Vec<Functional>)> {
        let (grid, zero) = (&self.on.grid, Array1::zeros(self.free_nodes().len()));
        let known =
            |form: &WeakForm<'_>| form.total_field(zero.view()).map_err(|error| grid.fault(error));
        let xi: Vec<f64> = (0..self.variable_count()).map(|m| (1.0 + m as f64).sin()).collect();
        Wave::with(&self.on, [wavenumber; 2], |_, nominal| {
            let field = known(nominal.form)?;
            if self.problem().moves() || nominal.at(&xi, |_, form| known(form))? != field {
                return Err(grid.fault(
                    "an exported system has one mesh and one known field, but here the shape, a Dirichlet \
                     value or the incident wave is uncertain; fix that parameter to export the rest",
                ));
            }
            if let Some(probe) = grid.outside().next() {
                return Err(probe.place.error("an exported system has only probes in the mesh; remove this one to export the rest"));
            }
            let probes = outputs::probe_weights(grid, nominal.form.incident_wave()).into_iter();
            Ok((
                outputs::conjugated(grid, field),
                probes.map(|it| outputs::in_convention(grid.problem.convention(), it)).collect(),
            ))
        })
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
