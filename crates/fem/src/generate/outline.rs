//! Closed curves that bound a domain, a hole or a region.

use super::curve::{Curve, close_pairs};
use crate::error::{Error, positive};
use crate::geometry::{Point, bounding_box, cross, difference, distance};

/// Parts of a polygon that are closer than this share of its size count as touching.
const TOUCHING: f64 = 1e-9;

/// A rectangle, an ellipse or a simple polygon, whose sides may have names.
#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    /// In counter-clockwise order.
    pub(super) sides: Vec<Curve>,
    /// One for each side; empty for a side without a name.
    pub(super) names: Vec<String>,
    /// Whether the caller chose the names.
    pub(super) named: bool,
    /// Whether the vertices were given clockwise.
    reversed: bool,
}

impl Outline {
    /// An axis-aligned rectangle with the sides `bottom`, `right`, `top` and `left`.
    ///
    /// # Errors
    /// If a number is not finite, or the width or height is not positive.
    pub fn rectangle(lower_left: Point, [width, height]: [f64; 2]) -> Result<Self, Error> {
        let [left, bottom] = lower_left;
        let right = left + positive("the rectangle's width", width)?;
        let top = bottom + positive("the rectangle's height", height)?;
        let corners = vec![[left, bottom], [right, bottom], [right, top], [left, top]];
        let names = ["bottom", "right", "top", "left"].map(str::to_owned);
        Ok(Self { names: names.to_vec(), ..Self::polygon(corners)? })
    }

    /// A disk, whose circle is its one side.
    ///
    /// # Errors
    /// If a number is not finite, or the radius is not positive.
    pub fn disk(centre: Point, radius: f64) -> Result<Self, Error> {
        Self::ellipse(centre, [positive("the disk's radius", radius)?; 2])
    }

    /// An ellipse with these radii along x and y.
    ///
    /// # Errors
    /// If a number is not finite, or a radius is not positive.
    pub fn ellipse(centre: Point, radii: [f64; 2]) -> Result<Self, Error> {
        check_finite(&[centre])?;
        radii.iter().try_for_each(|&it| positive("a radius of the ellipse", it).map(drop))?;
        let curve = Curve::Ellipse { centre, radii };
        check_finite(&curve.bounding_box())?;
        Ok(Self { sides: vec![curve], names: vec![String::new()], named: false, reversed: false })
    }

    /// The segments through some points, which enclose nothing.
    pub(super) fn open(points: &[Point]) -> Result<Self, Error> {
        check_finite(points)?;
        let sides = Vec::from_iter(
            points.windows(2).filter(|it| it[0] != it[1]).map(|it| Curve::Segment([it[0], it[1]])),
        );
        Ok(Self { names: vec![String::new(); sides.len()], sides, named: false, reversed: false })
    }

    /// A polygon with its vertices in either direction. The last may repeat the first.
    ///
    /// # Errors
    /// If there are fewer than three vertices, one is not finite, or the outline touches itself.
    pub fn polygon(mut vertices: Vec<Point>) -> Result<Self, Error> {
        check_finite(&vertices)?;
        if vertices.len() > 1 && vertices.first() == vertices.last() {
            vertices.pop();
        }
        if vertices.len() < 3 {
            return Err(Error::TooFewVertices { count: vertices.len() });
        }
        let (origin, count) = (vertices[0], vertices.len());
        let turn = |pair: &[Point]| cross(difference(pair[0], origin), difference(pair[1], origin));
        let reversed = vertices.windows(2).map(turn).sum::<f64>() < 0.0;
        if reversed {
            vertices[1..].reverse();
        }
        let side = |i: usize| Curve::Segment([vertices[i], vertices[(i + 1) % count]]);
        let sides: Vec<Curve> = (0..count).map(side).collect();
        let [low, high] = bounding_box(vertices.iter().copied());
        check_simple(&sides, TOUCHING * distance(low, high))?;
        Ok(Self { sides, names: vec![String::new(); count], named: false, reversed })
    }

    /// Names the sides; side i joins vertices i and i + 1. Sides may share a name, and an empty
    /// name leaves a side unnamed.
    ///
    /// # Errors
    /// If there is not one name for each side.
    pub fn with_side_names(self, mut names: Vec<String>) -> Result<Self, Error> {
        if names.len() != self.sides.len() {
            return Err(Error::SideNames { sides: self.sides.len(), names: names.len() });
        }
        if self.reversed {
            names.reverse();
        }
        Ok(Self { names, named: true, ..self })
    }

    pub(super) fn bounding_box(&self) -> [Point; 2] {
        bounding_box(self.sides.iter().flat_map(|side| side.bounding_box()))
    }

    /// Whether a point that is not on the outline is inside it.
    pub(super) fn contains(&self, point: Point) -> bool {
        let passes_on_the_right = |side: &&Curve| match **side {
            Curve::Ellipse { .. } => side.height(point) < 0.0,
            Curve::Segment([p, q]) => {
                (p[1] <= point[1]) != (q[1] <= point[1])
                    && (cross(difference(q, p), difference(point, p)) > 0.0) == (q[1] > p[1])
            }
        };
        self.sides.iter().filter(passes_on_the_right).count() % 2 == 1
    }
}

/// Squares of coordinates must be finite too.
fn check_finite(points: &[Point]) -> Result<(), Error> {
    match points.as_flattened().iter().find(|&&x| !(16.0 * x * x).is_finite()) {
        Some(&value) => Err(Error::NotFinite { name: "a coordinate of an outline", value }),
        None => Ok(()),
    }
}

/// Sides may meet only their two neighbours, and only at the common vertex.
fn check_simple(sides: &[Curve], tolerance: f64) -> Result<(), Error> {
    if let Some(side) = sides.iter().find(|side| side.length() <= tolerance) {
        return Err(Error::SelfIntersection { at: side.at(0.0).into() });
    }
    for [i, j] in close_pairs(sides, tolerance) {
        let common = match j - i {
            1 => Some(sides[j].at(0.0)),
            gap if gap == sides.len() - 1 => Some(sides[i].at(0.0)),
            _ => None,
        };
        let mut meetings = sides[i].meetings(sides[j], tolerance).into_iter();
        if let Some(at) = meetings.find(|&point| Some(point) != common) {
            return Err(Error::SelfIntersection { at: at.into() });
        }
    }
    Ok(())
}
