//! Quantities of one run: cross-sections, formulas and limits, and the levels at probes.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use num_complex::Complex64;
use serde_json::{Value, json};
use stochelm::{Problem, Solution};
use stochelm_tests::{Sandbox, real};

use crate::results::{DUCT, table};

/// A rod of radius ½ whose b is uniform on 2 ± 0.1 √3.
const ROD: &str = r#"
wavenumber = 3.0
medium.regions.rod.b = 2
random = [{ name = "glass", on = "b", region = "rod", shape = 0.1 }]
incident.angle = 30
pml.thickness = 1.0
chaos.degree = 4
output.pictures = false
[mesh]
shape = "disk"
radius = 1.2
spacing = 0.12
element = "p3"
regions = [{ name = "rod", shape = "disk", radius = 0.5 }]
"#;

/// u = e^{−ik√b x} in a duct that ends in its own impedance, nearly.
const LOSSY: &str = r#"
wavenumber = 6.0
mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.05, element = "p3" }
medium.b = [1, -0.2]
random = [{ name = "heat", on = "b", shape = 0.02 }, { name = "loss", on = "b", shape = [0, 0.01] }]
chaos.degree = 4
boundary.left = { type = "dirichlet", value = 1.0 }
boundary.right.type = "absorbing"
output.probes = [{ name = "end", at = [1.0, 0.05] }]
"#;

/// The mean and the standard deviation of a function of ξ, uniform on ±√3, by the midpoint rule.
pub(crate) fn uniform_moments(f: impl Fn(f64) -> f64) -> [f64; 2] {
    let values: Vec<_> =
        (0..400).map(|i| f(3f64.sqrt() * ((f64::from(i) + 0.5) / 200.0 - 1.0))).collect();
    let mean = values.iter().sum::<f64>() / 400.0;
    [mean, (values.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 400.0).sqrt()]
}

/// The cross-section and the target strength of the rod, from its Bessel series.
fn rod_series(b: f64) -> [f64; 2] {
    let (k, outer, inner) = (3.0, Complex64::from(1.5), Complex64::from(1.5 * b.sqrt()));
    let j = |n: i32, z| complex_bessel::besselj(f64::from(n), z).unwrap();
    let h = |n: i32, z| j(n, z) - Complex64::I * complex_bessel::bessely(f64::from(n), z).unwrap();
    let (mut power, mut back) = (0.0, Complex64::ZERO);
    for n in 0..12 {
        // z C′ₙ(z) = n Cₙ(z) − z Cₙ₊₁(z), and the first terms cancel between the two sides.
        let inside = inner * j(n + 1, inner) / j(n, inner);
        let c = (outer * j(n + 1, outer) - inside * j(n, outer))
            / (inside * h(n, outer) - outer * h(n + 1, outer));
        let count = if n == 0 { 1.0 } else { 2.0 };
        power += count * c.norm_sqr();
        back += count * (-1f64).powi(n) * c;
    }
    [4.0 / k * power, 10.0 * (2.0 / (PI * k) * back.norm_sqr()).log10()]
}

#[test]
fn a_random_rod_scatters_as_its_bessel_series_says() {
    let sandbox = Sandbox::new();
    let quantities = &sandbox.solve(ROD)["runs"][0]["quantities"];
    for (i, name) in ["scattering_cross_section", "target_strength_db"].into_iter().enumerate() {
        let [mean, std] = uniform_moments(|xi| rod_series(2.0 + 0.1 * xi)[i]);
        assert_abs_diff_eq!(real(&quantities[name]["mean"]), mean, epsilon = 0.02 * std);
        assert_relative_eq!(real(&quantities[name]["std"]), std, max_relative = 0.01);
        assert_eq!(quantities[name]["sobol_total"], json!({ "glass": 1.0 }));
    }
    let mean = real(&quantities["scattering_cross_section"]["mean"]);
    assert_eq!(table(&sandbox, "out/quantities.csv")[0]["mean"].parse(), Ok(mean));

    let stored = Solution::load(sandbox.path("out/solution.npz")).unwrap().quantities();
    assert_relative_eq!(stored[0].1.mean(), mean, max_relative = 1e-12);
    let arguments = ["evaluate", "out", "--json", "--formula", "twice=2*scattering_cross_section"];
    let printed: Value = sandbox.run(arguments).exits(0).stdout.parse().unwrap();
    assert_relative_eq!(
        real(&printed["quantities"]["twice"]["mean"]),
        2.0 * mean,
        max_relative = 1e-12
    );
}

#[test]
fn the_automatic_degree_follows_an_echo_that_nearly_vanishes() {
    let problem = ROD.replace("chaos.degree = 4\n", "").replace("shape = 0.1 ", "shape = 0.35 ");
    let found = &Sandbox::new().solve(&problem)["runs"][0]["quantities"]["target_strength_db"];
    let [_, std] = uniform_moments(|xi| rod_series(2.0 + 0.35 * xi)[1]);
    assert_relative_eq!(real(&found["std"]), std, max_relative = 0.01);
}

