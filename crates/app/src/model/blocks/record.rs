//! What is kept of the samples: running sums for the field, the outputs of each, and the whole field
//! of the first few.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};
use num_complex::{Complex32, Complex64};
use stochelm_formats::Result;
use stochelm_sampling::Design;

use super::sample::Sample;
use super::solver::BlockSolver;
use crate::model::readout::PATTERN;
use crate::model::setup::Setup;
use crate::model::{inputs, outputs, system};
use crate::solution::{
    Kept, Kind, Replicates, Rows, Sampled, Solution, Values, block_design, narrow, shares,
};

/// The most values in the whole fields that are kept, which take 64 MB.
const KEPT_VALUES: usize = 1 << 23;
/// The most samples whose whole field or far field is kept.
const KEPT_SAMPLES: usize = 1024;

/// The running sums of a [`Sample::field`].
pub(super) struct Sums {
    moments: Replicates,
    /// Those behind the Sobol indices.
    pairs: Option<Array2<f64>>,
}

impl Sums {
    pub(super) fn doubled(&self) -> Self {
        Self { moments: self.moments.doubled(), pairs: self.pairs.clone() }
    }
}

/// A column of values for each row of each set of a design: A, and then those that are paired with it.
type Sets<T> = Vec<Vec<Array1<T>>>;

pub(super) struct Record<'a> {
    setup: &'a Setup<'a>,
    /// Those of the last whole round.
    pub(super) sums: Sums,
    /// The field of the mean problem.
    origin: Array1<Complex64>,
    outputs: Sets<Complex64>,
    controls: Vec<Array1<Complex64>>,
    /// The distances from the origin, at the nodes and in the far field.
    fields: Sets<Complex32>,
    far_fields: Sets<Complex32>,
    /// The samples whose field is kept.
    kept: usize,
}

impl<'a> Record<'a> {
    pub(super) fn new(setup: &'a Setup<'a>, solver: &BlockSolver<'_>) -> Result<Self> {
        let (media, origin) = (setup.nominal.media, solver.nominal()?.field);
        let design = |samples| block_design(&inputs::sizes(media.inputs), samples, 0);
        let fits = |it: &Design| it.point_count() * media.grid.mesh().nodes().len() <= KEPT_VALUES;
        let mut designs = (0..=KEPT_SAMPLES.ilog2()).rev().map(|power| design(1 << power));
        let kept = designs.find(fits).unwrap_or_else(|| design(0)).sample_count();
        let sums = Sums { moments: Replicates::new(origin.clone()), pairs: None };
        let (outputs, controls, fields, far_fields) = Default::default();
        Ok(Self { setup, sums, origin, outputs, controls, fields, far_fields, kept })
    }

    fn nodes(&self) -> usize {
        self.setup.nominal.media.grid.mesh().nodes().len()
    }

    /// Adds some `rows` of a design of `count` samples. They come set by set.
    pub(super) fn add(
        &mut self,
        sums: &mut Sums,
        (rows, count): (Range<usize>, usize),
        samples: Vec<Sample>,
    ) {
        let (nodes, sets) = (self.nodes(), samples.len() / rows.len());
        for (number, sample) in rows.clone().zip(&samples) {
            sums.moments.add(number, count, sample.field.view());
            self.controls.push(sample.controls.clone());
        }
        if sets > 1 {
            let columns = |set: &[Sample]| {
                Array2::from_shape_fn((nodes, set.len()), |(j, s)| set[s].field[j])
            };
            let fields: Vec<_> = samples.chunks(rows.len()).map(columns).collect();
            let views: Vec<_> = fields.iter().map(|it| it.view()).collect();
            let more = shares::pair_sums(&views, self.origin.slice(s![..nodes]));
            sums.pairs = Some(sums.pairs.take().into_iter().fold(more, |sum, old| sum + old));
        }
        if self.outputs.is_empty() {
            (self.outputs, self.fields, self.far_fields) =
                (vec![Vec::new(); sets], vec![Vec::new(); sets], vec![Vec::new(); sets]);
        }
        for (place, sample) in samples.into_iter().enumerate() {
            let (set, row) = (place / rows.len(), rows.start + place % rows.len());
            if row < KEPT_SAMPLES {
                let distances = (&sample.field - &self.origin).mapv(narrow);
                self.far_fields[set].push(distances.slice(s![nodes..]).to_owned());
                self.fields[set]
                    .extend((row < self.kept).then(|| distances.slice(s![..nodes]).to_owned()));
            }
            self.outputs[set].push(sample.outputs.into());
        }
    }

