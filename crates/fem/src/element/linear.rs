//! A tuned kernel for the element matrix of a straight triangle, with or without its bubble.
//!
//! With S and M the P1 stiffness and mass matrices and z = κ² = k² b / a, the element matrix is
//! a (S − z M − γ 11ᵀ). Condensing a cubic bubble gives this form, and γ is chosen so that plane
//! waves leave no energy on average over their directions:
//!
//! γ(z) = Σᵢⱼ (S − z M)ᵢⱼ J₀(κ dᵢⱼ) / Σᵢⱼ J₀(κ dᵢⱼ), with dᵢⱼ the distance between two corners.
//!
//! The numerator is of order z², while its terms are of order 1. The rows of S add up to zero and
//! Σₑ Sₑ dₑ² = −2A over the three sides e of a triangle of area A, so the leading orders cancel
//! in closed form. With R₁ = J₀ − 1 and R₂ = J₀ − 1 + z d²/4,
//!
//! γ = (2 Σₑ Sₑ R₂ − z A/6 Σₑ R₁) / (9 + 2 Σₑ R₁).
//!
//! Both remainders are power series in z d², which holds for complex media and coordinates alike.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::medium::Medium;
use crate::vector::Scalar;

/// A symmetric matrix on the corners of a cell.
type Matrix3 = [[Complex64; 3]; 3];

/// What the element matrix needs to know of a triangle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellShape {
    pub(crate) area: Complex64,
    /// The off-diagonal entries of S; entry e joins the two corners other than e.
    couplings: [Complex64; 3],
}

/// The constant a γ(k² b / a) near some medium, as the linear form `per_a · a + per_b · b`.
///
/// It is homogeneous of degree one in (a, b), so the form is exact at that medium itself.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BubbleForm {
    per_a: Complex64,
    per_b: Complex64,
}

impl CellShape {
    /// The coordinates are complex in a PML.
    #[inline]
    pub(crate) fn new<T: Scalar>([p, q, r]: [[T; 2]; 3]) -> Self {
        let side = |from: [T; 2], to: [T; 2]| [to[0] - from[0], to[1] - from[1]];
        let sides = [side(q, r), side(r, p), side(p, q)];
        let area = (sides[0][0] * sides[1][1] - sides[0][1] * sides[1][0]) * 0.5;
        let scale = T::from(0.25) / area;
        let coupling = |i: usize, j: usize| {
            ((sides[i][0] * sides[j][0] + sides[i][1] * sides[j][1]) * scale).into()
        };
        Self { area: area.into(), couplings: [coupling(1, 2), coupling(2, 0), coupling(0, 1)] }
    }

    #[inline]
    fn diagonal(&self, corner: usize) -> Complex64 {
        -(self.couplings[(corner + 1) % 3] + self.couplings[(corner + 2) % 3])
    }

    /// The bubble of a medium given at the three quadrature points.
    pub(crate) fn bubble(&self, k2: f64, medium: &[Medium; 3]) -> BubbleForm {
        if k2 == 0.0 {
            return BubbleForm::default();
        }
        let Medium { a, b } = average(medium);
        let z = k2 * b / a;
        self.gamma(z).map_or_else(BubbleForm::default, |(gamma, slope)| BubbleForm {
            per_a: gamma - z * slope,
            per_b: k2 * slope,
        })
    }

    /// Lumps the mass that a PML has added to a cell of the area `real`, the more so the longer the
    /// cell has become. `kappa2` is |κ|² of the background.
    ///
    /// A triangle's stiffness along the layer is lumped across it. If its mass is not, the two differ
    /// by (kH)²/6 in a cell of complex length H, which outweighs the small wavenumber of a flat wave.
    pub(crate) fn lump(
        &self,
        real: f64,
        [k2, kappa2]: [f64; 2],
        medium: &[Medium; 3],
        matrix: &mut Matrix3,
    ) {
        let (added, k2_b) = (self.area - real, k2 * average(medium).b);
        let square = kappa2 * added.norm_sqr() / real;
        let share = square / (0.25 + square) * added * k2_b / 12.0;
        for (i, row) in matrix.iter_mut().enumerate() {
            (0..3).for_each(|j| row[j] += if i == j { -2.0 * share } else { share });
        }
    }

    /// γ and dγ/dz, or nothing if the cell is too coarse for them to mean anything.
    fn gamma(&self, z: Complex64) -> Option<(Complex64, Complex64)> {
        let [mut top, mut top_slope, mut bottom_slope] = [Complex64::ZERO; 3];
        let mut bottom = Complex64::from(9.0);
        let mass = self.area / 6.0;
        for side in 0..3 {
            // The side opposite corner e has d² = 4 A Sₑₑ, and t = −z d²/4.
            let t_slope = -self.area * self.diagonal(side);
            let t = z * t_slope;
            let (r2, r2_slope) = bessel_remainder(t)?;
            let (r1, r1_slope) = (r2 + t, (r2_slope + 1.0) * t_slope);
            let stiffness = 2.0 * self.couplings[side];
            top += stiffness * r2 - mass * z * r1;
            top_slope += stiffness * r2_slope * t_slope - mass * (r1 + z * r1_slope);
            bottom += 2.0 * r1;
            bottom_slope += 2.0 * r1_slope;
        }
        // For real κ d ≤ π the denominator exceeds 1; it has zeros only at complex arguments.
        let gamma = top / bottom;
        (bottom.norm_sqr() >= 1.0).then(|| (gamma, (top_slope - gamma * bottom_slope) / bottom))
    }

