//! Where to evaluate a function, and what its values there say about it.
//!
//! The moments come from the points A. For the Sobol indices, the first few of them are paired
//! with points B from further dimensions of the sequence. Aᵢ is A with the variables of group i
//! taken from B. With the mean m and the variance V, the pick-freeze estimators are
//!
//! first = E[(f(B) − m)(f(Aᵢ) − f(A))] / V and total = E[(f(Aᵢ) − f(A))²] / 2V.
//!
//! Groups that are correlated form a [tie](Design::tied), which has its indices as a whole. Its members
//! are taken from B one after another, in an order that changes from pair to pair. What each step adds
//! to the total index is on average that member's Shapley effect (Song, Nelson and Staum, 2016), and the
//! tie's two indices are shared out in proportion to those.
//!
//! Standard errors come from the scatter of sixteen consecutive blocks. Each is a scrambled net by
//! itself, and together they fill each other's gaps. So the whole is more accurate than sixteen
//! independent replicates would be, and the stated error tends to be too large.

use std::ops::Range;

use crate::{Estimate, SobolPoints};

/// The blocks of consecutive points whose scatter gives a standard error.
pub const BLOCKS: usize = 16;
/// Fewer pairs than this say little about an index.
const FEWEST_PAIRS: usize = 128;

/// Points of the unit cube, for a function of independent variables that come in groups.
///
/// The estimators take the function's value at each point, in order, and panic if there are fewer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Design {
    points: SobolPoints,
    /// The group of each variable.
    groups: Vec<usize>,
    group_count: usize,
    /// The variables of each tie.
    ties: Vec<Vec<usize>>,
    samples: usize,
    pairs: usize,
}

/// A point at which some variables of a tie are to be drawn anew, given the others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redrawn {
    /// The numbers of its points A and B.
    pub pair: [usize; 2],
    /// The number of the tie.
    pub tie: usize,
    /// Whether each of its variables is drawn anew.
    pub is_fresh: Vec<bool>,
}

/// The mean and the standard deviation of a function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// E f.
    pub mean: Estimate,
    /// The root of E (f − E f)².
    pub std: Estimate,
}

/// The shares of the variance that a group of variables causes, between 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Indices {
    /// The share that it causes alone.
    pub first: Estimate,
    /// The same, with its interactions with other groups.
    pub total: Estimate,
}

impl Design {
    /// The design for consecutive groups of variables of these sizes.
    ///
    /// `samples` is rounded down to a power of two, but not below 16. The indices take up to twice
    /// as many points again, or 128 for each group if that is more. Those of an only group take
    /// none. With no variables there is one point.
    pub fn new(group_sizes: &[usize], samples: usize, seed: u64) -> Self {
        let samples = 1 << samples.max(BLOCKS).ilog2();
        let share = usize::min(samples / 4, samples / (group_sizes.len() + 1) * 2);
        Self::paired(group_sizes, samples, share.max(FEWEST_PAIRS), seed)
    }

    /// The same with at most so many `pairs` for the indices, each of which takes one point more
    /// than there are groups.
    pub fn paired(group_sizes: &[usize], samples: usize, pairs: usize, seed: u64) -> Self {
        let members = |(group, &size)| std::iter::repeat_n(group, size);
        let groups: Vec<usize> = group_sizes.iter().enumerate().flat_map(members).collect();
        let (points, group_count) = (SobolPoints::new(seed), group_sizes.len());
        Self { points, groups, group_count, ties: Vec::new(), samples: 0, pairs: 0 }
            .resized(samples, pairs)
    }

    /// The same design with other numbers of samples and pairs, which are rounded likewise.
    #[must_use]
    pub fn resized(self, samples: usize, pairs: usize) -> Self {
        let samples = if self.groups.is_empty() { 1 } else { 1 << samples.max(BLOCKS).ilog2() };
        let paired = self.group_count > 1 && !self.groups.is_empty();
        let pairs = if paired { samples.min(1 << pairs.max(BLOCKS).ilog2()) } else { 0 };
        Self { samples, pairs, ..self }
    }

    /// The design where the variables in each of these sets are correlated. Each of them must be a group by itself.
    ///
    /// The points stay independent. The caller correlates them, and heeds [`Self::redrawn`].
    #[must_use]
    pub fn tied(self, ties: impl IntoIterator<Item = Vec<usize>>) -> Self {
        Self { ties: ties.into_iter().collect(), ..self }
    }

