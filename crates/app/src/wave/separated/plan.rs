//! Finds what varies in a problem, and the part that each such thing becomes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use stochelm_formats::Result;
use stochelm_problem::{Boundary, Condition, Dependence, Source, Value, Wall};

use super::{Kind, Separated, Share, Weighted};
use crate::wave::Wave;
use crate::wave::grid::Grid;

/// So many quadrature points, spread over an integral, tell how its coefficient varies.
pub(super) const MOST_SITES: usize = 1 << 12;

const FREQUENCY: Dependence = Dependence { frequency: true, place: false, chance: false };

struct Plan<'a> {
    wave: &'a Wave,
    loads: &'a [Arc<Wave>],
    grid: &'a Grid,
    is_band: bool,
    /// What the motion of the mesh adds to every integral.
    motion: Dependence,
    /// The cells that are assembled whole, since the phase between periodic sides varies.
    tied: BTreeSet<usize>,
    shares: Vec<Share>,
}

impl Separated {
    /// With `is_band` the parts serve all wavenumbers of the model, and otherwise any one.
    pub(crate) fn new(wave: Arc<Wave>, is_band: bool) -> Result<Self> {
        Self::of_loads(vec![wave], is_band)
    }

    /// The same for models that differ only in their loads.
    pub(crate) fn of_loads(loads: Vec<Arc<Wave>>, is_band: bool) -> Result<Self> {
        let wave = loads[0].clone();
        let (grid, moves) = (&wave.on.grid, wave.on.moves()?.cloned());
        let motion =
            Dependence { place: moves.is_some(), chance: moves.is_some(), frequency: false };
        // Where their sum would lose the mass, it stays apart from the stiffness.
        let parts_all = grid.well_posed(wave.ends[0]) > wave.ends[0];
        let is_band = is_band || parts_all || loads.len() > 1;
        let mut plan = Plan {
            wave: &wave,
            loads: &loads,
            grid,
            is_band,
            motion,
            tied: BTreeSet::new(),
            shares: Vec::new(),
        };
        plan.find_tied();
        plan.add_matrices(if parts_all { FREQUENCY } else { Dependence::default() });
        let (is_coupled, known_varies) = (plan.add_ports()?, plan.known_varies());
        let has_costly_load =
            is_coupled || known_varies || plan.loads_differ() || !plan.add_loads()?;
        if has_costly_load {
            plan.shares.retain(|it| {
                !matches!(
                    it,
                    Share::Feed(..)
                        | Share::Integral(Weighted { kind: Kind::Flux(_) | Kind::Source(_), .. })
                )
            });
            plan.shares.push(Share::Load((0..grid.space.free_nodes().len()).collect()));
        }
        plan.shares
            .extend(known_varies.then(|| Share::Known((0..grid.mesh().nodes().len()).collect())));
        let mut count = 0;
        let numbered = |share: Share| {
            count += share.len();
            (count - share.len(), share)
        };
        let shares = plan.shares.into_iter().chain([Share::Rest]).map(numbered).collect();
        Ok(Self { wave, loads, moves, shares, has_costly_load })
    }
}

