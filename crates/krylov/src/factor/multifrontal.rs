//! The complex symmetric factorisation K = L D Lᵀ, without conjugation and without pivoting.
//!
//! Each supernode gathers its entries of K and its children's updates in a dense front, eliminates
//! its own columns there, and hands the Schur complement to its parent as its update.
//!
//! Workers start at the leaves, each with one front; the one that finishes a supernode's last child
//! goes on with that supernode. They leave out the top of the tree, where a solid's fronts take
//! hundreds of megabytes each. Those supernodes come last and one at a time, with all threads in
//! one front. So the memory is bounded beforehand, however the threads happen to run.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::zeroed;

use super::front::{self, Front};
use super::strips::Strips;
use super::structure::{Structure, Supernode};
use crate::precision::Entry;
use crate::{Cancel, Error};

/// A front of this order or more has all threads to itself.
const LARGE_FRONT: usize = 2048;
/// A worker takes so many batches of neighbouring leaves on average, which evens out the load.
const BATCHES: usize = 16;
/// A bound on the lists that [`factorise`] keeps, for each supernode.
const BOOKKEEPING_BYTES: u64 = 112;

/// The factor's columns from the diagonal down, end to end, with 1/d in place of L's unit diagonal.
pub(super) fn factorise<T: Entry>(
    structure: &Structure,
    scaled_matrix: (CsMatView<Complex64>, f64),
    cancel: &Cancel,
) -> Result<Vec<T>, Error> {
    let supernodes = &structure.supernodes;
    let mut factor = zeroed(structure.entries);
    let mut rest = factor.as_mut_slice();
    let mut deal = |node: &Supernode| rest.split_off_mut(..node.entries()).expect("counted");
    let outputs: Vec<_> = supernodes.iter().map(|node| Mutex::new(deal(node))).collect();
    let updates: Vec<_> = supernodes.iter().map(|_| Mutex::new(Strips::default())).collect();
    let eliminate = |front: &mut Front<T>, index: usize| {
        let node = &supernodes[index];
        front.assemble(structure, node, scaled_matrix);
        for &child in &node.children {
            let update = std::mem::take(&mut *updates[child].lock().expect("unshared"));
            let below = &structure.rows(&supernodes[child])[supernodes[child].width..];
            front.add_update(structure.rows(node), below, &update);
        }
        front.eliminate(cancel);
        cancel.check()?;
        let update = front.finish(&mut outputs[index].lock().expect("unshared"));
        *updates[index].lock().expect("unshared") = update;
        Ok::<(), Error>(())
    };

    let is_top = top_of_tree(supernodes);
    let waiting: Vec<_> =
        supernodes.iter().map(|node| AtomicUsize::new(node.children.len())).collect();
    let is_ready = |&parent: &usize| waiting[parent].fetch_sub(1, Ordering::AcqRel) == 1;
    let leaves = leaves(supernodes);
    let workers = rayon::current_num_threads();
    let batches = Mutex::new(leaves.chunks(leaves.len() / (BATCHES * workers) + 1));
    let take_batch = || batches.lock().expect("no panic holds it").next();
    (0..workers).into_par_iter().with_max_len(1).try_for_each(|_| {
        let mut front = Front::new();
        for &leaf in std::iter::from_fn(take_batch).flatten() {
            let mut next = Some(leaf);
            while let Some(index) = next.filter(|&index| !is_top[index]) {
                eliminate(&mut front, index)?;
                next = supernodes[index].parent.filter(is_ready);
            }
        }
        Ok::<(), Error>(())
    })?;

    let mut front = Front::new();
    for index in (0..supernodes.len()).filter(|&index| is_top[index]) {
        eliminate(&mut front, index)?;
    }
    drop(outputs);
    Ok(factor)
}

/// The leaves from left to right, so that those of a subtree stand together.
fn leaves(supernodes: &[Supernode]) -> Vec<usize> {
    let roots = (0..supernodes.len()).filter(|&index| supernodes[index].parent.is_none());
    let (mut open, mut leaves) = (Vec::from_iter(roots.rev()), Vec::new());
    while let Some(index) = open.pop() {
        let children = &supernodes[index].children;
        leaves.extend(children.is_empty().then_some(index));
        open.extend(children.iter().rev());
    }
    leaves
}

/// Whether each supernode has a large front, or stands above one that has.
fn top_of_tree(supernodes: &[Supernode]) -> Vec<bool> {
    let mut is_top = Vec::with_capacity(supernodes.len());
    for node in supernodes {
        is_top.push(node.order() >= LARGE_FRONT || node.children.iter().any(|&it| is_top[it]));
    }
    is_top
}

/// A bound on what [`factorise`] holds at one time besides the factor, on the current pool.
pub(super) fn working_bytes<T>(structure: &Structure) -> u64 {
    let supernodes = &structure.supernodes;
    let (is_top, threads) = (top_of_tree(supernodes), rayon::current_num_threads());
    let update = |index: usize| front::update_numbers(&supernodes[index]);
    let (top, lower): (Vec<_>, Vec<_>) = (0..supernodes.len()).partition(|&index| is_top[index]);
    let ends_subtree = |&&index: &&usize| supernodes[index].parent.is_none_or(|it| is_top[it]);

    // Below the top, a subtree holds the update of its root beside those of the root's children, or
    // else at most what its children's subtrees hold. The second figure counts just one path from
    // a leaf, and the updates that wait beside it.
    let (mut most, mut on_path) = (vec![0; supernodes.len()], vec![0; supernodes.len()]);
    for &index in &lower {
        let children = || supernodes[index].children.iter();
        let waiting: u64 = children().map(|&it| update(it)).sum();
        let own = update(index) + front::scratch_numbers(&supernodes[index]);
        most[index] = (waiting + own).max(children().map(|&it| most[it]).sum());
        let below = children().map(|&it| on_path[it] - update(it));
        on_path[index] = waiting + below.fold(own, u64::max);
    }
    // Each worker's front has been that of another supernode.
    let largest = |mut sizes: Vec<u64>| {
        sizes.sort_unstable();
        sizes.into_iter().rev().take(threads).sum::<u64>()
    };
    let roots = || lower.iter().filter(ends_subtree).copied();
    let mut held: u64 = roots().map(update).sum();
    let fronts =
        largest(lower.iter().map(|&index| front::kept_numbers(&supernodes[index])).collect());
    // Leaves are taken in order, so each worker leaves one gap among those that are done. An update
    // waits only beside a path from the end of a gap, and the last gap has one end.
    let path = roots().map(|index| on_path[index]).max().unwrap_or(0);
    let on_paths = held + (2 * threads as u64 - 1) * path;
    let mut peak = fronts + on_paths.min(roots().map(|index| most[index]).sum());

    // At the top the order is fixed.
    let mut front = 0;
    for &index in &top {
        let node = &supernodes[index];
        front = front::kept_numbers(node).max(front);
        held += update(index);
        peak = peak.max(front + held + front::scratch_numbers(node));
        held -= node.children.iter().map(|&it| update(it)).sum::<u64>();
    }
    peak * size_of::<T>() as u64 + BOOKKEEPING_BYTES * supernodes.len() as u64
}
