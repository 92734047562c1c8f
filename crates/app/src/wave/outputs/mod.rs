//! What is read off the field, y = C u + d, under typed keys. The time convention is applied here alone.

pub(crate) mod blocks;
pub(crate) mod fans;
pub(crate) mod far_field;
pub(crate) mod first_order;
mod keys;
mod parts;
mod sums;
mod waves;

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Axis, s};
use num_complex::Complex64;
use stochelm_fem::{Frame, IncidentWave, MeshPoint, Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_uq::{Functional, Goal, Point, Points, Rows, Surrogate};

use super::media::Media;
use super::{Nominal, Wave};
use far_field::Surroundings;
use sums::{apply, conjugated_sums, scaled};
use waves::{drawn_ports, port_sums};

pub(crate) use keys::{Key, Mode};
pub(crate) use parts::Measure;
pub(crate) use sums::{conjugated, in_convention, on_unknowns, probe_weights, weights};
pub(crate) use waves::uniform_powers;

/// The realisations whose peaks show where that of any other may lie.
const PILOTS: usize = 256;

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
