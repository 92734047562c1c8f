//! What a job keeps on disk, and reads again. `docs/output.md` lists the arrays of each file.
//!
//! A release may add arrays and metadata keys to a format. Any other change raises the format's
//! number, and every earlier format must still load.

pub(crate) mod folder;
mod keys;
mod mesh;
mod metadata;
mod rows;
pub(crate) mod samples;
pub(crate) mod solution;
pub(crate) mod surrogate;

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use ndarray::{Array0, Array1, Dimension, arr0};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stochelm_formats::npz::{Reader, Writer};
use stochelm_formats::{Place, Result, memory};

/// Why a file is not what it should be.
type Fault = Box<dyn Error + Send + Sync>;

/// Reads a file that fits in the memory, given the reader and the file's size.
fn load<T>(path: &Path, read: impl FnOnce(BufReader<File>, u64) -> Result<T, String>) -> Result<T> {
    let unreadable = |source| stochelm_formats::Error::io(path, source);
    let (file, place) = (File::open(path).map_err(unreadable)?, Place::new(path, None));
    let (size, available) = (file.metadata().map_err(unreadable)?.len(), memory::available());
    if size > available {
        let [size, available] = [size, available].map(memory::format_bytes);
        return Err(place.error(format!("it takes {size} of memory, and {available} is free")));
    }
    read(BufReader::new(file), size).map_err(|cause| place.error(cause))
}

/// Starts a file of this format.
fn begin<W: Write + Seek>(file: W, format: i64) -> io::Result<Writer<W>> {
    let mut npz = Writer::new(file);
    npz.add("format", &arr0(format)).map(|()| npz)
}

/// All that is not an array is stored as JSON, since NumPy would pickle anything richer.
fn write_json(
    npz: &mut Writer<impl Write + Seek>,
    name: &str,
    value: &impl Serialize,
) -> io::Result<()> {
    npz.add(name, &Array1::from(serde_json::to_vec(value)?))
}

fn read_json<T: DeserializeOwned>(
    npz: &mut Reader<impl Read + Seek>,
    name: &str,
) -> Result<T, Fault> {
    let json: Array1<u8> = npz.array(name)?;
    Ok(serde_json::from_slice(&json.to_vec())?)
}

/// Reads a file of this `kind`, whose format may be up to the `newest`.
fn open<R: Read + Seek, T>(
    (file, size): (R, u64),
    kind: &str,
    newest: i64,
    read: impl FnOnce(&mut Reader<R>) -> Result<T, Fault>,
) -> Result<T, String> {
    let unusable = |cause: &dyn std::fmt::Display| {
        format!("this is not a usable stored {kind}: {cause}; solve the problem again")
    };
    let mut npz = Reader::new(file, size).map_err(|cause| unusable(&cause))?;
    let format: Array0<i64> = npz.array("format").map_err(|cause| unusable(&cause))?;
    match format.into_scalar() {
        ..=0 => Err(unusable(&"there is no such format")),
        format if format > newest => Err(format!(
            "the file has format {format}, and stochelm {} reads up to format {newest}; install a newer version",
            env!("CARGO_PKG_VERSION")
        )),
        _ if !npz.has("metadata") && npz.has("variance") => {
            Err("these are the factors of a system.toml, which has no mesh; open them with NumPy"
                .into())
        }
        _ => read(&mut npz).map_err(|cause| unusable(&cause)),
    }
}

fn expect(name: &str, found: impl Dimension, shape: &[usize]) -> Result<(), Fault> {
    match found.as_array_view().to_vec() {
        found if found == shape => Ok(()),
        found => Err(format!("its array `{name}` has the shape {found:?}, not {shape:?}").into()),
    }
}
