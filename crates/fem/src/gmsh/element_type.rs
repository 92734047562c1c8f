//! Gmsh's numbering of element types.

use super::error::Cause;
use super::shape::Shape;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ElementType {
    pub(super) shape: Shape,
    pub(super) order: u8,
    /// Whether all its nodes lie on its edges, as those of an incomplete or serendipity cell do.
    pub(super) edges_only: bool,
}

/// For each shape the codes from order 1 up: first with nodes on the edges only, then complete.
const CODES: [(Shape, &[u8], &[u8]); 8] = [
    (
        Shape::Triangle,
        &[2, 9, 20, 22, 24, 52, 53, 54, 55, 56],
        &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46],
    ),
    (
        Shape::Tetrahedron,
        &[4, 11, 137, 32, 33, 79, 80, 81, 82, 83],
        &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75],
    ),
    (
        Shape::Quadrangle,
        &[3, 16, 39, 40, 41, 57, 58, 59, 60, 61],
        &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51],
    ),
    (
        Shape::Hexahedron,
        &[5, 17, 99, 100, 101, 102, 103, 104, 105],
        &[5, 12, 92, 93, 94, 95, 96, 97, 98],
    ),
    (
        Shape::Prism,
        &[6, 18, 111, 112, 113, 114, 115, 116, 117],
        &[6, 13, 90, 91, 106, 107, 108, 109, 110],
    ),
    (
        Shape::Pyramid,
        &[7, 19, 125, 126, 127, 128, 129, 130, 131],
        &[7, 14, 118, 119, 120, 121, 122, 123, 124],
    ),
    (Shape::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], &[]),
    (Shape::Point, &[15], &[]),
];

impl ElementType {
    pub(super) fn from_code(code: i64) -> Result<Self, Cause> {
        let found = CODES.iter().find_map(|&(shape, on_edges, complete)| {
            let among = |codes: &[u8], edges_only| {
                let (order, _) = (1..).zip(codes).find(|&(_, &other)| i64::from(other) == code)?;
                Some(Self { shape, order, edges_only })
            };
            among(on_edges, true).or_else(|| among(complete, false))
        });
        found.ok_or(Cause::ElementType { code })
    }

    pub(super) fn node_count(self) -> usize {
        let (shape, n) = (self.shape, usize::from(self.order) + 1);
        match (shape, self.edges_only) {
            (_, true) | (Shape::Point | Shape::Line, _) => {
                shape.corners().len() + shape.edges().len() * (n - 2)
            }
            (Shape::Triangle, _) => n * (n + 1) / 2,
            (Shape::Quadrangle, _) => n * n,
            (Shape::Tetrahedron, _) => n * (n + 1) * (n + 2) / 6,
            (Shape::Hexahedron, _) => n * n * n,
            (Shape::Prism, _) => n * n * (n + 1) / 2,
            (Shape::Pyramid, _) => n * (n + 1) * (2 * n + 1) / 6,
        }
    }
}
