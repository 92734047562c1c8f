//! Numbers as messages quote them.

use crate::Point3;

/// A number to some significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// A number to three significant digits.
pub fn number(value: f64) -> String {
    rounded(value, 3)
}

/// A positive limit to three significant digits, rounded down so that the figure itself is safe.
pub fn below(limit: f64) -> String {
    let unit = 10f64.powf(limit.log10().floor() - 2.0);
    number(((limit / unit * (1.0 - 1e-9)).ceil() - 1.0) * unit)
}

/// A share in per cent, to two significant digits.
pub fn percent(share: f64) -> String {
    format!("{} %", rounded(100.0 * share, 2))
}

/// A number to six significant digits.
pub fn precise(value: f64) -> String {
    rounded(value, 6)
}

/// A point with as many coordinates as are given.
pub fn point(at: &[f64]) -> String {
    format!("({})", at.iter().copied().map(precise).collect::<Vec<_>>().join(", "))
}

/// A point of a mesh whose dimension is not at hand. It has no z if that is zero.
pub fn place(at: Point3) -> String {
    point(&at[..if at[2] == 0.0 { 2 } else { 3 }])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_rounded_strictly_down() {
        assert_eq!(
            [0.57735, 0.5, 1234.5, 2.999e-9].map(below),
            ["0.577", "0.499", "1230", "2.99e-9"]
        );
    }
}
