//! The cells of a problem: read from a file, given by the caller, or made for a built-in shape.

use std::f64::consts::TAU;

use stochelm_fem::gmsh::{Cells, Notice};
use stochelm_fem::{self as fem, FunctionSpace, Mesh, ShapeMesh};
use stochelm_formats::{Error, Result};

use super::blame::blame;
use super::limits::{self, Size};
use super::mean::Mean;
use crate::mesh_file;
use crate::problem::{Domain, Drawing, Element, Field, Figure, Layer, Pml, Problem, Resolution};

/// The vertices of the mesh on which the shortest wavelength is looked for.
const SURVEY_VERTICES: f64 = 1000.0;
/// The most wavenumbers of a sweep at which it is looked for.
const SURVEY_WAVENUMBERS: usize = 32;

/// The nodes with which a mesh that refines itself starts: in a wavelength, in a correlation length,
/// and across the shape.
const FIRST_NODES: [f64; 3] = [8.0, 5.0, 12.0];

pub(super) struct Meshed {
    pub(super) cells: ShapeMesh,
    pub(super) element: Element,
    /// What the reader of a mesh file changed or left out.
    pub(super) notices: Vec<String>,
}

pub(super) fn mesh(problem: &Problem) -> Result<Meshed> {
    let (geometry, fault) = (&problem.geometry, |error| blame(problem, error));
    let mut notices = Vec::new();
    let mut mesh = match (&geometry.domain, &problem.pml) {
        (Domain::Shape { shape, resolution }, _) => {
            return draw(problem, shape, *resolution);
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
            if mesh.order() > 1 && geometry.element(mesh.dimension()).order == 1 {
                notices.push(Notice::HigherOrder.to_string());
            }
            Mesh::clone(mesh)
        }
        (Domain::File { path, scale }, _) => {
            let cells = match [2, 3].map(|dimension| geometry.element(dimension).order) {
                [1, 1] => Cells::Straight,
                [1, _] => Cells::StraightInPlane,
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
    let element = geometry.element(mesh.dimension());
    check_size(problem, mesh.dimension(), element, mesh.vertex_count() as f64)?;
    if let Some((axis, _)) = geometry.axis {
        mesh = mesh.revolved(axis).map_err(fault)?;
    }
    Ok(Meshed { cells: mesh.into(), element, notices })
}

/// Refuses a mesh of so many vertices if the problem on it cannot fit.
fn check_size(problem: &Problem, dimension: usize, element: Element, vertices: f64) -> Result<()> {
    let variables = problem.random.iter().map(|entry| entry.least_variables()).sum();
    limits::check(problem, Size::foreseen(dimension, element.order, vertices, variables))
}

fn draw(problem: &Problem, drawing: &Drawing, resolution: Resolution) -> Result<Meshed> {
    let (figure, dimension) = (completed(problem, drawing.figure.clone()), drawing.dimension());
    let fault = |error| blame(problem, error);
    let wavelength = || {
        let spacing = drawing.extent / SURVEY_VERTICES.powf(1.0 / dimension as f64);
        let vertices = vertex_estimate(&figure, spacing).map_err(fault)?;
        limits::check(problem, Size::foreseen(dimension, 1, vertices, 0))?;
        let survey = triangulate(&figure, spacing).and_then(|cells| cells.at_order(1));
        shortest_wavelength(problem, survey.map_err(fault)?)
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
            wavelength.min(drawing.extent) / points * element.order as f64
        }
        Resolution::Automatic { .. } => {
            let wavelength = wavelength()?;
            // The lag in phase adds up with distance, and a higher order keeps it small.
            let order = 5 - dimension
                + usize::from(drawing.extent > [8.0, 1.0][dimension - 2] * wavelength);
            element = problem.geometry.element.unwrap_or(Element::lagrange(order));
            let lengths = problem.random.iter().filter_map(|entry| match &entry.field {
                Field::Correlated(field) => Some(field.length),
                Field::Shape(_) => None,
            });
            let scales = [wavelength, lengths.fold(f64::INFINITY, f64::min), drawing.extent];
            let steps = scales.into_iter().zip(FIRST_NODES).map(|(scale, nodes)| scale / nodes);
            steps.fold(f64::INFINITY, f64::min) * element.order as f64
        }
    };
    check_size(problem, dimension, element, vertex_estimate(&figure, spacing).map_err(fault)?)?;
    Ok(Meshed {
        cells: triangulate(&figure, spacing).map_err(fault)?,
        element,
        notices: Vec::new(),
    })
}

/// The figure with its periodic sides, its layer and its axis.
fn completed(problem: &Problem, figure: Figure) -> Figure {
    let figure =
        problem.periodic_pairs().iter().fold(figure, |figure, [side, partner]| match figure {
            Figure::Planar(geometry) => {
                Figure::Planar(geometry.periodic(&side.text, &partner.text))
            }
            Figure::Solid(cuboid) => Figure::Solid(cuboid.periodic(&side.text, &partner.text)),
        });
    let layer = match problem.pml.as_ref().map(|pml| &pml.layer) {
        Some(Layer::Added { thickness, sides }) => Some((*thickness, sides.as_deref())),
        _ => None,
    };
    match (figure, layer) {
        (Figure::Solid(cuboid), None) => Figure::Solid(cuboid),
        (Figure::Solid(cuboid), Some((thickness, None))) => Figure::Solid(cuboid.pml(thickness)),
        (Figure::Solid(cuboid), Some((thickness, Some(faces)))) => {
            Figure::Solid(cuboid.pml_on(thickness, faces))
        }
        (Figure::Planar(geometry), layer) => {
            let geometry = match layer {
                None => geometry,
                Some((thickness, None)) => geometry.pml(thickness),
                Some((thickness, Some(sides))) => geometry.pml_on(thickness, sides),
            };
            let axis = problem.geometry.axis.iter().map(|(axis, _)| *axis);
            Figure::Planar(axis.fold(geometry, fem::Geometry::revolved))
        }
    }
}

fn vertex_estimate(figure: &Figure, spacing: f64) -> Result<f64, fem::Error> {
    match figure {
        Figure::Planar(geometry) => geometry.node_estimate(spacing),
        Figure::Solid(cuboid) => cuboid.node_estimate(spacing),
    }
}

fn triangulate(figure: &Figure, spacing: f64) -> Result<ShapeMesh, fem::Error> {
    match figure {
        Figure::Planar(geometry) => geometry.triangulate(spacing),
        Figure::Solid(cuboid) => cuboid.triangulate(spacing),
    }
}

/// The shortest wavelength in the mean medium, over a coarse mesh and the sweep. It may be infinite.
fn shortest_wavelength(problem: &Problem, mesh: Mesh) -> Result<f64> {
    let space = FunctionSpace::builder(mesh).build().map_err(|error| blame(problem, error))?;
    let mut wavenumbers = problem.wavenumbers().to_vec();
    wavenumbers.sort_by(|p, q| q.total_cmp(p));
    let mut largest = 0.0_f64;
    for &k in wavenumbers.iter().step_by(wavenumbers.len().div_ceil(SURVEY_WAVENUMBERS)) {
        let mean = Mean::new(&problem.materials, problem.band.tone(k), &space)?;
        let cells = (0..space.mesh().cell_count()).map(|cell| k * mean.contraction(&space, cell));
        largest = cells.fold(largest, f64::max);
    }
    Ok(TAU / largest)
}
