//! What is read off the field, y = C u + d, under typed keys. The time convention is applied here alone.

pub(crate) mod blocks;
pub(crate) mod fans;
pub(crate) mod far_field;
mod parts;

use std::sync::Arc;
use std::sync::OnceLock;

use ndarray::{Array, Array2, Axis, Dimension, s};
use num_complex::Complex64;
use stochelm_fem::Point3;
use stochelm_fem::{
    Frame, Functionals, IncidentWave, Mesh, MeshPoint, PortWaves, Radiation, WeakForm,
};
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;
use stochelm_problem::TimeConvention;
use stochelm_problem::request::names;
use stochelm_uq::Points;
use stochelm_uq::{Functional, Goal, Point, Rows, Surrogate, Values};

use super::grid::Grid;
use super::media::Media;
use super::ports::Powers;
use super::{Nominal, Wave};
use far_field::Surroundings;

pub(crate) use parts::Measure;

/// The realisations whose peaks show where that of any other may lie.
const PILOTS: usize = 256;

/// A set of complex outputs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Key {
    /// Their squares add up to the share of the incident power that leaves through the ports that are fed.
    Reflected,
    /// The same for all other ports.
    Transmitted,
    /// The amplitude of one mode that leaves through a port.
    Amplitude(Mode),
    /// The same, scaled so that its square is a share of the power that is sent in.
    Share(Mode),
    /// The root of the power that is sent in, under a load that is this mode alone.
    Sent(Mode),
    /// The entry of the scattering matrix that leaves as the first mode, and comes in as the second.
    Scattering([Mode; 2]),
    /// The far field F at each of the problem's angles.
    Pattern,
    /// Their squares add up to the integral of |F|² over all directions.
    Scattered,
    /// F in the direction from which the incident wave comes.
    Backscattered,
    /// Their squares add up to the power that a source radiates.
    Radiated,
    /// F at equal steps between minus and plus so many degrees. Its square is the power of a source that is as loud all around.
    Beam(u16),
    /// The total field at this point outside the mesh.
    Outside(Point3),
    /// Of the surface or the region of this name.
    Of(Measure, String),
}

/// A mode of a port.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mode {
    pub(crate) port: String,
    /// Its number or its diffraction order. On a body of revolution an azimuthal order above 0 follows, which is negative for a sine.
    pub(crate) label: String,
}

impl Mode {
    pub(super) fn new(grid: &Grid, port: &str, label: &str) -> Self {
        let label = match grid.problem.load.order {
            Some((order @ 1.., is_odd)) => {
                format!("{label}_{}{order}", if is_odd { "-" } else { "" })
            }
            _ => label.into(),
        };
        Self { port: port.into(), label }
    }

    /// The name of a quantity of it, such as `amplitude_left_0`.
    pub(crate) fn name(&self, kind: &str) -> String {
        names::of_mode(kind, &self.port, &self.label)
    }
}

impl Key {
    /// Whether only the sum of their squares counts.
    pub(crate) fn is_power(&self) -> bool {
        matches!(self, Self::Reflected | Self::Transmitted | Self::Scattered | Self::Radiated)
    }
}

/// Outputs as sums over the nodes.
type Sums = Vec<(Key, Vec<Functional>)>;
/// Outputs (rows) for each of some columns of a field.
type Readings = Vec<(Key, Array2<Complex64>)>;

/// The outputs of one run at the parameters' means.
#[derive(Debug)]
pub(crate) struct Outputs {
    pub(super) wavenumber: f64,
    /// The probes in the mesh, the amplitudes, the other probes and the echo, as sums over the unknowns.
    pub(crate) monitored: Vec<Functional>,
    pub(crate) incident: Option<IncidentWave>,
    /// Where the far field is read, if there is one.
    pub(crate) ring: Option<Radiation>,
    rule: far_field::Rule,
    /// The waves at the ports. Those of uniform ports lack their powers.
    ports: Sums,
    /// The frame of the run's own form, if it has one.
    frame: Option<Frame>,
}

impl Outputs {
    /// Whether they cannot be had without the form of their run.
    pub(super) fn need_form(wave: &Wave) -> bool {
        let problem = &wave.on.grid.problem;
        wave.ports.is_none()
            || problem.incident.is_some()
            || problem.output.far_field_request.is_some()
            || wave.on.grid.outside().next().is_some()
            || parts::are_wanted(&wave.on.grid)
    }

