//! From a solution's complex outputs to its quantities, at any values of the variables.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::expression::{Scope, Values};
use stochelm_lowrank::LowRank;
use stochelm_problem::request::names;
use stochelm_uq::{self as uq, Points, Rows};

use super::{Named, Questions, Solution, failure};
use crate::wave::outputs::Key;

/// All complex numbers that the quantities need.
#[derive(Clone, Debug)]
pub(super) struct Readings {
    /// The outputs of which only Σ|row|² counts.
    powers: Vec<(Key, Rows)>,
    /// One row each.
    pub(super) amplitudes: Named<Rows>,
    /// A row for each probe that the questions need, if they need any.
    probes: Option<Rows>,
}

/// The quantities at some points.
#[derive(Default)]
pub(super) struct Found {
    pub(super) real: Named<Vec<f64>>,
    pub(super) amplitudes: Named<Vec<Complex64>>,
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
        let (mut powers, mut amplitudes) = (Vec::new(), Named::default());
        for (key, rows) in &solution.outputs {
            if let Key::Amplitude { port, mode } = key {
                let mut name = names::amplitude(port, mode);
                while amplitudes.get(&name).is_some() {
                    name.push('_');
                }
                amplitudes.0.push((name, rows.clone()));
            } else if let uq::Values::Linear = rows.values {
                let short = LowRank::new(
                    shortened(rows.coefficients.left()),
                    rows.coefficients.right().to_owned(),
                );
                powers.push((key.clone(), short.expect("one rank").into()));
            } else {
                powers.push((key.clone(), rows.clone()));
            }
        }
        let needed = &questions.request.probes;
        let probes = (!needed.is_empty())
            .then(|| solution.at(needed.iter().map(|it| &questions.sites[it.index].at[..])));
        Ok(Self { powers, amplitudes, probes: probes.transpose()? })
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Rows> {
        self.powers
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
            let Found { real, amplitudes, .. } = found.map_err(failure)?;
            all.real.lengthen(real);
            all.amplitudes.lengthen(amplitudes);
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
        let (count, mut real) = (points.xi().nrows(), self.built_in(points)?);
        let amplitudes = self
            .amplitudes
            .iter()
            .map(|(name, rows)| Ok((name, points.values(rows)?.into_raw_vec_and_offset().0)));
        let amplitudes: Named<_> = amplitudes.collect::<uq::Result<_>>()?;
        let fields =
            self.probes.as_ref().map(|rows| points.values(rows)).transpose()?.unwrap_or_default();
        let probes: Vec<_> =
            request.probes.iter().zip(fields.outer_iter().map(|it| it.to_vec())).collect();
        for (probe, field) in probes.iter().filter(|it| it.0.level) {
            real.0.push((
                format!("{}_db", probe.name),
                field.iter().map(|u| sampling.level(u.norm_sqr().sqrt())).collect(),
            ));
        }
        for formula in &request.formulas {
            let swept = [("k", Some(solution.wavenumber)), ("f", solution.frequency)];
            let variables = (swept
                .into_iter()
                .filter_map(|(name, it)| Some((name, Values::from(it?)))))
            .chain(real.iter().map(|(name, values)| (name, values[..].into())))
            .chain(amplitudes.iter().map(|(name, values)| (name, values[..].into())))
            .chain(probes.iter().map(|(probe, values)| (&probe.name[..], values[..].into())));
            let scope = variables.fold(Scope::new(count), |scope, (name, it)| scope.with(name, it));
            let values = formula.evaluate(&scope).unwrap_or_else(|fault| {
                faults.0.extend(
                    faults.get(&formula.name).is_none().then(|| (formula.name.clone(), fault)),
                );
                vec![f64::NAN; count]
            });
            real.0.push((formula.name.clone(), values));
        }
        Ok(Found { real, amplitudes, faults: Named::default() })
    }

    /// The built-in quantities but for the amplitudes.
    fn built_in(&self, points: &Points<'_>) -> uq::Result<Named<Vec<f64>>> {
        let power = |key: Key| {
            let values = self
                .powers
                .iter()
                .find(|it| it.0 == key)
                .map(|it| points.values(&it.1))
                .transpose();
            values.map(|it| {
                it.map(|rows| rows.fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).to_vec())
            })
        };
        let decibels =
            |factor: f64, powers: &[f64]| powers.iter().map(|it| factor * it.log10()).collect();
        let mut found: Vec<(&str, Vec<f64>)> = Vec::new();
        if let Some(reflected) = power(Key::Reflected)? {
            let transmitted = power(Key::Transmitted)?;
            found.extend(
                transmitted.as_ref().map(|it| (names::TRANSMISSION_LOSS, decibels(-10.0, it))),
            );
            let transmitted = transmitted.unwrap_or_else(|| vec![0.0; reflected.len()]);
            let absorbed = reflected.iter().zip(&transmitted).map(|(r, t)| 1.0 - r - t).collect();
            found.extend([
                (names::ABSORPTION, absorbed),
                (names::REFLECTANCE, reflected),
                (names::TRANSMITTANCE, transmitted),
            ]);
        }
        found.extend(power(Key::Scattered)?.map(|it| (names::CROSS_SECTION, it)));
        found.extend(
            power(Key::Backscattered)?.map(|it| (names::TARGET_STRENGTH, decibels(10.0, &it))),
        );
        Ok(found.into_iter().collect())
    }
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
