//! Problem files as people save them, and as accidents leave them.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use stochelm::{Model, Problem};
use stochelm_tests::Sandbox;

const CLEAN: &str = r#"frequency = { from = 200.0, to = 300.0, count = 2 }
wave_speed = 340.0
time_convention = "exp(-iwt)"

[mesh]
shape = "polygon"
vertices = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]]
sides = ["floor", "outlet", "ceiling", "inlet"]
spacing = 0.2
element = "p1-bubble"
holes = [[[0.4, 0.4], [0.6, 0.4], [0.5, 0.6]]]

[mesh.regions.foam]
shape = "disk"
centre = [1.0, 0.5]
radius = 0.25

[medium]
density = 1.2

[medium.regions.foam]
density = [2.0, "100/f"]

[[random]]
on = "both"
region = "foam"
distribution = "lognormal"
covariance = "matern"
smoothness = 2.0
std = 0.1
length = [1.0, 2.0]
modes = 2

[[random]]
on = "b"
shape = "-x^2/200 + 1/20"

[boundary.inlet]
type = "impedance"
value = [0.0, "2*k"]

[pml]
thickness = 1.0
sides = ["outlet"]

[[source]]
at = [1.5, 0.5]

[chaos]
degree = 2

[solver]
method = "cocg"

[output]
probes = [[1.8, 0.5], { at = [0.2, 0.2], name = "corner" }]
threshold_db = 3.0
"#;

#[test]
fn every_way_of_saving_a_problem_gives_the_same_result() {
    let probes = |bytes: Vec<u8>| {
        let sandbox = Sandbox::new();
        sandbox.write("problem.toml", bytes);
        sandbox.run(["solve", "problem.toml", "--out", "out"]).exits(0);
        sandbox.json("out/summary.json")["runs"][1]["probes"].take()
    };
    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let choices =
        ["polygon", "disk", "both", "lognormal", "matern", "impedance", "cocg", "exp(-iwt)"];
    let shouted =
        choices.iter().fold(CLEAN.to_owned(), |text, c| text.replace(c, &c.to_uppercase()));
    let clean = probes(CLEAN.into());
    assert!(clean[0]["variance"].as_f64().unwrap() > 0.0);
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
        shouted.into(),
        CLEAN.replace(".0", "").replace("degree = 2", "degree = 2.0").into(),
    ] {
        assert_eq!(probes(bytes), clean);
    }
}

#[test]
fn ranges_include_both_ends() {
    let wavenumbers = |range: &str| {
        let text = format!("wavenumber = {range}\nmesh = {{ shape = 'rhombus', points = 9 }}");
        Problem::parse(&text, "problem.toml").unwrap().wavenumbers().to_vec()
    };
    assert_eq!(wavenumbers("{ from = 1, to = 2, count = 3 }"), [1.0, 1.5, 2.0]);
    assert_eq!(wavenumbers("{ from = 1, to = 16, count = 3, spacing = 'log' }"), [1.0, 4.0, 16.0]);
    assert_eq!(wavenumbers("[10,20,30]"), [10.0, 20.0, 30.0]);
    assert_eq!(wavenumbers("'2*pi'"), [std::f64::consts::TAU]);
}

#[test]
fn scale_turns_a_mesh_in_millimetres_into_metres() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "meshes/plate.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 500 0 0\n3 0 200 0\n$EndNodes\n\
         $Elements\n1\n1 2 2 7 1 1 2 3\n$EndElements\n",
    );
    let text = "wavenumber = 1\nmesh = { file = 'plate.msh', scale = 1e-3 }\n\
                random = [{ on = 'b', shape = 0.1, region = 7 }]";
    let problem = Problem::load(sandbox.write("meshes/problem.toml", text)).unwrap();
    let mesh = Model::new(&problem, &Default::default()).unwrap().element_mesh().clone();
    assert!((mesh.measure(0..mesh.cell_count()) - 0.05).abs() < 1e-15);
}

/// Reading must end in a problem, or in an error that names the file.
fn read(text: &str) -> Option<Problem> {
    let named =
        |error: &stochelm::Error| assert!(error.to_string().starts_with("p.toml:"), "{error}");
    Problem::parse(text, "p.toml").inspect_err(named).ok()
}

const ODD_VALUES: [&str; 16] = [
    "0",
    "-1",
    "1e-300",
    "1e300",
    "nan",
    "3",
    "0.5",
    "true",
    "\"\"",
    "\"x\"",
    "\"1/0\"",
    "[]",
    "[0, 0]",
    "[[1]]",
    "{}",
    "1979-05-27",
];

#[test]
fn a_problem_cut_anywhere_is_read_or_refused() {
    let readable = (0..=CLEAN.len()).filter(|&end| read(&CLEAN[..end]).is_some()).count();
    assert!((1..CLEAN.len() / 2).contains(&readable));
}

#[test]
fn any_value_under_any_key_is_solved_or_refused() {
    let lines: Vec<&str> = CLEAN.lines().collect();
    let mut solved = 0;
    for (index, line) in lines.iter().enumerate() {
        let Some((key, _)) = line.split_once(" = ") else { continue };
        for value in ODD_VALUES {
            let (mut lines, line) = (lines.clone(), format!("{key} = {value}"));
            lines[index] = &line;
            let Some(Ok(model)) =
                read(&lines.join("\n")).as_ref().map(|it| Model::new(it, &Default::default()))
            else {
                continue;
            };
            if let Ok(run) = model.solve(model.problem().wavenumbers()[0], &Default::default()) {
                let finite = run.solution().variance().iter().all(|variance| variance.is_finite());
                assert!(finite, "{line}");
                solved += 1;
            }
        }
    }
    assert!(solved > 10);
}

proptest! {
    #![proptest_config(Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn an_altered_problem_is_read_or_refused(
        edits in prop::collection::vec((0..CLEAN.len(), 0..8_usize, "[\\[\\]{}\"',.=#\n0-9a-f é−-]{0,4}"), 1..4)
    ) {
        let mut text = CLEAN.to_owned();
        for (start, length, insert) in edits {
            let [start, end] = [start, start + length].map(|at| text.floor_char_boundary(at));
            text.replace_range(start..end, &insert);
        }
        read(&text);
    }
}
