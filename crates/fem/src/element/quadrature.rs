//! Quadrature rules on segments, triangles and tetrahedra.
//!
//! They are those of Gauss, and the symmetric ones of Witherden and Vincent (Computers & Mathematics
//! with Applications 69, 2015). All weights are positive and all points interior, so a coefficient
//! may jump from one cell to the next.

use fenris_quadrature::{polyquad, univariate};

use super::lagrange::{Barycentric, Lagrange};

/// The highest degree for which there is a rule on every simplex.
const HIGHEST_DEGREE: usize = 10;

/// Points with weights that add up to the size of the reference simplex, 1/d!.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) points: Vec<Barycentric>,
    pub(crate) weights: Vec<f64>,
}

impl Rule {
    /// A rule that is exact for polynomials of this degree, or of degree 10 if that is lower.
    pub(crate) fn new(dimension: usize, degree: usize) -> Self {
        let degree = degree.clamp(1, HIGHEST_DEGREE);
        let listed = "the tables reach degree 10";
        match dimension {
            1 => Self::from_cube(univariate::gauss(degree / 2 + 1)),
            2 if degree == 2 => Self::three_points(),
            2 => Self::from_cube(polyquad::triangle(degree).expect(listed)),
            _ => Self::from_cube(polyquad::tetrahedron(degree).expect(listed)),
        }
    }

    /// The triangle's rule of degree 2, with point i halfway from the centroid to corner i.
    fn three_points() -> Self {
        let (near, far) = (2.0 / 3.0, 1.0 / 6.0);
        let points = vec![[near, far, far, 0.0], [far, near, far, 0.0], [far, far, near, 0.0]];
        Self { points, weights: vec![1.0 / 6.0; 3] }
    }

    /// Two points on a segment that give the average of the consistent and the lumped mass matrix.
    pub(crate) fn half_lumped() -> Self {
        let offset = 6_f64.sqrt().recip();
        let points = [-offset, offset].map(|t| [0.5 - t, 0.5 + t, 0.0, 0.0]).to_vec();
        Self { points, weights: vec![0.5; 2] }
    }

    /// From the simplex in the corner of the cube [−1, 1]ᵈ.
    fn from_cube<const D: usize>((weights, points): (Vec<f64>, Vec<[f64; D]>)) -> Self {
        let barycentric = |point: [f64; D]| {
            let [x, y, z] = [0, 1, 2].map(|i| point.get(i).map_or(0.0, |x| 0.5 * (x + 1.0)));
            [1.0 - x - y - z, x, y, z]
        };
        Self {
            points: points.into_iter().map(barycentric).collect(),
            weights: weights.into_iter().map(|weight| weight / f64::from(1 << D)).collect(),
        }
    }

    /// This rule on each of the 2ᵈ parts into which the middles of its edges cut the simplex.
    pub(crate) fn halved(&self, dimension: usize) -> Self {
        let halves = Lagrange::new(dimension, 2);
        let (nodes, parts): (Vec<_>, _) = (halves.points().collect(), halves.subcells());
        let place = |part: &[usize], at: &Barycentric| {
            [0, 1, 2, 3]
                .map(|i| part.iter().zip(at).map(|(&node, weight)| weight * nodes[node][i]).sum())
        };
        let points = parts.iter().flat_map(|part| self.points.iter().map(|at| place(part, at)));
        let weights = self.weights.iter().map(|weight| weight / parts.len() as f64);
        Self { points: points.collect(), weights: weights.collect::<Vec<_>>().repeat(parts.len()) }
    }

    /// This rule on the facet opposite a corner of the cell of the next dimension.
    pub(crate) fn on_facet(&self, corner: usize) -> Self {
        let lift = |&point: &Barycentric| {
            let mut point = point;
            point[corner..].rotate_right(1);
            point
        };
        Self { points: self.points.iter().map(lift).collect(), weights: self.weights.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_the_monomials_of_their_degree_from_inside() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for (dimension, degree) in (1..=3).flat_map(|d| (1..=10).map(move |degree| (d, degree))) {
            let rule = Rule::new(dimension, degree);
            assert!(rule.points.iter().all(|at| at[..=dimension].iter().all(|&x| x > 0.0)));
            for power in 0..=degree {
                let monomial = |at: &Barycentric| {
                    at[0].powi(power as i32) * at[dimension].powi((degree - power) as i32)
                };
                let sum: f64 =
                    rule.points.iter().zip(&rule.weights).map(|(p, w)| w * monomial(p)).sum();
                let exact =
                    factorial(power) * factorial(degree - power) / factorial(degree + dimension);
                assert!((sum / exact - 1.0).abs() < 1e-12, "degree {degree} in {dimension}D");
            }
        }
    }
}
