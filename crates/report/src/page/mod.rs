//! A report as data: what it opens with, and its sections.

mod html;

use crate::chart::{Chart, DrawError, WIDTH};
use crate::words::{LONGEST_TEXT, clipped};

/// How a run was going when it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It has arrived.
    Converged,
    /// It is making progress.
    Converging,
    /// It keeps swinging.
    Oscillating,
    /// Nothing moves, or the cloud is silent.
    Stalled,
}

/// A page that is ready to be written.
#[derive(Clone, Debug)]
pub struct Report {
    /// What it is about: the kind of folder and its name.
    pub(crate) subject: String,
    pub(crate) tone: Tone,
    pub(crate) headline: String,
    pub(crate) lead: String,
    /// Each a label, a value and a remark.
    pub(crate) numbers: Vec<[String; 3]>,
    pub(crate) warnings: Vec<String>,
    pub(crate) sections: Vec<(&'static str, Vec<Card>)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tone {
    Neutral,
    Good,
    Doubtful,
    Bad,
}

#[derive(Clone, Debug)]
pub(crate) struct Card {
    title: String,
    body: Body,
    caption: String,
    /// Whether it takes a whole row.
    wide: bool,
}

#[derive(Clone, Debug)]
enum Body {
    Figure {
        /// Of its SVG file, without the ending.
        name: String,
        chart: Box<Chart>,
        /// The time at each step of the slider, in words, if it has one.
        steps: Vec<String>,
    },
    /// The first row is the header.
    Table(Vec<Vec<String>>),
    /// Each with what it does.
    Commands(Vec<(String, String)>),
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

    pub(crate) fn commands(title: &str, commands: &[(String, String)]) -> Self {
        let is_intact =
            |(_, command): &&(String, String)| clipped(command, LONGEST_TEXT) == *command;
        let intact: Vec<_> = commands.iter().filter(is_intact).cloned().collect();
        let is_cut = intact.len() < commands.len();
        let card = Self::new(title, Body::Commands(intact)).wide();
        card.caption_if(
            is_cut,
            "A command is left out, as it is too long or holds unprintable characters.",
        )
    }

    /// Stands where a chart has nothing to show, and says why.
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

    /// Whether it can be stretched to fill a row.
    fn is_elastic(&self) -> bool {
        !matches!(&self.body, Body::Figure { chart, .. } if chart.height.is_none())
    }

    fn width(&self) -> f64 {
        if self.wide { 2.0 * WIDTH + 50.0 } else { WIDTH }
    }
}

impl Report {
    /// Each chart as a file name and an SVG document, dark on white.
    pub fn svg_files(&self) -> Result<Vec<(String, String)>, DrawError> {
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
