//! What formulas mean.

use std::f64::consts::PI;

use num_complex::Complex64;
use proptest::prelude::*;
use stochelm_formats::expression::{Expression, Fault, Scope};

const I: Complex64 = Complex64::I;

/// The value at y = 4, z = 7, k = 2 and f = 50, with the complex w = 0.3 − 0.7i.
pub(crate) fn at(text: &str, x: f64) -> Result<Complex64, Fault> {
    let points = [[x, 4.0, 7.0]];
    let scope = Scope::at(&points).with("k", 2.0).with("f", 50.0).with("w", 0.3 - 0.7 * I);
    Ok(Expression::parse(text, &["x", "y", "z", "k", "f", "w"])?.evaluate(&scope)?[0])
}

#[track_caller]
fn assert_values(x: f64, cases: &[(&str, f64)]) {
    for &(text, value) in cases {
        assert_eq!(at(text, x), Ok(value.into()), "{text}");
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("1/2", 0.5),
        ("-x^2", -9.0),
        ("-2**2", -4.0),
        ("(-x)^2", 9.0),
        ("2^-1*x", 1.5),
        ("2^-x^2", 1.0 / 512.0),
        ("2^3^2", 512.0),
        ("2.5E+1 - .5 + 1.", 25.5),
        ("8/2/2 - 1 - 1", 0.0),
        ("k*f + hypot(x, y) - z", 98.0),
        ("cos(pi) + ln(e)", 0.0),
        ("-x! + 2^3!", 58.0),
        ("1 + 1 < x == 1", 1.0),
        ("1 || 0 && 0", 1.0),
        ("!x + !0", 1.0),
        ("x < 1 ? 10 : x < 5 ? 20 : 30", 20.0),
        ("max(0,5)", 5.0),
    ];
    assert_values(3.0, &cases);
}

#[test]
fn a_chain_of_comparisons_is_a_range() {
    for (x, inside) in [(0.3, 0.0), (0.4, 0.0), (0.5, 1.0), (0.6, 1.0), (0.7, 0.0)] {
        let cases = [
            ("0.4 < x <= 0.6", inside),
            ("0.6 >= x > 0.4", inside),
            ("0 < 0.4 < x <= 0.6 < y", inside),
            ("0.8 < 2*x <= 1.2 && 1 < y < 5 ? 4 : 1", 1.0 + 3.0 * inside),
        ];
        assert_values(x, &cases);
    }
    assert_values(0.3, &[("(0.4 < x) < 0.6", 1.0), ("x < 1 != y < 5 != z < 9", 1.0)]);
}

#[test]
fn a_remainder_has_the_sign_of_its_dividend() {
    let cases = [("x % 4", 3.0), ("x%4", 3.0), ("-x % 4", -3.0), ("x%-4", 3.0), ("9 % -x", 2.0)];
    assert_values(7.0, &cases);
    assert_values(7.0, &[("9%x", 2.0), ("9 % (x - 2)", 4.0), ("2*x % 4", 2.0)]);
}

#[test]
fn typeset_signs_mean_what_they_show() {
    let cases = [("−x × 2 ÷ 4", -1.5), ("1e−3", 0.001), ("2\u{a0}·\u{2009}π", 2.0 * PI)];
    assert_values(3.0, &cases);
    assert_values(3.0, &[("3 ≤ x ≤ 4", 1.0), ("x ≥ 4 || x ≠ 3", 0.0)]);
}

#[test]
fn a_condition_guards_what_it_does_not_choose() {
    let cases = [
        ("x == 0 ? 1 : sin(x)/x", 1.0),
        ("x != 0 && 1/x > 2", 0.0),
        ("x == 0 || 1/x > 2", 1.0),
        ("1 < x < 1/x", 0.0),
        ("x == 0 ? 1 : i/x", 1.0),
        ("1/(1 + exp(1000))", 0.0),
    ];
    assert_values(0.0, &cases);
}

/// The values come from Python's `cmath`.
#[test]
fn complex_functions_take_their_principal_values() {
    for (text, re, im) in [
        ("sqrt(w)", 0.7285524382590421, -0.4804046786753803),
        ("exp(w)", 1.0324289629116616, -0.8696029191140402),
        ("ln(w)", -0.272363587720836, -1.1659045405098132),
        ("log10(w)", -0.11828600321853135, -0.5063459083693581),
        ("sin(w)", 0.37092780393896435, -0.7247026904232853),
        ("cos(w)", 1.199108751098743, 0.22417681233754289),
        ("tan(w)", 0.18971709151908692, -0.6398359302631801),
        ("asin(w)", 0.2457320061010797, -0.6703367429877897),
        ("acos(w)", 1.3250643206938169, 0.6703367429877897),
        ("atan(w)", 0.480035181202844, -0.7016804321523099),
        ("sinh(w)", 0.23290996731262684, -0.6734255599525789),
        ("cosh(w)", 0.7995189955990348, -0.1961773591614612),
        ("tanh(w)", 0.4697051659675581, -0.72703718624352),
        ("abs(w)", 0.7615773105863908, 0.0),
        ("arg(w)", -1.1659045405098132, 0.0),
        ("w^-0.632", 0.8796973702966745, 0.7981783372839205),
        ("pow(w, w)", 0.40230083611166967, -0.06455859917756228),
        ("2^w", 1.0890460677533975, -0.5741909341162227),
        ("(1 + 2i)/w", -1.896551724137931, 2.241379310344828),
        ("w^-3", -2.1218582147689538, -0.7892902538029439),
    ] {
        let error = (at(text, 0.0).unwrap() - Complex64::new(re, im)).norm();
        assert!(error < 2e-15, "{text}: {error}");
    }
}

