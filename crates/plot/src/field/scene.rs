//! Draws fields in colour, with their outlines and markers.

use rayon::prelude::*;

use super::colour_bar::{ColourBar, Palette, Quantity};
use super::layout::{Domain, Layout};
use super::placed::{CAPTION_SIZE, PlacedView};
use super::view::View;
use crate::canvas::{Canvas, INK, Pen};
use crate::font::text_width;
use crate::{Error, Picture};

/// One to three views, laid out on a page with one colour bar.
///
/// It finds the triangle under each pixel once, so that many fields can be drawn cheaply.
pub struct Scene {
    pub(super) layout: Layout,
    pub(super) views: Vec<PlacedView>,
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
        let domain = |(number, view): (usize, &View)| {
            let ranges = view.checked_ranges(number)?;
            let span =
                if view.is_graph { [1.6, 1.0] } else { ranges.map(|[low, high]| high - low) };
            let caption = text_width(&view.caption, CAPTION_SIZE);
            Ok(Domain { ranges, spacings: view.spacings, span, caption })
        };
        let layout =
            Layout::new(&views.iter().enumerate().map(domain).collect::<Result<Vec<_>, _>>()?);
        let views = views.into_par_iter().zip(&layout.frames);
        let views = views.map(|(view, frame)| PlacedView::new(view, *frame)).collect();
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
        let mut canvas = self.canvas(self.layout.page[1], title, subtitle);
        let pixels: Vec<_> =
            self.views.iter().zip(values).map(|(view, it)| view.raster.sample(it)).collect();
        let unshaded: Vec<_> =
            self.views.iter().zip(&pixels).map(|(view, it)| view.raster.unshaded(it)).collect();
        let bar = ColourBar::new(quantity, &unshaded);
        let outline = if quantity.palette == Palette::Signed { INK } else { [190, 190, 190, 255] };
        for (view, pixels) in self.views.iter().zip(&pixels) {
            let [left, top] = view.corner();
            for (row, values) in pixels.chunks(view.raster.width).enumerate() {
                bar.paint(canvas.row(left, top + row), values);
            }
            view.hatch(&mut canvas);
            canvas.lines(view.outlines.iter().copied(), Pen::solid(outline, 1.0));
            view.draw_frame(&mut canvas);
            view.draw_markers(&mut canvas);
        }
        bar.draw(&mut canvas, self.layout.bar_ends, self.layout.bar_edge, &quantity.name);
        Ok(canvas.finish())
    }

    /// An empty page of this height, which says so if the views are stretched.
    pub(super) fn canvas(&self, height: f64, title: &str, subtitle: &str) -> Canvas {
        let caveat = match (self.layout.stretched, subtitle.is_empty()) {
            (false, _) => "",
            (true, false) => "; not to scale",
            (true, true) => "not to scale",
        };
        Canvas::new([self.layout.page[0], height], title, &format!("{subtitle}{caveat}"))
    }
}
