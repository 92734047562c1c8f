//! A finished page, and its PNG form.

use std::fmt;
use std::io::{self, Write};

use tiny_skia::Pixmap;

/// A finished chart or picture of a field.
#[derive(Clone)]
pub struct Picture(pub(crate) Pixmap);

impl Picture {
    /// Encodes it as an RGB PNG with 8 bits a channel.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_png(&self, writer: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(writer, self.0.width(), self.0.height());
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let pixels = self.0.data().as_chunks().0.iter();
        let opaque: Vec<_> = pixels.map(|&[red, green, blue, _]| [red, green, blue]).collect();
        let mut writer = encoder.write_header()?;
        writer.write_image_data(opaque.as_flattened())?;
        Ok(writer.finish()?)
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Picture({} × {})", self.0.width(), self.0.height())
    }
}
