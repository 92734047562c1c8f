//! Every TOML block is quoted from an example, or solves without a warning.

use std::fs;

use stochelm_tests::{Sandbox, checkout};
use toml::{Table, Value};

use super::page::{Page, names_under};

/// Whether the lines of a block stand in a file, in the same order.
fn is_quoted(block: &str, file: &str) -> bool {
    let mut lines = file.lines();
    block.lines().filter(|line| !line.is_empty()).all(|quoted| lines.any(|line| line == quoted))
}

/// Adds a fragment to a problem as a reader would: tables that list several things are merged, and
/// a parameter, a region or a boundary is replaced whole.
fn add(problem: &mut Table, fragment: Table) {
    for (key, value) in fragment {
        match (problem.get_mut(&key), value) {
            (Some(Value::Table(old)), Value::Table(new)) => old.extend(new),
            (_, value) => drop(problem.insert(key, value)),
        }
    }
}

#[test]
fn every_toml_block_is_quoted_from_an_example_or_solves_without_a_warning() {
    let read = |name: &str| fs::read_to_string(checkout(name)).unwrap();
    let examples = Vec::from_iter(names_under("docs/examples", "toml").iter().map(|it| read(it)));
    let blocks = Page::manual().into_iter().flat_map(|page| page.blocks);
    let mut faults = Vec::new();
    for block in blocks.filter(|block| block.language == "toml") {
        if examples.iter().any(|example| is_quoted(&block.text, example)) {
            continue;
        }
        let stated: Table = block.text.parse().expect(&block.place);
        let is_whole = stated.get("mesh").is_some_and(|mesh| mesh.get("shape").is_some());
        let mut problem = match is_whole {
            true => Table::new(),
            false => read("docs/examples/duct.toml").parse().unwrap(),
        };
        add(&mut problem, stated);
        add(&mut problem, "output.pictures = false".parse().unwrap());
        let outcome = Sandbox::new().attempt(&problem.to_string());
        if outcome.status != Some(0) || outcome.stderr.contains("warning") {
            faults.push(format!("{}: {}", block.place, outcome.stderr));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
