//! What a problem asks for beyond the built-in quantities: formulas, limits, bands and totals.

mod bands;
pub mod names;
mod scaling;
mod sound;
mod totals;
mod vocabulary;

use num_complex::Complex64;
use stochelm_formats::expression::{Expression, Scope, check_variable_name};
use stochelm_formats::wording::{excerpt, nearest, quoted};

pub use bands::{Average, Width};
use names::BUILT_IN;
pub use sound::{sound_reference, sound_reference_name};
pub use totals::{Reduction, Term, Totals};
pub use vocabulary::Vocabulary;

/// A name becomes part of a file's name.
const LONGEST_NAME: usize = 60;
/// With bands, this many probes get their levels averaged unasked.
const BAND_PROBES: usize = 24;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub formulas: Vec<Formula>,
    /// The probes that formulas, limits or bands need.
    pub probes: Vec<NeededProbe>,
    pub limits: Vec<Limit>,
    pub widths: Vec<Width>,
    pub totals: Totals,
    /// The parameters that formulas need, in the order of the vocabulary. A random one has no formula.
    pub parameters: Vec<(String, Option<Expression>)>,
    /// The thresholds as levels, if that is how they were given.
    pub thresholds_db: Option<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub name: String,
    pub expression: Expression,
    /// None if it is neither stated nor plain to see.
    pub(crate) average: Option<Average>,
}

#[derive(Clone, Debug)]
pub struct NeededProbe {
    pub index: usize,
    /// The name of its field.
    pub name: String,
    /// Whether its level is a quantity too.
    pub level: bool,
}

/// Bounds on a quantity, which may be infinite. All ends are included.
#[derive(Clone, Debug)]
pub struct Limit {
    pub quantity: String,
    pub bounds: [f64; 2],
    /// The frequencies, wavelengths or wavenumbers at which they hold, as the problem states its runs.
    pub span: [f64; 2],
}

impl Limit {
    /// The margin lets an end of the span take in a frequency that a range has rounded.
    pub fn holds_at(&self, run: f64) -> bool {
        (self.span[0] * (1.0 - 1e-12)..=self.span[1] * (1.0 + 1e-12)).contains(&run)
    }
}

impl Request {
    /// Adds a formula, which may use the earlier ones.
    pub fn add_formula(
        &mut self,
        vocabulary: &Vocabulary,
        name: &str,
        text: &str,
        average: Option<Average>,
    ) -> Result<(), String> {
        self.check_new_name(vocabulary, name)?;
        if words(text).any(|word| word == name) {
            return Err(format!("`{name}` is defined by itself; use only the formulas above it"));
        }
        let expression = self.parse(vocabulary, text)?;
        self.formulas.push(Formula { name: name.into(), expression, average });
        let (last, found) =
            (self.formulas.len() - 1, average.or_else(|| scaling::average(self, vocabulary)));
        self.formulas[last].average = found;
        Ok(())
    }

    /// The names that a formula of one run with this text may use.
    fn variables(&self, vocabulary: &Vocabulary, text: &str) -> Vec<String> {
        let mut known = Vec::from_iter(
            self.formulas.iter().map(|formula| formula.name.clone()).chain(vocabulary.outputs()),
        );
        known.extend(vocabulary.run.1.map(|_| "f".into()).into_iter().chain(["k".into()]));
        known.extend(vocabulary.parameters.iter().map(|it| it.0.clone()));
        known.extend(words(text).filter(|word| vocabulary.is_of_mode(word)).map(String::from));
        known
    }

    /// Checks such a formula, and notes what it needs.
    fn parse(&mut self, vocabulary: &Vocabulary, text: &str) -> Result<Expression, String> {
        words(text).try_for_each(|word| vocabulary.check_offered(word))?;
        let known = self.variables(vocabulary, text);
        let expression = Expression::with_tables(
            text,
            &Vec::from_iter(known.iter().map(String::as_str)),
            &vocabulary.tables,
        );
        let expression = expression.map_err(|fault| fault.to_string())?;
        check_real(&expression, |name| vocabulary.is_complex(name))?;
        for name in expression.variables() {
            self.need(vocabulary, name);
            self.parameter(vocabulary, name)
                .map(|_| self.need_parameter(vocabulary, &vocabulary.parameters, name))
                .transpose()?;
        }
        Ok(expression)
    }

