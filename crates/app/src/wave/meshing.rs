//! The cells of a problem: read from a file, given by the caller, or made for a built-in shape.

use std::f64::consts::TAU;
use std::sync::Arc;

use stochelm_fem::gmsh::{self, Cells, Notice};
use stochelm_fem::{Axis, FunctionSpace, Mesh, ShapeMesh};
use stochelm_formats::{Error, Result};
use stochelm_problem::{Domain, Drawing, Element, Field, Layer, Pml, Resolution};

use super::blame::blame;
use super::limits::{self, Size};
use super::mean::Mean;
use super::mesh_file;
use super::zones::Zones;
use crate::input::Problem;
use crate::input::{Shape, given_mesh};

/// The vertices of the mesh on which the shortest wavelength is looked for.
const SURVEY_VERTICES: f64 = 1000.0;
/// The most wavenumbers of a sweep at which it is looked for.
const SURVEY_WAVENUMBERS: usize = 32;

/// The nodes with which a mesh that refines itself starts: in a wavelength, in a correlation length,
/// and across the shape.
pub(crate) const FIRST_NODES: [f64; 3] = [8.0, 5.0, 12.0];

pub(crate) struct Meshed {
    pub(crate) cells: ShapeMesh,
    pub(crate) element: Element,
    /// What the reader of a mesh file changed or left out.
    pub(crate) notices: Vec<String>,
}

/// The first cells for some wavenumbers.
pub(crate) fn mesh(problem: &Problem, wavenumbers: &[f64]) -> Result<Meshed> {
    let (geometry, fault) = (&problem.geometry, |error| blame(problem, error));
    let mut notices = Vec::new();
    let mut mesh = match (&geometry.domain, &problem.pml) {
        (Domain::Shape { shape, resolution }, _) => {
            return draw(problem, shape, *resolution, wavenumbers);
        }
        (_, Some(Pml { layer: Layer::Added { .. }, place })) => {
            return Err(place.error(
                "`thickness` adds a PML to a rectangle, disk, polygon or box only; on a mesh from \
                 a file, mesh the layer too and name it by `region`",
            ));
        }
        (Domain::Rhombus { points }, _) => {
            check_size(problem, 2, geometry.element(2), (*points as f64).powi(2))?;
            Mesh::rhombus(*points).map_err(fault)?
        }
        (Domain::Given(mesh), _) => {
            let mesh = given_mesh(mesh);
            if mesh.order() > 1 && geometry.element.is_some_and(|it| it.order == 1) {
                notices.push(Notice::HigherOrder);
            }
            notices.extend(gmsh::unjoined(mesh));
            Mesh::clone(mesh)
        }
        (Domain::File { path, scale }, _) => {
            let cells = match geometry.element {
                Some(Element { order: 1, .. }) => Cells::Straight,
                _ if geometry.smooths => Cells::Smoothed,
                _ => Cells::Curved,
            };
            let mesh;
            (mesh, notices) = mesh_file::read(path, cells).map_err(|error| match error {
                Error::Io { .. } => {
                    geometry.place.error(format!("cannot read the mesh file {error}"))
                }
                other => other,
            })?;
            scale.iter().try_fold(mesh, |mesh, &scale| mesh.scaled(scale)).map_err(fault)?
        }
    };
    problem.check_dimension(mesh.dimension())?;
    let is_unjoined = |it: &mut Notice| matches!(it, Notice::Unjoined { .. });
    if let Some(seam) =
        notices.extract_if(.., is_unjoined).last().filter(|_| !geometry.has_thin_walls)
    {
        return Err(geometry.place.error(format!("{seam}; if it is one, say `thin_walls = true`")));
    }
    let file = if let Domain::File { path, .. } = &geometry.domain {
        format!("{}: ", path.display())
    } else {
        String::new()
    };
    let notices = notices.iter().map(|notice| format!("{file}{notice}")).collect();
    let mut element = geometry.element(mesh.dimension());
    if geometry.element.is_none() && mesh.order() > element.order {
        element = Element::lagrange(mesh.order().min(Element::HIGHEST_ORDER));
    }
    check_size(problem, mesh.dimension(), element, mesh.vertex_count() as f64)?;
    if let Some((axis, _)) = geometry.axis {
        mesh = mesh.revolved([Axis::X, Axis::Y][axis]).map_err(fault)?;
    }
    let cells = ShapeMesh::from(mesh).ready_to_slit(&problem.thin_walls()).map_err(fault)?;
    Ok(Meshed { cells, element, notices })
}

