//! A solution's outputs at any values of its variables, with their errors and their gradients.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_formats::{Error, Result};
use stochelm_uq::{self as uq, Points, Rows};

use super::readings::Readings;
use super::{Questions, Sampling, Site, Solution, Variables};
use crate::named::Named;

/// The step of a central difference, in standard deviations.
const STEP: f64 = 1e-4;

/// One output at some points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// That of a quantity or of a probe. The level at a probe is `NAME_db`.
    pub name: String,
    /// One for each point.
    pub values: Array1<Complex64>,
    /// Whether it may have an imaginary part, as an amplitude and the field at a probe do.
    pub is_complex: bool,
}

/// A solution with its probes located and its formulas parsed, for an optimiser to call.
///
/// Each method takes a row of ξ for each point. It fails as [`Solution::realisation`] does, and if a
/// formula has no value at a point.
#[derive(Clone, Debug)]
pub struct Evaluator {
    solution: Arc<Solution>,
    questions: Questions,
    readings: Readings,
    probes: Rows,
    variables: Variables,
}

impl Evaluator {
    /// Each probe has its place and perhaps a name, and each formula its name and its text, as in a
    /// problem file. `reference` is the amplitude of 0 dB.
    ///
    /// # Errors
    /// As [`Solution::probe_at`], and if a formula is faulty.
    pub fn new(
        solution: Arc<Solution>,
        probes: &[(Option<String>, Vec<f64>)],
        formulas: &[(String, String)],
        reference: f64,
    ) -> Result<Self> {
        let questions = Questions {
            sites: probes.iter().cloned().map(|(name, at)| Site { name, at }).collect(),
            sampling: Sampling { reference, ..Sampling::default() },
            ..solution.questions.clone()
        };
        let questions =
            questions.with_formulas(formulas, solution.frequency()).map_err(Error::argument)?;
        Self::asking(solution, questions)
    }

    pub(crate) fn asking(solution: Arc<Solution>, questions: Questions) -> Result<Self> {
        let probes = solution.at(questions.sites.iter().map(|site| &site.at[..]))?;
        let (readings, variables) =
            (Readings::new(&solution, &questions)?, Variables::of(&solution));
        Ok(Self { solution, questions, readings, probes, variables })
    }

    /// The link between ξ and the values that users give.
    pub fn variables(&self) -> &Variables {
        &self.variables
    }

    /// The quantities, and the field and the level at each probe.
    ///
    /// # Errors
    /// See above.
    pub fn outputs(&self, xi: ArrayView2<'_, f64>) -> Result<Vec<Output>> {
        self.solution.check_points(xi)?;
        if self.solution.tabled.is_some() {
            self.solution.realise(&self.probes, xi)?;
        }
        self.read(xi, Ok)
    }

    /// The real quantities alone, with the terms of totals. One is NaN where it has no value.
    pub(crate) fn real(&self, xi: ArrayView2<'_, f64>) -> Result<Named<Vec<f64>>> {
        let sets = Points::given(&self.solution.surrogate, xi, self.readings.row_count());
        Ok(self.readings.at(&self.solution, &self.questions, sets)?.with_moduli().real)
    }

    pub(crate) fn solution(&self) -> &Solution {
        &self.solution
    }

    /// How far each of them changes on a coarser surrogate, which is mostly well above its own error.
    /// The error of the mesh is not in it.
    ///
    /// # Errors
    /// Also if the solution was sampled in blocks.
    pub fn errors(&self, xi: ArrayView2<'_, f64>) -> Result<Vec<Output>> {
        self.needs_a_surrogate()?;
        let both = self.outputs(xi)?.into_iter().zip(self.read(xi, Points::coarser)?);
        Ok(both
            .map(|(own, coarse)| Output {
                values: (own.values - coarse.values).mapv(|it| it.norm().into()),
                is_complex: false,
                ..own
            })
            .collect())
    }

    /// For each variable, the derivative of each of them by that variable's value in its own unit.
    ///
    /// # Errors
    /// Likewise.
    pub fn gradients(&self, xi: ArrayView2<'_, f64>) -> Result<Vec<Vec<Output>>> {
        self.needs_a_surrogate()?;
        self.solution.check_points(xi)?;
        let derivatives = self.variables.iter().enumerate().map(|(column, variable)| {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut xi = xi.to_owned();
                xi.column_mut(column).mapv_inplace(|it| variable.clamped(it + step));
                xi
            });
            let [low, high] = [&below, &above]
                .map(|it| it.column(column).mapv(|xi| Complex64::from(variable.value(xi))));
            let (both, width) = (
                self.outputs(above.view())?.into_iter().zip(self.outputs(below.view())?),
                high - low,
            );
            Ok(both
                .map(|(high, low)| Output { values: (high.values - low.values) / &width, ..high })
                .collect())
        });
        derivatives.collect()
    }

    fn needs_a_surrogate(&self) -> Result<()> {
        let cause = "this solution was sampled in blocks, and so has neither gradients nor an error at a point; solve with fewer modes";
        self.solution.tabled.as_ref().map_or(Ok(()), |_| Err(Error::argument(cause)))
    }

    fn read<'a>(
        &'a self,
        xi: ArrayView2<'_, f64>,
        change: impl Fn(Points<'a>) -> uq::Result<Points<'a>>,
    ) -> Result<Vec<Output>> {
        let rows = self.readings.row_count() + self.probes.count();
        let (mut fields, questions) = (Array2::zeros((self.probes.count(), 0)), &self.questions);
        let sets = Points::given(&self.solution.surrogate, xi, rows).map(|points| {
            let points = change(points?)?;
            fields.append(ndarray::Axis(1), points.values(&self.probes)?.view())?;
            Ok(points)
        });
        let found = self.readings.at(&self.solution, questions, sets)?;
        if let Some((name, fault)) = found.faults.0.first() {
            return Err(Error::argument(format!("`{name}` has no value: {fault}")));
        }
        let real = found.real.0.into_iter().map(|(name, values)| Output {
            name,
            values: values.into_iter().map(Into::into).collect(),
            is_complex: false,
        });
        let amplitudes = found.amplitudes.0.into_iter().map(|(name, values)| Output {
            name,
            values: values.into(),
            is_complex: true,
        });
        let mut all: Vec<_> = real.chain(amplitudes).collect();
        let quantities = all.len();
        for ((site, field), number) in questions.sites.iter().zip(fields.outer_iter()).zip(1..) {
            let name = site.name.clone().unwrap_or_else(|| format!("probe_{number}"));
            let level = Output {
                name: format!("{name}_db"),
                values: field.mapv(|u| questions.sampling.level(u.norm()).into()),
                is_complex: false,
            };
            for output in [Output { name, values: field.to_owned(), is_complex: true }, level] {
                all.extend(
                    all[..quantities].iter().all(|it| it.name != output.name).then_some(output),
                );
            }
        }
        Ok(all)
    }

    /// The field at each node, in a row for each point.
    ///
    /// # Errors
    /// See above.
    pub fn fields(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        Ok(self.solution.realise(self.solution.surrogate.field(), xi)?.reversed_axes())
    }

    /// The far field at each angle likewise.
    ///
    /// # Errors
    /// Also if the solution has none.
    pub fn far_fields(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        let far_field =
            self.solution.far_field().ok_or_else(|| Error::argument("there is no far field"))?;
        Ok(self.solution.realise(&far_field.rows, xi)?.reversed_axes())
    }
}
