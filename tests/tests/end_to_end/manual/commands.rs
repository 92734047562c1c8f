//! The `stochelm` commands of each page run in order from the top of a clone, and print what it quotes.

use std::fs;

use stochelm_tests::{Sandbox, checkout};

use super::page::{Block, Page, files};

/// Pages that the tests of their examples follow, so that no example is solved twice.
const FOLLOWED_WITH_THEIR_EXAMPLES: [&str; 5] = [
    "README.md",
    "docs/tutorial.md",
    "docs/tutorial-silencer.md",
    "docs/tutorial-echo.md",
    "docs/modes.md",
];

/// Runs the commands of a page beside a copy of the examples, and returns that folder.
pub(crate) fn follow(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for path in files(&checkout("docs/examples")) {
        let name = path.strip_prefix(checkout("")).unwrap().to_str().unwrap();
        sandbox.write(name, fs::read(&path).unwrap());
    }
    for block in &Page::read(name).blocks {
        for line in command_lines(block) {
            let Some(arguments) = arguments(line) else { continue };
            let outcome = sandbox.run(arguments);
            let is_clean = outcome.status == Some(0) && !outcome.stderr.contains("warning");
            assert!(is_clean, "{}: {line}\n{}", block.place, outcome.stderr);
            if let Some(missing) = misquoted(block, &outcome.stdout) {
                panic!("{}: this is not printed:\n{missing}\n\n{}", block.place, outcome.stdout);
            }
        }
    }
    sandbox
}

fn command_lines(block: &Block) -> Vec<&str> {
    match block.language.as_str() {
        "sh" => block.text.lines().collect(),
        "console" => block.text.lines().filter_map(|line| line.strip_prefix("$ ")).collect(),
        _ => Vec::new(),
    }
}

/// The arguments of a line that runs stochelm. Other programs, such as `cargo test` and `sbatch`,
/// cannot run within a test.
fn arguments(line: &str) -> Option<Vec<&str>> {
    let rest =
        ["stochelm ", "cargo run --release -- "].iter().find_map(|it| line.strip_prefix(it))?;
    let words = rest.split_whitespace().take_while(|word| *word != "#");
    Some(words.map(|word| word.trim_matches('\'')).collect())
}

/// The first line of output that a `console` block quotes, and that was not printed in its turn.
fn misquoted<'a>(block: &'a Block, stdout: &str) -> Option<&'a str> {
    let quoted = block.text.lines().filter(|_| block.language == "console");
    let mut quoted = quoted.filter(|line| !line.starts_with(['$', '…']) && !line.is_empty());
    let mut printed = stdout.lines();
    quoted.find(|line| !printed.any(|it| agree(line, it)))
}

/// Whether two lines have the same words, and numbers within a tenth of each other. Their last
/// digits depend on the processor.
fn agree(quoted: &str, printed: &str) -> bool {
    let number = |word: &str| word.trim_matches(['(', ')', ',', 'i']).parse::<f64>().ok();
    let same = |(p, q): (&str, &str)| {
        p == q || number(p).zip(number(q)).is_some_and(|(p, q)| (p - q).abs() <= 0.1 * p.abs())
    };
    let (quoted, printed) = (quoted.split_whitespace(), printed.split_whitespace());
    quoted.clone().count() == printed.clone().count() && quoted.zip(printed).all(same)
}

#[test]
fn the_commands_of_the_other_pages_run_without_a_warning() {
    for page in Page::manual() {
        if !FOLLOWED_WITH_THEIR_EXAMPLES.contains(&page.name.as_str()) {
            follow(&page.name);
        }
    }
}
