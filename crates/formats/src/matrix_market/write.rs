//! Writes matrices with the fewest digits that read back to the same bits.

use std::io::{self, Write};

use ndarray::ArrayView2;
use num_complex::Complex64;
use sprs::CsMatView;

/// Writes a `coordinate general` file, which is `real` if it can be.
pub fn write_sparse<T: Copy + Into<Complex64>>(
    out: &mut impl Write,
    matrix: CsMatView<T>,
) -> io::Result<()> {
    let complex = banner(out, "coordinate", matrix.data())?;
    writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
    for (&value, (i, j)) in matrix.iter() {
        write!(out, "{} {} ", i + 1, j + 1)?;
        end_entry(out, value.into(), complex)?;
    }
    Ok(())
}

/// Writes an `array general` file, which is `real` if it can be.
pub fn write_dense<T: Copy + Into<Complex64>>(
    out: &mut impl Write,
    matrix: ArrayView2<T>,
) -> io::Result<()> {
    let complex = banner(out, "array", matrix)?;
    writeln!(out, "{} {}", matrix.nrows(), matrix.ncols())?;
    matrix.t().iter().try_for_each(|&value| end_entry(out, value.into(), complex))
}

/// Writes the first line, and says whether the values are complex.
fn banner<'a, T: Copy + Into<Complex64> + 'a>(
    out: &mut impl Write,
    layout: &str,
    values: impl IntoIterator<Item = &'a T>,
) -> io::Result<bool> {
    let complex = values.into_iter().any(|&value| value.into().im != 0.0);
    let field = if complex { "complex" } else { "real" };
    writeln!(out, "%%MatrixMarket matrix {layout} {field} general")?;
    Ok(complex)
}

fn end_entry(out: &mut impl Write, value: Complex64, complex: bool) -> io::Result<()> {
    if complex {
        writeln!(out, "{:e} {:e}", value.re, value.im)
    } else {
        writeln!(out, "{:e}", value.re)
    }
}
