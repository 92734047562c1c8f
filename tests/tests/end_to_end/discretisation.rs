//! The measured error of the mesh and the PML, beside the true one; and meshes that refine themselves.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use num_complex::Complex64;
use serde_json::Value;
use stochelm_tests::{Sandbox, complex, real};

const I: Complex64 = Complex64::I;

fn bessel(order: f64, x: Complex64) -> Complex64 {
    complex_bessel::besselj(order, x).unwrap()
}

fn hankel(order: f64, x: Complex64) -> Complex64 {
    complex_bessel::hankel2(order, x).unwrap()
}

/// A problem with one probe or one far-field angle, and the exact value there.
struct Case {
    name: &'static str,
    problem: String,
    exact: Complex64,
}

impl Case {
    /// The summary, and the true relative error. A mesh with a spacing keeps its first element.
    fn solve(&self) -> (Value, f64) {
        let mut problem = format!("output.pictures = false\n{}", self.problem);
        if problem.contains("spacing") && !problem.contains("element") {
            let is_flat = !problem.contains("axis") && !problem.contains("box");
            problem += if is_flat { "\nelement = 'p1-bubble'" } else { "\nelement = 'p2'" };
        }
        let summary = Sandbox::new().solve(&problem);
        let run = &summary["runs"][0];
        let found =
            run["probes"].get(0).map_or(&run["far_field"]["mean"][0], |probe| &probe["mean"]);
        let error = (complex(found) / self.exact - 1.0).norm();
        (summary, error)
    }
}

fn duct(name: &'static str, k: f64, beta: f64, mesh: &str, probe: &str) -> Case {
    let problem = format!(
        "wavenumber = {k}\nboundary.left = {{ type = 'dirichlet', value = 1 }}\noutput.probes = [{probe}]\n\
         boundary.right = {{ type = 'impedance', beta = {beta} }}\n[mesh]\n{mesh}"
    );
    Case { name, problem, exact: 1.0 / (k.cos() + I * beta * k.sin()) }
}

/// A source at the origin, with a wavelength of 1 and a probe at x = `r`.
fn open(name: &'static str, source: &str, r: f64, thickness: f64, mesh: &str) -> Case {
    let problem = format!(
        "wavelength = 1\nsource = [{source}]\npml.thickness = {thickness}\noutput.probes = [[{r}, 0]]\n\
         [mesh]\nshape = 'rectangle'\norigin = [-0.5, -0.5]\nsize = [{}, 1]\n{mesh}",
        r + 0.7
    );
    let exact = match mesh.contains("axis") {
        true => Complex64::cis(-TAU * r) / (4.0 * PI * r),
        false => -0.25 * I * hankel(0.0, (TAU * r).into()),
    };
    Case { name, problem, exact }
}

/// The forward far field of a rod of radius 0.07 wavelengths, from its Bessel series.
fn rod(name: &'static str, a: Complex64, b: Complex64, mesh: &str) -> Case {
    let (x, index) = (Complex64::from(0.07 * TAU), (b / a).sqrt());
    let slope = |f: fn(f64, Complex64) -> Complex64, n: f64, x| n / x * f(n, x) - f(n + 1.0, x);
    let term = |n: f64| {
        let inside = a * index * slope(bessel, n, index * x) / bessel(n, index * x);
        (inside * bessel(n, x) - slope(bessel, n, x))
            / (slope(hankel, n, x) - inside * hankel(n, x))
    };
    let sum = term(0.0) + 2.0 * (1..8).map(|n| term(n.into())).sum::<Complex64>();
    let problem = format!(
        "wavelength = 1\nincident.angle = 0\npml.thickness = 0.5\noutput.far_field = [0]\n\
         medium.regions.rod = {{ a = [{}, {}], b = [{}, {}] }}\n\
         [mesh]\nshape = 'disk'\nradius = 0.5\nregions.rod = {{ shape = 'disk', radius = 0.07 }}\n{mesh}",
        a.re, a.im, b.re, b.im
    );
    Case { name, problem, exact: sum * Complex64::cis(FRAC_PI_4) / PI }
}