#[test]
fn simple_complex_values_are_exact() {
    for (text, value) in [
        ("i^2", -Complex64::ONE),
        ("conj(w) - real(w) + imag(w)", -0.7 + 0.7 * I),
        ("(1e200 + 1e200i)/(1e200*i)", 1.0 - I),
        ("tanh(1000 + i) + tan(1 - 1000i)", 1.0 - I),
        ("0^(1 + i)", Complex64::ZERO),
        ("i*i < 0 ? w : 0", 0.3 - 0.7 * I),
    ] {
        assert_eq!(at(text, 0.0), Ok(value), "{text}");
    }
}

#[test]
fn a_negative_number_has_a_root_only_in_a_complex_formula() {
    assert!(at("sqrt(-4)", 0.0).is_err() && at("ln(-1)", 0.0).is_err());
    for text in ["sqrt(-4 + 0i)", "sqrt(-(4 + 0*i))", "sqrt(conj(-4)) + 0*w", "(4*i*i)^0.5"] {
        assert_eq!(at(text, 0.0), Ok(2.0 * I), "{text}");
    }
    assert_eq!(at("ln(-1) - i*pi", 0.0), Ok(Complex64::ZERO));
}

#[test]
fn a_formula_lists_the_variables_that_it_uses() {
    let formula =
        Expression::parse("ρ₀*T_1 + 1e3*ρ₀ + exp(pi)", &["T_1", "e3", "x", "ρ₀"]).unwrap();
    assert_eq!(Vec::from_iter(formula.variables()), ["ρ₀", "T_1"]);
    assert!(formula.uses("T_1") && !formula.uses("x") && !formula.is_complex());
    assert!(Expression::parse("2i", &[]).unwrap().is_complex());
}

#[test]
fn every_point_of_a_large_batch_gets_its_own_values() {
    let points: Vec<_> = (0..20_011).map(|n| [f64::from(n), 1.0, f64::from(n % 7)]).collect();
    let weights: Vec<_> = points.iter().map(|point| point[0] + I).collect();
    let scope = Scope::at(&points).with("k", 1.0).with("w", &weights[..]).with("k", 3.0);
    let parse = |text| Expression::parse(text, &["x", "z", "k", "w"]).unwrap();
    let real = parse("z < k ? x*(k + 1) : -x").evaluate_real(&scope).unwrap();
    let complex = parse("w*k - z").evaluate(&scope).unwrap();
    for (n, &[x, _, z]) in points.iter().enumerate() {
        assert_eq!(real[n], if z < 3.0 { 4.0 * x } else { -x });
        assert_eq!(complex[n], 3.0 * x - z + 3.0 * I);
    }
    assert_eq!(parse("k^2").evaluate_real(&scope).unwrap(), vec![9.0; points.len()]);
    assert_eq!(parse("x").evaluate_real(&Scope::at(&[])), Ok(Vec::new()));
    let fault = parse("1/(x - 19000) + 1/(x - 9000)").evaluate(&scope).unwrap_err();
    assert!(fault.to_string().contains("at x = 9000:"), "{fault}");
}

#[test]
fn long_formulas_and_a_polynomial_of_degree_forty_fit() {
    let horner = "1+x*(".repeat(40) + "1" + &")".repeat(40);
    assert_values(1.0, &[(&horner, 41.0), (&["x"; 9000].join("+"), 9000.0)]);
}

/// A formula with no more brackets than mathematics needs, with its value at x = 0.75 and the level
/// of its last operation: 0 for a sum, 1 for a product, 2 for a sign, 3 for a power, else 4.
fn arithmetic() -> impl Strategy<Value = (String, f64, u8)> {
    let number = (1..40_u8).prop_map(|n| f64::from(n) / 8.0).prop_map(|n| (n.to_string(), n, 4));
    let leaf = prop_oneof![number, Just(("x".to_owned(), 0.75, 4))];
    leaf.prop_recursive(5, 40, 2, |inner: BoxedStrategy<(String, f64, u8)>| {
        (0..7_u8, inner.clone(), inner).prop_map(|(operation, a, b)| {
            let text = |(text, _, level): &(String, f64, u8), least: u8| {
                if *level < least { format!("({text})") } else { text.clone() }
            };
            match operation {
                0 => (format!("{} + {}", text(&a, 0), text(&b, 1)), a.1 + b.1, 0),
                1 => (format!("{}-{}", text(&a, 0), text(&b, 1)), a.1 - b.1, 0),
                2 => (format!("{}*{}", text(&a, 1), text(&b, 2)), a.1 * b.1, 1),
                3 if b.1 != 0.0 => (format!("{} / {}", text(&a, 1), text(&b, 2)), a.1 / b.1, 1),
                4 if (0.1..9.0).contains(&a.1) && b.1.abs() < 4.0 => {
                    (format!("{}^{}", text(&a, 4), text(&b, 2)), libm::pow(a.1, b.1), 3)
                }
                5 => (format!("max({}, sin({}))", a.0, b.0), a.1.max(b.1.sin()), 4),
                _ => (format!("-{}", text(&a, 2)), -a.1, 2),
            }
        })
    })
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_printed_tree_has_its_value_in_real_and_in_complex_numbers((text, value, _) in arithmetic()) {
        prop_assert_eq!(at(&text, 0.75), Ok(value.into()));
        prop_assert_eq!(at(&format!("{text} + i"), 0.75), Ok(value + I));
    }
}
