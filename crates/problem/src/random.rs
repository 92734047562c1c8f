//! The `[[random]]` entries, and the random parameters as entries that act through values.

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::dimension::Dimensions;
use crate::law::Law;
use crate::name::Name;
use crate::parameters::FIELD_KEYS;
use crate::usage::Face;
use crate::value::{Value, Values};

/// The most entries, and the most modes in one.
const MAX_MODES: usize = 1000;
const ENTRY_KEYS: [&str; 6] = ["name", "on", "region", "distribution", "shape", "covariance"];
const COVARIANCE_KEYS: [&str; 6] =
    ["std", "length", "modes", "captured_variance", "smoothness", "first_index"];

#[derive(Clone, Debug)]
pub struct Random {
    pub name: String,
    /// Whether the field acts on a, and whether on b.
    pub on: [bool; 2],
    pub region: Option<Name>,
    /// If a field is used only on some faces, it lies along those and not in the cells.
    pub faces: Vec<Face>,
    pub distribution: Distribution,
    pub field: Field,
    /// The number and the distribution of a parameter, which acts on neither a nor b by itself.
    pub parameter: Option<(usize, Law)>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Uniform,
    Normal,
    Lognormal,
}

#[derive(Clone, Debug)]
pub enum Field {
    /// One variable times this function.
    Shape(Value),
    Correlated(Correlated),
}

/// A Karhunen–Loève expansion.
#[derive(Clone, Debug)]
pub struct Correlated {
    pub kernel: Kernel,
    pub kernel_place: Place,
    pub std: f64,
    pub std_place: Place,
    /// The correlation length along each axis.
    pub lengths: [f64; 3],
    /// None for the whole field.
    pub truncation: Option<Truncation>,
    /// Whether the problem leaves it open, so that it is only the start.
    pub is_open: bool,
    pub truncation_place: Place,
}

#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    Exponential,
    Gaussian,
    Matern { smoothness: f64 },
    SeparableExponential,
    Cosine { first_index: usize },
}

#[derive(Clone, Copy, Debug)]
pub enum Truncation {
    Modes(usize),
    CapturedVariance(f64),
}

