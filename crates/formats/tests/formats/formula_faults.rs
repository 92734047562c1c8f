//! What formulas are refused, and in which words.

use proptest::prelude::*;
use proptest::sample::select;
use stochelm_formats::expression::{Expression, Scope, check_variable_name};

use crate::formulas::at;

#[track_caller]
fn assert_faults(cases: &[(&str, usize, &str)]) {
    for &(text, column, cause) in cases {
        let fault = at(text, 3.0).expect_err(text);
        let message = fault.to_string();
        assert_eq!(fault.column(), Some(column), "{message}");
        assert!(
            message.contains(cause) && message.contains(&format!("column {column}")),
            "{message}"
        );
    }
}

#[test]
fn a_percentage_is_never_taken_for_a_remainder() {
    for text in ["5%", "5 %", "5% + x", "5 % - x", "5%-x", "5% -x", "(1 + 5%)*x", "5%*x", "5% x"] {
        let message = at(text, 3.0).expect_err(text).to_string();
        assert!(message.contains("0.05 for 5 %"), "{message}");
    }
}

#[test]
fn spellings_with_two_readings_are_refused() {
    assert_faults(&[
        ("0,5*x", 2, "decimal comma"),
        ("(1,5 + x)", 3, "decimal comma"),
        ("max(x, 0,5)", 1, "decimal comma"),
        ("sqrt(0,5)", 1, "decimal comma"),
        ("1 000", 3, "no space within one"),
        ("1.000.000", 1, "at most one decimal point"),
        ("1e", 1, "lacks its exponent"),
        ("2e-x", 1, "lacks its exponent"),
        ("1/2x", 4, "product with `*`"),
        ("2exp(x)", 2, "product with `*`"),
        ("x(1 + y)", 2, "product with `*`"),
        ("(x)(y)", 4, "product with `*`"),
        ("1/2i", 3, "ambiguous"),
        ("e^-2i", 4, "ambiguous"),
        ("2i^2", 1, "ambiguous"),
        ("0 < x > 1", 7, "join them with `&&`"),
        ("x == y == 0", 8, "join them with `&&`"),
        ("3!!", 3, "repeated factorial"),
        ("log(x)", 1, "`ln` or `log10`"),
        ("sin^2(x)", 1, "power after the bracket"),
        ("sin(30°)", 7, "radians"),
    ]);
}

#[test]
fn slips_get_their_column_and_cure() {
    assert_faults(&[
        ("", 1, "unexpected end"),
        ("π × (x + 1", 5, "`(` lacks its `)`"),
        ("x + 1)", 6, "no bracket is open"),
        ("(x > 0 ? 1)", 8, "`?` lacks its `:`"),
        ("x // 2", 4, "a value is missing"),
        ("sqr(x)", 1, "did you mean `sqrt`"),
        ("bessel(x)", 1, "the functions are sqrt, exp"),
        ("x > 0 ? 1 : t", 13, "the variables are x, y, z, k, f, w"),
        ("x > 0 ? 1 : min(x)", 13, "`min` has 1 argument at"),
        ("1 + 2j", 6, "the imaginary unit is `i`"),
        ("x > 0 and y > 0", 7, "`&&`"),
        ("x = 1", 3, "`==`"),
        ("|x|", 1, "`abs(x)`"),
        ("x²", 2, "power with `^`"),
        ("1 – x", 3, "minus sign"),
        ("1\u{200b}", 2, "\\u{200b}"),
        ("1e999", 1, "too large"),
    ]);
}

