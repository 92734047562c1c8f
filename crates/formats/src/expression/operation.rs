//! The operators and functions, on real and on complex numbers.
//!
//! An undefined result is NaN, and every operation passes NaN on, even one such as `min` or `<`
//! that would otherwise hide it. Only `&&`, `||` and `? :` drop the operand that they do not need.

use std::f64::consts::LN_10;

use num_complex::Complex64;

const I: Complex64 = Complex64::I;

#[derive(Debug)]
pub(super) struct Operation {
    pub(super) name: &'static str,
    pub(super) arity: usize,
    /// Fills the first slice from the other two, in a loop that the compiler can vectorise.
    pub(super) real: fn(&mut [f64], &[f64], &[f64]),
    /// None if the operation takes only real numbers.
    pub(super) complex: Option<fn(Complex64, Complex64) -> Complex64>,
}

impl Operation {
    /// Real operands give the very result that they give in a real formula, where that has one.
    pub(super) fn on_complex(&self, a: Complex64, b: Complex64) -> Complex64 {
        if a.im == 0.0 && b.im == 0.0 {
            let mut result = [0.0];
            (self.real)(&mut result, &[a.re], &[b.re]);
            if !result[0].is_nan() {
                return result[0].into();
            }
        }
        // Adding zero turns −0 into 0, so the negative real axis has the phase π and never −π.
        let [a, b] = [a, b].map(|z| Complex64::new(z.re, z.im + 0.0));
        let complex = self.complex.filter(|_| !a.is_nan() && !b.is_nan());
        complex.map(|f| f(a, b)).filter(|result| !result.is_nan()).unwrap_or(f64::NAN.into())
    }
}

/// An [`Operation`] from its name, its real form and, if it has one, its complex form.
macro_rules! operation {
    ($name:literal, |$a:ident| $real:expr $(, $complex:expr)?) => {
        operation!(@ $name, 1, $a, _b, $real $(, $complex)?)
    };
    ($name:literal, |$a:ident, $b:ident| $real:expr $(, $complex:expr)?) => {
        operation!(@ $name, 2, $a, $b, $real $(, $complex)?)
    };
    (@ $name:literal, $arity:literal, $a:ident, $b:ident, $real:expr) => {
        Operation {
            name: $name,
            arity: $arity,
            real: |results, first, second| {
                for ((result, &$a), &$b) in results.iter_mut().zip(first).zip(second) {
                    *result = $real;
                }
            },
            complex: None,
        }
    };
    (@ $name:literal, $arity:literal, $a:ident, $b:ident, $real:expr, $complex:expr) => {
        Operation { complex: Some(|$a, $b| $complex), ..operation!(@ $name, $arity, $a, $b, $real) }
    };
}

pub(super) static NEGATE: Operation = operation!("-", |a| -a, -a);
pub(super) static NOT: Operation = operation!("!", |a| 1.0 - truth(a));
pub(super) static FACTORIAL: Operation = operation!("!", |a| factorial(a));

pub(super) static ADD: Operation = operation!("+", |a, b| a + b, a + b);
pub(super) static SUBTRACT: Operation = operation!("-", |a, b| a - b, a - b);
pub(super) static MULTIPLY: Operation = operation!("*", |a, b| a * b, a * b);
pub(super) static DIVIDE: Operation =
    operation!("/", |a, b| if b == 0.0 { f64::NAN } else { a / b }, divide(a, b));
pub(super) static REMAINDER: Operation = operation!("%", |a, b| a % b);
pub(super) static POWER: Operation = operation!("^", |a, b| real_power(a, b), power(a, b));

pub(super) static LESS: Operation = operation!("<", |a, b| strict(a, b, a < b));
pub(super) static AT_MOST: Operation = operation!("<=", |a, b| strict(a, b, a <= b));
pub(super) static GREATER: Operation = operation!(">", |a, b| strict(a, b, a > b));
pub(super) static AT_LEAST: Operation = operation!(">=", |a, b| strict(a, b, a >= b));
pub(super) static EQUAL: Operation =
    operation!("==", |a, b| strict(a, b, a == b), f64::from(a == b).into());
pub(super) static UNEQUAL: Operation =
    operation!("!=", |a, b| strict(a, b, a != b), f64::from(a != b).into());
