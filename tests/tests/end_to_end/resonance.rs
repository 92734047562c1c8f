//! The estimated error of the variance, on ducts whose band crosses a resonance.
//!
//! `cargo test -p stochelm-tests resonance -- --nocapture` prints the true errors beside the estimates.

use crate::problems::*;

/// The duct resonates at k = 5π/2 = 7.85, and b moves that by up to ±2.6 %.
const SHAPE: f64 = 0.03;
/// The mesh's own error in the variance, which the estimate does not cover.
const MESH_ERROR: f64 = 2e-4;

/// The variance at the duct's end, by the midpoint rule, which resolves a narrow peak.
fn exact_variance(wavenumber: f64, beta: f64, normal: bool) -> f64 {
    const POINTS: usize = 20_000;
    let reach = if normal { 8.0 } else { 3f64.sqrt() };
    let points = (0..POINTS).map(|i| reach * ((2 * i + 1) as f64 / POINTS as f64 - 1.0));
    let density = |xi: f64| if normal { (-xi * xi / 2.0).exp() } else { 1.0 };
    let total: f64 = points.clone().map(density).sum();
    let field = |xi: f64| duct_field(wavenumber, beta, (1.0 + SHAPE * xi).into(), 1.0);
    moments(points.map(|xi| (field(xi), density(xi) / total))).1
}

struct Outcome {
    degree: usize,
    error: f64,
    estimate: f64,
    warned: bool,
}

/// The outcome at each wavenumber. No degree means "auto".
fn sweep(beta: f64, normal: bool, degree: Option<usize>, wavenumbers: &[f64]) -> Vec<Outcome> {
    let distribution = if normal { "normal" } else { "uniform" };
    let degree = degree.map_or("'auto'".into(), |degree| degree.to_string());
    let rest = format!(
        "[[random]]\non = 'b'\nshape = {SHAPE}\ndistribution = '{distribution}'\n\
         [statistics]\nmethod = 'chaos'\n[chaos]\ndegree = {degree}\n[solver]\ntolerance = 1e-9\n[output]\ndiscretisation_error = false\nprobes = [[1, 0]]"
    );
    let model = model(&duct(1.0, beta, &rest).replace("0.004", "0.002").replace("0.02]", "0.007]"));
    let outcome = |&k: &f64| {
        let run = model.solve(k, &Default::default()).unwrap();
        let error = (moments_at(&run, [1.0, 0.0]).1 / exact_variance(k, beta, normal) - 1.0).abs();
        let warned = run.warnings().iter().any(|warning| warning.code() == "chaos-degree");
        let estimate = run.variance_error().unwrap();
        assert!(
            warned || error <= 3.0 * estimate + MESH_ERROR,
            "β = {beta}, {distribution}, degree {degree}, k = {k}: {error:e} against {estimate:e}"
        );
        Outcome { degree: run.degree(), error, estimate, warned }
    };
    wavenumbers.iter().map(outcome).collect()
}

#[test]
fn every_variance_is_within_three_times_its_estimate_or_warned_of() {
    let band: Vec<f64> = (0..23).map(|step| 6.9 + 0.083 * f64::from(step)).collect();
    for (beta, normal) in [(0.0, false), (0.03, false), (0.2, false), (0.1, true), (0.4, true)] {
        for degree in [Some(1), Some(2), Some(3), Some(6), None] {
            let outcomes = sweep(beta, normal, degree, &band);
            // Warning of everything would pass too, so the calm ends of the band must be spared.
            assert!(normal || degree == Some(1) || !outcomes[0].warned);
        }
    }
}

#[test]
fn auto_crosses_a_damped_resonance_and_warns_of_an_undamped_one() {
    let band = [7.0, 7.4, 7.6, 7.7, 7.85, 8.0, 8.1, 8.3, 8.7];
    println!("| β | k | Degree 3: error | estimate | Auto: degree | error | estimate |");
    for beta in [0.05, 0.0] {
        let [fixed, auto] = [Some(3), None].map(|degree| sweep(beta, false, degree, &band));
        for ((k, fixed), auto) in band.iter().zip(&fixed).zip(&auto) {
            let cells = |o: &Outcome| {
                format!("{:.1e} | {:.1e}{}", o.error, o.estimate, if o.warned { " ⚠" } else { "" })
            };
            println!("| {beta} | {k} | {} | {} | {} |", cells(fixed), auto.degree, cells(auto));
            assert_eq!(auto.warned, beta == 0.0 && (7.7..=8.0).contains(k), "β = {beta}, k = {k}");
        }
    }
}
