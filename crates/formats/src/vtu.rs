//! VTK's XML format for unstructured grids, which ParaView opens.
//!
//! Arrays are inline base64, the binary form that VTK and meshio both read as well-formed XML. They
//! are streamed from iterators. `vtkio` needs an owned copy of every array and of the whole
//! document, several times the memory on a large mesh, to save these few tags.
//!
//! Files declare version 1.0, the newest that meshio accepts. VTK renumbers the nodes of Lagrange
//! hexahedra in files of that version, but takes those of triangles and tetrahedra as written.
//!
//! ```
//! use stochelm_formats::vtu::{CellType, Grid, Writer};
//!
//! let points = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
//! let mut file = Vec::new();
//! let mut vtu = Writer::new(&mut file, Grid::new(&points, &[0, 1, 2, 3], 4, CellType::Tetrahedron)?)?;
//! vtu.point_array("height", points.iter().map(|point| point[2]))?;
//! vtu.cell_array("region", [1_i32])?;
//! vtu.finish()?;
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use num_complex::Complex64;

/// The kind of all cells of a grid. The nodes of a cell come in VTK's order for its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellType {
    /// A straight triangle with 3 nodes.
    Triangle = 5,
    /// A straight tetrahedron with 4 nodes.
    Tetrahedron = 10,
    /// A prism with 6 nodes: one triangle, and then the other.
    Wedge = 13,
    /// A triangle of order p, with (p + 1)(p + 2)/2 nodes.
    LagrangeTriangle = 69,
    /// A tetrahedron of order p, with (p + 1)(p + 2)(p + 3)/6 nodes.
    LagrangeTetrahedron = 71,
}

impl CellType {
    /// VTK finds a Lagrange cell's order from its number of nodes, and goes up to order 10.
    fn can_have(self, nodes: usize) -> bool {
        match self {
            Self::Wedge => nodes == 6,
            Self::Triangle => nodes == 3,
            Self::Tetrahedron => nodes == 4,
            Self::LagrangeTriangle => (1..=10).any(|p| (p + 1) * (p + 2) / 2 == nodes),
            Self::LagrangeTetrahedron => (1..=10).any(|p| (p + 1) * (p + 2) * (p + 3) / 6 == nodes),
        }
    }
}

/// Borrowed points, and cells of one kind between them.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    coordinates: &'a [f64],
    dimension: usize,
    connectivity: &'a [usize],
    nodes_per_cell: usize,
    cell_type: CellType,
}

impl<'a> Grid<'a> {
    /// A grid whose `connectivity` lists the points of one cell after another, counted from 0.
    /// Points have three coordinates, or two if they lie in the plane z = 0.
    ///
    /// # Errors
    /// If the cells do not fit their type or name a point that is not there.
    pub fn new<const D: usize>(
        points: &'a [[f64; D]],
        connectivity: &'a [usize],
        nodes_per_cell: usize,
        cell_type: CellType,
    ) -> io::Result<Self> {
        const { assert!(D == 2 || D == 3) };
        if !cell_type.can_have(nodes_per_cell) || !connectivity.len().is_multiple_of(nodes_per_cell)
        {
            return Err(misuse(format!(
                "{} indices do not make cells of the type {cell_type:?} with {nodes_per_cell} nodes",
                connectivity.len()
            )));
        }
        if let Some(index) = connectivity.iter().find(|&&index| index >= points.len()) {
            return Err(misuse(format!("a cell has the point {index} of {}", points.len())));
        }
        let coordinates = points.as_flattened();
        Ok(Self { coordinates, dimension: D, connectivity, nodes_per_cell, cell_type })
    }

    fn point_count(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    fn cell_count(&self) -> usize {
        self.connectivity.len() / self.nodes_per_cell
    }
}

/// A type that an array can hold: `f64`, `f32`, `i64`, `i32` or `u8`.
pub trait Scalar: sealed::Bytes {}

mod sealed {
    /// A type of VTK's, and its little-endian bytes.
    pub trait Bytes {
        const NAME: &str;
        fn append_to(self, bytes: &mut Vec<u8>);
    }
}

macro_rules! scalars {
    ($($type:ty: $name:literal),*) => {$(
        impl Scalar for $type {}
        impl sealed::Bytes for $type {
            const NAME: &str = $name;
            fn append_to(self, bytes: &mut Vec<u8>) {
                bytes.extend_from_slice(&self.to_le_bytes());
            }
        }
    )*};
}
scalars!(f64: "Float64", f32: "Float32", i64: "Int64", i32: "Int32", u8: "UInt8");

/// The parts of a file that hold arrays, in their order.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Section {
    Field,
    Point,
    Cell,
}

