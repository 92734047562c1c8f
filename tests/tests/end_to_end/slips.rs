//! Input that is valid, yet hardly what its author meant.

use num_complex::Complex64;
use stochelm_tests::{Sandbox, checkout, complex};

const SQUARE: &str = "wavenumber = 3\n[mesh]\nshape = 'rectangle'\nsize = [1, 1]\nspacing = 0.05\nelement = 'p1-bubble'\n\
    regions.all = { shape = 'rectangle', origin = [0.5, 0], size = [0.5, 1] }\n[boundary.left]\ntype = 'absorbing'\nvalue = 1\n";

#[test]
fn whatever_has_no_effect_is_named_with_its_line() {
    let soft = "[boundary.top]\ntype = 'dirichlet'\n";
    let layer = "[pml]\nthickness = 0.5\nsides = 'right'\n";
    for (rest, line, cause) in [
        (format!("{soft}[[source]]\nat = [0.33, 1]"), "at =", "a Dirichlet boundary fixes"),
        ("[[source]]\nat = [0.3, 0.3]\nstrength = 0".into(), "at =", "`strength` is 0"),
        (
            "[[source]]\ndensity = 'hypot(x - 0.3, y - 0.3) < 1e-4'".into(),
            "density",
            "narrower than a cell",
        ),
        (
            format!("{layer}[boundary.pml]\ntype = 'absorbing'"),
            "[boundary.pml]",
            "outside of the PML",
        ),
        ("[[random]]\non = 'b'\nshape = 0".into(), "[[random]]", "its size is 0"),
        ("[output]\nthreshold = 1".into(), "threshold", "without `probes`"),
    ] {
        let problem = format!("{SQUARE}{rest}");
        let line = 1 + problem.lines().position(|text| text.starts_with(line)).unwrap();
        let warnings = Sandbox::new().attempt(&problem).exits(0).stderr;
        assert!(
            warnings.contains(&format!("[no-effect]: problem.toml:{line}: "))
                && warnings.contains(cause),
            "{warnings}"
        );
    }
    assert_eq!(Sandbox::new().attempt(SQUARE).exits(0).stderr, "");
}

#[test]
fn a_region_that_reaches_the_layer_goes_on_through_it() {
    let problem = format!(
        "{SQUARE}[pml]\nthickness = 0.5\nsides = 'right'\n[medium.regions.all]\nb = 4\n[output]\nprobes = [[0.9, 0.5]]"
    );
    // The end sends in 1/(2ik), of which the step lets two thirds pass.
    let exact = Complex64::cis(-3.0 * 0.5 - 6.0 * 0.4) / Complex64::new(0.0, 9.0);
    for width in ["0.5", "0.7", "9"] {
        let summary = Sandbox::new().solve(
            &problem.replace("p1-bubble", "p2").replace("[0.5, 1] }", &format!("[{width}, 1] }}")),
        );
        assert!((complex(&summary["runs"][0]["probes"][0]["mean"]) / exact - 1.0).norm() < 0.01);
        assert_eq!(summary["warnings"], serde_json::json!([]));
    }
}

#[test]
fn a_mesh_in_millimetres_is_offered_its_scale() {
    let mesh = checkout("docs/examples/bend.msh");
    let problem = format!("frequency = 500\nwave_speed = 343\nmesh.file = {mesh:?}\n");
    let warnings = Sandbox::new().attempt(&problem).exits(0).stderr;
    assert!(warnings.contains("add `scale = 0.001`"), "{warnings}");

    let tutorial = std::fs::read_to_string(checkout("docs/examples/bend.toml")).unwrap();
    let unscaled =
        tutorial.replace("\"bend.msh\"", &format!("{mesh:?}")).replace("scale =", "# scale =");
    let messages = Sandbox::new().attempt(&unscaled).stderr;
    assert!(messages.contains("add `scale = 0.001`"), "{messages}");
}

#[test]
fn a_probe_or_a_source_on_a_round_wall_is_on_the_wall() {
    // In a rigid disk a source at the centre gives −1/(2πk J₁(k)) on the rim, and the reverse holds too.
    let exact = -1.0
        / (4.8
            * std::f64::consts::PI
            * complex_bessel::besselj(1.0, Complex64::from(2.4)).unwrap());
    let rim = format!("{:?}", [0.3f64.cos(), 0.3f64.sin()]);
    for (source, probe) in [("[0, 0]", &*rim), (&*rim, "[0, 0]")] {
        let problem = format!(
            "wavenumber = 2.4\nmesh = {{ shape = 'disk', radius = 1, spacing = 0.04 }}\n\
             source = [{{ at = {source} }}]\noutput.probes = [{probe}]"
        );
        let found = complex(&Sandbox::new().solve(&problem)["runs"][0]["probes"][0]["mean"]);
        assert!((found / exact - 1.0).norm() < 0.01, "{found} against {exact}");
    }
    let beyond = "wavenumber = 3\nmesh = { shape = 'disk', radius = 1, spacing = 0.04 }\noutput.probes = [[0, 1.005]]";
    assert!(Sandbox::new().refusal(beyond).contains("outside the mesh"));
    let at_the_layer =
        beyond.replace("[0, 1.005]", &rim) + "\npml.thickness = 0.4\nincident.angle = 0";
    let found = complex(&Sandbox::new().solve(&at_the_layer)["runs"][0]["probes"][0]["mean"]);
    assert!((found - Complex64::cis(-3.0 * 0.3f64.cos())).norm() < 2e-3);
}

#[test]
fn the_log_gives_the_size_and_the_cost_before_the_long_work() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", SQUARE);
    let log = sandbox.run(["solve", "problem.toml", "-v"]).exits(0).stderr;
    let order = [
        "meshing",
        "unknowns at each",
        "assembling",
        "operations",
        "measuring",
        "solving",
        "writing",
    ];
    assert!(order.map(|words| log.find(words).unwrap()).is_sorted(), "{log}");
}

#[test]
fn a_medium_that_changes_on_the_way_into_the_layer_is_warned_of() {
    let disk = SQUARE.replace(
        "'rectangle', origin = [0.5, 0], size = [0.5, 1]",
        "'disk', centre = [1, 0.5], radius = 0.3",
    );
    let problem =
        format!("{disk}[pml]\nthickness = 0.5\nsides = 'right'\n[medium.regions.all]\nb = 2");
    assert!(Sandbox::new().attempt(&problem).exits(0).stderr.contains("[pml-contrast]"));
}
