//! The walls and interfaces of a built-in shape, as far as is needed to follow them when they move.

use crate::Point3;
use crate::drawing::Line;

/// A point lies on a surface to within this share of the surface's size.
const TOUCHING: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Surface {
    Segment([[f64; 2]; 2]),
    Ellipse {
        centre: [f64; 2],
        radii: [f64; 2],
    },
    /// A vertex or an edge of a plate, by its least and its greatest corner. The `direction` points out along
    /// the line, and is as long as that.
    Rim {
        corners: [Point3; 2],
        direction: Point3,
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

    /// The first end of a segment.
    fn rim([[x, y], inner]: [[f64; 2]; 2]) -> Self {
        Self::Rim { corners: [[x, y, 0.0]; 2], direction: [x - inner[0], y - inner[1], 0.0] }
    }

    /// The vertices of a closed polygon. Between two sides in one line, nothing else tells where one lies.
    pub(crate) fn between(vertices: &[[f64; 2]]) -> Vec<Self> {
        vertices
            .iter()
            .zip(vertices.iter().cycle().skip(1))
            .map(|(&p, &q)| Self::rim([p, q]))
            .collect()
    }

    /// The parts of a line, and its rims.
    pub(crate) fn of_line(line: &Line) -> (Vec<Self>, Vec<Self>) {
        match *line {
            Line::Polyline(ref points) => {
                let ends =
                    [[points[0], points[1]], [points[points.len() - 1], points[points.len() - 2]]];
                (
                    points.windows(2).map(|it| Self::Segment([it[0], it[1]])).collect(),
                    ends.map(Self::rim).into(),
                )
            }
            Line::Plate([p, q]) => {
                let whole = [f64::min, f64::max].map(|end| [0, 1, 2].map(|i| end(p[i], q[i])));
                let normal = (0..3).find(|&i| p[i] == q[i]).unwrap_or(0);
                let rim = |side: usize| {
                    let (axis, mut corners, mut direction) =
                        ((normal + 1 + side / 2) % 3, whole, [0.0; 3]);
                    direction[axis] = whole[side % 2][axis] - whole[1 - side % 2][axis];
                    corners[1 - side % 2][axis] = whole[side % 2][axis];
                    Self::Rim { corners, direction }
                };
                (vec![Self::Face { axis: normal, corners: whole }], (0..4).map(rim).collect())
            }
        }
    }

    /// Where a point of an ellipse goes when that is stretched to another. Any other surface has no such map.
    pub fn carried(self, to: Self, at: Point3) -> Option<Point3> {
        let (Self::Ellipse { centre, radii }, Self::Ellipse { centre: new, radii: sizes }) =
            (self, to)
        else {
            return None;
        };
        let [x, y] = [0, 1].map(|i| new[i] + (at[i] - centre[i]) * sizes[i] / radii[i]);
        Some([x, y, 0.0])
    }

    /// The signed distance of a point from the whole line, circle or plane, and its gradient. That from an ellipse is a lower bound.
    pub fn height(self, [x, y, z]: Point3) -> (f64, Point3) {
        match self {
            Self::Segment([p, q]) => {
                let length = (q[0] - p[0]).hypot(q[1] - p[1]);
                let normal = [(q[1] - p[1]) / length, (p[0] - q[0]) / length, 0.0];
                (normal[0] * (x - p[0]) + normal[1] * (y - p[1]), normal)
            }
            Self::Ellipse { centre, radii } => {
                let scales = radii.map(|it| radii[0].min(radii[1]) / it);
                let [x, y] = [(x - centre[0]) * scales[0], (y - centre[1]) * scales[1]];
                let distance = x.hypot(y);
                (
                    distance - radii[0].min(radii[1]),
                    [x * scales[0] / distance, y * scales[1] / distance, 0.0],
                )
            }
            Self::Rim { corners: [from, _], direction } => {
                let unit = direction.map(|it| it / length(direction));
                ((0..3).map(|i| unit[i] * ([x, y, z][i] - from[i])).sum(), unit)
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
            Self::Ellipse { centre: [x, y], radii: [p, q] } => {
                [-1.0, 1.0].map(|sign| [x + sign * p, y + sign * q, 0.0])
            }
            Self::Face { corners, .. } | Self::Rim { corners, .. } => corners,
        };
        let least = if let Self::Rim { direction, .. } = self { length(direction) } else { 0.0 };
        let reach = TOUCHING * (0..3).map(|i| high[i] - low[i]).fold(least, f64::max);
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

fn length([x, y, z]: Point3) -> f64 {
    x.hypot(y).hypot(z)
}
