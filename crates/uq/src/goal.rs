//! What a caller asks of a method, and how it follows the work.

use stochelm_krylov::{Cancel, Options, Step};

use crate::Result;

/// The accuracy that is wanted, and what may be spent on it.
#[derive(Clone, Debug)]
pub struct Goal {
    /// On the relative error of the variance, of the field and of each monitored output.
    pub tolerance: f64,
    /// The seed of the samples.
    pub seed: u64,
    /// Where sampling stops. Without it, the cost of a sample decides.
    pub max_samples: Option<usize>,
    /// The degrees that a chaos may take.
    pub degrees: Degrees,
    /// For the Galerkin system. Its tolerance also holds where nothing is random.
    pub solver: Options,
    /// The bytes that a method may hold.
    pub memory: u64,
    /// The thresholds of the heuristics.
    pub tuning: Tuning,
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            tolerance: 0.01,
            seed: 0,
            max_samples: None,
            degrees: Degrees::default(),
            solver: Options::default(),
            memory: u64::MAX,
            tuning: Tuning::default(),
        }
    }
}

impl Goal {
    /// The relative error that the solve of one sample may have, given its share of the tolerance.
    pub(crate) fn sample_error(&self, share: f64) -> f64 {
        (share * self.tolerance).max(1e-10)
    }

    /// The same where nothing is random.
    pub(crate) fn certain_error(&self) -> f64 {
        3.0 * self.solver.tolerance.max(1e-11)
    }

    /// The fixed degree of a chaos in so many variables, or else the one to start with. Degree 2 is the
    /// lowest that shows how fast an expansion decays.
    pub fn first_degree(&self, variables: usize) -> usize {
        let most = self.tuning.cheap_terms.min(self.degrees.max_terms);
        let is_cheap = stochelm_chaos::term_count(variables, 2).is_some_and(|terms| terms <= most);
        self.degrees.fixed.unwrap_or(self.degrees.max_degree.min(if is_cheap { 2 } else { 1 }))
    }

    /// The error of a compressed or fitted coefficient, relative to its spread.
    pub fn term_error(&self) -> f64 {
        (self.tuning.term_share * self.tolerance).max(1e-8)
    }
}

/// The polynomials that a chaos may use.
#[derive(Clone, Copy, Debug)]
pub struct Degrees {
    /// A fixed total degree. Without it the degree rises until the tolerance is met.
    pub fixed: Option<usize>,
    /// Whether a basis may leave out terms below its highest degree.
    pub is_adaptive: bool,
    /// The highest degree.
    pub max_degree: usize,
    /// The most terms.
    pub max_terms: usize,
    /// Whether another method takes over, so that a slow chaos is better given up.
    pub may_give_up: bool,
}

impl Default for Degrees {
    fn default() -> Self {
        Self {
            fixed: None,
            is_adaptive: true,
            max_degree: 30,
            max_terms: 20_000,
            may_give_up: false,
        }
    }
}

/// The thresholds of the heuristics. A test can change them to reach any path on a tiny model.
///
/// The shares divide the tolerance on the variance. An error ε in each sample, relative to the
/// spread, changes the variance by up to 2ε, and mostly by far less.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The share of the tolerance for the solves of the samples. The rest is for their number.
    pub solve_share: f64,
    /// The error of a sample on a reduced basis, over the tolerance and the spread. It is nearly
    /// uncorrelated with the sample itself, and so takes far less of the tolerance than that.
    pub basis_share: f64,
    /// The share for compressed terms. Their error is not seen again, so it is kept small.
    pub term_share: f64,
    /// The most terms of an affine form. With more, assembling each sample costs less.
    pub most_terms: usize,
    /// The most points at which costly coefficients are fitted, besides four for each variable.
    pub fit_points: usize,
    /// The most real vectors in the basis of a band.
    pub most_vectors: usize,
    /// The most complex vectors in that of one run. On more, a sample costs as much as in blocks.
    pub most_run_vectors: usize,
    /// The samples of a reduced run before its error is first looked at.
    pub first_samples: usize,
    /// The multiplications that those of one run may take at a tolerance of 1 %.
    pub sampling_work: f64,
    /// The fewest samples in blocks. Fewer say too little of a quantile, or of their own error.
    pub fewest_block_samples: usize,
    /// The samples that show in which shapes the field varies, for its control variate.
    pub pilots: usize,
    /// Up to so many terms, a degree of a chaos costs little more than its assembly.
    pub cheap_terms: usize,
    /// The most terms that are worth trying at a tolerance of 1 % where sampling can take over.
    pub terms_worth_trying: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            solve_share: 0.1,
            basis_share: 0.3,
            term_share: 0.01,
            most_terms: 800,
            fit_points: 500,
            most_vectors: 1200,
            most_run_vectors: 300,
            first_samples: 8192,
            sampling_work: 5e10,
            fewest_block_samples: 1024,
            pilots: 96,
            cheap_terms: 100,
            terms_worth_trying: 600,
        }
    }
}

/// What a method tells while it works.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// A solver has taken a step, at this degree of a chaos or else at 0.
    Step(usize, &'a Step),
    /// So many samples are solved, and this is the last estimate of their relative error.
    Sampled(usize, f64),
    /// The particles of a posterior have reached this exponent of the likelihood, on their way from 0 to 1.
    Tempered(f64),
    /// A climb has tried so many designs.
    Searched(usize),
}

/// Follows long work, and can stop it.
pub trait Control: Sync {
    /// The token that ends the work with an error.
    fn cancel(&self) -> &Cancel;

    /// Whether it is time for the best result so far.
    fn is_late(&self) -> bool {
        false
    }

    /// Takes note of progress.
    fn tell(&self, _progress: Progress<'_>) {}

    /// Fails once the work is cancelled.
    ///
    /// # Errors
    /// In that case.
    fn check(&self) -> Result<()> {
        Ok(self.cancel().check()?)
    }
}

impl Control for Cancel {
    fn cancel(&self) -> &Cancel {
        self
    }
}
