//! The `[output]` table.

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::band::series;
use crate::dimension::Dimensions;
use crate::name::Name;
use crate::request::{Request, names, sound_reference};

const MAX_PROBES: usize = 10_000;
const MAX_ANGLES: usize = 3600;
const MAX_SLICES: usize = 24;
const MAX_PARTS: usize = 100;

#[derive(Clone, Debug)]
pub struct Output {
    pub probes: Vec<ProbePoint>,
    /// Samples of the expansion at each probe.
    pub samples: usize,
    /// Whether the problem states that number.
    pub states_samples: bool,
    pub seed: u64,
    pub quantiles: Vec<f64>,
    /// Values of |u| whose chance of being exceeded is wanted.
    pub thresholds: Vec<f64>,
    /// The amplitude of 0 dB.
    pub reference: f64,
    /// Whether to write whole fields. By default a sweep does not.
    pub fields: Option<bool>,
    pub pictures: bool,
    /// Whether to write `report.html`.
    pub report: bool,
    /// Whether a sweep draws the amplitudes of the ports' modes.
    pub amplitudes: bool,
    /// Whether the pictures of fields show levels.
    pub decibels: bool,
    pub request: Request,
    /// Whether to measure the error of the mesh. By default a long sweep does so at some runs.
    pub discretisation_error: Option<bool>,
    /// The keys that concern probes alone, if there are none.
    pub idle_keys: Vec<(String, Place)>,
    /// The planes on which a solid is drawn; empty for the default ones.
    pub slices: Vec<Slice>,
    /// In degrees; empty if there is to be no far field.
    pub far_field_angles: Vec<f64>,
    /// The line that asks for a far field, if one does.
    pub far_field_request: Option<Place>,
    /// The distance at which the far field's levels are given.
    pub distance: f64,
    /// The boundaries whose quantities are wanted.
    pub surfaces: Vec<Name>,
    /// The regions likewise.
    pub regions: Vec<Name>,
    /// The line that asks for one, if one does.
    pub scattering_matrix: Option<Place>,
}

#[derive(Clone, Debug)]
pub struct ProbePoint {
    pub at: Point3,
    pub name: Option<String>,
    pub place: Place,
}

/// The plane on which one coordinate has a value.
#[derive(Clone, Debug)]
pub struct Slice {
    /// The number of that coordinate: 0 for x.
    pub normal: usize,
    pub level: f64,
    pub place: Place,
}

impl Output {
    pub(crate) fn read(table: Option<&Table>, dimensions: &Dimensions) -> Result<Self> {
        let mut output = Self {
            probes: Vec::new(),
            samples: 10_000,
            states_samples: table.is_some_and(|it| it.get("samples").is_some()),
            seed: 0,
            quantiles: vec![0.05, 0.5, 0.95],
            thresholds: Vec::new(),
            reference: 1.0,
            fields: None,
            pictures: true,
            report: true,
            amplitudes: false,
            decibels: false,
            request: Request::default(),
            slices: Vec::new(),
            discretisation_error: None,
            idle_keys: Vec::new(),
            far_field_angles: full_circle(360),
            far_field_request: None,
            distance: 1.0,
            surfaces: Vec::new(),
            regions: Vec::new(),
            scattering_matrix: None,
        };
        let Some(table) = table else { return Ok(output) };
        let statistics = ["quantiles", "threshold", "thresholds", "threshold_db", "seed"];
        let others = [
            "probes",
            "samples",
            "reference",
            "fields",
            "pictures",
            "report",
            "amplitudes",
            "decibels",
            "bands",
            "slices",
            "far_field",
            "distance",
            "surfaces",
            "regions",
            "scattering_matrix",
            "discretisation_error",
            "discretization_error",
        ];
        table.allow(&[&others[..], &statistics].concat())?;
        table.at_most_one(&["threshold", "thresholds", "threshold_db"])?;
        output.reference = table.optional("reference", reference)?.unwrap_or(1.0);
        for item in table.items() {
            output.set(item, dimensions)?;
        }
        if output.far_field_request.is_none() {
            table.forbid(&["distance"], "without a `far_field`")?;
        }
        if !output.pictures {
            table.forbid(&["slices", "decibels", "amplitudes"], "with `pictures = false`")?;
        }
        if output.samples == 0 {
            table.forbid(
                &[&statistics[..], &["surfaces", "regions", "scattering_matrix"]].concat(),
                "with `samples = 0`",
            )?;
        }
        table.at_most_one(&["discretisation_error", "discretization_error"])?;
        if output.probes.is_empty() {
            let idle = ["threshold", "thresholds", "threshold_db", "reference"]
                .into_iter()
                .filter(|&key| {
                    !(key == "reference" && (output.decibels || output.far_field_request.is_some()))
                })
                .filter_map(|key| table.get(key));
            output.idle_keys =
                idle.map(|item| (item.key().to_owned(), item.place().clone())).collect();
        }
        Ok(output)
    }

