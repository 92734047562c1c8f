//! The operator with its checked operations.

use std::cell::LazyCell;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use sprs::{CsMat, CsMatView};

use super::coupling::Couplings;
use super::terms::Terms;
use super::tiles::Tiles;
use super::{expand, stack};
use crate::dense::memory::zeros;
use crate::{Error, LowRank};

/// Entries that differ by less than this fraction of their row's largest count as equal.
const SYMMETRY_TOLERANCE: f64 = 1e-13;

/// The operator A(X) = Σ_t K_t X G_t on J × P matrices, with sparse complex K_t and sparse real
/// G_t.
///
/// The solvers take term 0 as the mean problem. A complex G is two terms, (K, Re G) and (iK, Im G).
/// The K_t need not share a pattern; their zero rows and zero imaginary parts cost nothing.
#[derive(Clone, Debug)]
pub struct KroneckerSum(pub(super) Terms);

impl KroneckerSum {
    /// Takes the terms (K_t, G_t) one at a time, so a lazy iterator need not hold them all.
    ///
    /// # Errors
    /// If there is no term, the matrices are not square and of one size, or an entry is not finite.
    pub fn new(
        terms: impl IntoIterator<Item = (CsMat<Complex64>, CsMat<f64>)>,
    ) -> Result<Self, Error> {
        let mut spatial: Option<(Tiles, usize)> = None;
        let mut couplings = Vec::new();
        let mut symmetric_in_space = true;
        for (t, (k, g)) in terms.into_iter().enumerate() {
            let k = k.into_csr();
            let (rows, columns) = match &spatial {
                Some((tiles, columns)) => (tiles.node_count(), *columns),
                None => (k.rows(), g.rows()),
            };
            check_matrix(format!("K_{t}"), &k, rows)?;
            check_matrix(format!("G_{t}"), &g, columns)?;
            let new_tiles = || (Tiles::new(&k, tile_size(rows, columns)), columns);
            let tiles = &mut spatial.get_or_insert_with(new_tiles).0;
            let stays_symmetric = || symmetric_in_space && is_symmetric(k.view());
            symmetric_in_space = rayon::join(stays_symmetric, || tiles.push(&k)).0;
            couplings.push(g);
        }
        let spatial = Arc::new(spatial.ok_or(Error::NoTerms)?.0);
        let couplings = Couplings::new(couplings);
        Ok(Self(Terms { spatial, unit: Complex64::I, couplings, symmetric_in_space }))
    }

    /// (J, P), the shape of X.
    pub fn shape(&self) -> (usize, usize) {
        (self.0.spatial.node_count(), self.0.couplings.shape().0)
    }

    /// The number of terms.
    pub fn term_count(&self) -> usize {
        self.0.term_count()
    }

    /// A copy of (K_t, G_t) in CSR form, without K_t's explicit zeros.
    pub fn term(&self, t: usize) -> Option<(CsMat<Complex64>, CsMat<f64>)> {
        let g = self.0.couplings.matrices.get(t)?.clone();
        Some((self.0.spatial.matrix(t, self.0.unit), g))
    }

    /// K_t times a block of columns, without a copy of K_t.
    ///
    /// # Errors
    /// If there is no term t, or the block does not have J rows.
    pub fn spatial_product(
        &self,
        t: usize,
        block: ArrayView2<Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        if t >= self.term_count() {
            return Err(Error::NoSuchTerm { term: t, terms: self.term_count() });
        }
        Error::check_shape("the block", block.dim(), (self.shape().0, block.ncols()))?;
        Ok(stack::spatial_product(&self.0, t, block.as_standard_layout().view()))
    }

    /// Whether every K_t and G_t equals its transpose to rounding, which makes A complex symmetric.
    pub fn is_symmetric(&self) -> bool {
        self.0.symmetric_in_space
            && self.0.couplings.matrices.iter().all(|g| is_symmetric(g.view()))
    }

    /// Aᴴ(X) = Σ_t K_tᴴ X G_tᵀ. It shares the K_t with A if they are symmetric.
    #[must_use]
    pub fn adjoint(&self) -> Self {
        let transposed = |g: &CsMat<f64>| g.transpose_view().to_owned();
        let spatial = if self.0.symmetric_in_space {
            Arc::clone(&self.0.spatial)
        } else {
            let transposed = |t| self.0.spatial.matrix(t, Complex64::I).transpose_into().into_csr();
            let (rows, columns) = self.shape();
            let mut tiles = Tiles::new(&transposed(0), tile_size(rows, columns));
            (0..self.term_count()).for_each(|t| tiles.push(&transposed(t)));
            Arc::new(tiles)
        };
        let couplings = Couplings::new(self.0.couplings.matrices.iter().map(transposed).collect());
        Self(Terms { spatial, unit: self.0.unit.conj(), couplings, ..self.0 })
    }

