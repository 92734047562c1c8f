//! What is read off the scattered field besides the probes: the far field, and the waves at ports.

use ndarray::{Array2, ArrayView2, s};
use num_complex::Complex64;
use stochelm_fem::{Point3, PortWaves, Radiation, WeakForm};
use stochelm_formats::Result;

use super::grid::Grid;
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
        let (grid, form) = (self.nominal.media.grid, self.nominal.form);
        let waves = form.mean_port_waves().map_err(|error| grid.blame(error))?;
        self.read(grid, self.ring, &waves, scattered)
    }

    /// The readings at ξ, from the problem that [`Nominal::at`] gave
    /// for it. They have the blocks and the rows of `like`.
    pub(super) fn drawn(
        &self,
        (media, form, xi): (&Media<'_>, &WeakForm<'_>, &[f64]),
        scattered: ArrayView2<'_, Complex64>,
        like: &Readings,
    ) -> Result<Readings> {
        if like.is_empty() || !self.nominal.needs_compression() {
            return self.at_means(scattered);
        }
        let grid = media.grid;
        let ring = self.ring.map(|_| field::ring(grid, media.inputs, form));
        let ring = ring.transpose().map_err(|error| grid.fault(error))?;
        let waves = form.port_waves(media.realisation(xi)).map_err(|error| grid.blame(error))?;
        let found = self.read(grid, ring.as_ref(), &waves, scattered)?;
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

    fn read(
        &self,
        grid: &Grid,
        ring: Option<&Radiation>,
        waves: &[PortWaves],
        scattered: ArrayView2<'_, Complex64>,
    ) -> Result<Readings> {
        let mut rows = Readings::new();
        if let Some((ring, rule)) = ring.zip(self.rule.as_ref()) {
            let angles = &grid.problem.output().far_field_angles;
            rows.push((PATTERN.into(), field::pattern(grid, ring, angles, scattered)?));
            let far = field::far_observations(grid, ring, rule, scattered)?;
            rows.extend(far.into_iter().map(|(name, block)| (name.into(), block)));
        }
        // No incident wave meets a port, so there the scattered field is the total one.
        rows.extend(ports::observations(grid, waves, scattered)?);
        Ok(rows)
    }
}
