//! Every form in which Gmsh saves one geometry gives that geometry.

use approx::assert_relative_eq;
use stochelm_fem::Mesh;
use stochelm_fem::gmsh::{Cause, Notice};

use crate::measures::Measures;
use crate::{files, read, text};

fn assert_is_the_plate(mesh: &Mesh, file: &str) {
    let close = |measure: Option<f64>, exact: f64| (measure.unwrap() - exact).abs() < 1e-12;
    assert!(close(Some(mesh.area()), 2.0), "{file}");
    assert_eq!((mesh.regions().len(), mesh.boundaries().len()), (4, 4), "{file}");
    for (name, area) in [("air gap", 1.0), ("Dämmung", 1.0), ("plate", 2.0), ("9", 1.0)] {
        assert!(close(mesh.region_area(name), area), "{file}: {name}");
    }
    for (name, length) in [("inlet", 1.0), ("walls", 4.0), ("seam", 1.0), ("7", 1.0)] {
        assert!(close(mesh.boundary_length(name), length), "{file}: {name}");
    }
    let on_the_right =
        |&cell: &usize| mesh.corners_of(cell).iter().all(|&at| mesh.nodes()[at][0] > 1.0 - 1e-9);
    assert!(mesh.region("Dämmung").unwrap().iter().all(on_the_right), "{file}");
    // Euler's formula for a disc fails if a node or a cell is there twice.
    let outer_edges = mesh.exterior_facets().len();
    assert_eq!(2 * mesh.nodes().len(), mesh.cell_count() + outer_edges + 2, "{file}");
}

#[test]
fn every_form_of_the_plate_has_its_areas_and_lengths() {
    for (name, bytes) in files("plate") {
        let import = read(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_is_the_plate(&import.mesh, &name);
        if name.contains("order") {
            assert_eq!(import.notices, [Notice::HigherOrder], "{name}");
        } else {
            assert_eq!(import.notices, [], "{name}");
        }
    }
}

#[test]
fn line_ends_marks_and_spacing_change_nothing() {
    for name in ["plate-2.2-text", "plate-4.0-text", "plate-4.1-text"] {
        let clean = text(name);
        for variant in [
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace('\n', " \t\n\n  "),
            clean.trim_end().to_owned(),
            format!("\u{FEFF}{clean}"),
        ] {
            assert_is_the_plate(&read(variant.as_bytes()).unwrap().mesh, &variant);
        }
    }
}

#[test]
fn unknown_sections_are_skipped_whatever_they_hold() {
    let unknown = b"$Tool Data\n\0\xFF\n$Nodes\n\x01$EndTool Data\n";
    for (name, bytes) in files("plate-4.1") {
        let nodes = bytes.windows(6).position(|text| text == b"$Nodes").unwrap();
        let parts: [&[u8]; 5] = [unknown, &bytes[..nodes], unknown, &bytes[nodes..], unknown];
        assert_is_the_plate(&read(&parts.concat()).unwrap().mesh, &name);
    }
}

#[test]
fn a_mesh_that_an_appended_view_repeats_counts_once() {
    for (name, bytes) in files("plate-2.2") {
        assert_is_the_plate(&read(&bytes.repeat(2)).unwrap().mesh, &name);
    }
}

#[test]
fn a_file_without_groups_gives_a_mesh_without_names() {
    for (_, bytes) in files("ungrouped") {
        let mesh = read(&bytes).unwrap().mesh;
        assert_relative_eq!(mesh.area(), 2.0, epsilon = 1e-12);
        assert_eq!((mesh.regions().len(), mesh.boundaries().len()), (0, 0));
    }
}

#[test]
fn a_latin_1_name_is_read_with_a_notice() {
    let bytes: Vec<u8> = text("plate-4.1-text").chars().map(|c| c.try_into().unwrap()).collect();
    let import = read(&bytes).unwrap();
    assert_is_the_plate(&import.mesh, "Latin-1");
    assert_eq!(import.notices, [Notice::LegacyName { name: "Dämmung".into() }]);
}

#[test]
fn one_file_of_a_split_mesh_raises_a_notice() {
    for (name, bytes) in files("part-") {
        assert_eq!(read(&bytes).unwrap().notices[0], Notice::Partial { missing: 2 }, "{name}");
    }
}

#[test]
fn a_volume_is_read_as_one_and_a_curved_surface_is_refused() {
    for (_, bytes) in files("volume") {
        assert_eq!(read(&bytes).unwrap().mesh.dimension(), 3);
    }
    let sphere = read(text("curved").as_bytes()).unwrap_err();
    assert_eq!(sphere.cause, Cause::NotPlanar { lowest: -1.0, highest: 1.0 });
}
