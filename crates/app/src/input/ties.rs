//! The ties between a problem's parameters, in terms of its random variables.

use ndarray::Array2;
use stochelm_formats::Result;
use stochelm_formats::wording::quoted;
use stochelm_problem::{Joint, Statement, Tie};
use stochelm_uq as uq;

/// `variable` gives the number of the variable of each random entry.
pub(crate) fn ties(problem: &Statement, variable: impl Fn(usize) -> usize) -> Result<Vec<uq::Tie>> {
    let of_variables = |Tie { entries, joint, place }: &Tie| {
        let (count, variables) = (entries.len(), entries.iter().map(|&it| variable(it)).collect());
        match joint {
            Joint::Correlations(rows) => {
                uq::Tie::correlated(variables, Array2::from_shape_fn((count, count), |(i, j)| rows[i][j])).map_err(|last| {
                    place.error(format!(
                        "no distribution has these correlations between {}, since their matrix has a negative eigenvalue; \
                         a pair that is left out counts as 0, so state all of them, or weaken some",
                        quoted(entries[..=last].iter().map(|&it| &*problem.random[it].name))
                    ))
                })
            }
            Joint::Samples(columns) => {
                let xi = |(row, column): (usize, usize)| {
                    let law = problem.random[entries[column]].parameter.and_then(|it| it.1.variable(columns[column][row]));
                    law.expect("a sample lies within the range of all")
                };
                Ok(uq::Tie::of_rows(variables, Array2::from_shape_fn((columns[0].len(), count), xi).view()))
            }
        }
    };
    problem.ties.iter().map(of_variables).collect()
}
