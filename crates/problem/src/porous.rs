//! Porous absorbers as equivalent fluids, with the time factor e^{+iωt}.
//!
//! | `model` | Source |
//! |---|---|
//! | `delany-bazley` | Delany and Bazley, Applied Acoustics 3, 1970 |
//! | `miki` | Miki, J. Acoust. Soc. Japan (E) 11, 1990 |
//! | `jca` | Johnson, Koplik and Dashen, J. Fluid Mech. 176, 1987; Champoux and Allard, J. Appl. Phys. 70, 1991 |

use std::f64::consts::TAU;

use num_complex::Complex64;
use stochelm_formats::document::Table;
use stochelm_formats::{Place, Result};

use crate::Point3;
use crate::draw::{Dependence, State};
use crate::figures::{number, precise};
use crate::losses::Transport;
use crate::medium::Medium;
use crate::value::{Value, Values};

const I: Complex64 = Complex64::I;

/// The keys of all models, besides those of the fluid.
pub(crate) const KEYS: [&str; 6] =
    ["model", "flow_resistivity", "porosity", "tortuosity", "viscous_length", "thermal_length"];
/// The density of air at 20 °C, in which the two power laws were fitted. Their variable is
/// (ρ/1.204) f/σ.
const FITTED_DENSITY: f64 = 1.204;
/// The values of that variable, in SI units, for which they were fitted.
const FITTED: [f64; 2] = [0.01, 1.0];

#[derive(Clone, Copy, Debug)]
enum Model {
    /// The factor and the exponent of X = 1000 (ρ/1.204) f/σ in Re Z, −Im Z, Re k and −Im k.
    PowerLaw([(f64, f64); 4]),
    Jca,
}

const MODELS: [(&str, Model); 3] = [
    ("miki", Model::PowerLaw([(5.50, -0.632), (8.43, -0.632), (7.81, -0.618), (11.41, -0.618)])),
    (
        "delany-bazley",
        Model::PowerLaw([(9.08, -0.75), (11.9, -0.73), (10.8, -0.70), (10.3, -0.59)]),
    ),
    ("jca", Model::Jca),
];

#[derive(Clone, Debug)]
pub(crate) struct Porous {
    model: Model,
    /// In the order of their keys.
    constants: Vec<Value>,
    pub(crate) place: Place,
}

/// A fluid in SI units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fluid {
    pub(crate) density: Complex64,
    pub(crate) speed: Complex64,
}

impl Fluid {
    /// The fluid that has these coefficients, where this one has a = b = 1.
    pub(crate) fn of(self, medium: Medium) -> Self {
        let root = (medium.b / medium.a).sqrt();
        // Waves travel outwards or decay.
        let index = if root.re == 0.0 && root.im > 0.0 { -root } else { root };
        Self { density: self.density / medium.a, speed: self.speed / index }
    }

    /// The inverse of that.
    pub(crate) fn medium(self, fluid: Self) -> Medium {
        let a = self.density / fluid.density;
        Medium { a, b: a * (self.speed / fluid.speed).powi(2) }
    }

    /// ρc.
    pub(crate) fn impedance(self) -> Complex64 {
        self.density * self.speed
    }
}

impl Porous {
    /// None if the table names no `model`. `[medium]` states the fluid for all, and any other table inherits one.
    pub(crate) fn read(
        table: &Table,
        values: Values<'_>,
        inherited: Option<&Transport>,
    ) -> Result<Option<Self>> {
        let keys = [&KEYS[..], inherited.map_or(&[], |_| &Transport::KEYS)].concat();
        let Some(item) = table.get("model") else {
            return table.forbid(&keys, "without a `model`").map(|()| None);
        };
        let model = item.choice(&MODELS)?;
        let own = if let Model::Jca = model {
            &KEYS[1..]
        } else {
            table.forbid(&keys[2..], "unless `model` is \"jca\"").map(|()| &KEYS[1..2])?
        };
        let mut constants =
            own.iter().map(|key| values.read(table.require(key)?)).collect::<Result<Vec<_>>>()?;
        if let Model::Jca = model {
            constants.extend(inherited.unwrap_or(&Transport::air(table)).changed(table, values)?.0);
        }
        Ok(Some(Self { model, constants, place: item.place().clone() }))
    }

