//! The first line of a file, which says how the rest is laid out.

use num_complex::Complex64;

use crate::wording::{excerpt, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// Each entry comes with its position.
    Coordinate,
    /// All entries come, column by column.
    Array,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The entry opposite one with this value, if the file leaves it out.
    pub(super) fn mirror(self, value: Complex64) -> Option<Complex64> {
        match self {
            Self::General => None,
            Self::Symmetric => Some(value),
            Self::Skew => Some(-value),
            Self::Hermitian => Some(value.conj()),
        }
    }

    /// The first row of a column that an array lists.
    pub(super) fn first_row(self, column: usize) -> usize {
        match self {
            Self::General => 0,
            Self::Symmetric | Self::Hermitian => column,
            Self::Skew => column + 1,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Banner {
    /// 2 for a matrix, and 1 for a vector, which is read as one column.
    pub(super) axes: usize,
    pub(super) layout: Layout,
    /// The numbers in one value: none for a pattern, two if it is complex.
    pub(super) parts: usize,
    pub(super) symmetry: Symmetry,
}

impl Banner {
    /// What a file without a banner is taken for.
    pub(super) const ASSUMED: Self =
        Self { axes: 2, layout: Layout::Coordinate, parts: 1, symmetry: Symmetry::General };
    pub(super) const ASSUMED_TEXT: &str = "%%MatrixMarket matrix coordinate real general";

    /// `None` if the line is no banner, and an error if it is a faulty one.
    pub(super) fn parse(line: &str) -> Option<Result<Self, String>> {
        let mut words = line.trim_start_matches('%').split_whitespace();
        words.next()?.eq_ignore_ascii_case("MatrixMarket").then(|| Self::from_words(words))
    }

    fn from_words<'a>(mut words: impl Iterator<Item = &'a str>) -> Result<Self, String> {
        let layouts = [("coordinate", Layout::Coordinate), ("array", Layout::Array)];
        let fields = [
            ("real", 1),
            ("double", 1),
            ("integer", 1),
            ("unsigned-integer", 1),
            ("complex", 2),
            ("pattern", 0),
        ];
        let symmetries = [
            ("general", Symmetry::General),
            ("symmetric", Symmetry::Symmetric),
            ("skew-symmetric", Symmetry::Skew),
            ("hermitian", Symmetry::Hermitian),
        ];
        let banner = Self {
            axes: choose(words.next(), &[("matrix", 2), ("vector", 1)])?,
            layout: choose(words.next(), &layouts)?,
            parts: choose(words.next(), &fields)?,
            symmetry: choose(words.next(), &symmetries)?,
        };
        if banner.layout == Layout::Array && banner.parts == 0 {
            return Err("an array cannot be a pattern; write \"coordinate\" or \"real\"".into());
        }
        Ok(banner)
    }

    /// The indices that stand before each value.
    pub(super) fn indices(self) -> usize {
        if self.layout == Layout::Coordinate { self.axes } else { 0 }
    }
}

fn choose<T: Copy>(word: Option<&str>, choices: &[(&str, T)]) -> Result<T, String> {
    let word = word.unwrap_or_default();
    let choice = choices.iter().find(|(name, _)| word.eq_ignore_ascii_case(name));
    choice.map(|choice| choice.1).ok_or_else(|| {
        let names = quoted(choices.iter().map(|choice| choice.0));
        format!("the banner has {:?} where it needs one of {names}", excerpt(word))
    })
}
