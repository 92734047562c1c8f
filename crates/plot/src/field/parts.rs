//! Draws a domain with its named regions and boundaries.

use super::placed::{PlacedView, Tag};
use super::scene::Scene;
use crate::Picture;
use crate::canvas::{BLUE, Canvas, Colour, GREEN, GREY, INK, ORANGE, Pen, Pixel};
use crate::legend::{Legend, SWATCH};

/// The colour of triangles in no region.
const PLAIN: Colour = [240, 243, 247, 255];
/// Paul Tol's pale scheme, on which lines and names stay clear.
const FILLS: [Colour; 5] = [
    [238, 238, 187, 255],
    [187, 204, 238, 255],
    [204, 221, 170, 255],
    [255, 204, 204, 255],
    [204, 238, 255, 255],
];
const STROKES: [Colour; 7] = [
    BLUE,
    ORANGE,
    GREEN,
    [170, 51, 119, 255],
    [153, 119, 0, 255],
    [51, 34, 136, 255],
    [102, 51, 17, 255],
];
/// The legend lists no more regions than this, and no more boundaries.
const LISTED: usize = 24;
/// The pixels between the places that are tried for the name of a region.
const STRIDE: usize = 6;

/// Names, in the order in which they get their colours.
struct Key<'a> {
    names: Vec<&'a str>,
    colours: &'static [Colour],
}

impl<'a> Key<'a> {
    fn new(all: impl Iterator<Item = &'a str>, colours: &'static [Colour]) -> Self {
        let mut names = Vec::new();
        all.for_each(|name| names.extend((!names.contains(&name)).then_some(name)));
        Self { names, colours }
    }

    fn colour(&self, name: &str) -> Colour {
        self.colours[self.names.iter().take_while(|&&it| it != name).count() % self.colours.len()]
    }

    fn entries(&self, width: f32) -> impl Iterator<Item = (&'a str, Pen)> {
        self.names
            .iter()
            .take(LISTED)
            .map(move |&name| (name, Pen::solid(self.colour(name), width)))
    }
}

impl Scene {
    /// Draws the [regions](crate::View::region) and the [boundaries](crate::View::boundary) of the views, with
    /// a legend. Each also has its name on it, where there is room.
    pub fn draw_parts(&self, title: &str, subtitle: &str) -> Picture {
        let regions =
            self.views.iter().flat_map(|view| &view.regions).filter(|it| !it.1.is_empty());
        let boundaries =
            self.views.iter().flat_map(|view| &view.boundaries).filter(|it| !it.1.is_empty());
        let fills = Key::new(regions.map(|it| &*it.0), &FILLS);
        let strokes = Key::new(boundaries.map(|it| &*it.0), &STROKES);
        let (width, bottom) = (self.layout.page[0], self.layout.bottom);
        let legend = Legend::new(fills.entries(SWATCH).chain(strokes.entries(4.0)), width);
        let mut canvas = self.canvas(bottom + legend.height() + 8.0, title, subtitle);
        self.views.iter().for_each(|view| view.draw_parts(&mut canvas, &fills, &strokes));
        legend.draw(&mut canvas, [width / 2.0, bottom + 14.0]);
        canvas.finish()
    }
}

impl PlacedView {
    fn draw_parts(&self, canvas: &mut Canvas, fills: &Key<'_>, strokes: &Key<'_>) {
        let regions = self.region_of_pixels();
        let colours = Vec::from_iter(self.regions.iter().map(|it| fills.colour(&it.0)));
        let [left, top] = self.corner();
        for (row, regions) in regions.chunks(self.raster.width).enumerate() {
            for (pixel, region) in canvas.row(left, top + row).iter_mut().zip(regions) {
                *pixel = region.map_or(*pixel, |it| *colours.get(it as usize).unwrap_or(&PLAIN));
            }
        }
        self.hatch(canvas);
        canvas.lines(self.outlines.iter().copied(), Pen::solid(GREY, 1.2));
        for (name, segments) in &self.boundaries {
            canvas.lines(segments.iter().copied(), Pen::solid(strokes.colour(name), 4.0));
        }
        self.draw_frame(canvas);

        let mut tags = self.draw_markers(canvas);
        let mut name = |text: &str, places: Vec<Pixel>, colour| {
            let tag = Tag::new(text);
            let mut tried = places.into_iter().map(|at| tag.at(self.within_frame(at, &tag)));
            if let Some(tag) = tried.find(|tag| !tags.iter().any(|other| tag.meets(other))) {
                tag.draw(canvas, colour);
                tags.push(tag);
            }
        };
        for (text, segments) in &self.boundaries {
            name(text, places_along(segments), strokes.colour(text));
        }
        for ((text, _), places) in self.regions.iter().zip(self.places_inside(&regions)) {
            name(text, places, INK);
        }
    }

