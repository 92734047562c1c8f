//! The error of order p falls as h^(p+1), on straight and on curved walls.

use num_complex::Complex64;
use stochelm_fem::{
    Axis, Condition, Cuboid, FunctionSpace, Geometry, Medium, Mesh, Point3, WaveProblem,
};

use crate::support::{I, bessel, disk, rectangle, solve};

/// A solution of the equation with a = b = 1 at a wavenumber.
type Field = fn(f64, Point3) -> Complex64;

fn plane_wave(k: f64, [x, y, _]: Point3) -> Complex64 {
    Complex64::cis(-k * (0.6 * x + 0.8 * y))
}

/// A Bessel beam along the x axis.
fn beam(k: f64, [x, r, _]: Point3) -> Complex64 {
    Complex64::cis(-0.6 * k * x) * bessel(0, (0.8 * k * r).into())
}

fn oblique_wave(k: f64, [x, y, z]: Point3) -> Complex64 {
    Complex64::cis(-k * (x + 2.0 * y + 2.0 * z) / 3.0)
}

fn radial(at: Point3) -> Point3 {
    at.map(|x| x / at.iter().map(|x| x * x).sum::<f64>().sqrt())
}

/// The error in L² with an impedance condition on the `open` boundary, and Dirichlet values on the
/// others. The data take the true wall's `normal`, so cells that missed its shape would show.
fn error(mesh: Mesh, k: f64, exact: Field, open: &str, normal: fn(Point3) -> Point3) -> f64 {
    let names = mesh.boundaries().map(|(name, _)| name.to_owned());
    let names: Vec<_> = names.filter(|name| mesh.axis().is_none() || name != "bottom").collect();
    let condition = |name| if name == open { Condition::Impedance } else { Condition::Dirichlet };
    let builder = FunctionSpace::builder(mesh);
    let space =
        names.iter().fold(builder, |b, name| b.boundary(name, condition(name))).build().unwrap();

    let impedance = |at: Point3| {
        let step = |t: f64| exact(k, [0, 1, 2].map(|i| at[i] + t * normal(at)[i]));
        let slope = (8.0 * (step(1e-4) - step(-1e-4)) - step(2e-4) + step(-2e-4)) / 12e-4;
        slope + I * k * exact(k, at)
    };
    let problem =
        names.iter().fold(WaveProblem::new(&space, k, |_| Medium::UNIT), |problem, name| {
            let value = |at| if name == open { impedance(at) } else { exact(k, at) };
            problem.value(name, space.value_points(name).into_iter().map(value).collect())
        });
    let form = problem.prepare().unwrap();
    let field = form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap();

    let mesh = space.mesh();
    let z = if mesh.dimension() == 3 { 0.13 } else { 0.0 };
    let places = [[0.6 - z, 0.3, 0.1, z], [0.15, 0.7 - z, 0.15, z], [0.28, 0.27, 0.45 - z, z]];
    let squares = (0..mesh.cell_count()).map(|cell| {
        let misfits = places.map(|at| mesh.point(cell, at)).map(|point| {
            let found: Complex64 = mesh.interpolation(point).map(|(node, w)| w * field[node]).sum();
            (found - exact(k, point.position)).norm_sqr()
        });
        mesh.measure([cell]) * misfits.iter().sum::<f64>()
    });
    squares.sum::<f64>().sqrt()
}

/// `run` gives the error of an order on a mesh of some fineness, which doubles from `coarse(order)`.
/// The rate may exceed p + 1, since the band of irregular cells along a wall narrows too.
fn assert_rates(coarse: fn(usize) -> f64, run: impl Fn(usize, f64) -> f64) {
    for order in 1..=4 {
        let rate = (run(order, coarse(order)) / run(order, 2.0 * coarse(order))).log2();
        assert!(rate > order as f64 + 0.7, "order {order} has the rate {rate}");
    }
}

fn planar(geometry: &Geometry, order: usize, cells: f64) -> Mesh {
    geometry.triangulate(1.0 / cells).unwrap().at_order(order).unwrap()
}

#[test]
fn triangles_converge_at_their_full_order() {
    let square = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0));
    let run = |p, n| error(planar(&square, p, n), 5.0, plane_wave, "right", |_| [1.0, 0.0, 0.0]);
    assert_rates(|_| 12.0, run);
}

#[test]
fn curved_triangles_converge_at_their_full_order() {
    let circle = Geometry::new(disk(0.0, 0.0, 1.0));
    assert_rates(|_| 7.0, |p, n| error(planar(&circle, p, n), 3.0, plane_wave, "outer", radial));
}

#[test]
fn rings_converge_at_their_full_order() {
    let pipe = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).revolved(Axis::X);
    assert_rates(
        |_| 12.0,
        |p, n| error(planar(&pipe, p, n), 5.0, beam, "top", |_| [0.0, 1.0, 0.0]),
    );
}

#[test]
fn curved_rings_converge_at_their_full_order() {
    let ball = Geometry::new(disk(0.0, 0.0, 1.0)).revolved(Axis::X);
    assert_rates(|_| 8.0, |p, n| error(planar(&ball, p, n), 3.0, beam, "outer", radial));
}

fn cube(cells: f64) -> Mesh {
    Cuboid::new([0.0; 3], [1.0; 3]).unwrap().triangulate(1.0 / cells).unwrap().at_order(1).unwrap()
}

fn cubes_across(order: usize) -> f64 {
    [6.0, 4.0, 2.0, 2.0][order - 1]
}

#[test]
fn tetrahedra_converge_at_their_full_order() {
    let mesh = |order, cells| cube(cells).with_order(order).unwrap();
    assert_rates(cubes_across, |p, n| {
        error(mesh(p, n), 2.0, oblique_wave, "right", |_| [1.0, 0.0, 0.0])
    });
}

#[test]
fn curved_tetrahedra_converge_at_their_full_order() {
    let shell =
        |[x, y, z]: Point3| radial([1.0, 0.6 * y - 0.3, 0.6 * z - 0.3]).map(|d| d * (1.0 + x));
    let mesh = |order, cells| {
        let fine = cube(cells).with_order(order).unwrap();
        let nodes = fine.nodes().iter().copied().map(shell).collect();
        fine.moved(nodes).unwrap()
    };
    assert_rates(cubes_across, |p, n| error(mesh(p, n), 2.0, oblique_wave, "right", radial));
}
