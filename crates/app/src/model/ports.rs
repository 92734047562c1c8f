//! Hands ports and periodic sides to the finite elements, and reads off the waves that leave.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_fem::{Functionals, PortWaves, WaveProblem, WeakForm};
use stochelm_formats::Result;

use super::grid::Grid;
use crate::problem::{Tone, Value};
use crate::solution::Observation;

/// The statement with the modes that are sent in, and with their angle.
pub(super) fn feed<'a>(
    mut wave: WaveProblem<'a>,
    grid: &Grid,
    tone: Tone,
) -> Result<WaveProblem<'a>> {
    for boundary in &grid.problem.boundaries {
        let (name, port) = (&boundary.name.text, &boundary.port);
        if let Some(amplitude) = &port.incident {
            wave = wave.port(name, port.mode.0, number(grid, name, amplitude, tone)?);
        }
        if let Some(angle) = &port.angle {
            let degrees = number(grid, name, angle, tone)?;
            if degrees.im != 0.0 {
                return Err(angle.error("an angle must be real"));
            }
            wave = wave.port_angle(name, degrees.re.to_radians());
        }
    }
    Ok(wave)
}

/// A value that must be the same all over a port.
fn number(grid: &Grid, port: &str, value: &Value, tone: Tone) -> Result<Complex64> {
    let values = value.at(tone, &grid.space.value_points(port))?;
    if values.windows(2).any(|pair| pair[0] != pair[1]) {
        return Err(value.error("this is one number for the whole port, but it varies with place"));
    }
    Ok(values.first().copied().unwrap_or_default())
}

/// Each port that sends no wave in while another does, by its number among the boundaries, with the
/// root of the share of the power that leaves there in the mean medium.
pub(super) fn received(
    grid: &Grid,
    form: &WeakForm<'_>,
    total: ArrayView1<'_, Complex64>,
) -> Result<Vec<(usize, f64)>> {
    let (boundaries, mut roots) = (&grid.problem.boundaries, Vec::new());
    if boundaries.iter().all(|it| it.port.incident.is_none()) {
        return Ok(roots);
    }
    let ports = form.mean_port_waves().map_err(|error| grid.blame(error))?;
    for port in ports.iter().filter(|port| !port.is_fed) {
        let powers = port.powers.evaluate(total).map_err(|error| grid.fault(error))?;
        let share: f64 = powers.iter().map(Complex64::norm_sqr).sum();
        let number = boundaries.iter().position(|it| it.name.text == port.name);
        roots.extend(number.map(|number| (number, share.sqrt())));
    }
    Ok(roots)
}

/// The name and the rows of each observation at the ports, for each column of the total field on
/// all nodes, with the time factor e^{+iωt}.
///
/// The wave that is sent in is taken out of the first column alone. So that column is a whole field,
/// or the factor of the constant polynomial.
pub(super) fn observations(
    grid: &Grid,
    ports: &[PortWaves],
    total: ArrayView2<'_, Complex64>,
) -> Result<Vec<(String, Array2<Complex64>)>> {
    let rows = |functionals: &Functionals| {
        let mut rows = functionals.linear_part(total).map_err(|error| grid.fault(error))?;
        rows.column_mut(0).zip_mut_with(&functionals.constant, |sum, constant| *sum += constant);
        Ok(rows)
    };
    let mut all = Vec::new();
    if ports.iter().any(|port| port.is_fed) {
        for (name, is_fed) in [(Observation::REFLECTED, true), (Observation::TRANSMITTED, false)] {
            let own = ports.iter().filter(|port| port.is_fed == is_fed);
            let parts = own.map(|port| rows(&port.powers)).collect::<Result<Vec<_>>>()?;
            let views: Vec<_> = parts.iter().map(|part| part.view()).collect();
            if !views.is_empty() {
                let stacked = ndarray::concatenate(Axis(0), &views);
                all.push((name.to_owned(), stacked.map_err(|error| grid.fault(error))?));
            }
        }
    }
    for port in ports {
        let amplitudes = rows(&port.amplitudes)?;
        for (n, label) in port.labels.iter().enumerate().filter(|&(n, _)| port.propagates[n]) {
            let name = format!("amplitude {} {label}", port.name);
            all.push((name, amplitudes.slice(s![n..=n, ..]).to_owned()));
        }
    }
    Ok(all)
}
