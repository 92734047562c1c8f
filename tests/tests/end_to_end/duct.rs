//! Ducts, whose fields are known in closed form.

use num_complex::Complex64;
use stochelm::chaos::Family::{Hermite, Legendre};
use stochelm::krylov::Method;
use stochelm::{Model, Problem};

use crate::problems::*;

const AT: [f64; 2] = [0.8, 0.01];
const TWO_FIELDS: &str = "
    [[random]]
    on = 'a'
    shape = 0.05
    [[random]]
    on = 'b'
    shape = 0.03
";

#[test]
fn every_method_gives_the_closed_form_and_the_same_answer() {
    let text = duct(9.0, 1.0, &format!("{TWO_FIELDS}\n[chaos]\ndegree = 5"));
    let problem = Problem::parse(&text, "duct.toml").unwrap().with_tolerance(1e-9).unwrap();
    let ratio = |xi: &[f64]| ((1.0 + 0.03 * xi[1]) / (1.0 + 0.05 * xi[0])).into();
    let exact = moments_of(&[Legendre; 2], |xi| duct_field(9.0, 1.0, ratio(xi), AT[0]));
    let answers = Method::ALL.iter().map(|&method| {
        moments_at(
            &run(&Model::new(&problem.clone().with_method(method), &Default::default()).unwrap()),
            AT,
        )
    });
    let answers: Vec<_> = answers.collect();
    assert_moments(answers[0], exact, 1e-3);
    answers.iter().for_each(|&answer| assert_moments(answer, answers[0], 1e-5));
}

#[test]
fn uniform_normal_and_lognormal_variables_mix() {
    let fields = "
        [[random]]
        on = 'b'
        shape = 0.02
        [[random]]
        on = 'both'
        shape = 0.3
        distribution = 'lognormal'
        [[random]]
        on = 'a'
        shape = 0.03
        distribution = 'normal'
        [[random]]
        on = 'b'
        shape = 0.04
        distribution = 'lognormal'
        [chaos]
        tolerance = 1e-4";
    let exact = moments_of(&[Legendre, Hermite, Hermite, Hermite], |xi| {
        let factor = |g: f64, xi: f64| (g * xi - g * g / 2.0).exp();
        let a = factor(0.3, xi[1]) + 0.03 * xi[2];
        let b = factor(0.3, xi[1]) * factor(0.04, xi[3]) + 0.02 * xi[0];
        duct_field(6.0, 1.0, (b / a).into(), AT[0])
    });
    assert_moments(moments_at(&solve(&duct(6.0, 1.0, fields)), AT), exact, 1e-3);
}

#[test]
fn a_lossy_dispersive_medium_gives_the_closed_form() {
    let rest = "[medium]\na = [1.5, 0.1]\nb = ['1 + k/10', '-1/k']\n[[random]]\non = 'b'\n\
                shape = [0.03, '0.1/k']\n[chaos]\ndegree = 5";
    let b = |xi: f64| Complex64::new(1.8, -0.125) + Complex64::new(0.03, 0.0125) * xi;
    let ratio = |xi: f64| b(xi) / Complex64::new(1.5, 0.1);
    let exact = moments_of(&[Legendre], |xi| duct_field(8.0, 0.5, ratio(xi[0]), AT[0]));
    assert_moments(moments_at(&solve(&duct(8.0, 0.5, rest)), AT), exact, 1e-3);
}

#[test]
fn a_graded_medium_gives_the_closed_form() {
    // With a = (1 + x)² and b = 1, the solutions are (1 + x)^(−½ ± iμ) with μ² = k² − ¼.
    let (k, mu) = (7.0, 48.75_f64.sqrt());
    let text = duct(k, 1.0, "[medium]\na = '(1 + x)^2'").replace("'impedance'", "'dirichlet'");
    let run = solve(&text.replace("beta = 1", "value = 0"));
    let wave = |x: f64| (mu * (2.0 / (1.0 + x)).ln()).sin() / (1.0 + x).sqrt();
    assert_moments(moments_at(&run, AT), ((wave(AT[0]) / wave(0.0)).into(), 0.0), 1e-3);
}

