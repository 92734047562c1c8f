//! Valid files, cut and altered: the reader gives a sound mesh or an error, and never panics.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use stochelm_fem::gmsh::{Cells, read_mesh};

use crate::{files, read};

static FILES: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| files(""));
static SOLIDS: LazyLock<Vec<(String, Vec<u8>)>> =
    LazyLock::new(|| [files("block"), files("bent-solids-2"), files("sector")].concat());

#[test]
fn a_file_cut_anywhere_before_its_last_element_is_called_truncated() {
    for (name, bytes) in [files("plate-2"), files("plate-4"), files("plate-partitioned")].concat() {
        let end = bytes.windows(12).position(|text| text == b"$EndElements").unwrap() + 12;
        for length in "$MeshFormat\n4.1 ".len()..end {
            let message = read(&bytes[..length]).unwrap_err().to_string();
            assert!(message.contains("truncated"), "{name} cut at {length}: {message}");
        }
    }
}

/// Bytes that make a number huge, negative or not finite, or break the file's structure.
fn splinter() -> impl Strategy<Value = Vec<u8>> {
    let words: &[&[u8]] = &[
        b"",
        b"-",
        b"0",
        b" ",
        b"\n",
        b"$",
        b"e300",
        b"e-300",
        b"4000000000",
        &[0xFF; 8],
        &[0; 8],
    ];
    prop_oneof![select(words).prop_map(<[u8]>::to_vec), prop::collection::vec(any::<u8>(), 1..4)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn an_altered_file_gives_a_sound_mesh_or_an_error(
        file: Index,
        edits in prop::collection::vec((any::<Index>(), splinter(), any::<bool>()), 1..4),
    ) {
        let mut bytes = file.get(&FILES).1.clone();
        for (place, splinter, overwrite) in edits {
            let start = place.index(bytes.len());
            let length = if overwrite { splinter.len().max(1) } else { 0 };
            bytes.splice(start..bytes.len().min(start + length), splinter);
        }
        match read(&bytes) {
            Ok(import) => {
                let mesh = import.mesh;
                prop_assert!((0..mesh.cell_count()).all(|cell| mesh.measure([cell]) > 0.0));
            }
            Err(error) => prop_assert!(error.to_string().len() < 1000),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn an_altered_volume_gives_a_sound_mesh_or_an_error(
        file: Index,
        place: Index,
        splinter in prop_oneof![splinter(), (b'0'..=b'9').prop_map(|digit| vec![digit])],
    ) {
        let mut bytes = file.get(&SOLIDS).1.clone();
        let start = place.index(bytes.len());
        bytes.splice(start..=start, splinter);
        match read_mesh(&bytes, Cells::Curved) {
            Ok(import) => {
                let mesh = import.mesh;
                prop_assert_eq!(mesh.overlapping_cell(), None);
                prop_assert!((0..mesh.cell_count()).all(|cell| mesh.cell_diameter(cell) > 0.0));
                prop_assert!(mesh.nodes().as_flattened().iter().all(|x| x.is_finite()));
            }
            Err(error) => prop_assert!(error.to_string().len() < 1000),
        }
    }
}
