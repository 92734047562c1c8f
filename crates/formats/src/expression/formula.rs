//! A checked formula, and its values.
//!
//! `nanoexpr` parses and compiles them. The names are ours: its own `log` is to base 10, which
//! half of its readers would take for the natural logarithm, and its `max(x, 0,5)` would swallow
//! a decimal comma.

use std::f64::consts::{E, PI};

use nanoexpr::{Context, ErrorKind, Evaluator, Instruction, Program};
use rayon::prelude::*;

use super::fault::Fault;
use super::scope::Scope;
use crate::wording::{DECIMAL_COMMA, excerpt, has_comma_between_digits, nearest};

const MAX_LENGTH: usize = 20_000;
const MAX_DEPTH: usize = 200;
/// Values that may wait for an operator at one time.
const STACK: usize = 128;
/// Points that share one compilation and one thread.
const CHUNK: usize = 4096;

const CONSTANTS: [&str; 2] = ["pi", "e"];
const FUNCTIONS: [&str; 22] = [
    "sqrt", "exp", "ln", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
    "tanh", "abs", "sign", "floor", "ceil", "atan2", "hypot", "pow", "min", "max",
];

/// A formula whose syntax and names have been checked.
#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
}

impl Expression {
    /// Checks a formula that may use these variables.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, Fault> {
        Self::check(text, variables).map_err(Fault)
    }

    fn check(text: &str, variables: &[&str]) -> Result<Self, String> {
        let expression = Self { text: text.to_owned() };
        if text.len() > MAX_LENGTH {
            return Err(format!(
                "the expression {:?} is too long or nested too deeply: it has {} characters, and \
                 the limit is {MAX_LENGTH}",
                excerpt(text),
                text.len()
            ));
        }
        expression.compile(&mut expression.buffer())?;
        let known = || variables.iter().chain(&CONSTANTS).chain(&FUNCTIONS).copied();
        let Some(name) = expression.names().find(|name| known().all(|known| known != *name)) else {
            return Ok(expression);
        };
        let cure = match (name, nearest(name, known())) {
            ("log", _) => "write `ln` or `log10`".into(),
            ("i" | "j", _) => "write a complex value as a pair [re, im]".into(),
            _ if name.eq_ignore_ascii_case("nan") || name.eq_ignore_ascii_case("inf") => {
                "values must be finite".into()
            }
            (_, Some(near)) => format!("did you mean `{near}`?"),
            _ => format!("the names are {}", known().collect::<Vec<_>>().join(", ")),
        };
        Err(format!("unknown name `{}` in {:?}; {cure}", excerpt(name), excerpt(text)))
    }

    /// The value of a formula without variables.
    pub fn constant(text: &str) -> Result<f64, Fault> {
        let variables = ["x", "y", "z", "k", "f"];
        let expression = Self::parse(text, &variables)?;
        match variables.iter().find(|name| expression.uses(name)) {
            Some(name) => Err(Fault(format!("it cannot depend on `{name}`"))),
            None => Ok(expression.evaluate_real(&Scope::at(&[[0.0; 3]]))?[0]),
        }
    }

    /// Whether the formula uses this variable.
    pub fn uses(&self, variable: &str) -> bool {
        self.names().any(|name| name == variable)
    }

    /// The values at the points of the scope, all finite.
    pub fn evaluate_real(&self, scope: &Scope) -> Result<Vec<f64>, Fault> {
        let Scope { points, variables } = scope;
        let mut values = vec![0.0; points.len()];
        let fill = |(values, points): (&mut [f64], &[[f64; 3]])| {
            let mut buffer = self.buffer();
            let program = self.compile(&mut buffer)?;
            for (value, &point) in values.iter_mut().zip(points) {
                let scope = Bindings { point, variables };
                *value = match program.evaluate(&scope) {
                    Ok(value) if value.is_finite() => value,
                    Ok(_) => return Err(self.undefined(&scope, "overflow")),
                    Err(error) => return Err(self.failure(&scope, error)),
                };
            }
            Ok(())
        };
        let chunks = values.par_chunks_mut(CHUNK).zip(points.par_chunks(CHUNK));
        chunks.map(fill).find_first(Result::is_err).unwrap_or(Ok(())).map_err(Fault)?;
        Ok(values)
    }

    /// The words of the text. Those that start with a digit or a point are numbers, as in `1e-3`.
    fn names(&self) -> impl Iterator<Item = &str> {
        let words = self.text.split(|c: char| !(c.is_alphanumeric() || "_.".contains(c)));
        words.filter(|word| word.starts_with(|c: char| c.is_alphabetic() || c == '_'))
    }

    /// Room for the program: no character yields more than two instructions.
    fn buffer(&self) -> Vec<Instruction<'_, f64>> {
        vec![Instruction::default(); 2 * self.text.len() + 1]
    }

    fn compile<'b, 'i>(
        &'i self,
        buffer: &'b mut [Instruction<'i, f64>],
    ) -> Result<Program<'b, 'i, f64, STACK>, String> {
        let compiler = Evaluator::<()>::new(&()).max_depth(MAX_DEPTH);
        compiler.compile(&self.text, buffer).map_err(|error| self.malformed(error))
    }

    fn malformed(&self, error: nanoexpr::Error) -> String {
        let text = excerpt(&self.text);
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(error.span.start));
        let cure = match error.kind {
            ErrorKind::TooDeep | ErrorKind::TooLong => {
                return format!("the expression {text:?} is nested too deeply; flatten it");
            }
            _ if has_comma_between_digits(&self.text) => format!("; {DECIMAL_COMMA}"),
            _ if after == "i" || after == "j" => {
                "; write a complex value as a pair [re, im]".into()
            }
            ErrorKind::UnexpectedToken
                if after.starts_with(|c| c == '(' || char::is_alphabetic(c)) =>
            {
                "; write a product with `*`".into()
            }
            _ => String::new(),
        };
        format!("{} at character {} of {text:?}{cure}", error.kind, before.chars().count() + 1)
    }

    fn failure(&self, scope: &Bindings, error: nanoexpr::Error) -> String {
        match error.kind {
            ErrorKind::DivisionByZero | ErrorKind::Domain | ErrorKind::Overflow => {
                self.undefined(scope, error.kind.description())
            }
            _ => self.malformed(error),
        }
    }

    fn undefined(&self, scope: &Bindings, reason: &str) -> String {
        let names = ["x", "y", "z"].into_iter().chain(scope.variables.iter().map(|it| it.0));
        let used = names.filter(|name| self.uses(name));
        let values: Vec<_> = used
            .filter_map(|name| Some(format!("{name} = {:.6}", scope.variable(name)?)))
            .collect();
        let at =
            if values.is_empty() { String::new() } else { format!(" at {}", values.join(", ")) };
        format!("{:?} is not a finite number{at} ({reason})", excerpt(&self.text))
    }
}

