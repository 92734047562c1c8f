//! The names that a formula or a limit may use in one problem.

use stochelm_formats::expression::check_variable_name;

use crate::request::names::{BUILT_IN, amplitude_prefix};

/// What a problem has to offer.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub built_in: Vec<&'static str>,
    pub ports: Vec<String>,
    /// The name that the user gave to each probe.
    pub probes: Vec<Option<String>>,
    pub knows_frequency: bool,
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

    /// Whether this is the amplitude of a port's mode. Which modes there are shows only in a run.
    pub(crate) fn is_amplitude(&self, name: &str) -> bool {
        let is_order = |order: &str| {
            let digits = order.strip_prefix('m').unwrap_or(order);
            digits.parse::<u32>().is_ok_and(|number| number.to_string() == digits)
        };
        let is_mode = |mode: &str| mode.splitn(2, '_').all(is_order);
        self.ports
            .iter()
            .any(|port| name.strip_prefix(&amplitude_prefix(port)).is_some_and(is_mode))
    }

    /// The quantities, with mode 0 for all modes of a port.
    pub(crate) fn quantities(&self) -> Vec<String> {
        let amplitudes = self.ports.iter().map(|port| amplitude_prefix(port) + "0");
        let levels = (0..self.probes.len()).map(|index| self.probe(index) + "_db");
        self.built_in.iter().map(|&name| name.into()).chain(amplitudes).chain(levels).collect()
    }

    /// Refuses a built-in quantity that this problem lacks.
    pub(crate) fn check_offered(&self, name: &str) -> Result<(), String> {
        match BUILT_IN.iter().find(|it| it.0 == name && !self.built_in.contains(&it.0)) {
            Some((_, need, _)) => {
                Err(format!("there is no `{name}` here, since that needs {need}"))
            }
            None => Ok(()),
        }
    }
}
