//! The standard random variables ξ, and the points at which they are sampled.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis, Zip};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_chaos::Family;
use stochelm_sampling::{Design, Redrawn, normal_quantile};

use crate::Tie;
use crate::gaussian::cumulative;
use crate::memo::Memo;

/// A training point takes a normal variable out to so many standard deviations.
const REACH: f64 = 5.0;
/// A normal variable counts as ending here.
const END: f64 = 6.0;

/// Variables in consecutive groups that each stand for one cause. They are independent, with mean 0 and
/// variance 1, unless a [`Tie`] says otherwise.
#[derive(Clone, Debug)]
pub struct Variables {
    families: Vec<Family>,
    sizes: Vec<usize>,
    ties: Vec<Tie>,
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
        Self { families, sizes, ties: Vec::new(), recent: Arc::default() }
    }

    /// The same variables, where some depend on each other. Each of those must be a group by itself, and in one tie.
    /// A chaos does not take them.
    #[must_use]
    pub fn tied(self, ties: Vec<Tie>) -> Self {
        Self { ties, recent: Arc::default(), ..self }
    }

    /// The sets of variables that depend on each other.
    pub fn ties(&self) -> &[Tie] {
        &self.ties
    }

    /// The design of so many samples, with the pairs that suit them.
    pub fn design(&self, samples: usize, seed: u64) -> Design {
        Design::new(&self.sizes, samples, seed)
            .tied(self.ties.iter().map(|it| it.variables().into()))
    }

    /// The same with at most so many pairs.
    pub fn paired(&self, samples: usize, pairs: usize, seed: u64) -> Design {
        self.design(samples, seed).resized(samples, pairs)
    }

    /// From rows of independent standard normal variables to rows of ξ.
    pub fn of_normal(&self, normal: ArrayView2<'_, f64>) -> Array2<f64> {
        self.joined(Array2::from_shape_fn(normal.dim(), |(row, variable)| {
            of_normal(self.families[variable], normal[[row, variable]])
        }))
    }

    /// From rows of independent ξ to rows that follow the ties.
    pub fn joined(&self, mut xi: Array2<f64>) -> Array2<f64> {
        for mut row in xi.outer_iter_mut() {
            self.join(&mut row);
        }
        xi
    }

    fn join(&self, xi: &mut ArrayViewMut1<'_, f64>) {
        for tie in &self.ties {
            let draw = tie.draw(self.behind(tie, xi.view()).view());
            self.assign(tie, draw, xi);
        }
    }

    /// The normal variables behind those of a tie.
    fn behind(&self, tie: &Tie, xi: ArrayView1<'_, f64>) -> Array1<f64> {
        let normal = |&it: &usize| match self.families[it] {
            Family::Legendre => {
                normal_quantile((xi[it] / 12f64.sqrt() + 0.5).clamp(0.0, 1.0)).clamp(-END, END)
            }
            _ => xi[it],
        };
        tie.variables().iter().map(normal).collect()
    }

    fn assign(&self, tie: &Tie, draw: Array1<f64>, xi: &mut ArrayViewMut1<'_, f64>) {
        for (&variable, value) in tie.variables().iter().zip(draw) {
            xi[variable] =
                if tie.has_rows() { value } else { of_normal(self.families[variable], value) };
        }
    }

    /// The mean of their variances.
    pub(crate) fn mean_variance(&self) -> f64 {
        let rows = self.ties.iter().filter(|it| it.has_rows());
        let lack: f64 = rows.map(|it| (1.0 - it.matrix().var_axis(Axis(0), 0.0)).sum()).sum();
        1.0 - lack / self.count().max(1) as f64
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
        let independent = |number: usize| {
            Array1::from_iter(
                design
                    .point(number)
                    .zip(&self.families)
                    .map(|(unit, &family)| quantile(family, unit)),
            )
        };
        Zip::indexed(xi.rows_mut()).par_for_each(|row, mut xi| {
            xi.assign(&independent(points.start + row));
            self.join(&mut xi);
            if let Some(Redrawn { pair, tie, is_fresh }) = design.redrawn(points.start + row) {
                let tie = &self.ties[tie];
                let [a, b] = pair.map(|it| self.behind(tie, independent(it).view()));
                self.assign(tie, tie.redraw([a.view(), b.view()], &is_fresh), &mut xi);
            }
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
        self.joined(xi)
    }
}

fn quantile(family: Family, probability: f64) -> f64 {
    match family {
        Family::Legendre => 12f64.sqrt() * (probability - 0.5),
        _ => normal_quantile(probability),
    }
}

fn of_normal(family: Family, normal: f64) -> f64 {
    match family {
        Family::Legendre => quantile(family, cumulative(normal)),
        _ => normal.clamp(-END, END),
    }
}
