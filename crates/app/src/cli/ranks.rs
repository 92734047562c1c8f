//! `--factor mumps`: the first rank of an MPI job runs the command, and the others help it factorise.

use stochelm_formats::{Error, Result};
use stochelm_krylov::Cancel;

use super::arguments::{Factoriser, Solve};

/// Runs `work` on the first rank, with a token that is raised when any rank fails.
pub(super) fn lead(arguments: &Solve, work: impl FnOnce(Cancel) -> Result<bool>) -> Result<bool> {
    match (arguments.factor, arguments.compress) {
        (Factoriser::Own, None) => work(Cancel::new()),
        (Factoriser::Own, Some(_)) => Err(Error::argument("--compress needs --factor mumps")),
        (Factoriser::Mumps, compression) => with_mumps(compression, work),
    }
}

#[cfg(feature = "mumps")]
fn with_mumps(compression: Option<f64>, work: impl FnOnce(Cancel) -> Result<bool>) -> Result<bool> {
    let refuse = |error: stochelm_krylov::Error| Error::argument(error.to_string());
    let team = stochelm_krylov::Team::join_within(compression, stochelm_formats::memory::available);
    let Some(team) = team.map_err(refuse)? else {
        return Ok(true);
    };
    let outcome = work(team.failed());
    team.check().map_err(refuse).and(outcome)
}

#[cfg(not(feature = "mumps"))]
fn with_mumps(_: Option<f64>, _: impl FnOnce(Cancel) -> Result<bool>) -> Result<bool> {
    Err(Error::argument(
        "this stochelm was built without MUMPS; install libmumps-dev and libopenmpi-dev, and build \
         it with `--features mumps`",
    ))
}
