//! The θ at complex values z of the first swept input.
//!
//! A model knows only real ones. But an analytic θ is fixed by those, so its Chebyshev series on a real
//! interval around Re z is summed at z. That needs nothing of the model, and serves many samples at once.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};
use num_complex::Complex64;

use super::{Affine, Fit, Thetas};
use crate::coefficients::as_row;
use crate::reduced::{complex, real};
use crate::{Band, Control, Goal, Result};

/// The most points of a series.
const POINTS: usize = 13;
/// The half-widths of the interval that are tried, as shares of Re z. None is less than `REACH` times Im z.
const WIDTHS: [f64; 3] = [0.2, 0.03, 0.003];
const REACH: f64 = 1.5;
/// A series is cut where its terms fall below the first of these shares of the largest, and must reach the second.
const TAIL: [f64; 2] = [1e-8, 1e-4];
/// A coefficient below this share of the largest is rounding.
const SLIGHT: f64 = 1e-9;
/// The relative step by which the slope of a table is taken.
const STEP: f64 = 1e-3;

/// The error that the model has no analytic continuation near this real value.
#[derive(Clone, Copy, Debug)]
pub struct NotAnalytic(pub f64);

impl std::fmt::Display for NotAnalytic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the model is not analytic near {}", self.0)
    }
}

impl std::error::Error for NotAnalytic {}

/// How the swept inputs follow from z.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plane {
    /// If there is a second input, its range. It follows Re z, and the model need not be analytic in it.
    pub held: Option<[f64; 2]>,
}

impl Plane {
    /// The swept inputs at a real z, with the second one as near as it can be to an `anchor`.
    pub fn swept(self, z: f64, anchor: f64) -> Vec<f64> {
        [z].into_iter().chain(self.held.map(|[low, high]| anchor.clamp(low, high))).collect()
    }
}

/// How to continue the θ around one point.
pub(crate) struct Law {
    thetas: Arc<Thetas>,
    centre: f64,
    width: f64,
    /// The swept inputs at each point of the series, and then at either side of the second input. Each has the
    /// fit of its costly coefficients.
    stations: Vec<(Vec<f64>, Option<Fit>)>,
    points: usize,
    /// As [`Separable::roots`](crate::Separable::roots), by the numbers of the θ.
    roots: Vec<(usize, Option<usize>)>,
}

/// The series of some samples.
pub(crate) struct Continued<'a> {
    law: &'a Law,
    /// By sample, degree and θ.
    series: Array3<Complex64>,
    /// The slope of each θ (columns) along the second input, if there is one.
    drift: Option<Array2<Complex64>>,
}

impl Law {
    /// The widest and shortest series that serves z at ξ = 0.
    pub(crate) fn new(thetas: &Arc<Thetas>, plane: Plane, z: Complex64) -> Result<Self> {
        let place = |number| thetas.numbers.iter().position(|&it| it == number);
        let roots = thetas
            .model
            .roots()
            .into_iter()
            .filter_map(|(own, other)| Some((place(own)?, other.and_then(place))));
        let roots = Vec::from_iter(roots);
        let law = |width: f64, points: usize| {
            let own = (0..points).map(|j| plane.swept(z.re + width * angle(j, points).cos(), z.re));
            let beside = plane
                .held
                .iter()
                .flat_map(|_| [-STEP, STEP])
                .map(|it| plane.swept(z.re, z.re * (1.0 + it)));
            let stations = own.chain(beside).map(|it| (it, None)).collect();
            Self {
                thetas: thetas.clone(),
                centre: z.re,
                width,
                stations,
                points,
                roots: roots.clone(),
            }
        };
        for width in WIDTHS.map(|it| (it * z.re).max(REACH * z.im.abs()).min(0.9 * z.re)) {
            let whole = law(width, POINTS);
            // The θ of snapshots cancel, and so may be mere rounding. The coefficients never are.
            let sizes = whole
                .series(as_row(&thetas.model.variables().origin()), |it| it)?
                .series
                .index_axis(Axis(0), 0)
                .mapv(Complex64::norm);
            let largest = sizes.fold_axis(Axis(0), 0.0, |most, &it| it.max(*most));
            let least = SLIGHT * largest.fold(f64::MIN_POSITIVE, |most, &it| it.max(most));
            let shares =
                (sizes / largest.mapv(|it| it.max(least)))
                    .fold_axis(Axis(1), 0.0, |most, &it| it.max(*most));
            if shares[POINTS - 2].max(shares[POINTS - 1]) <= TAIL[1] {
                return Ok(law(
                    width,
                    shares.iter().rposition(|&it| it > TAIL[0]).map_or(3, |it| 3.max(it + 1)),
                ));
            }
        }
        Err(NotAnalytic(z.re).into())
    }

    /// The same with polynomials for the costly coefficients, so that it serves many samples.
    pub(crate) fn fitted(mut self, goal: &Goal, control: &dyn Control) -> Result<Self> {
        for (swept, fit) in &mut self.stations {
            *fit = self.thetas.fit_costly(&Band::new(vec![swept.clone()]), 0.0, goal, control)?;
        }
        Ok(self)
    }

