//! Sampling in low rank and in blocks, on ducts whose statistics are known.
//!
//! `cargo test --release --workspace --test end_to_end -- --ignored --show-output a_hundred_seeds` prints how
//! often the true error lies within the stated one.

use approx::assert_relative_eq;
use num_complex::Complex64;
use serde_json::Value;
use stochelm::{Run, Solution};
use stochelm_tests::{Sandbox, complex, real};

use crate::problems::*;

const END: [f64; 2] = [1.0, 0.0];
/// At the resonance of the duct with little loss.
const K: f64 = 7.85;

/// [`duct`] on few cells of a high order, whose own error is below 10⁻⁵.
pub(crate) fn small_duct(wavenumber: f64, beta: f64, rest: &str) -> String {
    duct(wavenumber, beta, rest)
        .replace("spacing = 0.004", "spacing = 0.07")
        .replace("p1-bubble", "p4")
        .replace("0.02]", "0.05]")
}

fn resonant(beta: f64, rest: &str) -> String {
    small_duct(K, beta, &format!("[[random]]\non = 'b'\nshape = 0.05\n{rest}"))
}

/// The field at the end of [`resonant`] at many equally likely values of its variable.
fn resonant_fields(beta: f64) -> Vec<Complex64> {
    const POINTS: usize = 100_000;
    let xi = (0..POINTS).map(|i| 3f64.sqrt() * ((2 * i + 1) as f64 / POINTS as f64 - 1.0));
    xi.map(|xi| duct_field(K, beta, (1.0 + 0.05 * xi).into(), 1.0)).collect()
}

fn equally_likely(fields: &[Complex64]) -> (Complex64, f64) {
    moments(fields.iter().map(|&field| (field, 1.0 / fields.len() as f64)))
}

fn assert_quantiles(probe: &Value, fields: &[Complex64], tolerance: f64) {
    let mut amplitudes: Vec<_> = fields.iter().map(|field| field.norm()).collect();
    amplitudes.sort_by(f64::total_cmp);
    for (place, chance) in [0.05, 0.5, 0.95].into_iter().enumerate() {
        let (found, exact) =
            (&probe["amplitude"]["quantiles"][place], (chance * fields.len() as f64) as usize);
        assert_relative_eq!(real(found), amplitudes[exact], max_relative = tolerance);
    }
}

/// A matched duct in a whole field of b that is so weak that the first order holds.
pub(crate) fn rough(rest: &str) -> String {
    let field = "[[random]]\non = 'b'\ndistribution = 'normal'\ncovariance = 'exponential'\n\
                 std = 1e-3\nlength = [0.3, 1000]\ncaptured_variance = 1";
    small_duct(3.0, 1.0, &format!("{field}\n{rest}"))
}

/// The mean and the variance at the end of [`rough`]. A change δb(x) changes the field there by
/// k e^{−ik} ∫ δb sin(kx) e^{−ikx} dx.
fn born() -> (Complex64, f64) {
    const POINTS: usize = 1000;
    let places = || (0..POINTS).map(|i| (i as f64 + 0.5) / POINTS as f64);
    let slope = |x: f64| 3e-3 * (3.0 * x).sin() * Complex64::cis(-3.0 * x) / POINTS as f64;
    let pair = |x: f64, y: f64| (slope(x) * slope(y).conj()).re * (-(x - y).abs() / 0.3).exp();
    (Complex64::cis(-3.0), places().flat_map(|x| places().map(move |y| pair(x, y))).sum())
}

#[test]
fn auto_samples_a_sharp_resonance_and_says_why() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.attempt(&resonant(0.005, "[output]\nprobes = [[1, 0]]")).exits(0);
    assert!(outcome.stdout.contains("sampling in low rank, since the chaos"), "{}", outcome.stdout);
    let run = &sandbox.json("out/summary.json")["runs"][0];
    assert_eq!(run["statistics"]["method"], "sampling");
    assert!(run["warnings"].as_array().unwrap().is_empty() && real(&run["variance_error"]) <= 0.01);
    let (probe, fields) = (&run["probes"][0], resonant_fields(0.005));
    let found = (complex(&probe["mean"]), real(&probe["variance"]));
    assert_moments(found, equally_likely(&fields), 0.01);
    assert_quantiles(probe, &fields, 0.02);
}

#[test]
fn auto_keeps_a_chaos_that_converges() {
    let run = solve(&small_duct(7.0, 1.0, "[[random]]\non = 'b'\nshape = 0.03"));
    assert!(run.choice().starts_with("chaos, since it meets"), "{}", run.choice());
    assert!(run.solution().sample_count().is_none() && run.solution().sampling_error().is_none());
}

