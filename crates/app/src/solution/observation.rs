//! Complex numbers that are linear in the field, and from which the quantities follow.

use super::rows::Rows;

/// Each row is a complex number, in the problem's time convention.
#[derive(Clone, Debug)]
pub(crate) struct Observation {
    pub(crate) name: String,
    pub(crate) rows: Rows,
}

impl Observation {
    /// The sum of |row|² is the integral of |F|² over all directions.
    pub(crate) const SCATTERED: &str = "scattered";
    /// One row: F in the direction from which the incident wave comes.
    pub(crate) const BACKSCATTERED: &str = "backscattered";
    /// The sum of |row|² is the share of the incident power that leaves through its own port.
    pub(crate) const REFLECTED: &str = "reflected";
    /// The same for all other ports.
    pub(crate) const TRANSMITTED: &str = "transmitted";
    /// A real row for each coordinate of each node, if the mesh moves.
    pub(crate) const DISPLACEMENT: &str = "displacement";

    /// The port and the number of the mode, if the name is "amplitude PORT NUMBER".
    pub(super) fn mode(&self) -> Option<(&str, &str)> {
        self.name.strip_prefix("amplitude ")?.rsplit_once(' ')
    }
}
