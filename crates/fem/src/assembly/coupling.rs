//! What sheets, periodic sides and ports make of the cells' matrix K: P̃ᵀ (K + S) P, plus some dense blocks.

use std::borrow::Cow;

use faer::Mat;
use num_complex::Complex64;
use sprs::CsMat;

use crate::space::FunctionSpace;

#[derive(Default)]
pub(super) struct Coupling {
    /// The entries of S.
    pub(super) sheets: Vec<([usize; 2], Complex64)>,
    pub(super) ties: Vec<Tie>,
    /// Each with the unknowns of its rows and columns.
    pub(super) blocks: Vec<(Vec<usize>, Mat<Complex64>)>,
}

/// An unknown that repeats another, but for a phase.
pub(super) struct Tie {
    pub(super) own: usize,
    pub(super) root: usize,
    pub(super) phase: Complex64,
}

impl Coupling {
    /// P x.
    pub(super) fn repeated<'a>(&self, x: &'a [Complex64]) -> Cow<'a, [Complex64]> {
        let mut repeated = Cow::Borrowed(x);
        self.ties.iter().for_each(|tie| repeated.to_mut()[tie.own] = tie.phase * x[tie.root]);
        repeated
    }

    /// y ← P̃ᵀ y.
    pub(super) fn fold(&self, y: &mut [Complex64]) {
        for tie in &self.ties {
            let share = std::mem::take(&mut y[tie.own]) / tie.phase;
            y[tie.root] += share;
        }
    }

    /// The matrix of the space, from that of its cells.
    pub(super) fn matrix(
        &self,
        space: &FunctionSpace,
        mut cells: CsMat<Complex64>,
    ) -> CsMat<Complex64> {
        self.sheets.iter().for_each(|&(place, entry)| cells[place] += entry);
        let mut matrix = if self.ties.is_empty() { cells } else { self.folded(space, &cells) };
        for (unknowns, block) in &self.blocks {
            let mut ascending: Vec<_> = (0..unknowns.len()).collect();
            ascending.sort_unstable_by_key(|&j| unknowns[j]);
            for (i, &row) in unknowns.iter().enumerate() {
                let mut row = matrix.outer_view_mut(row).expect("a row");
                let mut entries = row.iter_mut();
                for &j in &ascending {
                    let entry = entries.find(|entry| entry.0 == unknowns[j]);
                    *entry.expect("the pattern has the block").1 += block[(i, j)];
                }
            }
        }
        matrix
    }

    fn folded(&self, space: &FunctionSpace, cells: &CsMat<Complex64>) -> CsMat<Complex64> {
        let mut targets: Vec<_> = (0..cells.rows()).map(|row| (row, Complex64::ONE)).collect();
        self.ties.iter().for_each(|tie| targets[tie.own] = (tie.root, tie.phase));
        let mut folded = space.pattern(Complex64::ZERO);
        for (entries, &(row, phase)) in cells.outer_iterator().zip(&targets) {
            let test = phase.inv();
            for (column, value) in entries.iter() {
                let (column, trial) = targets[column];
                folded[[row, column]] += test * trial * value;
            }
        }
        folded
    }
}