    /// The formula of the parameter that a name stands for, if it stands for one. A quantity of that name comes first.
    fn parameter<'a>(&self, vocabulary: &'a Vocabulary, name: &str) -> Option<Option<&'a str>> {
        let found = vocabulary.parameters.iter().find(|it| it.0 == name)?;
        (self.formula(name).is_none() && !vocabulary.outputs().contains(&found.0))
            .then_some(found.1.as_deref())
    }

    /// Adds one of some parameters after those that it uses.
    fn need_parameter(
        &mut self,
        vocabulary: &Vocabulary,
        among: &[(String, Option<String>)],
        name: &str,
    ) -> Result<(), String> {
        let index = among.iter().position(|it| it.0 == name);
        let Some(index) = index.filter(|_| self.parameters.iter().all(|it| it.0 != name)) else {
            return Ok(());
        };
        let known = Vec::from_iter(among[..index].iter().map(|it| &*it.0).chain(["f", "k"]));
        let formula = among[index]
            .1
            .as_ref()
            .map(|text| Expression::with_tables(text, &known, &vocabulary.tables));
        let formula = formula.transpose().map_err(|fault| fault.to_string())?;
        formula
            .iter()
            .flat_map(Expression::variables)
            .try_for_each(|it| self.need_parameter(vocabulary, &among[..index], it))?;
        self.parameters.push((name.into(), formula));
        Ok(())
    }

    /// All that a run evaluates: the formulas, and the arguments in totals.
    pub fn evaluated(&self) -> impl Iterator<Item = &Formula> {
        self.formulas.iter().chain(self.totals.terms.iter().map(|it| &it.argument))
    }

    /// The names that those take from a variant, without its own.
    pub fn of_variant<'a>(&'a self, variant: &'a str) -> impl Iterator<Item = &'a str> {
        let all = self.evaluated().flat_map(|it| it.expression.variables());
        all.filter_map(move |name| name.strip_prefix(variant)?.strip_prefix('.'))
    }

    pub fn add_limit(&mut self, vocabulary: &Vocabulary, limit: Limit) -> Result<(), String> {
        let (name, mut known) = (&limit.quantity, self.quantities(vocabulary));
        known.extend(self.totals.formulas.iter().map(|it| it.0.name.clone()));
        vocabulary.check_offered(name)?;
        if !known.contains(name) && (!vocabulary.is_of_mode(name) || name.contains('.')) {
            let known = || known.iter().map(String::as_str);
            let cure = match nearest(name, known()) {
                _ if vocabulary.find_probe(name).is_some() => {
                    format!("a probe's field is complex, so limit its level `{name}_db`")
                }
                Some(near) => format!("did you mean `{near}`?"),
                None if known().len() == 0 => "define it under [quantities]".into(),
                None => format!("the quantities include {}", quoted(known().take(12))),
            };
            return Err(format!("there is no quantity {:?}; {cure}", excerpt(name)));
        }
        self.need(vocabulary, name);
        if self.totals.has(name) { &mut self.totals.limits } else { &mut self.limits }.push(limit);
        Ok(())
    }

    pub fn add_bands(&mut self, vocabulary: &Vocabulary, width: Width) {
        if !self.widths.contains(&width) {
            self.widths.push(width);
        }
        for index in 0..vocabulary.probes.len().min(BAND_PROBES) {
            self.need(vocabulary, &(vocabulary.probe(index) + "_db"));
        }
    }

    /// Whether a formula or a limit names this quantity.
    pub fn uses(&self, name: &str) -> bool {
        self.evaluated().any(|formula| formula.expression.uses(name))
            || self.limits.iter().any(|limit| limit.quantity == name)
    }

    /// Whether a sweep must follow each realisation from one run to the next.
    pub fn spans_runs(&self) -> bool {
        !self.widths.is_empty() || !self.limits.is_empty() || !self.totals.formulas.is_empty()
    }

    pub fn has_limits(&self) -> bool {
        !self.limits.is_empty() || !self.totals.limits.is_empty()
    }

    pub fn formula(&self, name: &str) -> Option<&Formula> {
        self.formulas.iter().find(|formula| formula.name == name)
    }

    pub fn average(&self, name: &str) -> Average {
        self.formula(name)
            .map_or(Average::of_built_in(name), |it| it.average.unwrap_or(Average::Plain))
    }

    /// The tightest bounds on a quantity at a frequency or wavenumber, if it has any there.
    pub fn bounds(&self, name: &str, run: f64) -> Option<[f64; 2]> {
        let limits = self.limits.iter().filter(|it| it.quantity == name && it.holds_at(run));
        limits.map(|it| it.bounds).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])])
    }

    /// Whether a run reports a real quantity of this name, once that is needed.
    pub(crate) fn is_quantity(&self, vocabulary: &Vocabulary, name: &str) -> bool {
        self.quantities(vocabulary).iter().any(|it| it == name) && !vocabulary.is_complex(name)
    }

    fn quantities(&self, vocabulary: &Vocabulary) -> Vec<String> {
        let own = self.formulas.iter().map(|formula| formula.name.clone());
        own.chain(vocabulary.quantities()).collect()
    }

    fn check_new_name(&self, vocabulary: &Vocabulary, name: &str) -> Result<(), String> {
        check_variable_name(name).map_err(|fault| fault.to_string())?;
        if name.len() > LONGEST_NAME {
            return Err(format!(
                "the name `{}` is longer than {LONGEST_NAME} bytes",
                excerpt(name)
            ));
        }
        // Some file systems take names that differ only in case for one.
        let same = |other: &str| other.to_lowercase() == name.to_lowercase();
        let taken = ["f", "k"].contains(&name)
            || BUILT_IN.iter().any(|it| same(it.0))
            || self.quantities(vocabulary).iter().any(|it| same(it))
            || vocabulary.is_complex(name);
        if taken { Err(format!("the name `{name}` is taken; choose another")) } else { Ok(()) }
    }

    /// Notes the probe behind a name, if there is one.
    pub fn need(&mut self, vocabulary: &Vocabulary, name: &str) {
        let level = vocabulary.find_level(name);
        let Some(index) = level.or_else(|| vocabulary.find_probe(name)) else { return };
        let level = level.is_some();
        match self.probes.iter_mut().find(|probe| probe.index == index) {
            Some(probe) => probe.level |= level,
            None => self.probes.push(NeededProbe { index, name: vocabulary.probe(index), level }),
        }
    }
}

