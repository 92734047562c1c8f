//! From tokens to steps, by precedence climbing.

use super::fault::Fault;
use super::formula::Expression;
use super::lexer::{self, Kind, Token};
use super::names;
use super::operation::{self as op, Operation};
use super::step::{Action, Step};
use crate::curve::Curve;
use crate::wording::{DECIMAL_COMMA, excerpt, has_comma_between_digits};

/// The parser calls itself once for each level of nesting, so this bounds its stack.
const MAX_DEPTH: usize = 256;

/// How tightly an operator binds, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Choice,
    Or,
    And,
    Equality,
    Order,
    Sum,
    Product,
    Power,
}

/// The operation of an infix symbol, its level, and the loosest level within its right operand.
fn infix(token: Token) -> Option<(&'static Operation, Level, Level)> {
    let Kind::Symbol(symbol) = token.kind else { return None };
    Some(match symbol {
        "||" => (&op::OR, Level::Or, Level::And),
        "&&" => (&op::AND, Level::And, Level::Equality),
        "==" => (&op::EQUAL, Level::Equality, Level::Order),
        "!=" => (&op::UNEQUAL, Level::Equality, Level::Order),
        "<" => (&op::LESS, Level::Order, Level::Sum),
        "<=" => (&op::AT_MOST, Level::Order, Level::Sum),
        ">" => (&op::GREATER, Level::Order, Level::Sum),
        ">=" => (&op::AT_LEAST, Level::Order, Level::Sum),
        "+" => (&op::ADD, Level::Sum, Level::Product),
        "-" => (&op::SUBTRACT, Level::Sum, Level::Product),
        "*" => (&op::MULTIPLY, Level::Product, Level::Power),
        "/" => (&op::DIVIDE, Level::Product, Level::Power),
        "%" => (&op::REMAINDER, Level::Product, Level::Power),
        "^" => (&op::POWER, Level::Power, Level::Power),
        _ => return None,
    })
}

/// A formula that may use the `known` variables and call the `tables`.
pub(super) fn parse(
    text: &str,
    known: &[&str],
    tables: &[(String, Curve)],
) -> Result<Expression, Fault> {
    let (tokens, (steps, used, called)) = (lexer::tokens(text)?, Default::default());
    let mut parser = Parser { text, known, tables, tokens, next: 0, depth: 0, steps, used, called };
    parser.expression(Level::Choice)?;
    if parser.peek().kind != Kind::End {
        return Err(parser.after_value());
    }
    Ok(Expression {
        text: text.into(),
        steps: parser.steps,
        variables: parser.used,
        tables: parser.called,
    })
}

