//! Draws fields in colour, with their outlines and markers.

use rayon::prelude::*;

use super::colour_bar::{ColourBar, Palette, Quantity};
use super::layout::Layout;
use super::raster::Raster;
use super::view::View;
use crate::canvas::{Align, Canvas, INK, Pen, Pixel, WHITE, faded};
use crate::font::{shortened, text_width};
use crate::scale::Frame;
use crate::{Error, Picture};

/// More markers than this are not named.
const NAMED_MARKERS: usize = 12;
const CAPTION_SIZE: f64 = 18.0;

/// One to three views, laid out on a page with one colour bar.
///
/// It finds the triangle under each pixel once, so that many fields can be drawn cheaply.
pub struct Scene {
    layout: Layout,
    views: Vec<PlacedView>,
}

impl Scene {
    /// Lays out the views.
    ///
    /// # Errors
    /// If there is no view or more than three, or if one is empty, has a corner that is not finite,
    /// or names a point or a triangle that it lacks.
    pub fn new(views: Vec<View>) -> Result<Self, Error> {
        if !(1..=3).contains(&views.len()) {
            return Err(Error::ViewCount { views: views.len() });
        }
        let ranges = views.iter().enumerate().map(|(number, view)| view.checked_ranges(number));
        let ranges = ranges.collect::<Result<Vec<_>, _>>()?;
        let captions: Vec<_> =
            views.iter().map(|view| text_width(&view.caption, CAPTION_SIZE)).collect();
        let spans = views.iter().zip(&ranges).map(|(view, it)| {
            if view.is_graph { [1.6, 1.0] } else { it.map(|[low, high]| high - low) }
        });
        let layout = Layout::new(&ranges, &Vec::from_iter(spans), &captions);
        let views = views.into_par_iter().zip(&layout.frames);
        let views = views.map(|(view, frame)| PlacedView::new(view, frame)).collect();
        Ok(Self { layout, views })
    }

    /// Draws a field that is linear on each triangle. `values` has a list for each view, with a
    /// value for each of its points. A triangle with a NaN stays blank.
    ///
    /// # Errors
    /// If the values do not match the points in number.
    pub fn draw(
        &self,
        title: &str,
        subtitle: &str,
        quantity: &Quantity,
        values: &[impl AsRef<[f64]>],
    ) -> Result<Picture, Error> {
        let values: Vec<&[f64]> = values.iter().map(AsRef::as_ref).collect();
        self.draw_slices(title, subtitle, quantity, &values)
    }

    fn draw_slices(
        &self,
        title: &str,
        subtitle: &str,
        quantity: &Quantity,
        values: &[&[f64]],
    ) -> Result<Picture, Error> {
        let points: Vec<_> = self.views.iter().map(|view| view.points).collect();
        let given: Vec<_> = values.iter().map(|values| values.len()).collect();
        if points != given {
            return Err(Error::Values { points, values: given });
        }
        let caveat = match (self.layout.stretched, subtitle.is_empty()) {
            (false, _) => "",
            (true, false) => "; not to scale",
            (true, true) => "not to scale",
        };
        let mut canvas = Canvas::new(self.layout.page, title, &format!("{subtitle}{caveat}"));
        let pixels: Vec<_> =
            self.views.iter().zip(values).map(|(view, it)| view.raster.sample(it)).collect();
        let unshaded: Vec<_> =
            self.views.iter().zip(&pixels).map(|(view, it)| view.raster.unshaded(it)).collect();
        let bar = ColourBar::new(quantity, &unshaded);
        let outline = if quantity.palette == Palette::Signed { INK } else { [190, 190, 190, 255] };
        for ((view, frame), pixels) in self.views.iter().zip(&self.layout.frames).zip(&pixels) {
            let corner = [frame.x.pixels[0] as usize, frame.y.pixels[1] as usize];
            for (row, values) in pixels.chunks(view.raster.width).enumerate() {
                bar.paint(canvas.row(corner[0], corner[1] + row), values);
            }
            view.hatch(&mut canvas, corner);
            canvas.lines(view.outlines.iter().copied(), Pen::solid(outline, 1.0));
            frame.draw_axes(&mut canvas, &view.axes[0], &view.axes[1]);
            view.draw_markers(&mut canvas, frame);
            let room = (frame.x.pixels[1] - frame.x.pixels[0]).max(260.0) + 40.0;
            let caption = shortened(&view.caption, CAPTION_SIZE, room);
            let above = [frame.x.middle(), frame.y.pixels[1] - 15.0];
            canvas.text(above, &caption, CAPTION_SIZE, Align::Centre, INK);
        }
        bar.draw(&mut canvas, self.layout.bar_ends, self.layout.bar_edge, &quantity.name);
        Ok(canvas.finish())
    }
}

/// A view in the pixels of the page.
struct PlacedView {
    points: usize,
    raster: Raster,
    axes: [String; 2],
    caption: String,
    outlines: Vec<[Pixel; 2]>,
    markers: Vec<(Pixel, String)>,
}

impl PlacedView {
    fn new(view: View, frame: &Frame) -> Self {
        let View { points, triangles, axes, caption, outlines, shaded, markers, .. } = view;
        let corner = [frame.x.pixels[0], frame.y.pixels[1]];
        let size = [frame.x.pixels[1] - corner[0], frame.y.pixels[0] - corner[1]];
        let pixels = points.into_iter().map(|point| frame.pixel(point));
        let pixels: Vec<_> = pixels.map(|[x, y]| [x - corner[0], y - corner[1]]).collect();
        let raster = Raster::new(size.map(|side| side as usize), &pixels, triangles, &shaded);
        let outlines = outlines.iter().filter_map(|&segment| frame.clipped(segment)).collect();
        let inside = markers.into_iter().filter(|(at, _)| frame.clipped([*at; 2]).is_some());
        let markers = inside.map(|(at, name)| (frame.pixel(at), name)).collect();
        Self { points: pixels.len(), raster, axes, caption, outlines, markers }
    }

    /// Pales the shaded pixels and rules them diagonally. The raster starts at `corner`.
    fn hatch(&self, canvas: &mut Canvas, corner: [usize; 2]) {
        for &pixel in &self.raster.shaded {
            let [column, row] = [pixel % self.raster.width, pixel / self.raster.width];
            let veil = if (column + row) % 9 == 0 { [130, 130, 130, 255] } else { WHITE };
            canvas.blend((corner[0] + column) as i64, (corner[1] + row) as i64, veil, 0.6);
        }
    }

    fn draw_markers(&self, canvas: &mut Canvas, frame: &Frame) {
        let named = self.markers.len() <= NAMED_MARKERS;
        for &([x, y], ref name) in &self.markers {
            let radius = if named { 5.0 } else { 2.5 };
            canvas.dot([x, y], radius, INK);
            canvas.dot([x, y], 0.7 * radius, WHITE);
            if named && !name.is_empty() {
                let name = shortened(name, 15.0, 140.0);
                let width = text_width(&name, 15.0) + 8.0;
                let fits = x + 9.0 + width < frame.x.pixels[1] || x < frame.x.middle();
                let left = if fits { x + 9.0 } else { x - 9.0 - width };
                let tag = [[0.0, -9.0], [width, -9.0], [width, 9.0], [0.0, 9.0]];
                canvas.polygon(tag.map(|[dx, dy]| [left + dx, y + dy]), faded(WHITE, 215));
                canvas.text([left + 4.0, y], &name, 15.0, Align::Left, INK);
            }
        }
    }
}
