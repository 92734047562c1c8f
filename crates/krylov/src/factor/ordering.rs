//! Chooses the order of elimination, so that the factor has few entries.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use num_complex::Complex64;
use sprs::CsMatView;

use super::structure::Structure;
use crate::{Cancel, Error};

/// Nested dissection takes as long as this many multiplications for each entry of the matrix.
/// It pays only where the factorisation costs more, as in three dimensions.
const DISSECTION_COST: f64 = 20_000.0;

/// The factor's structure by approximate minimum degree, or by nested dissection where that repays
/// its much higher cost and does give fewer entries.
pub(super) fn analyse(matrix: CsMatView<Complex64>, cancel: &Cancel) -> Result<Structure, Error> {
    let size = matrix.rows();
    let too_large = || Error::TooLarge { rows: size };
    i32::try_from(size.max(2 * matrix.nnz())).map_err(|_| too_large())?;
    let (starts, indices) = symmetrised(matrix);
    let graph = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &indices);
    cancel.check()?;
    let (order, work) = minimum_degree(graph).ok_or_else(too_large)?;
    cancel.check()?;
    if work.n_mult_subs_ldl >= DISSECTION_COST * indices.len() as f64 {
        // Minimum degree counts the entries below the diagonal as its divisions.
        let is_smaller = |it: &Structure| (it.entries as f64) < work.n_div + size as f64;
        let dissected = nested_dissection(graph, cancel)?.and_then(|it| Structure::new(graph, it));
        if let Some(structure) = dissected.filter(is_smaller) {
            return Ok(structure);
        }
    }
    Structure::new(graph, order).ok_or_else(too_large)
}

/// The pattern of A + Aᵀ.
fn symmetrised(matrix: CsMatView<Complex64>) -> (Vec<u32>, Vec<u32>) {
    let narrow = |indices: &[usize]| indices.iter().map(|&index| index as u32).collect();
    let pattern = matrix.map(|_| 1u8);
    let mirrored = pattern.transpose_view().to_other_storage();
    if pattern.indices() == mirrored.indices() && pattern.indptr() == mirrored.indptr() {
        return (narrow(&pattern.proper_indptr()), narrow(pattern.indices()));
    }
    let both = &pattern + &mirrored;
    (narrow(&both.proper_indptr()), narrow(both.indices()))
}

fn minimum_degree(graph: SymbolicSparseColMatRef<u32>) -> Option<(Vec<u32>, amd::FlopCount)> {
    let (size, entries) = (graph.nrows(), graph.row_idx().len());
    let (mut order, mut steps) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::try_new(amd::order_scratch::<u32>(size, entries)).ok()?;
    let stack = MemStack::new(&mut memory);
    let work = amd::order(&mut order, &mut steps, graph, amd::Control::default(), stack).ok()?;
    Some((order, work))
}

fn nested_dissection(
    graph: SymbolicSparseColMatRef<u32>,
    cancel: &Cancel,
) -> Result<Option<Vec<u32>>, Error> {
    let signed = |indices: &[u32]| indices.iter().map(|&index| index as i32).collect::<Vec<_>>();
    let (size, starts, indices) = (graph.nrows(), signed(graph.col_ptr()), signed(graph.row_idx()));
    cancel.wait_for(1, move || {
        let pattern = feral_metis::CscPattern::new(size, &starts, &indices)?;
        Some(feral_metis::metis_order(&pattern).ok()?.into_iter().map(|row| row as u32).collect())
    })
}
