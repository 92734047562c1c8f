//! Whole jobs from problem files, as an engineer runs them.

use std::cell::OnceCell;
use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::bands;
use super::peers::Peers;
use super::workload::{Name, Workload};

/// The muffler's band, as the lowest and the highest frequency.
pub(super) const BAND: [f64; 2] = [50.0, 3000.0];

/// Writes problem files, and the mesh that one of them needs.
pub(super) struct Studies<'a> {
    folder: TempDir,
    quick: bool,
    peers: Option<&'a Peers>,
    meshed: OnceCell<()>,
}

impl<'a> Studies<'a> {
    pub(super) fn new(quick: bool, peers: Option<&'a Peers>) -> Result<Self> {
        Ok(Self { folder: tempfile::tempdir()?, quick, peers, meshed: OnceCell::new() })
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Saves a problem under a name that says what it is.
    pub(super) fn save(&self, name: &str, text: &str) -> Result<PathBuf> {
        let path = self.path(&format!("{name}.toml"));
        std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    /// The problem that has this name.
    pub(super) fn file(&self, name: Name) -> Result<PathBuf> {
        self.save(&name.to_string(), &self.text(name)?)
    }

    fn text(&self, name: Name) -> Result<String> {
        let tissue = |covariance| tissue(covariance, self.tissue_side(), true);
        Ok(match name {
            Name::Muffler => self.muffler()?,
            Name::Room => bands::room(self.quick),
            Name::Hall => bands::hall(self.quick),
            Name::Waveguide => waveguide(if self.quick { 4.0 } else { 20.0 }),
            Name::Splitter => bands::splitter(self.quick),
            Name::Segments => bands::segments(self.quick),
            Name::Bore => bands::bore(self.quick),
            Name::Tissue => tissue("gaussian"),
            Name::TissueRough => tissue("exponential"),
            Name::Cube => cube(self.cube_cells()),
            _ => Workload::named(name, self.quick).text(),
        })
    }

    /// `tissue` without its probe, whose stated error is then that of the field.
    pub(super) fn tissue_field(&self) -> Result<PathBuf> {
        self.save("tissue-field", &tissue("gaussian", self.tissue_side(), false))
    }

    fn tissue_side(&self) -> f64 {
        if self.quick { 2.0 } else { 10.0 }
    }

    pub(super) fn frequencies(&self) -> usize {
        if self.quick { 60 } else { 296 }
    }

    /// Along an edge.
    pub(super) fn cube_cells(&self) -> usize {
        if self.quick { 8 } else { 32 }
    }

    fn muffler(&self) -> Result<String> {
        if self.meshed.get().is_none() {
            let peers = self.peers.context("Gmsh meshes the muffler, and comes with the peers")?;
            let size = if self.quick { "0.025" } else { "0.0125" };
            peers.prepare("muffler_mesh.py", &[self.folder.path().as_ref(), size.as_ref()])?;
            self.meshed.get_or_init(|| ());
        }
        let ([from, to], count) = (BAND, self.frequencies());
        Ok(format!(
            "frequency = {{ from = {from}, to = {to}, count = {count} }}
            parameters = {{ {UNCERTAIN} }}
            {MUFFLER}"
        ))
    }
}

const UNCERTAIN: &str = "temperature = { distribution = 'uniform', range = [283, 323] }, \
    resistivity = { distribution = 'lognormal', mean = 8000, std = 2000 }";

const MUFFLER: &str = "
    mesh = { file = 'muffler.msh', element = 'p2' }
    boundary.inlet = { type = 'port', incident = 1 }
    boundary.outlet.type = 'port'
    [medium]
    density = '353/temperature'
    sound_speed = '20.05*sqrt(temperature)'
    regions.wool = { model = 'miki', flow_resistivity = 'resistivity' }
";

/// A plane wave through a square of tissue, with every mode of its field. Lengths are wavelengths.
fn tissue(covariance: &str, side: f64, has_probe: bool) -> String {
    let (outer, behind, middle) = (side + 2.0, side + 0.5, side / 2.0);
    let probes = if has_probe { format!("[[{behind}, {middle}]]") } else { "[]".into() };
    format!(
        "wavelength = 1
        incident.angle = 0
        pml.thickness = 1.4
        statistics.tolerance = 0.03
        output = {{ far_field = false, probes = {probes} }}
        [mesh]
        shape = 'rectangle'
        origin = [-1, -1]
        size = [{outer}, {outer}]
        spacing = 0.35
        element = 'p3'
        regions = [{{ name = 'tissue', shape = 'rectangle', size = [{side}, {side}] }}]
        [[random]]
        on = 'b'
        region = 'tissue'
        distribution = 'normal'
        covariance = '{covariance}'
        std = 0.02
        length = 1
        captured_variance = 1"
    )
}

/// A guide with three modes and a rough wall, which is smooth at both ports. Lengths are wavelengths.
fn waveguide(length: f64) -> String {
    format!(
        "wavelength = 1
        statistics.tolerance = 0.03
        mesh = {{ shape = 'rectangle', size = [{length}, 1.3], spacing = 0.15, element = 'p3' }}
        boundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}
        displacement = [{{ boundary = 'top', normal = 'height*min(1, min(x, {length} - x))' }}]
        [parameters.height]
        distribution = 'normal'
        mean = 0
        std = 0.02
        covariance = 'gaussian'
        length = 0.3"
    )
}

/// A point source in a random cube with so many cells along an edge, at a fixed resolution.
pub(super) fn cube(cells: usize) -> String {
    let (wavenumber, spacing) = (25.0 * cells as f64 / 32.0, 1.0 / cells as f64);
    let sides = ["left", "right", "bottom", "top", "back", "front"]
        .map(|side| format!("boundary.{side}.type = 'absorbing'"))
        .join("\n");
    format!(
        "
        wavenumber = {wavenumber}
        mesh = {{ shape = 'box', size = [1, 1, 1], spacing = {spacing}, element = 'p2' }}
        random = [{{ on = 'b', covariance = 'gaussian', std = 0.02, length = 0.5, modes = 10 }}]
        source = [{{ at = [0.3, 0.45, 0.55] }}]
        chaos.degree = 3
        solver.tolerance = 1e-4
        output.probes = [[0.8, 0.5, 0.5]]
        {sides}"
    )
}

#[cfg(test)]
mod tests {
    use stochelm::Problem;

    use super::*;

    #[test]
    fn studies_are_valid_problems() {
        let studies = Studies::new(true, None).unwrap();
        for name in
            [Name::Open, Name::Cavity, Name::Tissue, Name::TissueRough, Name::Waveguide, Name::Cube]
        {
            assert_eq!(Problem::load(studies.file(name).unwrap()).unwrap().wavenumbers().len(), 1);
        }
        for name in [Name::Room, Name::Hall, Name::Splitter, Name::Segments, Name::Bore] {
            assert!(Problem::load(studies.file(name).unwrap()).unwrap().wavenumbers().len() > 1);
        }
    }
}
