//! The sides of cells: edges of triangles, and faces of tetrahedra.

/// A side of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Facet {
    pub(crate) cell: usize,
    /// The cell's corner that is not on it.
    pub(crate) corner: usize,
}

impl Facet {
    /// The cell whose side it is.
    pub fn cell(self) -> usize {
        self.cell
    }

    /// The cell's corners on it: with the cell on the left in the plane, and counter-clockwise as
    /// seen from outside in space.
    pub(crate) fn corners(self, dimension: usize) -> &'static [usize] {
        const OF_TRIANGLE: [[usize; 2]; 3] = [[1, 2], [2, 0], [0, 1]];
        const OF_TETRAHEDRON: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];
        if dimension == 2 { &OF_TRIANGLE[self.corner] } else { &OF_TETRAHEDRON[self.corner] }
    }
}
