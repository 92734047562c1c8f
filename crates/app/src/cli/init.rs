//! `stochelm init`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use stochelm_formats::{Error, Place, Result, atomic};

use super::streams::print;

const STARTER: &str = include_str!("starter.toml");

pub(super) fn run(file: &Path) -> Result<()> {
    let file = &if file.is_dir() { file.join("problem.toml") } else { file.to_owned() };
    // Creating the file claims its name in one step, which a check beforehand would not.
    let folder = file.parent().unwrap_or(Path::new(""));
    let unwritable = |source| Error::io(file, source);
    fs::create_dir_all(folder).map_err(unwritable)?;
    File::create_new(file).map_err(|source| match source.kind() {
        ErrorKind::AlreadyExists => {
            Place::new(file, None).error("this file exists; name another: stochelm init FILE")
        }
        _ => unwritable(source),
    })?;
    atomic::write(file, |out| out.write_all(STARTER.as_bytes()))
        .inspect_err(|_| _ = fs::remove_file(file))?;
    print(format_args!("wrote {0}; solve it with: stochelm solve {0}\n", file.display()))
}
