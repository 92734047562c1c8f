//! The order of a file's sections, and the two that all versions share.

use super::contents::{Contents, group_number};
use super::error::{Cause, Error};
use super::scanner::{Scanner, excerpt};
use super::version4::Revision;
use super::{version2, version4};

#[derive(Clone, Copy)]
enum Version {
    /// `is_early` before 2.2.
    Two {
        is_early: bool,
    },
    Four(Revision),
}

pub(super) fn read(scanner: &mut Scanner) -> Result<Contents, Error> {
    let mut contents = Contents::default();
    let mut version = find_format(scanner)?;
    let mut has_elements = false;
    while let Some(section) = scanner.enter_section() {
        let into = &mut contents;
        match (section, version) {
            (b"MeshFormat", _) => version = format(scanner)?,
            (b"PhysicalNames", _) => physical_names(scanner, version, into)?,
            (b"Nodes", Version::Two { .. }) => version2::nodes(scanner, into)?,
            (b"ParametricNodes", Version::Two { .. }) => version2::parametric_nodes(scanner, into)?,
            (b"Elements", Version::Two { .. }) => version2::elements(scanner, into)?,
            (b"Entities", Version::Four(revision)) => version4::entities(scanner, revision, into)?,
            (b"PartitionedEntities", Version::Four(revision)) => {
                version4::partitioned_entities(scanner, revision, into)?;
            }
            (b"Nodes", Version::Four(revision)) => version4::nodes(scanner, revision, into)?,
            (b"Elements", Version::Four(revision)) => version4::elements(scanner, revision, into)?,
            _ => {
                scanner.skip_section()?;
                continue;
            }
        }
        scanner.leave_section()?;
        has_elements |= section == b"Elements";
    }
    let section = if contents.nodes.is_empty() { "Nodes" } else { "Elements" };
    if has_elements { Ok(contents) } else { Err(Cause::MissingSection { section }.into()) }
}

/// Reads `$MeshFormat`, which only comments may precede.
fn find_format(scanner: &mut Scanner) -> Result<Version, Error> {
    loop {
        match scanner.enter_section() {
            Some(b"MeshFormat") => break,
            Some(b"NOD") => return Err(scanner.error(Cause::Version { version: "1".into() })),
            Some(_) if scanner.skip_section().is_ok() => {}
            _ => return Err(Cause::NotGmsh.into()),
        }
    }
    let version = format(scanner)?;
    scanner.leave_section()?;
    Ok(version)
}

fn format(scanner: &mut Scanner) -> Result<Version, Error> {
    let word = excerpt(scanner.word());
    let version = match word.parse() {
        Ok(number @ 2.0..3.0) => Version::Two { is_early: number < 2.2 },
        Ok(4.0) => Version::Four(Revision::Zero),
        Ok(4.1) => Version::Four(Revision::One),
        Ok(_) => return Err(scanner.error(Cause::Version { version: word })),
        Err(_) => return Err(scanner.unexpected("the format's version")),
    };
    let binary = match scanner.word() {
        b"0" if !scanner.is_binary() => false,
        b"1" => true,
        _ => return Err(scanner.unexpected("0 for text or 1 for binary")),
    };
    // Format 4.1 states the width of a size here, and the others that of a real number.
    let width = scanner.text_integer()?;
    if binary {
        if !matches!((width, version), (8, _) | (4, Version::Four(Revision::One))) {
            return Err(scanner.unexpected("a data size of 8"));
        }
        scanner.rest_of_line();
        scanner.switch_to_binary(width == 4)?;
    }
    Ok(version)
}

/// Format 2.0 gives no dimension before a group's number. Writers of 2.0 and 2.1 differ on that,
/// so there each line speaks for itself.
fn physical_names(
    scanner: &mut Scanner,
    version: Version,
    contents: &mut Contents,
) -> Result<(), Error> {
    for _ in 0..scanner.text_count("names")? {
        let first = scanner.text_integer()?;
        let is_number = |word| str::from_utf8(word).is_ok_and(|word| word.parse::<i64>().is_ok());
        let (dimension, tag) = match version {
            Version::Two { is_early: true } if !is_number(scanner.peek()) => (None, first),
            _ => (Some(usize::try_from(first).unwrap_or(usize::MAX)), scanner.text_integer()?),
        };
        let number = group_number(scanner, tag)?;
        let name = match scanner.rest_of_line() {
            [b'"', name @ .., b'"'] => name,
            [b'"', ..] => return Err(scanner.unexpected("a name between two quotes")),
            name => name,
        };
        if !name.trim_ascii().is_empty() {
            contents.names.insert((dimension, number), name.to_vec());
        }
    }
    Ok(())
}
