//! Random parameters in media, data and shapes, against closed forms integrated by Gauss's rule.

use num_complex::Complex64;
use stochelm::chaos::Family::{self, Hermite, Legendre};
use stochelm_tests::{Sandbox, real};

use crate::problems::{assert_moments, gauss_grid, model, moments, moments_at, run, solve};

const I: Complex64 = Complex64::I;

fn exact(families: &[Family], field: impl Fn(&[f64]) -> Complex64) -> (Complex64, f64) {
    moments(gauss_grid(families, 16).into_iter().map(|(xi, weight)| (field(&xi), weight)))
}

/// A duct along x, with the wavenumber 4 and u = 1 at its left end.
fn duct(length: &str, rest: &str) -> String {
    format!(
        "wavenumber = 4\nchaos.tolerance = 1e-4\nboundary.left = {{ type = 'dirichlet', value = 1 }}\n{rest}\n\
         [mesh]\nshape = 'rectangle'\nsize = [{length}, 0.2]\nspacing = 0.1\nelement = 'p3'\n"
    )
}

#[test]
fn one_parameter_drives_the_medium_and_the_data_at_once() {
    let rest = "parameters.n = { distribution = 'lognormal', mean = 1.2, std = 0.06 }\n\
        parameters.square = 'n^2'\nmedium.b = 'square'\nboundary.right = { type = 'impedance', beta = 'n' }";
    let text = duct("1", rest).replace("value = 1", "value = 'exp(i*n)'");
    let width = 0.0025_f64.ln_1p().sqrt();
    let index = |xi: &[f64]| 1.2 * (width * xi[0] - 0.5 * width * width).exp();
    let (model, at) =
        (model(&text), |x: f64| exact(&[Hermite], |xi| (I * index(xi) * (1.0 - 4.0 * x)).exp()));
    let run = run(&model);
    [0.0, 0.73].into_iter().for_each(|x| assert_moments(moments_at(&run, [x, 0.1]), at(x), 1e-3));
    assert!(model.verify(&run, &Default::default()).unwrap().error < 0.01);
}

#[test]
fn each_distribution_has_its_own_mean_and_variance() {
    let cut_variance = 1.0 - 2.0 * 0.241_970_724_5 / 0.682_689_492_1;
    for (law, mean, variance) in [
        ("'uniform', range = [1, 4]", 2.5, 0.75),
        ("'uniform', mean = 3, std = 0.5", 3.0, 0.25),
        ("'normal', mean = 3, std = 1, range = [2, 4]", 3.0, cut_variance),
        ("'lognormal', mean = 3, std = 1", 3.0, 1.0),
        ("'beta', range = [0, 7], alpha = 2, beta = 5", 2.0, 1.25),
        ("'triangular', range = [0, 6], mode = 3", 3.0, 1.5),
    ] {
        let rest =
            format!("parameters.p = {{ distribution = {law} }}\nboundary.right.type = 'absorbing'");
        let run =
            solve(&duct("1", &rest).replace("value = 1", "value = 'p'").replace("1e-4", "1e-3"));
        assert_moments(moments_at(&run, [0.0, 0.1]), (mean.into(), variance), 3e-3);
    }
}

#[test]
fn a_wall_moves_alike_as_a_size_and_as_a_displacement_and_probes_stay() {
    let wall = "parameters.d = { distribution = 'uniform', range = [-0.04, 0.06] }\n\
        boundary.right = { type = 'impedance', beta = 0.4 }";
    let field = |xi: &[f64]| {
        let echo = 0.6 / 1.4 * (-8.0 * I * (1.01 + 0.1 * xi[0] / 12f64.sqrt())).exp();
        ((-3.2 * I).exp() + echo * (3.2 * I).exp()) / (1.0 + echo)
    };
    let moved = format!("{wall}\ndisplacement = [{{ boundary = 'right', normal = 'd' }}]");
    for text in [duct("'1 + d'", wall), duct("1", &moved), duct("1", &moved) + "axis = 'x'"] {
        // The spread is a hundredth of the field, so the default residual would show in it.
        let model = model(&format!("solver.tolerance = 1e-9\n{text}"));
        let run = run(&model);
        assert_moments(moments_at(&run, [0.8, 0.1]), exact(&[Legendre], field), 2e-3);
        assert!(model.verify(&run, &Default::default()).unwrap().error < 0.01);
    }
}