    fn set(&mut self, item: &Item, dimensions: &Dimensions) -> Result<()> {
        let numbers = |read: &dyn Fn(&Item) -> Result<f64>| match item.one_or_many() {
            items if items.len() <= 100 => items.iter().map(read).collect::<Result<Vec<_>>>(),
            _ => Err(item.expected("at most 100 numbers")),
        };
        match item.key() {
            "probes" => self.probes = probes(item, dimensions)?,
            "slices" => self.slices = slices(item, dimensions)?,
            "samples" => self.samples = item.count(0..=10_000_000)?,
            "seed" => self.seed = item.seed()?,
            "quantiles" => self.quantiles = numbers(&Item::fraction)?,
            "threshold" | "thresholds" => self.thresholds = numbers(&Item::non_negative)?,
            "threshold_db" => {
                let level = |item: &Item| item.number_that("within ±1000", |db| db.abs() <= 1e3);
                let amplitude = |level: f64| self.reference * 10f64.powf(level / 20.0);
                let levels = numbers(&level)?;
                self.thresholds = levels.iter().copied().map(amplitude).collect();
                self.request.thresholds_db = Some(levels);
            }
            "fields" => self.fields = Some(item.flag()?),
            "discretisation_error" | "discretization_error" => {
                self.discretisation_error = Some(item.flag()?)
            }
            "scattering_matrix" => {
                self.scattering_matrix = item.flag()?.then(|| item.place().clone())
            }
            "distance" => self.distance = item.positive()?,
            "surfaces" => self.surfaces = parts(item)?,
            "regions" => self.regions = parts(item)?,
            "pictures" => self.pictures = item.flag()?,
            "report" => self.report = item.flag()?,
            "amplitudes" => self.amplitudes = item.flag()?,
            "decibels" => self.decibels = item.flag()?,
            "far_field" => {
                self.far_field_angles = angles(item)?;
                self.far_field_request =
                    self.far_field_angles.first().map(|_| item.place().clone());
            }
            _ => {}
        }
        Ok(())
    }
}

fn reference(item: &Item) -> Result<f64> {
    match item.as_text().filter(|text| text.to_lowercase().contains("pa")).map(sound_reference) {
        Some(known) => known.ok_or_else(|| item.expected("an amplitude, \"20 uPa\" or \"1 uPa\"")),
        None => item.positive(),
    }
}

/// The names of some boundaries or regions.
fn parts(item: &Item) -> Result<Vec<Name>> {
    if item.one_or_many().len() > MAX_PARTS {
        return Err(item.expected(format!("at most {MAX_PARTS} names")));
    }
    let mut all = Vec::<Name>::new();
    for name in item.one_or_many().iter().map(Name::of_value) {
        let name = name?;
        if let Some(other) =
            all.iter().find(|it| names::plain(&it.text) == names::plain(&name.text))
        {
            return Err(item.error(format!(
                "{:?} and {:?} give their quantities the same names; keep one",
                other.text, name.text
            )));
        }
        all.push(name);
    }
    Ok(all)
}

fn probes(item: &Item, dimensions: &Dimensions) -> Result<Vec<ProbePoint>> {
    let items = item.list()?;
    if items.len() > MAX_PROBES {
        return Err(item.expected(format!("at most {MAX_PROBES} points")));
    }
    let mut probes: Vec<ProbePoint> = Vec::new();
    for item in items {
        let (at, name) = match item.as_table() {
            Some(table) => {
                table.allow(&["at", "name"])?;
                (dimensions.point(table.require("at")?)?, table.optional("name", Item::text)?)
            }
            None if item.as_list().is_some() => (dimensions.point(item)?, None),
            None => return Err(item.expected("a list of points, such as [[0.5, 0.1]]")),
        };
        if let Some(name) =
            name.filter(|&name| probes.iter().any(|p| p.name.as_deref() == Some(name)))
        {
            return Err(item.error(format!("two probes are named {name:?}; rename one")));
        }
        probes.push(ProbePoint { at, name: name.map(String::from), place: item.place().clone() });
    }
    Ok(probes)
}

fn slices(item: &Item, dimensions: &Dimensions) -> Result<Vec<Slice>> {
    const AXES: [&str; 3] = ["x", "y", "z"];
    let planes = format!("1 to {MAX_SLICES} planes, such as [{{ z = 0.5 }}, {{ x = 1 }}]");
    if !(1..=MAX_SLICES).contains(&item.one_or_many().len()) {
        return Err(item.expected(planes));
    }
    dimensions.demand(3, item, "cuts a solid", "remove it, since the whole mesh is drawn");
    let slice = |item: &Item| {
        let table = item.as_table().ok_or_else(|| item.expected(&planes))?;
        table.allow(&AXES)?;
        let item = table.exactly_one(&AXES)?;
        let normal = AXES.iter().position(|&axis| axis == item.key()).unwrap_or_default();
        Ok(Slice { normal, level: item.number()?, place: item.place().clone() })
    };
    item.one_or_many().iter().map(slice).collect()
}

fn angles(item: &Item) -> Result<Vec<f64>> {
    if let Some(wanted) = item.as_flag() {
        return Ok(full_circle(if wanted { 360 } else { 0 }));
    }
    if item.as_list().is_none() && item.as_table().is_none() {
        return item.count(1..=MAX_ANGLES).map(full_circle);
    }
    let angle =
        |item: &Item| item.number_that("within ±720 degrees", |angle| angle.abs() <= 720.0);
    let angles = Some(series(item, angle)?).filter(|angles| angles.len() <= MAX_ANGLES);
    angles.ok_or_else(|| item.expected(format!("at most {MAX_ANGLES} angles")))
}

fn full_circle(count: usize) -> Vec<f64> {
    (0..count).map(|index| 360.0 * index as f64 / count as f64).collect()
}
