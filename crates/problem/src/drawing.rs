//! A built-in shape, with its holes and regions.

use std::cell::Cell;
use std::sync::Arc;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::draw::{Draw, MEANS};
use crate::name::Name;
use crate::parameters::Parameters;
use crate::surface::Surface;

pub(crate) const OUTLINE_KEYS: [&str; 9] =
    ["size", "origin", "radius", "radii", "centre", "center", "vertices", "points", "sides"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Rectangle,
    Disk,
    Ellipse,
    Polygon,
    Box,
    Rhombus,
}

pub(crate) const SHAPES: [(&str, Shape); 6] = [
    ("rectangle", Shape::Rectangle),
    ("disk", Shape::Disk),
    ("ellipse", Shape::Ellipse),
    ("polygon", Shape::Polygon),
    ("box", Shape::Box),
    ("rhombus", Shape::Rhombus),
];

#[derive(Clone, Debug)]
pub struct Drawing {
    pub domain: Outline,
    pub holes: Vec<(Name, Outline)>,
    pub regions: Vec<(Name, Outline)>,
    pub lines: Vec<(Name, Line)>,
    /// What it was read from, if a size is random.
    source: Option<Arc<(Table, Arc<Parameters>)>>,
}

/// A boundary inside a shape.
#[derive(Clone, Debug)]
pub enum Line {
    /// The segments through some points.
    Polyline(Vec<[f64; 2]>),
    /// In a box, the rectangle between two opposite corners.
    Plate([Point3; 2]),
}

#[derive(Clone, Debug)]
pub struct Outline {
    pub figure: Figure,
    /// The name of each side, and the line that gives them.
    pub sides: Option<(Vec<String>, Place)>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Figure {
    Rectangle { origin: [f64; 2], size: [f64; 2] },
    Ellipse { centre: [f64; 2], radii: [f64; 2] },
    Polygon(Vec<[f64; 2]>),
    Box { origin: Point3, size: Point3 },
}

/// Reads the sizes of a shape for one draw of the parameters.
struct Sizes<'a> {
    parameters: &'a Parameters,
    draw: &'a Draw,
    is_random: Cell<bool>,
}

impl Sizes<'_> {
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

    fn point(&self, item: &Item) -> Result<[f64; 2]> {
        let Some([x, y]) = item.as_list() else { return item.point() };
        Ok([self.number(x)?, self.number(y)?])
    }

    fn drawing(&self, table: &Table) -> Result<Drawing> {
        let is_box = table.require("shape")?.choice(&SHAPES)? == Shape::Box;
        let domain = if is_box { cuboid(table, self)? } else { outline(table, self)? };
        let mut drawing = Drawing {
            domain,
            holes: Vec::new(),
            regions: Vec::new(),
            lines: Vec::new(),
            source: None,
        };
        for (kind, name, item) in parts(table)? {
            let outline = match item.as_table() {
                _ if is_box => cuboid(item.table()?, self)?,
                Some(table) => outline(table, self)?,
                None => polygon(item, self)?,
            };
            if kind == "hole" { &mut drawing.holes } else { &mut drawing.regions }
                .push((name, outline));
        }
        for item in table.optional("lines", Item::table)?.map_or(&[][..], Table::items) {
            item.table()?.allow(&["points"])?;
            drawing
                .lines
                .push((Name::of_key(item), self.line(item.table()?.require("points")?, is_box)?));
        }
        Ok(drawing)
    }

    fn line(&self, item: &Item, is_box: bool) -> Result<Line> {
        if is_box {
            let [p, q] = item
                .pair("two opposite corners of a rectangle in a box")?
                .map(|it| triple(it, &|it| self.number(it)));
            return Ok(Line::Plate([p?, q?]));
        }
        let points: Vec<_> = item.list()?.iter().map(|it| self.point(it)).collect::<Result<_>>()?;
        if points.len() < 2 || points.windows(2).any(|it| it[0] == it[1]) {
            return Err(item.error(
                "a line needs two or more `points`, and each must differ from the one before",
            ));
        }
        Ok(Line::Polyline(points))
    }
}

impl Drawing {
    /// The shape at the parameters' means.
    pub(crate) fn read(table: &Table, parameters: &Arc<Parameters>) -> Result<Self> {
        let sizes = Sizes { parameters, draw: &MEANS, is_random: false.into() };
        let drawing = sizes.drawing(table)?;
        let source = sizes.is_random.get().then(|| Arc::new((table.clone(), parameters.clone())));
        Ok(Self { source, ..drawing })
    }

    pub fn is_random(&self) -> bool {
        self.source.is_some()
    }

    /// Keeps the shape at the parameters' means.
    pub(crate) fn fix(&mut self) {
        self.source = None;
    }

    /// The shape for a draw of the parameters.
    pub fn at(&self, draw: &Draw) -> Result<Self> {
        let Some((table, parameters)) = self.source.as_deref() else { return Ok(self.clone()) };
        Sizes { parameters, draw, is_random: true.into() }.drawing(table)
    }

