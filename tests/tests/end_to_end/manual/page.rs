//! The pages of the manual, split into prose and fenced blocks.

use std::fs;
use std::path::{Path, PathBuf};

use stochelm_tests::checkout;

pub(super) struct Page {
    /// Relative to the top of the checkout, such as `docs/sweeps.md`.
    pub(super) name: String,
    /// The lines outside all blocks.
    pub(super) prose: Vec<String>,
    pub(super) blocks: Vec<Block>,
}

pub(super) struct Block {
    pub(super) language: String,
    pub(super) text: String,
    /// The page and the line, for messages.
    pub(super) place: String,
}

impl Page {
    pub(super) fn read(name: &str) -> Self {
        let text = fs::read_to_string(checkout(name)).unwrap();
        let mut page = Self { name: name.into(), prose: Vec::new(), blocks: Vec::new() };
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            let Some(language) = line.strip_prefix("```") else {
                page.prose.push(line.into());
                continue;
            };
            let inside = lines.by_ref().take_while(|(line, _)| *line != "```");
            let text = inside.flat_map(|(line, _)| [line, "\n"]).collect();
            let place = format!("{name}:{number}");
            page.blocks.push(Block { language: language.into(), text, place });
        }
        page
    }

    /// The README, the changelog and every page under `docs`.
    pub(super) fn manual() -> Vec<Self> {
        let names = ["README.md", "CHANGELOG.md"].map(String::from).into_iter();
        names.chain(names_under("docs", "md")).map(|name| Self::read(&name)).collect()
    }
}

/// The files with this extension under a folder of the checkout, relative to its top.
pub(super) fn names_under(folder: &str, extension: &str) -> Vec<String> {
    let paths = files(&checkout(folder)).into_iter();
    let paths = paths.filter(|path| path.extension().is_some_and(|it| it == extension));
    paths.map(|path| path.strip_prefix(checkout("")).unwrap().display().to_string()).collect()
}

/// All files under a folder, in order.
pub(super) fn files(folder: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    paths.sort();
    paths.into_iter().flat_map(|it| if it.is_dir() { files(&it) } else { vec![it] }).collect()
}

#[test]
fn every_block_is_of_a_kind_that_some_test_runs_or_is_plain_text() {
    for block in Page::manual().iter().flat_map(|page| &page.blocks) {
        let kinds = ["toml", "sh", "console", "python", "text"];
        assert!(kinds.contains(&block.language.as_str()), "{}", block.place);
    }
}
