//! Thin walls, sheets, wall losses and tables, and the quantities of surfaces and regions.

use std::f64::consts::{LN_10, PI, TAU};

use num_complex::Complex64;
use serde_json::Value;
use stochelm::Surrogate;
use stochelm_tests::{Sandbox, complex, real};

pub(crate) const AIR: &str =
    "medium.density = 1.204\nmedium.sound_speed = 343\noutput.pictures = false\n";
pub(crate) const RHO_C: f64 = 1.204 * 343.0;
pub(crate) const PORTS: &str =
    "boundary.left = { type = 'port', incident = 1 }\nboundary.right.type = 'port'\n";

/// The first run of a problem in air that raises no warning.
pub(crate) fn run(problem: &str) -> Value {
    let summary = Sandbox::new().solve(&format!("{AIR}{problem}"));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary["runs"][0].clone()
}

pub(crate) fn mean(run: &Value, name: &str) -> f64 {
    real(&run["quantities"][name]["mean"])
}

#[track_caller]
pub(crate) fn assert_close(found: f64, want: f64, share: f64) {
    assert!((found / want - 1.0).abs() < share, "{found} against {want}");
}

#[test]
fn a_sheet_across_a_duct_passes_and_absorbs_as_in_closed_form() {
    let flat =
        "shape = 'rectangle', size = [0.2, 0.02], lines.cloth.points = [[0.1, 0], [0.1, 0.02]]";
    let solid = "shape = 'box', size = [0.2, 0.02, 0.03], lines.cloth.points = [[0.1, 0, 0], [0.1, 0.02, 0.03]]";
    for (mesh, area) in
        [(flat.into(), 0.02), (format!("{flat}, axis = 'x'"), PI * 4e-4), (solid.to_owned(), 6e-4)]
    {
        let run = run(&format!(
            "frequency = 700\nmesh = {{ {mesh} }}\n{PORTS}parameters.r = {{ distribution = 'uniform', range = [200, 600] }}
            boundary.cloth = {{ type = 'sheet', impedance = 'r + 300i' }}\noutput.surfaces = 'cloth'"
        ));
        let passed = |r: f64| 2.0 / (2.0 + Complex64::new(r, 300.0) / RHO_C);
        assert_close(
            real(&run["quantities"]["transmittance"]["quantiles"][2]),
            passed(220.0).norm_sqr(),
            2e-3,
        );
        assert_close(
            -mean(&run, "power_cloth"),
            mean(&run, "absorption") * area / (2.0 * RHO_C),
            1e-3,
        );
        assert!(
            (complex(&run["quantities"]["impedance_cloth"]["complex_mean"])
                - Complex64::new(400.0, 300.0))
            .norm()
                < 1.0,
            "{run}"
        );
    }
}

#[test]
fn the_error_across_a_sheet_falls_with_twice_the_order() {
    let exact = 2.0 / (2.0 + Complex64::new(400.0, 300.0) / RHO_C)
        * Complex64::cis(-TAU * 900.0 / 343.0 * 0.32);
    for order in [1, 2] {
        let [coarse, fine] = [0.02, 0.005].map(|spacing| {
            let summary = Sandbox::new().solve(&format!(
                "{AIR}frequency = 900\n{PORTS}boundary.cloth = {{ type = 'sheet', impedance = [400, 300] }}
                mesh = {{ shape = 'rectangle', size = [0.32, 0.08], lines.cloth.points = [[0.16, 0], [0.16, 0.08]], element = 'p{order}', spacing = {spacing} }}"
            ));
            (complex(&summary["runs"][0]["quantities"]["amplitude_right_0"]["complex_mean"]) - exact).norm()
        });
        let rate = (coarse / fine).log(4.0);
        assert!((rate - 2.0 * f64::from(order)).abs() < 0.4, "{rate} at order {order}");
    }
}

