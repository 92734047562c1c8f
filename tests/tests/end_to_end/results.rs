//! The figures and files of a single run.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use approx::assert_relative_eq;
use base64::prelude::*;
use num_complex::Complex64;
use serde_json::{Value, json};
use stochelm::{Problem, Solution};
use stochelm_tests::{Sandbox, complex, real};

/// A small problem with two causes, which solves in milliseconds.
pub(crate) const DUCT: &str = r#"
wavenumber = 4.0
mesh = { shape = "rectangle", size = [1.0, 0.2], spacing = 0.05, element = "p1-bubble" }
random = [{ name = "gas", on = "b", shape = 0.05 }, { on = "a", shape = 0.02 }]
chaos.degree = 4
boundary.left = { type = "dirichlet", value = 1.0 }
boundary.right = { type = "impedance", beta = 0.5 }
output.samples = 500
output.probes = [[0.7, 0.1], { name = "wall", at = [0.0, 0.1] }]
"#;

/// −(a u′)′ = 1 with u(0) = 0 and u′(1) = 0, so u = (x − x²/2) / a, with a uniform on [½, 1½].
const ROD: &str = r#"
wavenumber = 0.0
mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.02 }
random = [{ on = "a", shape = "0.5 / sqrt(3)" }]
chaos.degree = 10
source = [{ density = 1.0 }]
boundary.left.type = "dirichlet"

[output]
probes = [[1.0, 0.05]]
samples = 100000
quantiles = [0.1, 0.75]
thresholds = [0.625, 2.0]
reference = 0.05
"#;

