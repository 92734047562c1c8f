//! Gmsh files on disk, and the report that `stochelm mesh` prints.

use std::fmt;
use std::path::Path;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use stochelm_fem::Mesh;
use stochelm_fem::gmsh::{self, Cells, Notice, Position};
use stochelm_formats::{Place, Result, memory, text};
use stochelm_problem::figures::precise;

/// A triangle or tetrahedron takes some 50 bytes of a text file, and 200 while the mesh is built.
/// Binary files and split cells need more, so this is the least that reading takes.
const BYTES_PER_FILE_BYTE: u64 = 4;

/// Reads a Gmsh file, and gives the mesh with what its author should be told about it.
pub(crate) fn read(path: &Path, cells: Cells) -> Result<(Mesh, Vec<Notice>)> {
    let bytes = text::read_mixed(path)?;
    let needed = BYTES_PER_FILE_BYTE * bytes.len() as u64;
    memory::ensure_room(&Place::new(path, None), "reading this mesh", needed)?;
    let import = gmsh::read_mesh(&bytes, cells).map_err(|fault| match fault.position {
        Some(Position::Line(line)) => Place::new(path, Some(line)).error(fault.cause),
        _ => Place::new(path, None).error(fault),
    })?;
    Ok((import.mesh, import.notices))
}

/// What a Gmsh file holds, in the file's own unit of length.
///
/// It displays as a table and serialises as the JSON object of `stochelm mesh --json`. A planar
/// mesh is measured between its corners, and a volume mesh as it is curved.
#[derive(Clone, Debug)]
pub struct MeshReport {
    dimension: usize,
    order: usize,
    nodes: usize,
    cells: usize,
    measure: f64,
    regions: Measures,
    boundaries: Measures,
    bounding_box: [Vec<f64>; 2],
    longest_edge: f64,
    notices: Vec<String>,
}

/// The name and the size of each region or boundary.
#[derive(Clone, Debug)]
struct Measures(Vec<(String, f64)>);

impl MeshReport {
    /// Reads and measures a Gmsh file.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or is not a planar or volume mesh of sound cells.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (mesh, notices) = read(path.as_ref(), Cells::StraightInPlane)?;
        let regions = (mesh.regions())
            .map(|(name, cells)| (name.to_owned(), mesh.measure(cells.iter().copied())));
        let boundaries = (mesh.boundaries())
            .map(|(name, facets)| (name.to_owned(), mesh.facet_measure(facets.iter().copied())));
        let (dimension, cells) = (mesh.dimension(), mesh.cell_count());
        Ok(Self {
            dimension,
            order: mesh.order(),
            nodes: mesh.vertex_count(),
            cells,
            measure: mesh.measure(0..cells),
            regions: Measures(regions.collect()),
            boundaries: Measures(boundaries.collect()),
            bounding_box: mesh.bounding_box().map(|corner| corner[..dimension].to_vec()),
            longest_edge: (0..cells).map(|cell| mesh.cell_diameter(cell)).fold(0.0, f64::max),
            notices: notices
                .iter()
                .map(|it| format!("{}: {it}", path.as_ref().display()))
                .collect(),
        })
    }

    /// Where the mesh may differ from what its author meant. The table leaves these out.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The words for the cells, for the size of a region and for the size of a boundary.
    fn words(&self) -> [&'static str; 3] {
        match self.dimension {
            2 => ["triangles", "area", "length"],
            _ => ["tetrahedra", "volume", "area"],
        }
    }
}

impl Serialize for Measures {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, measure)| (name, measure)))
    }
}

impl Serialize for MeshReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ([cells, measure, _], is_solid) = (self.words(), self.dimension == 3);
        let mut object = serializer.serialize_map(Some(8 + usize::from(is_solid)))?;
        object.serialize_entry("nodes", &self.nodes)?;
        object.serialize_entry(cells, &self.cells)?;
        if is_solid {
            object.serialize_entry("order", &self.order)?;
        }
        object.serialize_entry(measure, &self.measure)?;
        object.serialize_entry("regions", &self.regions)?;
        object.serialize_entry("boundaries", &self.boundaries)?;
        object.serialize_entry("bounding_box", &self.bounding_box)?;
        object.serialize_entry("longest_edge", &self.longest_edge)?;
        object.serialize_entry("notices", &self.notices)?;
        object.end()
    }
}

impl fmt::Display for MeshReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([cells, measure, facet_measure], [low, high]) = (self.words(), &self.bounding_box);
        let range =
            |(axis, (&low, &high))| format!("{axis} from {} to {}", precise(low), precise(high));
        let extent: Vec<_> = "xyz".chars().zip(low.iter().zip(high)).map(range).collect();
        writeln!(f, "nodes         {}", self.nodes)?;
        writeln!(f, "{cells:12}  {}", self.cells)?;
        if self.dimension == 3 {
            writeln!(f, "order         {}", self.order)?;
        }
        writeln!(f, "{measure:12}  {}", precise(self.measure))?;
        writeln!(f, "extent        {}", extent.join(", "))?;
        writeln!(f, "longest edge  {}", precise(self.longest_edge))?;
        let names = self.regions.0.iter().chain(&self.boundaries.0);
        let width = names.map(|(name, _)| name.chars().count()).max().unwrap_or(0).clamp(12, 60);
        for (kind, measure, Measures(groups)) in
            [("region", measure, &self.regions), ("boundary", facet_measure, &self.boundaries)]
        {
            writeln!(f, "\n{kind:width$}  {measure}")?;
            for (name, size) in groups {
                writeln!(f, "{name:width$}  {}", precise(*size))?;
            }
            if groups.is_empty() {
                writeln!(f, "(none)")?;
            }
        }
        Ok(())
    }
}
