//! Users' own matrices, and problems exported as matrices.

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value;
use stochelm::{Error, SystemFile};
use stochelm_tests::{Sandbox, complex, real};

const I: Complex64 = Complex64::I;

/// Writes a Matrix Market file from the words of its banner and its lines, with `;` between them.
fn write_matrix(sandbox: &Sandbox, name: &str, short: &str) {
    sandbox.write(name, format!("%%MatrixMarket matrix {}\n", short.replace("; ", "\n")));
}

/// x₁ = 1/(2 + ξ₁/2) and x₂ = i/(4 + ξ₂) as a diagonal system, with ξ uniform on ±√3.
fn two_springs() -> Sandbox {
    let sandbox = Sandbox::new();
    write_matrix(&sandbox, "K0.mtx", "coordinate integer general; 2 2 3; 1 1 1; 2 2 4; 1 1 1");
    write_matrix(&sandbox, "K1.mtx", "coordinate real symmetric; 2 2 1; 1 1 5D-1");
    write_matrix(&sandbox, "K2.mtx", "coordinate pattern general; 2 2 1; 2 2");
    write_matrix(&sandbox, "f.mtx", "array complex general; 2 1; 1 0; 0 1");
    sandbox
}

const SPRINGS: &str = r#"format = 1
chaos = { distributions = ["uniform", "uniform"], degree = 12 }
term = [
    { K = "K0.mtx" },
    { K = "K1.mtx", variable = 1 },
    { K = "K2.mtx", multi_index = [0, 1] },
]
right_hand_side.matrix = "f.mtx"
solver.tolerance = 1e-12
output.probes = [1, 2, { name = "sum", rows = [1, 2], weights = [1, 1] }]
"#;

/// The mean and variance of 1/(c + sξ).
fn reciprocal_moments(c: f64, s: f64) -> (f64, f64) {
    let half_width = s * 3f64.sqrt();
    let mean = (half_width / c).atanh() / half_width;
    (mean, 1.0 / (c * c - half_width * half_width) - mean * mean)
}

#[test]
fn matrices_without_a_chaos_code_give_the_closed_form() {
    let sandbox = two_springs();
    let summary = sandbox.solve(SPRINGS);
    let (first, second) = (reciprocal_moments(2.0, 0.5), reciprocal_moments(4.0, 1.0));
    let probes = &summary["runs"][0]["probes"];
    assert!((complex(&probes[0]["mean"]) - first.0).norm() < 1e-10);
    assert!((complex(&probes[1]["mean"]) - I * second.0).norm() < 1e-10);
    assert!((real(&probes[2]["variance"]) - first.1 - second.1).abs() < 1e-10);
    for kind in ["sobol_first", "sobol_total"] {
        assert!((real(&probes[2][kind][0]) - first.1 / (first.1 + second.1)).abs() < 1e-8);
    }
    let variances = sandbox.read("out/variance.mtx");
    let last: f64 = variances.lines().last().unwrap().parse().unwrap();
    assert!((last - second.1).abs() < 1e-10);
    let files = [
        "convergence.png",
        "factors.npz",
        "mean.mtx",
        "report.html",
        "summary.json",
        "variance.mtx",
    ];
    assert_eq!(sandbox.list("out"), files);
}

#[test]
fn a_hermitian_g_is_conjugated_and_acts_from_the_right() {
    // (2 + G) acts on the row (x₀, x₁), where G = [0, −i; i, 0] and B = (3, 3).
    // So 2x₀ + i x₁ = 3 and −i x₀ + 2x₁ = 3, which gives x₀ = 2 − i and x₁ = 2 + i.
    let sandbox = Sandbox::new();
    write_matrix(&sandbox, "two.mtx", "array real general; 1 1; 2");
    write_matrix(&sandbox, "one.mtx", "array real general; 1 1; 1");
    write_matrix(&sandbox, "G.mtx", "coordinate complex hermitian; 2 2 1; 2 1 0 1");
    write_matrix(&sandbox, "row.mtx", "array real general; 1 2; 3; 3");
    write_matrix(&sandbox, "column.mtx", "array real general; 2 1; 3; 3");
    for load in [r#"{ matrix = "row.mtx" }"#, r#"{ left = "one.mtx", right = "column.mtx" }"#] {
        let summary = sandbox.solve(&format!(
            r#"term = [{{ K = "two.mtx" }}, {{ K = "one.mtx", G = "G.mtx" }}]
               right_hand_side = {load}
               output.probes = [1]"#
        ));
        let probe = &summary["runs"][0]["probes"][0];
        assert!((complex(&probe["mean"]) - (2.0 - I)).norm() < 1e-5, "{probe}");
        assert!((real(&probe["variance"]) - 5.0).abs() < 1e-4, "{probe}");
    }
}

