//! The progress bar on standard error.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::level_filters::LevelFilter;

/// Returns a function that shows a count of `unit`s out of a total. Dropping it clears the bar.
/// Nothing is shown if standard error is not a terminal, or carries a log.
pub(crate) fn bar(unit: &str) -> impl Fn(u64, u64) + Send + Sync + use<> {
    let target = ProgressDrawTarget::stderr();
    let is_shown = !target.is_hidden() && LevelFilter::current() <= LevelFilter::WARN;
    let bar = is_shown.then(|| {
        let template = format!("{{bar:32}} {{human_pos}} of {{human_len}} {unit}, {{eta}} left");
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::with_draw_target(None, target).with_style(style)
    });
    move |done, total| {
        if let Some(bar) = &bar {
            if bar.length() != Some(total) {
                bar.set_length(total);
            }
            bar.set_position(done);
        }
    }
}
