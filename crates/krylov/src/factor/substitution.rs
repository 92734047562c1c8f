//! Solves with L D Lᵀ on as many columns at once as a SIMD register has lanes.
//!
//! A row of the working panel is one [`Split`] pair of registers. Threads take different panels.

use std::sync::{Arc, Mutex};

use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use pulp::bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::zeroed;

use super::multifrontal;
use super::structure::Structure;
use crate::precision::{Entry, Split};
use crate::{Cancel, Error};

/// The flag is read at supernodes of at least this many columns, which hold nearly all long work.
const WIDE: usize = 16;

/// L D Lᵀ of a multiple of K.
#[derive(Debug)]
pub(super) struct Ldl<T> {
    structure: Arc<Structure>,
    factor: Vec<T>,
    scale: f64,
    /// Working panels, kept between solves because fresh memory costs as much as a solve.
    panels: Mutex<Vec<Vec<T>>>,
}

impl<T: Entry> Ldl<T> {
    pub(super) fn new(
        structure: &Arc<Structure>,
        matrix: CsMatView<Complex64>,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        let largest = || matrix.data().iter().map(Complex64::l1_norm).fold(0.0, f64::max);
        let scale = if T::IS_NARROW { inverse_size(largest()) } else { 1.0 };
        let factor = multifrontal::factorise(structure, (matrix, scale), cancel)?;
        Ok(Self { structure: structure.clone(), factor, scale, panels: Mutex::default() })
    }

    /// x ← K⁻¹ x, or K⁻ᴴ x = conj(K⁻¹ conj x). If cancelled, it leaves x with arbitrary entries.
    pub(super) fn solve(&self, mut x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        let share = x.ncols().div_ceil(rayon::current_num_threads()).max(1);
        let arch = narrowest_arch(share * size_of::<T::Part>());
        let width = share.min(arch.dispatch(RegisterBytes) / size_of::<T::Part>());
        x.axis_chunks_iter_mut(Axis(1), width).into_par_iter().for_each(|columns| {
            if cancel.is_cancelled() {
                return;
            }
            let spare = self.panels.lock().expect("no panic holds it").pop();
            let length = panel_bytes(columns.nrows()) as usize / size_of::<T>();
            let mut panel = spare.unwrap_or_else(|| zeroed(length));
            arch.dispatch(PanelSolve { ldl: self, columns, panel: &mut panel, sign, cancel });
            self.panels.lock().expect("no panic holds it").push(panel);
        });
    }
}

/// The memory of one working panel.
pub(super) fn panel_bytes(rows: usize) -> u64 {
    (rows as u64 + 1) * 2 * Arch::new().dispatch(RegisterBytes) as u64
}

/// The factor that brings numbers of this size to 1.
fn inverse_size(size: f64) -> f64 {
    size.max(f64::MIN_POSITIVE).recip()
}

/// The instruction set for so many bytes. Half-empty AVX-512 registers are slower than AVX2's.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn narrowest_arch(bytes: usize) -> Arch {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(wide) if bytes <= 32 => Arch::V3(*wide),
        arch => arch,
    }
}

struct RegisterBytes;

impl WithSimd for RegisterBytes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        size_of::<S::f64s>()
    }
}

struct PanelSolve<'a, 'b, T> {
    ldl: &'a Ldl<T>,
    columns: ArrayViewMut2<'b, Complex64>,
    panel: &'a mut [T],
    /// Multiplies the imaginary parts on the way in and out.
    sign: f64,
    cancel: &'a Cancel,
}

impl<T: Entry> WithSimd for PanelSolve<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { ldl: Ldl { structure, factor, scale, .. }, mut columns, panel, sign, cancel } =
            self;
        let lanes = size_of::<T::Lanes<S>>() / size_of::<T::Part>();
        let skip = panel.as_ptr().align_offset(size_of::<T::Lanes<S>>()) % lanes;
        let panel: &mut [Split<T, S>] =
            cast_slice_mut(&mut panel[skip..][..columns.nrows() * lanes]);

        let mut sizes = vec![f64::from(!T::IS_NARROW); columns.ncols()];
        for row in columns.rows().into_iter().filter(|_| T::IS_NARROW) {
            let pairs = sizes.iter_mut().zip(row.to_slice().expect("row-major"));
            pairs.for_each(|(size, z)| *size = size.max(z.l1_norm()));
        }
        let inwards: Vec<_> = sizes.into_iter().map(inverse_size).collect();
        let outwards: Vec<_> = inwards.iter().map(|inward| scale / inward).collect();
        let times = |z: Complex64, by: f64| Complex64::new(by * z.re, sign * by * z.im);

        let mut is_zero = true;
        for (row, &step) in columns.rows().into_iter().zip(&structure.steps) {
            panel[step as usize] = Zeroable::zeroed();
            let (re, im) = cast_slice_mut(&mut panel[step as usize]).split_at_mut(lanes);
            for (lane, (&z, &by)) in
                row.to_slice().expect("row-major").iter().zip(&inwards).enumerate()
            {
                [re[lane], im[lane]] = T::rounded(times(z, by)).parts();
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
            let (re, im) = cast_slice(&panel[step as usize]).split_at(lanes);
            let row = row.into_slice().expect("row-major").iter_mut().zip(&outwards);
            for ((z, &by), (&re, &im)) in row.zip(re.iter().zip(im)) {
                *z = times(T::from_parts([re, im]).widened(), by);
            }
        }
    }
}

