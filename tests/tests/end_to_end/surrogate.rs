//! One surrogate for a whole band, against the closed form of a slab in a duct.

use num_complex::Complex64;
use serde_json::Value;
use stochelm::chaos::Family::Legendre;
use stochelm::{Solution, Surrogate};
use stochelm_tests::{Sandbox, complex, real};

use crate::problems::*;

const PLANAR: &str = "mesh = { shape = 'rectangle', size = [1, 0.5], spacing = 0.1, element = 'p3', \
    regions.slab = { shape = 'rectangle', origin = [0.3, 0], size = [0.4, 0.5] } }\n\
    output = { probes = [{ name = 'mic', at = [1, 0.1] }], reference = 0.5, pictures = false }";
const SOLID: &str = "mesh = { shape = 'box', size = [1, 0.1, 0.1], spacing = 0.1, element = 'p3', \
    regions.slab = { shape = 'box', origin = [0.3, 0, 0], size = [0.4, 0.1, 0.1] } }\n\
    output = { probes = [{ name = 'mic', at = [1, 0.1, 0] }], reference = 0.5, pictures = false }";

/// A slab of this refractive index between two ports. In the planar duct a second mode cuts on at k = 2π.
fn slab(mesh: &str, index: &str) -> String {
    format!(
        "wavenumber = {{ from = 3, to = 8, count = 6 }}\n{mesh}\n\
         parameters.p = {{ distribution = 'uniform', range = [-0.2, 0.2] }}\n\
         medium.regions.slab.refractive_index = '{index}'\n\
         boundary = {{ left = {{ type = 'port', incident = 1 }}, right.type = 'port' }}\n\
         quantities.twice = '2*abs(mic)'\n"
    )
}

/// The wave at the end of a duct of unit length.
fn passed(k: f64, index: f64, thickness: f64) -> Complex64 {
    let (sine, cosine) = (k * index * thickness).sin_cos();
    Complex64::cis(k * (thickness - 1.0)) / (cosine + 0.5 * I * (index + 1.0 / index) * sine)
}

fn p(xi: &[f64]) -> f64 {
    0.2 * xi[0] / 3f64.sqrt()
}

/// Solves a sweep, whose runs must all share bases and have the moments of this field at their probe.
#[track_caller]
fn assert_band(sandbox: &Sandbox, problem: &str, field: impl Fn(f64, f64) -> Complex64) {
    for run in sandbox.solve(problem)["runs"].as_array().unwrap() {
        assert!(
            run["statistics"]["reason"].as_str().unwrap().contains("share one basis"),
            "{}",
            run["statistics"]
        );
        let (k, probe) = (real(&run["wavenumber"]), &run["probes"][0]);
        let points =
            (0..2000).map(|i| (field(k, (f64::from(i) + 0.5) / 5000.0 - 0.2), 1.0 / 2000.0));
        assert_moments((complex(&probe["mean"]), real(&probe["variance"])), moments(points), 0.01);
    }
}

fn evaluate(sandbox: &Sandbox, arguments: &str) -> Value {
    let arguments = ["evaluate", "--json"].into_iter().chain(arguments.split(' '));
    serde_json::from_str(&sandbox.run(arguments).exits(0).stdout).unwrap()
}

#[test]
fn a_basis_serves_ports_through_their_cut_on_and_a_kink_in_a_parameter() {
    assert_band(&Sandbox::new(), &slab(PLANAR, "1.3 + abs(p)"), |k, p| {
        passed(k, 1.3 + p.abs(), 0.4)
    });
}

#[test]
fn it_serves_a_solid() {
    assert_band(&Sandbox::new(), &slab(SOLID, "1.3 + p"), |k, p| passed(k, 1.3 + p, 0.4));
}

#[test]
fn it_serves_a_mesh_that_moves() {
    let problem = slab(PLANAR, "1.5").replace("[0.4, 0.5]", "['0.4 + p/4', 0.5]");
    assert_band(&Sandbox::new(), &problem, |k, p| passed(k, 1.5, 0.4 + p / 4.0));
}

#[test]
fn it_serves_ports_whose_own_medium_is_uncertain() {
    let problem = slab(PLANAR, "1 + p").replace("medium.regions.slab", "medium");
    assert_band(&Sandbox::new(), &problem, |k, p| Complex64::cis(-k * (1.0 + p)));
}

#[test]
fn it_serves_a_layer_under_either_time_factor() {
    for (convention, sign) in [("exp(+iwt)", -1.0), ("exp(-iwt)", 1.0)] {
        let problem = format!(
            "wavenumber = {{ from = 6, to = 8, count = 5 }}\ntime_convention = '{convention}'\n\
             mesh = {{ shape = 'rectangle', size = [1, 0.1], spacing = 0.05, element = 'p3' }}\n\
             pml = {{ thickness = 0.5, sides = ['right'] }}\n\
             parameters.p = {{ distribution = 'uniform', range = [-0.2, 0.2] }}\n\
             medium.refractive_index = '1 + p'\nboundary.left = {{ type = 'dirichlet', value = 1 }}\n\
             output = {{ probes = [[0.9, 0]], pictures = false }}"
        );
        assert_band(&Sandbox::new(), &problem, |k, p| Complex64::cis(sign * 0.9 * k * (1.0 + p)));
    }
}

