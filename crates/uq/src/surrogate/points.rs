//! Realisations at some values of ξ, by whichever method the surrogate was found.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, CowArray, Ix2, Zip, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::product;
use stochelm_sampling::Design;

use super::joint;
use super::rows::widen;
use super::{Method, Rows, Surrogate, Values};
use crate::Result;
use crate::coefficients::orthonormal_values;

/// The most values that one array holds.
pub(super) const HELD_VALUES: usize = 1 << 21;

/// Some values of ξ, few enough to hold all that depends on them.
#[derive(Clone)]
pub struct Points<'a> {
    surrogate: &'a Surrogate,
    /// Their numbers in a design, if they come from one.
    numbers: Option<(&'a Design, Range<usize>)>,
    xi: Array2<f64>,
    /// The polynomials of a chaos, or the coordinates of a reduced solution, in a column for each point.
    functions: Array2<Complex64>,
    is_coarse: bool,
}

impl<'a> Points<'a> {
    /// The first `count` points of a design, in sets that suit so many `rows`.
    pub fn of_design(
        surrogate: &'a Surrogate,
        design: &'a Design,
        count: usize,
        rows: usize,
    ) -> impl Iterator<Item = Result<Self>> {
        let size = Self::size(surrogate, rows);
        (0..count).step_by(size).map(move |start| {
            let numbers = start..count.min(start + size);
            Self::new(
                surrogate,
                surrogate.variables.at(design, numbers.clone()),
                Some((design, numbers)),
            )
        })
    }

