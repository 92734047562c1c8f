//! The `[mesh]` table: where the cells come from, and the element on them.

use std::any::Any;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;

use num_complex::Complex64;
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::dimension::Dimensions;
use crate::drawing::{Drawing, OUTLINE_KEYS, SHAPES, Shape};
use crate::parameters::Parameters;
use crate::value::Array;

const GENERATOR_KEYS: [&str; 5] = ["spacing", "points_per_wavelength", "holes", "regions", "lines"];
const MESH_KEYS: [&str; 8] =
    ["file", "shape", "scale", "element", "axis", "tolerance", "smooth", "thin_walls"];

#[derive(Clone, Debug)]
pub struct Geometry {
    pub domain: Domain,
    /// The one that the problem names.
    pub element: Option<Element>,
    /// On the error of the mesh, wherever its cells or its element are left open.
    pub tolerance: f64,
    /// Whether straight cells from a file follow the smooth surfaces of its model.
    pub smooths: bool,
    /// Whether parts that touch without sharing nodes are meant to have a wall between them.
    pub has_thin_walls: bool,
    /// The number of the coordinate along the axis of a body of revolution.
    pub axis: Option<(usize, Place)>,
    /// The line that sets the size of the mesh.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Domain {
    File { path: PathBuf, scale: Option<f64> },
    Given(Given),
    Rhombus { points: usize },
    Shape { shape: Drawing, resolution: Resolution },
}

/// What has to be known of a mesh that a program gives.
pub trait GivenMesh: Any + Debug + Send + Sync {
    fn dimension(&self) -> usize;
    fn cell_count(&self) -> usize;
    fn node_count(&self) -> usize;
    /// The number of the coordinate along its axis, if it is revolved.
    fn axis(&self) -> Option<usize>;
    /// The value of an array at a point, if the mesh reaches there.
    fn look_up(&self, array: &Array, at: Point3) -> Option<Complex64>;
}

/// Such a mesh, as it stands in a tree of keys.
#[derive(Clone, Debug)]
pub struct Given(pub Arc<dyn GivenMesh>);

#[derive(Clone, Copy, Debug)]
pub enum Resolution {
    /// The length of the cells' edges.
    Spacing(f64),
    /// Nodes, of which an element of order p has p along each edge.
    PointsPerWavelength(f64),
    /// From the wavelength, the size of the shape and the correlation lengths.
    Automatic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub order: usize,
    pub bubble: bool,
    /// Whether cells are integrated as if their edges were halved.
    pub fine_quadrature: bool,
}

impl Element {
    pub const HIGHEST_ORDER: usize = 4;
    const BUBBLE: Self = Self { bubble: true, ..Self::lagrange(1) };
    pub const ALL: [(&str, Self); 5] = [
        ("p1-bubble", Self::BUBBLE),
        ("p1", Self::lagrange(1)),
        ("p2", Self::lagrange(2)),
        ("p3", Self::lagrange(3)),
        ("p4", Self::lagrange(4)),
    ];

    pub const fn lagrange(order: usize) -> Self {
        Self { order, bubble: false, fine_quadrature: false }
    }

    /// The name in problem files and in results.
    pub fn name(self) -> String {
        format!("p{}{}", self.order, if self.bubble { "-bubble" } else { "" })
    }
}

impl Geometry {
    pub(crate) fn read(
        table: &Table,
        dimensions: &Dimensions,
        parameters: &Arc<Parameters>,
    ) -> Result<Self> {
        let shape_keys = [&OUTLINE_KEYS[..], &GENERATOR_KEYS].concat();
        let given = table.get("cells").and_then(Item::as_object::<Given>);
        let cells = &["cells"][..usize::from(given.is_some())];
        table.allow(&[&MESH_KEYS[..], &shape_keys, cells].concat())?;
        let mut item = table.exactly_one(&[&["file", "shape"], cells].concat())?;
        let domain = if let Some(mesh) = given {
            table.forbid(&[&shape_keys[..], &["scale"]].concat(), "on a mesh that is given")?;
            Domain::Given(Given::clone(&mesh))
        } else if item.key() == "file" {
            table.forbid(&shape_keys, "on a mesh from a file")?;
            let folder = item.place().file().parent().unwrap_or("".as_ref());
            if item.text()?.contains(char::is_control) {
                return Err(item.error(
                    "between double quotes a backslash starts an escape, such as \\n or \\t; write the path with / or in single quotes",
                ));
            }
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
            item = table.at_most_one(&["spacing", "points_per_wavelength"])?.unwrap_or(item);
            let resolution = match item.key() {
                "spacing" => Resolution::Spacing(item.positive()?),
                "points_per_wavelength" => {
                    Resolution::PointsPerWavelength(item.number_that("2 or more", |n| n >= 2.0)?)
                }
                _ => Resolution::Automatic,
            };
            Domain::Shape { shape: Drawing::read(table, parameters)?, resolution }
        };
        let mut axis = table.optional("axis", |item| {
            dimensions.demand(2, item, "revolves a planar mesh", "remove it");
            Ok((item.choice(&[("x", 0), ("y", 1)])?, item.place().clone()))
        })?;
        if let Domain::Given(mesh) = &domain {
            axis = axis.or_else(|| Some((mesh.0.axis()?, item.place().clone())));
        }
        let element =
            table.optional("element", |item| element(item, axis.is_some(), dimensions))?;
        if matches!(domain, Domain::Shape { .. } | Domain::Rhombus { .. }) {
            table.forbid(&["smooth", "thin_walls"], "on a built-in shape")?;
        }
        let geometry = Self {
            tolerance: table.optional("tolerance", Item::fraction)?.unwrap_or(0.01),
            smooths: table.optional("smooth", Item::flag)?.unwrap_or(true),
            has_thin_walls: table.optional("thin_walls", Item::flag)?.unwrap_or(false),
            place: item.place().clone(),
            domain,
            element,
            axis,
        };
        if !(geometry.may_refine() || geometry.may_raise_order()) {
            table.forbid(&["tolerance"], "where both the cells and the `element` are fixed")?;
        }
        Ok(geometry)
    }

    /// Whether the cells of a built-in shape may be divided. Without an `element`, a spacing is only the start.
    pub fn may_refine(&self) -> bool {
        matches!(self.domain, Domain::Shape { resolution, .. } if matches!(resolution, Resolution::Automatic) || self.element.is_none())
    }

    /// Whether the order of the elements is left open. The rhombus is the paper's, and stays as it is.
    pub fn may_raise_order(&self) -> bool {
        self.element.is_none() && !matches!(self.domain, Domain::Rhombus { .. })
    }

    /// The dimension, unless only the mesh file can tell.
    pub fn dimension(&self) -> Option<usize> {
        match &self.domain {
            Domain::File { .. } => None,
            Domain::Given(mesh) => Some(mesh.0.dimension()),
            Domain::Rhombus { .. } => Some(2),
            Domain::Shape { shape, .. } => Some(shape.dimension()),
        }
    }

    /// The element to start with on a straight mesh of this dimension.
    pub fn element(&self, dimension: usize) -> Element {
        let is_flat = dimension == 2 && self.axis.is_none();
        self.element.unwrap_or(if is_flat { Element::BUBBLE } else { Element::lagrange(2) })
    }

    /// The built-in shape, if one of its sizes is random.
    pub fn random_shape(&self) -> Option<&Drawing> {
        if let Domain::Shape { shape, .. } = &self.domain {
            Some(shape).filter(|it| it.is_random())
        } else {
            None
        }
    }

    pub(crate) fn given_mesh(&self) -> Option<&Given> {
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
