//! From text to a tree of [`Item`]s.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::tree::{Content, Item, Table};
use crate::error::{Error, Place, Result};
use crate::wording::{DECIMAL_COMMA, excerpt, has_comma_between_digits};

/// Parses TOML. `path` only names the file in messages.
pub fn parse(text: &str, path: &Path) -> Result<Table> {
    let source = Source::new(text.trim_start_matches('\u{feff}'), path);
    let root = DeTable::parse(source.text).map_err(|error| source.syntax_error(&error))?;
    let items = source.items(root.get_ref(), "")?;
    Ok(Table { title: "the file".into(), place: source.file.clone(), items })
}

struct Source<'a> {
    text: &'a str,
    file: Place,
    line_ends: Vec<usize>,
}

impl<'a> Source<'a> {
    fn new(text: &'a str, path: &Path) -> Self {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self { text, file: Place::new(path, None), line_ends }
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let message = error.message().trim();
        let Some(span) = error.span() else {
            return self.file.error(format!("not valid TOML: {message}"));
        };
        let line = self.line(span.start);
        let written = self.text.lines().nth(line - 1).unwrap_or_default().trim_ascii();
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(span.start));
        let numeric = |c: char| c.is_ascii_digit() || ",;".contains(c);
        let number = before.trim_end_matches(numeric).len()
            ..self.text.len() - after.trim_start_matches(numeric).len();
        let cause = if has_comma_between_digits(&self.text[number]) {
            DECIMAL_COMMA
        } else if written.contains(['“', '”', '„', '‘', '’', '−']) {
            "use the keyboard's plain \" and -, not typographic quotes or minus signs"
        } else if written.contains(['\u{a0}', '\u{2009}', '\u{200b}', '\u{202f}']) {
            "the line holds a no-break or zero-width space, as pasted text may; retype its spaces"
        } else if written.contains('\\') && written.contains('"') {
            "between double quotes a backslash starts an escape; write a path with / or in single quotes"
        } else {
            message
        };
        let written = excerpt(written).replace(char::is_control, " ");
        self.file.at_line(line).error(format!("not valid TOML in `{written}`: {cause}"))
    }

    fn items(&self, table: &DeTable<'_>, prefix: &str) -> Result<Vec<Item>> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let item = |(key, value): (&Spanned<_>, _)| {
            let name: &std::borrow::Cow<'_, str> = key.get_ref();
            self.item(name, &format!("{prefix}{name}"), key.span().start, value)
        };
        entries.into_iter().map(item).collect()
    }

    /// The parser bounds the nesting, so the recursion is shallow.
    fn item(
        &self,
        key: &str,
        dotted: &str,
        offset: usize,
        value: &Spanned<DeValue<'_>>,
    ) -> Result<Item> {
        let place = self.file.at_line(self.line(offset));
        let content = match value.get_ref() {
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Integer(integer) => Content::Number(
                i128::from_str_radix(integer.as_str(), integer.radix())
                    .map_or(f64::INFINITY, |integer| integer as f64),
            ),
            DeValue::Float(float) => Content::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Content::Flag(*flag),
            DeValue::Datetime(_) => Content::Date,
            DeValue::Array(members) => {
                if self.mixes_commas(members) {
                    return Err(place.error(format!(
                        "the list `{key}` is ambiguous: {DECIMAL_COMMA}, and put a space after \
                         each comma that separates two numbers"
                    )));
                }
                let member = |member: &Spanned<_>| {
                    self.item(key, &format!("[{dotted}]"), member.span().start, member)
                };
                Content::List(members.iter().map(member).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => {
                let items = self.items(table, &format!("{}.", dotted.trim_matches(['[', ']'])))?;
                Content::Table(Table { title: format!("[{dotted}]"), place: place.clone(), items })
            }
        };
        Ok(Item { key: key.to_owned(), place, content })
    }

    /// Whether a list reads like `[12,5, 13,5]`: valid TOML, yet probably meant as two numbers.
    fn mixes_commas(&self, members: &[Spanned<DeValue<'_>>]) -> bool {
        let gap = |pair: &[Spanned<DeValue<'_>>]| {
            self.text.get(pair[0].span().end..pair[1].span().start).unwrap_or_default()
        };
        let tight = || members.windows(2).map(|pair| gap(pair) == ",");
        members.iter().all(|member| member.get_ref().is_integer())
            && tight().any(|tight| tight)
            && members.windows(2).any(|pair| gap(pair) == ", ")
            // No number has two decimal commas.
            && !tight().zip(tight().skip(1)).any(|(first, second)| first && second)
    }
}
