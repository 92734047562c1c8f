//! The pictures.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;
use stochelm_fem::TriangleMesh;

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
/// Blue, vermilion and green, which stay apart under colour blindness.
const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115)];
const GRID: RGBColor = RGBColor(225, 225, 225);

pub(super) struct Series {
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
}

/// The coarsest mesh of Table 1, with its two boundaries.
pub(super) fn mesh(path: &Path) -> Result<()> {
    let mesh = TriangleMesh::rhombus(11)?;
    let point = |node: usize| <(f64, f64)>::from(mesh.nodes()[node]);
    save(path, (900, 600), |area| {
        // The plotting area is 816 × 510 pixels, so that both axes have one scale.
        let mut chart = frame(area, "The mesh at 11 points a side", 64)
            .build_cartesian_2d(-0.55..1.05, -0.05..0.95)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_label_formatter(&|x| format!("{x:.1}").replace("-0.0", "0.0"))
            .label_style((FONT, 16))
            .x_desc("x")
            .y_desc("y")
            .draw()?;
        let outlines = mesh.triangles().iter().map(|&[p, q, r]| [p, q, r, p].map(point));
        chart.draw_series(outlines.map(|outline| PathElement::new(outline, BLACK.mix(0.35))))?;
        let boundaries = [("wall", "wall: u = 0.1"), ("open", "open: ∂u/∂ν + icu = 0")];
        for ((name, label), colour) in boundaries.into_iter().zip(COLOURS) {
            let (edges, pen) = (mesh.boundary(name).context(name)?, colour.stroke_width(4));
            let series = chart
                .draw_series(edges.iter().map(|edge| PathElement::new(edge.map(point), pen)))?;
            series.label(label).legend(move |at| swatch(at, pen));
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend.position(SeriesLabelPosition::UpperRight).label_font((FONT, 18)).draw()?)
    })
}

/// Points of the complex plane, with one panel for each series.
pub(super) fn eigenvalues(path: &Path, panels: &[Series]) -> Result<()> {
    save(path, (1350, 450), |area| {
        for (area, Series { label, points }) in
            area.split_evenly((1, panels.len())).iter().zip(panels)
        {
            let (real, imaginary) =
                (span(points.iter().map(|p| p.0)), span(points.iter().map(|p| p.1)));
            let axis = [(0.0, imaginary.start), (0.0, imaginary.end)];
            let mut chart = frame(area, &format!("Eigenvalues of K₀, {label}"), 70)
                .build_cartesian_2d(real, imaginary)?;
            let mut axes = chart.configure_mesh();
            axes.x_labels(6).y_labels(6).max_light_lines(0).bold_line_style(GRID);
            axes.label_style((FONT, 16)).x_desc("real part").y_desc("imaginary part").draw()?;
            chart.draw_series([PathElement::new(axis, BLACK)])?;
            let colour = |real: f64| COLOURS[usize::from(real < 0.0)].filled();
            chart
                .draw_series(points.iter().map(|&point| Circle::new(point, 2, colour(point.0))))?;
        }
        Ok(())
    })
}

/// Up to three curves on a logarithmic vertical axis.
pub(super) fn decay(path: &Path, title: &str, [x, y]: [&str; 2], curves: &[Series]) -> Result<()> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let (across, decades) = (span(points().map(|p| p.0)), span(points().map(|p| p.1.log10())));
    let heights = 10_f64.powf(decades.start)..10_f64.powf(decades.end);
    save(path, (900, 560), |area| {
        let mut chart =
            frame(area, title, 84).build_cartesian_2d(0.0..across.end, heights.log_scale())?;
        let mut axes = chart.configure_mesh();
        axes.x_label_formatter(&|x| format!("{x:.0}")).y_label_formatter(&|y| format!("{y:.0e}"));
        axes.max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 16))
            .x_desc(x)
            .y_desc(y)
            .draw()?;
        for (Series { label, points }, colour) in curves.iter().zip(COLOURS) {
            let pen = colour.stroke_width(2).filled();
            let series =
                chart.draw_series(LineSeries::new(points.iter().copied(), pen).point_size(2))?;
            series.label(label).legend(move |at| swatch(at, pen));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperRight).background_style(WHITE).border_style(GRID);
        Ok(legend.label_font((FONT, 18)).draw()?)
    })
}

fn frame<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    left: u32,
) -> ChartBuilder<'a, 'static, BitMapBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.caption(title, (FONT, 20)).margin(10).x_label_area_size(44).y_label_area_size(left);
    builder
}

fn swatch((x, y): (i32, i32), pen: ShapeStyle) -> PathElement<(i32, i32)> {
    PathElement::new([(x, y), (x + 20, y)], pen)
}

/// The range of the values, with a margin.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
    let margin = 0.04 * (high - low);
    low - margin..high + margin
}

fn save(path: &Path, size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("the built-in font is damaged"))?;
    let mut pixels = vec![u8::MAX; (3 * size.0 * size.1) as usize];
    draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area())?;

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&pixels)?;
    super::write(path, bytes)
}
