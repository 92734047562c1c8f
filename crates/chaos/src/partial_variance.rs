//! The kernel behind every field statistic: Σ_{p∈S} |X_jp|² for each row j and each set S of
//! terms, with X = U Vᵀ.
//!
//! With u the row of U and V_S the rows of V in S, the sum is ‖V_S u‖². A QR factorisation
//! V_S = Q R turns it into ‖R u‖², where R has at most r rows however many terms S has. Unlike the
//! Gram matrix V_Sᴴ V_S, this keeps a sum of squares, as accurate as the entries of X.
//!
//! Sets overlap, so when r is near P their R together have more rows than V. Then V serves as it
//! is. Either way the product with U is formed in blocks of rows that stay in the cache.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;

/// Entries in one block of the product: 512 KiB.
const BLOCK_ENTRIES: usize = 1 << 15;
/// The rows of each triangle that go into one product.
const BAND: usize = 12;

/// The J × sets array of sums.
pub(crate) fn partial_variances(
    left: ArrayView2<Complex64>,
    right: ArrayView2<Complex64>,
    sets: &[Vec<usize>],
) -> Array2<f64> {
    let (rows, rank) = left.dim();
    let compressed_rows: usize = sets.iter().map(|set| set.len().min(rank)).sum();
    if compressed_rows == 0 {
        return Array2::zeros((rows, sets.len()));
    }
    // Costs in units of r multiplications. QR runs several times slower than a product, and its zeros spare a third.
    let factoring: usize = sets.iter().map(|set| 4 * set.len() * rank).sum();
    if rows * compressed_rows * 2 / 3 + factoring < rows * right.nrows() {
        let (stack, sets) = compress(right, sets);
        stream(left, &stack, &sets)
    } else {
        stream(left, &[to_faer(right)], sets)
    }
}

/// Stacks the R of every set, and lists the rows that each takes in the stack.
///
/// The stack comes in bands. Each holds [`BAND`] rows of every triangle, without the columns in
/// which those are zero.
fn compress(
    right: ArrayView2<Complex64>,
    sets: &[Vec<usize>],
) -> (Vec<Mat<Complex64>>, Vec<Vec<usize>>) {
    let rank = right.ncols();
    let factor = |set: &Vec<usize>| {
        let rows = Mat::from_fn(set.len(), rank, |p, k| right[[set[p], k]]);
        if set.len() > 1 { rows.qr().thin_R().to_owned() } else { rows }
    };
    let factors: Vec<_> = sets.par_iter().map(factor).collect();
    let (mut places, mut end) = (vec![Vec::new(); sets.len()], 0..);
    let band = |first: usize| {
        let own = |(set, factor): (usize, &Mat<_>)| {
            (first..factor.nrows()).take(BAND).map(move |row| (set, row))
        };
        let rows: Vec<_> = factors.iter().enumerate().flat_map(own).collect();
        rows.iter().for_each(|&(set, _)| places[set].extend(end.next()));
        Mat::from_fn(rows.len(), rank - first, |i, k| factors[rows[i].0][(rows[i].1, first + k)])
    };
    let bands = (0..rank).step_by(BAND).map(band).collect();
    (bands, places)
}

/// The rows of the right factor come in bands, each with just its last so many columns.
fn stream(
    left: ArrayView2<Complex64>,
    bands: &[Mat<Complex64>],
    sets: &[Vec<usize>],
) -> Array2<f64> {
    let height: usize = bands.iter().map(Mat::nrows).sum();
    let block = (BLOCK_ENTRIES / height.max(1)).clamp(32, 256).next_multiple_of(32);
    let block = block.min(left.nrows().max(1));
    let scratch = || (Mat::zeros(block, left.ncols()), Mat::zeros(block, height));
    let mut sums = Array2::zeros((left.nrows(), sets.len()));
    let blocks = sums.axis_chunks_iter_mut(Axis(0), block).into_par_iter();
    blocks.zip(left.axis_chunks_iter(Axis(0), block)).for_each_init(
        || (scratch(), vec![0.0; block]),
        |((packed, product), sum), (mut sums, left)| {
            // A short last block leaves stale rows below its own, whose sums are not read.
            for (k, column) in left.columns().into_iter().enumerate() {
                packed.col_as_slice_mut(k).iter_mut().zip(column).for_each(|(to, &u)| *to = u);
            }
            let mut first = 0;
            for band in bands {
                let columns = packed.get(.., left.ncols() - band.ncols()..);
                multiply_into(product.subcols_mut(first, band.nrows()), columns, band.transpose());
                first += band.nrows();
            }
            for (set, column) in sets.iter().zip(sums.columns_mut()) {
                sum.fill(0.0);
                for &p in set {
                    let squares = product.col_as_slice(p).iter().map(Complex64::norm_sqr);
                    sum.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
                }
                column.into_iter().zip(&*sum).for_each(|(to, &sum)| *to = sum);
            }
        },
    );
    sums
}

pub(crate) fn to_faer(matrix: ArrayView2<Complex64>) -> Mat<Complex64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]])
}

/// On one thread, since callers already work on blocks in parallel.
pub(crate) fn multiply_into(
    product: MatMut<Complex64>,
    a: MatRef<Complex64>,
    b: MatRef<Complex64>,
) {
    matmul(product, Accum::Replace, a, b, Complex64::ONE, Par::Seq);
}
