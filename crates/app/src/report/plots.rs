//! Plots of the convergence, of densities, of the far field and of a sweep.

use std::f64::consts::TAU;

use stochelm_krylov::Report;
use stochelm_plot::{
    BLUE, Band, Curve, GREEN, GREY, Lobe, ORANGE, Panel, Picture, Spacing, chart, polar,
};
use stochelm_problem::figures::{number, percent, point};

use super::axes::Axes;
use super::pictures::{Chart, Plot, Topic};
use super::probes::{Histogram, PLOTTED_PROBES, ProbeSummary};
use super::run_summary::{FarFieldSummary, RunSummary};
use super::setting::Setting;
use super::units::{Units, labelled};
use crate::solution::{Quantity, Sampling, Site};

/// The decibels between the rim and the centre of a polar plot.
const POLAR_DEPTH: f64 = 40.0;

/// The residual and the rank against the iteration.
pub(crate) fn convergence(report: &Report, method: &str, caption: &str) -> Picture {
    let steps = || report.history.iter().map(|step| (step.iteration as f64, step));
    let mut residuals: Vec<_> = steps().map(|(x, step)| [x, step.residual]).collect();
    if residuals.is_empty() {
        residuals.push([0.0, report.residual]);
    }
    // A logarithmic axis has no place for an exact solution.
    residuals.iter_mut().for_each(|[_, residual]| *residual = residual.clamp(1e-17, f64::MAX));
    let ends = [0.0, steps().next_back().map_or(1.0, |(x, _)| x)];
    let ranks = steps().map(|(x, step)| [x, step.rank as f64]).collect();
    let panels = [
        Panel::new("iteration", "relative residual")
            .spacing(Spacing::Count, Spacing::Logarithmic)
            .curve(Curve::solid("residual", BLUE, residuals))
            .curve(Curve::dashed("tolerance", GREY, ends.map(|x| [x, report.tolerance]).into())),
        Panel::new("iteration", "rank of the iterate")
            .spacing(Spacing::Count, Spacing::Count)
            .curve(Curve::solid("rank", ORANGE, ranks)),
    ];
    let title = format!("Convergence of {method}");
    let caption = format!("{caption}; true residual {}", number(report.residual));
    chart(&title, &caption, if report.history.is_empty() { &panels[..1] } else { &panels }, 2)
}

fn probe_title(index: usize, site: &Site) -> String {
    let kind = if site.name.is_some() { "" } else { "probe " };
    format!("{kind}{} at {}", site.label(index), point(&site.at))
}

pub(super) fn level_name(sampling: &Sampling) -> String {
    format!("level ({})", sampling.level_unit())
}

pub(super) fn distant_level_name(sampling: &Sampling, units: Units<'_>) -> String {
    format!("level at {} {} ({})", number(sampling.distance), units.length(), sampling.level_unit())
}

/// The densities of |u| and of the level, at the probes where they spread.
pub(super) fn densities(
    probes: &[ProbeSummary],
    sampling: &Sampling,
    units: Units<'_>,
    caption: &str,
) -> Vec<Plot<'static>> {
    let panels = probes.iter().enumerate().filter_map(|(index, probe)| {
        let (sampled, title) = (probe.sampled.as_ref()?, probe_title(index, &probe.site));
        Some([
            density(
                &title,
                &labelled("|u|", units.field()),
                &sampled.amplitude,
                &sampled.histograms[0],
            )?,
            density(&title, &level_name(sampling), &sampled.level_db, &sampled.histograms[1])?,
        ])
    });
    let chart = Chart::new("Probability densities", caption, panels.flatten().collect());
    chart.abreast(2).pages("density", Some(Topic::Further))
}

fn density(title: &str, x_name: &str, of: &Quantity, histogram: &Histogram) -> Option<Panel> {
    let range = histogram.first()?[0]..=histogram.last()?[1];
    let steps =
        histogram.iter().flat_map(|&[left, right, height]| [[left, height], [right, height]]);
    let top = histogram.iter().fold(0.0, |top, bin| bin[2].max(top));
    let marks = |values: &[f64]| {
        let shown = values.iter().filter(|&x| range.contains(x));
        shown.flat_map(|&x| [[x, 0.0], [x, top], [f64::NAN; 2]]).collect()
    };
    let thresholds: Vec<_> = of.thresholds.iter().map(|it| it.0).collect();
    let panel = Panel::new(x_name, "density")
        .title(title)
        .band(Band::new("", BLUE, steps.clone().map(|[x, y]| [x, 0.0, y]).collect()))
        .curve(Curve::solid("density", BLUE, steps.collect()))
        .curve(Curve::dashed("mean", GREEN, marks(&[of.mean.0])))
        .curve(Curve::dashed("quantiles", GREY, marks(&of.quantiles())))
        .curve(Curve::dashed("threshold", ORANGE, marks(&thresholds)));
    Some(panel)
}

