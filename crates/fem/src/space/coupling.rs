//! The sparsity pattern of a space whose ports and periodic sides join nodes of different cells.

use super::pattern::{Blank, Entries, Pattern};
use super::periodic::Periodicity;
use super::ports::PortFace;
use super::unknowns::Unknowns;

/// The pattern of the cells, with the row and column of each repeated node moved to the node that it
/// repeats, the entries that tie those two, and a full block for each port. There is none if that is
/// the cells' own.
pub(super) fn pattern(
    cells: &Pattern,
    periodicity: &Periodicity,
    ports: &[PortFace],
    unknowns: &Unknowns,
) -> Option<Entries> {
    if ports.is_empty() && periodicity.ties.is_empty() {
        return None;
    }
    let cells = &cells.entries;
    let size = cells.rows();
    let (mut roots, mut rows): (Vec<_>, _) = ((0..size).collect(), vec![Vec::new(); size]);
    for (node, root) in
        periodicity.ties.iter().filter_map(|(&i, &j)| unknowns.of(i).zip(unknowns.of(j)))
    {
        roots[node] = root;
        rows[node].extend([root, node]);
        rows[root].push(node);
    }
    for (row, &root) in cells.outer_iterator().zip(&roots) {
        rows[root].extend(row.indices().iter().map(|&column| roots[column as usize]));
    }
    for port in ports {
        let block: Vec<_> = port.nodes.iter().filter_map(|&node| unknowns.of(node)).collect();
        block.iter().for_each(|&row| rows[row].extend(&block));
    }
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for mut row in rows {
        row.sort_unstable();
        row.dedup();
        columns.extend(row.into_iter().map(|column| column as u32));
        starts.push(columns.len());
    }
    let entries = vec![Blank; columns.len()];
    Some(Entries::new((size, size), starts, columns, entries))
}