    /// ∫ a ∇φᵢ·∇φⱼ − k² ∫ b φᵢ φⱼ, less the bubble, for a medium at the three quadrature points.
    #[inline]
    pub(crate) fn matrix(&self, k2: f64, medium: &[Medium; 3], bubble: BubbleForm) -> Matrix3 {
        let Medium { a, b } = average(medium);
        let constant = bubble.per_a * a + bubble.per_b * b;
        // The rule gives ∫ b φᵢ² = A (3b̄ + 15 bᵢ)/108 and ∫ b φᵢ φⱼ = A (12b̄ − 3 bₑ)/108.
        let mass = self.area * (k2 / 36.0);
        let [d0, d1, d2] =
            [0, 1, 2].map(|i| a * self.diagonal(i) - mass * (b + 5.0 * medium[i].b) - constant);
        let [e0, e1, e2] =
            [0, 1, 2].map(|e| a * self.couplings[e] - mass * (4.0 * b - medium[e].b) - constant);
        [[d0, e2, e1], [e2, d1, e0], [e1, e0, d2]]
    }
}

#[inline]
fn average([p, q, r]: &[Medium; 3]) -> Medium {
    Medium { a: (p.a + q.a + r.a) / 3.0, b: (p.b + q.b + r.b) / 3.0 }
}

/// Σₙ₌₂ tⁿ/(n!)² = J₀(x) − 1 − t, with t = −x²/4, and its derivative in t. Gives nothing if
/// Re x > π, where a side spans more than half a wave, or |x| > 40, where the wave dies within it.
fn bessel_remainder(t: Complex64) -> Option<(Complex64, Complex64)> {
    let size = t.norm_sqr().sqrt();
    let resolved = 2.0 * (size - t.re) <= PI * PI && size <= 400.0;
    resolved.then(|| {
        let (mut sum, mut slope) = (Complex64::ZERO, Complex64::ZERO);
        // `term` is tⁿ⁻¹/(n!)², and `share` its size relative to the first.
        let (mut term, mut share, mut n) = (0.25 * t, 1.0, 2.0);
        while share > f64::EPSILON {
            sum += term;
            slope += n * term;
            n += 1.0;
            let step = 1.0 / (n * n);
            term *= t * step;
            share *= size * step;
        }
        (sum * t, slope)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::forms;
    use crate::element::lagrange::Lagrange;
    use crate::element::map::Setting;
    use crate::element::quadrature::Rule;
    use crate::element::table::Table;
    use crate::geometry::distance;

    const CORNERS: [[f64; 2]; 3] = [[0.1, 0.0], [1.0, 0.2], [0.4, 0.9]];

    fn shape() -> CellShape {
        CellShape::new(CORNERS.map(|corner| corner.map(Complex64::from)))
    }

    #[test]
    fn the_kernel_equals_the_general_form() {
        let media = [1.0, 2.0, 4.0].map(|t| Medium::new(Complex64::new(t, 0.3), 5.0 - t));
        let table = Table::new(&Lagrange::new(2, 1), Rule::new(2, 2));
        let (nodes, mut general) = (CORNERS.map(|[x, y]| [x, y, 0.0]), [Complex64::ZERO; 9]);
        forms::helmholtz(Setting::Plane, &nodes, &table, 7.0, &media, &mut general);
        let tuned = shape().matrix(7.0, &media, BubbleForm::default());
        assert!(tuned.as_flattened().iter().zip(general).all(|(x, y)| (x - y).norm() < 1e-14));
    }

    #[test]
    fn plane_waves_leave_no_energy_on_average() {
        for kappa in [Complex64::new(0.7, 0.0), Complex64::new(2.5, -0.8)] {
            let medium = [Medium::new(1.0, kappa * kappa); 3];
            let matrix = shape().matrix(1.0, &medium, shape().bubble(1.0, &medium));
            let mut energy = Complex64::ZERO;
            for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
                let argument = kappa * distance(CORNERS[i], CORNERS[j]);
                energy += matrix[i][j] * complex_bessel::besselj(0.0, argument).unwrap();
            }
            assert!(energy.norm() < 1e-13, "{energy} at κ = {kappa}");
        }
    }

    #[test]
    fn slope_of_gamma_matches_a_difference_quotient() {
        let (z, step) = (Complex64::new(3.0, -1.0), 1e-5);
        let gamma = |z| shape().gamma(z).unwrap();
        let quotient = (gamma(z + step).0 - gamma(z - step).0) / (2.0 * step);
        assert!((quotient / gamma(z).1 - 1.0).norm() < 1e-8);
    }

    #[test]
    fn gamma_keeps_its_digits_on_tiny_cells() {
        // An equilateral triangle of side 1 has γ → A z²/144.
        let corners = [[0.0, 0.0], [1.0, 0.0], [0.5, 0.75_f64.sqrt()]];
        let shape = CellShape::new(corners.map(|corner| corner.map(Complex64::from)));
        let z = Complex64::from(1e-14);
        let ratio = shape.gamma(z).unwrap().0 / (shape.area * z * z / 144.0);
        assert!((ratio - 1.0).norm() < 1e-12, "{ratio}");
    }

    #[test]
    fn unresolved_cells_have_no_bubble() {
        for z in [15.0, 1e9, -1e9, f64::NAN, f64::INFINITY] {
            assert!(shape().gamma(z.into()).is_none(), "z = {z}");
        }
    }
}
