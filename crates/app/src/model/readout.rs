//! What is read off the scattered field besides the probes: the far field, and the waves at ports.

use ndarray::{Array2, ArrayView2, s};
use num_complex::Complex64;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;

use super::media::Media;
use super::realisation::Nominal;
use super::{field, ports};

/// The name of the rows that hold the far field at the problem's angles.
pub(super) const PATTERN: &str = "pattern";

/// Named blocks of rows that are linear in the scattered field.
pub(super) type Readings = Vec<(String, Array2<Complex64>)>;

/// Its functions take some columns of the scattered field on all nodes, with the time factor
/// e^{+iωt}. The first column holds the fixed values, and takes what does not depend on the field.
pub(super) struct Reader<'a> {
    pub(super) nominal: Nominal<'a>,
    ring: Option<&'a Radiation>,
    /// Directions and their weights in an integral over all of them, which all realisations share.
    rule: Option<(Vec<Point3>, Vec<f64>)>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(nominal: Nominal<'a>, ring: Option<&'a Radiation>) -> Self {
        Self { nominal, ring, rule: ring.map(Radiation::all_directions) }
    }

    /// The readings of the nominal problem.
    pub(super) fn at_means(&self, scattered: ArrayView2<'_, Complex64>) -> Result<Readings> {
        Ok([self.at_mean_ports(scattered)?, self.far(None, scattered)?].concat())
    }

    /// The readings at ξ, from the problem that [`Nominal::at`] gave
    /// for it. They have the blocks and the rows of `like`.
    pub(super) fn drawn(
        &self,
        (media, form, xi): (&Media<'_>, &WeakForm<'_>, &[f64]),
        scattered: ArrayView2<'_, Complex64>,
        like: &Readings,
    ) -> Result<Readings> {
        let far = self.far(self.own_ring(media, form)?.as_ref(), scattered)?;
        Ok([self.at_ports((media, form, xi), scattered, like)?, far].concat())
    }

    /// The first of those readings, which the ports give.
    pub(super) fn at_ports(
        &self,
        (media, form, xi): (&Media<'_>, &WeakForm<'_>, &[f64]),
        scattered: ArrayView2<'_, Complex64>,
        like: &Readings,
    ) -> Result<Readings> {
        let like = &like[..like.iter().position(|it| it.0 == PATTERN).unwrap_or(like.len())];
        if like.is_empty() || !self.nominal.needs_compression() {
            return self.at_mean_ports(scattered);
        }
        let grid = media.grid;
        let waves = form.port_waves(media.realisation(xi)).map_err(|error| grid.blame(error))?;
        let found = ports::observations(grid, &waves, scattered)?;
        // A mode that is cut off in this realisation carries nothing away.
        let alike = |(name, nominal): &(String, Array2<Complex64>)| {
            let mut block = Array2::zeros((nominal.nrows(), scattered.ncols()));
            if let Some((_, own)) = found.iter().find(|it| it.0 == *name) {
                let rows = s![..own.nrows().min(nominal.nrows()), ..];
                block.slice_mut(rows).assign(&own.slice(rows));
            }
            (name.clone(), block)
        };
        Ok(like.iter().map(alike).collect())
    }

    /// No incident wave meets a port, so there the scattered field is the total one.
    fn at_mean_ports(&self, scattered: ArrayView2<'_, Complex64>) -> Result<Readings> {
        let (grid, form) = (self.nominal.media.grid, self.nominal.form);
        let waves = form.mean_port_waves().map_err(|error| grid.blame(error))?;
        ports::observations(grid, &waves, scattered)
    }

    /// The ring of a realisation, unless the nominal one serves it.
    pub(super) fn own_ring(
        &self,
        media: &Media<'_>,
        form: &WeakForm<'_>,
    ) -> Result<Option<Radiation>> {
        let Some(nominal) = self.ring.filter(|_| self.nominal.has_parameters()) else {
            return Ok(None);
        };
        let ring = field::ring(media.grid, media.inputs, form).map_err(|e| media.grid.fault(e))?;
        Ok((ring != *nominal).then_some(ring))
    }

    /// The other readings, from this ring or else the nominal one. Each is linear in each column.
    /// Many columns cost little more than one.
    pub(super) fn far(
        &self,
        ring: Option<&Radiation>,
        scattered: ArrayView2<'_, Complex64>,
    ) -> Result<Readings> {
        let Some((ring, rule)) = ring.or(self.ring).zip(self.rule.as_ref()) else {
            return Ok(Readings::new());
        };
        let grid = self.nominal.media.grid;
        let angles = &grid.problem.output().far_field_angles;
        let pattern = (PATTERN, field::pattern(grid, ring, angles, scattered)?);
        let others = field::far_observations(grid, ring, rule, scattered)?;
        Ok([pattern].into_iter().chain(others).map(|(name, rows)| (name.into(), rows)).collect())
    }
}
