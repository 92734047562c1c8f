//! What computes a value from named variables: a formula, or a caller's function.

use std::f64::consts::TAU;
use std::fmt::Display;
use std::sync::Arc;

use num_complex::Complex64;
use stochelm_formats::curve::Curve;
use stochelm_formats::document::Item;
use stochelm_formats::expression::Continuation;
use stochelm_formats::expression::{Expression, Fault, Scope};
use stochelm_formats::wording::{excerpt, nearest};
use stochelm_formats::{Error, Place, Result};

use crate::Point3;
use crate::band::Band;
use crate::draw::State;
use crate::figures;
use crate::function::{Argument, Batch, Function};

/// The names that every rule may use, besides those of the parameters.
pub(crate) const VARIABLES: [&str; 5] = ["x", "y", "z", "k", "f"];
pub(crate) const WAVELENGTH: &str = "wavelength";

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    form: Form,
    key: String,
    place: Place,
}

#[derive(Clone, Debug)]
enum Form {
    Formula(Expression),
    Function(Arc<Function>),
}

/// Where tables are read, with the values of the parameters there.
pub(crate) struct Held<'a> {
    pub(crate) state: State<'a>,
    pub(crate) known: Vec<(&'a str, Argument)>,
}

impl Rule {
    /// None if the item is neither a formula nor a function. `names` are those that it may use.
    pub(crate) fn read(
        item: &Item,
        names: &[&str],
        tables: &[(String, Curve)],
    ) -> Result<Option<Self>> {
        let blame = |cause: &dyn Display| item.error(format!("`{}`: {cause}", item.key()));
        let form = if let Some(text) = item.as_text() {
            Form::Formula(
                Expression::with_tables(text, names, tables).map_err(|fault| blame(&fault))?,
            )
        } else if let Some(function) = item.as_object::<Function>() {
            if let Some(name) = function.names.iter().find(|name| !names.contains(&name.as_str())) {
                let cure = match nearest(name, names.iter().copied()) {
                    Some(other) => format!("did you mean `{other}`?"),
                    None => format!("it may take `{}`", names.join("`, `")),
                };
                let name = excerpt(name);
                return Err(blame(&format!("the function takes the unknown `{name}`; {cure}")));
            }
            Form::Function(function)
        } else {
            return Ok(None);
        };
        Ok(Some(Self { form, key: item.key().into(), place: item.place().clone() }))
    }

    /// The `wavelength` of a problem that has no parameter of this name.
    pub(crate) fn wavelength(place: &Place) -> Self {
        let formula = Expression::parse("2*pi/k", &["k"]).expect("it is well formed");
        Self { form: Form::Formula(formula), key: WAVELENGTH.into(), place: place.clone() }
    }

    /// The text of a formula.
    pub(crate) fn text(&self) -> Option<&str> {
        if let Form::Formula(formula) = &self.form { Some(formula.text()) } else { None }
    }

    /// Refuses a formula that leaves a table somewhere in the band.
    pub(crate) fn check_tables(&self, band: &Band) -> Result<()> {
        let Form::Formula(formula) = &self.form else { return Ok(()) };
        check_tables(formula, band).map_err(|fault| self.error(fault))
    }

    /// The names that it uses.
    pub(crate) fn variables(&self) -> Vec<&str> {
        match &self.form {
            Form::Formula(formula) => formula.variables().collect(),
            Form::Function(function) => function.names.iter().map(String::as_str).collect(),
        }
    }

    pub(crate) fn uses(&self, name: &str) -> bool {
        match &self.form {
            Form::Formula(formula) => formula.uses(name),
            Form::Function(function) => function.names.iter().any(|other| other == name),
        }
    }

    /// Whether it is a formula with `i`. Only its values tell whether a function is complex.
    pub(crate) fn is_complex(&self) -> bool {
        matches!(&self.form, Form::Formula(formula) if formula.is_complex())
    }

