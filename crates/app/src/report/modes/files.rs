//! The files of `stochelm modes`, and its table.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use stochelm_fem::Section;
use stochelm_formats::{Result, csv};
use stochelm_plot::{BLUE, Band, Curve, ORANGE, Palette, Panel, Scene, chart};
use stochelm_problem::figures::{number, precise};

use super::{Mode, Modes};
use crate::named::Named;
use crate::report::quantity_tables::{self, chance, range, range_name, without_empty_columns};
use crate::report::{file_name, maps, terminal, vtu};
use crate::solution::Quantity;
use crate::store::folder::{self, Draft, OutputFile};

/// Only so many modes get a picture, the lowest ones.
const PICTURED: usize = 24;
/// Half of all modes vanish on a plane of symmetry, so a solid is cut this share of the way across.
const OFF_CENTRE: f64 = 0.2;

pub(super) fn publish(found: &Modes, folder: &Path) -> Result<()> {
    let mut files = vec![OutputFile::new("modes.csv", |file| table(file, found))];
    if !found.modes().is_empty() {
        files.push(OutputFile::new("modes.vtu", |file| vtu::write_modes(file, found)));
        if found.grid.problem.output.pictures {
            files.push(overview(found));
            files.extend(shapes(found));
        }
    }
    let mut draft = Draft::new(folder, false)?;
    draft.add(files)?;
    draft.publish(found)?;
    folder::remove_runs(folder, 0)
}

fn quantities(mode: &Mode) -> Named<Quantity> {
    [("frequency", Some(mode.frequency())), ("q", mode.q()), ("decay_time", mode.decay_time())]
        .into_iter()
        .filter_map(|(name, it)| Some((name, it?.clone())))
        .collect()
}

/// A row for each quantity of each mode.
fn table(file: impl io::Write, found: &Modes) -> io::Result<()> {
    let (sampling, all) =
        (&found.setting.sampling, Vec::from_iter(found.modes().iter().map(quantities)));
    let rows = found.modes().iter().zip(&all).zip(1..).flat_map(|((mode, own), number)| {
        quantity_tables::rows(
            vec![
                number.to_string(),
                mode.azimuthal_order.map(|it| it.to_string()).unwrap_or_default(),
            ],
            own,
            sampling,
        )
    });
    csv::write(
        file,
        quantity_tables::header(
            &["mode", "azimuthal_order"],
            sampling,
            &found.setting.random_entries,
        ),
        rows,
    )
}

/// Each mode's frequency between its outer quantiles, and its decay time likewise.
fn overview(found: &Modes) -> OutputFile<'static> {
    let sampling = &found.setting.sampling;
    let ends = |it: &Quantity| {
        sampling
            .outer_quantiles()
            .and_then(|[low, high]| Some([it.quantiles.get(low)?.0, it.quantiles.get(high)?.0]))
            .unwrap_or([it.mean(); 2])
    };
    let (label, gap, top) = (
        range_name(sampling).map_or(String::new(), |it| format!("{it} quantile")),
        [f64::NAN; 2],
        found.modes().len() as f64 + 1.0,
    );
    let numbered = || found.modes().iter().zip((1..).map(f64::from));
    let frame = |name: &str| {
        Panel::new("frequency (Hz)", name)
            .including([found.band[0], 0.0])
            .including([found.band[1], 0.0])
    };
    let forbidden = found.avoid.iter().enumerate().map(|(i, band)| {
        Band::new(if i == 0 { "forbidden" } else { "" }, ORANGE, band.map(|x| [x, 0.0, top]).into())
    });
    let bars = numbered().flat_map(|(mode, y)| {
        let [low, high] = ends(&mode.frequency);
        [[low, y], [high, y], gap]
    });
    let means = numbered().flat_map(|(mode, y)| [[mode.frequency.mean(), y], gap]);
    let counted =
        forbidden.fold(frame("number of the mode"), Panel::band).including([found.band[1], top]);
    let mut panels = vec![
        counted
            .curve(Curve::solid(&label, BLUE, bars.collect()).without_dots())
            .curve(Curve::solid("", BLUE, means.collect())),
    ];

    let decays = Vec::from_iter(
        found.modes().iter().filter_map(|it| Some((it.frequency.mean(), it.decay_time()?))),
    );
    if !decays.is_empty() {
        let bars = decays.iter().flat_map(|&(x, it)| [[x, ends(it)[0]], [x, ends(it)[1]], gap]);
        let means = decays.iter().flat_map(|&(x, it)| [[x, it.mean()], gap]);
        panels.push(
            frame("decay time for 60 dB (s)")
                .curve(Curve::solid(&label, BLUE, bars.collect()).without_dots())
                .curve(Curve::solid("", BLUE, means.collect())),
        );
    }
    let mut caption = file_name(&found.grid.problem);
    caption.extend(
        found.within_limits.map(|it| {
            format!("; {} have no mode in a forbidden band", chance(it, found.yield_error))
        }),
    );
    OutputFile::picture("modes.png", move || chart("Modes", &caption, &panels, 1))
}

