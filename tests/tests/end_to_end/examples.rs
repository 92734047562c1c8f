//! The problems in `docs/examples` solve without a warning, and obey the physics they show.

use std::f64::consts::{FRAC_PI_4, PI};

use num_complex::Complex64;
use serde_json::Value;
use stochelm_tests::{Sandbox, checkout, complex, real};

use crate::manual::commands::follow;

fn text(name: &str) -> String {
    std::fs::read_to_string(checkout("docs/examples").join(name)).unwrap()
}

/// Solves an example where it lies, and gives its runs.
fn solve(name: &str) -> Vec<Value> {
    let sandbox = Sandbox::new();
    let file = checkout("docs/examples").join(name);
    sandbox.run(["solve", file.to_str().unwrap(), "--out", "out"]).exits(0);
    let summary = sandbox.json("out/summary.json");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary["runs"].as_array().unwrap().clone()
}

/// Follows a page of the manual, and gives the runs that it leaves in a folder.
fn runs_of_page(page: &str, folder: &str) -> Vec<Value> {
    follow(page).json(&format!("{folder}/summary.json"))["runs"].as_array().unwrap().clone()
}

/// E|u − offset|² at a probe.
fn mean_square(probe: &Value, offset: f64) -> f64 {
    (complex(&probe["mean"]) - offset).norm_sqr() + real(&probe["variance"])
}

/// The mean shares of the incoming power that the silencer reflects and transmits.
fn reflected_and_transmitted(run: &Value) -> (f64, f64) {
    (mean_square(&run["probes"][0], 1.0), mean_square(&run["probes"][1], 0.0))
}

#[test]
fn the_silencer_absorbs_at_every_frequency_and_most_at_high_ones() {
    let runs = runs_of_page("docs/tutorial-silencer.md", "out/silencer-band");
    let powers: Vec<_> = runs.iter().map(reflected_and_transmitted).collect();
    assert!(powers.iter().all(|(reflected, transmitted)| reflected + transmitted < 0.99));
    assert!(powers[0].1 > 0.1 && powers[powers.len() - 1].1 < 0.01, "{powers:?}");

    // The wool of the single frequency is uneven, and has the same mean.
    let single = &solve("silencer.toml")[0];
    let same = runs.iter().find(|run| run["frequency"] == single["frequency"]).unwrap();
    let ratio = reflected_and_transmitted(same).1 / reflected_and_transmitted(single).1;
    assert!((10.0 * ratio.log10()).abs() < 0.5, "{ratio}");
}

#[test]
fn the_empty_silencer_is_a_textbook_expansion_chamber() {
    // A chamber a quarter wave long, with m = 4 times the pipe's height, transmits
    // 1 / (1 + (m − 1/m)²/4) of the power and reflects the rest.
    let empty = text("silencer.toml")
        .replace("frequency = 1000", &format!("frequency = {}", 343.2 / (4.0 * 0.4)))
        .replace("regions.filling =", "# regions.filling =");
    let (reflected, transmitted) =
        reflected_and_transmitted(&Sandbox::new().solve(&empty)["runs"][0]);
    assert!((reflected + transmitted - 1.0).abs() < 1e-3);
    let plane_wave_theory = 1.0 / (1.0 + (4.0_f64 - 0.25).powi(2) / 4.0);
    assert!((10.0 * (transmitted / plane_wave_theory).log10()).abs() < 0.3, "{transmitted}");
}

#[test]
fn the_coated_cylinder_obeys_the_optical_theorem_on_average() {
    // Without loss, ∫|F|² dθ = −√(8π/k) Re(e^{iπ/4} F(0)) in every realisation.
    let run = &solve("coated-cylinder.toml")[0];
    let widths: Vec<_> =
        run["far_field"]["scattering_width"].as_array().unwrap().iter().map(real).collect();
    let scattered = widths.iter().sum::<f64>() / widths.len() as f64;
    let forward = complex(&run["far_field"]["mean"][0]) * Complex64::cis(FRAC_PI_4);
    let removed = -(8.0 * PI / real(&run["wavenumber"])).sqrt() * forward.re;
    assert!((scattered / removed - 1.0).abs() < 0.01, "{scattered} {removed}");
    assert!((1..180).all(|angle| (widths[angle] - widths[360 - angle]).abs() < 0.01 * widths[0]));
}

