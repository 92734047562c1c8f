//! The mean coefficients a and b, and the other ways to state them.
//!
//! | Stated as | a | b |
//! |---|---|---|
//! | density ρ and sound speed c | ρ₀/ρ | a (c₀/c)² |
//! | refractive index n, u = E_z | 1 | n² |
//! | refractive index n, u = H_z | 1/n² | 1 |

use num_complex::Complex64;
use stochelm_fem::{Medium, Point3};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use super::band::Tone;
use super::name::Name;
use super::value::{Value, Values};
use crate::figures;

const MATERIAL_KEYS: [&str; 5] = ["a", "b", "density", "sound_speed", "refractive_index"];
const MEDIUM_KEYS: [&str; 4] = ["regions", "reference_density", "polarisation", "polarization"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Materials {
    /// `None` is a = b = 1.
    pub(crate) background: Option<Material>,
    pub(crate) regions: Vec<(Name, Material)>,
}

/// What one table says of a and b. What it leaves out comes from the medium beneath it.
#[derive(Clone, Debug)]
pub(crate) struct Material {
    form: Form,
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
enum Form {
    Coefficients {
        a: Option<Value>,
        b: Option<Value>,
    },
    /// Each with its reference value, ρ₀ or c₀.
    Acoustic {
        density: Option<(Value, f64)>,
        sound_speed: Option<(Value, f64)>,
    },
    Optical {
        index: Value,
        magnetic: bool,
    },
}

/// What all materials of a problem share.
struct Reference<'a> {
    density: Option<f64>,
    speed: Option<f64>,
    magnetic: bool,
    values: Values<'a>,
}

impl Materials {
    pub(super) fn read(table: Option<&Table>, speed: Option<f64>, values: Values) -> Result<Self> {
        let Some(table) = table else { return Ok(Self::default()) };
        table.allow(&[&MATERIAL_KEYS[..], &MEDIUM_KEYS].concat())?;
        let polarisations = [("Ez", false), ("Hz", true), ("TM", false), ("TE", true)];
        let polarisation = table.at_most_one(&["polarisation", "polarization"])?;
        let magnetic = polarisation.map_or(Ok(false), |item| item.choice(&polarisations))?;
        let density = table.optional("reference_density", Item::positive)?;
        let density = density.or_else(|| table.get("density")?.positive().ok());
        let reference = Reference { density, speed, magnetic, values };

        let mut regions = Vec::new();
        let mut tables = vec![table];
        for item in table.optional("regions", Item::table)?.map_or(&[][..], Table::items) {
            let region = item.table()?;
            region.allow(&MATERIAL_KEYS)?;
            regions.push((Name::of_key(item), Material::read(region, &reference)?));
            tables.push(region);
        }
        for (key, helpers) in
            [("density", &MEDIUM_KEYS[1..2]), ("refractive_index", &MEDIUM_KEYS[2..])]
        {
            if tables.iter().all(|table| table.get(key).is_none()) {
                table.forbid(helpers, &format!("without a `{key}`"))?;
            }
        }
        Ok(Self { background: Some(Material::read(table, &reference)?), regions })
    }

    /// a and b outside all regions.
    pub(crate) fn background_at(&self, tone: Tone, points: &[Point3]) -> Result<Vec<Medium>> {
        let mut medium = vec![Medium::UNIT; points.len()];
        if let Some(material) = &self.background {
            material.overlay(tone, points, &mut medium)?;
        }
        Ok(medium)
    }
}

impl Material {
    fn read(table: &Table, reference: &Reference) -> Result<Self> {
        for coefficient in ["a", "b"] {
            for acoustic in ["density", "sound_speed"] {
                table.at_most_one(&[coefficient, acoustic, "refractive_index"])?;
            }
        }
        let value = |key| table.optional(key, |item| reference.values.read(item));
        let relative = |key, to: Option<f64>, cure: &str| match (value(key)?, to) {
            (Some(value), None) => Err(value.error(format!("it is relative to {cure}"))),
            (value, to) => Ok(value.zip(to)),
        };
        let density = relative(
            "density",
            reference.density,
            "a reference; give [medium] a real, constant `density`, or a `reference_density`",
        )?;
        let sound_speed =
            relative("sound_speed", reference.speed, "`wave_speed`; give that above all tables")?;
        let form = match value("refractive_index")? {
            Some(index) => Form::Optical { index, magnetic: reference.magnetic },
            None if density.is_some() || sound_speed.is_some() => {
                Form::Acoustic { density, sound_speed }
            }
            None => Form::Coefficients { a: value("a")?, b: value("b")? },
        };
        Ok(Self { form, place: table.place().clone() })
    }

    /// The two values that fix a medium, each if it is given.
    fn values(&self) -> [Option<&Value>; 2] {
        match &self.form {
            Form::Coefficients { a, b } => [a.as_ref(), b.as_ref()],
            Form::Acoustic { density, sound_speed } => {
                [density, sound_speed].map(|given| given.as_ref().map(|(value, _)| value))
            }
            Form::Optical { index, .. } => [Some(index); 2],
        }
    }

    /// Whether nothing of the medium beneath shows through.
    pub(crate) fn is_complete(&self) -> bool {
        self.values().iter().all(Option::is_some)
    }

    pub(crate) fn is_uniform(&self) -> bool {
        self.values().into_iter().flatten().all(Value::is_uniform)
    }

    /// Lays this material over the medium at each point. Afterwards a is not zero.
    pub(crate) fn overlay(
        &self,
        tone: Tone,
        points: &[Point3],
        medium: &mut [Medium],
    ) -> Result<()> {
        type Rule<'a> = &'a dyn Fn([Complex64; 2], Complex64) -> [Complex64; 2];
        let mut apply = |value: &Value, rule: Rule<'_>| {
            for ((cell, given), &point) in
                medium.iter_mut().zip(value.at(tone, points)?).zip(points)
            {
                let [a, b] = rule([cell.a, cell.b], given);
                *cell = Medium { a, b };
                if !(a.norm_sqr().is_normal() && b.norm_sqr().is_finite()) {
                    return Err(value.error(format!(
                        "its value at {} makes the problem singular: a must not vanish, and a \
                         and b must be finite",
                        figures::place(point)
                    )));
                }
            }
            Ok(())
        };
        match &self.form {
            Form::Coefficients { a, b } => {
                a.iter().try_for_each(|a| apply(a, &|[_, b], a| [a, b]))?;
                b.iter().try_for_each(|b| apply(b, &|[a, _], b| [a, b]))
            }
            Form::Acoustic { density, sound_speed } => {
                if let Some((density, reference)) = density {
                    apply(density, &|[a, b], rho| [reference / rho, reference / rho * b / a])?;
                }
                sound_speed.iter().try_for_each(|(speed, reference)| {
                    apply(speed, &|[a, _], c| [a, a * (reference / c).powi(2)])
                })
            }
            Form::Optical { index, magnetic: false } => apply(index, &|_, n| [1.0.into(), n * n]),
            Form::Optical { index, magnetic: true } => {
                apply(index, &|_, n| [(n * n).inv(), 1.0.into()])
            }
        }
    }
}
