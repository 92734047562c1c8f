//! Values that may be complex and vary with place and frequency.

use std::cell::Cell;
use std::fmt::Display;
use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_formats::document::Item;
use stochelm_formats::{Error, Place, Result};

use crate::Point3;
use crate::Role;
use crate::band::Band;
use crate::convention::TimeConvention;
use crate::dimension::Dimensions;
use crate::draw::{Dependence, Drawn, MEANS, State};
use crate::figures;
use crate::geometry::Given;
use crate::parameters::{Parameters, Uses};
use crate::rule::Rule;

/// A value for each cell or each node of the caller's mesh. It stands in a tree of keys as an object.
#[derive(Debug)]
pub struct Array {
    pub values: Vec<Complex64>,
    pub on_cells: bool,
}

/// Reads [`Value`]s.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub(crate) band: &'a Band,
    pub(crate) convention: TimeConvention,
    /// The mesh that the caller gave, on which arrays lie.
    pub(crate) mesh: Option<&'a Given>,
    pub(crate) dimensions: &'a Dimensions,
    pub(crate) parameters: &'a Arc<Parameters>,
    /// Is set once a value uses `k` or `f`.
    pub(crate) names_frequency: &'a Cell<bool>,
}

impl Values<'_> {
    pub(crate) fn read(self, item: &Item) -> Result<Value> {
        match item.key() {
            "value" | "incident" => self.parameters.acting_on(Role::Load, || self.value(item)),
            _ => self.value(item),
        }
    }

    fn value(self, item: &Item) -> Result<Value> {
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
        Ok(Value { form, conjugate, rate: None, must_be_real: false, key, place })
    }

    fn part(self, item: &Item) -> Result<Part> {
        let Some((rule, uses)) = self.parameters.rule(item)? else {
            return item.number().map(Part::Number);
        };
        let blame = |cause: &dyn Display| item.error(format!("`{}`: {cause}", item.key()));
        if uses.frequency && self.band.wave_speed.is_none() {
            return Err(blame(&"the frequency `f` is unknown; give `wave_speed`, or use `k`"));
        }
        rule.check_tables(self.band)?;
        if let Some(operation) = self.parameters.obstacle(&rule).filter(|_| self.band.is_of_modes) {
            return Err(blame(&format!(
                "modes have complex frequencies, at which `{operation}` has no value; write the law without it, or give it as a table, which is read at the real frequency"
            )));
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
        if !uses.complex && rule.variables().is_empty() && !rule.is_function() {
            return Ok(Part::Number(self.parameters.number(item, &MEANS)?.0));
        }
        Ok(Part::Rule(rule.into(), uses, self.parameters.clone()))
    }

    fn array(self, item: &Item, array: Arc<Array>) -> Result<Form> {
        let Some(mesh) = self.mesh else {
            return Err(
                item.error("an array needs the mesh that it lies on; give that mesh itself")
            );
        };
        let (count, parts) = if array.on_cells {
            (mesh.0.cell_count(), "cells")
        } else {
            (mesh.0.node_count(), "nodes")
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

    fn dependence(&self) -> Dependence {
        let Uses { place, field, chance, wavenumber, frequency, .. } = self.uses();
        Dependence { place: place || field, chance, frequency: wavenumber || frequency }
    }
}

#[derive(Clone, Debug)]
enum Form {
    /// Real and imaginary.
    Parts([Part; 2]),
    Array(Arc<Array>, Given),
}

/// A complex function of place and frequency, turned to the time factor e^{+iωt}.
#[derive(Clone, Debug)]
pub struct Value {
    form: Form,
    /// Whether it was stated for the other time factor.
    conjugate: bool,
    /// The c of a value that is multiplied by ikc.
    rate: Option<f64>,
    must_be_real: bool,
    key: String,
    pub place: Place,
}

impl Value {
    /// The default for a key that the table at `place` lacks.
    pub(crate) fn constant(number: f64, place: &Place) -> Self {
        let form = Form::Parts([Part::Number(number), Part::Number(0.0)]);
        let (key, place) = (String::new(), place.clone());
        Self { form, conjugate: false, rate: None, must_be_real: false, key, place }
    }

    /// Makes it an error for a function or an array to give a complex value.
    pub(crate) fn real(self) -> Self {
        Self { must_be_real: true, ..self }
    }

    /// The value times ikc, as a derivative by time is.
    pub(crate) fn times_ik(self, factor: f64) -> Self {
        Self { rate: Some(factor), ..self }
    }

    /// The value, if it is the same everywhere and at every frequency.
    pub fn as_real_constant(&self) -> Option<f64> {
        if let Form::Parts([Part::Number(re), Part::Number(0.0)]) = self.form
            && (self.rate.is_none() || re == 0.0)
        {
            Some(re)
        } else {
            None
        }
    }

    /// Whether the value is stated with an imaginary part.
    pub(crate) fn has_imaginary_part(&self) -> bool {
        matches!(&self.form, Form::Parts([re, im]) if re.is_complex() || !matches!(im, Part::Number(0.0)))
    }

    pub fn dependence(&self) -> Dependence {
        let own = match &self.form {
            Form::Parts(parts) => parts.iter().map(Part::dependence).sum(),
            Form::Array(..) => Dependence { place: true, ..Dependence::default() },
        };
        Dependence { frequency: own.frequency || self.rate.is_some(), ..own }
    }

    /// The values at these points, if all are real and positive.
    pub(crate) fn positive_at(&self, state: State, points: &[Point3]) -> Result<Vec<f64>> {
        self.at(state, points)?.into_iter().map(|value| self.positive(value)).collect()
    }

    /// Refuses a real value that is not positive. One that is stated as complex has no sign.
    pub(crate) fn check_sign(&self, state: State, points: &[Point3]) -> Result<()> {
        if self.has_imaginary_part() {
            return Ok(());
        }
        let mut real = self.at(state, points)?.into_iter().filter(|value| value.im == 0.0);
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
    pub fn is_uniform(&self) -> bool {
        !self.dependence().place
    }

    /// The value at one point. [`Self::at`] is faster for many.
    pub fn at_point(&self, state: State, point: Point3) -> Result<Complex64> {
        Ok(self.at(state, &[point])?[0])
    }

    /// The values at these points, all finite.
    pub fn at(&self, state: State, points: &[Point3]) -> Result<Vec<Complex64>> {
        let mut values = match &self.form {
            _ if points.is_empty() => Vec::new(),
            Form::Parts([re, im]) => {
                let (re, im) = (self.part_at(re, state, points)?, self.part_at(im, state, points)?);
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
        if let Some(rate) = self.rate {
            values.iter_mut().for_each(|value| *value *= Complex64::I * state.wavenumber * rate);
        }
        Ok(values)
    }

    fn part_at(&self, part: &Part, state: State, points: &[Point3]) -> Result<Vec<Complex64>> {
        match part {
            Part::Number(number) => Ok(vec![number.into(); points.len()]),
            Part::Rule(rule, _, parameters) => {
                let at = |points| parameters.evaluate(rule, state, points);
                let Dependence { place, chance, .. } = part.dependence();
                let is_each = state.draw.0.iter().any(|it| matches!(it.1, Drawn::Each(_)));
                if !(place || chance && is_each) {
                    Ok(vec![at(&points[..1])?[0]; points.len()])
                } else {
                    at(points)
                }
            }
        }
    }

    fn look_up(&self, array: &Array, mesh: &Given, points: &[Point3]) -> Result<Vec<Complex64>> {
        let outside = |at: &Point3| {
            self.error(format!(
                "the array's mesh does not reach {}; use elements of at least that mesh's order, \
                 or a formula where a wall moves",
                figures::point(&at[..mesh.0.dimension()])
            ))
        };
        points.par_iter().map(|at| mesh.0.look_up(array, *at).ok_or_else(|| outside(at))).collect()
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.place.error(format!("`{}`: {cause}", self.key))
    }
}
