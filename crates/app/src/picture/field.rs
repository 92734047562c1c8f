//! A nodal field in colour, with the outlines of the regions and the probes.

use rayon::prelude::*;
use stochelm_fem::TriangleMesh;

use super::canvas::{Align, Canvas, HEADING, INK, Pen, Pixel, WHITE, faded, shortened, text_width};
use super::colour_bar::{ColourBar, Palette, THICKNESS};
use super::raster::Raster;
use super::scale::{Frame, Scale, extent};

/// A domain that is longer than this many times its width is stretched, or nothing would show.
const LONGEST_ASPECT: f64 = 25.0;
/// A domain that is wider than this many times its height has its colour bar below it.
const WIDE: f64 = 2.0;
/// The blank pixels between the domain and its frame.
const PADDING: f64 = 8.0;
const LEAST_PAGE_WIDTH: f64 = 720.0;
/// More probes than this are not named.
const NAMED_PROBES: usize = 12;

/// What all pictures of one mesh share.
pub(crate) struct Scene {
    page: Pixel,
    frame: Frame,
    wide: bool,
    stretched: bool,
    raster: Raster,
    outlines: Vec<[Pixel; 2]>,
    probes: Vec<(Pixel, String)>,
}

impl Scene {
    /// Lays out the `cells` of the mesh, of which there is at least one.
    pub(crate) fn new(mesh: &TriangleMesh, cells: &[usize], probes: &[([f64; 2], String)]) -> Self {
        let triangles: Vec<_> = cells.iter().map(|&cell| mesh.triangles()[cell]).collect();
        let ranges = [0, 1].map(|axis| {
            let corners = triangles.as_flattened().iter().map(|&node| mesh.nodes()[node][axis]);
            extent(corners).unwrap_or([0.0, 1.0])
        });
        let true_aspect = (ranges[0][1] - ranges[0][0]) / (ranges[1][1] - ranges[1][0]);
        let aspect = true_aspect.clamp(1.0 / LONGEST_ASPECT, LONGEST_ASPECT);
        let (page, frame) = layout(ranges, aspect);

        let corner = [frame.x.pixels[0], frame.y.pixels[1]];
        let size = [frame.x.pixels[1] - corner[0], frame.y.pixels[0] - corner[1]];
        let pixel = |node: usize| frame.pixel(mesh.nodes()[node]);
        let nodes = (0..mesh.nodes().len()).map(pixel).map(|[x, y]| [x - corner[0], y - corner[1]]);
        let nodes: Vec<_> = nodes.collect();
        let (raster, outlines) = rayon::join(
            || Raster::new(size.map(|side| side as usize), &nodes, triangles),
            || outlines(mesh, cells).into_iter().map(|edge| edge.map(pixel)).collect(),
        );
        let probes = probes.iter().map(|(at, name)| (frame.pixel(*at), name.clone())).collect();
        let (wide, stretched) = (aspect > WIDE, aspect != true_aspect);
        Self { page, frame, wide, stretched, raster, outlines, probes }
    }

    /// The P1 field with these nodal values, at the pixels that [`Scene::draw`] takes.
    pub(crate) fn sample(&self, values: &[f64]) -> Vec<f64> {
        self.raster.sample(values)
    }

    /// Draws the quantity `name`, on a scale that reaches at least `least`.
    pub(crate) fn draw(
        &self,
        [title, subtitle, name]: [&str; 3],
        palette: Palette,
        pixels: &[f64],
        least: f64,
    ) -> Canvas {
        let caveat = if self.stretched { "; not to scale" } else { "" };
        let mut canvas = Canvas::new(self.page, title, &format!("{subtitle}{caveat}"));
        let ([left, right], [bottom, top]) = (self.frame.x.pixels, self.frame.y.pixels);
        let bar = ColourBar::new(palette, pixels, least);
        for (row, values) in pixels.chunks(self.raster.width).enumerate() {
            bar.paint(canvas.row(left as usize, top as usize + row), values);
        }
        let outline = if palette == Palette::Signed { INK } else { [190, 190, 190, 255] };
        canvas.lines(self.outlines.iter().copied(), Pen::solid(outline, 1.0));
        self.frame.draw_axes(&mut canvas, "x", "y");
        self.draw_probes(&mut canvas);
        if self.wide {
            let middle = self.frame.x.middle().round();
            bar.draw(&mut canvas, [middle - 280.0, middle + 280.0], bottom + 66.0, name);
        } else {
            bar.draw(&mut canvas, [bottom, top], right + 26.0, name);
        }
        canvas
    }

