//! Posteriors against closed forms. In a duct of unit length and index n, the wave at the end is e^{−ikn}.

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;
use stochelm::Problem;
use stochelm_tests::{Outcome, Sandbox, real};

use crate::correlations::DUCT;

const INDEX: &str = "parameters.n = { distribution = 'uniform', range = [1, 1.5] }\nmedium.refractive_index = 'n'\n";

fn attempt(sandbox: &Sandbox, problem: &str, more: &[&str]) -> Outcome {
    sandbox.write("problem.toml", problem);
    sandbox
        .run(["calibrate", "problem.toml", "--out", "out"].into_iter().chain(more.iter().copied()))
}

fn calibrate(sandbox: &Sandbox, problem: &str) -> Value {
    attempt(sandbox, problem, &[]).exits(0);
    sandbox.json("out/summary.json")
}

pub(crate) fn codes(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().map(|it| it["code"].as_str().unwrap()).collect()
}

#[test]
fn two_files_give_the_least_squares_posterior_which_the_next_problem_takes() {
    let sandbox = Sandbox::new();
    // The index is p + qk. With k = f, the first file holds the wave itself, and the second its phase.
    let phase = |k: f64| k * (1.2 + 0.05 * k);
    let wave = |k: f64| format!("{k},{},{}\n", phase(k).cos(), -phase(k).sin());
    sandbox.write("wave.csv", format!("f,Re,Im\n{}{}", wave(0.5), wave(1.0)));
    sandbox.write("phase.csv", format!("2,{0}\n2,{0}\n", phase(2.0)));
    let model = format!("{DUCT}wave_speed = '2*pi'\nmedium.refractive_index = 'p + q*k'\n");
    let problem = format!(
        "{model}quantities.idle = 'unseen'
        measurement = [{{ quantity = 'amplitude_right_0', file = 'wave.csv', noise = 0.002 }}, {{ quantity = '-arg(amplitude_right_0)', file = 'phase.csv', noise = 0.002 }}]
        [parameters]\np = {{ distribution = 'uniform', range = [1, 1.3] }}\nq = {{ distribution = 'uniform', range = [0, 0.1] }}
        unseen = {{ distribution = 'normal', mean = 3, std = 1 }}"
    );
    let summary = calibrate(&sandbox, &problem);
    // The normal matrix has the sums of k², k³ and k⁴.
    let [a, b, c] =
        [2, 3, 4].map(|power| [0.5f64, 1.0, 2.0, 2.0].iter().map(|k| k.powi(power)).sum::<f64>());
    let stds = [c, a].map(|it| 0.002 * (it / (a * c - b * b)).sqrt());
    for ((name, mean), std) in [("p", 1.2), ("q", 0.05)].into_iter().zip(stds) {
        let found = &summary["posterior"][name];
        assert!(
            (real(&found["mean"]) - mean).abs() < 0.15 * std
                && (real(&found["std"]) / std - 1.0).abs() < 0.08,
            "{found}"
        );
    }
    assert!((real(&summary["correlations"]["p"]["q"]) + b / (a * c).sqrt()).abs() < 0.01);
    assert_eq!(codes(&summary), ["undetermined"]);
    assert!(summary["warnings"][0]["message"].as_str().unwrap().contains("leave \"unseen\" with"));
    assert!(
        ["fit.png", "posterior.png", "posterior.csv", "report.html"]
            .iter()
            .all(|it| summary["files"][it].is_u64())
    );

    // Taken as independent, the two would give this phase a spread of 0.01.
    let next = format!(
        "{model}frequency = 2\nquantities.phase = '-arg(amplitude_right_0)'\nparameters = {{ p.samples = 'kept.csv', q.samples = 'kept.csv' }}"
    );
    sandbox.write("kept.csv", sandbox.bytes("out/posterior.csv"));
    let exact = 0.002 * ((4.0 * c - 16.0 * b + 16.0 * a) / (a * c - b * b)).sqrt();
    assert!(
        (real(&summary["runs"][2]["quantities"]["measurement_2"]["std"]) / exact - 1.0).abs()
            < 0.08
    );
    sandbox.run(["evaluate", "out/surrogate.npz", "--frequency", "1.5"]).exits(0);
    assert!(
        (real(&sandbox.solve(&next)["runs"][0]["quantities"]["phase"]["std"]) / exact - 1.0).abs()
            < 0.08
    );
}

/// The keys of a measurement of the wave at so many wavenumbers.
fn measured(count: usize, mut wave: impl FnMut(f64) -> Complex64) -> String {
    let at = Vec::from_iter((1..=count).map(|it| 1.0 + it as f64 / count as f64));
    let values = Vec::from_iter(at.iter().map(|&k| wave(k)).map(|it| [it.re, it.im]));
    format!(
        "wavenumber = [1, 2]\n[[measurement]]\nquantity = 'amplitude_right_0'\nat = {at:?}\nvalues = {values:?}\n"
    )
}

fn noise(generator: &mut impl Rng) -> Complex64 {
    Complex64::new(generator.sample(StandardNormal), generator.sample(StandardNormal))
}