/// The rows of a CSV file, by the names of the columns.
pub(crate) fn table(sandbox: &Sandbox, name: &str) -> Vec<BTreeMap<String, String>> {
    let mut reader = csv::Reader::from_path(sandbox.path(name)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

pub(crate) fn without_seconds(mut summary: Value) -> Value {
    for run in summary["runs"].as_array_mut().unwrap() {
        run["seconds"].take();
    }
    summary
}

/// The bytes of an array in a VTU file, after a check of the length that heads them.
fn vtu_array(vtu: &str, name: &str) -> Vec<u8> {
    let element = vtu.split_once(&format!("Name=\"{name}\"")).expect(name).1;
    let text = element.split_once('>').unwrap().1.split_once('<').unwrap().0;
    let mut header = BASE64_STANDARD.decode(text).unwrap();
    let bytes = header.split_off(8);
    assert_eq!(header, (bytes.len() as u64).to_le_bytes());
    bytes
}

fn doubles(vtu: &str, name: &str) -> Vec<f64> {
    vtu_array(vtu, name).as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

#[test]
fn probe_statistics_match_the_closed_form() {
    let sandbox = Sandbox::new();
    let probe = &sandbox.solve(ROD)["runs"][0]["probes"][0];
    let level = |amplitude: f64| 20.0 * (amplitude / 0.05).log10();
    let mean = 0.5 * 3f64.ln();
    let mean_log_a = 1.5 * 1.5f64.ln() - 0.5 * 0.5f64.ln() - 1.0;
    for (found, expected, tolerance) in [
        (&probe["mean"][0], mean, 1e-3),
        (&probe["variance"], 1.0 / 3.0 - mean * mean, 1e-3),
        (&probe["sobol_first"][0], 1.0, 1e-12),
        (&probe["amplitude"]["mean"], mean, 5e-3),
        (&probe["amplitude"]["quantiles"][0], 0.5 / 1.4, 5e-3),
        (&probe["amplitude"]["quantiles"][1], 0.5 / 0.75, 1e-2),
        (&probe["level_db"]["mean"], level(0.5 / mean_log_a.exp()), 2e-3),
        (&probe["level_db"]["quantiles"][0], level(0.5 / 1.4), 2e-3),
        (&probe["exceedance"][0], 0.3, 2e-2),
        (&probe["exceedance"][1], 0.0, 0.0),
    ] {
        assert_relative_eq!(real(found), expected, max_relative = tolerance);
    }
    let row = &table(&sandbox, "out/probes.csv")[0];
    for (column, figure) in [
        ("variance", &probe["variance"]),
        ("amplitude_q0.75", &probe["amplitude"]["quantiles"][1]),
        ("level_db_mean", &probe["level_db"]["mean"]),
        ("exceeds_0.625", &probe["exceedance"][0]),
    ] {
        assert_eq!(row[column].parse(), Ok(real(figure)), "{column}");
    }
}

#[test]
fn vtu_fields_match_the_closed_form_and_sobol_is_undefined_on_the_wall() {
    let sandbox = Sandbox::new();
    sandbox.solve(ROD);
    let vtu = sandbox.read("out/solution.vtu");
    let [points, mean, std] = ["Points", "mean_real", "std"].map(|name| doubles(&vtu, name));
    let sobol = vtu_array(&vtu, "sobol_total: random 1");
    assert_eq!([points.len(), sobol.len()], [3 * mean.len(), 4 * mean.len()]);
    for (node, (point, &index)) in points.chunks(3).zip(sobol.as_chunks().0).enumerate() {
        let (shape, index) = (point[0] - point[0].powi(2) / 2.0, f32::from_le_bytes(index));
        assert!((mean[node] - shape * 3f64.ln()).abs() < 1e-3);
        assert!((std[node] - shape * (4.0 / 3.0 - 3f64.ln().powi(2)).sqrt()).abs() < 1e-3);
        assert!(
            if point[0] == 0.0 { index.is_nan() } else { index == 1.0 },
            "{index} at {point:?}"
        );
    }
}

#[test]
fn a_probe_on_a_dirichlet_wall_has_null_sobol_indices() {
    let sandbox = Sandbox::new();
    let probes = &sandbox.solve(DUCT)["runs"][0]["probes"];
    for key in ["sobol_first", "sobol_total", "sobol_first_by_entry", "sobol_total_by_entry"] {
        assert_eq!(probes[1][key], json!([null, null]));
        assert!((0.5..1.0).contains(&real(&probes[0][key][0])));
    }
    assert_eq!(table(&sandbox, "out/probes.csv")[1]["sobol_total: gas"], "");
}

#[test]
fn names_stay_text_in_every_file() {
    let name = "=1+1 <a & \"b\", 'ç'>\n\u{1b}";
    let literal = &serde_json::to_string(name).unwrap();
    let sandbox = Sandbox::new();
    let outcome = sandbox.attempt(&DUCT.replace("\"gas\"", literal).replace("\"wall\"", literal));
    assert!(!outcome.exits(0).stdout.contains('\u{1b}'));
    let summary = sandbox.json("out/summary.json");
    assert_eq!(summary["random_entries"][0]["name"], name);
    assert_eq!(summary["runs"][0]["probes"][1]["name"], name);
    let rows = table(&sandbox, "out/probes.csv");
    assert_eq!(rows[1]["probe"], format!("'{name}"));
    assert!(rows[0].contains_key(&format!("sobol_first: {name}")));
    let escaped = r"sobol_first: =1+1 &#60;a &#38; &#34;b&#34;, &#39;ç&#39;&#62;&#10;\u{1b}";
    assert!(!vtu_array(&sandbox.read("out/solution.vtu"), escaped).is_empty());
    let stored = Solution::load(sandbox.path("out/solution.npz")).unwrap();
    assert_eq!(stored.random_entries()[0].name(), name);
}

#[test]
fn every_file_repeats_bit_for_bit_and_the_library_writes_the_same() {
    let sandbox = Sandbox::new();
    let first = sandbox.solve(DUCT);
    let problem = Problem::load(sandbox.path("problem.toml")).unwrap();
    let summary = stochelm::solve(&problem, sandbox.path("again")).unwrap();
    assert!(summary.converged() && summary.runs()[0].seconds().output > 0.0);
    let files: Vec<_> = first["files"].as_object().unwrap().keys().cloned().collect();
    assert_eq!(files.len(), 10);
    for file in files {
        assert!(
            sandbox.bytes(&format!("out/{file}")) == sandbox.bytes(&format!("again/{file}")),
            "{file}"
        );
    }
    assert_eq!(without_seconds(first), without_seconds(sandbox.json("again/summary.json")));
}

#[test]
fn zero_tiny_and_huge_fields_on_odd_domains_get_pictures() {
    for (size, spacing, value) in
        [("1, 0.005", 5e-3, 0.0), ("1e-9, 4e-9", 5e-10, 1e-90), ("4e7, 3e7", 4e6, 1e90)]
    {
        let sandbox = Sandbox::new();
        sandbox.solve(&format!(
            "wavenumber = 0\n\
             mesh = {{ shape = 'rectangle', size = [{size}], spacing = {spacing:e} }}\n\
             boundary.left = {{ type = 'dirichlet', value = {value:e} }}\n\
             output.probes = [[0, 0]]"
        ));
        for picture in ["mean", "mean_abs", "std", "convergence"] {
            assert!(sandbox.bytes(&format!("out/{picture}.png")).starts_with(b"\x89PNG"));
        }
    }
}

#[test]
fn evaluate_gives_the_solves_statistics_from_the_stored_file_alone() {
    let sandbox = Sandbox::new();
    let solved = sandbox.solve(DUCT);
    std::fs::remove_file(sandbox.path("problem.toml")).unwrap();
    sandbox
        .write("points.csv", "\u{feff}x,y,name\r\n# a comment\r\n\r\n0.7, 0.1\r\n0,0.1,wall\r\n");
    let arguments = "evaluate out --probes points.csv --samples 500 --json --csv again.csv";
    let printed: Value = sandbox.run(arguments.split(' ')).exits(0).stdout.parse().unwrap();
    assert_eq!(printed["probes"], solved["runs"][0]["probes"]);
    assert_eq!(sandbox.read("again.csv"), sandbox.read("out/probes.csv"));

    sandbox.write("points.csv", "0.5,0.1\n2.0,0.1\n");
    let refusal = sandbox.run(arguments.split(' ')).exits(2).stderr;
    assert!(refusal.contains("points.csv:2") && refusal.contains("outside the mesh"), "{refusal}");
}

#[test]
fn a_realisation_is_the_solution_for_that_medium() {
    let sandbox = Sandbox::new();
    sandbox.solve(ROD);
    let arguments =
        "evaluate out/solution.npz --probe 1,0.05 --xi -1 --realisations 3 --json --vtu r.vtu";
    let printed: Value = sandbox.run(arguments.split(' ')).exits(0).stdout.parse().unwrap();
    let (realisations, vtu) = (printed["realisations"].as_array().unwrap(), sandbox.read("r.vtu"));
    assert_eq!((realisations.len(), &realisations[0]["xi"]), (4, &json!([-1.0])));
    for (realisation, number) in realisations.iter().zip(1..) {
        let exact = 0.5 / (1.0 + 0.5 / 3f64.sqrt() * real(&realisation["xi"][0]));
        let field = doubles(&vtu, &format!("realisation_{number}_real"));
        assert!((complex(&realisation["values"][0]) - exact).norm() < 1e-3);
        assert!((field.into_iter().fold(0.0, f64::max) - exact).abs() < 1e-3);
    }
    let refusal = sandbox.run("evaluate out --probe 1,0 --xi 1,2".split(' ')).exits(2).stderr;
    assert!(refusal.contains("each of the 1 variables"), "{refusal}");
}

#[test]
fn the_far_field_table_of_a_point_source_matches_the_hankel_function() {
    let sandbox = Sandbox::new();
    sandbox.solve(
        "wavenumber = 6\nmesh = { shape = 'disk', radius = 1.0, spacing = 0.05 }\n\
         pml.thickness = 0.5\nsource = [{ at = [0.1, 0] }]\noutput.far_field = 8",
    );
    let rows = table(&sandbox, "out/far_field.csv");
    assert_eq!(rows.len(), 8);
    for (row, angle) in rows.iter().zip((0..360).step_by(45).map(f64::from)) {
        // −(i/4) H₀⁽²⁾(k|x − x₀|) has F = e^{i(k d·x₀ − π/4)} / √(8πk).
        let cell = |name: &str| row[name].parse::<f64>().unwrap();
        let phase = 0.6 * angle.to_radians().cos() - PI / 4.0;
        let exact = Complex64::from_polar((48.0 * PI).sqrt().recip(), phase);
        assert_eq!([cell("angle"), cell("variance")], [angle, 0.0]);
        assert!((Complex64::new(cell("mean_real"), cell("mean_imag")) / exact - 1.0).norm() < 0.02);
        assert_relative_eq!(
            10f64.powf(cell("level_db") / 10.0),
            1.0 / (48.0 * PI),
            max_relative = 0.04
        );
    }
    assert!(sandbox.bytes("out/far_field.png").starts_with(b"\x89PNG"));
}

#[test]
fn each_of_225_variables_gets_its_share_of_the_variance() {
    // u depends on Σ s_m ξ_m alone, so at degree 1 variable m has the share s_m² / Σ s².
    let entries = (1..=225).map(|m| format!("{{ on = 'a', shape = {m}e-6 }},"));
    let problem =
        ROD.replace(r#"{ on = "a", shape = "0.5 / sqrt(3)" }"#, &String::from_iter(entries));
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&problem.replace("= 100000", "= 100").replace("= 10\n", "= 1\n"));
    let share = |m: usize| (6 * m * m) as f64 / (225.0 * 226.0 * 451.0);
    let indices = summary["runs"][0]["probes"][0]["sobol_first"].as_array().unwrap();
    assert_eq!(indices.len(), 225);
    for (index, m) in indices.iter().zip(1..) {
        assert_relative_eq!(real(index), share(m), max_relative = 1e-4);
    }
    let field = vtu_array(&sandbox.read("out/solution.vtu"), "sobol_total_225");
    let greatest = field.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)).fold(0.0, f32::max);
    assert_relative_eq!(f64::from(greatest), share(225), max_relative = 1e-4);
}
