//! Constrained Delaunay triangulations.

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use crate::error::Error;
use crate::geometry::Point;

pub(super) type Delaunay = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// The constrained Delaunay triangulation, with the vertices in the order of `points`.
pub(super) fn triangulate(points: &[Point], edges: Vec<[usize; 2]>) -> Result<Delaunay, Error> {
    let position = |point: Point| spade::mitigate_underflow(point.into());
    let vertices = points.iter().map(|&point| position(point)).collect();
    let mut crossing = None;
    let delaunay = Delaunay::try_bulk_load_cdt(vertices, edges, |[node, _]| crossing = Some(node))
        .map_err(|_| Error::Unmeshable { at: points[0].into() })?;
    // A repeated point is dropped, which shifts all later ones.
    let mut kept = delaunay.vertices().map(|vertex| vertex.position());
    match points.iter().position(|&point| kept.next() != Some(position(point))).or(crossing) {
        Some(node) => Err(Error::Unmeshable { at: points[node].into() }),
        None => Ok(delaunay),
    }
}
