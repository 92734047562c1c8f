//! Samples the coordinates of a surrogate until their moments are accurate.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};
use num_complex::Complex64;
use stochelm_sampling::{BLOCKS, Design};

use super::trend::Trend;
use crate::tally::Tally;
use crate::{Control, Goal, Gram, Result, Variables};

/// The most samples that are solved at once.
const CHUNK: usize = 4096;
/// The samples that a run may take, whatever they cost.
const FEWEST_AFFORDED: usize = 8192;

type Coordinates<'a> = dyn Fn(&Design, Range<usize>) -> Result<Array2<Complex64>> + 'a;

pub(crate) struct Sampler<'a> {
    pub(crate) variables: &'a Variables,
    /// A column z for each of some points of a design.
    pub(crate) coordinates: &'a Coordinates<'a>,
    /// About how many real multiplications a sample takes.
    pub(crate) cost: f64,
}

impl Sampler<'_> {
    /// Watches the variance of each row of `watched` times z. The first rows make up the field, with these `weights`.
    pub(crate) fn moments<'a>(
        &self,
        watched: ArrayView2<'_, Complex64>,
        weights: &[f64],
        goal: &'a Goal,
        control: &'a dyn Control,
    ) -> Result<(Gram, Tally<'a>)> {
        let Self { variables, coordinates, cost } = *self;
        let affordable = goal.tuning.sampling_work * (0.01 / goal.tolerance).max(1.0) / cost;
        let most =
            (affordable as usize).clamp(FEWEST_AFFORDED.max(goal.tuning.first_samples), 1 << 22);
        let mut tally = Tally::new(goal, control, 0, most);
        let design = |count| variables.paired(count, 0, goal.seed);
        let first = design(tally.next(goal.tuning.first_samples));
        let z = coordinates(&first, 0..first.sample_count())?;
        let mut gram = Gram::new(z.column(0).to_owned());
        let trend = Trend::new(
            variables,
            variables.at(&first, 0..z.ncols()).view(),
            gram.centred(z.view()).view(),
        );
        loop {
            let count = tally.next(first.sample_count());
            let (design, mut more, size) =
                (design(count), gram.doubled(), CHUNK.min(count / BLOCKS));
            for start in (tally.samples..count).step_by(size) {
                control.check()?;
                if tally.samples > 0 && control.is_late() {
                    return Ok((gram, tally));
                }
                let (xi, z) = (
                    variables.at(&design, start..start + size),
                    coordinates(&design, start..start + size)?,
                );
                more.add(start, count, z.view(), trend.excess(xi.view()));
                tally
                    .sizes
                    .extend(super::lengths(z.slice(s![1..z.nrows().min(1 + weights.len()), ..])));
            }
            gram = more;
            let replicates = gram.replicates(watched);
            let (field, ((_, variances), errors)) =
                (replicates.total_variance(weights), replicates.moments());
            let outputs =
                (weights.len()..watched.nrows()).map(|row| [variances[row], errors[[row, 1]]]);
            let all = Vec::from_iter(
                [[field.value, 2.0 * field.standard_error]].into_iter().chain(outputs),
            );
            if !tally.round(count, &all) {
                return Ok((gram, tally));
            }
        }
    }
}
