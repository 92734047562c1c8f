//! What the headings of a table say about its columns.

use std::f64::consts::PI;

use super::Form;

/// The text above one column, in lower case.
#[derive(Clone, Default)]
pub(super) struct Heading(pub(super) String);

impl Heading {
    fn has_word(&self, words: &[&str]) -> bool {
        self.0.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    }

    fn is_phase(&self) -> bool {
        self.0.contains('°')
            || self.has_word(&[
                "phase", "deg", "degree", "degrees", "grad", "rad", "radians", "arg", "angle", "φ",
            ])
    }

    fn is_imaginary(&self) -> bool {
        self.has_word(&["im", "zim", "imz", "x", "reactance"])
            || ["imag", "''", "″"].iter().any(|it| self.0.contains(it))
    }

    /// Whether it is that of a phase or an imaginary part.
    pub(super) fn is_second(&self) -> bool {
        self.is_phase() || self.is_imaginary()
    }

    pub(super) fn is_frequency(&self) -> bool {
        let first = self
            .0
            .split(|c: char| !c.is_alphabetic())
            .find(|it| !it.is_empty())
            .unwrap_or_default();
        first.starts_with("freq") || ["f", "hz", "khz", "wavelength"].contains(&first)
    }

    /// The unit of an argument that a formula would take for another, if it has one.
    pub(super) fn odd_unit(&self) -> Option<&'static str> {
        ["kHz", "MHz", "GHz"].into_iter().find(|unit| self.has_word(&[&unit.to_lowercase()]))
    }

    /// The degrees in one unit of a phase.
    pub(super) fn degrees(&self) -> f64 {
        if self.has_word(&["rad", "radians"]) { 180.0 / PI } else { 1.0 }
    }
}

/// The form of two columns, if their headings tell it.
pub(super) fn form(first: &Heading, second: &Heading) -> Option<Form> {
    if first.is_second() {
        None
    } else if second.is_phase() {
        Some(if first.has_word(&["db", "dbspl", "dbfs", "dbv", "spl", "level"]) {
            Form::Level
        } else {
            Form::Magnitude
        })
    } else {
        second.is_imaginary().then_some(Form::Parts)
    }
}
