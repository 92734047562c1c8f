//! The losses of perforates, of boundary layers and of a datasheet's wall, with the time factor e^{+iωt}.

use std::f64::consts::SQRT_2;

use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::document::Table;

use crate::value::{Value, Values};

/// No real, locally reacting impedance absorbs more of a diffuse field.
pub(crate) const MOST_ABSORPTION: f64 = 0.951;

/// The viscosity, the Prandtl number and the ratio of specific heats of a fluid.
#[derive(Clone, Debug)]
pub(crate) struct Transport(pub(crate) [Value; 3]);

impl Transport {
    pub(crate) const KEYS: [&str; 3] = ["viscosity", "prandtl_number", "specific_heat_ratio"];

    /// Those of air at 20 °C.
    pub(crate) fn air(table: &Table) -> Self {
        Self([1.82e-5, 0.71, 1.4].map(|it| Value::constant(it, table.place())))
    }

    /// These, but for what a table says.
    pub(crate) fn changed(&self, table: &Table, values: Values) -> Result<Self> {
        let mut own = self.clone();
        for (value, item) in
            own.0.iter_mut().zip(Self::KEYS).filter_map(|(it, key)| Some((it, table.get(key)?)))
        {
            *value = values.read(item)?;
        }
        Ok(own)
    }
}

/// The impedance of a perforated plate, after Maa, J. Acoust. Soc. Am. 104, 1998.
pub(crate) fn maa(
    [diameter, thickness, porosity, viscosity]: [f64; 4],
    omega: f64,
    density: f64,
) -> Complex64 {
    let (x, slenderness) =
        (0.5 * diameter * (omega * density / viscosity).sqrt(), diameter / thickness);
    let resistance = 32.0 * viscosity / diameter.powi(2)
        * ((1.0 + x * x / 32.0).sqrt() + SQRT_2 / 32.0 * x * slenderness);
    let reactance =
        omega * density * (1.0 + (9.0 + 0.5 * x * x).sqrt().recip() + 0.85 * slenderness);
    Complex64::new(resistance, reactance) * thickness / porosity
}

/// The admittance ρc/Z below 1/1.57 for which Paris's integral gives this absorption in a diffuse field.
pub(crate) fn paris(absorption: f64) -> f64 {
    // The integral is concave, so Newton's method rises to the root from its tangent at 0.
    let mut y = absorption / 8.0;
    for _ in (0..50).take_while(|_| absorption > 0.0) {
        let (share, logarithm) = (y / (1.0 + y), y * y.recip().ln_1p());
        let step = (absorption / 8.0 - y * (1.0 + share - 2.0 * logarithm))
            / (1.0 + share * (4.0 - share) - 4.0 * logarithm);
        y += step;
        if step < 1e-9 * y {
            break;
        }
    }
    y
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn the_admittance_gives_its_absorption_back_by_quadrature() {
        for absorption in [0.0, 0.01, 0.3, 0.7, 0.95, MOST_ABSORPTION] {
            let (y, step) = (paris(absorption), FRAC_PI_2 / 1e5);
            let at = |angle: f64| {
                (1.0 - ((angle.cos() - y) / (angle.cos() + y)).powi(2)) * (2.0 * angle).sin()
            };
            let integral: f64 = (0..100_000).map(|i| step * at((f64::from(i) + 0.5) * step)).sum();
            assert!((integral - absorption).abs() < 1e-7 && y < 1.0 / 1.567, "{absorption}: {y}");
        }
    }

    #[test]
    fn slow_flow_through_long_holes_is_that_of_poiseuille() {
        let (omega, density, viscosity) = (1e-3, 1.2, 1.8e-5);
        let z = maa([1e-4, 1.0, 0.5, viscosity], omega, density) * 0.5;
        assert!((z.re / (8.0 * viscosity / 5e-5_f64.powi(2)) - 1.0).abs() < 1e-4);
        assert!((z.im / (4.0 / 3.0 * omega * density) - 1.0).abs() < 1e-4);
    }
}
