//! The wave problem as a sum of parts, each of which is linear in some coefficients.
//!
//! | What varies | Its part |
//! |---|---|
//! | A uniform material, wall or source | One exact term for each integral |
//! | The same with place too, or on a mesh that moves | Linear in its values at quadrature points |
//! | A port in a uniform medium | A dyad for each mode |
//! | Any other port, the phase between periodic sides, or the known field | Costly: its assembled entries |
//!
//! What does not vary is left to one constant term. [`plan`] finds the parts, and [`coefficients`] their
//! values in samples.

mod coefficients;
mod plan;

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_fem::{Integral, QuadraturePoint, Term, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::{Cancel, Factor};
use stochelm_problem::Source;
use stochelm_uq::{self as uq, Functional, Layout, Part, Piece, Point, System, Variables};

use super::draws::Draws;
use super::media::Media;
use super::moves::Moves;
use super::ports::Port;
use super::{Wave, discretisation};

/// The parts of a [`Wave`], for one run or for all its wavenumbers.
pub(crate) struct Separated {
    wave: Arc<Wave>,
    /// That one, and others that differ from it only in their loads.
    loads: Vec<Arc<Wave>>,
    moves: Option<Arc<Moves>>,
    /// Each with the number of its first coefficient.
    shares: Vec<(usize, Share)>,
    /// Whether the load is a costly part of its own, so that the other parts have none.
    has_costly_load: bool,
}

enum Share {
    Integral(Weighted),
    /// Of the uniform port with this number: a γ M₁, the dyad of a mode, and that mode's load.
    Decay(usize),
    Mode(usize, usize),
    Feed(usize, usize),
    /// Some cells with their walls, the ports and the ties, by the entries at these places of the pattern.
    Coupled {
        cells: Vec<usize>,
        entries: Vec<usize>,
    },
    /// The whole load and the known field, by their entries in these rows.
    Load(Vec<usize>),
    Known(Vec<usize>),
    Rest,
}

/// An integral over some cells of one zone.
struct Weighted {
    kind: Kind,
    zone: usize,
    cells: Vec<usize>,
    /// The quadrature points whose values stand for all. An exact term has one, and a bubble the first
    /// of each of some cells.
    sites: Vec<usize>,
    is_exact: bool,
    /// The coefficients at each site.
    width: usize,
}

/// Boundaries and sources go by their numbers in the problem.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Stiffness,
    Mass,
    Bubble,
    Wall(usize),
    Shear(usize),
    Flux(usize),
    Source(usize),
}

impl Share {
    /// The number of its coefficients.
    fn len(&self) -> usize {
        match self {
            Self::Integral(it) => it.sites.len() * it.width,
            Self::Coupled { entries: rows, .. } | Self::Load(rows) | Self::Known(rows) => {
                rows.len()
            }
            _ => 1,
        }
    }
}

impl Separated {
    /// The model under the load that some swept inputs name. Between two runs that is the nearer one's.
    fn loaded(&self, swept: &[f64]) -> &Wave {
        swept.get(2).map_or(&self.wave, |it| &self.loads[it.round() as usize])
    }

    fn port(&self, number: usize) -> &Port {
        &self.wave.ports.as_ref().expect("the ports are uniform")[number]
    }

    /// A row of a port's matrices as a sum over the unknowns.
    fn on_unknowns(&self, port: &Port, row: ndarray::ArrayView1<'_, Complex64>) -> Functional {
        let unknowns =
            port.modes.nodes.iter().filter_map(|&node| self.wave.on.grid.space.unknown(node));
        Functional { terms: unknowns.zip(row.iter().copied()).collect(), constant: Complex64::ZERO }
    }

    fn at<T>(
        &self,
        point: Point<'_>,
        then: impl FnOnce(&Media<'_>, &WeakForm<'_>) -> Result<T>,
    ) -> Result<T> {
        self.loaded(point.swept).on.at(&self.wave.frame, point, self.moves.as_deref(), then)
    }

    /// The piece of a share, from the problem at a point.
    fn assemble(
        &self,
        share: &Share,
        point: Point<'_>,
        media: &Media<'_>,
        form: &WeakForm<'_>,
    ) -> Result<Piece> {
        let (blame, medium) = (|error| media.grid.blame(error), || media.realisation(point.xi));
        let of_term = |Term { matrix, load, .. }| Piece {
            matrix: Some(matrix),
            load: Some(load),
            known: None,
        };
        let known = || {
            form.total_field(Array1::zeros(media.grid.space.free_nodes().len()).view())
                .map_err(blame)
        };
        let mut piece = match share {
            Share::Integral(weighted) => of_term(self.integrate(weighted, point, media, form)?),
            Share::Decay(port) => {
                let Port { modes, zone, .. } = self.port(*port);
                let term = form.integral(
                    &Integral::Wall(modes.name.clone()),
                    &media.grid.zones.all[*zone].cells,
                    |_| Complex64::ONE,
                );
                // The nodes that a wall fixes take no part in a port.
                Piece { load: None, ..of_term(term.map_err(blame)?) }
            }
            Share::Feed(port, mode) => {
                let sum =
                    self.on_unknowns(self.port(*port), self.port(*port).modes.fluxes.row(*mode));
                let load = Functional::columns(&[sum], media.grid.space.free_nodes().len())
                    .remove_axis(Axis(1));
                Piece { load: Some(load), ..Piece::default() }
            }
            Share::Coupled { cells, .. } => Piece {
                matrix: Some(form.share(cells, true, medium()).map_err(blame)?),
                ..Piece::default()
            },
            Share::Load(_) => {
                return Ok(Piece {
                    load: Some(form.load(medium()).map_err(blame)?),
                    ..Piece::default()
                });
            }
            Share::Known(_) => Piece { known: Some(known()?), ..Piece::default() },
            Share::Mode(..) => unreachable!("a dyad has no piece"),
            Share::Rest => {
                let System { matrix, load } = discretisation::sample(media, form, point.xi)?;
                let is_steady = !self.shares.iter().any(|it| matches!(it.1, Share::Known(_)));
                Piece {
                    matrix: Some(matrix),
                    load: Some(load),
                    known: is_steady.then(known).transpose()?,
                }
            }
        };
        piece.load.take_if(|_| self.has_costly_load);
        Ok(piece)
    }

