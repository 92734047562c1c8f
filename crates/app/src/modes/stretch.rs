//! The modes of a band, stretch by stretch from the highest down, and on a body of revolution order by order.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use stochelm_formats::{Error, Result};
use stochelm_problem::TimeConvention;
use stochelm_problem::figures::{number, precise};
use stochelm_uq::modes::{NotAnalytic, Plane, Region, Spectrum};
use stochelm_uq::{self as uq, Affine, Band, Model as _, Point};

use super::{accuracy, statistics};
use crate::checks::ranges;
use crate::input::Load;
use crate::monitor::{Monitor, Stage};
use crate::report::Mode;
use crate::solution::Compliance;
use crate::study::resonances;
use crate::wave::grid::Grid;
use crate::wave::media::Media;
use crate::wave::{Discretisation, Nominal, Separated, Wave};

/// About the most modes of one stretch.
const MOST_MODES: f64 = 64.0;
/// The largest ratio of two wavenumbers that one PML serves.
const WIDEST_FOR_A_LAYER: f64 = 1.5;
/// Two stretches meet in the widest gap between modes within this ratio of their planned end.
const OVERLAP: f64 = 1.02;
/// A mode moves by less than this share between the medians of the parameters and their means.
const SAME_MODE: f64 = 0.03;
/// The laws are continued from real wavenumbers up to this ratio beyond a stretch.
const REACH: f64 = 1.35;

/// What is sought.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) asked: &'a stochelm_problem::Modes,
    /// In wavenumbers.
    pub(super) band: [f64; 2],
    /// The frequency of the wavenumber 1.
    pub(super) hertz: f64,
    pub(super) monitor: &'a Monitor<'a>,
}

pub(super) struct Findings {
    pub(super) modes: Vec<Mode>,
    /// Which realisations have no mode in a forbidden band.
    pub(super) within: Compliance,
    /// The largest error that the mesh leaves, if it was measured, and each cell's share in it.
    pub(super) error: Option<f64>,
    pub(super) shares: Vec<f64>,
    /// Why it could not be measured.
    pub(super) unmeasured: Option<String>,
    /// The frequencies of the modes that miss their accuracy.
    pub(super) rough: Vec<f64>,
    pub(super) factorisations: usize,
}

