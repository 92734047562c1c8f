//! The waves that leave through ports, and their powers.

use std::sync::Arc;

use ndarray::Array2;
use stochelm_fem::{Functionals, PortWaves, WeakForm};
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;
use stochelm_uq::{Functional, Rows, Surrogate, Values};

use super::sums::{conjugated_sums, scaled};
use super::{Key, Mode, Sums};
use crate::wave::Wave;
use crate::wave::grid::Grid;
use crate::wave::media::Media;
use crate::wave::ports::Powers;

/// Whether the share of each mode is wanted, as a diffraction order's efficiency or for the scattering matrix.
fn wants_shares(grid: &Grid) -> bool {
    grid.problem.load.feed.is_some() || grid.problem.vocabulary.diffracts
}

/// The powers that leave through uniform ports, if any is fed.
pub(crate) fn uniform_powers(
    wave: &Arc<Wave>,
    wavenumber: f64,
    surrogate: &Surrogate,
) -> Result<Vec<(Key, Rows)>> {
    let (on, ports, mut all) = (&wave.on, wave.ports.as_deref().unwrap_or_default(), Sums::new());
    for (key, of_fed) in [(Key::Reflected, true), (Key::Transmitted, false)] {
        let own = ports.iter().filter(|port| port.boundary.port.incident.is_some() == of_fed);
        let sums =
            own.map(|port| port.powers(on, wavenumber)).collect::<Result<Vec<_>>>()?.concat();
        if sums.is_empty() {
            break;
        }
        all.push((key, sums));
    }
    for port in ports.iter().filter(|_| wants_shares(&on.grid)) {
        for (key, sum) in port.amplitudes(on, wavenumber)? {
            if let Key::Amplitude(mode) = key {
                all.push((Key::Share(mode), vec![sum]));
            }
        }
        let fed = port.feed(on, wavenumber)?.filter(|_| on.grid.problem.load.feed.is_some());
        all.extend(fed.map(|(mode, _)| {
            sent(Mode::new(&on.grid, &port.modes.name, &port.modes.named[mode].0), 1.0)
        }));
    }
    let varies =
        ports.iter().any(|port| on.grid.zones.all[port.zone].dependence(&on.grid.problem).chance);
    let rows = |(key, sums): (Key, Vec<Functional>)| {
        let left = surrogate.sums(&conjugated_sums(&on.grid, &sums)).coefficients.into_factors().0;
        let powers = Powers { wave: wave.clone(), wavenumber, key: key.clone(), left };
        Ok((
            key,
            match varies {
                // Their own moments are of no use, and so are not sampled.
                true => Rows {
                    coefficients: LowRank::zeros(sums.len(), 1),
                    values: Values::Read(Arc::new(powers)),
                    errors: None,
                },
                false => surrogate.linear(
                    &powers.left
                        * &powers.scales(Array2::zeros((1, on.variables.count())).view())?,
                ),
            },
        ))
    };
    all.into_iter().map(rows).collect()
}

fn sent(mode: Mode, root: f64) -> (Key, Vec<Functional>) {
    (Key::Sent(mode), vec![Functional { terms: Vec::new(), constant: root.into() }])
}

/// The powers that leave through any ports, if one is fed, and the amplitudes of the modes that propagate.
pub(super) fn port_sums(grid: &Grid, ports: &[PortWaves]) -> Sums {
    let sum = |it: &Functionals, row: usize| Functional {
        terms: it.nodes.iter().copied().zip(it.weights.row(row).iter().copied()).collect(),
        constant: it.constant[row],
    };
    let mut all = Sums::new();
    for (key, is_fed) in [(Key::Reflected, true), (Key::Transmitted, false)] {
        let own = ports.iter().filter(|port| port.is_fed == is_fed);
        let sums: Vec<_> =
            own.flat_map(|port| (0..port.labels.len()).map(|n| sum(&port.powers, n))).collect();
        if sums.is_empty() {
            break;
        }
        all.push((key, sums));
    }
    for port in ports {
        let mode = |n: usize| Mode::new(grid, &port.name, &port.labels[n]);
        for n in (0..port.labels.len()).filter(|&n| port.propagates[n]) {
            let share = if port.sent > 0.0 { port.carried[n] / port.sent } else { 0.0 };
            all.push((Key::Amplitude(mode(n)), vec![sum(&port.amplitudes, n)]));
            all.extend(wants_shares(grid).then(|| {
                (Key::Share(mode(n)), vec![scaled(sum(&port.amplitudes, n), share.sqrt())])
            }));
        }
        let feed = grid.problem.load.feed.filter(|_| port.is_fed);
        all.extend(feed.map(|it| sent(mode(it.mode.min(port.labels.len() - 1)), port.sent.sqrt())));
    }
    all
}

/// The same in a sample. Its form has the modes of the nominal one, and so the same keys and rows.
pub(super) fn drawn_ports(media: &Media<'_>, form: &WeakForm<'_>, xi: &[f64]) -> Result<Sums> {
    Ok(port_sums(
        media.grid,
        &form.port_waves(media.realisation(xi)).map_err(|error| media.grid.blame(error))?,
    ))
}
