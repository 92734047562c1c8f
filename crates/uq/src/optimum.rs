//! The best point of the unit cube, for a function that may have kinks, steps and several peaks.
//!
//! A quantile of a worst case has its optimum on a kink, where methods that fit a smooth model stall. An evolution
//! strategy only ranks its candidates, and asks for a whole generation at once. This is MA-ES (Beyer and Sendhoff,
//! 2017), which adapts as CMA-ES does and needs no decomposition of a matrix.
//!
//! ```
//! use ndarray::array;
//! use stochelm_krylov::Cancel;
//! use stochelm_uq::optimum::{Merit, Search};
//!
//! // The largest x + y within a circle.
//! let merit = |x: f64, y: f64| Merit { shortfall: (x.hypot(y) - 0.5).max(0.0), value: x + y };
//! let search = Search {
//!     merits: &|points| Ok(points.outer_iter().map(|it| merit(it[0], it[1])).collect()),
//!     seed: 0,
//!     control: &Cancel::new(),
//! };
//! let best = search.climb(array![0.9, 0.1].view(), [0.3, 1e-5])?;
//! assert!((best.merit.value - 0.5f64.sqrt()).abs() < 1e-4);
//! # Ok::<(), stochelm_uq::Error>(())
//! ```

use std::cmp::Ordering;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_sampling::SobolPoints;

use crate::gaussian::standard_normal;
use crate::{Control, Progress, Result};

/// The points of a scan, for each dimension and at most.
const SCANNED: [usize; 2] = [64, 512];
/// The most peaks of a scan that are climbed.
const STARTS: usize = 4;
/// The steps with which those climbs start and end.
const ROUGH: [f64; 2] = [0.15, 0.01];
/// A climb takes at most so many generations, and as many again for every four dimensions.
const GENERATIONS: usize = 60;

/// How good a design is. One that falls less short is better, whatever its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Merit {
    /// By how much it misses its constraints, or 0.
    pub shortfall: f64,
    /// What is to be large.
    pub value: f64,
}

impl Merit {
    /// The better one is the greater, and one without a value is the least.
    pub fn compare(&self, other: &Self) -> Ordering {
        let key = |it: &Self| match it.shortfall.is_nan() || it.value.is_nan() {
            true => (f64::NEG_INFINITY, f64::NEG_INFINITY),
            false => (-it.shortfall, it.value),
        };
        key(self).partial_cmp(&key(other)).unwrap_or(Ordering::Equal)
    }
}

/// A point with its merit.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Its coordinates, each from 0 to 1.
    pub point: Array1<f64>,
    /// Its merit.
    pub merit: Merit,
}

impl Candidate {
    /// The better of two, or this one if they are equal.
    #[must_use]
    pub fn or_better(self, other: Self) -> Self {
        if other.merit.compare(&self.merit).is_gt() { other } else { self }
    }
}

/// The merit of each row.
pub type Merits<'a> = dyn Fn(ArrayView2<'_, f64>) -> Result<Vec<Merit>> + 'a;

/// What is searched. When time runs out, each method gives its best point so far.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// It must give the same merit whenever it is asked for a point, and so use the same draws for all.
    pub merits: &'a Merits<'a>,
    /// The seed of the candidates.
    pub seed: u64,
    /// It is told each generation.
    pub control: &'a dyn Control,
}

