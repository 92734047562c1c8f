//! The reference pressures of sound levels.
//!
//! They are root-mean-square values, and the field is a peak amplitude, which is √2 times greater.

use std::f64::consts::SQRT_2;

/// In micropascals: for air, and for water.
const REFERENCES: [u32; 2] = [20, 1];

fn amplitude(micropascals: u32) -> f64 {
    SQRT_2 * 1e-6 * f64::from(micropascals)
}

/// The amplitude of 0 dB that a text such as "20 µPa" or "1uPa" stands for.
pub fn sound_reference(text: &str) -> Option<f64> {
    let text = text.replace(['µ', 'μ'], "u").replace(' ', "").to_lowercase();
    REFERENCES.into_iter().find(|it| text == format!("{it}upa")).map(amplitude)
}

/// The name of an amplitude of 0 dB, if it is that of a sound level.
pub fn sound_reference_name(reference: f64) -> Option<String> {
    let known = REFERENCES.into_iter().find(|&it| amplitude(it) == reference);
    known.map(|it| format!("{it} µPa rms"))
}
