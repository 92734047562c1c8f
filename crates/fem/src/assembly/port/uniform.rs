//! A port whose modes depend on neither the wavenumber nor the medium.
//!
//! That holds in a uniform medium between rigid, soft or periodic walls with no phase between them.
//! Then βₙ² = κ² − λₙ with κ² = k² b/a, and the port adds
//!
//! D = a γ M₁ + Σ a (iβₙ − γ) mₙ eₙ,
//!
//! where M₁ = ∫ u v and mₙ = M₁ φₙ. That is exact through every cut-on.

use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::dense::{self, Matrix};
use super::modes::{Modes, Nominal};
use super::section::Form;
use super::spectrum::{axial_wavenumber, propagates};
use crate::medium::Medium;
use crate::space::ports::PortFace;

/// The fixed parts of such a port. Each matrix has a row for each mode and a column for each node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UniformPort {
    /// The name of the boundary.
    pub name: String,
    /// Its free nodes, in ascending order.
    pub nodes: Vec<usize>,
    /// γ.
    pub decay: f64,
    /// λₙ, ascending.
    pub cutoffs: Vec<Complex64>,
    /// The rows mₙ.
    pub fluxes: Array2<Complex64>,
    /// The rows eₙ.
    pub duals: Array2<Complex64>,
    /// For the modes that may propagate, rows pₙ such that each carries the power Re(a βₙ) |pₙ u|².
    pub powers: Array2<Complex64>,
    /// The label and the λ of each mode that [`PortWaves`](crate::PortWaves) lists.
    pub named: Vec<(String, Complex64)>,
    /// The rows that give the amplitudes of those.
    pub amplitudes: Array2<Complex64>,
    /// Their values at the nodes.
    pub shapes: Array2<Complex64>,
}

impl UniformPort {
    /// From the modes in a `medium` at the wavenumber k.
    pub(super) fn new(face: &PortFace, nominal: &Nominal, medium: Medium, k: f64) -> Option<Self> {
        let (section, spectrum) = (&nominal.section, &nominal.spectrum);
        let (modes, kappa2) = (Modes::new(section.clone(), nominal)?, k * k * medium.b / medium.a);
        let array = |it: &Matrix| Array2::from_shape_fn(it.shape(), |at| it[at]);
        let leading = Vec::from_iter(0..modes.values.len());
        let own = dense::columns(&spectrum.modes, &leading);
        // Modes of equal β need not come out orthogonal, so their powers would not add up.
        let gram =
            dense::scaled(&(dense::adjoint(&own) * section.times(Form::Mass, &own)), |_, _| {
                medium.a.inv()
            });
        let powers =
            dense::hermitian_map(&gram, f64::sqrt)? * dense::rows(&spectrum.duals, &leading);
        let cutoffs =
            |values: &[Complex64]| Vec::from_iter(values.iter().map(|value| kappa2 - value));
        Some(Self {
            name: face.name.clone(),
            nodes: face.nodes.clone(),
            decay: modes.decay,
            cutoffs: cutoffs(&spectrum.values),
            fluxes: array(&section.times(Form::Mass, &spectrum.modes)).reversed_axes() / medium.a,
            duals: array(&spectrum.duals),
            powers: array(&powers),
            named: nominal.named.labels.iter().cloned().zip(cutoffs(&modes.values)).collect(),
            amplitudes: array(&modes.duals),
            shapes: array(&modes.shapes).reversed_axes(),
        })
    }

    /// β of a mode with this λ, where k² b/a is `kappa2`.
    #[inline]
    pub fn wavenumber(cutoff: Complex64, kappa2: Complex64) -> Complex64 {
        axial_wavenumber(kappa2 - cutoff)
    }

    /// Whether that mode propagates.
    pub fn propagates(cutoff: Complex64, kappa2: Complex64) -> bool {
        propagates(kappa2 - cutoff)
    }

    /// What some rows read off the named mode with this number.
    pub fn read(&self, rows: &Array2<Complex64>, mode: usize) -> Array1<Complex64> {
        rows.dot(&self.shapes.row(mode))
    }
}
