//! Solves with L D Lᵀ on as many columns at once as a SIMD register has lanes.
//!
//! A row of the working panel is one [`Split`] pair of registers. Threads take different panels.

use std::sync::Mutex;

use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use stochelm_lowrank::kernels::zeroed;

use super::structure::Structure;
use crate::Cancel;
use crate::lanes::{Split, subtract_product, times};

/// The flag is read at supernodes of at least this many columns, which hold nearly all long work.
const WIDE: usize = 16;

/// Working panels, kept between solves because fresh memory costs as much as a solve.
#[derive(Debug, Default)]
pub(super) struct Panels(Mutex<Vec<Vec<Complex64>>>);

/// The memory of one working panel.
pub(super) fn panel_bytes(rows: usize) -> u64 {
    (rows as u64 + 1) * (Arch::new().dispatch(Lanes) * size_of::<Complex64>()) as u64
}

/// x ← K⁻¹ x, or K⁻ᴴ x = conj(K⁻¹ conj x). If cancelled, it leaves x with arbitrary entries.
pub(super) fn solve(
    structure: &Structure,
    factor: &[Complex64],
    panels: &Panels,
    mut x: ArrayViewMut2<Complex64>,
    adjoint: bool,
    cancel: &Cancel,
) {
    let sign = if adjoint { -1.0 } else { 1.0 };
    let share = x.ncols().div_ceil(rayon::current_num_threads()).max(1);
    let (arch, widest) = (narrowest_arch(share), Arch::new().dispatch(Lanes));
    let width = share.min(arch.dispatch(Lanes));
    x.axis_chunks_iter_mut(Axis(1), width).into_par_iter().for_each(|columns| {
        if cancel.is_cancelled() {
            return;
        }
        let spare = panels.0.lock().expect("no panic holds it").pop();
        let mut panel = spare.unwrap_or_else(|| zeroed((columns.nrows() + 1) * widest));
        arch.dispatch(PanelSolve { structure, factor, columns, panel: &mut panel, sign, cancel });
        panels.0.lock().expect("no panic holds it").push(panel);
    });
}

/// The instruction set for so many columns. Half-empty AVX-512 registers are slower than AVX2's.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn narrowest_arch(columns: usize) -> Arch {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(wide) if columns <= 4 => Arch::V3(*wide),
        arch => arch,
    }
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
    cancel: &'a Cancel,
}

impl WithSimd for PanelSolve<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { structure, factor, mut columns, panel, sign, cancel } = self;
        let lanes = S::F64_LANES;
        let skip = panel.as_ptr().align_offset(size_of::<S::f64s>()) % lanes;
        let panel: &mut [Split<S>] = cast_slice_mut(&mut panel[skip..][..columns.nrows() * lanes]);

        let mut is_zero = true;
        for (row, &step) in columns.rows().into_iter().zip(&structure.steps) {
            panel[step as usize] = [simd.splat_f64s(0.0); 2];
            let (re, im) = cast_slice_mut::<_, f64>(&mut panel[step as usize]).split_at_mut(lanes);
            for (lane, z) in row.to_slice().expect("row-major").iter().enumerate() {
                (re[lane], im[lane]) = (z.re, sign * z.im);
                is_zero &= (z.re == 0.0) & (z.im == 0.0);
            }
        }
        // The first iterations of a full-rank method reach only the lowest degrees.
        if is_zero {
            return;
        }
        forward(simd, structure, factor, panel, cancel);
        backward(simd, structure, factor, panel, cancel);
        for (row, &step) in columns.rows_mut().into_iter().zip(&structure.steps) {
            let (re, im) = cast_slice::<_, f64>(&panel[step as usize]).split_at(lanes);
            let lanes = row.into_slice().expect("row-major").iter_mut().zip(re.iter().zip(im));
            lanes.for_each(|(z, (&re, &im))| *z = Complex64::new(re, sign * im));
        }
    }
}

