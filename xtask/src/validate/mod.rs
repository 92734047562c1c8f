//! `cargo xtask validate`: our results beside published benchmarks, measurements and closed forms.

mod case;
mod film;
mod foam;
mod page;
mod pipes;
mod runs;
mod targets;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stochelm_plot::chart;

use crate::files::{save, write};
use case::{Case, Findings};
use runs::Runs;

const CASES: [Case; 6] =
    [targets::SPHERE, targets::SPHEROID, pipes::OPEN_END, pipes::TUBE, foam::FOAM, film::FILM];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where validation.md and the folder of its pictures go [default: the repository's docs]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    validate(&CASES, &arguments.out.clone().unwrap_or_else(docs))
}

fn docs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("docs")
}

/// Writes the page for these cases, and then fails if any differs by more than it may.
fn validate(cases: &[Case], out: &Path) -> Result<()> {
    let images = out.join("images");
    fs::create_dir_all(&images).with_context(|| format!("cannot create {}", images.display()))?;
    let mut results = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        eprintln!("[{}/{}] {}", index + 1, cases.len(), case.title);
        let findings = examine(case).with_context(|| format!("in {}", case.problem()))?;
        let picture = chart(case.title, case.credit, &findings.panels, findings.panels.len());
        save(&out.join(case.picture()), &picture)?;
        results.push((case, findings));
    }
    let path = out.join("validation.md");
    write(&path, page::markdown(&results))?;
    println!("wrote {}", path.display());

    let comparisons = results.iter().flat_map(|(_, findings)| &findings.comparisons);
    let strays = Vec::from_iter(comparisons.filter(|it| !it.agrees()).map(|it| it.label.as_str()));
    ensure!(strays.is_empty(), "these differ by more than is allowed: {}", strays.join("; "));
    Ok(())
}

fn examine(case: &Case) -> Result<Findings> {
    (case.compare)(&Runs::solve(&docs().join(case.problem()))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_cases_agree_with_their_sources_and_get_their_pictures() {
        let folder = tempfile::tempdir().unwrap();
        validate(&[foam::FOAM, film::FILM], folder.path()).unwrap();
        let page = fs::read_to_string(folder.path().join("validation.md")).unwrap();
        for picture in ["images/validation-foam.png", "images/validation-film.png"] {
            assert!(page.contains(picture), "{page}");
            assert!(fs::read(folder.path().join(picture)).unwrap().starts_with(b"\x89PNG"));
        }
    }

    #[test]
    fn every_case_has_a_sound_problem_and_its_text_in_the_manual() {
        let page = fs::read_to_string(docs().join("validation.md")).unwrap();
        for case in CASES {
            stochelm::Problem::load(docs().join(case.problem())).unwrap();
            assert!(page.contains(case.setup) && page.contains(case.remark), "{}", case.name);
        }
    }
}
