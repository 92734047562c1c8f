//! The wavenumbers or frequencies to solve at.

use std::f64::consts::TAU;

use stochelm_formats::document::{Item, Table};
use stochelm_formats::{Place, Result};

use crate::draw::{MEANS, State};
use crate::parameters::Parameters;
use crate::{Modes, Sweep};

/// The most values in a list or range.
const MAX_COUNT: usize = 100_000;
/// Far above X-rays in metres, and far below where k² overflows.
pub(crate) const MAX_WAVENUMBER: f64 = 1e15;

#[derive(Clone, Debug)]
pub struct Band {
    pub wavenumbers: Vec<f64>,
    pub frequencies: Option<Vec<f64>>,
    pub wavelengths: Option<Vec<f64>>,
    /// c₀ in k = 2πf/c₀.
    pub wave_speed: Option<f64>,
    /// Whether the frequency or any parameter has a list or a range.
    pub is_sweep: bool,
    /// Whether it holds only the ends of the band of `[modes]`.
    pub is_of_modes: bool,
    pub place: Place,
}

impl Band {
    /// A problem that states no runs has those at which it was `measured`, or else the ends of the band of its `modes`.
    pub(crate) fn read(
        root: &Table,
        parameters: &Parameters,
        measured: Vec<f64>,
        modes: Option<&Modes>,
    ) -> Result<Self> {
        const KEYS: [&str; 3] = ["wavenumber", "frequency", "wavelength"];
        let is_open = root.at_most_one(&KEYS)?.is_none();
        let modes = modes.filter(|_| is_open && measured.is_empty());
        let (item, values) = match modes {
            Some(modes) => (root.require("modes")?, modes.band.to_vec()),
            None if is_open && !measured.is_empty() => (root.require("measurement")?, measured),
            None => {
                let item = root.exactly_one(&KEYS)?;
                (
                    item,
                    series(
                        item,
                        if item.key() == "wavelength" {
                            Item::positive
                        } else {
                            Item::non_negative
                        },
                    )?,
                )
            }
        };
        let wavelengths = (item.key() == "wavelength").then(|| values.clone());
        let medium = root.get("medium").and_then(Item::as_table);
        let given = |key| match medium.and_then(|medium| medium.get(key)) {
            Some(item) => parameters.at_means(item),
            None => Ok(None),
        };
        let sound_speed = match (given("sound_speed")?, given("bulk_modulus")?) {
            (None, Some(modulus)) => given("density")?.map(|density| (modulus / density).sqrt()),
            (speed, _) => speed,
        };
        let wave_speed = root.optional("wave_speed", Item::positive)?.or(sound_speed);
        let (wavenumbers, frequencies) = match (item.key(), wave_speed) {
            ("wavenumber", _) => (values, None),
            ("wavelength", _) => (values.iter().map(|length| TAU / length).collect(), None),
            (_, Some(speed)) => (values.iter().map(|f| TAU * f / speed).collect(), Some(values)),
            (_, None) => {
                return Err(item.error(format!("`{}` needs `wave_speed`, the speed c₀ in k = 2πf/c₀, such as 343 for sound in air", item.key())));
            }
        };
        let mut sorted = wavenumbers.clone();
        sorted.sort_by(f64::total_cmp);
        if sorted.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(item.error(format!("`{}` holds a value twice; list it once", item.key())));
        }
        Sweep::check_size(&parameters.sweeps, wavenumbers.len(), item.place())?;
        let is_sweep =
            item.as_list().is_some() || item.as_table().is_some() || !parameters.sweeps.is_empty();
        Ok(Self {
            wavenumbers,
            frequencies,
            wavelengths,
            wave_speed,
            is_sweep,
            is_of_modes: modes.is_some(),
            place: item.place().clone(),
        })
    }

    /// The frequencies, the wavelengths or the wavenumbers, as the problem states them, and the key that does.
    pub fn stated(&self) -> (&[f64], &'static str) {
        match (&self.frequencies, &self.wavelengths) {
            (Some(frequencies), _) => (frequencies, "frequency"),
            (_, Some(wavelengths)) => (wavelengths, "wavelength"),
            _ => (&self.wavenumbers, "wavenumber"),
        }
    }

    /// The state of each run.
    pub(crate) fn states(&self) -> impl Iterator<Item = State<'static>> {
        (0..self.wavenumbers.len()).map(|index| self.state_of(self.wavenumbers[index], Some(index)))
    }

    /// The wavenumber with its frequency: the very number in the file, if it is there.
    pub fn state(&self, wavenumber: f64) -> State<'static> {
        self.state_of(wavenumber, self.wavenumbers.iter().position(|&other| other == wavenumber))
    }

    fn state_of(&self, wavenumber: f64, index: Option<usize>) -> State<'static> {
        let given = self.frequencies.as_ref().zip(index).map(|(all, index)| all[index]);
        State {
            wavenumber,
            frequency: given.or(self.wave_speed.map(|c| wavenumber * c / TAU)),
            held: None,
            draw: &MEANS,
        }
    }
}

/// A number, a list of numbers, or a range `{ from, to, count }` that includes both ends.
pub(crate) fn series(item: &Item, number: impl Fn(&Item) -> Result<f64>) -> Result<Vec<f64>> {
    let Some(range) = item.as_table() else {
        return match item.one_or_many() {
            items if (1..=MAX_COUNT).contains(&items.len()) => items.iter().map(number).collect(),
            _ => Err(item.expected(format!("1 to {MAX_COUNT} numbers"))),
        };
    };
    range.allow(&["from", "to", "count", "spacing"])?;
    let (from, to) = (number(range.require("from")?)?, number(range.require("to")?)?);
    let count = range.require("count")?.count(1..=MAX_COUNT)?;
    let spacings = [("linear", false), ("log", true)];
    let log = range.optional("spacing", |item| item.choice(&spacings))?.unwrap_or(false);
    if (count == 1) != (from == to) {
        return Err(item.error(format!(
            "a range from {from} to {to} cannot have `count` = {count}; both ends are included"
        )));
    }
    if log && from.min(to) <= 0.0 {
        return Err(item.error("both ends of a range with \"log\" spacing must be positive"));
    }
    let steps = (count - 1) as f64;
    let value = |step: f64| {
        if log { from * (to / from).powf(step / steps) } else { from + (to - from) * step / steps }
    };
    Ok((0..count - 1).map(|step| value(step as f64)).chain([to]).collect())
}
