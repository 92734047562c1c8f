//! Where a run lies in a sweep.

use std::fmt;

use serde::{Deserialize, Serialize};
use stochelm_problem::figures::precise;
use stochelm_problem::{Statement, Sweep};

use crate::named::Named;

/// It displays as messages name a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Swept {
    pub(crate) wavenumber: f64,
    /// In Hz, if the problem gives frequencies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) frequency: Option<f64>,
    /// If it gives wavelengths.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) wavelength: Option<f64>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) parameters: Named<f64>,
}

impl Swept {
    /// The frequency, the wavelength or the wavenumber, whichever the problem gives.
    pub(crate) fn stated(&self) -> f64 {
        self.frequency.or(self.wavelength).unwrap_or(self.wavenumber)
    }

    /// The name of that in a caption.
    pub(crate) fn stated_name(&self) -> &'static str {
        match (self.frequency, self.wavelength) {
            (Some(_), _) => "frequency (Hz)",
            (_, Some(_)) => "wavelength",
            _ => "wavenumber",
        }
    }

    /// Where it lies on the axis along which an extreme has its place: that of the last parameter with several
    /// values if there is one frequency, and else that of the frequency.
    pub(crate) fn place_in(&self, problem: &Statement) -> f64 {
        let is_axis = |it: &Sweep| it.values.len() > 1 && problem.band.wavenumbers.len() == 1;
        problem
            .parameters
            .sweeps
            .iter()
            .rposition(is_axis)
            .map_or_else(|| self.stated(), |it| self.parameters.0[it].1)
    }

    /// Some values of parameters, as in "angle = 30, depth = 0.1".
    pub(crate) fn equations(parameters: &[(String, f64)]) -> String {
        Vec::from_iter(
            parameters.iter().map(|(name, value)| format!("{name} = {}", precise(*value))),
        )
        .join(", ")
    }
}

impl fmt::Display for Swept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.frequency, self.wavelength) {
            (Some(frequency), _) => write!(f, "{} Hz", precise(frequency)),
            (_, Some(wavelength)) => write!(f, "wavelength {}", precise(wavelength)),
            _ => write!(f, "k = {}", precise(self.wavenumber)),
        }?;
        if self.parameters.is_empty() {
            Ok(())
        } else {
            write!(f, ", {}", Self::equations(&self.parameters.0))
        }
    }
}