#[test]
fn the_command_evaluates_between_the_runs_with_gradients_and_errors() {
    let sandbox = Sandbox::new();
    sandbox.solve(&slab(PLANAR, "1.3 + p"));
    let exact = |p: f64| passed(5.4, 1.3 + p, 0.4);
    let slope = (exact(0.2) - exact(0.2 - 1e-6)) / 1e-6;

    let outputs = &evaluate(&sandbox, "out --wavenumber 5.4 --set p=0.2")["point"]["outputs"];
    let amplitude = &outputs["amplitude_right_0"];
    assert!((complex(&amplitude["value"]) - exact(0.2)).norm() < 1e-3);
    assert!((complex(&amplitude["gradient"]["p"]) - slope).norm() < 0.01 * slope.norm());
    assert!((1e-12..0.1).contains(&real(&amplitude["error"])));
    assert!(
        (real(&outputs["mic_db"]["value"]) - 20.0 * (exact(0.2).norm() / 0.5).log10()).abs() < 0.01
    );

    // A new probe takes the place of the problem's, whose formula stays.
    let found = evaluate(&sandbox, "out --wavenumber 5.4 --probe 0.8,0.3 --quantities");
    let probe = (complex(&found["probes"][0]["mean"]), real(&found["probes"][0]["variance"]));
    assert_moments(
        probe,
        moments_of(&[Legendre], |xi| exact(p(xi)) * Complex64::cis(5.4 * 0.2)),
        0.01,
    );
    let twice = moments_of(&[Legendre], |xi| (2.0 * exact(p(xi)).norm()).into()).0.re;
    assert!((real(&found["quantities"]["twice"]["mean"]) - twice).abs() < 1e-3);

    for (arguments, cause) in [
        ("--wavenumber 8.5", "outside the band from 3 to 8"),
        ("--quantities", "--frequency, --wavelength or --wavenumber"),
        ("--frequency 100", "`wave_speed`"),
        ("--wavenumber 4 --set q=0", "no variable \"q\""),
        ("--wavenumber 4 --set p=0.3", "outside the range"),
    ] {
        let stderr = sandbox
            .run(["evaluate", "out"].into_iter().chain(arguments.split(' ')))
            .exits(2)
            .stderr;
        assert!(stderr.contains(cause), "{stderr}");
    }
}

#[test]
fn a_solution_of_the_band_keeps_its_formulas_when_it_is_saved() {
    let sandbox = Sandbox::new();
    let problem = slab(PLANAR, "1 + abs(p)").replace("medium.regions.slab", "medium");
    sandbox.solve(&format!("time_convention = 'exp(-iwt)'\n{problem}"));
    let solution = Surrogate::load(sandbox.path("out/surrogate.npz"))
        .unwrap()
        .at(7.5, &Default::default())
        .unwrap();
    solution.save(sandbox.path("saved.npz")).unwrap();

    let again = Solution::load(sandbox.path("saved.npz")).unwrap();
    let value = again.probe([1.0, 0.2]).unwrap().value(&[-1.0]).unwrap();
    assert!((value - Complex64::cis(7.5 * (1.0 + p(&[1.0])))).norm() < 2e-3);
    let mean = |name: &str| again.quantities().iter().find(|it| it.0 == name).unwrap().1.mean();
    assert!((mean("twice") - 2.0).abs() < 2e-3 && (mean("transmittance") - 1.0).abs() < 2e-3);
    assert_eq!(again.reference(), 0.5);
}

#[test]
fn a_sweep_with_bands_stores_no_samples_and_resumes_without_solving() {
    let sandbox = Sandbox::new();
    let problem = slab(PLANAR, "1.3 + p").replace(
        "wavenumber = { from = 3, to = 8",
        "wave_speed = 343\nfrequency = { from = 180, to = 350",
    );
    let problem = problem.replace("pictures = false", "pictures = false, bands = 'octave'");
    let whole = sandbox.solve(&problem);
    assert_eq!(sandbox.list("out/runs/00001"), ["summary.json"]);
    assert!(sandbox.attempt(&problem).exits(0).stderr.contains("6 of 6 runs are done"));

    for shard in ["2/2", "1/2"] {
        sandbox.run(["solve", "problem.toml", "--out", "shards", "--shard", shard]).exits(0);
    }
    assert_eq!(sandbox.json("shards/summary.json")["bands"], whole["bands"]);
}

#[test]
fn the_low_octaves_of_a_wide_sweep_get_coarser_meshes() {
    let summary = Sandbox::new().solve(
        "wavenumber = [5, 40]\nmesh = { shape = 'rectangle', size = [1, 0.2] }\n\
         boundary = { left = { type = 'port', incident = 1 }, right.type = 'port' }\n\
         output = { probes = [[1, 0]], pictures = false }",
    );
    let runs = summary["runs"].as_array().unwrap();
    assert!(4.0 * real(&runs[0]["unknowns"]) < real(&runs[1]["unknowns"]));
    for run in runs {
        assert!(
            (complex(&run["probes"][0]["mean"]) - Complex64::cis(-real(&run["wavenumber"]))).norm()
                < 0.01
        );
        let seconds = &run["seconds"];
        let parts: f64 = ["assembly", "measurement", "solve", "verification", "output"]
            .iter()
            .map(|it| real(&seconds[it]))
            .sum();
        assert!((parts - real(&seconds["total"])).abs() < 1e-9);
    }
}