/// A room with a perforate and a branched plate that end freely, and with every kind of loss.
const ROOM: &str = "frequency = 800\nmedium.attenuation = 2
    mesh = { shape = 'rectangle', size = [0.3, 0.2], element = 'p3', spacing = 0.02, lines = { screen.points = [[0.1, 0], [0.1, 0.12], [0.14, 0.15]], plate.points = [[0.2, 0.2], [0.2, 0.06]], fin.points = [[0.2, 0.1], [0.26, 0.1]] } }
    boundary.screen = { type = 'perforate', hole_diameter = 1e-3, thickness = 1e-3, porosity = 0.02 }
    boundary.plate.type = 'thermoviscous'\nboundary.fin.type = 'rigid'\nboundary.top.type = 'thermoviscous'
    boundary.right = { type = 'impedance', absorption = 0.3 }\noutput.discretisation_error = false\n";

#[test]
fn the_power_of_a_piston_goes_into_the_losses() {
    let run = run(&format!(
        "{ROOM}boundary.left = {{ type = 'velocity', value = 0.01 }}\noutput.regions = 'all'
        output.surfaces = ['left', 'screen', 'plate', 'top', 'right']"
    ));
    let walls = ["screen", "plate", "top", "right"].map(|it| -mean(&run, &format!("power_{it}")));
    let air = 2.0 * LN_10 / 20.0 * 0.06 * mean(&run, "rms_all").powi(2) / RHO_C;
    assert!(walls.iter().all(|&it| it > 0.0), "{walls:?}");
    assert_close(walls.iter().sum::<f64>() + air, mean(&run, "power_left"), 1e-6);
}

#[test]
fn a_source_and_a_probe_may_change_places() {
    let places = ["[0.04, 0.05]", "[0.23, 0.14]"];
    let [there, back] = [0, 1].map(|i| {
        let rest = format!(
            "source = [{{ at = {}, volume_velocity = 1e-4 }}]\noutput.probes = [{}]",
            places[i],
            places[1 - i]
        );
        complex(&run(&format!("{ROOM}{rest}"))["probes"][0]["mean"])
    });
    assert!((there / back - 1.0).norm() < 1e-6);
}

#[test]
fn a_port_beside_thermoviscous_walls_does_not_reflect_and_the_wave_decays_as_kirchhoff_found() {
    let run = run(&format!(
        "frequency = 1000\nmedium.walls = 'thermoviscous'\n{PORTS}mesh = {{ axis = 'x', shape = 'rectangle', size = [0.5, 0.01] }}"
    ));
    let decay = (1.82e-5 * TAU * 1000.0 / (2.0 * 1.204)).sqrt() / (343.0 * 0.01)
        * (1.0 + 0.4 / 0.71_f64.sqrt());
    assert_close(mean(&run, "transmission_loss_db"), 20.0 / LN_10 * decay * 0.5, 0.01);
    assert!(mean(&run, "reflectance") < 1e-8);
}

