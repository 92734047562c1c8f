//! A field with no mode left out: its realisations, and the variance of a weighted sum of its values.
//!
//! For weights s_i at the points x_i that variance is Σ_ij s_i s̄_j C(x_i, x_j). The covariance is interpolated
//! from a lattice in both arguments, which amounts to spreading the weights onto that lattice.
//! There a stationary covariance is part of a circulant matrix of twice the size along each axis,
//! whose eigenvectors are Fourier modes. So the variance is Σ_κ λ_κ |ŝ_κ|², and takes one FFT.
//! The cosine field is not stationary, but its own modes serve in the same way.
//!
//! A realisation is the transform of Σ_κ √λ_κ ξ_κ with normal ξ_κ, interpolated from the lattice. That
//! needs λ_κ ≥ 0, so the circulant is padded until the covariance has died away in it (Dietrich and
//! Newsam, SIAM J. Sci. Comput. 18, 1997).

use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use faer::Mat;
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::{Fft, FftPlanner};

use crate::closed_form::cosine_wave;
use crate::correlation::Correlation;
use crate::error::require;
use crate::lattice::{Lattice, Levels};
use crate::matern::MaternTable;
use crate::span::{Point, Span};
use crate::{Covariance, Error, Kernel};

/// The lattice need not resolve the finest detail of a field, which holds this share of its variance.
const NEGLIGIBLE: f64 = 1e-7;
/// The phase of the shortest wave that counts advances by this much in a step. Cubic interpolation
/// then loses under 0.5 % of that wave.
const PHASE_STEP: f64 = 0.65;
/// The most modes of a cosine field that are added up.
const MOST_COSINES: f64 = 2e6;
/// Negative eigenvalues that hold at most this share of the variance are set to zero.
const CLIPPED: f64 = 1e-3;
/// The circulant is padded to at most so many times its least size, or to a million points.
const MOST_PADDING: usize = 8;

/// A field with its whole covariance, on some points. It shows what an expansion leaves out.
///
/// ```
/// use ndarray::array;
/// use stochelm_kl::{Covariance, Kernel, WholeField};
///
/// // The difference between two values that are one correlation length apart.
/// let covariance = Covariance::new(Kernel::Gaussian, 1.0, [0.5; 3])?;
/// let field = WholeField::new(&covariance, &[[0.0, 0.0, 0.0], [0.3, 0.4, 0.0]], 1000)?;
/// let variances = field.variances(array![[1.0.into()], [(-1.0).into()]].view())?;
/// assert!((variances[0] - 2.0 * (1.0 - (-0.5_f64).exp())).abs() < 1e-9);
/// # Ok::<(), stochelm_kl::Error>(())
/// ```
#[derive(Clone)]
pub struct WholeField {
    points: Vec<Point>,
    lattice: Lattice,
    /// One for each axis along which the points extend.
    transforms: Vec<(Axis, Transform)>,
    /// λ_κ at a standard deviation of 1, or none if the transforms include it.
    spectrum: Option<Array3<f64>>,
    variance: f64,
}

/// From the weights on a line of the lattice to those of the modes along that line.
#[derive(Clone)]
enum Transform {
    /// The line is padded with zeros.
    Fourier(Arc<dyn Fft<f64>>),
    /// √λ φ of each cosine (rows) at each level.
    Cosines(Array2<f64>),
}

impl WholeField {
    /// Prepares a field on these points, with a lattice of at most `lattice_size` points.
    ///
    /// A smooth field takes only the lattice that it needs. A rough one takes all that it may, and
    /// that should be about as fine as the points are.
    ///
    /// # Errors
    /// If a coordinate is not finite.
    pub fn new(
        covariance: &Covariance,
        points: &[[f64; 3]],
        lattice_size: usize,
    ) -> Result<Self, Error> {
        Self::padded(covariance, points, lattice_size, None)
    }

    /// The same for a field of which realisations are to be [drawn](Self::draw).
    ///
    /// # Errors
    /// As [`Self::new`], and if the covariance is the cosine one or too long for the domain. A
    /// few Karhunen–Loève modes hold all of such a field.
    pub fn drawable(
        covariance: &Covariance,
        points: &[[f64; 3]],
        lattice_size: usize,
    ) -> Result<Self, Error> {
        let (mut padding, mut room) = (1.0, usize::MAX);
        loop {
            let mut field = Self::padded(covariance, points, lattice_size, Some(padding))?;
            let spectrum = field.spectrum.as_mut().ok_or(Error::Embedding)?;
            if -spectrum.iter().map(|lambda| lambda.min(0.0)).sum::<f64>() <= CLIPPED {
                spectrum.mapv_inplace(|lambda| lambda.max(0.0));
                return Ok(field);
            }
            room = room.min((MOST_PADDING * spectrum.len()).max(1 << 20));
            if 2 * spectrum.len() > room {
                return Err(Error::Embedding);
            }
            padding *= 1.4;
        }
    }

