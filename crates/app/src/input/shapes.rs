//! The shapes and covariances of a problem, as the numerical crates take them.

use stochelm_fem::{self as fem, Axis, Cuboid, Geometry, ShapeMesh};
use stochelm_formats::Result;
use stochelm_kl::{self as kl, Covariance};
use stochelm_problem::{
    Correlated, Drawing, Figure, Kernel, Layer, Line, Name, Outline, Statement,
};

/// A built-in shape that can be meshed.
pub(crate) enum Shape {
    Planar(Geometry),
    Solid(Cuboid),
}

impl Shape {
    pub(crate) fn new(drawing: &Drawing) -> Result<Self> {
        let holes = drawing.holes.iter().map(|it| (true, it));
        let mut parts = holes.chain(drawing.regions.iter().map(|it| (false, it)));
        let Figure::Box { origin, size } = drawing.domain.figure else {
            let geometry = parts.try_fold(
                Geometry::new(outline(&drawing.domain)?),
                |geometry, (is_hole, (name, part))| {
                    let add = if is_hole { Geometry::hole } else { Geometry::region };
                    outline(part).map(|part| add(geometry, &name.text, part))
                },
            );
            let add = |geometry: Geometry, (name, line): &(Name, Line)| match line {
                Line::Polyline(points) => geometry.line(&name.text, points.clone()),
                Line::Plate(_) => unreachable!("a planar shape holds no plate"),
            };
            return Ok(Self::Planar(drawing.lines.iter().fold(geometry?, add)));
        };
        let cuboid =
            Cuboid::new(origin, size).map_err(|error| drawing.domain.place.error(error))?;
        let cuboid = parts.try_fold(cuboid, |cuboid, (is_hole, (name, part))| {
            let Figure::Box { origin, size } = part.figure else {
                unreachable!("a box holds only boxes")
            };
            let add = if is_hole { Cuboid::hole } else { Cuboid::region };
            add(cuboid, &name.text, origin, size).map_err(|error| part.place.error(error))
        });
        let add = |cuboid: Cuboid, (name, line): &(Name, Line)| match *line {
            Line::Plate(corners) => {
                cuboid.plate(&name.text, corners).map_err(|error| name.place.error(error))
            }
            Line::Polyline(_) => unreachable!("a box holds only plates"),
        };
        drawing.lines.iter().try_fold(cuboid?, add).map(Self::Solid)
    }

    /// The shape with the periodic sides, the layer and the axis of a problem.
    pub(crate) fn completed(self, problem: &Statement) -> Self {
        let shape =
            problem.periodic_pairs().iter().fold(self, |shape, [side, partner]| match shape {
                Self::Planar(it) => Self::Planar(it.periodic(&side.text, &partner.text)),
                Self::Solid(it) => Self::Solid(it.periodic(&side.text, &partner.text)),
            });
        let shape = match (shape, problem.pml.as_ref().map(|pml| &pml.layer)) {
            (Self::Planar(it), Some(Layer::Added { thickness, sides: None })) => {
                Self::Planar(it.pml(*thickness))
            }
            (Self::Solid(it), Some(Layer::Added { thickness, sides: None })) => {
                Self::Solid(it.pml(*thickness))
            }
            (Self::Planar(it), Some(Layer::Added { thickness, sides: Some(sides) })) => {
                Self::Planar(it.pml_on(*thickness, sides))
            }
            (Self::Solid(it), Some(Layer::Added { thickness, sides: Some(sides) })) => {
                Self::Solid(it.pml_on(*thickness, sides))
            }
            (shape, _) => shape,
        };
        match (shape, &problem.geometry.axis) {
            (Self::Planar(it), Some((axial, _))) => {
                Self::Planar(it.revolved([Axis::X, Axis::Y][*axial]))
            }
            (shape, _) => shape,
        }
    }

    pub(crate) fn vertex_estimate(&self, spacing: f64) -> Result<f64, fem::Error> {
        match self {
            Self::Planar(geometry) => geometry.node_estimate(spacing),
            Self::Solid(cuboid) => cuboid.node_estimate(spacing),
        }
    }

    pub(crate) fn triangulate(&self, spacing: f64) -> Result<ShapeMesh, fem::Error> {
        match self {
            Self::Planar(geometry) => geometry.triangulate(spacing),
            Self::Solid(cuboid) => cuboid.triangulate(spacing),
        }
    }
}

fn outline(Outline { figure, sides, place }: &Outline) -> Result<fem::Outline> {
    let outline = match *figure {
        Figure::Rectangle { origin, size } => fem::Outline::rectangle(origin, size),
        Figure::Ellipse { centre, radii } => fem::Outline::ellipse(centre, radii),
        Figure::Polygon(ref vertices) => fem::Outline::polygon(vertices.clone()),
        Figure::Box { .. } => unreachable!("a planar shape holds no box"),
    };
    let outline = outline.map_err(|error| place.error(error))?;
    let Some((names, place)) = sides else { return Ok(outline) };
    outline.with_side_names(names.clone()).map_err(|error| place.error(error))
}

pub(crate) fn covariance(field: &Correlated) -> Result<Covariance> {
    let kernel = match field.kernel {
        Kernel::Exponential => kl::Kernel::Exponential,
        Kernel::Gaussian => kl::Kernel::Gaussian,
        Kernel::Matern { smoothness } => kl::Kernel::Matern { smoothness },
        Kernel::SeparableExponential => kl::Kernel::SeparableExponential,
        Kernel::Cosine { first_index } => kl::Kernel::Cosine { first_index },
    };
    Covariance::new(kernel, field.std, field.lengths)
        .map_err(|error| field.kernel_place.error(error))
}
