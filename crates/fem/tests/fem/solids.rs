//! Layers, sources and far fields in space and on bodies of revolution, against closed forms.

use std::f64::consts::PI;

use ndarray::{Array1, Axis as Rows};
use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_fem::{
    Axis, Condition, Cuboid, Error, FunctionSpace, Geometry, Medium, Mesh, Point3, Section,
    WaveProblem,
};

use crate::support::{disk, rectangle, relative_error, seeded, solve};

fn length(v: Point3) -> f64 {
    v.iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn value_at(mesh: &Mesh, field: &Array1<Complex64>, at: Point3) -> Complex64 {
    mesh.interpolation(mesh.locate(at).unwrap()).map(|(node, weight)| weight * field[node]).sum()
}

/// The relative errors of a source at the origin: of e^{−ikr}/4πr at some points, and of the far
/// field 1/4π. `share` is the part of space that the mesh covers.
fn monopole_errors(mesh: Mesh, k: f64, share: f64, points: &[Point3]) -> (f64, Option<f64>) {
    let space = FunctionSpace::builder(mesh).pml("pml").build().unwrap();
    let problem =
        WaveProblem::new(&space, k, |_| Medium::UNIT).point_source([0.0; 3], share.into());
    let form = problem.prepare().unwrap();
    let field = form.scattered_field(solve(&form.mean().unwrap()).view()).unwrap();
    let exact = |at: Point3| Complex64::cis(-k * length(at)) / (4.0 * PI * length(at));
    let near =
        relative_error(points.iter().map(|&at| (value_at(space.mesh(), &field, at), exact(at))));
    let far = form.radiation(&[]).ok().map(|ring| {
        let on_ring = field.select(Rows(0), ring.nodes()).insert_axis(Rows(1));
        let directions = [[1.0, 0.0, 0.0], [1.0, 2.0, 0.0], [-1.0, 1.0, 1.0]];
        let pattern = ring.evaluate(&directions, on_ring.view()).unwrap();
        relative_error(pattern.iter().map(|&found| (found, (0.25 / PI).into())))
    });
    (near, far)
}

/// An eighth of a cube with its layer, on which `round` turns cubes into other surfaces. All cells
/// share the direction of their diagonal, so none lies across an edge of those cubes.
fn octant(round: fn(Point3) -> Point3) -> Mesh {
    let node = |i: usize| [i % 9, i / 9 % 9, i / 81].map(|step| step as f64 / 8.0);
    let paths = [[1, 9], [1, 81], [9, 1], [9, 81], [81, 1], [81, 9]];
    let cubes = (0..729).filter(|&i| !node(i).contains(&1.0));
    let cells = cubes.flat_map(|i| paths.map(|[p, q]| [i, i + p, i + p + q, i + 91])).flatten();
    let mut cube = Mesh::new(3, (0..729).map(node).collect(), cells.collect()).unwrap();
    let outside = |&cell: &usize| cube.centroid(cell).iter().any(|&x| x > 0.5);
    cube.add_region("pml", (0..cube.cell_count()).filter(outside).collect()).unwrap();
    let mesh = cube.with_order(2).unwrap();
    let nodes = mesh.nodes().iter().copied().map(round).collect();
    mesh.moved(nodes).unwrap()
}

/// Turns the cubes around the origin into spheres.
fn rounded(at: Point3) -> Point3 {
    let size = at.iter().copied().fold(0.0, f64::max);
    at.map(|x| if size > 0.0 { x * size / length(at) } else { x })
}

#[test]
fn box_sphere_and_cylinder_layers_let_a_monopole_out() {
    let cylinder = |[x, y, z]: Point3| {
        let [x, y, _] = rounded([x, y, 0.0]);
        [x, y, z]
    };
    let points = [[0.45, 0.0, 0.0], [0.25, 0.25, 0.25], [0.0, 0.3, 0.35]];
    for (name, round) in
        [("box", (|at| at) as fn(_) -> _), ("sphere", rounded), ("cylinder", cylinder)]
    {
        let (near, _) = monopole_errors(octant(round), 6.0, 0.125, &points);
        assert!(near < 0.02, "the {name} is off by {near}");
    }
}

#[test]
fn a_monopole_in_a_box_has_its_far_field() {
    let cube = Cuboid::new([-0.4; 3], [0.8; 3]).unwrap().pml(0.6);
    let mesh = cube.triangulate(0.2).unwrap().at_order(2).unwrap();
    let (_, far) = monopole_errors(mesh, 4.0, 1.0, &[[0.4, 0.0, 0.0]]);
    assert!(far.unwrap() < 0.01, "{far:?}");
}

#[test]
fn a_monopole_on_either_axis_has_its_near_and_far_field() {
    for (axis, outline) in
        [(Axis::X, disk(0.0, 0.0, 0.6)), (Axis::Y, rectangle(-0.5, -0.5, 1.0, 1.0))]
    {
        let body = Geometry::new(outline).pml(0.5).revolved(axis);
        let mesh = body.triangulate(0.08).unwrap().at_order(3).unwrap();
        let (near, far) = monopole_errors(mesh, 6.0, 1.0, &[[0.45, 0.0, 0.0], [-0.3, -0.3, 0.0]]);
        assert!(near < 1e-3 && far.unwrap() < 1e-3, "{near} and {far:?} about {axis:?}");
    }
}

#[test]
fn a_revolved_disk_has_the_volume_and_the_area_of_a_ball() {
    let ball = Geometry::new(disk(0.0, 0.0, 2.0)).revolved(Axis::Y);
    let mesh = ball.triangulate(0.5).unwrap().at_order(4).unwrap();
    let area = mesh.facet_measure(mesh.boundary("outer").unwrap().iter().copied());
    assert!((mesh.measure(0..mesh.cell_count()) / (32.0 * PI / 3.0) - 1.0).abs() < 1e-9);
    assert!((area / (16.0 * PI) - 1.0).abs() < 1e-9);
}

#[test]
fn what_breaks_the_symmetry_of_a_body_of_revolution_is_refused() {
    let circle = Geometry::new(disk(0.0, 0.0, 1.0));
    let whole = circle.triangulate(0.3).unwrap().at_order(1).unwrap();
    assert!(matches!(whole.revolved(Axis::X), Err(Error::AcrossAxis { .. })));

    let mesh = circle.revolved(Axis::X).triangulate(0.3).unwrap().at_order(2).unwrap();
    let space =
        FunctionSpace::builder(mesh).boundary("outer", Condition::Absorbing).build().unwrap();
    let problem = || WaveProblem::new(&space, 2.0, |_| Medium::UNIT);
    let off_axis = problem().point_source([0.1, 0.2, 0.0], 1.0.into()).prepare();
    assert!(matches!(off_axis, Err(Error::SourceOffAxis { .. })));
    assert!(matches!(problem().incident([1.0, 0.1, 0.0]).prepare(), Err(Error::IncidentOffAxis)));
}

#[test]
fn flat_and_inverted_cells_are_refused_with_their_place() {
    let corners = |z| vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, z]];
    let flat = Mesh::new(3, corners(1e-14), vec![0, 1, 2, 3]).unwrap_err();
    assert!(flat.to_string().contains("(0, 1, 0)"), "{flat}");
    let cell = Mesh::new(3, corners(1.0), vec![0, 1, 2, 3]).unwrap();
    let dented = cell.curved(2, |_, [w, x, y, z]| [x, y + 4.0 * w * x, z]).unwrap_err();
    assert!(dented.to_string().contains("(0.25, 0.25, 0.25) is inverted"), "{dented}");
}

