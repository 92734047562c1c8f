//! The number of each free node among the unknowns.

/// Stands for a node whose value is fixed.
const FIXED: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Unknowns(Vec<u32>);

impl Unknowns {
    /// It comes with the free nodes, in ascending order.
    pub(crate) fn new(is_free: &[bool]) -> (Self, Vec<usize>) {
        let mut numbers = vec![FIXED; is_free.len()];
        let free_nodes: Vec<_> = (0..is_free.len()).filter(|&node| is_free[node]).collect();
        free_nodes.iter().zip(0..).for_each(|(&node, number)| numbers[node] = number);
        (Self(numbers), free_nodes)
    }

    pub(super) fn node_count(&self) -> usize {
        self.0.len()
    }

    /// None if the node's value is fixed, or there is no such node.
    #[inline]
    pub(crate) fn of(&self, node: usize) -> Option<usize> {
        self.0.get(node).filter(|&&number| number != FIXED).map(|&number| number as usize)
    }
}
