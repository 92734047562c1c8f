//! The text of `validation.md`.

use super::case::{Case, Comparison, Findings};
use crate::markdown::table;

const INTRODUCTION: &str = "# Validation

This page sets stochelm's results beside published benchmarks, measurements and closed forms. In each picture the lines are ours, and the dots are the reference.
Each table gives the mean difference over those dots, and both figures at the dot where they differ most.

The command below solves the problems and writes this page. It fails on any warning, or if a difference is larger than allowed. Those limits were set above today's differences, to catch a change for the worse.

```sh
cargo xtask validate
```
";

pub(super) fn markdown(results: &[(&Case, Findings)]) -> String {
    let sections = results.iter().map(|(case, findings)| section(case, findings));
    [INTRODUCTION.to_owned()].into_iter().chain(sections).collect()
}

fn section(case: &Case, findings: &Findings) -> String {
    let Case { name, title, setup, remark, .. } = case;
    let (problem, picture) = (case.problem(), case.picture());
    let header = ["Result", "Points", "Mean difference", "Worst: ours", "Reference", "Allowed"];
    let table = table(&header, 1, findings.comparisons.iter().map(row));
    format!(
        "\n## {title}\n\n{setup}\nThe problem is [`{name}.toml`]({problem}).\n\n\
         ![{title}]({picture})\n\n{table}\n{remark}\n"
    )
}

fn row(comparison: &Comparison) -> Vec<String> {
    let Comparison { label, pairs, allowed } = comparison;
    let worst = comparison.worst().map_or([f64::NAN; 2], |pair| [pair.ours, pair.reference]);
    let figures = [comparison.mean_difference(), worst[0], worst[1]];
    let figures = figures.map(|it| format!("{it:.*}", allowed.decimals).replace('-', "−"));
    let mut cells = vec![label.clone(), pairs.len().to_string()];
    cells.extend(figures);
    cells.push(allowed.difference.to_string());
    cells
}