    /// The series at ξ = 0.
    pub(crate) fn nominal(&self) -> Result<Continued<'_>> {
        self.at(as_row(&self.thetas.model.variables().origin()))
    }

    /// The series of each row of ξ.
    pub(crate) fn at(&self, xi: ArrayView2<'_, f64>) -> Result<Continued<'_>> {
        self.series(xi, |it| self.thetas.combine(it))
    }

    /// Those of what `combine` makes of rows of coefficients.
    fn series(
        &self,
        xi: ArrayView2<'_, f64>,
        combine: impl Fn(Array2<Complex64>) -> Array2<Complex64>,
    ) -> Result<Continued<'_>> {
        let all = Vec::from_iter(0..self.thetas.numbers.len());
        let values = |(swept, fit): &(Vec<f64>, Option<Fit>)| -> Result<Array2<Complex64>> {
            let mut rows = combine(self.thetas.coefficients(swept, xi, &all, fit.as_ref())?);
            for mut row in rows.rows_mut() {
                self.roots.iter().for_each(|&(own, other)| {
                    row[own] = (row[own] + other.map_or(Complex64::ZERO, |it| row[it])).powi(2)
                });
            }
            Ok(rows)
        };
        let mut series = Array3::zeros((xi.nrows(), self.points, all.len()));
        for (j, station) in self.stations[..self.points].iter().enumerate() {
            let own = values(station)?;
            for (degree, mut terms) in series.axis_iter_mut(Axis(1)).enumerate() {
                let weight = (degree as f64 * angle(j, self.points)).cos()
                    * if degree == 0 { 1.0 } else { 2.0 };
                terms.scaled_add(Complex64::from(weight / self.points as f64), &own);
            }
        }
        let drift = match &self.stations[self.points..] {
            [below, above] if below.0 != above.0 => {
                Some((values(above)? - values(below)?) / (above.0[1] - below.0[1]))
            }
            _ => None,
        };
        Ok(Continued { law: self, series, drift })
    }
}

fn angle(point: usize, points: usize) -> f64 {
    PI * (point as f64 + 0.5) / points as f64
}

impl Continued<'_> {
    /// The θ of one sample in the first row, and their derivatives by z in the second.
    pub(crate) fn at(&self, sample: usize, z: Complex64) -> Array2<Complex64> {
        let Law { centre, width, roots, .. } = self.law;
        let (x, mut thetas) = ((z - centre) / width, Array2::zeros((2, self.series.dim().2)));
        // Tₙ and its derivative, for this degree and the one below. T₋₁ is T₁.
        let (mut own, mut below) = ([Complex64::ONE, Complex64::ZERO], [x, Complex64::ONE]);
        for terms in self.series.index_axis(Axis(0), sample).outer_iter() {
            thetas.row_mut(0).scaled_add(own[0], &terms);
            thetas.row_mut(1).scaled_add(own[1] / width, &terms);
            (own, below) =
                ([2.0 * x * own[0] - below[0], 2.0 * (own[0] + x * own[1]) - below[1]], own);
        }
        self.drift.iter().for_each(|it| {
            thetas.row_mut(0).scaled_add(Complex64::from(z.re - centre), &it.row(sample))
        });
        for &(own, other) in roots {
            let root = thetas[[0, own]].sqrt();
            let root = if root.re + root.im < 0.0 { -root } else { root };
            let added = [0, 1].map(|row| other.map_or(Complex64::ZERO, |it| thetas[[row, it]]));
            (thetas[[0, own]], thetas[[1, own]]) =
                (root - added[0], 0.5 * thetas[[1, own]] / root - added[1]);
        }
        thetas
    }
}

impl Affine {
    /// K(z) u and K′(z) u at ξ = 0, for each column u and its own z.
    ///
    /// # Errors
    /// Those of the model, and [`NotAnalytic`].
    pub fn images(
        &self,
        plane: Plane,
        values: &[Complex64],
        columns: ArrayView2<'_, Complex64>,
    ) -> Result<[Array2<Complex64>; 2]> {
        let mut thetas = Array3::zeros((values.len(), 2, self.term_count()));
        for (mut own, &z) in thetas.outer_iter_mut().zip(values) {
            own.assign(&Law::new(&self.thetas, plane, z)?.nominal()?.at(0, z));
        }
        let mut sums = [(); 2].map(|()| Array2::<Complex64>::zeros(columns.dim()));
        let mut add = |term: usize, unknown: usize, image: Array1<Complex64>| {
            for (order, sum) in sums.iter_mut().enumerate() {
                ndarray::Zip::from(sum.row_mut(unknown))
                    .and(&image)
                    .and(thetas.slice(s![.., order, term]))
                    .for_each(|sum, it, theta| *sum += theta * it);
            }
        };
        for (term, is_imaginary, sparse) in &self.matrices {
            let own = columns.select(Axis(0), &sparse.unknowns).as_standard_layout().into_owned();
            let (image, unit) = (
                complex(&sparse.times(real(&own))),
                if *is_imaginary { Complex64::I } else { Complex64::ONE },
            );
            sparse
                .unknowns
                .iter()
                .zip(image.outer_iter())
                .for_each(|(&unknown, it)| add(*term, unknown, &it * unit));
        }
        for (term, [left, right]) in &self.dyads {
            let seen = crate::Functional::apply(std::slice::from_ref(right), columns);
            left.terms
                .iter()
                .for_each(|&(unknown, weight)| add(*term, unknown, &seen.row(0) * weight));
        }
        Ok(sums)
    }
}
