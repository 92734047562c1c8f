//! The solution anywhere in the band of a sweep.

use std::fmt;
use std::sync::{Arc, OnceLock};

use stochelm_formats::wording::quoted;
use stochelm_formats::{Error, Result};
use stochelm_problem::figures::precise;

use super::stretch::ends;
use super::{Basis, Batch, Study};
use crate::input::Problem;
use crate::input::Swept;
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
#[derive(Clone)]
pub struct Surrogate {
    pub(crate) study: Arc<Study>,
    /// Each basis with its batch, once that is asked for.
    pub(crate) bases: Vec<Arc<(Basis, OnceLock<Batch>)>>,
    /// The values of the swept parameters that are chosen.
    chosen: Vec<(String, f64)>,
}

impl Surrogate {
    pub(crate) fn new(study: Arc<Study>) -> Self {
        Self { study, bases: Vec::new(), chosen: Vec::new() }
    }

    /// The name and the values of each parameter that the problem sweeps.
    pub fn sweeps(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.study.problem().parameters.sweeps.iter().map(|it| (&*it.name, &*it.values))
    }

    /// The surrogate where a swept parameter has one of its values. Each needs one before any solution is asked for.
    ///
    /// # Errors
    /// If no such parameter is swept, or not through this value.
    pub fn select(&self, name: &str, value: f64) -> Result<Self> {
        let (_, values) = self
            .sweeps()
            .find(|it| it.0 == name)
            .ok_or_else(|| Error::argument(format!("no parameter {name:?} is swept")))?;
        let nearest = values
            .iter()
            .copied()
            .min_by(|p, q| (p - value).abs().total_cmp(&(q - value).abs()))
            .unwrap_or(value);
        // The steps of a range need not be the numbers that one would type.
        if (nearest - value).abs() > 1e-6 * value.abs().max(1e-6) || value.is_nan() {
            return Err(Error::argument(format!(
                "`{name}` was not solved at {}; the nearest value of its sweep is {}",
                precise(value),
                precise(nearest)
            )));
        }
        let mut own = self.clone();
        own.chosen.insert(0, (name.into(), nearest));
        Ok(own)
    }

    /// The same for all swept parameters among some values. Returns the others too.
    pub(crate) fn selecting(
        mut self,
        values: &[(String, f64)],
    ) -> Result<(Self, Vec<(String, f64)>)> {
        let (swept, others): (Vec<_>, _) =
            values.iter().cloned().partition(|own| self.sweeps().any(|it| it.0 == own.0));
        for (name, value) in swept {
            self = self.select(&name, value)?;
        }
        Ok((self, others))
    }

    /// The number of the row that is chosen.
    fn row(&self) -> Result<usize> {
        let single = self
            .sweeps()
            .filter(|it| it.1.len() == 1)
            .map(|(name, values)| (name.to_owned(), values[0]));
        let chosen = Vec::from_iter(self.chosen.iter().cloned().chain(single));
        self.study.row_at(&chosen).ok_or_else(|| {
            let open =
                self.sweeps().map(|it| it.0).filter(|name| chosen.iter().all(|it| it.0 != *name));
            Error::argument(format!(
                "the problem sweeps {}; give each of those one of its values",
                quoted(open)
            ))
        })
    }

    /// The problem at the row that is chosen.
    pub(crate) fn problem(&self) -> Result<&Problem> {
        Ok(self.study.row(self.row()?))
    }

    /// The wavenumber of a frequency in Hz.
    ///
    /// # Errors
    /// If the problem has no `wave_speed`, or a swept parameter has no value.
    pub fn wavenumber(&self, frequency: f64) -> Result<f64> {
        let speed = self.problem()?.band.wave_speed;
        let speed = speed.ok_or_else(|| {
            Error::argument("without `wave_speed` there is no frequency; give a wavenumber")
        })?;
        Ok(std::f64::consts::TAU * frequency / speed)
    }

    /// Whether a basis serves this wavenumber.
    pub fn has_basis_at(&self, wavenumber: f64) -> bool {
        self.row().is_ok_and(|row| self.basis(self.study.place(row)[0], wavenumber).is_some())
    }

    fn basis(&self, number: usize, wavenumber: f64) -> Option<&(Basis, OnceLock<Batch>)> {
        let cohort = &self.study.cohorts[number];
        // A run that is the lower end of a stretch belongs to the stretch or the mesh below it.
        let holds = |basis: &Basis| {
            let [low, high] = ends(&basis.wavenumbers);
            basis.cohort == number
                && (low..=high).contains(&wavenumber)
                && std::ptr::eq(cohort.model(high), cohort.model(wavenumber))
        };
        self.bases
            .iter()
            .map(|it| &**it)
            .filter(|it| holds(&it.0))
            .min_by(|p, q| p.0.wavenumbers[0].total_cmp(&q.0.wavenumbers[0]))
    }

    /// The solution at a wavenumber, with the problem's probes, formulas and reference level.
    ///
    /// # Errors
    /// If it lies outside the band, a swept parameter has no value, or as [`Model::solve`](crate::Model::solve).
    pub fn at(&self, wavenumber: f64, monitor: &Monitor<'_>) -> Result<Solution> {
        let (problem, [cohort, row]) = (self.problem()?, self.study.place(self.row()?));
        let [low, high] = problem
            .wavenumbers()
            .iter()
            .fold([f64::MAX, 0.0], |[low, high], &k| [low.min(k), high.max(k)]);
        if !(low..=high).contains(&wavenumber) {
            let [p, q] = [low, high].map(|k| problem.swept(k).stated());
            let here = Swept { parameters: Default::default(), ..problem.swept(wavenumber) };
            return Err(Error::argument(format!(
                "{here} lies outside the band from {} to {} that was solved; widen the sweep",
                precise(p.min(q)),
                precise(p.max(q))
            )));
        }
        let rows = &self.study.cohorts[cohort].model(wavenumber).rows;
        let run = match self.basis(cohort, wavenumber) {
            Some((basis, batch)) => {
                // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
                if batch.get().is_none() {
                    _ = batch.set(Batch::restore(rows, basis, monitor)?);
                }
                batch.wait().solve(row, wavenumber, monitor)
            }
            None => Batch::at(&rows[row..=row], wavenumber, false, monitor)?
                .solve(0, wavenumber, monitor),
        };
        Ok(run?.solution)
    }
}

impl fmt::Debug for Surrogate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surrogate").field("bases", &self.bases.len()).finish_non_exhaustive()
    }
}