/// Streams a grid and its arrays: first the field arrays, then those of the points, and then those
/// of the cells. An array out of turn or of the wrong length is an error.
#[derive(Debug)]
pub struct Writer<'a, W> {
    file: W,
    grid: Grid<'a>,
    section: Section,
}

impl<'a, W: Write> Writer<'a, W> {
    /// Starts a file, which is whole only after [`Self::finish`].
    pub fn new(mut file: W, grid: Grid<'a>) -> io::Result<Self> {
        writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            file,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#,
        )?;
        writeln!(file, "<UnstructuredGrid>\n<FieldData>")?;
        Ok(Self { file, grid, section: Section::Field })
    }

    /// Writes values that belong to the grid as a whole.
    pub fn field_array(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item: Scalar, IntoIter: ExactSizeIterator>,
    ) -> io::Result<()> {
        self.array_in(Section::Field, name, values.into_iter())
    }

    /// Writes a value for each point. ParaView opens the file coloured by the first such array.
    pub fn point_array(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item: Scalar, IntoIter: ExactSizeIterator>,
    ) -> io::Result<()> {
        self.array_in(Section::Point, name, values.into_iter())
    }

    /// Writes a complex value for each point, as `NAME_real`, `NAME_imag` and `NAME_abs`.
    pub fn complex_point_array(
        &mut self,
        name: &str,
        values: impl ExactSizeIterator<Item = Complex64> + Clone,
    ) -> io::Result<()> {
        self.point_array(&format!("{name}_real"), values.clone().map(|value| value.re))?;
        self.point_array(&format!("{name}_imag"), values.clone().map(|value| value.im))?;
        self.point_array(&format!("{name}_abs"), values.map(|value| value.norm()))
    }

    /// Writes a value for each cell.
    pub fn cell_array(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item: Scalar, IntoIter: ExactSizeIterator>,
    ) -> io::Result<()> {
        self.array_in(Section::Cell, name, values.into_iter())
    }

    /// Ends the file.
    pub fn finish(mut self) -> io::Result<()> {
        self.advance(Section::Cell, "")?;
        writeln!(self.file, "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn array_in(
        &mut self,
        section: Section,
        name: &str,
        values: impl ExactSizeIterator<Item: Scalar>,
    ) -> io::Result<()> {
        let found = values.len();
        let needed = match section {
            Section::Field => found,
            Section::Point => self.grid.point_count(),
            Section::Cell => self.grid.cell_count(),
        };
        if found != needed {
            return Err(misuse(format!("the array {name:?} has {found} values, not {needed}")));
        }
        if section < self.section {
            let last = self.section;
            return Err(misuse(format!("the array {name:?} must come before all {last:?} arrays")));
        }
        self.advance(section, name)?;
        self.array(name, 1, values)
    }

    /// Ends the sections before `section`, whose first array has this name.
    fn advance(&mut self, section: Section, name: &str) -> io::Result<()> {
        if self.section == Section::Field && section > Section::Field {
            writeln!(self.file, "</FieldData>")?;
            self.geometry()?;
            match section {
                Section::Point => writeln!(self.file, r#"<PointData Scalars="{}">"#, escape(name))?,
                _ => writeln!(self.file, "<PointData>")?,
            }
        }
        if self.section < Section::Cell && section == Section::Cell {
            writeln!(self.file, "</PointData>\n<CellData>")?;
        }
        self.section = section;
        Ok(())
    }

    fn geometry(&mut self) -> io::Result<()> {
        let Grid { coordinates, dimension, connectivity, nodes_per_cell, cell_type } = self.grid;
        let (points, cells) = (self.grid.point_count(), self.grid.cell_count());
        writeln!(self.file, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
        writeln!(self.file, "<Points>")?;
        let coordinate =
            |i: usize| if i % 3 < dimension { coordinates[i / 3 * dimension + i % 3] } else { 0.0 };
        self.array("Points", 3, (0..3 * points).map(coordinate))?;
        writeln!(self.file, "</Points>\n<Cells>")?;
        self.array("connectivity", 1, connectivity.iter().map(|&node| node as i64))?;
        self.array("offsets", 1, (0..cells).map(|cell| (nodes_per_cell * (cell + 1)) as i64))?;
        self.array("types", 1, std::iter::repeat_n(cell_type as u8, cells))?;
        writeln!(self.file, "</Cells>")
    }

    fn array<T: Scalar>(
        &mut self,
        name: &str,
        components: usize,
        mut values: impl ExactSizeIterator<Item = T>,
    ) -> io::Result<()> {
        let (kind, name, tuples) = (T::NAME, escape(name), values.len() / components);
        write!(self.file, r#"<DataArray type="{kind}" Name="{name}" NumberOfTuples="{tuples}""#)?;
        if components > 1 {
            write!(self.file, r#" NumberOfComponents="{components}""#)?;
        }
        write!(self.file, r#" format="binary">"#)?;
        let mut bytes = ((values.len() * size_of::<T>()) as u64).to_le_bytes().to_vec();
        let mut encoder = EncoderWriter::new(&mut self.file, &STANDARD);
        while !bytes.is_empty() {
            encoder.write_all(&bytes)?;
            bytes.clear();
            values.by_ref().take(4096).for_each(|value| value.append_to(&mut bytes));
        }
        writeln!(encoder.finish()?, "</DataArray>")
    }
}

/// Text as the value of an attribute. XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let escape = |letter: char| match letter {
        '<' | '>' | '&' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(letter)),
        ..' ' | '\u{FFFE}' | '\u{FFFF}' => letter.escape_unicode().to_string(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

fn misuse(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}

#[cfg(test)]
mod tests {
    use base64::Engine;

    use super::*;

    fn bytes_of(file: &[u8], name: &str) -> Vec<u8> {
        let element = str::from_utf8(file).unwrap().split_once(&format!("Name=\"{name}\""));
        let text = element.unwrap().1.split(['>', '<']).nth(1).unwrap();
        STANDARD.decode(text).unwrap().split_off(8)
    }

    #[test]
    fn quadratic_tetrahedra_have_type_71_and_offsets_of_ten() {
        let (points, cells) = ([[1.0, 2.0, 3.0]; 20], Vec::from_iter(0..20));
        let grid = Grid::new(&points, &cells, 10, CellType::LagrangeTetrahedron).unwrap();
        let mut file = Vec::new();
        Writer::new(&mut file, grid).unwrap().finish().unwrap();
        assert_eq!(bytes_of(&file, "types"), [71, 71]);
        assert_eq!(bytes_of(&file, "offsets"), [10, 20].map(i64::to_le_bytes).as_flattened());
        let last = [1.0, 2.0, 3.0].map(f64::to_le_bytes);
        assert_eq!(&bytes_of(&file, "Points")[19 * 24..], last.as_flattened());
    }

    #[test]
    fn cells_and_arrays_that_do_not_fit_are_refused() {
        let points = [[0.0; 2]; 3];
        assert!(Grid::new(&points, &[0, 1, 3], 3, CellType::Triangle).is_err());
        assert!(Grid::new(&points, &[0, 1, 2, 0], 3, CellType::Triangle).is_err());
        assert!(Grid::new(&points, &[0; 5], 5, CellType::LagrangeTriangle).is_err());
        let grid = Grid::new(&points, &[0, 1, 2], 3, CellType::Triangle).unwrap();
        let mut vtu = Writer::new(io::sink(), grid).unwrap();
        let message = vtu.point_array("u", [0.0; 2]).unwrap_err().to_string();
        assert_eq!(message, "the array \"u\" has 2 values, not 3");
        vtu.cell_array("region", [1_u8]).unwrap();
        assert!(vtu.point_array("u", [0.0; 3]).is_err());
    }
}
