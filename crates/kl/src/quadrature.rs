//! Domains as points with weights, and coarser rules for the same domain.

use rayon::prelude::*;

use crate::Error;
use crate::error::{require, require_positive};
use crate::span::{Point, Span, dot};

/// At least one point, all finite and of positive weight.
#[derive(Clone, Debug)]
pub(crate) struct Quadrature {
    pub(crate) points: Vec<Point>,
    pub(crate) weights: Vec<f64>,
    /// 1, 2 or 3, where the weights are lengths, areas or volumes.
    pub(crate) dimension: usize,
    /// It has more directions than `dimension` if the domain is curved.
    pub(crate) span: Span,
}

impl Quadrature {
    /// Without a `dimension`, the domain fills the line, plane or space in which its points lie.
    pub(crate) fn new(
        points: &[Point],
        weights: &[f64],
        dimension: Option<usize>,
    ) -> Result<Self, Error> {
        if points.len() != weights.len() {
            return Err(Error::Shape { points: points.len(), weights: weights.len() });
        }
        let nodes = points.iter().zip(weights).filter(|&(_, &weight)| weight != 0.0);
        let (points, weights): (Vec<Point>, Vec<f64>) = nodes.unzip();
        weights.iter().try_for_each(|&weight| require_positive("a weight", weight))?;
        for &x in points.as_flattened() {
            require(x.is_finite(), "a coordinate", x, "finite")?;
        }
        require_positive("the sum of the weights", weights.iter().sum())?;
        let least = dimension.unwrap_or(1);
        require((1..=3).contains(&least), "dimension", least as f64, "1, 2 or 3")?;
        let span = Span::of(&points, least);
        let dimension = dimension.unwrap_or(span.len());
        Ok(Self { points, weights, dimension, span })
    }

    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    /// The length, area or volume of the domain.
    pub(crate) fn measure(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The side of an interval, a square or a cube of this measure.
    pub(crate) fn side(&self, measure: f64) -> f64 {
        match self.dimension {
            1 => measure,
            2 => measure.sqrt(),
            _ => measure.cbrt(),
        }
    }

    pub(crate) fn is_flat(&self) -> bool {
        self.dimension == self.span.len()
    }

    /// The least and the greatest coordinate along an axis.
    pub(crate) fn range(&self, axis: usize) -> [f64; 2] {
        range(self.points.iter().map(|point| point[axis]))
    }

    /// The widths of the domain along the axes in which it extends.
    fn extents(&self) -> impl Iterator<Item = f64> {
        self.span.axes().into_iter().map(|axis| self.range(axis)).map(|[low, high]| high - low)
    }

    /// Whether the domain is an interval, a rectangle or a box along the axes.
    pub(crate) fn is_box(&self) -> bool {
        let filled = self.measure() / self.extents().product::<f64>();
        self.is_flat() && self.span.is_aligned() && (filled - 1.0).abs() < 1e-8
    }

    /// Refuses lengths whose ratio to the domain would overflow or underflow when squared.
    pub(crate) fn require_comparable(&self, length: [f64; 3]) -> Result<(), Error> {
        let size = self.extents().fold(self.side(self.measure()), f64::max);
        self.span.axes().into_iter().map(|axis| length[axis]).try_for_each(|length| {
            let expected = "from 1e-9 to 1e30 times the size of the domain";
            require((1e-9..=1e30).contains(&(length / size)), "length", length, expected)
        })
    }

    pub(crate) fn integrate(&self, f: impl Fn(Point) -> f64 + Sync) -> f64 {
        const CHUNK: usize = 4096;
        let chunks = self.points.par_chunks(CHUNK).zip(self.weights.par_chunks(CHUNK));
        let sums: Vec<f64> = chunks
            .map(|(points, weights)| points.iter().zip(weights).map(|(&x, w)| w * f(x)).sum())
            .collect();
        sums.iter().sum()
    }

    /// The same rule in the coordinates of a frame.
    ///
    /// All weights are divided by one number. On a curved domain with unequal units, that is right
    /// only on average over the directions.
    pub(crate) fn in_frame(&self, frame: &Frame) -> Self {
        let (span, unit) = self.span.scaled(frame.unit);
        let unit = unit.powf(self.dimension as f64 / span.len() as f64);
        let weights = self.weights.iter().map(|weight| weight / unit).collect();
        Self { points: frame.coordinates(&self.points), weights, dimension: self.dimension, span }
    }

    /// The centroids and weights of `count` compact clusters of about equal weight.
    ///
    /// Equal weights, not equal numbers of points, keep a graded mesh from skewing the rule.
    pub(crate) fn coarsened(&self, count: usize) -> Self {
        let mut nodes: Vec<_> = self.points.iter().copied().zip(self.weights.clone()).collect();
        let clusters = clusters(&mut nodes, count.min(self.len()), &self.span.tilted());
        let (points, weights) = clusters.into_iter().unzip();
        Self { points, weights, dimension: self.dimension, span: self.span.clone() }
    }
}

/// An origin and a unit of length for each axis.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) origin: Point,
    pub(crate) unit: [f64; 3],
}

impl Frame {
    pub(crate) fn coordinates(&self, points: &[Point]) -> Vec<Point> {
        let map = |point: &Point| [0, 1, 2].map(|k| (point[k] - self.origin[k]) / self.unit[k]);
        points.iter().map(map).collect()
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// Recursive bisection into 1 ≤ `count` ≤ `nodes.len()` clusters, each time across that one of
/// the `directions` in which the nodes extend farthest.
fn clusters(nodes: &mut [(Point, f64)], count: usize, directions: &[Point]) -> Vec<(Point, f64)> {
    let total: f64 = nodes.iter().map(|&(_, weight)| weight).sum();
    if count == 1 {
        let mean = |k: usize| nodes.iter().map(|(x, weight)| weight / total * x[k]).sum();
        return vec![([0, 1, 2].map(mean), total)];
    }
    let extents = directions.iter().map(|&direction| {
        let [low, high] = range(nodes.iter().map(|&(x, _)| dot(direction, x)));
        (high - low, direction)
    });
    let (_, direction) = extents.fold((-1.0, directions[0]), |a, b| if b.0 > a.0 { b } else { a });
    nodes.sort_by_cached_key(|&(x, _)| rank(dot(direction, x)));

    let mut left_to_take = total * (count / 2) as f64 / count as f64;
    let taken = nodes.iter().take_while(|&&(_, weight)| {
        left_to_take -= weight;
        left_to_take > -weight / 2.0
    });
    let cut = taken.count().clamp(1, nodes.len() - 1);
    let (low, high) = nodes.split_at_mut(cut);
    let low_count = (count / 2).clamp(count.saturating_sub(high.len()), low.len());
    let (mut all, rest) = rayon::join(
        || clusters(low, low_count, directions),
        || clusters(high, count - low_count, directions),
    );
    all.extend(rest);
    all
}

/// An integer that is ordered as the number is.
fn rank(x: f64) -> u64 {
    if x.is_sign_negative() { !x.to_bits() } else { x.to_bits() | 1 << 63 }
}
