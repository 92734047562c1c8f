//! The matrices K_t, cut into tiles of neighbouring rows.
//!
//! A tile's rows touch only its own nodes and a thin halo. So a kernel can gather those rows of a
//! factor, multiply them out in cache and apply every term there, whatever the nodes' numbering.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;

use ndarray::Array2;
use num_complex::Complex64;
use pulp::Simd;
use rayon::prelude::*;
use sprs::CsMat;

use super::panel::{Line, Lines};
use super::sparse::{Draft, RealRows, row_products};

/// Several, so that a slow core holds up no other.
const BATCHES_PER_THREAD: usize = 5;

/// All K_t of an operator.
#[derive(Debug)]
pub(super) struct Tiles {
    pub(super) tiles: Vec<Tile>,
    /// For each node, its tile and its place there.
    homes: Vec<(u32, u32)>,
}

#[derive(Debug, Default)]
pub(super) struct Tile {
    /// The tile's own nodes in ascending order, then its halo.
    pub(super) nodes: Vec<u32>,
    pub(super) own: usize,
    /// The own rows of each K_t.
    pub(super) terms: Vec<Rows>,
    /// The place in `nodes` of each halo node.
    halo: HashMap<u32, u32>,
}

#[derive(Debug)]
pub(super) struct Rows {
    pub(super) real: RealRows,
    pub(super) imaginary: RealRows,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.real.len() + self.imaginary.len()
    }

    /// Adds W lines of one row of unit · Im K times the source to `sum`. The unit is ±i.
    #[inline(always)]
    pub(super) fn add_imaginary_part<S: Simd, const W: usize>(
        &self,
        simd: S,
        row: usize,
        unit: Complex64,
        source: Lines,
        sum: &mut [Line; W],
    ) {
        if !self.imaginary.row(row).0.is_empty() {
            let [part] = row_products::<S, 1, W>(simd, [&self.imaginary], row, source);
            for (sum, z) in sum.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
                *sum += Complex64::new(-unit.im * z.im, unit.im * z.re);
            }
        }
    }
}

impl Tiles {
    /// Grows tiles of `size` nodes breadth-first through the graph of a CSR matrix.
    pub(super) fn new(graph: &CsMat<Complex64>, size: usize) -> Self {
        let mut tiles: Vec<Tile> = Vec::new();
        let mut homes = vec![(0, 0); graph.rows()];
        for (index, nodes) in clustered_order(graph, size).chunks_mut(size).enumerate() {
            nodes.sort_unstable();
            for (place, &node) in nodes.iter().enumerate() {
                homes[node as usize] = (index as u32, place as u32);
            }
            tiles.push(Tile { nodes: nodes.to_vec(), own: nodes.len(), ..Tile::default() });
        }
        Self { tiles, homes }
    }

    /// Adds the next term, a CSR matrix.
    pub(super) fn push(&mut self, matrix: &CsMat<Complex64>) {
        let homes = &self.homes;
        let each = self.tiles.par_iter_mut().enumerate();
        each.for_each_init(<[Draft; 2]>::default, |[real, imaginary], (index, tile)| {
            let last = tile.terms.pop();
            for row in 0..tile.own {
                let entries = matrix.outer_view(tile.nodes[row] as usize).expect("a row");
                // The last term most often has the same columns, which spares looking them up.
                let mut guesses = last.iter().flat_map(|last| last.real.row(row).0);
                for (node, value) in entries.iter().filter(|&(_, &value)| value != Complex64::ZERO)
                {
                    let column = match (guesses.next(), homes[node]) {
                        (Some(&guess), _) if tile.nodes[guess as usize] == node as u32 => guess,
                        (_, (home, place)) if home as usize == index => place,
                        _ => tile.admit(node),
                    };
                    real.push(row, column, value.re);
                    imaginary.push(row, column, value.im);
                }
            }
            let rows = Rows {
                real: real.finish(last.as_ref().map(|last| &last.real)),
                imaginary: imaginary.finish(last.as_ref().map(|last| &last.imaginary)),
            };
            tile.terms.extend(last);
            tile.terms.push(rows);
        });
    }

