//! All of a problem that can vary, as one long vector.

use ndarray::{Array1, Zip};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Term, WeakForm};
use stochelm_formats::Result;

use super::media::Media;
use super::realisation::{self, Nominal};

/// Fewer entries than this do not repay waking another thread.
const TASK: usize = 1 << 15;

/// The problem at one ξ, or a direction in which it changes.
pub(super) struct Snapshot {
    pub(super) entries: Array1<Complex64>,
    pub(super) load: Array1<Complex64>,
    /// The part of the total field that is not among the unknowns, at each node.
    pub(super) known: Array1<Complex64>,
    /// The coordinates of the nodes, end to end, if they move.
    pub(super) nodes: Array1<Complex64>,
}

impl Snapshot {
    pub(super) fn new(media: &Media<'_>, form: &WeakForm<'_>, term: Term) -> Self {
        let (nodes, dimension) = (media.grid.mesh().nodes(), media.grid.mesh().dimension());
        let moving = if media.grid.problem.moves() { nodes } else { &[] };
        Self {
            entries: term.matrix.into_raw_storage().2.into(),
            load: term.load,
            known: nodes
                .iter()
                .zip(form.fixed_values())
                .map(|(&at, u)| u + form.incident(at))
                .collect(),
            nodes: moving.iter().flat_map(|node| &node[..dimension]).map(|&x| x.into()).collect(),
        }
    }

    /// That of the problem at ξ.
    pub(super) fn at(nominal: Nominal<'_>, xi: &[f64]) -> Result<Self> {
        nominal
            .at(xi, |media, form| Ok(Self::new(media, form, realisation::sample(media, form, xi)?)))
    }

    pub(super) fn parts(&self) -> [&Array1<Complex64>; 4] {
        [&self.entries, &self.load, &self.known, &self.nodes]
    }

    pub(super) fn parts_mut(&mut self) -> [&mut Array1<Complex64>; 4] {
        [&mut self.entries, &mut self.load, &mut self.known, &mut self.nodes]
    }

    pub(super) fn bytes(&self) -> usize {
        self.parts().iter().map(|part| part.len() * size_of::<Complex64>()).sum()
    }

    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.parts_mut().into_iter().zip(other.parts()) {
            let pairs = Zip::from(own).and(other).into_par_iter().with_min_len(TASK);
            pairs.for_each(|(x, y)| *x += factor * y);
        }
    }
}
