//! Pieces of the messages that refuse input.

/// The known name that `name` most resembles, if it could be a slip for one.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = excerpt(name).to_lowercase();
    let likeness = |other: &str| {
        let other = other.to_lowercase();
        let abbreviates = name.len() >= 3 && other.starts_with(&name);
        strsim::normalized_damerau_levenshtein(&name, &other).max(0.6 * f64::from(abbreviates))
    };
    let scored = known.into_iter().map(|other| (likeness(other), other));
    scored.filter(|(score, _)| *score >= 0.6).min_by(|a, b| b.0.total_cmp(&a.0)).map(|best| best.1)
}

/// Names in quotes, for a message.
pub fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}

/// As much of a text as a message can quote.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The cure for a decimal comma.
pub(crate) const DECIMAL_COMMA: &str = "write numbers with a decimal point, not a decimal comma";

/// Whether a comma stands directly between two digits.
pub(crate) fn has_comma_between_digits(text: &str) -> bool {
    let joins = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    text.as_bytes().windows(3).any(joins)
}
