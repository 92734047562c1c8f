//! The coefficients of the equation at a point.

use num_complex::Complex64;

/// The coefficients of −∇·(a∇u) − k² b u at one point, or a change in them.
///
/// The time factor is e^{+iωt}, so a medium with Im b < 0 loses energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Medium {
    /// The coefficient of the gradient.
    pub a: Complex64,
    /// The coefficient of k² u.
    pub b: Complex64,
}

impl Medium {
    /// a = b = 1.
    pub const UNIT: Self = Self { a: Complex64::ONE, b: Complex64::ONE };
    /// a = b = 0: no change.
    pub const ZERO: Self = Self { a: Complex64::ZERO, b: Complex64::ZERO };

    /// A medium from real or complex coefficients.
    pub fn new(a: impl Into<Complex64>, b: impl Into<Complex64>) -> Self {
        Self { a: a.into(), b: b.into() }
    }

    /// The refractive index n = √(b/a), on the branch where e^{−iknr} travels outwards or decays.
    pub fn index(self) -> Complex64 {
        let root = (self.b / self.a).sqrt();
        if root.re == 0.0 && root.im > 0.0 { -root } else { root }
    }

    /// How far this is from `other`, relative to the coefficients of `scale`.
    pub(crate) fn contrast(self, other: Self, scale: Self) -> f64 {
        let a = (self.a - other.a).norm_sqr() / scale.a.norm_sqr();
        let b = (self.b - other.b).norm_sqr() / scale.b.norm_sqr();
        a.max(b).sqrt()
    }
}
