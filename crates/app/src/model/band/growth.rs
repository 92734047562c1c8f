//! The basis of a stretch, which grows from two factors: at its middle and at its top.

use std::time::Instant;

use stochelm_chaos::Family;
use stochelm_formats::Result;
use stochelm_krylov::Factor;

use super::runs::{Band, Survey};
use super::{Scale, Sweep, typical};
use crate::model::compression::Compressed;
use crate::model::realisation::Nominal;
use crate::model::reduction::{self, BATCH, Reduction};
use crate::model::run::Times;
use crate::model::setup::Setup;
use crate::model::snapshot::Snapshot;
use crate::model::stations::Stations;
use crate::model::system::Terms;
use crate::model::{assembly, inputs, polynomial, ranges};
use crate::monitor::{Monitor, Stage};

/// With no more resonances than this, the factor at the middle serves a whole stretch.
const FEW_MODES: f64 = 3.0;

impl Sweep<'_> {
    /// Calls `then` with the basis of these runs, unless polynomials in the wavenumber do not follow
    /// the problem, or the basis grows too large.
    pub(in crate::model) fn with_band<T>(
        self,
        runs: &[usize],
        monitor: &Monitor<'_>,
        then: impl FnOnce(&Band<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let start = Instant::now();
        let wavenumbers = self.wavenumbers(runs);
        let axis = Scale([wavenumbers[0], wavenumbers[runs.len() - 1]]);
        let [lowest, middle, highest] =
            [axis.0[0], axis.wavenumber(0.0), axis.0[1]].map(|k| self.media(k));
        let (lowest, middle, highest) = (lowest?, middle?, highest?);
        let layer = assembly::weak_form(&lowest)?;
        let top_form = assembly::weak_form_in_band(&highest, &layer, None)?;
        let form = assembly::weak_form_in_band(&middle, &layer, Some(&top_form))?;
        let top = Nominal { media: &highest, form: &top_form };
        ranges::check(top)?;
        let (top, centre) =
            (Setup::new(top)?, Setup::new(Nominal { media: &middle, form: &form })?);

        monitor.begin(Stage::Factorisation)?;
        let factor = centre.factor(monitor)?;
        monitor.begin(Stage::Assembly)?;
        let families = [inputs::families(self.inputs), vec![Family::Legendre]].concat();
        let compressed = self.compress(
            (&centre, &factor),
            (&families, &wavenumbers),
            |xi| {
                let (&last, xi) = xi.split_last().expect("the wavenumber is a variable");
                let media = self.media(axis.wavenumber(last))?;
                let form = assembly::weak_form_in_band(&media, &layer, Some(&top_form))?;
                Snapshot::at(Nominal { media: &media, form: &form }, xi)
            },
            monitor,
        )?;
        let Some(compressed) = compressed else { return Ok(None) };
        let tolerance = reduction::tolerance(&middle, 1.0);
        let terms =
            Terms::assemble(centre.nominal, Some(&compressed), &centre.mean, tolerance, monitor)?;
        let compressed = compressed.without_matrices();

        monitor.begin(Stage::Basis)?;
        let fault = |error| self.grid.fault(error);
        let thetas = polynomial::thetas(&families, &terms.polynomials).map_err(fault)?;
        let stations = Stations::new(top.nominal, top.ring.as_ref())
            .map_err(|error| self.grid.fault(error))?;
        let mut reduction = Reduction::new(&middle, &terms, &stations)?;
        let mut grow = |wavenumbers: &[f64], factor: &Factor| {
            // The first steps take a few wavenumbers from all over. The last take them all, and so meet
            // all that is still missing at once.
            let all = (2 * wavenumbers.len()).clamp(BATCH, 16 * BATCH);
            let mut sampler = axis.sampler(&thetas, wavenumbers, 0);
            let draw = |is_near: bool| sampler(if is_near { all } else { all.min(2 * BATCH) });
            Ok(wavenumbers.is_empty() || reduction.grow(&middle, draw, factor, monitor)?)
        };
        // A higher stretch then shows the error of the mesh, which is larger there.
        let is_minor = self.resonances(axis.0) <= FEW_MODES
            && self.grid.space.pml().is_none()
            && self.grid.problem.wavenumbers().iter().any(|&k| k > 2.0 * axis.0[1]);
        let halfway = 0.5 * (middle.tone.wavenumber + axis.0[1]);
        let (lower, upper) =
            wavenumbers.split_at(wavenumbers.partition_point(|&k| is_minor || k < halfway));
        if !grow(lower, &factor)? {
            return Ok(None);
        }
        let mut survey = Survey { factorisations: 1, ..Survey::default() };
        drop(factor);
        if !is_minor {
            let factor = top.factor(monitor)?;
            if !grow(upper, &factor)? {
                return Ok(None);
            }
            let clock = Instant::now();
            let measures = self.grid.problem.output().discretisation_error.is_none();
            let (error, warning) =
                if measures { top.measure(&factor, self.cells, monitor)? } else { (None, None) };
            let warnings = warning.into_iter().chain(top.truncation(&factor, monitor)?).collect();
            let times = Times { measurement: clock.elapsed(), ..Times::default() };
            survey = Survey { factorisations: 2, error, warnings, times };
        }
        survey.times.solve = start.elapsed() - survey.times.measurement;
        let (terms, compressed, ends) = ((&terms, &thetas), &compressed, [&layer, &top_form]);
        then(&Band { sweep: self, axis, ends, terms, compressed, reduction, survey, runs })
            .map(Some)
    }

    /// The terms over the band. They are held to the error that a sample may have, for the spread
    /// that the random inputs cause at the middle. There are none if they are far from that.
    fn compress(
        self,
        (centre, factor): (&Setup<'_>, &Factor),
        (families, wavenumbers): (&[Family], &[f64]),
        snapshot: impl Fn(&[f64]) -> Result<Snapshot> + Sync,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Compressed>> {
        let (nominal, mean) = (centre.nominal, (&centre.mean, factor));
        let drawn = Snapshot::at(nominal, &typical(families.len() - 1))?;
        let spread = Compressed::effect(nominal, mean, drawn)?;
        // Below the first resonance the response to an error grows as 1/k².
        let margin = (wavenumbers[0] / nominal.media.tone.wavenumber).powi(2);
        let tolerance = margin * reduction::tolerance(nominal.media, spread.max(0.03));
        let goal = (tolerance.max(1e-10), (8 * wavenumbers.len()).min(600));
        let compressed = Compressed::new(nominal, mean, families, goal, snapshot, monitor)?;
        Ok(Some(compressed).filter(|it| it.error <= 10.0 * goal.0))
    }
}
