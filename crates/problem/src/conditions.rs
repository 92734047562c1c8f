//! Boundary conditions, sources, the incident wave and the absorbing layer.

use std::sync::Arc;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::draw::{Draw, MEANS};
use crate::medium::{GIVE_FLUID, Materials};
use crate::name::Name;
use crate::parameters::Parameters;
use crate::port::{self, Port};
use crate::usage::Face;
use crate::value::{Value, Values};
use crate::wall::{PERFORATE_KEYS, Wall};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Dirichlet,
    Neumann,
    Impedance,
    Absorbing,
    Port,
    Periodic,
    Sheet,
}

/// A `type` as the problem states it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Type {
    Plain(Condition),
    Velocity,
    Impedance,
    Rigid,
    Thermoviscous,
    Sheet,
    Perforate,
}

const TYPES: [(&str, Type); 11] = [
    ("dirichlet", Type::Plain(Condition::Dirichlet)),
    ("neumann", Type::Plain(Condition::Neumann)),
    ("velocity", Type::Velocity),
    ("impedance", Type::Impedance),
    ("absorbing", Type::Plain(Condition::Absorbing)),
    ("port", Type::Plain(Condition::Port)),
    ("periodic", Type::Plain(Condition::Periodic)),
    ("rigid", Type::Rigid),
    ("thermoviscous", Type::Thermoviscous),
    ("sheet", Type::Sheet),
    ("perforate", Type::Perforate),
];

#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: Name,
    pub condition: Condition,
    /// Whether it has two sides where it lies inside the mesh.
    pub may_be_thin: bool,
    pub beta: Option<Value>,
    /// u on a Dirichlet boundary, and otherwise h in ∂u/∂ν ± ikβu = h.
    pub value: Option<Value>,
    /// What stands in place of those two, in SI units.
    pub wall: Option<Wall>,
    pub port: Port,
}

impl Boundary {
    /// The name of the boundary that `[medium] walls` acts on. The mesh gets it when the elements are made.
    pub const OTHER_WALLS: &str = "walls without a condition";

    pub(crate) fn read_all(
        root: &Table,
        values: Values,
        materials: &Materials,
    ) -> Result<Vec<Self>> {
        let items = root.optional("boundary", Item::table)?.map_or(&[][..], Table::items);
        let mut all = items
            .iter()
            .map(|item| {
                let face = Face::Boundary(item.key().into());
                values.parameters.on_face(face, || Self::read(item, values, materials))
            })
            .collect::<Result<Vec<_>>>()?;
        port::check(&all.iter().map(|it| (&it.name, &it.port)).collect::<Vec<_>>())?;
        if let Some(item) = root.get("medium").and_then(|it| it.as_table()?.get("walls"))
            && item.choice(&[("rigid", false), ("thermoviscous", true)])?
        {
            let place = item.place();
            all.push(Self {
                name: Name { text: Self::OTHER_WALLS.into(), place: place.clone() },
                condition: Condition::Impedance,
                may_be_thin: false,
                beta: None,
                value: None,
                wall: Some(Wall::thermoviscous(materials, place)?),
                port: Port::none(place),
            });
        }
        Ok(all)
    }

    fn read(item: &Item, values: Values, materials: &Materials) -> Result<Self> {
        let Some(table) = item.as_table() else {
            return Err(item.error("each boundary needs a table of its own: write [boundary.NAME]"));
        };
        table.allow(
            &[&["type", "value", "beta", "hole_diameter"][..], &Port::KEYS, &Wall::keys()].concat(),
        )?;
        let value = |key| table.optional(key, |item| values.read(item));
        let stated = table.require("type")?.choice(&TYPES)?;
        let (condition, own) = match stated {
            Type::Plain(condition) => (condition, Vec::new()),
            Type::Velocity | Type::Rigid => (Condition::Neumann, Vec::new()),
            Type::Impedance => (Condition::Impedance, [&["beta"][..], &Wall::keys()].concat()),
            Type::Thermoviscous => (Condition::Impedance, Vec::new()),
            Type::Sheet => (Condition::Sheet, vec!["impedance"]),
            Type::Perforate => (Condition::Sheet, PERFORATE_KEYS.into()),
        };
        let others = |keys: &[&'static str]| {
            Vec::from_iter(keys.iter().copied().filter(|it| !own.contains(it)))
        };
        table.forbid(
            &others(&[&["beta"][..], &Wall::keys()].concat()),
            "unless `type` is \"impedance\"",
        )?;
        table.forbid(&others(&["hole_diameter"]), "unless `type` is \"perforate\"")?;
        let may_be_thin =
            matches!(stated, Type::Rigid | Type::Thermoviscous | Type::Sheet | Type::Perforate);
        table.forbid(if may_be_thin { &["value"] } else { &[] }, "on a wall that is not driven")?;
        let wall = Wall::read(table, stated, values, materials)?;
        Ok(Self {
            name: Name::of_key(item),
            condition,
            may_be_thin,
            beta: value("beta")?,
            value: value("value")?.filter(|_| wall.is_none()),
            wall,
            port: Port::read(table, condition, values)?,
        })
    }

