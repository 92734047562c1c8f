//! Reasons to refuse a problem or to doubt a result, each with its place and its cure.

pub(crate) mod accuracy;
pub(crate) mod budget;
mod effects;
mod gain;
mod gaps;
pub(crate) mod positivity;
pub(crate) mod ranges;
mod resolution;
pub(crate) mod truncation;
pub(crate) mod verification;

use stochelm_formats::Result;

use crate::warning::Warning;
use crate::wave::Discretisation;
use crate::wave::media::Media;

/// An output's variance counts as at least this share of the field's.
const QUIET_PROBE: f64 = 1e-6;

/// The warnings that hold at every wavenumber.
pub(crate) fn of_mesh(on: &Discretisation) -> Vec<Warning> {
    let mut warnings = resolution::of_model(&on.grid, &on.inputs);
    warnings.extend(on.inputs.iter().filter_map(truncation::equal_modes));
    warnings.extend(effects::of_model(&on.grid));
    warnings
}

/// Those that the medium of one run raises by itself.
pub(crate) fn of_run(on: &Discretisation, media: &Media<'_>) -> Result<Vec<Warning>> {
    gain::check(media)?;
    let is_measured = on.mesh_errors.iter().any(|it| it.0 >= media.state.wavenumber);
    let mut warnings = resolution::of_media(media, is_measured);
    warnings.extend(positivity::check(media)?);
    warnings.extend(effects::of_run(media)?);
    warnings.extend(effects::of_models(media)?);
    warnings.extend(gaps::check(media)?);
    Ok(warnings)
}