    /// The equivalent fluid at each point, from the fluid in the pores there.
    pub(crate) fn fluids(
        &self,
        state: State<'_>,
        points: &[Point3],
        pores: Vec<Fluid>,
    ) -> Result<Vec<Fluid>> {
        let Some(frequency) = state.frequency.filter(|&frequency| frequency > 0.0) else {
            return Err(self.place.error("a porous `model` needs a frequency above 0"));
        };
        let constants = self
            .constants
            .iter()
            .map(|value| value.positive_at(state, points))
            .collect::<Result<Vec<_>>>()?;
        if constants
            .get(1)
            .is_some_and(|porosities| porosities.iter().any(|&porosity| porosity > 1.0))
        {
            return Err(
                self.constants[1].error("it is the open share of the volume, and so at most 1")
            );
        }
        let fluid = |(i, pores): (usize, Fluid)| match self.model {
            Model::PowerLaw(laws) => {
                let x = 1000.0 * pores.density.re / FITTED_DENSITY * frequency / constants[0][i];
                let logarithm = x.ln();
                let [resistance, reactance, phase, loss] =
                    laws.map(|(factor, power)| factor * (power * logarithm).exp());
                let (impedance, index) = (1.0 + resistance - I * reactance, 1.0 + phase - I * loss);
                Fluid { density: pores.density * impedance * index, speed: pores.speed / index }
            }
            Model::Jca => jca(std::array::from_fn(|key| constants[key][i]), TAU * frequency, pores),
        };
        Ok(pores.into_iter().enumerate().map(fluid).collect())
    }

    pub(crate) fn dependence(&self) -> Dependence {
        let own = Dependence { frequency: true, ..Dependence::default() };
        self.constants.iter().map(Value::dependence).chain([own]).sum()
    }

    /// Why the model may not hold at these points, if it may not.
    pub(crate) fn warning(
        &self,
        state: State<'_>,
        points: &[Point3],
        pores: Vec<Fluid>,
    ) -> Result<Option<String>> {
        let (Model::PowerLaw(_), Some(frequency)) = (self.model, state.frequency) else {
            return Ok(None);
        };
        let each = self.constants[0].positive_at(state, points)?.into_iter().zip(pores);
        let mut ranges = each
            .map(|(sigma, it)| (sigma, FITTED.map(|x| x * sigma * FITTED_DENSITY / it.density.re)));
        Ok(ranges.find(|(_, [low, high])| !(*low..=*high).contains(&frequency)).map(|(sigma, range)| {
            let [low, high] = range.map(number);
            format!(
                "{}: at {} Hz this model is outside the range that it was fitted to, which for a flow \
                 resistivity of {} is {low} to {high} Hz; use model = \"jca\" if its constants are known",
                self.place, precise(frequency), number(sigma)
            )
        }))
    }
}

fn jca(
    [sigma, porosity, tortuosity, viscous, thermal, eta, prandtl, gamma]: [f64; 8],
    omega: f64,
    Fluid { density: rho, speed }: Fluid,
) -> Fluid {
    let inertia = I * omega * rho * tortuosity / (sigma * porosity);
    let shape = 4.0 * tortuosity * eta / (sigma * porosity * viscous * viscous);
    let density = rho * tortuosity / porosity * (1.0 + (1.0 + shape * inertia).sqrt() / inertia);
    let heat = I * omega * rho * prandtl * thermal * thermal / (8.0 * eta);
    let modulus = rho * speed * speed
        / porosity
        / (gamma - (gamma - 1.0) / (1.0 + (1.0 + 0.5 * heat).sqrt() / heat));
    Fluid { density, speed: (modulus / density).sqrt() }
}
