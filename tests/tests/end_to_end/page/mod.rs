//! What a job shows to its reader: `report.html`, the pictures and the terminal.

mod browser;

use base64::prelude::{BASE64_STANDARD, Engine};
use stochelm::{JobOptions, Monitor, Problem};
use stochelm_tests::Sandbox;

/// A matched duct whose inlet sends in a wave of random size. So |u| is uniform between 0.5 and 1.5
/// everywhere, its level has the mean −0.39 dB, and three realisations in four stay below 20 log₁₀ 1.25 dB.
const DUCT: &str = r#"
frequency = 200
parameters.drive = { distribution = "uniform", range = [0.5, 1.5] }
mesh = { shape = "rectangle", size = [1.0, 0.2], spacing = 0.1, element = "p3" }
medium = { density = 1.2, sound_speed = 340 }
boundary = { left = { type = "port", incident = "drive" }, right.type = "port" }
limits.end_db.max = 1.9382
output.probes = [{ name = "end", at = [1.0, 0.1] }]
"#;

fn sweep() -> String {
    DUCT.replace("frequency = 200", "frequency = [100, 200, 400]")
}

/// All that stands between each `start` and the next `end`.
fn between<'a>(page: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    page.split(start).skip(1).map(|rest| rest.split_once(end).unwrap().0).collect()
}

fn shows(page: &str, picture: &[u8]) -> bool {
    page.contains(&BASE64_STANDARD.encode(picture))
}

#[test]
fn the_page_opens_with_the_answer_the_yield_and_the_trust() {
    let sandbox = Sandbox::new();
    sandbox.solve(DUCT);
    let page = sandbox.read("out/report.html");
    assert_eq!(
        between(&page, "<h2>", "</h2>"),
        [
            "In short",
            "Answer",
            "Limits",
            "How far to trust it",
            "Causes",
            "Fields",
            "Further results",
            "The model",
            "The problem"
        ]
    );
    let cards = between(&page, r#"<p class="value">"#, "</p>");
    assert_eq!(cards[0], "-0.39 <span>dB re 1</span>");
    assert_eq!(cards[1..3], ["Met by 75.0 %", "No warnings"]);
    assert!(shows(&page, &sandbox.bytes("out/std.png")));
    assert!(page.contains("<td>left</td><td>boundary</td><td>a port that sends a wave in</td>"));
}

#[test]
fn the_page_says_when_a_limit_is_missed_and_when_a_run_failed() {
    let sandbox = Sandbox::new();
    let verdicts = || {
        let page = sandbox.read("out/report.html");
        between(&page, r#"<p class="value">"#, "</p>")[1..3].join(", ")
    };
    sandbox.solve(&DUCT.replace("1.9382", "-7"));
    assert_eq!(verdicts(), "Not met, No warnings");
    sandbox.attempt(&sweep().replace(r#"= "drive""#, r#"= "drive/(f - 400)""#)).exits(1);
    assert_eq!(verdicts(), "Unknown, Not converged");
    assert!(sandbox.read("out/report.html").contains("no result at 400 Hz"));
}

#[test]
fn a_sweep_has_one_page_whether_it_is_solved_whole_in_shards_or_in_memory() {
    let sandbox = Sandbox::new();
    sandbox.solve(&sweep());
    let page = sandbox.read("out/report.html");
    assert!(shows(&page, &sandbox.bytes("out/quantity_end_db.png")));
    assert!(shows(&page, &sandbox.bytes("out/runs/00002/std.png")));

    let shard = |share| {
        sandbox.run(["solve", "problem.toml", "--out", "shared", "--shard", share]).exits(0)
    };
    shard("1/2");
    assert!(sandbox.read("shared/report.html").contains("Incomplete"));
    shard("2/2");
    assert!(sandbox.read("shared/report.html") == page);

    let problem = Problem::load(sandbox.path("problem.toml")).unwrap();
    let results = stochelm::solve_keeping(&problem, &JobOptions::default(), &Monitor::default());
    assert!(results.unwrap().html().unwrap() == page);
}

#[test]
fn a_finished_sweep_quotes_the_problem_as_it_now_stands() {
    let sandbox = Sandbox::new();
    sandbox.solve(&sweep());
    let commented = format!("# Approved on Friday{}", sweep());
    for _ in 0..2 {
        assert!(sandbox.attempt(&commented).exits(0).stderr.contains("3 of 3 runs are done"));
        let page = sandbox.read("out/report.html");
        assert!(page.contains("# Approved on Friday"));
        assert_eq!(sandbox.json("out/summary.json")["files"]["report.html"], page.len());
    }
}

#[test]
fn amplitudes_are_drawn_on_request_and_the_page_may_be_declined() {
    let sandbox = Sandbox::new();
    let written = || {
        ["quantity_amplitude_right_0.png", "report.html"]
            .map(|it| sandbox.path(&format!("out/{it}")).exists())
    };
    sandbox.solve(&sweep());
    assert_eq!(written(), [false, true]);
    sandbox.solve(&format!("{}output.amplitudes = true\noutput.report = false", sweep()));
    assert_eq!(written(), [true, false]);
}

#[test]
fn the_terminal_leads_with_the_level_and_keeps_ranks_for_the_verbose() {
    let sandbox = Sandbox::new();
    let printed = sandbox.attempt(&sweep()).exits(0).stdout;
    let lines = Vec::from_iter(printed.lines().map(|it| Vec::from_iter(it.split_whitespace())));
    assert_eq!(lines[0][..3], ["run", "at", "end_db"]);
    assert_eq!(lines[1][..3], ["100", "Hz", "-0.39"]);
    assert!(!printed.contains("residual"), "{printed}");
    let verbose = sandbox.run(["solve", "problem.toml", "--out", "out", "-v"]).exits(0).stdout;
    assert!(verbose.contains("residual") && verbose.lines().next() == printed.lines().next());
}

#[test]
fn both_halves_of_a_body_of_revolution_are_drawn() {
    let sandbox = Sandbox::new();
    let height = |problem: &str| {
        sandbox.solve(problem);
        u32::from_be_bytes(sandbox.bytes("out/std.png")[20..24].try_into().unwrap())
    };
    // The duct is 1000 pixels long, so its second half adds 200.
    assert_eq!(height(&DUCT.replace("mesh = {", "mesh = { axis = 'x',")) - height(DUCT), 200);
}

#[test]
fn progress_names_each_run_as_the_problem_states_it() {
    let names = std::sync::Mutex::new(std::collections::BTreeSet::new());
    let observer = |event: stochelm::Event<'_>| {
        if let stochelm::Event::Step { run, .. } | stochelm::Event::Sampled { run, .. } = event {
            names.lock().unwrap().insert(run.to_owned());
        }
    };
    let problem = Problem::parse(DUCT, "duct.toml").unwrap();
    stochelm::solve_keeping(
        &problem,
        &JobOptions::default(),
        &Monitor::default().observer(&observer),
    )
    .unwrap();
    assert_eq!(Vec::from_iter(names.into_inner().unwrap()), ["200 Hz"]);
}
