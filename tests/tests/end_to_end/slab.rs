//! The quantities at ports, for a random slab in a duct.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use num_complex::Complex64;
use stochelm_tests::{Sandbox, complex, real};

use crate::quantities::uniform_moments;

/// The slab is 0.1 thick, with b = 3 + 0.2 ξ₁ − i (1 + 0.1 ξ₂).
const SLAB: &str = r#"
frequency = [400, 900]
wave_speed = 343
medium.regions.slab.b = [3, -1]
random = [
    { name = "density", on = "b", region = "slab", shape = 0.2 },
    { name = "loss", on = "b", region = "slab", shape = [0, -0.1] },
]
chaos.degree = 4
boundary.left = { type = "port", incident = 2 }
boundary.right.type = "port"
quantities.through = "abs(amplitude_right_0)^2 / 4"
limits.transmission_loss_db.min = 4.5
output.threshold_db = 4.5
[mesh]
shape = "rectangle"
size = [0.3, 0.025]
spacing = 0.025
element = "p4"
regions = [{ name = "slab", shape = "rectangle", origin = [0.1, 0], size = [0.1, 0.025] }]
"#;

/// The reflected and the transmitted wave at the ports, by Airy's formulas.
fn waves(frequency: f64, [first, second]: [f64; 2]) -> [Complex64; 2] {
    let index = Complex64::new(3.0 + 0.2 * first, -1.0 - 0.1 * second).sqrt();
    let phase = -Complex64::I * TAU * frequency / 343.0 * 0.1;
    let (face, across) = ((1.0 - index) / (1.0 + index), (phase * index).exp());
    let common = (2.0 * phase).exp() / (1.0 - (face * across).powi(2));
    [face * (1.0 - across * across) * common, (1.0 - face * face) * across * common]
}

#[test]
fn a_random_slab_reflects_transmits_and_absorbs_as_airy_says() {
    let sandbox = Sandbox::new();
    let printed = sandbox.attempt(SLAB).exits(0).stdout;
    assert!(printed.contains("transmission_loss_db") && printed.contains("yield"), "{printed}");
    let summary = sandbox.json("out/summary.json");
    type Figure = fn([f64; 2]) -> f64;
    let figures: [(&str, Figure); 5] = [
        ("reflectance", |[r, _]| r),
        ("transmittance", |[_, t]| t),
        ("through", |[_, t]| t),
        ("absorption", |[r, t]| 1.0 - r - t),
        ("transmission_loss_db", |[_, t]| -10.0 * t.log10()),
    ];
    for (run, frequency) in summary["runs"].as_array().unwrap().iter().zip([400.0, 900.0]) {
        let powers = |xi| waves(frequency, xi).map(|it| it.norm_sqr());
        for (name, figure) in figures {
            // The variance is that of the means over ξ₂, and the mean of the variances over it.
            let over_loss = |first| uniform_moments(|second| figure(powers([first, second])));
            let [mean, between] = uniform_moments(|first| over_loss(first)[0]);
            let within = uniform_moments(|first| over_loss(first)[1].powi(2))[0];
            let (found, variance) = (&run["quantities"][name], between * between + within);
            assert_abs_diff_eq!(real(&found["mean"]), mean, epsilon = 1e-3 * variance.sqrt());
            assert_relative_eq!(real(&found["std"]), variance.sqrt(), max_relative = 1e-3);
            assert_abs_diff_eq!(
                real(&found["sobol_total"]["loss"]),
                within / variance,
                epsilon = 5e-3
            );
            assert_abs_diff_eq!(
                real(&found["sobol_first"]["density"]),
                1.0 - within / variance,
                epsilon = 5e-3
            );
        }
        let mean = |f: &dyn Fn([f64; 2]) -> f64| {
            uniform_moments(|first| uniform_moments(|second| f([first, second]))[0])[0]
        };
        let loss = &run["quantities"]["transmission_loss_db"];
        let chance = mean(&|xi| f64::from(powers(xi)[1] <= 10f64.powf(-0.45)));
        assert_abs_diff_eq!(real(&loss["yield"]), chance, epsilon = 5e-3);
        assert_eq!(loss["exceedance"][0], loss["yield"]);
        let wave = Complex64::new(
            mean(&|xi| waves(frequency, xi)[1].re),
            mean(&|xi| waves(frequency, xi)[1].im),
        );
        assert!(
            (complex(&run["quantities"]["amplitude_right_0"]["complex_mean"]) - 2.0 * wave).norm()
                < 1e-4
        );
    }
    for file in ["quantity_transmission_loss_db.png", "causes.png"] {
        assert!(sandbox.bytes(&format!("out/{file}")).starts_with(b"\x89PNG"));
    }
}

#[test]
fn a_formula_in_a_mode_that_does_not_propagate_warns_and_has_no_figures() {
    let problem =
        SLAB.replace("[400, 900]", "400").replace("amplitude_right_0", "amplitude_right_3");
    let summary = Sandbox::new().solve(&problem);
    assert_eq!(summary["warnings"][0]["code"], "quantity");
    let quantities = &summary["runs"][0]["quantities"];
    assert!(quantities["through"]["mean"].is_null() && quantities["absorption"]["mean"].is_f64());
}
