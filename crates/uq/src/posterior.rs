//! The posterior of some inputs, given the likelihood of data.
//!
//! The prior is standard normal in z. A posterior is mostly far narrower, so particles reach it in stages, by
//! sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006). They start from a Gaussian q, which is the prior or a
//! guess at the posterior, and pass through the densities
//!
//! ```text
//! q^(1 − β) (prior × likelihood)^β
//! ```
//!
//! as β rises from 0 to 1. Each stage weighs them, resamples them, and moves them by Metropolis steps.
//!
//! ```
//! use ndarray::Axis;
//! use stochelm_krylov::Cancel;
//! use stochelm_uq::Gaussian;
//! use stochelm_uq::posterior::Tempering;
//!
//! // z was measured as 1, with an error of 0.1. Its posterior has the mean 100/101.
//! let tempering = Tempering {
//!     log_likelihood: &|z| Ok(z.column(0).mapv(|z| -50.0 * (z - 1.0).powi(2))),
//!     particles: 512,
//!     draws: 2048,
//!     seed: 0,
//!     control: &Cancel::new(),
//! };
//! let posterior = tempering.run(&Gaussian::standard(1))?.expect("the data are possible");
//! assert!((posterior.z.mean_axis(Axis(0)).unwrap()[0] - 0.99).abs() < 0.01);
//! # Ok::<(), stochelm_uq::Error>(())
//! ```

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::gaussian::standard_normal;
use crate::{Control, Gaussian, Progress, Result};

/// A stage keeps this share of the effective number of particles.
const KEPT: f64 = 0.5;
/// The particles move until their squared steps add up to so many variances: in a stage, and between two sets of
/// draws. Two independent draws differ by 2.
const TRAVEL: [f64; 2] = [2.0, 1.5];
/// The most steps for that. Particles in separate modes never get that far.
const MOST_STEPS: usize = 24;
/// The share of proposals that should be accepted.
const ACCEPTANCE: f64 = 0.3;
const MOST_STAGES: usize = 200;

/// The logarithm of the likelihood for each row of z, less any constant. NaN counts as impossible.
pub type LogLikelihood<'a> = dyn Fn(ArrayView2<'_, f64>) -> Result<Array1<f64>> + 'a;

/// What a posterior is sampled from.
#[derive(Clone, Copy)]
pub struct Tempering<'a> {
    /// That of the data.
    pub log_likelihood: &'a LogLikelihood<'a>,
    /// How many particles pass through the stages.
    pub particles: usize,
    /// How many draws are wanted in the end.
    pub draws: usize,
    /// The seed of all that is random.
    pub seed: u64,
    /// It is told each β.
    pub control: &'a dyn Control,
}

/// Draws that are equally likely.
#[derive(Clone, Debug)]
pub struct Posterior {
    /// A row for each.
    pub z: Array2<f64>,
    /// The logarithm of the likelihood of each.
    pub log_likelihoods: Array1<f64>,
    /// The β that was reached. It is 1 unless time ran out, and the draws are then too wide.
    pub exponent: f64,
}

impl Tempering<'_> {
    /// Samples the posterior, unless the data are impossible at all draws of the `start`.
    ///
    /// # Errors
    /// Those of the likelihood, and if the work is cancelled.
    pub fn run(self, start: &Gaussian) -> Result<Option<Posterior>> {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let z = start.draws(self.particles, &mut generator);
        let now = Posterior { log_likelihoods: self.likelihoods(z.view())?, z, exponent: 0.0 };
        if !now.log_likelihoods.iter().any(|it| it.is_finite()) {
            return Ok(None);
        }
        let mut swarm = Swarm { tempering: self, start, generator, now, strides: [1.0; 2] };
        for _ in 0..MOST_STAGES {
            swarm.raise_exponent();
            self.control.tell(Progress::Tempered(swarm.now.exponent));
            swarm.travel(TRAVEL[0])?;
            if swarm.now.exponent == 1.0 || self.control.is_late() {
                break;
            }
        }
        let mut all = swarm.now.clone();
        while all.z.nrows() < self.draws && !self.control.is_late() {
            swarm.travel(TRAVEL[1])?;
            all.z.append(Axis(0), swarm.now.z.view())?;
            all.log_likelihoods.append(Axis(0), swarm.now.log_likelihoods.view())?;
        }
        Ok(Some(all))
    }

    fn likelihoods(self, z: ArrayView2<'_, f64>) -> Result<Array1<f64>> {
        self.control.check()?;
        Ok((self.log_likelihood)(z)?
            .mapv_into(|it| if it.is_nan() { f64::NEG_INFINITY } else { it }))
    }
}

struct Swarm<'a> {
    tempering: Tempering<'a>,
    start: &'a Gaussian,
    generator: Xoshiro256PlusPlus,
    now: Posterior,
    /// The size of each kind of proposal, up to 1.
    strides: [f64; 2],
}

