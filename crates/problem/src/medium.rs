//! The mean coefficients a and b, and the other ways to state them.
//!
//! | Stated as | a | b |
//! |---|---|---|
//! | density ρ and sound speed c | ρ₀/ρ | a (c₀/c)² |
//! | density ρ and bulk modulus K | ρ₀/ρ | ρ₀c₀²/K |
//! | refractive index n, u = E_z | 1 | n² |
//! | refractive index n, u = H_z | 1/n² | 1 |

use std::f64::consts::LN_10;

use num_complex::Complex64;
use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::draw::{Dependence, State};
use crate::figures;
use crate::losses::Transport;
use crate::name::Name;
use crate::porous::{self, Fluid, Porous};
use crate::value::{Value, Values};

const MATERIAL_KEYS: [&str; 7] =
    ["a", "b", "attenuation", "density", "sound_speed", "bulk_modulus", "refractive_index"];
const MEDIUM_KEYS: [&str; 6] =
    ["regions", "gain", "walls", "reference_density", "polarisation", "polarization"];

pub(crate) const GIVE_FLUID: &str = "give [medium] a real `density` and `sound_speed`";

/// The coefficients of −∇·(a∇u) − k² b u at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Medium {
    pub a: Complex64,
    pub b: Complex64,
}

impl Medium {
    pub const UNIT: Self = Self { a: Complex64::ONE, b: Complex64::ONE };
}

#[derive(Clone, Debug)]
pub struct Materials {
    /// `None` is a = b = 1.
    pub background: Option<Material>,
    pub regions: Vec<(Name, Material)>,
    /// Whether a medium or a wall may amplify.
    pub allows_gain: bool,
    /// The fluid with a = b = 1, if both ρ₀ and c₀ are known.
    pub(crate) reference: Option<Fluid>,
    pub(crate) transport: Transport,
}

/// What one table says of a and b. What it leaves out comes from the medium beneath it.
#[derive(Clone, Debug)]
pub struct Material {
    form: Form,
    /// A porous model, with what `[medium]` says of the fluid in its pores, and the reference fluid.
    porous: Option<(Porous, Form, Fluid)>,
    /// In decibels per unit of length, and whether it acts on a in place of b.
    attenuation: Option<(Value, bool)>,
    pub place: Place,
}

#[derive(Clone, Debug)]
enum Form {
    Coefficients {
        a: Option<Value>,
        b: Option<Value>,
    },
    /// Each with its reference value: ρ₀, c₀ or ρ₀c₀².
    Acoustic {
        density: Option<(Value, f64)>,
        sound_speed: Option<(Value, f64)>,
        modulus: Option<(Value, f64)>,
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
    transport: Transport,
}

impl Reference<'_> {
    fn fluid(&self) -> Option<Fluid> {
        Some(Fluid { density: self.density?.into(), speed: self.speed?.into() })
    }
}

impl Materials {
    /// Whether the medium is a fluid, so that lengths are in metres and the field is a pressure in pascals.
    pub fn is_fluid(&self) -> bool {
        self.reference.is_some()
    }

    pub(crate) fn read(
        root: &Table,
        speed: Option<f64>,
        values: Values,
        is_revolved: bool,
    ) -> Result<Self> {
        let Some(table) = root.optional("medium", Item::table)? else {
            return Ok(Self {
                background: None,
                regions: Vec::new(),
                allows_gain: false,
                reference: None,
                transport: Transport::air(root),
            });
        };
        table
            .allow(&[&MATERIAL_KEYS[..], &porous::KEYS, &Transport::KEYS, &MEDIUM_KEYS].concat())?;
        let polarisation = table.at_most_one(&["polarisation", "polarization"])?;
        let magnetic =
            polarisation.map_or(Ok(false), |item| is_magnetic(item, values, is_revolved))?;
        let density = table.optional("reference_density", Item::positive)?;
        let at_means = || table.optional("density", |item| values.parameters.at_means(item));
        let density = if density.is_some() { density } else { at_means()?.flatten() };
        let transport = Transport::air(table).changed(table, values)?;
        let reference = Reference { density, speed, magnetic, values, transport };

        let background = Material::read(table, &reference, None)?;
        let mut regions = Vec::new();
        let mut tables = vec![table];
        for item in table.optional("regions", Item::table)?.map_or(&[][..], Table::items) {
            let region = item.table()?;
            region.allow(&[&MATERIAL_KEYS[..], &porous::KEYS, &Transport::KEYS].concat())?;
            regions.push((
                Name::of_key(item),
                Material::read(region, &reference, Some(&background.form))?,
            ));
            tables.push(region);
        }
        let needs_density = ["density", "bulk_modulus", "model"];
        for (keys, helpers) in
            [(&needs_density[..], &MEDIUM_KEYS[3..4]), (&["refractive_index"], &MEDIUM_KEYS[4..])]
        {
            if tables.iter().all(|table| keys.iter().all(|key| table.get(key).is_none())) {
                table.forbid(helpers, &format!("without a `{}`", keys[0]))?;
            }
        }
        Ok(Self {
            background: Some(background),
            regions,
            reference: reference.fluid(),
            transport: reference.transport,
            allows_gain: table.optional("gain", Item::flag)?.unwrap_or(false),
        })
    }

