//! What `summary.json` holds for one wavenumber.

use serde::{Deserialize, Serialize};
use stochelm_formats::Result;
use stochelm_formats::json::Figure;
use stochelm_uq::quantile;

use super::probes::{ProbeSummary, SamplingError};
use super::touchstone::Scattering;
use crate::checks::budget::TIME_LIMIT;
use crate::checks::verification::Verification;
use crate::input::Problem;
use crate::input::Swept;
use crate::named::Named;
use crate::solution::{FarField, Quantity, Realised, Samples, Solution, failure};
use crate::study::Run;
use crate::warning::Warning;
use crate::wave::outputs::Key;

/// The results at one wavenumber.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunSummary {
    #[serde(flatten)]
    pub(crate) swept: Swept,
    converged: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// None after an error.
    #[serde(flatten)]
    pub(super) figures: Option<Figures>,
    pub(crate) seconds: Seconds,
    pub(crate) warnings: Vec<Warning>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) verification: Option<Check>,
    #[serde(default)]
    pub(super) quantities: Named<Quantity>,
    /// The chance of meeting all limits at once.
    #[serde(default, rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(super) within_limits: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) yield_error: Option<f64>,
    /// Which mode is sent in, where several could be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) sent: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) scattering_matrix: Option<Scattering>,
    pub(super) probes: Vec<ProbeSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) far_field: Option<FarFieldSummary>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Figures {
    pub(super) method: String,
    pub(super) stop: String,
    pub(super) residual: Figure,
    pub(super) tolerance: f64,
    pub(super) iterations: usize,
    pub(super) rank: usize,
    pub(super) unknowns: usize,
    pub(super) chaos_terms: usize,
    pub(super) degree: usize,
    pub(super) variance_error: Figure,
    #[serde(default)]
    pub(super) statistics: Statistics,
    #[serde(default)]
    factorisations: usize,
    #[serde(default)]
    pub(super) discretisation_error: Option<f64>,
    pub(super) max_abs_mean: Figure,
    pub(super) max_variance: Figure,
}

/// The method that gave the statistics.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Statistics {
    /// `chaos` or `sampling`.
    method: String,
    pub(super) reason: String,
    /// The samples behind the mean and the variance.
    pub(super) samples: Option<usize>,
    /// Whether those are the samples behind the quantities too.
    in_blocks: bool,
    /// The most samples behind the quantities and the levels.
    #[serde(default)]
    output_samples: usize,
}

/// Where the wall-clock time of a run went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The sum of the others. The runs of a sweep share `mesh` and `kl`, and leave them out of this.
    pub total: f64,
    /// Making or reading the mesh, and numbering the unknowns.
    pub mesh: f64,
    /// Finding the modes of the random fields.
    pub kl: f64,
    /// Assembling the system, at every degree that was tried.
    pub assembly: f64,
    /// Measuring the error of the mesh and the PML.
    #[serde(default)]
    pub measurement: f64,
    /// Factorising, solving and sampling, by every method that was tried.
    pub solve: f64,
    /// Comparing the solution with independent samples.
    #[serde(default)]
    pub verification: f64,
    /// Computing the statistics and writing the files.
    pub output: f64,
}

impl RunSummary {
    /// The quantities, the probes and the far field of a solution, without the figures of its solver.
    ///
    /// # Errors
    /// If the problem has no meaning at one of the samples.
    pub fn of(solution: &Solution) -> Result<Self> {
        Self::with_samples(solution, None).map(|it| it.0)
    }

    /// The same, and what bands and limits need of its realisations. Its quantities may be `known`.
    fn with_samples(
        solution: &Solution,
        known: Option<Realised>,
    ) -> Result<(Self, Option<Samples>)> {
        let realised = known.map_or_else(|| solution.realised(&solution.questions), Ok)?;
        let summary = Self {
            converged: true,
            warnings: realised.warnings,
            quantities: realised.statistics,
            within_limits: realised.within_limits.map(|it| it.value),
            yield_error: realised.within_limits.map(|it| it.error),
            probes: ProbeSummary::all(solution, &solution.questions)?,
            far_field: solution
                .far_field()
                .map(|it| FarFieldSummary::new(solution, it))
                .transpose()?,
            scattering_matrix: Scattering::of(solution)?,
            ..Self::failed(solution.swept.clone(), None)
        };
        Ok((summary, realised.samples))
    }

