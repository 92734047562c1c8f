use proptest::prelude::*;

use super::*;

fn read(name: &str, text: &str) -> Result<Curve> {
    Curve::parse(text, name.as_ref(), &Layout::default())
}

fn assert_near(found: Option<Complex64>, want: Complex64, text: &str) {
    assert!((found.unwrap() - want).norm() < 1e-6 * want.norm(), "{found:?} in {text:?}");
}

#[test]
fn spreadsheets_give_the_same_parts() {
    for text in [
        "100,1.5,-2\n200,2.5,-4",
        "200, 2.5, -4\n100, 1.5, -2",
        "100,0;1,5;-2,0\n200,0;2,5;-4,0",
        "100,0 1,5 -2,0\n200,0 2,5 -4,0",
        "sep=;\nSample 3 at 20 C;;\nf;Re Z;Im Z\nHz;Pa s/m;Pa s/m\n100;1,5;-2\n;;\n200;2,5;-4",
        "f\tZ'\tZ''\n100\t1,5\t−2\n200\t2,5\t-4",
        "\"f\",\"real\",\"imag\",\"note\"\n\"100\",\"1,5\",\"-2\",dry\n\"200\",\"2,5\",\"-4\",",
        "f,Re,Im,,\n100,1.5,-2,7,8\n200,2.5,-4,,",
        "imag,real,frequency\n-2,1.5,100\n-4,2.5,200",
        ";f;R;X\n;100;1,5;-2\n;200;2,5;-4",
        "# by hand\n  100   1.5  -2\n# and\n  2e2 2.5 -4",
    ] {
        assert_near(read("a.csv", text).unwrap().at(150.0), Complex64::new(2.0, -3.0), text);
    }
}

#[test]
fn levels_and_magnitudes_turn_the_shorter_way() {
    for (name, text) in [
        ("a.FRD", "100 0 170\n200 40 -170"),
        ("a.zma", "* A driver\n100\t5\t170\n200\t15\t-170"),
        (
            "a.txt",
            "* Measured by REW\n* Smoothing: None\n*\n* Freq(Hz) SPL(dB) Phase(degrees)\n100.0 0 170\n200.0 40 -170",
        ),
        ("a.txt", "* Freq(Hz), Z(Ohms), Phase(degrees)\n100.0, 5, 170\n200.0, 15, -170"),
        ("a.txt", "Freq [Hz]  SPL [dB]  Phase [°]\n100,0 0,0 170\n200,0 40,0 -170"),
        ("a.csv", "f,magnitude,phase (rad)\n100,5,3.0415926536\n200,15,-3.0415926536"),
    ] {
        assert_near(read(name, text).unwrap().at(150.0), Complex64::from(-10.0), text);
    }
}

#[test]
fn one_column_stands_as_it_is_and_others_can_be_chosen() {
    assert_eq!(read("a.csv", "f,level (dB)\n1,80\n3,90").unwrap().at(2.0), Some(85.0.into()));
    let layout = Layout { columns: Some(vec![1, 3]), form: None };
    let curve = Curve::parse("band,f,a,b\nlow,1,9,4\nhigh,3,9,6", "a.csv".as_ref(), &layout);
    assert_eq!(curve.unwrap().at(2.0), Some(5.0.into()));
}

#[test]
fn what_is_faulty_or_has_two_readings_is_refused_with_its_line() {
    for (text, start) in [
        ("f,a\n1,2\n2,3\n1,4", "a.csv:4: the argument 1 repeats that of line 2"),
        ("f,a\n1OO,2\n200,3\n300,4", "a.csv:2: \"1OO\" in column 1"),
        ("f,a\n100,2\n200,#N/A\n300,4", "a.csv:3: \"#N/A\" in column 2"),
        ("f,re,im\n100,2,\n200,3,1", "a.csv:2: column 3 is empty"),
        ("f,a\n100,0,5\n200,0,6", "a.csv:2: it is unclear"),
        ("100,1\n200,0,6", "a.csv:2: this row has more numbers"),
        ("f,dry,wet\n1,2,3\n2,3,4", "a.csv:2: the headings `dry` and `wet`"),
        ("f,re,im\n1,2,(3)\n2,3,4-", "a.csv:2: \"(3)\" in column 3"),
        ("1,2,3-\n2,3,4-", "a.csv:1: \"3-\" in column 3"),
        ("f (kHz),a\n1,2\n2,3", "a.csv:2: the arguments are in kHz"),
        ("250;1\n500;2\n1.000;3", "a.csv:3: `1.000` is out of order"),
        ("1,2", "a.csv: a table needs at least two rows"),
        ("", "a.csv: no row holds"),
    ] {
        let message = read("a.csv", text).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_line_comes_back_whatever_the_order_and_the_separator(order in Just(Vec::from_iter(0..6)).prop_shuffle(), separator in "[,;\t| ]", x in 0.0..5.0) {
        let text = Vec::from_iter(order.iter().map(|i| format!("{i}{separator}{}", 3 * i - 4))).join("\n");
        let curve = read("a.csv", &text).unwrap();
        prop_assert!((curve.at(x).unwrap().re - (3.0 * x - 4.0)).abs() < 1e-12);
        prop_assert_eq!((curve.at(-0.01), curve.at(5.01), curve.at(f64::NAN)), (None, None, None));
    }
}
