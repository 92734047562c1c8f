//! The keys of ports and periodic sides.

use stochelm_formats::document::Table;
use stochelm_formats::{Place, Result};

use crate::conditions::Condition;
use crate::name::Name;
use crate::value::{Value, Values};

/// The highest `mode`. No port has more nodes than this.
const LAST_MODE: usize = 8000;

/// What a boundary says as a port or a periodic side. Other boundaries say none of it.
#[derive(Clone, Debug)]
pub struct Port {
    /// The amplitude of the mode that is sent in.
    pub incident: Option<Value>,
    /// Its number, and the line that chooses it.
    pub mode: (usize, Place),
    /// In degrees from the normal.
    pub angle: Option<Value>,
    pub partner: Option<Name>,
}

impl Port {
    pub(crate) const KEYS: [&str; 4] = ["incident", "mode", "angle", "partner"];

    pub(crate) fn read(table: &Table, condition: Condition, values: Values) -> Result<Self> {
        match condition {
            Condition::Port => table.forbid(&["value"], "on a port; `incident` sends a wave in")?,
            _ => table.forbid(&["incident", "mode", "angle"], "unless `type` is \"port\"")?,
        }
        if condition == Condition::Periodic {
            table.forbid(&["value"], "on a periodic side")?;
            table.require("partner")?;
        } else {
            table.forbid(&["partner"], "unless `type` is \"periodic\"")?;
        }
        let incident = table.optional("incident", |item| values.read(item))?;
        if incident.is_none() {
            table.forbid(&["mode"], "unless `incident` gives the amplitude that is sent in")?;
        }
        let mode =
            table.optional("mode", |it| Ok((it.count(0..=LAST_MODE)?, it.place().clone())))?;
        Ok(Self {
            incident: incident.filter(|value| value.as_real_constant() != Some(0.0)),
            mode: mode.unwrap_or_else(|| (0, table.place().clone())),
            angle: table.optional("angle", |item| values.read(item))?,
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
