//! The small system behind a stored field, which is cheaper to project again than to describe.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_krylov::DenseSystem;
use stochelm_lowrank::kernels::{Lu, adjoint_product, gram, product};

use super::{Affine, Fixed};
use crate::reduced::{complex, real};
use crate::{Control, Functional, Goal, Reduced, Result};

impl Affine {
    /// The coordinates of a run whose field has this `left` factor, with so many vectors of unknowns.
    ///
    /// # Errors
    /// Those of the model.
    pub fn restore(
        &self,
        swept: &[f64],
        left: ArrayView2<'_, Complex64>,
        rank: usize,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Reduced> {
        let Fixed { functions, mixing, .. } = Fixed::new(&self.thetas, swept, goal, control)?;
        let vectors =
            left.slice(s![.., 1..=rank]).select(Axis(0), &self.thetas.model.layout().rows);
        let mut matrices = vec![Array2::zeros((rank, rank)); mixing.ncols()];
        let mut add = |term: usize, own: Array2<Complex64>| {
            matrices
                .iter_mut()
                .zip(mixing.row(term))
                .for_each(|(sum, &weight)| sum.scaled_add(weight, &own));
        };
        for (term, is_imaginary, sparse) in &self.matrices {
            let own = vectors.select(Axis(0), &sparse.unknowns).as_standard_layout().into_owned();
            let tested = adjoint_product(own.view(), complex(&sparse.times(real(&own))).view());
            add(*term, if *is_imaginary { tested * Complex64::I } else { tested });
        }
        let conjugates = vectors.mapv(|z| z.conj());
        for (term, factors) in &self.dyads {
            let [a, b] = [(0, &conjugates), (1, &vectors)]
                .map(|(side, v)| Functional::apply(&factors[side..=side], v.view()));
            add(*term, product(a.t(), b.view()));
        }
        // The share of each φ in some vectors, tested with these columns.
        let tested = |columns: ArrayView2<'_, Complex64>,
                      terms: &[(usize, ndarray::Array1<Complex64>)]| {
            let all = Array2::from_shape_fn((columns.nrows(), terms.len()), |(row, term)| {
                terms[term].1[row]
            });
            let weights = mixing.select(Axis(0), &Vec::from_iter(terms.iter().map(|it| it.0)));
            product(adjoint_product(columns, all.view()).view(), weights.view())
        };
        let system = DenseSystem::from_terms(&matrices, tested(vectors.view(), &self.loads).view());
        let varying = left.slice(s![.., 1 + rank..]);
        let mut extras = Lu::new(gram(varying)).solve(tested(varying, &self.known));
        extras.column_mut(0).fill(Complex64::ZERO);
        Ok(Reduced::new(functions, system, extras))
    }
}
