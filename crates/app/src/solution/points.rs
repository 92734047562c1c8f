//! Realisations at some values of ξ, by whichever method the solution was found.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array2, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::{Basis, Family};
use stochelm_lowrank::product;
use stochelm_sampling::{Design, normal_quantile};

use super::moving;
use super::parts::SolutionParts;
use super::rows::{Rows, Values, widen};

/// The most values that one array holds.
pub(super) const HELD_VALUES: usize = 1 << 21;

/// A row of ξ for each of some points of a design.
pub(crate) fn variables(families: &[Family], design: &Design, points: Range<usize>) -> Array2<f64> {
    let mut xi = Array2::zeros((points.len(), families.len()));
    Zip::indexed(xi.rows_mut()).par_for_each(|row, mut xi| {
        for ((xi, unit), family) in
            xi.iter_mut().zip(design.point(points.start + row)).zip(families)
        {
            *xi = match family {
                Family::Legendre => 12f64.sqrt() * (unit - 0.5),
                _ => normal_quantile(unit),
            };
        }
    });
    xi
}

/// A row of ψ for each row of ξ.
pub(super) fn polynomials(basis: &Basis, xi: ArrayView2<'_, f64>) -> Array2<f64> {
    /// The points of one task.
    const POINTS: usize = 128;
    let mut psi = Array2::zeros((xi.nrows(), basis.term_count()));
    let parts = psi.axis_chunks_iter_mut(Axis(0), POINTS).into_par_iter();
    parts.zip(xi.axis_chunks_iter(Axis(0), POINTS)).for_each(|(mut psi, xi)| {
        psi.assign(&basis.evaluate_rows(xi).expect("a value for each variable"));
    });
    psi
}

/// Some values of ξ, few enough to hold all that depends on them.
pub(super) struct Points<'a> {
    parts: &'a SolutionParts,
    place: Place<'a>,
    xi: OnceLock<Array2<f64>>,
    /// The polynomials of the chaos, or the coordinates of the surrogate, in a column for each point.
    functions: OnceLock<Array2<Complex64>>,
}

