//! What is kept of the samples: running sums for the field, the outputs of each, and the whole field
//! of the first few.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};
use num_complex::{Complex32, Complex64};
use stochelm_sampling::Design;

use super::{Controls, Kept, Reader, Reading, design};
use crate::surrogate::replicates::Replicates;
use crate::surrogate::rows::narrow;
use crate::surrogate::shares;
use crate::surrogate::shares::Pairs;
use crate::{Method, Model, Rows, Surrogate, Values};

/// The most values in the whole fields that are kept, which take 64 MB.
const KEPT_VALUES: usize = 1 << 23;
/// The most samples whose whole field, or whose further rows, are kept.
const KEPT_SAMPLES: usize = 1024;

/// The running sums of a [`Reading::field`].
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
    model: &'a dyn Model,
    reader: &'a dyn Reader,
    seed: u64,
    /// Those of the last whole round.
    pub(super) sums: Sums,
    /// The field of the mean problem.
    origin: Array1<Complex64>,
    outputs: Sets<Complex64>,
    controls: Option<Controls<'a>>,
    /// The moments of the last whole round, if the controls have been applied to them.
    controlled: Option<Replicates>,
    /// The distances from the origin, in the field and in the rows after it.
    fields: Sets<Complex32>,
    more: Sets<Complex32>,
    /// The samples whose field is kept.
    kept: usize,
}

impl<'a> Record<'a> {
    pub(super) fn new(
        model: &'a dyn Model,
        reader: &'a dyn Reader,
        origin: Array1<Complex64>,
        controls: Option<Controls<'a>>,
        seed: u64,
    ) -> Self {
        let design = |samples| design(model.variables(), samples, 0);
        let fits = |it: &Design| it.point_count() * model.layout().weights.len() <= KEPT_VALUES;
        let mut designs = (0..=KEPT_SAMPLES.ilog2()).rev().map(|power| design(1 << power));
        let kept = designs.find(fits).unwrap_or_else(|| design(0)).sample_count();
        let sums = Sums { moments: Replicates::new(origin.clone()), pairs: None };
        let (outputs, controlled, fields, more) = Default::default();
        Self {
            model,
            reader,
            seed,
            sums,
            origin,
            outputs,
            controls,
            controlled,
            fields,
            more,
            kept,
        }
    }

    /// Adds some `rows` of a design of `count` samples. They come set by set.
    pub(super) fn add(
        &mut self,
        sums: &mut Sums,
        (rows, count): (Range<usize>, usize),
        xi: &[Vec<f64>],
        readings: Vec<Reading>,
    ) {
        let (length, sets) = (self.model.layout().weights.len(), readings.len() / rows.len());
        for (number, reading) in rows.clone().zip(&readings) {
            sums.moments.add(number, count, reading.field.view());
        }
        self.controls.iter_mut().for_each(|it| it.add(&xi[..rows.len()]));
        if sets > 1 {
            let columns = |set: &[Reading]| {
                Array2::from_shape_fn((length, set.len()), |(j, s)| set[s].field[j])
            };
            let fields: Vec<_> = readings.chunks(rows.len()).map(columns).collect();
            let views: Vec<_> = fields.iter().map(|it| it.view()).collect();
            let design = design(self.model.variables(), count, self.seed);
            let more = shares::pair_sums(
                Pairs { design: &design, first: rows.start, sets: &views },
                self.origin.slice(s![..length]),
            );
            sums.pairs = Some(sums.pairs.take().into_iter().fold(more, |sum, old| sum + old));
        }
        if self.outputs.is_empty() {
            (self.outputs, self.fields, self.more) =
                (vec![Vec::new(); sets], vec![Vec::new(); sets], vec![Vec::new(); sets]);
        }
        for (place, reading) in readings.into_iter().enumerate() {
            let (set, row) = (place / rows.len(), rows.start + place % rows.len());
            if row < KEPT_SAMPLES {
                let distances = (&reading.field - &self.origin).mapv(narrow);
                self.more[set].push(distances.slice(s![length..]).to_owned());
                self.fields[set]
                    .extend((row < self.kept).then(|| distances.slice(s![..length]).to_owned()));
            }
            self.outputs[set].push(reading.outputs);
        }
    }

