//! The names that a formula or a limit may use in one problem.

use serde::{Deserialize, Serialize};
use stochelm_formats::curve::Curve;
use stochelm_formats::expression::check_variable_name;

use crate::request::names::{self, BUILT_IN};

/// What a problem has to offer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Vocabulary {
    /// The real quantities that are built in. Those of a variant include its formulas.
    pub real: Vec<String>,
    /// The complex ones of surfaces.
    pub complex: Vec<String>,
    pub ports: Vec<String>,
    /// Whether there is a scattering matrix, and whether there are efficiencies of diffraction orders.
    pub scatters: bool,
    pub diffracts: bool,
    /// The name that the user gave to each probe.
    pub probes: Vec<Option<String>>,
    /// The wavenumber of some run, and its frequency if the problem gives one.
    pub run: (f64, Option<f64>),
    /// Each parameter that is the same everywhere, after those that it uses, and with its formula unless it is random.
    pub parameters: Vec<(String, Option<String>)>,
    pub tables: Vec<(String, Curve)>,
    pub variants: Vec<(String, Vocabulary)>,
}

impl Vocabulary {
    /// The name of a probe's field: its own if a formula can hold that, or else `probe_1` and so on.
    pub(crate) fn probe(&self, index: usize) -> String {
        let is_free = |name: &&String| {
            let is_built_in = |it: &str| it == *name || it.strip_suffix("_db") == Some(name);
            check_variable_name(name).is_ok()
                && !["f", "k"].contains(&name.as_str())
                && !["probe_", "amplitude_"].iter().any(|prefix| name.starts_with(prefix))
                && !name.ends_with("_db")
                && !BUILT_IN.iter().any(|it| is_built_in(it.0))
                && !self.complex.contains(name)
        };
        let own = self.probes[index].as_ref().filter(is_free);
        own.cloned().unwrap_or_else(|| format!("probe_{}", index + 1))
    }

    /// The probe whose field has this name.
    pub(crate) fn find_probe(&self, name: &str) -> Option<usize> {
        (0..self.probes.len()).find(|&index| self.probe(index) == name)
    }

    /// The probe whose level has this name.
    pub(crate) fn find_level(&self, name: &str) -> Option<usize> {
        self.find_probe(name.strip_suffix("_db")?)
    }

    /// The vocabulary to which a name belongs, and the name there.
    fn owner<'a>(&self, name: &'a str) -> (&Self, &'a str) {
        let variant = name.split_once('.').and_then(|(first, rest)| {
            Some((&self.variants.iter().find(|it| it.0 == first)?.1, rest))
        });
        variant.unwrap_or((self, name))
    }

    /// Whether this is a quantity of a port's mode. Which modes there are shows only in a run.
    pub(crate) fn is_of_mode(&self, name: &str) -> bool {
        let (owner, name) = self.owner(name);
        owner.is_amplitude(name)
            || owner.diffracts
                && name.strip_prefix("efficiency_").is_some_and(|it| owner.is_mode(it))
    }

    /// The same for the complex ones.
    fn is_amplitude(&self, name: &str) -> bool {
        let is_pair = |both: &str| {
            both.match_indices('_')
                .any(|(at, _)| self.is_mode(&both[..at]) && self.is_mode(&both[at + 1..]))
        };
        name.strip_prefix("amplitude_").is_some_and(|it| self.is_mode(it))
            || self.scatters && name.strip_prefix("s_").is_some_and(is_pair)
    }

    /// Whether this is a port and a mode, as in `left_0`.
    fn is_mode(&self, name: &str) -> bool {
        let is_order = |order: &str| {
            let digits = order.strip_prefix('m').unwrap_or(order);
            digits.parse::<u32>().is_ok_and(|number| number.to_string() == digits)
        };
        let mut modes = self
            .ports
            .iter()
            .filter_map(|port| name.strip_prefix(&names::plain(port))?.strip_prefix('_'));
        modes.any(|mode| mode.splitn(2, '_').all(is_order))
    }

    pub(crate) fn is_complex(&self, name: &str) -> bool {
        let (owner, name) = self.owner(name);
        owner.is_amplitude(name)
            || owner.find_probe(name).is_some()
            || owner.complex.iter().any(|it| it == name)
    }

    /// The quantities, with mode 0 for all modes of a port.
    pub(crate) fn quantities(&self) -> Vec<String> {
        let amplitudes = self.ports.iter().map(|port| names::of_mode("amplitude", port, "0"));
        let levels = (0..self.probes.len()).map(|index| self.probe(index) + "_db");
        self.real.iter().chain(&self.complex).cloned().chain(amplitudes).chain(levels).collect()
    }

    /// Those and the fields at the probes, with the same of each variant.
    pub(crate) fn outputs(&self) -> Vec<String> {
        let mut all = self.quantities();
        all.extend((0..self.probes.len()).map(|index| self.probe(index)));
        for (variant, own) in &self.variants {
            all.extend(own.outputs().iter().map(|name| format!("{variant}.{name}")));
        }
        all
    }

    /// Refuses a built-in quantity that this problem lacks.
    pub(crate) fn check_offered(&self, name: &str) -> Result<(), String> {
        let (owner, own) = self.owner(name);
        match BUILT_IN.iter().find(|it| it.0 == own && !owner.real.iter().any(|it| it == own)) {
            Some((_, need, _)) => {
                Err(format!("there is no `{name}` here, since that needs {need}"))
            }
            None => Ok(()),
        }
    }
}
