//! Coordinates that come from a small system.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_krylov::DenseSystem;
use stochelm_lowrank::kernels::{product, zeros};
use stochelm_sampling::Design;

use super::Gram;
use crate::coefficients::first_error;
use crate::memo::Memo;
use crate::{Coefficients, Result, Variables};

/// The samples of one task.
const TASK: usize = 512;

/// The coordinates z = (1, y, E φ), where y solves Σ φₜ(ξ) Aₜ y = Σ φₜ(ξ) bₜ. The last ones are there if
/// the known part of the field varies.
#[derive(Debug)]
pub struct Reduced {
    /// φ.
    pub functions: Coefficients,
    /// The Aₜ and bₜ.
    pub system: DenseSystem,
    /// E.
    pub extras: Array2<Complex64>,
    /// The moments of z, if it was sampled.
    pub gram: Option<Gram>,
    /// How many samples they come from.
    pub samples: usize,
    /// The seed of those.
    pub seed: u64,
    recent: Memo<Complex64>,
}

impl Reduced {
    /// Coordinates that are not sampled yet.
    pub fn new(functions: Coefficients, system: DenseSystem, extras: Array2<Complex64>) -> Self {
        Self { functions, system, extras, gram: None, samples: 0, seed: 0, recent: Memo::default() }
    }

    /// The number of coordinates.
    pub fn size(&self) -> usize {
        1 + self.system.size() + self.extras.nrows()
    }

    /// About how many real multiplications a sample takes, with its part in the moments.
    pub(crate) fn cost(&self) -> f64 {
        let (terms, size) = (self.extras.ncols() as f64, self.system.size() as f64);
        5000.0 + size * size * (4.0 / 3.0 * size + 2.0 * terms + 4.0) + 500.0 * terms
    }

    /// A column z for each row of ξ.
    pub(crate) fn coordinates(&self, xi: ArrayView2<'_, f64>) -> Result<Array2<Complex64>> {
        let (mut z, rank) = (zeros(self.size(), xi.nrows()), self.system.size());
        z.row_mut(0).fill(Complex64::ONE);
        let tasks = z.axis_chunks_iter_mut(Axis(1), TASK).into_par_iter();
        let tasks = tasks.zip(xi.axis_chunks_iter(Axis(0), TASK)).map(|(mut z, xi)| {
            let phi = self.functions.at(xi)?;
            z.slice_mut(s![1..=rank, ..]).assign(&self.system.solve(phi.view())?);
            if !self.extras.is_empty() {
                let extras = product(self.extras.view(), phi.mapv(Complex64::from).t());
                z.slice_mut(s![1 + rank.., ..]).assign(&extras);
            }
            Ok(())
        });
        first_error(tasks.collect())?;
        Ok(z)
    }

    /// The same at some points of a design. Each statistic asks for them, so they are kept.
    pub(crate) fn on_design(
        &self,
        variables: &Variables,
        design: &Design,
        points: Range<usize>,
    ) -> Result<Array2<Complex64>> {
        let solve = |points| self.coordinates(variables.at(design, points).view());
        self.recent.at(design, points, self.size(), solve)
    }

    /// Those of the conjugate field.
    #[must_use]
    pub fn conjugated(&self) -> Self {
        let conjugate = |z: Complex64| z.conj();
        let gram = |it: &Gram| Gram {
            origin: it.origin.mapv(conjugate),
            blocks: it.blocks.mapv(conjugate),
        };

        Self {
            system: DenseSystem::new(self.system.terms().mapv(conjugate)).expect("the same shape"),
            extras: self.extras.mapv(conjugate),
            gram: self.gram.as_ref().map(gram),
            recent: self.recent.take(conjugate),
            functions: self.functions.clone(),
            ..*self
        }
    }

    /// Frees what [`Self::on_design`] keeps.
    pub(super) fn forget(&self) {
        self.recent.clear();
    }
}
