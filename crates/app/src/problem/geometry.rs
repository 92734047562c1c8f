//! The `[mesh]` table: a Gmsh file, or a built-in shape with holes and regions.

use std::path::PathBuf;

use stochelm_fem::{self as fem, Element, Outline, Point};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use super::Name;

const OUTLINE_KEYS: [&str; 8] =
    ["size", "origin", "radius", "centre", "center", "vertices", "points", "sides"];
const GENERATOR_KEYS: [&str; 4] = ["spacing", "points_per_wavelength", "holes", "regions"];
const MESH_KEYS: [&str; 4] = ["file", "shape", "scale", "element"];

#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    pub(crate) domain: Domain,
    pub(crate) element: Element,
    /// The line that sets the size of the mesh.
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    File { path: PathBuf, scale: Option<f64> },
    Rhombus { points: usize },
    Shape { shape: Drawing, resolution: Resolution },
}

/// A built-in shape with its holes and regions.
#[derive(Clone, Debug)]
pub(crate) struct Drawing {
    pub(crate) geometry: fem::Geometry,
    /// The geometric mean of its width and height.
    pub(crate) extent: f64,
    /// Of the holes and regions.
    pub(crate) names: Vec<Name>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Resolution {
    Spacing(f64),
    PointsPerWavelength(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Rectangle,
    Disk,
    Polygon,
    Rhombus,
}

const SHAPES: [(&str, Shape); 4] = [
    ("rectangle", Shape::Rectangle),
    ("disk", Shape::Disk),
    ("polygon", Shape::Polygon),
    ("rhombus", Shape::Rhombus),
];

impl Geometry {
    pub(super) fn read(table: &Table) -> Result<Self> {
        let shape_keys = [&OUTLINE_KEYS[..], &GENERATOR_KEYS].concat();
        table.allow(&[&MESH_KEYS[..], &shape_keys].concat())?;
        let elements = [("p1-bubble", Element::P1Bubble), ("p1", Element::P1)];
        let element = table.optional("element", |item| item.choice(&elements))?.unwrap_or_default();
        let mut item = table.exactly_one(&["file", "shape"])?;
        let domain = if item.key() == "file" {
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
            item = table.exactly_one(&["spacing", "points_per_wavelength"])?;
            let resolution = match item.key() {
                "spacing" => Resolution::Spacing(item.positive()?),
                _ => Resolution::PointsPerWavelength(item.number_that("2 or more", |n| n >= 2.0)?),
            };
            Domain::Shape { shape: Drawing::read(table)?, resolution }
        };
        Ok(Self { domain, element, place: item.place().clone() })
    }
}

impl Drawing {
    fn read(table: &Table) -> Result<Self> {
        let (domain, extent) = outline(table)?;
        let (mut geometry, mut names) = (fem::Geometry::new(domain), Vec::new());
        for (name, outline) in parts(table.get("holes"), "hole")? {
            geometry = geometry.hole(&name.text, outline);
            names.push(name);
        }
        for (name, outline) in parts(table.get("regions"), "region")? {
            geometry = geometry.region(&name.text, outline);
            names.push(name);
        }
        Ok(Self { geometry, extent, names })
    }
}

/// Holes or regions: tables under their names, or a list of tables and of polygons' vertices.
/// Those in a list go by their `name`, or else by `kind` and their number.
fn parts(item: Option<&Item>, kind: &str) -> Result<Vec<(Name, Outline)>> {
    let Some(item) = item else { return Ok(Vec::new()) };
    let part = |table: &Table, name: &[&str]| {
        table.allow(&[&["shape"], &OUTLINE_KEYS[..], name].concat())?;
        if kind == "region" {
            table.forbid(&["sides"], "on a region")?;
        }
        outline(table).map(|(outline, _)| outline)
    };
    if let Some(table) = item.as_table() {
        let named = |item: &Item| {
            let cure = format!("write [mesh.{kind}s.NAME] above each {kind}");
            let table = item.as_table().ok_or_else(|| item.error(cure))?;
            Ok((Name::of_key(item), part(table, &[])?))
        };
        return table.items().iter().map(named).collect();
    }
    let listed = |(index, item): (usize, &Item)| {
        let numbered = Name { text: format!("{kind}{}", index + 1), place: item.place().clone() };
        let Some(table) = item.as_table() else { return Ok((numbered, polygon(item)?.0)) };
        let name = table.optional("name", Name::of_value)?.unwrap_or(numbered);
        Ok((name, part(table, &["name"])?))
    };
    item.list()?.iter().enumerate().map(listed).collect()
}

/// An outline with its extent.
fn outline(table: &Table) -> Result<(Outline, f64)> {
    let item = table.require("shape")?;
    let takes = |keys: &[&str]| {
        let others: Vec<_> = OUTLINE_KEYS.into_iter().filter(|key| !keys.contains(key)).collect();
        table.forbid(&others, &format!("on a {}", item.text()?.to_lowercase()))
    };
    let position = |keys: &[&str]| table.at_most_one(keys)?.map_or(Ok([0.0; 2]), Item::point);
    let (outline, extent) = match item.choice(&SHAPES[..3])? {
        Shape::Rectangle => {
            takes(&["size", "origin", "sides"])?;
            let [width, height] = table.require("size")?.pair("a pair [width, height]")?;
            let size = [width.positive()?, height.positive()?];
            let outline = Outline::rectangle(position(&["origin"])?, size);
            (outline.map_err(|error| item.error(error))?, (size[0] * size[1]).sqrt())
        }
        Shape::Disk => {
            takes(&["radius", "centre", "center"])?;
            let radius = table.require("radius")?.positive()?;
            let outline = Outline::disk(position(&["centre", "center"])?, radius);
            (outline.map_err(|error| item.error(error))?, 2.0 * radius)
        }
        _ => {
            takes(&["vertices", "points", "sides"])?;
            polygon(table.exactly_one(&["vertices", "points"])?)?
        }
    };
    let Some(sides) = table.get("sides") else { return Ok((outline, extent)) };
    let names = sides.list()?.iter().map(|name| name.text().map(String::from));
    let outline = outline.with_side_names(names.collect::<Result<_>>()?);
    Ok((outline.map_err(|error| sides.error(error))?, extent))
}

fn polygon(item: &Item) -> Result<(Outline, f64)> {
    let vertices: Vec<Point> = item.list()?.iter().map(Item::point).collect::<Result<_>>()?;
    let [width, height] = [0, 1].map(|axis| {
        let coordinates = || vertices.iter().map(|vertex| vertex[axis]);
        coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
    });
    Ok((Outline::polygon(vertices).map_err(|error| item.error(error))?, (width * height).sqrt()))
}