#[test]
fn a_box_has_the_measures_of_its_parts() {
    let cuboid = Cuboid::new([0.0; 3], [3.0, 2.0, 1.0]).unwrap().pml_on(0.5, &["right"]);
    let cuboid = cuboid.region("block", [0.3, 0.3, -1.0], [0.7, 0.5, 1.4]).unwrap();
    let cuboid = cuboid.hole("niche", [2.0, 0.0, 0.2], [0.5; 3]).unwrap();
    let mesh = cuboid.triangulate(0.4).unwrap().at_order(1).unwrap();
    let volume = |name| mesh.measure(mesh.region(name).unwrap().iter().copied());
    let area = |name| mesh.facet_measure(mesh.boundary(name).unwrap().iter().copied());
    let found =
        [volume("block"), volume("pml"), area("niche"), area("bottom"), area("front"), area("pml")];
    for (found, exact) in found.into_iter().zip([0.14, 1.0, 1.25, 3.25, 7.0, 2.0]) {
        assert!((found - exact).abs() < 1e-12, "{found} against {exact}");
    }
    assert!(mesh.boundary("right").is_none() && mesh.overlapping_cell().is_none());
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_slice_covers_the_box_and_shows_a_polynomial_exactly(
        order in 1..=4_usize, normal in 0..3_usize, step in 0..=8,
    ) {
        let size = [1.0, 0.5, 2.0];
        let mesh = Cuboid::new([0.0; 3], size).unwrap().triangulate(0.5).unwrap().at_order(order).unwrap();
        let level = size[normal] * f64::from(step) / 8.0;
        let section = Section::new(&mesh, &Vec::from_iter(0..mesh.cell_count()), normal, level);
        let area = |&[p, q, r]: &[usize; 3]| {
            let [p, q, r] = [p, q, r].map(|point| section.points[point]);
            0.5 * ((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])).abs()
        };
        prop_assert!((section.triangles.iter().map(area).sum::<f64>() - 1.0 / size[normal]).abs() < 1e-9);
        let rim: f64 = section.outline.iter().map(|[p, q]| (p[0] - q[0]).hypot(p[1] - q[1])).sum();
        prop_assert!((rim - 2.0 * (3.5 - size[normal])).abs() < 1e-9);

        let power = |sum: f64| sum.powi(order as i32);
        let field: Vec<f64> = mesh.nodes().iter().map(|at| power(at.iter().sum())).collect();
        for ([u, v], value) in section.points.iter().zip(section.sample(&field)) {
            prop_assert!((value - power(u + v + level)).abs() < 1e-4);
        }
    }

    #[test]
    fn a_point_of_a_curved_cell_is_found_again(cell in 0..3072_usize, weights in [0.01..1.0_f64, 0.01..1.0, 0.01..1.0, 0.01..1.0]) {
        let mesh = octant(rounded);
        let point = mesh.point(cell, weights.map(|weight| weight / weights.iter().sum::<f64>()));
        let found = mesh.locate(point.position).unwrap();
        prop_assert_eq!(found.cell, cell);
        prop_assert!((0..4).all(|i| (found.barycentric[i] - point.barycentric[i]).abs() < 1e-9));
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn refinement_keeps_the_cells_joined_and_the_measures_of_all_names(
        picks in prop::collection::vec(any::<prop::sample::Index>(), 5), solid: bool,
    ) {
        let mut cells = if solid {
            let block = Cuboid::new([0.0; 3], [1.0; 3]).unwrap().region("part", [0.0; 3], [0.5; 3]);
            block.unwrap().hole("hole", [0.7; 3], [1.0; 3]).unwrap().triangulate(0.5).unwrap()
        } else {
            let plate = Geometry::new(rectangle(0.0, 0.0, 2.0, 1.0)).region("part", disk(0.5, 0.5, 0.3));
            plate.hole("hole", disk(1.5, 0.5, 0.2)).triangulate(0.3).unwrap()
        };
        for pick in picks {
            let count = cells.cells().cell_count();
            cells = cells.refined(&[pick.index(count), count - 1]).unwrap();
            prop_assert!(cells.cells().cell_count() > count);
        }
        let mesh = cells.at_order(4).unwrap();
        let found = [
            mesh.measure(mesh.region("part").unwrap().iter().copied()),
            mesh.facet_measure(mesh.boundary("hole").unwrap().iter().copied()),
            mesh.facet_measure(mesh.exterior_facets().iter().copied()),
        ];
        let exact = if solid { [0.125, 0.27, 6.0] } else { [0.09 * PI, 0.4 * PI, 6.0 + 0.4 * PI] };
        prop_assert!((0..3).all(|i| (found[i] - exact[i]).abs() < 1e-9), "{found:?}");
    }
}
