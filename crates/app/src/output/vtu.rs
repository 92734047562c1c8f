//! VTK's XML format for unstructured grids, which ParaView opens.
//!
//! Arrays are inline base64, the binary form that VTK and meshio both read as well-formed XML. They
//! are streamed from iterators. `vtkio` needs an owned copy of every array and of the whole
//! document, several times the memory on a large mesh, to save these few tags.

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;

use crate::solution::Solution;

const VTK_TRIANGLE: u8 = 5;

/// A type of VTK's, and its little-endian bytes.
trait Scalar {
    const NAME: &str;
    fn append_to(self, bytes: &mut Vec<u8>);
}

macro_rules! scalars {
    ($($type:ty: $name:literal),*) => {$(
        impl Scalar for $type {
            const NAME: &str = $name;
            fn append_to(self, bytes: &mut Vec<u8>) {
                bytes.extend_from_slice(&self.to_le_bytes());
            }
        }
    )*};
}
scalars!(f64: "Float64", f32: "Float32", i64: "Int64", i32: "Int32", u8: "UInt8");

/// Writes the mean, the spread and the Sobol indices, whose groups are the `[[random]]` entries
/// and then, if there are more, the variables.
pub(super) fn write_statistics(
    file: impl Write,
    solution: &Solution,
    mean: &Array1<Complex64>,
    sobol: &Sobol,
) -> io::Result<()> {
    write(file, solution, "mean_real", |vtu| {
        vtu.complex("mean", mean)?;
        vtu.array("std", 1, sobol.variance().iter().map(|variance| variance.sqrt()))?;
        vtu.array("variance", 1, sobol.variance().iter().copied())?;
        let entries = solution.random_entries().iter().map(|entry| format!(": {}", entry.name()));
        let names = entries.chain((1..).map(|variable| format!("_{variable}")));
        for (group, name) in names.take(sobol.group_count()).enumerate() {
            for (kind, index) in
                [("first", Sobol::first as fn(_, _, _) -> _), ("total", Sobol::total)]
            {
                let values = (0..mean.len()).map(|node| index(sobol, node, group));
                let values = values.map(|index| index.map_or(f32::NAN, |index| index as f32));
                vtu.array(&format!("sobol_{kind}{name}"), 1, values)?;
            }
        }
        Ok(())
    })
}

/// Writes the field at each of these values of ξ.
pub(crate) fn write_realisations<'a>(
    file: impl Write,
    solution: &Solution,
    points: impl Iterator<Item = &'a [f64]>,
) -> io::Result<()> {
    write(file, solution, "realisation_1_real", |vtu| {
        points.zip(1..).try_for_each(|(xi, number)| {
            let field = solution.realisation(xi).map_err(io::Error::other)?;
            vtu.complex(&format!("realisation_{number}"), &field)
        })
    })
}

fn write<W: Write>(
    file: W,
    solution: &Solution,
    shown: &str,
    point_data: impl FnOnce(&mut Vtu<W>) -> io::Result<()>,
) -> io::Result<()> {
    let mesh = solution.mesh();
    let (nodes, cells) = (mesh.nodes(), mesh.triangles().len());
    let mut vtu = Vtu { file };
    vtu.line(r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    vtu.line(
        r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#,
    )?;
    vtu.line("<UnstructuredGrid>\n<FieldData>")?;
    vtu.array("wavenumber", 1, [solution.wavenumber()].into_iter())?;
    for ((name, _), number) in mesh.regions().zip(1_i32..) {
        vtu.array(&format!("region: {name}"), 1, [number].into_iter())?;
    }
    vtu.line("</FieldData>")?;
    vtu.line(&format!(r#"<Piece NumberOfPoints="{}" NumberOfCells="{cells}">"#, nodes.len()))?;
    vtu.line("<Points>")?;
    let coordinate = |i: usize| nodes[i / 3].get(i % 3).copied().unwrap_or(0.0);
    vtu.array("Points", 3, (0..3 * nodes.len()).map(coordinate))?;
    vtu.line("</Points>\n<Cells>")?;
    vtu.array("connectivity", 1, mesh.triangles().as_flattened().iter().map(|&node| node as i64))?;
    vtu.array("offsets", 1, (0..cells).map(|cell| 3 * (cell as i64 + 1)))?;
    vtu.array("types", 1, std::iter::repeat_n(VTK_TRIANGLE, cells))?;
    vtu.line(&format!("</Cells>\n<PointData Scalars=\"{shown}\">"))?;
    point_data(&mut vtu)?;
    vtu.line("</PointData>\n<CellData>")?;
    vtu.array("region", 1, region_numbers(solution).into_iter())?;
    let in_pml = |cell| u8::from(solution.pml_cells().binary_search(&cell).is_ok());
    vtu.array("pml", 1, (0..cells).map(in_pml))?;
    vtu.line("</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

/// The number of the region with the fewest cells among those that hold each cell; 0 if none does.
fn region_numbers(solution: &Solution) -> Vec<i32> {
    let mut regions: Vec<_> = solution.mesh().regions().map(|(_, cells)| cells).zip(1..).collect();
    regions.sort_by_key(|(cells, _)| std::cmp::Reverse(cells.len()));
    let mut numbers = vec![0; solution.mesh().triangles().len()];
    for (cells, number) in regions {
        cells.iter().for_each(|&cell| numbers[cell] = number);
    }
    numbers
}

struct Vtu<W> {
    file: W,
}

impl<W: Write> Vtu<W> {
    fn line(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.file, "{text}")
    }

    fn complex(&mut self, name: &str, values: &Array1<Complex64>) -> io::Result<()> {
        self.array(&format!("{name}_real"), 1, values.iter().map(|value| value.re))?;
        self.array(&format!("{name}_imag"), 1, values.iter().map(|value| value.im))?;
        self.array(&format!("{name}_abs"), 1, values.iter().map(|value| value.norm()))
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
