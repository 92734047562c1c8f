//! Gmsh's reference cells, and the order in which it lists their nodes.
//!
//! The cells here lie in the unit cube with their first corner at the origin, so that the nodes of
//! order p are the points with whole coordinates in the cell that is p times as large.

/// A point with whole coordinates.
pub(super) type Lattice = [i32; 3];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Point,
    Line,
    Triangle,
    Quadrangle,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

impl Shape {
    pub(super) fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrangle => 2,
            Self::Tetrahedron | Self::Hexahedron | Self::Prism | Self::Pyramid => 3,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Line => "line",
            Self::Triangle => "triangle",
            Self::Quadrangle => "quadrangle",
            Self::Tetrahedron => "tetrahedron",
            Self::Hexahedron => "hexahedron",
            Self::Prism => "prism",
            Self::Pyramid => "pyramid",
        }
    }

    pub(super) fn corners(self) -> &'static [Lattice] {
        const SIMPLEX: &[Lattice] = &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]];
        const CUBE: &[Lattice] = &[
            [0, 0, 0],
            [1, 0, 0],
            [1, 1, 0],
            [0, 1, 0],
            [0, 0, 1],
            [1, 0, 1],
            [1, 1, 1],
            [0, 1, 1],
        ];
        match self {
            Self::Point | Self::Line | Self::Triangle | Self::Tetrahedron => {
                &SIMPLEX[..=self.dimension()]
            }
            Self::Quadrangle => &CUBE[..4],
            Self::Hexahedron => CUBE,
            Self::Prism => &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]],
            Self::Pyramid => &CUBE[..5],
        }
    }

    /// The corners of each edge, in the direction in which its nodes are listed.
    pub(super) fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Self::Point => &[],
            Self::Line => &[[0, 1]],
            Self::Triangle => &[[0, 1], [1, 2], [2, 0]],
            Self::Quadrangle => &[[0, 1], [1, 2], [2, 3], [3, 0]],
            Self::Tetrahedron => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            Self::Hexahedron => &[
                [0, 1],
                [0, 3],
                [0, 4],
                [1, 2],
                [1, 5],
                [2, 3],
                [2, 6],
                [3, 7],
                [4, 5],
                [4, 7],
                [5, 6],
                [6, 7],
            ],
            Self::Prism => {
                &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]]
            }
            Self::Pyramid => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
        }
    }

    /// The corners of each face of a solid, counter-clockwise as seen from outside.
    pub(super) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line | Self::Triangle | Self::Quadrangle => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
            Self::Hexahedron => &[
                &[0, 3, 2, 1],
                &[0, 1, 5, 4],
                &[0, 4, 7, 3],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[4, 5, 6, 7],
            ],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
            Self::Pyramid => &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
        }
    }

    /// The nodes of the complete cell of an order: corners, edges, faces and then the interior.
    pub(super) fn lattice(self, order: i32) -> Vec<Lattice> {
        if order <= 0 {
            return if order == 0 { vec![[0; 3]] } else { Vec::new() };
        }
        let corners = self.corners();
        // From one corner, u steps towards a second and v towards a third.
        let walk = |[from, first, last]: [usize; 3], [u, v, _]: Lattice| {
            let [o, p, q] = [from, first, last].map(|corner| corners[corner]);
            [0, 1, 2].map(|i| order * o[i] + u * (p[i] - o[i]) + v * (q[i] - o[i]))
        };
        let mut nodes: Vec<_> = corners.iter().map(|corner| corner.map(|x| order * x)).collect();
        for &[from, to] in self.edges() {
            nodes.extend((1..order).map(|steps| walk([from, to, to], [steps, 0, 0])));
        }
        for face in self.faces() {
            let shape = if face.len() == 3 { Self::Triangle } else { Self::Quadrangle };
            let frame = [face[0], face[1], face[face.len() - 1]];
            nodes.extend(shape.interior(order).into_iter().map(|steps| walk(frame, steps)));
        }
        nodes.extend(self.interior(order));
        nodes
    }

    /// The nodes inside a cell, which form a smaller cell of the same shape.
    fn interior(self, order: i32) -> Vec<Lattice> {
        let inner = match self {
            Self::Point | Self::Line => Vec::new(),
            Self::Quadrangle | Self::Hexahedron => self.lattice(order - 2),
            Self::Triangle | Self::Pyramid => self.lattice(order - 3),
            Self::Tetrahedron => self.lattice(order - 4),
            Self::Prism => {
                let heights = Self::Line.lattice(order - 2);
                let column = |[x, y, _]: Lattice| heights.iter().map(move |&[z, ..]| [x, y, z]);
                Self::Triangle.lattice(order - 3).into_iter().flat_map(column).collect()
            }
        };
        let lift = i32::from(self.dimension() == 3);
        inner.into_iter().map(|[x, y, z]| [x + 1, y + 1, z + lift]).collect()
    }
}
