//! Means over bands and yields, which follow each realisation through a sweep.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};
use stochelm_tests::{Sandbox, real};

use crate::quantities::uniform_moments;
use crate::results::{table, without_seconds};

/// A closed pipe below its first resonance. Its end has u = 1/cos(κL), with κ = k √(1 + 0.05 ξ).
const PIPE: &str = r#"
frequency = { from = 350, to = 720, count = 38 }
wave_speed = 343
mesh = { shape = "rectangle", size = [0.08, 0.02], spacing = 0.02, element = "p3" }
random = [{ name = "gas", on = "b", shape = 0.05 }]
chaos.degree = 4
boundary.left = { type = "dirichlet", value = 1.0 }
quantities.insertion_loss_db = "-end_db"
quantities.power = "abs(end)^2"
[output]
probes = [{ name = "end", at = [0.08, 0.01] }]
bands = ["octave", "third-octave"]
discretisation_error = false
"#;

fn phase(frequency: f64, xi: f64) -> f64 {
    TAU * frequency / 343.0 * 0.08 * (1.0 + 0.05 * xi).sqrt()
}

fn level(frequency: f64, xi: f64) -> f64 {
    -20.0 * phase(frequency, xi).cos().log10()
}

fn band<'a>(summary: &'a Value, width: &str, centre: f64) -> &'a Value {
    let mut bands = summary["bands"].as_array().unwrap().iter();
    bands.find(|band| band["width"] == width && band["centre"] == centre).unwrap()
}

#[test]
fn a_band_averages_the_power_within_each_realisation() {
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&PIPE.replace("count = 38", "count = 75"));
    let octave = band(&summary, "octave", 500.0);
    // The integral of 1/cos² is the tangent.
    let power = |xi: f64| {
        let [low, high] = [2.55, 2.85].map(|exponent| phase(10f64.powf(exponent), xi));
        (high.tan() - low.tan()) / (high - low)
    };
    let [mean, std] = uniform_moments(|xi| 10.0 * power(xi).log10());
    for (name, [mean, std]) in [
        ("end_db", [mean, std]),
        ("insertion_loss_db", [-mean, std]),
        ("power", uniform_moments(power)),
    ] {
        assert_abs_diff_eq!(real(&octave["quantities"][name]["mean"]), mean, epsilon = 0.01 * std);
        assert_abs_diff_eq!(real(&octave["quantities"][name]["std"]), std, epsilon = 0.005 * std);
    }
    assert_eq!([&octave["frequencies"], &octave["doubts"]], [&json!(71), &json!([])]);
    assert_eq!(band(&summary, "third-octave", 800.0)["doubts"], json!(["partial"]));
    assert_eq!(summary["warnings"], json!([]));
    let rows = table(&sandbox, "out/bands.csv");
    let row = rows.iter().find(|row| row["centre"] == "500.0" && row["quantity"] == "end_db");
    assert_eq!(row.unwrap()["std"].parse(), Ok(real(&octave["quantities"]["end_db"]["std"])));
    assert!(sandbox.bytes("out/quantity_end_db.png").starts_with(b"\x89PNG"));
}

#[test]
fn the_yield_of_a_sweep_counts_the_realisations_that_meet_every_limit() {
    // The level rises with ξ and with the frequency. So ξ must lie between −0.5 and 1.
    let limits = format!(
        "[limits]\nend_db = [{{ min = {}, to = 400 }}, {{ max = {}, from = 500 }}]",
        level(350.0, -0.5),
        level(720.0, 1.0)
    );
    let summary = Sandbox::new().solve(&(PIPE.to_owned() + &limits));
    let chance = |low: f64, high: f64| (high - low) / 12f64.sqrt();
    assert_abs_diff_eq!(real(&summary["yield"]), chance(-0.5, 1.0), epsilon = 2e-3);
    assert_abs_diff_eq!(
        real(&summary["runs"][37]["yield"]),
        chance(-3f64.sqrt(), 1.0),
        epsilon = 2e-3
    );
    assert_eq!(summary["runs"][10]["quantities"]["end_db"].get("yield"), None);
    // The lowest band holds 350 Hz alone. What fails there passes in the highest, and vice versa.
    let [low, high] = [250.0, 1000.0]
        .map(|centre| real(&band(&summary, "octave", centre)["quantities"]["end_db"]["yield"]));
    assert_abs_diff_eq!(low, chance(-0.5, 3f64.sqrt()), epsilon = 2e-3);
    assert_eq!(summary["band_yield"]["octave"], low + high - 1.0);
    assert_eq!(band(&summary, "octave", 500.0)["quantities"]["end_db"]["yield"], 1.0);
}

#[test]
fn shards_and_a_resumed_sweep_give_the_bands_of_a_single_job() {
    let sandbox = Sandbox::new();
    let problem =
        PIPE.replace("count = 38", "count = 8") + "pictures = false\n[limits]\npower.max = 4";
    sandbox.write("problem.toml", problem);
    let solve = |rest: &str| {
        sandbox.run(format!("solve problem.toml --threads 1 --out {rest}").split(' ')).exits(0)
    };
    solve("whole");
    solve("shared --shard 1/2");
    let half = sandbox.json("shared/summary.json");
    assert_eq!(band(&half, "octave", 500.0)["doubts"], json!(["pending"]));
    assert_eq!(half.get("yield"), None);
    solve("shared --shard 2/2");
    std::fs::remove_file(sandbox.path("shared/runs/00003/samples.npz")).unwrap();
    assert!(solve("shared").stderr.contains("7 of 8 runs are done"));
    let summary = |folder| without_seconds(sandbox.json(&format!("{folder}/summary.json")));
    assert_eq!(summary("shared"), summary("whole"));
    assert_eq!(sandbox.read("shared/bands.csv"), sandbox.read("whole/bands.csv"));
}

#[test]
fn bands_with_too_few_or_failed_frequencies_say_so() {
    let sandbox = Sandbox::new();
    let problem = PIPE.replace("{ from = 350, to = 720, count = 38 }", "[350, 450, 500, 550, 720]");
    let outcome =
        sandbox.attempt(&problem.replace("value = 1.0", "value = '1/(f - 500)'")).exits(1);
    for words in [
        "third-octave bands at 400, 630 Hz hold fewer than 3",
        "the octave bands at 500 Hz hold runs that failed",
    ] {
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
    }
    let summary = sandbox.json("out/summary.json");
    let [failed, empty] = [500.0, 400.0].map(|centre| band(&summary, "third-octave", centre));
    assert_eq!([&failed["frequencies"], &failed["doubts"]], [&json!(2), &json!(["failed"])]);
    assert_eq!([&empty["quantities"], &empty["doubts"]], [&json!({}), &json!(["sparse"])]);
}