#[test]
fn a_variance_of_a_millionth_squared_survives_the_default_tolerance() {
    let exact = |shape: f64| {
        moments_of(&[Legendre], |xi| duct_field(9.0, 1.0, (1.0 + shape * xi[0]).into(), AT[0]))
    };
    let run = solve(&duct(9.0, 1.0, "[[random]]\non = 'b'\nshape = 2e-7"));
    assert!(exact(2e-7).1 < 1e-12);
    assert_moments(moments_at(&run, AT), exact(2e-7), 1e-2);
    let index = run.solution().probe(AT).unwrap().sobol_by_variable().first(0, 0);
    assert!((index.unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn a_field_that_no_medium_can_change_has_no_variance_and_no_sobol_indices() {
    let rest = "[[random]]\non = 'a'\ncovariance = 'gaussian'\nstd = 0.2\nlength = 0.4\nmodes = 3";
    for method in Method::ALL {
        let model = model(&duct(0.0, 1.0, &format!("{rest}\n[solver]\nmethod = '{method}'")));
        let run = run(&model);
        let probe = run.solution().probe(AT).unwrap();
        assert!((probe.mean() - 1.0).norm() < 1e-9 && probe.variance() < 1e-20, "{method}");
        assert_eq!(probe.sobol_by_variable().first(0, 0), None, "{method}");
        assert!(
            run.warnings().is_empty() && model.verify(&run, &Default::default()).unwrap().passed(),
            "{method}"
        );
    }
}

#[test]
fn nothing_random_takes_one_term_whatever_the_degree() {
    let model = model(&duct(9.0, 1.0, "[chaos]\ndegree = 7"));
    let run = run(&model);
    assert_eq!((run.solution().basis().term_count(), run.variance_error()), (1, Some(0.0)));
    assert_moments(moments_at(&run, AT), ((-I * 9.0 * AT[0]).exp(), 0.0), 1e-3);
    assert!(run.warnings().is_empty() && model.verify(&run, &Default::default()).unwrap().passed());
}

#[test]
fn a_zero_right_hand_side_gives_a_zero_field() {
    let model = model(&duct(9.0, 1.0, TWO_FIELDS).replace("value = 1.0", "value = 0"));
    let run = run(&model);
    assert_eq!(moments_at(&run, AT), (Complex64::ZERO, 0.0));
    assert!(run.warnings().is_empty() && model.verify(&run, &Default::default()).unwrap().passed());
}

/// A unit wave comes in on the left, through ∂u/∂ν + iku = 2ik, and meets a random plug.
const PLUGGED: &str = "
    wavenumber = 10.0
    mesh = { shape = 'rectangle', size = [1.6, 0.1], spacing = 0.008, regions.plug = { shape = 'disk', centre = [0.8, 0.03], radius = 0.06 } }
    medium.regions.plug = { a = 0.4, b = 0.8 }
    random = [{ on = 'a', region = 'plug', shape = 0.05 }, { on = 'b', region = 'plug', shape = 0.3 }]
    boundary.left = { type = 'absorbing', value = [0, '2*k'] }
    boundary.right = { type = 'absorbing' }
    chaos.degree = 4
";

#[test]
fn a_lossless_duct_reflects_or_transmits_all_power_on_average() {
    let run = solve(PLUGGED);
    let power =
        |(mean, variance): (Complex64, f64), incident: f64| (mean - incident).norm_sqr() + variance;
    let reflected = power(moments_at(&run, [0.0, 0.05]), 1.0);
    let transmitted = power(moments_at(&run, [1.6, 0.05]), 0.0);
    assert!(
        reflected > 0.1 && (reflected + transmitted - 1.0).abs() < 1e-4,
        "{reflected} {transmitted}"
    );
}

#[test]
fn acoustic_and_optical_media_equal_their_coefficients() {
    let plug = |text: &str| PLUGGED.replace("medium.regions.plug = { a = 0.4, b = 0.8 }", text);
    let hertz = "frequency = '3400/(2*pi)'";
    let air = "medium = { density = 1.2, sound_speed = 340, regions.plug =";
    for (stated, coefficients) in [
        (
            plug(&format!("{air} {{ density = 3, sound_speed = 170 }} }}"))
                .replace("wavenumber = 10.0", hertz),
            "a = 0.4, b = 1.6",
        ),
        (plug(&format!("{air} {{ density = 3 }} }}")), "a = 0.4, b = 0.4"),
        (plug("medium.regions.plug.refractive_index = [1.5, -0.1]"), "b = [2.24, -0.3]"),
        (plug("medium = { polarisation = 'hz', regions.plug.refractive_index = 2 }"), "a = 0.25"),
    ] {
        let plain = plug(&format!("medium.regions.plug = {{ {coefficients} }}"));
        let [found, expected] = [stated, plain].map(|text| moments_at(&solve(&text), [1.5, 0.05]));
        assert_moments(found, expected, 1e-5);
    }
}

#[test]
fn a_layer_at_the_end_of_a_duct_does_not_reflect() {
    let run = solve(
        "wavenumber = 12
         mesh = { shape = 'rectangle', size = [1, 0.1], points_per_wavelength = 40 }
         boundary.left = { type = 'dirichlet', value = 1 }
         pml = { thickness = 0.25, sides = 'right' }",
    );
    assert_moments(moments_at(&run, AT), ((-I * 12.0 * AT[0]).exp(), 0.0), 5e-3);
}

#[test]
fn a_model_repeats_its_results_bit_for_bit_in_any_order() {
    let rest =
        "[[random]]\non = 'b'\ncovariance = 'matern'\nsmoothness = 1.5\nstd = 0.05\nlength = 0.5";
    let models = [0, 1].map(|_| model(&duct(9.0, 1.0, rest)));
    models[1].solve(4.0, &Default::default()).unwrap();
    let [first, second] = models.each_ref().map(run);
    assert_eq!(first.solution().variance(), second.solution().variance());
    assert_eq!(first.solution().mean(), second.solution().mean());
    assert_eq!(first.variance_error(), second.variance_error());
}