struct Bindings<'a> {
    point: [f64; 3],
    variables: &'a [(&'a str, f64)],
}

impl Context<f64> for Bindings<'_> {
    fn variable(&self, name: &str) -> Option<f64> {
        match name {
            "x" => Some(self.point[0]),
            "y" => Some(self.point[1]),
            "z" => Some(self.point[2]),
            "pi" => Some(PI),
            "e" => Some(E),
            _ => self.variables.iter().find(|it| it.0 == name).map(|it| it.1),
        }
    }

    fn call(&self, name: &str, arguments: &[f64]) -> Option<Result<f64, ErrorKind>> {
        let value = match (name, arguments) {
            ("sqrt", &[x]) => x.sqrt(),
            ("exp", &[x]) => x.exp(),
            ("ln", &[x]) => x.ln(),
            ("log10", &[x]) => x.log10(),
            ("sin", &[x]) => x.sin(),
            ("cos", &[x]) => x.cos(),
            ("tan", &[x]) => x.tan(),
            ("asin", &[x]) => x.asin(),
            ("acos", &[x]) => x.acos(),
            ("atan", &[x]) => x.atan(),
            ("sinh", &[x]) => x.sinh(),
            ("cosh", &[x]) => x.cosh(),
            ("tanh", &[x]) => x.tanh(),
            ("abs", &[x]) => x.abs(),
            ("sign", &[x]) => x.signum() * f64::from(x != 0.0),
            ("floor", &[x]) => x.floor(),
            ("ceil", &[x]) => x.ceil(),
            ("atan2", &[y, x]) => y.atan2(x),
            ("hypot", &[x, y]) => x.hypot(y),
            ("pow", &[x, y]) => x.powf(y),
            ("min", &[x, y]) => x.min(y),
            ("max", &[x, y]) => x.max(y),
            _ => return FUNCTIONS.contains(&name).then_some(Err(ErrorKind::ArgumentCount)),
        };
        Some(if value.is_nan() { Err(ErrorKind::Domain) } else { Ok(value) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(text: &str, x: f64) -> Result<f64, String> {
        let points = [[x, 4.0, 7.0]];
        let scope = Scope::at(&points).with("k", 2.0).with("f", 50.0);
        let formula = Expression::parse(text, &["x", "y", "z", "k", "f"]);
        Ok(formula.and_then(|it| it.evaluate_real(&scope)).map_err(|fault| fault.0)?[0])
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, value) in [
            ("1/2", 0.5),
            ("z - y", 3.0),
            ("-x^2", -9.0),
            ("-2^2", -4.0),
            ("(-x)^2", 9.0),
            ("2^-1", 0.5),
            ("2^3^2", 512.0),
            ("2**3", 8.0),
            ("1e-3", 0.001),
            ("2.5E+1 - .5", 24.5),
            ("8/2/2 - 1 - 1", 0.0),
            ("k*f + hypot(x, y)", 105.0),
            ("x < y ? 7 : 1/0", 7.0),
            ("cos(pi) + ln(e)", 0.0),
        ] {
            assert_eq!(at(text, 3.0), Ok(value), "{text}");
        }
    }

    #[test]
    fn every_listed_function_can_be_called() {
        for name in FUNCTIONS {
            let calls = [format!("{name}(x)"), format!("{name}(x, y)")];
            assert_eq!(calls.iter().filter(|call| at(call, 0.5).is_ok()).count(), 1, "{name}");
        }
    }

    #[test]
    fn a_polynomial_of_degree_forty_fits_in_horner_form() {
        let horner = "1+x*(".repeat(40) + "1" + &")".repeat(40);
        assert_eq!(at(&horner, 1.0), Ok(41.0));
        assert_eq!(at(&["x"; 5000].join("+"), 1.0), Ok(5000.0));
    }

    #[test]
    fn faults_name_their_cause() {
        let nested = |depth| "(".repeat(depth) + "x" + &")".repeat(depth);
        for (text, cause) in [
            ("0,5*x", "decimal comma"),
            ("max(x, 0,5)", "decimal comma"),
            ("sqr(x)", "did you mean `sqrt`"),
            ("log(x)", "`ln` or `log10`"),
            ("1 + 2*i", "[re, im]"),
            ("2x", "product with `*`"),
            ("x > 0 ? 1 : w", "unknown name `w`"),
            ("1/(x - 3)", "not a finite number at x = 3"),
            ("sqrt(-x)", "not a finite number"),
            ("exp(1000*x)", "not a finite number"),
            ("", "unexpected end"),
            (&nested(5000), "nested too deeply"),
            (&nested(20_000), "nested too deeply"),
            (&("-".repeat(9000) + "x"), "nested too deeply"),
            (&["x"; 9000].join("^"), "nested too deeply"),
            (&["x"; 100_000].join("+"), "too long"),
        ] {
            let message = at(text, 3.0).unwrap_err();
            assert!(message.contains(cause) && message.len() < 300, "{message}");
        }
    }
}
