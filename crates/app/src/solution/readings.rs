//! From a solution's complex outputs to its quantities, at any values of the variables.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::expression::{Scope, Values};
use stochelm_lowrank::LowRank;
use stochelm_problem::request::{Request, names};
use stochelm_uq::{self as uq, Points, Rows};

use super::{Companion, Questions, Solution, built_in, failure};
use crate::named::Named;
use crate::wave::outputs::{Key, Measure};

/// All complex numbers that the quantities need.
#[derive(Clone, Debug)]
pub(super) struct Readings {
    /// The outputs behind the built-in quantities.
    outputs: Vec<(Key, Rows)>,
    /// One row each.
    pub(super) amplitudes: Named<Rows>,
    /// A row for each probe that the questions need, if they need any.
    probes: Option<Rows>,
    /// Each variant that a formula names, with what is asked of it.
    variants: Vec<(String, Companion, Questions, Readings)>,
}

/// The quantities at some points.
#[derive(Default)]
pub(super) struct Found {
    pub(super) real: Named<Vec<f64>>,
    pub(super) amplitudes: Named<Vec<Complex64>>,
    /// Complex numbers that formulas may use, but that are no quantities.
    fields: Named<Vec<Complex64>>,
    /// The first fault of each formula that has one. Its values are NaN.
    pub(super) faults: Named<String>,
}

impl Found {
    /// The same with the modulus of each amplitude among the real quantities.
    pub(super) fn with_moduli(mut self) -> Self {
        let moduli = |(name, all): (String, Vec<Complex64>)| {
            (name, all.iter().map(|z| z.norm_sqr().sqrt()).collect())
        };
        self.real.0.extend(self.amplitudes.0.drain(..).map(moduli));
        self
    }
}

impl Readings {
    pub(super) fn new(solution: &Solution, questions: &Questions) -> Result<Self> {
        let (mut outputs, mut amplitudes) = (Vec::new(), Named::default());
        for (key, rows) in &solution.outputs {
            if let Key::Amplitude(mode) = key {
                let mut name = mode.name("amplitude");
                while amplitudes.get(&name).is_some() {
                    name.push('_');
                }
                amplitudes.0.push((name, rows.clone()));
            } else if let Key::Of(Measure::Pressure, part) = key {
                amplitudes.0.push((names::of_part("pressure", part), rows.clone()));
                outputs.push((key.clone(), rows.clone()));
            } else if key.is_power() && matches!(rows.values, uq::Values::Linear) {
                let short = LowRank::new(
                    shortened(rows.coefficients.left()),
                    rows.coefficients.right().to_owned(),
                );
                outputs.push((key.clone(), short.expect("one rank").into()));
            } else {
                outputs.push((key.clone(), rows.clone()));
            }
        }
        let needed = &questions.request.probes;
        let probes = (!needed.is_empty())
            .then(|| solution.at(needed.iter().map(|it| &questions.sites[it.index].at[..])));
        let mut variants = Vec::new();
        for ((name, vocabulary), companion) in
            questions.vocabulary.variants.iter().zip(&solution.variants)
        {
            let (mut own, mut names) = (
                companion.solution.questions.clone(),
                questions.request.of_variant(name).peekable(),
            );
            if names.peek().is_some() {
                own.sampling.reference = questions.sampling.reference;
                names.for_each(|it| own.request.need(vocabulary, it));
                let readings = Self::new(&companion.solution, &own)?;
                variants.push((name.clone(), companion.clone(), own, readings));
            }
        }
        Ok(Self { outputs, amplitudes, probes: probes.transpose()?, variants })
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Rows> {
        self.outputs
            .iter()
            .map(|it| &it.1)
            .chain(self.amplitudes.iter().map(|it| it.1))
            .chain(&self.probes)
    }

    pub(super) fn row_count(&self) -> usize {
        self.rows().map(Rows::count).sum()
    }

    /// The quantities at some sets of points, end to end.
    pub(super) fn at<'a>(
        &self,
        solution: &Solution,
        questions: &Questions,
        sets: impl Iterator<Item = uq::Result<Points<'a>>>,
    ) -> Result<Found> {
        let mut all = Found::default();
        for points in sets {
            let found =
                points.and_then(|it| self.at_one(solution, questions, &it, &mut all.faults));
            let Found { real, amplitudes, fields, .. } = found.map_err(failure)?;
            all.real.lengthen(real);
            all.amplitudes.lengthen(amplitudes);
            all.fields.lengthen(fields);
        }
        Ok(all)
    }

