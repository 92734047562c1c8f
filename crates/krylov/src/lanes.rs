//! Complex numbers in SIMD registers, split so that a product takes four fused multiply-adds and no
//! shuffles.

use num_complex::Complex64;
use pulp::Simd;

/// A register of real parts, and one of imaginary parts.
pub(crate) type Split<S> = [<S as Simd>::f64s; 2];

/// y − l·x
#[inline(always)]
pub(crate) fn subtract_product<S: Simd>(
    simd: S,
    y: Split<S>,
    l: Complex64,
    x: Split<S>,
) -> Split<S> {
    subtract_products(simd, y, [simd.splat_f64s(l.re), simd.splat_f64s(l.im)], x)
}

/// The same with an l for each lane.
#[inline(always)]
pub(crate) fn subtract_products<S: Simd>(
    simd: S,
    y: Split<S>,
    [a, b]: Split<S>,
    x: Split<S>,
) -> Split<S> {
    [
        simd.mul_add_e_f64s(b, x[1], simd.negate_mul_add_e_f64s(a, x[0], y[0])),
        simd.negate_mul_add_e_f64s(b, x[0], simd.negate_mul_add_e_f64s(a, x[1], y[1])),
    ]
}

#[inline(always)]
pub(crate) fn times<S: Simd>(simd: S, l: Complex64, x: Split<S>) -> Split<S> {
    subtract_product(simd, [simd.splat_f64s(0.0); 2], -l, x)
}
