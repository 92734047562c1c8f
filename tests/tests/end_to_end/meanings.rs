//! Input with two readings is refused with its cure, and input with one is read so.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use stochelm_tests::{Sandbox, real};

use crate::defaults::{plug_loss, plugged, quiet};
use crate::problems::duct;

#[test]
fn gain_is_refused_under_either_convention_unless_it_is_meant() {
    let text = |convention: &str, medium: &str| {
        format!(
            "time_convention = '{convention}'\n{}",
            duct(5.0, 1.0, &format!("[medium]\n{medium}"))
        )
    };
    let sandbox = Sandbox::new();
    for lossy in ["b = [1, -0.1]", "a = [1, 0.1]", "refractive_index = [1.5, -0.1]"] {
        quiet(&text("exp(+iwt)", lossy));
        let message = sandbox.refusal(&text("exp(-iwt)", lossy));
        assert!(
            message.contains("`time_convention`") && message.contains("`gain = true`"),
            "{message}"
        );
    }
    quiet(&text("exp(+iwt)", "b = [1, 0.1]\ngain = true"));
    assert!(sandbox.refusal(&duct(5.0, -1.0, "")).contains("\"right\" gains energy"));
}

#[test]
fn a_polarisation_is_named_by_its_field_and_only_in_the_plane() {
    let problem = |name: &str, mesh: &str| {
        format!(
            "wavenumber = 3\nmesh = {{ shape = 'rectangle', size = [1, 0.1]{mesh} }}\noutput.probes = [[1, 0]]
             medium = {{ refractive_index = '1 + x', polarisation = '{name}' }}\nboundary.left = {{ type = 'absorbing', value = 1 }}"
        )
    };
    let [ez, s, hz, p] =
        ["Ez", "s", "Hz", "p"].map(|it| quiet(&problem(it, ""))["runs"][0]["probes"].clone());
    assert!(ez == s && hz == p && s != p);
    for name in ["TE", "tm"] {
        assert!(Sandbox::new().refusal(&problem(name, "")).contains("write \"Ez\" or \"s\""));
    }
    assert!(Sandbox::new().refusal(&problem("s", ", axis = 'x'")).contains("in the plane only"));
}

#[test]
fn parts_that_share_no_nodes_are_refused_unless_a_wall_is_meant() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "halves.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 0 0\n5 1 1 0\n6 0 1 0\n\
         $EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 2 2 4 5 6\n$EndElements\n",
    );
    let problem = "wavenumber = 0.5\nmesh.file = 'halves.msh'\nsource.density = 1";
    assert!(sandbox.refusal(problem).contains("`thin_walls = true`"));
    quiet(&format!(
        "{}\nmesh.thin_walls = true",
        problem.replace("'halves.msh'", &format!("{:?}", sandbox.path("halves.msh")))
    ));
}

#[test]
fn a_formula_is_averaged_over_a_band_by_what_it_is() {
    let problem = |formulas: &str| {
        let rest = format!(
            "frequency = {{ from = 360, to = 700, count = 9 }}\noutput.bands = 'octave'\n[quantities]\n{formulas}"
        );
        plugged("0.3", "density = 9", &rest)
    };
    let summary = quiet(&problem(
        "drop = '-10*log10(transmittance)'\npassed_loss_db = '-transmission_loss_db'",
    ));
    let mean = |name: &str| real(&summary["bands"][0]["quantities"][name]["mean"]);
    assert_relative_eq!(mean("drop"), mean("transmission_loss_db"), max_relative = 1e-9);
    assert_relative_eq!(mean("passed_loss_db"), -mean("drop"), max_relative = 1e-9);
    assert!(
        Sandbox::new()
            .refusal(&problem("odd = 'sin(transmission_loss_db)'"))
            .contains("average = ")
    );
}

#[test]
fn a_threshold_in_pascals_is_not_held_against_a_loss() {
    let rest = "frequency = 300\nparameters.rho = { distribution = 'uniform', range = [5, 9] }\noutput.threshold = 0.5\noutput.probes = [[0.5, 0]]";
    let run = &quiet(&plugged("0.2", "density = 'rho'", rest))["runs"][0];
    assert!(run["quantities"]["transmission_loss_db"]["exceedance"][0].is_null());
    assert!(run["probes"][0]["exceedance"][0].is_number());
}

#[test]
fn a_complex_density_keeps_the_bulk_modulus() {
    let loss = |medium: &str| {
        real(
            &quiet(&plugged("0.2", medium, "frequency = 300"))["runs"][0]["quantities"]["transmission_loss_db"]
                ["mean"],
        )
    };
    assert_relative_eq!(
        loss("density = [3, -2]"),
        loss("density = [3, -2], bulk_modulus = '1.2*340^2'"),
        max_relative = 1e-6
    );
}

#[test]
fn a_parameter_without_spread_is_a_constant() {
    for law in ["'normal', mean = 9, std = 0", "'uniform', range = [9, 9]"] {
        let rest = format!("frequency = 300\nparameters.rho = {{ distribution = {law} }}");
        let summary = quiet(&plugged("0.2", "density = 'rho'", &rest));
        let loss = real(&summary["runs"][0]["quantities"]["transmission_loss_db"]["mean"]);
        assert_relative_eq!(loss, plug_loss(7.5, TAU * 60.0 / 340.0), max_relative = 1e-3);
        assert_eq!(summary["random_entries"], serde_json::json!([]));
    }
}

#[test]
fn a_backslash_in_a_path_is_named() {
    for path in [r"C:\Users\me\duct.msh", r"meshes\tube.msh"] {
        assert!(
            Sandbox::new()
                .refusal(&format!("wavenumber = 1\nmesh.file = \"{path}\""))
                .contains("backslash")
        );
    }
}
