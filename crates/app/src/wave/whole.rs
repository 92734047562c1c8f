//! A random field with no mode left out, on the nodes of its domain.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_kl::{Covariance, Error, WholeField};
use stochelm_problem::Correlated;

use super::grid::Grid;
use super::support::Support;
use crate::input::covariance;

/// A sample asks for its field several times, so the last few are kept. A block holds no more.
pub(crate) const RECENT: usize = 32;

#[derive(Debug)]
pub(crate) struct Whole {
    pub(crate) nodes: Arc<[usize]>,
    pub(crate) field: WholeField,
    node_count: usize,
    /// What sets the realisations apart from those of another field.
    stream: u64,
    recent: Mutex<VecDeque<(f64, Vec<f64>)>>,
}

type Constructor = fn(&Covariance, &[[f64; 3]], usize) -> Result<WholeField, Error>;

impl Whole {
    /// A field that can tell variances.
    pub(crate) fn new(grid: &Grid, support: &Support, field: &Correlated) -> Result<Self, Error> {
        Self::by(WholeField::new, grid, support, field)
    }

    /// One that has realisations too. `variable` is the number of its variable.
    pub(crate) fn drawable(
        grid: &Grid,
        support: &Support,
        field: &Correlated,
        variable: usize,
    ) -> Result<Self, Error> {
        Ok(Self {
            stream: variable as u64,
            ..Self::by(WholeField::drawable, grid, support, field)?
        })
    }

    fn by(
        new: Constructor,
        grid: &Grid,
        support: &Support,
        field: &Correlated,
    ) -> Result<Self, Error> {
        let (mesh, node_count) = (grid.mesh(), grid.mesh().nodes().len());
        let nodes = support.nodes.clone();
        let points: Vec<_> = nodes.iter().map(|&node| mesh.nodes()[node]).collect();
        // A thin shell fills little of its box, so the whole mesh sets the size of the lattice.
        let field = new(
            &covariance(field).expect("it was checked with the problem"),
            &points,
            (2 * node_count).min(32 * nodes.len()),
        )?;
        Ok(Self { nodes, field, node_count, stream: 0, recent: Mutex::default() })
    }

    /// The realisation that ξ picks, at every node of the mesh. ξ = 0 picks the mean.
    pub(crate) fn realisation(&self, xi: f64) -> Vec<f64> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, values)) = recent().iter().find(|it| it.0 == xi) {
            return values.clone();
        }
        let mut values = vec![0.0; self.node_count];
        if xi != 0.0 {
            let mut generator = Xoshiro256PlusPlus::seed_from_u64(xi.to_bits() ^ self.stream);
            let drawn =
                self.field.draw(|| generator.sample(StandardNormal)).expect("it is drawable");
            self.nodes.iter().zip(drawn).for_each(|(&node, value)| values[node] = value);
        }
        let mut recent = recent();
        recent.truncate(RECENT - 1);
        recent.push_front((xi, values.clone()));
        values
    }
}