#[test]
fn an_unknown_noise_is_found_with_or_without_a_prior() {
    let (sandbox, mut generator, mut squares) =
        (Sandbox::new(), Xoshiro256PlusPlus::seed_from_u64(1), 0.0);
    let data = measured(12, |k| {
        let error = 0.01 * noise(&mut generator);
        squares += error.norm_sqr();
        Complex64::cis(-1.2 * k) + error
    });
    let drawn = (squares / 24.0).sqrt();
    let open = calibrate(&sandbox, &format!("{DUCT}{INDEX}{data}"));
    assert!(
        (real(&open["measurements"][0]["noise"][0]) / drawn - 1.0).abs() < 0.1
            && codes(&open).is_empty()
    );
    let stated = calibrate(
        &sandbox,
        &format!(
            "{DUCT}{INDEX}parameters.s = {{ distribution = 'lognormal', mean = 0.03, std = 0.05 }}\n{data}noise = 's'"
        ),
    );
    assert!(
        (real(&stated["posterior"]["s"]["mean"]) / drawn - 1.0).abs() < 0.1
            && codes(&stated).is_empty()
    );
    assert!(
        (real(&stated["posterior"]["n"]["std"]) / real(&open["posterior"]["n"]["std"]) - 1.0).abs()
            < 0.1
    );
}

#[test]
fn a_model_without_the_loss_of_the_data_is_told_so_whatever_the_noise() {
    let data = measured(12, |k| Complex64::from_polar((-0.05 * k).exp(), -1.2 * k));
    for noise in ["noise = 0.01", ""] {
        assert_eq!(
            codes(&calibrate(&Sandbox::new(), &format!("{DUCT}{INDEX}{data}{noise}"))),
            ["misfit"]
        );
    }
}

/// `CALIBRATIONS=100` runs so many, and holds them to 84 to 96 in a hundred.
#[test]
fn intervals_hold_the_true_value_at_low_noise() {
    let count = std::env::var("CALIBRATIONS").map_or(6, |it| it.parse().unwrap());
    let (mut generator, mut held) = (Xoshiro256PlusPlus::seed_from_u64(0), 0);
    for _ in 0..count {
        let truth = generator.random_range(1.0..1.5);
        let data = measured(4, |k| Complex64::cis(-truth * k) + 0.002 * noise(&mut generator));
        let problem =
            Problem::parse(&format!("{DUCT}{INDEX}{data}noise = 0.002"), "duct.toml").unwrap();
        let found =
            stochelm::calibrate(&problem, &Default::default(), &Default::default()).unwrap();
        let samples = found.samples("n").unwrap();
        held += usize::from((0.05..0.95).contains(
            &(samples.iter().filter(|&&it| it < truth).count() as f64 / samples.len() as f64),
        ));
    }
    let (mean, spread) = (0.9 * f64::from(count), 0.6 * f64::from(count).sqrt());
    assert!((held as f64 - mean).abs() <= spread, "{held} of {count}");
}

#[test]
fn a_seed_repeats_and_a_time_limit_keeps_a_posterior() {
    let (sandbox, problem) = (
        Sandbox::new(),
        format!("{DUCT}{INDEX}{}noise = 0.01", measured(2, |k| Complex64::cis(-1.2 * k))),
    );
    let files = [(); 2].map(|()| {
        (calibrate(&sandbox, &problem)["warnings"].clone(), sandbox.bytes("out/posterior.csv"))
    });
    assert!(files[0] == files[1]);
    attempt(&sandbox, &problem, &["--time-limit", "1e-6"]).exits(0);
    let summary = sandbox.json("out/summary.json");
    assert!(
        codes(&summary).contains(&"time-limit")
            && (real(&summary["posterior"]["n"]["mean"]) - 1.2).abs() < 0.05
    );
}

#[test]
fn data_that_do_not_suit_the_problem_are_refused_at_their_line() {
    let sandbox = Sandbox::new();
    for (data, keys, message) in [
        (
            "f,T\n1,0.9\n3,0.9",
            "quantity = 'transmittance'",
            "data.csv:3: the frequency 3 lies outside the band from 1 to 2",
        ),
        (
            "f,T (%)\n1,90\n2,90",
            "quantity = 'transmittance'",
            "problem.toml:1: the data are headed `t (%)`",
        ),
        (
            "f,T (dB)\n1,0.1\n2,0.1",
            "quantity = 'transmittance'",
            "`transmittance` is not in decibels",
        ),
        (
            "f (kHz),T\n1,0.9\n2,0.9",
            "quantity = 'transmittance'",
            "data.csv:2: the arguments are in kHz",
        ),
        ("1,90\n2,90", "quantity = 'transmittance'", "problem.toml:1: the data run from 90 to 90"),
        ("1,0.9\n2,0.9", "quantity = 'transmitance'", "did you mean `transmittance`?"),
        ("1,0.9\n2,0.9", "quantity = 'amplitude_right_0'", "is complex"),
        (
            "1,0.9,0\n2,0.9,0",
            "quantity = 'transmittance'",
            "is real, but the data have two numbers",
        ),
    ] {
        sandbox.write("data.csv", data);
        let problem = format!(
            "measurement = {{ {keys}, file = 'data.csv', noise = 0.01 }}\nfrequency = [1, 2]\nwave_speed = '2*pi'\n{DUCT}{INDEX}"
        );
        let found = attempt(&sandbox, &problem, &[]).exits(2).stderr;
        assert!(found.contains(message), "{found}");
    }
    assert!(
        attempt(&sandbox, &format!("wavenumber = 1\n{DUCT}{INDEX}"), &[])
            .exits(2)
            .stderr
            .contains("nothing to fit")
    );
}