#[test]
fn a_resonance_without_loss_has_quantiles_but_perhaps_no_variance() {
    let sandbox = Sandbox::new();
    let summary = sandbox.solve(&resonant(0.0, "[output]\nprobes = [[1, 0]]"));
    let run = &summary["runs"][0];
    let warnings = run["warnings"].as_array().unwrap();
    assert!(warnings.iter().any(|it| it["code"] == "infinite-variance"), "{warnings:?}");
    assert_eq!(run["variance_error"], 1.0);
    assert_quantiles(&run["probes"][0], &resonant_fields(0.0), 0.03);
}

const TWO_CAUSES: &str = "
    [parameters]
    stiffness = { distribution = 'lognormal', mean = 1, std = 0.05 }
    [medium]
    a = 'stiffness'
    [[random]]
    name = 'mass'
    on = 'b'
    shape = 0.03
    [statistics]
    method = 'sampling'
    [output]
    probes = [[1, 0]]";

fn two_causes(xi: &[f64]) -> Complex64 {
    let sigma = 0.05f64.powi(2).ln_1p().sqrt();
    let a = (sigma * xi[1] - sigma * sigma / 2.0).exp();
    duct_field(9.0, 1.0, ((1.0 + 0.03 * xi[0]) / a).into(), 1.0)
}

#[test]
fn samples_in_low_rank_give_the_closed_form_with_its_sobol_indices() {
    use stochelm::chaos::Family::{Hermite, Legendre};
    let model = model(&small_duct(9.0, 1.0, TWO_CAUSES));
    let run = run(&model);
    assert!(run.choice().starts_with("sampling in low rank"), "{}", run.choice());
    let exact = moments_of(&[Legendre, Hermite], two_causes);
    assert_moments(moments_at(&run, END), exact, 5e-3);

    let probe = run.solution().probe(END).unwrap();
    let given = |mass: &[f64]| moments_of(&[Hermite], |xi| two_causes(&[mass[0], xi[0]])).0;
    let (first, sobol) = (moments_of(&[Legendre], given).1 / exact.1, probe.sobol_by_variable());
    assert!((sobol.first(0, 0).unwrap() - first).abs() < 0.01);
    assert!((sobol.total(0, 1).unwrap() - (1.0 - first)).abs() < 0.01);

    let xi = [1.2, -2.5];
    assert!((probe.value(&xi).unwrap() - two_causes(&xi)).norm() < 2e-3);
    assert!(run.warnings().is_empty() && model.verify(&run, &Default::default()).unwrap().passed());
}

#[test]
fn a_whole_rough_field_gives_borns_variance() {
    let model = model(&rough("[output]\nprobes = [[1, 0]]"));
    let run = run(&model);
    assert!(run.choice().starts_with("sampling in blocks"), "{}", run.choice());
    assert_moments(moments_at(&run, END), born(), 0.01);
    assert!(run.warnings().is_empty() && model.verify(&run, &Default::default()).unwrap().passed());
}

/// A whole field that is the same all along the duct, and far from linear in its effect.
fn long_field(std: f64, rest: &str) -> String {
    let field = "[[random]]\non = 'b'\ndistribution = 'lognormal'\ncovariance = 'gaussian'\nlength = 1000\ncaptured_variance = 1";
    small_duct(6.0, 1.0, &format!("{field}\nstd = {std}\n{rest}"))
}

/// Its mean and its variance at x.
fn long_field_moments(std: f64, x: f64) -> (Complex64, f64) {
    let field = |xi: &[f64]| duct_field(6.0, 1.0, (std * xi[0] - std * std / 2.0).exp().into(), x);
    moments_of(&[stochelm::chaos::Family::Hermite], field)
}

#[test]
fn the_first_order_control_sharpens_the_whole_field_and_its_error_stays_true() {
    // Plain sampling would leave 9 % in each variance, as two standard errors.
    let (mut covered, seeds) = ([0; 2], 10);
    for seed in 0..seeds {
        let rest = format!("[statistics]\ntolerance = 0.03\n[output]\nseed = {seed}");
        let run = solve(&long_field(0.05, &rest));
        let solution = run.solution();
        assert_eq!(solution.sample_count(), Some(1024));
        let node = solution.element_mesh().nodes().iter().position(|it| it[..2] == END).unwrap();
        let (exact, errors) = (long_field_moments(0.05, 1.0), solution.sampling_error().unwrap());
        let found = (solution.mean()[node], solution.variance()[node]);
        assert_moments(found, exact, 0.02);
        covered[0] += u64::from((found.0 - exact.0).norm() <= errors[[node, 0]]);
        covered[1] += u64::from((found.1 - exact.1).abs() <= errors[[node, 1]]);
    }
    assert!(covered.iter().all(|&it| it >= seeds - 2), "{covered:?}");
}

