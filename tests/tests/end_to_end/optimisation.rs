//! Best designs against closed forms. In a duct of length L and index n, the phase at the end is −knL.

use serde_json::Value;
use stochelm_tests::{Outcome, Sandbox, real};

use crate::calibration::codes;
use crate::correlations::DUCT;

const PHASE: &str = "quantities.phase = '-arg(amplitude_right_0)'\nmedium.refractive_index = 'n'\n";
/// The quantile of a normal distribution at 95 %.
const Z: f64 = 1.644_853_6;

fn attempt(sandbox: &Sandbox, problem: &str, more: &[&str]) -> Outcome {
    sandbox.write("problem.toml", problem);
    sandbox
        .run(["optimise", "problem.toml", "--out", "out"].into_iter().chain(more.iter().copied()))
}

fn optimise(sandbox: &Sandbox, problem: &str) -> Value {
    attempt(sandbox, problem, &[]).exits(0);
    sandbox.json("out/summary.json")
}

/// A duct whose length is to be chosen, and whose index is 1 ± 0.02.
fn duct(keys: &str) -> String {
    let parameters = "parameters.length.design = [0.5, 1.4] # in metres\nparameters.n = { distribution = 'normal', mean = 1, std = 0.02 }";
    format!("{keys}\n{parameters}\n{PHASE}{}", DUCT.replace("[1, 0.1]", "['length', 0.1]"))
}

#[test]
fn the_best_yield_is_found_where_the_stated_design_has_none_and_its_file_solves() {
    let sandbox = Sandbox::new();
    sandbox.write("one.csv", "0,1\n9,1");
    let keys = "wavenumber = [1.9, 2]\ntables.one.file = 'one.csv'\ntotals.top = 'max(phase*one(k))'\nlimits.top = { min = 2.4, max = 2.6 }\ngoal.maximise = 'yield'";
    let summary = optimise(&sandbox, &duct(keys));
    // The densities at the two limits balance at L = 1.2495, where the limits lie 1.98 and 2.02 standard deviations away.
    assert!((real(&summary["design"]["length"]) - 1.2495).abs() < 0.003, "{}", summary["design"]);
    assert!(
        (real(&summary["yield"]) - 0.9546).abs() < 0.003
            && real(&summary["goal"]["before"]["yield"]) == 0.0
    );
    assert!(codes(&summary).is_empty() && sandbox.read("out/best.toml").contains("# in metres"));
    sandbox.run(["solve", "out/best.toml", "--out", "again"]).exits(0);
    assert_eq!(sandbox.json("again/summary.json")["yield"], summary["yield"]);
    assert_eq!(optimise(&sandbox, &duct(keys))["design"], summary["design"]);
}

#[test]
fn a_limit_is_a_constraint_with_a_least_yield() {
    let keys =
        "wavenumber = 2\nlimits.phase.min = 2\ngoal = { minimise = 'length', least_yield = 0.95 }";
    let summary = optimise(&Sandbox::new(), &duct(keys));
    assert!(
        (real(&summary["design"]["length"]) * (1.0 - 0.02 * Z) - 1.0).abs() < 1e-3,
        "{}",
        summary["design"]
    );
    assert!(
        (0.95..0.955).contains(&real(&summary["runs"][0]["yield"])) && codes(&summary).is_empty()
    );

    let beyond = optimise(&Sandbox::new(), &duct(&keys.replace("min = 2", "min = 2.8")));
    assert_eq!(
        (codes(&beyond), real(&beyond["design"]["length"])),
        (vec!["least-yield", "design-bound"], 1.4)
    );
}

