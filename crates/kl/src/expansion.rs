use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::closed_form::{self, ProductModes};
use crate::correlation::Correlation;
use crate::matern::MaternTable;
use crate::numerical::{self, KernelModes};
use crate::quadrature::Quadrature;
use crate::truncation::Spectrum;
use crate::{Covariance, Error, Kernel, Truncation};

/// Points whose modes one thread evaluates at once.
const POINT_BLOCK: usize = 128;

/// The leading eigenpairs of a covariance on a domain.
#[derive(Clone, Debug)]
pub struct KarhunenLoeve {
    std: f64,
    eigenvalues: Vec<f64>,
    captured_variance: f64,
    whole_count: usize,
    modes: Modes,
}

/// √λ φ at a standard deviation of 1.
#[derive(Clone, Debug)]
enum Modes {
    Product(ProductModes),
    Kernel(KernelModes),
}

impl KarhunenLoeve {
    /// Expands a field on a solid, or on a flat domain that lies anywhere in space.
    ///
    /// The weights are volumes, but areas if the points lie in a plane and lengths if they lie on a
    /// line. Points of weight zero are ignored. Weights that add up to the measure of the points'
    /// bounding box mark the domain as that box.
    ///
    /// ```
    /// use stochelm_kl::{Covariance, KarhunenLoeve, Kernel, Truncation};
    ///
    /// // The midpoint rule on the unit cube.
    /// let middle = |i: u32| (f64::from(i % 8) + 0.5) / 8.0;
    /// let points: Vec<_> = (0..512).map(|n| [n, n / 8, n / 64].map(middle)).collect();
    /// let covariance = Covariance::new(Kernel::Gaussian, 0.1, [0.5; 3])?;
    /// let field = KarhunenLoeve::new(&covariance, &points, &[1.0 / 512.0; 512], Truncation::Modes(2))?;
    ///
    /// // The second mode is one of three, which vary along x, y and z.
    /// assert_eq!(field.whole_mode_count(), Some(4));
    /// assert_eq!(field.modes_at(&points).dim(), (512, 2));
    /// # Ok::<(), stochelm_kl::Error>(())
    /// ```
    pub fn new(
        covariance: &Covariance,
        points: &[[f64; 3]],
        weights: &[f64],
        truncation: Truncation,
    ) -> Result<Self, Error> {
        Self::expand(covariance, points, weights, None, truncation)
    }

    /// As [`new`](Self::new), on a domain that may be curved, such as a wall.
    ///
    /// `dimension` is 1 if the weights are lengths, 2 if areas and 3 if volumes. Distances are
    /// measured straight through space.
    pub fn with_dimension(
        covariance: &Covariance,
        points: &[[f64; 3]],
        weights: &[f64],
        dimension: usize,
        truncation: Truncation,
    ) -> Result<Self, Error> {
        Self::expand(covariance, points, weights, Some(dimension), truncation)
    }

    fn expand(
        covariance: &Covariance,
        points: &[[f64; 3]],
        weights: &[f64],
        dimension: Option<usize>,
        truncation: Truncation,
    ) -> Result<Self, Error> {
        truncation.validate()?;
        let domain = Quadrature::new(points, weights, dimension)?;
        let length = covariance.length();
        let product = |(spectrum, modes)| (spectrum, Modes::Product(modes));
        let numerical = |correlation| {
            let (spectrum, modes) = numerical::solve(correlation, length, &domain, truncation)?;
            Ok((spectrum, Modes::Kernel(modes)))
        };
        let (spectrum, modes) = match covariance.kernel() {
            Kernel::Cosine { first_index } => {
                closed_form::cosine(first_index, length, &domain, truncation).map(product)
            }
            Kernel::SeparableExponential if domain.is_box() => {
                closed_form::separable_exponential(length, &domain, truncation).map(product)
            }
            Kernel::SeparableExponential => numerical(Correlation::SeparableExponential),
            Kernel::Exponential => numerical(Correlation::Exponential),
            Kernel::Gaussian => numerical(Correlation::Gaussian),
            Kernel::Matern { smoothness } => {
                numerical(Correlation::Matern(MaternTable::new(smoothness)))
            }
        }?;
        let (std, Spectrum { eigenvalues, captured_variance, whole_count }) =
            (covariance.std(), spectrum);
        let eigenvalues = eigenvalues.iter().map(|lambda| std * std * lambda).collect();
        Ok(Self { std, eigenvalues, captured_variance, whole_count, modes })
    }

    /// The number of modes kept.
    pub fn mode_count(&self) -> usize {
        self.eigenvalues.len()
    }

    /// If the truncation parted equal eigenvalues, the next number of modes that would not.
    ///
    /// A field that is cut so has a preferred direction which its covariance lacks. That happens
    /// only with [`Truncation::Modes`], or at [`MAX_MODES`](crate::MAX_MODES). Computed eigenvalues
    /// count as equal within 1 %, since a mesh is seldom quite as symmetric as its domain.
    pub fn whole_mode_count(&self) -> Option<usize> {
        (self.whole_count > self.mode_count()).then_some(self.whole_count)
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
    pub fn modes_at(&self, points: &[[f64; 3]]) -> Array2<f64> {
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
