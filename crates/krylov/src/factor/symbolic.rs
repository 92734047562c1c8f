//! The part of a sparse factorisation that depends on the pattern alone.

use std::ops::Range;
use std::sync::Arc;

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};
use num_complex::Complex64;
use sprs::CsMatView;

use crate::Error;

/// Nested dissection takes as long as this many multiplications for each entry of the matrix.
/// It pays only where the factorisation costs more, as in three dimensions.
const DISSECTION_COST: f64 = 20_000.0;

/// Supernodes of up to so many columns merge if that adds less than this share of zeros.
const RELAXATION: &[(usize, f64)] = &[(4, 0.3), (16, 0.1), (usize::MAX, 0.02)];

/// A fill-reducing order and the structure of the factor, for any matrix with one pattern.
///
/// Clones share their contents.
#[derive(Clone, Debug)]
pub struct SymbolicFactor(pub(super) Arc<Structure>);

#[derive(Debug)]
pub(super) struct Structure {
    /// The pattern that this was made for, by its outer dimension.
    starts: Vec<usize>,
    indices: Vec<u32>,
    /// The row that is eliminated in each step.
    pub(super) order: Vec<u32>,
    /// The step in which each row is eliminated.
    pub(super) steps: Vec<u32>,
    /// Children come before their parents.
    pub(super) supernodes: Vec<Supernode>,
    rows: Vec<u32>,
    /// The number of entries in the factor's lower triangle.
    pub(super) entries: usize,
}

/// Neighbouring columns of the factor that share their pattern.
#[derive(Debug)]
pub(super) struct Supernode {
    pub(super) width: usize,
    rows: Range<usize>,
    pub(super) parent: Option<usize>,
    pub(super) children: Vec<usize>,
}

impl Supernode {
    pub(super) fn entries(&self) -> usize {
        self.width * self.rows.len() - self.width * (self.width - 1) / 2
    }
}

impl SymbolicFactor {
    /// Analyses the pattern of a square matrix. Its values play no part.
    ///
    /// # Errors
    /// If the matrix is not square, or too large.
    pub fn new(matrix: CsMatView<Complex64>) -> Result<Self, Error> {
        let size = matrix.rows();
        Error::check_shape("the matrix to factorise", matrix.shape(), (size, size))?;
        let too_large = || Error::TooLarge { rows: size };
        i32::try_from(size.max(2 * matrix.nnz())).map_err(|_| too_large())?;
        let starts = matrix.proper_indptr().into_owned();
        let indices = matrix.indices().iter().map(|&index| index as u32).collect();

        let (graph_starts, graph_indices) = symmetrised(matrix);
        let graph =
            SymbolicSparseColMatRef::new_checked(size, size, &graph_starts, None, &graph_indices);
        let order = fill_reducing_order(graph).ok_or_else(too_large)?;
        let steps = inverse(&order);
        let (supernodes, rows) = supernodes(graph, &order, &steps).ok_or_else(too_large)?;
        let entries = supernodes.iter().map(Supernode::entries).sum();
        Ok(Self(Arc::new(Structure { starts, indices, order, steps, supernodes, rows, entries })))
    }

    /// Whether `matrix` has the pattern that was analysed.
    pub fn matches(&self, matrix: CsMatView<Complex64>) -> bool {
        matrix.rows() == matrix.cols()
            && *matrix.proper_indptr() == *self.0.starts
            && matrix.indices().iter().copied().eq(self.0.indices.iter().map(|&i| i as usize))
    }

    /// The memory that the factor of a symmetric matrix will take.
    pub fn bytes(&self) -> u64 {
        (self.0.entries * size_of::<Complex64>()) as u64
    }
}

impl Structure {
    /// The steps of a supernode's rows in ascending order, beginning with its own columns.
    #[inline(always)]
    pub(super) fn rows(&self, supernode: &Supernode) -> &[u32] {
        &self.rows[supernode.rows.clone()]
    }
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

/// Approximate minimum degree, or nested dissection where that repays its much higher cost.
fn fill_reducing_order(graph: SymbolicSparseColMatRef<u32>) -> Option<Vec<u32>> {
    let (size, entries) = (graph.nrows(), graph.row_idx().len());
    let (mut order, mut steps) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::try_new(amd::order_scratch::<u32>(size, entries)).ok()?;
    let stack = MemStack::new(&mut memory);
    let work = amd::order(&mut order, &mut steps, graph, amd::Control::default(), stack).ok()?;
    if work.n_mult_subs_ldl < DISSECTION_COST * entries as f64 {
        return Some(order);
    }
    Some(nested_dissection(graph).unwrap_or(order))
}

fn nested_dissection(graph: SymbolicSparseColMatRef<u32>) -> Option<Vec<u32>> {
    let signed = |indices: &[u32]| indices.iter().map(|&index| index as i32).collect::<Vec<_>>();
    let (starts, indices) = (signed(graph.col_ptr()), signed(graph.row_idx()));
    let pattern = feral_metis::CscPattern::new(graph.nrows(), &starts, &indices)?;
    Some(feral_metis::metis_order(&pattern).ok()?.into_iter().map(|row| row as u32).collect())
}

fn inverse(order: &[u32]) -> Vec<u32> {
    let mut steps = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&row, step)| steps[row as usize] = step);
    steps
}

/// The elimination tree of supernodes, and all their rows.
fn supernodes(
    graph: SymbolicSparseColMatRef<u32>,
    order: &[u32],
    steps: &[u32],
) -> Option<(Vec<Supernode>, Vec<u32>)> {
    if order.is_empty() {
        return Some((Vec::new(), Vec::new()));
    }
    let ordering = SymmetricOrdering::Custom(PermRef::new_checked(order, steps, order.len()));
    let parameters = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        supernodal_params: SymbolicSupernodalParams { relax: Some(RELAXATION) },
        ..Default::default()
    };
    let cholesky = factorize_symbolic_cholesky(graph, Side::Upper, ordering, parameters).ok()?;
    let SymbolicCholeskyRaw::Supernodal(tree) = cholesky.raw() else { return None };

    let (begins, ends) = (tree.supernode_begin(), tree.supernode_end());
    let mut supernodes = Vec::with_capacity(tree.n_supernodes());
    let mut rows = Vec::new();
    for (index, (&begin, &end)) in begins.iter().zip(ends).enumerate() {
        let (below, start) = (tree.supernode(index).pattern(), rows.len());
        rows.extend((begin..end).chain(below.iter().copied()));
        let parent = below.first().map(|&row| ends.partition_point(|&end| end <= row));
        let width = (end - begin) as usize;
        supernodes.push(Supernode { width, rows: start..rows.len(), parent, children: Vec::new() });
    }
    for child in 0..supernodes.len() {
        if let Some(parent) = supernodes[child].parent {
            supernodes[parent].children.push(child);
        }
    }
    Some((supernodes, rows))
}
