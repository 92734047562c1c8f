//! What is read off each sample of a run in blocks.

use ndarray::{Array1, Array2, Axis, stack};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Medium, Radiation, WeakForm};
use stochelm_formats::Result;

use stochelm_lowrank::kernels::norm;
use stochelm_uq::blocks::{Reader, Reading};
use stochelm_uq::{self as uq, System};

use super::far_field::Surroundings;
use super::parts;
use super::{
    Key, Outputs, Readings, Sums, apply, conjugated, drawn_ports, far_field, port_sums, weights,
};
use crate::wave::media::Media;

use crate::wave::{Nominal, Wave, discretisation};

/// A reading's outputs are the probes in the mesh, and then the rows of each of the [`keys`](Self::keys). Its
/// field is followed by the far field.
pub(crate) struct SampleReader<'a> {
    wave: &'a Wave,
    pub(super) nominal: Nominal<'a>,
    pub(super) outputs: &'a Outputs,
    mean: &'a System,
    /// The waves at the ports of the mean problem.
    ports: Sums,

    random_cells: Vec<usize>,
    surroundings: Surroundings,
    keys: Vec<(Key, usize)>,
}

/// A sample that still lacks its far field, which costs far less for a whole block.
struct Near {
    reading: Reading,
    on_ring: Array1<Complex64>,
    ring: Option<Radiation>,
    surroundings: Surroundings,
}

impl<'a> SampleReader<'a> {
    pub(crate) fn new(
        wave: &'a Wave,
        nominal: Nominal<'a>,
        outputs: &'a Outputs,
        mean: &'a System,
    ) -> uq::Result<Self> {
        let (inputs, grid) = (nominal.media.inputs, nominal.media.grid);
        let random_cells = (0..grid.mesh().cell_count())
            .filter(|&cell| inputs.iter().any(|it| it.covers(cell)))
            .collect();
        let ports =
            port_sums(grid, &nominal.form.mean_port_waves().map_err(|error| grid.blame(error))?);
        let surroundings = Surroundings::new(nominal.media, nominal.form)?;
        // A field of zeros shows which outputs there are.
        let zeros = |nodes: &[usize]| Array2::zeros((nodes.len(), 1));
        let mut shapes = Readings::from_iter(ports.iter().map(|it| (it.0.clone(), zeros(&[0]))));
        shapes.extend(of_parts(nominal.media, nominal.form, &wave.on.variables.origin(), &zeros)?);
        if let Some(ring) = &outputs.ring {
            shapes.extend(far_field::readings(
                grid,
                (ring, &surroundings),
                &outputs.rule,
                (zeros(ring.nodes()).view(), 0),
            )?);
        }
        let count = |(key, rows): (Key, Array2<_>)| {
            (key.clone(), if key.is_power() { 1 } else { rows.nrows() })
        };
        let keys = shapes.into_iter().filter(|it| it.0 != Key::Pattern).map(count).collect();
        Ok(Self { wave, nominal, outputs, mean, ports, random_cells, surroundings, keys })
    }

    /// Each with its rows among the outputs.
    pub(crate) fn keys(&self) -> impl Iterator<Item = (Key, std::ops::Range<usize>)> {
        self.keys.iter().scan(self.nominal.media.grid.probes.len(), |end, (key, count)| {
            *end += count;
            Some((key.clone(), *end - count..*end))
        })
    }

    /// The outputs of one problem that need no far field, under the time factor e^{+iωt}.
    pub(super) fn near_outputs(
        &self,
        media: &Media<'_>,
        form: &WeakForm<'_>,
        xi: &[f64],
        unknowns: &Array1<Complex64>,
    ) -> Result<Array1<Complex64>> {
        Ok(self.near(media, form, xi, unknowns)?.reading.outputs)
    }

    fn near(
        &self,
        media: &Media<'_>,
        form: &WeakForm<'_>,
        xi: &[f64],
        unknowns: &Array1<Complex64>,
    ) -> Result<Near> {
        let (grid, problem) = (media.grid, &media.grid.problem);
        let field = form.total_field(unknowns.view()).map_err(|error| grid.fault(error))?;
        let probes = grid.probes.iter().enumerate().map(|(index, &point)| {
            let probe = grid.probe(index);
            let point = if problem.moves() { grid.find(probe.at) } else { Some(point) };
            let lost = || {
                probe
                    .place
                    .error(format!("a wall moves past the probe at {}", grid.point(probe.at)))
            };
            let terms = weights(grid.mesh(), form.incident_wave(), point.ok_or_else(lost)?).terms;
            Ok(terms.into_iter().map(|(node, weight)| weight * field[node]).sum::<Complex64>())
        });
        let (outputs, drawn) = (
            probes.collect::<Result<_>>()?,
            !self.ports.is_empty() && !self.wave.on.has_closed_form(),
        );
        let drawn = drawn.then(|| drawn_ports(media, form, xi)).transpose()?;
        // No incident wave meets a port, so there the total field is the scattered one.
        let at_port = |(key, sums): &(Key, Vec<_>)| {
            (key.clone(), apply(sums, |nodes| field.select(Axis(0), nodes).insert_axis(Axis(1))))
        };
        let ports: Readings = drawn.as_ref().unwrap_or(&self.ports).iter().map(at_port).collect();
        let ring = self.outputs.drawn_ring(self.wave, media, form)?;
        let nodes = ring.as_ref().or(self.outputs.ring.as_ref()).map_or(&[][..], Radiation::nodes);
        let on_ring = nodes.iter().map(|&node| {
            grid.space.unknown(node).map_or(form.fixed_values()[node], |it| unknowns[it])
        });
        let parts =
            of_parts(media, form, xi, &|nodes| field.select(Axis(0), nodes).insert_axis(Axis(1)))?;
        let mut reading = Reading { field, outputs };
        take(&mut reading, &[ports, parts].concat(), 0);
        Ok(Near {
            reading,
            on_ring: on_ring.collect(),
            ring,
            surroundings: Surroundings::new(media, form)?,
        })
    }

