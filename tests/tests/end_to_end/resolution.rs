//! What the spacing and the thickness of a layer cost in accuracy, and where the warnings start.
//!
//! With `--nocapture` these tests print their errors. docs/accuracy.md quotes those of the spacing.

use std::f64::consts::TAU;

use complex_bessel::hankel2;
use stochelm::{Model, Run};

use crate::problems::*;

/// Prints the error as a cell of a table, and asserts that it is small or warned of.
fn report(model: &Model, run: &Run, error: f64, unwarned: f64) {
    let warned = !(model.warnings().is_empty() && run.warnings().is_empty());
    print!(" {:.1} %{} |", 100.0 * error, if warned { " ⚠" } else { "" });
    assert!(warned || error < unwarned, "{error}");
}

#[test]
fn a_mesh_that_raises_no_warning_carries_a_wave_five_wavelengths_within_twelve_per_cent() {
    for element in ["p1-bubble", "p1", "p2", "p3", "p4"] {
        print!("| `{element}` |");
        for points in [5, 10, 15, 20, 30] {
            // The data of u = exp(−ik(0.8 x + 0.6 y)) on a circle of radius ½.
            let (size, phase) = ("k*(1 - 1.6*x - 1.2*y)", "k*(0.8*x + 0.6*y)");
            let model = model(&format!(
                "wavenumber = '10*pi'\n[mesh]\nshape = 'disk'\nradius = 0.5\nelement = '{element}'\n\
                 points_per_wavelength = {points}\n[boundary.outer]\ntype = 'impedance'\n\
                 value = ['{size}*sin({phase})', '{size}*cos({phase})']"
            ));
            let run = run(&model);
            let errors = (0..50).map(|step| {
                let (radius, angle) = (0.07 * f64::from(step).sqrt(), 2.4 * f64::from(step));
                let [x, y] = [radius * angle.cos(), radius * angle.sin()];
                (moments_at(&run, [x, y]).0 - (-I * 5.0 * TAU * (0.8 * x + 0.6 * y)).exp()).norm()
            });
            report(&model, &run, errors.fold(0.0, f64::max), 0.12);
        }
        println!();
    }
}

#[test]
fn a_layer_that_raises_no_warning_spoils_a_point_source_by_less_than_five_per_cent() {
    for wavelengths in [0.02, 0.1, 0.25, 0.5] {
        print!("| {wavelengths} |");
        for cells in [4.0, 6.0, 8.0, 12.0] {
            let thickness = 0.025 * cells;
            let k = TAU * wavelengths / thickness;
            let model = model(&format!(
                "wavenumber = {k}\nmesh = {{ shape = 'rectangle', size = [1, 1], spacing = 0.025, element = 'p1-bubble' }}\n\
                 pml.thickness = {thickness}\nsource.at = [0.65, 0.4]"
            ));
            let run = run(&model);
            let errors =
                [[0.9, 0.6], [0.2, 0.2], [0.5, 0.95], [0.05, 0.5]].map(|[x, y]: [f64; 2]| {
                    let exact =
                        -0.25 * I * hankel2(0.0, (k * (x - 0.65).hypot(y - 0.4)).into()).unwrap();
                    (moments_at(&run, [x, y]).0 / exact - 1.0).norm()
                });
            report(&model, &run, errors.into_iter().fold(0.0, f64::max), 0.05);
        }
        println!();
    }
}
