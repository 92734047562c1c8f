//! The built-in shapes.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use proptest::prelude::*;
use stochelm_fem::{Condition, Error, Geometry, Mesh, Outline};

use crate::measures::Measures;
use crate::support::{LinearMesh, disk, rectangle, seeded, with_bubble};

/// All angles, in degrees and in ascending order.
fn angles(mesh: &Mesh) -> Vec<f64> {
    let of_cell = |cell| {
        let corners = [0, 1, 2].map(|i| mesh.nodes()[mesh.corners_of(cell)[i]]);
        [0, 1, 2].map(|i| {
            let [u, v] = [1, 2].map(|j| [0, 1].map(|x| corners[(i + j) % 3][x] - corners[i][x]));
            (u[0] * v[1] - u[1] * v[0]).atan2(u[0] * v[0] + u[1] * v[1]).to_degrees()
        })
    };
    let mut angles: Vec<f64> = (0..mesh.cell_count()).flat_map(of_cell).collect();
    angles.sort_by(f64::total_cmp);
    angles
}

fn l_shape() -> Outline {
    let clockwise = [[0.0, 0.0], [0.0, 1.0], [0.4, 1.0], [0.4, 0.3], [1.0, 0.3], [1.0, 0.0]];
    let names = ["", "inlet", "", "", "outlet", ""].map(str::to_owned);
    Outline::polygon(clockwise.to_vec()).unwrap().with_side_names(names.to_vec()).unwrap()
}

#[test]
fn rhombus_has_the_papers_sizes() {
    for (points, entries) in [(11, 544), (21, 2494), (41, 10_594), (61, 24_294), (81, 43_594)] {
        let mesh = Mesh::rhombus(points).unwrap();
        assert!(angles(&mesh).iter().all(|angle| (angle - 60.0).abs() < 1e-9));
        let space = with_bubble(mesh).boundary("wall", Condition::Dirichlet).build().unwrap();
        assert_eq!(space.free_nodes().len(), points * (points - 3));
        assert_eq!(space.entry_count(), entries);
    }
}

#[test]
fn built_in_shapes_are_near_equilateral() {
    let spacing = 0.011;
    for outline in [rectangle(0.0, 0.0, 1.0, 0.6), disk(3.0, -2.0, 0.5), l_shape()] {
        let geometry = Geometry::new(outline);
        let mesh = geometry.mesh(spacing).unwrap();
        let angles = angles(&mesh);
        let (least, most) = (angles[0], angles[angles.len() - 1]);
        assert!(least > 25.0 && most < 112.0, "angles from {least} to {most}");
        let regular = angles.iter().filter(|&angle| (angle - 60.0).abs() < 10.0).count();
        assert!(regular * 10 > angles.len() * 9);
        assert!((0..mesh.cell_count()).all(|cell| mesh.cell_diameter(cell) < 1.7 * spacing));
        let estimate = geometry.node_estimate(spacing).unwrap();
        assert_relative_eq!(estimate, mesh.nodes().len() as f64, max_relative = 0.05);
    }
}

#[test]
fn cells_are_graded_towards_a_small_hole() {
    let geometry = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0)).hole("wire", disk(0.5, 0.02, 1e-4));
    let mesh = geometry.mesh(0.05).unwrap();
    assert!(angles(&mesh)[0] > 20.0, "{}", angles(&mesh)[0]);
    assert!(mesh.nodes().len() < 1200);
    assert_relative_eq!(mesh.boundary_length("wire").unwrap(), 2e-4 * PI, max_relative = 2e-3);
}

#[test]
fn a_lining_shares_the_wall_and_the_layer_continues_the_duct() {
    let duct = Geometry::new(rectangle(0.0, 0.0, 1.0, 0.3))
        .region("lining", rectangle(0.2, 0.1 + 0.1, 0.5, 0.1))
        .hole("baffle", rectangle(0.8, -0.1, 0.02, 0.25))
        .pml_on(0.25, &["left", "right"]);
    let mesh = duct.mesh(0.03).unwrap();
    let areas = ["lining", "pml"].map(|name| mesh.region_area(name).unwrap());
    assert_relative_eq!(&areas[..], &[0.05, 0.15][..], epsilon = 1e-12);
    let lengths =
        ["top", "bottom", "baffle", "pml"].map(|name| mesh.boundary_length(name).unwrap());
    assert_relative_eq!(&lengths[..], &[1.5, 1.48, 0.32, 0.6][..], epsilon = 1e-12);
    assert_eq!(mesh.boundaries().len(), 4);
}

#[test]
fn later_regions_win_and_one_name_may_have_several_outlines() {
    let geometry = Geometry::new(disk(0.0, 0.0, 1.0))
        .region("coat", rectangle(-0.5, -0.5, 1.0, 1.0))
        .region("core", rectangle(0.0, 0.0, 0.6, 0.2))
        .region("core", rectangle(-0.3, -0.3, 0.1, 0.1));
    let mesh = geometry.mesh(0.1).unwrap();
    assert_relative_eq!(mesh.region_area("coat").unwrap(), 0.89, epsilon = 1e-12);
    assert_relative_eq!(mesh.region_area("core").unwrap(), 0.13, epsilon = 1e-12);
}

#[test]
fn side_names_follow_a_clockwise_polygon() {
    let mesh = Geometry::new(l_shape()).mesh(0.1).unwrap();
    let lengths = ["inlet", "outlet", "outer"].map(|name| mesh.boundary_length(name).unwrap());
    assert_relative_eq!(&lengths[..], &[0.4, 0.3, 3.3][..], epsilon = 1e-12);
}

