//! NumPy's NPZ container: a ZIP file of uncompressed NPY arrays.
//!
//! `ndarray-npy` allocates whatever an array's header claims. So each header is first held against
//! the bytes that follow it, and all arrays together against the size of the file.

use std::io::{self, Read, Seek, SeekFrom, Write};

use ndarray::{Array, Dimension};
use ndarray_npy::ReadNpyExt;
pub use ndarray_npy::{ReadableElement, WriteNpyExt};
use zip::write::{SimpleFileOptions, ZipWriter};
use zip::{CompressionMethod, ZipArchive};

/// The magic string and version 1.0, which NumPy writes for every array that is not structured.
const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";

/// Writes arrays into an empty file. A failure of the file shows only in [`Writer::finish`].
pub struct Writer<W: Write + Seek>(ZipWriter<Deferred<W>>);

impl<W: Write + Seek> Writer<W> {
    /// Starts an archive in this file.
    pub fn new(file: W) -> Self {
        Self(ZipWriter::new(Deferred { file: Ok(file), position: 0, end: 0 }))
    }

    /// Adds the array that NumPy will know as `name`.
    pub fn add(&mut self, name: &str, array: &impl WriteNpyExt) -> io::Result<()> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        self.0.start_file(format!("{name}.npy"), options.large_file(true))?;
        array.write_npy(io::BufWriter::new(&mut self.0)).map_err(io::Error::other)
    }

    /// Ends the archive, and reports the first failure of the file.
    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?.file.map(drop)
    }
}

/// A file that keeps its first error for later. A `ZipWriter` that meets one prints to stderr.
struct Deferred<W> {
    file: io::Result<W>,
    position: u64,
    end: u64,
}

impl<W> Deferred<W> {
    fn attempt<T>(&mut self, action: impl FnOnce(&mut W) -> io::Result<T>) {
        if let Ok(Err(error)) = self.file.as_mut().map(action) {
            self.file = Err(error);
        }
    }
}

impl<W: Write> Write for Deferred<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.end = self.end.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for Deferred<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.attempt(|file| file.seek(to));
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.end.saturating_add_signed(step),
        };
        Ok(self.position)
    }
}

/// Reads the arrays of a file, and never takes more memory than the file has bytes.
pub struct Reader<R> {
    archive: ZipArchive<R>,
    /// The bytes of the file that no array has claimed yet.
    unclaimed: u64,
}

impl<R: Read + Seek> Reader<R> {
    /// Opens a file of `size` bytes.
    pub fn new(reader: R, size: u64) -> io::Result<Self> {
        let archive = ZipArchive::new(reader)
            .map_err(|_| io::Error::other("it is cut short or not an NPZ file"))?;
        Ok(Self { archive, unclaimed: size })
    }

    /// Whether there is an array of this name.
    pub fn has(&self, name: &str) -> bool {
        self.archive.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// The array of this name, which must have this type and number of axes.
    pub fn array<T: ReadableElement, D: Dimension>(
        &mut self,
        name: &str,
    ) -> io::Result<Array<T, D>> {
        if !self.has(name) {
            return Err(io::Error::other(format!("it has no array `{name}`")));
        }
        self.read(name).map_err(|cause| {
            io::Error::other(format!("its array `{name}` is unreadable ({cause})"))
        })
    }

    fn read<T: ReadableElement, D: Dimension>(&mut self, name: &str) -> io::Result<Array<T, D>> {
        let refuse = io::Error::other;
        let mut entry = self.archive.by_name(&format!("{name}.npy"))?;
        let size = entry.size();
        self.unclaimed = self.unclaimed.checked_sub(size).ok_or(refuse("larger than the file"))?;
        let mut header = vec![0; MAGIC.len() + 2];
        entry.read_exact(&mut header)?;
        let Some(&[low, high]) = header.strip_prefix(MAGIC) else {
            return Err(refuse("not in NPY format 1.0"));
        };
        let start = header.len();
        header.resize(start + usize::from(u16::from_le_bytes([low, high])), 0);
        entry.read_exact(&mut header[start..])?;
        let bytes = element_count(&header[start..])
            .and_then(|count| count.checked_mul(size_of::<T>() as u64));
        if bytes.is_none() || bytes != size.checked_sub(header.len() as u64) {
            return Err(refuse("its shape or type does not match its size"));
        }
        Array::read_npy(header.as_slice().chain(entry)).map_err(io::Error::other)
    }
}

/// The product of the shape in a header such as `{'descr': '<f8', …, 'shape': (3, 2)}`. None
/// unless that tuple is all that is nested in it.
fn element_count(header: &[u8]) -> Option<u64> {
    let text = str::from_utf8(header).ok().filter(|text| text.trim_end().len() <= 200)?;
    if text.matches(['{', '(', '[']).count() != 2 {
        return None;
    }
    let shape = text.split_once("'shape': (")?.1.split_once(')')?.0;
    let mut sides = shape.split(',').map(str::trim).filter(|side| !side.is_empty());
    sides.try_fold(1, |count: u64, side| count.checked_mul(side.parse().ok()?))
}
