//! The solution of a run with several loads, from that of each.
//!
//! The fields of azimuthal orders add up. In a mixture the powers do, and the whole field is that of the first load.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, concatenate};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_fem::Point3;
use stochelm_formats::{Error, Result};
use stochelm_uq::{self as uq, Control, Goal, Rows};

use super::{FarField, Solution, basis_of, failure};
use crate::input::Load;
use crate::wave::loads::Loads;
use crate::wave::outputs::{Key, Mode};

#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub(crate) recipe: Recipe,
    /// The solution under each of [`Loads::all`].
    pub(crate) all: Vec<(Load, Arc<Solution>)>,
}

/// All that it takes to put the parts together again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub(crate) loads: Loads,
    /// Those of the samples of a sum.
    pub(crate) tolerance: f64,
    pub(crate) seed: u64,
}

type Owned = (uq::Surrogate, Rows);

impl Solution {
    /// Returns the relative error that the samples of a sum leave in its variance too. The questions are those of the first part.
    pub(crate) fn of_parts(
        recipe: Recipe,
        solutions: Vec<Self>,
        control: &dyn Control,
    ) -> Result<(Self, f64)> {
        let parts = Parts {
            all: recipe.loads.all().into_iter().zip(solutions.into_iter().map(Arc::new)).collect(),
            recipe,
        };
        let (mut whole, mut error) = (Self::clone(&parts.all[0].1), 0.0);
        if parts.is_sum() {
            error = parts.add_up(&mut whole, control)?;
        } else if parts.recipe.loads.is_mixture {
            (whole.outputs, whole.far_field) =
                (parts.mixed_powers(&whole.surrogate).map_err(failure)?, None);
        } else if parts.recipe.loads.stated.is_empty() {
            whole.outputs.retain(|it| matches!(it.0, Key::Of(..) | Key::Outside(_)));
        }
        whole.outputs.extend(parts.scattering(&whole.surrogate).map_err(failure)?);
        Ok((Self { parts: Some(Arc::new(parts)), ..whole }, error))
    }

    /// Whether the field varies around the axis of a revolved mesh.
    pub fn has_orders(&self) -> bool {
        self.parts.as_ref().is_some_and(|it| it.is_sum())
    }

    /// The field on the nodes of a revolved mesh, once that is turned by so many radians from its own half of the plane z = 0 towards positive z.
    pub(crate) fn turned(&self, azimuth: f64) -> Result<Rows> {
        let Some(parts) = self.parts.as_ref().filter(|it| it.is_sum()) else {
            return Ok(self.surrogate.field().clone());
        };
        let factors = Array2::from_shape_fn((1, parts.stated().len()), |(_, it)| {
            parts.all[it].0.harmonic().unwrap_or_default().at(azimuth)
        });
        let fields = parts.stated().map(|it| it.surrogate.field().clone()).collect();
        self.surrogate.sum_of(fields, factors.view()).map_err(failure)
    }

    /// The mean and the variance at the nodes of a revolved mesh that is turned by so many degrees, from its own half of the
    /// plane z = 0 towards positive z.
    ///
    /// # Errors
    /// If the mesh is not revolved.
    pub fn at_azimuth(&self, degrees: f64) -> Result<(Array1<Complex64>, Array1<f64>)> {
        self.mesh
            .axis()
            .ok_or_else(|| Error::argument("only a body of revolution has an azimuth"))?;
        self.turned(degrees.to_radians()).map(|it| (it.mean(), it.variance()))
    }

    /// The port and the mode of a load that is one mode alone.
    pub(crate) fn sent(&self) -> Option<&Mode> {
        self.outputs
            .iter()
            .find_map(|it| if let Key::Sent(mode) = &it.0 { Some(mode) } else { None })
    }

    fn output(&self, is_wanted: impl Fn(&Key) -> bool) -> Option<Owned> {
        self.outputs
            .iter()
            .find(|it| is_wanted(&it.0))
            .map(|it| (self.surrogate.clone(), it.1.clone()))
    }
}

