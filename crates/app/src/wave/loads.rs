//! The loads that a run needs: its azimuthal orders, the modes of its ports, or the directions of a diffuse field.

use std::f64::consts::PI;

use ndarray::Axis;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_chaos::Family;
use stochelm_fem::{Harmonic, Point3, PortWaves};
use stochelm_formats::Result;
use stochelm_problem::{Mixture, Source};

use super::assembly;
use super::grid::Grid;
use super::media::Media;
use crate::input::{Feed, Load};
use crate::monitor::Monitor;
use crate::warning::Warning;

/// An order is left out if its amplitude is below this share of the tolerance.
const SLIGHT_ORDER: f64 = 0.03;
/// Far below a wavelength, a dipole or a quadrupole may radiate as much as the order 0.
const FEWEST_ORDERS: usize = 2;
/// The highest order that waves may need, and the highest that is taken for the near field of a source.
const MOST_ORDERS: [usize; 2] = [200, 48];
/// The most waves that come in at once, and the most in a scattering matrix.
const MOST_WAVES: [usize; 2] = [500, 32];
/// The numbers of angles and of azimuths that are tried for a diffuse field, in turn.
const ANGLES: [usize; 9] = [4, 6, 8, 12, 16, 24, 32, 48, 64];
const AZIMUTHS: [usize; 6] = [1, 3, 5, 7, 11, 17];
/// Two rules agree if their shares of the power differ by less than this share of the tolerance.
const SETTLED: f64 = 0.1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Loads {
    /// Those that the problem states, each with its weight in a mixture.
    pub(crate) stated: Vec<(Load, f64)>,
    /// Whether their powers add up, and not their fields.
    pub(crate) is_mixture: bool,
    /// Those of the scattering matrix.
    pub(crate) columns: Vec<Load>,
    #[serde(skip)]
    pub(crate) warnings: Vec<Warning>,
}

