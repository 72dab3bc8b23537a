//! A report before it is written: a header, and sections made of cards.

mod html;

use crate::chart::{Chart, DrawError, WIDTH};
use crate::text::{LONGEST_TEXT, truncated};

pub(crate) struct Report {
    /// The kind of folder and its name, shown above the headline.
    pub(crate) subject: String,
    pub(crate) tone: Tone,
    pub(crate) headline: String,
    /// The paragraph below the headline.
    pub(crate) summary: String,
    pub(crate) key_figures: Vec<KeyFigure>,
    pub(crate) warnings: Vec<String>,
    /// Each section's title and cards. A section without cards is not shown.
    pub(crate) sections: Vec<(&'static str, Vec<Card>)>,
}

/// A number that is shown large below the header: its label, its value and a remark.
pub(crate) type KeyFigure = [String; 3];

pub(crate) fn key_figure(
    label: impl Into<String>,
    value: String,
    remark: impl Into<String>,
) -> KeyFigure {
    [label.into(), value, remark.into()]
}

/// How good the result is. It chooses the color of the header.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tone {
    Neutral,
    Good,
    Doubtful,
    Bad,
}

/// A box on the page with a title, a body and a caption. Two cards share a row.
#[derive(Clone, Debug)]
pub(crate) struct Card {
    title: String,
    body: Body,
    caption: String,
    /// Whether the card takes a whole row instead.
    wide: bool,
}

#[derive(Clone, Debug)]
enum Body {
    Figure {
        /// The figure's id on the page, and the name of its SVG file without the extension.
        name: String,
        chart: Box<Chart>,
        /// The label of each position of the time slider. It is empty if there is no slider.
        steps: Vec<String>,
    },
    /// The first row is the header.
    Table(Vec<Vec<String>>),
    /// Each command's purpose, and the command.
    Commands(Vec<(&'static str, String)>),
    Empty,
}

impl Card {
    fn new(title: &str, body: Body) -> Self {
        Self {
            title: title.into(),
            body,
            caption: String::new(),
            wide: false,
        }
    }

    pub(crate) fn figure(name: &str, title: &str, chart: Chart) -> Self {
        Self::with_slider(name, title, chart, Vec::new())
    }

    pub(crate) fn with_slider(name: &str, title: &str, chart: Chart, steps: Vec<String>) -> Self {
        let (name, chart) = (name.into(), Box::new(chart));
        Self::new(title, Body::Figure { name, chart, steps })
    }

    pub(crate) fn table(title: &str, header: &[&str], rows: Vec<Vec<String>>) -> Self {
        let header = header.iter().map(|name| name.to_string()).collect();
        Self::new(title, Body::Table([vec![header], rows].concat()))
    }

    /// A table with a name and a value in each row.
    pub(crate) fn named_values(title: &str, rows: Vec<(&str, String)>) -> Self {
        let rows = rows
            .into_iter()
            .map(|(name, value)| vec![name.into(), value]);
        Self::table(title, &["What", "In this run"], rows.collect())
    }

    /// Leaves out any command that the page would alter, since it would then do something else.
    pub(crate) fn commands(title: &str, mut commands: Vec<(&'static str, String)>) -> Self {
        let given = commands.len();
        commands.retain(|(_, command)| truncated(command, LONGEST_TEXT) == *command);
        let is_cut = commands.len() < given;
        let card = Self::new(title, Body::Commands(commands)).wide();
        card.caption_if(
            is_cut,
            "A command is left out, as it is too long or holds unprintable characters.",
        )
    }

    /// A card with text only, such as the reason why a chart has nothing to show.
    pub(crate) fn note(title: &str, text: &str) -> Self {
        Self::new(title, Body::Empty).caption(text).wide()
    }

    /// Adds a sentence to the caption.
    pub(crate) fn caption(mut self, text: impl AsRef<str>) -> Self {
        self.caption = format!("{} {}", self.caption, text.as_ref()).trim().into();
        self
    }

    pub(crate) fn caption_if(self, holds: bool, text: impl AsRef<str>) -> Self {
        if holds { self.caption(text) } else { self }
    }

    pub(crate) fn wide(self) -> Self {
        Self { wide: true, ..self }
    }

    /// Whether the card may be widened to fill a row. A chart with equal scales on both axes may
    /// not, because it would grow as tall.
    fn can_widen(&self) -> bool {
        !matches!(&self.body, Body::Figure { chart, .. } if chart.height.is_none())
    }

    fn width(&self) -> f64 {
        if self.wide { 2.0 * WIDTH + 50.0 } else { WIDTH }
    }
}

impl Report {
    /// The file name and the SVG document of each chart, in the colors of the light theme.
    pub(crate) fn svg_files(&self) -> Result<Vec<(String, String)>, DrawError> {
        let mut files = Vec::new();
        for card in self.sections.iter().flat_map(|section| &section.1) {
            if let Body::Figure { name, chart, .. } = &card.body {
                let svg = chart.draw(card.width())?.svg(&card.title);
                files.push((format!("{name}.svg"), svg));
            }
        }
        Ok(files)
    }
}
