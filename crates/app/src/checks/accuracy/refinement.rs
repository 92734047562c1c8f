//! A mesh that improves itself, in its cells and in its order, until its measured error is small.

use std::sync::Arc;

use num_complex::Complex64;
use stochelm_fem::ShapeMesh;
use stochelm_formats::{Error, Result};
use stochelm_problem::{Domain, Element, Field, Resolution};

use super::reference::{self, Comparison, Solved};
use super::verdict;
use crate::input::Problem;
use crate::monitor::{Monitor, Stage};
use crate::wave::assembly;
use crate::wave::grid::Grid;
use crate::wave::limits::{self, Size};
use crate::wave::loads::Loads;
use crate::wave::media::Media;
use crate::wave::meshing::FIRST_NODES;
use crate::wave::outputs::far_field;
use crate::wave::support::Support;

/// At a corner the reference has up to half of the error itself, which the comparison misses. So once
/// cells are divided, the measured error is brought down to this share of the tolerance.
const SAFETY: f64 = 0.5;
/// The cells that leave this share of the error to the others are refined. It shrinks after a round that stalls.
const UNMARKED: f64 = 0.3;
/// A round stalls if it leaves this share of the error.
const STALLED: f64 = 0.75;
/// If that takes more than this share of all cells, a higher order does better.
const WIDESPREAD: f64 = 0.15;
/// A sweep of up to so many wavenumbers is tested at all. A longer one starts with the second number of them.
const WAVENUMBERS: [usize; 2] = [8, 3];
/// The most searches for the wavenumbers at which a sweep is sensitive. Those move as the mesh improves.
const MOST_SEARCHES: usize = 3;
/// The work ends after so many rounds, or once the unknowns have grown by this factor without a smaller error.
const MOST_ROUNDS: usize = 48;
const PATIENCE: usize = 30;
/// It also ends at so many unknowns, in the plane and in space.
const MOST_UNKNOWNS: [f64; 2] = [500_000.0, 150_000.0];
/// The steps from node to node across the PML to start with, likewise.
const PML_STEPS: [f64; 2] = [10.0, 7.0];

type Measure<'a> = &'a dyn Fn(&Adapted, f64, f64) -> Result<Option<Comparison>>;

pub(crate) struct Adapted {
    pub(crate) cells: ShapeMesh,
    pub(crate) grid: Grid,
    /// The wavenumbers at which the mesh has met its tolerance, each with its error.
    pub(crate) errors: Vec<(f64, f64)>,
}

impl Adapted {
    /// The problem on these cells, as yet untested.
    pub(crate) fn new(problem: &Arc<Problem>, cells: ShapeMesh, element: Element) -> Result<Self> {
        Ok(Self {
            grid: Grid::new(problem.clone(), cells.clone(), element)?,
            cells,
            errors: Vec::new(),
        })
    }

