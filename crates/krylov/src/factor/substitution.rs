//! Solves with L D Lᵀ on as many columns at once as a SIMD register has lanes.
//!
//! A row of the working panel is one [`Split`] pair of registers. Threads take different panels, or
//! different [`branches`] of the tree if one narrow panel holds all columns.

use std::sync::{Arc, Mutex};

use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use pulp::bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use sprs::CsMatView;
use stochelm_lowrank::kernels::zeroed;

use super::branches::{self, Cut};
use super::multifrontal;
use super::structure::Structure;
use super::triangle::Triangle;
use crate::precision::{Entry, Split};
use crate::{Cancel, Error};

/// L D Lᵀ of a multiple of K.
#[derive(Debug)]
pub(super) struct Ldl<T> {
    structure: Arc<Structure>,
    factor: Vec<T>,
    scale: f64,
    cut: Option<Cut>,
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
        let count = branches::count(structure);
        let cut = (count > 1).then(|| Cut::new(structure, count));
        Ok(Self { structure: structure.clone(), factor, scale, cut, panels: Mutex::default() })
    }

    /// x ← K⁻¹ x, or K⁻ᴴ x = conj(K⁻¹ conj x). If cancelled, it leaves x with arbitrary entries.
    pub(super) fn solve(&self, mut x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        let lanes = |arch: Arch| arch.dispatch(RegisterBytes) / size_of::<T::Part>();
        let cut = self.cut.as_ref().filter(|_| x.ncols() <= lanes(narrowest_arch(0)));
        let threads = if cut.is_some() { 1 } else { rayon::current_num_threads() };
        let share = x.ncols().div_ceil(threads).max(1);
        let arch = narrowest_arch(share * size_of::<T::Part>());
        let width = share.min(lanes(arch));
        x.axis_chunks_iter_mut(Axis(1), width).into_par_iter().for_each(|columns| {
            if cancel.is_cancelled() {
                return;
            }
            let spare = || self.panels.lock().expect("no panic holds it").pop();
            let length = panel_bytes(columns.nrows()) / size_of::<T>();
            let count = cut.map_or(1, |cut| cut.branches.len());
            let mut panels: Vec<_> =
                (0..count).map(|_| spare().unwrap_or_else(|| zeroed(length))).collect();
            arch.dispatch(PanelSolve {
                ldl: self,
                cut,
                columns,
                panels: &mut panels,
                sign,
                cancel,
            });
            self.panels.lock().expect("no panic holds it").extend(panels);
        });
    }
}

/// The memory that a solve of one column takes, on the current pool.
pub(super) fn working_bytes(structure: &Structure) -> u64 {
    (branches::count(structure) * panel_bytes(structure.steps.len())) as u64
}

fn panel_bytes(rows: usize) -> usize {
    (rows + 1) * 2 * Arch::new().dispatch(RegisterBytes)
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
    cut: Option<&'a Cut>,
    columns: ArrayViewMut2<'b, Complex64>,
    /// One for each branch of the cut, or else just one.
    panels: &'a mut [Vec<T>],
    /// Multiplies the imaginary parts on the way in and out.
    sign: f64,
    cancel: &'a Cancel,
}

impl<T: Entry> WithSimd for PanelSolve<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { ldl, cut, mut columns, panels, sign, cancel } = self;
        let Ldl { structure, factor, scale, .. } = ldl;
        let lanes = size_of::<T::Lanes<S>>() / size_of::<T::Part>();
        let aligned = panels.iter_mut().map(|panel| {
            let skip = panel.as_ptr().align_offset(size_of::<T::Lanes<S>>()) % lanes;
            cast_slice_mut(&mut panel[skip..][..columns.nrows() * lanes])
        });
        let mut panels: Vec<&mut [Split<T, S>]> = aligned.collect();
        let panel = &mut *panels[0];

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
        let triangle = Triangle { simd, structure, factor, cancel };
        match cut {
            Some(cut) => triangle.solve_in_branches(cut, &mut panels),
            None => triangle.solve(panel),
        }
        let panel = &*panels[0];
        for (row, &step) in columns.rows_mut().into_iter().zip(&structure.steps) {
            let (re, im) = cast_slice(&panel[step as usize]).split_at(lanes);
            let row = row.into_slice().expect("row-major").iter_mut().zip(&outwards);
            for ((z, &by), (&re, &im)) in row.zip(re.iter().zip(im)) {
                *z = times(T::from_parts([re, im]).widened(), by);
            }
        }
    }
}
