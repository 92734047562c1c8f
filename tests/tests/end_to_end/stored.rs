//! What earlier releases stored still opens, and gives what they gave.

use serde_json::Value;
use stochelm::{Solution, Summary};
use stochelm_tests::{Sandbox, checkout, complex, real};

const KINDS: [&str; 7] = ["ports", "incident", "moving", "rough", "solid", "blocks", "chaos"];

fn released(name: &str) -> String {
    checkout(&format!("tests/stored/format-2/{name}")).display().to_string()
}

fn json(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(released(name)).unwrap()).unwrap()
}

fn listed(numbers: &Value) -> String {
    Vec::from_iter(numbers.as_array().unwrap().iter().map(Value::to_string)).join(",")
}

#[track_caller]
fn assert_close(found: &Value, released: &Value, share: f64) {
    let (found, released) = (real(found), real(released));
    assert!((found - released).abs() <= share * released.abs() + 1e-9, "{found} is not {released}");
}

#[test]
fn every_kind_of_solution_gives_the_moments_and_realisations_of_its_release() {
    for name in KINDS {
        let (then, file) = (json(&format!("{name}.json")), released(&format!("{name}.npz")));
        let at = listed(&then["probes"][0]["at"]);
        let mut arguments =
            vec!["evaluate", &file, "--json", "--probe", &at, "--realisations", "2"];
        arguments.extend(then.get("quantities").map(|_| "--quantities"));
        let now: Value =
            serde_json::from_str(&Sandbox::new().run(arguments).exits(0).stdout).unwrap();

        let [probe, old] = [&now, &then].map(|it| &it["probes"][0]);
        assert!((complex(&probe["mean"]) - complex(&old["mean"])).norm() < 1e-5, "{name}");
        assert_close(&probe["variance"], &old["variance"], 1e-4);
        assert_close(&probe["level_db"]["std"], &old["level_db"]["std"], 0.02);
        for draw in 0..2 {
            let [own, old] = [&now, &then].map(|it| &it["realisations"][draw]);
            assert_eq!(own["xi"], old["xi"], "{name}");
            // On a mesh that moves, the release cut a probe's value to the degree of its chaos.
            let cut = if name == "chaos" { 1e-5 } else { 1e-6 };
            assert!((complex(&own["values"][0]) - complex(&old["values"][0])).norm() < cut);
        }
        for (quantity, old) in then["quantities"].as_object().into_iter().flatten() {
            assert_close(&now["quantities"][quantity]["mean"], &old["mean"], 1e-6);
            assert_close(&now["quantities"][quantity]["std"], &old["std"], 1e-6);
        }
    }
}

#[test]
fn a_released_solution_survives_being_saved_again() {
    let sandbox = Sandbox::new();
    for name in KINDS {
        let first = Solution::load(released(&format!("{name}.npz"))).unwrap();
        first.save(sandbox.path("again.npz")).unwrap();
        let second = Solution::load(sandbox.path("again.npz")).unwrap();
        let xi = first.draws(1, 0).unwrap().row(0).to_vec();
        assert_eq!(first.realisation(&xi).unwrap(), second.realisation(&xi).unwrap());
        assert_eq!(first.variance(), second.variance());
        let means = |it: &Solution| Vec::from_iter(it.quantities().iter().map(|it| it.1.mean()));
        assert_eq!(means(&first), means(&second));
    }
}

#[test]
fn a_released_sweep_opens_with_its_runs() {
    let then = json("sweep/summary.json");
    let summary: Summary = serde_json::from_value(then.clone()).unwrap();
    for (index, run) in summary.runs().iter().enumerate() {
        let solution =
            Solution::load(released(&format!("sweep/runs/0000{}/solution.npz", index + 1)));
        let probe = solution.unwrap().probe([0.45, 0.05]).unwrap().mean();
        let old = &then["runs"][index];
        assert!((probe - complex(&old["probes"][0]["mean"])).norm() < 1e-9);
        let reflectance = real(&old["quantities"]["reflectance"]["mean"]);
        assert_eq!(run.quantity("reflectance").unwrap().mean(), reflectance);
    }
}
