//! From text to numbers, names and symbols. Spellings that have two readings are refused here.

use super::fault::Fault;
use super::names::{continues_name, starts_name};
use crate::wording::excerpt;

/// Longer symbols come before their beginnings.
const SYMBOLS: [&str; 20] = [
    "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/", "%", "^", "(", ")", ",", "<", ">", "!",
    "?", ":",
];
/// Other spellings, as in Python or in typeset text, and the symbols that they stand for.
const SPELLINGS: [(&str, &str); 9] = [
    ("**", "^"),
    ("−", "-"),
    ("×", "*"),
    ("·", "*"),
    ("⋅", "*"),
    ("÷", "/"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    /// A number with `i` directly after it.
    Imaginary(f64),
    Name,
    Symbol(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) offset: usize,
}

impl Token<'_> {
    pub(super) fn is(&self, symbol: &'static str) -> bool {
        self.kind == Kind::Symbol(symbol)
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self.kind, Kind::Number(_) | Kind::Imaginary(_))
    }

    fn is_sign(&self) -> bool {
        self.is("+") || self.is("-")
    }

    /// Whether `next` follows with no space between.
    fn touches(&self, next: &Self) -> bool {
        self.offset + self.text.len() == next.offset
    }
}

/// The tokens of a formula, of which the last is [`Kind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let offset = text.len() - rest.len();
        let (kind, length) =
            first_token(rest).map_err(|(cause, cure)| Fault::at(text, offset, cause, cure))?;
        tokens.push(Token { kind, text: &rest[..length], offset });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, text: "", offset: text.len() });
    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (&tokens[..index], &tokens[index + 1..]);
        if token.is("%") && reads_as_percentage(before, token, after) {
            let cure = "write a percentage as a fraction, such as 0.05 for 5 %, and a remainder as \
                        `a % b` or `a % (-b)`";
            return Err(Fault::at(text, token.offset, "`%` reads as a percentage", cure));
        }
        if matches!(token.kind, Kind::Imaginary(_)) && splits_imaginary(before, after) {
            let cause = format!("`{}` is ambiguous beside `/` or `^`", excerpt(token.text));
            return Err(Fault::at(text, token.offset, cause, "put it in brackets, or write `*i`"));
        }
    }
    Ok(tokens)
}

/// What is wrong, and what to do.
type Refusal = (String, &'static str);

/// The kind and the length in bytes of the token with which a text starts.
fn first_token(text: &str) -> Result<(Kind, usize), Refusal> {
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return number(text);
    }
    if text.starts_with(starts_name) {
        let first = length_while(text, continues_name);
        // A name may belong to another, as in `bare.mic`.
        let second = text[first..].strip_prefix('.').filter(|it| it.starts_with(starts_name));
        return Ok((
            Kind::Name,
            first + second.map_or(0, |it| 1 + length_while(it, continues_name)),
        ));
    }
    let mut spellings = SPELLINGS.into_iter().chain(SYMBOLS.map(|symbol| (symbol, symbol)));
    match spellings.find(|(spelling, _)| text.starts_with(spelling)) {
        Some((spelling, symbol)) => Ok((Kind::Symbol(symbol), spelling.len())),
        None => Err(stray(text.chars().next().unwrap_or_default())),
    }
}

fn length_while(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.len() - text.trim_start_matches(belongs).len()
}

fn number(text: &str) -> Result<(Kind, usize), Refusal> {
    let mut length = length_while(text, |c| c.is_ascii_digit() || c == '.');
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
        match length_while(unsigned, |c| c.is_ascii_digit()) {
            // The letter starts a name, as in `2exp(x)`.
            0 if exponent.starts_with(continues_name) => {}
            0 => {
                let cause = format!("`{}` lacks its exponent", excerpt(&text[..=length]));
                return Err((cause, "write a power of ten as in `2e-3`, and a product as `2*e`"));
            }
            digits => length = text.len() - unsigned.len() + digits,
        }
    }
    let (written, rest) = text.split_at(length);
    let refuse = |cause, cure| Err((format!("`{}` is {cause}", excerpt(written)), cure));
    match written.replace('−', "-").parse::<f64>() {
        Err(_) => refuse("not a number", "a number has digits and at most one decimal point"),
        Ok(value) if value.is_infinite() => refuse("too large", "values must be finite"),
        Ok(value) if &rest[..length_while(rest, continues_name)] == "i" => {
            Ok((Kind::Imaginary(value), length + 1))
        }
        Ok(value) => Ok((Kind::Number(value), length)),
    }
}

fn stray(character: char) -> Refusal {
    let cure = match character {
        '=' => "compare with `==`, `<=` or `>=`, and give a formula no left-hand side",
        '&' => "write `&&` for \"and\"",
        '|' => "write `||` for \"or\", and `abs(x)` for a magnitude",
        '[' | ']' | '{' | '}' => "use round brackets",
        ';' => "separate arguments with a comma, and write numbers with a decimal point",
        '°' => "angles in a formula are in radians, so write `30*pi/180` for 30°",
        '⁰' | '¹' | '²' | '³' | '⁴'..='⁻' => "write a power with `^`",
        '√' => "write `sqrt(x)`",
        '‐'..='―' => "write a minus sign as `-`",
        '\'' | '’' => "write a number without separators between its thousands",
        _ => "remove it",
    };
    (format!("unexpected character `{}`", character.escape_debug()), cure)
}

/// Whether a person could mean this `%` as "per cent". As a remainder, `5% + x` would be 5 % (+x).
/// Nor is a percentage safe to accept: calculators make 360.15 of `343 + 5%`, and others 343.05.
fn reads_as_percentage(before: &[Token], percent: &Token, after: &[Token]) -> bool {
    let (Some(left), [right, rest @ ..]) = (before.last(), after) else { return false };
    if right.is_sign() {
        let sign_is_loose = rest.first().is_some_and(|operand| !right.touches(operand));
        if left.is_number() {
            sign_is_loose || left.touches(percent) || percent.touches(right)
        } else {
            sign_is_loose && left.touches(percent)
        }
    } else if right.kind == Kind::Name || right.is("(") {
        left.is_number() && left.touches(percent) && !percent.touches(right)
    } else {
        !right.is_number() && !right.is("!")
    }
}

/// Whether it matters that `2i` is one number and not `2*i`, as in `1/2i` or `2i^2`.
fn splits_imaginary(before: &[Token], after: &[Token]) -> bool {
    let operator = before.iter().rfind(|token| !token.is_sign());
    operator.is_some_and(|token| token.is("/") || token.is("^"))
        || after.first().is_some_and(|token| token.is("^"))
}
