//! What `stochelm modes` finds.

mod files;
mod page;
mod plots;
mod table;

use std::path::Path;
use std::sync::Arc;

use ndarray::Array1;
use num_complex::Complex64;
use serde::Serialize;
use stochelm_fem::Mesh;
use stochelm_formats::{Result, atomic};
use stochelm_problem::figures::rounded;

use super::Setting;
use crate::solution::Quantity;
use crate::warning::Warning;
use crate::wave::grid::Grid;

/// A resonance.
#[derive(Clone, Debug, Serialize)]
pub struct Mode {
    pub(crate) frequency: Quantity,
    pub(crate) q: Option<Quantity>,
    pub(crate) decay_time: Option<Quantity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) azimuthal_order: Option<usize>,
    #[serde(skip)]
    pub(crate) shape: Array1<Complex64>,
}

impl Mode {
    /// As in "Mode 3 at 63.68 Hz", for the mode with this number.
    fn title(&self, number: usize) -> String {
        format!("Mode {number} at {} Hz", rounded(self.frequency.mean(), 4))
    }

    /// Re ω / 2π in Hz. If it comes near a forbidden band, its yield is the chance that it lies in none.
    pub fn frequency(&self) -> &Quantity {
        &self.frequency
    }

    /// The quality factor, unless the mode has no loss.
    pub fn q(&self) -> Option<&Quantity> {
        self.q.as_ref()
    }

    /// The seconds in which it falls by 60 dB, unless it has no loss.
    pub fn decay_time(&self) -> Option<&Quantity> {
        self.decay_time.as_ref()
    }

    /// On a body of revolution, m in cos mφ. A mode with m above 0 is listed twice, since it also exists with sin mφ.
    pub fn azimuthal_order(&self) -> Option<usize> {
        self.azimuthal_order
    }

    /// Its field in the nominal problem at each node of [the mesh](Modes::element_mesh). The largest value outside a PML is 1.
    pub fn shape(&self) -> &Array1<Complex64> {
        &self.shape
    }
}

/// The modes of a band. It serialises as `summary.json` does, and displays as a table.
#[derive(Clone, Debug, Serialize)]
pub struct Modes {
    #[serde(flatten)]
    pub(crate) setting: Setting,
    pub(crate) band: [f64; 2],
    pub(crate) avoid: Vec<[f64; 2]>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) discretisation_error: Option<f64>,
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(crate) within_limits: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) yield_error: Option<f64>,
    pub(crate) factorisations: usize,
    pub(crate) seconds: f64,
    pub(crate) modes: Vec<Mode>,
    #[serde(skip)]
    pub(crate) grid: Grid,
}

impl Modes {
    /// The modes by rising mean frequency.
    pub fn modes(&self) -> &[Mode] {
        &self.modes
    }

    /// The reasons to doubt them.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The chance that no mode lies in a band that `avoid` forbids, if there is such a band.
    pub fn chance_within_limits(&self) -> Option<f64> {
        self.within_limits
    }

    /// The mesh of the elements, with its PML.
    pub fn element_mesh(&self) -> &Arc<Mesh> {
        self.grid.mesh()
    }

    /// What `report.html` holds.
    ///
    /// # Errors
    /// If a picture cannot be drawn.
    pub fn html(&self) -> Result<String> {
        Ok(page::of(self, &plots::draw(self)?)?.html())
    }

    /// Writes the page, the summary, the table, the shapes and the pictures into a folder.
    ///
    /// # Errors
    /// If that cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        atomic::ensure_writable(folder.as_ref())?;
        files::publish(self, folder.as_ref())
    }
}
