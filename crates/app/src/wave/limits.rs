//! Refuses what cannot fit in memory, before it is allocated.
//!
//! The figures are lower bounds: a job that passes may still be stopped by the solver's own budget.

use stochelm_chaos::{MAX_TERMS, term_count};
use stochelm_fem::{FunctionSpace, Mesh};
use stochelm_formats::memory::{available, format_bytes};
use stochelm_formats::{Place, Result};
use stochelm_problem::figures::number;

use crate::input::Problem;

/// The most terms (Kₜ, Gₜ) of an operator.
const MAX_MATRICES: usize = 20_000;

/// For each chaos term and unit of degree: the basis, the Gₜ and the factors' rows.
const TERM_BYTES: f64 = 120.0;

/// How large a problem is, as far as is known yet.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    dimension: usize,
    nodes: f64,
    /// The entries of a matrix.
    entries: f64,
    variables: usize,
}

impl Size {
    /// That of elements of an order on a mesh of so many vertices.
    pub(crate) fn foreseen(
        dimension: usize,
        order: usize,
        vertices: f64,
        variables: usize,
    ) -> Self {
        // The entries of a row on a large mesh. Walls take up to half of them from a slender solid.
        let row =
            [[7.0, 11.5, 17.0, 23.5], [7.5, 14.0, 24.0, 37.0]][dimension - 2][order.min(4) - 1];
        let share = if dimension == 3 && order > 1 { 0.5 } else { 1.0 };
        let nodes = share * vertices * (order as f64).powi(dimension as i32);
        Self { dimension, nodes, entries: row * nodes, variables }
    }

    pub(crate) fn of(space: &FunctionSpace, variables: usize) -> Self {
        let (dimension, nodes) = (space.mesh().dimension(), space.mesh().nodes().len() as f64);
        Self { dimension, nodes, entries: space.entry_count() as f64, variables }
    }

    /// A real matrix, its load, and its mode.
    fn matrix_bytes(self) -> f64 {
        16.0 * self.nodes + 12.0 * self.entries
    }

    /// The mesh, the pattern, the cells' geometry, the mean matrix and its factor. Nested dissection
    /// leaves about 2.5 n log₂ n complex entries in a planar mesh's factor, and more in a solid's.
    fn mesh_bytes(self) -> f64 {
        self.nodes * (450.0 + 40.0 * self.nodes.max(2.0).log2()) + 50.0 * self.entries
    }

    /// Whether only the ordering can tell that the factor fits. That of a solid depends on its
    /// shape, and a cube's takes the most: under 500 n^(4/3) bytes, with its fronts.
    pub(crate) fn factor_may_not_fit(self) -> bool {
        self.dimension == 3 && 500.0 * self.nodes.powf(4.0 / 3.0) > available() as f64
    }
}

/// Refuses a problem whose mesh, matrices, basis or iterates cannot fit.
pub(crate) fn check(problem: &Problem, size @ Size { nodes, variables, .. }: Size) -> Result<()> {
    let mesh = size.mesh_bytes();
    let about = format!("a mesh of about {} nodes", number(nodes));
    fit(&problem.geometry.place, &about, mesh, "use a coarser mesh")?;

    let matrices = mesh + variables as f64 * size.matrix_bytes();
    let place = problem.random.last().map_or(&problem.file, |entry| &entry.place);
    let what = format!("{about} with {variables} random variables");
    fit(place, &what, matrices, "use fewer modes or a coarser mesh")?;

    let degree = problem.goal().first_degree(variables);
    let terms = check_basis(problem, variables, degree)?;
    let method = problem.solver_options().method;
    let iterates = method.least_memory(nodes as usize, terms) as f64;
    let what = format!("method \"{method}\" on {about} and {terms} chaos terms");
    let cure =
        if iterates > stochelm_krylov::Method::Auto.least_memory(nodes as usize, terms) as f64 {
            "use method \"auto\", which keeps the solution in low rank"
        } else {
            "use a lower degree, fewer modes or a coarser mesh"
        };
    fit(&problem.file, &what, matrices + iterates, cure)
}