    /// The walls and interfaces, in an order that no draw changes.
    pub fn surfaces(&self) -> Vec<Surface> {
        let outlines = || {
            [&self.domain].into_iter().chain(self.holes.iter().chain(&self.regions).map(|it| &it.1))
        };
        let vertices = outlines().flat_map(|it| {
            if let Figure::Polygon(all) = &it.figure { Surface::between(all) } else { Vec::new() }
        });
        let surfaces = |outline: &Outline| match outline.figure {
            Figure::Rectangle { origin: origin @ [x, y], size: [width, height] } => {
                Surface::around(&[origin, [x + width, y], [x + width, y + height], [x, y + height]])
            }
            Figure::Ellipse { centre, radii } => vec![Surface::Ellipse { centre, radii }],
            Figure::Polygon(ref vertices) => Surface::around(vertices),
            Figure::Box { origin, size } => Surface::of_box(origin, size),
        };
        let (lines, rims): (Vec<_>, Vec<_>) =
            self.lines.iter().map(|it| Surface::of_line(&it.1)).unzip();
        outlines()
            .flat_map(surfaces)
            .chain(lines.concat())
            .chain(rims.concat())
            .chain(vertices)
            .collect()
    }

    /// The geometric mean of its sizes along the axes.
    pub fn extent(&self) -> f64 {
        match &self.domain.figure {
            Figure::Rectangle { size, .. } => (size[0] * size[1]).sqrt(),
            Figure::Ellipse { radii, .. } => 2.0 * (radii[0] * radii[1]).sqrt(),
            Figure::Box { size, .. } => size.iter().product::<f64>().cbrt(),
            Figure::Polygon(vertices) => {
                let [width, height] = [0, 1].map(|axis| {
                    let coordinates = || vertices.iter().map(|vertex| vertex[axis]);
                    coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
                });
                (width * height).sqrt()
            }
        }
    }

    pub fn dimension(&self) -> usize {
        if matches!(self.domain.figure, Figure::Box { .. }) { 3 } else { 2 }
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

fn triple(item: &Item, number: &dyn Fn(&Item) -> Result<f64>) -> Result<Point3> {
    match item.as_list() {
        Some([x, y, z]) => Ok([number(x)?, number(y)?, number(z)?]),
        _ => Err(item.expected("three numbers [x, y, z] on a box")),
    }
}

fn cuboid(table: &Table, sizes: &Sizes) -> Result<Outline> {
    table.require("shape")?.choice(&SHAPES[4..5])?;
    takes_only(table, &["size", "origin"])?;
    let origin =
        table.optional("origin", |item| triple(item, &|it| sizes.number(it)))?.unwrap_or_default();
    let size = triple(table.require("size")?, &|it| sizes.positive(it))?;
    Ok(Outline { figure: Figure::Box { origin, size }, sides: None, place: table.place().clone() })
}

fn outline(table: &Table, sizes: &Sizes) -> Result<Outline> {
    let item = table.require("shape")?;
    let position =
        |keys: &[&str]| table.at_most_one(keys)?.map_or(Ok([0.0; 2]), |it| sizes.point(it));
    let plain = |figure| Outline { figure, sides: None, place: item.place().clone() };
    let outline = match item.choice(&SHAPES[..4])? {
        Shape::Rectangle => {
            takes_only(table, &["size", "origin", "sides"])?;
            let [width, height] = table.require("size")?.pair("a pair [width, height]")?;
            let size = [sizes.positive(width)?, sizes.positive(height)?];
            plain(Figure::Rectangle { origin: position(&["origin"])?, size })
        }
        Shape::Disk => {
            takes_only(table, &["radius", "centre", "center"])?;
            let radius = sizes.positive(table.require("radius")?)?;
            plain(Figure::Ellipse { centre: position(&["centre", "center"])?, radii: [radius; 2] })
        }
        Shape::Ellipse => {
            takes_only(table, &["radii", "centre", "center"])?;
            let [x, y] = table.require("radii")?.pair("a pair of radii, along x and along y")?;
            plain(Figure::Ellipse {
                centre: position(&["centre", "center"])?,
                radii: [sizes.positive(x)?, sizes.positive(y)?],
            })
        }
        _ => {
            takes_only(table, &["vertices", "points", "sides"])?;
            polygon(table.exactly_one(&["vertices", "points"])?, sizes)?
        }
    };
    let sides = table.optional("sides", |item| {
        let names = item.list()?.iter().map(|name| name.text().map(String::from));
        Ok((names.collect::<Result<_>>()?, item.place().clone()))
    })?;
    Ok(Outline { sides, ..outline })
}

fn polygon(item: &Item, sizes: &Sizes) -> Result<Outline> {
    let vertices = item.list()?.iter().map(|it| sizes.point(it)).collect::<Result<_>>()?;
    Ok(Outline { figure: Figure::Polygon(vertices), sides: None, place: item.place().clone() })
}
