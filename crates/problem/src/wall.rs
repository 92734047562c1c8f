//! Walls that are stated in SI units, where u is the pressure.
//!
//! By Euler's equation a ∂u/∂ν = −iωρ₀ v for an outward velocity v, whatever the medium at the wall.

use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::document::Table;

use crate::Point3;
use crate::medium::{GIVE_FLUID, Materials};
use crate::parameters::Dependence;
use crate::parameters::State;
use crate::porous::{self, Fluid, Porous};
use crate::value::{Value, Values};

#[derive(Clone, Debug)]
pub struct Wall {
    kind: Kind,
    reference: Fluid,
}

#[derive(Clone, Debug)]
enum Kind {
    /// Into the fluid, in m/s.
    Velocity(Value),
    /// Pressure over outward velocity, in Pa·s/m.
    Impedance(Value),
    /// A locally reacting layer on a rigid wall. Without a thickness it is endless, as ground is.
    Lining { model: Porous, thickness: Option<Value> },
}

impl Wall {
    /// The keys that state an impedance.
    pub(crate) fn keys() -> Vec<&'static str> {
        [&["impedance", "thickness"][..], &porous::KEYS].concat()
    }

    /// None if the table states its condition by `value` and `beta`.
    pub(crate) fn read(
        table: &Table,
        values: Values,
        reference: Option<Fluid>,
    ) -> Result<Option<Self>> {
        let (kind, stated) =
            (table.require("type")?, table.at_most_one(&["beta", "impedance", "model"])?);
        let value = |key| values.read(table.require(key)?);
        let model = Porous::read(table, values)?;
        if model.is_none() {
            table.forbid(&["thickness"], "without a `model`")?;
        }
        let (item, kind) = match (stated.filter(|item| item.key() != "beta"), model) {
            (Some(item), model) => {
                table.forbid(&["value"], &format!("beside `{}`", item.key()))?;
                let thickness = table.optional("thickness", |item| values.read(item))?;
                (
                    item,
                    if let Some(model) = model {
                        Kind::Lining { model, thickness }
                    } else {
                        Kind::Impedance(value("impedance")?)
                    },
                )
            }
            _ if kind.choice(&[("velocity", ())]).is_ok() => {
                (kind, Kind::Velocity(value("value")?))
            }
            _ => return Ok(None),
        };
        let reference = reference.ok_or_else(|| {
            item.error(format!("a wall in SI units needs the fluid; {GIVE_FLUID}"))
        })?;
        Ok(Some(Self { kind, reference }))
    }

    pub fn is_driven(&self) -> bool {
        matches!(self.kind, Kind::Velocity(_))
    }

    pub fn is_impedance(&self) -> bool {
        matches!(self.kind, Kind::Impedance(_))
    }

    pub fn dependence(&self, materials: &Materials) -> Dependence {
        match &self.kind {
            Kind::Velocity(value) => {
                [value.dependence(), Dependence { frequency: true, ..Dependence::default() }]
                    .into_iter()
                    .sum()
            }
            Kind::Impedance(value) => value.dependence(),
            Kind::Lining { model, thickness } => {
                let pores = materials.background.iter().map(|it| it.dependence());
                thickness
                    .iter()
                    .map(Value::dependence)
                    .chain(pores)
                    .chain([model.dependence()])
                    .sum()
            }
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
    pub fn data(
        &self,
        materials: &Materials,
        state: State,
        points: &[Point3],
    ) -> Result<Vec<Complex64>> {
        let (unit, ik) = (self.reference.impedance(), Complex64::I * state.wavenumber);
        match &self.kind {
            Kind::Velocity(value) => {
                Ok(value.at(state, points)?.into_iter().map(|v| ik * unit * v).collect())
            }
            Kind::Impedance(value) => {
                let check = |z: Complex64| match z {
                    Complex64::ZERO => {
                        Err(value.error("it must not be 0; a soft wall has type = \"dirichlet\""))
                    }
                    _ => Ok(unit / z),
                };
                value.at(state, points)?.into_iter().map(check).collect()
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
        }
    }
}
