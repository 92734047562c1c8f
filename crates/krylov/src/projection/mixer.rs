//! Σ_t H_t Y G_t for small dense H_t, on Yᵀ, whose rows are the chaos terms.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;
use stochelm_lowrank::kernels::{add_real_multiple, multiply_into, zeros};

/// Threads share out the columns of the result, in slabs of at least this many.
const FEWEST_COLUMNS: usize = 12;

/// The G_t, each split as Gᵀ = scatter · gather through its non-zero rows or columns, whichever are
/// fewer. The dense product in between then skips the others.
pub(super) struct Mixer {
    terms: Vec<Term>,
    outputs: usize,
}

struct Term {
    index: usize,
    width: usize,
    gather: Vec<Entry>,
    scatter: Vec<Entry>,
}

/// (from, to, weight)
type Entry = (usize, usize, f64);

impl Mixer {
    pub(super) fn new(couplings: impl IntoIterator<Item = CsMat<f64>>) -> Self {
        let mut mixer = Self { terms: Vec::new(), outputs: 0 };
        for (index, g) in couplings.into_iter().enumerate() {
            mixer.outputs = g.cols();
            let entries =
                g.iter().filter(|&(&value, _)| value != 0.0).map(|(&value, (p, q))| (p, q, value));
            mixer.terms.extend(Term::new(index, entries.collect()));
        }
        mixer
    }

    /// The rows that go through a dense product in one application.
    pub(super) fn width(&self) -> usize {
        self.terms.iter().map(|term| term.width).sum()
    }

    /// (Σ_t H_t Y G_t)ᵀ, given Yᵀ.
    pub(super) fn apply(
        &self,
        matrices: &[Array2<Complex64>],
        y: ArrayView2<Complex64>,
    ) -> Array2<Complex64> {
        let mut out = zeros(self.outputs, matrices[0].nrows());
        let share = out
            .ncols()
            .div_ceil(rayon::current_num_threads())
            .max(FEWEST_COLUMNS)
            .next_multiple_of(4);
        let slabs = out.axis_chunks_iter_mut(Axis(1), share).into_par_iter();
        slabs.enumerate().for_each(|(slab, mut out)| {
            let widest = self.terms.iter().map(|term| term.width).max().unwrap_or(0);
            let (mut gathered, mut product) =
                (zeros(widest, y.ncols()), zeros(widest, out.ncols()));
            for term in &self.terms {
                let h =
                    matrices[term.index].slice(s![slab * share..slab * share + out.ncols(), ..]);
                let used = s![..term.width, ..];
                gathered.slice_mut(used).into_slice().expect("whole rows").fill(Complex64::ZERO);
                add_rows(&term.gather, y, gathered.view_mut());
                multiply_into(product.slice_mut(used), gathered.slice(used), h.t());
                add_rows(&term.scatter, product.view(), out.view_mut());
            }
        });
        out
    }
}

impl Term {
    fn new(index: usize, entries: Vec<Entry>) -> Option<Self> {
        let distinct = |of: fn(&Entry) -> usize| {
            let mut indices: Vec<_> = entries.iter().map(of).collect();
            indices.sort_unstable();
            indices.dedup();
            indices
        };
        let (rows, columns) = (distinct(|entry| entry.0), distinct(|entry| entry.1));
        let place = |indices: &[usize], index| indices.partition_point(|&other| other < index);
        let (gather, scatter) = if rows.len() <= columns.len() {
            let picks = rows.iter().enumerate().map(|(k, &p)| (p, k, 1.0));
            (
                picks.collect(),
                entries.iter().map(|&(p, q, value)| (place(&rows, p), q, value)).collect(),
            )
        } else {
            let puts = columns.iter().enumerate().map(|(k, &q)| (k, q, 1.0));
            (
                entries.iter().map(|&(p, q, value)| (p, place(&columns, q), value)).collect(),
                puts.collect(),
            )
        };
        let width = rows.len().min(columns.len());
        (width > 0).then_some(Self { index, width, gather, scatter })
    }
}

/// Gᵀ x
pub(super) fn transposed_times(g: &CsMat<f64>, x: ArrayView2<Complex64>) -> Array2<Complex64> {
    let entries: Vec<_> = g.iter().map(|(&value, (p, q))| (p, q, value)).collect();
    let mut out = zeros(g.cols(), x.ncols());
    add_rows(&entries, x, out.view_mut());
    out
}

fn add_rows(
    entries: &[Entry],
    source: ArrayView2<Complex64>,
    mut target: ArrayViewMut2<Complex64>,
) {
    for &(from, to, weight) in entries {
        let sums = target.row_mut(to).into_slice().expect("row-major");
        add_real_multiple(sums, weight, source.row(from).to_slice().expect("row-major"));
    }
}
