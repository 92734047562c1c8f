//! The files that `evaluate` reads and writes, and links and read-only files among any results.

use std::fs;

use stochelm_tests::Sandbox;

use crate::results::DUCT;

/// The probes of [`DUCT`], so that the table must equal the solve's `probes.csv`.
const POINTS: &str = "0.7,0.1\n0,0.1,wall\n";

fn solved(points: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.solve(&format!("{DUCT}output.pictures = false"));
    sandbox.write("points.csv", points);
    sandbox
}

fn evaluate_to(table: &str) -> [&str; 8] {
    ["evaluate", "out", "--probes", "points.csv", "--samples", "500", "--csv", table]
}

fn make_read_only(sandbox: &Sandbox, name: &str) {
    let mut permissions = sandbox.path(name).metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(sandbox.path(name), permissions).unwrap();
}

#[test]
fn a_spreadsheets_list_gives_the_solves_table() {
    let sandbox =
        solved("Messpunkte;;;;\r\nNr;Name;Z;Y;X\r\n1;;0;0,1;0,7\r\n;;;;\r\n2;wall;0;0,1;0\r\n");
    sandbox.run(evaluate_to("table.csv")).exits(0);
    assert_eq!(sandbox.read("table.csv"), sandbox.read("out/probes.csv"));

    sandbox.write("points.csv", "x,y,z\n0.7,0.1,0\n0.7,0.1,0.3\n");
    let refusal = sandbox.run(evaluate_to("table.csv")).exits(2).stderr;
    assert!(refusal.contains("points.csv:3"), "{refusal}");
}

#[test]
fn a_list_for_a_solid_has_three_coordinates() {
    let sandbox = Sandbox::new();
    sandbox.solve(
        "wavenumber = 4
        mesh = { shape = 'box', size = [1, 0.2, 0.2], spacing = 0.1 }
        boundary.left = { type = 'dirichlet', value = 1 }
        boundary.right = { type = 'absorbing' }
        output = { probes = [[0.7, 0.1, 0.05]], samples = 500, pictures = false }",
    );
    for points in ["0.7,0.1,0.05", "z\tx\ty\n0,05\t0,7\t0,1"] {
        sandbox.write("points.csv", points);
        sandbox.run(evaluate_to("table.csv")).exits(0);
        assert_eq!(sandbox.read("table.csv"), sandbox.read("out/probes.csv"));
    }
    sandbox.write("points.csv", "x,y\n0.7,0.1");
    let refusal = sandbox.run(evaluate_to("table.csv")).exits(2).stderr;
    assert!(refusal.contains("points.csv:2") && refusal.contains("X,Y,Z"), "{refusal}");
}

#[test]
fn a_read_only_table_is_refused_and_kept() {
    let sandbox = solved(POINTS);
    sandbox.write("table.csv", "mine");
    make_read_only(&sandbox, "table.csv");
    let refusal = sandbox.run(evaluate_to("table.csv")).exits(2).stderr;
    assert!(refusal.contains("table.csv: the file is read-only"), "{refusal}");
    assert_eq!(sandbox.read("table.csv"), "mine");
}

#[test]
fn read_only_results_are_found_before_the_mesh_is_read() {
    let sandbox = solved(POINTS);
    make_read_only(&sandbox, "out/summary.json");
    let refusal = sandbox.refusal("wavenumber = 1\nmesh.file = 'absent.msh'");
    assert!(refusal.contains("summary.json: the file is read-only"), "{refusal}");
}

#[cfg(unix)]
#[test]
fn a_table_and_a_solves_results_are_written_through_links() {
    let sandbox = solved(POINTS);
    let table = sandbox.read("out/probes.csv");
    fs::remove_file(sandbox.path("out/probes.csv")).unwrap();
    for (link, target) in [("table.csv", "report/a.csv"), ("out/probes.csv", "report/b.csv")] {
        std::os::unix::fs::symlink(sandbox.write(target, "old"), sandbox.path(link)).unwrap();
    }
    sandbox.run(evaluate_to("table.csv")).exits(0);
    sandbox.solve(&format!("{DUCT}output.pictures = false"));
    assert!(sandbox.path("table.csv").is_symlink() && sandbox.path("out/probes.csv").is_symlink());
    assert_eq!([sandbox.read("report/a.csv"), sandbox.read("report/b.csv")], [table.as_str(); 2]);
}

#[cfg(unix)]
#[test]
fn a_table_sent_to_standard_output_comes_whole_before_what_is_printed() {
    let sandbox = solved(POINTS);
    let piped = sandbox.run(evaluate_to("/dev/fd/1")).exits(0).stdout;
    assert!(piped.starts_with(&sandbox.read("out/probes.csv")), "{piped}");
    sandbox.run_after("exec > log.txt", evaluate_to("/dev/fd/1")).exits(0);
    assert_eq!(sandbox.read("log.txt"), piped);
}
