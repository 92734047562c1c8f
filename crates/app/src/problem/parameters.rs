//! The `[parameters]` table, and formulas that use its names.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_fem::{Mesh, Point3, locate_within};
use stochelm_formats::document::{Item, Table};
use stochelm_formats::expression::{Expression, Scope, check_variable_name};
use stochelm_formats::{Error, Place, Result};

use super::law::{self, Law};

const VARIABLES: [&str; 5] = ["x", "y", "z", "k", "f"];
pub(super) const FIELD_KEYS: [&str; 6] =
    ["covariance", "length", "region", "modes", "captured_variance", "smoothness"];

/// What a value is evaluated for: a wavenumber, and a draw of the random parameters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tone<'a> {
    pub(crate) wavenumber: f64,
    /// In Hz, if the wave speed is known.
    pub(crate) frequency: Option<f64>,
    pub(crate) draw: &'a Draw,
}

/// Values of random parameters, by their numbers. Those that are not listed are at their means.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draw(pub(crate) Vec<(usize, Drawn)>);

/// The draw in which all parameters are at their means.
pub(crate) static MEANS: Draw = Draw(Vec::new());

#[derive(Clone, Debug)]
pub(crate) enum Drawn {
    Scalar(f64),
    /// By its value at each node, on some cells, which ascend. Elsewhere it is at its mean.
    Field {
        mesh: Arc<Mesh>,
        cells: Arc<[usize]>,
        values: Vec<f64>,
        /// Its values at the quadrature points, by the bits of their coordinates, which spares a search.
        known: HashMap<[u64; 3], f64>,
    },
}

#[derive(Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) place: Place,
    kind: Kind,
    is_used: AtomicBool,
}

#[derive(Debug)]
enum Kind {
    Constant(Complex64),
    Formula(Expression),
    /// The table waits here until the constants that it may use are known.
    Random {
        law: Option<Law>,
        is_field: bool,
    },
}

/// What a formula depends on, directly or through parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Uses {
    pub(super) place: bool,
    pub(super) field: bool,
    pub(super) z: bool,
    pub(super) wavenumber: bool,
    pub(super) frequency: bool,
    pub(super) chance: bool,
    pub(super) complex: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Parameters(Vec<Parameter>);

impl Parameter {
    /// Whether any value has used it so far.
    pub(crate) fn is_used(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
    }
}

impl Parameters {
    pub(super) fn read(table: Option<&Table>) -> Result<Self> {
        let items = table.map_or(&[][..], Table::items);
        let names: Vec<&str> = VARIABLES.into_iter().chain(items.iter().map(Item::key)).collect();
        let parameter = |item: &Item| {
            check_variable_name(item.key()).map_err(|fault| item.error(fault))?;
            if VARIABLES.contains(&item.key()) {
                return Err(item.error(format!(
                    "the name `{}` is reserved for a variable; choose another",
                    item.key()
                )));
            }
            let kind = match (item.as_table(), item.as_text(), item.as_list()) {
                (Some(table), ..) => {
                    table.allow(&[&law::KEYS[..], &FIELD_KEYS].concat())?;
                    Kind::Random { law: None, is_field: table.get("covariance").is_some() }
                }
                (_, Some(text), _) => {
                    Kind::Formula(Expression::parse(text, &names).map_err(|it| blame(item, it))?)
                }
                (.., Some(_)) => {
                    let [re, im] =
                        item.pair("a number, a formula, a pair [re, im] or a distribution")?;
                    Kind::Constant(Complex64::new(re.number()?, im.number()?))
                }
                _ => Kind::Constant(item.number()?.into()),
            };
            Ok(Parameter {
                name: item.key().into(),
                place: item.place().clone(),
                kind,
                is_used: false.into(),
            })
        };
        let mut all = Self(items.iter().map(parameter).collect::<Result<_>>()?);
        let mut done = vec![false; items.len()];
        (0..items.len())
            .try_for_each(|index| all.check_cycles(index, &mut Vec::new(), &mut done))?;
        for (index, table) in
            items.iter().enumerate().filter_map(|(i, item)| Some((i, item.as_table()?)))
        {
            let read = Law::read(table, &|item| all.constant(item))?;
            if let Kind::Random { law, .. } = &mut all.0[index].kind {
                *law = Some(read);
            }
        }
        Ok(all)
    }

