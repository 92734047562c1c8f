//! Discretisation errors against exact solutions.

use std::f64::consts::PI;

use num_complex::Complex64;
use stochelm_fem::{Condition, FunctionSpace, Geometry, Medium, Mesh, Point, Point3, WaveProblem};

use crate::support::{
    I, LinearMesh, disk, mean_field, nodal_error, unit_square, values, with_bubble,
};

/// u = e^{x − 2iy} with a = 1 + x y, a lossy b, and one kind of condition on each side.
fn manufactured_error(bubble: bool, spacing: f64) -> f64 {
    let (k, beta) = (3.0, Complex64::new(0.7, 0.2));
    let exact = |[x, y, _]: Point3| Complex64::new(x, -2.0 * y).exp();
    let medium = |[x, y, _]: Point3| Medium::new(1.0 + x * y, Complex64::new(2.0 + y, -0.3));
    let space = FunctionSpace::builder(unit_square(spacing))
        .bubble(bubble)
        .boundary("left", Condition::Dirichlet)
        .boundary("bottom", Condition::Neumann)
        .boundary("right", Condition::Impedance)
        .boundary("top", Condition::Absorbing)
        .build()
        .unwrap();
    let problem = WaveProblem::new(&space, k, |at| medium(at.position()))
        .value("left", values(&space, "left", exact))
        .value("bottom", values(&space, "bottom", |p| 2.0 * I * exact(p)))
        .beta("right", vec![beta; space.beta_points("right").len()])
        .value("right", values(&space, "right", |p| (1.0 + I * k * beta) * exact(p)))
        .value(
            "top",
            values(&space, "top", |p| {
                (-2.0 * I + I * k * (medium(p).b / medium(p).a).sqrt()) * exact(p)
            }),
        )
        .source_density(|at| {
            let ([x, y, _], Medium { a, b }) = (at.position(), medium(at.position()));
            (3.0 * a - y + 2.0 * I * x - k * k * b) * exact(at.position())
        });
    let field = mean_field(&problem.prepare().unwrap());
    let weights = space.mesh().nodal_weights(0..space.mesh().cell_count());
    let errors = field.iter().zip(space.mesh().nodes()).map(|(u, &at)| (u - exact(at)).norm_sqr());
    errors.zip(weights).map(|(error, weight)| error * weight).sum::<f64>().sqrt()
}

#[test]
fn a_manufactured_solution_converges_at_second_order() {
    for bubble in [false, true] {
        let errors = [0.05, 0.025, 0.0125].map(|spacing| manufactured_error(bubble, spacing));
        for pair in errors.windows(2) {
            let order = (pair[0] / pair[1]).log2();
            assert!((1.8..2.3).contains(&order), "bubble {bubble}: order {order} in {errors:?}");
        }
    }
}

/// The largest nodal error of a plane wave that enters through impedance data, over 6 directions.
fn plane_wave_error(mesh: &Mesh, bubble: bool, k: f64, normal: fn(Point3) -> Point) -> f64 {
    let mut builder = FunctionSpace::builder(mesh.clone()).bubble(bubble);
    for (name, _) in mesh.boundaries() {
        builder = builder.boundary(name, Condition::Impedance);
    }
    let space = builder.build().unwrap();
    let error = |step: i32| {
        let (sin, cos) = (f64::from(step) * PI / 6.0).sin_cos();
        let exact = move |[x, y, _]: Point3| (-I * k * (cos * x + sin * y)).exp();
        let data = move |p| I * k * (1.0 - cos * normal(p)[0] - sin * normal(p)[1]) * exact(p);
        let mut problem = WaveProblem::new(&space, k, |_| Medium::UNIT);
        for (name, _) in mesh.boundaries() {
            problem = problem.value(name, values(&space, name, data));
        }
        nodal_error(&space, &mean_field(&problem.prepare().unwrap()), |p| Some(exact(p)))
    };
    (0..6).map(error).fold(0.0, f64::max)
}

fn assert_tenfold(mesh: &Mesh, k: f64, normal: fn(Point3) -> Point) {
    let [plain, bubble] = [false, true].map(|bubble| plane_wave_error(mesh, bubble, k, normal));
    assert!(plain > 10.0 * bubble, "{plain} without the bubble, {bubble} with it");
}

#[test]
fn bubble_cuts_a_plane_waves_error_tenfold_on_the_rhombus() {
    let normal = |[x, y, _]: Point3| {
        let (s, t) = (x + y / 3.0_f64.sqrt(), y / 0.75_f64.sqrt());
        let (across, sign) = if (s - 0.5).abs() > (t - 0.5).abs() {
            ([0.75_f64.sqrt(), 0.5], (s - 0.5).signum())
        } else {
            ([0.0, 1.0], (t - 0.5).signum())
        };
        across.map(|component| sign * component)
    };
    assert_tenfold(&Mesh::rhombus(41).unwrap(), 8.5 * PI, normal);
}

#[test]
fn bubble_cuts_a_plane_waves_error_tenfold_on_a_rectangle() {
    let normal = |[x, y, _]: Point3| {
        let (x, y) = (x - 0.5, y - 0.5);
        if x.abs() > y.abs() { [x.signum(), 0.0] } else { [0.0, y.signum()] }
    };
    assert_tenfold(&unit_square(0.02), 30.0, normal);
}

#[test]
fn bubble_cuts_a_plane_waves_error_tenfold_on_a_disk() {
    let mesh = Geometry::new(disk(0.0, 0.0, 0.5)).mesh(0.02).unwrap();
    assert_tenfold(&mesh, 30.0, |[x, y, _]| [x, y].map(|component| component / x.hypot(y)));
}

#[test]
fn a_linear_field_is_exact_at_wavenumber_zero() {
    let exact = |[x, y, _]: Point3| Complex64::from(1.0 + 2.0 * x - y);
    let mesh = Geometry::new(disk(0.0, 0.0, 1.0)).mesh(0.2).unwrap();
    let space = with_bubble(mesh).boundary("outer", Condition::Dirichlet).build().unwrap();
    let problem = WaveProblem::new(&space, 0.0, |_| Medium::new(5.0, 5.0))
        .value("outer", values(&space, "outer", exact));
    let field = mean_field(&problem.prepare().unwrap());
    assert!(nodal_error(&space, &field, |p| Some(exact(p))) < 1e-13);
}