    pub fn is_absorbing(&self) -> bool {
        self.condition == Condition::Absorbing
    }
}

#[derive(Clone, Debug)]
pub enum Source {
    Point {
        at: Point3,
        strength: Value,
        place: Place,
    },
    /// Without a region it covers the mesh but for the PML.
    Distributed {
        density: Value,
        region: Option<Name>,
    },
}

impl Source {
    pub(crate) fn read(table: &Table, values: Values, materials: &Materials) -> Result<Self> {
        table.allow(&["at", "strength", "volume_velocity", "density", "region"])?;
        let item = table.exactly_one(&["at", "density"])?;
        if item.key() == "density" {
            table.forbid(&["strength", "volume_velocity"], "on a source with a `density`")?;
            let region = table.optional("region", Name::of_value)?;
            return Ok(Self::Distributed { density: values.read(item)?, region });
        }
        table.forbid(&["region"], "on a point source")?;
        let strength = match table.at_most_one(&["strength", "volume_velocity"])? {
            None => Value::constant(1.0, table.place()),
            Some(item) if item.key() == "strength" => values.read(item)?,
            Some(item) => {
                let impedance = materials.impedance().ok_or_else(|| {
                    item.error(format!("a `volume_velocity` needs the fluid; {GIVE_FLUID}"))
                })?;
                values.read(item)?.times_ik(impedance)
            }
        };
        Ok(Self::Point {
            at: values.dimensions.point(item)?,
            strength,
            place: item.place().clone(),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Incident {
    /// The direction of travel at the parameters' means. Its length does not matter.
    pub direction: Point3,
    stated: (Item, Arc<Parameters>),
    pub place: Place,
}

impl Incident {
    pub(crate) fn read(table: &Table, values: Values) -> Result<Self> {
        table.allow(&["angle", "direction"])?;
        let item = table.exactly_one(&["angle", "direction"])?;
        if item.key() == "direction" {
            values.dimensions.in_space(item)?;
        }
        let stated = (item.clone(), values.parameters.clone());
        let incident = Self { direction: [0.0; 3], stated, place: table.place().clone() };
        Ok(Self { direction: incident.direction_in(&MEANS)?, ..incident })
    }

    /// Whether the direction depends on a random parameter.
    pub fn is_random(&self) -> bool {
        let (item, parameters) = &self.stated;
        item.one_or_many().iter().any(|it| parameters.number(it, &MEANS).is_ok_and(|it| it.1))
    }

    /// Whether the wave may travel out of the plane z = 0.
    pub fn leaves_plane(&self) -> bool {
        let (item, parameters) = &self.stated;
        item.one_or_many()
            .get(2)
            .is_some_and(|z| !matches!(parameters.number(z, &MEANS), Ok((0.0, false))))
    }

    /// The direction of travel for a draw of the parameters.
    pub fn direction_in(&self, draw: &Draw) -> Result<Point3> {
        let (item, parameters) = &self.stated;
        if item.key() == "angle" {
            let (sin, cos) = (parameters.number(item, draw)?.0 % 360.0).to_radians().sin_cos();
            // A multiple of a right angle lies on an axis, and not a rounding error beside it.
            return Ok([cos, sin, 0.0].map(|it| if it.abs() < 1e-15 { 0.0 } else { it }));
        }
        let mut vector: Point3 = [0.0; 3];
        for (x, item) in vector.iter_mut().zip(item.list()?) {
            *x = parameters.number(item, draw)?.0;
        }
        match vector.iter().fold(0.0, |size, x| x.abs().max(size)) {
            0.0 => {
                Err(item.error("`direction` must not be zero; give the way that the wave travels"))
            }
            size => Ok(vector.map(|x| x / size)),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Pml {
    pub layer: Layer,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Layer {
    Region(Name),
    /// Added to a built-in shape, on the named sides or else all around.
    Added {
        thickness: f64,
        sides: Option<Vec<String>>,
    },
}

impl Pml {
    pub(crate) fn read(table: &Table) -> Result<Self> {
        table.allow(&["region", "thickness", "sides"])?;
        let item = table.exactly_one(&["region", "thickness"])?;
        let layer = if item.key() == "region" {
            table.forbid(&["sides"], "on a PML that is a `region`")?;
            Layer::Region(Name::of_value(item)?)
        } else {
            let names = |item: &Item| match item.one_or_many() {
                [] => Err(item.expected("the names of one or more sides")),
                names => names.iter().map(|name| name.text().map(String::from)).collect(),
            };
            Layer::Added { thickness: item.positive()?, sides: table.optional("sides", names)? }
        };
        Ok(Self { layer, place: item.place().clone() })
    }
}
