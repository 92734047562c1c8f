//! Points, segments and triangles in the plane.

/// The coordinates `[x, y]` of a point.
pub type Point = [f64; 2];

/// The height of an equilateral triangle of side 1.
pub(crate) const ROW_HEIGHT: f64 = 0.866_025_403_784_438_6;

pub(crate) fn difference(p: Point, q: Point) -> Point {
    [p[0] - q[0], p[1] - q[1]]
}

/// p + t v.
pub(crate) fn along(p: Point, t: f64, v: Point) -> Point {
    [p[0] + t * v[0], p[1] + t * v[1]]
}

pub(crate) fn dot(u: Point, v: Point) -> f64 {
    u[0] * v[0] + u[1] * v[1]
}

pub(crate) fn cross(u: Point, v: Point) -> f64 {
    u[0] * v[1] - u[1] * v[0]
}

pub(crate) fn distance(p: Point, q: Point) -> f64 {
    let step = difference(p, q);
    dot(step, step).sqrt()
}

pub(crate) fn unit(vector: Point) -> Point {
    let length = dot(vector, vector).sqrt();
    vector.map(|x| x / length)
}

/// The distance from a point to the nearest point of a segment.
pub(crate) fn segment_distance([p, q]: [Point; 2], point: Point) -> f64 {
    let step = difference(q, p);
    let t = (dot(difference(point, p), step) / dot(step, step)).clamp(0.0, 1.0);
    distance(along(p, t, step), point)
}

/// Positive if the corners run counter-clockwise.
pub(crate) fn signed_area([p, q, r]: [Point; 3]) -> f64 {
    0.5 * cross(difference(q, p), difference(r, p))
}

pub(crate) fn longest_side([p, q, r]: [Point; 3]) -> f64 {
    distance(p, q).max(distance(q, r)).max(distance(r, p))
}

/// The lower left and upper right corners of the smallest box around the points.
pub(crate) fn bounding_box(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points.into_iter().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], p| {
        [[low[0].min(p[0]), low[1].min(p[1])], [high[0].max(p[0]), high[1].max(p[1])]]
    })
}