/// |F| between its outer quantiles, and the scattered power with the part that is random.
pub(super) fn far_field(
    far: &FarFieldSummary,
    sampling: &Sampling,
    units: Units<'_>,
    caption: &str,
) -> Picture {
    let mut rows: Vec<(f64, usize)> = far.angles.iter().copied().zip(0..).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let widest_gap = rows.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(0.0, f64::max);
    if let (Some(&(first, index)), Some(&(last, _))) = (rows.first(), rows.last())
        && (0.0..1.01 * widest_gap).contains(&(first + 360.0 - last))
    {
        rows.push((first + 360.0, index));
    }
    let curve = |f: &dyn Fn(usize) -> f64| rows.iter().map(|&(angle, i)| [angle, f(i)]).collect();
    let mean = |i: usize| far.mean[i][0].0.hypot(far.mean[i][1].0);
    let outer = sampling.outer_quantiles().filter(|_| !far.amplitude_quantiles.is_empty());
    let band = outer.map(|ends @ [low, high]| {
        let quantiles = |&(angle, i): &(f64, usize)| {
            [angle, far.amplitude_quantiles[i][low].0, far.amplitude_quantiles[i][high].0]
        };
        let [from, to] = ends.map(|end| percent(sampling.quantiles[end]));
        let label = format!("{from} to {to} quantile of |F|");
        Band::new(&label, BLUE, rows.iter().map(quantiles).collect())
    });
    let amplitude = band
        .into_iter()
        .fold(Lobe::new(&labelled("far-field amplitude", units.far_field())), Lobe::band)
        .curve(Curve::solid("|E[F]|", BLUE, curve(&mean)));
    if !far.level_db.is_empty() {
        let level = Curve::solid("level of E|u|²", GREEN, curve(&|i| far.level_db[i].0));
        return polar(
            "Far field",
            caption,
            &[
                amplitude,
                Lobe::new(&distant_level_name(sampling, units)).depth(POLAR_DEPTH).curve(level),
            ],
        );
    }
    let (title, factor, name) = if far.scattering_width.is_empty() {
        ("mean bistatic cross-section (dB re unit area)", 2.0 * TAU, "4π")
    } else {
        ("mean scattering width (dB re unit length)", TAU, "2π")
    };
    let level = |square: f64| 10.0 * (factor * square).log10();
    let (whole, random) = (format!("{name} E|F|²"), format!("its random part, {name} Var F"));
    let power = Lobe::new(title)
        .depth(POLAR_DEPTH)
        .curve(Curve::solid(&whole, GREEN, curve(&|i| level(mean(i).powi(2) + far.variance[i].0))))
        .curve(Curve::dashed(&random, ORANGE, curve(&|i| level(far.variance[i].0))));
    polar("Far field", caption, &[amplitude, power])
}

/// Each probe along a sweep, and over two of its axes; with no probes, the largest values in the domain.
pub(super) fn sweep(
    setting: &Setting,
    axes: &Axes<'_>,
    units: Units<'_>,
    caption: &str,
) -> Vec<Plot<'static>> {
    let sites = setting.sites.iter().take(PLOTTED_PROBES).enumerate();
    let maps = sites.clone().filter_map(|(index, site)| {
        let map = axes.map(|run| Some(run.probes.get(index)?.sampled.as_ref()?.level_db.mean.0))?;
        let quantity = map.scale(&format!("mean {}", level_name(&setting.sampling)), true);
        Some(
            map.plot(
                &format!("sweep_map_{}.png", index + 1),
                [&probe_title(index, site), &axes.caption(caption, 2)],
                quantity,
            )
            .under((index == 0).then_some(Topic::Answer)),
        )
    });
    let mut panels: Vec<_> =
        sites.map(|(i, site)| response(i, site, &setting.sampling, units, axes)).collect();
    // The largest values are an answer only where there is no other.
    let is_shown = !panels.is_empty() || axes.line.iter().all(|run| run.quantities.is_empty());
    if panels.is_empty() {
        let largest = |run: &RunSummary| {
            run.figures.as_ref().map(|it| [it.max_abs_mean.0, it.max_variance.0.sqrt()])
        };
        let values = axes.along(largest);
        let curve = |label, colour, i: usize| {
            Curve::solid(label, colour, values.iter().map(|(x, y)| [*x, y[i]]).collect())
        };
        let panel = axes.panel(&labelled("largest value in the domain", units.field()));
        panels.push(panel.curve(curve("|E[u]|", BLUE, 0)).curve(curve(
            "standard deviation",
            ORANGE,
            1,
        )));
    }
    let chart = Chart::new("Response over the sweep", &axes.caption(caption, 1), panels);
    maps.chain(chart.pages("sweep", is_shown.then_some(Topic::Answer))).collect()
}

/// The level between its outer quantiles or, without those, |E u| ± the standard deviation.
fn response(
    index: usize,
    site: &Site,
    sampling: &Sampling,
    units: Units<'_>,
    axes: &Axes<'_>,
) -> Panel {
    let outer = sampling.outer_quantiles().filter(|_| sampling.samples > 0);
    let values = axes.along(|run| {
        let probe = run.probes.get(index)?;
        let Some([low, high]) = outer else {
            let mean = probe.mean[0].0.hypot(probe.mean[1].0);
            return Some([mean, (mean - probe.std()).max(0.0), mean + probe.std()]);
        };
        let level = &probe.sampled.as_ref()?.level_db;
        Some([level.mean.0, level.quantiles.get(low)?.0, level.quantiles.get(high)?.0])
    });
    let (y_name, line, label) = match outer.map(|ends| ends.map(|i| percent(sampling.quantiles[i])))
    {
        Some([low, high]) => {
            (level_name(sampling), "mean level", format!("{low} to {high} quantile"))
        }
        None => (labelled("|u|", units.field()), "|E[u]|", "± standard deviation".into()),
    };
    let points = values.iter().map(|&(x, [_, low, high])| [x, low, high]).collect();
    axes.panel(&y_name)
        .title(&probe_title(index, site))
        .band(Band::new(&label, BLUE, points))
        .curve(Curve::solid(line, BLUE, values.iter().map(|&(x, [y, ..])| [x, y]).collect()))
}