#[test]
fn two_sources_radiate_their_closed_form_power_in_the_plane_revolved_and_in_space() {
    // At the distance d, the pair has 2 (1 + J₀(kd)) or 2 (1 + sin(kd)/kd) times one's power.
    let bessel = complex_bessel::besselj(0.0, Complex64::from(2.4)).unwrap().re;
    let (in_plane, in_space) = ((1.0 + bessel) / 8.0, (1.0 + 2.4_f64.sin() / 2.4) / (2.0 * PI));
    let disk = "shape = 'disk', radius = 1, spacing = 0.1, element = 'p3'";
    let solid = "shape = 'box', size = [1.4, 0.8, 0.8], spacing = 0.2, element = 'p2'";
    for (mesh, [first, second], exact) in [
        (disk.into(), ["-0.2, 0", "0.4, 0"], in_plane),
        (format!("{disk}, axis = 'x'"), ["-0.2, 0", "0.4, 0"], in_space),
        (solid.into(), ["0.4, 0.4, 0.4", "1, 0.4, 0.4"], in_space),
    ] {
        let summary = Sandbox::new().solve(&format!(
            "wavenumber = 4\nmesh = {{ {mesh} }}\npml.thickness = 0.6\n\
             source = [{{ at = [{first}] }}, {{ at = [{second}] }}]\n\
             output = {{ far_field = 1, fields = false, pictures = false, discretisation_error = false }}"
        ));
        let found = &summary["runs"][0]["quantities"]["radiated_power"];
        assert_relative_eq!(real(&found["mean"]), 0.5 * exact, max_relative = 0.02);
        assert_eq!(found["std"], 0.0);
    }
}

#[test]
fn the_main_cause_is_that_of_the_level_and_not_of_the_phase() {
    let sandbox = Sandbox::new();
    let printed = sandbox
        .attempt(&LOSSY.replace("[1.0, 0.05]", "[0.3, 0.05]").replace("-0.2", "-0.5"))
        .exits(0)
        .stdout;
    let probe = &sandbox.json("out/summary.json")["runs"][0]["probes"][0];
    // To first order, a change δ of b changes ln u by −ikx δ/2√b.
    let slope = -Complex64::I * 6.0 * 0.3 / (2.0 * Complex64::new(1.0, -0.5).sqrt());
    let [heat, loss] = [0.02 * slope.re, 0.01 * slope.im];
    let level = &probe["level_db"];
    assert_relative_eq!(
        real(&level["std"]),
        20.0 / 10f64.ln() * heat.hypot(loss),
        max_relative = 0.05
    );
    assert_abs_diff_eq!(
        real(&level["sobol_total"]["loss"]),
        (loss / heat.hypot(loss)).powi(2),
        epsilon = 0.05
    );
    assert!(real(&probe["sobol_total_by_entry"][0]) > 0.75);
    assert!(
        printed.contains("main cause of the level") && printed.contains("loss (0.8"),
        "{printed}"
    );
}

#[test]
fn the_spread_at_a_probe_does_not_depend_on_how_many_others_there_are() {
    let sandbox = Sandbox::new();
    let alone = &sandbox.solve(&format!("{LOSSY}output.pictures = false"))["runs"][0]["probes"][0];
    sandbox.write("points.csv", "0.5,0.05\n".repeat(299) + "1.0,0.05\n");
    let printed = sandbox.run("evaluate out --probes points.csv --json".split(' ')).exits(0).stdout;
    let among = &printed.parse::<Value>().unwrap()["probes"][299];
    for path in ["/amplitude/std", "/level_db/std", "/level_db/sobol_first/loss"] {
        let [alone, among] = [alone, among].map(|probe| real(probe.pointer(path).unwrap()));
        assert_relative_eq!(alone, among, max_relative = 1e-9);
    }
}

#[test]
fn the_amplitude_in_a_field_of_many_modes_has_the_mean_square_of_the_expansion() {
    let field =
        "random = [{ on = 'b', covariance = 'gaussian', std = 0.1, length = 0.2, modes = 6 }]";
    let lines = LOSSY.lines().map(|line| if line.starts_with("random") { field } else { line });
    let problem = Vec::from_iter(lines).join("\n").replace("degree = 4", "degree = 2");
    let probe = &Sandbox::new().solve(&problem)["runs"][0]["probes"][0];
    let square = stochelm_tests::complex(&probe["mean"]).norm_sqr() + real(&probe["variance"]);
    let [mean, std] = ["mean", "std"].map(|key| real(&probe["amplitude"][key]));
    // The mean of 10,000 draws has a standard error of 1 % of the spread.
    assert_abs_diff_eq!(mean.hypot(std), square.sqrt(), epsilon = 0.03 * std);
    let level = &probe["level_db"];
    assert_relative_eq!(real(&level["std"]), 20.0 / 10f64.ln() * std / mean, max_relative = 0.05);
    assert_eq!(level["sobol_first"], json!({ "random 1": 1.0 }));
}

