//! The azimuthal orders of a field on a body of revolution: u = Σ uₘ cos mφ + Σ vₘ sin mφ.
//!
//! The azimuth φ is 0 in the mesh's own half of the plane z = 0, and grows towards positive z. Each
//! order is a problem of its own on the mesh, with m² ∫ a u v / r² added to the stiffness. That term also
//! holds the field to 0 on the axis, since the quadrature points lie beside it. So all orders have the same unknowns.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;

use crate::element::map::Setting;
use crate::{Mesh, Point3};

/// Up to this argument the power series of a Bessel function keeps twelve digits, and is several times as quick.
const SERIES: f64 = 9.0;

/// One term of that sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Harmonic {
    /// m.
    pub order: usize,
    /// Whether it is the sine.
    pub is_odd: bool,
}

impl Harmonic {
    /// cos mφ or sin mφ.
    pub fn at(self, azimuth: f64) -> f64 {
        (self.order as f64 * (azimuth - self.crest())).cos()
    }

    /// The same at a point in space. On the axis only the order 0 is left.
    pub fn at_point(self, mesh: &Mesh, point: Point3) -> f64 {
        self.factor(mesh.setting, point)
    }

    pub(crate) fn factor(self, setting: Setting, point: Point3) -> f64 {
        match setting.polar(point) {
            (0.0, _) => f64::from(self.order == 0),
            (_, azimuth) => self.at(azimuth),
        }
    }

    /// The least azimuth at which it is 1.
    pub(crate) fn crest(self) -> f64 {
        if self.is_odd { FRAC_PI_2 / self.order as f64 } else { 0.0 }
    }

    /// One over the mean of its square around the axis.
    pub(crate) fn neumann_factor(self) -> f64 {
        if self.order == 0 { 1.0 } else { 2.0 }
    }

    /// iᵐ Jₘ(x), which is the mean of e^{ix cos φ} cos mφ.
    pub(crate) fn bessel(self, x: Complex64) -> Complex64 {
        Complex64::I.powi(self.order as i32) * bessel(self.order, x)
    }

    /// The derivative of that.
    pub(crate) fn bessel_slope(self, x: Complex64) -> Complex64 {
        let below = self.order.checked_sub(1).map_or_else(|| -bessel(1, x), |it| bessel(it, x));
        0.5 * Complex64::I.powi(self.order as i32) * (below - bessel(self.order + 1, x))
    }
}

fn bessel(order: usize, x: Complex64) -> Complex64 {
    if x.im == 0.0 && x.re.abs() <= SERIES {
        return series(order, x.re).into();
    }
    if x.im == 0.0 {
        return libm::jn(order as i32, x.re).into();
    }
    complex_bessel::besselj(order as f64, x).unwrap_or(f64::NAN.into())
}

/// Jₘ(x) = Σ (−1)ⁿ (x/2)^(2n + m) / (n! (n + m)!).
fn series(order: usize, x: f64) -> f64 {
    let mut term = (1..=order).fold(1.0, |term, n| term * (0.5 * x / n as f64));
    let (mut sum, least) = (term, 1e-16 * term.abs());
    for n in 1.. {
        term *= -0.25 * x * x / (n * (n + order)) as f64;
        sum += term;
        if term.abs() <= least {
            break;
        }
    }
    sum
}

impl Setting {
    /// The distance of a point from the axis, and its azimuth. Both are 0 without an axis.
    pub(crate) fn polar(self, point: Point3) -> (f64, f64) {
        let Self::Revolved { axis, side } = self else { return (0.0, 0.0) };
        let across = side * point[axis.radial()];
        (across.hypot(point[2]), point[2].atan2(across))
    }

    pub(crate) fn meridian(self, mut point: Point3) -> Point3 {
        if let Self::Revolved { axis, side } = self {
            (point[axis.radial()], point[2]) = (side * self.polar(point).0, 0.0);
        }
        point
    }

    /// r, which is complex in a layer.
    pub(crate) fn radius(self, position: [Complex64; 3]) -> Option<Complex64> {
        let Self::Revolved { axis, side } = self else { return None };
        Some(side * position[axis.radial()])
    }

    /// m²/r².
    pub(crate) fn turning(self, order: usize, position: [Complex64; 3]) -> Complex64 {
        self.radius(position)
            .filter(|_| order > 0)
            .map_or(Complex64::ZERO, |r| (order as f64 / r).powi(2))
    }
}

impl Mesh {
    /// The point of a revolved mesh that turns to this one. Any other mesh leaves it as it is.
    pub fn meridian(&self, point: Point3) -> Point3 {
        self.setting.meridian(point)
    }

    /// The distance of a point or a vector from the axis. It is 0 unless the mesh is revolved.
    pub fn off_axis(&self, point: Point3) -> f64 {
        self.setting.polar(point).0
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_series_agrees_with_the_library() {
        for (order, step) in (0..60).flat_map(|order| (-30..=30).map(move |step| (order, step))) {
            let x = super::SERIES * f64::from(step) / 30.0;
            assert!(
                (super::series(order, x) - libm::jn(order as i32, x)).abs() < 1e-12,
                "{order} {x}"
            );
        }
    }
}
