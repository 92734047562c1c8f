//! Gmsh files through the command. The reader's own tests are in `crates/fem`.

use serde_json::{Value, json};
use stochelm_tests::{Sandbox, checkout, complex, real};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(checkout("crates/fem/tests/gmsh/files").join(name)).unwrap()
}

#[test]
fn the_mesh_command_reports_the_plate_in_utf8_and_utf16() {
    let sandbox = Sandbox::new();
    let text = String::from_utf8(fixture("plate-4.1-text.msh")).unwrap();
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        sandbox.write("plate.msh", bytes);
        let stdout = sandbox.run(["mesh", "plate.msh", "--json"]).exits(0).stdout;
        let report: Value = serde_json::from_str(&stdout).unwrap();
        assert_eq!([&report["nodes"], &report["triangles"]], [8, 8]);
        assert_eq!(report["area"], 2.0);
        assert_eq!(
            report["regions"],
            json!({ "air gap": 1.0, "Dämmung": 1.0, "plate": 2.0, "9": 1.0 })
        );
        assert_eq!(
            report["boundaries"],
            json!({ "inlet": 1.0, "walls": 4.0, "seam": 1.0, "7": 1.0 })
        );
    }
    assert!(sandbox.run(["mesh", "plate.msh"]).exits(0).stdout.contains("Dämmung"));
}

#[test]
fn the_mesh_command_reports_the_volume_of_a_cube() {
    let sandbox = Sandbox::new();
    sandbox.write("cube.msh", fixture("volume-4.1-binary.msh"));
    let stdout = sandbox.run(["mesh", "cube.msh", "--json"]).exits(0).stdout;
    let report: Value = serde_json::from_str(&stdout).unwrap();
    assert!((real(&report["volume"]) - 1.0).abs() < 1e-12);
    assert_eq!([&report["nodes"], &report["tetrahedra"], &report["order"]], [14, 24, 1]);
    assert_eq!(report["bounding_box"], json!([[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]]));
    assert!(report.get("area").is_none() && report.get("triangles").is_none());
    assert!(sandbox.run(["mesh", "cube.msh"]).exits(0).stdout.contains("z from 0 to 1"));
}

#[test]
fn the_mesh_command_measures_named_volumes_and_faces_as_they_are_curved() {
    let sandbox = Sandbox::new();
    let report = |name: &str| -> Value {
        sandbox.write("solid.msh", fixture(name));
        serde_json::from_str(&sandbox.run(["mesh", "solid.msh", "--json"]).exits(0).stdout).unwrap()
    };
    let (block, bent) = (report("block-4.1-text.msh"), report("bent-solids-2-complete.msh"));
    assert_eq!(bent["order"], 2);
    for (size, exact) in [
        (&block["regions"]["floor"], 2.0),
        (&block["boundaries"]["skin"], 16.0),
        (&bent["regions"]["Tetrahedron"], 1.0 / 6.0),
        (&bent["volume"], 10.5),
    ] {
        assert!((real(size) - exact).abs() < 1e-12, "{size} against {exact}");
    }
}

#[test]
fn a_notice_goes_to_stderr_and_leaves_the_json_clean() {
    let sandbox = Sandbox::new();
    sandbox.write("plate.msh", fixture("plate-order2-2.2-binary.msh"));
    let outcome = sandbox.run(["mesh", "plate.msh", "--json"]).exits(0);
    assert!(outcome.stderr.contains("higher order"), "{}", outcome.stderr);
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!((real(&report["area"]) - 2.0).abs() < 1e-12);
}

#[test]
fn names_with_accents_and_bare_numbers_serve_in_a_problem() {
    // In series, a = 1 and a = 3 share a unit drop as 3 to 1.
    let sandbox = Sandbox::new();
    sandbox.write("plate.msh", fixture("plate-partitioned-4.1-binary.msh"));
    let summary = sandbox.solve(
        r#"wavenumber = 0
           mesh = { file = "plate.msh", scale = 0.001 }
           medium.regions."Dämmung".a = 3
           boundary.inlet = { type = "dirichlet", value = 1 }
           boundary.7 = { type = "dirichlet" }
           output.probes = [[0.001, 0.0005]]"#,
    );
    assert!((complex(&summary["runs"][0]["probes"][0]["mean"]) - 0.25).norm() < 1e-9);
}

#[test]
fn a_bad_mesh_is_blamed_in_its_own_file() {
    let sandbox = Sandbox::new();
    let binary = fixture("plate-4.1-binary.msh");
    let claim = b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4000000000\n1 0 0 0\n";
    for (bytes, start, cause) in [
        (fixture("curved-4.1-text.msh"), "bad.msh: ", "not planar"),
        (fixture("curved-4.1-text.msh"), "bad.msh: ", "mesh in 3D"),
        (binary[..binary.len() / 2].to_vec(), "bad.msh: byte ", "truncated"),
        (claim.to_vec(), "bad.msh:5: ", "claims 4000000000 nodes"),
    ] {
        sandbox.write("bad.msh", bytes);
        for message in [
            sandbox.run(["mesh", "bad.msh"]).exits(2).stderr,
            sandbox.refusal("wavenumber = 1\nmesh.file = 'bad.msh'"),
        ] {
            assert!(message.contains(start) && message.contains(cause), "{message}");
        }
    }
}
