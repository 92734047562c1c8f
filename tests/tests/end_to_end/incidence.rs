//! Incident waves over ground and in layers, and layers that tune themselves, against closed forms.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use proptest::prelude::*;
use serde_json::Value;
use stochelm::{Model, Problem};
use stochelm_tests::{Sandbox, complex};

const I: Complex64 = Complex64::I;

/// The mean field at each probe, of a problem that raises no warning.
#[track_caller]
fn probes(problem: &str) -> Vec<Complex64> {
    let summary = Sandbox::new().solve(&format!("{problem}\npictures = false"));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    means(&summary["runs"][0])
}

fn means(run: &Value) -> Vec<Complex64> {
    run["probes"].as_array().unwrap().iter().map(|probe| complex(&probe["mean"])).collect()
}

#[track_caller]
fn assert_close(found: &[Complex64], exact: impl IntoIterator<Item = Complex64>, tolerance: f64) {
    let exact: Vec<_> = exact.into_iter().collect();
    assert_eq!(found.len(), exact.len());
    assert!(
        found.iter().zip(&exact).all(|(u, v)| (u - v).norm() < tolerance),
        "{found:?} against {exact:?}"
    );
}

fn hankel(x: f64) -> Complex64 {
    -0.25 * I * complex_bessel::hankel2(0.0, Complex64::from(x)).unwrap()
}

/// A wave of unit length falls at 30° below the x axis into a rectangle over the line y = 0.
fn over_ground(opening: &str, rest: &str) -> String {
    format!(
        "wavelength = 1\nincident.angle = -30\n{opening}\n{rest}\n\
         [mesh]\nshape = 'rectangle'\norigin = [-1, 0]\nsize = [2, 1]\nspacing = 0.05\n\
         [output]\nprobes = [[0.013, 0.01], [-0.71, 0.62]]"
    )
}

const LAYER: &str = "pml = { thickness = 0.5, sides = ['left', 'right', 'top'] }";
const ABSORBING: &str = "boundary.left.type = 'absorbing'\nboundary.right.type = 'absorbing'\nboundary.top.type = 'absorbing'";

#[test]
fn flat_ground_mirrors_the_wave_with_its_own_reflection_coefficient() {
    let beta = Complex64::new(0.3, 0.2);
    for (ground, reflection) in [
        ("", Complex64::ONE),
        ("boundary.bottom.type = 'dirichlet'", -Complex64::ONE),
        (
            "boundary.bottom = { type = 'impedance', beta = [0.3, 0.2] }",
            (0.5 - beta) / (0.5 + beta),
        ),
    ] {
        let exact = [[0.013, 0.01], [-0.71, 0.62]].map(|[x, y]| {
            Complex64::cis(-TAU * 0.75f64.sqrt() * x)
                * (Complex64::cis(PI * y) + reflection * Complex64::cis(-PI * y))
        });
        for opening in [LAYER, ABSORBING] {
            assert_close(&probes(&over_ground(opening, ground)), exact, 1e-9);
        }
    }
}

#[test]
fn a_bump_on_rigid_ground_scatters_as_it_and_its_mirror_image_do_in_the_open() {
    let bump = |problem: String| {
        problem.replace("spacing = 0.05", "spacing = 0.1\nelement = 'p3'\nholes = [{ shape = 'disk', centre = [0.4, 0], radius = 0.2 }]")
    };
    let open = bump(over_ground("pml.thickness = 0.5", ""))
        .replace("[-1, 0]", "[-1, -1]")
        .replace("[2, 1]", "[2, 2]");
    let (falling, rising) = (probes(&open), probes(&open.replace("-30", "30")));
    let sum = falling.iter().zip(rising).map(|(u, v)| u + v);
    assert_close(&probes(&bump(over_ground(LAYER, ""))), sum, 1e-3);
}

#[test]
fn the_stored_solution_and_the_exported_system_add_the_wave_exactly_too() {
    let sandbox = Sandbox::new();
    let problem = over_ground(LAYER, "time_convention = 'exp(-iwt)'");
    let exact = [Complex64::cis(-TAU * 0.75f64.sqrt() * 0.71) * 2.0 * (0.62 * PI).cos()];
    assert_close(&means(&sandbox.solve(&problem)["runs"][0])[1..], exact, 1e-9);
    let stored = sandbox.run(["evaluate", "out", "--probe", "-0.71,0.62", "--json"]).exits(0);
    assert_close(&means(&serde_json::from_str(&stored.stdout).unwrap()), exact, 1e-9);
    sandbox.run(["export", "problem.toml", "--out", "system"]).exits(0);
    sandbox.run(["solve", "system/system.toml", "--out", "again"]).exits(0);
    assert_close(&means(&sandbox.json("again/summary.json")["runs"][0])[1..], exact, 1e-9);
}