    fn check_cycles(&self, index: usize, path: &mut Vec<usize>, done: &mut [bool]) -> Result<()> {
        let (parameter @ Parameter { kind: Kind::Formula(formula), .. }, false) =
            (&self.0[index], done[index])
        else {
            return Ok(());
        };
        if let Some(start) = path.iter().position(|&other| other == index) {
            let names: Vec<_> =
                path[start..].iter().chain([&index]).map(|&i| &*self.0[i].name).collect();
            return Err(parameter.place.error(format!(
                "`{}` is defined by itself, as {}; give one of them a value",
                parameter.name,
                names.join(" → ")
            )));
        }
        if path.len() == 100 {
            return Err(parameter.place.error("parameters are nested more than 100 deep"));
        }
        path.push(index);
        formula
            .variables()
            .filter_map(|name| self.find(name))
            .try_for_each(|next| self.check_cycles(next, path, done))?;
        path.pop();
        done[index] = true;
        Ok(())
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|parameter| parameter.name == name)
    }

    pub(crate) fn get(&self, index: usize) -> &Parameter {
        &self.0[index]
    }

    /// The distribution of a random parameter.
    pub(crate) fn law(&self, index: usize) -> Option<Law> {
        if let Kind::Random { law, .. } = self.0[index].kind { law } else { None }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those that no value has used so far.
    pub(crate) fn unused(&self) -> impl Iterator<Item = &Parameter> {
        self.0.iter().filter(|parameter| !parameter.is_used())
    }

    /// The parameters on which a formula depends, each after those on which it depends itself.
    fn needed(&self, formula: &Expression, order: &mut Vec<usize>) {
        for index in formula.variables().filter_map(|name| self.find(name)) {
            if !order.contains(&index) {
                if let Kind::Formula(inner) = &self.0[index].kind {
                    self.needed(inner, order);
                }
                order.push(index);
            }
        }
    }

    /// Reads the formula of an item, and notes the parameters that it uses.
    pub(super) fn formula(&self, item: &Item, text: &str) -> Result<(Expression, Uses)> {
        let names: Vec<&str> =
            VARIABLES.into_iter().chain(self.0.iter().map(|it| &*it.name)).collect();
        let formula = Expression::parse(text, &names).map_err(|fault| blame(item, fault))?;
        let (mut order, mut uses, mut formulas) = (Vec::new(), Uses::default(), vec![&formula]);
        self.needed(&formula, &mut order);
        for parameter in order.into_iter().map(|index| &self.0[index]) {
            parameter.is_used.store(true, Ordering::Relaxed);
            match &parameter.kind {
                Kind::Constant(value) => uses.complex |= value.im != 0.0,
                Kind::Formula(inner) => formulas.push(inner),
                Kind::Random { is_field, .. } => {
                    (uses.chance, uses.field) = (true, uses.field | is_field)
                }
            }
        }
        let any = |names: &[&str]| formulas.iter().any(|it| names.iter().any(|name| it.uses(name)));
        uses.place = any(&VARIABLES[..3]);
        uses.complex |= formulas.iter().any(|it| it.is_complex());
        (uses.z, uses.wavenumber, uses.frequency) = (any(&["z"]), any(&["k"]), any(&["f"]));
        Ok((formula, uses))
    }

    /// A real number that may depend on the scalar parameters of a draw, and whether it is random.
    pub(super) fn number(&self, item: &Item, draw: &Draw) -> Result<(f64, bool)> {
        let Some(text) = item.as_text().filter(|_| !self.is_empty()) else {
            return Ok((item.number()?, false));
        };
        let (formula, uses) = self.formula(item, text)?;
        if uses.place || uses.field || uses.wavenumber || uses.frequency || uses.complex {
            return Err(
                item.expected("a real number that is the same everywhere and at every frequency")
            );
        }
        let value = self.evaluate(
            &formula,
            Tone { wavenumber: 0.0, frequency: None, draw },
            &[[0.0; 3]],
            &|it| blame(item, it),
        )?;
        Ok((value[0].re, uses.chance))
    }

    /// A reference value: that of an item at the parameters' means, if it is one positive number.
    pub(super) fn at_means(&self, item: &Item) -> Option<f64> {
        let Some(text) = item.as_text() else { return item.positive().ok() };
        let (formula, uses) = self.formula(item, text).ok()?;
        let tone = Tone { wavenumber: 0.0, frequency: None, draw: &MEANS };
        let value = self.evaluate(&formula, tone, &[[0.0; 3]], &|it| blame(item, it)).ok()?[0].re;
        (!(uses.place || uses.wavenumber || uses.frequency || uses.complex) && value > 0.0)
            .then_some(value)
    }

    /// A real number that is not random.
    pub(super) fn constant(&self, item: &Item) -> Result<f64> {
        match item.as_text().map(|text| self.formula(item, text)).transpose()? {
            Some((_, Uses { chance: true, .. })) => Err(item.expected("certain")),
            _ => Ok(self.number(item, &MEANS)?.0),
        }
    }

    /// A formula at some points. `blame` places a fault of the formula itself.
    pub(super) fn evaluate(
        &self,
        formula: &Expression,
        tone: Tone<'_>,
        points: &[Point3],
        blame: &dyn Fn(&dyn fmt::Display) -> Error,
    ) -> Result<Vec<Complex64>> {
        let (mut order, mut known) = (Vec::new(), Vec::<(&str, Column)>::new());
        self.needed(formula, &mut order);
        for (index, Parameter { name, place, kind, .. }) in
            order.into_iter().map(|i| (i, &self.0[i]))
        {
            let column = match kind {
                Kind::Constant(value) if value.im == 0.0 => Column::Real(vec![value.re]),
                Kind::Constant(value) => Column::Complex(vec![*value]),
                Kind::Random { law, .. } => {
                    Column::Real(drawn(tone.draw, index, law.map_or(0.0, Law::mean), points))
                }
                Kind::Formula(inner) => {
                    let values = inner.evaluate(&scope(tone, points, &known));
                    let values =
                        values.map_err(|fault| place.error(format!("`{name}`: {fault}")))?;
                    let is_complex = |(name, column): &(&str, _)| {
                        inner.uses(name) && matches!(column, Column::Complex(_))
                    };
                    match inner.is_complex() || known.iter().any(is_complex) {
                        true => Column::Complex(values),
                        false => Column::Real(values.into_iter().map(|value| value.re).collect()),
                    }
                }
            };
            known.push((name, column));
        }
        formula.evaluate(&scope(tone, points, &known)).map_err(|fault| blame(&fault))
    }
}