fn plasmon(mesh: &str) -> Case {
    rod("A metal wire near its plasmon", Complex64::new(-1.6, -0.25).inv(), Complex64::ONE, mesh)
}

/// u = r^(2/3) sin(2θ/3) around a re-entrant corner.
fn corner(mesh: &str) -> Case {
    let problem = format!(
        "wavenumber = 0\noutput.probes = [[-0.1, 0.1]]\nboundary.inner.type = 'dirichlet'\n\
         boundary.outer = {{ type = 'dirichlet', value = 'hypot(x, y)^(2/3) * cos(2/3 * atan2(-x - y, y - x))' }}\n\
         [mesh]\nshape = 'polygon'\nvertices = [[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [0, -1]]\n\
         sides = ['inner', 'outer', 'outer', 'outer', 'outer', 'inner']\n{mesh}"
    );
    Case { name: "Diffusion around a re-entrant corner", problem, exact: 0.02f64.cbrt().into() }
}

fn cut_on(ratio: f64, mesh: &str) -> Case {
    let problem = format!(
        "wavenumber = '{ratio}*pi'\npml = {{ thickness = 0.5, sides = 'right' }}\noutput.probes = [[1.9, 0]]\n\
         boundary.left = {{ type = 'dirichlet', value = 'cos(pi*y)' }}\n[mesh]\nshape = 'rectangle'\nsize = [2, 1]\n{mesh}"
    );
    let exact = Complex64::cis(-1.9 * PI * (ratio * ratio - 1.0).sqrt());
    Case { name: "A duct's mode 0.2 % above its cut-on, `p3`", problem, exact }
}

const POINT: &str = "{ at = [0, 0] }";
const NARROW: &str =
    "{ density = 'exp(-(x^2 + y^2)/(2*0.012^2) + (2*pi*0.012)^2/2)/(2*pi*0.012^2)' }";

#[test]
fn the_measured_error_is_within_a_factor_of_two_of_the_true_one() {
    let strip = |rest: &str| format!("shape = 'rectangle'\nsize = [1, 0.1]\n{rest}");
    let cuboid = "shape = 'box'\nsize = [1, 0.2, 0.2]\nspacing = 0.1";
    println!("| Problem | True error | Measured |\n|---|--:|--:|");
    for case in [
        duct(
            "A duct five wavelengths long, `p1`",
            31.0,
            1.0,
            &strip("spacing = 0.008\nelement = 'p1'"),
            "[1, 0.05]",
        ),
        duct("A duct at its resonance", 7.86, 0.004, &strip("spacing = 0.04"), "[1, 0.05]"),
        duct(
            "A duct ten wavelengths long, `p4`",
            63.0,
            1.0,
            &strip("spacing = 0.07\nelement = 'p4'"),
            "[1, 0.05]",
        ),
        duct("A duct in 3D, `p2`", 15.0, 0.5, cuboid, "[1, 0.07, 0.12]"),
        open("A point source at 10 points per wavelength", POINT, 0.83, 1.0, "spacing = 0.1"),
        open("A point source on an axis, `p2`", POINT, 1.5, 0.5, "spacing = 0.125\naxis = 'x'"),
        open("A source narrower than a cell", NARROW, 0.8, 0.5, "spacing = 0.05"),
        open("A PML of three cells", POINT, 0.6, 0.15, "spacing = 0.05"),
        open("Waves that graze the PML for ten wavelengths", POINT, 10.0, 0.5, "spacing = 0.05"),
        cut_on(1.002, "spacing = 0.125\nelement = 'p3'"),
        rod("The far field of a rod of index 3", Complex64::ONE, 9.0.into(), "spacing = 0.04"),
        plasmon("spacing = 0.05"),
        corner("spacing = 0.1"),
    ] {
        let (summary, truth) = case.solve();
        let measured = real(&summary["runs"][0]["discretisation_error"]);
        let is_warned =
            summary["warnings"].as_array().unwrap().iter().any(|it| it["code"] == "discretisation");
        println!(
            "| {} | {:.2} % | {:.2} %{} |",
            case.name,
            100.0 * truth,
            100.0 * measured,
            if is_warned { " ⚠" } else { "" }
        );
        assert!(measured > truth / 2.0 && measured < 2.0 * truth, "{}: {summary}", case.name);
        assert_eq!(is_warned, measured > 0.03);
    }
}

