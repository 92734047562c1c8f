//! Solves with L D Lᵀ on as many columns at once as a SIMD register has lanes.
//!
//! A row of the working panel is one register of real parts and one of imaginary parts, so each
//! entry of L costs four fused multiply-adds and no shuffles. Threads take different panels.

use std::sync::Mutex;

use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use stochelm_lowrank::kernels::zeroed;

use super::symbolic::Structure;

/// Working panels, kept between solves because fresh memory costs as much as a solve.
#[derive(Debug, Default)]
pub(super) struct Panels(Mutex<Vec<Vec<Complex64>>>);

/// x ← K⁻¹ x, or K⁻ᴴ x = conj(K⁻¹ conj x).
pub(super) fn solve(
    structure: &Structure,
    factor: &[Complex64],
    panels: &Panels,
    mut x: ArrayViewMut2<Complex64>,
    adjoint: bool,
) {
    let sign = if adjoint { -1.0 } else { 1.0 };
    let arch = Arch::new();
    let lanes = arch.dispatch(Lanes);
    let width = lanes.min(x.ncols().div_ceil(rayon::current_num_threads())).max(1);
    x.axis_chunks_iter_mut(Axis(1), width).into_par_iter().for_each(|columns| {
        let spare = panels.0.lock().expect("no panic holds it").pop();
        let mut panel = spare.unwrap_or_else(|| zeroed((columns.nrows() + 1) * lanes));
        arch.dispatch(PanelSolve { structure, factor, columns, panel: &mut panel, sign });
        panels.0.lock().expect("no panic holds it").push(panel);
    });
}

struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

struct PanelSolve<'a, 'b> {
    structure: &'a Structure,
    factor: &'a [Complex64],
    columns: ArrayViewMut2<'b, Complex64>,
    panel: &'a mut [Complex64],
    /// Multiplies the imaginary parts on the way in and out.
    sign: f64,
}

/// The real and the imaginary parts of one row of a panel.
type Row<S> = [<S as Simd>::f64s; 2];

impl WithSimd for PanelSolve<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { structure, factor, mut columns, panel, sign } = self;
        let lanes = S::F64_LANES;
        let skip = panel.as_ptr().align_offset(size_of::<S::f64s>()) % lanes;
        let panel: &mut [Row<S>] = cast_slice_mut(&mut panel[skip..][..columns.nrows() * lanes]);

        let mut is_zero = true;
        for (row, &step) in columns.rows().into_iter().zip(&structure.steps) {
            panel[step as usize] = [simd.splat_f64s(0.0); 2];
            let (re, im) = cast_slice_mut::<_, f64>(&mut panel[step as usize]).split_at_mut(lanes);
            for (lane, z) in row.iter().enumerate() {
                (re[lane], im[lane]) = (z.re, sign * z.im);
                is_zero &= (z.re == 0.0) & (z.im == 0.0);
            }
        }
        // The first iterations of a full-rank method reach only the lowest degrees.
        if is_zero {
            return;
        }
        forward(simd, structure, factor, panel);
        backward(simd, structure, factor, panel);
        for (mut row, &step) in columns.rows_mut().into_iter().zip(&structure.steps) {
            let (re, im) = cast_slice::<_, f64>(&panel[step as usize]).split_at(lanes);
            row.iter_mut()
                .enumerate()
                .for_each(|(lane, z)| *z = Complex64::new(re[lane], sign * im[lane]));
        }
    }
}

/// x ← D⁻¹ L⁻¹ x. Two columns of a supernode go together, which halves the stores.
#[inline(always)]
fn forward<S: Simd>(simd: S, structure: &Structure, mut factor: &[Complex64], x: &mut [Row<S>]) {
    for node in &structure.supernodes {
        let mut rows = structure.rows(node);
        for _ in 0..node.width / 2 {
            let first = factor.split_off(..rows.len()).expect("a column");
            let second = factor.split_off(..rows.len() - 1).expect("a column");
            let x0 = x[rows[0] as usize];
            let x1 = subtract_product(simd, x[rows[1] as usize], first[1], x0);
            x[rows[0] as usize] = times(simd, first[0], x0);
            x[rows[1] as usize] = times(simd, second[0], x1);
            rows = &rows[2..];
            for ((&row, &l0), &l1) in rows.iter().zip(&first[2..]).zip(&second[1..]) {
                let target = &mut x[row as usize];
                *target = subtract_product(simd, subtract_product(simd, *target, l0, x0), l1, x1);
            }
        }
        if node.width % 2 == 1 {
            let column = factor.split_off(..rows.len()).expect("a column");
            let x0 = x[rows[0] as usize];
            x[rows[0] as usize] = times(simd, column[0], x0);
            for (&row, &l) in rows[1..].iter().zip(&column[1..]) {
                x[row as usize] = subtract_product(simd, x[row as usize], l, x0);
            }
        }
    }
}

/// x ← L⁻ᵀ x. Each column has four running sums, so that no addition waits for another.
#[inline(always)]
fn backward<S: Simd>(simd: S, structure: &Structure, mut factor: &[Complex64], x: &mut [Row<S>]) {
    for node in structure.supernodes.iter().rev() {
        for k in (0..node.width).rev() {
            let rows = &structure.rows(node)[k..];
            let column = factor.split_off(factor.len() - rows.len()..).expect("a column");
            let [mut re, mut im] = x[rows[0] as usize];
            let [mut re_turned, mut im_turned] = [simd.splat_f64s(0.0); 2];
            for (&row, l) in rows[1..].iter().zip(&column[1..]).rev() {
                let (a, b, [x_re, x_im]) =
                    (simd.splat_f64s(l.re), simd.splat_f64s(l.im), x[row as usize]);
                re = simd.negate_mul_add_e_f64s(a, x_re, re);
                im = simd.negate_mul_add_e_f64s(a, x_im, im);
                re_turned = simd.mul_add_e_f64s(b, x_im, re_turned);
                im_turned = simd.negate_mul_add_e_f64s(b, x_re, im_turned);
            }
            x[rows[0] as usize] = [simd.add_f64s(re, re_turned), simd.add_f64s(im, im_turned)];
        }
    }
}

/// y − l·x
#[inline(always)]
fn subtract_product<S: Simd>(simd: S, y: Row<S>, l: Complex64, x: Row<S>) -> Row<S> {
    let (a, b) = (simd.splat_f64s(l.re), simd.splat_f64s(l.im));
    [
        simd.mul_add_e_f64s(b, x[1], simd.negate_mul_add_e_f64s(a, x[0], y[0])),
        simd.negate_mul_add_e_f64s(b, x[0], simd.negate_mul_add_e_f64s(a, x[1], y[1])),
    ]
}

#[inline(always)]
fn times<S: Simd>(simd: S, l: Complex64, x: Row<S>) -> Row<S> {
    subtract_product(simd, [simd.splat_f64s(0.0); 2], -l, x)
}