    /// Changes what the problem leaves open. `sensitive` names the wavenumbers at which an error of this
    /// mesh would show most. `compare` measures the error at one, with the shares of the cells if it is above an aim.
    pub(crate) fn improved(
        mut self,
        wavenumbers: &[f64],
        sensitive: impl Fn(&Self) -> Result<Vec<f64>>,
        compare: Measure<'_>,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let problem = self.grid.problem.clone();
        let (geometry, is_measured) =
            (&problem.geometry, problem.output.discretisation_error != Some(false));
        let is_automatic =
            matches!(geometry.domain, Domain::Shape { resolution: Resolution::Automatic, .. });
        if !(is_automatic || geometry.may_raise_order() && is_measured) {
            return Ok(self);
        }
        monitor.begin(Stage::Refinement)?;
        let mut tested = first_wavenumbers(wavenumbers);
        let mut searches = if tested.len() < wavenumbers.len() { MOST_SEARCHES } else { 0 };
        let mut aim = geometry.tolerance * if is_automatic { SAFETY } else { 1.0 };
        let (mut record, mut last, mut unmarked) =
            ((f64::INFINITY, self.grid.space.free_nodes().len()), (0.0, 0.0), UNMARKED);

        for _ in (0..MOST_ROUNDS).take_while(|_| !monitor.is_late()) {
            let (mut marked, mut raises) =
                (if is_automatic { self.too_coarse() } else { Vec::new() }, false);
            if marked.is_empty() {
                let mut failure = self.first_failure(&mut tested, (compare, aim), monitor)?;
                if failure.is_none() && searches > 0 && !monitor.is_late() {
                    searches -= 1;
                    let new = Vec::from_iter(
                        sensitive(&self)?.into_iter().filter(|it| !tested.contains(it)),
                    );
                    tested.extend(new);
                    (failure, record.0) =
                        (self.first_failure(&mut tested, (compare, aim), monitor)?, f64::INFINITY);
                }
                let Some(Comparison { worst: (_, error), shares }) = failure else { break };
                let (unknowns, order) =
                    (self.grid.space.free_nodes().len(), self.grid.element.order);
                tracing::info!(
                    "{unknowns} unknowns of order {order} leave an error of {error:.1e}"
                );
                if error < 0.9 * record.0 {
                    record = (error, unknowns);
                } else if unknowns > PATIENCE * record.1 {
                    break;
                }
                // A point source draws the marks to itself, even where the error lies elsewhere.
                let stalls = last.0 == tested[0] && error > STALLED * last.1;
                (last, unmarked) =
                    ((tested[0], error), if stalls { unmarked * UNMARKED } else { unmarked });
                marked = largest(&shares, 1.0 - unmarked);
                let is_widespread =
                    stalls || marked.len() as f64 > WIDESPREAD * shares.len() as f64;
                raises = geometry.may_raise_order()
                    && order < Element::HIGHEST_ORDER
                    && (order == 1 || is_widespread || !geometry.may_refine());
            }
            let Some((cells, element)) = self.next(&marked, raises) else { break };
            aim = if raises { aim } else { SAFETY * geometry.tolerance };
            self = Self::new(&problem, cells, element)?;
        }
        Ok(self)
    }

    /// The cells that are too large for the PML, or for a field on a region or a face.
    fn too_coarse(&self) -> Vec<usize> {
        let (grid, mesh) = (&self.grid, self.grid.mesh());
        let steps =
            grid.space.pml().map_or(f64::MAX, |pml| pml.cells_across() * grid.element.order as f64);
        let is_thin = steps < PML_STEPS[mesh.dimension() - 2];
        let mut marked = Vec::from_iter(
            (0..mesh.cell_count()).filter(|&cell| is_thin && grid.space.in_pml(cell)),
        );
        for entry in &grid.problem.random {
            if let (Field::Correlated(field), false) = (&entry.field, entry.fills_the_mesh())
                && let Ok(support) = Support::new(grid, entry)
            {
                // Halving leaves cells on either side of the spacing that is wanted.
                let is_coarse =
                    |&cell: &usize| mesh.node_spacing(cell) * FIRST_NODES[1] > 1.5 * field.length();
                marked.extend(support.cells.iter().copied().filter(is_coarse));
            }
        }
        marked
    }

