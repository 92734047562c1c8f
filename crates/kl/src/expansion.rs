use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::closed_form::{self, ProductModes};
use crate::correlation::Correlation;
use crate::matern::MaternTable;
use crate::numerical::{self, KernelModes};
use crate::quadrature::Quadrature;
use crate::{Covariance, Error, Kernel, Truncation};

/// Points whose modes one thread evaluates at once.
const POINT_BLOCK: usize = 128;

/// The leading eigenpairs of a covariance on a domain.
#[derive(Clone, Debug)]
pub struct KarhunenLoeve {
    std: f64,
    eigenvalues: Vec<f64>,
    captured_variance: f64,
    modes: Modes,
}

/// √λ φ at a standard deviation of 1.
#[derive(Clone, Debug)]
pub(crate) enum Modes {
    Product(ProductModes),
    Kernel(KernelModes),
}

impl KarhunenLoeve {
    /// Expands a field on the domain over which `points` and `weights` integrate.
    ///
    /// Points of weight zero are ignored. Weights that add up to the area of the points' bounding
    /// box mark the domain as that rectangle.
    pub fn new(
        covariance: &Covariance,
        points: &[[f64; 2]],
        weights: &[f64],
        truncation: Truncation,
    ) -> Result<Self, Error> {
        truncation.validate()?;
        let domain = Quadrature::new(points, weights)?;
        let length = covariance.length();
        let numerical = |correlation| numerical::solve(correlation, length, &domain, truncation);
        let (spectrum, modes) = match covariance.kernel() {
            Kernel::Cosine { first_index } => {
                closed_form::cosine(first_index, length, &domain, truncation)
            }
            Kernel::SeparableExponential if domain.is_rectangle() => {
                closed_form::separable_exponential(length, &domain, truncation)
            }
            Kernel::SeparableExponential => numerical(Correlation::SeparableExponential),
            Kernel::Exponential => numerical(Correlation::Exponential),
            Kernel::Gaussian => numerical(Correlation::Gaussian),
            Kernel::Matern { smoothness } => {
                numerical(Correlation::Matern(MaternTable::new(smoothness)))
            }
        }?;
        let std = covariance.std();
        let eigenvalues = spectrum.eigenvalues.iter().map(|lambda| std * std * lambda).collect();
        Ok(Self { std, eigenvalues, captured_variance: spectrum.captured_variance, modes })
    }

    /// The number of modes kept.
    pub fn mode_count(&self) -> usize {
        self.eigenvalues.len()
    }

    /// The eigenvalues λ_m, falling and never negative. They include the variance `std`².
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The integral of the kept modes' variance over that of the whole field's.
    pub fn captured_variance(&self) -> f64 {
        self.captured_variance
    }

    /// The points × modes array of √λ_m φ_m(x), at any points of the domain.
    ///
    /// A numerical mode costs several hundred kernel values for each point, shared by all modes.
    pub fn modes_at(&self, points: &[[f64; 2]]) -> Array2<f64> {
        let mut values = Array2::zeros((points.len(), self.mode_count()));
        let blocks = values.axis_chunks_iter_mut(Axis(0), POINT_BLOCK).into_par_iter();
        blocks.zip(points.par_chunks(POINT_BLOCK)).for_each(|(mut values, points)| {
            let block = match &self.modes {
                Modes::Product(modes) => modes.at(points),
                Modes::Kernel(modes) => modes.at(points),
            };
            values.indexed_iter_mut().for_each(|(entry, value)| *value = self.std * block[entry]);
        });
        values
    }
}
