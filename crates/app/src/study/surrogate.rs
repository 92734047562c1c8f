//! The solution anywhere in the band of a sweep.

use std::fmt;
use std::sync::{Arc, OnceLock};

use stochelm_formats::{Error, Result};
use stochelm_problem::figures::precise;

use super::stretch::ends;
use super::{Basis, Stretch, Study, choice};
use crate::monitor::Monitor;
use crate::solution::Solution;

/// A solved sweep as a function of the frequency. A job stores it as `surrogate.npz`.
///
/// Where the runs shared a basis, any frequency between them costs a few small systems. Elsewhere
/// it costs one solve on the stored mesh.
///
/// ```
/// use stochelm::{Problem, Surrogate};
///
/// let duct = r#"
///     wavenumber = { from = 2, to = 6, count = 5 }
///     mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.05, element = "p3" }
///     parameters.n = { distribution = "uniform", range = [0.9, 1.1] }
///     medium.refractive_index = "n"
///     boundary = { left = { type = "port", incident = 1 }, right = { type = "port" } }
/// "#;
/// let folder = tempfile::tempdir()?;
/// stochelm::solve(&Problem::parse(duct, "duct.toml")?, &folder)?;
///
/// // The wave is e^{−iknx}.
/// let solution = Surrogate::load(folder.path().join("surrogate.npz"))?.at(3.7, &Default::default())?;
/// assert!((solution.probe([1.0, 0.05])?.value(&[0.0])?.re - 3.7_f64.cos()).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Surrogate {
    pub(crate) study: Arc<Study>,
    /// Each basis with its stretch, once that is asked for.
    pub(crate) bases: Vec<(Basis, OnceLock<Option<Stretch>>)>,
}

impl Surrogate {
    /// The wavenumber of a frequency in Hz.
    ///
    /// # Errors
    /// If the problem has no `wave_speed`.
    pub fn wavenumber(&self, frequency: f64) -> Result<f64> {
        let speed = self.study.problem().band.wave_speed;
        let speed = speed.ok_or_else(|| {
            Error::argument("without `wave_speed` there is no frequency; give a wavenumber")
        })?;
        Ok(std::f64::consts::TAU * frequency / speed)
    }

    /// Whether a basis serves this wavenumber.
    pub fn has_basis_at(&self, wavenumber: f64) -> bool {
        self.basis(wavenumber).is_some()
    }

    fn basis(&self, wavenumber: f64) -> Option<&(Basis, OnceLock<Option<Stretch>>)> {
        // A run that is the lower end of a stretch belongs to the stretch or the mesh below it.
        let holds = |basis: &Basis| {
            let [low, high] = ends(&basis.wavenumbers);
            (low..=high).contains(&wavenumber)
                && std::ptr::eq(self.study.model(high), self.study.model(wavenumber))
        };
        self.bases
            .iter()
            .filter(|it| holds(&it.0))
            .min_by(|p, q| p.0.wavenumbers[0].total_cmp(&q.0.wavenumbers[0]))
    }

    /// The solution at a wavenumber, with the problem's probes, formulas and reference level.
    ///
    /// # Errors
    /// If it lies outside the band, or as [`Model::solve`](crate::Model::solve).
    pub fn at(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Solution> {
        let (all, on) = (self.study.problem().wavenumbers(), &self.study.model(wavenumber).on);
        let [low, high] =
            all.iter().fold([f64::MAX, 0.0], |[low, high], &k| [low.min(k), high.max(k)]);
        if !(low..=high).contains(&wavenumber) {
            let [low, high] = [low, high].map(|k| precise(on.grid.frequency(k).unwrap_or(k)));
            return Err(Error::argument(format!(
                "{} lies outside the band from {low} to {high} that was solved; widen the sweep",
                on.grid.label(wavenumber)
            )));
        }
        if let Some((basis, stretch)) = self.basis(wavenumber) {
            // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
            if stretch.get().is_none() {
                _ = stretch.set(Stretch::restore(on, basis, monitor)?);
            }
            if let Some(run) = stretch
                .get()
                .and_then(Option::as_ref)
                .map(|it| it.solve(wavenumber, monitor))
                .transpose()?
                .flatten()
            {
                return Ok(run.solution);
            }
        }
        Ok(choice::solve(on, wavenumber, false, monitor)?.solution)
    }
}

impl fmt::Debug for Surrogate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surrogate").field("bases", &self.bases.len()).finish_non_exhaustive()
    }
}
