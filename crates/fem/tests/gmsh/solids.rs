//! Volume meshes: every form in which Gmsh saves one, and the faults that they can have.

use stochelm_fem::gmsh::{Cause, Cells, Error, MeshImport, Notice, Position, read_mesh};

use crate::{files, listing, outer_area, text, volume};

/// The corners of a tetrahedron, and a point beyond its slanted face.
const CORNERS: [[f64; 3]; 5] =
    [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 1.0, 1.0]];

fn import(nodes: &[[f64; 3]], elements: &[&str]) -> Result<MeshImport, Error> {
    read_mesh(listing(nodes, elements).as_bytes(), Cells::Curved)
}

#[test]
fn the_block_holds_all_four_solids() {
    let text = text("block-2.2-text");
    let elements = text.split("$Elements").nth(1).unwrap();
    let types: Vec<_> = elements.lines().filter_map(|line| line.split(' ').nth(1)).collect();
    assert!(["4", "5", "6", "7"].iter().all(|code| types.contains(code)));
}

#[test]
fn every_form_of_the_block_has_its_volumes_and_areas() {
    for (name, bytes) in files("block") {
        let import = read_mesh(&bytes, Cells::Curved).unwrap_or_else(|e| panic!("{name}: {e}"));
        let (mesh, close) = (import.mesh, |size: f64, exact: f64| (size - exact).abs() < 1e-12);
        assert_eq!(import.notices, [], "{name}");
        assert!(close(volume(&mesh), 4.0) && close(outer_area(&mesh), 16.0), "{name}");
        assert_eq!((mesh.regions().len(), mesh.boundaries().len()), (4, 4), "{name}");
        for (region, exact) in [("floor", 2.0), ("room", 2.0), ("block", 4.0), ("9", 1.0)] {
            let cells = mesh.region(region).unwrap().iter().copied();
            assert!(close(mesh.measure(cells), exact), "{name}: {region}");
        }
        for (boundary, exact) in [("bottom", 2.0), ("seam", 2.0), ("skin", 16.0), ("7", 2.0)] {
            let facets = mesh.boundary(boundary).unwrap().iter().copied();
            assert!(close(mesh.facet_measure(facets), exact), "{name}: {boundary}");
        }
        assert!(mesh.region("room").unwrap().iter().all(|&cell| mesh.centroid(cell)[2] > 1.0));
    }
}

#[test]
fn a_flat_tetrahedron_is_refused_with_its_line_and_tag() {
    let nodes = [&CORNERS[..4], &[[1.0, 1.0, -1.0]]].concat();
    let message = import(&nodes, &["4 0 1 2 3 4", "4 0 2 3 4 5"]).unwrap_err().to_string();
    assert!(message.starts_with("line 15: element 2, a tetrahedron"), "{message}");
    assert!(message.contains("flat"), "{message}");
}

#[test]
fn a_hexahedron_without_height_is_flat() {
    let nodes = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]].repeat(2);
    for cell in ["5 0 1 2 3 4 5 6 7 8", "5 0 1 2 3 4 1 2 3 4", "5 0 1 1 1 1 1 1 1 1"] {
        let message = import(&nodes, &[cell]).unwrap_err().to_string();
        assert!(message.starts_with("line 17: element 1, a hexahedron"), "{message}");
        assert!(message.contains("flat"), "{message}");
    }
}

#[test]
fn a_tetrahedron_that_is_folded_over_its_neighbours_is_the_one_blamed() {
    // Four cells meet at the last node, which has crossed the face of the third.
    let cells = ["4 0 5 2 3 4", "4 0 1 5 3 4", "4 0 1 2 5 4", "4 0 1 2 3 5"];
    let with_centre = |y| import(&[&CORNERS[..4], &[[0.2, y, 0.2]]].concat(), &cells);
    assert!((volume(&with_centre(0.1).unwrap().mesh) - 1.0 / 6.0).abs() < 1e-15);
    let error = with_centre(-0.1).unwrap_err();
    assert_eq!(error.position, Some(Position::Line(16)));
    assert!(matches!(error.cause, Cause::Element { tag: 3, .. }), "{error}");
    assert!(error.to_string().contains("inverted"), "{error}");
}

#[test]
fn a_curved_cell_whose_jacobian_changes_sign_is_refused_unless_it_is_straightened() {
    // Along an edge with its middle node at x, the Jacobian is 4x − 1 at the first corner.
    for (x, is_sound) in [(0.26, true), (0.24, false)] {
        let middles = [[x, 0.0, 0.0], [0.5, 0.5, 0.0], [0.0, 0.5, 0.0]];
        let above = [[0.0, 0.0, 0.5], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]];
        let nodes = [&CORNERS[..4], &middles, &above].concat();
        for cell in ["11 0 1 2 3 4 5 6 7 8 9 10", "9 0 1 2 3 5 6 7"] {
            let fault = import(&nodes, &[cell]).err().map(|error| error.to_string());
            assert_eq!(fault.is_none(), is_sound, "{cell}");
            let is_told = |text: String| text.starts_with("line 19") && text.contains("inverted");
            assert!(fault.is_none_or(is_told));
            assert!(read_mesh(listing(&nodes, &[cell]).as_bytes(), Cells::Straight).is_ok());
        }
    }
}

#[test]
fn volumes_that_share_no_nodes_raise_a_notice() {
    let nodes = [&CORNERS[..], &CORNERS[1..4]].concat();
    assert_eq!(import(&nodes, &["4 0 1 2 3 4", "4 0 2 3 4 5"]).unwrap().notices, []);
    let notices = import(&nodes, &["4 0 1 2 3 4", "4 0 6 7 8 5"]).unwrap().notices;
    let [Notice::Unjoined { facets: 2, near }] = notices[..] else { panic!("{notices:?}") };
    assert!(near.iter().all(|x| (x - 1.0 / 3.0).abs() < 1e-15));
}

#[test]
fn a_triangle_that_is_no_face_is_left_out_with_a_notice() {
    let import = import(&CORNERS, &["4 0 1 2 3 4", "2 1 5 1 2 3", "2 1 5 2 3 5"]).unwrap();
    assert_eq!(import.mesh.boundary("5").unwrap().len(), 1);
    assert_eq!(import.notices, [Notice::LooseFaces { boundary: "5".into(), loose: 1, total: 2 }]);
}

#[test]
fn a_surface_in_space_is_refused_with_the_advice_to_mesh_its_volume() {
    let message = read_mesh(text("curved").as_bytes(), Cells::Curved).unwrap_err().to_string();
    assert!(
        message.contains("mesh in 3D") && message.contains("only physical groups"),
        "{message}"
    );
}

#[test]
fn each_half_of_a_split_volume_of_format_4_misses_the_other() {
    for (name, bytes) in files("piece-4.1") {
        let notices = read_mesh(&bytes, Cells::Curved).unwrap().notices;
        assert_eq!(notices[0], Notice::Partial { missing: 1 }, "{name}");
    }
}
