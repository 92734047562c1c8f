//! A built-in shape, with its holes and regions.

use stochelm_fem::{self as fem, Cuboid, Outline, Point, Point3};
use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use super::name::Name;

pub(super) const OUTLINE_KEYS: [&str; 8] =
    ["size", "origin", "radius", "centre", "center", "vertices", "points", "sides"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Rectangle,
    Disk,
    Polygon,
    Box,
    Rhombus,
}

pub(super) const SHAPES: [(&str, Shape); 5] = [
    ("rectangle", Shape::Rectangle),
    ("disk", Shape::Disk),
    ("polygon", Shape::Polygon),
    ("box", Shape::Box),
    ("rhombus", Shape::Rhombus),
];

#[derive(Clone, Debug)]
pub(crate) struct Drawing {
    pub(crate) figure: Figure,
    /// The geometric mean of its sizes along the axes.
    pub(crate) extent: f64,
    /// Of the holes and regions.
    pub(crate) names: Vec<Name>,
}

#[derive(Clone, Debug)]
pub(crate) enum Figure {
    Planar(fem::Geometry),
    Solid(Cuboid),
}

impl Drawing {
    pub(super) fn planar(table: &Table) -> Result<Self> {
        let (domain, extent) = outline(table)?;
        let (mut geometry, mut names) = (fem::Geometry::new(domain), Vec::new());
        for (kind, name, item) in parts(table)? {
            let (outline, _) = item.as_table().map_or_else(|| polygon(item), outline)?;
            let add = if kind == "hole" { fem::Geometry::hole } else { fem::Geometry::region };
            geometry = add(geometry, &name.text, outline);
            names.push(name);
        }
        Ok(Self { figure: Figure::Planar(geometry), extent, names })
    }

    pub(super) fn solid(table: &Table) -> Result<Self> {
        let ([origin, size], mut names) = (corner_and_size(table)?, Vec::new());
        let mut cuboid = Cuboid::new(origin, size).map_err(|error| table.place().error(error))?;
        for (kind, name, item) in parts(table)? {
            let [origin, size] = corner_and_size(item.table()?)?;
            let add = if kind == "hole" { Cuboid::hole } else { Cuboid::region };
            cuboid = add(cuboid, &name.text, origin, size).map_err(|error| item.error(error))?;
            names.push(name);
        }
        Ok(Self {
            figure: Figure::Solid(cuboid),
            extent: size.iter().product::<f64>().cbrt(),
            names,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        if matches!(self.figure, Figure::Solid(_)) { 3 } else { 2 }
    }
}

/// The holes and then the regions, each with its kind and name. They are tables under their names,
/// or a list of tables and of polygons' vertices. Those in a list go by their `name`, or else by
/// their kind and number.
fn parts(table: &Table) -> Result<Vec<(&'static str, Name, &Item)>> {
    let mut parts = Vec::new();
    for (kind, key) in [("hole", "holes"), ("region", "regions")] {
        let Some(all) = table.get(key) else { continue };
        let check = |table: &Table, name: &[&str]| {
            table.allow(&[&["shape"], &OUTLINE_KEYS[..], name].concat())?;
            table.forbid(if kind == "region" { &["sides"] } else { &[] }, "on a region")
        };
        if let Some(table) = all.as_table() {
            for item in table.items() {
                let cure = format!("write [mesh.{key}.NAME] above each {kind}");
                check(item.as_table().ok_or_else(|| item.error(cure))?, &[])?;
                parts.push((kind, Name::of_key(item), item));
            }
            continue;
        }
        for (item, number) in all.list()?.iter().zip(1..) {
            let mut name = Name { text: format!("{kind}{number}"), place: item.place().clone() };
            if let Some(table) = item.as_table() {
                name = table.optional("name", Name::of_value)?.unwrap_or(name);
                check(table, &["name"])?;
            }
            parts.push((kind, name, item));
        }
    }
    Ok(parts)
}

/// Refuses the keys of other shapes.
fn takes_only(table: &Table, keys: &[&str]) -> Result<()> {
    let others: Vec<_> = OUTLINE_KEYS.into_iter().filter(|key| !keys.contains(key)).collect();
    table.forbid(&others, &format!("on a {}", table.require("shape")?.text()?.to_lowercase()))
}

fn corner_and_size(table: &Table) -> Result<[Point3; 2]> {
    table.require("shape")?.choice(&SHAPES[3..4])?;
    takes_only(table, &["size", "origin"])?;
    let triple = |item: &Item, number: fn(&Item) -> Result<f64>| match item.as_list() {
        Some([x, y, z]) => Ok([number(x)?, number(y)?, number(z)?]),
        _ => Err(item.expected("three numbers [x, y, z] on a box")),
    };
    let origin = table.optional("origin", |item| triple(item, Item::number))?;
    Ok([origin.unwrap_or_default(), triple(table.require("size")?, Item::positive)?])
}

/// An outline with its extent.
fn outline(table: &Table) -> Result<(Outline, f64)> {
    let item = table.require("shape")?;
    let position = |keys: &[&str]| table.at_most_one(keys)?.map_or(Ok([0.0; 2]), Item::point);
    let (outline, extent) = match item.choice(&SHAPES[..3])? {
        Shape::Rectangle => {
            takes_only(table, &["size", "origin", "sides"])?;
            let [width, height] = table.require("size")?.pair("a pair [width, height]")?;
            let size = [width.positive()?, height.positive()?];
            let outline = Outline::rectangle(position(&["origin"])?, size);
            (outline.map_err(|error| item.error(error))?, (size[0] * size[1]).sqrt())
        }
        Shape::Disk => {
            takes_only(table, &["radius", "centre", "center"])?;
            let radius = table.require("radius")?.positive()?;
            let outline = Outline::disk(position(&["centre", "center"])?, radius);
            (outline.map_err(|error| item.error(error))?, 2.0 * radius)
        }
        _ => {
            takes_only(table, &["vertices", "points", "sides"])?;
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