#[test]
fn a_formula_in_a_probe_has_the_moments_of_the_expansion_and_a_yield() {
    let problem = format!(
        "{LOSSY}[quantities]\npower = 'end * conj(end)'\nphase = 'arg(end)'\nlag = '-phase / k'\n\
         [limits]\nphase.max = 100\npower = [{{ min = 0 }}, {{ max = 1e-9 }}]\n"
    );
    let sandbox = Sandbox::new();
    let summary =
        stochelm::solve(&Problem::parse(&problem, "duct.toml").unwrap(), sandbox.path("out"))
            .unwrap();
    let (run, written) = (&summary.runs()[0], &sandbox.json("out/summary.json")["runs"][0]);
    let probe = &written["probes"][0];
    let square = stochelm_tests::complex(&probe["mean"]).norm_sqr() + real(&probe["variance"]);
    let [power, phase, lag] = ["power", "phase", "lag"].map(|name| run.quantity(name).unwrap());
    assert_abs_diff_eq!(power.mean(), square, epsilon = 1e-3 * power.std());
    assert_relative_eq!(6.0 * lag.std(), phase.std(), max_relative = 1e-12);
    assert!(phase.sobol_first("heat").unwrap() > 0.9);
    assert_eq!(
        [power, phase, lag].map(|it| it.chance_within_limits()),
        [Some(0.0), Some(1.0), None]
    );
    assert_eq!(written["yield"], 0.0);
}

#[test]
fn a_peak_of_root_two_pascals_is_94_decibels_of_sound() {
    let sandbox = Sandbox::new();
    let problem = DUCT.replace("value = 1.0", "value = 'sqrt(2)'");
    let outcome =
        sandbox.attempt(&format!("{problem}output.reference = '20 µPa'\noutput.decibels = true"));
    assert!(outcome.exits(0).stdout.contains("dB re 20 µPa rms"));
    let level = &sandbox.json("out/summary.json")["runs"][0]["probes"][1]["level_db"];
    assert_abs_diff_eq!(real(&level["mean"]), 93.9794, epsilon = 1e-4);
    assert_eq!(level["sobol_total"]["gas"], Value::Null);
    let in_decibels =
        ["mean", "mean_abs", "level"].map(|name| sandbox.bytes(&format!("out/{name}.png")));
    sandbox.solve(&problem);
    assert!(
        sandbox.bytes("out/mean.png") == in_decibels[0]
            && sandbox.bytes("out/mean_abs.png") != in_decibels[1]
    );
    assert!(!sandbox.path("out/level.png").exists());
}

#[test]
fn bad_names_formulas_and_limits_are_refused_at_their_line() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("quantities.a = 'abs(ende)'", "did you mean `end`"),
        ("quantities.a = 'abs(end'", "("),
        ("quantities.a = '2 * end'", "must be real"),
        ("quantities.a = 'max(end, 1)'", "takes only real numbers"),
        ("quantities.a = '1/0'", "divides by zero"),
        ("quantities.a = 'a + 1'", "defined by itself"),
        ("quantities.a = 'f'", "`f`"),
        ("quantities.a = 3", "a formula in quotes"),
        ("quantities.a = '1 - absorption'", "needs a port"),
        ("quantities.a = { formula = 'k', average = 'median' }", "level"),
        ("quantities.end_db = 'k'", "is taken"),
        ("quantities.Reflectance = 'k'", "is taken"),
        ("quantities.'../a' = 'k'", "cannot stand in a formula"),
        ("quantities.pi = 'k'", "reserved"),
        ("limits.end.max = 1", "limit its level `end_db`"),
        ("limits.end_dB.max = 1", "did you mean `end_db`"),
        ("limits.target_strength_db.max = 1", "needs an [incident] wave"),
        ("limits.end_db = 3", "`min` or `max`"),
        ("limits.end_db = { min = 2, max = 1 }", "above `max`"),
        ("limits.end_db = { min = 2, from = 7 }", "no wavenumber"),
        ("limits.end_db.min = 2\noutput.samples = 0", "needs samples"),
        ("output.bands = 'octave'", "a sweep in hertz"),
        ("output.bands = 'decade'", "third-octave"),
        ("output.reference = '2 Pa'", "20 uPa"),
    ] {
        let message = sandbox.refusal(&format!("{LOSSY}{line}"));
        let place = format!("problem.toml:{}", LOSSY.lines().count() + 1);
        assert!(message.contains(&place) && message.contains(cause), "{line}: {message}");
    }
}
