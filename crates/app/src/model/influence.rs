//! The effect of a change in the problem: a few sums over the change that it makes in the field, to
//! first order. They come from adjoint solutions, so an effect needs no solve of its own.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, stack};
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_fem::Term;
use stochelm_formats::Result;
use stochelm_krylov::Factor;
use stochelm_lowrank::kernels::adjoint_product;

use super::grid::Grid;
use super::snapshot::Snapshot;
use super::stations::GOLDEN;

/// The parts of an effect: on the solution, on another smooth field, the known field and the shape.
pub(super) const PARTS: usize = 4;
/// The real numbers in a part.
pub(super) const PART: usize = 2 * SUMS;
/// A vector is judged by so many of its entries, which go with random phases into so many sums.
/// Those give its length to about 12 %.
const ENTRIES: usize = 256;
const SUMS: usize = 16;

/// Finds the effect of a change, which is linear in it.
pub(super) struct Influence<'a> {
    pattern: &'a CsMat<Complex64>,
    /// The nominal solution, and the response to a load of random phases.
    fields: Array2<Complex64>,
    /// The inner products of these columns with a load are the sums of its response.
    adjoints: Array2<Complex64>,
    /// The size of what each part is a change of.
    units: [f64; PARTS],
}

impl<'a> Influence<'a> {
    pub(super) fn new(
        grid: &Grid,
        (mean, factor): (&'a Term, &Factor),
        origin: &Snapshot,
    ) -> Result<Self> {
        let (unknowns, fault) = (mean.load.len(), |error| grid.fault(error));
        let loads = stack![Axis(1), mean.load, Array1::from_shape_fn(unknowns, phase)];
        let fields = factor.solve(loads.view()).map_err(fault)?;
        let mut weights = Array2::zeros((unknowns, SUMS));
        taps(unknowns).for_each(|(entry, sum, phase)| weights[[entry, sum]] += phase);
        let adjoints =
            factor.solve_transposed(weights.view()).map_err(fault)?.mapv_into(|z| z.conj());

        let size = |vector| sums(vector).iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        let [low, high] = grid.mesh().bounding_box();
        let extent = (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max) * (ENTRIES as f64).sqrt();
        let total = size(fields.column(0)).hypot(size(origin.known.view()));
        let units = [total, size(fields.column(1)), total, extent]
            .map(|unit| if unit > 0.0 { unit } else { 1.0 });
        Ok(Self { pattern: &mean.matrix, fields, adjoints, units })
    }

    pub(super) fn of(&self, change: &Snapshot) -> Array1<f64> {
        let mut loads = Array2::zeros(self.fields.raw_dim());
        let fields: &[[Complex64; 2]] = self.fields.as_slice().expect("row-major").as_chunks().0;
        let entries = change.entries.as_slice().expect("contiguous");
        Zip::indexed(loads.rows_mut()).and(&change.load).par_for_each(|row, mut load, &source| {
            let (mut own, places) =
                ([source, Complex64::ZERO], self.pattern.indptr().outer_inds_sz(row));
            for (&column, entry) in
                self.pattern.indices()[places.clone()].iter().zip(&entries[places])
            {
                own.iter_mut().zip(&fields[column]).for_each(|(sum, field)| *sum -= entry * field);
            }
            (load[0], load[1]) = own.into();
        });
        let responses = adjoint_product(self.adjoints.view(), loads.view());
        let (known, nodes) = (sums(change.known.view()), sums(change.nodes.view()));
        let parts = [responses.column(0), responses.column(1), known.view(), nodes.view()];
        let scaled =
            parts.into_iter().zip(self.units).flat_map(|(part, unit)| part.mapv(|z| z / unit));
        scaled.flat_map(|z| [z.re, z.im]).collect()
    }
}

fn sums(vector: ArrayView1<'_, Complex64>) -> Array1<Complex64> {
    let mut sums = Array1::zeros(SUMS);
    taps(vector.len()).for_each(|(entry, sum, phase)| sums[sum] += phase * vector[entry]);
    sums
}

/// Entries that are spread over a vector of this length, each with its sum and its phase.
fn taps(length: usize) -> impl Iterator<Item = (usize, usize, Complex64)> {
    let entry = move |i: usize| ((GOLDEN * i as f64).fract() * length as f64) as usize;
    (0..ENTRIES).filter(move |_| length > 0).map(move |i| (entry(i), i % SUMS, phase(i.pow(2))))
}

/// A number of modulus 1 that follows no pattern of a mesh.
pub(super) fn phase(i: usize) -> Complex64 {
    Complex64::cis(std::f64::consts::TAU * (GOLDEN * (i as f64).powi(2)).fract())
}
