//! Scattering matrices as Touchstone 1.1 files, which network analysers and circuit simulators read.

use std::io::{self, Write};

use ndarray::Array2;
use num_complex::Complex64;

/// The most entries on a line.
const ABREAST: usize = 4;

/// Writes a matrix for each of some rising frequencies in Hz, in real and imaginary parts. The file's extension
/// must be `.sNp` for N ports.
///
/// # Errors
/// Those of the file.
pub fn write(
    mut file: impl Write,
    comments: &[String],
    ports: &[String],
    matrices: impl Iterator<Item = (f64, Array2<Complex64>)>,
) -> io::Result<()> {
    let names = ports.iter().zip(1..).map(|(name, number)| format!("Port[{number}] = {name}"));
    for comment in comments.iter().cloned().chain(names) {
        // The format allows printable ASCII alone.
        let plain = comment.chars().flat_map(char::escape_default);
        writeln!(file, "! {}", String::from_iter(plain))?;
    }
    writeln!(file, "# Hz S RI R 1")?;
    for (frequency, matrix) in matrices {
        // Two ports stand on one line, column by column. More stand row by row.
        let rows = if ports.len() == 2 {
            vec![Vec::from_iter(matrix.t().iter().copied())]
        } else {
            matrix.outer_iter().map(|it| it.to_vec()).collect()
        };
        write!(file, "{frequency:e}")?;
        for line in rows.iter().flat_map(|row| row.chunks(ABREAST)) {
            line.iter().try_for_each(|z| write!(file, " {:e} {:e}", z.re, z.im))?;
            writeln!(file)?;
        }
    }
    Ok(())
}
