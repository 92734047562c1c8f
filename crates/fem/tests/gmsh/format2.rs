//! What only format 2 has: names without a dimension, and partitions as labels of elements.

use stochelm_fem::gmsh::{Cells, Notice, read_mesh};

use crate::measures::Measures;
use crate::{files, listing, read};

/// A triangle in group 5 with an edge in group 6, each with the three labels of format 2.0.
fn early(version: &str, names: &[&str]) -> String {
    let nodes = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 3.0, 0.0]];
    let file = listing(&nodes, &["2 3 5 1 0 1 2 3", "1 3 6 1 0 1 2"]).replacen("2.2", version, 1);
    format!("{file}$PhysicalNames\n{}\n{}\n$EndPhysicalNames\n", names.len(), names.join("\n"))
}

#[test]
fn formats_2_0_and_2_1_name_their_groups_with_or_without_a_dimension() {
    for version in ["2", "2.0", "2.1"] {
        for names in [
            ["5 \"still air\"", "6 \"2\""],
            ["5 still air", "1 6 \"2\""],
            ["2 5 \"still air\"", "1 6 \"2\""],
        ] {
            let import = read(early(version, &names).as_bytes()).unwrap();
            assert_eq!(import.mesh.region_area("still air"), Some(3.0));
            assert_eq!(import.mesh.boundary_length("2"), Some(2.0));
            assert_eq!(import.notices, []);
        }
    }
}

#[test]
fn a_name_without_a_dimension_is_empty_only_if_no_element_has_its_number() {
    let import = read(early("2", &["5 \"air\"", "8 \"foam\""]).as_bytes()).unwrap();
    assert_eq!(import.notices, [Notice::EmptyGroups { names: vec!["foam".into()] }]);
}

#[test]
fn format_2_2_needs_the_dimension_of_a_name() {
    let message = read(early("2.2", &["5 \"air\""]).as_bytes()).unwrap_err().to_string();
    assert!(message.starts_with("line 17: expected a whole number"), "{message}");
}

#[test]
fn each_file_of_a_split_mesh_of_format_2_names_its_partition() {
    for prefix in ["split-2.2", "piece-2.2"] {
        for ((name, bytes), partition) in files(prefix).into_iter().zip(1..) {
            let notices = read_mesh(&bytes, Cells::Curved).unwrap().notices;
            assert_eq!(notices[0], Notice::OnePartition { partition }, "{name}");
        }
    }
}