    /// ρ₀c₀, if the problem states its fluid.
    pub fn impedance(&self) -> Option<f64> {
        self.reference.map(|it| it.impedance().re)
    }

    /// a and b outside all regions.
    pub fn background_at(&self, state: State, points: &[Point3]) -> Result<Vec<Medium>> {
        let mut medium = vec![Medium::UNIT; points.len()];
        if let Some(material) = &self.background {
            material.overlay(state, points, &mut medium)?;
        }
        Ok(medium)
    }
}

/// Whether a polarisation makes u the magnetic field.
fn is_magnetic(item: &Item, values: Values, is_revolved: bool) -> Result<bool> {
    if item.choice(&[("TE", ()), ("TM", ())]).is_ok() {
        return Err(item.error(
            "\"TE\" and \"TM\" mean opposite things for gratings and for photonic crystals; write \"Ez\" or \
             \"s\" if the electric field stands out of the plane, and \"Hz\" or \"p\" if the magnetic one does",
        ));
    }
    let cure = "remove it, since only a scalar wave can be solved there";
    if is_revolved {
        return Err(item.error(format!(
            "`{}` holds in the plane only, but the mesh is revolved; {cure}",
            item.key()
        )));
    }
    values.dimensions.demand(2, item, "holds in the plane only", cure);
    item.choice(&[("Ez", false), ("s", false), ("Hz", true), ("p", true)])
}