    fn integrate(
        &self,
        weighted: &Weighted,
        point: Point<'_>,
        media: &Media<'_>,
        form: &WeakForm<'_>,
    ) -> Result<Term> {
        let (on, problem, cells) = (&*self.wave.on, &media.grid.problem, &weighted.cells);
        let integral = match weighted.kind {
            Kind::Bubble => return Ok(form.bubbles(cells, media.realisation(point.xi))),
            Kind::Stiffness => Integral::Stiffness,
            Kind::Mass => Integral::Mass,
            Kind::Wall(boundary) => Integral::Wall(problem.boundaries[boundary].name.text.clone()),
            Kind::Shear(boundary) => {
                Integral::Shear(problem.boundaries[boundary].name.text.clone())
            }
            Kind::Flux(boundary) => Integral::Flux(problem.boundaries[boundary].name.text.clone()),
            Kind::Source(source) => match problem.sources[source] {
                Source::Point { at, .. } => Integral::Point(at),
                Source::Distributed { .. } => Integral::Source,
            },
        };
        let mut table = Vec::new();
        if !weighted.is_exact {
            let draws = Draws::new(
                on,
                point.swept,
                aview1(point.xi).insert_axis(Axis(0)),
                self.moves.as_deref(),
            );
            table.resize(on.grid.space.point_count(), Complex64::ZERO);
            for indices in plan::points(&on.grid, weighted.kind, cells).chunks(plan::MOST_SITES) {
                let values = coefficients::weights(&draws, &draws.at(indices, true), weighted)?;
                indices.iter().zip(values).for_each(|(&index, value)| table[index] = value);
            }
        }
        let weight =
            |at: &QuadraturePoint<'_>| table.get(at.index).copied().unwrap_or(Complex64::ONE);
        form.integral(&integral, cells, weight).map_err(|error| media.grid.blame(error))
    }
}

impl uq::Separable for Separated {
    fn parts(&self) -> Vec<Part> {
        let is_costly = self.wave.on.grid.problem.parameters.calls_functions();
        let part = |&(first, ref share): &(usize, Share)| match share {
            Share::Rest => Part::Rest(first),
            Share::Mode(port, mode) => {
                let port = self.port(*port);
                Part::Dyad(
                    first,
                    [&port.modes.fluxes, &port.modes.duals]
                        .map(|it| self.on_unknowns(port, it.row(*mode))),
                )
            }
            Share::Integral(it) if !is_costly && !it.is_exact => {
                Part::Linear(first..first + share.len())
            }
            Share::Integral(_) | Share::Decay(_) | Share::Feed(..) if !is_costly => {
                Part::Exact(first)
            }
            _ => Part::Costly(first..first + share.len()),
        };
        self.shares.iter().map(part).collect()
    }

    fn coefficients(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        numbers: &[usize],
    ) -> uq::Result<Array2<Complex64>> {
        Ok(self.values(swept, xi, numbers)?)
    }

    fn piece(&self, part: usize, point: Point<'_>) -> uq::Result<Piece> {
        Ok(self.at(point, |media, form| self.assemble(&self.shares[part].1, point, media, form))?)
    }

    fn is_smooth(&self) -> bool {
        let problem = &self.wave.on.grid.problem;
        !(problem.names_frequency || problem.band.is_of_modes) && self.loads.len() == 1
    }

    fn roots(&self) -> Vec<(usize, Option<usize>)> {
        let decay = |port| {
            self.shares
                .iter()
                .find(|it| matches!(it.1, Share::Decay(own) if own == port))
                .map(|it| it.0)
        };
        self.shares
            .iter()
            .filter_map(|(first, share)| {
                if let Share::Mode(port, _) = *share { Some((*first, decay(port))) } else { None }
            })
            .collect()
    }
}

impl uq::Model for Separated {
    fn variables(&self) -> &Variables {
        self.wave.variables()
    }

    fn layout(&self) -> &Arc<Layout> {
        self.wave.layout()
    }

    fn system(&self, point: Point<'_>) -> uq::Result<System> {
        Ok(self.at(point, |media, form| discretisation::sample(media, form, point.xi))?)
    }

    fn factor(
        &self,
        point: Point<'_>,
        matrix: &CsMat<Complex64>,
        cancel: &Cancel,
    ) -> uq::Result<Factor> {
        self.wave.factor(point, matrix, cancel)
    }

    fn monitored(&self, swept: &[f64]) -> uq::Result<Vec<Functional>> {
        self.loaded(swept).monitored(swept)
    }
}
