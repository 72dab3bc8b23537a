//! Writes a report as one HTML page. All text passes through [`escaped`], and the only script is
//! the fixed `slider.js`.

use super::{Body, Card, KeyFigure, Report, Tone};
use crate::chart::palette::{DARK, code};
use crate::chart::{DrawError, Drawing, WIDTH};
use crate::text::{counted, escaped, truncated};

const LISTED_WARNINGS: usize = 12;
/// The Content Security Policy. It forbids the page to load anything from elsewhere.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

/// The CSS rules that recolor the charts for the dark theme. The charts are drawn for the light
/// one.
fn dark_charts() -> String {
    let rules = DARK.iter().flat_map(|&(light, dark)| {
        let (light, dark) = (code(light), code(dark));
        ["fill", "stroke"].map(|paint| format!("[{paint}=\"{light}\"] {{ {paint}: {dark}; }}\n"))
    });
    let rules: String = rules.collect();
    format!("@media screen and (prefers-color-scheme: dark) {{\n{rules}}}\n")
}

/// Orders the cards so that the half-width ones are adjacent, and widens the last of those if their
/// number is odd. Wide cards at the start stay there, and the other wide cards go to the end.
fn fill_rows(cards: &[Card]) -> Vec<Card> {
    let leading = cards.iter().take_while(|card| card.wide).count();
    let mut cards = cards.to_vec();
    cards[leading..].sort_by_key(|card| card.wide);
    let halves = cards.iter().filter(|card| !card.wide).count();
    if halves % 2 == 1 {
        let last = &mut cards[leading + halves - 1];
        last.wide = last.can_widen();
    }
    cards
}

impl Report {
    /// The whole page, which needs no other file and no network.
    pub(crate) fn html(&self) -> Result<String, DrawError> {
        let mut sections = String::new();
        for (title, cards) in self.sections.iter().filter(|section| !section.1.is_empty()) {
            let cards: String = fill_rows(cards)
                .iter()
                .map(Card::html)
                .collect::<Result<_, _>>()?;
            let title = element("h2", title);
            sections +=
                &format!("<section>{title}<div class=\"cards\">\n{cards}</div></section>\n");
        }
        Ok(format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <link rel=\"icon\" href=\"data:,\">\n{}\n<style>\n{}{}</style>\n</head>\n\
             <body>\n<main>\n{}{sections}</main>\n<script>\n{}</script>\n</body>\n</html>\n",
            element("title", &format!("{} · {}", self.headline, self.subject)),
            include_str!("style.css"),
            dark_charts(),
            self.header(),
            include_str!("slider.js"),
        ))
    }

    fn header(&self) -> String {
        let tone = match self.tone {
            Tone::Neutral => "neutral",
            Tone::Good => "good",
            Tone::Doubtful => "doubtful",
            Tone::Bad => "bad",
        };
        let figure = |[label, value, remark]: &KeyFigure| {
            let parts = [("dt", label), ("dd", value), ("dd", remark)];
            format!(
                "<div>{}</div>\n",
                parts.map(|(tag, text)| element(tag, text)).concat()
            )
        };
        format!(
            "<header class=\"{tone}\">\n<p class=\"subject\">saddlesim · {}</p>\n{}\n{}\n</header>\n\
             <dl>\n{}</dl>\n{}",
            escaped(&self.subject),
            element("h1", &self.headline),
            element("p", &self.summary),
            self.key_figures.iter().map(figure).collect::<String>(),
            self.warning_list(),
        )
    }

    fn warning_list(&self) -> String {
        if self.warnings.is_empty() {
            return String::new();
        }
        let listed = self.warnings.iter().take(LISTED_WARNINGS);
        let mut items: String = listed
            .map(|text| element("li", &truncated(text, 1000)))
            .collect();
        if self.warnings.len() > LISTED_WARNINGS {
            let more = self.warnings.len() - LISTED_WARNINGS;
            items += &element("li", &format!("And {more} more."));
        }
        let title = element("h2", &counted(self.warnings.len() as u64, "warning"));
        format!("<aside>{title}<ul>{items}</ul></aside>\n")
    }
}

impl Card {
    fn html(&self) -> Result<String, DrawError> {
        let (mut id, mut body) = (String::new(), String::new());
        match &self.body {
            Body::Figure { name, chart, steps } => {
                id = format!(" id=\"{}\"", escaped(name));
                let drawing = chart.draw(self.width())?;
                body = drawing.svg(&self.title);
                // The style sheet shows the narrow drawing on a small screen.
                if self.wide {
                    let narrow = chart.draw(WIDTH)?.svg(&self.title);
                    body = format!(
                        "<div class=\"broad\">{body}</div><div class=\"narrow\">{narrow}</div>"
                    );
                }
                if steps.len() > 1 {
                    body += &slider(&drawing, steps);
                }
            }
            Body::Table(rows) => body = table(rows),
            Body::Commands(commands) => {
                for (purpose, command) in commands {
                    body += &(element("p", purpose) + &element("pre", command));
                }
            }
            Body::Empty => {}
        }
        if !self.caption.is_empty() {
            body += &element("figcaption", &self.caption);
        }
        let class = if self.wide { " class=\"wide\"" } else { "" };
        let title = element("h3", &self.title);
        Ok(format!("<figure{id}{class}>{title}\n{body}</figure>\n"))
    }
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = cells.iter().map(|cell| element(tag, &truncated(cell, 120)));
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    let rows: String = rows.iter().enumerate().map(row).collect();
    format!("<div class=\"scroll\"><table>\n{rows}</table></div>")
}

/// The slider below a chart. Its attribute `data-motion` is not escaped, so it must hold only
/// times, numbers and color codes, and never the user's text.
fn slider(drawing: &Drawing, steps: &[String]) -> String {
    let Drawing { tracks, moving, .. } = drawing;
    let motion = serde_json::json!({ "times": steps, "tracks": tracks, "moving": moving });
    let last = steps.len() - 1;
    format!(
        "<div class=\"slider\" data-motion='{motion}' hidden><button type=\"button\">Play</button>\
         <input type=\"range\" aria-label=\"Time\" min=\"0\" max=\"{last}\" value=\"{last}\">\
         <output></output></div>"
    )
}
