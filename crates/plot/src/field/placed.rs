//! A view in the pixels of the page.

use super::raster::Raster;
use super::view::View;
use crate::canvas::{Align, Canvas, Colour, INK, Pixel, WHITE, faded};
use crate::font::{shortened, text_width};
use crate::scale::Frame;

/// More markers than this are not named.
const NAMED_MARKERS: usize = 12;
pub(super) const CAPTION_SIZE: f64 = 18.0;
const TAG_SIZE: f64 = 15.0;

pub(super) struct PlacedView {
    pub(super) points: usize,
    pub(super) raster: Raster,
    pub(super) frame: Frame,
    axes: [String; 2],
    caption: String,
    pub(super) outlines: Vec<[Pixel; 2]>,
    markers: Vec<(Pixel, String)>,
    pub(super) regions: Vec<(String, Vec<usize>)>,
    pub(super) boundaries: Vec<(String, Vec<[Pixel; 2]>)>,
}

impl PlacedView {
    pub(super) fn new(view: View, frame: Frame) -> Self {
        let View {
            points,
            triangles,
            axes,
            caption,
            outlines,
            shaded,
            markers,
            regions,
            boundaries,
            ..
        } = view;
        let corner = [frame.x.pixels[0], frame.y.pixels[1]];
        let size = [frame.x.pixels[1] - corner[0], frame.y.pixels[0] - corner[1]];
        let pixels = points.into_iter().map(|point| frame.pixel(point));
        let pixels: Vec<_> = pixels.map(|[x, y]| [x - corner[0], y - corner[1]]).collect();
        let raster = Raster::new(size.map(|side| side as usize), &pixels, triangles, &shaded);
        let clipped =
            |segments: Vec<_>| segments.into_iter().filter_map(|it| frame.clipped(it)).collect();
        let boundaries = boundaries.into_iter().map(|(name, it)| (name, clipped(it))).collect();
        let inside = markers.into_iter().filter(|(at, _)| frame.clipped([*at; 2]).is_some());
        let markers = inside.map(|(at, name)| (frame.pixel(at), name)).collect();
        Self {
            points: pixels.len(),
            raster,
            frame,
            axes,
            caption,
            outlines: clipped(outlines),
            markers,
            regions,
            boundaries,
        }
    }

    /// The column and the row at which the raster starts.
    pub(super) fn corner(&self) -> [usize; 2] {
        [self.frame.x.pixels[0] as usize, self.frame.y.pixels[1] as usize]
    }

    /// Pales the shaded pixels and rules them diagonally.
    pub(super) fn hatch(&self, canvas: &mut Canvas) {
        let [left, top] = self.corner();
        for &pixel in &self.raster.shaded {
            let [column, row] = [pixel % self.raster.width, pixel / self.raster.width];
            let veil = if (column + row) % 9 == 0 { [130, 130, 130, 255] } else { WHITE };
            canvas.blend((left + column) as i64, (top + row) as i64, veil, 0.6);
        }
    }

    /// Draws the axes and the caption.
    pub(super) fn draw_frame(&self, canvas: &mut Canvas) {
        let Frame { x, y } = &self.frame;
        self.frame.draw_axes(canvas, &self.axes[0], &self.axes[1]);
        let room = (x.pixels[1] - x.pixels[0]).max(260.0) + 40.0;
        let caption = shortened(&self.caption, CAPTION_SIZE, room);
        canvas.text([x.middle(), y.pixels[1] - 15.0], &caption, CAPTION_SIZE, Align::Centre, INK);
    }

    /// Returns the tags that it has drawn.
    pub(super) fn draw_markers(&self, canvas: &mut Canvas) -> Vec<Tag> {
        let (named, mut tags) = (self.markers.len() <= NAMED_MARKERS, Vec::new());
        for &([x, y], ref name) in &self.markers {
            let radius = if named { 5.0 } else { 2.5 };
            canvas.dot([x, y], radius, INK);
            canvas.dot([x, y], 0.7 * radius, WHITE);
            if named && !name.is_empty() {
                let tag = Tag::new(name);
                let fits =
                    x + 9.0 + tag.width < self.frame.x.pixels[1] || x < self.frame.x.middle();
                let shift = (9.0 + tag.width / 2.0) * if fits { 1.0 } else { -1.0 };
                tags.push(tag.at([x + shift, y]));
            }
        }
        tags.iter().for_each(|tag| tag.draw(canvas, INK));
        tags
    }
}

/// A name on a pale ground.
#[derive(Clone)]
pub(super) struct Tag {
    text: String,
    pub(super) width: f64,
    centre: Pixel,
}

impl Tag {
    pub(super) const HEIGHT: f64 = 18.0;

    pub(super) fn new(name: &str) -> Self {
        let text = shortened(name, TAG_SIZE, 140.0);
        Self { width: text_width(&text, TAG_SIZE) + 8.0, text, centre: [0.0; 2] }
    }

    pub(super) fn at(&self, centre: Pixel) -> Self {
        Self { centre, ..self.clone() }
    }

    /// Whether the two overlap, or nearly do. The margin keeps a marker's dot clear too.
    pub(super) fn meets(&self, other: &Self) -> bool {
        let [across, down] = [0, 1].map(|axis| (self.centre[axis] - other.centre[axis]).abs());
        across < self.width.midpoint(other.width) + 14.0 && down < Self::HEIGHT + 2.0
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, colour: Colour) {
        let [x, y] = self.centre;
        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];
        let corners = corners.map(|[dx, dy]| [x + dx * self.width, y + dy * Self::HEIGHT]);
        canvas.polygon(corners, faded(WHITE, 215));
        canvas.text(self.centre, &self.text, TAG_SIZE, Align::Centre, colour);
    }
}
