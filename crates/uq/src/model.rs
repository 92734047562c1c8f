//! What the methods ask of a model.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_krylov::{Cancel, Factor};

use crate::{Result, Variables};

/// One value of all inputs.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// The inputs that stay fixed within a run, such as its wavenumber.
    pub swept: &'a [f64],
    /// The random variables ξ.
    pub xi: &'a [f64],
}

/// K and f at one point.
#[derive(Clone, Debug)]
pub struct System {
    /// K, in compressed rows. All systems of one model have the same pattern.
    pub matrix: CsMat<Complex64>,
    /// f.
    pub load: Array1<Complex64>,
}

impl System {
    /// Its difference from another system on the same pattern.
    #[must_use]
    pub fn less(mut self, other: &Self) -> Self {
        self.matrix
            .data_mut()
            .iter_mut()
            .zip(other.matrix.data())
            .for_each(|(entry, other)| *entry -= other);
        self.load -= &other.load;
        self
    }

    /// The unknowns, from a factor of the matrix.
    ///
    /// # Errors
    /// If the factor has another size.
    pub fn solve(&self, factor: &Factor) -> Result<Array1<Complex64>> {
        Ok(factor.solve(self.load.view().insert_axis(Axis(1)))?.remove_axis(Axis(1)))
    }
}

/// How the unknowns lie in the field, whose other rows are known beforehand.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The row of each unknown, in ascending order.
    pub rows: Vec<usize>,
    /// The weight of each row in a mean over the field. A row of weight 0 is of no interest.
    pub weights: Vec<f64>,
}

impl Layout {
    /// The unknown in a row, if it holds one.
    pub fn unknown(&self, row: usize) -> Option<usize> {
        self.rows.binary_search(&row).ok()
    }
}

/// A weighted sum of some entries of a vector, plus a constant.
#[derive(Clone, Debug, Default)]
pub struct Functional {
    /// The index and the weight of each entry.
    pub terms: Vec<(usize, Complex64)>,
    /// What is added.
    pub constant: Complex64,
}

impl Functional {
    /// The sums without their constants (rows), for each of some columns.
    pub fn apply(all: &[Self], columns: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
        let mut sums = Array2::zeros((all.len(), columns.ncols()));
        for (mut sum, functional) in sums.rows_mut().into_iter().zip(all) {
            for &(index, weight) in &functional.terms {
                sum.scaled_add(weight, &columns.row(index));
            }
        }
        sums
    }

    /// The weights in vectors of this length, with a column for each functional.
    pub fn columns(all: &[Self], length: usize) -> Array2<Complex64> {
        let mut columns = Array2::zeros((length, all.len()));
        for (functional, mut column) in all.iter().zip(columns.columns_mut()) {
            functional.terms.iter().for_each(|&(index, weight)| column[index] += weight);
        }
        columns
    }

    /// The entries that any of them reads, in ascending order, and the same sums over those alone.
    pub fn gathered(all: &[Self]) -> (Vec<usize>, Vec<Self>) {
        let mut indices: Vec<_> = all.iter().flat_map(|it| &it.terms).map(|it| it.0).collect();
        indices.sort_unstable();
        indices.dedup();
        let local =
            |&(index, weight): &(usize, _)| (indices.partition_point(|&i| i < index), weight);
        let renumbered = |it: &Self| Self { terms: it.terms.iter().map(local).collect(), ..*it };
        let renumbered = all.iter().map(renumbered).collect();
        (indices, renumbered)
    }
}

/// K(p) u = f(p), with the field P u + d(p).
pub trait Model: Send + Sync {
    /// The random variables.
    fn variables(&self) -> &Variables;

    /// P, and the weights of the field.
    fn layout(&self) -> &Arc<Layout>;

    /// K and f at a point, made from the inputs themselves.
    ///
    /// # Errors
    /// If the model has no meaning there.
    fn system(&self, point: Point<'_>) -> Result<System>;

    /// Factors the matrix of a point.
    ///
    /// # Errors
    /// If it is singular or too large, or the work is cancelled.
    fn factor(&self, _point: Point<'_>, matrix: &CsMat<Complex64>, _: &Cancel) -> Result<Factor> {
        Ok(Factor::new(matrix.view())?)
    }

    /// The outputs of a run at ξ = 0, as sums over the unknowns. Each is held to the same relative
    /// error as the field.
    ///
    /// # Errors
    /// As [`Self::system`].
    fn monitored(&self, _swept: &[f64]) -> Result<Vec<Functional>> {
        Ok(Vec::new())
    }
}

/// A share of K, f and d.
#[derive(Clone, Debug, Default)]
pub struct Piece {
    /// Its share of K, on any pattern.
    pub matrix: Option<CsMat<Complex64>>,
    /// Its share of f.
    pub load: Option<Array1<Complex64>>,
    /// Its share of d.
    pub known: Option<Array1<Complex64>>,
}

/// How a piece depends on the inputs. Coefficients go by their numbers in the model.
#[derive(Clone, Debug)]
pub enum Part {
    /// One coefficient times a fixed piece.
    Exact(usize),
    /// One coefficient times the matrix a bᵀ, where a and b are sums over the unknowns.
    Dyad(usize, [Functional; 2]),
    /// A piece that is linear in many coefficients of like size, such as the values of a field at
    /// all quadrature points.
    Linear(Range<usize>),
    /// The same, where any one coefficient costs as much as the whole piece.
    Costly(Range<usize>),
    /// All that the other parts leave out, which must not vary. Its coefficient is 1, and its piece is
    /// the whole model, from which the others are then taken away.
    Rest(usize),
}

/// A model that is a sum of parts, each of which is linear in some coefficients.
pub trait Separable: Model {
    /// The parts.
    fn parts(&self) -> Vec<Part>;

    /// Some coefficients (columns), whose numbers ascend, at each row of `xi`.
    ///
    /// # Errors
    /// If the model has no meaning at one of the points.
    fn coefficients(
        &self,
        swept: &[f64],
        xi: ArrayView2<'_, f64>,
        numbers: &[usize],
    ) -> Result<Array2<Complex64>>;

    /// The piece of the part with this index. That of an exact part is for the coefficient 1.
    ///
    /// # Errors
    /// As [`Self::coefficients`].
    fn piece(&self, part: usize, point: Point<'_>) -> Result<Piece>;

    /// The exact coefficients that have a branch point, each with another that is to be added to it, if there is one.
    /// That sum is the square root of an analytic function, and its two parts add up to no less than 0.
    fn roots(&self) -> Vec<(usize, Option<usize>)> {
        Vec::new()
    }

    /// Whether the model is known to be smooth in the swept inputs, so that it needs no check at
    /// each run.
    fn is_smooth(&self) -> bool {
        false
    }
}
