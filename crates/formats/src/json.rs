//! JSON as people like to read it: a line for each key, and lists of numbers on one line.

use std::io::{self, Write};

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::ser::{Formatter, PrettyFormatter, Serializer};

/// A number that may be undefined or infinite. JSON has only `null` for that, which reads as NaN.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Figure(pub f64);

impl Figure {
    /// A figure that has no value.
    pub const UNDEFINED: Self = Self(f64::NAN);

    /// The real and the imaginary part.
    pub fn pair(value: num_complex::Complex64) -> [Self; 2] {
        [Self(value.re), Self(value.im)]
    }
}

impl<'de> Deserialize<'de> for Figure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Option::deserialize(deserializer)?.map_or(Self::UNDEFINED, Self))
    }
}

/// Writes a value and a final line feed.
pub fn write(mut writer: impl Write, value: &impl Serialize) -> io::Result<()> {
    value
        .serialize(&mut Serializer::with_formatter(&mut writer, Layout(PrettyFormatter::new())))?;
    writeln!(writer)
}

struct Layout(PrettyFormatter<'static>);

impl Formatter for Layout {
    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(if first { b"" } else { b", " })
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.0.begin_object(out)
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.0.end_object(out)
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.0.begin_object_key(out, first)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.0.begin_object_value(out)
    }

    fn end_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.0.end_object_value(out)
    }
}