/// Measured by Ernoult, Chabassier, Rodriguez and Humeau (2021). The end correction is that of Levine and Schwinger.
#[test]
fn a_measured_tube_has_its_five_peaks() {
    let summary = Sandbox::new().solve(&format!(
        "{AIR}frequency = {{ from = 150, to = 1800, count = 1101 }}\nmedium.walls = 'thermoviscous'\noutput.surfaces = 'left'
        mesh = {{ axis = 'x', shape = 'rectangle', size = ['0.436 + 0.6133*0.00195', 0.00195], element = 'p2', spacing = 0.004 }}
        boundary.left = {{ type = 'velocity', value = 1 }}\nboundary.right.type = 'dirichlet'"
    ));
    let curve = Vec::from_iter(
        summary["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (real(&it["frequency"]), mean(it, "impedance_left") / RHO_C)),
    );
    let peaks = Vec::from_iter(
        curve.windows(3).filter(|it| it[1].1 > it[0].1.max(it[2].1)).map(|it| it[1]),
    );
    println!("{peaks:?}");
    assert_eq!(peaks.len(), 5);
    for (found, want) in peaks.into_iter().zip([
        (182.0, 11.73),
        (570.0, 6.36),
        (957.0, 5.03),
        (1344.0, 4.30),
        (1735.0, 3.85),
    ]) {
        assert!((found.0 - want.0).abs() <= 5.0);
        assert_close(found.1, want.1, 0.15);
    }
}

#[test]
fn a_gap_that_is_too_narrow_for_thin_layers_is_named() {
    let problem = format!(
        "{AIR}frequency = 100\nmedium.walls = 'thermoviscous'\n{PORTS}mesh = {{ shape = 'rectangle', size = [0.02, 0.001] }}"
    );
    let warnings = Sandbox::new().attempt(&problem).exits(0).stderr;
    assert!(
        warnings.contains("[narrow-gap]: problem.toml:5: ")
            && !warnings.contains("[discretisation]"),
        "{warnings}"
    );
}

#[test]
fn a_standing_wave_has_its_mean_square_and_its_peak_where_the_moved_mesh_puts_them() {
    for method in ["sampling", "chaos"] {
        let run = run(&format!(
            "frequency = 400\nparameters.length = {{ distribution = 'uniform', range = [0.28, 0.32] }}\nstatistics.method = '{method}'
            mesh = {{ shape = 'rectangle', size = ['length', 0.02] }}\noutput.regions = 'all'
            boundary.left = {{ type = 'port', incident = 1 }}\nboundary.right.type = 'dirichlet'"
        ));
        // The field is 2 sin k(L − x).
        let (k, length, quantile) = (TAU * 400.0 / 343.0, 0.28 + 0.95 * 0.04, |name: &str| {
            real(&run["quantities"][name]["quantiles"][2])
        });
        assert_close(mean(&run, "peak_all"), 2.0, 2e-3);
        assert!((quantile("peak_all_x") - (length - 0.5 * PI / k)).abs() < 2e-3, "{run}");
        let phase = |i: i32| k * (0.2802 + 4e-4 * f64::from(i));
        let want = (0..100)
            .map(phase)
            .map(|phase| (2.0 - (2.0 * phase).sin() / phase).sqrt())
            .sum::<f64>()
            / 100.0;
        assert_close(mean(&run, "rms_all"), want, 1e-3);
    }
}

/// The quantile of something that rises or falls with a uniform parameter is its value in a shape that was drawn so.
#[test]
fn shapes_that_move_give_the_figures_of_those_that_were_drawn_there() {
    let duct = |inside: &str| {
        format!(
            "frequency = 1200\n{PORTS}mesh = {{ shape = 'rectangle', size = [0.2, 0.05], tolerance = 0.002, {inside} }}\n"
        )
    };
    let plate = duct("lines.plate.points = [[0.1, 0], [0.1, '0.025*s']]")
        + "boundary.plate.type = 'rigid'\n";
    let tilted = duct("lines.plate.points = [[0.1, 0], ['0.1 + 0.03*(s - 1)', '0.025*s']]")
        + "boundary.plate.type = 'thermoviscous'\n";
    let egg = |s: &str| {
        duct(&format!(
            "holes.egg = {{ shape = 'ellipse', centre = [0.1, 0.025], radii = [0.02, '0.012*{s}'] }}"
        ))
    };
    let stretched =
        egg("1") + "displacement = [{ boundary = 'egg', vector = [0, '(s - 1)*(y - 0.025)'] }]\n";
    for (moving, drawn) in
        [(&plate, &plate), (&tilted, &tilted), (&egg("s"), &egg("s")), (&stretched, &egg("s"))]
    {
        let found = run(&format!(
            "{moving}parameters.s = {{ distribution = 'uniform', range = [0.8, 1.2] }}"
        ));
        let want = mean(&run(&format!("{drawn}parameters.s = 1.18")), "reflectance");
        assert_close(real(&found["quantities"]["reflectance"]["quantiles"][2]), want, 0.02);
    }
}

#[test]
fn a_stored_sweep_keeps_its_table_and_a_changed_file_is_solved_anew() {
    let (sandbox, problem) = (Sandbox::new(), format!(
        "{AIR}frequency = {{ from = 100, to = 500, count = 9 }}\nmesh = {{ shape = 'rectangle', size = [0.1, 0.02] }}
        parameters.batch = {{ distribution = 'uniform', range = [0.999, 1.001] }}\ntables.z.file = 'wall.zma'
        boundary.left = {{ type = 'port', incident = 1 }}\nboundary.right = {{ type = 'impedance', impedance = 'batch*z(f)' }}"
    ));
    let reflectance = |z: Complex64| ((z - RHO_C) / (z + RHO_C)).norm_sqr();
    for first in [2000.0, 3000.0] {
        sandbox.write("wall.zma", format!("100 {first} -60\r\n500 1000 -20\r\n"));
        assert_close(
            mean(&sandbox.solve(&problem)["runs"][0], "reflectance"),
            reflectance(Complex64::from_polar(first, -PI / 3.0)),
            1e-3,
        );
    }
    std::fs::remove_file(sandbox.path("wall.zma")).unwrap();
    let band = Surrogate::load(sandbox.path("out/surrogate.npz")).unwrap();
    let quantities =
        band.at(band.wavenumber(420.0).unwrap(), &Default::default()).unwrap().quantities();
    let found = quantities.iter().find(|it| it.0 == "reflectance").unwrap();
    assert_close(
        found.1.mean(),
        reflectance(Complex64::from_polar(1400.0, -28_f64.to_radians())),
        1e-3,
    );
}

#[test]
fn bad_hardware_is_refused_with_its_line_and_its_cause() {
    let start = format!(
        "{AIR}frequency = [100, 200, 400]\nboundary.left = {{ type = 'port', incident = 1 }}\ntables.short = {{ at = [100, 300], values = [0.5, 0.6] }}
        mesh = {{ shape = 'rectangle', size = [0.2, 0.05], lines.plate.points = [[0.1, 0], [0.1, 0.03]] }}\nboundary.plate.type = 'rigid'\n"
    );
    for (line, cause) in [
        ("boundary.right = { type = 'sheet', impedance = 400 }", "must lie inside the mesh"),
        (
            "boundary.right = { type = 'impedance', absorption = 'short(f)' }",
            "400, which is outside its table from 100 to 300",
        ),
        ("totals.loud = 'max(absorption*short(f))'", "outside its table"),
        ("tables.twice = { at = [1, 2, 1], values = [1, 2, 3] }", "the argument 1 repeats"),
        ("tables.gone.file = 'gone.csv'", "cannot read the table"),
        ("boundary.right = { type = 'impedance', absorption = 'f/410' }", "0.976 at 400 Hz"),
        (
            "boundary.right = { type = 'perforate', hole_diameter = 1e-3, thickness = 1e-3 }",
            "needs `porosity`",
        ),
        ("variants.bare.without = ['medium.regions.plug']", "the problem has no such key"),
        ("variants.bare.parameters.depht = 3", "has no such key"),
        (
            "variants.bare.boundary.rihgt.type = 'dirichlet'",
            "in the variant `bare`, the mesh has no boundary",
        ),
        ("variants.bare.frequency = 3", "no effect in a variant"),
        ("totals.loose = 'absorption + max(reflectance)'", "has a value in each run"),
        ("output.probes = [[0.1, 0.01]]", "lies on a thin wall"),
        ("output.surfaces = 'lid'", "the mesh has no boundary"),
        ("displacement = [{ boundary = 'plate', normal = 1e-3 }]", "has two sides"),
    ] {
        let message = Sandbox::new().refusal(&format!("{start}{line}"));
        assert!(message.contains("problem.toml:9: ") && message.contains(cause), "{message}");
    }
}
