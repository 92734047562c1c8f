//! Walls and sheets that are stated in SI units, where u is the pressure.
//!
//! By Euler's equation a ∂u/∂ν = −iωρ₀ v for an outward velocity v, whatever the medium at the wall.

use num_complex::Complex64;
use stochelm_formats::document::Table;
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::conditions::Type;
use crate::draw::{Dependence, State};
use crate::figures::number;
use crate::losses::{MOST_ABSORPTION, Transport, maa, paris};
use crate::medium::{GIVE_FLUID, Materials, Medium};
use crate::porous::{self, Fluid, Porous};
use crate::value::{Value, Values};

pub(crate) const PERFORATE_KEYS: [&str; 3] = ["hole_diameter", "thickness", "porosity"];

#[derive(Clone, Debug)]
pub struct Wall {
    kind: Kind,
    reference: Fluid,
    place: Place,
}

#[derive(Clone, Debug)]
enum Kind {
    /// Into the fluid, in m/s.
    Velocity(Value),
    /// Pressure over outward velocity, in Pa·s/m. Of a sheet, the jump in pressure over the velocity through it.
    Impedance(Value),
    /// For a diffuse field.
    Absorption(Value),
    /// A locally reacting layer on a rigid wall. Without a thickness it is endless, as ground is.
    Lining { model: Porous, thickness: Option<Value> },
    /// The values of its keys, and the viscosity.
    Perforate(Vec<Value>),
    /// After Berggren, Bernland and Noreland, J. Comput. Phys. 371, 2018.
    Thermoviscous(Box<Transport>),
}

/// Where the data of a wall are wanted.
#[derive(Clone, Copy)]
pub struct WallPoints<'a> {
    pub state: State<'a>,
    pub points: &'a [Point3],
    /// The medium at each, if the wall [needs it](Wall::needs_medium).
    pub media: &'a [Medium],
}

