//! The coefficients of the parts in many samples at once.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use stochelm_fem::{Medium, UniformPort};
use stochelm_formats::Result;
use stochelm_problem::{self as problem, Source, Wall, WallPoints};
use stochelm_uq::Point;

use super::{Kind, Separated, Share, Weighted};
use crate::wave::Wave;
use crate::wave::draws::{Draws, Sites};

impl Separated {
    /// The coefficients with these ascending numbers (columns), for each row of ξ.
    pub(super) fn values(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        numbers: &[usize],
    ) -> Result<Array2<Complex64>> {
        let mut values = Array2::zeros((xi.nrows(), numbers.len()));
        // Each share that is asked for, with its first column and the numbers within it.
        let mut asked: Vec<(&Share, usize, Vec<usize>)> = Vec::new();
        for (first, share) in &self.shares {
            let [start, end] = [*first, first + share.len()]
                .map(|it| numbers.partition_point(|&number| number < it));
            asked.extend((start < end).then(|| {
                (share, start, numbers[start..end].iter().map(|it| it - first).collect())
            }));
        }
        let (costly, direct): (Vec<_>, Vec<_>) = asked.into_iter().partition(|it| {
            matches!(it.0, Share::Coupled { .. } | Share::Load(_) | Share::Known(_))
        });
        // A caller's function takes one number for each scalar parameter.
        let together = if self.wave.on.grid.problem.parameters.calls_functions() {
            1
        } else {
            xi.nrows().max(1)
        };
        for (xi, mut rows) in xi
            .axis_chunks_iter(Axis(0), together)
            .zip(values.axis_chunks_iter_mut(Axis(0), together))
        {
            let (draws, mut port) =
                (Draws::new(&self.wave.on, swept, xi.view(), self.moves.as_deref()), None);
            for (share, start, own) in &direct {
                let mut columns = rows.slice_mut(s![.., *start..start + own.len()]);
                match **share {
                    Share::Integral(ref weighted) => {
                        self.of_integral(&draws, weighted, own, columns)?
                    }
                    Share::Decay(number) | Share::Mode(number, _) | Share::Feed(number, _) => {
                        let media = match &port {
                            Some((last, media)) if *last == number => media,
                            _ => &port.insert((number, self.port(number).media(&draws)?)).1,
                        };
                        columns
                            .iter_mut()
                            .zip(self.of_port(share, swept, media)?)
                            .for_each(|(entry, it)| *entry = it);
                    }
                    _ => columns.fill(Complex64::ONE),
                }
            }
        }
        for (xi, mut row) in xi.outer_iter().zip(values.rows_mut()).filter(|_| !costly.is_empty()) {
            let point = Point { swept, xi: &xi.to_vec() };
            self.at(point, |media, form| {
                for (share, start, own) in &costly {
                    if let Share::Known(nodes) = share {
                        own.iter().zip(*start..).for_each(|(&number, column)| {
                            row[column] = form.known_at(nodes[number])
                        });
                        continue;
                    }
                    let piece = self.assemble(share, point, media, form)?;
                    let all = piece
                        .matrix
                        .map(|it| it.into_raw_storage().2.into())
                        .or(piece.load)
                        .unwrap_or_default();
                    let (Share::Coupled { entries: places, .. } | Share::Load(places)) = share
                    else {
                        continue;
                    };
                    own.iter()
                        .zip(*start..)
                        .for_each(|(&number, column)| row[column] = all[places[number]]);
                }
                Ok(())
            })?;
        }
        Ok(values)
    }

    /// The coefficient of a port's share, given a and κ² in each sample.
    fn of_port(
        &self,
        share: &Share,
        swept: &[f64],
        media: &[[Complex64; 2]],
    ) -> Result<Vec<Complex64>> {
        let (number, mode) = match *share {
            Share::Mode(number, mode) | Share::Feed(number, mode) => (number, mode),
            Share::Decay(number) => {
                return Ok(media.iter().map(|it| it[0] * self.port(number).modes.decay).collect());
            }
            _ => unreachable!("it is a port's share"),
        };
        let modes = &self.port(number).modes;
        let (factor, offset) = match share {
            Share::Feed(..) => {
                let Wave { on, ports, .. } = self.loaded(swept);
                let (sent, amplitude) = ports.as_ref().expect("the ports are uniform")[number]
                    .feed(on, swept[0])?
                    .unwrap_or_default();
                (2.0 * amplitude * modes.duals.row(mode).dot(&modes.shapes.row(sent)), 0.0)
            }
            _ => (Complex64::ONE, modes.decay),
        };
        let rate =
            |kappa2| Complex64::I * UniformPort::wavenumber(modes.cutoffs[mode], kappa2) - offset;
        Ok(media.iter().map(|&[a, kappa2]| factor * a * rate(kappa2)).collect())
    }