impl Material {
    fn read(table: &Table, reference: &Reference, background: Option<&Form>) -> Result<Self> {
        table.at_most_one(&["sound_speed", "bulk_modulus"])?;
        for coefficient in ["a", "b"] {
            for acoustic in ["density", "sound_speed", "bulk_modulus", "model"] {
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
        let modulus = reference.density.zip(reference.speed).map(|(rho, c)| rho * c * c);
        let modulus =
            relative("bulk_modulus", modulus, &format!("a reference fluid; {GIVE_FLUID}"))?;
        let form = match value("refractive_index")? {
            Some(index) => Form::Optical { index, magnetic: reference.magnetic },
            None if density.is_some() || sound_speed.is_some() || modulus.is_some() => {
                Form::Acoustic { density, sound_speed, modulus }
            }
            None => Form::Coefficients { a: value("a")?, b: value("b")? },
        };
        let porous = Porous::read(
            table,
            reference.values,
            background.map(|_| &reference.transport),
        )?
        .map(|model| {
            let fluid = reference.fluid().ok_or_else(|| {
                model.place.error(format!("a `model` needs the fluid in its pores; {GIVE_FLUID}"))
            })?;
            Ok((
                model,
                background.cloned().unwrap_or(Form::Coefficients { a: None, b: None }),
                fluid,
            ))
        });
        Ok(Self {
            form,
            attenuation: value("attenuation")?.map(|it| (it.real(), reference.magnetic)),
            porous: porous.map_or(Ok(None), |it: Result<_>| it.map(Some))?,
            place: table.place().clone(),
        })
    }

    /// Whether nothing of the medium beneath shows through.
    pub fn is_complete(&self) -> bool {
        self.porous.is_some() || self.form.values().iter().all(Option::is_some)
    }

    pub fn dependence(&self) -> Dependence {
        let of_form =
            |form: &Form| form.values().into_iter().flatten().map(Value::dependence).sum();
        let porous =
            self.porous.iter().flat_map(|(model, pores, _)| [model.dependence(), of_form(pores)]);
        let attenuation =
            self.attenuation.iter().map(|it| Dependence { frequency: true, ..it.0.dependence() });
        porous.chain(attenuation).chain([of_form(&self.form)]).sum()
    }

    pub fn has_model(&self) -> bool {
        self.porous.is_some()
    }

    /// Why its porous model may not hold at these points, if it may not.
    pub fn model_warning(&self, state: State, points: &[Point3]) -> Result<Option<String>> {
        let Some((model, ..)) = &self.porous else { return Ok(None) };
        model.warning(state, points, self.pores(state, points)?)
    }

    /// The fluid in the pores at each point. There is none without a porous model.
    fn pores(&self, state: State, points: &[Point3]) -> Result<Vec<Fluid>> {
        let Some((_, pores, reference)) = &self.porous else { return Ok(Vec::new()) };
        let mut medium = vec![Medium::UNIT; points.len()];
        [pores, &self.form]
            .into_iter()
            .try_for_each(|form| form.overlay(state, points, &mut medium))?;
        Ok(medium.into_iter().map(|it| reference.of(it)).collect())
    }

    /// Lays this material over the medium at each point. Afterwards a is not zero.
    pub fn overlay(&self, state: State, points: &[Point3], medium: &mut [Medium]) -> Result<()> {
        if let Some((model, _, reference)) = &self.porous {
            let fluids = model.fluids(state, points, self.pores(state, points)?)?;
            medium
                .iter_mut()
                .zip(fluids)
                .for_each(|(medium, fluid)| *medium = reference.medium(fluid));
        } else {
            self.form.overlay(state, points, medium)?;
        }
        self.attenuate(state, points, medium)
    }

    /// The attenuation adds to the loss in this table's own speed, and replaces that in one from beneath.
    fn attenuate(&self, state: State, points: &[Point3], medium: &mut [Medium]) -> Result<()> {
        let Some((value, acts_on_a)) = self.attenuation.as_ref().filter(|_| state.wavenumber > 0.0)
        else {
            return Ok(());
        };
        let has_speed = self.porous.is_some() || self.form.values()[1].is_some();
        for (Medium { a, b }, decibels) in medium.iter_mut().zip(value.at(state, points)?) {
            if decibels.re < 0.0 {
                return Err(value.error(format!(
                    "it must be zero or positive, not {}",
                    figures::number(decibels.re)
                )));
            }
            let mut index = (*b / *a).sqrt();
            index.im = if has_speed { -index.im.abs() } else { 0.0 }
                - decibels.re * LN_10 / 20.0 / state.wavenumber;
            if *acts_on_a { *a = *b / (index * index) } else { *b = *a * index * index }
        }
        Ok(())
    }
}

impl Form {
    /// The two values that fix a medium, each if it is given.
    fn values(&self) -> [Option<&Value>; 2] {
        match self {
            Self::Coefficients { a, b } => [a.as_ref(), b.as_ref()],
            Self::Acoustic { density, sound_speed, modulus } => {
                [density.as_ref(), sound_speed.as_ref().or(modulus.as_ref())]
                    .map(|given| given.map(|(value, _)| value))
            }
            Self::Optical { index, .. } => [Some(index); 2],
        }
    }

    fn overlay(&self, state: State, points: &[Point3], medium: &mut [Medium]) -> Result<()> {
        type Rule<'a> = &'a dyn Fn([Complex64; 2], Complex64) -> [Complex64; 2];
        let mut apply = |value: &Value, rule: Rule<'_>| {
            for ((cell, given), &point) in
                medium.iter_mut().zip(value.at(state, points)?).zip(points)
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
        // A real density or modulus that chance takes through zero has no meaning.
        let signed = usize::from(matches!(self, Self::Coefficients { .. }));
        for value in
            self.values()[..2 - signed].iter().flatten().filter(|it| it.dependence().chance)
        {
            value.check_sign(state, points)?;
        }
        match self {
            Self::Coefficients { a, b } => {
                a.iter().try_for_each(|a| apply(a, &|[_, b], a| [a, b]))?;
                b.iter().try_for_each(|b| apply(b, &|[a, _], b| [a, b]))
            }
            Self::Acoustic { density, sound_speed, modulus } => {
                if let Some((density, reference)) = density {
                    // A real density keeps the speed of sound. The loss of a complex one must not reach the modulus.
                    let is_lossy = density.has_imaginary_part();
                    apply(density, &|[a, b], rho| {
                        [
                            reference / rho,
                            if is_lossy || rho.im != 0.0 { b } else { reference / rho * b / a },
                        ]
                    })?;
                }
                if let Some((modulus, reference)) = modulus {
                    apply(modulus, &|[a, _], k| [a, reference / k])?;
                }
                sound_speed.iter().try_for_each(|(speed, reference)| {
                    apply(speed, &|[a, _], c| [a, a * (reference / c).powi(2)])
                })
            }
            Self::Optical { index, magnetic: false } => apply(index, &|_, n| [1.0.into(), n * n]),
            Self::Optical { index, magnetic: true } => {
                apply(index, &|_, n| [(n * n).inv(), 1.0.into()])
            }
        }
    }
}
