//! The estimated error of the variance in several variables, on ducts of independent random layers.
//!
//! No constant of the estimate was fitted to these problems, and none may be. With `--show-output`
//! the tests print the true errors beside the estimates.

use std::ops::{Range, RangeInclusive};

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use stochelm::chaos::Family;

use crate::problems::*;

/// The error that the mesh and the solver leave in the variance, which the estimate does not cover.
const OTHER_ERRORS: f64 = 1e-5;
/// The default of `[chaos] tolerance`.
const TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
struct Layer {
    on: &'static str,
    distribution: &'static str,
    std: f64,
}

impl Layer {
    fn family(&self) -> Family {
        if self.distribution == "uniform" { Family::Legendre } else { Family::Hermite }
    }

    /// a and b at a value of the layer's variable.
    fn medium(&self, xi: f64) -> [f64; 2] {
        let factor = match self.distribution {
            "lognormal" => (self.std * (xi - self.std / 2.0)).exp(),
            _ => 1.0 + self.std * xi,
        };
        ["b", "a"].map(|other| if self.on == other { 1.0 } else { factor })
    }
}

/// What drives a duct of unit length.
#[derive(Clone, Copy, Debug)]
enum Drive {
    /// u = 1 on the left, and the impedance β on the right.
    Wave { wavenumber: f64, beta: f64 },
    /// Diffusion from u = 1 on the left to u = 0 on the right.
    Ends,
    /// Diffusion from a unit source density, to u = 0 on the left.
    Source,
}

/// Layers of equal width, with a probe at each interface.
#[derive(Clone, Debug)]
struct Duct {
    layers: Vec<Layer>,
    drive: Drive,
}

impl Duct {
    fn width(&self) -> f64 {
        1.0 / self.layers.len() as f64
    }

    fn probes(&self) -> Vec<[f64; 2]> {
        (1..self.layers.len()).map(|i| [i as f64 * self.width(), 0.0]).collect()
    }

    fn text(&self, chaos: &str) -> String {
        let (width, fixed) = (self.width(), "boundary.left = { type = 'dirichlet', value = 1 }");
        let mut text = match self.drive {
            Drive::Wave { wavenumber, beta } => format!(
                "wavenumber = {wavenumber}\n{fixed}\nboundary.right = {{ type = 'impedance', beta = {beta} }}"
            ),
            Drive::Ends => format!("wavenumber = 0\n{fixed}\nboundary.right.type = 'dirichlet'"),
            Drive::Source => {
                "wavenumber = 0\nboundary.left.type = 'dirichlet'\nsource.density = 1".into()
            }
        };
        // Without waves the field is quadratic in each layer, and any mesh of order 2 is exact.
        let (element, spacing, solver) = match self.drive {
            Drive::Wave { .. } => ("p4", 0.04, "solver.tolerance = 1e-10"),
            _ => ("p2", 0.25, ""),
        };
        text += &format!(
            "\n{chaos}\n{solver}\noutput.discretisation_error = false\noutput.probes = {:?}
             [mesh]\nshape = 'rectangle'\nsize = [1, {spacing}]\nspacing = {spacing}\nelement = '{element}'\n",
            self.probes()
        );
        for (i, Layer { on, distribution, std }) in self.layers.iter().enumerate() {
            text += &format!(
                "[mesh.regions.layer{i}]\nshape = 'rectangle'\norigin = [{}, 0]\nsize = [{width}, {spacing}]
                 [[random]]\non = '{on}'\nregion = 'layer{i}'\ndistribution = '{distribution}'\nshape = {std}\n",
                i as f64 * width
            );
        }
        text
    }

    /// u at the right end of each layer, in closed form.
    fn field(&self, xi: &[f64]) -> Vec<Complex64> {
        let width = self.width();
        let media: Vec<_> =
            self.layers.iter().zip(xi).map(|(layer, &xi)| layer.medium(xi)).collect();
        // The integral of flux/a up to the right end of each layer, for a linear flux.
        let rises = |flux: fn(f64) -> f64| {
            let mut sum = 0.0;
            let rise = |(i, [a, _]): (usize, &[f64; 2])| {
                sum += width * flux((i as f64 + 0.5) * width) / a;
                Complex64::from(sum)
            };
            media.iter().enumerate().map(rise).collect::<Vec<_>>()
        };
        match self.drive {
            Drive::Source => rises(|x| 1.0 - x),
            Drive::Ends => {
                let resistances = rises(|_| 1.0);
                resistances.iter().map(|part| 1.0 - part / resistances[media.len() - 1]).collect()
            }
            Drive::Wave { wavenumber, beta } => {
                // Transfer matrices carry u and the flux a u′ from right to left.
                let (mut u, mut flux) =
                    (Complex64::ONE, -I * wavenumber * beta * media[media.len() - 1][0]);
                let mut values = Vec::new();
                for &[a, b] in media.iter().rev() {
                    values.push(u);
                    let kappa = wavenumber * Complex64::from(b / a).sqrt();
                    let (cos, sin) = ((kappa * width).cos(), (kappa * width).sin());
                    (u, flux) =
                        (u * cos - flux * sin / (a * kappa), flux * cos + u * a * kappa * sin);
                }
                values.iter().rev().map(|value| value / u).collect()
            }
        }
    }

