//! How a formula is averaged over a band, from what it does when all waves grow by one factor.
//!
//! A level rises with them and a loss falls. An amplitude grows as they do, and a power as their square.
//! So a formula is tried on made-up waves of three sizes.

use num_complex::Complex64;
use stochelm_formats::expression::Scope;

use super::{Average, Request, Vocabulary, names};

/// The factors on the power of the waves.
const POWERS: [f64; 3] = [1.0, 2.0, 3.0];
/// The sizes of the waves to start from. A formula must behave alike from each.
const SIZES: [f64; 2] = [0.3, 0.003];

/// The average of the last formula, if that can be told.
pub(super) fn average(request: &Request, vocabulary: &Vocabulary) -> Option<Average> {
    let [first, second] = SIZES.map(|size| {
        let values = POWERS.map(|power| value(request, vocabulary, size * power.sqrt()));
        law([values[0]?, values[1]?, values[2]?])
    });
    first.filter(|_| first == second)
}

fn law(values @ [first, second, third]: [f64; 3]) -> Option<Average> {
    let is_near = |x: f64, y: f64| (x - y).abs() <= 1e-7 * x.abs().max(y.abs());
    let grows = |it: &Average| {
        values
            .iter()
            .zip(POWERS)
            .all(|(&value, power)| is_near(it.power(value), power * it.power(first)))
    };
    if is_near(first, second) {
        return None;
    }
    let is_linear = ((third - second) / (second - first) - 1.0).abs() < 1e-6;
    [Average::Level, Average::Loss, Average::Amplitude]
        .into_iter()
        .find(grows)
        .or(is_linear.then_some(Average::Plain))
}

/// The last formula, for waves of about this size.
fn value(request: &Request, vocabulary: &Vocabulary, size: f64) -> Option<f64> {
    let mut found = Vec::new();
    for formula in &request.formulas {
        let wave = |name: &str| {
            // A variant is a reference, and stays as it is.
            let size = if name.contains('.') { 1.0 } else { size };
            let number =
                name.bytes().fold(0.0, |sum: f64, it| (1.7 * sum + 0.013 * f64::from(it)).fract());
            Complex64::from_polar(size * (0.5 + 0.5 * number), 1.0 + number)
        };
        let variable = |name: &str| match request.formulas.iter().position(|it| it.name == name) {
            Some(earlier) => found.get(earlier).copied().flatten().unwrap_or(f64::NAN),
            None if name == "k" => vocabulary.run.0,
            None if name == "f" => vocabulary.run.1.unwrap_or(f64::NAN),
            None if request.parameter(vocabulary, name).is_some() => 0.7,
            None if name == names::ABSORPTION => 1.0 - wave(name).norm_sqr(),
            None => Average::of_built_in(name).value(wave(name).norm_sqr()),
        };
        let scope = formula.expression.variables().fold(Scope::new(1), |scope, name| {
            match vocabulary.is_complex(name) {
                true => scope.with(name, wave(name)),
                false => scope.with(name, variable(name)),
            }
        });
        let value = formula.evaluate(&scope).ok().map(|it| it[0]);
        found.push(value);
    }
    found.pop().flatten()
}
