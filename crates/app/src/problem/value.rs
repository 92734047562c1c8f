//! Values that may be complex and vary with place and frequency, and names of parts of the mesh.

use std::fmt::Display;

use num_complex::Complex64;
use stochelm_fem::{Point, TriangleMesh};
use stochelm_formats::document::Item;
use stochelm_formats::expression::{Expression, Scope};
use stochelm_formats::wording::{nearest, quoted};
use stochelm_formats::{Error, Place, Result};

use super::band::Tone;
use crate::convention::TimeConvention;

const VARIABLES: [&str; 5] = ["x", "y", "z", "k", "f"];

/// Reads [`Value`]s.
#[derive(Clone, Copy)]
pub(crate) struct Values {
    /// Whether expressions may use `f`.
    pub(super) knows_frequency: bool,
    pub(super) convention: TimeConvention,
}

impl Values {
    pub(super) fn read(self, item: &Item) -> Result<Value> {
        let parts = if item.as_list().is_some() {
            let [re, im] = item.pair("a number, an expression or a pair [re, im]")?;
            let parts = [self.part(re)?, self.part(im)?];
            if parts.iter().any(Part::is_complex) {
                return Err(
                    item.error(format!("`{}`: a pair [re, im] cannot hold `i`", item.key()))
                );
            }
            parts
        } else {
            [self.part(item)?, Part::Number(0.0)]
        };
        let sign = if self.convention == TimeConvention::Positive { 1.0 } else { -1.0 };
        Ok(Value { parts, sign, key: item.key().into(), place: item.place().clone() })
    }

    fn part(self, item: &Item) -> Result<Part> {
        let Some(text) = item.as_text() else { return item.number().map(Part::Number) };
        let blame = |cause: &dyn Display| item.error(format!("`{}`: {cause}", item.key()));
        let formula = Expression::parse(text, &VARIABLES).map_err(|fault| blame(&fault))?;
        if formula.uses("f") && !self.knows_frequency {
            return Err(blame(&"the frequency `f` is unknown; give `wave_speed`, or use `k`"));
        }
        if formula.is_complex() || formula.variables().len() > 0 {
            Ok(Part::Formula(formula))
        } else {
            Expression::constant(text).map(Part::Number).map_err(|fault| blame(&fault))
        }
    }
}

#[derive(Clone, Debug)]
enum Part {
    Number(f64),
    Formula(Expression),
}

impl Part {
    fn is_complex(&self) -> bool {
        matches!(self, Self::Formula(formula) if formula.is_complex())
    }

    fn is_uniform(&self) -> bool {
        !matches!(self, Self::Formula(formula) if ["x", "y", "z"].iter().any(|axis| formula.uses(axis)))
    }
}

/// A complex function of place and frequency, turned to the time factor e^{+iωt}.
#[derive(Clone, Debug)]
pub(crate) struct Value {
    /// Real and imaginary.
    parts: [Part; 2],
    /// Of the imaginary part.
    sign: f64,
    key: String,
    pub(crate) place: Place,
}

impl Value {
    /// The default for a key that the table at `place` lacks.
    pub(super) fn one(place: &Place) -> Self {
        let parts = [Part::Number(1.0), Part::Number(0.0)];
        Self { parts, sign: 1.0, key: String::new(), place: place.clone() }
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self.parts[1], Part::Number(0.0)) && !self.parts[0].is_complex()
    }

    /// The value, if it is the same everywhere and at every frequency.
    pub(crate) fn as_real_constant(&self) -> Option<f64> {
        if let [Part::Number(re), Part::Number(0.0)] = self.parts { Some(re) } else { None }
    }

    /// Whether the value is the same everywhere.
    pub(crate) fn is_uniform(&self) -> bool {
        self.parts.iter().all(Part::is_uniform)
    }

    /// The value at one point. [`Self::at`] is faster for many.
    pub(crate) fn at_point(&self, tone: Tone, point: Point) -> Result<Complex64> {
        Ok(self.at(tone, &[point])?[0])
    }

    /// The values at these points, all finite.
    pub(crate) fn at(&self, tone: Tone, points: &[Point]) -> Result<Vec<Complex64>> {
        let evaluate = |formula: &Expression, points: &[Point]| {
            let points: Vec<_> = points.iter().map(|&[x, y]| [x, y, 0.0]).collect();
            let scope = Scope::at(&points).with("k", tone.wavenumber);
            formula.evaluate(&scope.with("f", tone.frequency.unwrap_or(f64::NAN)))
        };
        let [re, im] = self.parts.each_ref().map(|part| match part {
            Part::Number(number) => Ok(vec![number.into(); points.len()]),
            Part::Formula(formula) if !part.is_uniform() => evaluate(formula, points),
            Part::Formula(formula) => Ok(vec![evaluate(formula, &[[0.0; 2]])?[0]; points.len()]),
        });
        let blame = |cause| self.error(cause);
        let (re, im) = (re.map_err(blame)?, im.map_err(blame)?);
        let join = |(a, b): (Complex64, Complex64)| Complex64::new(a.re, self.sign * (a.im + b.re));
        Ok(re.into_iter().zip(im).map(join).collect())
    }

    pub(crate) fn error(&self, cause: impl Display) -> Error {
        self.place.error(format!("`{}`: {cause}", self.key))
    }
}

/// The name of a region or a boundary, which the mesh may yet turn out to lack.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) place: Place,
}

impl Name {
    /// The name is the item's key, as in `[boundary.NAME]`.
    pub(super) fn of_key(item: &Item) -> Self {
        Self { text: item.key().into(), place: item.place().clone() }
    }

    /// The name is the item's value. A Gmsh group without a name goes by its number.
    pub(super) fn of_value(item: &Item) -> Result<Self> {
        let text = match item.as_text() {
            Some(text) => text.into(),
            None => item.seed().map_err(|_| item.expected("a name in quotes"))?.to_string(),
        };
        Ok(Self { text, place: item.place().clone() })
    }

    /// The cells of the region of this name.
    pub(crate) fn cells<'m>(&self, mesh: &'m TriangleMesh) -> Result<&'m [usize]> {
        let names = || mesh.regions().map(|region| region.0).collect();
        mesh.region(&self.text).ok_or_else(|| self.missing("region", names()))
    }

    /// The edges of the boundary of this name.
    pub(crate) fn edges<'m>(&self, mesh: &'m TriangleMesh) -> Result<&'m [[usize; 2]]> {
        let names = || mesh.boundaries().map(|boundary| boundary.0).collect();
        mesh.boundary(&self.text).ok_or_else(|| self.missing("boundary", names()))
    }

    fn missing(&self, kind: &str, names: Vec<&str>) -> Error {
        const SHOWN: usize = 30;
        let mut others = match names.len() {
            0 => format!("it names no {kind} at all"),
            count if count <= SHOWN => format!("it has {}", quoted(names.iter().copied())),
            count => format!("its {count} include {}", quoted(names[..SHOWN].iter().copied())),
        };
        if let Some(name) = nearest(&self.text, names) {
            others += &format!(" (did you mean {name:?}?)");
        }
        self.place.error(format!("the mesh has no {kind} {:?}; {others}", self.text))
    }
}
