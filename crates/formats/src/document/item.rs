//! One value of a document, read as the type that its key calls for.

use std::any::Any;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::tree::{Content, Item, Table};
use crate::error::{Error, Place, Result};
use crate::expression::Expression;
use crate::wording::{DECIMAL_COMMA, excerpt, nearest, quoted};

impl Item {
    /// The last part of the key, such as `density`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Where the value stands.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Blames this value. The cause says what is wrong and what to do.
    pub fn error(&self, cause: impl fmt::Display) -> Error {
        self.place.error(cause)
    }

    /// "`key` must be `what`, not" the value.
    pub fn expected(&self, what: impl fmt::Display) -> Error {
        let found = match &self.content {
            Content::Number(number) if number.abs() < 1e9 && number.abs() >= 1e-4 => {
                number.to_string()
            }
            Content::Number(number) => format!("{number:?}"),
            Content::Text(text) => format!("{:?}", excerpt(text)),
            Content::Flag(flag) => flag.to_string(),
            Content::List(items) => format!("a list of {}", items.len()),
            Content::Table(_) => "a table".into(),
            Content::Date => "a date".into(),
            Content::Object(_) => "a function, an array or a mesh".into(),
        };
        self.error(format!("`{}` must be {what}, not {found}", self.key))
    }

    /// The text, if the value is one.
    pub fn as_text(&self) -> Option<&str> {
        if let Content::Text(text) = &self.content { Some(text) } else { None }
    }

    /// True or false, if the value is either.
    pub fn as_flag(&self) -> Option<bool> {
        if let Content::Flag(flag) = self.content { Some(flag) } else { None }
    }

    /// The members, if the value is a list.
    pub fn as_list(&self) -> Option<&[Item]> {
        if let Content::List(items) = &self.content { Some(items) } else { None }
    }

    /// The table, if the value is one.
    pub fn as_table(&self) -> Option<&Table> {
        if let Content::Table(table) = &self.content { Some(table) } else { None }
    }

    /// The object that a program gave, if it is one of this type.
    pub fn as_object<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        if let Content::Object(object) = &self.content {
            object.clone().downcast().ok()
        } else {
            None
        }
    }

    /// The value, which must be a text.
    pub fn text(&self) -> Result<&str> {
        self.as_text().ok_or_else(|| self.expected("text in quotes"))
    }

    /// The value, which must be true or false.
    pub fn flag(&self) -> Result<bool> {
        self.as_flag().ok_or_else(|| self.expected("true or false"))
    }

    /// The members of the value, which must be a list.
    pub fn list(&self) -> Result<&[Item]> {
        self.as_list().ok_or_else(|| self.expected("a list"))
    }

    /// The members of a list, or this item alone.
    pub fn one_or_many(&self) -> &[Item] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    /// The value, which must be a table.
    pub fn table(&self) -> Result<&Table> {
        self.as_table().ok_or_else(|| self.expected("a table, with single brackets"))
    }

    /// The tables under `[[key]]`. A single `[key]` counts as one of them.
    pub fn tables(&self) -> Result<Vec<&Table>> {
        self.one_or_many().iter().map(Item::table).collect()
    }

    /// A finite number, or an expression of constants such as `"8.5*pi"`.
    pub fn number(&self) -> Result<f64> {
        match &self.content {
            Content::Number(number) if number.is_finite() => Ok(*number),
            Content::Number(_) => Err(self.expected("a finite number")),
            Content::Text(text) => Expression::constant(text)
                .map_err(|cause| self.error(format!("`{}` must be a number: {cause}", self.key))),
            _ => Err(self.expected("a number")),
        }
    }

    /// A number that passes a test, which `what` puts in words.
    pub fn number_that(&self, what: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        Some(self.number()?).filter(|&number| test(number)).ok_or_else(|| self.expected(what))
    }

    /// A number above zero.
    pub fn positive(&self) -> Result<f64> {
        self.number_that("positive", |number| number > 0.0)
    }

    /// A number that is zero or more.
    pub fn non_negative(&self) -> Result<f64> {
        // Adding zero turns −0 into 0.
        Ok(self.number_that("zero or positive", |number| number >= 0.0)? + 0.0)
    }

    /// A number strictly between 0 and 1.
    pub fn fraction(&self) -> Result<f64> {
        self.number_that("above 0 and below 1", |number| number > 0.0 && number < 1.0)
    }

    /// A whole number in this range.
    pub fn count(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let (least, most) = range.into_inner();
        let fits = |n: f64| n.fract() == 0.0 && (least as f64..=most as f64).contains(&n);
        Ok(self.number_that(&format!("a whole number from {least} to {most}"), fits)? as usize)
    }

    /// A seed for random numbers, in the range that every TOML and JSON reader keeps exact.
    pub fn seed(&self) -> Result<u64> {
        let fits = |n: f64| n.fract() == 0.0 && (0.0..2f64.powi(53)).contains(&n);
        Ok(self.number_that("a whole number from 0 to 2^53 − 1", fits)? as u64)
    }

    /// The two members of a list. `what` shows their meaning, as in `[x, y]`.
    pub fn pair(&self, what: &str) -> Result<[&Item; 2]> {
        let whole = |item: &Item| matches!(item.content, Content::Number(n) if n.fract() == 0.0);
        match self.as_list() {
            Some([first, second]) => Ok([first, second]),
            Some(items) if items.len() == 4 && items.iter().all(whole) => Err(self
                .error(format!("`{}` must be {what}, not a list of 4; {DECIMAL_COMMA}", self.key))),
            _ => Err(self.expected(what)),
        }
    }

    /// A point of the plane, written `[x, y]`.
    pub fn point(&self) -> Result<[f64; 2]> {
        let [x, y] = self.pair("a point [x, y]")?;
        Ok([x.number()?, y.number()?])
    }

    /// One of several names, in any letter case and with `_` or a space for `-`.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let plain = |name: &str| name.trim().to_lowercase().replace(['_', ' '], "-");
        let names = || choices.iter().map(|choice| choice.0);
        let text = self.as_text().unwrap_or_default();
        if let Some(choice) = choices.iter().find(|choice| plain(choice.0) == plain(text)) {
            return Ok(choice.1);
        }
        let hint = nearest(text, names()).map(|name| format!(" (did you mean {name:?}?)"));
        Err(self.expected(format!("one of {}{}", quoted(names()), hint.unwrap_or_default())))
    }
}