    /// Tests the wavenumbers that have not passed yet. The first that fails moves to the front.
    fn first_failure(
        &mut self,
        tested: &mut [f64],
        (compare, aim): (Measure<'_>, f64),
        monitor: &Monitor<'_>,
    ) -> Result<Option<Comparison>> {
        for index in 0..tested.len() {
            let wavenumber = tested[index];
            if monitor.is_late() || self.errors.iter().any(|it| it.0 == wavenumber) {
                continue;
            }
            match compare(self, wavenumber, aim) {
                Ok(Some(comparison)) if comparison.worst.1 > aim => {
                    tested[..=index].rotate_right(1);
                    return Ok(Some(comparison));
                }
                Ok(found) => self.errors.extend(found.map(|it| (wavenumber, it.worst.1))),
                // The run at this wavenumber will meet the same fault, and report it.
                Err(Error::Input { .. }) => {}
                Err(other) => return Err(other),
            }
        }
        Ok(None)
    }

    /// The mesh with a higher order or else with these cells divided, if it may be so and fits.
    fn next(&self, marked: &[usize], raises: bool) -> Option<(ShapeMesh, Element)> {
        let (Grid { problem, element, .. }, dimension) = (&self.grid, self.grid.mesh().dimension());
        let (cells, element) = match raises {
            true => (self.cells.clone(), Element::lagrange(element.order + 1)),
            false if problem.geometry.may_refine() && !marked.is_empty() => {
                (self.cells.refined(marked).ok()?, *element)
            }
            false => return None,
        };
        let growth = cells.cells().cell_count() as f64 / self.grid.mesh().cell_count() as f64
            * (element.order as f64 / self.grid.element.order as f64).powi(dimension as i32);
        let size = Size::foreseen(dimension, element.order, cells.cells().vertex_count() as f64, 0);
        let fits = growth * self.grid.space.free_nodes().len() as f64
            <= MOST_UNKNOWNS[dimension - 2]
            && limits::check(problem, size).is_ok();
        fits.then_some((cells, element))
    }
}

/// Some wavenumbers from the highest down.
fn first_wavenumbers(wavenumbers: &[f64]) -> Vec<f64> {
    let (mut all, [most, few]) = (wavenumbers.to_vec(), WAVENUMBERS);
    all.sort_by(|p, q| q.total_cmp(p));
    if all.len() <= most {
        all
    } else {
        (0..few).map(|i| all[i * (all.len() - 1) / (few - 1)]).collect()
    }
}

/// The worst comparison among a few loads of a few of these rows.
pub(crate) fn compare_loads(
    mesh: &Adapted,
    rows: &[Problem],
    wavenumber: f64,
    aim: f64,
    monitor: &Monitor<'_>,
) -> Result<Option<Comparison>> {
    let (last, mut tried, mut worst) = (rows.len() - 1, Vec::new(), None::<Comparison>);
    for (row, choice) in [(last, 0), (last / 2, 1), (last, 2), (0, 0)] {
        let grid = mesh.grid.restated(rows[row].clone().into())?;
        let loads = Loads::telling(&grid, wavenumber)?;
        let load = loads[choice.min(loads.len() - 1)];
        if tried.contains(&(row, load)) {
            continue;
        }
        tried.push((row, load));
        let grid = grid.restated(rows[row].under(load).into())?;
        let found = compare(&grid, &mesh.cells, grid.well_posed(wavenumber), aim, monitor)?;
        worst = worst.into_iter().chain(found).max_by(|p, q| p.worst.1.total_cmp(&q.worst.1));
        if worst.as_ref().is_some_and(|it| it.worst.1 > aim) {
            break;
        }
    }
    Ok(worst)
}

/// There is none if only the random part sends out waves.
fn compare(
    grid: &Grid,
    cells: &ShapeMesh,
    wavenumber: f64,
    aim: f64,
    monitor: &Monitor<'_>,
) -> Result<Option<Comparison>> {
    let media = &Media::new(grid, &[], wavenumber)?;
    let form = &assembly::weak_form(media)?;
    let ring = far_field::ring(grid, form)?;
    let term = form.mean().map_err(|error| grid.blame(error))?;
    if !grid.problem.random.is_empty() && term.load.iter().all(|&it| it == Complex64::ZERO) {
        return Ok(None);
    }
    let factor = &grid.factor("the mean problem", wavenumber, &term.matrix, &monitor.cancel)?;
    let scattered = verdict::solve(grid, form, factor, &term.load)?;
    reference::compare(
        &Solved { media, form, ring: ring.as_ref(), factor, scattered },
        cells,
        aim,
        monitor,
    )
    .map(Some)
}

/// The fewest cells whose shares make up this part of all.
fn largest(shares: &[f64], part: f64) -> Vec<usize> {
    let mut cells: Vec<usize> = (0..shares.len()).collect();
    cells.sort_by(|&p, &q| shares[q].total_cmp(&shares[p]));
    let mut missing = part * shares.iter().sum::<f64>();
    let is_needed = |&cell: &usize| {
        missing -= shares[cell];
        missing + shares[cell] > 0.0
    };
    cells.into_iter().take_while(is_needed).collect()
}