impl Wall {
    /// The keys that state an impedance.
    pub(crate) fn keys() -> Vec<&'static str> {
        [&["impedance", "absorption", "thickness"][..], &porous::KEYS, &Transport::KEYS].concat()
    }

    /// None if the table states its condition by `value` and `beta`.
    pub(crate) fn read(
        table: &Table,
        stated: Type,
        values: Values,
        materials: &Materials,
    ) -> Result<Option<Self>> {
        let (value, mut item) = (|key| values.read(table.require(key)?), table.require("type")?);
        let kind = match stated {
            Type::Velocity => Kind::Velocity(value("value")?),
            Type::Sheet => Kind::Impedance(value("impedance")?),
            Type::Thermoviscous => Kind::Thermoviscous(materials.transport.clone().into()),
            Type::Perforate => {
                let viscosity = Ok(materials.transport.0[0].clone());
                Kind::Perforate(
                    PERFORATE_KEYS
                        .into_iter()
                        .map(value)
                        .chain([viscosity])
                        .collect::<Result<_>>()?,
                )
            }
            Type::Impedance => {
                let given = table.at_most_one(&["beta", "impedance", "absorption", "model"])?;
                let model = Porous::read(table, values, Some(&materials.transport))?;
                table.forbid(
                    if model.is_none() { &["thickness"] } else { &[] },
                    "without a `model`",
                )?;
                let Some(given) = given.filter(|it| it.key() != "beta") else { return Ok(None) };
                table.forbid(&["value"], &format!("beside `{}`", given.key()))?;
                item = given;
                match model {
                    Some(model) => Kind::Lining {
                        model,
                        thickness: table.optional("thickness", |it| values.read(it))?,
                    },
                    None if given.key() == "impedance" => Kind::Impedance(value("impedance")?),
                    None => Kind::Absorption(value("absorption")?.real()),
                }
            }
            _ => return Ok(None),
        };
        if let Kind::Absorption(value) = &kind
            && value.is_uniform()
        {
            values
                .band
                .states()
                .try_for_each(|state| admittances(value, state, &[[0.0; 3]]).map(drop))?;
        }
        Self::new(kind, materials, item.place()).map(Some)
    }

    pub(crate) fn thermoviscous(materials: &Materials, place: &Place) -> Result<Self> {
        Self::new(Kind::Thermoviscous(materials.transport.clone().into()), materials, place)
    }

    fn new(kind: Kind, materials: &Materials, place: &Place) -> Result<Self> {
        let reference = materials.reference.ok_or_else(|| {
            place.error(format!("a wall in SI units needs the fluid; {GIVE_FLUID}"))
        })?;
        Ok(Self { kind, reference, place: place.clone() })
    }

    pub fn is_driven(&self) -> bool {
        matches!(self.kind, Kind::Velocity(_))
    }

    pub fn is_impedance(&self) -> bool {
        matches!(self.kind, Kind::Impedance(_))
    }

    pub fn is_thermoviscous(&self) -> bool {
        matches!(self.kind, Kind::Thermoviscous(_))
    }

    /// Whether its data depend on the medium beside it.
    pub fn needs_medium(&self) -> bool {
        matches!(self.kind, Kind::Thermoviscous(_) | Kind::Absorption(_))
    }

    /// What they depend on besides.
    pub fn dependence(&self, materials: &Materials) -> Dependence {
        let frequency = Dependence { frequency: true, ..Dependence::default() };
        let of = |all: &[Value]| {
            all.iter().map(Value::dependence).chain([frequency]).sum::<Dependence>()
        };
        let pores = materials.background.iter().map(|it| it.dependence());
        match &self.kind {
            Kind::Velocity(value) => of(std::slice::from_ref(value)),
            Kind::Impedance(value) | Kind::Absorption(value) => value.dependence(),
            Kind::Lining { model, thickness } => {
                pores.chain([of(thickness.as_slice()), model.dependence()]).sum()
            }
            Kind::Perforate(values) => pores.chain([of(values)]).sum(),
            Kind::Thermoviscous(transport) => of(&transport.0),
        }
    }

    /// Why the porous model of a lining may not hold at these points, if it may not.
    pub fn model_warning(
        &self,
        materials: &Materials,
        state: State,
        points: &[Point3],
    ) -> Result<Option<String>> {
        let Kind::Lining { model, .. } = &self.kind else { return Ok(None) };
        model.warning(state, points, self.pores(materials, state, points)?)
    }

    fn pores(&self, materials: &Materials, state: State, points: &[Point3]) -> Result<Vec<Fluid>> {
        Ok(materials
            .background_at(state, points)?
            .into_iter()
            .map(|it| self.reference.of(it))
            .collect())
    }

    /// At each point, a·h of a driven wall, and a·β of any other.
    pub fn data(&self, materials: &Materials, at: WallPoints) -> Result<Vec<Complex64>> {
        let WallPoints { state, points, media } = at;
        let (unit, ik) = (self.reference.impedance(), Complex64::I * state.wavenumber);
        match &self.kind {
            Kind::Velocity(value) => {
                Ok(value.at(state, points)?.into_iter().map(|v| ik * unit * v).collect())
            }
            Kind::Impedance(value) => {
                let check = |z: Complex64| {
                    match z {
                    Complex64::ZERO => Err(value.error("it must not be 0; a soft wall has type = \"dirichlet\", and an opening needs no condition")),
                    _ => Ok(unit / z),
                }
                };
                value.at(state, points)?.into_iter().map(check).collect()
            }
            Kind::Absorption(value) => {
                let each = admittances(value, state, points)?.into_iter().zip(media);
                Ok(each.map(|(y, it)| (y * (it.a * it.b).sqrt().re).into()).collect())
            }
            Kind::Lining { model, thickness } => {
                let pores = self.pores(materials, state, points)?;
                let depths =
                    thickness.as_ref().map(|it| it.positive_at(state, points)).transpose()?;
                let admittance = |(i, fluid): (usize, Fluid)| {
                    // The echo from the wall behind the layer.
                    let echo = depths.as_ref().map_or(Complex64::ZERO, |it| {
                        (-2.0 * ik * it[i] * self.reference.speed / fluid.speed).exp()
                    });
                    unit / fluid.impedance() * (1.0 - echo) / (1.0 + echo)
                };
                Ok(model
                    .fluids(state, points, pores)?
                    .into_iter()
                    .enumerate()
                    .map(admittance)
                    .collect())
            }
            Kind::Perforate(values) => {
                let all = values
                    .iter()
                    .map(|it| it.positive_at(state, points))
                    .collect::<Result<Vec<_>>>()?;
                if all[2].iter().any(|&porosity| porosity > 1.0) {
                    return Err(
                        values[2].error("it is the open share of the plate, and so at most 1")
                    );
                }
                let omega = state.wavenumber * self.reference.speed.re;
                let admittance = |(i, fluid): (usize, Fluid)| {
                    unit / maa(std::array::from_fn(|key| all[key][i]), omega, fluid.density.re)
                };
                Ok(self
                    .pores(materials, state, points)?
                    .into_iter()
                    .enumerate()
                    .map(admittance)
                    .collect())
            }
            Kind::Thermoviscous(transport) => {
                let [prandtl, gamma] =
                    [1, 2].map(|key| transport.0[key].positive_at(state, points));
                let each =
                    self.layers(at)?.into_iter().zip(media).zip(prandtl?.into_iter().zip(gamma?));
                let thermal = |((depth, it), (prandtl, gamma)): ((f64, &Medium), (f64, f64))| {
                    Complex64::new(0.5, 0.5) * depth * state.wavenumber * it.b.re * (gamma - 1.0)
                        / prandtl.sqrt()
                };
                Ok(each.map(thermal).collect())
            }
        }
    }

    /// The depth δ = √(2η/ωρ) of the viscous layer at each point of a thermoviscous wall. No other has any.
    pub fn layers(&self, WallPoints { state, points, media }: WallPoints) -> Result<Vec<f64>> {
        let Kind::Thermoviscous(transport) = &self.kind else { return Ok(Vec::new()) };
        if state.wavenumber == 0.0 {
            return Err(self.place.error("a thermoviscous wall needs a frequency above 0"));
        }
        let (each, inertia) = (
            transport.0[0].positive_at(state, points)?.into_iter().zip(media),
            state.wavenumber * self.reference.impedance().re,
        );
        Ok(each.map(|(viscosity, it)| (2.0 * viscosity * it.a.re.abs() / inertia).sqrt()).collect())
    }

    /// The factor of ∇u·∇v along such a wall. Only the real parts of a medium count, so that no layer amplifies.
    pub fn shear(&self, at: WallPoints) -> Result<Vec<Complex64>> {
        Ok(self
            .layers(at)?
            .into_iter()
            .zip(at.media)
            .map(|(depth, it)| Complex64::new(-0.5, 0.5) * depth * it.a.re)
            .collect())
    }
}

/// ρc/Z at each point, from a datasheet's absorption.
fn admittances(value: &Value, state: State, points: &[Point3]) -> Result<Vec<f64>> {
    let all = value.at(state, points)?;
    if let Some(it) = all.iter().find(|it| !(0.0..=MOST_ABSORPTION).contains(&it.re)) {
        let run = state.frequency.map(|it| format!(" at {} Hz", number(it))).unwrap_or_default();
        return Err(value.error(format!(
            "it is {}{run}, but a locally reacting wall absorbs from 0 to {MOST_ABSORPTION} of a diffuse field; \
             a datasheet may exceed that through the edges of its sample, so write min({MOST_ABSORPTION}, …)",
            number(it.re)
        )));
    }
    Ok(all
        .chunk_by(|p, q| p == q)
        .flat_map(|same| std::iter::repeat_n(paris(same[0].re), same.len()))
        .collect())
}