#[test]
fn the_lognormal_medium_turns_coherent_power_into_spread_and_keeps_the_sum() {
    let run = &solve("lognormal-medium.toml")[0];
    let mut nearer = 0.0;
    for probe in run["probes"].as_array().unwrap() {
        let kr = real(&run["wavenumber"]) * real(&probe["at"][0]);
        // In free space |u|² = |H₀(kr)/4|² ≈ 1/(8πkr).
        let free = 1.0 / (8.0 * PI * kr);
        assert!((mean_square(probe, 0.0) / free - 1.0).abs() < 0.06, "{probe}");
        let incoherent = real(&probe["variance"]) / mean_square(probe, 0.0);
        // A field that varied as one along the whole ray would spread the phase by 0.06 kr/2.
        let most = 1.0 - (-(0.03 * kr).powi(2)).exp();
        assert!(nearer < incoherent && most / 2.0 < incoherent && incoherent < most, "{probe}");
        nearer = incoherent;
    }
}

#[test]
fn the_round_silencer_absorbs_and_its_loss_grows_with_frequency() {
    let runs = runs_of_page("README.md", "out/round-silencer");
    let quantity = |run: &Value, name: &str| real(&run["quantities"][name]["mean"]);
    assert!(runs.iter().all(|run| (0.1..1.0).contains(&quantity(run, "absorption"))));
    assert!(runs.is_sorted_by_key(|run| quantity(run, "transmission_loss_db")));
}

#[test]
fn the_grating_shares_all_its_light_evenly_between_opposite_orders() {
    for run in solve("grating.toml") {
        let mean = |name: &str| real(&run["quantities"][name]["mean"]);
        assert!(mean("absorption").abs() < 1e-4 && mean("efficiency_bottom_1") > 0.2, "{run}");
        assert!((mean("efficiency_bottom_1") - mean("efficiency_bottom_m1")).abs() < 0.005);
    }
}

#[test]
fn the_tutorials_bend_passes_less_than_it_receives() {
    let outlet = &runs_of_page("docs/tutorial.md", "out/bend")[0]["probes"][0];
    assert!(mean_square(outlet, 0.0) < 1.0 && real(&outlet["variance"]) > 0.0);
}

#[test]
fn the_tutorial_quotes_its_files_as_they_are() {
    let tutorial = std::fs::read_to_string(checkout("docs/tutorial.md")).unwrap();
    let problem = text("bend.toml");
    let blocks = tutorial.split("```toml").skip(1).map(|rest| rest.split("```").next().unwrap());
    let quoted: Vec<_> = blocks.flat_map(str::lines).filter(|line| !line.is_empty()).collect();
    let stated = problem.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    assert_eq!(quoted, stated.collect::<Vec<_>>());
}

#[test]
fn the_muffler_conserves_power_once_its_wool_is_air() {
    let mesh = checkout("docs/examples/muffler.msh");
    let problem = text("muffler.toml").replace("\"muffler.msh\"", &format!("{mesh:?}"));
    let (reflected, transmitted) = reflected_and_transmitted(&solve("muffler.toml")[0]);
    assert!(reflected + transmitted < 0.9, "{reflected} {transmitted}");

    let empty = problem.replace("regions.wool =", "# regions.wool =");
    let certain = empty.replace("{ distribution = \"uniform\", range = [283, 303] }", "293");
    let (reflected, transmitted) =
        reflected_and_transmitted(&Sandbox::new().solve(&certain)["runs"][0]);
    assert!((reflected + transmitted - 1.0).abs() < 2e-3, "{reflected} {transmitted}");
}

#[test]
fn the_booths_loudspeaker_and_microphone_can_change_places() {
    let (speaker, microphone) = ("[0.4, 1.1, 0.8]", "[1.6, 1.5, 0.8]");
    let swapped = text("booth.toml")
        .replace(speaker, "?")
        .replace(microphone, speaker)
        .replace('?', microphone);
    let (there, back) = (&solve("booth.toml")[0]["probes"][0], Sandbox::new().solve(&swapped));
    let back = &back["runs"][0]["probes"][0];
    assert!((complex(&there["mean"]) / complex(&back["mean"]) - 1.0).norm() < 1e-3);
    assert!((real(&there["variance"]) / real(&back["variance"]) - 1.0).abs() < 0.02);
}

#[test]
fn the_jellyfish_obeys_the_optical_theorem_on_average() {
    // Without loss, ∫|F|² dΩ = −(4π/k) Im F(0) in every realisation.
    let run = &solve("jellyfish.toml")[0];
    let section = |degrees: usize| real(&run["far_field"]["bistatic_cross_section"][degrees]);
    let sum: f64 = (0..180).map(|i| section(i) * (i as f64).to_radians().sin()).sum();
    let removed = -4.0 * PI / real(&run["wavenumber"]) * complex(&run["far_field"]["mean"][0]).im;
    assert!((sum * PI / 360.0 / removed - 1.0).abs() < 0.01, "{sum} {removed}");
}

