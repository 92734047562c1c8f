//! Refuses what cannot fit in memory, before it is allocated.
//!
//! The figures are lower bounds: a job that passes may still be stopped by the solver's own budget.

use stochelm_chaos::{MAX_TERMS, term_count};
use stochelm_formats::memory::{available, format_bytes};
use stochelm_formats::{Place, Result};

use super::degree::first_degree;
use crate::figures::number;
use crate::problem::Problem;

/// The most terms (Kₜ, Gₜ) of an operator.
const MAX_MATRICES: usize = 20_000;

/// For each node: the mesh, the pattern, the cells' geometry and the mean matrix.
const MESH_BYTES: f64 = 800.0;
/// For each node: a real matrix of seven entries a row, its load, and its mode.
const MATRIX_BYTES: f64 = 100.0;
/// For each chaos term and unit of degree: the basis, the Gₜ and the factors' rows.
const TERM_BYTES: f64 = 120.0;

/// How large a problem is, as far as is known yet.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) nodes: f64,
    pub(super) variables: usize,
}

/// Refuses a problem whose mesh, matrices, basis or iterates cannot fit.
pub(super) fn check(problem: &Problem, Size { nodes, variables }: Size) -> Result<()> {
    // Nested dissection leaves about 2.5 n log₂ n complex entries in a planar mesh's factor.
    let mesh = nodes * (MESH_BYTES + 40.0 * nodes.max(2.0).log2());
    let about = format!("a mesh of about {} nodes", number(nodes));
    fit(&problem.geometry.place, &about, mesh, "use a coarser mesh")?;

    let matrices = mesh + nodes * variables as f64 * MATRIX_BYTES;
    let place = problem.random.last().map_or(&problem.file, |entry| &entry.place);
    let what = format!("{about} with {variables} random variables");
    fit(place, &what, matrices, "use fewer modes or a coarser mesh")?;

    let degree = problem.chaos.degree.unwrap_or_else(|| first_degree(&problem.chaos, variables));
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
pub(super) fn check_basis(problem: &Problem, variables: usize, degree: usize) -> Result<usize> {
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

/// Refuses one large allocation that a coarser mesh would shrink.
pub(super) fn require(place: &Place, what: &str, bytes: u64) -> Result<()> {
    fit(place, what, bytes as f64, "use a coarser mesh")
}

/// How many more matrices fit, with as much memory again left for the solver.
pub(super) fn room_for_matrices(size: Size) -> usize {
    ((available() as f64 / (2.0 * 1.6 * MATRIX_BYTES * size.nodes)) as usize).min(MAX_MATRICES)
}

/// What the solver may hold. The rest is for the solution on all nodes, and its statistics.
pub(super) fn solver_budget() -> u64 {
    available() / 10 * 8
}

fn fit(place: &Place, what: &str, bytes: f64, cure: &str) -> Result<()> {
    let room = available();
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
pub(super) fn room_for_factors(size: Size, factor_bytes: u64) -> usize {
    let each = 1.5 * factor_bytes as f64 + 4.0 * MATRIX_BYTES * size.nodes;
    ((available() as f64 / each) as usize).clamp(1, 32 * rayon::current_num_threads())
}