/// One value for all points, or one for each.
enum Column {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

fn scope<'a>(tone: Tone<'_>, points: &'a [Point3], known: &'a [(&str, Column)]) -> Scope<'a> {
    let scope =
        Scope::at(points).with("k", tone.wavenumber).with("f", tone.frequency.unwrap_or(f64::NAN));
    known.iter().fold(scope, |scope, (name, column)| match column {
        Column::Real(values) if values.len() == 1 => scope.with(name, values[0]),
        Column::Real(values) => scope.with(name, &values[..]),
        Column::Complex(values) if values.len() == 1 => scope.with(name, values[0]),
        Column::Complex(values) => scope.with(name, &values[..]),
    })
}

fn drawn(draw: &Draw, index: usize, mean: f64, points: &[Point3]) -> Vec<f64> {
    match draw.0.iter().find(|(other, _)| *other == index).map(|(_, drawn)| drawn) {
        None => vec![mean],
        Some(Drawn::Scalar(value)) => vec![*value],
        Some(Drawn::Field { mesh, cells, values, known }) => {
            let inside = |cell| cells.binary_search(&cell).is_ok();
            let at = |&point: &Point3| {
                if let Some(&value) = known.get(&point.map(f64::to_bits)) {
                    return Some(value);
                }
                let point = locate_within(mesh, point, inside)?;
                Some(mesh.interpolation(point).map(|(node, weight)| weight * values[node]).sum())
            };
            points.par_iter().map(|point| at(point).unwrap_or(mean)).collect()
        }
    }
}

fn blame(item: &Item, cause: impl fmt::Display) -> Error {
    item.error(format!("`{}`: {cause}", item.key()))
}
