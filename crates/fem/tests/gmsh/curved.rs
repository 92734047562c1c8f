//! Cells of higher order keep their shape, or lose it on request.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use stochelm_fem::Point3;
use stochelm_fem::gmsh::{Cells, Notice, read_mesh};

use crate::{files, volume};

/// The inverse of the map that bends the reference cells, which keeps areas and volumes.
fn unbend([x, y, z]: Point3, dimension: usize) -> Point3 {
    let y = y - x * x / 8.0;
    [x, y, if dimension == 3 { z - x * y / 8.0 } else { 0.0 }]
}

#[test]
fn every_node_of_a_bent_cell_lies_where_the_bend_puts_it() {
    for (name, bytes) in files("bent") {
        let import = read_mesh(&bytes, Cells::Curved).unwrap_or_else(|e| panic!("{name}: {e}"));
        let (mesh, order) = (import.mesh, name.split('-').nth(2).unwrap().parse().unwrap());
        assert_eq!((mesh.order(), import.notices), (usize::min(order, 5), vec![]), "{name}");
        let straight = |node: usize| unbend(mesh.nodes()[node], mesh.dimension());
        for cell in 0..mesh.cell_count() {
            for (&node, weights) in mesh.nodes_of(cell).iter().zip(mesh.reference_nodes()) {
                for axis in 0..3 {
                    let corners = mesh.corners_of(cell).iter().zip(weights);
                    let exact: f64 = corners.map(|(&at, weight)| weight * straight(at)[axis]).sum();
                    assert!((straight(node)[axis] - exact).abs() < 1e-12, "{name}: cell {cell}");
                }
            }
        }
    }
}

#[test]
fn bent_cells_have_the_sizes_of_the_reference_cells() {
    let planar = [("Triangle", 0.5), ("Quadrangle", 4.0)];
    let solids =
        [("Tetrahedron", 1.0 / 6.0), ("Hexahedron", 8.0), ("Prism", 1.0), ("Pyramid", 4.0 / 3.0)];
    for (prefix, sizes) in [("bent-planar", &planar[..]), ("bent-solids", &solids)] {
        assert_eq!(files(prefix).len(), 4);
        for (name, bytes) in files(prefix) {
            let mesh = read_mesh(&bytes, Cells::Curved).unwrap().mesh;
            for (region, exact) in sizes {
                let size = mesh.measure(mesh.region(region).unwrap().iter().copied());
                assert!((size - exact).abs() < 1e-11, "{name}: {region} has {size}");
            }
        }
    }
}

#[test]
fn cells_are_straightened_only_on_request_and_with_a_notice() {
    for (prefix, cells, is_straight) in [
        ("bent-planar-2-complete", Cells::Straight, true),
        ("bent-planar-2-complete", Cells::StraightInPlane, true),
        ("bent-solids-2-complete", Cells::Straight, true),
        ("bent-solids-2-complete", Cells::StraightInPlane, false),
    ] {
        let import = read_mesh(&files(prefix)[0].1, cells).unwrap();
        let exact = if is_straight { (1, vec![Notice::HigherOrder]) } else { (2, vec![]) };
        assert_eq!((import.mesh.order(), import.notices), exact, "{prefix} as {cells:?}");
    }
}

#[test]
fn hexahedra_that_collapse_on_an_axis_fill_their_sector() {
    // A quarter of a cylinder less a cone, which is π/4 · (1 − 1/12), in four steps of π/8.
    let (bytes, exact, step) = (&files("sector")[0].1, 11.0 * PI / 48.0, PI / 8.0);
    // The area under a chord, and under a parabola by Archimedes' rule, over that under the arc.
    let chord = step.sin() / step;
    let parabola = chord + 8.0 / 3.0 * (step / 2.0).sin() * (1.0 - (step / 2.0).cos()) / step;
    let [straight, curved] = [Cells::Straight, Cells::Curved].map(|c| read_mesh(bytes, c).unwrap());
    assert_relative_eq!(volume(&straight.mesh), exact * chord, max_relative = 1e-12);
    // The cone's faces are cubic, and their triangles only quadratic.
    assert_relative_eq!(volume(&curved.mesh), exact * parabola, max_relative = 1e-3);
    assert_eq!(curved.notices, []);
}
