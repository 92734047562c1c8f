//! The field of one run as a function of ξ, by whichever method it was found.
//!
//! In row j it is Σ_p X_jp ψ_p(ξ), with X = L Rᵀ and orthonormal ψ_p. The mean and the variance come
//! from the factors, and X itself is never formed. In a chaos the ψ_p are polynomials. A sampled
//! surrogate has its realisations from elsewhere, which [`Points`] alone knows.

mod gram;
mod joint;
mod left;
mod points;
mod reading;
mod reduced;
pub(crate) mod replicates;
pub(crate) mod rows;
pub(crate) mod shares;

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::{Basis, Expansion};
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::product;
use stochelm_sampling::Design;

pub use gram::Gram;
pub use joint::Joint;
pub(crate) use left::{Left, Spatial};
pub use points::Points;
use points::{HELD_VALUES, side_by_side};
pub use reduced::Reduced;
use replicates::Replicates;
pub use rows::{Readout, Rows, Values};

use crate::blocks::Kept;
use crate::{Functional, Result, Variables};

/// The samples behind the moments of rows that are not linear, and behind sampled Sobol indices.
const OWN_SAMPLES: usize = 8192;

/// How a surrogate was found, and so where its realisations come from.
#[derive(Clone, Debug)]
pub enum Method {
    /// By a chaos in these polynomials. With nothing random there is only the constant.
    Chaos(Arc<Basis>),
    /// On a reduced basis, which gives any realisation.
    Reduced(Arc<Reduced>),
    /// In blocks. The field is a table of its first few samples.
    Blocks(Arc<Kept>),
    /// As the sum of others.
    Joint(Arc<Joint>),
}

/// The field of one run. The first column of its left factor is the known field at ξ = 0, and the next
/// [`Self::rank`] columns are made of unknowns alone.
#[derive(Clone, Debug)]
pub struct Surrogate {
    variables: Variables,
    method: Method,
    /// The field, unless it is yet to be multiplied out from `left`.
    field: Arc<OnceLock<Rows>>,
    left: Option<Arc<Left>>,
    rank: usize,
    floor: f64,
}

impl Surrogate {
    /// From its parts, whose sizes must agree. `floor` is the variance that the solver's error could
    /// account for.
    pub fn new(variables: Variables, method: Method, field: Rows, rank: usize, floor: f64) -> Self {
        Self { variables, method, field: Arc::new(field.into()), left: None, rank, floor }
    }

    pub(crate) fn unexpanded(
        variables: Variables,
        method: Method,
        left: Left,
        rank: usize,
        floor: f64,
    ) -> Self {
        Self { variables, method, field: Arc::default(), left: Some(Arc::new(left)), rank, floor }
    }

    /// The random variables.
    pub fn variables(&self) -> &Variables {
        &self.variables
    }

    /// How it was found.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The number of spatial vectors.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The variance that the solver's error could account for.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    /// How many samples the mean and the variance come from. A chaos has none.
    pub fn sample_count(&self) -> Option<usize> {
        match &self.method {
            Method::Chaos(_) => None,
            Method::Reduced(reduced) => Some(reduced.samples),
            Method::Blocks(kept) => Some(kept.samples),
            Method::Joint(joint) => joint.moments.as_ref().map(|it| it.1),
        }
    }

    /// The seed of those samples.
    pub fn seed(&self) -> u64 {
        match &self.method {
            Method::Chaos(_) => 0,
            Method::Reduced(reduced) => reduced.seed,
            Method::Blocks(kept) => kept.seed,
            Method::Joint(joint) => joint.seed,
        }
    }

    /// The whole field.
    pub fn field(&self) -> &Rows {
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        self.field.get().unwrap_or_else(|| {
            let count = self.left.as_ref().map_or(0, |left| left.row_count());
            let field = self.linear(self.left_rows(&Vec::from_iter(0..count)));
            self.field.get_or_init(|| field)
        })
    }

    /// Some rows of the field's left factor.
    pub fn left_rows(&self, rows: &[usize]) -> Array2<Complex64> {
        match &self.left {
            Some(left) => left.rows(rows),
            None => self.field().coefficients.left().select(Axis(0), rows),
        }
    }

