//! The problems on which speed and memory are measured.

use anyhow::Result;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use stochelm::{Model, Problem, System};

/// The relative residual at which every solver stops.
pub(super) const TOLERANCE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Name {
    /// A point source in an open medium with a weak random field.
    Open,
    /// The same with three times the spread, which needs its degree.
    Strong,
    /// The paper's cavity on a fine mesh, near resonance.
    Cavity,
    /// An open medium with 251 million unknowns.
    Large,
    /// An open medium with a billion unknowns.
    Huge,
    /// A lined muffler in 3D over a band, with uncertain temperature and wool.
    Muffler,
    /// The bass of a small room.
    Room,
    /// That room enlarged to a million unknowns, over a third of an octave.
    Hall,
    /// A silencer over seven octaves, with its mesh left open.
    Splitter,
    /// Eight uncertain materials in a duct, through the cut-on of its modes.
    Segments,
    /// A pipe with 24 uncertain radii.
    Bore,
    /// Ultrasound through tissue ten wavelengths across, with a Gaussian covariance.
    Tissue,
    /// The same with an exponential covariance.
    TissueRough,
    /// A waveguide twenty wavelengths long, with a rough wall.
    Waveguide,
    /// A point source in a random cube of 275,000 nodes.
    Cube,
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.to_possible_value().expect("none is skipped").get_name())
    }
}

/// A cosine field on the rhombus.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Workload {
    pub(super) name: Name,
    /// Nodes along a side.
    pub(super) points: usize,
    pub(super) variables: usize,
    pub(super) degree: usize,
    pub(super) wavenumber: f64,
    std: f64,
}

impl Workload {
    /// Any name that is not of a problem on the rhombus gives `open`'s sizes.
    pub(super) fn named(name: Name, quick: bool) -> Self {
        let open = Self { name, points: 161, variables: 8, degree: 4, wavenumber: 50.0, std: 0.04 };
        let large = Self { points: 501, variables: 10, wavenumber: 150.0, std: 0.015, ..open };
        let workload = match name {
            Name::Strong => Self { std: 0.12, ..open },
            Name::Cavity => Self { variables: 6, wavenumber: 26.704, std: 0.3, ..open },
            Name::Large => large,
            Name::Huge => Self { points: 1001, wavenumber: 300.0, std: 0.0075, ..large },
            _ => open,
        };
        if quick { workload.shrunken() } else { workload }
    }

    /// A sixteenth of the nodes at the same resolution, and half the variables.
    fn shrunken(self) -> Self {
        let (points, variables) = (self.points / 4 + 1, self.variables / 2);
        Self { points, variables, wavenumber: self.wavenumber / 4.0, ..self }
    }

    /// The problem file.
    pub(super) fn text(&self) -> String {
        let Self { name, points, variables, degree, wavenumber, std } = *self;
        let (on, setting) = if name == Name::Cavity { ("a", CAVITY) } else { ("b", OPEN) };
        format!(
            r#"
            wavenumber = {wavenumber:?}
            mesh = {{ shape = "rhombus", points = {points} }}
            chaos.degree = {degree}
            solver.tolerance = {TOLERANCE:e}
            {setting}
            [[random]]
            on = "{on}"
            covariance = "cosine"
            std = {std:?}
            length = 0.5
            modes = {variables}
            "#
        )
    }

    pub(super) fn model(&self) -> Result<Model> {
        Ok(Model::new(
            &Problem::parse(&self.text(), format!("{}.toml", self.name))?,
            &Default::default(),
        )?)
    }

    pub(super) fn system(&self) -> Result<System> {
        Ok(self.model()?.system(self.wavenumber, self.degree)?)
    }

    pub(super) fn at_degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }
}

const OPEN: &str = r#"
    source = [{ at = [-0.05, 0.433] }]
    boundary.wall.type = "absorbing"
    boundary.open.type = "absorbing"
    output.probes = [[0.6, 0.4]]
"#;

const CAVITY: &str = r#"
    medium = { a = 5, b = 5 }
    boundary.wall = { type = "dirichlet", value = 0.1 }
    boundary.open.type = "impedance"
    output.probes = [[0.25, 0.433]]
"#;

#[cfg(test)]
mod tests {
    use stochelm_chaos::term_count;

    use super::*;

    #[test]
    fn workloads_have_their_stated_sizes() {
        let size = |workload: Workload| {
            let model = workload.model().unwrap();
            (model.free_nodes().len(), term_count(model.variable_count(), workload.degree).unwrap())
        };
        let names = [Name::Open, Name::Strong, Name::Cavity, Name::Large];
        let sizes = [(25_921, 495), (25_921, 495), (25_438, 210), (251_001, 1001)];
        assert_eq!(names.map(|name| size(Workload::named(name, false))), sizes);
    }
}
