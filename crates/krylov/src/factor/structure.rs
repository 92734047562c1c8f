//! The elimination tree of supernodes, which says where the factor has entries.

use std::ops::Range;

use faer::Side;
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

/// Supernodes of up to so many columns merge if that adds less than this share of zeros.
const RELAXATION: &[(usize, f64)] = &[(4, 0.3), (16, 0.1), (usize::MAX, 0.02)];

#[derive(Debug)]
pub(super) struct Structure {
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
    /// The order of its front.
    pub(super) fn order(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn entries(&self) -> usize {
        self.width * self.rows.len() - self.width * (self.width - 1) / 2
    }
}

impl Structure {
    /// The factor of a symmetric pattern in this order; `None` if it outgrows 32-bit indices.
    pub(super) fn new(graph: SymbolicSparseColMatRef<u32>, order: Vec<u32>) -> Option<Self> {
        let steps = inverse(&order);
        let (supernodes, rows) = supernodes(graph, &order, &steps)?;
        let entries = supernodes.iter().map(Supernode::entries).sum();
        Some(Self { order, steps, supernodes, rows, entries })
    }

    /// About how many real floating-point operations the factorisation takes.
    pub(super) fn operations(&self) -> f64 {
        let nodes = self.supernodes.iter();
        let columns = nodes.flat_map(|node| (0..node.width).map(move |k| node.order() - k));
        columns.map(|length| 4.0 * (length as f64).powi(2)).sum()
    }

    /// The steps of a supernode's rows in ascending order, beginning with its own columns.
    #[inline(always)]
    pub(super) fn rows(&self, supernode: &Supernode) -> &[u32] {
        &self.rows[supernode.rows.clone()]
    }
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
