//! The standard random variables ξ, and the points at which they are sampled.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Zip};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_chaos::Family;
use stochelm_sampling::{Design, normal_quantile};

use crate::memo::Memo;

/// A training point takes a normal variable out to so many standard deviations.
const REACH: f64 = 5.0;

/// Independent variables of mean 0 and variance 1, in consecutive groups that each stand for one cause.
#[derive(Clone, Debug)]
pub struct Variables {
    families: Vec<Family>,
    sizes: Vec<usize>,
    /// Every run of a sweep asks for the same points.
    recent: Arc<Memo<f64>>,
}

impl Variables {
    /// From the family and the number of variables of each group.
    pub fn new(groups: impl IntoIterator<Item = (Family, usize)>) -> Self {
        let (mut families, mut sizes) = (Vec::new(), Vec::new());
        for (family, size) in groups {
            families.extend(std::iter::repeat_n(family, size));
            sizes.push(size);
        }
        Self::grouped(families, sizes)
    }

    /// From the family of each variable, and the number of variables in each group.
    ///
    /// # Panics
    /// Unless those numbers add up.
    pub fn grouped(families: Vec<Family>, sizes: Vec<usize>) -> Self {
        assert_eq!(sizes.iter().sum::<usize>(), families.len(), "each variable is in one group");
        Self { families, sizes, recent: Arc::default() }
    }

    /// Variables that are each a cause of their own.
    pub fn scalars(families: &[Family]) -> Self {
        Self::new(families.iter().map(|&family| (family, 1)))
    }

    /// The number of variables.
    pub fn count(&self) -> usize {
        self.families.len()
    }

    /// The distribution of each.
    pub fn families(&self) -> &[Family] {
        &self.families
    }

    /// The number of variables in each group.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The variables of each group.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut numbers = 0..;
        self.sizes.iter().map(|&size| numbers.by_ref().take(size).collect()).collect()
    }

    /// The point ξ = 0.
    pub fn origin(&self) -> Vec<f64> {
        vec![0.0; self.count()]
    }

    /// A row of ξ for each of some points of a design.
    pub fn at(&self, design: &Design, points: Range<usize>) -> Array2<f64> {
        let compute = |points| Ok(self.computed(design, points).reversed_axes());
        self.recent
            .at(design, points, self.count(), compute)
            .expect("nothing fails")
            .reversed_axes()
    }

    pub(crate) fn computed(&self, design: &Design, points: Range<usize>) -> Array2<f64> {
        let mut xi = Array2::zeros((points.len(), self.count()));
        Zip::indexed(xi.rows_mut()).par_for_each(|row, mut xi| {
            let units = design.point(points.start + row).zip(&self.families);
            xi.iter_mut().zip(units).for_each(|(xi, (unit, &family))| *xi = quantile(family, unit));
        });
        xi
    }

    /// Independent points on which to train a surrogate. Every fourth has one variable far out in its
    /// tail or at the end of its range, so that rare samples are served too.
    pub(crate) fn training(&self, count: usize, seed: u64) -> Array2<f64> {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut xi = Array2::from_shape_fn((count, self.count()), |(_, variable)| {
            quantile(self.families[variable], generator.random_range(1e-6..1.0 - 1e-6))
        });
        for row in (3..count).step_by(4).filter(|_| self.count() > 0) {
            let variable = generator.random_range(0..self.count());
            let size = match self.families[variable] {
                Family::Legendre => 3f64.sqrt(),
                _ => generator.random_range(2.5..REACH),
            };
            xi[[row, variable]] = size.copysign(xi[[row, variable]]);
        }
        xi
    }
}

fn quantile(family: Family, probability: f64) -> f64 {
    match family {
        Family::Legendre => 12f64.sqrt() * (probability - 0.5),
        _ => normal_quantile(probability),
    }
}