impl Parts {
    pub(crate) fn is_sum(&self) -> bool {
        self.all[0].0.order.is_some() && self.all[0].0.feed.is_none()
    }

    /// Whether the field at a point takes more than the first part.
    pub(super) fn are_needed(&self) -> bool {
        self.is_sum() || self.recipe.loads.is_mixture
    }

    fn stated(&self) -> impl ExactSizeIterator<Item = &Solution> {
        self.all[..self.recipe.loads.stated.len()].iter().map(|it| &*it.1)
    }

    /// Makes the first order into the sum of all.
    fn add_up(&self, whole: &mut Solution, control: &dyn Control) -> Result<f64> {
        if self.stated().any(|it| it.tabled.is_some()) {
            return Err(Error::argument(
                "the samples were solved in blocks, and so their azimuthal orders cannot be added; give the random fields fewer `modes`, or use a mesh in three dimensions",
            ));
        }
        let mut goal =
            Goal { tolerance: self.recipe.tolerance, seed: self.recipe.seed, ..Goal::default() };
        goal.tuning.first_samples = 2048;
        let factors =
            Vec::from_iter(self.all.iter().map(|it| it.0.harmonic().unwrap_or_default().at(0.0)));
        let (sum, error) = uq::Surrogate::sum(
            self.stated().map(|it| it.surrogate.clone()).collect(),
            &factors,
            &goal,
            control,
        )
        .map_err(failure)?;
        // The outputs of each order hold its cosine or sine already.
        let added = |rows: Vec<Rows>| {
            let ones = Array2::ones((rows[0].count(), rows.len()));
            sum.sum_of(rows, ones.view()).map_err(failure)
        };
        let mut outputs = Vec::new();
        for (key, own) in self.stated().flat_map(|it| &it.outputs) {
            if outputs.iter().any(|it: &(Key, Rows)| it.0 == *key) {
                continue;
            }
            let each =
                Vec::from_iter(self.stated().filter_map(|it| it.output(|other| other == key)));
            let rows = if key.is_power() {
                // Different orders are orthogonal, so their squares add up.
                let count = each.iter().map(|it| it.1.count()).sum();
                sum.mixed(each, count, |all| {
                    concatenate(Axis(0), &Vec::from_iter(all.iter().map(|it| it.view())))
                        .expect("one set of points")
                })
                .map_err(failure)?
            } else if each.len() == self.stated().len() {
                added(each.into_iter().map(|it| it.1).collect())?
            } else {
                sum.mixed(each, own.count(), |mut all| all.remove(0))
                    .and_then(|it| sum.with_moments(it))
                    .map_err(failure)?
            };
            outputs.push((key.clone(), rows));
        }
        let patterns = self
            .stated()
            .map(|it| Some(it.far_field.as_ref()?.rows.clone()))
            .collect::<Option<Vec<_>>>();
        let pattern = patterns.map(added).transpose()?.zip(whole.far_field.as_ref());
        whole.far_field =
            pattern.map(|(rows, first)| FarField::new(first.angles().into(), rows, &whole.mesh));
        (whole.basis, whole.surrogate, whole.outputs) = (basis_of(&sum), sum, outputs);
        Ok(error)
    }

    /// The root of a weighted mean over the loads that bring any power. `square` gives it for the values of one load's
    /// `rows` and the power that it sends in, and is told that of the first load too.
    fn mean(
        &self,
        on: &uq::Surrogate,
        (rows, count): (Vec<Owned>, usize),
        square: impl Fn(&Array2<Complex64>, [&Array2<f64>; 2]) -> Array2<f64> + Send + Sync + 'static,
    ) -> uq::Result<Rows> {
        let sent = self
            .stated()
            .map(|it| it.output(|key| matches!(key, Key::Sent(_))))
            .collect::<Option<Vec<_>>>()
            .ok_or("a load has no power")?;
        let weights = Vec::from_iter(self.recipe.loads.stated.iter().map(|it| it.1));
        on.mixed([rows, sent].concat(), count, move |all| {
            let (values, roots) = all.split_at(weights.len());
            let sent = Vec::from_iter(roots.iter().map(|it| it.mapv(|root| root.norm_sqr())));
            let (mut sum, mut total) = (
                Array2::<f64>::zeros((count, sent[0].ncols())),
                Array2::<f64>::zeros(sent[0].dim()),
            );
            for ((values, own), weight) in values.iter().zip(&sent).zip(&weights) {
                // A fit leaves a little of a mode that is cut off.
                let weights = ndarray::Zip::from(own)
                    .and(&sent[0])
                    .map_collect(|&own, first| if own > 1e-4 * first { *weight } else { 0.0 });
                sum +=
                    &(square(values, [&own.mapv(|it| it.max(f64::MIN_POSITIVE.sqrt())), &sent[0]])
                        * &weights);
                total += &weights;
            }
            (sum / total).mapv(|it| it.sqrt().into())
        })
    }