    /// Writes the coefficients with these `numbers` within an integral. On a mesh that moves they hold its
    /// metric, relative to that of the nominal mesh.
    fn of_integral(
        &self,
        draws: &Draws<'_>,
        weighted: &Weighted,
        numbers: &[usize],
        mut out: ArrayViewMut2<'_, Complex64>,
    ) -> Result<()> {
        let (frame, space, count) = (&self.wave.frame, &draws.on.grid.space, draws.count());
        let groups: Vec<_> =
            numbers.chunk_by(|p, q| p / weighted.width == q / weighted.width).collect();
        let indices: Vec<_> =
            groups.iter().map(|it| weighted.sites[it[0] / weighted.width]).collect();
        let mut columns = out.axis_iter_mut(Axis(1));
        let mut write = |group: &[usize], values: &dyn Fn(usize) -> [Complex64; 6]| {
            let mut own: Vec<_> = columns.by_ref().take(group.len()).collect();
            for (sample, values) in (0..count).map(values).enumerate() {
                own.iter_mut()
                    .zip(group)
                    .for_each(|(column, number)| column[sample] = values[number % weighted.width]);
            }
        };
        if weighted.kind == Kind::Bubble {
            let sites =
                draws.at(&Vec::from_iter(indices.iter().flat_map(|&first| first..first + 3)), true);
            let (media, background) = (
                sites.media(&draws.on.grid.zones.all[weighted.zone])?,
                self.background(draws, weighted)?,
            );
            for (site, (group, &index)) in groups.iter().zip(&indices).enumerate() {
                let (cell, nodes) = (space.point(index).cell, sites.nodes(3 * site));
                write(group, &|sample| {
                    let media = [0, 1, 2].map(|point| media[(3 * site + point) * count + sample]);
                    frame.bubble(
                        space,
                        cell,
                        &nodes[3 * sample..][..3],
                        draws.state.wavenumber,
                        background[sample],
                        &media,
                    )
                });
            }
            return Ok(());
        }
        let sites = draws.at(&indices, !weighted.is_exact);
        for (site, (group, weights)) in
            groups.iter().zip(weights(draws, &sites, weighted)?.chunks(count)).enumerate()
        {
            if self.moves.is_none() {
                write(group, &|sample| [weights[sample]; 6]);
                continue;
            }
            let (at, mesh, nodes) = (space.point(indices[site]), space.mesh(), sites.nodes(site));
            let own = Vec::from_iter(mesh.nodes_of(at.cell).iter().map(|&node| mesh.nodes()[node]));
            let nominal = frame.metric(space, &at, &own);
            let unit = nominal.stiffness[..weighted.width]
                .iter()
                .fold(0.0, |most, it| it.norm().max(most));
            write(group, &|sample| {
                let metric = frame.metric(space, &at, &nodes[sample * own.len()..][..own.len()]);
                match weighted.kind {
                    Kind::Stiffness | Kind::Shear(_) => {
                        metric.stiffness.map(|it| weights[sample] * it / unit)
                    }
                    _ => [weights[sample] * metric.measure / nominal.measure; 6],
                }
            });
        }
        Ok(())
    }

    /// The medium of the far field in each sample, where the bubbles of a zone depend on it.
    fn background(&self, draws: &Draws<'_>, weighted: &Weighted) -> Result<Vec<Medium>> {
        let grid = &draws.on.grid;
        if !grid.zones.all[weighted.zone].in_pml {
            return Ok(vec![Medium::UNIT; draws.count()]);
        }
        let at = grid.space.point(draws.on.media(draws.state.wavenumber)?.background_point);
        draws.at(&[at.index], true).mean(&grid.zones.all[grid.zones.of(at.cell)])
    }
}

/// The coefficient c of an integral, at each site in each sample.
pub(super) fn weights(
    draws: &Draws<'_>,
    sites: &Sites<'_, '_>,
    weighted: &Weighted,
) -> Result<Vec<Complex64>> {
    let (problem, zone, k) =
        (&draws.on.grid.problem, &draws.on.grid.zones.all[weighted.zone], draws.state.wavenumber);
    let times_a = |values: Vec<Complex64>| {
        Ok(sites.media(zone)?.into_iter().zip(values).map(|(it, value)| it.a * value).collect())
    };
    let on_wall = |wall: &Wall, then: &dyn Fn(WallPoints) -> Result<Vec<Complex64>>| {
        let beside = if wall.needs_medium() { sites.mean(zone)? } else { Vec::new() };
        let beside =
            Vec::from_iter(beside.into_iter().map(|it| problem::Medium { a: it.a, b: it.b }));
        then(WallPoints { state: sites.state(), points: &sites.points, media: &beside })
    };
    Ok(match weighted.kind {
        Kind::Stiffness => sites.media(zone)?.into_iter().map(|it| it.a).collect(),
        Kind::Mass | Kind::Bubble => {
            sites.media(zone)?.into_iter().map(|it| -k * k * it.b).collect()
        }
        Kind::Source(source) => {
            let (Source::Point { strength: value, .. }
            | Source::Distributed { density: value, .. }) = &problem.sources[source];
            sites.values(value)?
        }
        Kind::Shear(number) => {
            let wall = problem.boundaries[number].wall.as_ref().expect("it is thermoviscous");
            on_wall(wall, &|at| wall.shear(at))?
        }
        Kind::Wall(number) | Kind::Flux(number) => {
            let (boundary, is_wall) =
                (&problem.boundaries[number], weighted.kind == Kind::Wall(number));
            let values: Result<Vec<_>> =
                match (&boundary.wall, if is_wall { &boundary.beta } else { &boundary.value }) {
                    (Some(wall), _) => on_wall(wall, &|at| wall.data(&problem.materials, at)),
                    (_, Some(value)) => times_a(sites.values(value)?),
                    _ if boundary.is_absorbing() => {
                        times_a(sites.mean(zone)?.into_iter().map(Medium::index).collect())
                    }
                    _ => times_a(vec![Complex64::ONE; sites.points.len()]),
                };
            let factor = if is_wall { Complex64::I * k } else { Complex64::ONE };
            values?.into_iter().map(|it| factor * it).collect()
        }
    })
}
