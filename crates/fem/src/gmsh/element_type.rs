//! Gmsh's numbering of element types.

use super::Cause;

/// The shapes that a planar mesh may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Point,
    Line,
    Triangle,
    Quadrangle,
}

/// A shape with its number of nodes. The corners come first.
#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub(super) shape: Shape,
    pub(super) nodes: usize,
}

/// The codes of orders 1 to 10. An incomplete cell has nodes on its edges only.
const LINES: [i64; 10] = [1, 8, 26, 27, 28, 62, 63, 64, 65, 66];
const TRIANGLES: [i64; 10] = [2, 9, 21, 23, 25, 42, 43, 44, 45, 46];
const INCOMPLETE_TRIANGLES: [i64; 10] = [2, 9, 20, 22, 24, 52, 53, 54, 55, 56];
const QUADRANGLES: [i64; 10] = [3, 10, 36, 37, 38, 47, 48, 49, 50, 51];
const INCOMPLETE_QUADRANGLES: [i64; 10] = [3, 16, 39, 40, 41, 57, 58, 59, 60, 61];
const POINT: i64 = 15;

impl ElementType {
    pub(super) fn from_code(code: i64) -> Result<Self, Cause> {
        let order = |codes: [i64; 10]| codes.iter().position(|&c| c == code).map(|i| i + 1);
        let (shape, nodes) = if let Some(p) = order(TRIANGLES) {
            (Shape::Triangle, (p + 1) * (p + 2) / 2)
        } else if let Some(p) = order(LINES) {
            (Shape::Line, p + 1)
        } else if let Some(p) = order(QUADRANGLES) {
            (Shape::Quadrangle, (p + 1) * (p + 1))
        } else if let Some(p) = order(INCOMPLETE_TRIANGLES) {
            (Shape::Triangle, 3 * p)
        } else if let Some(p) = order(INCOMPLETE_QUADRANGLES) {
            (Shape::Quadrangle, 4 * p)
        } else if code == POINT {
            (Shape::Point, 1)
        } else {
            return Err(refusal(code));
        };
        Ok(Self { shape, nodes })
    }
}

fn refusal(code: i64) -> Cause {
    let shapes = match code {
        4 | 11 | 29..=33 | 71..=75 | 79..=83 | 137 => "tetrahedra",
        5 | 12 | 17 | 92..=105 => "hexahedra",
        6 | 13 | 18 | 90 | 91 | 106..=117 => "prisms",
        7 | 14 | 19 | 118..=131 => "pyramids",
        _ => return Cause::ElementType { code },
    };
    Cause::Volume { shapes }
}
