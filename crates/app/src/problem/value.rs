//! Values that may be complex and vary with place and frequency.

use std::cell::Cell;
use std::fmt::Display;
use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Mesh, Point3};
use stochelm_formats::document::Item;
use stochelm_formats::expression::Expression;
use stochelm_formats::{Error, Place, Result};

use super::dimension::Dimensions;
use super::input::Array;
use super::parameters::{Parameters, Tone, Uses};
use super::rule::Rule;
use crate::convention::TimeConvention;
use crate::figures;

/// Reads [`Value`]s.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    /// Whether expressions may use `f`.
    pub(super) knows_frequency: bool,
    pub(super) convention: TimeConvention,
    /// The mesh that the caller gave, on which arrays lie.
    pub(super) mesh: Option<&'a Arc<Mesh>>,
    pub(super) dimensions: &'a Dimensions,
    pub(super) parameters: &'a Arc<Parameters>,
    /// Is set once a value uses `k` or `f`.
    pub(super) names_frequency: &'a Cell<bool>,
}

impl Values<'_> {
    pub(super) fn read(self, item: &Item) -> Result<Value> {
        let form = if let Some(array) = item.as_object() {
            self.array(item, array)?
        } else if item.as_list().is_some() {
            let [re, im] = item.pair("a number, an expression or a pair [re, im]")?;
            let parts = [self.part(re)?, self.part(im)?];
            if parts.iter().any(Part::is_complex) {
                return Err(
                    item.error(format!("`{}`: a pair [re, im] cannot hold `i`", item.key()))
                );
            }
            Form::Parts(parts)
        } else {
            Form::Parts([self.part(item)?, Part::Number(0.0)])
        };
        let conjugate = self.convention == TimeConvention::Negative;
        let (key, place) = (item.key().into(), item.place().clone());
        Ok(Value { form, conjugate, must_be_real: false, key, place })
    }

    fn part(self, item: &Item) -> Result<Part> {
        let Some((rule, uses)) = self.parameters.rule(item)? else {
            return item.number().map(Part::Number);
        };
        let blame = |cause: &dyn Display| item.error(format!("`{}`: {cause}", item.key()));
        if uses.frequency && !self.knows_frequency {
            return Err(blame(&"the frequency `f` is unknown; give `wave_speed`, or use `k`"));
        }
        self.names_frequency.update(|named| named || uses.frequency || uses.wavenumber);
        if uses.z {
            self.dimensions.demand(
                3,
                item,
                "uses `z`",
                if rule.is_function() {
                    "let the function take `x` and `y`"
                } else {
                    "write the formula in `x` and `y`"
                },
            );
        }
        match item.as_text().filter(|_| !uses.complex && rule.variables().is_empty()) {
            Some(text) => Expression::constant(text).map(Part::Number).map_err(|it| blame(&it)),
            None => Ok(Part::Rule(rule.into(), uses, self.parameters.clone())),
        }
    }

    fn array(self, item: &Item, array: Arc<Array>) -> Result<Form> {
        let Some(mesh) = self.mesh else {
            return Err(
                item.error("an array needs the mesh that it lies on; give that mesh itself")
            );
        };
        let (count, parts) = if array.on_cells {
            (mesh.cell_count(), "cells")
        } else {
            (mesh.nodes().len(), "nodes")
        };
        if array.values.len() != count {
            let found = array.values.len();
            return Err(
                item.error(format!("the array has {found} values, and the mesh {count} {parts}"))
            );
        }
        match array.values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(item.error(format!("value {index} of the array is not finite"))),
            None => Ok(Form::Array(array, mesh.clone())),
        }
    }
}

#[derive(Clone, Debug)]
enum Part {
    Number(f64),
    Rule(Arc<Rule>, Uses, Arc<Parameters>),
}

impl Part {
    fn uses(&self) -> Uses {
        if let Self::Rule(_, uses, _) = self { *uses } else { Uses::default() }
    }

    fn is_complex(&self) -> bool {
        self.uses().complex
    }

    fn is_uniform(&self) -> bool {
        !(self.uses().place || self.uses().field)
    }
}

#[derive(Clone, Debug)]
enum Form {
    /// Real and imaginary.
    Parts([Part; 2]),
    Array(Arc<Array>, Arc<Mesh>),
}

/// A complex function of place and frequency, turned to the time factor e^{+iωt}.
#[derive(Clone, Debug)]
pub(crate) struct Value {
    form: Form,
    /// Whether it was stated for the other time factor.
    conjugate: bool,
    must_be_real: bool,
    key: String,
    pub(crate) place: Place,
}

impl Value {
    /// The default for a key that the table at `place` lacks.
    pub(super) fn constant(number: f64, place: &Place) -> Self {
        let form = Form::Parts([Part::Number(number), Part::Number(0.0)]);
        let (key, place) = (String::new(), place.clone());
        Self { form, conjugate: false, must_be_real: false, key, place }
    }