    /// Re K_t + unit · Im K_t as one CSR matrix.
    pub(super) fn matrix(&self, term: usize, unit: Complex64) -> CsMat<Complex64> {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut entries = Vec::new();
        for &(home, place) in &self.homes {
            let tile = &self.tiles[home as usize];
            let Rows { real, imaginary, .. } = &tile.terms[term];
            entries.clear();
            for (part, factor) in [(real, Complex64::ONE), (imaginary, unit)] {
                let (places, values) = part.row(place as usize);
                let nodes = places.iter().map(|&place| tile.nodes[place as usize] as usize);
                entries.extend(nodes.zip(values.iter().map(|value| factor * value)));
            }
            entries.sort_by_key(|entry| entry.0);
            for parts in entries.chunk_by(|a, b| a.0 == b.0) {
                columns.push(parts[0].0);
                values.push(parts.iter().map(|part| part.1).sum());
            }
            starts.push(columns.len());
        }
        CsMat::new((self.node_count(), self.node_count()), starts, columns, values)
    }

    pub(super) fn node_count(&self) -> usize {
        self.homes.len()
    }

    /// The rows of a row-major matrix, dealt out to the tiles that own them.
    pub(super) fn deal<'a>(
        &self,
        matrix: &'a mut Array2<Complex64>,
    ) -> Vec<Vec<&'a mut [Complex64]>> {
        let mut hands: Vec<_> =
            self.tiles.iter().map(|tile| Vec::with_capacity(tile.own)).collect();
        let width = matrix.ncols().max(1);
        let rows = matrix.as_slice_mut().expect("row-major").chunks_mut(width);
        for (row, &(home, _)) in rows.zip(&self.homes) {
            hands[home as usize].push(row);
        }
        hands
    }

    /// Visits every tile with its item, in parallel batches that each add up a sum of their own.
    /// The batches are fixed and their sums come back in order, so results repeat.
    pub(super) fn visit<Item: Send, Scratch: Default + Send, Sum: Send>(
        &self,
        mut items: Vec<Item>,
        new_sum: impl Fn() -> Sum + Sync,
        visit: impl Fn(&mut Scratch, &mut Sum, &Tile, &mut Item) + Sync,
    ) -> Vec<Sum> {
        let spare = Mutex::new(Vec::new());
        let run = |(tiles, items): (&[Tile], &mut [Item])| {
            let scratch = spare.lock().expect("no panic holds it").pop();
            let (mut scratch, mut sum) = (scratch.unwrap_or_default(), new_sum());
            tiles
                .iter()
                .zip(items)
                .for_each(|(tile, item)| visit(&mut scratch, &mut sum, tile, item));
            spare.lock().expect("no panic holds it").push(scratch);
            sum
        };
        let batch =
            self.tiles.len().div_ceil(BATCHES_PER_THREAD * rayon::current_num_threads()).max(1);
        self.tiles
            .par_chunks(batch)
            .zip(items.par_chunks_mut(batch))
            .with_max_len(1)
            .map(run)
            .collect()
    }

    /// Items for a visit that writes no rows.
    pub(super) fn no_items(&self) -> Vec<()> {
        vec![(); self.tiles.len()]
    }
}

impl Tile {
    pub(super) fn own_nodes(&self) -> &[u32] {
        &self.nodes[..self.own]
    }

    /// The place of another tile's node, which joins the halo if it is new.
    fn admit(&mut self, node: usize) -> u32 {
        *self.halo.entry(node as u32).or_insert_with(|| {
            self.nodes.push(node as u32);
            self.nodes.len() as u32 - 1
        })
    }
}

/// All nodes, such that each run of `size` is a compact patch. A patch starts on the rim of earlier
/// ones, which leaves few gaps.
fn clustered_order(graph: &CsMat<Complex64>, size: usize) -> Vec<u32> {
    let count = graph.rows();
    let mut order = Vec::with_capacity(count);
    let mut taken = vec![false; count];
    let (mut front, mut rim) = (VecDeque::new(), VecDeque::new());
    let mut any = 0..count;
    while let Some(node) = front.pop_front().or_else(|| rim.pop_front()).or_else(|| any.next()) {
        if std::mem::replace(&mut taken[node], true) {
            continue;
        }
        order.push(node as u32);
        let neighbours = &graph.indices()[graph.indptr().outer_inds_sz(node)];
        front.extend(neighbours.iter().filter(|&&other| !taken[other]));
        if order.len() % size == 0 {
            rim.append(&mut front);
        }
    }
    order
}