    /// How the point with this number is made, if it lies in the set of a tie's member.
    pub fn redrawn(&self, number: usize) -> Option<Redrawn> {
        let rest = number.checked_sub(self.samples + self.pairs)?;
        let (tie, own) = self.tie_of(rest.checked_div(self.pairs)?)?;
        let row = rest % self.pairs;
        let is_fresh = self.ties[tie].iter().map(|&it| self.turn(it, row) <= self.turn(own, row));
        Some(Redrawn { pair: [row, self.samples + row], tie, is_fresh: is_fresh.collect() })
    }

    /// The member of a group's tie that comes just before it in the pair with this number, if any does.
    pub fn group_before(&self, group: usize, pair: usize) -> Option<usize> {
        let (tie, own) = self.tie_of(group)?;
        let turns = self.ties[tie].iter().map(|&it| self.turn(it, pair));
        turns
            .filter(|&it| it < self.turn(own, pair))
            .max()
            .map(|(_, variable)| self.groups[variable])
    }

    /// The number of a group's tie, and its variable.
    fn tie_of(&self, group: usize) -> Option<(usize, usize)> {
        self.ties
            .iter()
            .enumerate()
            .find_map(|(tie, all)| Some((tie, *all.iter().find(|&&it| self.groups[it] == group)?)))
    }

    /// What orders the variables of a tie in one pair.
    fn turn(&self, variable: usize, pair: usize) -> (u64, usize) {
        (self.points.coordinate(pair, 2 * self.groups.len() + variable).to_bits(), variable)
    }

    /// From what each group adds to the first and the total index, to its share of those of its tie.
    pub fn apportion(&self, indices: &mut [[f64; 2]]) {
        for tie in &self.ties {
            let members = || tie.iter().map(|&it| self.groups[it]);
            let whole = [0, 1]
                .map(|kind| members().map(|it| indices[it][kind]).sum::<f64>().clamp(0.0, 1.0));
            let effects: f64 = members().map(|it| indices[it][1].max(0.0)).sum();
            for member in members() {
                let share = indices[member][1].max(0.0) / effects.max(f64::MIN_POSITIVE);
                indices[member] = whole.map(|it| share * it);
            }
        }
    }

    /// How many of the first points are paired for the indices.
    pub fn pair_count(&self) -> usize {
        self.pairs
    }

    /// The numbers of the points B, and then those of each Aᵢ. Each pairs up with the first points.
    pub fn paired_sets(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (samples, pairs) = (self.samples, self.pairs);
        let count = if pairs == 0 { 0 } else { self.group_count + 1 };
        (0..count).map(move |set| samples + set * pairs..samples + (set + 1) * pairs)
    }

    /// Whether each set of this design and of another begins with the same points.
    pub fn is_like(&self, other: &Self) -> bool {
        self.points == other.points && self.groups == other.groups && self.ties == other.ties
    }

    /// The number that each of these points has in a design of the same groups and seed, if that
    /// holds them all.
    pub fn numbers_in(&self, larger: &Self) -> Option<Vec<usize>> {
        (self.is_like(larger) && self.samples <= larger.samples && self.pairs <= larger.pairs).then(
            || {
                let paired = larger.paired_sets().flat_map(|set| set.take(self.pairs));
                (0..self.samples).chain(paired).collect()
            },
        )
    }

    /// The number of points at which the function is needed.
    pub fn point_count(&self) -> usize {
        self.samples + (self.group_count + 1) * self.pairs
    }

    /// How many of the first points are a plain sample, such as quantiles need.
    pub fn sample_count(&self) -> usize {
        self.samples
    }

    /// The coordinates of the point with this number, each strictly between 0 and 1.
    pub fn point(&self, number: usize) -> impl ExactSizeIterator<Item = f64> {
        // Set 0 is A, set 1 is B, and set 2 + i is Aᵢ.
        let (set, row) = match number.checked_sub(self.samples) {
            Some(rest) if self.pairs > 0 => (1 + rest / self.pairs, rest % self.pairs),
            _ => (0, number),
        };
        self.groups.iter().enumerate().map(move |(variable, &group)| {
            let offset = if set == 1 || set == 2 + group { self.groups.len() } else { 0 };
            self.points.coordinate(row, offset + variable)
        })
    }

    /// The values of a function at all points.
    pub fn evaluate(&self, mut function: impl FnMut(&[f64]) -> f64) -> Vec<f64> {
        (0..self.point_count()).map(|it| function(&Vec::from_iter(self.point(it)))).collect()
    }

