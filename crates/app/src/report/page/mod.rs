//! `report.html`: one page that needs no network, no server and no script.
//!
//! A [`Page`] is a list of [`Section`]s of plain text, rows and pictures. Only the template holds markup, and it escapes
//! all that it is given. A page holds no times, so it repeats bit for bit.

mod answer;
mod causes;
mod limits;
mod model;
mod section;
mod text;
mod trust;

use std::io::Write;
use std::path::Path;

use minijinja::Environment;
use minijinja::value::Serde;
use rayon::prelude::*;
use serde::Serialize;
use stochelm_formats::Result;

pub(crate) use causes::{causes_of, shares};
pub(super) use limits::verdict as limits_card;
pub(super) use model::section as model;
pub(crate) use section::{Card, Section, Standing};
pub(crate) use text::of_keys as text_of;
pub(crate) use trust::verdict as trust_card;

use super::pictures::{Drawn, Topic};
use super::{Subject, Summary};
use crate::store::folder::{self, OutputFile};

pub(crate) const NAME: &str = "report.html";
/// The most bytes of pictures on a page, so that it can be sent by mail.
const PICTURE_BYTES: usize = 4_400_000;

pub(crate) struct Page {
    title: String,
    subtitle: String,
    sections: Vec<Section>,
    /// The problem's text.
    text: String,
}

/// The page of a `solve`, with those of the `pictures` that have a topic.
pub(crate) fn of_job(subject: &Subject, summary: &Summary, pictures: &[Drawn]) -> Result<Page> {
    let under = |topic| pictures.iter().filter(move |it| it.is_under(topic));
    let verdicts = limits::card(subject, summary).into_iter().chain([trust::card(summary)]);
    let mut fields = Section::new("Fields");
    if subject.problem.is_sweep() && under(Topic::Fields).next().is_some() {
        fields = fields.text("These are the fields of one run of the sweep.");
    }
    let sections = [
        in_short(answer::cards(subject, summary), verdicts),
        answer::section(summary, under(Topic::Answer)),
        limits::section(subject, summary),
        trust::section(summary),
        causes::section(summary).pictures(under(Topic::Causes)),
        fields.pictures(under(Topic::Fields)),
        Section::new("Further results").pictures(under(Topic::Further)),
        model(subject, &summary.setting)?,
    ];
    let page = Page::new(&subject.name(), &answer::scope(subject, summary), sections);
    Ok(page.quoting(text_of(&subject.problem.keys)))
}

/// The first section. The verdicts follow the chief answer, so that a phone shows them all on its first screen.
pub(crate) fn in_short(answers: Vec<Card>, verdicts: impl IntoIterator<Item = Card>) -> Section {
    let mut answers = answers.into_iter();
    Section::new("In short").cards(answers.next().into_iter().chain(verdicts)).cards(answers)
}

impl Page {
    /// Sections that hold nothing are left out.
    pub(crate) fn new(
        title: &str,
        subtitle: &str,
        sections: impl IntoIterator<Item = Section>,
    ) -> Self {
        let sections = sections.into_iter().collect();
        Self { title: title.into(), subtitle: subtitle.into(), sections, text: String::new() }
    }

    /// Puts the sections of a command in front of those of the solve that it ends with.
    pub(crate) fn led_by(mut self, sections: impl IntoIterator<Item = Section>) -> Self {
        self.sections.splice(..0, sections);
        self
    }

    /// Sets the problem's text, with which the page ends.
    pub(crate) fn quoting(self, text: String) -> Self {
        Self { text, ..self }
    }

    pub(crate) fn file(&self) -> OutputFile<'_> {
        OutputFile::new(NAME, |file| file.write_all(self.html().as_bytes()))
    }

    /// Whether the job in a folder has this very page.
    pub(crate) fn is_in(&self, folder: &Path) -> bool {
        folder::read_listed(folder, NAME).is_some_and(|it| it == self.html().as_bytes())
    }

    pub(crate) fn html(&self) -> String {
        #[derive(Serialize)]
        struct Content<'a> {
            title: &'a str,
            subtitle: &'a str,
            sections: Vec<Section>,
            text: &'a str,
            style: &'a str,
            version: &'a str,
        }
        let mut sections =
            Vec::from_iter(self.sections.iter().filter(|it| !it.is_empty()).cloned());
        let mut figures = Vec::from_iter(sections.iter_mut().flat_map(Section::figures));
        figures.par_iter_mut().with_max_len(1).for_each(|it| it.encode());
        // The model comes last, and is worth more than any of the further results before it.
        let mut room = PICTURE_BYTES;
        let last = figures.len().min(1);
        figures.rotate_right(last);
        figures.into_iter().for_each(|it| it.fit(&mut room));

        let Self { title, subtitle, text, .. } = self;
        let (style, version) = (include_str!("page.css"), env!("CARGO_PKG_VERSION"));
        let content = Content { title, subtitle, sections, text, style, version };
        // The name of the template turns on the escaping of HTML.
        let html =
            Environment::new().render_named_str(NAME, include_str!("page.html"), Serde(content));
        html.expect("the template suits its content")
    }
}
