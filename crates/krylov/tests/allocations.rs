//! The predicted memory of a factorisation, against a count of what it allocates.
//!
//! The count covers the whole process, so this is a program of its own with a single test.

#[path = "krylov/solids.rs"]
mod solids;

use ndarray::Array2;
use num_complex::Complex64;
use peak_alloc::PeakAlloc;
use rayon::ThreadPool;
use sprs::CsMat;
use stochelm_krylov::{Cancel, Factor, SymbolicFactor};
use stochelm_lowrank::kernels::multiply_into;

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

/// Adds three rows that cost L D Lᵀ six digits. Turning to LU for that would break the bound.
fn with_small_pivot(matrix: &CsMat<Complex64>) -> CsMat<Complex64> {
    let saddle = ndarray::array![[1e-6, 1.0, 0.3], [1.0, 1e-6, 0.7], [0.3, 0.7, 1e-6]];
    let saddle = CsMat::csr_from_dense(saddle.view(), 0.0).map(|&x| Complex64::from(x));
    sprs::bmat(&[[Some(matrix.view()), None], [None, Some(saddle.view())]])
}

#[test]
fn the_predicted_peak_is_a_close_upper_bound() {
    let matrices = [
        solids::tetrahedra([3, 3, 3], 1),
        solids::tetrahedra([100, 100, 1], 1),
        solids::tetrahedra([9, 9, 9], 2),
        solids::tetrahedra([40, 3, 3], 3),
        solids::random_groups(5500),
        with_small_pivot(&solids::tetrahedra([9, 9, 9], 2)),
    ];
    let block = Array2::<Complex64>::ones((100, 100));
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        // The first dense product of a thread allocates a buffer that the prediction leaves out.
        pool.broadcast(|_| multiply_into(block.clone().view_mut(), block.view(), block.view()));
        for matrix in &matrices {
            let symbolic = SymbolicFactor::new(matrix.view()).unwrap();
            assert_bounds(
                (&pool, matrix),
                || symbolic.peak_bytes(),
                || {
                    Factor::with_symbolic(&symbolic, matrix.view()).unwrap();
                },
            );
            assert_bounds(
                (&pool, matrix),
                || symbolic.peak_bytes_in_single_precision(),
                || {
                    Factor::in_single_precision(&symbolic, matrix.view(), &Cancel::default())
                        .unwrap();
                },
            );
        }
    }
}

#[track_caller]
fn assert_bounds(
    (pool, matrix): (&ThreadPool, &CsMat<Complex64>),
    predict: impl Fn() -> u64 + Send,
    factorise: impl Fn() + Send,
) {
    let (predicted, threads) = (pool.install(predict) as f64, pool.current_num_threads());
    let before = ALLOCATOR.current_usage();
    ALLOCATOR.reset_peak_usage();
    pool.install(factorise);
    let counted = (ALLOCATOR.peak_usage() - before) as f64;
    let case = format!("{} rows on {threads} threads", matrix.rows());
    assert!(counted <= predicted, "{case}: {counted} bytes, not {predicted}");
    // The bound has room for the copy of the matrix that only refinement makes. Several
    // threads may happen to run in an order that needs less.
    let copy = (24 * matrix.nnz()) as f64;
    let is_close = predicted < 1.25 * counted + copy || threads > 1;
    assert!(is_close, "{case}: {counted} bytes, not {predicted}");
}
