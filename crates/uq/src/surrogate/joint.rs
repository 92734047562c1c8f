//! Numbers that follow from several surrogates of the same variables.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_sampling::Design;

use super::replicates::Replicates;
use super::{Gram, Method, Points, Readout, Rows, Surrogate, Values};
use crate::reduced::Sampler;
use crate::{Control, Goal, Result, Singular};

/// The parts of a sum. Its coordinates are 1, and then all others of each part in turn.
#[derive(Debug)]
pub struct Joint {
    /// The parts.
    pub parts: Vec<Surrogate>,
    /// The moments of the coordinates and the number of their samples, unless nothing is random.
    pub(super) moments: Option<(Gram, usize)>,
    pub(super) seed: u64,
}

/// Joins the coordinates of some parts, or the columns of their left factors, along an axis. Of their first ones,
/// which belong to the constant, a left factor takes the sum.
pub(super) fn stacked(axis: Axis, parts: &[Array2<Complex64>]) -> Array2<Complex64> {
    let (first, rest): (Vec<_>, Vec<_>) =
        parts.iter().map(|it| it.view().split_at(axis, 1)).unzip();
    let first = match axis {
        Axis(0) => first[0].to_owned(),
        _ => first[1..].iter().fold(first[0].to_owned(), |sum, it| sum + it),
    };
    let all = Vec::from_iter([first.view()].into_iter().chain(rest.iter().map(|it| it.view())));
    concatenate(axis, &all).expect("the parts are alike").as_standard_layout().into_owned()
}

type Mix = dyn Fn(Vec<Array2<Complex64>>) -> Array2<Complex64> + Send + Sync;

/// A function of some rows, each of which has a surrogate of its own.
struct Mixed(Vec<(Surrogate, Rows)>, Box<Mix>);

impl Readout for Mixed {
    fn at(&self, points: &Points<'_>) -> Result<Array2<Complex64>> {
        let each = self.0.iter().map(|(surrogate, rows)| points.on(surrogate)?.values(rows));
        Ok(self.1(each.collect::<Result<_>>()?))
    }
}

impl fmt::Debug for Mixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Mixed")
    }
}

impl Surrogate {
    /// The sum of some fields with these factors. Returns the relative error that sampling leaves in its variance too.
    ///
    /// # Errors
    /// If a model has no meaning at a sample, or the work is cancelled.
    ///
    /// # Panics
    /// If there is no part, or one was sampled in blocks.
    pub fn sum(
        parts: Vec<Self>,
        factors: &[f64],
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<(Self, f64)> {
        let variables = parts[0].variables.clone();
        let lefts =
            Vec::from_iter(parts.iter().map(|it| it.field().coefficients.left().to_owned()));
        let coordinates = |design: &Design, numbers: std::ops::Range<usize>| {
            let xi = variables.at(design, numbers.clone());
            let each = parts.iter().map(|it| {
                Ok(Points::new(it, xi.clone(), Some((design, numbers.clone())))?
                    .coordinates()
                    .into_owned())
            });
            Ok(stacked(Axis(0), &each.collect::<Result<Vec<_>>>()?))
        };
        let (right, moments, error) = if variables.count() == 0 {
            (coordinates(&Design::new(&[], 1, 0), 0..1)?.reversed_axes(), None, 0.0)
        } else {
            let sizes =
                stacked(Axis(1), &lefts).fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr());
            let sampler = Sampler {
                variables: &variables,
                coordinates: &coordinates,
                cost: 8.0 * (sizes.len() as f64).powi(2),
            };
            let (gram, tally) =
                sampler.moments(Array2::eye(sizes.len()).view(), &sizes.to_vec(), goal, control)?;
            (
                gram.right_factor().ok_or(Singular)?,
                Some((gram, tally.samples)),
                tally.budget().samples,
            )
        };
        let left = stacked(
            Axis(1),
            &Vec::from_iter(lefts.into_iter().zip(factors).map(|(it, &factor)| it * factor)),
        );
        let (rank, floor) = (left.ncols() - 1, parts.iter().map(Self::floor).sum());
        let method = Method::Joint(Arc::new(Joint { parts, moments, seed: goal.seed }));
        Ok((Self::new(variables, method, LowRank::new(left, right)?.into(), rank, floor), error))
    }

    /// For a [sum](Self::sum), that of some rows of each part. `factors` has a column for each part.
    ///
    /// # Errors
    /// If a model has no meaning at a sample.
    ///
    /// # Panics
    /// If it is no sum.
    pub fn sum_of(&self, rows: Vec<Rows>, factors: ArrayView2<'_, f64>) -> Result<Rows> {
        let Method::Joint(joint) = &self.method else { panic!("only a sum has parts") };
        let (count, factors) = (factors.nrows(), factors.mapv(Complex64::from));
        let scaled =
            move |(part, it): (usize, Array2<Complex64>)| it * factors.slice(s![.., part..=part]);
        if rows.iter().all(|it| matches!(it.values, Values::Linear)) {
            let lefts = rows.iter().map(|it| it.coefficients.left().to_owned());
            return Ok(
                self.linear(stacked(Axis(1), &Vec::from_iter(lefts.enumerate().map(scaled))))
            );
        }
        let sum = move |all: Vec<Array2<Complex64>>| {
            all.into_iter().enumerate().map(&scaled).reduce(|sum, it| sum + it).unwrap_or_default()
        };
        self.with_moments(self.mixed(
            joint.parts.iter().cloned().zip(rows).collect(),
            count,
            sum,
        )?)
    }

    /// So many rows that `mix` makes of the values of others, each of which has a surrogate of its own. They may
    /// lack their [moments](Self::with_moments).
    ///
    /// # Errors
    /// Likewise.
    pub fn mixed(
        &self,
        parts: Vec<(Self, Rows)>,
        count: usize,
        mix: impl Fn(Vec<Array2<Complex64>>) -> Array2<Complex64> + Send + Sync + 'static,
    ) -> Result<Rows> {
        let is_tabled = parts.iter().any(|it| matches!(it.1.values, Values::Table(..)));
        let design = is_tabled.then(|| self.design(parts.iter().map(|it| &it.1), 0, 0));
        let values = Values::Read(Arc::new(Mixed(parts, Box::new(mix))));
        let rows = Rows { coefficients: LowRank::zeros(count, 1), values, errors: None };
        let Some(design) = design else { return Ok(rows) };
        let values = self.on_design(&rows, &design, design.point_count())?;
        let (moments, errors) = Replicates::of(&design, values.view()).moments();
        Ok(Rows::tabulated(moments, errors, &design, values.view()))
    }

    /// Such rows with their mean and their variance.
    ///
    /// # Errors
    /// Likewise.
    pub fn with_moments(&self, rows: Rows) -> Result<Rows> {
        match rows.errors {
            Some(_) => Ok(rows),
            None if self.variables.count() == 0 => {
                let (values, count) =
                    (self.realise(&rows, Array2::zeros((1, 0)).view())?, rows.count());
                Ok(Rows::with_moments(
                    (values.column(0).to_owned(), Array1::zeros(count)),
                    Array2::zeros((count, 2)),
                    rows.values,
                ))
            }
            None => self.sampled_rows(rows.count(), rows.values),
        }
    }
}
