//! Parameters that are correlated, or come from joint samples. In a duct of unit length the phase is −kn.

use stochelm::{Evaluator, Solution, Surrogate};
use stochelm_tests::{Sandbox, real};

pub(crate) const DUCT: &str = "mesh = { shape = 'rectangle', size = [1, 0.1] }
    boundary = { left = { type = 'port', incident = 1 }, right = { type = 'port' } }\n";
const SUM: &str =
    "medium.refractive_index = '1.2 + 2*p + q + r'\nquantities.phase = '-arg(amplitude_right_0)'\n";
const NORMAL: &str = "[parameters]\np = { distribution = 'normal', mean = 0, std = 0.01 }
    q = { distribution = 'normal', mean = 0, std = 0.01 }\nr = { distribution = 'normal', mean = 0, std = 0.01 }\n";

#[test]
fn correlated_parameters_have_their_spread_and_their_shapley_effects_everywhere() {
    let sandbox = Sandbox::new();
    let more = "wavenumber = [1, 1.5]\ntotals.whole = 'sum(phase)'\noutput = { probes = [[1, 0.05]], fields = true }\ncorrelations.r.p = 0.8";
    let summary = sandbox.solve(&format!("{DUCT}{SUM}{more}\n{NORMAL}"));
    // The variance is 6 + 4ρ, and the effects are those of Owen and Prieur (2017).
    let (run, shares) = (&summary["runs"][0], [4.64, 1.0, 3.56].map(|it| it / 9.2));
    assert!((real(&run["quantities"]["phase"]["std"]) / (0.01 * 9.2f64.sqrt()) - 1.0).abs() < 0.01);
    for (index, (name, share)) in ["p", "q", "r"].into_iter().zip(shares).enumerate() {
        let found = [
            &run["quantities"]["phase"]["sobol_total"][name],
            &summary["totals"]["whole"]["sobol_first"][name],
            &run["probes"][0]["sobol_total_by_entry"][index],
        ];
        assert!(found.iter().all(|it| (real(it) - share).abs() < 0.03), "{name}: {found:?}");
    }
    assert_eq!(summary["correlated"], serde_json::json!([["p", "r"]]));

    let stored = Solution::load(sandbox.path("out/runs/00001/solution.npz")).unwrap();
    let between = Surrogate::load(sandbox.path("out/surrogate.npz"))
        .unwrap()
        .at(1.0, &Default::default())
        .unwrap();
    for solution in [stored, between] {
        let xi = solution.draws(4000, 0).unwrap();
        assert!((xi.column(0).dot(&xi.column(2)) / 4000.0 - 0.8).abs() < 0.06);
        // A gradient is by one parameter alone, whatever goes with it.
        let formula = [("phase".into(), "-arg(amplitude_right_0)".into())];
        let gradients = Evaluator::new(solution.into(), &[], &formula, 1.0)
            .unwrap()
            .gradients(xi.slice(ndarray::s![..1, ..]))
            .unwrap();
        for (outputs, exact) in gradients.iter().zip([2.0, 1.0, 1.0]) {
            assert!(
                (outputs.iter().find(|it| it.name == "phase").unwrap().values[0].re - exact).abs()
                    < 0.01
            );
        }
    }
}

#[test]
fn a_rough_medium_in_blocks_keeps_the_correlation() {
    let field = "random = [{ on = 'b', distribution = 'normal', covariance = 'exponential', std = 1e-4, length = 0.2, captured_variance = 1 }]";
    let more = "wavenumber = 1\noutput.probes = [[1, 0.05]]\nstatistics.max_samples = 512\ncorrelations.p.r = -0.8";
    let duct = DUCT.replace("0.1] }", "0.1], spacing = 0.1, element = 'p2' }");
    let run = &Sandbox::new().solve(&format!("{duct}{SUM}{field}\n{more}\n{NORMAL}"))["runs"][0];
    assert_eq!(run["statistics"]["in_blocks"], true);
    assert!((real(&run["probes"][0]["variance"]) / 2.8e-4 - 1.0).abs() < 0.05, "{}", run["probes"]);
}

#[test]
fn samples_keep_their_rows_together() {
    // On a ring the two are uncorrelated, and yet p² + q² is certain.
    let (sandbox, mut rows) = (Sandbox::new(), String::from("q;p\n"));
    (0..90)
        .map(|it| f64::from(4 * it).to_radians())
        .for_each(|it| rows += &format!("{};{}\n", 0.3 * it.sin(), 0.3 * it.cos()));
    sandbox.write("ring.csv", rows);
    let problem = "wavenumber = 1\nparameters = { p.samples = 'ring.csv', q.samples = './ring.csv' }
        medium.refractive_index = '1 + p^2 + q^2 + p/10'\nquantities.phase = '-arg(amplitude_right_0)'";
    let summary = sandbox.solve(&format!("{DUCT}{problem}"));
    let phase = &summary["runs"][0]["quantities"]["phase"];
    assert!(
        (real(&phase["mean"]) - 1.09).abs() < 1e-3
            && (real(&phase["std"]) / (0.03 / 2f64.sqrt()) - 1.0).abs() < 0.01,
        "{phase}"
    );
    sandbox.run(["verify", "problem.toml", "--out", "out"]).exits(0);
}

#[test]
fn faulty_correlations_are_refused_at_their_line() {
    let sandbox = Sandbox::new();
    for (keys, message) in [
        (
            "correlations = { p = { q = 0.9, r = 0.9 }, q.r = -0.9 }",
            "problem.toml:1: no distribution has these correlations between \"p\", \"q\", \"r\"",
        ),
        ("correlations.p.q = 1.2", "problem.toml:1: `q` must be from −1 to 1"),
        ("correlations.p.qq = 0.2", "problem.toml:1: `qq` is no parameter"),
        (
            "correlations.p.q = 0.2\ncorrelations.q.p = 0.3",
            "problem.toml:2: the correlation of `q` and `p` is 0.2 already",
        ),
        (
            "correlations.p.q = 0.2\nchaos.degree = 2",
            "problem.toml:1: a chaos and its Galerkin system need independent",
        ),
    ] {
        let found = sandbox.refusal(&format!("{keys}\nwavenumber = 1\n{DUCT}{SUM}{NORMAL}"));
        assert!(found.contains(message), "{found}");
    }
}
