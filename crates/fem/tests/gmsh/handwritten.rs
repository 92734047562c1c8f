//! Cells and faults that Gmsh does not write on request.

use stochelm_fem::gmsh::{Cause, Error, MeshImport, Notice, Position};

use crate::measures::Measures;
use crate::read;

const SQUARE: [&str; 4] = ["1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0"];

/// A file of format 2.2, whose nodes start on line 6 and whose elements start 3 lines after them.
fn file(nodes: &[&str], elements: &[&str]) -> String {
    let list = |lines: &[&str]| format!("{}\n{}", lines.len(), lines.join("\n"));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n$EndNodes\n$Elements\n{}\n$EndElements\n",
        list(nodes),
        list(elements)
    )
}

fn import(nodes: &[&str], elements: &[&str]) -> Result<MeshImport, Error> {
    read(file(nodes, elements).as_bytes())
}

#[test]
fn a_dart_is_split_inside_whichever_corner_comes_first() {
    // The inner diagonal, from (0, 0) to (9, 0), is the longer one.
    let dart = ["1 0 0 0", "2 10 -1 0", "3 9 0 0", "4 10 1 0"];
    for corners in ["1 2 3 4", "2 3 4 1", "4 3 2 1", "3 2 1 4"] {
        for first in 0..4 {
            let mut nodes = dart;
            nodes.rotate_left(first);
            assert_eq!(import(&nodes, &[&format!("1 3 0 {corners}")]).unwrap().mesh.area(), 9.0);
        }
    }
}

#[test]
fn tags_may_take_all_64_bits() {
    let nodes = ["0 0 0 0", "18446744073709551615 2 0 0", "4000000000 0 3 0"];
    let mesh = import(&nodes, &["9 2 1 -4 0 4000000000 18446744073709551615"]).unwrap().mesh;
    assert_eq!(mesh.region_area("4"), Some(3.0));
}

#[test]
fn a_degenerate_cell_is_refused_with_its_line() {
    for cell in ["2 2 0 1 3 3", "2 3 0 1 3 2 4", "2 3 0 1 2 3 3"] {
        for end in ["\n", "\r\n", "\r"] {
            let text = file(&SQUARE, &["1 2 0 1 2 4", cell]).replace('\n', end);
            let error = read(text.as_bytes()).unwrap_err();
            assert_eq!(error.position, Some(Position::Line(14)));
            assert!(error.to_string().contains("degenerate"), "{error}");
        }
    }
}

#[test]
fn faults_are_named_with_their_lines() {
    let clean = file(&SQUARE, &["1 3 0 1 2 3 4"]);
    for (from, to, start, cure) in [
        ("2.2 0", "3 0", "line 2: the file has format 3", "msh41"),
        ("$Nodes\n4", "$Nodes\n4000000000", "line 5: the header claims 4000000000 nodes", ""),
        ("$Nodes\n4", "$Nodes\n5", "line 10: expected a tag", "less than its header says"),
        ("$Nodes\n4", "$Nodes\n3", "line 9: expected the end", ""),
        ("2 1 0 0", "2 1,5 0 0", "line 7: expected a number", "decimal point"),
        ("2 1 0 0", "2 nan 0 0", "line 7: expected a finite coordinate", ""),
        ("2 1 0 0", "1 1 0 0", "line 7: node 1 is listed twice", ""),
        ("3 0 1 2 3 4", "3 0 1 2 3 8", "line 13: an element uses node 8", ""),
        ("3 0 1 2 3 4", "34 0 1 2 3 4", "line 13: elements of type 34", ""),
        ("3 0 1 2 3 4", "1 0 1 2", "the file has no triangles", "Physical Surface"),
        ("3 1 1 0", "3 1 1 0.01", "the mesh is not planar", ""),
        ("$MeshFormat", "Point(1) = {0, 0, 0};", "this is not a Gmsh mesh", "gmsh -2"),
    ] {
        let message = read(clean.replace(from, to).as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with(start) && message.contains(cure), "{to}: {message}");
    }
}

#[test]
fn four_billion_nodes_are_not_believed_in_format_4() {
    let text = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4000000000 1 4000000000\n";
    let cause = read(text.as_bytes()).unwrap_err().cause;
    assert!(matches!(cause, Cause::Claim { count: 4_000_000_000, items: "nodes", .. }));
}

#[test]
fn a_line_that_is_no_edge_is_left_out_with_a_notice() {
    let import = import(&SQUARE, &["1 2 0 1 2 3", "2 1 1 5 1 2", "3 1 1 5 3 4"]).unwrap();
    assert_eq!(import.mesh.boundary_length("5"), Some(1.0));
    assert_eq!(import.notices, [Notice::LooseLines { boundary: "5".into(), loose: 1, total: 2 }]);
}

#[test]
fn names_that_lost_their_elements_raise_a_notice() {
    let names = "$PhysicalNames\n1\n2 1 \"air\"\n$EndPhysicalNames\n";
    let import = read((file(&SQUARE, &["1 3 2 0 1 1 2 3 4"]) + names).as_bytes()).unwrap();
    assert_eq!(import.notices, [Notice::EmptyGroups { names: vec!["air".into()] }]);
}

#[test]
fn surfaces_that_share_no_nodes_raise_a_notice() {
    let nodes = [&SQUARE[..], &["5 0 0 0", "6 1 1 0"]].concat();
    let import = import(&nodes, &["1 2 0 1 2 3", "2 2 0 5 6 4"]).unwrap();
    assert_eq!(import.notices, [Notice::Unjoined { facets: 2, near: [0.5, 0.5].into() }]);
}
