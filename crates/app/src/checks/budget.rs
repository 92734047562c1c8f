//! Words the errors of a method as warnings.

use stochelm_problem::figures::{number, percent};
use stochelm_uq::{Budget, Method, Outcome, Shortfall};

use crate::warning::Warning;

/// The code of the warning that a run was cut short.
pub(crate) const TIME_LIMIT: &str = "time-limit";

/// Why the variance of the run with this `label` may miss its `tolerance`, if it may.
pub(crate) fn warnings(
    Outcome { surrogate, budget, .. }: &Outcome,
    label: &str,
    tolerance: f64,
) -> Vec<Warning> {
    let degree = if let Method::Chaos(basis) = surrogate.method() { basis.degree() } else { 0 };
    let (samples, allowed) = (surrogate.sample_count().unwrap_or(0), percent(tolerance));
    let shortfall = budget.shortfall.as_ref().map(|shortfall| match shortfall {
        Shortfall::Degree { obstacle, is_slow } => {
            let error = if budget.degree < 1.0 { format!("up to {}", percent(budget.degree)) } else { "100 % or more".into() };
            let cure = match obstacle {
                Some(obstacle) => format!("\"auto\" kept this degree because {obstacle}"),
                None => "raise `degree`, or set it to \"auto\"".into(),
            };
            let resonance = ". The expansion decays slowly, as it does when the random medium can resonate; then \
                 only sampling will help, so leave the method to [statistics]";
            let resonance = if *is_slow { resonance } else { "" };
            let message = format!(
                "at {label} and degree {degree} the variance may be wrong by {error}, and the tolerance is \
                 {allowed}; {cure}{resonance}"
            );
            Warning::new("chaos-degree", message)
        }
        Shortfall::Level => {
            let message = format!(
                "at {label} and degree {degree} the spread of the field is right, but mostly its phase varies, \
                 and the spread of a level or a power may be far too large; set a higher `degree`"
            );
            Warning::new("chaos-level", message)
        }
        Shortfall::Samples => {
            let message = format!(
                "at {label} {samples} samples leave an error of up to {} in the variance, and the tolerance \
                 is {allowed}; raise `max_samples`, `time_limit` or `tolerance` under [statistics]",
                percent(budget.variance())
            );
            Warning::new("sampling-error", message)
        }
        Shortfall::HeavyTail(index) => {
            let message = format!(
                "at {label} the variance may be infinite, as it is at a resonance without loss: among \
                 {samples} samples the chance of a field above x falls only as x^−{}. The quantiles and \
                 the levels hold, but not the mean, the variance or their Sobol indices; use the \
                 quantiles, or add the loss that the real system has, as `walls = \"thermoviscous\"` under \
                 [medium] does for air",
                number(*index)
            );
            Warning::new("infinite-variance", message)
        }
    });
    shortfall.into_iter().chain(compression(budget, label, tolerance)).collect()
}

fn compression(budget: &Budget, label: &str, tolerance: f64) -> Option<Warning> {
    let message = format!(
        "at {label} polynomials follow the problem's dependence on its parameters so roughly that the \
         variance may be {} off; avoid jumps, kinks and tight bounds in the parameters, or narrow them",
        percent(budget.terms.min(1.0))
    );
    (budget.terms > tolerance).then(|| Warning::new("compression", message))
}

pub(crate) fn time_limit(label: &str) -> Warning {
    let message = format!(
        "at {label} the work was cut short, so this is the best result so far; solve again with more time"
    );
    Warning::new(TIME_LIMIT, message)
}
