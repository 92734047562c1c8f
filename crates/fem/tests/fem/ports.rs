//! Ports against the modes of ducts and slabs in closed form, and the laws that scattering obeys.

use std::f64::consts::{PI, SQRT_2};

use ndarray::Array1;
use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_fem::{
    Axis, Condition, Cuboid, FunctionSpace, Geometry, Medium, Mesh, Point3, PortWaves,
    QuadraturePoint, SampleBubble, WaveProblem, WeakForm,
};

use crate::support::{I, bessel, disk, rectangle, relative_error, seeded, solve};

const ONE: Complex64 = Complex64::ONE;

/// The total field of the mean medium, and the modes of the ports.
pub(crate) struct Scattering {
    pub(crate) field: Array1<Complex64>,
    pub(crate) ports: Vec<PortWaves>,
}

impl Scattering {
    pub(crate) fn of(form: &WeakForm<'_>) -> Self {
        let field = form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap();
        Self { field, ports: form.mean_port_waves().unwrap() }
    }

    pub(crate) fn amplitudes(&self, port: usize) -> Array1<Complex64> {
        self.ports[port].amplitudes.evaluate(self.field.view()).unwrap()
    }

    pub(crate) fn powers(&self, port: usize) -> Array1<Complex64> {
        self.ports[port].powers.evaluate(self.field.view()).unwrap()
    }

    pub(crate) fn share(&self, port: usize) -> f64 {
        self.powers(port).iter().map(Complex64::norm_sqr).sum()
    }

    pub(crate) fn error(&self, space: &FunctionSpace, exact: impl Fn(Point3) -> Complex64) -> f64 {
        relative_error(self.field.iter().zip(space.mesh().nodes()).map(|(&u, &at)| (u, exact(at))))
    }
}

fn duct(length: f64, spacing: f64, order: usize) -> Mesh {
    let cells = Geometry::new(rectangle(0.0, 0.0, length, 1.0)).triangulate(spacing);
    cells.unwrap().at_order(order).unwrap()
}

fn two_ports(mesh: Mesh, walls: &[(&str, Condition)]) -> FunctionSpace {
    let ports = [("left", Condition::Port), ("right", Condition::Port)];
    let builder = FunctionSpace::builder(mesh);
    ports
        .iter()
        .chain(walls)
        .fold(builder, |it, &(name, kind)| it.boundary(name, kind))
        .build()
        .unwrap()
}

/// e^{−iβx} for the root of β² that travels or decays towards positive x.
fn along(square: impl Into<Complex64>, x: f64) -> Complex64 {
    let beta = square.into().sqrt();
    (-I * if beta.im > 0.0 { -beta } else { beta } * x).exp()
}

/// The error of a mode that a Dirichlet value on the left sends to a port on the right.
fn exit_error(mesh: Mesh, bubble: bool, k: f64, cut_on: f64, mode: impl Fn(Point3) -> f64) -> f64 {
    let builder = FunctionSpace::builder(mesh).bubble(bubble).boundary("right", Condition::Port);
    let space = builder.boundary("left", Condition::Dirichlet).build().unwrap();
    let values = space.value_points("left").into_iter().map(|at| mode(at).into()).collect();
    let form = WaveProblem::new(&space, k, |_| Medium::UNIT).value("left", values).prepare();
    let exact = |at: Point3| mode(at) * along(k * k - cut_on * cut_on, at[0]);
    Scattering::of(&form.unwrap()).error(&space, exact)
}

#[test]
fn a_duct_mode_leaves_above_at_and_below_its_cut_on() {
    for ratio in [1.5, 1.001, 1.0, 0.999, 0.5] {
        let error = exit_error(duct(1.0, 0.15, 4), false, ratio * PI, PI, |at| (PI * at[1]).cos());
        assert!(error < 1e-4, "{error} at {ratio}");
    }
}

#[test]
fn every_element_lets_a_mode_out_near_its_cut_on() {
    let elements = [(1, false, 3e-2), (1, true, 3e-3), (2, false, 1e-4), (3, false, 1e-6)];
    for (order, bubble, bound) in elements {
        let mesh = duct(1.0, 0.04, order);
        let error = exit_error(mesh, bubble, 1.02 * PI, PI, |at| (PI * at[1]).cos());
        assert!(error < bound, "{error} at order {order}, bubble {bubble}");
    }
}

