//! The `[mesh]` table: where the cells come from, and the element on them.

use std::path::PathBuf;
use std::sync::Arc;

use stochelm_fem::{Axis, Mesh};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use super::dimension::Dimensions;
use super::drawing::{Drawing, OUTLINE_KEYS, SHAPES, Shape};
use super::parameters::Parameters;

const GENERATOR_KEYS: [&str; 5] =
    ["spacing", "points_per_wavelength", "tolerance", "holes", "regions"];
const MESH_KEYS: [&str; 5] = ["file", "shape", "scale", "element", "axis"];

#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    pub(crate) domain: Domain,
    /// The one that the problem names.
    pub(crate) element: Option<Element>,
    pub(crate) axis: Option<(Axis, Place)>,
    /// The line that sets the size of the mesh.
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    File { path: PathBuf, scale: Option<f64> },
    Given(Arc<Mesh>),
    Rhombus { points: usize },
    Shape { shape: Drawing, resolution: Resolution },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Resolution {
    /// The length of the cells' edges.
    Spacing(f64),
    /// Nodes, of which an element of order p has p along each edge.
    PointsPerWavelength(f64),
    /// The mesh refines itself until its measured error is below the tolerance.
    Automatic { tolerance: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Element {
    pub(crate) order: usize,
    pub(crate) bubble: bool,
    /// Whether cells are integrated as if their edges were halved.
    pub(crate) fine_quadrature: bool,
}

impl Element {
    const BUBBLE: Self = Self { bubble: true, ..Self::lagrange(1) };
    const ALL: [(&str, Self); 5] = [
        ("p1-bubble", Self::BUBBLE),
        ("p1", Self::lagrange(1)),
        ("p2", Self::lagrange(2)),
        ("p3", Self::lagrange(3)),
        ("p4", Self::lagrange(4)),
    ];

    pub(crate) const fn lagrange(order: usize) -> Self {
        Self { order, bubble: false, fine_quadrature: false }
    }

    /// The name in problem files and in results.
    pub(crate) fn name(self) -> String {
        format!("p{}{}", self.order, if self.bubble { "-bubble" } else { "" })
    }
}

impl Geometry {
    pub(super) fn read(
        table: &Table,
        dimensions: &Dimensions,
        parameters: &Arc<Parameters>,
    ) -> Result<Self> {
        let shape_keys = [&OUTLINE_KEYS[..], &GENERATOR_KEYS].concat();
        let given = table.get("cells").and_then(Item::as_object::<Mesh>);
        let cells = &["cells"][..usize::from(given.is_some())];
        table.allow(&[&MESH_KEYS[..], &shape_keys, cells].concat())?;
        let mut item = table.exactly_one(&[&["file", "shape"], cells].concat())?;
        let domain = if let Some(mesh) = given {
            table.forbid(&[&shape_keys[..], &["scale"]].concat(), "on a mesh that is given")?;
            Domain::Given(mesh)
        } else if item.key() == "file" {
            table.forbid(&shape_keys, "on a mesh from a file")?;
            let folder = item.place().file().parent().unwrap_or("".as_ref());
            let scale = table.optional("scale", Item::positive)?;
            Domain::File { path: folder.join(item.text()?), scale }
        } else if item.choice(&SHAPES)? == Shape::Rhombus {
            let others = shape_keys.into_iter().filter(|&key| key != "points").chain(["scale"]);
            table
                .forbid(&others.collect::<Vec<_>>(), "on the rhombus, which takes only `points`")?;
            item = table.require("points")?;
            Domain::Rhombus { points: item.count(5..=1_000_000)? }
        } else {
            table.forbid(&["scale"], "on a built-in shape")?;
            item = table
                .at_most_one(&["spacing", "points_per_wavelength", "tolerance"])?
                .unwrap_or(item);
            let resolution = match item.key() {
                "spacing" => Resolution::Spacing(item.positive()?),
                "points_per_wavelength" => {
                    Resolution::PointsPerWavelength(item.number_that("2 or more", |n| n >= 2.0)?)
                }
                "tolerance" => Resolution::Automatic { tolerance: item.fraction()? },
                _ => Resolution::Automatic { tolerance: 0.01 },
            };
            Domain::Shape { shape: Drawing::read(table, parameters)?, resolution }
        };
        let mut axis = table.optional("axis", |item| {
            dimensions.demand(2, item, "revolves a planar mesh", "remove it");
            Ok((item.choice(&[("x", Axis::X), ("y", Axis::Y)])?, item.place().clone()))
        })?;
        if let Domain::Given(mesh) = &domain {
            axis = axis.or_else(|| Some((mesh.axis()?, item.place().clone())));
        }
        let element =
            table.optional("element", |item| element(item, axis.is_some(), dimensions))?;
        Ok(Self { domain, element, axis, place: item.place().clone() })
    }

    /// The dimension, unless only the mesh file can tell.
    pub(super) fn dimension(&self) -> Option<usize> {
        match &self.domain {
            Domain::File { .. } => None,
            Domain::Given(mesh) => Some(mesh.dimension()),
            Domain::Rhombus { .. } => Some(2),
            Domain::Shape { shape, .. } => Some(shape.dimension()),
        }
    }

    /// The element on a mesh of this dimension, unless that mesh chooses its own.
    pub(crate) fn element(&self, dimension: usize) -> Element {
        let is_flat = dimension == 2 && self.axis.is_none();
        self.element.unwrap_or(if is_flat { Element::BUBBLE } else { Element::lagrange(2) })
    }

    /// The built-in shape, if one of its sizes is random.
    pub(crate) fn random_shape(&self) -> Option<&Drawing> {
        if let Domain::Shape { shape, .. } = &self.domain {
            Some(shape).filter(|it| it.is_random())
        } else {
            None
        }
    }

    pub(super) fn given_mesh(&self) -> Option<&Arc<Mesh>> {
        if let Domain::Given(mesh) = &self.domain { Some(mesh) } else { None }
    }
}

fn element(item: &Item, is_revolved: bool, dimensions: &Dimensions) -> Result<Element> {
    let element = item.choice(&Element::ALL)?;
    if element.bubble {
        if is_revolved {
            return Err(item.error("the bubble does not suit a body of revolution; use \"p2\""));
        }
        dimensions.demand(2, item, "has a bubble, which suits triangles only", "use \"p2\"");
    }
    Ok(element)
}
