//! Where the names and the arrays of a problem meet a mesh.

use std::any::Any;
use std::sync::Arc;

use num_complex::Complex64;
use stochelm_fem::{Facet, Mesh, Point3};
use stochelm_formats::Result;
use stochelm_problem::{Array, Given, GivenMesh, Name};

/// Finds a name in a mesh.
pub(crate) trait OnMesh {
    /// The cells of the region of this name.
    fn cells<'m>(&self, mesh: &'m Mesh) -> Result<&'m [usize]>;
    /// The facets of the boundary of this name.
    fn facets<'m>(&self, mesh: &'m Mesh) -> Result<&'m [Facet]>;
}

impl OnMesh for Name {
    fn cells<'m>(&self, mesh: &'m Mesh) -> Result<&'m [usize]> {
        let names = || mesh.regions().map(|region| region.0).collect();
        mesh.region(&self.text).ok_or_else(|| self.missing("region", names()))
    }

    fn facets<'m>(&self, mesh: &'m Mesh) -> Result<&'m [Facet]> {
        let names = || mesh.boundaries().map(|boundary| boundary.0).collect();
        mesh.boundary(&self.text).ok_or_else(|| self.missing("boundary", names()))
    }
}

#[derive(Debug)]
struct Cells(Arc<Mesh>);

/// A caller's mesh, as a problem holds it.
pub(crate) fn given(mesh: Arc<Mesh>) -> Given {
    Given(Arc::new(Cells(mesh)))
}

/// The inverse of that.
pub(crate) fn given_mesh(given: &Given) -> &Mesh {
    let cells = (&*given.0 as &dyn Any).downcast_ref::<Cells>();
    &cells.expect("only `given` makes one").0
}

impl GivenMesh for Cells {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn cell_count(&self) -> usize {
        self.0.cell_count()
    }

    fn node_count(&self) -> usize {
        self.0.nodes().len()
    }

    fn axis(&self) -> Option<usize> {
        self.0.axis().map(|axis| axis.axial())
    }

    fn look_up(&self, array: &Array, at: Point3) -> Option<Complex64> {
        let point = self.0.locate(at)?;
        let between =
            || self.0.interpolation(point).map(|(node, weight)| weight * array.values[node]).sum();
        Some(if array.on_cells { array.values[point.cell] } else { between() })
    }
}
