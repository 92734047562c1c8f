//! Lists of points in the forms that spreadsheets, scripts and people give them.

use proptest::prelude::*;
use proptest::sample::select;
use stochelm_formats::points::{self, ListedPoint};
use stochelm_formats::{Error, Result};

fn read(bytes: impl AsRef<[u8]>, dimension: usize) -> Result<Vec<ListedPoint>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    points::read(file.path(), dimension)
}

/// Each point as its coordinates and its name.
#[track_caller]
fn listed(text: &str, dimension: usize) -> Vec<String> {
    let describe =
        |it: ListedPoint| format!("{:?} {}", it.coordinates, it.name.unwrap_or_default());
    let points = read(text, dimension).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    points.into_iter().map(describe).collect()
}

#[test]
fn every_ordinary_layout_gives_the_same_points() {
    for text in [
        "0.5,-0.1,front\n2,1.25",
        "\u{feff}X, Y, Name\r\n# 5\" apart\r\n\r\n0.5, -0.1, front\r\n2,1.25,\r\n\u{1a}",
        "x,y\n5e-1,-.1,front\n+2,1.25",
        "x,y,where\n0.5,-0.1,front\n2,1.25",
        "0,5;-0,1;front\n2;1,250",
        "x,y,name\n[m],[m],-\n#3,4\n0.5,-0.1,front\n2,1.25",
        "sep=;\nx;y;name\n;;\n0,5;−0,1;front\n;;\n2;1,25;\n;;",
        "x\ty\tname\n0,5\t-0,1\tfront\n\t\t\n2\t1,25\t",
        "\"x\",\"y\",\"name\"\n\"0,5\",\"-0,1\",\"front\"\n\"2\",\"1,25\",\"\"",
        "Y [m],note,Label,X position (m)\n-0.1,\"a, \"\"b\"\"\nc\",front,0.5\n1.25,7,,2",
        "#;name;y;x\n1;front;-0,1;0,5\n2;;1,25;2",
        ",name,x,y\n0,front,0.5,-0.1\n1,,2,1.25",
        "Position x, y\nDate;21;12\n\nx;y;name\n0,5;-0,1;front\n2;1,25",
        "Microphones of run 3;;\n0,5;-0,1;front;spare\n2;1,25",
        "front,0.5,-0.1\n,2,1.25",
        ";0,5;-0,1;front\n;2;1,25",
        "x | y | name\n0.5 | -0.1 | front\n2 | 1.25 |",
        "# x y\n  0.5  -0.1\tfront\n2 1.25",
        "name y x\nfront -0.1 0.5\n\"\" 1.25 2",
    ] {
        assert_eq!(listed(text, 2), ["[0.5, -0.1] front", "[2.0, 1.25] "], "{text:?}");
    }
}

#[test]
fn a_third_number_is_z_under_its_heading_or_in_space_and_else_a_name() {
    assert_eq!(listed("z,x,y\n3,1,2", 2), ["[1.0, 2.0, 3.0] "]);
    assert_eq!(listed("x,y\n1,2", 3), ["[1.0, 2.0] "]);
    assert_eq!(listed("1,2,3\n4,5,6,top", 3), ["[1.0, 2.0, 3.0] ", "[4.0, 5.0, 6.0] top"]);
    assert_eq!(listed("1,2,3", 2), ["[1.0, 2.0] 3"]);
    assert!(read("1,2", 3).unwrap_err().to_string().contains(":1: expected X,Y,Z"));
}

#[test]
fn lines_count_comments_empty_rows_and_breaks_within_cells() {
    let points = read("title\nx,y,name\n\n1,2,\"a\nb\"\n# c\n3,4,\"open\n5,6,\"d\"", 2).unwrap();
    let found: Vec<_> = points.iter().map(|it| (it.line, it.name.as_deref().unwrap())).collect();
    assert_eq!(found, [(4, "a b"), (7, "\"open"), (8, "d")]);
}

#[test]
fn a_comment_may_follow_a_separator() {
    assert_eq!(read("1\t2\n\t# none\n3\t4", 2).unwrap().len(), 2);
}

