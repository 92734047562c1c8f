//! The mesh and the finite element space of a problem.

use std::f64::consts::TAU;
use std::sync::Arc;

use stochelm_fem::gmsh::Cells;
use stochelm_fem::{Geometry, Space, TriangleMesh};
use stochelm_formats::{Error, Result};

use super::assembly::blame;
use super::limits::{self, Size};
use super::media::Mean;
use super::resolution::contraction;
use crate::mesh_file;
use crate::problem::{Domain, Layer, Pml, Problem, Resolution};

/// The nodes of the mesh on which the shortest wavelength is looked for.
const SURVEY_NODES: f64 = 1000.0;
/// The most wavenumbers of a sweep at which it is looked for.
const SURVEY_WAVENUMBERS: usize = 32;

/// What the sides of built-in shapes are called by default.
const SIDES: [&str; 5] = ["left", "right", "bottom", "top", "outer"];

pub(super) struct Meshed {
    pub(super) mesh: TriangleMesh,
    pub(super) pml_region: Option<String>,
    /// What the reader of a mesh file changed or left out.
    pub(super) notices: Vec<String>,
}

/// Reads or makes the mesh, and checks that it has the regions that the medium and the PML name.
pub(super) fn mesh(problem: &Problem) -> Result<Meshed> {
    let place = &problem.geometry.place;
    let variables = problem.random.iter().map(|entry| entry.least_variables()).sum();
    let check = |nodes: f64| limits::check(problem, Size { nodes, variables });
    let mut notices = Vec::new();
    let mesh = match (&problem.geometry.domain, &problem.pml) {
        (Domain::Shape { shape, resolution }, pml) => {
            let geometry = with_layer(shape.geometry.clone(), pml.as_ref());
            let spacing = match *resolution {
                Resolution::Spacing(spacing) => spacing,
                Resolution::PointsPerWavelength(points) => {
                    wavelength(problem, &geometry, shape.extent)? / points
                }
            };
            check(geometry.node_estimate(spacing).map_err(|error| blame(problem, error))?)?;
            geometry.mesh(spacing)
        }
        (_, Some(Pml { layer: Layer::Added { .. }, place })) => {
            return Err(place.error(
                "`thickness` adds a PML to a rectangle, disk or polygon only; on a mesh from a \
                 file, mesh the layer too and name it by `region`",
            ));
        }
        (Domain::Rhombus { points }, _) => {
            check((*points as f64).powi(2))?;
            TriangleMesh::rhombus(*points)
        }
        (Domain::File { path, scale }, _) => {
            let mesh;
            (mesh, notices) =
                mesh_file::read(path, Cells::Straight).map_err(|error| match error {
                    Error::Io { .. } => place.error(format!("cannot read the mesh file {error}")),
                    other => other,
                })?;
            if mesh.dimension() == 3 {
                return Err(place.error("this is a volume mesh; only planar meshes are solved"));
            }
            check(mesh.nodes().len() as f64)?;
            scale.iter().try_fold(TriangleMesh::from(mesh), |mesh, &scale| mesh.scaled(scale))
        }
    };
    let mesh = mesh.map_err(|error| blame(problem, error))?;
    problem.materials.regions.iter().try_for_each(|(name, _)| name.cells(&mesh).map(drop))?;
    let pml_region = match problem.pml.as_ref().map(|pml| &pml.layer) {
        Some(Layer::Region(name)) => Some(name.cells(&mesh).map(|_| name.text.clone())?),
        Some(Layer::Added { .. }) => Some("pml".into()),
        None => None,
    };
    Ok(Meshed { mesh, pml_region, notices })
}

pub(super) fn space(
    problem: &Problem,
    mesh: &Arc<TriangleMesh>,
    pml: Option<&str>,
) -> Result<Space> {
    let mut builder = Space::builder(mesh.clone()).element(problem.geometry.element);
    let layer = problem.pml.as_ref().map(|pml| &pml.layer);
    for boundary in &problem.boundaries {
        let surrounded = matches!(layer, Some(Layer::Added { sides: None, .. }));
        if surrounded
            && mesh.boundary(&boundary.name.text).is_none()
            && SIDES.contains(&&*boundary.name.text)
        {
            return Err(boundary.name.place.error(format!(
                "the PML surrounds the domain, so no boundary {:?} is left; list the open sides in \
                 [pml] `sides`, or remove this table",
                boundary.name.text
            )));
        }
        if boundary.name.edges(mesh)?.is_empty() {
            return Err(boundary.name.place.error(format!(
                "boundary {:?} holds no edge of a triangle; embed its curve in the surface",
                boundary.name.text
            )));
        }
        builder = builder.boundary(&boundary.name.text, boundary.condition);
    }
    if let Some(region) = pml {
        builder = builder.pml(region);
    }
    builder.build().map_err(|error| blame(problem, error))
}

fn with_layer(geometry: Geometry, pml: Option<&Pml>) -> Geometry {
    match pml.map(|pml| &pml.layer) {
        Some(Layer::Added { thickness, sides: None }) => geometry.pml(*thickness),
        Some(Layer::Added { thickness, sides: Some(sides) }) => geometry.pml_on(*thickness, sides),
        _ => geometry,
    }
}

/// The shortest wavelength in the mean medium, over the domain and the sweep.
fn wavelength(problem: &Problem, geometry: &Geometry, extent: f64) -> Result<f64> {
    let fault = |error| blame(problem, error);
    let spacing = extent / SURVEY_NODES.sqrt();
    let nodes = geometry.node_estimate(spacing).map_err(fault)?;
    limits::check(problem, Size { nodes, variables: 0 })?;
    let mesh = geometry.mesh(spacing).map_err(fault)?;

    let mut wavenumbers = problem.wavenumbers().to_vec();
    wavenumbers.sort_by(|p, q| q.total_cmp(p));
    let mut largest = 0.0_f64;
    for &k in wavenumbers.iter().step_by(wavenumbers.len().div_ceil(SURVEY_WAVENUMBERS)) {
        let mean = Mean::new(&problem.materials, problem.band.tone(k), &mesh)?;
        let cells = (0..mesh.triangles().len()).map(|cell| k * contraction(mean.on(&mesh, cell)));
        largest = cells.fold(largest, f64::max);
    }
    if largest == 0.0 {
        return Err(problem.geometry.place.error(
            "there is no wavelength where k or b is zero; give `spacing` instead of \
             `points_per_wavelength`",
        ));
    }
    // A domain much smaller than a wavelength still needs its shape resolved.
    Ok((TAU / largest).min(extent))
}
