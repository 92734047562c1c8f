//! Where in a sweep an error of the mesh would show most.
//!
//! To first order that error shifts each resonance. So it shows where the outputs change most with the
//! wavenumber, which a rough reduced basis of the mean problem tells for all runs at once.

use std::sync::Arc;

use stochelm_formats::{Error, Result};

use super::stretch::{Stretch, ends, resonances};
use crate::checks::accuracy::refinement::Adapted;
use crate::input::Problem;
use crate::monitor::Monitor;
use crate::wave::Discretisation;
use crate::wave::grid::Grid;

/// The most wavenumbers that are named.
const NAMED: usize = 4;
/// Where the outputs change by less than so many times as much as the wavenumber, nothing resonates.
const CALM: f64 = 10.0;

/// Some of these wavenumbers, each from a peak of its own.
pub(super) fn wavenumbers(
    mesh: &Adapted,
    wavenumbers: &[f64],
    monitor: &Monitor<'_>,
) -> Result<Vec<f64>> {
    let problem = Arc::new(Problem::clone(&mesh.grid.problem).sketched());
    let on = Arc::new(Discretisation::new(
        mesh.cells.clone(),
        Grid::new(problem, mesh.cells.clone(), mesh.grid.element)?,
        Vec::new(),
    )?);
    let (mut rest, mut peaks) = (wavenumbers.to_vec(), Vec::new());
    rest.sort_by(f64::total_cmp);
    while let Some(&top) = rest.last() {
        let first = rest.partition_point(|&k| !Stretch::may_span(&on.grid, [k, top]));
        let own = rest.split_off(first.min(rest.len() - 1));
        // Runs that are further apart than the resonances are all alike in that.
        if resonances(&on.grid, ends(&own)) >= own.len() as f64 || own.len() == 1 {
            continue;
        }
        let each = |stretch: Stretch| {
            own.iter().map(|&k| stretch.sensitivity(k)).collect::<Result<Vec<_>>>()
        };
        let rates = match Stretch::grow(std::slice::from_ref(&on), &own, None, false, monitor)
            .and_then(|it| it.map(each).transpose())
        {
            // The runs will meet the same fault, and report it.
            Ok(None) | Err(Error::Input { .. }) => continue,
            other => other?.unwrap_or_default(),
        };
        let is_peak = |&i: &usize| {
            rates[i] > CALM
                && rates[i.saturating_sub(1)..own.len().min(i + 2)].iter().all(|&it| it <= rates[i])
        };
        // The shift grows with the wavenumber, at least as its square does.
        peaks.extend((0..own.len()).filter(is_peak).map(|i| (rates[i] * own[i] * own[i], own[i])));
    }
    peaks.sort_by(|p, q| q.0.total_cmp(&p.0));
    Ok(peaks.into_iter().take(NAMED).map(|it| it.1).collect())
}
