//! The sparsity pattern of a space whose sheets, ports and periodic sides join nodes of different cells.

use super::FunctionSpace;
use super::pattern::{Blank, Entries, Pattern};
use super::periodic::Periodicity;
use super::ports::PortFace;
use super::unknowns::Unknowns;

/// The pattern of the cells, with the entries that join the two sides of each facet of a sheet.
pub(super) fn with_sheets(cells: Pattern, space: &FunctionSpace) -> Pattern {
    if space.conditions.sheets.is_empty() {
        return cells;
    }
    let mut rows = Vec::from_iter(
        cells
            .entries
            .outer_iterator()
            .map(|row| Vec::from_iter(row.indices().iter().map(|&it| it as usize))),
    );
    for (&first, &second) in &space.conditions.sheets {
        let nodes = [first, second].into_iter().flat_map(|it| space.mesh().facet_nodes(it));
        let block = Vec::from_iter(nodes.filter_map(|node| space.unknown(node)));
        block.iter().for_each(|&row| rows[row].extend(&block));
    }
    cells.within(compressed(rows))
}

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
    Some(compressed(rows))
}

fn compressed(rows: Vec<Vec<usize>>) -> Entries {
    let (size, mut starts, mut columns) = (rows.len(), vec![0], Vec::new());
    for mut row in rows {
        row.sort_unstable();
        row.dedup();
        columns.extend(row.into_iter().map(|column| column as u32));
        starts.push(columns.len());
    }
    let entries = vec![Blank; columns.len()];
    Entries::new((size, size), starts, columns, entries)
}
