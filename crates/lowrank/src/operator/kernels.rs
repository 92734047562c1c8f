//! The operator's unchecked operations, for the solvers.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use sprs::CsMat;

use super::coupling::Couplings;
use super::expand;
use super::kronecker_sum::KroneckerSum;
use super::project::{Image, RowSketch, project};
use super::stack::Combination;
use super::terms::Terms;
use crate::dense::multiply::Precision;

type View<'a> = ArrayView2<'a, Complex64>;

/// Operations on row-major arrays. They panic on a wrong shape or layout.
pub trait Kernels {
    /// The G_t, in CSR form.
    fn couplings(&self) -> Vec<&CsMat<f64>>;

    /// The operator with the same K_t and other G_t, which may be rectangular or empty.
    #[must_use]
    fn with_couplings(&self, couplings: Vec<CsMat<f64>>) -> Self;

    /// The number of non-zero real and imaginary parts in each K_t.
    fn spatial_entries(&self) -> Vec<usize>;

    /// out = A(X)
    fn apply_into(&self, x: View, out: &mut Array2<Complex64>);

    /// out −= A(X)
    fn subtract_from(&self, x: View, out: &mut Array2<Complex64>);

    /// Σ_t K_t U C_t, with one weight C_t for each term. U comes as blocks of columns. The `precision`
    /// is that of U C_t, for all terms but the first.
    fn combine(
        &self,
        blocks: &[View],
        weights: &[Array2<Complex64>],
        precision: Precision,
    ) -> Array2<Complex64>;

    /// The image of the last block under each K_t. The `precision` is that of the products with Uᴴ,
    /// for all terms but the first.
    fn project(&self, blocks: &[View], sketch: &RowSketch, precision: Precision) -> Vec<Image>;

    /// S K_t W for each term.
    fn sketch(&self, block: View, sketch: &RowSketch) -> Vec<Array2<Complex64>>;
}

impl Kernels for KroneckerSum {
    fn couplings(&self) -> Vec<&CsMat<f64>> {
        self.0.couplings.matrices.iter().collect()
    }

    fn with_couplings(&self, couplings: Vec<CsMat<f64>>) -> Self {
        let couplings = Couplings::new(couplings);
        Self(Terms { spatial: self.0.spatial.clone(), couplings, ..self.0 })
    }

    fn spatial_entries(&self) -> Vec<usize> {
        let entries = |t: usize| self.0.spatial.tiles.iter().map(|tile| tile.terms[t].len()).sum();
        (0..self.term_count()).map(entries).collect()
    }

    fn apply_into(&self, x: View, out: &mut Array2<Complex64>) {
        expand::apply(&self.0, x, out, <[_]>::copy_from_slice);
    }

    fn subtract_from(&self, x: View, out: &mut Array2<Complex64>) {
        expand::apply(&self.0, x, out, |out, image| {
            out.iter_mut().zip(image).for_each(|(y, x)| *y -= x)
        });
    }

    fn combine(
        &self,
        blocks: &[View],
        weights: &[Array2<Complex64>],
        precision: Precision,
    ) -> Array2<Complex64> {
        Combination::new(
            &self.0,
            blocks.iter().map(|block| block.view()).collect(),
            weights,
            precision,
        )
        .evaluate()
    }

    fn project(&self, blocks: &[View], sketch: &RowSketch, precision: Precision) -> Vec<Image> {
        let new = blocks.last().expect("a basis has a block");
        project(&self.0, (blocks, new.view()), sketch, precision)
    }

    fn sketch(&self, block: View, sketch: &RowSketch) -> Vec<Array2<Complex64>> {
        project(&self.0, (&[], block), sketch, Precision::Double)
            .into_iter()
            .map(|image| image.sketched)
            .collect()
    }
}
