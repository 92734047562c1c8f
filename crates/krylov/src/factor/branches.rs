//! Shares a solve of few columns among threads, by cutting the elimination tree.
//!
//! A supernode touches only its own rows and those of its ancestors. So once a trunk is cut from the
//! top of the tree, the subtrees that remain meet only in the trunk's rows. They are dealt out to a
//! few branches of about equal work.

use std::cmp::Reverse;
use std::ops::Range;

use super::structure::{Structure, Supernode};

/// A solve with a smaller factor is too short to repay waking the threads.
const FEWEST_ENTRIES: usize = 1 << 21;
/// More branches leave too much to the trunk, and wait for memory.
const MOST_BRANCHES: usize = 4;
/// So many cuts are tried, each with subtrees of at most this share of those of the last.
const CUTS: (i32, f64) = (14, 0.8);

/// Consecutive supernodes, with their entries of the factor and their own rows.
#[derive(Debug)]
pub(super) struct Span {
    pub(super) supernodes: Range<usize>,
    pub(super) entries: Range<usize>,
    pub(super) steps: Range<usize>,
}

/// All supernodes, in the order of their elimination within each part.
#[derive(Debug)]
pub(super) struct Cut {
    pub(super) trunk: Vec<Span>,
    pub(super) branches: Vec<Vec<Span>>,
}

impl Cut {
    /// The cut into so many branches whose solve ends soonest.
    pub(super) fn new(structure: &Structure, count: usize) -> Self {
        let supernodes = &structure.supernodes;
        let mut subtrees = Vec::with_capacity(supernodes.len());
        for node in supernodes {
            let below: usize = node.children.iter().map(|&child| subtrees[child]).sum();
            subtrees.push(node.entries() + below);
        }
        let limit = |cut| (structure.entries as f64 * CUTS.1.powi(cut)) as usize;
        let deals = (1..=CUTS.0).map(|cut| deal(supernodes, &subtrees, limit(cut), count));
        let (_, mut owners) = deals.min_by_key(|(time, _)| *time).expect("some cuts");
        for (index, node) in supernodes.iter().enumerate().rev() {
            owners[index] = owners[index].or(node.parent.and_then(|parent| owners[parent]));
        }

        let mut cut =
            Self { trunk: Vec::new(), branches: (0..count).map(|_| Vec::new()).collect() };
        let (mut first, mut entry, mut step) = (0, 0, 0);
        for run in owners.chunk_by(PartialEq::eq) {
            let nodes = &supernodes[first..][..run.len()];
            let span = Span {
                supernodes: first..first + run.len(),
                entries: entry..entry + nodes.iter().map(Supernode::entries).sum::<usize>(),
                steps: step..step + nodes.iter().map(|node| node.width).sum::<usize>(),
            };
            (first, entry, step) = (span.supernodes.end, span.entries.end, span.steps.end);
            run[0].map_or(&mut cut.trunk, |branch| &mut cut.branches[branch]).push(span);
        }
        cut
    }
}

/// How many branches serve this factor on the current pool.
pub(super) fn count(structure: &Structure) -> usize {
    match structure.entries >= FEWEST_ENTRIES {
        true => rayon::current_num_threads().min(MOST_BRANCHES),
        false => 1,
    }
}

/// Deals out the subtrees of up to `limit` entries, the largest first. It returns the entries of the
/// trunk and the longest branch together, and the branch of each subtree's root.
fn deal(
    supernodes: &[Supernode],
    subtrees: &[usize],
    limit: usize,
    count: usize,
) -> (usize, Vec<Option<usize>>) {
    let (trunk, mut roots): (Vec<_>, Vec<_>) = (0..supernodes.len())
        .filter(|&index| supernodes[index].parent.is_none_or(|parent| subtrees[parent] > limit))
        .partition(|&index| subtrees[index] > limit);
    roots.sort_by_key(|&root| Reverse(subtrees[root]));
    let (mut loads, mut owners) = (vec![0; count], vec![None; supernodes.len()]);
    for root in roots {
        let lightest = (0..count).min_by_key(|&branch| loads[branch]).expect("a branch");
        loads[lightest] += subtrees[root];
        owners[root] = Some(lightest);
    }
    let trunk: usize = trunk.iter().map(|&index| supernodes[index].entries()).sum();
    (trunk + loads.into_iter().fold(0, usize::max), owners)
}