impl Random {
    pub(crate) fn read_all(tables: &[&Table], values: Values) -> Result<Vec<Self>> {
        let mut entries: Vec<Self> = Vec::new();
        for table in tables {
            if entries.len() == MAX_MODES {
                return Err(table
                    .place()
                    .error(format!("more than {MAX_MODES} [[random]] entries")));
            }
            let entry = Self::read(table, entries.len() + 1, values)?;
            if entries.iter().any(|other| other.name == entry.name) {
                let name = entry.name;
                return Err(entry
                    .place
                    .error(format!("two entries are named {name:?}; rename one")));
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    fn read(table: &Table, number: usize, values: Values) -> Result<Self> {
        table.allow(&[ENTRY_KEYS, COVARIANCE_KEYS].concat())?;
        let targets = [("a", [true, false]), ("b", [false, true]), ("both", [true, true])];
        let distributions = [
            ("uniform", Distribution::Uniform),
            ("normal", Distribution::Normal),
            ("lognormal", Distribution::Lognormal),
        ];
        let distribution = table.optional("distribution", |item| item.choice(&distributions))?;
        let distribution = distribution.unwrap_or(Distribution::Uniform);
        let item = table.exactly_one(&["shape", "covariance"])?;
        let field = if item.key() == "shape" {
            table.forbid(&COVARIANCE_KEYS, "beside `shape`, which is the standard deviation")?;
            let shape = values.read(item)?;
            if distribution == Distribution::Lognormal && shape.has_imaginary_part() {
                return Err(item.expected("real in a lognormal field"));
            }
            Field::Shape(shape)
        } else {
            let std = table.require("std")?;
            Field::Correlated(Correlated::read(
                table,
                item,
                (std.non_negative()?, std),
                values.dimensions,
            )?)
        };
        let name = table.optional("name", Item::text)?;
        Ok(Self {
            name: name.map_or_else(|| format!("random {number}"), String::from),
            on: table.require("on")?.choice(&targets)?,
            region: table.optional("region", Name::of_value)?,
            faces: Vec::new(),
            distribution,
            field,
            parameter: None,
            place: table.place().clone(),
        })
    }

    /// Adds an entry for each random parameter that a value has used.
    pub(crate) fn add_parameters(
        entries: &mut Vec<Self>,
        table: Option<&Table>,
        values: Values,
    ) -> Result<()> {
        for (index, item) in table.map_or(&[][..], Table::items).iter().enumerate() {
            let (Some(law), Some(table)) = (values.parameters.law(index), item.as_table()) else {
                continue;
            };
            let field = match table.get("covariance") {
                Some(it) => Field::Correlated(Correlated::read(
                    table,
                    it,
                    (law.field_std(), item),
                    values.dimensions,
                )?),
                None => table
                    .forbid(&FIELD_KEYS, "without a `covariance`")
                    .map(|()| Field::Shape(Value::constant(1.0, item.place())))?,
            };
            if entries.iter().any(|other| other.name == item.key()) {
                return Err(item.error(format!(
                    "a [[random]] entry is named {:?} too; rename one",
                    item.key()
                )));
            }
            let is_uniform = law.has_uniform_variable(matches!(field, Field::Correlated(_)));
            // The cosine field is defined by its modes in the cells.
            let may_lie_on_faces = table.get("region").is_none()
                && matches!(&field, Field::Correlated(it) if !matches!(it.kernel, Kernel::Cosine { .. }));
            let faces = values.parameters.get(index).faces().filter(|_| may_lie_on_faces);
            let entry = Self {
                name: item.key().into(),
                on: [false; 2],
                region: table.optional("region", Name::of_value)?,
                faces: faces.unwrap_or_default(),
                distribution: if is_uniform { Distribution::Uniform } else { Distribution::Normal },
                field,
                parameter: Some((index, law)),
                place: item.place().clone(),
            };
            entries.extend(values.parameters.get(index).is_used().then_some(entry));
        }
        Ok(())
    }

    /// Gives the fields of a variant the faces of the problem's own, so that both have the same modes.
    pub(crate) fn share_faces(entries: &[Self], variant: &mut [Self]) {
        for own in variant.iter_mut().filter(|it| !it.faces.is_empty()) {
            if let Some(same) = entries.iter().find(|it| it.name == own.name) {
                own.faces.clone_from(&same.faces);
            }
        }
    }

    pub fn fills_the_mesh(&self) -> bool {
        self.region.is_none() && self.faces.is_empty()
    }

    pub fn is_lognormal(&self) -> bool {
        self.distribution == Distribution::Lognormal
    }

    /// The fewest variables that the entry can turn out to have.
    pub fn least_variables(&self) -> usize {
        match self.field {
            Field::Correlated(Correlated {
                truncation: Some(Truncation::Modes(modes)), ..
            }) => modes,
            _ => 1,
        }
    }
}

impl Correlated {
    /// The shortest of the correlation lengths.
    pub fn length(&self) -> f64 {
        self.lengths.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn read(
        table: &Table,
        covariance: &Item,
        (std, std_item): (f64, &Item),
        dimensions: &Dimensions,
    ) -> Result<Self> {
        let kernel = kernel(table, covariance)?;
        let length = table.require("length")?;
        let lengths = match length.as_list() {
            None => [length; 3],
            Some([x, y, z]) => {
                dimensions.demand(
                    3,
                    length,
                    "has three lengths",
                    "give one, or [along x, along y]",
                );
                [x, y, z]
            }
            Some(_) => {
                let [x, y] = length.pair("one length, or a length along each axis")?;
                dimensions.demand(2, length, "has two lengths", "give one, or one along each axis");
                [x, y, y]
            }
        };
        let lengths = [lengths[0].positive()?, lengths[1].positive()?, lengths[2].positive()?];
        let cut = table.at_most_one(&["modes", "captured_variance"])?;
        let truncation = match cut {
            Some(item) if item.key() == "modes" => {
                Some(Truncation::Modes(item.count(1..=MAX_MODES)?))
            }
            Some(item) if item.count(1..=1).is_ok() => None,
            Some(item) => {
                let share = item.fraction().map_err(|_| item.expected("above 0, and 1 at most"))?;
                Some(Truncation::CapturedVariance(share))
            }
            None => Some(Truncation::CapturedVariance(0.95)),
        };
        Ok(Self {
            kernel,
            kernel_place: covariance.place().clone(),
            std,
            std_place: std_item.place().clone(),
            lengths,
            truncation,
            truncation_place: cut.unwrap_or(covariance).place().clone(),
            is_open: cut.is_none(),
        })
    }
}

fn kernel(table: &Table, covariance: &Item) -> Result<Kernel> {
    let mut kernel = covariance.choice(&[
        ("exponential", Kernel::Exponential),
        ("gaussian", Kernel::Gaussian),
        ("matern", Kernel::Matern { smoothness: 0.0 }),
        ("matérn", Kernel::Matern { smoothness: 0.0 }),
        ("separable-exponential", Kernel::SeparableExponential),
        ("cosine", Kernel::Cosine { first_index: 0 }),
    ])?;
    match &mut kernel {
        Kernel::Matern { smoothness } => *smoothness = table.require("smoothness")?.positive()?,
        _ => table.forbid(&["smoothness"], "unless `covariance` is \"matern\"")?,
    }
    match (&mut kernel, table.get("first_index")) {
        (Kernel::Cosine { first_index }, Some(item)) => *first_index = item.count(0..=1000)?,
        _ => table.forbid(&["first_index"], "unless `covariance` is \"cosine\"")?,
    }
    Ok(kernel)
}
