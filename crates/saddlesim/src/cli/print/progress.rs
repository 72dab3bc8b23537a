//! A progress bar on standard error, if that is a terminal with no log on it.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::level_filters::LevelFilter;

/// Clears itself when dropped.
pub(crate) struct Bar(Option<ProgressBar>);

impl Bar {
    /// A bar that counts `unit`s, such as "ticks".
    pub(crate) fn new(unit: &str) -> Self {
        let target = ProgressDrawTarget::stderr();
        if target.is_hidden() || LevelFilter::current() > LevelFilter::WARN {
            return Self(None);
        }
        let template = format!("{{bar:32}} {{human_pos}} of {{human_len}} {unit}, {{eta}} left");
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(Some(
            ProgressBar::with_draw_target(None, target).with_style(style),
        ))
    }

    /// A function to call with the count so far and the total.
    pub(crate) fn reporter(&self) -> impl Fn(u64, u64) + Send + Sync + use<> {
        let bar = self.0.clone();
        move |done, total| {
            if let Some(bar) = &bar {
                if bar.length() != Some(total) {
                    bar.set_length(total);
                }
                bar.set_position(done);
            }
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