enum Place<'a> {
    Design(&'a Design, Range<usize>),
    Given(ArrayView2<'a, f64>),
}

impl<'a> Points<'a> {
    /// The first `count` points of a design, in sets that suit so many `rows`.
    pub(super) fn of_design(
        parts: &'a SolutionParts,
        (design, count): (&'a Design, usize),
        rows: usize,
    ) -> impl Iterator<Item = Self> {
        let size = Self::size(parts, rows);
        let set = move |start| Place::Design(design, start..count.min(start + size));
        (0..count).step_by(size).map(move |start| Self::new(parts, set(start)))
    }

    /// The rows of `xi` likewise. It must have a column for each variable.
    pub(super) fn given(
        parts: &'a SolutionParts,
        xi: ArrayView2<'a, f64>,
        rows: usize,
    ) -> impl Iterator<Item = Self> {
        let size = Self::size(parts, rows);
        let set = move |start| xi.slice_move(s![start..xi.nrows().min(start + size), ..]);
        (0..xi.nrows().max(1))
            .step_by(size)
            .map(move |start| Self::new(parts, Place::Given(set(start))))
    }

    fn size(parts: &SolutionParts, rows: usize) -> usize {
        let functions = parts.surrogate().map_or(parts.basis.term_count(), |it| it.size());
        (HELD_VALUES / rows.max(functions).max(parts.basis.variable_count())).max(1)
    }

    fn new(parts: &'a SolutionParts, place: Place<'a>) -> Self {
        Self { parts, place, xi: OnceLock::new(), functions: OnceLock::new() }
    }

    pub(super) fn count(&self) -> usize {
        match &self.place {
            Place::Design(_, points) => points.len(),
            Place::Given(xi) => xi.nrows(),
        }
    }

    /// The same points for a chaos without the terms of its highest degree.
    pub(super) fn one_degree_lower(self) -> Self {
        let (basis, mut psi) = (&self.parts.basis, self.functions().clone());
        let lower = basis.terms().take_while(|alpha| alpha.degree() < basis.degree()).count();
        psi.slice_mut(s![lower.., ..]).fill(Complex64::ZERO);
        Self { functions: psi.into(), ..self }
    }

    /// The value of each row at each point (columns). It is NaN where the solution does not tell.
    pub(super) fn values(&self, rows: &Rows) -> Array2<Complex64> {
        let (left, right) = (rows.coefficients.left(), rows.coefficients.right());
        match &rows.values {
            Values::Linear if self.parts.surrogate().is_some() => {
                times(left, self.functions().view())
            }
            // A point costs P times the rank, which need not exceed the number of rows.
            Values::Linear if left.nrows() < left.ncols() => {
                times(times(left, right.t()).view(), self.functions().view())
            }
            Values::Linear => times(left, times(right.t(), self.functions().view()).view()),
            Values::Read(basis, matrices) => {
                let (psi, z) = (polynomials(basis, self.xi()), self.functions());
                let terms = matrices.outer_iter().zip(psi.columns());
                let terms = terms.map(|(matrix, psi)| times(matrix, (z * &psi).view()));
                terms.reduce(|sum, term| sum + term).expect("a basis holds the constant")
            }
            Values::Fixed(places) => {
                moving::at_coordinates(self.parts, places, self.functions().view())
            }
            Values::Table(design, table) => {
                let (mean, columns) = (rows.mean(), self.numbers_in(design));
                Array2::from_shape_fn((table.nrows(), columns.len()), |(row, point)| {
                    columns[point].map_or(f64::NAN.into(), |it| mean[row] + widen(table[[row, it]]))
                })
            }
        }
    }

    pub(super) fn functions(&self) -> &Array2<Complex64> {
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        self.functions.get().unwrap_or_else(|| {
            let functions = match (self.parts.surrogate(), &self.place) {
                (Some(it), Place::Design(design, points)) => it.on_design(design, points.clone()),
                (Some(it), Place::Given(xi)) => it.coordinates(xi.view()),
                (None, _) => polynomials(&self.parts.basis, self.xi()).t().mapv(Complex64::from),
            };
            self.functions.get_or_init(|| functions)
        })
    }

    fn xi(&self) -> ArrayView2<'_, f64> {
        match &self.place {
            Place::Given(xi) => xi.view(),
            Place::Design(design, points) => {
                let families = self.parts.basis.families();
                self.xi.get_or_init(|| variables(families, design, points.clone())).view()
            }
        }
    }

    /// The number of each of these points in a table's design.
    fn numbers_in(&self, table: &Design) -> Vec<Option<usize>> {
        match &self.place {
            Place::Design(design, points) => {
                let numbers = design.numbers_in(table);
                points.clone().map(|point| numbers.as_ref().map(|it| it[point])).collect()
            }
            Place::Given(xi) => {
                let known = variables(self.parts.basis.families(), table, 0..table.sample_count());
                let find = |xi| known.axis_iter(Axis(0)).position(|known| known == xi);
                xi.outer_iter().map(find).collect()
            }
        }
    }
}

pub(super) fn times(
    a: ArrayView2<'_, Complex64>,
    b: ArrayView2<'_, Complex64>,
) -> Array2<Complex64> {
    product(a, b).expect("the sizes of a solution agree")
}

/// The values of each row at the first `count` points of a design.
pub(super) fn on_design(
    parts: &SolutionParts,
    rows: &Rows,
    points: (&Design, usize),
) -> Array2<Complex64> {
    side_by_side(Points::of_design(parts, points, rows.count()).map(|it| it.values(rows)))
}

pub(super) fn side_by_side(blocks: impl Iterator<Item = Array2<Complex64>>) -> Array2<Complex64> {
    let blocks: Vec<_> = blocks.collect();
    let views: Vec<_> = blocks.iter().map(|it| it.view()).collect();
    ndarray::concatenate(Axis(1), &views).expect("at least one block, and all of one height")
}
