//! A field on the basis of a band, which is multiplied out only when someone asks for all of it.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{eigenpairs, gram, product};

use crate::Layout;
use crate::reduced::Vectors;

/// The search for the largest variance leaves out what has less than this share of the strongest part.
const WEAK_CAUSE: f64 = 3e-3;
/// The rows that it offers.
const CANDIDATES: usize = 16;

/// The matrix P U W + D V, where the columns of D are the terms of the known field.
#[derive(Clone, Debug)]
pub(crate) struct Spatial {
    pub(crate) layout: Arc<Layout>,
    pub(crate) vectors: Arc<Vectors>,
    pub(crate) known: Arc<Vec<(usize, Array1<Complex64>)>>,
    /// W and V.
    pub(crate) weights: [Array2<Complex64>; 2],
}

/// The two factors of a field.
#[derive(Clone, Debug)]
pub(crate) struct Left {
    spatial: Spatial,
    /// Whether the left factor is the conjugate of that matrix.
    is_conjugated: bool,
    pub(super) right: Array2<Complex64>,
}

impl Left {
    pub(crate) fn new(spatial: Spatial, right: Array2<Complex64>) -> Self {
        Self { spatial, is_conjugated: false, right }
    }

    pub(super) fn row_count(&self) -> usize {
        self.spatial.layout.weights.len()
    }

    pub(super) fn conjugated(&self) -> Self {
        let right = self.right.mapv(|z| z.conj());
        Self { spatial: self.spatial.clone(), is_conjugated: !self.is_conjugated, right }
    }

    /// Some rows of the left factor.
    pub(super) fn rows(&self, rows: &[usize]) -> Array2<Complex64> {
        let Spatial { layout, vectors, weights: [w, v], .. } = &self.spatial;
        let free = rows.iter().enumerate().filter_map(|(i, &row)| Some((i, layout.unknown(row)?)));
        let (places, unknowns): (Vec<_>, Vec<_>) = free.unzip();
        let mut left = product(self.known(rows).view(), v.view());
        for (&place, row) in places.iter().zip(vectors.combine(&unknowns, w.view()).outer_iter()) {
            left.row_mut(place).zip_mut_with(&row, |sum, entry| *sum += entry);
        }
        if self.is_conjugated { left.mapv_into(|z| z.conj()) } else { left }
    }

    fn known(&self, rows: &[usize]) -> Array2<Complex64> {
        let known = &self.spatial.known;
        Array2::from_shape_fn((rows.len(), known.len()), |(row, term)| known[term].1[rows[row]])
    }

    /// Some rows among which the mean and the variance are largest: the best of each slab, as single
    /// precision and the strongest causes of the variance tell.
    pub(super) fn peaks(&self) -> Vec<usize> {
        let Spatial { layout, vectors, known, weights } = &self.spatial;
        let right =
            if self.is_conjugated { self.right.mapv(|z| z.conj()) } else { self.right.clone() };
        let [w, v] = weights.each_ref().map(|it| product(it.view(), right.t()));
        let [w, v] = if known.is_empty() { [strongest(w), v] } else { [w, v] };
        let peaks = |rows: &[usize], free: Option<ArrayView2<'_, f32>>| {
            let added = (!known.is_empty()).then(|| product(self.known(rows).view(), v.view()));
            let mut best = [(-1.0, 0); 2];
            for (i, &row) in rows.iter().enumerate().filter(|it| layout.weights[*it.1] > 0.0) {
                let free =
                    free.map(|it| it.index_axis_move(Axis(0), i).to_slice().expect("row-major"));
                let mut squares = (0..w.ncols()).map(|p| {
                    let own = free.map_or(Complex64::ZERO, |it| {
                        Complex64::new(it[2 * p].into(), it[2 * p + 1].into())
                    });
                    added.as_ref().map_or(own, |it| own + it[[i, p]]).norm_sqr()
                });
                for (best, size) in
                    best.iter_mut().zip([squares.next().unwrap_or(0.0), squares.sum()])
                {
                    *best = if size > best.0 { (size, row) } else { *best };
                }
            }
            best
        };
        let mut all = vectors.scan(w.view(), |first, free| {
            peaks(&layout.rows[first..first + free.nrows()], Some(free))
        });
        if layout.rows.len() < self.row_count() && !known.is_empty() {
            let mut free = layout.rows.iter().peekable();
            let fixed: Vec<_> =
                (0..self.row_count()).filter(|row| free.next_if_eq(&row).is_none()).collect();
            all.push(peaks(&fixed, None));
        }
        let best = |kind: usize| {
            let mut own = Vec::from_iter(all.iter().map(|it| it[kind]).filter(|it| it.0 >= 0.0));
            own.sort_by(|p, q| q.0.total_cmp(&p.0));
            own.into_iter().take(CANDIDATES).map(|it| it.1)
        };
        (0..2).flat_map(best).collect()
    }
}

/// The first column, and the few combinations of the others that hold nearly all of their squares.
fn strongest(w: Array2<Complex64>) -> Array2<Complex64> {
    let (mean, varying) = w.view().split_at(Axis(1), 1);
    let Ok((squares, vectors)) = eigenpairs(gram(varying).view()) else { return w };
    let count = squares.iter().take_while(|&&it| it > WEAK_CAUSE * squares[0]).count();
    concatenate![Axis(1), mean, product(varying, vectors.slice(s![.., ..count]))]
}