/// Refuses a mesh of so many vertices if the problem on it cannot fit.
fn check_size(problem: &Problem, dimension: usize, element: Element, vertices: f64) -> Result<()> {
    let variables = problem.random.iter().map(|entry| entry.least_variables()).sum();
    limits::check(problem, Size::foreseen(dimension, element.order, vertices, variables))
}

fn draw(
    problem: &Problem,
    drawing: &Drawing,
    resolution: Resolution,
    wavenumbers: &[f64],
) -> Result<Meshed> {
    let (figure, dimension) = (Shape::new(drawing)?.completed(problem), drawing.dimension());
    let fault = |error| blame(problem, error);
    let wavelength = || {
        let spacing = drawing.extent() / SURVEY_VERTICES.powf(1.0 / dimension as f64);
        let vertices = figure.vertex_estimate(spacing).map_err(fault)?;
        limits::check(problem, Size::foreseen(dimension, 1, vertices, 0))?;
        let survey = figure.triangulate(spacing).and_then(|cells| cells.at_order(1));
        shortest_wavelength(problem, wavenumbers, survey.map_err(fault)?)
    };
    let mut element = problem.geometry.element(dimension);
    let spacing = match resolution {
        Resolution::Spacing(spacing) => spacing,
        Resolution::PointsPerWavelength(points) => {
            let wavelength = Some(wavelength()?).filter(|it| it.is_finite()).ok_or_else(|| {
                problem.geometry.place.error(
                    "there is no wavelength where k or b is zero; give `spacing` instead of \
                     `points_per_wavelength`",
                )
            })?;
            // A domain much smaller than a wavelength still needs its shape resolved.
            wavelength.min(drawing.extent()) / points * element.order as f64
        }
        Resolution::Automatic => {
            let wavelength = wavelength()?;
            // The lag in phase adds up with distance, and a higher order keeps it small.
            let order = 5 - dimension
                + usize::from(drawing.extent() > [8.0, 1.0][dimension - 2] * wavelength);
            element = problem.geometry.element.unwrap_or(Element::lagrange(order));
            let lengths = problem.random.iter().filter_map(|entry| match &entry.field {
                Field::Correlated(field) if entry.fills_the_mesh() => Some(field.length()),
                _ => None,
            });
            let scales = [wavelength, lengths.fold(f64::INFINITY, f64::min), drawing.extent()];
            let steps = scales.into_iter().zip(FIRST_NODES).map(|(scale, nodes)| scale / nodes);
            steps.fold(f64::INFINITY, f64::min) * element.order as f64
        }
    };
    check_size(problem, dimension, element, figure.vertex_estimate(spacing).map_err(fault)?)?;
    let cells = figure.triangulate(spacing).and_then(|it| it.ready_to_slit(&problem.thin_walls()));
    Ok(Meshed { cells: cells.map_err(fault)?, element, notices: Vec::new() })
}

/// The shortest wavelength in the mean medium, over a coarse mesh and the sweep. It may be infinite.
fn shortest_wavelength(problem: &Problem, wavenumbers: &[f64], mesh: Mesh) -> Result<f64> {
    let space = FunctionSpace::builder(mesh).build().map_err(|error| blame(problem, error))?;
    let (zones, mut wavenumbers) = (Arc::new(Zones::new(problem, &space)?), wavenumbers.to_vec());
    wavenumbers.sort_by(|p, q| q.total_cmp(p));
    let mut largest = 0.0_f64;
    for &k in wavenumbers.iter().step_by(wavenumbers.len().div_ceil(SURVEY_WAVENUMBERS)) {
        let mean = Mean::new(&zones, problem.band.state(k), &space)?;
        let cells = (0..space.mesh().cell_count()).map(|cell| k * mean.contraction(&space, cell));
        largest = cells.fold(largest, f64::max);
    }
    Ok(TAU / largest)
}