    /// How it depends on the frequency, given how some of its variables do. A function is taken on trust.
    pub(crate) fn continuation(&self, known: &[(&str, Continuation)]) -> Continuation {
        let of = |name: &str| {
            known.iter().find(|it| it.0 == name).map_or(Continuation::Constant, |it| it.1)
        };
        match &self.form {
            Form::Formula(formula) => formula.continuation(of),
            Form::Function(_) => {
                self.variables().into_iter().map(of).max().unwrap_or(Continuation::Constant)
            }
        }
    }

    pub(crate) fn is_function(&self) -> bool {
        matches!(self.form, Form::Function(_))
    }

    /// A finite value for each point of the batch. `known` holds the parameters that it uses.
    pub(crate) fn evaluate(
        &self,
        batch: Batch<'_>,
        known: &[(&str, Argument)],
        held: Option<&Held<'_>>,
    ) -> Result<Vec<Complex64>> {
        match &self.form {
            Form::Formula(formula) => match held.filter(|_| formula.has_tables()) {
                Some(it) => formula.evaluate_holding(
                    &scope(batch, known),
                    &scope(Batch::new(it.state, batch.points), &it.known),
                ),
                None => formula.evaluate(&scope(batch, known)),
            }
            .map_err(|fault| self.error(fault)),
            Form::Function(function) => self.call(function, batch, known),
        }
    }

    fn call(
        &self,
        function: &Function,
        batch: Batch<'_>,
        known: &[(&str, Argument)],
    ) -> Result<Vec<Complex64>> {
        let arguments = function.names.iter().map(|name| argument(name, batch, known));
        let arguments: Vec<_> = arguments.collect();
        let values = (function.call)(Batch { arguments: &arguments, ..batch });
        let values = values.map_err(|failure| Error::callback(&self.place, failure))?;
        let (found, count) = (values.len(), batch.points.len());
        if found != count {
            return Err(self.error(format!("the function gave {found} values for {count} points")));
        }
        let Some(point) = values.iter().position(|value| !value.is_finite()) else {
            return Ok(values);
        };
        let each = function.names.iter().zip(&arguments).map(|(name, argument)| {
            let value = argument.at(point);
            let text = if value.im == 0.0 { figures::number(value.re) } else { value.to_string() };
            format!(" {name} = {text}")
        });
        let at = each.collect::<Vec<_>>().join(",");
        let at = if at.is_empty() { at } else { format!(" at{at}") };
        Err(self.error(format!("the function is not finite{at}")))
    }

    fn error(&self, cause: impl Display) -> Error {
        self.place.error(format!("`{}`: {cause}", self.key))
    }
}

/// Refuses a formula that leaves a table at some run, as far as the frequency alone decides that.
pub(crate) fn check_tables(formula: &Expression, band: &Band) -> Result<(), Fault> {
    band.states().try_for_each(|State { wavenumber, frequency, .. }| {
        formula.check_tables(&[
            ("k", wavenumber),
            ("f", frequency.unwrap_or(f64::NAN)),
            (WAVELENGTH, TAU / wavenumber),
        ])
    })
}

fn scope<'a>(batch: Batch<'a>, known: &'a [(&str, Argument)]) -> Scope<'a> {
    let frequency = batch.frequency.unwrap_or(f64::NAN);
    let scope = Scope::at(batch.points).with("k", batch.wavenumber).with("f", frequency);
    known.iter().fold(scope, |scope, (name, argument)| match argument {
        Argument::Real(value) => scope.with(name, *value),
        Argument::Complex(value) => scope.with(name, *value),
        Argument::RealArray(values) => scope.with(name, &values[..]),
        Argument::ComplexArray(values) => scope.with(name, &values[..]),
    })
}

fn argument(name: &str, batch: Batch<'_>, known: &[(&str, Argument)]) -> Argument {
    let along = |axis: usize| batch.points.iter().map(|point: &Point3| point[axis]).collect();
    match name {
        "x" => Argument::RealArray(along(0)),
        "y" => Argument::RealArray(along(1)),
        "z" => Argument::RealArray(along(2)),
        "k" => Argument::Real(batch.wavenumber),
        "f" => Argument::Real(batch.frequency.unwrap_or(f64::NAN)),
        _ => {
            let parameter = known.iter().find(|(other, _)| *other == name);
            parameter.expect("a rule's parameters are evaluated before it").1.clone()
        }
    }
}