#[test]
fn a_piston_drives_a_box_of_uncertain_length_and_density() {
    let text = "frequency = 200\nchaos.tolerance = 1e-3\n\
        parameters.length = { distribution = 'uniform', range = [0.48, 0.52] }\n\
        parameters.rho = { distribution = 'uniform', range = [1.1, 1.3] }\n\
        mesh = { shape = 'box', size = ['length', 0.1, 0.1], spacing = 0.1 }\n\
        medium = { density = 'rho', bulk_modulus = 140000 }\n\
        boundary.left = { type = 'velocity', value = 0.01 }\n\
        boundary.right = { type = 'impedance', impedance = 800 }";
    let field = |xi: &[f64]| {
        let (length, rho) = (0.5 + 0.04 * xi[0] / 12f64.sqrt(), 1.2 + 0.2 * xi[1] / 12f64.sqrt());
        let (own, k) =
            ((140_000.0 * rho).sqrt(), std::f64::consts::TAU * 200.0 * (rho / 140_000.0).sqrt());
        let echo = (800.0 - own) / (800.0 + own) * (-2.0 * I * k * length).exp();
        0.01 * own * ((-0.3 * I * k).exp() + echo * (0.3 * I * k).exp()) / (1.0 - echo)
    };
    let run = solve(text);
    let probe = run.solution().probe_at(&[0.3, 0.05, 0.05]).unwrap();
    assert_moments((probe.mean(), probe.variance()), exact(&[Legendre; 2], field), 1e-2);
}

#[test]
fn a_rough_wall_agrees_with_samples_on_moved_meshes() {
    let rest = "parameters.bump = { distribution = 'normal', mean = 0, std = 0.003, covariance = 'gaussian', length = 0.4, modes = 3 }\n\
        displacement = [{ boundary = 'top', normal = 'bump' }]\nboundary.right.type = 'absorbing'";
    let model = model(&duct("1", rest).replace("1e-4", "1e-2"));
    let run = run(&model);
    assert!(
        moments_at(&run, [0.8, 0.1]).1 > 1e-6
            && model.verify(&run, &Default::default()).unwrap().error < 0.02
    );
}

#[test]
fn faulty_parameters_are_refused_with_their_line_and_cause() {
    let uniform = "parameters.p = { distribution = 'uniform', range = [-0.5, 2.5] }";
    for (length, rest, cause) in [
        ("1", "parameters.k = 3".into(), "reserved"),
        ("1", "parameters.p = 'q'\nparameters.q = '2*p'".into(), "p → q → p"),
        ("1", "medium.b = 'p'".into(), "`p`"),
        ("1", format!("{uniform}\nmedium.a = 'p'"), "to 2.5"),
        ("'p'", uniform.into(), "safe from"),
        (
            "1",
            format!("{uniform}\ndisplacement = [{{ boundary = 'top', normal = 'p - 1' }}]"),
            "folds",
        ),
    ] {
        let message = Sandbox::new().refusal(&duct(length, &rest));
        assert!(
            message.contains(cause) && [":4", ":5"].iter().any(|line| message.contains(line)),
            "{message}"
        );
    }
}

#[test]
fn an_unused_parameter_warns() {
    let model = model(&duct("1", "parameters.p = { distribution = 'normal', mean = 1, std = 1 }"));
    assert_eq!(model.variable_count(), 0);
    assert!(model.warnings().iter().any(|it| it.to_string().contains("`p` is never used")));
}

#[test]
fn the_degree_rises_until_a_lossless_duct_shows_no_gain() {
    let rest = "parameters.n = { distribution = 'uniform', range = [0.8, 1.2] }\nmedium.b = 'n^2'\n\
        boundary.right.type = 'port'\noutput.probes = [[1, 0.1]]";
    let run = solve(&duct("1", rest).replace("1e-4", "1e-2"));
    let probe = run.solution().probe([1.0, 0.1]).unwrap();
    for xi in [-1.6, -0.8, 0.0, 0.8, 1.6] {
        assert!((probe.value(&[xi]).unwrap().norm() - 1.0).abs() < 2e-3);
    }
}

#[test]
fn a_round_wall_keeps_its_shape_as_its_radius_varies() {
    let text = "wavenumber = 1\nchaos.tolerance = 1e-3\n\
        parameters.r = { distribution = 'uniform', range = [0.9, 1.1] }\n\
        mesh = { shape = 'disk', radius = 'r', spacing = 0.3, element = 'p3' }\n\
        boundary.outer = { type = 'dirichlet', value = 1 }";
    let field = |xi: &[f64]| {
        let bessel = |x: f64| complex_bessel::besselj(0.0, Complex64::from(x)).unwrap();
        bessel(0.5) / bessel(1.0 + 0.2 * xi[0] / 12f64.sqrt())
    };
    assert_moments(moments_at(&solve(text), [0.3, 0.4]), exact(&[Legendre], field), 3e-3);
}

