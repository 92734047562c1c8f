//! The values that random parameters take in one realisation, and what a value depends on.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Point3;
use crate::function::Argument;

/// What a value is evaluated for: a wavenumber, and a draw of the random parameters.
#[derive(Clone, Copy, Debug)]
pub struct State<'a> {
    pub wavenumber: f64,
    /// In Hz, if the wave speed is known.
    pub frequency: Option<f64>,
    /// The wavenumber at which tables are read, if that is another.
    pub held: Option<f64>,
    pub draw: &'a Draw,
}

/// Values of random parameters, by their numbers. Those that are not listed are at their means.
#[derive(Clone, Debug, Default)]
pub struct Draw(pub Vec<(usize, Drawn)>);

/// The draw in which all parameters are at their means.
pub static MEANS: Draw = Draw(Vec::new());

#[derive(Clone)]
pub enum Drawn {
    Scalar(f64),
    /// A value for each of the points at which something is evaluated. Those may so stand for samples.
    Each(Vec<f64>),
    /// A function of place.
    Field(Arc<dyn Fn(Point3) -> f64 + Send + Sync>),
}

impl fmt::Debug for Drawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Drawn")
    }
}

/// What a value depends on. The sum of several holds all that any of them does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dependence {
    /// A coordinate, an array or a random field.
    pub place: bool,
    /// A random parameter.
    pub chance: bool,
    /// The frequency or the wavenumber.
    pub frequency: bool,
}

impl std::iter::Sum for Dependence {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, it| Self {
            place: sum.place || it.place,
            chance: sum.chance || it.chance,
            frequency: sum.frequency || it.frequency,
        })
    }
}

/// A random parameter with this number and this mean, at some points.
pub(crate) fn drawn(draw: &Draw, index: usize, mean: f64, points: &[Point3]) -> Argument {
    match draw.0.iter().find(|(other, _)| *other == index).map(|(_, drawn)| drawn) {
        None => Argument::Real(mean),
        Some(Drawn::Scalar(value)) => Argument::Real(*value),
        Some(Drawn::Each(values)) => Argument::RealArray(values.clone()),
        Some(Drawn::Field(field)) => {
            Argument::RealArray(points.par_iter().map(|&at| field(at)).collect())
        }
    }
}
