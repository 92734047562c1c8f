//! Warnings about what the mesh, the layer and the kept modes fail to resolve, and about gain.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Element, Medium, TriangleMesh};
use stochelm_formats::Result;

use super::media::Media;
use super::{Model, RandomInput, Warning};
use crate::convention::TimeConvention;
use crate::figures::{self, below, number, percent};
use crate::problem::Field;

/// Points a wavelength in the coarsest cell. Below this, interpolation alone costs about 10 %.
const POINTS_PER_WAVELENGTH: f64 = 7.0;
/// The phase error, in radians, that plain P1 may gather across the mesh.
const PHASE_ERROR: f64 = 0.1;
const POINTS_PER_CORRELATION_LENGTH: f64 = 3.0;
const CAPTURED_VARIANCE: f64 = 0.8;
/// A layer with fewer cells or wavelengths than these reflects more than a few per cent.
const PML_CELLS: f64 = 7.0;
const PML_WAVELENGTHS: f64 = 0.05;

/// The warnings that hold at every wavenumber.
pub(super) fn of_model(model: &Model) -> Vec<Warning> {
    let fields = model.inputs.iter().flat_map(|input| [correlation(model, input), captured(input)]);
    let layer = model.space.pml().filter(|pml| pml.cells_across() < PML_CELLS).map(|pml| {
        let message = format!(
            "the PML is only {} cells thick, so it reflects; make it at least {} thick, or refine \
             it to 10 cells",
            number(pml.cells_across()),
            number(10.0 * pml.thickness() / pml.cells_across())
        );
        Warning::new("thin-pml", message)
    });
    fields.chain([layer]).flatten().collect()
}

fn correlation(model: &Model, input: &RandomInput) -> Option<Warning> {
    let Field::Correlated(field) = &input.entry.field else { return None };
    let coarsest = input.cells.iter().map(|&cell| spacing(&model.mesh, cell)).fold(0.0, f64::max);
    let points = field.length / coarsest;
    let message = format!(
        "{:?} has only {} points per correlation length, so the mesh smooths it; use a spacing of \
         {} or less",
        input.name(),
        number(points),
        number(field.length / (1.5 * POINTS_PER_CORRELATION_LENGTH))
    );
    (points < POINTS_PER_CORRELATION_LENGTH)
        .then(|| Warning::new("points-per-correlation-length", message))
}

fn captured(input: &RandomInput) -> Option<Warning> {
    let share = input.captured_variance().filter(|&share| share < CAPTURED_VARIANCE)?;
    let message = format!(
        "the {} modes of {:?} capture only {} of its variance, so the spread of the result may be \
         too small; raise `modes` or `captured_variance`",
        input.variables().len(),
        input.name(),
        percent(share)
    );
    Some(Warning::new("captured-variance", message))
}

/// The mean side of a cell.
fn spacing(mesh: &TriangleMesh, cell: usize) -> f64 {
    let [p, q, r] = mesh.corners(cell);
    let side = |p: [f64; 2], q: [f64; 2]| ((p[0] - q[0]).powi(2) + (p[1] - q[1]).powi(2)).sqrt();
    (side(p, q) + side(q, r) + side(r, p)) / 3.0
}

/// |√(b/a)|: how much shorter than 2π/k the scale of the field is.
pub(super) fn contraction(media: [Medium; 3]) -> f64 {
    let fourth_power = media.map(|medium| medium.b.norm_sqr() / medium.a.norm_sqr());
    fourth_power.into_iter().fold(0.0, f64::max).sqrt().sqrt()
}

