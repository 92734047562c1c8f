//! Domains as points with weights, and coarser rules for the same domain.

use rayon::prelude::*;

use crate::Error;
use crate::error::{require, require_positive};

pub(crate) type Point = [f64; 2];

/// The cosine and sine of the angle between the axes and the cuts that make clusters.
///
/// Cuts along the axes would line the centroids up with the rows of a structured mesh and with the
/// creases of the separable kernel, and their errors would add instead of averaging out.
const TILT: Point = [0.850_650_808_352_04, 0.525_731_112_119_133_6];

/// At least one point, all finite and of positive weight.
#[derive(Clone, Debug)]
pub(crate) struct Quadrature {
    pub(crate) points: Vec<Point>,
    pub(crate) weights: Vec<f64>,
}

impl Quadrature {
    pub(crate) fn new(points: &[Point], weights: &[f64]) -> Result<Self, Error> {
        if points.len() != weights.len() {
            return Err(Error::Shape { points: points.len(), weights: weights.len() });
        }
        let nodes = points.iter().zip(weights).filter(|&(_, &weight)| weight != 0.0);
        let (points, weights) = nodes.unzip();
        let rule = Self { points, weights };
        rule.weights.iter().try_for_each(|&weight| require_positive("a weight", weight))?;
        for &x in rule.points.as_flattened() {
            require(x.is_finite(), "a coordinate", x, "finite")?;
        }
        require_positive("the area of the domain", rule.area())?;
        Ok(rule)
    }

    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    pub(crate) fn area(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The least and the greatest coordinate along an axis.
    pub(crate) fn range(&self, axis: usize) -> [f64; 2] {
        range(self.points.iter().map(|point| point[axis]))
    }

    fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.range(axis)).map(|[low, high]| high - low)
    }

    pub(crate) fn is_rectangle(&self) -> bool {
        let [width, height] = self.extent();
        (self.area() / (width * height) - 1.0).abs() < 1e-8
    }

    /// Refuses lengths whose ratio to the domain would overflow or underflow when squared.
    pub(crate) fn require_comparable(&self, length: [f64; 2]) -> Result<(), Error> {
        let size = self.extent().into_iter().fold(self.area().sqrt(), f64::max);
        length.into_iter().try_for_each(|length| {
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
    pub(crate) fn in_frame(&self, frame: &Frame) -> Self {
        let unit_area = frame.unit[0] * frame.unit[1];
        let weights = self.weights.iter().map(|weight| weight / unit_area).collect();
        Self { points: frame.coordinates(&self.points), weights }
    }

    /// The centroids and areas of `count` compact clusters of about equal area.
    ///
    /// Equal areas, not equal numbers of points, keep a graded mesh from skewing the rule.
    pub(crate) fn coarsened(&self, count: usize) -> Self {
        let mut nodes: Vec<_> = self.points.iter().copied().zip(self.weights.clone()).collect();
        let (points, weights) = clusters(&mut nodes, count.min(self.len())).into_iter().unzip();
        Self { points, weights }
    }
}

/// An origin and a unit of length for each axis.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) origin: Point,
    pub(crate) unit: [f64; 2],
}

impl Frame {
    pub(crate) fn coordinates(&self, points: &[Point]) -> Vec<Point> {
        let map = |point: &Point| [0, 1].map(|k| (point[k] - self.origin[k]) / self.unit[k]);
        points.iter().map(map).collect()
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// Recursive bisection across the longer side, into 1 ≤ `count` ≤ `nodes.len()` clusters.
fn clusters(nodes: &mut [(Point, f64)], count: usize) -> Vec<(Point, f64)> {
    let area: f64 = nodes.iter().map(|&(_, weight)| weight).sum();
    if count == 1 {
        let centroid = [0, 1].map(|k| nodes.iter().map(|(x, weight)| weight / area * x[k]).sum());
        return vec![(centroid, area)];
    }
    let along = |direction: Point, x: Point| direction[0] * x[0] + direction[1] * x[1];
    let extent = |direction| {
        let [low, high] = range(nodes.iter().map(|&(x, _)| along(direction, x)));
        high - low
    };
    let across = [-TILT[1], TILT[0]];
    let direction = if extent(TILT) >= extent(across) { TILT } else { across };
    nodes.sort_unstable_by(|a, b| along(direction, a.0).total_cmp(&along(direction, b.0)));

    let mut left_to_take = area * (count / 2) as f64 / count as f64;
    let taken = nodes.iter().take_while(|&&(_, weight)| {
        left_to_take -= weight;
        left_to_take > -weight / 2.0
    });
    let cut = taken.count().clamp(1, nodes.len() - 1);
    let (low, high) = nodes.split_at_mut(cut);
    let low_count = (count / 2).clamp(count.saturating_sub(high.len()), low.len());
    let (mut all, rest) =
        rayon::join(|| clusters(low, low_count), || clusters(high, count - low_count));
    all.extend(rest);
    all
}