    /// With a `padding`, the circulant is so many times as long, and holds the covariance throughout.
    fn padded(
        covariance: &Covariance,
        points: &[[f64; 3]],
        lattice_size: usize,
        padding: Option<f64>,
    ) -> Result<Self, Error> {
        for &x in points.as_flattened() {
            require((2.0 * x).is_finite(), "a coordinate", x, "finite")?;
        }
        let (axes, length) = (Span::of(points, 1).axes(), covariance.length());
        let ranges = [0, 1, 2].map(|axis| {
            let values = points.iter().map(|point| point[axis]).filter(|_| axes.contains(&axis));
            [f64::min, f64::max].map(|end| values.clone().reduce(end).unwrap_or(0.0))
        });
        let lattice = |wavenumbers: [f64; 3]| {
            Lattice::new(ranges, wavenumbers.map(|highest| PHASE_STEP / highest), lattice_size)
        };
        let (points, variance) = (points.to_vec(), covariance.std().powi(2));

        let correlation = match covariance.kernel() {
            Kernel::Exponential => Correlation::Exponential,
            Kernel::Gaussian => Correlation::Gaussian,
            Kernel::Matern { smoothness } => Correlation::Matern(MaternTable::new(smoothness)),
            Kernel::SeparableExponential => Correlation::SeparableExponential,
            Kernel::Cosine { first_index } => {
                // Cosine i has the wavenumber iπ, and a variance that falls as exp(−π i²ℓ²).
                let reach = (-NEGLIGIBLE.ln() / PI).sqrt();
                let last = length.map(|length| (first_index as f64).hypot(reach / length).ceil());
                let lattice = lattice(last.map(|last| PI * last));
                let most = MOST_COSINES.powf(1.0 / axes.len() as f64) as usize;
                let transform = |&k: &usize| {
                    let levels = lattice.0[k];
                    let numbers = first_index..=last[k].min(1.0 / levels.step) as usize;
                    (Axis(k), Transform::cosines(numbers.take(most), length[k], levels))
                };
                let transforms = axes.iter().map(transform).collect();
                return Ok(Self { points, lattice, transforms, spectrum: None, variance });
            }
        };
        let bandwidth = correlation.bandwidth(NEGLIGIBLE);
        let lattice = lattice(length.map(|length| bandwidth / length));
        let padded = |levels: usize| 1 + (padding.unwrap_or(1.0) * (levels - 1) as f64) as usize;
        let (mut planner, shape) =
            (FftPlanner::new(), lattice.shape().map(padded).map(circulant_size));
        let lags = padding.map_or(lattice.shape(), |_| shape.map(|size| size / 2 + 1));
        let transform =
            |&k: &usize| (Axis(k), Transform::Fourier(planner.plan_fft_forward(shape[k])));
        let transforms: Vec<_> = axes.iter().map(transform).collect();
        let row = circulant_row(&correlation, length, &lattice, lags, shape);
        let size = row.len() as f64;
        let spectrum = Some(transformed(&transforms, row).mapv(|lambda| lambda.re / size));
        Ok(Self { points, lattice, transforms, spectrum, variance })
    }

    /// The realisation at each point, given a source of independent standard normal numbers.
    ///
    /// # Errors
    /// Unless the field is [drawable](Self::drawable).
    pub fn draw(&self, mut normal: impl FnMut() -> f64) -> Result<Vec<f64>, Error> {
        let mode = |&lambda: &f64| Complex64::from((self.variance * lambda).sqrt() * normal());
        // The spectrum is even, so the sum of the cosine and the sine parts has the covariance.
        Ok(self.synthesised(self.drawable_spectrum()?.map(mode), |z| z.re + z.im))
    }

    /// The covariance of the sums Σ_i s_i g(x_i) in those realisations, for the columns s of `weights`.
    ///
    /// # Errors
    /// Unless the field is [drawable](Self::drawable), and `weights` has one row for each point.
    pub fn covariances(&self, weights: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
        self.check_rows(weights.nrows())?;
        let (spectrum, count) = (self.drawable_spectrum()?, weights.ncols());
        let image = |column: usize| {
            let mut modes = self.analysed(weights.column(column).into_iter().map(Complex64::from));
            modes.zip_mut_with(spectrum, |s, lambda| *s = self.variance * lambda * s.conj());
            self.synthesised(modes, |z| z.re)
        };
        let images = Vec::from_par_iter((0..count).into_par_iter().map(image));
        let rows = self.points.len();
        let products = Mat::from_fn(count, rows, |j, i| weights[[i, j]])
            * Mat::from_fn(rows, count, |i, j| images[j][i]);
        Ok(Array2::from_shape_fn((count, count), |entry| products[entry]))
    }

    fn drawable_spectrum(&self) -> Result<&Array3<f64>, Error> {
        self.spectrum
            .as_ref()
            .filter(|it| it.iter().all(|&lambda| lambda >= 0.0))
            .ok_or(Error::Embedding)
    }

    fn check_rows(&self, weights: usize) -> Result<(), Error> {
        let points = self.points.len();
        if weights == points { Ok(()) } else { Err(Error::Shape { points, weights }) }
    }

