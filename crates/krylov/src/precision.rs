//! The numbers of a factor, which are complex in single or in double precision.

use std::ops::{AddAssign, Mul, MulAssign, Neg, SubAssign};

use faer::traits::ComplexField;
use num_complex::{Complex32, Complex64};
use pulp::Simd;
use pulp::bytemuck::Pod;

/// An entry of a factor.
pub(crate) trait Entry:
    ComplexField + Pod + AddAssign + SubAssign + MulAssign + Mul<Output = Self> + Neg<Output = Self>
{
    /// Whether its range is so narrow that numbers must be scaled to about 1.
    const IS_NARROW: bool;
    /// A real or an imaginary part.
    type Part: Pod;
    /// A SIMD register of parts.
    type Lanes<S: Simd>: Pod + Send;

    fn rounded(z: Complex64) -> Self;
    fn widened(self) -> Complex64;
    fn reciprocal(self) -> Self;
    fn from_parts(parts: [Self::Part; 2]) -> Self;
    fn parts(self) -> [Self::Part; 2];

    /// y − l·x in each lane, for a register of real parts and one of imaginary parts. That takes four
    /// fused multiply-adds and no shuffles.
    fn subtract_products<S: Simd>(
        simd: S,
        y: Split<Self, S>,
        l: Split<Self, S>,
        x: Split<Self, S>,
    ) -> Split<Self, S>;

    /// This number in every lane.
    fn splat<S: Simd>(self, simd: S) -> Split<Self, S>;
}

/// A register of real parts, and one of imaginary parts.
pub(crate) type Split<T, S> = [<T as Entry>::Lanes<S>; 2];

macro_rules! entry {
    ($complex:ty, $part:ty, $lanes:ident, $splat:ident, $add:ident, $subtract:ident) => {
        impl Entry for $complex {
            const IS_NARROW: bool = <$part>::MAX_EXP < f64::MAX_EXP;
            type Part = $part;
            type Lanes<S: Simd> = S::$lanes;

            #[inline(always)]
            fn rounded(z: Complex64) -> Self {
                Self::new(z.re as $part, z.im as $part)
            }

            #[inline(always)]
            fn widened(self) -> Complex64 {
                Complex64::new(self.re.into(), self.im.into())
            }

            #[inline(always)]
            fn reciprocal(self) -> Self {
                self.finv()
            }

            #[inline(always)]
            fn from_parts([re, im]: [$part; 2]) -> Self {
                Self::new(re, im)
            }

            #[inline(always)]
            fn parts(self) -> [$part; 2] {
                [self.re, self.im]
            }

            #[inline(always)]
            fn subtract_products<S: Simd>(
                simd: S,
                y: Split<Self, S>,
                [a, b]: Split<Self, S>,
                x: Split<Self, S>,
            ) -> Split<Self, S> {
                [
                    simd.$add(b, x[1], simd.$subtract(a, x[0], y[0])),
                    simd.$subtract(b, x[0], simd.$subtract(a, x[1], y[1])),
                ]
            }

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> Split<Self, S> {
                [simd.$splat(self.re), simd.$splat(self.im)]
            }
        }
    };
}

entry!(Complex32, f32, f32s, splat_f32s, mul_add_e_f32s, negate_mul_add_e_f32s);
entry!(Complex64, f64, f64s, splat_f64s, mul_add_e_f64s, negate_mul_add_e_f64s);
