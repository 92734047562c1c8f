//! The units of a problem's lengths, fields and quantities.
//!
//! A fluid is stated in SI units. Any other problem has the unit of length of its mesh, and its field has none that we know.

use stochelm_problem::request::{Request, names};

use crate::input::Problem;
use crate::solution::Sampling;

#[derive(Clone, Copy)]
pub(super) struct Units<'a> {
    request: &'a Request,
    is_fluid: bool,
    /// Whether waves spread in a plane, so that a power is that in a unit of depth.
    is_plane: bool,
}

impl<'a> Units<'a> {
    pub(super) fn new(problem: &'a Problem, dimension: usize) -> Self {
        let is_plane = dimension == 2 && problem.geometry.axis.is_none();
        Self { request: &problem.output.request, is_fluid: problem.materials.is_fluid(), is_plane }
    }

    pub(super) fn length(self) -> &'static str {
        if self.is_fluid { "m" } else { "mesh units" }
    }

    pub(super) fn field(self) -> Option<&'static str> {
        self.is_fluid.then_some("Pa")
    }

    /// That of the far field F, which is the field times a distance, or in the plane times its root.
    pub(super) fn far_field(self) -> Option<&'static str> {
        self.is_fluid.then_some(if self.is_plane { "Pa·√m" } else { "Pa·m" })
    }

    /// That of the quantity with this name, if it has one that is known.
    pub(super) fn of(self, name: &str, sampling: &Sampling) -> Option<String> {
        let si = |plane, space| self.is_fluid.then_some(if self.is_plane { plane } else { space });
        let is_level =
            self.request.probes.iter().any(|it| name.strip_suffix("_db") == Some(&it.name));
        let is_own = self.request.formula(name).is_some() || self.request.totals.has(name);
        let is_place = ["_x", "_y", "_z"].iter().any(|axis| name.ends_with(axis));
        let unit = match (name, name.split('_').next().unwrap_or(name)) {
            _ if is_level => return Some(sampling.level_unit()),
            _ if names::is_in_decibels(name) => Some("dB"),
            _ if is_own => None,
            (names::BEAMWIDTH, _) => Some("degrees"),
            (names::CROSS_SECTION, _) if self.is_plane => Some(self.length()),
            (names::CROSS_SECTION, _) => Some(if self.is_fluid { "m²" } else { "mesh units²" }),
            (names::RADIATED_POWER, _) | (_, "power") => si("W/m", "W"),
            (_, "impedance") => self.is_fluid.then_some("Pa·s/m"),
            (_, "peak") if is_place => Some(self.length()),
            (_, "pressure" | "rms" | "peak" | "amplitude") => self.field(),
            _ => None,
        };
        unit.map(Into::into)
    }
}

/// The name of an axis, as in "pressure (Pa)".
pub(super) fn labelled(name: &str, unit: Option<&str>) -> String {
    unit.map_or(name.into(), |unit| format!("{name} ({unit})"))
}
