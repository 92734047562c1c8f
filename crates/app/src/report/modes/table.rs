//! The table of the modes, for the terminal and the page.

use std::fmt;

use stochelm_problem::figures::{number, precise};

use super::{Mode, Modes};
use crate::report::quantity_tables::{chance, range, range_name, without_empty_columns};
use crate::report::terminal;
use crate::solution::Quantity;

impl Modes {
    /// A header, and a row for each mode.
    pub(super) fn rows(&self) -> Vec<Vec<String>> {
        let sampling = &self.setting.sampling;
        let band = range_name(sampling).map(|it| format!("({it})")).unwrap_or_default();
        let header = [
            "mode",
            "order",
            "Hz",
            "std",
            &band,
            "Q",
            "decay time (s)",
            &band,
            "yield",
            "main cause of the frequency",
        ]
        .map(String::from);
        let row = |(mode, count): (&Mode, usize)| {
            let (frequency, range) = (&mode.frequency, |it: &Quantity| {
                range("", it, sampling).map(|it| format!("({it})"))
            });
            let cause =
                frequency.spread.main_cause().filter(|_| self.setting.random_entries.len() > 1);
            let cells = [
                Some(count.to_string()),
                mode.azimuthal_order.map(|it| it.to_string()),
                Some(precise(frequency.mean())),
                frequency.spread.main_cause().map(|_| number(frequency.std())),
                range(frequency),
                mode.q().map(|it| number(it.mean())),
                mode.decay_time().map(|it| number(it.mean())),
                mode.decay_time().and_then(range),
                frequency.within_limits.map(|it| chance(it, frequency.error_of_chance())),
                cause.map(|(entry, index)| format!("{entry} ({index:.2})")),
            ];
            cells.map(Option::unwrap_or_default).into()
        };
        without_empty_columns(header.into(), self.modes().iter().zip(1..).map(row).collect())
    }

    /// As in "3 modes from 20 to 100 Hz".
    pub(super) fn tally(&self) -> String {
        let (count, [from, to]) = (self.modes().len(), self.band.map(precise));
        format!("{count} mode{} from {from} to {to} Hz", if count == 1 { "" } else { "s" })
    }
}

impl fmt::Display for Modes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.modes().is_empty() {
            terminal::columns(f, &self.rows())?;
            writeln!(f)?;
        }
        writeln!(f, "{}", self.tally())?;
        self.within_limits.map_or(Ok(()), |it| {
            writeln!(f, "yield: {} have no mode in a forbidden band", chance(it, self.yield_error))
        })
    }
}
