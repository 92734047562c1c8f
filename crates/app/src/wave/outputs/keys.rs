//! The names of the outputs.

use stochelm_fem::Point3;
use stochelm_problem::request::names;

use super::Measure;
use crate::wave::grid::Grid;

/// A set of complex outputs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Key {
    /// Their squares add up to the share of the incident power that leaves through the ports that are fed.
    Reflected,
    /// The same for all other ports.
    Transmitted,
    /// The amplitude of one mode that leaves through a port.
    Amplitude(Mode),
    /// The same, scaled so that its square is a share of the power that is sent in.
    Share(Mode),
    /// The root of the power that is sent in, under a load that is this mode alone.
    Sent(Mode),
    /// The entry of the scattering matrix that leaves as the first mode, and comes in as the second.
    Scattering([Mode; 2]),
    /// The far field F at each of the problem's angles.
    Pattern,
    /// Their squares add up to the integral of |F|² over all directions.
    Scattered,
    /// F in the direction from which the incident wave comes.
    Backscattered,
    /// Their squares add up to the power that a source radiates.
    Radiated,
    /// F at equal steps between minus and plus so many degrees. Its square is the power of a source that is as loud all around.
    Beam(u16),
    /// The total field at this point outside the mesh.
    Outside(Point3),
    /// Of the surface or the region of this name.
    Of(Measure, String),
}

/// A mode of a port.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mode {
    pub(crate) port: String,
    /// Its number or its diffraction order. On a body of revolution an azimuthal order above 0 follows, which is negative for a sine.
    pub(crate) label: String,
}

impl Mode {
    pub(in crate::wave) fn new(grid: &Grid, port: &str, label: &str) -> Self {
        let label = match grid.problem.load.order {
            Some((order @ 1.., is_odd)) => {
                format!("{label}_{}{order}", if is_odd { "-" } else { "" })
            }
            _ => label.into(),
        };
        Self { port: port.into(), label }
    }

    /// The name of a quantity of it, such as `amplitude_left_0`.
    pub(crate) fn name(&self, kind: &str) -> String {
        names::of_mode(kind, &self.port, &self.label)
    }
}

impl Key {
    /// Whether only the sum of their squares counts.
    pub(crate) fn is_power(&self) -> bool {
        matches!(self, Self::Reflected | Self::Transmitted | Self::Scattered | Self::Radiated)
    }
}