impl Loads {
    pub(crate) fn of(grid: &Grid, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Self> {
        Self::with(grid, wavenumber, |port, warnings| {
            diffuse(grid, wavenumber, port, warnings, monitor)
        })
    }

    /// A few loads that show how good a mesh is for all.
    pub(crate) fn telling(grid: &Grid, wavenumber: f64) -> Result<Vec<Load>> {
        let loads = Self::with(grid, wavenumber, |port, _| Ok(directions(port, ANGLES[0], 1)))?;
        let all = loads.all();
        let first_of = |order: usize| all.iter().position(|it| it.m() >= order).unwrap_or(0);
        let mut chosen = if grid.problem.has_orders() {
            [0, 1, 2].map(first_of)
        } else {
            [0, all.len() / 2, all.len() - 1]
        }
        .to_vec();
        chosen.dedup();
        Ok(chosen.into_iter().filter_map(|it| all.get(it).copied()).collect())
    }

    /// Those that may share a basis with others.
    pub(crate) fn shared(grid: &Grid, wavenumber: f64) -> Result<Vec<Load>> {
        Ok(Self::with(grid, wavenumber, |_, _| Ok(Vec::new()))?.all())
    }

    fn with(
        grid: &Grid,
        wavenumber: f64,
        diffuse: impl FnOnce(usize, &mut Vec<Warning>) -> Result<Vec<(Load, f64)>>,
    ) -> Result<Self> {
        let (problem, mut warnings) = (&grid.problem, Vec::new());
        let stated = match problem.mixture() {
            Some((port, Mixture::Diffuse)) => diffuse(port, &mut warnings)?,
            // Above the order 0, each mode stands for one with the cosine and one with the sine.
            Some((port, Mixture::AllModes)) => modes(grid, wavenumber, Some(port))?
                .into_iter()
                .map(|it| (it, 1.0 + f64::from(it.m() > 0)))
                .collect(),
            None if problem.has_orders() => {
                orders(grid, wavenumber, &mut warnings)?.into_iter().map(|it| (it, 1.0)).collect()
            }
            None if problem.output.scattering_matrix.is_some() && !problem.is_driven() => {
                Vec::new()
            }
            None => vec![(Load::default(), 1.0)],
        };
        let columns = problem
            .output
            .scattering_matrix
            .as_ref()
            .map_or(Ok(Vec::new()), |_| modes(grid, wavenumber, None))?;
        Ok(Self { stated, is_mixture: problem.mixture().is_some(), columns, warnings })
    }

    /// Each once, the stated ones first.
    pub(crate) fn all(&self) -> Vec<Load> {
        let stated = Vec::from_iter(self.stated.iter().map(|it| it.0));
        stated
            .iter()
            .chain(self.columns.iter().filter(|it| !stated.contains(it)))
            .copied()
            .collect()
    }
}

/// The harmonics that the incident wave and the sources have on the mesh.
fn orders(grid: &Grid, wavenumber: f64, warnings: &mut Vec<Warning>) -> Result<Vec<Load>> {
    let (problem, mesh, media) = (&grid.problem, grid.mesh(), Media::new(grid, &[], wavenumber)?);
    let slight = SLIGHT_ORDER * problem.statistics.tolerance;
    // Beyond its argument, Jₘ falls faster than geometrically.
    let reach = |x: f64| {
        (x.ceil().min(1e6) as usize..)
            .find(|&m| m > MOST_ORDERS[0] || libm::jn(m as i32 + 1, x).abs() < slight)
            .unwrap_or(0)
    };
    let (mut highest, mut places) = (FEWEST_ORDERS, Vec::<Point3>::new());
    if let Some(incident) = &problem.incident {
        let length = incident.direction.iter().map(|it| it * it).sum::<f64>().sqrt();
        let sine =
            if incident.is_random() { 1.0 } else { mesh.off_axis(incident.direction) / length };
        highest =
            highest.max(reach(wavenumber * media.background.index().norm() * sine * grid.radius()));
        places.push(incident.direction);
    }
    for source in &problem.sources {
        let Source::Point { at, place, .. } = source else { continue };
        highest = highest.max(reach(wavenumber * media.contraction() * mesh.off_axis(*at)));
        places.push(*at);
        for probe in &problem.output.probes {
            // Near the ring through a source, the orders fall by this factor each.
            let apart = (0..2)
                .map(|i| (mesh.meridian(*at)[i] - mesh.meridian(probe.at)[i]).powi(2))
                .sum::<f64>();
            let fall = (1.0 + 0.5 * apart / (mesh.off_axis(*at) * mesh.off_axis(probe.at))).acosh();
            let needed = -(10.0 * slight).ln() / fall;
            highest = highest.max((needed.ceil() as usize).min(MOST_ORDERS[1]));
            warnings.extend((needed > highest as f64).then(|| Warning::new("orders", format!(
                "{place}: the probe at {} lies so near the ring through this source that {highest} azimuthal orders miss its near field; \
                 move it further from that ring, or use a mesh in three dimensions", grid.point(probe.at)))));
        }
    }
    if highest > MOST_ORDERS[0] {
        return Err(problem.band.place.error(format!("at {} the field needs more than {} azimuthal orders; lower the frequency, or bring the mesh nearer to the axis", grid.label(wavenumber), MOST_ORDERS[0])));
    }
    let turns = problem.incident.as_ref().filter(|it| it.is_random());
    let is_present = |&(order, is_odd): &(usize, bool)| {
        let harmonic = Harmonic { order, is_odd };
        order == 0
            || turns.is_some_and(|it| !is_odd || it.leaves_plane())
            || places.iter().any(|&at| harmonic.at_point(mesh, at).abs() > 1e-9)
    };
    let all = [(0, false)]
        .into_iter()
        .chain((1..=highest).flat_map(|order| [(order, false), (order, true)]));
    Ok(all.filter(is_present).map(|it| Load { order: Some(it), feed: None }).collect())
}

/// The waves at the ports of the mean medium under a load, with the share of the power that leaves through the port
/// that is fed and through the others, if there is a `monitor` for a solve.
fn waves(
    grid: &Grid,
    wavenumber: f64,
    load: Load,
    monitor: Option<&Monitor<'_>>,
) -> Result<(Vec<PortWaves>, [f64; 2])> {
    let grid = &grid.restated(grid.problem.under(load).into())?;
    let media = Media::new(grid, &[], wavenumber)?;
    let form = assembly::weak_form(&media)?;
    let (ports, mut shares) =
        (form.mean_port_waves().map_err(|error| grid.blame(error))?, [0.0; 2]);
    if let Some(monitor) = monitor {
        let term = form.mean().map_err(|error| grid.blame(error))?;
        let factor = grid.factor("the mean problem", wavenumber, &term.matrix, &monitor.cancel)?;
        let unknowns = factor
            .solve(term.load.view().insert_axis(Axis(1)))
            .map_err(|error| grid.fault(error))?;
        let field = form.total_field(unknowns.column(0)).map_err(|error| grid.fault(error))?;
        for port in &ports {
            let powers = port.powers.evaluate(field.view()).map_err(|error| grid.fault(error))?;
            shares[usize::from(!port.is_fed)] +=
                powers.iter().map(Complex64::norm_sqr).sum::<f64>();
        }
    }
    Ok((ports, shares))
}

/// The modes that propagate in one port, or else in all. For one port they include those that may cut on in a sample.
fn modes(grid: &Grid, wavenumber: f64, only: Option<usize>) -> Result<Vec<Load>> {
    let (problem, most, mut loads) =
        (&grid.problem, MOST_WAVES[usize::from(only.is_none())], Vec::new());
    let place = only
        .map(|it| &problem.boundaries[it].port.mode.1)
        .or(problem.output.scattering_matrix.as_ref())
        .unwrap_or(&problem.file);
    let may_cut_on = |port: usize| {
        let mut cells =
            grid.space.boundary_points(&problem.boundaries[port].name.text).map(|at| at.cell);
        only.is_some()
            && (problem.moves()
                || cells.any(|it| grid.zones.all[grid.zones.of(it)].dependence(problem).chance))
    };
    let first = only
        .or(problem
            .boundaries
            .iter()
            .position(|it| it.condition == stochelm_problem::Condition::Port))
        .unwrap_or(0);
    for m in 0..if grid.mesh().axis().is_some() { usize::MAX } else { 1 } {
        let order = (m > 0).then_some((m, false));
        let load = |port, mode| Load { order, feed: Some(Feed { port, mode, direction: None }) };
        let mut is_last = true;
        for own in waves(grid, wavenumber, load(first, 0), None)?.0 {
            let port = problem
                .boundaries
                .iter()
                .position(|it| it.name.text == own.name)
                .filter(|&it| only.is_none_or(|only| only == it));
            if let Some(port) = port {
                is_last &= !own.propagates.contains(&true);
                let is_near = |mode: usize| (own.wavenumbers[mode].norm() / wavenumber) < 0.5;
                loads.extend(
                    (0..own.labels.len())
                        .filter(|&it| own.propagates[it] || may_cut_on(port) && is_near(it))
                        .map(|it| load(port, it)),
                );
            }
        }
        if loads.len() > most {
            return Err(place.error(format!("at {} more than {most} modes propagate, which is the limit; lower the frequency, or send in single modes", grid.label(wavenumber))));
        }
        if is_last && m == 0 {
            return Err(place.error(format!(
                "at {} no mode propagates, so none can be sent in; raise the frequency",
                grid.label(wavenumber)
            )));
        }
        if is_last {
            break;
        }
    }
    Ok(loads)
}

/// Paris's integral ∫ sin 2θ dθ by Gauss's rule in √(cos θ), which crowds the points towards grazing incidence.
fn directions(port: usize, angles: usize, azimuths: usize) -> Vec<(Load, f64)> {
    let rule = Family::Legendre.gauss_rule(angles).expect("it has a few points");
    let each = rule.nodes().iter().zip(rule.weights()).rev().flat_map(|(node, weight)| {
        let root = 0.5 + node / 12f64.sqrt();
        (0..azimuths).map(move |it| {
            let direction = Some(
                [(root * root).acos(), 2.0 * PI * it as f64 / azimuths as f64].map(f64::to_degrees),
            );
            (
                Load { order: None, feed: Some(Feed { port, mode: 0, direction }) },
                4.0 * root.powi(3) * weight / azimuths as f64,
            )
        })
    });
    each.collect()
}

/// The smallest rule for a diffuse field that two finer ones confirm on the mean medium.
fn diffuse(
    grid: &Grid,
    wavenumber: f64,
    port: usize,
    warnings: &mut Vec<Warning>,
    monitor: &Monitor<'_>,
) -> Result<Vec<(Load, f64)>> {
    // In the plane a wave comes from either side of the normal.
    let azimuths = if grid.mesh().dimension() == 2 { &[1, 2][..] } else { &AZIMUTHS };
    let shares = |angles: usize, azimuths: usize| {
        directions(port, angles, azimuths).into_iter().try_fold([0.0; 2], |sum, (load, weight)| {
            waves(grid, wavenumber, load, Some(monitor))
                .map(|(_, own)| [0, 1].map(|it| sum[it] + weight * own[it]))
        })
    };
    let allowed = SETTLED * grid.problem.statistics.tolerance;
    // A loss in decibels needs the share that passes to a relative accuracy.
    let agree = |p: [f64; 2], q: [f64; 2]| {
        (p[0] - q[0]).abs() <= allowed && (p[1] - q[1]).abs() <= 5.0 * allowed * q[1]
    };
    let mut settled = |counts: &[usize], shares: &dyn Fn(usize) -> Result<[f64; 2]>| {
        let mut found = Vec::new();
        for &count in counts {
            found.push(shares(count)?);
            if let [.., first, second, third] = found[..]
                && agree(first, third)
                && agree(second, third)
            {
                return Ok(counts[found.len() - 3]);
            }
        }
        let is_settled = agree(found[found.len() - 2], found[found.len() - 1]);
        warnings.extend((!is_settled && counts.len() > 2).then(|| Warning::new("directions", format!(
            "at {} the figures change so sharply with the direction that their mean over a diffuse field has not settled; \
             sweep the `angle` to see why, or add the loss that the real structure has", grid.label(wavenumber)))));
        Ok(counts[counts.len() - 1 - usize::from(is_settled)])
    };
    let around: Result<usize> = settled(azimuths, &|it| shares(ANGLES[1], it));
    let around = around?;
    Ok(directions(port, settled(&ANGLES, &|it| shares(it, around))?, around))
}
