//! How the cells of a mesh meet, whatever its order and its coordinates.

use std::collections::VecDeque;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::buckets::Buckets;
use super::facets::Facet;

/// The distance of a vertex that a walk does not reach.
pub(crate) const UNREACHED: usize = usize::MAX;

#[derive(Debug)]
pub(crate) struct Topology {
    pub(crate) dimension: usize,
    pub(crate) vertex_count: usize,
    /// The vertices of each cell, in positive orientation.
    pub(crate) corners: Vec<usize>,
    cells_of_vertex: Buckets,
    survey: OnceLock<Survey>,
}

/// What a look across every facet finds.
#[derive(Debug)]
struct Survey {
    exterior: Vec<Facet>,
    /// The first facet that has two cells on the same side.
    fold: Option<Facet>,
}

impl Topology {
    pub(super) fn new(dimension: usize, vertex_count: usize, corners: Vec<usize>) -> Self {
        let cells = corners.chunks_exact(dimension + 1).enumerate();
        let pairs = cells.flat_map(|(cell, corners)| corners.iter().map(move |&v| (v, cell)));
        let cells_of_vertex = Buckets::new(vertex_count, pairs);
        Self { dimension, vertex_count, corners, cells_of_vertex, survey: OnceLock::new() }
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.corners.len() / (self.dimension + 1)
    }

    #[inline]
    pub(crate) fn corners_of(&self, cell: usize) -> &[usize] {
        &self.corners[cell * (self.dimension + 1)..][..=self.dimension]
    }

    /// The cells that touch a vertex, in ascending order.
    #[inline]
    pub(crate) fn cells_at(&self, vertex: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.cells_of_vertex.get(vertex)
    }

    pub(crate) fn facets_of(&self, cell: usize) -> impl Iterator<Item = Facet> + use<> {
        (0..=self.dimension).map(move |corner| Facet { cell, corner })
    }

    #[inline]
    pub(crate) fn vertices_of(&self, facet: Facet) -> impl Iterator<Item = usize> + Clone {
        let corners = self.corners_of(facet.cell);
        facet.corners(self.dimension).iter().map(|&corner| corners[corner])
    }

    /// The facet with these vertices, which are distinct, as a side of each cell that has it.
    #[inline]
    pub(crate) fn facets_through<'a>(
        &'a self,
        vertices: &'a [usize],
    ) -> impl Iterator<Item = Facet> + 'a {
        self.cells_at(vertices[0]).filter_map(move |cell| {
            let corners = self.corners_of(cell);
            if !vertices[1..].iter().all(|vertex| corners.contains(vertex)) {
                return None;
            }
            Some(Facet { cell, corner: corners.iter().position(|v| !vertices.contains(v))? })
        })
    }

    /// The same facet as a side of the cell beyond it.
    pub(crate) fn neighbour(&self, facet: Facet) -> Option<Facet> {
        let vertices = self.padded(facet);
        self.facets_through(&vertices[..self.dimension]).find(|other| other.cell != facet.cell)
    }

    #[inline]
    fn padded(&self, facet: Facet) -> [usize; 3] {
        let mut vertices = [usize::MAX; 3];
        vertices.iter_mut().zip(self.vertices_of(facet)).for_each(|(slot, vertex)| *slot = vertex);
        vertices
    }

    /// Whether sorting a facet's vertices takes an odd number of swaps. That differs for the two
    /// cells on either side of it.
    fn is_odd(&self, facet: Facet) -> bool {
        let [p, q, r] = self.padded(facet);
        (p > q) ^ (p > r) ^ (q > r)
    }

    fn survey(&self) -> &Survey {
        if let Some(survey) = self.survey.get() {
            return survey;
        }
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        let facets = (0..self.cell_count()).into_par_iter().flat_map_iter(|c| self.facets_of(c));
        let unmatched = facets.filter_map(|facet| {
            let (vertices, odd, mut alone) = (self.padded(facet), self.is_odd(facet), true);
            for other in self.facets_through(&vertices[..self.dimension]) {
                if other != facet && self.is_odd(other) == odd {
                    return Some((facet, true));
                }
                alone &= other == facet;
            }
            alone.then_some((facet, false))
        });
        let unmatched: Vec<(Facet, bool)> = unmatched.collect();
        let with = |folded| unmatched.iter().filter(move |it| it.1 == folded).map(|it| it.0);
        // An inverted cell is folded on all its sides, and each of its neighbours on one.
        let folds: Vec<Facet> = with(true).collect();
        let worst = folds.chunk_by(|p, q| p.cell == q.cell).rev().max_by_key(|sides| sides.len());
        self.survey.get_or_init(|| Survey {
            exterior: with(false).collect(),
            fold: worst.map(|sides| sides[0]),
        })
    }

    /// The facets that belong to one cell only, in ascending order.
    pub(crate) fn exterior(&self) -> &[Facet] {
        &self.survey().exterior
    }

    /// A facet that has two cells on the same side, which then cover the same ground.
    pub(crate) fn fold(&self) -> Option<Facet> {
        self.survey().fold
    }

    /// For each vertex, the fewest edges between it and a vertex of `starts`.
    pub(crate) fn hops(&self, starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut hops = vec![UNREACHED; self.vertex_count];
        let is_new = |&vertex: &usize| std::mem::replace(&mut hops[vertex], 0) == UNREACHED;
        let mut queue: VecDeque<usize> = starts.into_iter().filter(is_new).collect();
        while let Some(vertex) = queue.pop_front() {
            for &next in self.cells_at(vertex).flat_map(|cell| self.corners_of(cell)) {
                if hops[next] == UNREACHED {
                    hops[next] = hops[vertex] + 1;
                    queue.push_back(next);
                }
            }
        }
        hops
    }

    /// Marks the vertices that a walk over some facets reaches from `start`.
    pub(crate) fn joined_to(&self, start: usize, facets: &[Facet]) -> Vec<bool> {
        let pairs =
            (0..facets.len()).flat_map(|i| self.vertices_of(facets[i]).map(move |v| (v, i)));
        let facets_at = Buckets::new(self.vertex_count, pairs);
        let (mut reached, mut stack) = (vec![false; self.vertex_count], vec![start]);
        while let Some(vertex) = stack.pop() {
            if !std::mem::replace(&mut reached[vertex], true) {
                stack.extend(facets_at.get(vertex).flat_map(|i| self.vertices_of(facets[i])));
            }
        }
        reached
    }

    /// Splits the marked cells into pieces that share no vertex.
    pub(crate) fn pieces(&self, marked: &[bool]) -> Vec<Vec<usize>> {
        let mut waiting = marked.to_vec();
        let mut pieces = Vec::new();
        for seed in 0..waiting.len() {
            if !std::mem::take(&mut waiting[seed]) {
                continue;
            }
            let (mut piece, mut done) = (vec![seed], 0);
            while let Some(&cell) = piece.get(done) {
                let around = self.corners_of(cell).iter().flat_map(|&vertex| self.cells_at(vertex));
                piece.extend(around.filter(|&next| std::mem::take(&mut waiting[next])));
                done += 1;
            }
            pieces.push(piece);
        }
        pieces
    }
}
