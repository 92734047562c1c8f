//! The block Krylov space that holds the modes of K, linearised at the shift.

use ndarray::{Array2, Axis};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_krylov::orthonormalising_weights;
use stochelm_lowrank::kernels::{adjoint_product, gram, product};

use super::{Spectrum, newton};
use crate::Result;
use crate::reduced::lengths;
use crate::reduced::projected::join;

/// The random loads.
pub(super) const BLOCK: usize = 8;
/// The modes that count lie within so many times the distance from the shift to the furthest corner of the region, in z².
const DISC: f64 = 1.2;

impl Spectrum<'_> {
    /// Extends the basis until the count of the modes around the shift has settled, and is at most half of the space.
    pub(super) fn add_krylov_space(&mut self, seed: u64) -> Result<()> {
        let (shift, mut generator) =
            (Complex64::from(self.region.shift()), Xoshiro256PlusPlus::seed_from_u64(seed));
        let corners = self.region.band.map(|it| {
            (Complex64::new(it, it * self.region.damping).powi(2) - shift * shift).norm()
        });
        let (radius, thetas) =
            (DISC * corners[0].max(corners[1]), self.law(shift)?.nominal()?.at(0, shift));
        let mut block = Array2::from_shape_simple_fn((self.basis.sketch.len(), BLOCK), || {
            Complex64::from(generator.random_range(-1.0..1.0))
        });
        // The orthonormal Krylov vectors in the coordinates of the basis, and the count at the last look.
        let (mut space, mut count, mut next_look) =
            (Array2::<Complex64>::zeros((0, 0)), usize::MAX, 3 * BLOCK);
        loop {
            self.control.check()?;
            self.factor.propose(block.view_mut(), self.control.cancel());
            self.extend(self.outside(block.clone()));
            space = join(
                0,
                space.view(),
                Array2::zeros((self.basis.rank() - space.nrows(), space.ncols())).view(),
            );
            let Some(new) = orthonormal_beside(&space, self.coordinates(&block)) else {
                return Ok(());
            };
            space = join(1, space.view(), new.view());
            if space.ncols() >= next_look {
                let small = self
                    .matrices(shift)?
                    .map(|it| product(space.t(), product(it.view(), space.view()).view()));
                let now = newton::linearised(shift, small)?
                    .iter()
                    .filter(|it| (it.0 * it.0 - shift * shift).norm() <= radius)
                    .count();
                if now.abs_diff(count) <= now / 16 && space.ncols() >= 2 * (now + BLOCK) {
                    return Ok(());
                }
                (count, next_look) = (now, space.ncols() + (space.ncols() / 6).max(BLOCK));
            }
            let slopes = thetas.select(Axis(0), &vec![1; new.ncols()]);
            block = self.basis.residuals_times(
                slopes.view(),
                new.view(),
                Array2::eye(new.ncols()).view(),
            );
        }
    }
}

/// Orthonormal columns for what a `block` adds to others, unless that is nothing.
pub(super) fn orthonormal_beside(
    others: &Array2<Complex64>,
    mut block: Array2<Complex64>,
) -> Option<Array2<Complex64>> {
    for dependent in [1e-6, 0.1] {
        let before = lengths(block.view());
        block -= &product(others.view(), adjoint_product(others.view(), block.view()).view());
        let (weights, _) = orthonormalising_weights(
            gram(block.view()),
            before.view(),
            dependent,
            others.nrows() - others.ncols(),
        )?;
        block = product(block.view(), weights.view());
    }
    Some(block).filter(|it| it.ncols() > 0)
}