#[test]
fn a_value_that_is_not_finite_is_traced_to_its_operation() {
    assert_faults(&[
        (
            "y + 1/(x - 3)",
            6,
            "not a finite number at y = 4, x = 3: `/` at column 6 divides by zero",
        ),
        ("2*sqrt(-x)", 3, "`sqrt` at column 3 is undefined for -3"),
        ("1 + exp(1000*x)", 5, "infinite for 3000"),
        ("(-8)^(1/3)", 5, "undefined for -8 and 0.333333"),
        ("x > 0 ? ln(x - 3) : 1/0", 9, "infinite for 0"),
        ("w/(x - 3)", 2, "divides by zero"),
        ("w < 1", 3, "only real numbers, not 0.3 - 0.7i and 1"),
        ("w ? 1 : 2", 3, "real condition"),
        ("2.5!", 4, "undefined for 2.5"),
    ]);
}

#[test]
fn no_operation_hides_an_undefined_operand() {
    let forms = "min(U, 1); max(1, U); U < 1; U == U; U != 1; !U; U^0; 1^U; pow(U, 0); sign(U); \
                 imag(U); hypot(exp(999), U); U ? 1 : 1; U && 0; U || 1; 1 && U; 0 || U; 0*U; U!";
    for form in forms.split("; ") {
        for undefined in ["sqrt(-x)", "(w/0)"] {
            let text = form.replace('U', undefined);
            assert!(
                at(&text, 3.0).expect_err(&text).to_string().contains("not a finite"),
                "{text}"
            );
        }
    }
}

#[test]
fn deep_nesting_is_refused_within_a_small_stack() {
    let refuse = || {
        for (open, close) in [("(", ")"), ("abs(", ")"), ("-", ""), ("x^", ""), ("x?1:", "")] {
            for depth in [3000, 100_000] {
                let text = open.repeat(depth) + "x" + &close.repeat(depth);
                let message = at(&text, 3.0).unwrap_err().to_string();
                assert!(message.contains("nested too deeply") && message.len() < 300, "{message}");
            }
        }
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(refuse).unwrap().join().unwrap();
}

#[test]
fn a_fault_far_into_a_formula_is_quoted() {
    let message = at(&("x + ".repeat(300) + "2 y"), 3.0).unwrap_err().to_string();
    assert!(message.contains("column 1203 of \"…") && message.contains("x + 2 y\""), "{message}");
}

#[test]
fn a_constant_is_real_and_has_no_variables() {
    assert_eq!(Expression::constant("abs(3 + 4i)"), Ok(5.0));
    let message = |text| Expression::constant(text).unwrap_err().to_string();
    assert_eq!(message("1 - 2*i"), "\"1 - 2*i\" is 1 - 2i, where a real number is needed");
    assert!(message("2*x").contains("cannot depend on a variable"));
}

#[test]
fn missing_short_and_undefined_values_are_named() {
    let formula = Expression::parse("2*t", &["t"]).unwrap();
    let message = |scope| formula.evaluate(&scope).unwrap_err().to_string();
    assert_eq!(message(Scope::new(2)), "`t` has no value here");
    assert_eq!(message(Scope::new(2).with("t", &[1.0][..])), "`t` has 1 values for 2 points");
    assert!(message(Scope::new(2).with("t", f64::NAN)).ends_with("`t` at column 3 is not finite"));
}

#[test]
fn a_variable_cannot_have_a_reserved_or_broken_name() {
    for name in ["temperature", "T_0", "σ", "c₀"] {
        assert_eq!(check_variable_name(name), Ok(()));
    }
    for name in ["i", "e", "pi", "sqrt", "real", "", "2a", "flow-rate", "a b"] {
        assert!(check_variable_name(name).is_err(), "{name}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(20_000))]

    #[test]
    fn any_text_gives_a_finite_value_or_a_column_within_it(
        pieces in prop::collection::vec(select(Vec::from_iter(
            "x|w|i|0|2|.|e|1e308|-|−|+|*|/|%|^|!|<|>=|==|&&|?|:|(|)|,| |ln(|max(|é|²".split('|'),
        )), 0..8),
    ) {
        let text = pieces.concat();
        match at(&text, 3.0) {
            Ok(value) => prop_assert!(value.is_finite()),
            Err(fault) => prop_assert!(fault.column().unwrap() <= text.chars().count() + 1),
        }
    }
}
