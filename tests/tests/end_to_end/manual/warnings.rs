//! The table of warnings has exactly the codes that the program raises.

use std::collections::BTreeSet;
use std::fs;

use stochelm_tests::checkout;

use super::page::{Page, names_under};

/// The first argument of each `Warning::new` that is a literal, or a constant in these sources.
fn raised(sources: &str) -> BTreeSet<&str> {
    let arguments = sources.split("Warning::new(").skip(1);
    let arguments = arguments.filter_map(|call| Some(call.split_once(',')?.0.trim()));
    let literals = arguments.filter_map(|argument| match argument.strip_prefix('"') {
        Some(literal) => Some(literal),
        None => Some(sources.split_once(&format!("const {argument}: &str = \""))?.1),
    });
    literals.filter_map(|literal| Some(literal.split_once('"')?.0)).collect()
}

#[test]
fn the_table_of_warnings_lists_every_code_and_no_other() {
    let names = names_under("crates/app/src", "rs");
    let sources =
        String::from_iter(names.iter().map(|it| fs::read_to_string(checkout(it)).unwrap()));
    let page = Page::read("docs/accuracy.md");
    let section = page.prose.iter().skip_while(|line| *line != "## Warnings").skip(1);
    let rows = section.take_while(|line| !line.starts_with('#'));
    let listed = rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once('`')?.0));
    let listed = BTreeSet::from_iter(listed);
    let unlisted = Vec::from_iter(&raised(&sources) - &listed);
    // A code may reach `Warning::new` through a variable, so any literal counts as a use.
    let unused = Vec::from_iter(listed.iter().filter(|it| !sources.contains(&format!("{it:?}"))));
    assert!(unlisted.is_empty() && unused.is_empty(), "{unlisted:?} {unused:?}");
}