#[test]
fn the_lens_gathers_its_aperture_into_the_focus() {
    // Rays at the height sin θ arrive at the angle θ, so |u| ≈ √(k/2π) ∫ √(cos θ) dθ.
    let run = &solve("lens.toml")[0];
    let rays = (real(&run["wavenumber"]) / (2.0 * PI)).sqrt() * 2.396;
    assert!((mean_square(&run["probes"][0], 0.0).sqrt() / rays - 1.0).abs() < 0.1);
}

#[test]
fn the_perforated_muffler_takes_its_whole_transmission_loss_off_a_plain_pipe() {
    for run in solve("perforated-muffler.toml") {
        let [inserted, transmitted] = ["insertion_loss_db", "transmission_loss_db"]
            .map(|it| real(&run["quantities"][it]["mean"]));
        assert!(inserted > 1.0 && (inserted - transmitted).abs() < 0.01);
    }
}

#[test]
fn the_resonator_absorbs_most_where_helmholtz_puts_it() {
    let absorption = |run: &Value| real(&run["quantities"]["absorption"]["mean"]);
    let best = solve("resonant-absorber.toml")
        .into_iter()
        .max_by(|p, q| absorption(p).total_cmp(&absorption(q)))
        .unwrap();
    // Each end of the neck adds about 0.7 radii, and its boundary layer lowers the tone by a few per cent.
    let lossless = 343.0 / (2.0 * PI) * (2.0 / 15.0) / (0.04_f64 * (0.015 + 1.4 * 0.002)).sqrt();
    assert!(
        (0.94..1.0).contains(&(real(&best["frequency"]) / lossless)) && absorption(&best) > 0.5
    );
}

#[test]
fn the_horn_radiates_what_its_throat_puts_in() {
    for run in solve("horn.toml") {
        let [radiated, driven] =
            ["radiated_power", "power_throat"].map(|it| real(&run["quantities"][it]["mean"]));
        assert!((radiated / driven - 1.0).abs() < 0.01);
    }
}

#[test]
fn the_rooms_modes_are_those_of_a_box_with_a_ceiling_that_absorbs() {
    let summary = follow("docs/modes.md").json("out/room-modes-modes/summary.json");
    // A mode that grazes a ceiling of admittance β falls at the rate cβ/2H.
    let (first, speed) = (&summary["modes"][0], 20.05 * 294f64.sqrt());
    let damping = speed * (353.0 / 294.0 * speed / 12000.0) / 5.0;
    assert!((real(&first["frequency"]["mean"]) / (speed / 9.4) - 1.0).abs() < 0.002);
    assert!((real(&first["decay_time"]["mean"]) * damping / 1000f64.ln() - 1.0).abs() < 0.02);
}

#[test]
fn the_resonators_mode_lies_at_the_peak_of_its_absorption() {
    let sandbox = Sandbox::new();
    let problem = text("resonant-absorber.toml");
    let tuning =
        sandbox.solve(&problem.replace("count = 131", "count = 44"))["totals"]["tuning"].clone();
    sandbox.write("problem.toml", format!("modes = {{ from = 100, to = 600 }}\n{problem}"));
    sandbox.run(["modes", "problem.toml", "--out", "out"]).exits(0);
    let modes = sandbox.json("out/summary.json")["modes"].clone();
    assert_eq!(modes.as_array().unwrap().len(), 1);
    // A damped oscillator absorbs most at |ω|.
    let ratio = (0.5 / real(&modes[0]["q"]["mean"])).hypot(1.0);
    for (figure, share) in [("mean", 0.005), ("std", 0.03)] {
        assert!(
            (ratio * real(&modes[0]["frequency"][figure]) / real(&tuning[figure]) - 1.0).abs()
                < share,
            "{modes} {tuning}"
        );
    }
}

#[test]
fn the_fishs_echo_is_strongest_broadside() {
    let runs = runs_of_page("docs/tutorial-echo.md", "out/fish");
    let quantiles = &runs[0]["quantities"]["target_strength_db"]["quantiles"];
    let level = text("fish.toml").replace("tilt = {", "tilt = 0 # ");
    let broadside =
        real(&Sandbox::new().solve(&level)["runs"][0]["quantities"]["target_strength_db"]["mean"]);
    assert!(
        (real(&quantiles[2]) - broadside).abs() < 0.5 && real(&quantiles[0]) < broadside - 3.0,
        "{quantiles} {broadside}"
    );
}