    pub(super) fn new(wave: &Wave, wavenumber: f64, nominal: Option<Nominal<'_>>) -> Result<Self> {
        let (on, grid, form) = (&wave.on, &wave.on.grid, nominal.map(|it| it.form));
        let mut ring = form.map(|form| far_field::ring(grid, form)).transpose()?.flatten();
        if let (Some(nominal), true) = (nominal, ring.is_some() && on.has_parameters()) {
            // A region that is background only at the means may leave no room for the ring.
            ring = nominal
                .at(&vec![0.5; on.variables.count()], |media, form| {
                    far_field::ring(media.grid, form)
                })?
                .and(ring);
        }
        let mut ports = Sums::new();
        match (&wave.ports, form) {
            (None, Some(form)) => {
                ports = port_sums(grid, &form.mean_port_waves().map_err(|error| grid.blame(error))?)
            }
            (all, _) => {
                for port in all.iter().flatten() {
                    ports.extend(
                        port.amplitudes(on, wavenumber)?
                            .into_iter()
                            .map(|(key, sum)| (key, vec![sum])),
                    );
                }
            }
        }
        let interpolated = |(index, &probe): (usize, &MeshPoint)| {
            scaled(
                Functional {
                    constant: form.map_or(Complex64::ZERO, |form| form.incident(probe.position)),
                    ..weights(grid.mesh(), None, probe)
                },
                grid.probe_factor(index),
            )
        };
        let amplitudes = ports
            .iter()
            .filter(|it| matches!(it.0, Key::Amplitude { .. }))
            .map(|it| it.1[0].clone());
        let echo = ring.as_ref().zip(far_field::backwards(grid)).map(|(ring, back)| {
            // At the distance 1/k the far field has the unit of the others, whatever that of length is.
            let scale = wavenumber.powf(if grid.is_plane() { 0.5 } else { 1.0 });
            let weights = ring.weights(back).into_iter().map(|weight| scale * weight);
            Functional {
                terms: ring.nodes().iter().copied().zip(weights).collect(),
                constant: Complex64::ZERO,
            }
        });
        let outside =
            ring.iter().zip(form).flat_map(|(ring, form)| far_field::outside(grid, form, ring));
        let sums = grid
            .probes
            .iter()
            .enumerate()
            .map(interpolated)
            .chain(amplitudes)
            .chain(outside)
            .chain(echo);
        Ok(Self {
            wavenumber,
            monitored: sums.map(|sum| on_unknowns(grid, form, sum)).collect(),
            incident: form.and_then(WeakForm::incident_wave).cloned(),
            rule: ring.as_ref().map(far_field::Rule::new).unwrap_or_default(),
            ring,
            ports,
            frame: nominal.map(|it| it.frame.clone()),
        })
    }

