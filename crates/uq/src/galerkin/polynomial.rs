//! The functions θₜ(ξ) that multiply the terms of a system.

use ndarray::Array2;
use num_complex::Complex64;
use sprs::{CsMat, TriMat};
use stochelm_chaos::{Basis, Error, MultiIndex};

/// Σ c_α ψ_α.
#[derive(Clone, Debug)]
pub struct Polynomial(pub Vec<(MultiIndex, f64)>);

impl From<MultiIndex> for Polynomial {
    fn from(alpha: MultiIndex) -> Self {
        Self(vec![(alpha, 1.0)])
    }
}

impl Polynomial {
    /// G = E[θ ψ ψᵀ].
    pub(super) fn coupling(&self, basis: &Basis) -> Result<CsMat<f64>, Error> {
        let mut sum = TriMat::new((basis.term_count(), basis.term_count()));
        for (alpha, c) in self.0.iter().filter(|(alpha, _)| alpha.degree() <= 2 * basis.degree()) {
            basis
                .triple_product_matrix(alpha)?
                .iter()
                .for_each(|(g, (i, j))| sum.add_triplet(i, j, c * g));
        }
        Ok(sum.to_csr())
    }

    /// The terms of degree 1, as variables and their factors.
    pub(super) fn slopes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0
            .iter()
            .filter(|(alpha, _)| alpha.degree() == 1)
            .map(|(alpha, c)| (alpha.powers()[0].0, *c))
    }
}

/// E[θ ψ] as a column for each θ: the first row of its G.
pub(super) fn moments<'a>(
    basis: &Basis,
    all: impl ExactSizeIterator<Item = &'a Polynomial>,
) -> Result<Array2<Complex64>, Error> {
    let mut columns = Array2::zeros((basis.term_count(), all.len()));
    for (column, theta) in all.enumerate() {
        let matrix = theta.coupling(basis)?;
        for (term, &value) in matrix.outer_view(0).iter().flat_map(|row| row.iter()) {
            columns[[term, column]] = value.into();
        }
    }
    Ok(columns)
}
