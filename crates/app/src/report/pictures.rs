//! Pictures that are drawn once, and then serve both as files and on the page.

use std::io::Write;
use std::sync::Arc;

use rayon::prelude::*;
use stochelm_formats::{Error, Result};
use stochelm_plot::{Panel, Picture, chart, narrow_chart};

use crate::store::folder::OutputFile;

/// The most rows of panels in one picture.
const ROWS: usize = 4;

/// The section of the page that shows a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Topic {
    Answer,
    Causes,
    Fields,
    Further,
}

/// Panels under one title. It can be laid out for a wide screen and for a narrow one.
#[derive(Debug)]
pub(crate) struct Chart {
    title: String,
    caption: String,
    panels: Vec<Panel>,
    columns: usize,
}

impl Chart {
    /// The panels stand one above the other.
    pub(crate) fn new(title: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self { title: title.into(), caption: caption.into(), panels, columns: 1 }
    }

    /// Puts so many panels side by side on a wide screen.
    pub(crate) fn abreast(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// `stem.png`, `stem_2.png` and so on, each with a few rows of the panels. Only the first has the `topic`.
    pub(super) fn pages(self, stem: &str, topic: Option<Topic>) -> Vec<Plot<'static>> {
        let page = |(index, panels): (usize, &[Panel])| {
            let chart = Self::new(&self.title, &self.caption, panels.into()).abreast(self.columns);
            Plot::chart(&numbered(stem, index), chart).under(topic.filter(|_| index == 0))
        };
        self.panels.chunks(ROWS * self.columns).enumerate().map(page).collect()
    }
}

/// The name of the picture with this index among several of a kind.
pub(super) fn numbered(stem: &str, index: usize) -> String {
    if index == 0 { format!("{stem}.png") } else { format!("{stem}_{}.png", index + 1) }
}

type Draw<'a> = Box<dyn FnOnce() -> Result<Picture, stochelm_plot::Error> + Send + 'a>;

/// A picture that has yet to be drawn.
pub(crate) struct Plot<'a> {
    label: Label,
    draw: Draw<'a>,
}

/// All that is known of a picture but its pixels.
#[derive(Clone, Debug)]
struct Label {
    file: String,
    title: String,
    topic: Option<Topic>,
    chart: Option<Arc<Chart>>,
}

impl<'a> Plot<'a> {
    pub(crate) fn picture(
        file: &str,
        title: &str,
        draw: impl FnOnce() -> Result<Picture, stochelm_plot::Error> + Send + 'a,
    ) -> Self {
        let label = Label { file: file.into(), title: title.into(), topic: None, chart: None };
        Self { label, draw: Box::new(draw) }
    }

    pub(crate) fn chart(file: &str, content: Chart) -> Self {
        let content = Arc::new(content);
        let it = content.clone();
        let mut plot = Self::picture(file, &content.title, move || {
            Ok(chart(&it.title, &it.caption, &it.panels, it.columns))
        });
        plot.label.chart = Some(content);
        plot
    }

    /// A job's page shows only the pictures that have a topic.
    pub(super) fn under(mut self, topic: impl Into<Option<Topic>>) -> Self {
        self.label.topic = topic.into();
        self
    }

    pub(super) fn is_shown(&self) -> bool {
        self.label.topic.is_some()
    }

    pub(crate) fn draw(self) -> Result<Drawn> {
        let fault = |cause| Error::argument(format!("cannot draw {}: {cause}", self.label.file));
        Ok(Drawn { png: png(&(self.draw)().map_err(fault)?), label: self.label })
    }

    /// Draws them in parallel.
    pub(crate) fn draw_all(plots: Vec<Self>) -> Result<Vec<Drawn>> {
        plots.into_par_iter().with_max_len(1).map(Self::draw).collect()
    }
}

/// A picture as PNG. A clone shares the bytes.
#[derive(Clone, Debug)]
pub(crate) struct Drawn {
    label: Label,
    pub(super) png: Arc<[u8]>,
}

impl Drawn {
    /// One that an earlier run has left in a file.
    pub(super) fn stored(file: &str, title: &str, topic: Topic, png: Vec<u8>) -> Self {
        let label =
            Label { file: file.into(), title: title.into(), topic: Some(topic), chart: None };
        Self { label, png: png.into() }
    }

    pub(super) fn name(&self) -> &str {
        &self.label.file
    }

    pub(super) fn title(&self) -> &str {
        &self.label.title
    }

    pub(super) fn is_under(&self, topic: Topic) -> bool {
        self.label.topic == Some(topic)
    }

    /// A chart as PNG for a phone. Other pictures have one form alone.
    pub(super) fn narrow(&self) -> Option<Arc<[u8]>> {
        self.label.chart.as_ref().map(|it| png(&narrow_chart(&it.title, &it.caption, &it.panels)))
    }

    pub(crate) fn file(&self) -> OutputFile<'_> {
        OutputFile::new(self.name(), |file| file.write_all(&self.png))
    }
}

fn png(picture: &Picture) -> Arc<[u8]> {
    let mut bytes = Vec::new();
    picture.write_png(&mut bytes).expect("memory takes any bytes");
    bytes.into()
}
