//! Problems that a program states, follows and cancels.

use std::sync::Mutex;
use std::{fmt, fs};

use num_complex::Complex64;
use stochelm::fem::{Geometry, Mesh, Outline};
use stochelm::krylov::Cancel;
use stochelm::{
    Error, Event, Input, JobOptions, Model, Monitor, Problem, ProblemBuilder, Solution, Stage,
};
use stochelm_tests::Sandbox;

/// A strip of unit length, whose right half is a region.
fn strip() -> Mesh {
    let rectangle = |x, width| Outline::rectangle([x, 0.0], [width, 0.1]).unwrap();
    let geometry = Geometry::new(rectangle(0.0, 1.0)).region("right.half", rectangle(0.5, 0.5));
    geometry.triangulate(0.05).unwrap().at_order(1).unwrap()
}

/// Diffusion along the strip, from u = 0 to u = 1.
fn diffusion() -> ProblemBuilder {
    let builder =
        ProblemBuilder::new().set("wavenumber", 0).mesh(strip()).set("mesh.element", "p3");
    let ends = builder.boundary("left", "type", "dirichlet").boundary("right", "type", "dirichlet");
    ends.boundary("right", "value", 1)
}

fn middle(builder: ProblemBuilder) -> Result<Complex64, Error> {
    let run =
        Model::new(&builder.build()?, &Default::default())?.solve(0.0, &Default::default())?;
    Ok(run.solution().probe([0.5, 0.05])?.mean())
}

#[test]
fn a_formula_a_function_and_an_array_state_the_same_medium() {
    // With a = 1 + x the field is ln(1 + x)/ln 2.
    let on_nodes = Input::on_nodes(strip().nodes().iter().map(|at| 1.0 + at[0]));
    for a in ["1 + x".into(), Input::pointwise(|at| 1.0 + at[0]), on_nodes] {
        assert!((middle(diffusion().set("medium.a", a)).unwrap() - 1.5f64.log2()).norm() < 1e-7);
    }
    // With a = 1 and then 3, three quarters of the rise lie in the first half.
    let mesh = strip();
    let cells =
        (0..mesh.cell_count()).map(|cell| if mesh.centroid(cell)[0] < 0.5 { 1.0 } else { 3.0 });
    for builder in [
        diffusion().set("medium.a", Input::on_cells(cells)),
        diffusion().region("right.half", "a", 3),
    ] {
        assert!((middle(builder).unwrap() - 0.75).norm() < 1e-10);
    }
}