    /// Makes it an error for a function or an array to give a complex value.
    pub(super) fn real(self) -> Self {
        Self { must_be_real: true, ..self }
    }

    /// The value, if it is the same everywhere and at every frequency.
    pub(crate) fn as_real_constant(&self) -> Option<f64> {
        if let Form::Parts([Part::Number(re), Part::Number(0.0)]) = self.form {
            Some(re)
        } else {
            None
        }
    }

    /// Whether the value is stated with an imaginary part.
    pub(super) fn has_imaginary_part(&self) -> bool {
        matches!(&self.form, Form::Parts([re, im]) if re.is_complex() || !matches!(im, Part::Number(0.0)))
    }

    fn uses(&self, what: impl Fn(Uses) -> bool) -> bool {
        matches!(&self.form, Form::Parts(parts) if parts.iter().any(|part| what(part.uses())))
    }

    pub(super) fn depends_on_frequency(&self) -> bool {
        self.uses(|uses| uses.wavenumber || uses.frequency)
    }

    /// Whether it depends on a random parameter.
    pub(crate) fn is_random(&self) -> bool {
        self.uses(|uses| uses.chance)
    }

    /// The values at these points, if all are real and positive.
    pub(super) fn positive_at(&self, tone: Tone, points: &[Point3]) -> Result<Vec<f64>> {
        self.at(tone, points)?.into_iter().map(|value| self.positive(value)).collect()
    }

    /// Refuses a real value that is not positive. One that is stated as complex has no sign.
    pub(super) fn check_sign(&self, tone: Tone, points: &[Point3]) -> Result<()> {
        if self.has_imaginary_part() {
            return Ok(());
        }
        let mut real = self.at(tone, points)?.into_iter().filter(|value| value.im == 0.0);
        real.try_for_each(|value| self.positive(value).map(drop))
    }

    fn positive(&self, value: Complex64) -> Result<f64> {
        match value {
            Complex64 { re, im: 0.0 } if re > 0.0 => Ok(re),
            Complex64 { re, im: 0.0 } => {
                Err(self.error(format!("it must be positive, not {}", figures::number(re))))
            }
            _ => Err(self.error("it must be real")),
        }
    }

    /// Whether the value is known to be the same everywhere.
    pub(crate) fn is_uniform(&self) -> bool {
        matches!(&self.form, Form::Parts(parts) if parts.iter().all(Part::is_uniform))
    }

    /// The value at one point. [`Self::at`] is faster for many.
    pub(crate) fn at_point(&self, tone: Tone, point: Point3) -> Result<Complex64> {
        Ok(self.at(tone, &[point])?[0])
    }

    /// The values at these points, all finite.
    pub(crate) fn at(&self, tone: Tone, points: &[Point3]) -> Result<Vec<Complex64>> {
        let mut values = match &self.form {
            _ if points.is_empty() => Vec::new(),
            Form::Parts([re, im]) => {
                let (re, im) = (self.part_at(re, tone, points)?, self.part_at(im, tone, points)?);
                re.into_iter().zip(im).map(|(re, im)| re + Complex64::I * im).collect()
            }
            Form::Array(array, mesh) => self.look_up(array, mesh, points)?,
        };
        if self.must_be_real && values.iter().any(|value| value.im != 0.0) {
            return Err(self.error("it must be real"));
        }
        if self.conjugate {
            values.iter_mut().for_each(|value| *value = value.conj());
        }
        Ok(values)
    }

    fn part_at(&self, part: &Part, tone: Tone, points: &[Point3]) -> Result<Vec<Complex64>> {
        match part {
            Part::Number(number) => Ok(vec![number.into(); points.len()]),
            Part::Rule(rule, _, parameters) => {
                let at = |points| parameters.evaluate(rule, tone, points);
                if part.is_uniform() {
                    Ok(vec![at(&points[..1])?[0]; points.len()])
                } else {
                    at(points)
                }
            }
        }
    }

    fn look_up(&self, array: &Array, mesh: &Mesh, points: &[Point3]) -> Result<Vec<Complex64>> {
        let value = |at: &Point3| match mesh.locate(*at) {
            Some(point) if array.on_cells => Ok(array.values[point.cell]),
            Some(point) => Ok(mesh.interpolation(point).map(|(i, w)| w * array.values[i]).sum()),
            None => Err(self.error(format!(
                "the array's mesh does not reach {}; use elements of at least that mesh's order, \
                 or a formula where a wall moves",
                figures::point(&at[..mesh.dimension()])
            ))),
        };
        points.par_iter().map(value).collect()
    }

    pub(crate) fn error(&self, cause: impl Display) -> Error {
        self.place.error(format!("`{}`: {cause}", self.key))
    }
}