#[test]
fn a_bessel_mode_leaves_a_round_pipe_around_its_cut_on() {
    // The first zero of J₁.
    let root = 3.831_705_970_207_512;
    for ratio in [1.02, 1.0, 0.98] {
        let mesh = duct(1.0, 0.15, 4).revolved(Axis::X).unwrap();
        let error =
            exit_error(mesh, false, ratio * root, root, |at| bessel(0, ONE * root * at[1]).re);
        assert!(error < 1e-4, "{error} at {ratio}");
    }
}

fn square_duct(length: f64, spacing: f64) -> Mesh {
    let cells = Cuboid::new([0.0; 3], [length, 1.0, 1.0]).unwrap().triangulate(spacing);
    cells.unwrap().at_order(3).unwrap()
}

#[test]
fn a_mode_leaves_a_box_around_its_cut_on() {
    let mode = |at: Point3| (PI * at[1]).cos() * (PI * at[2]).cos();
    for ratio in [1.02, 1.0, 0.98] {
        // At the cut-on β is the square root of the mesh's error in β², so this takes order 4.
        let mesh = square_duct(0.25, 0.25).with_order(4).unwrap();
        let error = exit_error(mesh, false, ratio * SQRT_2 * PI, SQRT_2 * PI, mode);
        assert!(error < 3e-3, "{error} at {ratio}");
    }
}

#[test]
fn degenerate_modes_of_a_square_duct_follow_its_axes() {
    let space = two_ports(square_duct(0.25, 0.25), &[]);
    for mode in [1, 2] {
        let form =
            WaveProblem::new(&space, 4.0, |_| Medium::UNIT).port("left", mode, ONE).prepare();
        let found = Scattering::of(&form.unwrap());
        let exact = |at: Point3| SQRT_2 * (PI * at[mode]).cos() * along(16.0 - PI * PI, at[0]);
        assert!(found.error(&space, exact) < 2e-3, "{}", found.error(&space, exact));
        assert!((found.amplitudes(1)[mode] - along(16.0 - PI * PI, 0.25)).norm() < 1e-3);
    }
}

#[test]
fn the_modes_of_a_higher_wavenumber_serve_only_where_they_are_the_same() {
    let space = two_ports(square_duct(0.25, 0.25), &[]);
    let problem = |k, slope: f64| {
        WaveProblem::new(&space, k, move |at| Medium::new(1.0, 1.0 + slope * at.position()[1]))
    };
    for slope in [0.0, 0.5] {
        let higher = problem(7.0, slope).prepare().unwrap();
        let form = problem(4.0, 0.0).ports_below(&higher.frame()).port("left", 1, ONE).prepare();
        let found = Scattering::of(&form.unwrap());
        assert_eq!(found.ports[1].propagates.iter().filter(|&&it| it).count(), 3);
        assert!((found.amplitudes(1)[1] - along(16.0 - PI * PI, 0.25)).norm() < 1e-3);
    }
}

/// The root of a function near a guess, by the secant method.
fn root(function: impl Fn(Complex64) -> Complex64, guess: Complex64) -> Complex64 {
    let (mut old, mut new) = (guess * 0.99, guess);
    while (new - old).norm() > 1e-13 {
        (old, new) = (new, new - function(new) * (new - old) / (function(new) - function(old)));
    }
    new
}