#[test]
fn ports_follow_a_duct_of_uncertain_height() {
    // At a low frequency a step from the height 1 to the height h reflects (1 − h)/(1 + h).
    let text = "wavenumber = 0.01\noutput.pictures = false\n\
        parameters.h = { distribution = 'uniform', range = [0.45, 0.55] }\n\
        boundary.inlet = { type = 'port', incident = 1 }\nboundary.outlet.type = 'port'\n\
        [mesh]\nshape = 'polygon'\nspacing = 0.25\nelement = 'p2'\n\
        vertices = [[0, 0], [2, 0], [2, 'h'], [1, 'h'], [1, 1], [0, 1]]\n\
        sides = ['wall', 'outlet', 'wall', 'wall', 'wall', 'inlet']";
    let quantities = &Sandbox::new().solve(text)["runs"][0]["quantities"];
    let reflectance = |xi: &[f64]| {
        let height = 0.5 + 0.1 * xi[0] / 12f64.sqrt();
        ((1.0 - height) / (1.0 + height)).powi(2).into()
    };
    let [mean, std] = ["mean", "std"].map(|key| real(&quantities["reflectance"][key]));
    assert_moments((mean.into(), std * std), exact(&[Legendre], reflectance), 1e-2);
    assert!(real(&quantities["absorption"]["mean"]).abs() < 1e-3);
}

#[test]
fn an_uneven_lossy_duct_transmits_alike_in_both_directions() {
    let figures = |from: &str, to: &str| {
        let text = format!(
            "wavenumber = 4\noutput.pictures = false\nchaos.tolerance = 1e-3\n\
             parameters.p = {{ distribution = 'uniform', range = [0.5, 1] }}\n\
             mesh = {{ shape = 'rectangle', size = [1, 0.2], spacing = 0.1, element = 'p3' }}\n\
             medium.b = '1 + p*x*(1 - 8*i*x*y*(1 - x))'\n\
             boundary.{from} = {{ type = 'port', incident = 1 }}\nboundary.{to}.type = 'port'"
        );
        let quantities = &Sandbox::new().solve(&text)["runs"][0]["quantities"];
        let [mean, std] = ["mean", "std"].map(|key| real(&quantities["transmittance"][key]));
        (mean.into(), std * std)
    };
    assert_moments(figures("left", "right"), figures("right", "left"), 5e-3);
}

#[test]
fn export_refuses_what_its_files_cannot_hold() {
    let rest = "parameters.p = { distribution = 'uniform', range = [0.99, 1.01] }\nmedium.b = 'p'";
    let (sandbox, text) = (Sandbox::new(), duct("1", rest));
    for (text, status) in
        [(text.replace("value = 1", "value = 'p'"), 2), (duct("'p'", rest), 2), (text, 0)]
    {
        sandbox.write("duct.toml", text);
        sandbox.run(["export", "duct.toml", "--out", "system"]).exits(status);
    }
}

#[test]
fn a_probe_that_a_wall_can_pass_is_refused_with_its_line_and_the_safe_range() {
    let text = "wavenumber = 1\nparameters.r = { distribution = 'uniform', range = [0.9, 1.1] }\n\
        mesh = { shape = 'rectangle', size = ['r', 1], spacing = 0.1 }\n\
        boundary.left = { type = 'dirichlet', value = 1 }\noutput.probes = [[0.95, 0.5]]";
    let message = Sandbox::new().refusal(text);
    let phrases = ["toml:2", "toml:5", "a wall moves past the probe", "safe from 0.9", "to 1.1"];
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

#[test]
fn a_field_is_refused_where_its_modes_together_reach_further_than_one_value_could() {
    // One uniform value would reach 1 − 0.5 √3 > 0, but the sum of many modes goes beyond that.
    let field = |std: f64| {
        let rest = format!(
            "parameters.p = {{ distribution = 'uniform', mean = 1, std = {std}, \
             covariance = 'gaussian', length = 0.2, modes = 4 }}\n\
             medium = {{ density = 'p', sound_speed = 1 }}\nchaos.degree = 1"
        );
        Sandbox::new().attempt(&duct("1", &rest))
    };
    let message = field(0.5).exits(2).stderr;
    let safe = message.split("it is safe with ").nth(1).expect(&message).split(' ').next().unwrap();
    let safe = 0.5 * safe.parse::<f64>().unwrap();
    field(1.05 * safe).exits(2);
    field(0.3 * safe).exits(0);
}