#[test]
fn samples_in_blocks_share_the_variance_between_their_causes() {
    let rest = "[[random]]\non = 'b'\nshape = 1e-3\n[output]\nprobes = [[1, 0]]";
    let run = solve(&rough(&format!("{rest}\n[statistics]\ntolerance = 0.05")));
    let uniform = |xi: &[f64]| duct_field(3.0, 1.0, (1.0 + 1e-3 * xi[0]).into(), 1.0);
    let other = moments_of(&[stochelm::chaos::Family::Legendre], uniform).1;
    let probe = run.solution().probe(END).unwrap();
    assert_relative_eq!(probe.variance(), born().1 + other, max_relative = 0.02);
    let share = probe.sobol_by_entry().total(0, 1).unwrap();
    assert!((share - other / (born().1 + other)).abs() < 0.08, "{share}");
}

#[test]
fn samples_in_blocks_have_the_far_field_of_a_chaos() {
    let rod = "wavelength = 1
        incident.angle = 0
        pml.thickness = 0.8
        output.far_field = [0, 120]
        [mesh]
        shape = 'disk'
        radius = 0.7
        spacing = 0.35
        element = 'p2'
        regions = [{ name = 'rod', shape = 'disk', radius = 0.25 }]
        [[random]]
        on = 'b'
        region = 'rod'
        distribution = 'normal'";
    // So long a field is the same all over the rod.
    let whole = "covariance = 'gaussian'\nstd = 0.02\nlength = 100\ncaptured_variance = 1
        [statistics]\nmax_samples = 512";
    let uncertain_background = "[parameters]\nc = { distribution = 'normal', mean = 1, std = 0.01 }
        [medium]\nb = 'c'\nregions.rod.b = 1";
    for rest in ["", uncertain_background] {
        let [blocks, chaos] =
            [whole, "shape = 0.02"].map(|it| solve(&format!("{rod}\n{it}\n{rest}")));
        assert!(blocks.choice().starts_with("sampling in blocks"), "{}", blocks.choice());
        assert_eq!(chaos.discretisation_error(), None, "the mean medium scatters nothing");
        let [found, expected] =
            [blocks, chaos].map(|it| it.solution().far_field().unwrap().variance());
        for (found, expected) in found.into_iter().zip(expected) {
            assert_relative_eq!(found, expected, max_relative = 0.2);
        }
    }
}

#[test]
fn the_other_time_convention_gives_the_conjugate() {
    let few = "[statistics]\nmax_samples = 64\n[output]\nprobes = [[1, 0]]";
    for text in [small_duct(9.0, 1.0, TWO_CAUSES), rough(few)] {
        let (mean, variance) = moments_at(&solve(&text), END);
        let other = solve(&format!("time_convention = 'exp(-iwt)'\n{text}"));
        assert_moments(moments_at(&other, END), (mean.conj(), variance), 1e-6);
    }
}

#[test]
fn a_stored_solution_evaluates_as_the_run_did() {
    let few = "[statistics]\nmax_samples = 64\n[output]\nprobes = [[1, 0]]";
    for text in [small_duct(9.0, 1.0, TWO_CAUSES), rough(few)] {
        let sandbox = Sandbox::new();
        let probe = sandbox.solve(&text)["runs"][0]["probes"][0].take();
        let arguments = "evaluate out --probe 1,0 --realisations 3 --json";
        let again: Value =
            serde_json::from_str(&sandbox.run(arguments.split(' ')).exits(0).stdout).unwrap();
        for key in ["mean", "variance", "sampling_error"] {
            assert_eq!(again["probes"][0][key], probe[key], "{key}");
        }
        // The small system is projected again on loading, which changes its last bits.
        for key in ["/level_db/mean", "/level_db/std", "/level_db/quantiles/0"] {
            let [own, first] =
                [&again["probes"][0], &probe].map(|it| real(it.pointer(key).unwrap()));
            assert_relative_eq!(own, first, max_relative = 1e-10);
        }
        assert_eq!(again["realisations"].as_array().unwrap().len(), 3);
        let table = sandbox.read("out/probes.csv");
        let last: Vec<_> = table.lines().filter_map(|line| line.rsplit(',').next()).collect();
        assert_eq!(last[0], "sampling_error_variance");
        let error = real(&probe["sampling_error"]["variance"]);
        assert_relative_eq!(last[1].parse::<f64>().unwrap(), error, max_relative = 1e-12);

        // The recipe of docs/output.md.
        let stored = Solution::load(sandbox.path("out/solution.npz")).unwrap();
        let x = stored.coefficients().to_dense();
        let node = stored.element_mesh().nodes().iter().position(|it| it[..2] == END).unwrap();
        let variance = x.row(node).iter().skip(1).map(Complex64::norm_sqr).sum();
        assert_moments(
            (x[[node, 0]], variance),
            (stored.mean()[node], stored.variance()[node]),
            1e-9,
        );
    }
}