#[test]
fn a_legacy_code_page_is_refused_with_its_line() {
    let message = read(b"x;y;name\n1;2;T\xFCr", 2).unwrap_err().to_string();
    assert!(message.contains(":2: ") && message.contains("save it as UTF-8"), "{message}");
}

#[test]
fn what_has_two_readings_or_none_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("0,5,0,1", Some(1), "decimal point"),
        ("x,y\n0,5,0,1", Some(2), "decimal point"),
        ("1;0,5;0,1", Some(1), "add a header"),
        ("x\ty\n1,250\t3", Some(2), "may be 1.250 or 1250"),
        ("x;y\n0,5;1\n1.250;2", Some(3), "may separate thousands"),
        ("x;y\n1.250,5;1", Some(2), "not a finite number"),
        ("x (mm),y (mm)\n1,2", Some(1), "units are not converted"),
        ("x [in],y [in]\n1,2", Some(1), "units are not converted"),
        ("x,y,X\n1,2,3", Some(1), "two columns are headed x"),
        ("north,east\n1,2", Some(1), "a header that calls its columns x, y"),
        ("y x\n1,2", Some(1), "expected X,Y"),
        ("0.5,O.1\n1,2", Some(1), "expected X,Y"),
        ("0.5 0.1\n1,2", Some(1), "expected X,Y"),
        ("a;1;2\n1,2", Some(2), "missing"),
        ("1,2\nx,y\n3,4", Some(1), "above the header"),
        ("x,y\n1,2\n3,", Some(3), "y is missing"),
        ("x,y\n1,2\nTotal,2", Some(3), "\"Total\" is not a finite number"),
        ("x,y\n#N/A,2\n1,2", Some(2), "\"#N/A\" is not a finite number"),
        ("#DIV/0!;2\n1;2", Some(1), "#DIV/0!"),
        ("x,y\nmm,mm\n1,2", Some(2), "\"mm\" is not a finite number"),
        ("x,y\nnan,2", Some(2), "not a finite number"),
        ("name,x,y\n#1,1,2", Some(2), "may be a name or start a comment"),
        ("x (m) y (m)\n1 2 3", Some(2), "one heading"),
        ("x,y\n# none", None, "no points"),
        ("", None, "no points"),
        ("PK\x03\x04\0", None, "save the sheet as CSV"),
    ] {
        let Err(Error::Input { place, cause: found, .. }) = read(text, 2) else {
            panic!("{text:?} is not refused");
        };
        assert!(place.line() == line && found.contains(cause), "{text:?}: {place}: {found}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_saved_sheet_reads_back_exactly(
        points in prop::collection::vec((prop::array::uniform3(-1e3..1e3), "[a-zé][a-z ,;\t\"|]{0,5}x"), 1..5),
        order in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        separator in select(&[b',', b';', b'\t'][..]),
        sign in select(&[".", ","][..]),
    ) {
        let mut sheet = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
        let mut write = |cells: [&str; 5]| sheet.write_record(order.iter().map(|&i: &usize| cells[i])).unwrap();
        write(["Survey 7, hall 2", "", "", "", ""]);
        write(["x", "y", "z", "name", "gain"]);
        for (at, name) in &points {
            let [x, y, z] = at.map(|value: f64| value.to_string().replace('.', sign));
            write([&x, &y, &z, name, "1.5"]);
            write([""; 5]);
        }
        let found = read(sheet.into_inner().unwrap(), 2).unwrap();
        prop_assert_eq!(found.len(), points.len());
        for (index, (found, (at, name))) in found.iter().zip(&points).enumerate() {
            prop_assert_eq!((&found.coordinates[..], found.name.as_ref()), (&at[..], Some(name)));
            prop_assert_eq!(found.line, 3 + 2 * index);
        }
    }

    #[test]
    fn any_text_gives_finite_points_or_an_error(
        pieces in prop::collection::vec(
            select(Vec::from_iter("x,y\n/1,2\n/1/0.5/,/;/\t/ /\n/\"/#/é/\u{a0}/z/inf".split('/'))),
            0..12,
        ),
    ) {
        for point in read(pieces.concat(), 2).unwrap_or_default() {
            prop_assert!(point.coordinates.len() >= 2 && point.coordinates.iter().all(|x| x.is_finite()));
        }
    }
}