    /// Adds the far fields.
    fn complete(&self, nominal: &Radiation, block: &mut [Near]) -> Result<()> {
        let (grid, rule) = (self.nominal.media.grid, &self.outputs.rule);

        if block.iter().any(|it| it.ring.is_some() || it.surroundings != self.surroundings) {
            return block.par_iter_mut().try_for_each(
                |Near { reading, on_ring, ring, surroundings }| {
                    let far = far_field::readings(
                        grid,
                        (ring.as_ref().unwrap_or(nominal), surroundings),
                        rule,
                        (on_ring.view().insert_axis(Axis(1)), 1),
                    );
                    far.map(|far| take(reading, &far, 0))
                },
            );
        }
        let columns = stack(Axis(1), &Vec::from_iter(block.iter().map(|it| it.on_ring.view())));
        let far = far_field::readings(
            grid,
            (nominal, &self.surroundings),
            rule,
            (columns.expect("one ring").view(), block.len()),
        )?;
        block.iter_mut().enumerate().for_each(|(column, it)| take(&mut it.reading, &far, column));
        Ok(())
    }
}

/// The outputs of surfaces and regions for one field.
fn of_parts(
    media: &Media<'_>,
    form: &WeakForm<'_>,
    xi: &[f64],
    field: parts::Field<'_>,
) -> Result<Readings> {
    parts::readings(
        media,
        form,
        xi,
        (field, &parts::peaks(media.grid, field, Array2::ones((1, 1)).view())?),
    )
}

/// Appends one column of some outputs to a reading.
fn take(reading: &mut Reading, readings: &Readings, column: usize) {
    for (key, rows) in readings {
        let rows = rows.column(column).to_owned();
        let appended = match key {
            Key::Pattern => reading.field.append(Axis(0), rows.view()),
            // Only the sum of the squares counts, so one row can stand for all.
            _ if key.is_power() => {
                reading.outputs.append(Axis(0), ndarray::aview1(&[norm(&rows).into()]))
            }
            _ => reading.outputs.append(Axis(0), rows.view()),
        };
        appended.expect("vectors have no other side");
    }
}

impl Reader for SampleReader<'_> {
    fn read(&self, samples: &[(&[f64], Array1<Complex64>)]) -> uq::Result<Vec<Reading>> {
        let near = samples.par_iter().map(|(xi, unknowns)| {
            self.nominal.at(xi, |media, form| self.near(media, form, xi, unknowns))
        });
        let mut block = near.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        self.outputs.ring.iter().try_for_each(|ring| self.complete(ring, &mut block))?;
        let in_convention = |Near { reading: Reading { field, outputs }, .. }| {
            let [field, outputs] =
                [field, outputs].map(|it| conjugated(self.nominal.media.grid, it));
            Reading { field, outputs }
        };
        Ok(block.into_iter().map(in_convention).collect())
    }

    /// The echo is left out, since no truncation can spoil it here.
    fn monitored(&self) -> Vec<usize> {
        let probes = self.nominal.media.grid.probes.len();
        let others =
            self.keys().filter(|it| matches!(it.0, Key::Amplitude { .. } | Key::Outside(_)));
        (0..probes).chain(others.flat_map(|it| it.1)).collect()
    }

    fn change(&self, xi: &[f64]) -> Option<uq::Result<System>> {
        let Nominal { media, form, on, .. } = self.nominal;
        if on.has_closed_form() && !media.grid.element.bubble {
            // The system is linear in the medium, so only the random cells take part.
            let medium = media.realisation(xi);
            let change = form.perturbation(Some(&self.random_cells), |at| {
                let (drawn, mean) = (medium(at), media.mean.at(at));
                Medium { a: drawn.a - mean.a, b: drawn.b - mean.b }
            });
            return Some(
                change
                    .map(|it| System { matrix: it.matrix, load: it.load })
                    .map_err(|it| media.grid.blame(it).into()),
            );
        }
        let own = self.nominal.at(xi, |media, form| discretisation::sample(media, form, xi));
        Some(own.map(|own| own.less(self.mean)).map_err(Into::into))
    }
}
