//! The names of the built-in quantities.

pub const TRANSMISSION_LOSS: &str = "transmission_loss_db";
pub const ABSORPTION: &str = "absorption";
pub const REFLECTANCE: &str = "reflectance";
pub const TRANSMITTANCE: &str = "transmittance";
pub const CROSS_SECTION: &str = "scattering_cross_section";
pub const TARGET_STRENGTH: &str = "target_strength_db";
pub const RADIATED_POWER: &str = "radiated_power";
pub const DIRECTIVITY_INDEX: &str = "directivity_index_db";
pub const BEAMWIDTH: &str = "beamwidth";
/// Those that come from the far field.
pub const FAR: [&str; 5] =
    [CROSS_SECTION, TARGET_STRENGTH, RADIATED_POWER, DIRECTIVITY_INDEX, BEAMWIDTH];

const RADIATES: &str = "a far field, and no [incident] wave";

/// Each with what a problem needs to have it, and its name in a plot.
pub const BUILT_IN: [(&str, &str, &str); 9] = [
    (TRANSMISSION_LOSS, "a port with `incident`, and another without", "Transmission loss"),
    (ABSORPTION, "a port with `incident`", "Absorption"),
    (REFLECTANCE, "a port with `incident`", "Reflectance"),
    (TRANSMITTANCE, "a port with `incident`", "Transmittance"),
    (CROSS_SECTION, "an [incident] wave and a far field", "Scattering cross-section"),
    (TARGET_STRENGTH, "an [incident] wave and a far field", "Target strength"),
    (RADIATED_POWER, RADIATES, "Radiated power"),
    (DIRECTIVITY_INDEX, RADIATES, "Directivity index"),
    (BEAMWIDTH, RADIATES, "Beamwidth"),
];

/// The name of a part of the mesh as a formula can hold it.
pub(crate) fn plain(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphabetic() && !letter.is_ascii_digit(), "_")
}

/// The name of a quantity of a surface or a region, such as `power_piston`.
pub fn of_part(kind: &str, part: &str) -> String {
    format!("{kind}_{}", plain(part))
}

/// The name of one coordinate of a region's peak.
pub fn peak_place(region: &str, axis: usize) -> String {
    format!("{}_{}", of_part("peak", region), ["x", "y", "z"][axis % 3])
}

/// The name of a quantity of a port's mode, such as `amplitude_left_0`. A negative order has an `m` for its sign.
pub fn of_mode(kind: &str, port: &str, mode: &str) -> String {
    format!("{}_{}", of_part(kind, port), mode.replace('-', "m").replace(',', "_"))
}

/// Whether the name says that its quantity is in decibels.
pub fn is_in_decibels(name: &str) -> bool {
    ["_db", "_dB", "_dba", "_dBA"].iter().any(|it| name.ends_with(it))
}