    /// Reads them off a surrogate in the problem's time convention. Returns the relative error too, where
    /// their dependence on the parameters had to be fitted.
    pub(crate) fn read(
        &self,
        wave: &Arc<Wave>,
        surrogate: &Surrogate,
        goal: &Goal,
    ) -> Result<(Vec<(Key, Rows)>, f64)> {
        let (on, k, grid) = (&wave.on, self.wavenumber, &wave.on.grid);
        let mut all = uniform_powers(wave, k, surrogate)?;
        let (ports_vary, ring) =
            (wave.ports.is_none() && !on.has_closed_form(), self.ring.as_ref());
        if !ports_vary {
            all.extend(
                self.ports
                    .iter()
                    .map(|(key, sums)| (key.clone(), surrogate.sums(&conjugated_sums(grid, sums)))),
            );
        }
        let Some(frame) =
            self.frame.as_ref().filter(|_| ports_vary || ring.is_some() || parts::are_wanted(grid))
        else {
            return Ok((all, 0.0));
        };
        // The unknowns alone, and in the first column what a form fixes of the scattered field.
        let scattered = |form: &WeakForm<'_>, nodes: &[usize]| {
            let mut rows = conjugated(grid, surrogate.left_rows(nodes));
            rows.slice_mut(s![.., 1 + surrogate.rank()..]).fill(Complex64::ZERO);
            rows.column_mut(0)
                .iter_mut()
                .zip(nodes)
                .for_each(|(entry, &node)| *entry = form.fixed_values()[node]);
            rows
        };
        let moves = on.moves()?.map(|it| &**it);
        let total = |media: &Media<'_>, form: &WeakForm<'_>, nodes: &[usize]| {
            let mut rows = scattered(form, nodes);
            rows.column_mut(0).iter_mut().zip(nodes).for_each(|(entry, &node)| {
                *entry += form.incident(media.grid.mesh().nodes()[node])
            });
            rows
        };
        let mut peaks = Vec::new();
        if !grid.problem.output.regions.is_empty() {
            let z = pilots(surrogate).map_err(|error| grid.failure(k, error))?;
            peaks = on.at(
                frame,
                Point { swept: &[k], xi: &on.variables.origin() },
                moves,
                |media, form| {
                    parts::peaks(
                        grid,
                        &|nodes| total(media, form, nodes),
                        conjugated(grid, z).view(),
                    )
                },
            )?;
        }
        // Most samples have the ring and the known field on it that the first has, and so the same far field.
        let first = OnceLock::new();
        let at = |xi: &[f64]| {
            on.at(frame, Point { swept: &[k], xi }, moves, |media, form| {
                let mut found = Readings::new();
                for (key, sums) in
                    if ports_vary { drawn_ports(media, form, xi)? } else { Sums::new() }
                {
                    found.push((key, apply(&sums, |nodes| scattered(form, nodes))));
                }
                if let Some(nominal) = ring {
                    let own = self.drawn_ring(wave, media, form)?;
                    let ring = own.as_ref().unwrap_or(nominal);
                    let (around, on_ring) =
                        (Surroundings::new(media, form)?, scattered(form, ring.nodes()));
                    found.extend(far_field::near(grid, (ring, &around), (on_ring.view(), 1))?);
                    let state = (own.is_none(), around.intensity, on_ring.column(0).to_owned());
                    let known = first
                        .get()
                        .filter(|(other, _)| state.0 && *other == state)
                        .map(|it: &(_, Readings)| Ok(it.1.clone()));
                    let far = known.unwrap_or_else(|| {
                        far_field::all_around(grid, (ring, &around), &self.rule, on_ring.view())
                    })?;
                    found.extend(far.iter().cloned());
                    _ = first.set((state, far));
                }
                found.extend(parts::readings(
                    media,
                    form,
                    xi,
                    (&|nodes| total(media, form, nodes), &peaks),
                )?);
                Ok(found)
            })
        };
        let (keys, nominal): (Vec<_>, Vec<_>) = at(&on.variables.origin())?
            .into_iter()
            .map(|(key, rows)| (key, conjugated(grid, rows)))
            .unzip();
        let (rows, error) = match on.has_closed_form() && grid.problem.output.surfaces.is_empty() {
            true => (nominal.into_iter().map(|left| surrogate.linear(left)).collect(), 0.0),
            false => {
                let matrices =
                    |xi: &[f64]| Ok(at(xi)?.into_iter().map(|it| conjugated(grid, it.1)).collect());
                surrogate.read(goal, nominal, matrices).map_err(|error| grid.failure(k, error))?
            }
        };
        all.extend(keys.into_iter().zip(rows));
        Ok((all, error))
    }

    /// The amplitude of each mode that leaves through a port, as a sum over the nodes.
    pub(crate) fn amplitudes(&self) -> impl Iterator<Item = (&str, &Functional)> {
        self.ports.iter().filter_map(|(key, sums)| match key {
            Key::Amplitude(mode) => Some((&mode.port[..], &sums[0])),
            _ => None,
        })
    }

    /// The ring of a sample, unless the nominal one serves it.
    fn drawn_ring(
        &self,
        wave: &Wave,
        media: &Media<'_>,
        form: &WeakForm<'_>,
    ) -> Result<Option<Radiation>> {
        if self.ring.is_none() || !wave.on.has_parameters() {
            return Ok(None);
        }
        let lost = || {
            media.grid.fault(
                "a sample leaves no room for the far field; set `far_field = false` under [output]",
            )
        };
        let ring = far_field::ring(media.grid, form)?.ok_or_else(lost)?;
        Ok(Some(ring).filter(|ring| Some(ring) != self.ring.as_ref()))
    }
}

