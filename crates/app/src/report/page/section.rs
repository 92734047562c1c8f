//! The parts of a page, as the template takes them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;

use crate::report::pictures::Drawn;
use crate::report::terminal;
use crate::warning::Warning;

/// A longer table shows only some of its rows; the files have the rest.
pub(super) const ROWS: usize = 60;

/// A heading and what stands under it, in the order in which it was added.
#[derive(Clone, Serialize)]
#[must_use]
pub(crate) struct Section {
    heading: String,
    blocks: Vec<Block>,
}

#[derive(Clone, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Block {
    Cards {
        cards: Vec<Card>,
    },
    Text {
        text: String,
    },
    Facts {
        rows: Vec<Vec<String>>,
    },
    /// A heading comes in the pieces between which a line may break.
    Table {
        header: Vec<Vec<String>>,
        rows: Vec<Vec<String>>,
    },
    Warnings {
        warnings: Vec<Warning>,
    },
    Shares {
        groups: Vec<Shares>,
    },
    Figure(Figure),
}

impl Section {
    pub(crate) fn new(heading: &str) -> Self {
        Self { heading: heading.into(), blocks: Vec::new() }
    }

    /// A row of large figures.
    pub(crate) fn cards(self, cards: impl IntoIterator<Item = Card>) -> Self {
        let cards = Vec::from_iter(cards);
        self.with(!cards.is_empty(), Block::Cards { cards })
    }

    /// A paragraph.
    pub(crate) fn text(self, text: impl Into<String>) -> Self {
        let text = text.into();
        self.with(!text.is_empty(), Block::Text { text })
    }

    /// Rows of a name and what is said of it.
    pub(crate) fn facts(self, rows: Vec<Vec<String>>) -> Self {
        self.with(!rows.is_empty(), Block::Facts { rows })
    }

    /// The first row is the header. A table without other rows is left out.
    pub(crate) fn table(self, rows: Vec<Vec<String>>) -> Self {
        let mut rows = terminal::ends(rows, ROWS).into_iter();
        let pieces = |heading: String| heading.split_inclusive('_').map(String::from).collect();
        let header = rows.next().into_iter().flatten().map(pieces).collect();
        self.with(rows.len() > 0, Block::Table { header, rows: rows.collect() })
    }

    pub(crate) fn warnings(self, warnings: &[Warning]) -> Self {
        self.with(!warnings.is_empty(), Block::Warnings { warnings: warnings.into() })
    }

    /// Groups of bars, side by side.
    pub(crate) fn shares(self, groups: Vec<Shares>) -> Self {
        self.with(!groups.is_empty(), Block::Shares { groups })
    }

    pub(crate) fn pictures<'a>(mut self, pictures: impl IntoIterator<Item = &'a Drawn>) -> Self {
        self.blocks.extend(pictures.into_iter().map(|it| Block::Figure(Figure::new(it))));
        self
    }

    fn with(mut self, is_wanted: bool, block: Block) -> Self {
        self.blocks.extend(is_wanted.then_some(block));
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub(super) fn figures(&mut self) -> impl Iterator<Item = &mut Figure> {
        self.blocks
            .iter_mut()
            .filter_map(|it| if let Block::Figure(it) = it { Some(it) } else { None })
    }
}

/// A large figure or verdict, with what it is of.
#[derive(Clone, Serialize)]
#[must_use]
pub(crate) struct Card {
    label: String,
    value: String,
    unit: String,
    note: String,
    standing: Option<Standing>,
}

/// It sets the colour of a card, whose words must say the same.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Standing {
    Good,
    Doubtful,
    Bad,
}

impl Card {
    pub(crate) fn new(label: &str, value: impl Into<String>) -> Self {
        let (unit, note, standing) = Default::default();
        Self { label: label.into(), value: value.into(), unit, note, standing }
    }

    pub(crate) fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Sets the small print under the value.
    pub(crate) fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    pub(crate) fn standing(self, standing: Standing) -> Self {
        Self { standing: Some(standing), ..self }
    }
}

/// Named parts of a whole.
#[derive(Clone, Serialize)]
pub(crate) struct Shares {
    pub(super) title: String,
    /// Each name with its share in per cent.
    pub(super) parts: Vec<(String, u8)>,
}

/// A picture, which is encoded only when the page is rendered.
#[derive(Clone, Serialize)]
pub(super) struct Figure {
    #[serde(skip)]
    drawn: Drawn,
    title: String,
    file: String,
    /// The PNG in base64, unless the page has no room for it.
    wide: Option<String>,
    /// The same for a phone.
    narrow: Option<String>,
}

impl Figure {
    fn new(drawn: &Drawn) -> Self {
        let (title, file) = (drawn.title().into(), drawn.name().into());
        Self { drawn: drawn.clone(), title, file, wide: None, narrow: None }
    }

    pub(super) fn encode(&mut self) {
        self.wide = Some(STANDARD.encode(&self.drawn.png));
        self.narrow = self.drawn.narrow().map(|it| STANDARD.encode(it));
    }

    /// Takes its bytes from the `room` that is left on the page, or drops its pixels.
    pub(super) fn fit(&mut self, room: &mut usize) {
        let bytes = self.wide.iter().chain(&self.narrow).map(String::len).sum();
        match room.checked_sub(bytes) {
            Some(rest) => *room = rest,
            None => (self.wide, self.narrow) = (None, None),
        }
    }
}