#[test]
fn the_warning_names_the_cause_and_the_place() {
    for (case, phrases) in [
        (
            cut_on(1.002, "spacing = 0.125\nelement = 'p3'"),
            ["the probe at (1.9, 0)", "the PML reflects"],
        ),
        (corner("spacing = 0.1"), ["too coarse near (0, 0)", "as at a corner"]),
        (plasmon("spacing = 0.05"), ["the far field at 0°", "improves itself"]),
    ] {
        let warnings = case.solve().0["warnings"].to_string();
        assert!(phrases.iter().all(|phrase| warnings.contains(phrase)), "{warnings}");
    }
}

#[test]
fn a_shape_without_a_spacing_refines_itself_to_its_tolerance() {
    for (case, tolerance) in [
        (corner(""), 0.01),
        (corner("tolerance = 1e-4"), 1e-4),
        (plasmon(""), 0.01),
        (open("", NARROW, 0.8, 0.3, ""), 0.01),
        (open("", POINT, 6.0, 0.2, "axis = 'x'"), 0.01),
        (duct("", 7.854, 0.001, "shape = 'box'\nsize = [1, 0.2, 0.2]", "[1, 0.07, 0.12]"), 0.01),
    ] {
        let (summary, truth) = case.solve();
        assert!(
            truth < tolerance && summary["warnings"] == serde_json::json!([]),
            "{truth}: {summary}"
        );
    }
}

#[test]
fn a_spacing_without_an_element_is_only_a_start() {
    let case =
        duct("", 7.86, 0.004, "shape = 'rectangle'\nsize = [1, 0.1]\nspacing = 0.04", "[1, 0.05]");
    let summary = Sandbox::new().solve(&case.problem);
    assert!((complex(&summary["runs"][0]["probes"][0]["mean"]) / case.exact - 1.0).norm() < 0.01);
}

/// A sweep of a duct that has one sharp resonance, at its fourth run.
fn sweep(mesh: &str, rest: &str) -> Value {
    let problem =
        duct("", 1.0, 0.002, &format!("shape = 'rectangle'\nsize = [1, 0.1]\n{mesh}"), "[1, 0]")
            .problem;
    let wavenumbers = "wavenumber = { from = 7.254, to = 9.454, count = 12 }";
    Sandbox::new().solve(&format!(
        "output.pictures = false\n{rest}\n{}",
        problem.replace("wavenumber = 1", wavenumbers)
    ))
}

#[test]
fn a_sweep_refines_its_mesh_for_a_resonance_between_its_ends() {
    for run in sweep("", "")["runs"].as_array().unwrap() {
        let k = real(&run["wavenumber"]);
        assert!(
            (complex(&run["probes"][0]["mean"]) * (k.cos() + 0.002 * I * k.sin()) - 1.0).norm()
                < 0.01
        );
    }
}

#[test]
fn a_fixed_mesh_is_warned_of_at_such_a_resonance_even_on_a_shared_basis() {
    let mesh = "spacing = 0.02\nelement = 'p1-bubble'";
    for rest in ["", "random = [{ on = 'b', shape = 1e-5 }]"] {
        let summary = sweep(mesh, rest);
        assert_eq!(
            summary["runs"][3]["warnings"][0]["code"], "discretisation",
            "{}",
            summary["warnings"]
        );
        assert!(real(&summary["runs"][11]["discretisation_error"]) < 0.03);
    }
    assert!(
        sweep(mesh, "output.discretisation_error = false")["runs"][3]["discretisation_error"]
            .is_null()
    );
}
