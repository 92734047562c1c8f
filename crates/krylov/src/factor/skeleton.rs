//! The graph of a mesh's vertices, found in the pattern of a matrix.
//!
//! With elements of higher order, every neighbour of an unknown on an edge, on a face or in a cell
//! is a neighbour of some vertex too. Such an unknown *follows* that vertex: eliminated just before
//! it, it causes no fill that the vertex would not. So only the vertices need ordering. They are an
//! eighth of the unknowns of quadratic tetrahedra, and their separators are the thin ones.

use super::ordering::Graph;

/// The unknowns that follow no other, as a graph of their own.
pub(super) struct Skeleton {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
    /// For each vertex: the unknowns that can follow it, the least connected first, and then itself.
    trains: Vec<Vec<u32>>,
    unknowns: usize,
}

impl Skeleton {
    pub(super) fn new(graph: Graph) -> Self {
        let unknowns = graph.nrows();
        let around = |row: u32| graph.row_idx_of_col_raw(row as usize);
        let mut by_degree: Vec<u32> = (0..unknowns as u32).collect();
        by_degree.sort_by_key(|&row| std::cmp::Reverse(around(row).len()));

        let (mut follows, mut beside) = (vec![false; unknowns], vec![u32::MAX; unknowns]);
        let (mut is_vertex, mut trains) = (vec![false; unknowns], Vec::new());
        for vertex in by_degree {
            if follows[vertex as usize] {
                continue;
            }
            is_vertex[vertex as usize] = true;
            around(vertex).iter().chain([&vertex]).for_each(|&it| beside[it as usize] = vertex);
            let can_follow = |&row: &u32| {
                !is_vertex[row as usize]
                    && around(row).iter().all(|&it| beside[it as usize] == vertex)
            };
            let mut train: Vec<u32> = around(vertex).iter().copied().filter(can_follow).collect();
            train.iter().for_each(|&row| follows[row as usize] = true);
            train.sort_by_key(|&row| around(row).len());
            train.push(vertex);
            trains.push(train);
        }

        let head = |train: &Vec<u32>| *train.last().expect("a vertex");
        trains.sort_unstable_by_key(head);
        let mut numbers = vec![None; unknowns];
        trains.iter().zip(0..).for_each(|(train, it)| numbers[head(train) as usize] = Some(it));
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for train in &trains {
            neighbours.extend(around(head(train)).iter().filter_map(|&it| numbers[it as usize]));
            starts.push(neighbours.len() as u32);
        }
        Self { starts, neighbours, trains, unknowns }
    }

    pub(super) fn graph(&self) -> Graph<'_> {
        let size = self.trains.len();
        Graph::new_checked(size, size, &self.starts, None, &self.neighbours)
    }

    /// The order of all unknowns, given that of the vertices.
    pub(super) fn expand(&self, order: &[u32]) -> Vec<u32> {
        let mut is_placed = vec![false; self.unknowns];
        let unknowns = order.iter().flat_map(|&vertex| &self.trains[vertex as usize]).copied();
        unknowns.filter(|&row| !std::mem::replace(&mut is_placed[row as usize], true)).collect()
    }
}