impl Media<'_> {
    /// The warnings about the mean medium at this wavenumber.
    pub(super) fn warnings(&self) -> Result<Vec<Warning>> {
        if self.tone.wavenumber == 0.0 {
            return Ok(Vec::new());
        }
        let warnings = [self.wavelength(), self.layer(), self.gain(), self.active_boundary()?];
        Ok(warnings.into_iter().flatten().collect())
    }

    /// The wavenumber or frequency, as the problem file gives it.
    pub(super) fn label(&self) -> String {
        match (self.model.problem.frequencies(), self.tone.frequency) {
            (Some(_), Some(frequency)) => format!("{} Hz", figures::precise(frequency)),
            _ => format!("k = {}", figures::precise(self.tone.wavenumber)),
        }
    }

    fn wavelength(&self) -> Option<Warning> {
        let (mesh, k) = (&*self.model.mesh, self.tone.wavenumber);
        let cells = self.model.physical_cells.par_iter().map(|&cell| {
            let kappa = k * contraction(self.mean.on(mesh, cell));
            (kappa * spacing(mesh, cell), kappa, cell)
        });
        let (step, kappa, cell) = cells.max_by(|p, q| p.0.total_cmp(&q.0))?;
        let (mut needed, mut cure) = (POINTS_PER_WAVELENGTH, "");
        if self.model.problem.geometry.element == Element::P1 {
            // Over a path L, plain P1 on equilateral cells lags by κL (κh)²/32.
            let [low, high] = mesh.bounding_box();
            let path = (high[0] - low[0]).max(high[1] - low[1]);
            needed = needed.max(TAU * (kappa * path / (32.0 * PHASE_ERROR)).sqrt());
            cure = ", or element = \"p1-bubble\"";
        }
        let message = format!(
            "at {} the mesh has only {} points per wavelength near {}, and needs {}; use a spacing \
             of {} or less there{cure}",
            self.label(),
            number(TAU / step),
            figures::point(mesh.corners(cell)[0]),
            number(needed),
            below(TAU / kappa / (1.5 * needed))
        );
        (TAU / step < needed).then(|| Warning::new("points-per-wavelength", message))
    }

    fn layer(&self) -> Option<Warning> {
        let wavelength = TAU / (self.tone.wavenumber * self.background.index().norm());
        let share = self.model.space.pml()?.thickness() / wavelength;
        let message = format!(
            "at {} the PML is only {} wavelengths thick, so it reflects; make it at \
             least {} thick",
            self.label(),
            number(share),
            number(wavelength / 4.0)
        );
        (share < PML_WAVELENGTHS).then(|| Warning::new("thin-pml", message))
    }

    /// A medium absorbs the power ∫ Im a |∇u|² − k² Im b |u|².
    fn gain(&self) -> Option<Warning> {
        let mesh = &*self.model.mesh;
        let positive = |z: Complex64| z.im > 1e-12 * z.re.abs();
        let gain = |medium: Medium| {
            let a = positive(medium.a.conj()).then_some(("a", medium.a.im));
            a.or(positive(medium.b).then_some(("b", medium.b.im)))
        };
        let (cell, (name, imaginary)) =
            self.model.physical_cells.par_iter().find_map_first(|&cell| {
                Some((cell, self.mean.on(mesh, cell).into_iter().find_map(gain)?))
            })?;
        let convention = self.model.problem.convention();
        let (sign, loss) = match convention {
            TimeConvention::Positive => {
                (1.0, "Im a > 0, Im b < 0, Im n < 0, Im ρ < 0 and Im c > 0")
            }
            TimeConvention::Negative => {
                (-1.0, "Im a < 0, Im b > 0, Im n > 0, Im ρ > 0 and Im c < 0")
            }
        };
        let message = format!(
            "at {} the medium gains energy near {}, where Im {name} = {}; under {convention} loss \
             is {loss}, so change that sign, or `time_convention` (a complex `density` needs \
             its complex `sound_speed` too)",
            self.label(),
            figures::point(mesh.corners(cell)[0]),
            number(sign * imaginary)
        );
        Some(Warning::new("energy-gain", message))
    }

    /// An impedance boundary absorbs the power ∫ k Re(aβ) |u|².
    fn active_boundary(&self) -> Result<Option<Warning>> {
        let mesh = &*self.model.mesh;
        for boundary in &self.model.problem.boundaries {
            let Some(beta) = &boundary.beta else { continue };
            let middle = |edge: &[usize; 2]| {
                let [p, q] = edge.map(|node| mesh.nodes()[node]);
                [(p[0] + q[0]) / 2.0, (p[1] + q[1]) / 2.0]
            };
            let points: Vec<_> = boundary.name.edges(mesh)?.iter().map(middle).collect();
            let absorbed = points
                .iter()
                .zip(beta.at(self.tone, &points)?)
                .filter_map(|(&at, beta)| Some(self.mean.at(&mesh.locate(at)?).a * beta));
            if let Some(gain) = absorbed.into_iter().find(|z| z.re < -1e-12 * z.im.abs()) {
                let message = format!(
                    "at {} boundary {:?} gains energy, since Re(a·beta) = {}; a wall that absorbs \
                     has a positive real part, so change the sign of `beta`",
                    self.label(),
                    boundary.name.text,
                    number(gain.re)
                );
                return Ok(Some(Warning::new("energy-gain", message)));
            }
        }
        Ok(None)
    }
}
