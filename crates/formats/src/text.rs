//! Text as editors and shells save it: UTF-8 or UTF-16, with any kind of line end.

use std::path::Path;

use crate::error::{Error, Place, Result};

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Why bytes are not text that can be read without a guess.
#[derive(Debug, PartialEq, Eq)]
struct Undecodable {
    /// The line, counted from 1.
    line: Option<usize>,
    /// What is wrong, and what to do.
    cause: String,
}

impl Undecodable {
    /// Blames the file that held the bytes.
    fn in_file(self, path: &Path) -> Error {
        Place::new(path, self.line).error(self.cause)
    }
}

/// Reads a whole file as it is.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|source| Error::Io { path: path.to_owned(), source })
}

/// Reads a text file in UTF-8 or UTF-16, and makes every line end a line feed.
///
/// Bytes of a legacy code page are refused with their line, unless they stand in a comment.
pub fn read(path: &Path) -> Result<String> {
    decode_file(read_bytes(path)?, path)
}

/// Reads a file whose text may hold binary blocks. UTF-16 becomes UTF-8, byte-order marks are
/// dropped, and all other bytes pass unchanged.
pub fn read_mixed(path: &Path) -> Result<Vec<u8>> {
    to_ascii_superset(read_bytes(path)?).map_err(|fault| fault.in_file(path))
}

/// Decodes the bytes of the file at `path`, as [`read`] does.
pub(crate) fn decode_file(bytes: Vec<u8>, path: &Path) -> Result<String> {
    decode(bytes).map_err(|fault| fault.in_file(path))
}

/// Decodes like [`decode_file`], but turns each byte of a legacy code page into U+FFFD. The caller
/// must refuse that character wherever its meaning matters.
pub(crate) fn decode_file_lossily(bytes: Vec<u8>, path: &Path) -> Result<String> {
    let bytes = to_lines(bytes).map_err(|fault| fault.in_file(path))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Decodes UTF-8 or UTF-16, drops the byte-order mark and makes every line end a line feed.
///
/// A code page does not name itself, so its bytes are refused unless they stand in a comment
/// (after `#`, or on a line that starts with `%`), where their meaning does not matter.
fn decode(bytes: impl Into<Vec<u8>>) -> Result<String, Undecodable> {
    String::from_utf8(to_lines(bytes.into())?).or_else(|error| excuse_comments(error.as_bytes()))
}

/// The bytes of a text with ASCII as it is, and with a line feed at the end of each line.
fn to_lines(bytes: Vec<u8>) -> Result<Vec<u8>, Undecodable> {
    let mut bytes = to_ascii_superset(bytes)?;
    unify_line_ends(&mut bytes);
    if bytes.contains(&0) {
        let cause = "this is a binary file, where a text file is needed".to_owned();
        return Err(Undecodable { line: None, cause });
    }
    Ok(bytes)
}

/// Turns UTF-16 into UTF-8 and drops byte-order marks. All other bytes pass unchanged.
fn to_ascii_superset(mut bytes: Vec<u8>) -> Result<Vec<u8>, Undecodable> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        let cause = "the file is in UTF-32; save it as UTF-8".to_owned();
        return Err(Undecodable { line: None, cause });
    }
    if let Some(unit) = utf16_order(&bytes) {
        bytes = from_utf16(&bytes, unit)?.into_bytes();
    }
    let marks = bytes.chunks(UTF8_MARK.len()).take_while(|&chunk| chunk == UTF8_MARK).count();
    bytes.drain(..marks * UTF8_MARK.len());
    Ok(bytes)
}

/// How to read a code unit, if the bytes are UTF-16.
///
/// Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters. Those come from
/// the first line on, whereas a binary mesh has no zero in its first twenty bytes.
fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let damaged = |before: &str| Undecodable {
        line: Some(before.matches('\n').count() + 1),
        cause: "the UTF-16 text is cut off or damaged here; save the file again as UTF-8".into(),
    };
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        text.push(character.map_err(|_| damaged(&text))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(damaged(&text)) }
}

/// CR LF, a lone CR, and the CR CR LF of a file converted twice each become one LF.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    if !bytes.contains(&b'\r') {
        return;
    }
    let mut kept = 0;
    for index in 0..bytes.len() {
        bytes[kept] = match bytes[index..] {
            [b'\r', b'\n', ..] | [b'\r', b'\r', b'\n', ..] => continue,
            [b'\r', ..] => b'\n',
            _ => bytes[index],
        };
        kept += 1;
    }
    bytes.truncate(kept);
}

fn excuse_comments(bytes: &[u8]) -> Result<String, Undecodable> {
    for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        if let Err(error) = str::from_utf8(line)
            && !opens_comment(&line[..error.valid_up_to()])
        {
            let byte = line[error.valid_up_to()];
            let cause = format!(
                "byte 0x{byte:02X} is not UTF-8, so the file seems to be in a legacy code page \
                 such as Windows-1252; save it as UTF-8"
            );
            return Err(Undecodable { line: Some(index + 1), cause });
        }
    }
    Ok(String::from_utf8_lossy(bytes).into_owned())
}

/// Whether what follows this beginning of a line is a comment in TOML or Matrix Market.
fn opens_comment(beginning: &[u8]) -> bool {
    let mut quote = None;
    let mut bytes = beginning.iter();
    while let Some(&byte) = bytes.next() {
        match (quote, byte) {
            (None, b'#') => return true,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(b'"'), b'\\') => _ = bytes.next(),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    beginning.trim_ascii_start().starts_with(b"%")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const CLEAN: &str = "# Dämpfer 𝜉\nname = \"entrée\"\n\nk = 5\n";

    #[test]
    fn every_unicode_form_and_line_end_gives_the_clean_text() {
        for mark in ["", "\u{FEFF}"] {
            for end in ["\n", "\r\n", "\r", "\r\r\n"] {
                let text = format!("{mark}{}", CLEAN.replace('\n', end));
                let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [little, big, text.into_bytes()] {
                    assert_eq!(decode(bytes).unwrap(), CLEAN, "{mark:?} {end:?}");
                }
            }
        }
    }

    #[test]
    fn a_legacy_byte_in_a_comment_is_harmless() {
        assert_eq!(decode(*b"t = '#' # 20 \xB0C\n").unwrap(), "t = '#' # 20 \u{FFFD}C\n");
        assert_eq!(decode(*b"% M\xFCller\n1 1\n").unwrap(), "% M\u{FFFD}ller\n1 1\n");
    }

    #[test]
    fn a_legacy_byte_in_a_value_is_refused_with_its_line() {
        let fault = decode(*b"k = 1\r\nname = \"\\\"#1 entr\xE9e\"\r\n").unwrap_err();
        assert_eq!(fault.line, Some(2));
        assert!(fault.cause.contains("0xE9") && fault.cause.contains("save it as UTF-8"));
    }

    #[test]
    fn utf32_binary_and_cut_utf16_are_named() {
        assert!(decode(*b"\xFF\xFE\0\0k\0\0\0").unwrap_err().cause.contains("UTF-32"));
        assert!(decode(*b"PK\x03\x04\0\0").unwrap_err().cause.contains("binary"));
        assert_eq!(decode(*b"\xFF\xFEk\0\n\0k").unwrap_err().line, Some(2));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn decoded_text_holds_no_carriage_return(bytes: Vec<u8>) {
            prop_assert!(!decode(bytes).unwrap_or_default().contains('\r'));
        }
    }
}