#[test]
fn a_layer_around_a_polygon_frames_its_bounding_box() {
    let mesh = Geometry::new(l_shape()).pml(0.5).mesh(0.1).unwrap();
    assert_relative_eq!(mesh.area(), 4.0, epsilon = 1e-12);
    assert_relative_eq!(mesh.region_area("pml").unwrap(), 3.0, epsilon = 1e-12);
}

#[test]
fn any_scale_and_any_spacing_give_the_same_area() {
    for (scale, spacing) in [(1e-9, 1e-10), (1e6, 1e5), (1.0, 1e300), (1.0, 0.7)] {
        let geometry = Geometry::new(rectangle(5.0 * scale, 0.0, scale, 0.01 * scale));
        let area = geometry.mesh(spacing).unwrap().area();
        assert_relative_eq!(area / (scale * scale), 0.01, max_relative = 1e-12);
    }
}

#[test]
fn faulty_outlines_are_refused() {
    let polygon = |vertices: &[[f64; 2]]| Outline::polygon(vertices.to_vec()).unwrap_err();
    let bow_tie = polygon(&[[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]);
    assert_eq!(bow_tie, Error::SelfIntersection { at: [0.5, 0.5].into() });
    let flat = polygon(&[[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]]);
    let repeated = polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
    assert!([flat, repeated].iter().all(|error| matches!(error, Error::SelfIntersection { .. })));
    assert_eq!(polygon(&[[0.0, 0.0], [1.0, 0.0]]), Error::TooFewVertices { count: 2 });
    assert!(matches!(polygon(&[[0.0, f64::NAN]; 3]), Error::NotFinite { .. }));
    assert!(matches!(Outline::disk([0.0; 2], -1.0), Err(Error::NotPositive { .. })));
    assert!(matches!(l_shape().with_side_names(vec![]), Err(Error::SideNames { sides: 6, .. })));
}

#[test]
fn faulty_geometries_are_refused() {
    let square = || Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0));
    for spacing in [0.0, -0.1, f64::NAN, f64::INFINITY] {
        assert!(matches!(square().mesh(spacing), Err(Error::NotPositive { .. })));
    }
    for spacing in [1e-7, 1e-300] {
        assert!(matches!(square().mesh(spacing), Err(Error::TooManyNodes { .. })));
    }
    let error = |geometry: Geometry| geometry.mesh(0.1).unwrap_err();
    assert!(matches!(error(square().hole("far", disk(3.0, 0.0, 0.5))), Error::IdleHole { .. }));
    assert_eq!(error(square().hole("all", disk(0.0, 0.0, 5.0))), Error::EmptyMesh);
    let hidden = square().region("core", disk(0.5, 0.5, 0.1)).region("coat", disk(0.5, 0.5, 0.3));
    assert_eq!(error(hidden), Error::EmptyRegion { name: "core".into() });
    assert!(matches!(error(square().pml_on(0.1, &["north"])), Error::UnknownBoundary { .. }));
    assert!(matches!(
        error(Geometry::new(l_shape()).pml_on(0.1, &["outer"])),
        Error::PmlCorner { .. }
    ));
    assert!(matches!(Mesh::rhombus(usize::MAX), Err(Error::TooManyNodes { .. })));
}

/// Disks and rectangles on a coarse grid, so that they often touch or share a side.
fn outline_on_a_grid() -> impl Strategy<Value = (Outline, f64)> {
    (0..3, [3..8, 3..8, 1..4, 1..4]).prop_map(|(kind, numbers)| {
        let [x, y, width, height] = numbers.map(|n| 0.1 * f64::from(n));
        match kind {
            0 => (rectangle(x, y, width, height), width * height),
            _ => (disk(x, y, width), PI * width * width),
        }
    })
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_mesh_conforms_to_touching_and_crossing_regions(
        regions in prop::collection::vec(outline_on_a_grid(), 1..5),
        spacing in 0.03..0.3_f64,
    ) {
        let mut geometry = Geometry::new(rectangle(0.0, 0.0, 1.0, 1.0));
        for (index, (outline, _)) in regions.iter().enumerate() {
            geometry = geometry.region(&index.to_string(), outline.clone());
        }
        let mesh = geometry.mesh(spacing);
        prop_assume!(!matches!(mesh, Err(Error::EmptyRegion { .. })));
        let mesh = mesh?;
        assert_relative_eq!(mesh.area(), 1.0, epsilon = 1e-10);
        let named: usize = mesh.boundaries().map(|(_, edges)| edges.len()).sum();
        prop_assert_eq!(mesh.exterior_facets().len(), named);
        let top = mesh.region_area(&(regions.len() - 1).to_string()).unwrap();
        assert_relative_eq!(top, regions[regions.len() - 1].1, max_relative = 0.007);
    }

    #[test]
    fn a_star_shaped_polygon_keeps_its_area(
        radii in prop::collection::vec(0.05..1.0_f64, 3..30),
        spacing in 0.04..0.5_f64,
    ) {
        let step = 2.0 * PI / radii.len() as f64;
        let vertex = |(i, r): (usize, &f64)| [r * (step * i as f64).cos(), r * (step * i as f64).sin()];
        let outline = Outline::polygon(radii.iter().enumerate().map(vertex).collect())?;
        let products = radii.iter().zip(radii.iter().cycle().skip(1)).map(|(r, s)| r * s);
        let area = 0.5 * step.sin() * products.sum::<f64>();
        assert_relative_eq!(Geometry::new(outline).mesh(spacing)?.area(), area, max_relative = 1e-10);
    }
}
