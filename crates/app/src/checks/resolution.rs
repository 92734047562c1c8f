//! Warnings about what the mesh, the layer and the kept modes fail to resolve.

use std::f64::consts::TAU;

use rayon::prelude::*;
use stochelm_fem::Medium;
use stochelm_problem::figures::{below, number, percent};
use stochelm_problem::{Element, Field};

use crate::warning::Warning;
use crate::wave::grid::Grid;
use crate::wave::inputs::RandomInput;
use crate::wave::media::Media;

/// The nodes that a wavelength needs in the coarsest cell, at each order from 1. With fewer,
/// interpolation alone costs about 10 %.
const POINTS_PER_WAVELENGTH: [f64; 4] = [7.0, 5.0, 4.0, 3.5];
/// The phase error, in radians, that plain P1 may gather across the mesh.
const PHASE_ERROR: f64 = 0.1;
const POINTS_PER_CORRELATION_LENGTH: f64 = 3.0;
pub(crate) const CAPTURED_VARIANCE: f64 = 0.8;
/// A layer with fewer steps from node to node, or fewer wavelengths, reflects more than a few per
/// cent. The steps are those of order 1, and of the higher ones.
const PML_STEPS: [f64; 2] = [7.0, 6.0];
const PML_WAVELENGTHS: f64 = 0.05;

/// The warnings that hold at every wavenumber.
pub(crate) fn of_model(grid: &Grid, inputs: &[RandomInput]) -> Vec<Warning> {
    let fields = inputs.iter().flat_map(|input| [correlation(grid, input), captured(input)]);
    let order = grid.element.order as f64;
    let layer = grid.space.pml().filter(|pml| order * pml.cells_across() < PML_STEPS[grid.element.order.min(2) - 1]).map(|pml| {
        let enough = (10.0 / order).ceil();
        let message = format!(
            "the PML is only {} cells thick, so it reflects; make it at least {} thick, or refine \
             it to {enough} cells",
            number(pml.cells_across()),
            number(enough * pml.thickness() / pml.cells_across())
        );
        Warning::new("thin-pml", message)
    });
    fields.chain([layer]).flatten().collect()
}

fn correlation(grid: &Grid, input: &RandomInput) -> Option<Warning> {
    let Field::Correlated(field) = &input.entry.field else { return None };
    let coarsest = grid.mesh().node_spacing(grid.coarsest(&input.support.cells)?);
    let points = field.length() / coarsest;
    let message = format!(
        "{:?} has only {} points per correlation length, so the mesh smooths it; use a spacing of \
         {} or less",
        input.name(),
        number(points),
        number(grid.element.order as f64 * field.length() / (1.5 * POINTS_PER_CORRELATION_LENGTH))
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

/// The warnings about the mean medium at this wavenumber, where the mesh may have been `measured` to be good.
pub(crate) fn of_media(media: &Media<'_>, is_measured: bool) -> Vec<Warning> {
    if media.state.wavenumber == 0.0 {
        return Vec::new();
    }
    [wavelength(media, is_measured), layer(media), layer_contrast(media)]
        .into_iter()
        .flatten()
        .collect()
}

fn wavelength(media: &Media<'_>, is_measured: bool) -> Option<Warning> {
    let (grid, k) = (media.grid, media.state.wavenumber);
    let cells = grid.telling_cells().par_iter().map(|&cell| {
        let kappa = k * media.mean.contraction(&grid.space, cell);
        (kappa * grid.mesh().node_spacing(cell), kappa, cell)
    });
    let (step, kappa, cell) = cells.max_by(|p, q| p.0.total_cmp(&q.0))?;
    // No one draws a mesh with under two nodes a wavelength on purpose.
    let hint = if TAU / step < 2.0 { grid.millimetre_hint() } else { "" };
    // A rule of thumb has nothing to add to a measurement.
    if is_measured && hint.is_empty() {
        return None;
    }
    let (mut needed, mut cure) = (POINTS_PER_WAVELENGTH[grid.element.order - 1], "");
    if grid.element == Element::lagrange(1) {
        // Over a path L, plain P1 on equilateral cells lags by κL (κh)²/32.
        let [low, high] = grid.mesh().bounding_box();
        let path = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
        needed = needed.max(TAU * (kappa * path / (32.0 * PHASE_ERROR)).sqrt());
        let is_flat = grid.mesh().dimension() == 2 && grid.mesh().axis().is_none();
        cure = if is_flat { ", or element = \"p1-bubble\"" } else { ", or element = \"p2\"" };
    }
    let message = format!(
        "at {} the mesh has only {} points per wavelength near {}, and needs {}; use a spacing \
             of {} or less there{cure}{hint}",
        media.label(),
        number(TAU / step),
        media.grid.near(cell),
        number(needed),
        below(grid.element.order as f64 * TAU / kappa / (1.5 * needed))
    );
    (TAU / step < needed).then(|| Warning::new("points-per-wavelength", message))
}

fn layer(media: &Media<'_>) -> Option<Warning> {
    let wavelength = TAU / (media.state.wavenumber * media.background.index().norm());
    let share = media.grid.space.pml()?.thickness() / wavelength;
    let message = format!(
        "at {} the PML is only {} wavelengths thick, so it reflects; make it at \
             least {} thick",
        media.label(),
        number(share),
        number(wavelength / 4.0)
    );
    (share < PML_WAVELENGTHS).then(|| Warning::new("thin-pml", message))
}

/// A PML stands for a medium that goes on for ever. One that changes where the PML begins, or on the
/// way through it, is more likely a region that was drawn too short.
fn layer_contrast(media: &Media<'_>) -> Option<Warning> {
    let grid = media.grid;
    if grid.problem.materials.regions.is_empty() && !grid.zones.all[0].mean_dependence().place {
        return None;
    }
    let medium =
        |cell| grid.space.cell_points(cell).next().map_or(Medium::UNIT, |at| media.mean.at(&at));
    let jump = |p: Medium, q: Medium| (p.a / q.a - 1.0).norm().max((p.b / q.b - 1.0).norm());
    let spread = |cell| {
        let jumps = media.mean.in_cell(&grid.space, cell).map(|own| jump(own, medium(cell)));
        jumps.fold(0.0, f64::max)
    };
    // A graded medium changes as much within cells as between them.
    let is_sharp =
        |&[p, q]: &[usize; 2]| jump(medium(p), medium(q)) > 0.02 + 4.0 * (spread(p) + spread(q));
    let [cell, _] = grid.space.pml()?.crossings(grid.mesh()).find(is_sharp)?;
    let message = format!(
        "at {} the medium changes near {}, on the way into the PML, and that reflects waves; if a \
         region is meant to go on for ever, draw it through the PML, and otherwise end it further inside",
        media.label(),
        grid.near(cell)
    );
    Some(Warning::new("pml-contrast", message))
}
