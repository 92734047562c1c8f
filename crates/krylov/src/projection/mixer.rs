//! Σ_t H_t Y G_t for small dense H_t, on Yᵀ, whose rows are the chaos terms.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::CsMat;
use stochelm_lowrank::kernels::{multiply_into, zeros};

/// Terms whose products are held at once.
const BATCH: usize = 32;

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
        let multiply = |term: &Term| {
            let mut gathered = zeros(term.width, y.ncols());
            add_rows(&term.gather, y, &mut gathered);
            let mut product = zeros(term.width, matrices[term.index].nrows());
            multiply_into(product.view_mut(), gathered.view(), matrices[term.index].t());
            product
        };
        let mut out = zeros(self.outputs, matrices[0].nrows());
        for terms in self.terms.chunks(BATCH) {
            let products: Vec<_> = terms.par_iter().map(multiply).collect();
            terms
                .iter()
                .zip(products)
                .for_each(|(term, product)| add_rows(&term.scatter, product.view(), &mut out));
        }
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
    add_rows(&entries, x, &mut out);
    out
}

fn add_rows(entries: &[Entry], source: ArrayView2<Complex64>, target: &mut Array2<Complex64>) {
    let width = source.ncols();
    let (source, target) =
        (source.to_slice().expect("row-major"), target.as_slice_mut().expect("row-major"));
    pulp::Arch::new().dispatch(|| {
        for &(from, to, weight) in entries {
            let pairs =
                target[to * width..][..width].iter_mut().zip(&source[from * width..][..width]);
            pairs.for_each(|(sum, z)| *sum += z * weight);
        }
    });
}
