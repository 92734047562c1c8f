//! The rhombus on which Kaya and Freitag's experiments are repeated.

use crate::error::{Error, check_node_count};
use crate::geometry::ROW_HEIGHT;
use crate::mesh::Mesh;

impl Mesh {
    /// The unit rhombus of equilateral cells with `points` nodes on each side.
    ///
    /// Node (i, j) lies at (s − t/2, t√3/2), with s = i/(points − 1) and t = j/(points − 1). The
    /// boundary `open` is the side s = 1 without its first and last edge, and `wall` is the rest.
    /// With a Dirichlet `wall` this gives points · (points − 3) unknowns, as in the paper.
    ///
    /// # Errors
    /// If `points` is below 5, which would leave `open` no free node, or is far too large.
    pub fn rhombus(points: usize) -> Result<Self, Error> {
        if points < 5 {
            return Err(Error::RhombusPoints { points });
        }
        check_node_count((points as f64).powi(2))?;
        let last = points - 1;
        let node = |i: usize, j: usize| j * points + i;
        let grid = |count: usize| (0..count).flat_map(move |j| (0..count).map(move |i| (i, j)));
        let nodes = grid(points).map(|(i, j)| {
            let (s, t) = (i as f64 / last as f64, j as f64 / last as f64);
            [s - 0.5 * t, ROW_HEIGHT * t, 0.0]
        });
        let triangles = grid(last).flat_map(|(i, j)| {
            let (from, to) = (node(i, j), node(i + 1, j + 1));
            [from, node(i + 1, j), to, from, to, node(i, j + 1)]
        });
        let mut mesh = Self::new(2, nodes.collect(), triangles.collect())?;

        let along = |i, j| mesh.facet(&[node(i, j), node(i + 1, j)]);
        let up = |i, j| mesh.facet(&[node(i, j), node(i, j + 1)]);
        let three_sides =
            (0..last).flat_map(|step| [along(step, 0), along(step, last), up(0, step)]);
        let wall = three_sides.chain([up(last, 0), up(last, last - 1)]).flatten().collect();
        let open = (1..last - 1).filter_map(|j| up(last, j)).collect();
        mesh.add_boundary("wall", wall)?;
        mesh.add_boundary("open", open)?;
        Ok(mesh)
    }
}
