//! Reads the numbers of a file, whether it spells them as text or as bytes.

use super::error::{Cause, Error, Position};

/// How a binary file lays out its numbers.
#[derive(Clone, Copy)]
struct Binary {
    big_endian: bool,
    /// Whether a size has four bytes instead of eight.
    short_sizes: bool,
}

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    next: usize,
    /// Where the item that was read last begins.
    last: usize,
    binary: Option<Binary>,
    section: &'a [u8],
}

impl<'a> Scanner<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, last: 0, binary: None, section: b"" }
    }

    pub(super) fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    pub(super) fn remaining(&self) -> usize {
        self.bytes.len() - self.next
    }

    /// Where the item that was read last begins.
    pub(super) fn offset(&self) -> usize {
        self.last
    }

    /// Moves into the next section and gives its name. Like Gmsh, ignores text between sections.
    pub(super) fn enter_section(&mut self) -> Option<&'a [u8]> {
        while self.remaining() > 0 {
            if let Some(name) = self.rest_of_line().strip_prefix(b"$") {
                self.section = name;
                return Some(name);
            }
        }
        None
    }

    /// Moves past the end of a section that has been read in full.
    pub(super) fn leave_section(&mut self) -> Result<(), Error> {
        if self.word().strip_prefix(b"$End") == Some(self.section) {
            Ok(())
        } else {
            Err(self.unexpected("the end of the data that the header announces"))
        }
    }

    /// Moves past the end of a section, whatever it holds.
    pub(super) fn skip_section(&mut self) -> Result<(), Error> {
        let end = [b"$End", self.section].concat();
        let mut rest = self.bytes[self.next..].windows(end.len());
        let length = rest.position(|text| text[0] == b'$' && text == end);
        self.next += length.ok_or_else(|| self.truncated())? + end.len();
        Ok(())
    }

    /// Reads numbers as bytes from here on, in the order that the 1 at this place shows.
    pub(super) fn switch_to_binary(&mut self, short_sizes: bool) -> Result<(), Error> {
        self.binary = Some(Binary { big_endian: false, short_sizes });
        match self.take()? {
            [1, 0, 0, 0] => {}
            [0, 0, 0, 1] => self.binary = Some(Binary { big_endian: true, short_sizes }),
            _ => return Err(self.unexpected("the binary number 1")),
        }
        Ok(())
    }

    /// The rest of the line, trimmed. Only its line end is passed, since bytes may follow.
    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_until(|byte| matches!(byte, b'\n' | b'\r'));
        let end = if self.bytes[self.next..].starts_with(b"\r\n") { 2 } else { 1 };
        self.next += end.min(self.remaining());
        line.trim_ascii()
    }

    /// The next stretch of text without white space; empty at the end of the file.
    pub(super) fn word(&mut self) -> &'a [u8] {
        self.take_until(|byte| !byte.is_ascii_whitespace());
        self.take_until(|byte| byte.is_ascii_whitespace())
    }

    /// The word that [`Self::word`] would give.
    pub(super) fn peek(&self) -> &'a [u8] {
        Self { ..*self }.word()
    }

    /// A whole number that is text even in a binary file.
    pub(super) fn text_integer(&mut self) -> Result<i64, Error> {
        let number = match self.word() {
            [b'-', digits @ ..] => natural(digits).and_then(|n| 0_i64.checked_sub_unsigned(n)),
            digits => natural(digits).and_then(|n| n.try_into().ok()),
        };
        number.ok_or_else(|| self.unexpected("a whole number"))
    }

    /// A count of items that is text even in a binary file, and ends its line.
    pub(super) fn text_count(&mut self, items: &'static str) -> Result<usize, Error> {
        let count = natural(self.word()).ok_or_else(|| self.unexpected("a count"))?;
        let count = self.believe(count, items)?;
        if self.is_binary() {
            self.rest_of_line();
        }
        Ok(count)
    }

    /// An `int` of the format.
    pub(super) fn integer(&mut self) -> Result<i64, Error> {
        if self.is_binary() {
            Ok(i32::from_le_bytes(self.take()?).into())
        } else {
            self.text_integer()
        }
    }

    /// An `int` of the format that cannot be negative.
    pub(super) fn unsigned(&mut self) -> Result<u64, Error> {
        if self.is_binary() { Ok(u32::from_le_bytes(self.take()?).into()) } else { self.size() }
    }

    /// A `size_t` of the format.
    pub(super) fn size(&mut self) -> Result<u64, Error> {
        match self.binary {
            None => natural(self.word()).ok_or_else(|| self.unexpected("a tag or a count")),
            Some(Binary { short_sizes: true, .. }) => Ok(u32::from_le_bytes(self.take()?).into()),
            Some(_) => Ok(u64::from_le_bytes(self.take()?)),
        }
    }

    /// A `size_t` that counts items still to come.
    pub(super) fn count(&mut self, items: &'static str) -> Result<usize, Error> {
        let count = self.size()?;
        self.believe(count, items)
    }

    /// Passes on a count of items, unless the rest of the file is too short to hold them.
    pub(super) fn believe(&self, count: u64, items: &'static str) -> Result<usize, Error> {
        let bytes = self.remaining();
        let possible = usize::try_from(count).ok().filter(|&count| count <= bytes);
        possible.ok_or_else(|| self.error(Cause::Claim { count, items, bytes }))
    }

    pub(super) fn coordinates(&mut self) -> Result<[f64; 3], Error> {
        let mut coordinate = || match self.real()? {
            value if value.is_finite() => Ok(value),
            _ => Err(self.unexpected("a finite coordinate")),
        };
        Ok([coordinate()?, coordinate()?, coordinate()?])
    }

    pub(super) fn skip_reals(&mut self, count: usize) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub(super) fn skip_integers(&mut self, count: usize) -> Result<(), Error> {
        (0..count).try_for_each(|_| self.integer().map(drop))
    }

    /// The dimension of an entity.
    pub(super) fn dimension(&mut self) -> Result<usize, Error> {
        match self.integer()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            _ => Err(self.unexpected("a dimension from 0 to 3")),
        }
    }

    /// Blames the item that was read last.
    pub(super) fn error(&self, cause: Cause) -> Error {
        self.error_at(self.last, cause)
    }

    #[cold]
    pub(super) fn error_at(&self, offset: usize, cause: Cause) -> Error {
        let ends_line = |&index: &usize| match self.bytes[index..] {
            [b'\r', b'\n', ..] => false,
            [byte, ..] => matches!(byte, b'\r' | b'\n'),
            [] => false,
        };
        let position = match self.binary {
            Some(_) => Position::Byte(offset),
            None => Position::Line(1 + (0..offset).filter(ends_line).count()),
        };
        Error { position: Some(position), cause }
    }

    /// Says that the item read last is not what the format calls for.
    #[cold]
    pub(super) fn unexpected(&self, expected: &'static str) -> Error {
        if self.remaining() == 0 {
            return self.truncated();
        }
        let (found, section) = (excerpt(&self.bytes[self.last..self.next]), excerpt(self.section));
        self.error(Cause::Unexpected { expected, found, section })
    }

    #[cold]
    fn truncated(&self) -> Error {
        let end = self.bytes.trim_ascii_end().len();
        self.error_at(end, Cause::Truncated { section: excerpt(self.section) })
    }

    fn real(&mut self) -> Result<f64, Error> {
        if self.is_binary() {
            return Ok(f64::from_le_bytes(self.take()?));
        }
        let number = str::from_utf8(self.word()).ok().and_then(|word| word.parse().ok());
        number.ok_or_else(|| self.unexpected("a number"))
    }

    /// The bytes of the next binary number, least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut number = *self.bytes[self.next..].first_chunk().ok_or_else(|| self.truncated())?;
        (self.last, self.next) = (self.next, self.next + N);
        if self.binary.is_some_and(|binary| binary.big_endian) {
            number.reverse();
        }
        Ok(number)
    }

    fn take_until(&mut self, stop: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.next..];
        let length = rest.iter().position(|&byte| stop(byte)).unwrap_or(rest.len());
        (self.last, self.next) = (self.next, self.next + length);
        &rest[..length]
    }
}

/// Decimal digits as a number. Most of a mesh is these, so they skip `str`'s check for UTF-8.
fn natural(digits: &[u8]) -> Option<u64> {
    let append = |number: u64, &digit: &u8| {
        number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
    };
    digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())
}

/// The beginning of some text of the file, for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(40)]).into_owned()
}
