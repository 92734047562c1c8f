//! The names of the built-in quantities.

pub const TRANSMISSION_LOSS: &str = "transmission_loss_db";
pub const ABSORPTION: &str = "absorption";
pub const REFLECTANCE: &str = "reflectance";
pub const TRANSMITTANCE: &str = "transmittance";
pub const CROSS_SECTION: &str = "scattering_cross_section";
pub const TARGET_STRENGTH: &str = "target_strength_db";

/// Each with what a problem needs to have it, and its name in a plot.
pub const BUILT_IN: [(&str, &str, &str); 6] = [
    (TRANSMISSION_LOSS, "a port with `incident`, and another without", "Transmission loss"),
    (ABSORPTION, "a port with `incident`", "Absorption"),
    (REFLECTANCE, "a port with `incident`", "Reflectance"),
    (TRANSMITTANCE, "a port with `incident`", "Transmittance"),
    (CROSS_SECTION, "a far field", "Scattering cross-section"),
    (TARGET_STRENGTH, "an [incident] wave and a far field", "Target strength"),
];

/// What the names of the amplitudes of a port's modes begin with.
pub fn amplitude_prefix(port: &str) -> String {
    let plain =
        |letter: char| if letter.is_alphabetic() || letter.is_ascii_digit() { letter } else { '_' };
    format!("amplitude_{}_", port.chars().map(plain).collect::<String>())
}

/// The name of a mode's amplitude. A negative order has an `m` for its sign, and `_` parts
/// the two orders of a grating in space.
pub fn amplitude(port: &str, mode: &str) -> String {
    amplitude_prefix(port) + &mode.replace('-', "m").replace(',', "_")
}

/// Whether the name says that its quantity is in decibels.
pub fn is_in_decibels(name: &str) -> bool {
    name.ends_with("_db") || name.ends_with("_dB")
}