/// y − l·x
#[inline(always)]
fn subtract_product<T: Entry, S: Simd>(
    simd: S,
    y: Split<T, S>,
    l: T,
    x: Split<T, S>,
) -> Split<T, S> {
    T::subtract_products(simd, y, l.splat(simd), x)
}

/// x ← D⁻¹ L⁻¹ x
#[inline(always)]
fn forward<'a, T: Entry, S: Simd>(
    simd: S,
    structure: &'a Structure,
    mut factor: &'a [T],
    x: &mut [Split<T, S>],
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
                1 => Columns::<T, 1>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                2 => Columns::<T, 2>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                3 => Columns::<T, 3>::split_off(&mut factor, &rows[k..]).forward(simd, x),
                _ => Columns::<T, 4>::split_off(&mut factor, &rows[k..]).forward(simd, x),
            };
        }
    }
}

/// x ← L⁻ᵀ x
#[inline(always)]
fn backward<'a, T: Entry, S: Simd>(
    simd: S,
    structure: &'a Structure,
    mut factor: &'a [T],
    x: &mut [Split<T, S>],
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
                1 => Columns::<T, 1>::split_off_end(&mut factor, rows).backward(simd, x),
                2 => Columns::<T, 2>::split_off_end(&mut factor, rows).backward(simd, x),
                3 => Columns::<T, 3>::split_off_end(&mut factor, rows).backward(simd, x),
                _ => Columns::<T, 4>::split_off_end(&mut factor, &rows[k - 4..]).backward(simd, x),
            };
        }
    }
}

/// N neighbouring columns of a supernode. Their own rows of x stay in registers, so each other row
/// is fetched once for all N.
struct Columns<'a, T, const N: usize> {
    own_rows: &'a [u32; N],
    rows_below: &'a [u32],
    /// Each column from its diagonal entry to the last of the own rows.
    triangle: [&'a [T]; N],
    below: [&'a [T]; N],
}

impl<'a, T: Entry, const N: usize> Columns<'a, T, N> {
    /// Takes from the front of the factor the columns whose first has these rows.
    #[inline(always)]
    fn split_off(factor: &mut &'a [T], rows: &'a [u32]) -> Self {
        let (own_rows, rows_below) = rows.split_first_chunk().expect("a row for each column");
        let mut columns = Self { own_rows, rows_below, triangle: [&[]; N], below: [&[]; N] };
        for k in 0..N {
            columns.triangle[k] = factor.split_off(..N - k).expect("a column");
            columns.below[k] = factor.split_off(..rows_below.len()).expect("a column");
        }
        columns
    }

    #[inline(always)]
    fn split_off_end(factor: &mut &'a [T], rows: &'a [u32]) -> Self {
        let start = factor.len() - (N * rows.len() - N * (N - 1) / 2);
        Self::split_off(&mut factor.split_off(start..).expect("N columns"), rows)
    }

    /// Returns N.
    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, x: &mut [Split<T, S>]) -> usize {
        let mut own = [Zeroable::zeroed(); N];
        for k in 0..N {
            own[k] = x[self.own_rows[k] as usize];
            for j in 0..k {
                own[k] = subtract_product(simd, own[k], self.triangle[j][k - j], own[j]);
            }
            x[self.own_rows[k] as usize] =
                subtract_product(simd, Zeroable::zeroed(), -self.triangle[k][0], own[k]);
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
    fn backward<S: Simd>(&self, simd: S, x: &mut [Split<T, S>]) -> usize {
        let mut own = [Zeroable::zeroed(); N];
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