    /// Takes the sums of a whole round of so many samples.
    pub(super) fn end_round(&mut self, sums: Sums, samples: usize, applies_controls: bool) {
        (self.sums, self.controlled) = (sums, None);
        if applies_controls {
            self.apply_controls(samples);
        }
    }

    fn apply_controls(&mut self, samples: usize) {
        if let (Some(controls), None) = (&self.controls, &self.controlled) {
            self.controlled = Some(controls.applied(&self.sums.moments, samples));
        }
    }

    fn moments(&self) -> &Replicates {
        self.controlled.as_ref().unwrap_or(&self.sums.moments)
    }

    /// The mean variance of the field and its error, and then those of the monitored outputs.
    pub(super) fn watched(&self, design: &Design) -> Vec<[f64; 2]> {
        let weights = &self.model.layout().weights;
        let (field, measure) =
            (self.moments().total_variance(weights), weights.iter().sum::<f64>());
        let outputs = self.outputs(design);
        let (variances, errors) = (outputs.variance(), outputs.errors.unwrap_or_default());
        let own = self.reader.monitored().into_iter().map(|row| [variances[row], errors[[row, 1]]]);
        [[field.value / measure, 2.0 * field.standard_error / measure]]
            .into_iter()
            .chain(own)
            .collect()
    }

    /// The outputs, with the moments that their control variates give.
    fn outputs(&self, design: &Design) -> Rows {
        let values = table(&self.outputs, design);
        let ((mut mean, mut variance), mut errors) =
            Replicates::of(design, values.view()).moments();
        let controls = self.controls.iter().flat_map(Controls::of_outputs);
        for (row, (control, known)) in self.reader.monitored().into_iter().zip(controls) {
            let (u, v) = (values.row(row), |i: usize| control[i]);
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

    /// The field, the rows after it, and the outputs. Each sample was solved to this `tolerance`.
    pub(super) fn finish(mut self, samples: usize, tolerance: f64) -> (Surrogate, Rows, Rows) {
        self.apply_controls(samples);
        let (variables, length) = (self.model.variables(), self.model.layout().weights.len());
        let design = |samples| design(variables, samples, self.seed);
        let ((mean, variance), errors) = self.moments().moments();
        let rows = |own: Range<usize>, sets: &Sets<Complex32>, kept: usize| {
            let (design, own) = (design(samples.min(kept)), ndarray::Slice::from(own));
            let shift =
                (&self.origin - &mean).slice_axis(Axis(0), own).mapv(narrow).insert_axis(Axis(1));
            let values = Values::Table(design.clone(), table(sets, &design) + shift);
            let moments = (
                mean.slice_axis(Axis(0), own).to_owned(),
                variance.slice_axis(Axis(0), own).to_owned(),
            );
            let errors = errors.slice_axis(Axis(0), own).to_owned();
            Rows::with_moments(moments, errors, values)
        };
        let size = self.origin.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
        let floor = tolerance.powi(2) * self.watched(&design(samples))[0][0] + 1e-22 * size;
        let shares = self
            .sums
            .pairs
            .as_ref()
            .map_or_else(|| Array2::ones((length, 2)), |it| shares::of_sums(&design(samples), it));
        let method = Method::Blocks(Arc::new(Kept { samples, seed: self.seed, shares }));
        let field = rows(0..length, &self.fields, self.kept);
        let more = rows(length..mean.len(), &self.more, KEPT_SAMPLES);
        (
            Surrogate::new(variables.clone(), method, field, 0, floor),
            more,
            self.outputs(&design(samples)),
        )
    }
}

/// The columns at the points of a design, which the sets must hold.
fn table<T: Copy>(sets: &Sets<T>, design: &Design) -> Array2<T> {
    let paired = sets[1..].iter().flat_map(|set| &set[..design.pair_count()]);
    let columns: Vec<_> = sets[0][..design.sample_count()].iter().chain(paired).collect();
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, point)| columns[point][row])
}
