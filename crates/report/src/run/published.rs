//! The card that shows a run's figures beside the published ones.

use super::Run;
use crate::page::Card;
use crate::text::number;

/// `None` if the scenario has no `[published]`.
pub(super) fn table(run: &Run) -> Option<Card> {
    let published = run.outcome.published.as_ref()?;
    let known = |value: Option<f64>, digits| {
        value.map_or("not known".into(), |value| number(value, digits))
    };
    let rows = published.figures.iter().map(|figure| {
        let digits = if figure.name.ends_with("_error") {
            4
        } else {
            7
        };
        vec![
            figure.name.replace('_', " "),
            known(figure.measured, digits),
            number(figure.published, digits),
            known(figure.ratio, 3),
        ]
    });
    let title = format!("This run beside {}", published.source);
    let card = Card::table(
        &title,
        &["Figure", "This run", "Published", "Ratio"],
        rows.collect(),
    );
    Some(card.caption(published.notes.join(" ")).wide())
}
