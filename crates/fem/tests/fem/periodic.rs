//! Periodic sides against Fresnel's coefficients, and the laws that gratings obey.

use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_fem::{
    Condition, Cuboid, FunctionSpace, FunctionSpaceBuilder, Geometry, Medium, Mesh, Point3,
    QuadraturePoint, ShapeMesh, WaveProblem,
};

use crate::ports::Scattering;
use crate::support::{I, disk, rectangle, relative_error, seeded, solve};

const ONE: Complex64 = Complex64::ONE;

/// A cell of the period 1, with a substrate below y = 0.
fn cell() -> Geometry {
    Geometry::new(rectangle(0.0, -0.5, 1.0, 1.0))
        .region("substrate", rectangle(0.0, -0.5, 1.0, 0.5))
}

fn between_ports(mesh: Mesh) -> FunctionSpaceBuilder {
    let builder = FunctionSpace::builder(mesh).periodic("left", "right");
    builder.boundary("top", Condition::Port).boundary("bottom", Condition::Port)
}

fn over(substrate: Medium) -> impl Fn(&QuadraturePoint<'_>) -> Medium + Sync + Copy {
    move |at| if at.position()[1] < 0.0 { substrate } else { Medium::UNIT }
}

/// Fresnel's reflection coefficient and field, for a wave that is e^{−ikx sin θ} at y = 0.
fn fresnel(k: f64, angle: f64, below: Medium) -> (Complex64, impl Fn(Point3) -> Complex64) {
    let (along, down) = (k * angle.sin(), k * angle.cos());
    let onward = (k * k * below.b / below.a - along * along).sqrt();
    let r = (down - below.a * onward) / (down + below.a * onward);
    let depth = move |y: f64| match y < 0.0 {
        true => (1.0 + r) * (I * onward * y).exp(),
        false => (I * down * y).exp() + r * (-I * down * y).exp(),
    };
    (r, move |[x, y, _]: Point3| depth(y) * (-I * along * x).exp())
}

#[test]
fn a_flat_interface_reflects_as_fresnel_says() {
    let space =
        between_ports(cell().triangulate(0.08).unwrap().at_order(4).unwrap()).build().unwrap();
    let substrates =
        [Medium::new(1.0, 2.25), Medium::new(1.0 / 2.25, 1.0), Medium::new(1.0, 2.0 - I)];
    for (substrate, degrees) in
        substrates.into_iter().flat_map(|it| [0.0, 20.0, -75.0_f64].map(|d| (it, d)))
    {
        let (k, angle) = (7.0, degrees.to_radians());
        let problem = WaveProblem::new(&space, k, over(substrate)).port_angle("top", angle);
        let amplitude = (0.5 * I * k * angle.cos()).exp();
        let found = Scattering::of(&problem.port("top", 0, amplitude).prepare().unwrap());
        let (r, exact) = fresnel(k, angle, substrate);
        assert!(found.error(&space, exact) < 1e-4, "at {degrees} degrees");
        assert!((found.share(0) - r.norm_sqr()).abs() < 1e-6);
        assert_eq!(found.ports[0].labels[0], "0");
    }
}

#[test]
fn a_cell_that_is_periodic_both_ways_reflects_as_fresnel_says() {
    let cuboid = Cuboid::new([0.0, -0.2, 0.0], [0.6, 0.4, 0.6]).unwrap();
    let cuboid = cuboid.region("substrate", [0.0, -0.2, 0.0], [0.6, 0.2, 0.6]).unwrap();
    let mesh = cuboid.triangulate(0.2).unwrap().at_order(3).unwrap();
    let space = between_ports(mesh).periodic("back", "front").build().unwrap();
    let (k, angle, substrate) = (3.0, 0.6_f64, Medium::new(1.0, 2.25));
    let problem = WaveProblem::new(&space, k, over(substrate)).port_angle("top", angle);
    let amplitude = (0.2 * I * k * angle.cos()).exp();
    let found = Scattering::of(&problem.port("top", 0, amplitude).prepare().unwrap());
    let (r, exact) = fresnel(k, angle, substrate);
    assert!(found.error(&space, exact) < 2e-3);
    assert!((found.share(0) - r.norm_sqr()).abs() < 1e-5);
    assert_eq!(found.ports[1].labels[0], "0_0");
}

