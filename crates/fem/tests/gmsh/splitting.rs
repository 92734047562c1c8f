//! Hexahedra, prisms and pyramids fall into tetrahedra that conform, however they are numbered.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochelm_fem::gmsh::{Cells, Notice, read_mesh};

use crate::{listing, outer_area, volume};

/// The nodes of a grid of 2 × 2 × 2 unit cubes, and then the centres of the cubes.
const NODES: usize = 27 + 8;

/// A cube of the grid as one hexahedron, as six pyramids, or as two prisms.
fn cells_of(cube: usize, kind: u8) -> Vec<(u8, Vec<usize>)> {
    let first = cube % 2 + cube / 2 % 2 * 3 + cube / 4 * 9;
    let [a, b, c, d, e, f, g, h] = [0, 1, 4, 3, 9, 10, 13, 12].map(|step| first + step);
    let faces =
        [[a, b, c, d], [e, f, g, h], [a, b, f, e], [b, c, g, f], [c, d, h, g], [d, a, e, h]];
    match kind {
        0 => vec![(5, vec![a, b, c, d, e, f, g, h])],
        1 => faces.iter().map(|face| (7, [&face[..], &[27 + cube]].concat())).collect(),
        _ => vec![(6, vec![a, b, c, e, f, g]), (6, vec![a, c, d, e, g, h])],
    }
}

fn position(node: usize) -> [f64; 3] {
    match node.checked_sub(27) {
        Some(cube) => [cube % 2, cube / 2 % 2, cube / 4].map(|i| i as f64 + 0.5),
        None => [node % 3, node / 3 % 3, node / 9].map(|i| i as f64),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_mixed_grid_conforms_in_any_numbering_and_either_handedness(
        places in Just((0..NODES).collect::<Vec<_>>()).prop_shuffle(),
        columns in prop::array::uniform4(prop_oneof![[0..2_u8, 0..2_u8], Just([2, 2])]),
        shift in prop::array::uniform3(-0.1..0.1),
        is_mirrored: bool,
    ) {
        let mut nodes = [[0.0; 3]; NODES];
        for (node, &place) in places.iter().enumerate() {
            // Moving the middle node warps the twelve faces around it.
            let moved = |i: usize| position(node)[i] + if node == 13 { shift[i] } else { 0.0 };
            nodes[place] = [if is_mirrored { -moved(0) } else { moved(0) }, moved(1), moved(2)];
        }
        let line = |(code, corners): (u8, Vec<usize>)| {
            let tags: Vec<_> = corners.iter().map(|&node| (places[node] + 1).to_string()).collect();
            format!("{code} 0 {}", tags.join(" "))
        };
        let cells = (0..8).flat_map(|cube| cells_of(cube, columns[cube % 4][cube / 4]));
        let file = listing(&nodes, &cells.map(line).collect::<Vec<_>>());
        let import = read_mesh(file.as_bytes(), Cells::Curved).unwrap();
        prop_assert_eq!(import.notices, []);
        prop_assert!((volume(&import.mesh) - 8.0).abs() < 1e-12);
        prop_assert!((outer_area(&import.mesh) - 24.0).abs() < 1e-12);
    }
}

#[test]
fn a_face_is_cut_through_its_lowest_vertex() {
    let nodes =
        [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for base in ["1 2 3 4", "2 3 4 1", "4 3 2 1"] {
        let file = listing(&nodes, &[format!("7 0 {base} 5")]);
        let mesh = read_mesh(file.as_bytes(), Cells::Curved).unwrap().mesh;
        assert!(mesh.facet(&[0, 2, 4]).is_some() && mesh.facet(&[1, 3, 4]).is_none());
    }
}

#[test]
fn a_hexahedron_with_a_straight_or_reflex_angle_is_cut_through_it() {
    for y in [0.0, 0.5] {
        let base = [[0.0, 0.0], [1.0, y], [2.0, 0.0], [1.0, 2.0]];
        let nodes = [0.0, 3.0].map(|z| base.map(|[x, y]| [x, y, z])).concat();
        let file = listing(&nodes, &["5 0 1 2 3 4 5 6 7 8", "3 1 7 1 2 3 4"]);
        let mesh = read_mesh(file.as_bytes(), Cells::Curved).unwrap().mesh;
        let area = mesh.facet_measure(mesh.boundary("7").unwrap().iter().copied());
        assert!((area - (2.0 - y)).abs() < 1e-14 && (volume(&mesh) - 3.0 * area).abs() < 1e-13);
    }
}

#[test]
fn every_face_of_a_seam_between_two_grids_is_counted() {
    let beside = |node| [position(node)[0] + 2.0, position(node)[1], position(node)[2]];
    let nodes: Vec<_> = (0..27).map(position).chain((0..27).map(beside)).collect();
    let line = |cell: usize| {
        let corners = cells_of(cell % 8, 0).remove(0).1.into_iter();
        corners.fold("5 0".to_owned(), |line, node| format!("{line} {}", node + cell / 8 * 27 + 1))
    };
    let file = listing(&nodes, &(0..16).map(line).collect::<Vec<_>>());
    let notices = read_mesh(file.as_bytes(), Cells::Curved).unwrap().notices;
    // Four squares of two triangles on either side.
    let [Notice::Unjoined { facets: 16, near }] = notices[..] else { panic!("{notices:?}") };
    assert!((near[0] - 2.0).abs() < 1e-14);
}
