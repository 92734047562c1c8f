//! Variants on the same realisations, and totals over a sweep.

use std::f64::consts::TAU;

use stochelm::{Solution, Surrogate};
use stochelm_tests::{Sandbox, real};

use crate::hardware::{AIR, PORTS, RHO_C, assert_close, run};

const CLOTH: &str = "mesh = { shape = 'rectangle', size = [0.2, 0.02], lines.cloth.points = [[0.1, 0], [0.1, 0.02]] }
    parameters.mass = { distribution = 'uniform', range = [0.1, 0.3] }\nparameters.drive = { distribution = 'lognormal', mean = 1, std = 0.3 }
    boundary.cloth = { type = 'sheet', impedance = '2i*pi*f*mass' }\nboundary.left = { type = 'port', incident = 'drive' }\nboundary.right.type = 'port'
    output.probes = [{ name = 'mic', at = [0.2, 0.01] }]\nvariants.bare.without = 'boundary.cloth'\nquantities.loss_db = 'bare.mic_db - mic_db'\n";

/// The mass law.
fn loss(frequency: f64, mass: f64) -> f64 {
    10.0 * (1.0 + (TAU * frequency * mass / (2.0 * RHO_C)).powi(2)).log10()
}

#[test]
fn a_weighted_insertion_loss_follows_the_mass_law_whatever_the_drive() {
    let sandbox = Sandbox::new();
    let problem = format!(
        "{AIR}{CLOTH}frequency = [100, 200, 500, 1000, 2000]\ntables.engine = {{ at = [100, 2000], values = [90, 71] }}\noutput.fields = true
        totals.loss_dba = 'sum_db(engine(f) + a_weighting(f)) - sum_db(engine(f) + a_weighting(f) - loss_db)'
        totals.per_mass = 'max(10^(loss_db/10) - 1)/mass^2 + 0*loss_dba'\nlimits.loss_dba.min = 3"
    );
    let summary = sandbox.solve(&problem);
    // The weights are those that IEC 61672-1 tabulates.
    let exact = |mass: f64| {
        let runs = [(100.0, -19.1), (200.0, -10.9), (500.0, -3.2), (1000.0, 0.0), (2000.0, 1.2)];
        let sum = |share: f64| {
            runs.iter()
                .map(|&(f, a)| 10f64.powf((91.0 - 0.01 * f + a - share * loss(f, mass)) / 10.0))
                .sum::<f64>()
        };
        10.0 * (sum(0.0) / sum(1.0)).log10()
    };
    let total = &summary["totals"]["loss_dba"];
    assert!(
        (real(&total["quantiles"][2]) - exact(0.29)).abs() < 0.03
            && real(&total["sobol_total"]["drive"]) < 1e-3,
        "{total}"
    );
    let passing =
        (0..1000).filter(|&i| exact(0.1 + 2e-4 * f64::from(i)) >= 3.0).count() as f64 / 1e3;
    assert!((real(&summary["yield"]) - passing).abs() < 0.01 && total["yield"] == summary["yield"]);
    assert_close(
        real(&summary["totals"]["per_mass"]["mean"]),
        (TAU * 1000.0 / RHO_C).powi(2),
        5e-3,
    );
    assert!(sandbox.read("out/totals.csv").contains("\nloss_dba,"));

    let band = Surrogate::load(sandbox.path("out/surrogate.npz")).unwrap();
    let between = band.at(band.wavenumber(730.0).unwrap(), &Default::default()).unwrap();
    for (solution, frequency) in [
        (between, 730.0),
        (Solution::load(sandbox.path("out/runs/00003/solution.npz")).unwrap(), 500.0),
    ] {
        let found = solution.quantities().into_iter().find(|it| it.0 == "loss_db").unwrap().1;
        assert_close(found.quantiles()[2], loss(frequency, 0.29), 5e-3);
    }
    for shard in ["1/2", "2/2"] {
        sandbox.run(["solve", "problem.toml", "--out", "shards", "--shard", shard]).exits(0);
    }
    assert_close(
        real(&sandbox.json("shards/summary.json")["totals"]["loss_dba"]["mean"]),
        real(&total["mean"]),
        1e-3,
    );
}

#[test]
fn the_frequency_of_a_peak_follows_the_length_and_coarse_steps_are_named() {
    let problem = |count: usize| {
        format!(
        "{AIR}frequency = {{ from = 250, to = 330, count = {count} }}\nparameters.length = {{ distribution = 'uniform', range = [0.28, 0.32] }}
        mesh = {{ shape = 'rectangle', size = ['length', 0.02] }}\nmedium.attenuation = 1\nboundary.left = {{ type = 'dirichlet', value = 1 }}
        output.regions = 'all'\ntotals.resonance = 'argmax(peak_all)'"
    )
    };
    let summary = Sandbox::new().solve(&problem(41));
    assert_close(
        real(&summary["totals"]["resonance"]["mean"]),
        343.0 / 4.0 * (0.32_f64 / 0.28).ln() / 0.04,
        3e-3,
    );
    assert_eq!(summary["warnings"], serde_json::json!([]));
    assert!(
        Sandbox::new().attempt(&problem(4)).exits(0).stderr.contains("its spread is not resolved")
    );
}

#[test]
fn a_variant_keeps_the_frequency_in_another_fluid_and_the_field_on_another_mesh() {
    let run = run(&format!(
        "frequency = 500\n{PORTS}mesh = {{ shape = 'rectangle', size = [0.4, 0.04] }}
        random = [{{ on = 'b', distribution = 'normal', covariance = 'gaussian', std = 0.05, length = 0.2, modes = 4 }}]
        variants.fine.mesh = {{ element = 'p2', spacing = 0.007 }}\nvariants.hot = {{ medium.sound_speed = 420, without = 'random' }}
        quantities.gap = 'abs(fine.amplitude_right_0 - amplitude_right_0)'\nquantities.lag = 'wavelength - 2*pi*0.4/arg(conj(hot.amplitude_right_0))'"
    ));
    assert!(
        real(&run["quantities"]["gap"]["quantiles"][2]) < 2e-3
            && real(&run["quantities"]["amplitude_right_0"]["complex_variance"]) > 1e-3
    );
    assert!(
        (real(&run["quantities"]["lag"]["mean"]) - (343.0 - 420.0) / 500.0).abs() < 1e-3,
        "{run}"
    );
}
