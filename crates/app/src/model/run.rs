//! One solved wavenumber.

use std::time::{Duration, Instant};

use stochelm_fem::ShapeMesh;
use stochelm_formats::Result;
use stochelm_krylov::Report;

use super::accuracy::{self, Solved};
use super::compression::Compressed;
use super::degree::{Search, Times};
use super::grid::Grid;
use super::inputs::RandomInput;
use super::media::Media;
use super::realisation::Nominal;
use super::{assembly, effects, field, outputs, positivity, ranges, resolution, truncation};
use crate::monitor::{Monitor, Stage};
use crate::solution::Solution;
use crate::warning::Warning;

/// The solution at one wavenumber, how it was reached, and how far it can be trusted.
#[derive(Clone, Debug)]
pub struct Run {
    solution: Solution,
    report: Report,
    unknowns: usize,
    rank: usize,
    variance_error: f64,
    discretisation_error: Option<f64>,
    warnings: Vec<Warning>,
    times: Times,
}

impl Run {
    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.solution.wavenumber()
    }

    /// The frequency in Hz, if the problem gives frequencies.
    pub fn frequency(&self) -> Option<f64> {
        self.solution.frequency()
    }

    /// The total field. If the solver did not converge, it is the best iterate.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The solver's report, at the degree that was kept.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Whether the solver met its tolerance. Whether the degree suffices is for the warnings to say.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The total degree of the chaos; 0 if nothing is random.
    pub fn degree(&self) -> usize {
        self.solution.basis().degree()
    }

    /// The number of free nodes, J.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The rank of the solver's result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The estimated relative error that the degree leaves in the variance: the largest of that of
    /// the field as a whole and that at each probe. It is at most 1, which means no correct digit.
    /// There is none if the solver did not converge.
    pub fn variance_error(&self) -> Option<f64> {
        self.converged().then_some(self.variance_error)
    }

    /// The measured error that the mesh, the quadrature and the PML leave in the mean medium's
    /// field: the largest of that of the field as a whole, of each probe and of the far field, each
    /// relative to its own size. It is at most 1. There is none if it was not measured.
    pub fn discretisation_error(&self) -> Option<f64> {
        self.discretisation_error
    }

    /// The warnings of this wavenumber. See also [`Model::warnings`](crate::Model::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Where the time went.
    pub fn times(&self) -> &Times {
        &self.times
    }
}

pub(super) fn solve(
    grid: &Grid,
    cells: &ShapeMesh,
    inputs: &[RandomInput],
    wavenumber: f64,
    monitor: &Monitor<'_>,
) -> Result<Run> {
    let start = Instant::now();
    monitor.begin(Stage::Assembly)?;
    let media = Media::new(grid, inputs, wavenumber)?;
    let mut warnings = resolution::of_media(&media)?;
    warnings.extend(positivity::check(&media)?);
    let form = assembly::weak_form(&media)?;
    let nominal = Nominal { media: &media, form: &form };
    let mut ring = field::radiation(grid, inputs, &form)?;
    if nominal.has_parameters() {
        ranges::check(nominal)?;
        // A region that is background only at the means may leave no room for the ring.
        let typical = vec![0.5; media.modes.len()];
        if ring.is_some()
            && nominal
                .at(&typical, |media, form| field::radiation(media.grid, inputs, form))?
                .is_none()
        {
            ring = None;
        }
    }
    let mean = form.mean().map_err(|error| grid.blame(error))?;
    warnings.extend(effects::of_run(&media)?);
    warnings.extend(effects::of_models(&media)?);
    let assembly = start.elapsed();

    monitor.begin(Stage::Factorisation)?;
    let factor = grid.factor("the mean problem", wavenumber, &mean.matrix, monitor)?;
    let factorisation = start.elapsed() - assembly;

    let mut discretisation_error = None;
    if grid.problem.measures_at(wavenumber) {
        let scattered = accuracy::solve(grid, &form, &factor, &mean)?;
        let solved =
            Solved { media: &media, form: &form, ring: ring.as_ref(), factor: &factor, scattered };
        let warning;
        (discretisation_error, warning) = accuracy::measure(&solved, cells, monitor)?;
        warnings.extend(warning);
    }
    let measurement = start.elapsed() - assembly - factorisation;

    monitor.begin(Stage::Solve)?;
    warnings.extend(truncation::check(
        &media,
        &form,
        ring.as_ref(),
        (&factor, mean.load.view()),
        monitor,
    )?);
    let begun = Instant::now();
    let compressed = nominal
        .needs_compression()
        .then(|| Compressed::new(nominal, &mean, &factor, monitor))
        .transpose()?;
    warnings.extend(compressed.as_ref().and_then(|it| it.warning.clone()));
    let assembly = assembly + begun.elapsed();
    let times =
        Times { assembly, factorisation, measurement, solve: factorisation, total: Duration::ZERO };
    let mut search = Search { nominal, compressed: compressed.as_ref(), factor, monitor, times };
    let (attempt, warning) = search.run(mean)?;
    warnings.extend(warning);
    let mut times = search.times;
    drop(search);

    let (unknowns, rank) = (attempt.unknowns.shape().0, attempt.unknowns.rank());
    let expansion = (&attempt.unknowns, &attempt.basis);
    let solution = outputs::solution(
        nominal,
        compressed.as_ref(),
        ring.as_ref(),
        expansion,
        attempt.estimate.noise,
        monitor,
    )?;
    times.total = start.elapsed();
    let (report, variance_error) = (attempt.report, attempt.estimate.variance.min(1.0));
    Ok(Run {
        solution,
        report,
        unknowns,
        rank,
        variance_error,
        discretisation_error,
        warnings,
        times,
    })
}
