//! Binary layouts that today's Gmsh does not write: big-endian, 32-bit sizes and format 4.0.

use crate::measures::Measures;
use crate::read;

/// A right triangle with legs 2 and 3 in group 5. A word that starts with `i`, `s` or `d` stands
/// for an int, a size or a double, and any other for a line of text.
const FORMAT_2_2: &str = "$Nodes 3 i1 d0 d0 d0 i2 d2 d0 d0 i3 d0 d3 d0 $EndNodes
    $Elements 1 i2 i1 i2 i1 i5 i1 i1 i2 i3 $EndElements";
const FORMAT_4_0: &str = "$Entities s1 s0 s1 s0 i1 d0 d0 d0 d0 d0 d0 s0
    i7 d0 d0 d0 d2 d3 d0 s1 i5 s0 $EndEntities
    $Nodes s1 s3 i7 i2 i0 s3 i1 d0 d0 d0 i2 d2 d0 d0 i3 d0 d3 d0 $EndNodes
    $Elements s1 s1 i7 i2 i2 s1 i1 i1 i2 i3 $EndElements";
const FORMAT_4_1: &str = "$Entities s0 s0 s1 s0 i7 d0 d0 d0 d2 d3 d0 s1 i5 s0 $EndEntities
    $Nodes s1 s3 s1 s3 i2 i7 i0 s3 s1 s2 s3 d0 d0 d0 d2 d0 d0 d0 d3 d0 $EndNodes
    $Elements s1 s1 s1 s1 i2 i7 i2 s1 s1 s1 s2 s3 $EndElements";

fn encode(version: &str, body: &str, size_bytes: usize, big_endian: bool) -> Vec<u8> {
    let mut file = format!("$MeshFormat\n{version} 1 {size_bytes}\n").into_bytes();
    for word in format!("i1 $EndMeshFormat {body}").split_whitespace() {
        let mut bytes = match word.split_at(1) {
            ("i", value) => value.parse::<i32>().unwrap().to_le_bytes().to_vec(),
            ("s", value) => value.parse::<u64>().unwrap().to_le_bytes()[..size_bytes].to_vec(),
            ("d", value) => value.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            _ => {
                file.extend(format!("{}\n", word.replace("$End", "\n$End")).bytes());
                continue;
            }
        };
        if big_endian {
            bytes.reverse();
        }
        file.extend(bytes);
    }
    file
}

#[test]
fn either_byte_order_and_size_width_gives_the_same_triangle() {
    for (version, body, size_bytes) in [
        ("2.2", FORMAT_2_2, 8),
        ("4", FORMAT_4_0, 8),
        ("4.1", FORMAT_4_1, 8),
        ("4.1", FORMAT_4_1, 4),
    ] {
        for big_endian in [false, true] {
            let mesh = read(&encode(version, body, size_bytes, big_endian)).unwrap().mesh;
            assert_eq!(mesh.nodes(), [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 3.0, 0.0]]);
            assert_eq!(mesh.region_area("5"), Some(3.0));
        }
    }
}
