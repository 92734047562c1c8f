//! Yields so near to 1 that a plain sample holds few failures, or none.

use ndarray::ArrayView2;
use stochelm_formats::Result;
use stochelm_uq::{Chance, LEAST_CHANCE, Points, rare_chance};

use super::readings::Readings;
use super::{Quantity, Questions, Solution, failure};
use crate::named::Named;

/// A chance of failing is looked into unless it is known to this share of itself.
const KNOWN: f64 = 0.1;

/// Sharpens the yield of each quantity that has limits, and that of `all` at once.
pub(super) fn sharpen(
    solution: &Solution,
    (readings, questions): (&Readings, &Questions),
    quantities: &mut Named<Quantity>,
    all: &mut Option<Chance>,
) -> Result<()> {
    let here = solution.swept.stated();
    let limit = |(name, it): (&str, &Quantity)| {
        Some(Limit {
            name: name.into(),
            bounds: questions.request.bounds(name, here)?,
            spread: it.std(),
        })
    };
    let limits = Vec::from_iter(quantities.iter().filter_map(limit));
    // Rows of samples tell nothing of what is rarer than one of them.
    let has_tails = solution.tabled.is_none()
        && !solution.surrogate.variables().ties().iter().any(|it| it.has_rows());
    let sharpened = |plain: Chance, limits: &[Limit]| -> Result<Chance> {
        let is_open = plain.error > KNOWN * (1.0 - plain.value) && plain.value > 0.9 && has_tails;
        let margins =
            |xi: ArrayView2<'_, f64>| Ok(margins(solution, (readings, questions), limits, xi)?);
        let rare = is_open
            .then(|| rare_chance(solution.surrogate.variables(), questions.sampling.seed, margins));
        let best = match rare.transpose().map_err(failure)? {
            Some(Some(fails)) if fails.error < plain.error => {
                Chance { value: 1.0 - fails.value, ..fails }
            }
            Some(None) if plain.value == 1.0 => Chance { error: LEAST_CHANCE, ..plain },
            _ => plain,
        };
        // Nothing is known of a tail that was cut.
        let inputs = solution.wave.iter().flat_map(|it| it.on.inputs.iter());
        Ok(Chance {
            error: best.error + inputs.filter_map(|it| it.tails).map(|it| it.1).sum::<f64>(),
            ..best
        })
    };
    for (name, quantity) in &mut quantities.0 {
        let own = limits.iter().find(|it| it.name == *name);
        if let (Some(value), Some(error), Some(own)) =
            (quantity.within_limits, quantity.error_of_chance(), own)
        {
            let best = sharpened(Chance { value, error }, std::slice::from_ref(own))?;
            (quantity.within_limits, quantity.sampling_error.within_limits) =
                (Some(best.value), Some(best.error));
            *all = all.map(|it| if limits.len() == 1 { best } else { it });
        }
    }
    if limits.len() > 1 {
        *all = all.map(|it| sharpened(it, &limits)).transpose()?;
    }
    Ok(())
}

/// The bounds on a quantity, and its standard deviation.
struct Limit {
    name: String,
    bounds: [f64; 2],
    spread: f64,
}

/// How many standard deviations lie between each realisation and the nearest limit. It is negative beyond that.
fn margins(
    solution: &Solution,
    (readings, questions): (&Readings, &Questions),
    limits: &[Limit],
    xi: ArrayView2<'_, f64>,
) -> Result<Vec<f64>> {
    let sets = Points::given(&solution.surrogate, xi, readings.row_count());
    let (values, mut margins) =
        (readings.at(solution, questions, sets)?.with_moduli().real, vec![f64::MAX; xi.nrows()]);
    for Limit { name, bounds: [low, high], spread } in limits {
        for (margin, value) in margins.iter_mut().zip(values.get(name).into_iter().flatten()) {
            *margin = margin.min((value - low).min(high - value) / spread.max(f64::MIN_POSITIVE));
        }
    }
    Ok(margins)
}