impl Search<'_> {
    /// It ends as soon as the error of the mesh is above an `aim`.
    pub(super) fn all(self, whole: &Arc<Discretisation>, aim: f64) -> Result<Findings> {
        let (grid, contraction) = (
            &whole.grid,
            whole.media(self.ends(&whole.grid, self.band)[1])?.contraction().max(1.0),
        );
        let mut found = Findings {
            modes: Vec::new(),
            within: Compliance::Unlimited,
            error: None,
            shares: Vec::new(),
            unmeasured: None,
            rough: Vec::new(),
            factorisations: 0,
        };
        // No mode of the order m lies below the wavenumber m / r.
        let highest =
            grid.mesh().axis().map_or(0, |_| (self.band[1] * contraction * grid.radius()) as usize);
        for order in (0..=highest).rev() {
            let on = match order {
                0 => whole.clone(),
                m => whole
                    .restated(grid.problem.under(Load { order: Some((m, false)), feed: None }))?
                    .into(),
            };
            let (mut top, bottom) = (
                self.band[1],
                self.band[0].max(0.9 * order as f64 / (contraction * grid.radius())),
            );
            while top > bottom {
                let fits = |low: f64| {
                    resonances(grid, [low, top].map(|it| it * contraction)) <= MOST_MODES
                        && (grid.space.pml().is_none() || top <= WIDEST_FOR_A_LAYER * low)
                };
                let mut steps =
                    (0..256).map(|step| bottom + (top - bottom) * f64::from(step) / 256.0);
                let low = steps
                    .clone()
                    .find(|&it| fits(it))
                    .or(steps.next_back())
                    .unwrap_or(bottom)
                    .min(bottom.max(top / OVERLAP.powi(2)));
                top = self.stretch(&on, [low, top], low > bottom, aim, &mut found)?;
                if found.error > Some(aim) {
                    return Ok(found);
                }
            }
        }
        Ok(found)
    }

    /// Adds the modes of a stretch, and returns the wavenumber from which they are complete. That is its lower end, unless it `has_next`.
    fn stretch(
        self,
        on: &Arc<Discretisation>,
        band: [f64; 2],
        has_next: bool,
        aim: f64,
        found: &mut Findings,
    ) -> Result<f64> {
        let (grid, goal) = (&on.grid, on.grid.problem.goal());
        self.with_spectrum(on, band, |mut spectrum, nominal, is_comparable| {
            found.factorisations += 1;
            let low = if has_next { widest_gap(&spectrum, band[0]) } else { band[0] };
            spectrum.modes.retain(|it| {
                (low..band[1]).contains(&it.value.re)
                    && 2.0 * self.asked.least_q * it.value.im.abs() <= it.value.re
            });
            accuracy::drop_modes_of_the_layer(self, &mut spectrum, on, nominal, band)?;
            if grid.problem.output.discretisation_error != Some(false) || aim.is_finite() {
                self.monitor.begin(Stage::ErrorEstimate)?;
                found.factorisations += usize::from(!is_comparable);
                let measured = if is_comparable {
                    accuracy::measure(self, &spectrum, nominal, band)
                } else {
                    self.error_at_means(on, &spectrum, band)
                };
                match measured {
                    Ok((error, shares)) if Some(error) > found.error => {
                        (found.error, found.shares) = (Some(error), shares)
                    }
                    Err(Error::Input { cause, .. }) => found.unmeasured = Some(cause),
                    other => _ = other?,
                }
                if found.error > Some(aim) {
                    return Ok(low);
                }
            }

            self.monitor.begin(Stage::Sampling)?;
            let (columns, nominal_modes) = (spectrum.shapes(), spectrum.modes.clone());
            let mut each = columns.columns().into_iter().zip(nominal_modes);
            let followers = spectrum.follow(&goal).map_err(|error| self.failure(grid, error))?;
            for (follower, sampled) in followers.iter().zip(
                statistics::of(self, on, &followers).map_err(|error| self.failure(grid, error))?,
            ) {
                for ((mode, within), (unknowns, own)) in sampled.into_iter().zip(&mut each) {
                    found.rough.extend(
                        (!(follower.is_accurate && own.is_accurate)).then(|| mode.frequency.mean()),
                    );
                    found.within.and(within);
                    let azimuthal_order = grid.mesh().axis().map(|_| grid.problem.load.m());
                    let mode = Mode { azimuthal_order, shape: shape(nominal, unknowns)?, ..mode };
                    found.modes.extend(vec![mode; 1 + usize::from(azimuthal_order > Some(0))]);
                }
            }
            Ok(low)
        })
    }

    /// The error of the mesh for a reference without random inputs. It is compared with the same modes at the means of those.
    fn error_at_means(
        self,
        on: &Discretisation,
        nominal: &Spectrum<'_>,
        band: [f64; 2],
    ) -> Result<(f64, Vec<f64>)> {
        let grid = on.grid.restated(on.grid.problem.as_ref().clone().sketched().into())?;
        let certain = Arc::new(Discretisation::new(on.cells.as_ref().clone(), grid, Vec::new())?);
        self.with_spectrum(&certain, band, |mut own, problem, _| {
            own.modes.retain(|it| {
                nominal
                    .modes
                    .iter()
                    .any(|mode| (mode.value - it.value).norm() < SAME_MODE * it.value.re)
            });
            accuracy::drop_modes_of_the_layer(self, &mut own, &certain, problem, band)?;
            accuracy::measure(self, &own, problem, band)
        })
    }

    /// Calls `then` with the nominal modes of a stretch, with its problem, and with whether the reference can have the same one.
    fn with_spectrum<T>(
        self,
        on: &Arc<Discretisation>,
        band: [f64; 2],
        then: impl FnOnce(Spectrum<'_>, Nominal<'_>, bool) -> Result<T>,
    ) -> Result<T> {
        let (grid, region) = (
            &on.grid,
            Region { band, damping: 0.5 / self.asked.least_q, plane: self.plane(&on.grid) },
        );
        self.monitor.begin(Stage::Assembly)?;
        Wave::with(on, self.ends(grid, band), |wave, nominal| {
            ranges::check(nominal)?;
            let (swept, origin) =
                (&region.plane.swept(region.shift(), region.shift()), on.variables.origin());
            let system = |it: Point<'_>| wave.system(it).map_err(|error| self.failure(grid, error));
            let matrix = system(Point { swept, xi: &origin })?.matrix;
            let is_median = |it: &crate::RandomInput| {
                it.entry.parameter.map_or(!it.entry.is_lognormal(), |(_, law)| {
                    (law.value(0.0) - law.mean()).abs() <= 1e-9 * law.mean().abs()
                })
            };
            let affine = self.affine(wave.clone(), band)?;
            self.monitor.begin(Stage::Factorisation)?;
            let factor =
                grid.factor("the nominal problem", region.shift(), &matrix, &self.monitor.cancel)?;
            self.monitor.begin(Stage::Basis)?;
            let monitor =
                self.monitor.about(format_args!("up to {} Hz", number(band[1] * self.hertz)));
            let control = monitor.at(band[1]);
            let spectrum = Spectrum::find(affine, region, &factor, &grid.problem.goal(), &control)
                .map_err(|error| self.failure(grid, error))?;
            then(spectrum, nominal, accuracy::keeps_inputs(on) || on.inputs.iter().all(is_median))
        })
    }

    /// A table is read at a mode's real frequency, as far as the band goes.
    pub(super) fn plane(self, grid: &Grid) -> Plane {
        let own = grid.problem.wavenumbers();
        Plane { held: (!grid.problem.vocabulary.tables.is_empty()).then(|| [own[0], own[1]]) }
    }

    /// The part of a stretch on which the problem can be stated. A table may end where the band does.
    pub(super) fn ends(self, grid: &Grid, band: [f64; 2]) -> [f64; 2] {
        self.plane(grid).held.map_or(band, |[low, high]| band.map(|it| it.clamp(low, high)))
    }

    /// The terms of a model around a stretch.
    pub(super) fn affine(self, wave: Arc<Wave>, [low, high]: [f64; 2]) -> Result<Affine> {
        let (grid, plane) = (&wave.on.grid, self.plane(&wave.on.grid));
        let runs = (0..=8)
            .map(|it| low / REACH + (high * REACH - low / REACH) * f64::from(it) / 8.0)
            .map(|it| plane.swept(it, it));
        let affine = Affine::new(
            Arc::new(Separated::new(wave.clone(), true)?),
            &Band::new(runs.collect()),
            &grid.problem.goal(),
            &self.monitor.at(high),
        );
        affine.map_err(|error| self.failure(grid, error))?.ok_or_else(|| grid.fault("the problem depends on its parameters in too many ways for its resonances to be followed; give its fields fewer `modes`"))
    }

    pub(super) fn failure(self, grid: &Grid, error: uq::Error) -> Error {
        match error.downcast::<NotAnalytic>() {
Ok(it) => self.asked.place.error(format!("near {} Hz a law or the cut-on of a port is not smooth in the frequency, and so has no value at a complex one; use a smooth formula or a table, or leave that frequency out of the band", precise(it.0 * self.hertz))),
Err(other) => grid.failure(self.band[1], other), }
    }
}