impl Search<'_> {
    /// Scans the cube, and climbs roughly from its best peaks. The result is no worse than the `guess`.
    ///
    /// # Errors
    /// Those of the function, and if the work is cancelled.
    pub fn explore(self, guess: ArrayView1<'_, f64>) -> Result<Candidate> {
        let (sobol, count) =
            (SobolPoints::new(self.seed), (SCANNED[0] * guess.len()).min(SCANNED[1]));
        let scan = Array2::from_shape_fn((count, guess.len()), |(point, axis)| {
            sobol.coordinate(point, axis)
        });
        let mut all = Vec::new();
        for points in
            concatenate![Axis(0), guess.insert_axis(Axis(0)), scan].axis_chunks_iter(Axis(0), 32)
        {
            all.extend(self.candidates(points)?);
            if self.control.is_late() {
                break;
            }
        }
        all.sort_by(|p, q| q.merit.compare(&p.merit));
        // A peak is a point that is far from all better ones (Preuss, 2010).
        let isolation = |i: usize| {
            let distances = all[..i].iter().map(|it| (&it.point - &all[i].point).pow2().sum());
            distances.fold(f64::INFINITY, f64::min)
        };
        let mut peaks = Vec::from_iter((0..all.len().div_ceil(4)).map(|i| (isolation(i), i)));
        peaks.sort_by(|p, q| q.0.total_cmp(&p.0));
        let (mut best, mut search) = (all[0].clone(), self);
        for &(_, peak) in peaks.iter().take(STARTS) {
            search.seed = search.seed.wrapping_add(1);
            best = best.or_better(search.climb(all[peak].point.view(), ROUGH)?);
        }
        Ok(best)
    }

    /// Climbs from a point. The steps start at the first of two sizes, and end at the second.
    ///
    /// # Errors
    /// Likewise.
    pub fn climb(
        self,
        start: ArrayView1<'_, f64>,
        [mut step, least]: [f64; 2],
    ) -> Result<Candidate> {
        let (size, mut generator) = (start.len(), Xoshiro256PlusPlus::seed_from_u64(self.seed));
        let rates = Rates::new(size);
        let mut best = self.candidates(start.insert_axis(Axis(0)))?.remove(0);
        let (mut centre, mut shape, mut path) =
            (start.to_owned(), Array2::<f64>::eye(size), Array1::<f64>::zeros(size));
        for generation in 1..=GENERATIONS * (4 + size) / 4 {
            if self.control.is_late()
                || shape.outer_iter().all(|row| step * row.dot(&row).sqrt() < least)
            {
                break;
            }
            let normal = standard_normal((rates.offspring, size), &mut generator);
            let moves = normal.dot(&shape.t());
            let found = self
                .candidates((step * &moves + &centre).mapv_into(|it| mirrored(it, least)).view())?;
            let mut order = Vec::from_iter(0..found.len());
            order.sort_by(|&p, &q| found[q].merit.compare(&found[p].merit));
            best = best.or_better(found[order[0]].clone());
            self.control.tell(Progress::Searched(generation * rates.offspring));

            let (parents, weights) = (&order[..rates.weights.len()], &rates.weights);
            let (normal, moves) = (normal.select(Axis(0), parents), moves.select(Axis(0), parents));
            centre = centre + step * weights.dot(&moves);
            path = (1.0 - rates.path) * path
                + (rates.path * (2.0 - rates.path) / weights.dot(weights)).sqrt()
                    * weights.dot(&normal);
            let along = shape.dot(&path).insert_axis(Axis(1)) * &path;
            let spread = (&moves.t() * weights).dot(&normal);
            shape = (1.0 - 0.5 * (rates.along + rates.spread)) * shape
                + 0.5 * (rates.along * along + rates.spread * spread);
            step =
                (step * (0.5 * rates.path * (path.dot(&path) / size as f64 - 1.0)).exp()).min(1.0);
        }
        Ok(best)
    }

    fn candidates(self, points: ArrayView2<'_, f64>) -> Result<Vec<Candidate>> {
        self.control.check()?;
        let points = points.mapv(|it| it.clamp(0.0, 1.0));
        let merits = (self.merits)(points.view())?;
        Ok(points
            .outer_iter()
            .zip(merits)
            .map(|(point, merit)| Candidate { point: point.to_owned(), merit })
            .collect())
    }
}

/// Folds the line onto [0, 1] by mirrors at both ends. What is then `near` an end lies on it.
///
/// Clamping would leave a plateau outside the cube, on which a climb is stranded.
fn mirrored(x: f64, near: f64) -> f64 {
    let inside = 1.0 - (x.rem_euclid(2.0) - 1.0).abs();
    if (inside - inside.round()).abs() < near { inside.round() } else { inside }
}

/// The usual constants of CMA-ES (Hansen, 2016).
struct Rates {
    offspring: usize,
    /// Of the better half, from the best down.
    weights: Array1<f64>,
    /// How fast the path forgets.
    path: f64,
    /// How fast the shape learns from the path, and from the spread of one generation.
    along: f64,
    spread: f64,
}

impl Rates {
    fn new(dimension: usize) -> Self {
        let n = dimension as f64;
        let offspring = 8 + 2 * (1.5 * n.ln()) as usize;
        let weights = Array1::from_shape_fn(offspring / 2, |rank| {
            (0.5 * (offspring + 1) as f64 / (rank + 1) as f64).ln()
        });
        let weights = &weights / weights.sum();
        let effective = weights.dot(&weights).recip();
        let along = 2.0 / ((n + 1.3).powi(2) + effective);
        let spread = (2.0 * (effective - 2.0 + effective.recip())
            / ((n + 2.0).powi(2) + effective))
            .min(1.0 - along);
        Self { offspring, weights, path: (effective + 2.0) / (n + effective + 5.0), along, spread }
    }
}
