//! The surface impedance of the foam of Atalla and Panneton, as pyva has read it off their figures.

use anyhow::Result;
use stochelm_plot::{BLUE, ORANGE, Panel};

use super::case::{Allowed, Case, Comparison, Findings, draw};
use super::runs::Runs;

pub(super) const FOAM: Case = Case {
    name: "foam",
    title: "A measured foam",
    credit: "Dots: the measurements of Atalla and Panneton, as pyva has read them off their figures",
    setup: "Atalla and Panneton published the surface impedance of one foam on a rigid wall, in two thicknesses. \
        We quote the values that [pyva](https://github.com/minipief/pyva) (MIT licence) read off their figures, \
        and use pyva's five constants in the model `jca`.",
    remark: "The figures are Z/ρc. The constants were chosen for this foam, so this shows that the model can describe it, and is no blind prediction.",
    compare: impedances,
};

const HERTZ: [f64; 8] = [200.0, 400.0, 600.0, 800.0, 1000.0, 1200.0, 1400.0, 1600.0];

/// A sample, with the two parts of its measured Z/ρc.
struct Sample {
    metres: f64,
    resistance: [f64; 8],
    reactance: [f64; 8],
}

const SAMPLES: [Sample; 2] = [
    Sample {
        metres: 0.04992,
        resistance: [0.75, 0.5, 0.4, 0.42, 0.45, 0.54, 0.6, 0.8],
        reactance: [-4.5, -2.1, -1.25, -0.73, -0.35, -0.05, 0.25, 0.5],
    },
    Sample {
        metres: 0.0987,
        resistance: [0.75, 0.66, 0.82, 1.2, 1.9, 2.25, 1.6, 1.1],
        reactance: [-1.9, -0.65, 0.0, 0.4, 0.45, -0.35, -0.75, -0.55],
    },
];

fn impedances(runs: &Runs) -> Result<Findings> {
    let mut findings = Findings::default();
    for Sample { metres, resistance, reactance } in SAMPLES {
        let (runs, depth) = (runs.at("depth", metres), format!("{:.0} mm", 1000.0 * metres));
        let mut panel = Panel::new("frequency (Hz)", "surface impedance Z/ρc").title(&depth);
        for (part, quantity, colour, values) in [
            ("Real part", "resistance", BLUE, resistance),
            ("Imaginary part", "reactance", ORANGE, reactance),
        ] {
            let ours = runs.curve("/frequency", quantity, "mean")?;
            let measured = Vec::from_iter(HERTZ.into_iter().zip(values).map(<[f64; 2]>::from));
            let (label, allowed) =
                (format!("{part}, {depth}"), Allowed { difference: 0.35, decimals: 2 });
            findings.comparisons.push(Comparison::of_curve(&label, &ours, &measured, allowed)?);
            panel = draw(panel, part, colour, ours, measured);
        }
        findings.panels.push(panel);
    }
    Ok(findings)
}