impl Swarm<'_> {
    /// The logarithms of q, and of prior × likelihood / q, at each row.
    fn logarithms(&self, z: &Array2<f64>, log_likelihoods: &Array1<f64>) -> [Array1<f64>; 2] {
        let start = z.map_axis(Axis(1), |row| self.start.log_density(row));
        let gain = log_likelihoods - z.map_axis(Axis(1), |row| 0.5 * row.dot(&row)) - &start;
        [start, gain]
    }

    /// Raises β as far as the weights allow, and resamples by them.
    fn raise_exponent(&mut self) {
        let [_, gain] = self.logarithms(&self.now.z, &self.now.log_likelihoods);
        let most = gain.fold(f64::MIN, |most, &it| it.max(most));
        let weights = |step: f64| gain.mapv(|it| (step * (it - most)).exp());
        let possible = gain.iter().filter(|it| it.is_finite()).count() as f64;
        let is_even = |step: f64| {
            let weights = weights(step);
            weights.sum().powi(2) >= KEPT * possible * weights.dot(&weights)
        };
        let rest = 1.0 - self.now.exponent;
        let step = std::iter::successors(Some(rest), |it| Some(0.9 * it))
            .find(|&it| is_even(it))
            .unwrap_or(rest);
        self.now.exponent = if step == rest { 1.0 } else { self.now.exponent + step };

        // Systematic resampling: one random offset, and equal strides through the weights.
        let mut sums = weights(step).to_vec();
        (1..sums.len()).for_each(|i| sums[i] += sums[i - 1]);
        let (offset, stride) =
            (self.generator.random::<f64>(), sums[sums.len() - 1] / sums.len() as f64);
        let pick = |i: usize| {
            sums.partition_point(|&it| it <= (i as f64 + offset) * stride).min(sums.len() - 1)
        };
        let chosen = Vec::from_iter((0..sums.len()).map(pick));
        self.now.z = self.now.z.select(Axis(0), &chosen);
        self.now.log_likelihoods = self.now.log_likelihoods.select(Axis(0), &chosen);
    }

    /// Takes Metropolis steps. The kind that has come furthest takes three in four.
    fn travel(&mut self, distance: f64) -> Result<()> {
        let (shape, mut gains, mut travelled) =
            (Gaussian::fitted(self.now.z.view(), 1.0), [0.0; 2], 0.0);
        for step in 0..MOST_STEPS {
            let better = usize::from(gains[1] > gains[0]);
            let kind = if step % 4 == 1 { 1 - better } else { better };
            let (proposed, odds) =
                if kind == 0 { self.towards_a_draw(&shape) } else { self.along_differences() };
            let (accepted, moved) = self.metropolis(proposed, &odds, &shape)?;
            self.strides[kind] =
                (self.strides[kind] * (2.0 * (accepted - ACCEPTANCE)).exp()).min(1.0);
            (gains[kind], travelled) = (moved, travelled + moved);
            if travelled >= distance || self.tempering.control.is_late() {
                break;
            }
        }
        Ok(())
    }

    /// Crank–Nicolson proposals, which leave the `shape` as it is, and the logarithm of the odds against each. If the
    /// particles have that shape, one step gives independent draws.
    fn towards_a_draw(&mut self, shape: &Gaussian) -> (Array2<f64>, Array1<f64>) {
        let (mut proposed, stride) =
            (standard_normal(self.now.z.dim(), &mut self.generator), self.strides[0]);
        let odds =
            Zip::from(proposed.rows_mut()).and(self.now.z.rows()).map_collect(|mut new, old| {
                let before = shape.whitened(old);
                let after = (1.0 - stride * stride).sqrt() * &before + stride * &new;
                new.assign(&shape.coloured(after.view()));
                0.5 * (before.dot(&before) - after.dot(&after))
            });
        (proposed, odds)
    }

    /// Proposals by differential evolution (ter Braak, 2006), which suit a curved ridge and separate modes.
    fn along_differences(&mut self) -> (Array2<f64>, Array1<f64>) {
        let (z, mut proposed) = (&self.now.z, self.now.z.clone());
        for mut row in proposed.rows_mut() {
            let [p, q] = [(); 2].map(|()| z.row(self.generator.random_range(0..z.nrows())));
            // A whole difference leads from one mode to another.
            let share = if self.generator.random_bool(0.1) {
                1.0
            } else {
                self.strides[1] * self.generator.random_range(0.5..1.5)
            };
            row.scaled_add(share, &(&p - &q));
        }
        (proposed, Array1::zeros(z.nrows()))
    }

    /// Returns the share that is accepted, and the mean square of the steps in variances of the `shape`.
    fn metropolis(
        &mut self,
        proposed: Array2<f64>,
        odds: &Array1<f64>,
        shape: &Gaussian,
    ) -> Result<(f64, f64)> {
        let log_likelihoods = self.tempering.likelihoods(proposed.view())?;
        let density = |z, log_likelihoods| {
            let [start, gain] = self.logarithms(z, log_likelihoods);
            start + self.now.exponent * gain
        };
        let ratios = density(&proposed, &log_likelihoods)
            - density(&self.now.z, &self.now.log_likelihoods)
            - odds;
        let (mut accepted, mut moved) = (0.0, 0.0);
        for (i, new) in proposed.outer_iter().enumerate() {
            if self.generator.random::<f64>().ln() < ratios[i] {
                let step = shape.whitened(new) - shape.whitened(self.now.z.row(i));
                (accepted, moved) = (accepted + 1.0, moved + step.dot(&step));
                self.now.z.row_mut(i).assign(&new);
                self.now.log_likelihoods[i] = log_likelihoods[i];
            }
        }
        Ok((accepted / proposed.nrows() as f64, moved / proposed.len() as f64))
    }
}
