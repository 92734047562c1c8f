//! The walls and interfaces of a built-in shape, as far as is needed to follow them when they move.

use crate::Point3;

/// A point lies on a surface to within this share of the surface's size.
const TOUCHING: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Surface {
    Segment([[f64; 2]; 2]),
    Circle {
        centre: [f64; 2],
        radius: f64,
    },
    /// A box's face across an axis, by its least and its greatest corner.
    Face {
        axis: usize,
        corners: [Point3; 2],
    },
}

impl Surface {
    /// The sides of a closed polygon.
    pub(crate) fn around(vertices: &[[f64; 2]]) -> Vec<Self> {
        let next = vertices.iter().cycle().skip(1);
        vertices.iter().zip(next).map(|(&p, &q)| Self::Segment([p, q])).collect()
    }

    pub(crate) fn of_box(origin: Point3, size: Point3) -> Vec<Self> {
        let face = |side: usize| {
            let (axis, mut corners) = (side / 2, [origin, [0, 1, 2].map(|i| origin[i] + size[i])]);
            corners[1 - side % 2][axis] = corners[side % 2][axis];
            Self::Face { axis, corners }
        };
        (0..6).map(face).collect()
    }

    /// The signed distance of a point from the whole line, circle or plane, and its gradient.
    pub fn height(self, [x, y, z]: Point3) -> (f64, Point3) {
        match self {
            Self::Segment([p, q]) => {
                let length = (q[0] - p[0]).hypot(q[1] - p[1]);
                let normal = [(q[1] - p[1]) / length, (p[0] - q[0]) / length, 0.0];
                (normal[0] * (x - p[0]) + normal[1] * (y - p[1]), normal)
            }
            Self::Circle { centre, radius } => {
                let distance = (x - centre[0]).hypot(y - centre[1]);
                (distance - radius, [(x - centre[0]) / distance, (y - centre[1]) / distance, 0.0])
            }
            Self::Face { axis, corners } => {
                ([x, y, z][axis] - corners[0][axis], [0, 1, 2].map(|i| f64::from(i == axis)))
            }
        }
    }

    /// Whether a point lies on it, or if it is `endless` on its whole line or plane.
    pub fn holds(self, at: Point3, endless: bool) -> bool {
        let [low, high] = match self {
            Self::Segment([p, q]) => {
                [f64::min, f64::max].map(|end| [end(p[0], q[0]), end(p[1], q[1]), 0.0])
            }
            Self::Circle { centre: [x, y], radius } => {
                [-radius, radius].map(|r| [x + r, y + r, 0.0])
            }
            Self::Face { corners, .. } => corners,
        };
        let reach = TOUCHING * (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max);
        let is_between = (0..3).all(|i| low[i] - reach <= at[i] && at[i] <= high[i] + reach);
        self.height(at).0.abs() <= reach && (endless || is_between)
    }

    /// How far a point must go along a unit vector to lie on it.
    pub fn distance_along(self, from: Point3, direction: Point3) -> f64 {
        // Newton's method, which a flat surface ends in one step.
        (0..5).fold(0.0, |distance, _| {
            let (height, gradient) =
                self.height([0, 1, 2].map(|i| from[i] + distance * direction[i]));
            distance - height / (0..3).map(|i| gradient[i] * direction[i]).sum::<f64>()
        })
    }
}
