use crate::Error;
use crate::error::{require, require_positive};

/// The form of a covariance.
///
/// Below, Δx, Δy and Δz are the distances along the axes, each divided by its correlation length,
/// and r² = Δx² + Δy² + Δz².
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// exp(−r)
    Exponential,
    /// exp(−r²/2)
    Gaussian,
    /// 2^{1−ν} z^ν K_ν(z) / Γ(ν) with z = √(2ν) r: exponential at ν = ½, Gaussian as ν → ∞.
    Matern {
        /// ν > 0
        smoothness: f64,
    },
    /// exp(−|Δx| − |Δy| − |Δz|), whose eigenpairs on an axis-aligned box have a closed form.
    SeparableExponential,
    /// The field of Kaya and Freitag, which is defined by its modes on any domain.
    ///
    /// They are c_i c_j cos(iπx) cos(jπy), with c₀ = 1 and otherwise √2, and their eigenvalues are
    /// ¼ exp(−π (i²ℓ_x² + j²ℓ_y²)). Ties go to the smaller j. The standard deviation only scales it.
    /// In space there is one such factor, with ½ in the eigenvalue, for each axis along which the
    /// domain extends.
    Cosine {
        /// The lowest i and j.
        first_index: usize,
    },
}

/// A kernel with its standard deviation and correlation lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance {
    kernel: Kernel,
    std: f64,
    length: [f64; 3],
}

impl Covariance {
    /// The covariance `std`² · `kernel`, with correlation lengths along x, y and z. A length
    /// has no effect if the domain does not extend along its axis.
    pub fn new(kernel: Kernel, std: f64, length: [f64; 3]) -> Result<Self, Error> {
        require(std >= 0.0 && (std * std).is_finite(), "std", std, "finite and not negative")?;
        for length in length {
            require_positive("length", length)?;
            if let Kernel::Cosine { .. } = kernel {
                let expected = "from 1e-4 to 1e4 for the cosine field, whose period is fixed";
                require((1e-4..=1e4).contains(&length), "length", length, expected)?;
            }
        }
        if let Kernel::Matern { smoothness } = kernel {
            require_positive("smoothness", smoothness)?;
        }
        Ok(Self { kernel, std, length })
    }

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The standard deviation.
    pub fn std(&self) -> f64 {
        self.std
    }

    /// The correlation lengths along x, y and z.
    pub fn length(&self) -> [f64; 3] {
        self.length
    }
}
