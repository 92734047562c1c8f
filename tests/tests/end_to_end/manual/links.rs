//! Every link and every anchor leads somewhere, and nothing in `docs` is left without a link.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use stochelm_tests::checkout;

use super::page::{Page, files, names_under};

/// The targets of a page's links and pictures that lie within the checkout.
fn targets(page: &Page) -> impl Iterator<Item = &str> {
    let tails = page.prose.iter().flat_map(|line| line.split("](").skip(1));
    let targets = tails.filter_map(|tail| Some(tail.split_once(')')?.0));
    targets.filter(|target| !target.starts_with("https://"))
}

/// The anchors that GitHub gives to the headings of a page.
fn anchors(page: &Page) -> Vec<String> {
    let headings = page.prose.iter().filter(|line| line.starts_with('#'));
    let anchor = |heading: &String| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|sign: char| !sign.is_alphanumeric() && !"-_".contains(sign), "")
    };
    headings.map(anchor).collect()
}

/// The file that a target leads to, if it exists and has the anchor.
fn resolve(page: &Page, target: &str) -> Option<PathBuf> {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let own = Path::new(&page.name);
    let name = if file.is_empty() { own.into() } else { own.with_file_name(file) };
    let name = name.to_str()?;
    let path = checkout(name).canonicalize().ok()?;
    (anchor.is_empty() || anchors(&Page::read(name)).iter().any(|it| it == anchor)).then_some(path)
}

#[test]
fn every_link_and_anchor_resolves() {
    let readmes = names_under("crates", "md").into_iter().map(|name| Page::read(&name));
    let mut broken = Vec::new();
    for page in Page::manual().into_iter().chain(readmes) {
        let own = targets(&page).filter(|target| resolve(&page, target).is_none());
        broken.extend(own.map(|target| format!("{}: {target}", page.name)));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_page_picture_and_example_has_a_link_to_it() {
    let pages = Page::manual();
    let links = pages.iter().flat_map(|page| targets(page).filter_map(|it| resolve(page, it)));
    let linked = BTreeSet::from_iter(links);
    let mut lost = files(&checkout("docs").canonicalize().unwrap());
    lost.retain(|path| {
        let kind = path.extension().unwrap_or_default();
        ["md", "png", "toml"].iter().any(|it| kind == *it) && !linked.contains(path)
    });
    assert!(lost.is_empty(), "{lost:#?}");
}