#[test]
fn a_mean_and_a_quantile_have_their_own_optima() {
    // The mean is 4(1.0004 L² − 2L + 1) + 0.2 L. The quantile further down is 2nL − L², at that quantile of n.
    let summary = optimise(
        &Sandbox::new(),
        &duct("wavenumber = 2\ngoal.minimise = '(phase - 2)^2 + 0.2*length'"),
    );
    assert!(
        (real(&summary["design"]["length"]) - 0.975 / 1.0004).abs() < 2e-3,
        "{}",
        summary["design"]
    );
    let summary = optimise(
        &Sandbox::new(),
        &duct("wavenumber = 2\ngoal = { maximise = 'phase - length^2', quantile = 0.01 }"),
    );
    assert!(
        (real(&summary["design"]["length"]) - (1.0 - 0.02 * 2.326)).abs() < 4e-3,
        "{}",
        summary["design"]
    );
    assert_eq!(
        summary["goal"]["after"]["value"],
        summary["runs"][0]["quantities"]["goal"]["quantiles"][3]
    );
}

#[test]
fn a_shape_may_move_further_than_one_mesh_can_follow() {
    // Between rigid walls a round region reflects alike wherever it lies, so only the phase tells its place: 2k per unit.
    let problem = "wavenumber = 0.5\nparameters.place.design = [0.15, 1.85]\nmedium.regions.plug.refractive_index = 1.5
        mesh = { shape = 'rectangle', size = [2, 0.3], regions.plug = { shape = 'disk', centre = ['place', 0.15], radius = 0.1 } }
        boundary = { left = { type = 'port', incident = 1 }, right = { type = 'port' } }
        goal.minimise = 'abs(arg(i*amplitude_left_0) + 1.6)'";
    let summary = optimise(&Sandbox::new(), problem);
    assert!(
        (real(&summary["design"]["place"]) - 1.6).abs() < 0.05
            && real(&summary["goal"]["after"]["value"]) < 2e-3,
        "{}",
        summary["goal"]
    );
}

#[test]
fn a_time_limit_keeps_the_best_design_so_far() {
    let sandbox = Sandbox::new();
    attempt(
        &sandbox,
        &duct("wavenumber = [1, 2]\ngoal.maximise = 'mean(phase)'"),
        &["--time-limit", "1e-6"],
    )
    .exits(0);
    let summary = sandbox.json("out/summary.json");
    assert!(codes(&summary).contains(&"time-limit") && real(&summary["design"]["length"]) > 1.3);
    assert!(sandbox.read("out/best.toml").contains("length.value = 1.3"));
}

#[test]
fn a_faulty_goal_or_range_is_refused_at_its_line() {
    let sandbox = Sandbox::new();
    let hole =
        "mesh = { holes.post = { shape = 'disk', centre = [0.6, 0.05], radius = 0.02 }, shape";
    for (problem, message) in [
        (
            duct("goal.maximise = 'phse'\nwavenumber = 2"),
            ["problem.toml:1:", "did you mean `phase`?"],
        ),
        (
            duct("goal.maximise = 'phase'\nwavenumber = [1, 2]"),
            ["problem.toml:1:", "has a value in each run"],
        ),
        (duct("goal.maximise = 'yield'\nwavenumber = 2"), ["problem.toml:1:", "needs [limits]"]),
        (duct("wavenumber = 2"), ["problem.toml", "nothing to aim at"]),
        (
            duct("goal.maximise = 'phase'\nwavenumber = 2").replace("[0.5,", "[-0.5,"),
            ["problem.toml:3: with length = -0.5 the geometry fails", "positive"],
        ),
        (
            duct("goal.maximise = 'phase'\nwavenumber = 2").replace("mesh = { shape", hole),
            ["problem.toml:3:", "with length = 0.5 the geometry fails"],
        ),
        (
            duct("goal.maximise = 'phase'\nwavenumber = 2").replace("mean = 1", "mean = 'length'"),
            ["problem.toml:3:", "only where a random parameter can"],
        ),
    ] {
        let found = attempt(&sandbox, &problem, &[]).exits(2).stderr;
        assert!(message.iter().all(|it| found.contains(it)), "{found}");
    }
}