    /// The number of the region under each pixel of the mesh. It is past the last one where there is none.
    fn region_of_pixels(&self) -> Vec<Option<u32>> {
        let mut of_triangles = vec![u32::MAX; self.raster.triangle_count()];
        for ((_, triangles), region) in self.regions.iter().zip(0..) {
            triangles.iter().for_each(|&triangle| of_triangles[triangle] = region);
        }
        self.raster.labels(&of_triangles)
    }

    /// Some pixels of each region, the furthest from its edges first.
    fn places_inside(&self, regions: &[Option<u32>]) -> Vec<Vec<Pixel>> {
        let (width, [left, top]) = (self.raster.width, self.corner());
        let at = |column: usize, row: usize| {
            regions.get(row * width + column).filter(|_| column < width)
        };
        let mut places = vec![Vec::new(); self.regions.len()];
        for row in (0..regions.len() / width).step_by(STRIDE) {
            for column in (0..width).step_by(STRIDE) {
                let own = regions[row * width + column];
                let Some(list) = own.and_then(|it| places.get_mut(it as usize)) else { continue };
                // A name is wider than it is high, so it needs more room across.
                let is_clear = |&reach: &usize| {
                    let [across, down] = [2 * reach, reach];
                    let around = [
                        [column.wrapping_sub(across), row],
                        [column + across, row],
                        [column, row.wrapping_sub(down)],
                        [column, row + down],
                    ];
                    column >= across
                        && row >= down
                        && around.iter().all(|&[x, y]| at(x, y) == Some(&own))
                };
                let room = (STRIDE..=8 * STRIDE).step_by(STRIDE).take_while(is_clear).count();
                list.push((room, [(left + column) as f64, (top + row) as f64]));
            }
        }
        let middle = [self.frame.x.middle(), self.frame.y.middle()];
        let ordered = |mut list: Vec<(usize, Pixel)>| {
            list.sort_by_cached_key(|&(room, at)| (usize::MAX - room, distance(at, middle) as u32));
            list.into_iter().map(|it| it.1).collect()
        };
        places.into_iter().map(ordered).collect()
    }

    /// The nearest centre at which a tag stays off the axes.
    fn within_frame(&self, [x, y]: Pixel, tag: &Tag) -> Pixel {
        let ([left, right], [bottom, top]) = (self.frame.x.pixels, self.frame.y.pixels);
        let [across, down] = [tag.width, Tag::HEIGHT].map(|size| size / 2.0 + 12.0);
        [x.min(right - across).max(left + across), y.min(bottom - down).max(top + down)]
    }
}

/// The middles of some segments, the nearest to the middle of all first.
fn places_along(segments: &[[Pixel; 2]]) -> Vec<Pixel> {
    let mut places =
        Vec::from_iter(segments.iter().map(|[p, q]| [0, 1].map(|axis| p[axis].midpoint(q[axis]))));
    let middle =
        [0, 1].map(|axis| places.iter().map(|at| at[axis]).sum::<f64>() / places.len() as f64);
    places.sort_by_cached_key(|&at| distance(at, middle) as u32);
    places
}

fn distance(p: Pixel, q: Pixel) -> f64 {
    (p[0] - q[0]).hypot(p[1] - q[1])
}
