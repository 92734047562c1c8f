//! The target strengths of Jech et al. (2015), doi:10.1121/1.4937607, as echoSMs tabulates them.

use anyhow::Result;
use stochelm_plot::{BLUE, Colour, GREEN, ORANGE, Panel};

use super::case::{Allowed, Case, Comparison, Findings, draw};
use super::runs::Runs;

const CREDIT: &str = "Dots: the benchmark of Jech et al. (2015)";
const LEVEL: &str = "target strength (dB re 1 m²)";

pub(super) const SPHERE: Case = Case {
    name: "sphere",
    title: "Echoes of spheres",
    credit: CREDIT,
    setup: "Jech et al. (2015, [doi:10.1121/1.4937607](https://doi.org/10.1121/1.4937607)) give benchmarks for fisheries acoustics, \
        which we quote from the tables of [echoSMs](https://github.com/ices-tools-dev/echoSMs) (MIT licence).\n\
        These are their spheres of 10 mm radius in sea water: a rigid one, a soft one, and a weak one whose density and speed are 0.2 % above the water's.",
    remark: "The benchmark is rounded to 0.01 dB.",
    compare: spheres,
};

pub(super) const SPHEROID: Case = Case {
    name: "spheroid",
    title: "Echoes of spheroids",
    credit: CREDIT,
    setup: "The same benchmark has a spheroid of 140 by 20 mm at 38 kHz. The wave comes at a slant, so this tests the sum over azimuthal orders.",
    remark: "The differences are largest end-on, at 0°.",
    compare: spheroids,
};

/// Published target strengths of one body, in decibels.
struct Body<const N: usize> {
    label: &'static str,
    quantity: &'static str,
    colour: Colour,
    levels: [f64; N],
}

const KILOHERTZ: [f64; 8] = [12.0, 24.0, 36.0, 48.0, 60.0, 72.0, 84.0, 96.0];
const SPHERES: [Body<8>; 3] = [
    Body {
        label: "Rigid sphere",
        quantity: "rigid_db",
        colour: BLUE,
        levels: [-54.44, -46.46, -48.21, -47.92, -45.8, -48.39, -45.51, -47.29],
    },
    Body {
        label: "Soft sphere",
        quantity: "soft_db",
        colour: ORANGE,
        levels: [-42.29, -44.75, -44.9, -45.43, -45.48, -45.67, -45.71, -45.78],
    },
    Body {
        label: "Weak sphere",
        quantity: "weak_db",
        colour: GREEN,
        levels: [-103.95, -94.87, -93.66, -101.91, -99.02, -93.78, -98.91, -101.77],
    },
];

const DEGREES: [f64; 10] = [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0];
const SPHEROIDS: [Body<10>; 2] = [
    Body {
        label: "Rigid spheroid",
        quantity: "rigid_db",
        colour: BLUE,
        levels: [-69.7, -65.28, -62.35, -65.25, -62.33, -54.6, -49.96, -45.04, -37.2, -30.07],
    },
    Body {
        label: "Soft spheroid",
        quantity: "soft_db",
        colour: ORANGE,
        levels: [-54.46, -54.22, -53.95, -52.81, -51.54, -49.76, -46.95, -42.7, -36.09, -28.62],
    },
];

fn spheres(runs: &Runs) -> Result<Findings> {
    let curve = |quantity: &str| {
        let points = runs.curve("/frequency", quantity, "mean")?;
        Ok(points.into_iter().map(|[hertz, level]| [hertz / 1000.0, level]).collect())
    };
    // The weak sphere's echo is 50 dB below the others, so it gets a panel of its own.
    let mut findings = Findings::default();
    for bodies in SPHERES.chunks(2) {
        add_panel(&mut findings, "frequency (kHz)", KILOHERTZ, bodies, curve, 0.1)?;
    }
    Ok(findings)
}

fn spheroids(runs: &Runs) -> Result<Findings> {
    let curve = |quantity: &str| runs.curve("/parameters/aspect", quantity, "mean");
    let mut findings = Findings::default();
    add_panel(&mut findings, "angle from the long axis (°)", DEGREES, &SPHEROIDS, curve, 0.6)?;
    Ok(findings)
}

fn add_panel<const N: usize>(
    findings: &mut Findings,
    axis: &str,
    places: [f64; N],
    bodies: &[Body<N>],
    curve: impl Fn(&str) -> Result<Vec<[f64; 2]>>,
    allowed_db: f64,
) -> Result<()> {
    let (mut panel, allowed) =
        (Panel::new(axis, LEVEL), Allowed { difference: allowed_db, decimals: 3 });
    for body in bodies {
        let (label, ours) = (format!("{}, dB", body.label), curve(body.quantity)?);
        let published = Vec::from_iter(places.into_iter().zip(body.levels).map(<[f64; 2]>::from));
        findings.comparisons.push(Comparison::of_curve(&label, &ours, &published, allowed)?);
        panel = draw(panel, body.label, body.colour, ours, published);
    }
    findings.panels.push(panel);
    Ok(())
}