    /// From the weight of each point to that of each mode.
    fn analysed(&self, weights: impl Iterator<Item = Complex64>) -> Array3<Complex64> {
        transformed(&self.transforms, self.lattice.spread(self.points.iter().copied().zip(weights)))
    }

    /// From the amplitude of each Fourier mode to one `part` of their sum at each point.
    fn synthesised(&self, mut values: Array3<Complex64>, part: fn(&Complex64) -> f64) -> Vec<f64> {
        for (axis, transform) in self.transforms.iter().rev() {
            values = transform.apply(*axis, &values);
            values.slice_axis_inplace(*axis, (..self.lattice.shape()[axis.index()]).into());
        }
        self.lattice.interpolate(&values.map(part), &self.points)
    }

    /// The variance of Σ_i s_i g(x_i), for each column s of `weights`.
    ///
    /// # Errors
    /// If `weights` does not have one row for each point.
    pub fn variances(&self, weights: ArrayView2<'_, Complex64>) -> Result<Array1<f64>, Error> {
        self.check_rows(weights.nrows())?;
        let variance = |column: ArrayView1<'_, Complex64>| {
            let modes = self.analysed(column.iter().copied());
            let sum = match &self.spectrum {
                Some(spectrum) => modes.iter().zip(spectrum).map(|(s, l)| l * s.norm_sqr()).sum(),
                None => modes.iter().map(Complex64::norm_sqr).sum(),
            };
            self.variance * f64::max(sum, 0.0)
        };
        Ok(weights.columns().into_iter().map(variance).collect())
    }
}

impl fmt::Debug for WholeField {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("WholeField").field("lattice", &self.lattice).finish_non_exhaustive()
    }
}

impl Transform {
    fn cosines(numbers: impl Iterator<Item = usize>, length: f64, levels: Levels) -> Self {
        let waves: Vec<_> = numbers.map(|number| cosine_wave(number as f64, length)).collect();
        let value = |(i, j): (usize, usize)| waves[i].at(levels.first + j as f64 * levels.step);
        Self::Cosines(Array2::from_shape_fn((waves.len(), levels.count), value))
    }

    fn apply(&self, axis: Axis, values: &Array3<Complex64>) -> Array3<Complex64> {
        let mut shape = values.raw_dim();
        shape[axis.index()] = match self {
            Self::Fourier(fft) => fft.len(),
            Self::Cosines(table) => table.nrows(),
        };
        let mut modes = Array3::zeros(shape);
        let lines = Zip::from(modes.lanes_mut(axis)).and(values.lanes(axis)).into_par_iter();
        lines.for_each_init(Vec::new, |buffer, (mut modes, values)| match self {
            Self::Fourier(fft) => {
                buffer.clear();
                buffer.extend(values);
                buffer.resize(fft.len() + fft.get_inplace_scratch_len(), Complex64::ZERO);
                let (line, scratch) = buffer.split_at_mut(fft.len());
                fft.process_with_scratch(line, scratch);
                modes.assign(&ArrayView1::from(&*line));
            }
            Self::Cosines(table) => {
                for (mode, cosine) in modes.iter_mut().zip(table.rows()) {
                    *mode = values.iter().zip(cosine).map(|(s, phi)| s * phi).sum();
                }
            }
        });
        modes
    }
}

/// Applies each transform along its axis.
fn transformed(transforms: &[(Axis, Transform)], values: Array3<Complex64>) -> Array3<Complex64> {
    transforms.iter().fold(values, |values, (axis, transform)| transform.apply(*axis, &values))
}

/// The least size with no prime factor above 5 in which the lags between so many levels do not meet.
fn circulant_size(levels: usize) -> usize {
    let without = |mut size: usize, prime: usize| {
        while size.is_multiple_of(prime) {
            size /= prime;
        }
        size
    };
    let is_smooth = |&size: &usize| [2, 3, 5].into_iter().fold(size, without) == 1;
    (2 * levels - 1..).find(is_smooth).expect("the powers of two have no end")
}

/// The correlation at so many lags along each axis of the lattice, with the negative lags wrapped around.
fn circulant_row(
    correlation: &Correlation,
    length: [f64; 3],
    lattice: &Lattice,
    counts @ [layers, rows, columns]: [usize; 3],
    shape: [usize; 3],
) -> Array3<Complex64> {
    let steps = [0, 1, 2].map(|k| lattice.0[k].step / length[k]);
    let lags = Array3::from_shape_fn(counts, |(i, j, k)| {
        [i as f64 * steps[0], j as f64 * steps[1], k as f64 * steps[2]]
    });
    let values = correlation.between(&lags.into_raw_vec_and_offset().0, &[[0.0; 3]]);
    // Every kernel is even along each axis.
    Array3::from_shape_fn(shape, |(i, j, k)| {
        let [i, j, k] = [i.min(shape[0] - i), j.min(shape[1] - j), k.min(shape[2] - k)];
        let occurs = i < layers && j < rows && k < columns;
        if occurs { values[((i * rows + j) * columns + k, 0)].into() } else { Complex64::ZERO }
    })
}