/// The coordinates of some realisations, in a column for each.
fn pilots(surrogate: &Surrogate) -> stochelm_uq::Result<Array2<Complex64>> {
    let (design, mut all) =
        (surrogate.design([], PILOTS, 0), Array2::zeros((surrogate.right().ncols(), 0)));
    let xi = surrogate.variables().at(&design, 0..design.sample_count());
    for points in Points::given(surrogate, xi.view(), 1) {
        all.append(Axis(1), points?.coordinates().view())?;
    }
    Ok(all)
}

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
fn port_sums(grid: &Grid, ports: &[PortWaves]) -> Sums {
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

fn scaled(mut sum: Functional, factor: f64) -> Functional {
    sum.terms
        .iter_mut()
        .map(|term| &mut term.1)
        .chain([&mut sum.constant])
        .for_each(|z| *z *= factor);
    sum
}

/// The same in a sample. Its form has the modes of the nominal one, and so the same keys and rows.
fn drawn_ports(media: &Media<'_>, form: &WeakForm<'_>, xi: &[f64]) -> Result<Sums> {
    Ok(port_sums(
        media.grid,
        &form.port_waves(media.realisation(xi)).map_err(|error| media.grid.blame(error))?,
    ))
}

/// Some sums (rows) of the columns that `rows` gives at some nodes. The first column takes the constants.
fn apply(
    sums: &[Functional],
    rows: impl FnOnce(&[usize]) -> Array2<Complex64>,
) -> Array2<Complex64> {
    let (nodes, local) = Functional::gathered(sums);
    let mut values = Functional::apply(&local, rows(&nodes).view());
    values
        .index_axis_mut(Axis(1), 0)
        .iter_mut()
        .zip(sums)
        .for_each(|(entry, sum)| *entry += sum.constant);
    values
}

/// A sum over the nodes as one over the unknowns, with the values that a form fixes in its constant.
pub(crate) fn on_unknowns(grid: &Grid, form: Option<&WeakForm<'_>>, sum: Functional) -> Functional {
    let fixed = form.iter().flat_map(|form| {
        sum.terms.iter().map(|&(node, weight)| weight * form.fixed_values()[node])
    });
    let terms =
        sum.terms.iter().filter_map(|&(node, weight)| Some((grid.space.unknown(node)?, weight)));
    Functional { terms: terms.collect(), constant: sum.constant + fixed.sum::<Complex64>() }
}

/// The sum over the nodes that gives the total field at a point, with the incident wave exact.
pub(crate) fn weights(
    mesh: &Mesh,
    incident: Option<&IncidentWave>,
    point: MeshPoint,
) -> Functional {
    let plain = || mesh.interpolation(point).map(|(node, weight)| (node, weight.into())).collect();
    Functional {
        terms: incident.map_or_else(plain, |wave| wave.interpolation(mesh, point)),
        constant: Complex64::ZERO,
    }
}

/// Those of the problem's probes.
pub(crate) fn probe_weights(grid: &Grid, incident: Option<&IncidentWave>) -> Vec<Functional> {
    grid.probes
        .iter()
        .enumerate()
        .map(|(index, &point)| {
            scaled(weights(grid.mesh(), incident, point), grid.probe_factor(index))
        })
        .collect()
}

/// Conjugates values under the time factor e^{−iωt}.
pub(crate) fn conjugated<D: Dimension>(
    grid: &Grid,
    mut values: Array<Complex64, D>,
) -> Array<Complex64, D> {
    if grid.problem.convention() == TimeConvention::Negative {
        values.par_mapv_inplace(|z| z.conj());
    }
    values
}

/// The same for a sum.
pub(crate) fn in_convention(convention: TimeConvention, mut sum: Functional) -> Functional {
    if convention == TimeConvention::Negative {
        sum.terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain([&mut sum.constant])
            .for_each(|z| *z = z.conj());
    }
    sum
}

fn conjugated_sums(grid: &Grid, sums: &[Functional]) -> Vec<Functional> {
    sums.iter().map(|sum| in_convention(grid.problem.convention(), sum.clone())).collect()
}
