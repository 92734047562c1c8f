//! Formulas over a whole sweep, within each realisation.
//!
//! Each reduction in one, such as `max(mic_db)`, becomes a term. A run evaluates its argument as it does any formula.

use stochelm_formats::expression::Expression;

use super::Average;
use super::{Formula, Limit, Request, Vocabulary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    /// The sum of the powers 10^(x/10), as a level.
    SumDb,
    Mean,
    Min,
    Max,
    /// Where the first run that has the least value lies on the last axis of the sweep.
    Argmin,
    Argmax,
}

const REDUCTIONS: [(&str, Reduction); 7] = [
    ("sum", Reduction::Sum),
    ("sum_db", Reduction::SumDb),
    ("mean", Reduction::Mean),
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("argmin", Reduction::Argmin),
    ("argmax", Reduction::Argmax),
];

impl Reduction {
    /// Takes in the value of the run at the place `here`. The state is the sum or the extreme, and the place of that.
    pub fn step(self, before: Option<[f64; 2]>, value: f64, here: f64) -> [f64; 2] {
        let value = if self == Self::SumDb { Average::Level.power(value) } else { value };
        let Some(own @ [so_far, _]) = before else { return [value, here] };
        match self {
            Self::Sum | Self::SumDb | Self::Mean => [so_far + value, here],
            Self::Min | Self::Argmin if value < so_far || value.is_nan() => [value, here],
            Self::Max | Self::Argmax if value > so_far || value.is_nan() => [value, here],
            _ => own,
        }
    }

    /// From the state after so many runs.
    pub fn result(self, [value, place]: [f64; 2], runs: usize) -> f64 {
        match self {
            Self::SumDb => Average::Level.value(value),
            Self::Mean => value / runs as f64,
            Self::Argmin | Self::Argmax if !value.is_nan() => place,
            _ => value,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    pub reduction: Reduction,
    /// What the totals call its result.
    pub variable: String,
    /// Its name is none that a user can give.
    pub argument: Formula,
}

#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub terms: Vec<Term>,
    /// Each with its text as the user wrote it. It uses the terms and the totals before it.
    pub formulas: Vec<(Formula, String)>,
    pub limits: Vec<Limit>,
}

impl Totals {
    pub fn has(&self, name: &str) -> bool {
        self.formulas.iter().any(|it| it.0.name == name)
    }

    /// Whether this is the name of a term's argument.
    pub fn has_term(&self, name: &str) -> bool {
        self.terms.iter().any(|it| it.argument.name == name)
    }
}

impl Request {
    pub(crate) fn add_total(
        &mut self,
        vocabulary: &Vocabulary,
        name: &str,
        text: &str,
    ) -> Result<(), String> {
        self.check_new_name(vocabulary, name)?;
        let (mut outer, mut rest) = (String::new(), text);
        while let Some((before, (word, reduction), argument, after)) = first_reduction(rest) {
            if first_reduction(argument).is_some() {
                return Err(format!(
                    "`{word}` holds another reduction; each takes a formula of one run"
                ));
            }
            let variable = format!("{word}_of_{}", self.totals.terms.len() + 1);
            self.add_term(vocabulary, (reduction, &variable), argument, name)?;
            (outer, rest) = (outer + before + &variable, after);
        }
        outer += rest;
        let mut known = self.variables(vocabulary, &outer);
        known.extend(
            self.totals
                .terms
                .iter()
                .map(|it| it.variable.clone())
                .chain(self.totals.formulas.iter().map(|it| it.0.name.clone())),
        );
        let expression = Expression::with_tables(
            &outer,
            &Vec::from_iter(known.iter().map(String::as_str)),
            &vocabulary.tables,
        )
        .map_err(|it| it.to_string())?;
        for variable in expression.variables() {
            if self.totals.has(variable)
                || self.totals.terms.iter().any(|it| it.variable == variable)
            {
                continue;
            }
            if self.varies_with_run(vocabulary, variable) {
                return Err(format!(
                    "`{variable}` has a value in each run; put it inside `sum`, `sum_db`, `mean`, `min`, `max`, `argmin` or `argmax`"
                ));
            }
            self.add_term(vocabulary, (Reduction::Max, variable), variable, name)?;
        }
        self.totals
            .formulas
            .push((Formula { name: name.into(), expression, average: None }, text.into()));
        Ok(())
    }

    fn add_term(
        &mut self,
        vocabulary: &Vocabulary,
        (reduction, variable): (Reduction, &str),
        text: &str,
        total: &str,
    ) -> Result<(), String> {
        let argument = Formula {
            name: format!("{variable} in {total}"),
            expression: self.parse(vocabulary, text)?,
            average: None,
        };
        self.totals.terms.push(Term { reduction, variable: variable.into(), argument });
        Ok(())
    }

    /// Only a parameter does not, unless it uses the frequency.
    fn varies_with_run(&self, vocabulary: &Vocabulary, name: &str) -> bool {
        match self.parameter(vocabulary, name) {
            Some(text) => super::words(text.unwrap_or_default()).any(|it| {
                ["f", "k"].contains(&it)
                    || self.parameter(vocabulary, it).is_some()
                        && self.varies_with_run(vocabulary, it)
            }),
            None => true,
        }
    }
}

/// The text before the first reduction, that itself, its argument, and the text after it. With two arguments `min` and
/// `max` are no reductions.
fn first_reduction(text: &str) -> Option<(&str, (&'static str, Reduction), &str, &str)> {
    text.match_indices('(').find_map(|(open, _)| {
        let head = text[..open].trim_end();
        let before = head.trim_end_matches(super::is_in_word);
        let reduction = REDUCTIONS.into_iter().find(|it| it.0 == &head[before.len()..])?;
        let (inner, mut depth) = (&text[open + 1..], 0);
        let end = inner.find(|letter| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            depth < 0 || depth == 0 && letter == ','
        })?;
        Some((before, reduction, &inner[..end], inner[end..].strip_prefix(')')?))
    })
}