impl Plan<'_> {
    fn varies(&self, all: impl IntoIterator<Item = Dependence>) -> bool {
        let sum: Dependence = all.into_iter().sum();
        sum.chance || self.is_band && sum.frequency
    }

    fn zone(&self, cell: usize) -> Dependence {
        self.grid.zones.all[self.grid.zones.of(cell)].dependence(&self.grid.problem)
    }

    /// What the impedance or the value of a boundary depends on.
    fn data(&self, boundary: &Boundary) -> Dependence {
        let wall = boundary.wall.iter().map(|wall| wall.dependence(&self.grid.problem.materials));
        boundary.beta.iter().chain(&boundary.value).map(Value::dependence).chain(wall).sum()
    }

    /// What the incident wave depends on, if there is one. Walls and layers may reflect it.
    fn incident(&self) -> Option<Dependence> {
        let (problem, zones) = (&self.grid.problem, &self.grid.zones);
        let own = Dependence { chance: problem.incident.as_ref()?.is_random(), ..FREQUENCY };
        let open = BTreeSet::from_iter(self.grid.opening().into_iter().map(|cell| zones.of(cell)));
        let walls = problem.boundaries.iter().map(|it| self.data(it));
        Some(
            open.into_iter()
                .map(|zone| zones.all[zone].mean_dependence())
                .chain(walls)
                .chain([own])
                .sum(),
        )
    }

    /// What the ports depend on, with the walls that may meet them.
    fn ports(&self) -> Vec<Dependence> {
        let (boundaries, mut all) = (&self.grid.problem.boundaries, Vec::new());
        for boundary in boundaries.iter().filter(|it| it.condition == Condition::Port) {
            let cells = self.grid.space.boundary_points(&boundary.name.text).map(|at| at.cell);
            all.extend(BTreeSet::from_iter(cells).into_iter().map(|cell| self.zone(cell)));
            all.extend(
                boundary.port.angle.iter().chain(&boundary.port.incident).map(Value::dependence),
            );
            all.extend(boundaries.iter().map(|it| self.data(it)).chain([FREQUENCY, self.motion]));
        }
        all
    }

    /// Whether there are several loads, and they are not all modes of uniform ports.
    fn loads_differ(&self) -> bool {
        let is_plain =
            |it: &Arc<Wave>| it.ports.is_some() && it.on.grid.problem.is_driven_by_ports_alone();
        self.loads.len() > 1 && !self.loads.iter().all(is_plain)
    }

    fn known_varies(&self) -> bool {
        let has_known = |it: &Arc<Wave>| {
            let problem = &it.on.grid.problem;
            problem.incident.is_some()
                || problem
                    .boundaries
                    .iter()
                    .any(|it| it.condition == Condition::Dirichlet && it.value.is_some())
        };
        if self.loads_differ() && self.loads.iter().any(has_known) {
            return true;
        }
        let fixed =
            self.grid.problem.boundaries.iter().filter(|it| it.condition == Condition::Dirichlet);
        let all = fixed.flat_map(|it| &it.value).map(Value::dependence);
        let all: Dependence =
            all.chain(self.incident().map(|it| Dependence { place: true, ..it })).sum();
        self.varies([all]) || all.place && self.motion.chance
    }

    fn find_tied(&mut self) {
        let (problem, mesh) = (&self.grid.problem, self.grid.mesh());
        let has_angle = problem.boundaries.iter().any(|it| it.port.angle.is_some());
        if self.varies(self.incident()) || has_angle && self.varies(self.ports()) {
            let nodes = BTreeSet::from_iter(self.grid.space.repeated_nodes().map(|it| it[0]));
            self.tied.extend(
                (0..mesh.cell_count())
                    .filter(|&cell| mesh.nodes_of(cell).iter().any(|it| nodes.contains(it))),
            );
        }
    }

    /// Adds an integral over some cells if it varies, with a share for each of their zones. `own` is what it
    /// depends on besides the medium, of which it may be `independent`.
    fn add(
        &mut self,
        kind: Kind,
        cells: impl IntoIterator<Item = usize>,
        own: Dependence,
        independent: bool,
    ) {
        let mut by_zone = BTreeMap::<usize, Vec<usize>>::new();
        for cell in cells.into_iter().filter(|cell| !self.tied.contains(cell)) {
            by_zone.entry(self.grid.zones.of(cell)).or_default().push(cell);
        }
        for (zone, mut cells) in by_zone {
            cells.dedup();
            let medium = if independent { Dependence::default() } else { self.zone(cells[0]) };
            let all: Dependence = [own, medium, self.motion].into_iter().sum();
            if !self.varies([all]) {
                continue;
            }
            // A costly part must be linear in its coefficients, and so cannot be exact.
            let is_exact = !(all.place
                || kind == Kind::Bubble
                || self.grid.problem.parameters.calls_functions());
            let points = points(
                self.grid,
                kind,
                if all.place || kind == Kind::Bubble { &cells } else { &cells[..1] },
            );
            let count =
                if all.place || kind == Kind::Bubble { points.len().min(MOST_SITES) } else { 1 };
            let spread = |i: usize| (i * points.len() + (i * 7919) % points.len()) / count;
            let mut sites: Vec<_> = (0..count)
                .map(|i| points[if count == points.len() { i } else { spread(i) }])
                .collect();
            sites.dedup();
            let width = match kind {
                Kind::Bubble => 6,
                Kind::Stiffness | Kind::Shear(_)
                    if self.motion.chance && self.grid.problem.load.m() > 0 =>
                {
                    4
                }
                Kind::Stiffness | Kind::Shear(_) if self.motion.chance => {
                    3 * self.grid.mesh().dimension() - 3
                }
                _ => 1,
            };
            self.shares.push(Share::Integral(Weighted {
                kind,
                zone,
                cells,
                sites,
                is_exact,
                width,
            }));
        }
    }

    /// `stiffness` is what that counts as depending on, besides the medium.
    fn add_matrices(&mut self, stiffness: Dependence) {
        let (wave, grid) = (self.wave, self.grid);
        let cells = 0..grid.mesh().cell_count();
        self.add(Kind::Stiffness, cells.clone(), stiffness, false);
        self.add(Kind::Mass, cells.clone(), FREQUENCY, false);
        self.add(
            Kind::Bubble,
            cells.filter(|&cell| wave.frame.has_bubble(&grid.space, cell)),
            FREQUENCY,
            false,
        );
        for (number, boundary) in grid.problem.boundaries.iter().enumerate() {
            if matches!(
                boundary.condition,
                Condition::Impedance | Condition::Absorbing | Condition::Sheet
            ) {
                let wall =
                    boundary.wall.iter().map(|wall| wall.dependence(&grid.problem.materials));
                let own = boundary
                    .beta
                    .iter()
                    .map(Value::dependence)
                    .chain(wall)
                    .chain([FREQUENCY])
                    .sum();
                let cells = || grid.space.boundary_points(&boundary.name.text).map(|at| at.cell);
                self.add(
                    Kind::Wall(number),
                    cells(),
                    own,
                    boundary.wall.as_ref().is_some_and(|it| !it.needs_medium()),
                );
                if boundary.wall.as_ref().is_some_and(Wall::is_thermoviscous) {
                    self.add(Kind::Shear(number), cells(), own, false);
                }
            }
        }
    }

    /// Adds the ports, and says whether they or the periodic sides are costly.
    fn add_ports(&mut self) -> Result<bool> {
        let (wave, grid) = (self.wave, self.grid);
        if !self.tied.is_empty() || wave.ports.is_none() && self.varies(self.ports()) {
            let cells = Vec::from_iter(self.tied.iter().copied());
            let matrix = wave.nominal(wave.ends[1], |it| {
                it.form
                    .share(&cells, true, |at| it.media.mean.at(at))
                    .map_err(|error| grid.blame(error))
            })?;
            let entries =
                matrix.data().iter().enumerate().filter(|it| it.1.l1_norm() > 0.0).map(|it| it.0);
            self.shares.push(Share::Coupled { entries: entries.collect(), cells });
            return Ok(true);
        }
        for (number, port) in wave.ports.iter().flatten().enumerate() {
            if self.varies([grid.zones.all[port.zone].dependence(&grid.problem), FREQUENCY]) {
                self.shares.extend((port.modes.decay != 0.0).then_some(Share::Decay(number)));
                self.shares
                    .extend((0..port.modes.cutoffs.len()).map(|mode| Share::Mode(number, mode)));
                let own = self
                    .loads
                    .iter()
                    .filter_map(|it| Some(&it.ports.as_ref()?[number].boundary.port));
                let sent = own.filter(|it| it.incident.is_some()).flat_map(|it| {
                    port.modes.read(&port.modes.duals, it.mode.0).into_iter().enumerate()
                });
                let fed = BTreeSet::from_iter(sent.filter(|it| it.1.norm() > 1e-9).map(|it| it.0));
                self.shares.extend(fed.into_iter().map(|mode| Share::Feed(number, mode)));
            }
        }
        Ok(false)
    }

    /// Adds the loads of walls and sources, and says whether all that vary could be added.
    fn add_loads(&mut self) -> Result<bool> {
        let (grid, mut is_whole) = (self.grid, true);
        for (number, boundary) in grid.problem.boundaries.iter().enumerate() {
            let wall = boundary.wall.as_ref().filter(|wall| wall.is_driven());
            let own = wall
                .map(|it| it.dependence(&grid.problem.materials))
                .or(boundary.value.as_ref().map(Value::dependence));
            let (Some(own), count) = (own, self.shares.len()) else { continue };
            let cells = grid.space.boundary_points(&boundary.name.text).map(|at| at.cell);
            self.add(Kind::Flux(number), cells, own, wall.is_some());
            // A value that varies with place is not always read at the quadrature points.
            is_whole &= !own.place || self.shares.len() == count;
        }
        for (number, source) in grid.problem.sources.iter().enumerate() {
            match source {
                Source::Distributed { density, region } => {
                    let cells = grid.cells_of("source", region.as_ref())?;
                    self.add(
                        Kind::Source(number),
                        cells.iter().copied(),
                        density.dependence(),
                        true,
                    );
                }
                Source::Point { strength, .. }
                    if strength.dependence().place || self.motion.chance =>
                {
                    is_whole &= !self.varies([strength.dependence(), self.motion]);
                }
                Source::Point { strength, .. } => {
                    self.add(Kind::Source(number), [0], strength.dependence(), true)
                }
            }
        }
        // The load of a caller's function is fitted as a whole.
        Ok(is_whole && !grid.problem.parameters.calls_functions())
    }
}

/// The indices of the quadrature points of an integral over some cells, which ascend.
pub(super) fn points(grid: &Grid, kind: Kind, cells: &[usize]) -> Vec<usize> {
    match kind {
        Kind::Wall(boundary) | Kind::Shear(boundary) | Kind::Flux(boundary) => {
            let points = grid.space.boundary_points(&grid.problem.boundaries[boundary].name.text);
            points.filter(|at| cells.binary_search(&at.cell).is_ok()).map(|at| at.index).collect()
        }
        _ => {
            let each = if kind == Kind::Bubble { 1 } else { usize::MAX };
            cells
                .iter()
                .flat_map(|&cell| grid.space.cell_points(cell).take(each))
                .map(|at| at.index)
                .collect()
        }
    }
}