/// x ← D⁻¹ L⁻¹ x
#[inline(always)]
fn forward<'a, S: Simd>(
    simd: S,
    structure: &'a Structure,
    mut factor: &'a [Complex64],
    x: &mut [Split<S>],
    cancel: &Cancel,
) {
    for node in &structure.supernodes {
        if node.width >= WIDE && cancel.is_cancelled() {
            return;
        }
        let rows = structure.rows(node);
        let mut k = 0;
        while k < node.width {
            k += match node.width - k {
                1 => Columns::<1>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                2 => Columns::<2>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                3 => Columns::<3>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                _ => Columns::<4>::split_off(&mut factor, &rows[k..]).forward(simd, x),
            };
        }
    }
}

/// x ← L⁻ᵀ x
#[inline(always)]
fn backward<'a, S: Simd>(
    simd: S,
    structure: &'a Structure,
    mut factor: &'a [Complex64],
    x: &mut [Split<S>],
    cancel: &Cancel,
) {
    for node in structure.supernodes.iter().rev() {
        if node.width >= WIDE && cancel.is_cancelled() {
            return;
        }
        let rows = structure.rows(node);
        let mut k = node.width;
        while k > 0 {
            k -= match k {
                1 => Columns::<1>::split_off_end(&mut factor, rows).backward(simd, x),
                2 => Columns::<2>::split_off_end(&mut factor, rows).backward(simd, x),
                3 => Columns::<3>::split_off_end(&mut factor, rows).backward(simd, x),
                _ => Columns::<4>::split_off_end(&mut factor, &rows[k - 4..]).backward(simd, x),
            };
        }
    }
}

/// N neighbouring columns of a supernode. Their own rows of x stay in registers, so each other row
/// is fetched once for all N.
struct Columns<'a, const N: usize> {
    own_rows: &'a [u32; N],
    rows_below: &'a [u32],
    /// Each column from its diagonal entry to the last of the own rows.
    triangle: [&'a [Complex64]; N],
    below: [&'a [Complex64]; N],
}

impl<'a, const N: usize> Columns<'a, N> {
    /// Takes from the front of the factor the columns whose first has these rows.
    #[inline(always)]
    fn split_off(factor: &mut &'a [Complex64], rows: &'a [u32]) -> Self {
        let (own_rows, rows_below) = rows.split_first_chunk().expect("a row for each column");
        let mut columns = Self { own_rows, rows_below, triangle: [&[]; N], below: [&[]; N] };
        for k in 0..N {
            columns.triangle[k] = factor.split_off(..N - k).expect("a column");
            columns.below[k] = factor.split_off(..rows_below.len()).expect("a column");
        }
        columns
    }

    #[inline(always)]
    fn split_off_end(factor: &mut &'a [Complex64], rows: &'a [u32]) -> Self {
        let start = factor.len() - (N * rows.len() - N * (N - 1) / 2);
        Self::split_off(&mut factor.split_off(start..).expect("N columns"), rows)
    }

    /// Returns N.
    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, x: &mut [Split<S>]) -> usize {
        let mut own = [[simd.splat_f64s(0.0); 2]; N];
        for k in 0..N {
            own[k] = x[self.own_rows[k] as usize];
            for j in 0..k {
                own[k] = subtract_product(simd, own[k], self.triangle[j][k - j], own[j]);
            }
            x[self.own_rows[k] as usize] = times(simd, self.triangle[k][0], own[k]);
        }
        for (i, &row) in self.rows_below.iter().enumerate() {
            let mut target = x[row as usize];
            for (column, &own) in self.below.iter().zip(&own) {
                target = subtract_product(simd, target, column[i], own);
            }
            x[row as usize] = target;
        }
        N
    }

    /// Returns N.
    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, x: &mut [Split<S>]) -> usize {
        let mut own = [[simd.splat_f64s(0.0); 2]; N];
        for (own, &row) in own.iter_mut().zip(self.own_rows) {
            *own = x[row as usize];
        }
        for (i, &row) in self.rows_below.iter().enumerate().rev() {
            let source = x[row as usize];
            for (column, own) in self.below.iter().zip(&mut own) {
                *own = subtract_product(simd, *own, column[i], source);
            }
        }
        for k in (0..N).rev() {
            for j in k + 1..N {
                own[k] = subtract_product(simd, own[k], self.triangle[k][j - k], own[j]);
            }
            x[self.own_rows[k] as usize] = own[k];
        }
        N
    }
}