#[test]
fn a_wave_passes_from_air_into_water_at_either_kind_of_end() {
    let (z, speed) = (1000.0 * 1480.0 / (1.2 * 343.0), 1480.0 / 343.0);
    let reflection = (z - 1.0) / (z + 1.0);
    let exact = [
        Complex64::cis(TAU * 0.6) + reflection * Complex64::cis(-TAU * 0.6),
        (1.0 + reflection) * Complex64::cis(-TAU * 0.8 / speed),
    ];
    let ends = [
        "boundary.left.type = 'absorbing'\nboundary.right.type = 'absorbing'",
        "pml = { thickness = 0.4, sides = ['left', 'right'] }",
    ];
    for ends in ends {
        let problem = format!(
            "frequency = 343\nincident.angle = 0\n{ends}\n\
             medium = {{ density = 1.2, sound_speed = 343, regions.water = {{ density = 1000, sound_speed = 1480 }} }}\n\
             [mesh]\nshape = 'rectangle'\norigin = [-1, 0]\nsize = [2, 0.2]\nspacing = 0.025\n\
             regions.water = {{ shape = 'rectangle', size = [5, 1] }}\n[output]\nprobes = [[-0.6, 0.1], [0.8, 0.1]]"
        );
        assert_close(&probes(&problem), exact, 0.015);
    }
}

#[test]
fn the_field_inside_a_heavy_slab_is_not_swamped_by_the_air_around_it() {
    // A slab of unit wavenumber and a = 1e-4, from x = 0 to 1, by its transfer matrix.
    let (k, y) = (TAU, 1e-4 / TAU);
    let inside = |x: f64| (1.0 - x).cos() + I * (1.0 - x).sin() / y;
    let flux = 1f64.cos() + I * y * 1f64.sin();
    let exact = 2.0 * inside(0.4) / (inside(0.0) + flux);
    let problem = format!(
        "wavenumber = {k}\nincident.angle = 0\nboundary.left.type = 'absorbing'\nboundary.right.type = 'absorbing'\n\
         medium.regions.slab = {{ a = 1e-4, b = '1e-4/k^2' }}\n\
         [mesh]\nshape = 'rectangle'\norigin = [-1, 0]\nsize = [3, 0.2]\nspacing = 0.025\n\
         regions.slab = {{ shape = 'rectangle', size = [1, 1] }}\n[output]\nprobes = [[0.4, 0.1]]"
    );
    assert_close(&probes(&problem), [exact], 0.015);
}

#[test]
fn what_else_reaches_the_opening_is_refused() {
    let slope = over_ground(ABSORBING, "").replace("shape = 'rectangle'\norigin = [-1, 0]\nsize = [2, 1]",
        "shape = 'polygon'\nvertices = [[-1, 0], [1, -0.2], [1, 1], [-1, 1]]\nsides = ['bottom', 'right', 'top', 'left']\nholes = [[[-2, -1], [0, -1], [0, 0.001], [-2, 0.001]]]");
    let block = |opening| {
        over_ground(opening, "medium.regions.block.b = 2").replace(
            "spacing",
            "regions.block = { shape = 'rectangle', origin = [0.5, 0], size = [5, 0.3] }\nspacing",
        )
    };
    for (problem, cause) in [
        (slope, "a wall reaches the open boundary"),
        (over_ground(LAYER, "").replace("-30", "30"), "a wall reaches the open boundary"),
        (
            over_ground(LAYER, "boundary.bottom = { type = 'impedance', beta = '1 + x/3' }"),
            "a wall reaches",
        ),
        (block(ABSORBING), "a change of the medium reaches"),
        (block(LAYER), "is not the background"),
    ] {
        let message = Sandbox::new().refusal(&problem);
        assert!(message.contains(cause) && message.contains("problem.toml:"), "{message}");
    }
}

#[test]
fn a_layer_in_a_faster_medium_is_tuned_to_that_medium() {
    let problem = "wavelength = 1\npml = { thickness = 0.5, sides = 'right' }\nmedium.regions.all.b = 0.01\n\
        boundary.left = { type = 'dirichlet', value = 1 }\n\
        [mesh]\nshape = 'rectangle'\nsize = [3, 0.2]\nspacing = 0.05\n\
        regions.all = { shape = 'rectangle', size = [9, 1] }\n[output]\nprobes = [[1, 0.1], [3, 0.1]]";
    assert_close(&probes(problem), [1.0, 3.0].map(|x| Complex64::cis(-0.1 * TAU * x)), 0.01);
}