#[test]
fn too_few_samples_are_warned_of() {
    let run = solve(&resonant(0.005, "[statistics]\nmethod = 'sampling'\nmax_samples = 100"));
    assert_eq!(run.solution().sample_count(), Some(64));
    assert!(run.variance_error().unwrap() > 0.01 && run.warnings().len() == 1);
}

#[test]
fn no_load_gives_no_field() {
    for text in [small_duct(9.0, 1.0, TWO_CAUSES), rough("[statistics]\nmax_samples = 64")] {
        let run = solve(&text.replace("value = 1.0", "value = 0"));
        assert_eq!(moments_at(&run, END), (Complex64::ZERO, 0.0));
        assert!(run.warnings().is_empty(), "{:?}", run.warnings());
    }
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    for (text, cause) in [
        (
            resonant(1.0, "[statistics]\nmethod = 'sampling'\n[chaos]\ndegree = 3"),
            "`degree` steers",
        ),
        (
            resonant(1.0, "[statistics]\ntolerance = 0.1\n[chaos]\ntolerance = 0.1"),
            "means the same",
        ),
        (resonant(1.0, "[statistics]\nmethod = 'sampled'"), "sampling"),
        (resonant(1.0, "[statistics]\nmax_samples = 3"), "32"),
        (resonant(1.0, "[statistics]\ntime_limit = 0"), "time_limit"),
        (rough("[chaos]\ndegree = 2"), "whole field"),
        (rough("").replace("'normal'", "'uniform'"), "normal"),
    ] {
        let message = Sandbox::new().refusal(&text);
        assert!(message.contains("problem.toml:") && message.contains(cause), "{message}");
    }
}

/// How many seeds give a mean, and how many a variance, within its stated error of the true one.
fn coverage(problem: impl Fn(&str) -> String, exact: (Complex64, f64), seeds: u64) -> [u64; 2] {
    let covers = |run: Run| {
        let probe = run.solution().probe(END).unwrap();
        // The error of the mesh is no part of the stated one.
        let mean = (probe.mean() - exact.0).norm() - 1e-5 * exact.0.norm();
        let variance = (probe.variance() / exact.1 - 1.0).abs();
        [mean <= probe.sampling_error().unwrap()[0], variance <= run.variance_error().unwrap()]
    };
    let output =
        |seed| format!("[output]\nprobes = [[1, 0]]\ndiscretisation_error = false\nseed = {seed}");
    let runs = (0..seeds).map(|seed| covers(solve(&problem(&output(seed)))));
    runs.fold([0; 2], |sum, one| [0, 1].map(|it| sum[it] + u64::from(one[it])))
}

fn in_low_rank(output: &str) -> String {
    resonant(0.005, &format!("[statistics]\nmethod = 'sampling'\nmax_samples = 512\n{output}"))
}

#[test]
fn the_stated_error_covers_the_true_one_for_most_seeds() {
    let blocks = |output: &str| rough(&format!("[statistics]\nmax_samples = 64\n{output}"));
    let resonance = equally_likely(&resonant_fields(0.005));
    for counts in [coverage(in_low_rank, resonance, 20), coverage(blocks, born(), 20)] {
        assert!(counts.iter().all(|&count| count >= 17), "{counts:?}");
    }
}

#[test]
#[ignore = "it takes minutes"]
fn the_stated_error_covers_the_true_one_for_ninety_of_a_hundred_seeds() {
    use stochelm::chaos::Family::{Hermite, Legendre};
    let resonance = equally_likely(&resonant_fields(0.005));
    let automatic = |output: &str| resonant(0.005, output);
    let smooth = |output: &str| {
        small_duct(9.0, 1.0, TWO_CAUSES.split("[output]").next().unwrap()) + "\n" + output
    };
    let weak = |output: &str| rough(&format!("[statistics]\ntolerance = 0.05\n{output}"));
    // The control variate takes all of a weak field, so only a strong one tests the blocks.
    let strong =
        |output: &str| long_field(0.2, &format!("[statistics]\ntolerance = 0.05\n{output}"));
    let rows = [
        ("A sharp resonance", coverage(automatic, resonance, 100)),
        ("The same, held to 512 samples", coverage(in_low_rank, resonance, 100)),
        ("Two smooth causes", coverage(smooth, moments_of(&[Legendre, Hermite], two_causes), 100)),
        ("A weak, rough whole field", coverage(weak, born(), 100)),
        ("A strong, smooth whole field", coverage(strong, long_field_moments(0.2, 1.0), 100)),
    ];
    rows.iter().for_each(|(name, [mean, variance])| println!("| {name} | {mean} | {variance} |"));
    assert!(rows.iter().flat_map(|row| row.1).all(|count| count >= 90));
}
