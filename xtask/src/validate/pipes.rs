//! The open end of a pipe, and the measured resonances of a narrow tube.

use anyhow::{Context, Result, ensure};
use stochelm_plot::{BLUE, ORANGE, Panel};

use super::case::{Allowed, Case, Comparison, Findings, Pair, draw};
use super::runs::Runs;

pub(super) const OPEN_END: Case = Case {
    name: "open-end",
    title: "The open end of a pipe",
    credit: "Dots: the limits at low frequency, after Levine and Schwinger (1948) without a flange",
    setup: "An open pipe acts as if it were longer by its end correction. At low frequencies Levine and Schwinger (1948) found 0.6133 radii for a thin wall, \
        and the classical value with an endless flange is 0.8216.",
    remark: "Our figures are those at ka = 0.02, for a pipe eight radii long.",
    compare: end_corrections,
};

pub(super) const TUBE: Case = Case {
    name: "tube",
    title: "A measured tube",
    credit: "Dots: the peaks that Ernoult, Chabassier, Rodriguez and Humeau (2021) measured",
    setup: "Ernoult, Chabassier, Rodriguez and Humeau (2021) measured the input impedance of an open tube, 436 mm long and 1.95 mm in radius, at 20 °C. \
        Their data come with the program openwind.\nOnly the losses at the wall limit its peaks.",
    remark: "All five computed peaks are lower than the measured ones, and the first most of all. \
        The theory of thin boundary layers, which our walls follow, has the same shortfall.",
    compare: peaks,
};

/// The frequency in Hz and the height |Z|/ρc of each measured peak.
const MEASURED_PEAKS: [[f64; 2]; 5] =
    [[182.0, 11.73], [570.0, 6.36], [957.0, 5.03], [1344.0, 4.30], [1735.0, 3.85]];

fn end_corrections(runs: &Runs) -> Result<Findings> {
    let mut panel = Panel::new("wavenumber times radius, ka", "end correction (radii)");
    let mut comparisons = Vec::new();
    for (label, quantity, colour, limit) in [
        ("Thin wall", "unflanged_correction", BLUE, 0.6133),
        ("Flange", "flanged_correction", ORANGE, 0.8216),
    ] {
        let curve = runs.curve("/wavenumber", quantity, "mean")?;
        let &[_, ours] = curve.first().context("there are no runs")?;
        comparisons.push(Comparison {
            label: format!("{label}, radii"),
            pairs: vec![Pair { ours, reference: limit }],
            allowed: Allowed { difference: 0.003, decimals: 4 },
        });
        panel = draw(panel, label, colour, curve, vec![[0.0, limit]]);
    }
    Ok(Findings { comparisons, panels: vec![panel] })
}

fn peaks(runs: &Runs) -> Result<Findings> {
    let curve = runs.curve("/frequency", "relative_impedance", "mean")?;
    let found = Vec::from_iter(curve.array_windows().filter_map(summit));
    ensure!(found.len() == MEASURED_PEAKS.len(), "the tube has {} peaks", found.len());
    let pairs = |column: usize| {
        let both = found.iter().zip(MEASURED_PEAKS);
        both.map(|(ours, measured)| Pair { ours: ours[column], reference: measured[column] })
            .collect()
    };
    let comparisons = vec![
        Comparison {
            label: "Frequency of a peak, Hz".into(),
            pairs: pairs(0),
            allowed: Allowed { difference: 5.0, decimals: 1 },
        },
        Comparison {
            label: "Height of a peak".into(),
            pairs: pairs(1),
            allowed: Allowed { difference: 1.7, decimals: 2 },
        },
    ];
    let panel = Panel::new("frequency (Hz)", "input impedance |Z|/ρc");
    let panel = draw(panel, "Thermoviscous walls", BLUE, curve, MEASURED_PEAKS.into());
    Ok(Findings { comparisons, panels: vec![panel] })
}

/// The top of the parabola through three evenly spaced points, if the middle one is the highest.
fn summit(&[[_, before], [x, middle], [next, after]]: &[[f64; 2]; 3]) -> Option<[f64; 2]> {
    let steps = 0.5 * (before - after) / (before - 2.0 * middle + after);
    (middle > before && middle >= after)
        .then_some([x + steps * (next - x), middle - 0.25 * (before - after) * steps])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summit_of_a_parabola_is_found_between_its_points() {
        let parabola = |x: f64| [x, 7.0 - (x - 2.5).powi(2)];
        assert_eq!(summit(&[0.0, 2.0, 4.0].map(parabola)), Some([2.5, 7.0]));
        assert_eq!(summit(&[2.0, 4.0, 6.0].map(parabola)), None);
    }
}
