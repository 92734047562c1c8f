//! The posterior of a problem's parameters, given its measurements.

mod diagnosis;
mod likelihood;
mod prior;

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use stochelm_formats::document::{Change, Data};
use stochelm_formats::{Error, Result, atomic};
use stochelm_uq::Gaussian;
use stochelm_uq::posterior::{Posterior, Tempering};

use self::likelihood::Likelihood;
use self::prior::Prior;
use super::responses::Responses;
use crate::input::Problem;
use crate::job::JobOptions;
use crate::monitor::{Monitor, Stage};
use crate::report::{Calibration, Fitted};
use crate::solution::failure;

/// The particles of the tempering, and the rows of the posterior.
const PARTICLES: usize = 1024;
const DRAWS: usize = 4096;
/// A surrogate is made for so many times the spread of the last posterior.
const WIDENING: f64 = 1.5;
/// The most surrogates after that of the prior. Each has a tenth of the error of the one before.
const MOST_ROUNDS: i32 = 3;
/// The standard deviations by which the next surrogate may shift a posterior.
const SETTLED: f64 = 0.1;

/// Does what `stochelm calibrate` does: finds the posterior of the random parameters from the problem's measurements,
/// and solves the problem under it.
///
/// ```
/// // The phase at the end of a duct of unit length is −kn.
/// let duct = r#"
/// wavenumber = [1, 2]
/// mesh = { shape = "rectangle", size = [1.0, 0.1] }
/// parameters.n = { distribution = "uniform", range = [1, 1.5] }
/// medium.refractive_index = "n"
/// boundary = { left = { type = "port", incident = 1 }, right = { type = "port" } }
/// measurement = [{ quantity = "arg(amplitude_right_0)", at = [1, 2], values = [-1.2, -2.4], noise = 0.01 }]
/// "#;
/// let problem = stochelm::Problem::parse(duct, "duct.toml")?;
/// let found = stochelm::calibrate(&problem, &Default::default(), &Default::default())?;
///
/// let n = found.samples("n").expect("it is random");
/// assert!((n.mean().unwrap() - 1.2).abs() < 1e-3);
/// # Ok::<(), stochelm::Error>(())
/// ```
///
/// # Errors
/// As [`solve_keeping`](crate::solve_keeping); and if the problem has no measurement, has a random field or sweeps a
/// parameter, or its data are in other units than their quantity.
pub fn calibrate(
    problem: &Problem,
    options: &JobOptions,
    monitor: &Monitor<'_>,
) -> Result<Calibration> {
    let (prior, monitor) = (Prior::new(problem)?, &monitor.within(problem.statistics.time_limit));
    options.folder.iter().try_for_each(|folder| atomic::ensure_writable(folder))?;
    let fitted = fit(problem, &prior, monitor)?;
    let posterior = problem.changed(prior.replaced_by(fitted.samples.view()))?;
    Calibration::conclude(fitted, &posterior, options, monitor)
}

fn fit(problem: &Problem, prior: &Prior, monitor: &Monitor<'_>) -> Result<Fitted> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(problem.output.seed);
    let sample = |likelihood: &Likelihood<'_>, start: &Gaussian| -> Result<Option<Posterior>> {
        monitor.begin(Stage::Calibration)?;
        let log_likelihood =
            &|z: ArrayView2<'_, f64>| Ok(likelihood.logarithms(prior.values(z).view())?);
        let (seed, control) = (problem.output.seed, &monitor.at(0.0));
        Tempering { log_likelihood, particles: PARTICLES, draws: DRAWS, seed, control }
            .run(start)
            .map_err(failure)
    };
    let mut likelihood = Likelihood::new(
        problem,
        prior,
        Responses::first(problem, likelihood::at_the_data(problem), monitor)?,
    );
    let (whole, valid) = (Gaussian::standard(prior.count()), likelihood.bounds.clone());
    let before = prior.values(whole.draws(DRAWS, &mut generator).view());
    diagnosis::check_units(&likelihood, before.slice(s![..PARTICLES, ..]))?;
    let impossible = || {
        problem.measurements[0]
            .place
            .error("the quantities of the measurements have no value at some of their frequencies")
    };
    let (mut posterior, mut shift) =
        (sample(&likelihood, &whole)?.ok_or_else(impossible)?, f64::NAN);

    for round in 1..=MOST_ROUNDS {
        let (start, particles) = (
            Gaussian::fitted(posterior.z.view(), WIDENING),
            prior.values(posterior.z.slice(s![..PARTICLES, ..])),
        );
        let around = likelihood::within(
            &valid,
            prior.values(start.draws(PARTICLES, &mut generator).view()).view(),
        )
        .1;
        let mut changes = [
            likelihood::at_the_data(problem),
            prior.replaced_by(concatenate![Axis(0), particles, around].view()),
        ]
        .concat();
        changes.extend(tolerances(problem, round, likelihood.relative_noise(particles.view())?));
        let finer = match Responses::new(problem, changes, monitor) {
            Ok(Some(finer)) => finer,
            // The posterior so far is worth more than this fault, and a warning says that it is unconfirmed.
            Ok(None) | Err(Error::Input { .. }) => break,
            Err(other) => return Err(other),
        };
        let finer = Likelihood::new(problem, prior, finer);
        // No mean moves by more standard deviations than the change in the logarithm spreads.
        shift = (finer.logarithms(particles.view())?
            - posterior.log_likelihoods.slice(s![..PARTICLES]))
        .std(0.0);
        tracing::info!(
            "the surrogate of round {round} shifts the posterior by up to {shift:.2} standard deviations"
        );
        likelihood = finer;
        if shift <= SETTLED {
            break;
        }
        match sample(&likelihood, &start)? {
            Some(better) if better.exponent == 1.0 => posterior = better,
            _ => break,
        }
    }
    let samples: Array2<f64> = prior.values(posterior.z.view());
    diagnosis::of(
        &likelihood,
        diagnosis::Draws {
            before,
            after: samples,
            shift: shift / SETTLED,
            is_cut_short: monitor.is_late(),
        },
    )
}

/// The accuracy of a round's surrogate, where the data as a whole tell a relative change of `noise`.
fn tolerances(problem: &Problem, round: i32, noise: f64) -> Vec<Change> {
    let geometry = &problem.geometry;
    let of_basis = problem.statistics.tolerance.min(0.01 * 0.1f64.powi(round));
    let of_mesh = (2.0 * SETTLED * noise).max(1e-5).min(geometry.tolerance);
    let is_open = geometry.may_refine() || geometry.may_raise_order();
    let of_mesh = is_open.then(|| Change::set(&["mesh", "tolerance"], Data::Number(of_mesh)));
    of_mesh
        .into_iter()
        .chain([Change::set(&["statistics", "tolerance"], Data::Number(of_basis))])
        .collect()
}
