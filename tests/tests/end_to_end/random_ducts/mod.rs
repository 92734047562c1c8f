//! Every figure of ducts that are drawn at random, under default settings, against its stated error.

mod duct;

use serde_json::Value;
use stochelm_tests::{Sandbox, real};

use duct::Duct;

/// The points of the reference's lattice, and those along each side of its grid for Sobol indices.
const POINTS: [usize; 2] = [46_368, 96];
/// The Fibonacci number before the first of those.
const STEP: usize = 28_657;
/// The reference is right to this share of a spread, and to as much in a chance.
const REFERENCE: f64 = 2e-4;

/// The values of a figure with their weights, which add up to 1.
struct Law(Vec<(f64, f64)>);

impl Law {
    fn new(duct: &Duct, points: &[[f64; 2]], figure: &dyn Fn(&[f64]) -> f64) -> Self {
        let weighed = |point: &[f64; 2]| {
            let (values, weights): (Vec<_>, Vec<_>) =
                duct.parameters.iter().zip(point).map(|(it, &t)| (it.at)(t)).unzip();
            (figure(&values), weights.iter().product())
        };
        Self::normalised(points.iter().map(weighed).collect())
    }

    fn normalised(values: Vec<(f64, f64)>) -> Self {
        let sum: f64 = values.iter().map(|it| it.1).sum();
        Self(values.into_iter().map(|(value, weight)| (value, weight / sum)).collect())
    }

    fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(value, weight)| of(value) * weight).sum()
    }

    fn moments(&self) -> (f64, f64) {
        let mean = self.mean(|it| it);
        (mean, self.mean(|it| (it - mean).powi(2)))
    }

    fn below(&self, bound: f64) -> f64 {
        self.mean(|it| f64::from(it <= bound))
    }

    /// The first-order index of the parameter that is constant along each row of the grid.
    fn first_index(&self) -> f64 {
        let row = |row: &[(f64, f64)]| {
            (Self::normalised(row.into()).mean(|it| it), row.iter().map(|it| it.1).sum())
        };
        Self(self.0.chunks(POINTS[1]).map(row).collect()).moments().1 / self.moments().1
    }
}

/// The least factor, in quarter octaves up to 256, by which an error must grow to cover the truth.
fn factor(covers: impl Fn(f64) -> bool) -> f64 {
    (-8..32).map(|it| 2f64.powf(f64::from(it) / 4.0)).find(|&it| covers(it)).unwrap_or(256.0)
}

/// The true error of each statistic of one quantity, over its stated one as `docs/accuracy.md` adds that up.
fn misses(
    duct: &Duct,
    (name, found): (&str, &Value),
    figure: &dyn Fn(&[f64]) -> f64,
    [surrogate, mesh, limit]: [f64; 3],
) -> Vec<(&'static str, f64)> {
    let [count, side] = POINTS;
    let middle = |i: usize, count: usize| ((i % count) as f64 + 0.5) / count as f64;
    let lattice = Vec::from_iter((0..count).map(|i| [middle(i, count), middle(i * STEP, count)]));
    let law = Law::new(duct, &lattice, figure);
    let ((mean, variance), sampling) = (law.moments(), &found["sampling_error"]);
    let (std, unit) = (variance.sqrt(), if name.ends_with("_db") { 8.7 } else { 2.0 });
    let shared = (surrogate + REFERENCE) * std + mesh * unit + 1e-9;
    let miss =
        |key: &str, exact: f64| (real(&found[key]) - exact).abs() / (real(&sampling[key]) + shared);
    let mut all = vec![("mean", miss("mean", mean)), ("std", miss("std", std))];
    let spans = |at: f64, reach: f64, chance: f64, slack: f64| {
        factor(|it| {
            (law.below(at - it * reach) - it * slack..=law.below(at + it * reach) + it * slack)
                .contains(&chance)
        })
    };
    for (i, level) in [0.05, 0.5, 0.95].into_iter().enumerate() {
        let reach = real(&sampling["quantiles"][i]) + shared;
        all.push(("quantile", spans(real(&found["quantiles"][i]), reach, level, REFERENCE)));
    }
    if let Some(chance) = found["yield"].as_f64() {
        all.push(("yield", spans(limit, shared, chance, real(&sampling["yield"]) + REFERENCE)));
    }
    if let (Some(index), 2) = (found["sobol_first"]["p0"].as_f64(), duct.parameters.len()) {
        let grid =
            Vec::from_iter((0..side * side).map(|i| [middle(i / side, side), middle(i, side)]));
        let error = (index - Law::new(duct, &grid, figure).first_index()).abs();
        all.push(("index", error / (real(&sampling["sobol"]) + 2.0 * shared / std)));
    }
    all
}

/// The worst miss of a seed's problem, and whether it came with a warning.
fn worst(seed: u64) -> (f64, bool) {
    let duct = &Duct::new(seed);
    let off_centre = Vec::from_iter(duct.parameters.iter().map(|it| (it.at)(0.6).0));
    let limit = duct.figures(duct.frequencies[0], &off_centre)[0];
    let summary = Sandbox::new().solve(&duct.text(limit));
    let runs = summary["runs"].as_array().unwrap();
    let largest = |key: &str| runs.iter().filter_map(|it| it[key].as_f64()).fold(0.0, f64::max);
    let errors = [largest("variance_error"), largest("discretisation_error"), limit];

    let mut worst = (0.0, String::new());
    let mut hold = |place: &Value, name: &str, figure: &dyn Fn(&[f64]) -> f64| {
        for (what, miss) in misses(duct, (name, &place["quantities"][name]), figure, errors) {
            if miss > worst.0 || miss.is_nan() {
                worst = (miss, format!("the {what} of {name} at {}", place["frequency"]));
            }
        }
    };
    for (which, name) in duct.names().iter().enumerate() {
        for (run, &frequency) in runs.iter().zip(&duct.frequencies).step_by(3) {
            hold(run, name, &|values| duct.figures(frequency, values)[which]);
        }
    }
    if runs.len() > 1 {
        // The trapezoidal rule.
        let power = |values: &[f64], (i, &f): (usize, &f64)| {
            10f64.powf(duct.figures(f, values)[0] / 10.0)
                / if i == 0 || i + 1 == runs.len() { 2.0 } else { 1.0 }
        };
        let sum = |values: &[f64]| {
            duct.frequencies.iter().enumerate().map(|it| power(values, it)).sum::<f64>()
        };
        hold(&summary["bands"][0], "gain_db", &|values| {
            10.0 * (sum(values) / (runs.len() - 1) as f64).log10()
        });
    }
    let warnings =
        Vec::from_iter(summary["warnings"].as_array().unwrap().iter().map(|it| &it["code"]));
    println!(
        "seed {seed}: {} is off by {:.2} of its stated error; {errors:?} {warnings:?}",
        worst.1, worst.0
    );
    (worst.0, !warnings.is_empty())
}

fn assert_stated_errors_hold(seeds: std::ops::Range<u64>) {
    let all = Vec::from_iter(seeds.map(worst));
    let within = all.iter().filter(|it| it.0 <= 1.0).count();
    println!("{within} of {} have every figure within its stated error", all.len());
    assert!(within >= all.len() * 95 / 100);
    assert!(all.iter().all(|&(miss, warned)| miss < 3.0 || warned));
}

#[test]
fn a_few_ducts_keep_their_stated_errors() {
    assert_stated_errors_hold(1000..1012);
}

#[test]
#[ignore = "takes minutes"]
fn five_hundred_ducts_keep_their_stated_errors() {
    assert_stated_errors_hold(0..500);
}