    fn mixed_powers(&self, on: &uq::Surrogate) -> uq::Result<Vec<(Key, Rows)>> {
        let rows = |key: Key| {
            Some((
                self.stated().map(|it| it.output(|own| *own == key)).collect::<Option<Vec<_>>>()?,
                key,
            ))
        };
        let power = |values: &Array2<Complex64>, _: [&Array2<f64>; 2]| {
            values.mapv(|it| it.norm_sqr()).sum_axis(Axis(0)).insert_axis(Axis(0))
        };
        [Key::Reflected, Key::Transmitted]
            .into_iter()
            .filter_map(rows)
            .map(|(rows, key)| Ok((key, self.mean(on, (rows, 1), power)?)))
            .collect()
    }

    /// Each entry of the scattering matrix. Modes of different azimuthal orders do not meet.
    fn scattering(&self, on: &uq::Surrogate) -> uq::Result<Vec<(Key, Rows)>> {
        let columns = self.all.iter().filter(|it| self.recipe.loads.columns.contains(&it.0));
        let entries = columns.flat_map(|(_, part)| {
            part.outputs.iter().filter_map(move |(key, rows)| {
                let Key::Share(leaving) = key else { return None };
                Some((
                    Key::Scattering([leaving.clone(), part.sent()?.clone()]),
                    (part.surrogate.clone(), rows.clone()),
                ))
            })
        });
        entries
            .map(|(key, rows)| Ok((key, on.mixed(vec![rows], 1, |mut all| all.remove(0))?)))
            .collect()
    }

    /// The field of the `whole` at some points. That of a mixture is the root of its mean square, where all waves together
    /// bring the power of the first mode at the amplitude 1 and at normal incidence.
    pub(super) fn at(&self, whole: &Solution, points: &[&[f64]]) -> Result<Rows> {
        let rows =
            self.stated().map(|it| it.at(points.iter().copied())).collect::<Result<Vec<_>>>()?;
        let place = |point: usize| -> Point3 {
            [0, 1, 2].map(|axis| points[point].get(axis).copied().unwrap_or(0.0))
        };
        if self.is_sum() {
            let factor =
                |(point, part): (usize, usize)| match self.all[part].1.outside(points[point]) {
                    Some(_) => 1.0,
                    None => self.all[part]
                        .0
                        .harmonic()
                        .unwrap_or_default()
                        .at_point(&whole.mesh, place(point)),
                };
            return whole
                .surrogate
                .sum_of(
                    rows,
                    Array2::from_shape_fn((points.len(), self.stated().len()), factor).view(),
                )
                .map_err(failure);
        }
        let cosine = self.all[0]
            .0
            .feed
            .and_then(|it| it.direction)
            .map_or(1.0, |it| it[0].to_radians().cos());
        let square = move |values: &Array2<Complex64>, [own, first]: [&Array2<f64>; 2]| {
            values.mapv(|it| it.norm_sqr() / cosine) * first / own
        };
        let rows = self.stated().map(|it| it.surrogate.clone()).zip(rows).collect();
        self.mean(&whole.surrogate, (rows, points.len()), square)
            .and_then(|it| whole.surrogate.with_moments(it))
            .map_err(failure)
    }
}