    /// A(X) for a full X.
    ///
    /// # Errors
    /// If X is not J × P.
    pub fn apply(&self, x: ArrayView2<Complex64>) -> Result<Array2<Complex64>, Error> {
        Error::check_shape("X", x.dim(), self.shape())?;
        let mut out = zeros(x.nrows(), x.ncols());
        expand::apply(&self.0, x.as_standard_layout().view(), &mut out, <[_]>::copy_from_slice);
        Ok(out)
    }

    /// A(X) for X = U Vᵀ, untruncated. It has the stacked factors `[K_t U]` and `[G_tᵀ V]`, or is a
    /// full matrix with the identity for a factor where that is smaller.
    ///
    /// # Errors
    /// If X is not J × P.
    pub fn apply_factored(&self, x: &LowRank) -> Result<LowRank, Error> {
        Error::check_shape("X", x.shape(), self.shape())?;
        let (rows, columns) = self.shape();
        if self.term_count() * x.rank() <= rows.min(columns) {
            return Ok(stack::apply(&self.0, x));
        }
        Ok(LowRank::from_dense(self.apply(x.to_dense().view())?))
    }

    /// ‖B − A(X)‖_F, exact to rounding. It holds only a few hundred rows at a time.
    ///
    /// # Errors
    /// If X or B is not J × P.
    pub fn residual_norm(&self, x: &LowRank, rhs: &LowRank) -> Result<f64, Error> {
        Error::check_shape("X", x.shape(), self.shape())?;
        Error::check_shape("the right-hand side", rhs.shape(), self.shape())?;
        // Compare the multiplications of both ways. The sparse part of a full row is worth about
        // 40.
        let (rows, columns) = (self.shape().0 as f64, self.shape().1 as f64);
        let stacked_rank = (self.term_count() * x.rank() + rhs.rank()) as f64;
        if stacked_rank.powi(2) * (rows + 4.0 * columns) < rows * columns * (x.rank() + 40) as f64 {
            return stack::residual_norm(&self.0, x, rhs);
        }
        Ok(expand::residual_norm(&self.0, x, rhs))
    }
}

/// Enough tiles to share among threads, each with a few megabytes of full rows at the most.
fn tile_size(rows: usize, columns: usize) -> usize {
    let in_cache = (1 << 19) / columns.max(1);
    let size = rows.div_ceil(rayon::current_num_threads()).min(in_cache).clamp(32, 512);
    // Even out the tiles, and give each thread as many.
    let tiles = rows.div_ceil(size).next_multiple_of(rayon::current_num_threads());
    rows.div_ceil(tiles.max(1)).max(size / 2)
}

fn check_matrix<T: Copy + Into<Complex64>>(
    what: String,
    a: &CsMat<T>,
    size: usize,
) -> Result<(), Error> {
    Error::check_shape(&what, a.shape(), (size, size))?;
    if u32::try_from(size).is_err() {
        return Err(Error::TooLarge(size));
    }
    match a.data().iter().all(|&value| value.into().is_finite()) {
        true => Ok(()),
        false => Err(Error::NotFinite { what }),
    }
}

/// Whether a square matrix equals its transpose to rounding.
pub fn is_symmetric<T: Copy + Into<Complex64> + Sync>(a: CsMatView<T>) -> bool {
    let (starts, columns, values) = (a.proper_indptr(), a.indices(), a.data());
    let largest = LazyCell::new(|| {
        let size = |row: &[T]| row.iter().map(|&it| it.into().l1_norm()).fold(0.0, f64::max);
        Vec::from_iter(starts.windows(2).map(|ends| size(&values[ends[0]..ends[1]])))
    });
    let agree = |difference: Complex64, rows: &[usize]| {
        difference == Complex64::ZERO
            || rows.iter().all(|&i| difference.l1_norm() <= SYMMETRY_TOLERANCE * largest[i])
    };
    // The rows ask for their mirror images in ascending order, so one cursor in each row finds them.
    let mut cursors = starts.to_vec();
    for i in 0..a.outer_dims() {
        for place in cursors[i]..starts[i + 1] {
            let (j, value) = (columns[place], values[place].into());
            while j > i && cursors[j] < starts[j + 1] && columns[cursors[j]] < i {
                if !agree(values[cursors[j]].into(), &[j]) {
                    return false;
                }
                cursors[j] += 1;
            }
            let has_image = j > i && cursors[j] < starts[j + 1] && columns[cursors[j]] == i;
            let is_mirrored = match has_image {
                true => agree(value - values[cursors[j]].into(), &[i, j]),
                false => j == i || agree(value, &[i]),
            };
            if !is_mirrored {
                return false;
            }
            cursors[j] += usize::from(has_image);
        }
    }
    true
}