    /// The same for a run with this largest mean and variance. The caller fills in the times.
    pub(super) fn new(
        problem: &Problem,
        run: &Run,
        maxima: [f64; 2],
    ) -> Result<(Self, Option<Samples>)> {
        let (report, solution) = (run.report(), run.solution());
        let (samples, in_blocks) = (solution.sample_count(), solution.most_draws() < usize::MAX);
        let method = samples.map_or("chaos", |_| "sampling").into();
        let figures = Figures {
            method: if in_blocks { "gcr" } else { report.method.name() }.into(),
            stop: report.stop.to_string(),
            residual: Figure(report.residual),
            tolerance: report.tolerance,
            iterations: report.iterations,
            rank: run.rank(),
            unknowns: run.unknowns(),
            chaos_terms: solution.surrogate.right().nrows(),
            degree: run.degree(),
            variance_error: run.variance_error().map_or(Figure::UNDEFINED, Figure),
            statistics: Statistics {
                method,
                reason: run.choice().into(),
                samples,
                in_blocks,
                output_samples: solution.questions.sampling.samples,
            },
            factorisations: run.factorisations(),
            discretisation_error: run.discretisation_error(),
            max_abs_mean: Figure(maxima[0]),
            max_variance: Figure(maxima[1]),
        };
        let (summary, samples) = Self::with_samples(solution, run.realised.clone())?;
        let warnings = [run.warnings(), &summary.warnings].concat();
        Ok((
            Self {
                converged: run.converged(),
                figures: Some(figures),
                warnings,
                sent: sent(problem, solution),
                ..summary
            },
            samples,
        ))
    }

    pub(crate) fn failed(swept: Swept, error: Option<String>) -> Self {
        let (figures, seconds, warnings, verification, probes, far_field) = Default::default();
        let converged = false;
        Self {
            swept,
            scattering_matrix: None,
            converged,
            error,
            figures,
            seconds,
            warnings,
            verification,
            quantities: Named::default(),
            within_limits: None,
            yield_error: None,
            sent: None,
            probes,
            far_field,
        }
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.swept.wavenumber
    }

    /// The name and the value of each parameter that the problem sweeps.
    pub fn parameters(&self) -> &[(String, f64)] {
        &self.swept.parameters.0
    }

    /// Whether the solver reached its tolerance.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// Why this wavenumber of a sweep has no result at all.
    pub fn error(&self) -> Option<&str> {
        self.error.as_deref()
    }

    /// The true relative residual; none after an [error](Self::error).
    pub fn residual(&self) -> Option<f64> {
        self.figures.as_ref().map(|figures| figures.residual.0)
    }

    /// The [measured error](crate::Run::discretisation_error) of the mesh and the PML, if there is one.
    pub fn discretisation_error(&self) -> Option<f64> {
        self.figures.as_ref()?.discretisation_error
    }

    /// The rank of the solution; none after an [error](Self::error).
    pub fn rank(&self) -> Option<usize> {
        self.figures.as_ref().map(|figures| figures.rank)
    }

    /// The quantities by name: the built-in ones, and those of `[quantities]`.
    pub fn quantities(&self) -> impl ExactSizeIterator<Item = (&str, &Quantity)> {
        self.quantities.iter()
    }

    /// The quantity of this name, such as `transmission_loss_db`.
    pub fn quantity(&self, name: &str) -> Option<&Quantity> {
        self.quantities.get(name)
    }

    /// Where the time went.
    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    /// What went wrong, if the run did not converge.
    pub(crate) fn failure(&self) -> Option<String> {
        let run = &self.swept;
        match (&self.error, &self.figures) {
            (Some(error), _) => Some(format!("no result at {run}: {error}")),
            (_, Some(Figures { method, stop, residual, tolerance, .. })) if !self.converged => {
                Some(format!(
                    "{method} did not converge at {run} ({stop}); its best iterate is kept, with a \
                     residual of {:.1e} against {tolerance:.1e}; raise `max_iterations` or \
                     `tolerance` under [solver], or try another `method`",
                    residual.0
                ))
            }
            _ => None,
        }
    }

    /// Whether solving it again would give no better result.
    pub(crate) fn is_final(&self) -> bool {
        self.converged && self.warnings.iter().all(|warning| warning.code() != TIME_LIMIT)
    }

    /// Whether it converged and, if it was verified, passed.
    pub(crate) fn succeeded(&self) -> bool {
        self.converged && self.verification.as_ref().is_none_or(|check| check.passed)
    }
}

