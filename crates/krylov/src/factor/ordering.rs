//! Chooses the order of elimination, so that the factor has few entries.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use feral_metis::{CscPattern, MetisOptions, metis_order_full};
use num_complex::Complex64;
use pulp::bytemuck::cast_slice;
use rayon::prelude::*;
use sprs::CsMatView;

use super::skeleton::Skeleton;
use super::structure::Structure;
use crate::{Cancel, Error};

/// The pattern of a symmetric matrix.
pub(super) type Graph<'a> = SymbolicSparseColMatRef<'a, u32>;

/// Nested dissection takes as long as this many multiplications for each entry of its graph.
/// It pays only where the factorisation costs more, as in three dimensions.
const DISSECTION_COST: f64 = 20_000.0;

/// Dissections from different seeds differ by a tenth or so in the work that they leave. Up to so
/// many are tried, while that costs less than it is likely to save.
const MOST_DISSECTIONS: f64 = 6.0;
const LIKELY_SAVING: f64 = 0.1;

/// Orders the unknowns, and hands the graph and that order to `build`.
///
/// The order is that of approximate minimum degree on the [`Skeleton`], or of nested dissection
/// where that repays its much higher cost and does leave less work.
pub(super) fn analyse<T>(
    matrix: CsMatView<Complex64>,
    cancel: &Cancel,
    build: impl FnOnce(Graph, Vec<u32>) -> Option<T>,
) -> Result<T, Error> {
    let size = matrix.rows();
    let too_large = || Error::TooLarge { rows: size };
    i32::try_from(size.max(2 * matrix.nnz())).map_err(|_| too_large())?;
    let (starts, indices) = symmetrised(matrix);
    let graph = Graph::new_checked(size, size, &starts, None, &indices);
    cancel.check()?;
    let skeleton = Skeleton::new(graph);
    let vertices = skeleton.graph();
    let (mut order, work) = minimum_degree(vertices).ok_or_else(too_large)?;
    cancel.check()?;
    // In a solid, the work grows as the square of the unknowns.
    let whole_work = work.n_mult_subs_ldl * (size as f64 / vertices.nrows() as f64).powi(2);
    let affordable = whole_work / (DISSECTION_COST * vertices.row_idx().len() as f64);
    if affordable >= 1.0 {
        let count = (LIKELY_SAVING * affordable).clamp(1.0, MOST_DISSECTIONS) as u64;
        let dissected = nested_dissection(vertices, count, cancel)?;
        if let Some(best) = dissected.filter(|it| it.operations() < 8.0 * work.n_mult_subs_ldl) {
            order = best.order;
        }
    }
    let order = skeleton.expand(&order);
    drop(skeleton);
    build(graph, order).ok_or_else(too_large)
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

fn minimum_degree(graph: Graph) -> Option<(Vec<u32>, amd::FlopCount)> {
    let (size, entries) = (graph.nrows(), graph.row_idx().len());
    let (mut order, mut steps) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::try_new(amd::order_scratch::<u32>(size, entries)).ok()?;
    let stack = MemStack::new(&mut memory);
    let work = amd::order(&mut order, &mut steps, graph, amd::Control::default(), stack).ok()?;
    Some((order, work))
}

/// The best of so many dissections.
fn nested_dissection(
    graph: Graph,
    count: u64,
    cancel: &Cancel,
) -> Result<Option<Structure>, Error> {
    let (size, starts, indices) =
        (graph.nrows(), graph.col_ptr().to_vec(), graph.row_idx().to_vec());
    cancel.wait_for(rayon::current_num_threads(), move || {
        let pattern = CscPattern::new(size, cast_slice(&starts), cast_slice(&indices))?;
        let dissect = |seed| {
            let options = MetisOptions { seed, ..MetisOptions::default() };
            let (order, ..) = metis_order_full(&pattern, &options).ok()?;
            let graph = Graph::new_checked(size, size, &starts, None, &indices);
            Structure::new(graph, order.into_iter().map(|row| row as u32).collect())
        };
        let dissections = (1..=count).into_par_iter().filter_map(dissect);
        dissections.min_by(|a, b| a.operations().total_cmp(&b.operations()))
    })
}