/// The middle of the widest gap between modes near a wavenumber.
fn widest_gap(spectrum: &Spectrum<'_>, near: f64) -> f64 {
    let [low, high] = [near / OVERLAP, near * OVERLAP];
    let inside = spectrum.modes.iter().map(|it| it.value.re).filter(|it| (low..high).contains(it));
    let marks = Vec::from_iter([low].into_iter().chain(inside).chain([high]));
    marks
        .windows(2)
        .max_by(|p, q| (p[1] - p[0]).total_cmp(&(q[1] - q[0])))
        .map_or(near, |it| 0.5 * (it[0] + it[1]))
}

/// A mode on all nodes, in the problem's time convention.
fn shape(
    Nominal { on, form, .. }: Nominal<'_>,
    unknowns: ArrayView1<'_, Complex64>,
) -> Result<Array1<Complex64>> {
    let (grid, field) =
        (&on.grid, form.total_field(unknowns).map_err(|error| on.grid.fault(error))?);
    let physical = grid
        .physical_cells
        .iter()
        .flat_map(|&cell| grid.mesh().nodes_of(cell))
        .map(|&node| field[node]);
    let largest =
        physical.max_by(|p, q| p.norm_sqr().total_cmp(&q.norm_sqr())).unwrap_or(Complex64::ONE);
    let is_conjugate = grid.problem.convention() == TimeConvention::Negative;
    Ok(field.mapv(|it| if is_conjugate { (it / largest).conj() } else { it / largest }))
}

/// About how many modes lie below a wavenumber, by Weyl's law.
pub(super) fn weyl(grid: &Grid, wavenumber: f64) -> Result<f64> {
    let (media, mesh) = (Media::new(grid, &[], wavenumber)?, grid.mesh());
    let mut local = vec![0.0; mesh.nodes().len()];
    for &cell in grid.physical_cells.iter() {
        let own = wavenumber * media.mean.contraction(&grid.space, cell);
        mesh.nodes_of(cell).iter().for_each(|&node| local[node] = own);
    }
    let density =
        |k: f64| if grid.is_plane() { k * k / (4.0 * PI) } else { k.powi(3) / (6.0 * PI * PI) };
    let along = wavenumber * grid.sides.into_iter().fold(0.0, f64::max) / PI;
    Ok(along
        + local
            .into_iter()
            .zip(grid.weights.iter())
            .map(|(k, weight)| weight * density(k))
            .sum::<f64>())
}
