//! Named columns as spreadsheets and scripts save them, and documents that are rewritten.

use stochelm_formats::column;
use stochelm_formats::document::Rewrite;

fn depth(text: &str) -> Result<Vec<f64>, String> {
    column::parse(text, "foam.csv".as_ref(), "depth").map_err(|it| it.to_string())
}

#[test]
fn every_usual_layout_gives_the_same_column() {
    for text in [
        "wool,depth\n9,0.5\n8,1.25",
        ",wool,depth\n0,9,0.5\n1,8,1.25\n",
        "Batch 7\n\nwool;Depth (m)\n9;0,5\n;\n8;1,25",
        "wool\tdepth\n[Pa]\t[m]\n9\t0.5\n# a remark\n8\t1.25",
        "# wool depth\n9.0e+00 5.0e-01\n8.0e+00 1.25e+00",
        "# depth,wool\n0.5,9\n1.25,8",
        "depth (m)  wool\n0.5  9\n1.25  8",
        "\"depth\"\n0,5\n1,25",
    ] {
        assert_eq!(depth(text), Ok(vec![0.5, 1.25]), "{text}");
    }
}

#[test]
fn a_doubtful_column_is_refused_at_its_line() {
    for (text, message) in [
        ("wool,dept\n9,0.5", "foam.csv: no column is headed `depth`"),
        ("depth,depth\n1,2", "foam.csv:1: two columns"),
        ("wool,depth\n9,0.5\n8,", "foam.csv:3: `depth` is empty"),
        ("wool,depth\n9,0,5", "foam.csv:2: this row has more numbers"),
        ("wool,depth\n9,nan", "foam.csv:2: \"nan\" under `depth`"),
    ] {
        assert!(depth(text).unwrap_err().starts_with(message), "{:?}", depth(text));
    }
}

#[test]
fn a_rewritten_document_keeps_its_comments_in_any_style_of_table() {
    let text = "# top\np.a.design = [0, 1] # first\np.b = { design = [0, 1], value = 0 }\n\n[[q]]\nfile = 'x.csv' # beside\n";
    let mut document = Rewrite::of_text(text).unwrap();
    ["a", "b"].into_iter().for_each(|name| document.set(&["p", name, "value"], 0.25));
    document.map_texts(&["file"], &|name| Some(format!("data/{name}")));
    let expected = "# top\np.a.design = [0, 1] # first\np.a.value = 0.25\np.b = { design = [0, 1], value = 0.25 }\n\n[[q]]\nfile = \"data/x.csv\" # beside\n";
    assert_eq!(document.to_string(), expected);
}
