//! Forward and backward substitution on a panel, whose rows are [`Split`] pairs of registers.

use pulp::Simd;
use pulp::bytemuck::Zeroable;
use rayon::prelude::*;

use super::branches::{Cut, Span};
use super::structure::{Structure, Supernode};
use crate::Cancel;
use crate::precision::{Entry, Split};

/// The flag is read at supernodes of at least this many columns, which hold nearly all long work.
const WIDE: usize = 16;

/// The triangular factor, for the instruction set S.
#[derive(Clone, Copy)]
pub(super) struct Triangle<'a, T, S> {
    pub(super) simd: S,
    pub(super) structure: &'a Structure,
    pub(super) factor: &'a [T],
    pub(super) cancel: &'a Cancel,
}

impl<'a, T: Entry, S: Simd> Triangle<'a, T, S> {
    /// x ← (L D Lᵀ)⁻¹ x
    #[inline(always)]
    pub(super) fn solve(self, x: &mut [Split<T, S>]) {
        self.forward(&self.structure.supernodes, self.factor, x);
        self.backward(&self.structure.supernodes, self.factor, x);
    }

    /// The same for the first panel, with a thread and a panel for each branch of the cut. What the
    /// others add to the trunk's rows starts from zero, and is summed in a fixed order.
    pub(super) fn solve_in_branches(self, cut: &Cut, panels: &mut [&mut [Split<T, S>]]) {
        let trunk = || cut.trunk.iter().map(|span| span.steps.clone());
        let copy = |spans: &[Span], from: &[Split<T, S>], to: &mut [Split<T, S>]| {
            for Span { steps, .. } in spans {
                to[steps.clone()].copy_from_slice(&from[steps.clone()]);
            }
        };
        let (x, others) = panels.split_first_mut().expect("a panel for each branch");
        for (other, branch) in others.iter_mut().zip(&cut.branches[1..]) {
            copy(branch, x, other);
            trunk().for_each(|steps| other[steps].fill(Zeroable::zeroed()));
        }
        panels.par_iter_mut().zip(&cut.branches).for_each(|(x, branch)| self.ascend(branch, x));

        let (x, others) = panels.split_first_mut().expect("a panel for each branch");
        let minus_one = T::rounded((-1.0).into());
        for other in &*others {
            for step in trunk().flatten() {
                x[step] = subtract_product(self.simd, x[step], minus_one, other[step]);
            }
        }
        self.ascend(&cut.trunk, x);
        self.descend(&cut.trunk, x);
        others.iter_mut().for_each(|other| copy(&cut.trunk, x, other));

        panels.par_iter_mut().zip(&cut.branches).for_each(|(x, branch)| self.descend(branch, x));
        let (x, others) = panels.split_first_mut().expect("a panel for each branch");
        others.iter().zip(&cut.branches[1..]).for_each(|(other, branch)| copy(branch, other, x));
    }

    /// Forward through some spans. It enters the instruction set anew, as each thread must.
    fn ascend(self, spans: &[Span], x: &mut [Split<T, S>]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for span in spans {
                    let (supernodes, factor) = self.part(span);
                    self.forward(supernodes, factor, x);
                }
            },
        );
    }

    /// Backward likewise.
    fn descend(self, spans: &[Span], x: &mut [Split<T, S>]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for span in spans.iter().rev() {
                    let (supernodes, factor) = self.part(span);
                    self.backward(supernodes, factor, x);
                }
            },
        );
    }

    fn part(self, span: &Span) -> (&'a [Supernode], &'a [T]) {
        (&self.structure.supernodes[span.supernodes.clone()], &self.factor[span.entries.clone()])
    }

    /// x ← D⁻¹ L⁻¹ x, for the columns of some supernodes, whose entries `factor` holds.
    #[inline(always)]
    fn forward(self, supernodes: &[Supernode], mut factor: &'a [T], x: &mut [Split<T, S>]) {
        let Self { simd, structure, cancel, .. } = self;
        for node in supernodes {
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

    /// x ← L⁻ᵀ x, likewise.
    #[inline(always)]
    fn backward(self, supernodes: &[Supernode], mut factor: &'a [T], x: &mut [Split<T, S>]) {
        let Self { simd, structure, cancel, .. } = self;
        for node in supernodes.iter().rev() {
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
                    _ => Columns::<T, 4>::split_off_end(&mut factor, &rows[k - 4..])
                        .backward(simd, x),
                };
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
