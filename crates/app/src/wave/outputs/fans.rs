//! The weights of the far field in many directions, which the loads of a sweep share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, aview1};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Point3, Radiation};

/// The most weights that are kept.
const MOST_WEIGHTS: usize = 1 << 24;

#[derive(Debug)]
struct Fan {
    ring: Radiation,
    directions: Vec<Point3>,
    weights: Arc<Array2<Complex64>>,
}

/// Those that were asked for last.
#[derive(Debug, Default)]
pub(crate) struct Fans(Mutex<VecDeque<Fan>>);

impl Fans {
    /// A row for each direction, and a column for each node of the ring. There are none if they are too many to keep.
    pub(super) fn weights(
        &self,
        ring: &Radiation,
        directions: &[Point3],
    ) -> Option<Arc<Array2<Complex64>>> {
        let (kept, shape) = (
            || self.0.lock().unwrap_or_else(PoisonError::into_inner),
            (directions.len(), ring.nodes().len()),
        );
        if 4 * shape.0 * shape.1 > MOST_WEIGHTS {
            return None;
        }
        if let Some(known) =
            kept().iter().find(|it| it.directions == directions && it.ring == *ring)
        {
            return Some(known.weights.clone());
        }
        let mut weights = Array2::zeros(shape);
        weights
            .outer_iter_mut()
            .into_par_iter()
            .zip(directions)
            .for_each(|(mut row, &it)| row.assign(&aview1(&ring.weights(it))));
        let (weights, mut kept) = (Arc::new(weights), kept());
        kept.push_back(Fan {
            ring: ring.clone(),
            directions: directions.into(),
            weights: weights.clone(),
        });
        while kept.iter().map(|it| it.weights.len()).sum::<usize>() > MOST_WEIGHTS {
            kept.pop_front();
        }
        Some(weights)
    }
}
