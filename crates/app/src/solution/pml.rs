//! Where a solution is not physical.

use super::Solution;

impl Solution {
    /// The name of the region that is the PML, if there is one.
    pub fn pml_region(&self) -> Option<&str> {
        self.parts.pml_region.as_deref()
    }
}