/// Each method that reads a part of the formula returns the index of its step, which is the last.
struct Parser<'a> {
    text: &'a str,
    known: &'a [&'a str],
    tables: &'a [(String, Curve)],
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    steps: Vec<Step>,
    used: Vec<String>,
    called: Vec<(String, Curve)>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    /// Takes the next token if it is this symbol.
    fn take(&mut self, symbol: &'static str) -> Option<Token<'a>> {
        let token = Some(self.peek()).filter(|token| token.is(symbol))?;
        self.next += 1;
        Some(token)
    }

    fn push(&mut self, action: Action, token: Token) -> usize {
        self.steps.push(Step { action, offset: token.offset });
        self.steps.len() - 1
    }

    fn fault(&self, token: Token, cause: &str, cure: &str) -> Fault {
        Fault::at(self.text, token.offset, cause, cure)
    }

    /// Reads an operand and all operators that bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: Level) -> Result<usize, Fault> {
        if self.depth == MAX_DEPTH {
            return Err(self.fault(self.peek(), "the formula is nested too deeply", "flatten it"));
        }
        self.depth += 1;
        let mut left = self.operand()?;
        // The operator before this one, with its level and its right operand.
        let mut previous: Option<(&Operation, Level, usize)> = None;
        while let Some((operation, level, inner)) = infix(self.peek()).filter(|it| it.1 >= loosest)
        {
            let token = self.peek();
            self.next += 1;
            let right = self.expression(inner)?;
            left = match previous.filter(|previous| previous.1 == level) {
                Some((first, Level::Order, middle)) => {
                    if first.name[..1] != operation.name[..1] {
                        return Err(self.ambiguous_chain(token));
                    }
                    let second = self.push(Action::Apply(operation, [middle, right]), token);
                    self.push(Action::Apply(&op::AND, [left, second]), token)
                }
                Some((_, Level::Equality, middle)) if !self.is_condition(middle) => {
                    return Err(self.ambiguous_chain(token));
                }
                _ => self.push(Action::Apply(operation, [left, right]), token),
            };
            previous = Some((operation, level, right));
        }
        if loosest == Level::Choice
            && let Some(question) = self.take("?")
        {
            let then = self.expression(Level::Choice)?;
            self.close(question, ":")?;
            let otherwise = self.expression(Level::Choice)?;
            left = self.push(Action::Select([left, then, otherwise]), question);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn is_condition(&self, step: usize) -> bool {
        matches!(self.steps[step].action, Action::Apply(operation, _)
            if ["<", "<=", ">", ">=", "==", "!=", "&&", "||"].contains(&operation.name))
    }

    fn ambiguous_chain(&self, token: Token) -> Fault {
        let cure = "join them with `&&`; only a range such as `a < x <= b` needs none";
        self.fault(token, "the chain of comparisons is ambiguous", cure)
    }

    /// Reads a value with any signs before it and any factorial after it.
    fn operand(&mut self) -> Result<usize, Fault> {
        let token = self.peek();
        if !matches!(token.kind, Kind::Symbol("+" | "-" | "!")) {
            let value = self.value()?;
            let Some(mark) = self.take("!") else { return Ok(value) };
            return Ok(self.push(Action::Apply(&op::FACTORIAL, [value; 2]), mark));
        }
        self.next += 1;
        let value = self.expression(Level::Power)?;
        let operation = if token.is("-") { &op::NEGATE } else { &op::NOT };
        Ok(if token.is("+") {
            value
        } else {
            self.push(Action::Apply(operation, [value; 2]), token)
        })
    }

    fn value(&mut self) -> Result<usize, Fault> {
        let token = self.peek();
        self.next += 1;
        match token.kind {
            Kind::Number(re) => Ok(self.push(Action::Real(re), token)),
            Kind::Imaginary(im) => Ok(self.push(Action::Imaginary(im), token)),
            Kind::Name => match (self.take("("), names::function(token.text)) {
                (Some(bracket), Some(function)) => {
                    let arguments = self.arguments(token, bracket, function.arity)?;
                    Ok(self.push(Action::Apply(function, arguments), token))
                }
                (Some(bracket), None)
                    if let Some(table) = self.tables.iter().find(|it| it.0 == token.text) =>
                {
                    let [argument, _] = self.arguments(token, bracket, 1)?;
                    self.called.push(table.clone());
                    Ok(self.push(Action::Lookup(self.called.len() - 1, argument), token))
                }
                (bracket, _) => self.named_value(token, bracket),
            },
            Kind::Symbol("(") => {
                let value = self.expression(Level::Choice)?;
                self.close(token, ")").map(|()| value)
            }
            Kind::Symbol(_) | Kind::End => Err(self.unexpected(token, "a value is missing")),
        }
    }

    fn named_value(&mut self, token: Token, bracket: Option<Token>) -> Result<usize, Fault> {
        let name = token.text;
        let action = if self.known.contains(&name) {
            let index = self.used.iter().position(|used| used == name).unwrap_or_else(|| {
                self.used.push(name.to_owned());
                self.used.len() - 1
            });
            Action::Variable(index)
        } else if let Some(constant) = names::constant(name) {
            constant
        } else if names::function(name).is_some() || self.tables.iter().any(|it| it.0 == name) {
            let cure = format!("write `{name}(…)`, and put any power after the bracket");
            return Err(self.fault(
                token,
                &format!("the function `{name}` has no argument"),
                &cure,
            ));
        } else {
            let cure = names::cure(
                name,
                bracket.is_some(),
                self.known,
                &Vec::from_iter(self.tables.iter().map(|it| &*it.0)),
            );
            return Err(self.fault(token, &format!("unknown name `{}`", excerpt(name)), &cure));
        };
        match bracket {
            Some(bracket) => Err(self.unexpected(bracket, "write a product with `*`")),
            None => Ok(self.push(action, token)),
        }
    }

    /// The first and the last of so many arguments.
    fn arguments(
        &mut self,
        name: Token,
        bracket: Token,
        needed: usize,
    ) -> Result<[usize; 2], Fault> {
        let mut arguments = vec![self.expression(Level::Choice)?];
        while self.take(",").is_some() {
            arguments.push(self.expression(Level::Choice)?);
        }
        let written = &self.text[bracket.offset..self.peek().offset];
        self.close(bracket, ")")?;
        let found = arguments.len();
        if found == needed {
            return Ok([arguments[0], arguments[found - 1]]);
        }
        let plural = if found == 1 { "" } else { "s" };
        let cause = format!("`{}` has {found} argument{plural}", name.text);
        let mut cure = format!("it takes {needed}");
        if found > needed && has_comma_between_digits(written) {
            cure += &format!(", so {DECIMAL_COMMA}");
        }
        Err(self.fault(name, &cause, &cure))
    }

    /// Takes the symbol that answers `opening`.
    fn close(&mut self, opening: Token, symbol: &'static str) -> Result<(), Fault> {
        if self.take(symbol).is_some() {
            Ok(())
        } else if matches!(self.peek().kind, Kind::End | Kind::Symbol(")")) {
            Err(self.fault(opening, &format!("`{}` lacks its `{symbol}`", opening.text), "add it"))
        } else {
            Err(self.after_value())
        }
    }

    /// The fault of a token that cannot follow the value before it.
    fn after_value(&self) -> Fault {
        let (last, token) = (self.tokens[self.next - 1], self.peek());
        let cure = match token.kind {
            Kind::Symbol(",") if last.is_number() && self.tokens[self.next + 1].is_number() => {
                DECIMAL_COMMA
            }
            Kind::Symbol(",") => "a comma only separates the arguments of a function",
            Kind::Symbol(")") => "no bracket is open",
            Kind::Symbol(":") => "write a choice as `condition ? a : b`",
            Kind::Symbol("!") => "write a repeated factorial with brackets",
            Kind::Name => names::translation(token.text)
                .unwrap_or("write a product with `*`, and a number without its unit"),
            _ if last.is_number() && token.is_number() => {
                "put an operator between two numbers, and no space within one"
            }
            _ => "write a product with `*`",
        };
        self.unexpected(token, cure)
    }

    fn unexpected(&self, token: Token, cure: &str) -> Fault {
        match token.kind {
            Kind::End => self.fault(token, "unexpected end", cure),
            _ => self.fault(token, &format!("unexpected `{}`", excerpt(token.text)), cure),
        }
    }
}
