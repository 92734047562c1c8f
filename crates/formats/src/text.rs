//! Text as editors and shells save it: UTF-8, or UTF-16 with a byte-order mark, and any line ends.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Error, Place, Result};

/// Reads a whole file as it is.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|source| Error::Io { path: path.to_owned(), source })
}

/// Reads a text file, drops its byte-order mark and makes every line end a line feed.
///
/// # Errors
/// If the file is unreadable, or is neither UTF-8 nor UTF-16 with a byte-order mark.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&read_bytes(path)?, path)?.into_owned())
}

/// Reads a file that may hold binary blocks. One with a byte-order mark is text, and becomes UTF-8
/// as in [`read`]. Any other passes unchanged.
///
/// # Errors
/// If the file is unreadable, or is not the text that its mark announces.
pub fn read_mixed(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_bytes(path)?;
    match Encoding::for_bom(&bytes) {
        Some(_) => Ok(decode(&bytes, path)?.into_owned().into_bytes()),
        None => Ok(bytes),
    }
}

/// Decodes the bytes of the file at `path`, as [`read`] does.
pub(crate) fn decode<'a>(bytes: &'a [u8], path: &Path) -> Result<Cow<'a, str>> {
    let (mut text, _, is_malformed) = UTF_8.decode(bytes);
    // A file that was converted twice has CR CR LF.
    for end in ["\r\r\n", "\r\n", "\r"] {
        if text.contains(end) {
            text = text.replace(end, "\n").into();
        }
    }
    // No text holds a zero, but UTF-32 and UTF-16 without its mark decode to many.
    if is_malformed || text.contains('\0') {
        let line = text.lines().position(|line| line.contains(['\0', char::REPLACEMENT_CHARACTER]));
        return Err(Place::new(path, line.map(|index| index + 1)).error(
            "this is not text in UTF-8, nor in UTF-16 with a byte-order mark; save it as UTF-8",
        ));
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const CLEAN: &str = "# Dämpfer 𝜉\nname = \"entrée\"\n\nk = 5\n";

    fn decoded(bytes: &[u8]) -> Result<Cow<'_, str>> {
        decode(bytes, Path::new("file"))
    }

    #[test]
    fn every_unicode_form_and_line_end_gives_the_clean_text() {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let plain = CLEAN.replace('\n', end);
            let marked = format!("\u{FEFF}{plain}");
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, marked.into_bytes(), plain.into_bytes()] {
                assert_eq!(decoded(&bytes).unwrap(), CLEAN, "{end:?}");
            }
        }
    }

    #[test]
    fn other_encodings_and_damaged_text_are_refused_with_their_line() {
        for (what, bytes, line) in [
            ("a code page", &b"k = 1\r\nname = \"entr\xE9e\"\r\n"[..], 2),
            ("a code page in a comment", b"k = 1\r\r# 20 \xB0C\r", 3),
            ("UTF-16 without its mark", b"k\0\n\0", 1),
            ("UTF-16 that is cut off", b"\xFF\xFEk\0\n\0k", 2),
            ("UTF-32", b"\xFF\xFE\0\0k\0\0\0", 1),
            ("an archive", b"PK\x03\x04\0\0", 1),
        ] {
            let message = decoded(bytes).unwrap_err().to_string();
            assert!(message.starts_with(&format!("file:{line}: ")), "{what}: {message}");
            assert!(message.ends_with("save it as UTF-8"), "{what}: {message}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn decoded_text_holds_no_carriage_return(text in "[aé\r\n]*") {
            prop_assert!(!decoded(text.as_bytes())?.contains('\r'));
        }
    }
}
