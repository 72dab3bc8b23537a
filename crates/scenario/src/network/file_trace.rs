//! Replaces the name of a latency log in `trace(…)` by its samples, so that the resolved scenario
//! needs neither the file nor the options it was read with.

use std::sync::Arc;

use saddlesim_model::lang::Span;

use crate::document::latency_logs::Log;

pub(crate) const DEFAULT_TICK_MS: f64 = 10.0;

/// A `trace("file", …)` in an expression.
pub(crate) struct FileTrace {
    pub call: Span,
    pub tick_ms: Option<Span>,
    pub log: Arc<Log>,
}

/// The expression with each log's samples in place of its name.
pub(crate) fn inline(text: &str, traces: &[FileTrace]) -> String {
    let mut result = String::new();
    let mut copied = 0;
    for trace in traces {
        result += &text[copied..trace.call.start];
        let samples = Vec::from_iter(trace.log.samples_ms.iter().map(f64::to_string)).join(", ");
        let tick_ms = match trace.tick_ms {
            Some(span) => text[span.start..span.end].to_owned(),
            None => DEFAULT_TICK_MS.to_string(),
        };
        result += &format!("trace([{samples}], tick_ms = {tick_ms})");
        copied = trace.call.end;
    }
    result + &text[copied..]
}