#[test]
fn a_slab_waveguide_carries_its_mode_between_soft_walls() {
    // A core |y| < 0.25 of index 1.5, in a cladding of index 1 that ends at |y| = 2.
    let (k, half, end) = (6.0, 0.25, 2.0);
    let decay = |g: Complex64| (1.25 * k * k - g * g).sqrt();
    let mismatch =
        |g: Complex64| g * (g * half).tan() - decay(g) / (decay(g) * (end - half)).tanh();
    let g = root(mismatch, ONE * 3.8);
    let profile = |y: f64| match y.abs() < half {
        true => (g * y).cos(),
        false => {
            (g * half).cos() * (decay(g) * (end - y.abs())).sinh()
                / (decay(g) * (end - half)).sinh()
        }
    };
    let shape = Geometry::new(rectangle(0.0, -end, 0.6, 2.0 * end))
        .region("core", rectangle(0.0, -half, 0.6, 2.0 * half));
    let mesh = shape.triangulate(0.1).unwrap().at_order(3).unwrap();
    let space = two_ports(mesh, &[("top", Condition::Dirichlet), ("bottom", Condition::Dirichlet)]);
    let medium = |at: &QuadraturePoint<'_>| {
        Medium::new(1.0, if at.position()[1].abs() < half { 2.25 } else { 1.0 })
    };
    let found = Scattering::of(
        &WaveProblem::new(&space, k, medium).port("left", 0, ONE).prepare().unwrap(),
    );

    let square = 2.25 * k * k - g * g;
    let mean_square =
        (0..4000).map(|i| profile((f64::from(i) + 0.5) * end / 4000.0).norm_sqr()).sum::<f64>()
            / 4000.0;
    let error = found.error(&space, |[x, y, _]| profile(y) / mean_square.sqrt() * along(square, x));
    assert!(error < 5e-4, "{error}");
    assert!((found.ports[0].wavenumbers[0] - square.sqrt()).norm() < 1e-5);
    assert!(found.share(0) < 1e-8 && (found.share(1) - 1.0).abs() < 1e-8);
}

#[test]
fn a_lined_wall_enters_the_mode_in_the_plane_in_a_pipe_and_in_a_box() {
    // ∂u/∂y + ikβu = 0 at y = 1, for the modes cos(gy) and J₀(gy).
    let (k, beta) = (2.0, Complex64::new(0.2, 0.1));
    let flat = root(|g| g * g.tan() - I * k * beta, (I * k * beta).sqrt());
    let round =
        root(|g| g * bessel(1, g) - I * k * beta * bessel(0, g), (2.0 * I * k * beta).sqrt());
    let pipe = duct(0.5, 0.25, 3).revolved(Axis::X).unwrap();
    for (mesh, g) in [(duct(0.5, 0.25, 3), flat), (pipe, round), (square_duct(0.5, 0.25), flat)] {
        let space = two_ports(mesh, &[("top", Condition::Impedance)]);
        let betas = vec![beta; space.beta_points("top").len()];
        let problem = WaveProblem::new(&space, k, |_| Medium::UNIT).beta("top", betas);
        let found = Scattering::of(&problem.port("left", 0, ONE).prepare().unwrap());
        let passed = along(k * k - g * g, 0.5);
        assert!((found.amplitudes(1)[0] - passed).norm() < 1e-5 && found.share(0) < 1e-9);
        assert!((found.share(1) - passed.norm_sqr()).abs() < 1e-5);
    }
}

#[test]
fn a_lossy_duct_in_any_direction_damps_a_plane_wave_of_unit_amplitude() {
    let (mesh, medium) = (square_duct(0.25, 0.25), Medium::new(ONE + 0.2 * I, 2.0 - 0.7 * I));
    let axes = [[2.0, 2.0, -1.0], [-1.0, 2.0, 2.0], [2.0, -1.0, 2.0]];
    let turn = |p: &Point3| [0, 1, 2].map(|i| (0..3).map(|j| p[j] * axes[j][i] / 3.0).sum());
    let nodes = mesh.nodes().iter().map(turn).collect();
    let space = two_ports(mesh.moved(nodes).unwrap(), &[]);
    let form = WaveProblem::new(&space, 3.0, |_| medium).port("left", 0, ONE).prepare();
    let exact = |[x, y, z]: Point3| along(9.0 * medium.b / medium.a, (2.0 * x + 2.0 * y - z) / 3.0);
    assert!(Scattering::of(&form.unwrap()).error(&space, exact) < 2e-3);
}

