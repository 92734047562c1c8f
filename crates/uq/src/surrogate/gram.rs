//! The moments of the coordinates of a reduced solution.

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stochelm_lowrank::kernels::eigenpairs;
use stochelm_lowrank::product;
use stochelm_sampling::BLOCKS;

use super::replicates::Replicates;

/// The first and second moments of the coordinates: the mean of w wᴴ over each block of samples,
/// where w is z less an origin whose first entry is 0.
#[derive(Clone, Debug)]
pub struct Gram {
    /// The origin.
    pub origin: Array1<Complex64>,
    /// The mean of w wᴴ for each block.
    pub blocks: Array3<Complex64>,
}

impl Gram {
    /// `near` is the z of a typical sample.
    pub(crate) fn new(mut near: Array1<Complex64>) -> Self {
        near[0] = Complex64::ZERO;
        Self { blocks: Array3::zeros((BLOCKS, near.len(), near.len())), origin: near }
    }

    /// w for some columns z.
    pub(crate) fn centred(&self, z: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
        &z - &self.origin.view().insert_axis(Axis(1))
    }

    /// Adds samples (columns) of one block, less the `excess` of a control variate in them. `first` is the
    /// number of the first, of `count` in all.
    pub(crate) fn add(
        &mut self,
        first: usize,
        count: usize,
        z: ArrayView2<'_, Complex64>,
        excess: Array2<Complex64>,
    ) {
        let w = self.centred(z);
        let sum =
            product(w.view(), w.t().mapv(|z| z.conj()).view()).expect("its own transpose") - excess;
        let mut block = self.blocks.index_axis_mut(Axis(0), first * BLOCKS / count);
        block.scaled_add((BLOCKS as f64 / count as f64).into(), &sum);
    }

    /// Joins the blocks in pairs, which leaves room for as many samples again.
    pub(crate) fn doubled(&self) -> Self {
        let mut blocks = Array3::zeros(self.blocks.raw_dim());
        let joined = &self.blocks.slice(s![..;2, .., ..]) + &self.blocks.slice(s![1..;2, .., ..]);
        blocks.slice_mut(s![..BLOCKS / 2, .., ..]).assign(&(joined * 0.5));
        Self { origin: self.origin.clone(), blocks }
    }

    /// The moments of each row of `left` times z.
    pub(crate) fn replicates(&self, left: ArrayView2<'_, Complex64>) -> Replicates {
        let mut replicates = Replicates::new(left.dot(&self.origin) + left.column(0));
        let varying = left.slice(s![.., 1..]);
        for (number, block) in self.blocks.outer_iter().enumerate() {
            let image = product(varying, block.slice(s![1.., ..])).expect("a column for each z");
            replicates.means.row_mut(number).assign(&image.column(0));
            let squares = paired_sums(image.slice(s![.., 1..]), varying);
            replicates.squares.row_mut(number).assign(&squares);
        }
        replicates
    }

    /// The coefficients of the coordinates (columns) in orthonormal functions, the constant first.
    /// There are none if a sample was not finite.
    pub(crate) fn right_factor(&self) -> Option<Array2<Complex64>> {
        let whole = self.blocks.sum_axis(Axis(0)) / BLOCKS as f64;
        let (shift, size) = (whole.column(0), whole.nrows());
        // Scaled to unit variances, a weak coordinate keeps its digits beside a strong one.
        let covariance = |(i, j): (usize, usize)| whole[[i, j]] - shift[i] * shift[j].conj();
        let spreads = Array1::from_shape_fn(size, |i| covariance((i, i)).re.max(0.0).sqrt());
        let unit = |(i, j)| match spreads[i] * spreads[j] {
            scale if scale > 0.0 => covariance((i, j)) / scale,
            _ => Complex64::ZERO,
        };
        let (values, vectors) =
            eigenpairs(Array2::from_shape_fn((size, size), unit).view()).ok()?;
        let kept = values.iter().take_while(|&&value| value > 1e-14).count();
        let entry = |(p, i): (usize, usize)| match p.checked_sub(1) {
            Some(p) => vectors[[i, p]] * spreads[i] * values[p].sqrt(),
            None => self.origin[i] + shift[i],
        };
        Some(Array2::from_shape_fn((1 + kept, size), entry))
            .filter(|it| it.iter().all(|z| z.is_finite()))
    }
}

/// Re Σ_s x_js conj(y_js), for each row j.
pub(super) fn paired_sums(
    x: ArrayView2<'_, Complex64>,
    y: ArrayView2<'_, Complex64>,
) -> Array1<f64> {
    Zip::from(x.rows())
        .and(y.rows())
        .par_map_collect(|x, y| x.iter().zip(y).map(|(x, y)| x.re * y.re + x.im * y.im).sum())
}