/// `mode_1.png` and so on.
fn shapes(found: &Modes) -> Vec<OutputFile<'_>> {
    let grid = &found.grid;
    let (mesh, cells) = (grid.mesh(), &grid.physical_cells);
    let planes = maps::planes(mesh, cells, &grid.problem.output.slices, OFF_CENTRE)
        .into_iter()
        .take(maps::SLICES_PER_PAGE);
    let sections = planes
        .map(|plane| (Section::new(mesh, cells, plane.0, plane.1), plane))
        .filter(|it| !it.0.triangles.is_empty());
    let (views, sections): (Vec<_>, Vec<_>) = sections
        .map(|(section, plane)| (maps::view(mesh, section.clone(), &[], plane, 0.0), section))
        .unzip();
    let scene = Arc::new(Scene::new(views));
    let picture = |(mode, count): (&Mode, usize)| {
        let real = mode.shape().mapv(|it| it.re).to_vec();
        let (scene, values) =
            (scene.clone(), Vec::from_iter(sections.iter().map(|it| it.sample(&real))));
        let mut caption = file_name(&grid.problem);
        caption.extend(mode.q().map(|it| format!("; Q = {}", number(it.mean()))));
        caption.extend(mode.azimuthal_order.map(|it| format!("; azimuthal order {it}")));
        let (title, quantity) = (
            format!("Mode {count} at {} Hz", number(mode.frequency.mean())),
            stochelm_plot::Quantity::new("Re u", Palette::Signed).reaching(1.0),
        );
        OutputFile::new(&format!("mode_{count}.png"), move |file| {
            let scene = scene.as_ref().as_ref().map_err(|it| io::Error::other(it.clone()))?;
            scene
                .draw(&title, &caption, &quantity, &values)
                .map_err(io::Error::other)?
                .write_png(file)
        })
    };
    found.modes().iter().zip(1..=PICTURED).map(picture).collect()
}

impl fmt::Display for Modes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sampling = &self.setting.sampling;
        let band = range_name(sampling).map(|it| format!("({it})")).unwrap_or_default();
        let header = [
            "mode",
            "order",
            "Hz",
            "std",
            &band,
            "Q",
            "decay time (s)",
            &band,
            "yield",
            "main cause of the frequency",
        ]
        .map(String::from);
        let row = |(mode, count): (&Mode, usize)| {
            let (frequency, range) = (&mode.frequency, |it: &Quantity| {
                range("", it, sampling).map(|it| format!("({it})"))
            });
            let cause =
                frequency.spread.main_cause().filter(|_| self.setting.random_entries.len() > 1);
            let cells = [
                Some(count.to_string()),
                mode.azimuthal_order.map(|it| it.to_string()),
                Some(precise(frequency.mean())),
                frequency.spread.main_cause().map(|_| number(frequency.std())),
                range(frequency),
                mode.q().map(|it| number(it.mean())),
                mode.decay_time().map(|it| number(it.mean())),
                mode.decay_time().and_then(range),
                frequency.within_limits.map(|it| chance(it, frequency.error_of_chance())),
                cause.map(|(entry, index)| format!("{entry} ({index:.2})")),
            ];
            cells.map(Option::unwrap_or_default).into()
        };
        if !self.modes().is_empty() {
            terminal::columns(
                f,
                &without_empty_columns(
                    header.into(),
                    self.modes().iter().zip(1..).map(row).collect(),
                ),
            )?;
            writeln!(f)?;
        }
        writeln!(
            f,
            "{} mode{} from {} to {} Hz",
            self.modes().len(),
            if self.modes().len() == 1 { "" } else { "s" },
            precise(self.band[0]),
            precise(self.band[1])
        )?;
        self.within_limits.map_or(Ok(()), |it| {
            writeln!(f, "yield: {} have no mode in a forbidden band", chance(it, self.yield_error))
        })
    }
}