#[test]
fn a_realisation_has_the_ports_of_its_own_medium_and_mesh() {
    let nominal_space = two_ports(square_duct(0.25, 0.25), &[]);
    let nominal = WaveProblem::new(&nominal_space, 4.0, |_| Medium::UNIT).prepare().unwrap();
    // The duct grows along z, so that its degenerate modes part and change their order.
    let mesh = Mesh::clone(nominal_space.mesh());
    let nodes = mesh.nodes().iter().map(|&[x, y, z]| [x, y, 1.1 * z]).collect();
    let (space, medium) = (two_ports(mesh.moved(nodes).unwrap(), &[]), Medium::new(1.0, 1.44));
    let problem = WaveProblem::new(&space, 4.0, |_| Medium::UNIT).ports_like(&nominal.frame());
    let form = problem.port("left", 1, ONE).prepare().unwrap();
    let term = form.sample(SampleBubble::Sampled, |_| medium).unwrap();
    let found = Scattering { field: solve(&term), ports: form.port_waves(|_| medium).unwrap() };
    let exact = |at: Point3| SQRT_2 * (PI * at[1]).cos() * along(16.0 * 1.44 - PI * PI, at[0]);
    assert!(found.error(&space, exact) < 5e-3, "{}", found.error(&space, exact));
    // A fourth mode has cut on, and is listed although it does not propagate in the nominal duct.
    assert!(!found.ports[1].propagates[3] && found.ports[1].wavenumbers[3].re > 1.0);
}

#[test]
fn terms_and_waves_are_smooth_in_a_medium_that_breaks_a_symmetry() {
    let space = two_ports(square_duct(0.25, 0.25), &[]);
    let nominal = WaveProblem::new(&space, 3.7, |_| Medium::UNIT).prepare().unwrap();
    let values = |t: f64| {
        let medium = |at: &QuadraturePoint<'_>| {
            let [_, y, z] = at.position();
            Medium::new(1.0 + t * y * z, 1.0 + t * (y - 2.0 * z * z))
        };
        let form =
            WaveProblem::new(&space, 3.7, medium).ports_like(&nominal.frame()).port("left", 1, ONE);
        let form = form.prepare().unwrap();
        let (term, ports) = (form.mean().unwrap(), form.mean_port_waves().unwrap());
        let weights = ports[0].powers.weights.iter().copied().collect();
        [Array1::from(term.matrix.data().to_vec()), term.load, weights]
    };
    // A fourth difference of a smooth function is of the order of the step to the fourth.
    let samples = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|i| values(0.01 * i));
    for part in 0..3 {
        let terms = samples.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(it, w)| &it[part] * w);
        let largest =
            |values: &Array1<Complex64>| values.iter().map(|z| z.norm()).fold(0.0, f64::max);
        let ratio = largest(&terms.reduce(|p, q| p + q).unwrap()) / largest(&samples[2][part]);
        assert!(ratio < 1e-5, "{ratio} in part {part}");
    }
}

#[test]
fn bent_ports_and_modes_that_decay_are_refused() {
    let round = Geometry::new(disk(0.0, 0.0, 1.0)).triangulate(0.3).unwrap().at_order(2).unwrap();
    let bent = FunctionSpace::builder(round).boundary("outer", Condition::Port).build();
    assert!(bent.unwrap_err().to_string().contains("is not flat"));
    let space = two_ports(duct(1.0, 0.25, 2), &[]);
    let refusal = |problem: WaveProblem<'_>| problem.prepare().unwrap_err().to_string();
    let problem = || WaveProblem::new(&space, 3.0, |_| Medium::UNIT);
    assert!(refusal(problem().port("left", 1, ONE)).contains("mode 1 does not propagate"));
    assert!(refusal(problem().port_angle("left", 0.1)).contains("periodic side"));
    assert!(refusal(problem().incident([1.0, 0.0, 0.0])).contains("cannot be combined"));
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn a_lossless_junction_keeps_the_power_and_is_reciprocal(
        k in 3.5..9.0_f64,
        y in 0.3..0.7_f64,
        slope in 0.0..1.0_f64,
        order in 1..=4_usize,
    ) {
        let shape = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).hole("rod", disk(0.4, y, 0.15));
        let space = two_ports(shape.triangulate(0.05 * order as f64).unwrap().at_order(order).unwrap(), &[]);
        let medium = |at: &QuadraturePoint<'_>| {
            let [x, y, _] = at.position();
            Medium::new(1.0 + slope * y, 2.0 + slope * x * y)
        };
        let send = |port, mode| {
            Scattering::of(&WaveProblem::new(&space, k, medium).port(port, mode, ONE).prepare().unwrap())
        };
        let (forth, back) = (send("left", 0), send("right", 1));
        prop_assert!((forth.share(0) + forth.share(1) - 1.0).abs() < 1e-9);
        prop_assert!((forth.powers(1)[1] - back.powers(0)[0]).norm() < 1e-7);
        prop_assert!(forth.powers(1)[1].norm() > 1e-3);
    }
}