/// Which mode is sent in, if several propagate in its port.
fn sent(problem: &Problem, solution: &Solution) -> Option<String> {
    let modes = |name: &str| {
        solution
            .outputs
            .iter()
            .filter(|it| matches!(&it.0, Key::Amplitude(mode) if mode.port == name))
            .count()
    };
    let fed = problem.boundaries.iter().find(|it| {
        it.port.incident.is_some() && it.port.mixture.is_none() && modes(&it.name.text) > 1
    })?;
    Some(format!("mode {} of {:?}", fed.port.mode.0, fed.name.text))
}

/// The outcome of `stochelm verify`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Check {
    pub(super) passed: bool,
    pub(super) samples: usize,
    pub(super) tolerance: f64,
    pub(super) error: Figure,
    probe_errors: Vec<Figure>,
}

impl From<Verification> for Check {
    fn from(verification: Verification) -> Self {
        Self {
            passed: verification.passed(),
            samples: verification.samples,
            tolerance: verification.tolerance,
            error: Figure(verification.error),
            probe_errors: verification.probe_errors.into_iter().map(Figure).collect(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FarFieldSummary {
    pub(super) angles: Vec<f64>,
    pub(super) mean: Vec<[Figure; 2]>,
    pub(super) variance: Vec<Figure>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sampling_error: Option<SamplingError<Vec<Figure>>>,
    /// In the plane.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) scattering_width: Vec<Figure>,
    /// In space.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) bistatic_cross_section: Vec<Figure>,
    /// For a source, in place of those: the level of the mean square at the stated distance.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) level_db: Vec<Figure>,
    /// The quantiles of |F| at each angle; none if nothing is random or sampled.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) amplitude_quantiles: Vec<Vec<Figure>>,
}

impl FarFieldSummary {
    /// Hundreds of angles are sampled, so each gets at most this many samples.
    const SAMPLES: usize = 2048;

    /// The name and the values of whichever measure of the power it has.
    pub(super) fn power(&self) -> (&'static str, &[Figure]) {
        let all = [
            ("level_db", &self.level_db),
            ("bistatic_cross_section", &self.bistatic_cross_section),
        ];
        let (name, values) = all
            .into_iter()
            .find(|it| !it.1.is_empty())
            .unwrap_or(("scattering_width", &self.scattering_width));
        (name, values)
    }

    fn new(solution: &Solution, far_field: &FarField) -> Result<Self> {
        let (surrogate, sampling) = (&solution.surrogate, &solution.questions.sampling);
        let [mut scattering_width, mut bistatic_cross_section, mut level_db] =
            <[Vec<_>; 3]>::default();
        if solution.outputs.iter().any(|it| it.0 == Key::Radiated) {
            let spreading =
                if far_field.in_space() { sampling.distance } else { sampling.distance.sqrt() };
            let squares = far_field.mean().mapv(|it| it.norm_sqr()) + far_field.variance();
            level_db.extend(squares.iter().map(|it| Figure(sampling.level(it.sqrt() / spreading))));
        } else {
            let own = if far_field.in_space() {
                &mut bistatic_cross_section
            } else {
                &mut scattering_width
            };
            own.extend(far_field.scattering_width().into_iter().map(Figure));
        }
        let design =
            solution.design([&far_field.rows], sampling).filter(|_| surrogate.right().nrows() > 1);
        let quantiles = design.map(|design| {
            surrogate.map_rows(
                &far_field.rows,
                &design,
                design.sample_count().min(Self::SAMPLES),
                |_, values| {
                    let mut amplitudes =
                        Vec::from_iter(values.iter().map(|it| it.norm_sqr().sqrt()));
                    sampling
                        .quantiles
                        .iter()
                        .map(|&p| Figure(quantile(&mut amplitudes, p)))
                        .collect()
                },
            )
        });
        Ok(Self {
            angles: far_field.angles().to_vec(),
            mean: far_field.mean().into_iter().map(Figure::pair).collect(),
            variance: far_field.variance().into_iter().map(Figure).collect(),
            sampling_error: surrogate.errors(&far_field.rows).map(|errors| {
                let [mean, variance] = [0, 1].map(|it| errors.column(it).mapv(Figure).to_vec());
                SamplingError { mean, variance }
            }),
            scattering_width,
            bistatic_cross_section,
            level_db,
            amplitude_quantiles: quantiles.transpose().map_err(failure)?.unwrap_or_default(),
        })
    }
}