    /// The mean of a function, given its value at the point with each number.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> Estimate {
        average(self.samples, value)
    }

    /// The same with a control variate: a function that is much like this one, and whose mean is
    /// known to be zero. The best multiple of it is taken out of the values, with their scatter.
    pub fn controlled_mean(
        &self,
        value: impl Fn(usize) -> f64,
        control: impl Fn(usize) -> f64,
    ) -> Estimate {
        let (mean, offset) = (self.mean(&value).value, self.mean(&control).value);
        let covariance = self.mean(|i| (value(i) - mean) * (control(i) - offset)).value;
        let variance = self.mean(|i| (control(i) - offset).powi(2)).value;
        let slope = if variance > 0.0 { covariance / variance } else { 0.0 };
        self.mean(|i| value(i) - slope * control(i))
    }

    /// The mean and the standard deviation.
    pub fn moments(&self, values: &[f64]) -> Moments {
        // Measured from one of the values, a constant has no spread at all.
        let origin = values[0];
        let shift = average(self.samples, |i| values[i] - origin);
        let mean = Estimate { value: origin + shift.value, ..shift };
        let variance = average(self.samples, |i| (values[i] - mean.value).powi(2));
        let std = variance.value.sqrt();
        let standard_error = if std == 0.0 { 0.0 } else { 0.5 * variance.standard_error / std };
        Moments { mean, std: Estimate { value: std, standard_error } }
    }

    /// The chance of an event, given whether it happens at the point with each number.
    pub fn chance(&self, happens: impl Fn(usize) -> bool) -> Estimate {
        self.mean(|i| f64::from(u8::from(happens(i))))
    }

    /// The Sobol indices of each group. Those of an only group are exactly 1, and otherwise those
    /// of a constant are NaN.
    pub fn indices(&self, values: &[f64]) -> Vec<Indices> {
        let pairs = self.pairs;
        if pairs == 0 {
            let whole = Estimate::exact(if self.group_count == 1 { 1.0 } else { f64::NAN });
            return vec![Indices { first: whole, total: whole }; self.group_count];
        }
        let set = |number: usize| &values[self.samples + number * pairs..][..pairs];
        let (a, b) = (&values[..pairs], set(0));
        let mean = a[0] + average(pairs, |i| 0.5 * (a[i] + b[i]) - a[0]).value;
        let square = |i: usize| 0.5 * ((a[i] - mean).powi(2) + (b[i] - mean).powi(2));
        let variances = block_means(pairs, square);
        let added = |group: usize| {
            let mixed = set(1 + group);
            let before = Vec::from_iter(
                (0..pairs).map(|i| self.group_before(group, i).map_or(a[i], |it| set(1 + it)[i])),
            );
            let first = block_means(pairs, |i| (b[i] - mean) * (mixed[i] - before[i]));
            let total = block_means(pairs, |i| {
                0.5 * ((mixed[i] - a[i]).powi(2) - (before[i] - a[i]).powi(2))
            });
            [share(&first, &variances), share(&total, &variances)]
        };
        let estimates = Vec::from_iter((0..self.group_count).map(added));
        let mut shares = Vec::from_iter(estimates.iter().map(|both| both.map(|it| it.value)));
        self.apportion(&mut shares);
        let indices = |([first, total], shares): ([Estimate; 2], [f64; 2])| {
            let [alone, in_all] = shares.map(|it| it.clamp(0.0, 1.0));
            Indices {
                first: Estimate { value: alone.min(in_all), ..first },
                total: Estimate { value: in_all, ..total },
            }
        };
        estimates.into_iter().zip(shares).map(indices).collect()
    }
}

/// The mean of `term` over each block of the numbers below `count`, a power of two.
fn block_means(count: usize, term: impl Fn(usize) -> f64) -> Vec<f64> {
    let size = count.div_ceil(BLOCKS);
    let mean = |block: Range<usize>| block.map(&term).sum::<f64>() / size as f64;
    (0..count).step_by(size).map(|start| mean(start..start + size)).collect()
}

fn average(count: usize, term: impl Fn(usize) -> f64) -> Estimate {
    Estimate::from_replicates(&block_means(count, term))
}

/// The ratio of two means, with the error of its linearisation.
fn share(parts: &[f64], wholes: &[f64]) -> Estimate {
    let [part, whole] = [parts, wholes].map(|it| Estimate::from_replicates(it).value);
    let ratio = part / whole;
    let residuals: Vec<_> =
        parts.iter().zip(wholes).map(|(p, w)| (p - ratio * w) / whole).collect();
    Estimate { value: ratio, ..Estimate::from_replicates(&residuals) }
}