    fn draw_probes(&self, canvas: &mut Canvas) {
        let named = self.probes.len() <= NAMED_PROBES;
        for &([x, y], ref name) in &self.probes {
            let radius = if named { 5.0 } else { 2.5 };
            canvas.dot([x, y], radius, INK);
            canvas.dot([x, y], 0.7 * radius, WHITE);
            if named {
                let name = shortened(name, 15.0, 140.0);
                let width = text_width(&name, 15.0) + 8.0;
                let fits = x + 9.0 + width < self.frame.x.pixels[1] || x < self.frame.x.middle();
                let left = if fits { x + 9.0 } else { x - 9.0 - width };
                let tag = [[0.0, -9.0], [width, -9.0], [width, 9.0], [0.0, 9.0]];
                canvas.polygon(tag.map(|[dx, dy]| [left + dx, y + dy]), faded(WHITE, 215));
                canvas.text([left + 4.0, y], &name, 15.0, Align::Left, INK);
            }
        }
    }
}

/// The size of the page, and axes that show the box `ranges` `aspect` times as wide as high.
fn layout(ranges: [[f64; 2]; 2], aspect: f64) -> (Pixel, Frame) {
    let wide = aspect > WIDE;
    let height = (if wide { 1000.0 } else { 860.0 } / aspect).min(640.0);
    let size = [height * aspect, height];
    let [width, height] = size.map(|side| (side + 2.0 * PADDING).round());
    let [x, y] = [0, 1].map(|axis| {
        let [low, high] = ranges[axis];
        let spare = ([width, height][axis] / size[axis] - 1.0) / 2.0 * (high - low);
        [low - spare, high + spare]
    });
    let top = HEADING + 8.0;
    let y = Scale::linear(y, [top + height, top]);
    let margins = [y.upright_ticks().widest() + 48.0, if wide { 40.0 } else { THICKNESS + 135.0 }];
    let used = margins[0] + width + margins[1];
    let page = [used.max(LEAST_PAGE_WIDTH).round(), top + height + if wide { 148.0 } else { 62.0 }];
    let left = (margins[0] + (page[0] - used) / 2.0).round();
    (page, Frame { x: Scale::linear(x, [left, left + width]), y })
}

/// The edges of the `cells` that have no such cell, or one of another region, on their other side.
fn outlines(mesh: &TriangleMesh, cells: &[usize]) -> Vec<[usize; 2]> {
    // Cells share a kind if, and only if, they lie in the same regions.
    let mut kinds = vec![0; mesh.triangles().len()];
    let mut count = 0;
    for (_, members) in mesh.regions() {
        let mut split = std::collections::BTreeMap::new();
        for &cell in members {
            kinds[cell] = *split.entry(kinds[cell]).or_insert_with(|| {
                count += 1;
                count
            });
        }
    }
    let sides = cells.iter().flat_map(|&cell| {
        let ([p, q, r], kind) = (mesh.triangles()[cell], kinds[cell]);
        [(p, q), (q, r), (r, p)].map(|(from, to)| (from.min(to), from.max(to), kind))
    });
    let mut sides: Vec<(usize, usize, usize)> = sides.collect();
    sides.par_sort_unstable();
    let unmatched = sides.chunk_by(PartialEq::eq).filter(|twins| twins.len() == 1);
    let mut edges: Vec<_> = unmatched.map(|side| [side[0].0, side[0].1]).collect();
    edges.dedup();
    edges
}
