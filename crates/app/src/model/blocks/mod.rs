//! Sampling in blocks: each sample is assembled from the inputs themselves, and solved with the
//! factor of the mean problem as its preconditioner. That needs no low rank, and no modes.

mod record;
mod sample;
mod solver;

use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::inputs;
use super::run::Run;
use super::sampled::Tally;
use super::setup::Setup;
use super::stations::Stations;
use crate::monitor::{Monitor, Stage};
use crate::solution::{block_design, variables};
use record::Record;
use solver::BlockSolver;

/// The samples of the first round, which is the least that a hurried run gives.
const FIRST: usize = 32;
/// Fewer samples say too little of a quantile, or of their own error.
const FEWEST: usize = 1024;
const MOST: usize = 1 << 17;

pub(super) fn solve(
    setup: &Setup<'_>,
    (stations, factor): (&Stations, &Factor),
    monitor: &Monitor<'_>,
) -> Result<Run> {
    monitor.begin(Stage::Sampling)?;
    let media = setup.nominal.media;
    let (families, sizes) = (inputs::families(media.inputs), inputs::sizes(media.inputs));
    let mut solver = BlockSolver::new(setup, (stations, factor), monitor)?;
    let (mut record, mut tally) = (Record::new(setup, &solver)?, Tally::new(media, FEWEST, MOST));
    'rounds: loop {
        let count = tally.next(FIRST);
        let design = block_design(&sizes, count, media.grid.problem.output().seed);
        let mut sums = record.sums.doubled();
        let mut row = tally.samples;
        while row < count {
            if tally.samples > 0 && monitor.is_late() {
                break 'rounds;
            }
            // A row of the design is a sample, and its partners if it is paired.
            let partners: Vec<_> = design.paired_sets().filter(|set| row < set.len()).collect();
            let end = partners.first().map_or(count, |set| set.len());
            let rows = row..end.min(row + (solver.block() / (1 + partners.len())).max(1));
            let starts = [0].into_iter().chain(partners.iter().map(|set| set.start));
            let xi = starts.flat_map(|start| {
                let points = variables(&families, &design, start + rows.start..start + rows.end);
                Vec::from_iter(points.outer_iter().map(|xi| xi.to_vec()))
            });
            let samples = solver.solve(&xi.collect::<Vec<_>>(), monitor)?;
            tally.sizes.extend(samples[..rows.len()].iter().map(|sample| sample.size));
            record.add(&mut sums, (rows.clone(), count), samples);
            row = rows.end;
            tally.tell(row, monitor);
        }
        record.sums = sums;
        if !tally.round(count, &record.watched(&design, &solver), monitor) {
            break;
        }
    }
    let (error, warning) = tally.verdict();
    let design = block_design(&sizes, tally.samples, media.grid.problem.output().seed);
    let unknowns = setup.mean.load.len();
    let solution = record.solution(&design, &solver)?;
    let mut run =
        Run::new(solution, solver.report(), (unknowns, tally.samples.min(unknowns)), error);
    run.factorisations = solver.factorisations;
    run.warnings.extend(warning);
    Ok(run)
}