/// The number of chaos terms, if the basis fits.
pub(crate) fn check_basis(problem: &Problem, variables: usize, degree: usize) -> Result<usize> {
    let place = problem.chaos.place.as_ref().unwrap_or(&problem.file);
    let cure = "use a lower `degree` or fewer modes";
    let what = format!("degree {degree} in {variables} variables");
    let Some(terms) = term_count(variables, degree).filter(|&terms| terms <= MAX_TERMS) else {
        return Err(place.error(format!("{what} has more than {MAX_TERMS} chaos terms; {cure}")));
    };
    let bytes = terms as f64 * (TERM_BYTES * degree.min(variables) as f64 + 8.0 * variables as f64);
    fit(place, &format!("{what}, with {terms} chaos terms,"), bytes, cure)?;
    Ok(terms)
}

/// Refuses the problem against which the error is measured, whose matrix is not assembled.
pub(crate) fn check_reference(problem: &Problem, cells: &Mesh, order: usize) -> Result<()> {
    let size = Size::foreseen(cells.dimension(), order, cells.vertex_count() as f64, 0);
    require(&problem.geometry.place, "it", (400.0 * size.nodes + 20.0 * size.entries) as u64)
}

/// Refuses to assemble that matrix after all.
pub(crate) fn check_assembly(problem: &Problem, cells: &Mesh, order: usize) -> Result<()> {
    let size = Size::foreseen(cells.dimension(), order, cells.vertex_count() as f64, 0);
    require(&problem.geometry.place, "its matrix", (70.0 * size.entries) as u64)
}

/// Refuses one large allocation that a coarser mesh would shrink.
pub(crate) fn require(place: &Place, what: &str, bytes: u64) -> Result<()> {
    fit(place, what, bytes as f64, "use a coarser mesh or a lower order")
}

/// What a factorisation of this peak takes from the system, with the gaps that its many fronts leave.
pub(crate) fn with_gaps(bytes: u64) -> u64 {
    bytes + (bytes / 4).min(1 << 29)
}

/// How many more matrices fit, with as much memory again left for the solver.
pub(crate) fn room_for_matrices(size: Size) -> usize {
    ((available() as f64 / (2.0 * 1.6 * size.matrix_bytes())) as usize).min(MAX_MATRICES)
}

fn fit(place: &Place, what: &str, bytes: f64, cure: &str) -> Result<()> {
    // Asking the system takes longer than it would to fill so little.
    let room = if bytes < 1e5 { u64::MAX } else { available() };
    if bytes <= room as f64 {
        return Ok(());
    }
    Err(place.error(format!(
        "{what} needs at least {} of memory, and only {} is available; {cure}",
        format_bytes(bytes as u64),
        format_bytes(room)
    )))
}

/// How many samples may hold a matrix and its factor at one time.
pub(crate) fn room_for_factors(size: Size, factor_bytes: u64) -> usize {
    let each = 1.5 * factor_bytes as f64 + 4.0 * size.matrix_bytes();
    ((available() as f64 / each) as usize).clamp(1, 32 * rayon::current_num_threads())
}

/// How many samples may be solved together. Each holds a matrix and some dozens of vectors, and each
/// thread may hold a factor.
pub(crate) fn room_for_samples(size: Size, factor_bytes: u64) -> usize {
    let (each, factor) = (24.0 * size.entries + 800.0 * size.nodes, 1.5 * factor_bytes as f64);
    let (room, threads) = (0.5 * available() as f64, rayon::current_num_threads() as f64);
    let count = ((room - threads * factor) / each).max(room / (each + factor));
    // A power of two changes less often with the free memory, and with it the last bits of a result.
    1 << (count as usize).max(1).ilog2()
}
