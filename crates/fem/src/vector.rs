//! Points and vectors in space, with real or complex components.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use num_complex::Complex64;

/// The coordinates `[x, y, z]` of a point. On a planar mesh z is 0.
pub type Point3 = [f64; 3];

/// A coordinate: real, or complex inside a perfectly matched layer.
pub(crate) trait Scalar:
    Copy
    + From<f64>
    + Into<Complex64>
    + Add<Output = Self>
    + AddAssign
    + Sub<Output = Self>
    + Div<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Mul<Complex64, Output = Complex64>
{
}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

#[inline]
pub(crate) fn difference<T: Scalar>(p: [T; 3], q: [T; 3]) -> [T; 3] {
    [p[0] - q[0], p[1] - q[1], p[2] - q[2]]
}

/// p + t v.
#[inline]
pub(crate) fn along<T: Scalar>(p: [T; 3], t: f64, v: [T; 3]) -> [T; 3] {
    [p[0] + v[0] * t, p[1] + v[1] * t, p[2] + v[2] * t]
}

/// u · v, without conjugation.
#[inline]
pub(crate) fn dot<T: Scalar>(u: [T; 3], v: [T; 3]) -> T {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

#[inline]
pub(crate) fn cross<T: Scalar>(u: [T; 3], v: [T; 3]) -> [T; 3] {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

#[inline]
pub(crate) fn norm(v: Point3) -> f64 {
    dot(v, v).sqrt()
}

#[inline]
pub(crate) fn distance(p: Point3, q: Point3) -> f64 {
    norm(difference(p, q))
}

pub(crate) fn unit(v: Point3) -> Point3 {
    let length = norm(v);
    v.map(|x| x / length)
}

/// The part of `v` at right angles to `axis`, which is a unit vector or zero.
pub(crate) fn across<T: Scalar>(v: [T; 3], axis: Point3) -> [T; 3] {
    let part = dot(v, axis.map(T::from));
    [0, 1, 2].map(|i| v[i] - part * axis[i])
}

/// The centre of gravity of at least one point.
pub(crate) fn average(points: impl IntoIterator<Item = Point3>) -> Point3 {
    let (sum, count) = points
        .into_iter()
        .fold(([0.0; 3], 0.0), |(sum, count), p| (along(sum, 1.0, p), count + 1.0));
    sum.map(|x| x / count)
}

/// The least and the greatest corner of the smallest box around the points.
pub(crate) fn bounding_box(points: impl IntoIterator<Item = Point3>) -> [Point3; 2] {
    points.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], p| {
        [[0, 1, 2].map(|i| low[i].min(p[i])), [0, 1, 2].map(|i| high[i].max(p[i]))]
    })
}