#[test]
fn an_error_names_the_path_of_its_key() {
    let entry = Input::table([("on", "c".into()), ("shape", 0.1.into())]);
    for (builder, start) in [
        (diffusion().set("medium.densty", 1), "medium.densty: unknown key"),
        (diffusion().push("random", entry), "random[0].on: `on` must be one of"),
        (
            diffusion().set("medium.a", Input::on_cells([1.0; 3])),
            "medium.a: the array has 3 values",
        ),
        (
            diffusion().set("medium.a", Input::function(|_| Ok(Vec::new()))),
            "medium.a: `a`: the function gave 0",
        ),
        (
            diffusion().set("medium.a", Input::pointwise(|_| f64::NAN)),
            "medium.a: `a`: the function is not finite",
        ),
        (
            diffusion().set("medium.a", Input::function_of(["t"], |_| Ok(Vec::new()))),
            "medium.a: `a`: the function takes the unknown `t`",
        ),
        (
            diffusion().push("output.probes", [2.0, 0.0]),
            "output.probes[0]: the probe at (2, 0) is outside",
        ),
        (diffusion().set("wavenumber.from", 1), "wavenumber: this key has a value"),
        (ProblemBuilder::new().set("wavenumber", 1), "problem: the problem needs `mesh`"),
    ] {
        let message = middle(builder).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_function_gets_its_own_error_back() {
    let error = middle(diffusion().set("medium.a", Input::function(|_| Err(fmt::Error.into()))));
    assert!(matches!(error, Err(Error::Callback { source, .. }) if source.is::<fmt::Error>()));
}

/// Diffusion with a = `left` in one half of the strip and 1 in the other, so that u = 1/(1 + a) in
/// the middle. The parameter `p` has this distribution.
fn uncertain_halves(distribution: Input, left: Input) -> Solution {
    let builder = diffusion().set("parameters.p", distribution).set("chaos.degree", 8);
    let problem = builder.set("medium.a", left).region("right.half", "a", 1).build().unwrap();
    Model::new(&problem, &Default::default())
        .unwrap()
        .solve(0.0, &Default::default())
        .unwrap()
        .solution()
        .clone()
}

#[test]
fn a_function_gets_the_parameters_that_it_names() {
    let square = Input::function_of(["p"], |batch| Ok(vec![batch.arguments[0].at(0).powi(2)]));
    let uniform = Input::table([("distribution", "uniform".into()), ("range", [1, 2].into())]);
    let mean = uncertain_halves(uniform, square).probe([0.5, 0.05]).unwrap().mean();
    assert!((mean - (2f64.atan() - 1f64.atan())).norm() < 1e-5, "{mean}");
}

#[test]
fn a_stored_solution_takes_a_parameter_of_any_distribution_in_its_own_unit() {
    // The log-logistic distribution, whose distribution function is p²⁰/(1 + p²⁰).
    let quantiles = |chances: &[f64]| chances.iter().map(|c| (c / (1.0 - c)).powf(0.05)).collect();
    let distribution = Input::table([("distribution", Input::distribution(quantiles))]);
    let stored = uncertain_halves(distribution, "p".into()).to_bytes().unwrap();
    let solution = Solution::from_bytes(&stored).unwrap();
    let marginal = solution.random_entries()[0].marginal().unwrap();
    let angle = 0.05 * std::f64::consts::PI;
    assert!((marginal.mean() - angle / angle.sin()).abs() < 1e-7);
    for p in [0.9, 1.0, 1.15] {
        let xi = marginal.variable(p).unwrap();
        let value = solution.probe([0.5, 0.05]).unwrap().value(&[xi]).unwrap();
        assert!((value - 1.0 / (1.0 + p)).norm() < 1e-4, "{value} at {p}");
    }
}

#[test]
fn a_sweep_in_memory_gives_the_summary_that_it_would_write() {
    let text = r#"
        frequency = { from = 200, to = 400, count = 7 }
        wave_speed = 343
        mesh = { shape = "rectangle", size = [1, 0.1], spacing = 0.05 }
        random = [{ on = "b", shape = 0.02 }]
        boundary = { left = { type = "dirichlet", value = 1 }, right.type = "absorbing" }
        output = { probes = [[0.9, 0.05]], bands = "octave", pictures = false, samples = 256 }
        limits.probe_1_db.max = 0
    "#;
    let (problem, sandbox) = (Problem::parse(text, "duct.toml").unwrap(), Sandbox::new());
    let written = stochelm::solve(&problem, sandbox.path("out")).unwrap();
    let kept = stochelm::solve_keeping(&problem, &JobOptions::default(), &Monitor::default());
    let kept = kept.unwrap();
    let [written, summary] = [written, kept.summary].map(|summary| {
        let mut json = serde_json::to_value(summary).unwrap();
        json["runs"].as_array_mut().unwrap().iter_mut().for_each(|run| run["seconds"] = ().into());
        json
    });
    assert!(written["yield"].is_number() && written["bands"].is_array());
    assert_eq!(summary, written);
    assert_eq!(kept.solutions.iter().flatten().count(), 7);
}

fn into_folder(sandbox: &Sandbox) -> stochelm::JobOptions {
    let mut options = stochelm::JobOptions::default();
    options.folder = Some(sandbox.path("out"));
    options
}

/// How many runs of a sweep were found in the folder.
fn reused(problem: &Problem, sandbox: &Sandbox) -> usize {
    let count = Mutex::new(0);
    let observer = |event: Event<'_>| {
        if let Event::Ready { reused, .. } = event {
            *count.lock().unwrap() = reused;
        }
    };
    stochelm::solve_keeping(
        problem,
        &into_folder(sandbox),
        &Monitor::default().observer(&observer),
    )
    .unwrap();
    count.into_inner().unwrap()
}

#[test]
fn a_sweep_resumes_only_from_what_is_known_to_be_the_same_problem() {
    let sweep =
        |a: Input| diffusion().set("wavenumber", [1, 2]).set("medium.a", a).build().unwrap();
    let array = |value: f64| Input::on_cells(vec![value; strip().cell_count()]);
    let function = || Input::pointwise(|_| 2.0);
    let sandbox = Sandbox::new();
    let counts = [array(1.0), array(1.0), array(2.0), function(), function()]
        .map(|a| reused(&sweep(a), &sandbox));
    assert_eq!(counts, [0, 2, 0, 0, 0]);
}

#[test]
fn work_can_be_cancelled_in_every_stage_and_writes_nothing() {
    let field = [
        ("on", "b".into()),
        ("covariance", "gaussian".into()),
        ("std", 0.01.into()),
        ("length", 1.into()),
    ];
    let problem =
        diffusion().set("wavenumber", 2).push("random", Input::table(field)).build().unwrap();
    for stage in [
        Stage::Mesh,
        Stage::Modes,
        Stage::Assembly,
        Stage::Factorisation,
        Stage::Solve,
        Stage::Output,
    ] {
        let (cancel, sandbox) = (Cancel::new(), Sandbox::new());
        let observer = |event: Event<'_>| {
            if matches!(event, Event::Stage(now) if now == stage) {
                cancel.cancel();
            }
        };
        let monitor = Monitor::default().observer(&observer).cancelled_by(cancel.clone());
        let outcome = stochelm::solve_keeping(&problem, &into_folder(&sandbox), &monitor);
        assert!(matches!(outcome, Err(Error::Cancelled)), "{stage}");
        assert!(fs::read_dir(sandbox.path("out")).into_iter().flatten().next().is_none());
    }
}
