//! The names that every formula knows, and what to say about any other.

use std::f64::consts::{E, PI};

use super::fault::Fault;
use super::operation::{FUNCTIONS, Operation};
use super::step::Action;
use crate::wording::{excerpt, nearest};

/// The most variables that a message lists.
const LISTED: usize = 20;

pub(super) fn constant(name: &str) -> Option<Action> {
    match name {
        "pi" | "π" => Some(Action::Real(PI)),
        "e" => Some(Action::Real(E)),
        "i" => Some(Action::Imaginary(1.0)),
        _ => None,
    }
}

pub(super) fn function(name: &str) -> Option<&'static Operation> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

pub(super) fn starts_name(letter: char) -> bool {
    letter.is_alphabetic() || letter == '_'
}

/// Superscripts are left out, so that `x²` is not taken for a name.
pub(super) fn continues_name(letter: char) -> bool {
    starts_name(letter) || matches!(letter, '0'..='9' | '₀'..='₉')
}

/// Refuses a name that a variable cannot have: one that is not a single word, or that belongs to a
/// constant or a function.
pub fn check_variable_name(name: &str) -> Result<(), Fault> {
    let cause = if !name.starts_with(starts_name) || !name.chars().all(continues_name) {
        "cannot stand in a formula; use letters, digits and `_`, and start with a letter"
    } else if constant(name).is_some() {
        "is reserved for a constant; choose another name"
    } else if function(name).is_some() {
        "is reserved for a function; choose another name"
    } else {
        return Ok(());
    };
    Err(Fault::new(format!("the name `{}` {cause}", excerpt(name))))
}

/// What to write for a word of another language, if this is one.
pub(super) fn translation(name: &str) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "log" => "write `ln` or `log10`",
        "j" => "the imaginary unit is `i`",
        "re" | "im" => "write `real` or `imag`",
        "nan" | "inf" | "infinity" => "values must be finite",
        "and" | "or" | "not" => "write `&&`, `||` or `!`",
        "if" | "else" | "where" => "write a choice as `condition ? a : b`",
        "mod" => "write a remainder as `a % b`",
        _ => return None,
    })
}

/// What to write in place of an unknown name. `called` says whether a bracket follows it.
pub(super) fn cure(name: &str, called: bool, variables: &[&str], tables: &[&str]) -> String {
    let functions = || tables.iter().copied().chain(FUNCTIONS.iter().map(|function| function.name));
    let values = || variables.iter().copied().chain(["pi", "e", "i"]);
    if let Some(cure) = translation(name) {
        cure.into()
    } else if let Some(near) = nearest(name, values().chain(functions())) {
        format!("did you mean `{near}`?")
    } else if called {
        format!("the functions are {}", Vec::from_iter(functions()).join(", "))
    } else if variables.is_empty() {
        "this value is a constant, and cannot depend on a variable".into()
    } else {
        let more = if variables.len() > LISTED { ", …" } else { "" };
        format!("the variables are {}{more}", variables[..variables.len().min(LISTED)].join(", "))
    }
}
