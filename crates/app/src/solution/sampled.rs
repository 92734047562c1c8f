//! What a sampled solution holds besides its moments.

use ndarray::{Array1, Array2, Axis, s};
use num_complex::{Complex32, Complex64};
use stochelm_fem::Point3;
use stochelm_sampling::Design;

use super::replicates::Replicates;
use super::rows::{Rows, widen};
use super::surrogate::{Gram, Surrogate};

#[derive(Debug)]
pub(crate) struct Sampled {
    /// How many samples the moments come from.
    pub(crate) samples: usize,
    pub(crate) seed: u64,
    pub(crate) kind: Kind,
}

#[derive(Debug)]
pub(crate) enum Kind {
    /// In low rank, which gives any realisation.
    Reduced(Surrogate, Gram),
    /// In blocks. The field is a table of its first few samples.
    Blocks(Kept),
}

#[derive(Debug)]
pub(crate) struct Kept {
    /// The problem's probes, which have a value in every sample.
    pub(crate) places: Vec<Point3>,
    pub(crate) probes: Rows,
    /// The first and the total Sobol index of each entry (columns) at each node.
    pub(crate) shares: Array2<f64>,
    /// Whether the nodes move, so that the samples do not tell the field at a fixed point.
    pub(crate) moves: bool,
}

/// Weighted sums of the nodal values of a `field` of which `table` holds the samples of a `design`.
///
/// So few samples say little of a variance, but much of how neighbouring nodes vary together. So
/// those of each node are scaled to its own moments, which come from all samples.
pub(super) fn between_nodes(
    field: &Rows,
    (design, table): (&Design, &Array2<Complex32>),
    sums: &[Vec<(usize, Complex64)>],
) -> Rows {
    let (moments, count) = (field.coefficients.left(), design.sample_count());
    let mut values = Array2::zeros((sums.len(), design.point_count()));
    let (mut mean, mut variance) = (Array1::zeros(sums.len()), Array1::zeros(sums.len()));
    let size =
        |it: &Array1<Complex64>| it.iter().map(Complex64::norm_sqr).sum::<f64>() / count as f64;
    for (row, weights) in sums.iter().enumerate() {
        let mut scaled = Array1::zeros(count);
        for &(node, weight) in weights {
            let distances = table.row(node).mapv(widen);
            values.row_mut(row).scaled_add(weight, &distances);
            mean[row] += weight * moments[[node, 0]];
            let own = distances.slice_move(s![..count]);
            let scale = moments[[node, 1]] / size(&own).sqrt();
            scaled.scaled_add(if scale.is_finite() { weight * scale } else { 0.0.into() }, &own);
        }
        variance[row] = size(&scaled);
    }
    values += &mean.view().insert_axis(Axis(1));
    let errors = Replicates::of(design, values.view()).moments().1;
    Rows::tabulated((mean, variance), errors, design, values.view())
}

/// The design of so many samples in blocks, for entries with these numbers of variables.
pub(crate) fn block_design(sizes: &[usize], samples: usize, seed: u64) -> Design {
    /// Each pair costs a solve more than there are entries.
    const PAIRS: usize = 512;
    Design::paired(sizes, samples, PAIRS, seed)
}