#[test]
fn sobol_indices_follow_the_users_order_of_polynomials() {
    // X = B has the coefficients 9, 1, 2, 3 for the polynomials 1, ξ₂, ξ₁ξ₂, ξ₁.
    let sandbox = Sandbox::new();
    write_matrix(&sandbox, "one.mtx", "array real general; 1 1; 1");
    write_matrix(&sandbox, "B.mtx", "array real general; 1 4; 9; 1; 2; 3");
    write_matrix(&sandbox, "basis.mtx", "array integer general; 4 2; 0; 0; 1; 1; 0; 1; 1; 0");
    let summary = sandbox.solve(
        r#"term = [{ K = "one.mtx" }]
           right_hand_side.matrix = "B.mtx"
           chaos.multi_indices = "basis.mtx"
           output.probes = [1]"#,
    );
    let probe = &summary["runs"][0]["probes"][0];
    for (kind, squares) in [("sobol_first", [9.0, 1.0]), ("sobol_total", [13.0, 5.0])] {
        for (variable, square) in squares.into_iter().enumerate() {
            assert!((real(&probe[kind][variable]) - square / 14.0).abs() < 1e-9, "{probe}");
        }
    }
}

#[test]
fn faults_in_a_system_name_the_file_the_line_and_the_cause() {
    let sandbox = two_springs();
    write_matrix(&sandbox, "wide.mtx", "coordinate real general; 2 3 0");
    write_matrix(&sandbox, "huge.mtx", "coordinate real general; 2000000000 2000000000 1; 1 1 1");
    write_matrix(&sandbox, "singular.mtx", "array real general; 2 2; 1; 1; 1; 1");
    write_matrix(&sandbox, "bad.mtx", "array real general; 2 1; 1; 1,5");
    for (from, to, place, cause) in [
        ("format = 1", "format = 2\nnew = 1", "problem.toml:1:", "format 2"),
        ("variable =", "variabel =", "problem.toml:5:", "`variable`"),
        ("variable = 1", "variable = 3", "problem.toml:5:", "from 1 to 2"),
        ("variable = 1", "G = \"K1.mtx\"", "problem.toml:5:", "multi_indices"),
        ("K1.mtx", "absent.mtx", "problem.toml:5:", "absent.mtx"),
        ("K1.mtx", "wide.mtx", "problem.toml:5:", "is 2 × 3, but must be 2 × 2"),
        ("K0.mtx", "huge.mtx", "problem.toml:4:", "singular"),
        ("K0.mtx", "singular.mtx", "problem.toml:4:", "singular"),
        ("f.mtx", "wide.mtx", "problem.toml:8:", "must be 2 × 91"),
        ("f.mtx", "bad.mtx", "bad.mtx:4:", "decimal comma"),
        ("degree = 12", "degree = 100000", "problem.toml:2:", "degree"),
        ("[1, 2, {", "[1, 3, {", "problem.toml:10:", "from 1 to 2"),
    ] {
        let message = sandbox.refusal(&SPRINGS.replace(from, to));
        assert!(message.contains(place) && message.contains(cause), "{to}: {message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn an_altered_system_is_solved_or_refused_with_its_place(
        name in select(&["system.toml", "system.toml", "K0.mtx", "K1.mtx", "f.mtx"][..]),
        number: Index,
        replacement in select(&["", "0", "1", "3", "-1", "1e300", "1e-300", "2000000000", "[]"][..]),
    ) {
        let sandbox = two_springs();
        let system = sandbox.write("system.toml", SPRINGS.replace("degree = 12", "degree = 2"));
        let mut text = sandbox.read(name);
        let digits: Vec<_> = text.match_indices(char::is_numeric).map(|digit| digit.0).collect();
        let start = *number.get(&digits);
        text.replace_range(start..=start, replacement);
        sandbox.write(name, text);
        match SystemFile::load(system).and_then(|system| system.solve(&Default::default())) {
            Ok(run) => prop_assert!(!run.converged() || run.mean().iter().all(|z| z.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Input { .. }), "{error}"),
        }
    }
}

const SCATTERER: &str = r#"
wavenumber = [5.0, 7.0]
time_convention = "exp(-iwt)"
incident.angle = 20
pml.thickness = 0.5
boundary.core = { type = "dirichlet", value = [0.2, 0.1] }
random = [{ on = "b", shape = "0.04*x", distribution = "lognormal" }, { on = "a", shape = 0.02 }]
solver.tolerance = 1e-10
output.probes = [[0.5, 0.3], { at = [-0.6, 0.1], name = 'a "quoted" \ name' }]

[mesh]
shape = "disk"
radius = 1.0
spacing = 0.08
holes = [{ name = "core", shape = "disk", radius = 0.25 }]
"#;

#[test]
fn an_exported_system_gives_the_answer_of_its_problem() {
    let sandbox = Sandbox::new();
    let problem = sandbox.solve(&SCATTERER.replace("[5.0, 7.0]", "7.0"));
    sandbox.write("sweep.toml", SCATTERER);
    let message = sandbox.run(["export", "sweep.toml", "--out", "m"]).exits(2).stderr;
    assert!(message.contains("sweep.toml:2:") && message.contains("--wavenumber 5"), "{message}");
    sandbox.run(["export", "sweep.toml", "--out", "m", "--wavenumber", "7"]).exits(0);
    sandbox.run(["solve", "m/system.toml", "--out", "again"]).exits(0);
    let system = sandbox.json("again/summary.json");

    let (problem, system) = (&problem["runs"][0], &system["runs"][0]);
    for key in ["wavenumber", "unknowns", "chaos_terms", "degree", "max_abs_mean", "max_variance"] {
        assert_close(&problem[key], &system[key]);
    }
    for probe in 0..2 {
        for key in ["at", "mean", "variance", "sobol_first", "sobol_total"] {
            assert_close(&problem["probes"][probe][key], &system["probes"][probe][key]);
        }
    }
    assert_eq!(system["probes"][1]["name"], r#"a "quoted" \ name"#);
}

#[test]
fn a_problem_with_nothing_random_and_no_load_exports_too() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.toml",
        "wavenumber = 1\nmesh = { shape = 'rectangle', size = [1, 1], spacing = 0.2 }",
    );
    sandbox.run(["export", "p.toml", "--out", "m"]).exits(0);
    sandbox.run(["solve", "m/system.toml", "--out", "out"]).exits(0);
    assert_eq!(sandbox.json("out/summary.json")["runs"][0]["max_abs_mean"], 0.0);
}