    /// The field's right factor.
    pub fn right(&self) -> ArrayView2<'_, Complex64> {
        self.left
            .as_ref()
            .map_or_else(|| self.field().coefficients.right(), |left| left.right.view())
    }

    /// Some sums over the rows of the field.
    pub fn sums(&self, sums: &[Functional]) -> Rows {
        if let Some(field @ Rows { values: Values::Table(design, table), .. }) = self.field.get() {
            return rows::between_rows(field, (design, table), sums);
        }
        let (rows, local) = Functional::gathered(sums);
        let mut left = Functional::apply(&local, self.left_rows(&rows).view());
        left.column_mut(0).iter_mut().zip(sums).for_each(|(entry, sum)| *entry += sum.constant);
        self.linear(left)
    }

    /// The rows of the field among which the mean and the variance are largest, if they are known
    /// without multiplying it out. Rows of weight 0 do not count.
    pub fn peaks(&self) -> Option<Rows> {
        self.left.as_ref().map(|left| self.linear(left.rows(&left.peaks())))
    }

    /// The surrogate of the conjugate field.
    #[must_use]
    pub fn conjugated(self) -> Self {
        let conjugate = |it: Array2<Complex64>| it.mapv_into(|z| z.conj());
        let method = match &self.method {
            Method::Reduced(reduced) => Method::Reduced(Arc::new(reduced.conjugated())),
            Method::Chaos(_) => self.method,
            Method::Blocks(_) | Method::Joint(_) => {
                panic!("samples and parts are conjugated before they are gathered")
            }
        };
        if let Some(left) = &self.left {
            return Self::unexpanded(
                self.variables,
                method,
                left.conjugated(),
                self.rank,
                self.floor,
            );
        }
        let field = Arc::unwrap_or_clone(self.field).into_inner().expect("a field or its factors");
        let (left, right) = field.coefficients.into_factors();
        let field =
            LowRank::new(conjugate(left), conjugate(right)).expect("the same shapes").into();
        Self::new(self.variables, method, field, self.rank, self.floor)
    }

    /// Frees what was kept to speed up the statistics.
    pub fn rest(&self) {
        match &self.method {
            Method::Reduced(reduced) => reduced.forget(),
            Method::Joint(joint) => joint.parts.iter().for_each(Self::rest),
            _ => {}
        }
    }

    /// The polynomial expansion of some rows, if they have one.
    fn expansion<'a>(&'a self, rows: &'a Rows) -> Option<Expansion<'a>> {
        let (Method::Chaos(basis), Values::Linear) = (&self.method, &rows.values) else {
            return None;
        };
        let expansion = Expansion::new(basis, rows.coefficients.left(), rows.coefficients.right());
        Some(expansion.expect("a coefficient for each chaos term"))
    }

    /// E|y − E y|² of some rows.
    pub fn variance(&self, rows: &Rows) -> Array1<f64> {
        self.expansion(rows).map_or_else(|| rows.variance(), |it| it.variance())
    }

    /// Two standard errors of the mean and of the variance of each row, if they were sampled.
    pub fn errors(&self, rows: &Rows) -> Option<Array2<f64>> {
        match (&self.method, &rows.values) {
            (Method::Reduced(reduced), Values::Linear) => {
                Some(reduced.gram.as_ref()?.replicates(rows.coefficients.left()).moments().1)
            }
            (Method::Joint(joint), Values::Linear) => {
                Some(joint.moments.as_ref()?.0.replicates(rows.coefficients.left()).moments().1)
            }
            _ => rows.errors.clone(),
        }
    }

    /// So many rows with these values, and the moments that a sample of them has.
    ///
    /// # Errors
    /// If the model has no meaning at a sample.
    pub fn sampled_rows(&self, count: usize, values: Values) -> Result<Rows> {
        let rows = Rows { coefficients: LowRank::zeros(count, 1), values, errors: None };
        let design = self.design([], OWN_SAMPLES, self.seed());
        let (samples, mut replicates, mut number) = (design.sample_count(), None, 0..);
        for points in Points::of_design(self, &design, samples, count) {
            for (values, number) in points?.values(&rows)?.columns().into_iter().zip(&mut number) {
                let new = || Replicates::new(values.to_owned());
                replicates.get_or_insert_with(new).add(number, samples, values);
            }
        }
        let (moments, errors) = replicates.expect("there are samples").moments();
        Ok(Rows::with_moments(moments, errors, rows.values))
    }

    /// Where to sample what is not linear in some rows. Tables leave no choice: it is then the
    /// smallest of their designs, which the others hold.
    pub fn design<'a>(
        &self,
        rows: impl IntoIterator<Item = &'a Rows>,
        samples: usize,
        seed: u64,
    ) -> Design {
        let tables = rows.into_iter().filter_map(|rows| match &rows.values {
            Values::Table(design, _) => Some(design),
            _ => None,
        });
        let table = tables.min_by_key(|design| design.sample_count());
        table.cloned().unwrap_or_else(|| self.variables.design(samples, seed))
    }

    /// The values of each row at the first `count` points of a design (columns).
    ///
    /// # Errors
    /// If the model has no meaning at a point.
    pub fn on_design(
        &self,
        rows: &Rows,
        design: &Design,
        count: usize,
    ) -> Result<Array2<Complex64>> {
        side_by_side(
            Points::of_design(self, design, count, rows.count()).map(|it| it?.values(rows)),
        )
    }

    /// What `each` makes of the number of each row and of those values. Only a few rows are held at once.
    ///
    /// # Errors
    /// Likewise.
    pub fn map_rows<T: Send>(
        &self,
        rows: &Rows,
        design: &Design,
        count: usize,
        each: impl Fn(usize, ArrayView1<'_, Complex64>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (batch, rank) = ((HELD_VALUES / count).max(1), rows.coefficients.rank());
        // The batches share the weights of the left factor, which cost far more than their own values.
        let shares = matches!(rows.values, Values::Linear)
            && rows.count() > batch
            && rank * count <= 4 * HELD_VALUES;
        let weights = Points::of_design(self, design, count, rank)
            .map(|it| Ok(it?.weights(rows.coefficients.right()).into_owned()));
        let (weights, mut results) =
            (shares.then(|| side_by_side(weights)).transpose()?, Vec::new());
        for numbers in Vec::from_iter(0..rows.count()).chunks(batch) {
            let own = rows.select(numbers);
            let values = match &weights {
                Some(weights) => product(own.coefficients.left(), weights.view()),
                None => self.on_design(&own, design, count)?,
            };
            results.par_extend(
                numbers.par_iter().zip(values.outer_iter()).map(|(&row, values)| each(row, values)),
            );
        }
        Ok(results)
    }

    /// The values at each row of `xi`, which must have a column for each variable.
    ///
    /// # Errors
    /// Likewise.
    pub fn realise(&self, rows: &Rows, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        side_by_side(Points::given(self, xi, rows.count()).map(|it| it?.values(rows)))
    }
}