    /// The variance at each probe, by a tensor Gauss rule of so many points in each variable.
    fn variances(&self, points: usize) -> Vec<f64> {
        let families: Vec<_> = self.layers.iter().map(Layer::family).collect();
        let rule = gauss_grid(&families, points);
        let fields: Vec<_> = rule.iter().map(|(xi, weight)| (self.field(xi), *weight)).collect();
        let variance =
            |probe: usize| moments(fields.iter().map(|(u, weight)| (u[probe], *weight))).1;
        (0..self.probes().len()).map(variance).collect()
    }
}

fn largest_error(found: &[f64], exact: &[f64]) -> f64 {
    found.iter().zip(exact).map(|(found, exact)| (found / exact - 1.0).abs()).fold(0.0, f64::max)
}

/// Solves so many seeded ducts at each degree, of which 0 stands for "auto", and asserts that every
/// variance is within the tolerance or carries a warning. Returns the runs without a warning whose
/// error is above three times the estimate.
fn underestimates(
    name: &str,
    ducts: impl Strategy<Value = Duct>,
    count: usize,
    degrees: &[usize],
) -> Vec<String> {
    let mut runner =
        TestRunner::new(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() });
    let (mut trusted, mut worst_error, mut worst_ratio) = (0, 0.0_f64, 0.0_f64);
    let mut failures = Vec::new();
    for _ in 0..count {
        let duct = ducts.new_tree(&mut runner).unwrap().current();
        let points = [48, 20, 10][duct.layers.len() - 2];
        let exact = duct.variances(points);
        let doubt = OTHER_ERRORS + largest_error(&duct.variances(points * 4 / 5), &exact);
        for &degree in degrees {
            let chaos = if degree == 0 {
                "chaos.max_terms = 220".into()
            } else {
                format!("chaos.degree = {degree}")
            };
            let model = model(&duct.text(&chaos));
            let run = model.solve(model.problem().wavenumbers()[0], &Default::default()).unwrap();
            let warned = run.warnings().iter().any(|warning| warning.code() == "chaos-degree");
            let Some(estimate) = run.variance_error().filter(|_| !warned) else { continue };
            let found: Vec<_> =
                duct.probes().into_iter().map(|at| moments_at(&run, at).1).collect();
            let error = largest_error(&found, &exact);
            let ratio = (error - doubt).max(0.0) / estimate.max(f64::MIN_POSITIVE);
            if ratio > 3.0 {
                failures.push(format!("{duct:?}, {chaos}: {error:e} against {estimate:e}"));
            }
            trusted += 1;
            (worst_error, worst_ratio) = (worst_error.max(error), worst_ratio.max(ratio));
        }
    }
    let runs = count * degrees.len();
    println!("| {name} | {runs} | {trusted} | {:.2} % | {worst_ratio:.1} |", 100.0 * worst_error);
    assert!(worst_error <= TOLERANCE, "an error of {worst_error} has no warning");
    // Warning of everything would pass too.
    assert!(5 * trusted >= runs, "only {trusted} of {runs} runs have no warning");
    failures
}

fn layer(
    on: &'static [&'static str],
    distribution: &'static str,
    std: Range<f64>,
) -> BoxedStrategy<Layer> {
    (prop::sample::select(on), std)
        .prop_map(move |(on, std)| Layer { on, distribution, std })
        .boxed()
}

fn diffusion(count: RangeInclusive<usize>, std: Range<f64>) -> impl Strategy<Value = Duct> {
    let layers = prop::collection::vec(layer(&["a"], "lognormal", std), count);
    let drive = prop::sample::select(&[Drive::Ends, Drive::Source][..]);
    (layers, drive).prop_map(|(layers, drive)| Duct { layers, drive })
}

#[test]
fn waves_through_mixed_layers_are_within_three_times_the_estimate_or_warned_of() {
    let on = &["a", "b", "both"];
    let layer = prop_oneof![
        layer(on, "uniform", 0.02..0.25),
        layer(on, "normal", 0.02..0.12),
        layer(on, "lognormal", 0.02..0.4),
    ];
    let ducts = (prop::collection::vec(layer, 2..=4), 0.5..10.0, 0.2..1.0).prop_map(
        |(layers, wavenumber, beta)| Duct { layers, drive: Drive::Wave { wavenumber, beta } },
    );
    let name = "Waves, 2 to 4 layers of any distribution";
    assert_eq!(underestimates(name, ducts, 15, &[1, 2, 3, 5, 0]), [""; 0]);
}

#[test]
fn diffusion_through_lognormal_layers_is_within_three_times_the_estimate_or_warned_of() {
    let name = "Diffusion, 2 to 4 lognormal layers, σ from 0.05 to 0.8";
    assert_eq!(underestimates(name, diffusion(2..=4, 0.05..0.8), 20, &[1, 2, 3, 5, 0]), [""; 0]);
}

#[test]
fn strong_lognormal_layers_at_high_degrees_are_within_the_tolerance_or_warned_of() {
    // Between fixed ends u is a logistic function of the variables. Its error falls more slowly than
    // its computed terms do, so here the estimate is no bound.
    let name = "Diffusion, 2 lognormal layers, σ from 0.8 to 1.5";
    let runs = underestimates(name, diffusion(2..=2, 0.8..1.5), 10, &[6, 9, 12, 0]);
    assert!(runs.iter().all(|run| run.contains("Ends")), "{runs:#?}");
}