#[track_caller]
fn assert_close(expected: &Value, found: &Value) {
    match expected.as_array() {
        Some(list) => list.iter().enumerate().for_each(|(i, value)| assert_close(value, &found[i])),
        None => approx::assert_relative_eq!(real(expected), real(found), max_relative = 1e-6),
    }
}

#[test]
fn a_system_can_be_sampled() {
    // (1 + 0.55 ξ) x = 1 for a uniform ξ comes close to singular, where a chaos of degree 1 is far off.
    let sandbox = Sandbox::new();
    for (name, value) in [("one", 1.0), ("slope", 0.55)] {
        sandbox.write(
            &format!("{name}.mtx"),
            format!("%%MatrixMarket matrix array real general\n1 1\n{value}\n"),
        );
    }
    let system = "term = [{ K = 'one.mtx' }, { K = 'slope.mtx', variable = 1 }]\nright_hand_side.matrix = 'one.mtx'\n\
                  chaos = { distributions = 'uniform', degree = 1 }\nstatistics.method = 'sampling'\noutput.probes = [1]";
    let (summary, reach) = (sandbox.solve(system), 0.55 * 3f64.sqrt());
    let (probe, mean) = (&summary["runs"][0]["probes"][0], reach.atanh() / reach);
    assert!((complex(&probe["mean"]).re / mean - 1.0).abs() < 1e-3);
    assert!(
        (real(&probe["variance"]) / (1.0 / (1.0 - reach * reach) - mean * mean) - 1.0).abs() < 0.01
    );
    assert!(
        sandbox
            .refusal(&system.replace("chaos = ", "# ").replace(", variable = 1", ""))
            .contains("sampling needs [chaos]")
    );
}
