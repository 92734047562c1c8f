//! The mesh type.

use approx::assert_relative_eq;
use proptest::prelude::*;
use stochelm_fem::{Error, Geometry, Mesh};

use crate::measures::Measures;
use crate::support::{LinearMesh, add_edges, disk, rectangle, seeded, triangles};

const SQUARE: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

/// The second triangle is clockwise.
fn two_triangles() -> Mesh {
    triangles(&SQUARE, &[[0, 1, 2], [0, 3, 2]]).unwrap()
}

#[test]
fn clockwise_cells_are_turned_round() {
    let mesh = two_triangles();
    assert_eq!([mesh.corners_of(0), mesh.corners_of(1)], [[0, 1, 2], [0, 2, 3]]);
    let ends = |&facet| mesh.facet_vertices(facet).collect::<Vec<_>>();
    let edges: Vec<_> = mesh.exterior_facets().iter().map(ends).collect();
    assert_eq!(edges, [[1, 2], [0, 1], [2, 3], [3, 0]]);
}

#[test]
fn groups_count_repeated_members_once_and_scale_with_the_mesh() {
    let mut mesh = two_triangles();
    mesh.add_region("half", vec![1, 1]).unwrap();
    add_edges(&mut mesh, "cut", &[[2, 0], [0, 2]]);
    add_edges(&mut mesh, "cut", &[[1, 0]]);
    let mesh = mesh.scaled(1e-3).unwrap();
    assert_relative_eq!(mesh.region_area("half").unwrap(), 0.5e-6, epsilon = 1e-20);
    assert_relative_eq!(mesh.boundary_length("cut").unwrap(), 1e-3 * (1.0 + 2.0_f64.sqrt()));
}

#[test]
fn nodal_weights_share_each_cell_among_its_corners() {
    assert_eq!(two_triangles().nodal_weights([1]), [1.0 / 6.0, 0.0, 1.0 / 6.0, 1.0 / 6.0]);
}

#[test]
fn flatness_is_judged_alike_at_every_scale() {
    for scale in [1e-30, 1.0, 1e30] {
        let triangle = |height: f64| {
            let nodes = [[0.0, 0.0], [1.0, 0.0], [0.5, height]].map(|p| p.map(|x| x * scale));
            triangles(&nodes, &[[0, 1, 2]])
        };
        assert!(triangle(1e-8).is_ok());
        assert!(matches!(triangle(1e-15), Err(Error::DegenerateCell { cell: 0, .. })));
    }
}

#[test]
fn faulty_nodes_cells_and_edges_are_refused() {
    let build = |cells: &[_]| triangles(&SQUARE, cells).unwrap_err();
    assert_eq!(build(&[]), Error::EmptyMesh);
    assert_eq!(build(&[[0, 1, 4]]), Error::NodeIndex { node: 4, count: 4 });
    assert!(matches!(build(&[[0, 1, 2]]), Error::UnusedNode { node: 3, .. }));
    let nan = triangles(&[[0.0, 0.0], [1.0, 0.0], [0.0, f64::NAN]], &[[0, 1, 2]]);
    assert!(matches!(nan, Err(Error::NonFiniteNode { node: 2, .. })));
    assert_eq!(two_triangles().facet(&[1, 3]), None);
    assert!(matches!(two_triangles().add_region("", vec![2]), Err(Error::CellIndex { .. })));
}

#[test]
fn points_are_found_inside_and_on_the_boundary_but_not_in_holes() {
    let geometry = Geometry::new(rectangle(0.0, 0.0, 2.0, 1.0)).hole("hole", disk(1.0, 0.5, 0.2));
    let mesh = geometry.mesh(0.07).unwrap();
    for [x, y] in [[0.0, 0.0], [2.0, 1.0], [0.3, 1.0 + 1e-12], [1.2, 0.5]] {
        assert!(mesh.locate([x, y, 0.0]).is_some(), "({x}, {y})");
    }
    for [x, y] in [[-1e-3, 0.5], [1.0, 0.5], [f64::NAN, 0.5], [f64::INFINITY, 0.0], [1e300, 1e300]]
    {
        assert!(mesh.locate([x, y, 0.0]).is_none(), "({x}, {y})");
    }
    proptest!(seeded(300), |(x in 0.0..2.0_f64, y in 0.0..1.0_f64)| {
        prop_assume!((x - 1.0).hypot(y - 0.5) > 0.2);
        let found = mesh.locate([x, y, 0.0]).unwrap();
        let [u, v, _] = mesh.point(found.cell, found.barycentric).position;
        prop_assert!((u - x).hypot(v - y) < 1e-12);
    });
}
