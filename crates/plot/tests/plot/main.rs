//! Pictures are decoded again, and their pixels compared with what they should show.

mod charts;
mod fields;

use std::io::Cursor;

use stochelm_plot::Picture;

struct Image {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Image {
    fn of(picture: &Picture) -> Self {
        let mut bytes = Vec::new();
        picture.write_png(&mut bytes).unwrap();
        let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
        let mut data = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut data).unwrap().width as usize;
        Self { width, pixels: data.as_chunks().0.to_vec() }
    }

    /// The column and the row of every pixel of this colour.
    fn find(&self, colour: &[u8]) -> Vec<[usize; 2]> {
        let matching = (0..self.pixels.len()).filter(|&i| self.pixels[i] == colour[..3]);
        matching.map(|i| [i % self.width, i / self.width]).collect()
    }
}
