//! A built-in shape, with its holes and regions.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use stochelm_fem::{self as fem, Cuboid, Outline, Point, Point3};
use stochelm_formats::Result;
use stochelm_formats::document::{Item, Table};

use super::name::Name;
use super::parameters::{Draw, MEANS, Parameters};
use super::surface::Surface;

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
    /// What it was read from, if a size is random.
    source: Option<Arc<(Table, Arc<Parameters>)>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Figure {
    Planar(fem::Geometry),
    Solid(Cuboid),
}

/// Reads the sizes of a shape for one draw of the parameters, and notes its surfaces.
struct Sizes<'a> {
    parameters: &'a Parameters,
    draw: &'a Draw,
    is_random: Cell<bool>,
    surfaces: RefCell<Vec<Surface>>,
}

impl<'a> Sizes<'a> {
    fn new(parameters: &'a Parameters, draw: &'a Draw) -> Self {
        Self { parameters, draw, is_random: false.into(), surfaces: RefCell::default() }
    }

    fn number(&self, item: &Item) -> Result<f64> {
        let (number, is_random) = self.parameters.number(item, self.draw)?;
        self.is_random.set(self.is_random.get() || is_random);
        Ok(number)
    }

    fn positive(&self, item: &Item) -> Result<f64> {
        match self.number(item)? {
            number if number > 0.0 => Ok(number),
            _ if self.parameters.is_empty() && item.number().is_ok() => item.positive(),
            _ => Err(item.expected("positive")),
        }
    }

    fn point(&self, item: &Item) -> Result<Point> {
        let Some([x, y]) = item.as_list() else { return item.point() };
        Ok([self.number(x)?, self.number(y)?])
    }

    fn drawing(&self, table: &Table) -> Result<Drawing> {
        let is_box = table.require("shape")?.choice(&SHAPES)? == Shape::Box;
        if is_box { Drawing::solid(table, self) } else { Drawing::planar(table, self) }
    }
}

impl Drawing {
    /// The shape at the parameters' means.
    pub(super) fn read(table: &Table, parameters: &Arc<Parameters>) -> Result<Self> {
        let sizes = Sizes::new(parameters, &MEANS);
        let drawing = sizes.drawing(table)?;
        Ok(Self {
            source: sizes.is_random.get().then(|| Arc::new((table.clone(), parameters.clone()))),
            ..drawing
        })
    }

    pub(crate) fn is_random(&self) -> bool {
        self.source.is_some()
    }

    /// The walls and interfaces for a draw, in a fixed order. There are none unless a size is random.
    pub(crate) fn surfaces(&self, draw: &Draw) -> Result<Vec<Surface>> {
        let Some((table, parameters)) = self.source.as_deref() else { return Ok(Vec::new()) };
        let sizes = Sizes::new(parameters, draw);
        sizes.drawing(table)?;
        Ok(sizes.surfaces.into_inner())
    }

    fn planar(table: &Table, sizes: &Sizes) -> Result<Self> {
        let (domain, extent) = outline(table, sizes)?;
        let (mut geometry, mut names) = (fem::Geometry::new(domain), Vec::new());
        for (kind, name, item) in parts(table)? {
            let (outline, _) = item
                .as_table()
                .map_or_else(|| polygon(item, sizes), |table| outline(table, sizes))?;
            let add = if kind == "hole" { fem::Geometry::hole } else { fem::Geometry::region };
            geometry = add(geometry, &name.text, outline);
            names.push(name);
        }
        Ok(Self { figure: Figure::Planar(geometry), extent, names, source: None })
    }

    fn solid(table: &Table, sizes: &Sizes) -> Result<Self> {
        let ([origin, size], mut names) = (corner_and_size(table, sizes)?, Vec::new());
        let mut cuboid = Cuboid::new(origin, size).map_err(|error| table.place().error(error))?;
        for (kind, name, item) in parts(table)? {
            let [origin, size] = corner_and_size(item.table()?, sizes)?;
            let add = if kind == "hole" { Cuboid::hole } else { Cuboid::region };
            cuboid = add(cuboid, &name.text, origin, size).map_err(|error| item.error(error))?;
            names.push(name);
        }
        Ok(Self {
            figure: Figure::Solid(cuboid),
            extent: size.iter().product::<f64>().cbrt(),
            names,
            source: None,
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

fn corner_and_size(table: &Table, sizes: &Sizes) -> Result<[Point3; 2]> {
    table.require("shape")?.choice(&SHAPES[3..4])?;
    takes_only(table, &["size", "origin"])?;
    let triple = |item: &Item, number: &dyn Fn(&Item) -> Result<f64>| match item.as_list() {
        Some([x, y, z]) => Ok([number(x)?, number(y)?, number(z)?]),
        _ => Err(item.expected("three numbers [x, y, z] on a box")),
    };
    let origin =
        table.optional("origin", |item| triple(item, &|it| sizes.number(it)))?.unwrap_or_default();
    let size = triple(table.require("size")?, &|it| sizes.positive(it))?;
    sizes.surfaces.borrow_mut().extend(Surface::of_box(origin, size));
    Ok([origin, size])
}

/// An outline with its extent.
fn outline(table: &Table, sizes: &Sizes) -> Result<(Outline, f64)> {
    let item = table.require("shape")?;
    let position =
        |keys: &[&str]| table.at_most_one(keys)?.map_or(Ok([0.0; 2]), |it| sizes.point(it));
    let (outline, extent) = match item.choice(&SHAPES[..3])? {
        Shape::Rectangle => {
            takes_only(table, &["size", "origin", "sides"])?;
            let [width, height] = table.require("size")?.pair("a pair [width, height]")?;
            let size = [sizes.positive(width)?, sizes.positive(height)?];
            let origin @ [x, y] = position(&["origin"])?;
            let [right, top] = [x + size[0], y + size[1]];
            sizes.surfaces.borrow_mut().extend(Surface::around(&[
                origin,
                [right, y],
                [right, top],
                [x, top],
            ]));
            let outline = Outline::rectangle(origin, size);
            (outline.map_err(|error| item.error(error))?, (size[0] * size[1]).sqrt())
        }
        Shape::Disk => {
            takes_only(table, &["radius", "centre", "center"])?;
            let (radius, centre) =
                (sizes.positive(table.require("radius")?)?, position(&["centre", "center"])?);
            sizes.surfaces.borrow_mut().push(Surface::Circle { centre, radius });
            let outline = Outline::disk(centre, radius);
            (outline.map_err(|error| item.error(error))?, 2.0 * radius)
        }
        _ => {
            takes_only(table, &["vertices", "points", "sides"])?;
            polygon(table.exactly_one(&["vertices", "points"])?, sizes)?
        }
    };
    let Some(sides) = table.get("sides") else { return Ok((outline, extent)) };
    let names = sides.list()?.iter().map(|name| name.text().map(String::from));
    let outline = outline.with_side_names(names.collect::<Result<_>>()?);
    Ok((outline.map_err(|error| sides.error(error))?, extent))
}

fn polygon(item: &Item, sizes: &Sizes) -> Result<(Outline, f64)> {
    let vertices: Vec<Point> =
        item.list()?.iter().map(|it| sizes.point(it)).collect::<Result<_>>()?;
    sizes.surfaces.borrow_mut().extend(Surface::around(&vertices));
    let [width, height] = [0, 1].map(|axis| {
        let coordinates = || vertices.iter().map(|vertex| vertex[axis]);
        coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
    });
    Ok((Outline::polygon(vertices).map_err(|error| item.error(error))?, (width * height).sqrt()))
}