    /// The rows of `xi` likewise. It must have a column for each variable.
    pub fn given<'x>(
        surrogate: &'a Surrogate,
        xi: ArrayView2<'x, f64>,
        rows: usize,
    ) -> impl Iterator<Item = Result<Self>> + use<'a, 'x> {
        let size = Self::size(surrogate, rows);
        let set = move |start| xi.slice(s![start..xi.nrows().min(start + size), ..]).to_owned();
        (0..xi.nrows().max(1))
            .step_by(size)
            .map(move |start| Self::new(surrogate, set(start), None))
    }

    fn size(surrogate: &Surrogate, rows: usize) -> usize {
        let (functions, coordinates) = surrogate.right().dim();
        (HELD_VALUES / rows.max(functions).max(coordinates).max(surrogate.variables.count())).max(1)
    }

    pub(super) fn new(
        surrogate: &'a Surrogate,
        xi: Array2<f64>,
        numbers: Option<(&'a Design, Range<usize>)>,
    ) -> Result<Self> {
        let functions = match (&surrogate.method, &numbers) {
            (Method::Chaos(basis), _) => {
                Zip::from(orthonormal_values(basis, xi.view()).t()).par_map_collect(|&it| it.into())
            }
            (Method::Reduced(it), Some((design, numbers))) => {
                it.on_design(&surrogate.variables, design, numbers.clone())?
            }
            (Method::Reduced(it), None) => it.coordinates(xi.view())?,
            (Method::Blocks(_) | Method::Joint(_), _) => Array2::zeros((0, xi.nrows())),
        };
        Self { surrogate, numbers, xi, functions, is_coarse: false }.joined()
    }

    /// Takes the coordinates of a sum from its parts.
    fn joined(mut self) -> Result<Self> {
        if let Method::Joint(joint) = &self.surrogate.method {
            let each = joint.parts.iter().map(|it| Ok(self.on(it)?.coordinates().into_owned()));
            self.functions = joint::stacked(ndarray::Axis(0), &each.collect::<Result<Vec<_>>>()?);
        }
        Ok(self)
    }

    /// The same points on another surrogate of the same variables.
    pub(super) fn on<'b>(&self, other: &'b Surrogate) -> Result<Points<'b>>
    where
        'a: 'b,
    {
        let points = Points::new(other, self.xi.clone(), self.numbers.clone())?;
        if self.is_coarse { points.coarser() } else { Ok(points) }
    }

    /// A row of ξ for each point.
    pub fn xi(&self) -> ArrayView2<'_, f64> {
        self.xi.view()
    }

    /// The weights z of the columns of the field's left factor, in a column for each point.
    pub fn coordinates(&self) -> CowArray<'_, Complex64, Ix2> {
        self.weights(self.surrogate.right())
    }

    /// The same for [linear](Values::Linear) rows with this right factor.
    pub fn weights(&self, right: ArrayView2<'_, Complex64>) -> CowArray<'_, Complex64, Ix2> {
        match &self.surrogate.method {
            Method::Chaos(_) => product(right.t(), self.functions.view()).into(),
            _ => self.functions.view().into(),
        }
    }

    /// The same points on a coarser surrogate: a chaos without its highest degree, or a reduced solution
    /// without the last tenth of its vectors. The change in a value is mostly well above its error.
    ///
    /// # Errors
    /// If the model has no meaning at a point.
    pub fn coarser(mut self) -> Result<Self> {
        match &self.surrogate.method {
            Method::Chaos(basis) => {
                let lower =
                    basis.terms().take_while(|alpha| alpha.degree() < basis.degree()).count();
                self.functions.slice_mut(s![lower.max(1).., ..]).fill(Complex64::ZERO);
            }
            Method::Reduced(reduced) => {
                let (rank, phi) = (reduced.system.size(), reduced.functions.at(self.xi.view())?);
                let kept = (rank - rank.div_ceil(10)).max(rank.min(1));
                self.functions
                    .slice_mut(s![1..=kept, ..])
                    .assign(&reduced.system.leading(kept).solve(phi.view())?);
                self.functions.slice_mut(s![1 + kept..1 + rank, ..]).fill(Complex64::ZERO);
            }
            Method::Blocks(_) | Method::Joint(_) => {}
        }
        Self { is_coarse: true, ..self }.joined()
    }

    /// The value of each row at each point (columns). It is NaN where the surrogate does not tell.
    ///
    /// # Errors
    /// If the model has no meaning at a point.
    pub fn values(&self, rows: &Rows) -> Result<Array2<Complex64>> {
        let (left, right) = (rows.coefficients.left(), rows.coefficients.right());
        let is_chaos = matches!(self.surrogate.method, Method::Chaos(_));
        Ok(match &rows.values {
            // A point costs P times the rank, which need not exceed the number of rows.
            Values::Linear if is_chaos && left.nrows() < left.ncols() => {
                product(product(left, right.t()).view(), self.functions.view())
            }
            Values::Linear => product(left, self.weights(right).view()),
            Values::Weighted(weights, matrices) => {
                let (weights, z) = (weights.at(self.xi())?, self.coordinates());
                let terms = matrices.outer_iter().zip(weights.columns());
                let terms = terms.map(|(matrix, weight)| product(matrix, (&z * &weight).view()));
                terms.fold(Array2::zeros((rows.count(), self.xi.nrows())), |sum, term| sum + term)
            }
            Values::Read(readout) => readout.at(self)?,
            Values::Table(design, table) => {
                let (mean, columns) = (rows.mean(), self.numbers_in(design));
                Array2::from_shape_fn((table.nrows(), columns.len()), |(row, point)| {
                    columns[point].map_or(f64::NAN.into(), |it| mean[row] + widen(table[[row, it]]))
                })
            }
        })
    }

    /// The number of each of these points in a table's design.
    fn numbers_in(&self, table: &Design) -> Vec<Option<usize>> {
        if let Some((design, points)) = &self.numbers {
            let numbers = design.numbers_in(table);
            return points.clone().map(|point| numbers.as_ref().map(|it| it[point])).collect();
        }
        let known = self.surrogate.variables.at(table, 0..table.sample_count());
        let find = |xi| known.outer_iter().position(|known| known == xi);
        self.xi.outer_iter().map(find).collect()
    }
}

pub(super) fn side_by_side(
    blocks: impl Iterator<Item = Result<Array2<Complex64>>>,
) -> Result<Array2<Complex64>> {
    let mut blocks = blocks.collect::<Result<Vec<_>>>()?;
    if blocks.len() == 1 {
        return Ok(blocks.remove(0));
    }
    Ok(ndarray::concatenate(Axis(1), &Vec::from_iter(blocks.iter().map(|it| it.view())))?)
}