    fn at_one(
        &self,
        solution: &Solution,
        Questions { request, sampling, .. }: &Questions,
        points: &Points<'_>,
        faults: &mut Named<String>,
    ) -> uq::Result<Found> {
        let mut found = built_in::at(&self.outputs, points, solution.tabled.is_some())?;
        let amplitudes = self
            .amplitudes
            .iter()
            .map(|(name, rows)| Ok((name.into(), points.values(rows)?.into_iter().collect())));
        found.amplitudes.0.splice(..0, amplitudes.collect::<uq::Result<Vec<_>>>()?);
        let fields =
            self.probes.as_ref().map(|rows| points.values(rows)).transpose()?.unwrap_or_default();
        for (probe, field) in request.probes.iter().zip(fields.outer_iter()) {
            let levels = || field.iter().map(|u| sampling.level(u.norm_sqr().sqrt())).collect();
            found.real.0.extend(probe.level.then(|| (format!("{}_db", probe.name), levels())));
            found.fields.0.push((probe.name.clone(), field.to_vec()));
        }
        let mut others =
            Found { fields: Self::parameters(solution, request, points)?, ..Found::default() };
        for (name, Companion { solution, map }, questions, readings) in &self.variants {
            let xi = points.xi().dot(&map.t());
            let own = readings.at(
                solution,
                questions,
                Points::given(&solution.surrogate, xi.view(), readings.row_count()),
            )?;
            others
                .real
                .0
                .extend(own.real.0.into_iter().map(|it| (format!("{name}.{}", it.0), it.1)));
            others.fields.0.extend(
                own.amplitudes
                    .0
                    .into_iter()
                    .chain(own.fields.0)
                    .map(|it| (format!("{name}.{}", it.0), it.1)),
            );
        }
        for formula in request.evaluated() {
            let scope = [&others, &found].into_iter().fold(swept(solution, points), |scope, it| {
                with(with(with(scope, &it.real), &it.amplitudes), &it.fields)
            });
            let values = formula.evaluate(&scope).unwrap_or_else(|fault| {
                faults.0.extend(
                    faults.get(&formula.name).is_none().then(|| (formula.name.clone(), fault)),
                );
                vec![f64::NAN; points.xi().nrows()]
            });
            found.real.0.push((formula.name.clone(), values));
        }
        Ok(found)
    }

    /// The values of the parameters that the formulas need.
    fn parameters(
        solution: &Solution,
        request: &Request,
        points: &Points<'_>,
    ) -> uq::Result<Named<Vec<Complex64>>> {
        let mut all = Named::<Vec<Complex64>>::default();
        for (name, formula) in &request.parameters {
            let drawn = || {
                let entry = solution.entries.iter().find(|it| it.name == *name)?;
                let marginal = entry.marginal.as_ref()?;
                Some(
                    points
                        .xi()
                        .column(entry.variables.start)
                        .iter()
                        .map(|&xi| marginal.value(xi).into())
                        .collect(),
                )
            };
            let values = match formula {
                Some(formula) => formula.evaluate(&with(swept(solution, points), &all))?,
                None => drawn().ok_or_else(|| {
                    format!("`{name}` was not among the random parameters when this was solved")
                })?,
            };
            all.0.push((name.clone(), values));
        }
        Ok(all)
    }
}

fn swept<'a>(solution: &Solution, points: &Points<'_>) -> Scope<'a> {
    let scope = Scope::new(points.xi().nrows()).with("k", solution.wavenumber());
    solution.frequency().into_iter().fold(scope, |scope, it| scope.with("f", it))
}

fn with<'a, T>(scope: Scope<'a>, values: &'a Named<Vec<T>>) -> Scope<'a>
where
    &'a [T]: Into<Values<'a>>,
{
    values.iter().fold(scope, |scope, (name, it)| scope.with(name, &it[..]))
}

/// A matrix R with ‖R w‖ = ‖L w‖ for all w, and no more rows than columns: that of L = Q R, by
/// modified Gram–Schmidt.
fn shortened(left: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
    let rank = left.ncols();
    if left.nrows() <= rank {
        return left.to_owned();
    }
    let mut columns: Vec<Vec<Complex64>> =
        left.columns().into_iter().map(|it| it.to_vec()).collect();
    let mut triangle = Array2::zeros((rank, rank));
    for i in 0..rank {
        let (done, rest) = columns.split_at_mut(i + 1);
        let length = done[i].iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        if length == 0.0 {
            continue;
        }
        triangle[[i, i]] = length.into();
        let unit: Vec<_> = done[i].iter().map(|z| z / length).collect();
        for (column, j) in rest.iter_mut().zip(i + 1..) {
            let part: Complex64 = unit.iter().zip(&*column).map(|(q, z)| q.conj() * z).sum();
            column.iter_mut().zip(&unit).for_each(|(z, q)| *z -= part * q);
            triangle[[i, j]] = part;
        }
    }
    triangle
}
