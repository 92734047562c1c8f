//! The keys of ports and periodic sides.

use stochelm_formats::document::Item;
use stochelm_formats::document::Table;
use stochelm_formats::{Place, Result};

use crate::conditions::Condition;
use crate::name::Name;
use crate::value::{Value, Values};
use crate::{MEANS, Role};

/// The highest `mode`. No port has more nodes than this.
const LAST_MODE: usize = 8000;

/// Many waves that come in at once, with no fixed phase between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixture {
    /// Each mode that propagates brings the same power.
    AllModes,
    /// Plane waves of one strength come from all directions.
    Diffuse,
}

/// What a boundary says as a port or a periodic side. Other boundaries say none of it.
#[derive(Clone, Debug)]
pub struct Port {
    /// The amplitude of the mode that is sent in.
    pub incident: Option<Value>,
    /// If there is one, that amplitude is 1.
    pub mixture: Option<Mixture>,
    /// Its number, and the line that chooses it.
    pub mode: (usize, Place),
    /// In degrees from the normal.
    pub angle: Option<Value>,
    /// In degrees from the first period towards the second.
    pub azimuth: Option<Value>,
    pub partner: Option<Name>,
}

impl Port {
    pub(crate) const KEYS: [&str; 5] = ["incident", "mode", "angle", "azimuth", "partner"];

    /// That of any other boundary.
    pub(crate) fn none(place: &Place) -> Self {
        Self {
            incident: None,
            mixture: None,
            mode: (0, place.clone()),
            angle: None,
            azimuth: None,
            partner: None,
        }
    }

    pub(crate) fn read(table: &Table, condition: Condition, values: Values) -> Result<Self> {
        match condition {
            Condition::Port => table.forbid(&["value"], "on a port; `incident` sends a wave in")?,
            _ => table.forbid(&Self::KEYS[..4], "unless `type` is \"port\"")?,
        }
        if condition == Condition::Periodic {
            table.forbid(&["value"], "on a periodic side")?;
            table.require("partner")?;
        } else {
            table.forbid(&["partner"], "unless `type` is \"periodic\"")?;
        }
        let mixtures = [("all-modes", Mixture::AllModes), ("diffuse", Mixture::Diffuse)];
        let item = table.get("incident");
        let mixture = item
            .filter(|it| !it.as_text().is_some_and(|name| values.parameters.has(name)))
            .and_then(|it| it.choice(&mixtures).ok());
        let incident = item
            .map(|it| {
                if mixture.is_some() {
                    Ok(Value::constant(1.0, it.place()))
                } else {
                    values.read(it)
                }
            })
            .transpose()?;
        if incident.is_none() || mixture.is_some() {
            table.forbid(&["mode"], "unless `incident` gives the amplitude that is sent in")?;
        }
        if let Some(item) = table.get("azimuth") {
            table.require("angle")?;
            values.dimensions.demand(
                3,
                item,
                "turns the wave out of a plane",
                "give the `angle` a sign instead",
            );
        }
        // A swept parameter may turn a port off.
        let is_off = |it: &Item| {
            it.as_text().is_some()
                && matches!(
                    values
                        .parameters
                        .acting_on(Role::Load, || values.parameters.number(it, &MEANS)),
                    Ok((0.0, false))
                )
        };
        let mode =
            table.optional("mode", |it| Ok((it.count(0..=LAST_MODE)?, it.place().clone())))?;
        Ok(Self {
            incident: incident
                .filter(|value| value.as_real_constant() != Some(0.0) && !item.is_some_and(is_off)),
            mixture,
            mode: mode.unwrap_or_else(|| (0, table.place().clone())),
            angle: table.optional("angle", |item| values.read(item))?,
            azimuth: table.optional("azimuth", |item| values.read(item))?,
            partner: table.optional("partner", Name::of_value)?,
        })
    }
}

/// Refuses keys of different boundaries that are at odds. Each comes with its name.
pub(crate) fn check(boundaries: &[(&Name, &Port)]) -> Result<()> {
    let mut angles = boundaries.iter().filter_map(|(name, it)| Some((name, it.angle.as_ref()?)));
    if let (Some((first, _)), Some((_, second))) = (angles.next(), angles.next()) {
        return Err(second.error(format!(
            "port {:?} already sets the phase between the periodic sides; give one angle only",
            first.text
        )));
    }
    for (name, port) in boundaries {
        let Some(partner) = &port.partner else { continue };
        if partner.text == name.text {
            let cause = "a periodic side cannot be its own `partner`; name the opposite side";
            return Err(partner.place.error(cause));
        }
        let is_taken = |&(other, its): &(&Name, &Port)| {
            let its_partner = its.partner.as_ref().map(|it| &it.text);
            (other.text == partner.text && its_partner != Some(&name.text))
                || (other.text != name.text && its_partner == Some(&partner.text))
        };
        if boundaries.iter().any(is_taken) {
            return Err(partner.place.error(format!(
                "the `partner` {:?} already has another condition; remove one of the two",
                partner.text
            )));
        }
    }
    Ok(())
}