    /// The mean variance of the field and its error, and then those of the stations' outputs.
    pub(super) fn watched(&self, design: &Design, solver: &BlockSolver<'_>) -> Vec<[f64; 2]> {
        let weights = &self.setup.nominal.media.grid.weights;
        let (field, measure) =
            (self.sums.moments.total_variance(weights), weights.iter().sum::<f64>());
        let outputs = self.outputs(design, solver);
        let (variances, errors) = (outputs.variance(), outputs.errors.unwrap_or_default());
        let own = self.stations(solver).map(|row| [variances[row], errors[[row, 1]]]);
        [[field.value / measure, 2.0 * field.standard_error / measure]]
            .into_iter()
            .chain(own)
            .collect()
    }

    /// The row of each of the stations' outputs among a sample's: the probes, and the modes' amplitudes.
    /// The echo comes last and is left out, since no truncation can spoil it here.
    fn stations(&self, solver: &BlockSolver<'_>) -> impl Iterator<Item = usize> {
        let probes = self.setup.nominal.media.grid.probes.len();
        let amplitudes =
            solver.reader.observations().zip(probes..).filter(|it| it.0.starts_with("amplitude "));
        (0..probes).chain(amplitudes.map(|it| it.1))
    }

    /// The outputs, with the moments that their control variates give.
    fn outputs(&self, design: &Design, solver: &BlockSolver<'_>) -> Rows {
        let values = table(&self.outputs, design);
        let ((mut mean, mut variance), mut errors) =
            Replicates::of(design, values.view()).moments();
        for (control, (row, known)) in
            self.stations(solver).zip(solver.reader.control_variances()).enumerate()
        {
            let (u, v) = (values.row(row), |i: usize| self.controls[i][control]);
            let parts = [Complex64::ONE, -Complex64::I]
                .map(|turn| design.controlled_mean(|i| (turn * u[i]).re, |i| (turn * v(i)).re));
            mean[row] = Complex64::new(parts[0].value, parts[1].value);
            let square = design
                .controlled_mean(|i| (u[i] - mean[row]).norm_sqr(), |i| v(i).norm_sqr() - known);
            variance[row] = square.value;
            errors[[row, 0]] = 2.0 * parts[0].standard_error.hypot(parts[1].standard_error);
            errors[[row, 1]] = 2.0 * square.standard_error;
        }
        Rows::tabulated((mean, variance), errors, design, values.view())
    }

    pub(super) fn solution(self, design: &Design, solver: &BlockSolver<'_>) -> Result<Solution> {
        let (nominal, nodes) = (self.setup.nominal, self.nodes());
        let (media, grid, samples) = (nominal.media, nominal.media.grid, design.sample_count());
        let ((mean, variance), errors) = self.sums.moments.moments();
        let (sizes, seed) = (inputs::sizes(media.inputs), grid.problem.output().seed);
        let rows = |own: Range<usize>, sets: &Sets<Complex32>, kept: usize| {
            let design = block_design(&sizes, samples.min(kept), seed);
            let shift = (&self.origin - &mean).slice_move(s![own.clone()]).mapv(narrow);
            let values =
                Values::Table(design.clone(), table(sets, &design) + shift.insert_axis(Axis(1)));
            let moments = (
                mean.slice(s![own.clone()]).to_owned(),
                variance.slice(s![own.clone()]).to_owned(),
            );
            Rows::with_moments(moments, errors.slice(s![own, ..]).to_owned(), values)
        };
        let watched = self.watched(design, solver)[0][0];
        let size = self.origin.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
        let floor = solver.tolerance().powi(2) * watched + 1e-22 * size;
        let basis = Arc::new(system::basis(media, 0)?);
        let mut parts =
            outputs::parts(nominal, basis, rows(0..nodes, &self.fields, self.kept), floor);

        let (all, probes) = (self.outputs(design, solver), grid.probes.len());
        let observed = solver
            .reader
            .observations()
            .zip(probes..)
            .map(|(name, row)| (name.into(), all.select(&[row])));
        let far_field = (self.setup.ring.as_ref())
            .map(|_| (PATTERN.into(), rows(nodes..mean.len(), &self.far_fields, KEPT_SAMPLES)));
        outputs::observe(grid, &mut parts, observed.chain(far_field).collect());
        let kept = Kept {
            places: grid.probes.iter().map(|probe| probe.position).collect(),
            probes: all.select(&Vec::from_iter(0..probes)),
            shares: self
                .sums
                .pairs
                .as_ref()
                .map_or_else(|| Array2::ones((nodes, 2)), shares::of_sums),
            moves: grid.problem.moves(),
        };
        parts.sampled = Some(Arc::new(Sampled { samples, seed, kind: Kind::Blocks(kept) }));
        Ok(Solution::new(parts))
    }
}

/// The columns at the points of a design, which the sets must hold.
fn table<T: Copy>(sets: &Sets<T>, design: &Design) -> Array2<T> {
    let paired = sets[1..].iter().flat_map(|set| &set[..design.pair_count()]);
    let columns: Vec<_> = sets[0][..design.sample_count()].iter().chain(paired).collect();
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, point)| columns[point][row])
}
