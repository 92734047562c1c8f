//! The mean problem at one wavenumber, and the doubts that it raises.

use stochelm_fem::{Radiation, ShapeMesh, Term};
use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::accuracy::{self, Solved};
use super::media::Media;
use super::readout::Reader;
use super::realisation::Nominal;
use super::{effects, field, positivity, resolution, truncation};
use crate::monitor::Monitor;
use crate::warning::Warning;

pub(super) struct Setup<'a> {
    pub(super) nominal: Nominal<'a>,
    /// Where the far field is read, if there is one.
    pub(super) ring: Option<Radiation>,
    pub(super) mean: Term,
}

impl<'a> Setup<'a> {
    pub(super) fn new(nominal: Nominal<'a>) -> Result<Self> {
        let ring = ring(nominal)?;
        let mean = nominal.form.mean().map_err(|error| nominal.media.grid.blame(error))?;
        Ok(Self { nominal, ring, mean })
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader::new(self.nominal, self.ring.as_ref())
    }

    pub(super) fn factor(&self, monitor: &Monitor<'_>) -> Result<Factor> {
        let media = self.nominal.media;
        let factor = media.grid.factor(
            "the mean problem",
            media.tone.wavenumber,
            &self.mean.matrix,
            monitor,
        );
        media.grid.release_memory();
        factor
    }

    /// The error of the mesh and the PML, and a warning if it is large.
    pub(super) fn measure(
        &self,
        factor: &Factor,
        cells: &ShapeMesh,
        monitor: &Monitor<'_>,
    ) -> Result<(Option<f64>, Option<Warning>)> {
        let Nominal { media, form } = self.nominal;
        let scattered = accuracy::solve(media.grid, form, factor, &self.mean)?;
        // If only the random part sends out waves, the mean problem says nothing of the mesh.
        if !media.inputs.is_empty() && scattered.iter().all(|&value| value == 0.0.into()) {
            return Ok((None, None));
        }
        let solved = Solved { media, form, ring: self.ring.as_ref(), factor, scattered };
        let measured = accuracy::measure(&solved, cells, monitor);
        media.grid.release_memory();
        measured
    }

    /// A warning if the modes that a field leaves out matter.
    pub(super) fn truncation(
        &self,
        factor: &Factor,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Warning>> {
        let Nominal { media, form } = self.nominal;
        truncation::check(media, form, self.ring.as_ref(), (factor, self.mean.load.view()), monitor)
    }
}

/// Where the far field is read, if there is one.
pub(super) fn ring(nominal @ Nominal { media, form }: Nominal<'_>) -> Result<Option<Radiation>> {
    let ring = field::radiation(media.grid, media.inputs, form)?;
    if ring.is_none() || !nominal.has_parameters() {
        return Ok(ring);
    }
    // A region that is background only at the means may leave no room for the ring.
    let typical = vec![0.5; media.modes.len()];
    let drawn =
        nominal.at(&typical, |media, form| field::radiation(media.grid, media.inputs, form))?;
    Ok(drawn.and(ring))
}

/// The warnings that the medium raises by itself.
pub(super) fn doubts(media: &Media<'_>) -> Result<Vec<Warning>> {
    let mut warnings = resolution::of_media(media)?;
    warnings.extend(positivity::check(media)?);
    warnings.extend(effects::of_run(media)?);
    warnings.extend(effects::of_models(media)?);
    Ok(warnings)
}
