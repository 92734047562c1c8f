//! Walks along the edges of a mesh.

use std::collections::VecDeque;

use super::{Buckets, TriangleMesh};

/// The distance of a node that a walk does not reach.
pub(crate) const UNREACHED: usize = usize::MAX;

impl TriangleMesh {
    /// For each node, the fewest edges between it and a node of `starts`.
    pub(crate) fn hops(&self, starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut hops = vec![UNREACHED; self.nodes.len()];
        let mut queue: VecDeque<usize> = starts.into_iter().collect();
        queue.iter().for_each(|&node| hops[node] = 0);
        while let Some(node) = queue.pop_front() {
            for next in self.cells_at(node).iter().flat_map(|&cell| self.triangles[cell]) {
                if hops[next] == UNREACHED {
                    hops[next] = hops[node] + 1;
                    queue.push_back(next);
                }
            }
        }
        hops
    }

    /// Marks the nodes of the outer boundary, as opposed to those of the holes.
    pub(crate) fn rim(&self) -> Vec<bool> {
        let edges = self.exterior_edges();
        let successors = Buckets::new(self.nodes.len(), edges.iter().map(|&[from, to]| (from, to)));
        let leftmost = (edges.iter().map(|&[from, _]| from))
            .min_by(|&p, &q| self.nodes[p][0].total_cmp(&self.nodes[q][0]));
        let mut on_rim = vec![false; self.nodes.len()];
        let mut stack = Vec::from_iter(leftmost);
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut on_rim[node], true) {
                stack.extend(successors.get(node));
            }
        }
        on_rim
    }

    /// Splits the marked cells into pieces that share no node.
    pub(crate) fn pieces(&self, marked: &[bool]) -> Vec<Vec<usize>> {
        let mut waiting = marked.to_vec();
        let mut pieces = Vec::new();
        for seed in 0..waiting.len() {
            if !std::mem::take(&mut waiting[seed]) {
                continue;
            }
            let (mut piece, mut done) = (vec![seed], 0);
            while let Some(&cell) = piece.get(done) {
                let around = self.triangles[cell].into_iter().flat_map(|node| self.cells_at(node));
                piece.extend(around.filter(|&&next| std::mem::take(&mut waiting[next])));
                done += 1;
            }
            pieces.push(piece);
        }
        pieces
    }
}
