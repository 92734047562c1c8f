//! Lagrange elements of any order on the triangle and the tetrahedron.
//!
//! A node of order p has the barycentric coordinates α/p, for whole numbers α that add up to p. Its
//! shape function is
//!
//! φ_α(λ) = Πᵢ Π_{j < αᵢ} (p λᵢ − j)/(j + 1).
//!
//! The reference coordinates are λ₁, λ₂ and λ₃. Nodes stand in the order of VTK's Lagrange cells:
//! corners, edges, faces, and then the interior as an element of lower order.

/// The weight of each corner of a cell in a point. On a triangle the last is 0.
pub type Barycentric = [f64; 4];

/// The corners of each edge and face, in VTK's order.
pub(crate) const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];

/// A shape function at a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape<T = f64> {
    pub(crate) value: f64,
    pub(crate) gradient: [T; 3],
}

#[derive(Clone, Debug)]
pub(crate) struct Lagrange {
    pub(crate) dimension: usize,
    pub(crate) order: usize,
    /// α for each node.
    pub(crate) nodes: Vec<[usize; 4]>,
}

impl Lagrange {
    pub(crate) fn new(dimension: usize, order: usize) -> Self {
        let nodes = lattice(&[0, 1, 2, 3][..=dimension], order, [0; 4]);
        Self { dimension, order, nodes }
    }

    pub(crate) fn points(&self) -> impl ExactSizeIterator<Item = Barycentric> {
        self.nodes.iter().map(|alpha| alpha.map(|count| count as f64 / self.order as f64))
    }

    /// Each shape function at a point, with its gradient in the reference coordinates.
    pub(crate) fn shapes(&self, at: Barycentric) -> impl ExactSizeIterator<Item = Shape> {
        let p = self.order as f64;
        let factor = move |count: usize, lambda: f64| {
            (0..count).map(|j| j as f64).fold((1.0, 0.0), |(value, slope), j| {
                let next = (p * lambda - j) / (j + 1.0);
                (value * next, slope * next + value * p / (j + 1.0))
            })
        };
        self.nodes.iter().map(move |alpha| {
            let factors = [0, 1, 2, 3].map(|i| factor(alpha[i], at[i]));
            let partial = |k: usize| -> f64 {
                (0..4).map(|i| if i == k { factors[i].1 } else { factors[i].0 }).product()
            };
            let slope = |k| if k <= self.dimension { partial(k) - partial(0) } else { 0.0 };
            Shape { value: factors.iter().map(|f| f.0).product(), gradient: [1, 2, 3].map(slope) }
        })
    }

    /// The nodes on the facet opposite a corner.
    pub(crate) fn facet_nodes(&self, corner: usize) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&node| self.nodes[node][corner] == 0)
    }

    /// The pᵈ simplices of equal size into which the nodes divide the cell, in either orientation.
    ///
    /// In the partial sums xᵢ = αᵢ + … + α₃ the cell is p ≥ x₁ ≥ x₂ ≥ x₃ ≥ 0, and its parts are the
    /// paths that cross a unit cube by one step along each axis.
    pub(crate) fn subcells(&self) -> Vec<Vec<usize>> {
        let step = |node: usize, axis: usize| {
            let mut alpha = self.nodes[node];
            alpha[axis] = alpha[axis].checked_sub(1)?;
            alpha[axis + 1] += 1;
            self.nodes.iter().position(|&other| other == alpha)
        };
        let mut paths: Vec<_> = (0..self.nodes.len()).map(|node| (vec![node], 0_u8)).collect();
        for length in 0..self.dimension {
            let longer = paths.iter().flat_map(|(path, taken)| {
                (0..self.dimension).filter(move |axis| taken >> axis & 1 == 0).filter_map(
                    move |axis| {
                        Some((
                            [&path[..], &[step(path[length], axis)?]].concat(),
                            taken | 1 << axis,
                        ))
                    },
                )
            });
            paths = longer.collect();
        }
        paths.into_iter().map(|(path, _)| path).collect()
    }
}

/// The nodes of a simplex of this order on some `corners`, each added to `base`.
fn lattice(corners: &[usize], order: usize, base: [usize; 4]) -> Vec<[usize; 4]> {
    if order == 0 {
        return vec![base];
    }
    let between = |[from, to]: [usize; 2], steps: usize| {
        let mut alpha = base;
        alpha[corners[from]] += order - steps;
        alpha[corners[to]] += steps;
        alpha
    };
    let inside = |corners: &[usize]| {
        let mut base = base;
        corners.iter().for_each(|&corner| base[corner] += 1);
        order.checked_sub(corners.len()).map_or(Vec::new(), |order| lattice(corners, order, base))
    };
    let mut nodes: Vec<_> = (0..corners.len()).map(|corner| between([corner; 2], 0)).collect();
    for edge in EDGES.into_iter().filter(|edge| edge[1] < corners.len()) {
        nodes.extend((1..order).map(|steps| between(edge, steps)));
    }
    if corners.len() == 4 {
        nodes.extend(FACES.iter().flat_map(|face| inside(face)));
    }
    nodes.extend(inside(corners));
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn elements() -> impl Iterator<Item = Lagrange> {
        (2..=3).flat_map(|dimension| (1..=5).map(move |order| Lagrange::new(dimension, order)))
    }

    #[test]
    fn each_shape_function_is_one_at_its_own_node_only() {
        for element in elements() {
            for (node, at) in element.points().enumerate() {
                for (other, shape) in element.shapes(at).enumerate() {
                    assert!((shape.value - f64::from(node == other)).abs() < 1e-13);
                }
            }
        }
    }

    #[test]
    fn the_gradient_of_a_polynomial_of_the_order_is_exact() {
        for element in elements() {
            let z = if element.dimension == 3 { 0.15 } else { 0.0 };
            let (at, p) = ([0.5 - z, 0.2, 0.3, z], element.order as i32);
            let linear = |[_, x, y, z]: Barycentric| 0.5 + x + 2.0 * y + 3.0 * z;
            for axis in 0..element.dimension {
                let terms = element.points().zip(element.shapes(at));
                let slope: f64 =
                    terms.map(|(node, s)| linear(node).powi(p) * s.gradient[axis]).sum();
                let exact = f64::from(p) * linear(at).powi(p - 1) * (axis + 1) as f64;
                assert!((slope - exact).abs() < 1e-10, "{slope} against {exact}");
            }
        }
    }

    #[test]
    fn an_element_has_its_order_to_the_dimension_subcells() {
        for element in elements() {
            assert_eq!(element.subcells().len(), element.order.pow(element.dimension as u32));
        }
    }
}