#[test]
fn an_incident_wave_sets_the_phase() {
    // The slab does not reach the layer, so the mesh has to scatter the wave from it.
    let (k, angle, thickness) = (5.0, 0.5_f64, 0.25);
    let shape = Geometry::new(rectangle(0.0, -0.5, 1.0, 1.0))
        .region("slab", rectangle(0.0, -thickness, 1.0, thickness))
        .pml_on(0.8, &["top", "bottom"]);
    let builder = FunctionSpace::builder(shape.triangulate(0.08).unwrap().at_order(3).unwrap());
    let space = builder.periodic("left", "right").pml("pml").build().unwrap();
    let medium = |at: &QuadraturePoint<'_>| {
        Medium::new(1.0, if (-thickness..0.0).contains(&at.position()[1]) { 2.25 } else { 1.0 })
    };
    let form = WaveProblem::new(&space, k, medium).incident([angle.sin(), -angle.cos(), 0.0]);
    let form = form.prepare().unwrap();
    let scattered = form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap();

    // Airy's sum of the reflections within the slab.
    let (r, _) = fresnel(k, angle, Medium::new(1.0, 2.25));
    let trip = (-2.0 * I * k * (2.25 - angle.sin().powi(2)).sqrt() * thickness).exp();
    let reflected = r * (1.0 - trip) / (1.0 - r * r * trip);
    let exact =
        |[x, y, _]: Point3| reflected * (-I * k * (x * angle.sin() + y * angle.cos())).exp();
    let above =
        scattered.iter().zip(space.mesh().nodes()).filter(|it| (0.0..0.5).contains(&it.1[1]));
    let error = relative_error(above.map(|(&u, &at)| (u, exact(at))));
    assert!(error < 2e-3, "{error}");
}

#[test]
fn sides_of_different_shapes_are_refused() {
    let mesh = cell().triangulate(0.2).unwrap().at_order(1).unwrap();
    let refusal = FunctionSpace::builder(mesh).periodic("left", "top").build().unwrap_err();
    assert!(refusal.to_string().contains("do not match"));
}

/// Refines around some cells, and checks each time that both pairs of sides still match.
fn refine_periodic(mut cells: ShapeMesh, pairs: [[&str; 2]; 2], picks: &[usize]) {
    for &pick in picks {
        let side = cells.cells().boundary(pairs[pick % 2][pick / 2 % 2]).unwrap();
        cells = cells.refined(&[side[pick / 4 % side.len()].cell()]).unwrap();
        let builder = FunctionSpace::builder(cells.clone().at_order(2).unwrap());
        let space = pairs.iter().fold(builder, |it, [p, q]| it.periodic(p, q)).build().unwrap();
        let nodes = space.mesh().nodes();
        for [node, root] in space.repeated_nodes() {
            let periods = [0, 1, 2].map(|axis| nodes[node][axis] - nodes[root][axis]);
            assert!(periods.iter().all(|it| (it - it.round()).abs() < 1e-12), "{periods:?}");
        }
        assert!(space.repeated_nodes().count() > 0);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_sides_of_a_lopsided_cell_match_and_stay_so_under_refinement(
        spacing in 0.08..0.4_f64,
        y in 0.05..0.35_f64,
        gap in 0.002..0.1_f64,
        picks in prop::collection::vec(0..1000_usize, 4),
    ) {
        let pairs = [["left", "right"], ["top", "bottom"]];
        let shape = cell()
            .region("ridge", rectangle(0.0, -0.5, 0.4, 0.5 + y))
            .hole("rod", disk(0.9 - gap, y, 0.1));
        let shape = pairs.iter().fold(shape, |it, [p, q]| it.periodic(p, q));
        refine_periodic(shape.triangulate(spacing).unwrap(), pairs, &picks);
    }

    #[test]
    fn the_faces_of_a_box_stay_alike_under_refinement(
        spacing in 0.3..0.6_f64,
        picks in prop::collection::vec(0..1000_usize, 4),
    ) {
        let pairs = [["left", "right"], ["front", "back"]];
        let shape = Cuboid::new([0.1, 0.2, 0.3], [1.0; 3]).unwrap();
        let shape = pairs.iter().fold(shape, |it, [p, q]| it.periodic(p, q));
        refine_periodic(shape.triangulate(spacing).unwrap(), pairs, &picks);
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn a_lossless_grating_keeps_the_power_and_is_reciprocal(
        k in 7.0..10.0_f64,
        angle in 0.1..1.2_f64,
        x in 0.3..0.7_f64,
        order in 1..=4_usize,
    ) {
        let shape = cell().hole("rod", disk(x, 0.2, 0.12));
        let mesh = shape.triangulate(0.03 * order as f64).unwrap().at_order(order).unwrap();
        let space = between_ports(mesh).bubble(order == 1).build().unwrap();
        let send = |angle| {
            let problem = WaveProblem::new(&space, k, over(Medium::new(0.5, 1.0)));
            Scattering::of(&problem.port("top", 0, ONE).port_angle("top", angle).prepare().unwrap())
        };
        let (forth, back) = (send(angle), send(-angle));
        prop_assert!((forth.share(0) + forth.share(1) - 1.0).abs() < 1e-9);
        prop_assert!((forth.amplitudes(0)[0] - back.amplitudes(0)[0]).norm() < 1e-7);
        // The grating equation gives the direction of the order −1.
        let first = forth.ports[0].labels.iter().position(|label| label == "-1").unwrap();
        let square = k * k - (k * angle.sin() - std::f64::consts::TAU).powi(2);
        prop_assert!((forth.ports[0].wavenumbers[first].powi(2) - square).norm() < 1e-2);
    }
}