impl Formula {
    /// The values, which may have an imaginary part no larger than rounding leaves.
    pub fn evaluate(&self, scope: &Scope<'_>) -> Result<Vec<f64>, String> {
        let values = self.expression.evaluate(scope).map_err(|fault| fault.to_string())?;
        if !values.iter().all(is_real) {
            return Err(not_real(&self.expression));
        }
        Ok(values.iter().map(|value| value.re).collect())
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || "_.".contains(letter)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter| !is_in_word(letter))
}

fn is_real(value: &Complex64) -> bool {
    value.im.abs() <= 1e-12 * value.re.abs()
}

fn not_real(expression: &Expression) -> String {
    format!(
        "{:?} is complex, and a quantity must be real; take its `abs`, `real`, `imag` or `arg`",
        excerpt(expression.text())
    )
}

/// Tries a formula on made-up values. They may lie outside its domain, so it is refused only for
/// a fault that comes from the phases of its variables, or that no values can cure.
fn check_real(expression: &Expression, is_complex: impl Fn(&str) -> bool) -> Result<(), String> {
    let trial = |phase: f64| {
        let variables = expression.variables().zip(2..);
        let scope = variables.fold(Scope::new(1), |scope, (name, number)| {
            let size = 1.0 / f64::from(number).sqrt();
            match is_complex(name) {
                true => scope.with(name, Complex64::from_polar(size, phase * size)),
                false => scope.with(name, size),
            }
        });
        expression.evaluate(&scope).map(|values| is_real(&values[0]))
    };
    let is_constant = expression.variables().len() == 0;
    match (trial(1.0), trial(0.0)) {
        (Ok(false), Ok(true)) => Err(not_real(expression)),
        (Ok(false), _) if expression.is_complex() => Err(not_real(expression)),
        (Err(fault), in_phase) if in_phase.is_ok() && !expression.has_tables() || is_constant => {
            Err(format!("in a trial, {fault}"))
        }
        _ => Ok(()),
    }
}
