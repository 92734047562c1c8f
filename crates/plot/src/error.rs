/// Why a field could not be drawn. Views, triangles and points are counted from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scene has no view, or more than three.
    #[error("a picture holds from one to three views, but {views} were given")]
    ViewCount {
        /// The number given.
        views: usize,
    },
    /// A view names a point or a triangle that it does not have.
    #[error("view {view} names {kind} {index}, but has only {count} of them")]
    Index {
        /// The view.
        view: usize,
        /// `"point"` or `"triangle"`.
        kind: &'static str,
        /// The number named.
        index: usize,
        /// How many there are.
        count: usize,
    },
    /// A corner of a triangle is infinite or NaN.
    #[error("point {point} of view {view} is at {at:?}; its coordinates must be finite")]
    Point {
        /// The view.
        view: usize,
        /// The point.
        point: usize,
        /// Its coordinates.
        at: [f64; 2],
    },
    /// A view has no triangles, or they have no width or no height.
    #[error("view {view} has nothing to show: its triangles must span a width and a height")]
    Empty {
        /// The view.
        view: usize,
    },
    /// The values do not match the points of the views.
    #[error("the views have {points:?} points, but {values:?} values were given")]
    Values {
        /// The number of points in each view.
        points: Vec<usize>,
        /// The length of each list of values.
        values: Vec<usize>,
    },
}