#[test]
fn a_layer_lets_out_a_mode_just_above_or_below_its_cut_on() {
    for (ratio, mesh) in [
        (1.03, "spacing = 0.04"),
        (1.03, "spacing = 0.12\nelement = 'p3'"),
        (0.97, "spacing = 0.12\nelement = 'p3'"),
    ] {
        let problem = format!(
            "wavenumber = '{ratio}*pi'\npml = {{ thickness = 0.6, sides = 'right' }}\n\
             boundary.left = {{ type = 'dirichlet', value = 'cos(pi*y)' }}\n\
             [mesh]\nshape = 'rectangle'\nsize = [1.5, 1]\n{mesh}\n[output]\nprobes = [[0.7, 0], [1.5, 0]]"
        );
        let beta = PI * Complex64::from(ratio * ratio - 1.0).sqrt().conj();
        assert_close(&probes(&problem), [0.7, 1.5].map(|x| (-I * beta * x).exp()), 0.025);
    }
}

#[test]
fn a_layer_lets_out_the_waves_that_graze_it() {
    let problem = "wavelength = 1\npml.thickness = 0.5\nsource = [{ at = [0, 0] }]\n\
        [mesh]\nshape = 'rectangle'\norigin = [-0.5, -0.5]\nsize = [13, 1]\nspacing = 0.15\nelement = 'p3'\n\
        [output]\nprobes = [[4, 0], [12, 0]]";
    assert_close(
        &probes(problem),
        [4.0, 12.0].map(|r| hankel(TAU * r)),
        0.01 * hankel(TAU * 12.0).norm(),
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    /// Total reflection and opaque films are among the cases.
    #[test]
    fn a_film_on_a_substrate_has_airys_reflection_and_transmission(
        angle in 10.0..170.0_f64, film in (0.2..3.0_f64, -4.0..4.0_f64, -1.0..0.0_f64), below in 0.2..3.0_f64, solid: bool,
    ) {
        let (a, b) = ([1.0, film.0, 1.0], [Complex64::ONE, Complex64::new(film.1, film.2), below.into()]);
        let (q, k) = (3.0 * angle.to_radians().cos(), 3.0);
        let gamma = [0, 1, 2].map(|i| (k * k * b[i] / a[i] - q * q).sqrt()).map(|g| if g.im > 0.0 { -g } else { g });
        let fresnel = |i: usize| (a[i] * gamma[i] - a[i + 1] * gamma[i + 1]) / (a[i] * gamma[i] + a[i + 1] * gamma[i + 1]);
        let passage = (-I * gamma[1] * 0.25).exp();
        let echoes = 1.0 + fresnel(0) * fresnel(1) * passage * passage;
        let reflected = (fresnel(0) + fresnel(1) * passage * passage) / echoes;
        let transmitted = (1.0 + fresnel(0)) * (1.0 + fresnel(1)) * passage / echoes;

        let (shape, depth, z) = if solid { ("box", ", 0.25", ", 0") } else { ("rectangle", "", "") };
        let slab = |top: f64, height: f64| {
            format!("{{ shape = '{shape}', origin = [-9, {}{z}], size = [18, {height}{depth}] }}", top - height)
        };
        let problem = format!(
            "wavenumber = {k}\nincident.angle = -{angle}\noutput.discretisation_error = false\n\
             pml = {{ thickness = 0.25, sides = ['left', 'right', 'top', 'bottom'] }}\n\
             medium.regions = {{ film = {{ a = {}, b = [{}, {}] }}, below.b = {below} }}\n\
             [mesh]\nshape = '{shape}'\norigin = [-0.5, -0.5{z}]\nsize = [1, 1{depth}]\nspacing = 0.125\n\
             regions = {{ film = {}, below = {} }}",
            film.0, film.1, film.2, slab(0.0, 0.25), slab(-0.25, 9.0)
        );
        let run = Model::new(&Problem::parse(&problem, "film.toml").unwrap(), &Default::default()).unwrap().solve(k, &Default::default()).unwrap();
        let at = |y: f64| run.solution().probe_at(&[0.21, y, 0.1][..2 + usize::from(solid)]).unwrap().mean() * Complex64::cis(0.21 * q);
        prop_assert!((at(0.3) - (I * gamma[0] * 0.3).exp() - reflected * (-I * gamma[0] * 0.3).exp()).norm() < 1e-9);
        prop_assert!((at(-0.45) - transmitted * (-I * gamma[2] * 0.2).exp()).norm() < 1e-9);
    }
}

#[test]
fn an_uncertain_wave_on_an_uncertain_body_has_the_field_of_each_sample() {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", "wavenumber = 160\npml.thickness = 0.02\noutput.pictures = false\nverify.tolerance = 0.01
parameters = { tilt = { distribution = 'normal', mean = 86, std = 8 }, half = { distribution = 'uniform', range = [0.028, 0.032] } }
mesh = { shape = 'rectangle', origin = [-0.05, -0.02], size = [0.1, 0.04], spacing = 0.012, element = 'p3', holes.body = { shape = 'ellipse', radii = ['half', 0.006] } }
boundary.body.type = 'dirichlet'\nincident.angle = 'tilt'");
    sandbox.run(["verify", "problem.toml", "--out", "out"]).exits(0);
}
