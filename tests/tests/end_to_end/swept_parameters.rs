//! Sweeps over parameters, and problems that are stated in wavelengths.

use std::f64::consts::TAU;

use serde_json::Value;
use stochelm_tests::{Sandbox, complex, real};

use crate::hardware::{AIR, RHO_C, assert_close, mean};
use crate::results::without_seconds;

/// A sheet of uncertain resistance across a duct, whose transmittance is (1 + R/2ρc)⁻².
const SHEET: &str = "mesh = { shape = 'rectangle', size = [0.2, 0.02], lines.cloth.points = [[0.1, 0], [0.1, 0.02]] }
parameters = { batch = { distribution = 'uniform', range = [0.8, 1.2] }, layers.sweep = [2, 1, 3], drive.sweep = [1, 10] }
boundary = { left = { type = 'port', incident = 'drive' }, right.type = 'port', cloth = { type = 'sheet', impedance = '400*batch*layers' } }
";

fn loss(resistance: f64) -> f64 {
    20.0 * (1.0 + resistance / (2.0 * RHO_C)).log10()
}

fn runs(summary: &Value) -> &[Value] {
    summary["runs"].as_array().unwrap()
}

#[test]
fn runs_are_all_combinations_and_limits_totals_and_bands_span_them() {
    let sandbox = Sandbox::new();
    let problem = format!("{AIR}{SHEET}frequency = {{ from = 360, to = 700, count = 6 }}\noutput.bands = 'octave'\noutput.probes = [{{ name = 'mic', at = [0.15, 0.01] }}]
limits.transmission_loss_db.min = {}\ntotals.worst_db = 'min(transmission_loss_db)'", loss(360.0));
    let summary = sandbox.solve(&problem);
    assert_eq!(runs(&summary).len(), 36);
    for (index, run) in runs(&summary).iter().enumerate() {
        let (layers, drive) = ([2.0, 1.0, 3.0][index / 12], [1.0, 10.0_f64][index / 6 % 2]);
        assert_eq!(run["parameters"], serde_json::json!({ "layers": layers, "drive": drive }));
        assert_eq!(real(&run["frequency"]), 360.0 + 68.0 * (index % 6) as f64);
        assert_close(
            real(&run["quantities"]["transmission_loss_db"]["quantiles"][1]),
            loss(400.0 * layers),
            2e-3,
        );
        assert!(
            (real(&run["probes"][0]["level_db"]["quantiles"][1]) + loss(400.0 * layers)
                - 20.0 * drive.log10())
            .abs()
                < 0.02
        );
        // The drive changes only the load.
        assert!(drive == 1.0 || run["factorisations"] == 0);
    }
    // One layer fails where the batch is below 0.9.
    assert!((real(&summary["yield"]) - 0.75).abs() < 0.01);
    assert_close(real(&summary["totals"]["worst_db"]["quantiles"][1]), loss(400.0), 2e-3);
    let bands = summary["bands"].as_array().unwrap();
    assert_eq!(bands.len(), 6);
    for band in bands {
        assert_close(
            real(&band["quantities"]["transmission_loss_db"]["quantiles"][1]),
            loss(400.0 * real(&band["parameters"]["layers"])),
            2e-3,
        );
    }
    assert!(
        sandbox
            .read("out/quantities.csv")
            .starts_with("wavenumber,frequency,parameter: layers,parameter: drive,converged")
    );

    let asked = [
        "evaluate",
        "out",
        "--frequency",
        "455",
        "--json",
        "--set",
        "layers=3",
        "--set",
        "drive=10",
        "--set",
        "batch=1.1",
    ];
    let point: Value = serde_json::from_str(&sandbox.run(asked).exits(0).stdout).unwrap();
    assert_close(
        real(&point["point"]["outputs"]["transmission_loss_db"]["value"]),
        loss(1320.0),
        2e-3,
    );
    assert!(sandbox.run(asked[..7].iter().copied()).exits(2).stderr.contains("sweeps \"drive\""));
    assert!(
        sandbox
            .run(["evaluate", "out", "--set", "layers=2.4"])
            .exits(2)
            .stderr
            .contains("the nearest value of its sweep is 2")
    );

    for shard in ["2/2", "1/2"] {
        sandbox.run(["solve", "problem.toml", "--out", "shared", "--shard", shard]).exits(0);
    }
    let [own, shared] = [summary, sandbox.json("shared/summary.json")].map(without_seconds);
    for key in ["runs", "bands", "totals", "yield"] {
        assert!(own[key] == shared[key], "{key}");
    }
}

#[test]
fn a_swept_shape_and_a_swept_speed_of_sound_have_their_own_meshes_and_wavenumbers() {
    let summary = Sandbox::new().solve("frequency = 500\noutput.pictures = false\nparameters = { length.sweep = [0.3, 0.5], speed.sweep = [300, 400] }
mesh = { shape = 'rectangle', size = ['length', 0.05] }\nmedium = { density = 1.2, sound_speed = 'speed' }
boundary = { left = { type = 'port', incident = 1 }, right.type = 'port' }");
    assert_eq!(runs(&summary).len(), 4);
    for run in runs(&summary) {
        let phase =
            TAU * 500.0 * real(&run["parameters"]["length"]) / real(&run["parameters"]["speed"]);
        let wave = complex(&run["quantities"]["amplitude_right_0"]["complex_mean"]);
        assert!((wave - num_complex::Complex64::cis(-phase)).norm() < 0.01, "{wave} {phase}");
    }
}

#[test]
fn a_surface_stated_in_wavelengths_has_brewsters_angle_and_speaks_of_wavelengths() {
    let sandbox = Sandbox::new();
    let surface = "medium.polarisation = 'p'\nparameters.slant.sweep = { from = 50, to = 62, count = 7 }
mesh = { shape = 'rectangle', size = [0.05, 0.2], regions.glass = { shape = 'rectangle', size = [0.05, 0.1] } }\nmedium.regions.glass.refractive_index = 1.5
boundary = { left = { type = 'periodic', partner = 'right' }, top = { type = 'port', incident = 1, angle = 'slant' }, bottom.type = 'port' }\n";
    let summary = sandbox
        .solve(&format!("{surface}wavelength = 0.6\ntotals.darkest = 'argmin(reflectance)'"));
    assert_eq!(real(&summary["totals"]["darkest"]["mean"]), 56.0);
    for run in runs(&summary) {
        let angle = real(&run["parameters"]["slant"]).to_radians();
        let inside = (angle.sin() / 1.5).asin();
        let reflectance = ((angle - inside).tan() / (angle + inside).tan()).powi(2);
        assert!(
            (mean(run, "efficiency_top_0") - reflectance).abs() < 1e-4
                && (mean(run, "efficiency_bottom_0") + reflectance - 1.0).abs() < 1e-3
        );
    }

    let outcome = sandbox.attempt(&format!("{surface}wavelength = [0.5, 0.7]\nlimits.reflectance = {{ max = 0.001, from = 0.6, to = 0.8 }}")).exits(0);
    assert!(outcome.stdout.contains("wavelength 0.7, slant = 62"), "{}", outcome.stdout);
    let summary = sandbox.json("out/summary.json");
    assert!(
        runs(&summary)[0]["yield"].is_null()
            && runs(&summary)[1]["yield"] == 0.0
            && runs(&summary)[7]["yield"] == 1.0
    );
    assert!(sandbox.list("out").contains(&"map_reflectance.png".into()));
    let at = |wavelength| {
        sandbox.run(["evaluate", "out", "--wavelength", wavelength, "--set", "slant=56"])
    };
    assert!(at("0.55").exits(0).stdout.contains("reflectance"));
    assert!(
        at("0.9").exits(2).stderr.contains("wavelength 0.9 lies outside the band from 0.5 to 0.7")
    );
}

#[test]
fn a_sweep_that_is_too_long_or_holds_a_faulty_value_is_refused() {
    let refusal = |sweep: &str| {
        Sandbox::new().refusal(&format!("{AIR}frequency = {{ from = 100, to = 900, count = 900 }}\nparameters.length.sweep = {sweep}
mesh = {{ shape = 'rectangle', size = ['length', 0.05] }}\nboundary.left = {{ type = 'port', incident = 1 }}"))
    };
    assert!(
        refusal("{ from = 1, to = 2, count = 200 }")
            .contains("180000 runs, and the limit is 100000")
    );
    assert!(refusal("[1, 2, 1]").contains("holds a value twice"));
    assert!(refusal("[1, -2]").contains("with length = -2"));
}
