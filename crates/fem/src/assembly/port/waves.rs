//! The waves that leave through a port, as functions of the total field.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;

use crate::error::Error;

/// The modes of one port, and how to read them off a field.
///
/// A mode has a mean square of 1 over the port, so the first mode of a uniform rigid duct is u = 1.
/// Modes are listed by falling Re β², but between periodic sides the specular order comes first.
/// The list holds those that propagate in the nominal medium and those close to their cut-on, which
/// may propagate in another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PortWaves {
    /// The name of the boundary.
    pub name: String,
    /// Whether a wave is sent in here.
    pub is_fed: bool,
    /// The number of each mode, or between periodic sides its diffraction order: `-1`, or in three
    /// dimensions `-1_0`.
    pub labels: Vec<String>,
    /// Whether each mode propagates in the nominal medium.
    pub propagates: Vec<bool>,
    /// The wavenumber β of each mode along the normal.
    pub wavenumbers: Vec<Complex64>,
    /// The amplitude cₙ with which each mode leaves.
    pub amplitudes: Functionals,
    /// The power amplitudes sₙ: Σ |sₙ|² is the share of the power sent into all ports that leaves
    /// here. Without loss each term is the share of one mode. They are zero if nothing is sent in.
    pub powers: Functionals,
    /// The power that each mode carries at the amplitude 1, but for a constant factor. It is 0 if the mode is cut off.
    pub carried: Vec<f64>,
    /// The power that is sent into all ports, in the same unit.
    pub sent: f64,
}

/// Numbers that follow from the total field u as `weights` · u(`nodes`) + `constant`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Functionals {
    /// The nodes that are read, in ascending order. None of them is fixed.
    pub nodes: Vec<usize>,
    /// A row for each number, and a column for each of those nodes.
    pub weights: Array2<Complex64>,
    /// What takes the wave that is sent in out of the total field.
    pub constant: Array1<Complex64>,
}

impl Functionals {
    /// The numbers for a total field on all nodes.
    ///
    /// # Errors
    /// If the field is too short for the nodes.
    pub fn evaluate(&self, field: ArrayView1<'_, Complex64>) -> Result<Array1<Complex64>, Error> {
        Ok(self.linear_part(field.insert_axis(Axis(1)))?.remove_axis(Axis(1)) + &self.constant)
    }

    /// The numbers without the constant (rows), for each column of fields on all nodes.
    ///
    /// # Errors
    /// If the fields are too short for the nodes.
    pub fn linear_part(
        &self,
        fields: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>, Error> {
        if let Some(&node) = self.nodes.last().filter(|&&node| node >= fields.nrows()) {
            return Err(Error::NodeIndex { node, count: fields.nrows() });
        }
        let entry = |(row, column)| {
            let terms = self.weights.row(row).into_iter().zip(&self.nodes);
            terms.map(|(weight, &node)| weight * fields[[node, column]]).sum()
        };
        Ok(Array2::from_shape_fn((self.weights.nrows(), fields.ncols()), entry))
    }
}