pub(super) static AND: Operation =
    operation!("&&", |a, b| if truth(a) == 1.0 { truth(b) } else { truth(a) });
pub(super) static OR: Operation =
    operation!("||", |a, b| if a == 0.0 { truth(b) } else { truth(a) });

pub(super) static FUNCTIONS: [Operation; 27] = [
    operation!("sqrt", |a| a.sqrt(), a.sqrt()),
    operation!("exp", |a| a.exp(), a.exp()),
    operation!("ln", |a| a.ln(), a.ln()),
    operation!("log10", |a| a.log10(), a.ln() / LN_10),
    operation!("sin", |a| a.sin(), a.sin()),
    operation!("cos", |a| a.cos(), a.cos()),
    operation!("tan", |a| a.tan(), -I * tanh(I * a)),
    operation!("asin", |a| a.asin(), a.asin()),
    operation!("acos", |a| a.acos(), a.acos()),
    operation!("atan", |a| a.atan(), a.atan()),
    operation!("sinh", |a| a.sinh(), a.sinh()),
    operation!("cosh", |a| a.cosh(), a.cosh()),
    operation!("tanh", |a| a.tanh(), tanh(a)),
    operation!("abs", |a| a.abs(), a.norm().into()),
    operation!("real", |a| a, a.re.into()),
    operation!("imag", |a| strict(a, a, 0.0), a.im.into()),
    operation!("conj", |a| a, a.conj()),
    operation!("arg", |a| 0_f64.atan2(a + 0.0), a.arg().into()),
    operation!("sign", |a| a.signum() * truth(a)),
    operation!("floor", |a| a.floor()),
    operation!("ceil", |a| a.ceil()),
    operation!("a_weighting", |a| a_weighting(a)),
    operation!("atan2", |a, b| a.atan2(b)),
    operation!("hypot", |a, b| strict(a, b, a.hypot(b))),
    operation!("pow", |a, b| strict(a, b, a.powf(b)), power(a, b)),
    operation!("min", |a, b| strict(a, b, a.min(b))),
    operation!("max", |a, b| strict(a, b, a.max(b))),
];

/// The result, unless an operand is undefined.
fn strict(a: f64, b: f64, result: impl Into<f64>) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result.into() }
}

/// 0 for zero and 1 for any other number.
fn truth(a: f64) -> f64 {
    strict(a, a, a != 0.0)
}

/// In decibels at a frequency in Hz, after IEC 61672-1.
fn a_weighting(frequency: f64) -> f64 {
    let pole = |at: f64| frequency.hypot(at);
    let response = (12_194.0 / pole(12_194.0) * frequency / pole(20.6)).powi(2) * frequency.powi(2)
        / (pole(107.7) * pole(737.9));
    20.0 * response.log10() + 2.0
}

fn factorial(n: f64) -> f64 {
    if n < 0.0 || n.fract() != 0.0 {
        return f64::NAN;
    }
    // 171! is already infinite.
    (1..=n.min(171.0) as u32).map(f64::from).product()
}

/// `libm` gives the same bits on every system.
fn real_power(a: f64, b: f64) -> f64 {
    if b == 2.0 {
        a * a
    } else if a == 0.0 && b < 0.0 {
        f64::NAN
    } else {
        strict(a, b, libm::pow(a, b))
    }
}

/// The principal value. Whole powers are products, which keeps i² exactly real.
fn power(a: Complex64, b: Complex64) -> Complex64 {
    if a == Complex64::ZERO {
        if b.re > 0.0 { a } else { f64::NAN.into() }
    } else if b.im == 0.0 && b.re.fract() == 0.0 && b.re.abs() <= 64.0 {
        a.powi(b.re as i32)
    } else if b == 0.5.into() {
        a.sqrt()
    } else {
        a.powc(b)
    }
}

/// Scales first, since |b|² may overflow where the quotient does not.
fn divide(a: Complex64, b: Complex64) -> Complex64 {
    let scale = b.re.abs().max(b.im.abs());
    (a / scale) / (b / scale)
}

/// Far from the imaginary axis the usual quotient is ∞/∞, while tanh is ±1 to the last bit.
fn tanh(a: Complex64) -> Complex64 {
    if a.re.abs() > 300.0 { a.re.signum().into() } else { a.tanh() }
}
