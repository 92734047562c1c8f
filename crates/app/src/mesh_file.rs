//! Gmsh files on disk, and the report that `stochelm mesh` prints.

use std::fmt;
use std::path::Path;

use serde::{Serialize, Serializer};
use stochelm_fem::TriangleMesh;
use stochelm_fem::gmsh::{self, Position};
use stochelm_formats::{Place, Result, memory, text};

use crate::figures::precise;

/// A triangle takes some 50 bytes of a file, and 200 while the mesh is built.
const BYTES_PER_FILE_BYTE: u64 = 4;

/// Reads a Gmsh file, and gives the mesh with what its author should be told about it.
pub(crate) fn read(path: &Path) -> Result<(TriangleMesh, Vec<String>)> {
    let bytes = text::read_mixed(path)?;
    let needed = BYTES_PER_FILE_BYTE * bytes.len() as u64;
    memory::ensure_room(&Place::new(path, None), "reading this mesh", needed)?;
    let import = gmsh::read(&bytes).map_err(|fault| match fault.position {
        Some(Position::Line(line)) => Place::new(path, Some(line)).error(fault.cause),
        _ => Place::new(path, None).error(fault),
    })?;
    let notices = import.notices.iter().map(|notice| format!("{}: {notice}", path.display()));
    Ok((import.mesh, notices.collect()))
}

/// What a Gmsh file holds, in the file's own unit of length.
///
/// It displays as a table and serialises as the JSON object of `stochelm mesh --json`.
#[derive(Clone, Debug, Serialize)]
pub struct MeshReport {
    nodes: usize,
    triangles: usize,
    area: f64,
    #[serde(serialize_with = "as_map")]
    regions: Vec<(String, f64)>,
    #[serde(serialize_with = "as_map")]
    boundaries: Vec<(String, f64)>,
    bounding_box: [[f64; 2]; 2],
    longest_edge: f64,
    notices: Vec<String>,
}

impl MeshReport {
    /// Reads and measures a Gmsh file.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or is not a planar mesh of sound cells.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (mesh, notices) = read(path.as_ref())?;
        let area = |(name, _): (&str, _)| Some((name.to_owned(), mesh.region_area(name)?));
        let length = |(name, _): (&str, _)| Some((name.to_owned(), mesh.boundary_length(name)?));
        let triangles = mesh.triangles().len();
        Ok(Self {
            nodes: mesh.nodes().len(),
            triangles,
            area: mesh.area(),
            regions: mesh.regions().filter_map(area).collect(),
            boundaries: mesh.boundaries().filter_map(length).collect(),
            bounding_box: mesh.bounding_box(),
            longest_edge: (0..triangles).map(|cell| mesh.cell_diameter(cell)).fold(0.0, f64::max),
            notices,
        })
    }

    /// Where the mesh may differ from what its author meant. The table leaves these out.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }
}

fn as_map<S: Serializer>(groups: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(groups.iter().map(|(name, measure)| (name, measure)))
}

impl fmt::Display for MeshReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [[left, bottom], [right, top]] = self.bounding_box.map(|corner| corner.map(precise));
        writeln!(f, "nodes         {}", self.nodes)?;
        writeln!(f, "triangles     {}", self.triangles)?;
        writeln!(f, "area          {}", precise(self.area))?;
        writeln!(f, "extent        x from {left} to {right}, y from {bottom} to {top}")?;
        writeln!(f, "longest edge  {}", precise(self.longest_edge))?;
        let names = self.regions.iter().chain(&self.boundaries);
        let width = names.map(|(name, _)| name.chars().count()).max().unwrap_or(0).clamp(12, 60);
        for (kind, measure, groups) in
            [("region", "area", &self.regions), ("boundary", "length", &self.boundaries)]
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
