//! Splits the chaos terms into two classes that the random terms only join to each other.
//!
//! Multiplying by a variable raises or lowers the degree by one, so for coefficients that are
//! linear in the variables the classes are the even and the odd degrees. The system is then
//!
//! ```text
//! M X_k + A_ek(X_e) = B_k
//! M X_e + A_ke(X_k) = B_e
//! ```
//!
//! with the mean operator M. Eliminating X_e leaves a Schur complement on the smaller class, which
//! is kept. One Krylov iteration on it costs as much as one on the whole system and gains as much
//! as two.

use sprs::{CsMat, TriMat};

pub(crate) struct Parity {
    pub(crate) kept: Vec<usize>,
    pub(crate) eliminated: Vec<usize>,
}

impl Parity {
    /// `None` unless G_0 is diagonal and regular, and the other G_t form a bipartite graph with
    /// edges.
    pub(crate) fn of(couplings: &[&CsMat<f64>]) -> Option<Self> {
        let size = couplings[0].rows();
        if !links(couplings[0]).eq((0..size).map(|p| (p, p))) {
            return None;
        }
        let mut neighbours = vec![Vec::new(); size];
        for (p, q) in couplings[1..].iter().flat_map(|g| links(g)) {
            neighbours[p].push(q);
            neighbours[q].push(p);
        }
        let mut colours = vec![None; size];
        let (mut kept, mut eliminated) = (Vec::new(), Vec::new());
        for root in 0..size {
            let mut classes = [Vec::new(), Vec::new()];
            let mut stack = vec![(root, colours[root].unwrap_or(0))];
            while let Some((p, colour)) = stack.pop() {
                match colours[p].replace(colour) {
                    Some(earlier) if earlier != colour => return None,
                    Some(_) => continue,
                    None => classes[colour].push(p),
                }
                stack.extend(neighbours[p].iter().map(|&q| (q, 1 - colour)));
            }
            classes.sort_by_key(Vec::len);
            kept.append(&mut classes[0]);
            eliminated.append(&mut classes[1]);
        }
        kept.sort_unstable();
        eliminated.sort_unstable();
        (!kept.is_empty()).then_some(Self { kept, eliminated })
    }
}

fn links(g: &CsMat<f64>) -> impl Iterator<Item = (usize, usize)> {
    g.iter().filter(|&(&value, _)| value != 0.0).map(|(_, place)| place)
}

/// The given rows and columns, both in ascending order, of a CSR matrix.
pub(crate) fn block(g: &CsMat<f64>, rows: &[usize], columns: &[usize]) -> CsMat<f64> {
    let mut block = TriMat::new((rows.len(), columns.len()));
    for (i, &row) in rows.iter().enumerate() {
        for (column, &value) in g.outer_view(row).expect("a row").iter() {
            if let Ok(j) = columns.binary_search(&column) {
                block.add_triplet(i, j, value);
            }
        }
    }
    block.to_csr()
}
