//! Octave and third-octave bands in base ten, and how a quantity is averaged over one.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::names;

/// The names of the ten third-octave bands of a decade.
const NOMINAL: [f64; 10] = [100.0, 125.0, 160.0, 200.0, 250.0, 315.0, 400.0, 500.0, 630.0, 800.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Width {
    Octave,
    ThirdOctave,
}

impl Width {
    pub const ALL: [Self; 2] = [Self::Octave, Self::ThirdOctave];

    pub fn name(self) -> &'static str {
        match self {
            Self::Octave => "octave",
            Self::ThirdOctave => "third-octave",
        }
    }

    /// The width in tenths of a decade.
    fn tenths(self) -> i32 {
        if self == Self::Octave { 3 } else { 1 }
    }

    /// The number of the band that holds a positive frequency. Band 0 is at 1 kHz.
    pub fn number(self, frequency: f64) -> i32 {
        (10.0 * (frequency / 1e3).log10() / f64::from(self.tenths()) + 0.5).floor() as i32
    }

    /// The bands from the lowest to the highest of some positive frequencies.
    pub fn numbers(self, lowest: f64, highest: f64) -> RangeInclusive<i32> {
        self.number(lowest)..=self.number(highest)
    }

    /// The lower and the upper edge in Hz.
    pub fn edges(self, number: i32) -> [f64; 2] {
        let tenths = |side: f64| (f64::from(number) + side) * f64::from(self.tenths());
        [-0.5, 0.5].map(|side| 1e3 * 10f64.powf(tenths(side) / 10.0))
    }

    /// The rounded centre by which the band is known, in Hz.
    pub fn nominal(self, number: i32) -> f64 {
        let tenths = number * self.tenths();
        let (digits, power) = (NOMINAL[tenths.rem_euclid(10) as usize], tenths.div_euclid(10) + 1);
        if power < 0 { digits / 10f64.powi(-power) } else { digits * 10f64.powi(power) }
    }
}

/// What is averaged over a band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Average {
    /// The value itself.
    Plain,
    /// Its square.
    Amplitude,
    /// The power 10^(x/10).
    Level,
    /// The power 10^(−x/10).
    Loss,
}

impl Average {
    pub const CHOICES: [(&str, Self); 4] = [
        ("plain", Self::Plain),
        ("amplitude", Self::Amplitude),
        ("level", Self::Level),
        ("loss", Self::Loss),
    ];

    /// That of a built-in quantity, an amplitude or a probe's level.
    pub(super) fn of_built_in(name: &str) -> Self {
        match name {
            names::TRANSMISSION_LOSS => Self::Loss,
            _ if names::is_in_decibels(name) => Self::Level,
            _ if ["amplitude_", "pressure_", "rms_", "s_"]
                .iter()
                .any(|it| name.starts_with(it)) =>
            {
                Self::Amplitude
            }
            _ => Self::Plain,
        }
    }

    pub fn power(self, value: f64) -> f64 {
        const PER_DECIBEL: f64 = std::f64::consts::LN_10 / 10.0;
        match self {
            Self::Plain => value,
            Self::Amplitude => value * value,
            Self::Level => (PER_DECIBEL * value).exp(),
            Self::Loss => (-PER_DECIBEL * value).exp(),
        }
    }

    pub fn value(self, power: f64) -> f64 {
        match self {
            Self::Plain => power,
            Self::Amplitude => power.sqrt(),
            Self::Level => 10.0 * power.log10(),
            Self::Loss => -10.0 * power.log10(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_have_their_customary_names_and_edges() {
        let names = |width: Width, low, high| {
            width.numbers(low, high).map(|number| width.nominal(number)).collect::<Vec<_>>()
        };
        assert_eq!(names(Width::Octave, 30.0, 600.0), [31.5, 63.0, 125.0, 250.0, 500.0]);
        assert_eq!(names(Width::ThirdOctave, 890.0, 1500.0), [800.0, 1000.0, 1250.0, 1600.0]);
        assert_eq!(Width::Octave.edges(0).map(f64::round), [708.0, 1413.0]);
        assert_eq!(Width::ThirdOctave.edges(0).map(f64::round), [891.0, 1122.0]);
    }
}
