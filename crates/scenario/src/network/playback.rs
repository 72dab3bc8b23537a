//! `trace(…)`: measured latency as a delay model.

use saddlesim_engine::DelayModel;
use saddlesim_formats::latency::Options;
use saddlesim_model::lang::{Call, Expr, ExprKind, LangError, Span};

use super::delays::{Delays, entry};
use super::file_trace::{DEFAULT_TICK_MS, FileTrace};
use crate::document::latency_logs::to_ticks;
use crate::document::values::Bounds::Positive;

/// Few enough for one expression to hold when the resolved scenario writes them out.
const MAX_SAMPLES: usize = 4_000_000;

impl Delays<'_> {
    pub fn trace(&mut self, call: &Call, span: Span) -> Result<DelayModel, LangError> {
        let ([file], [tick, column, unit, host]) =
            call.bind(["file"], ["tick_ms", "column", "unit", "host"])?;
        let tick_ms = match tick {
            Some(tick) => self.number(tick, "tick_ms", Positive)?,
            None => {
                self.warn(format!(
                    "a trace has no tick_ms, so a tick is {DEFAULT_TICK_MS} ms"
                ));
                DEFAULT_TICK_MS
            }
        };
        let ExprKind::Text(path) = file.kind else {
            if let Some(option) = column.or(unit).or(host) {
                let message =
                    "`column`, `unit` and `host` are for a file; a list is in milliseconds";
                return Err(LangError::new(option.span, message));
            }
            return self.inline_trace(file, tick_ms);
        };
        let log = self
            .logs
            .get(path, options(column, unit)?, host.map(word).transpose()?);
        let log = log.map_err(|cause| LangError::new(file.span, cause))?;
        let others = self.current_traces.iter().map(|trace| &trace.log);
        let samples: usize = others.chain([&log]).map(|log| log.samples_ms.len()).sum();
        if samples > MAX_SAMPLES {
            let message =
                format!("a delay model can play at most {MAX_SAMPLES} samples, the limit");
            return Err(LangError::new(file.span, message));
        }
        log.warnings.iter().for_each(|text| self.warn(text.clone()));
        let ticks = log.ticks(tick_ms);
        self.current_traces.push(FileTrace {
            call: span,
            tick_ms: tick.map(|tick| tick.span),
            log,
        });
        Ok(DelayModel::Trace(ticks))
    }

    fn inline_trace(&mut self, list: &Expr, tick_ms: f64) -> Result<DelayModel, LangError> {
        let samples_ms = self.vector(list).map_err(|error| match list.kind {
            ExprKind::List(_) => error,
            _ => {
                error.with_help("a file's name goes in quotes: \"trace('ping.txt', tick_ms = 10)\"")
            }
        })?;
        match samples_ms.iter().position(|&ms| ms < 0.0) {
            Some(i) => Err(LangError::new(
                entry(list, i).span,
                "a latency must be at least 0",
            )),
            None => Ok(DelayModel::Trace(to_ticks(&samples_ms, tick_ms))),
        }
    }
}

fn word(expr: &Expr) -> Result<String, LangError> {
    match expr.kind {
        ExprKind::Text(text) | ExprKind::Name(text) => Ok(text.to_owned()),
        ExprKind::Number(number) => Ok(number.to_string()),
        _ => Err(LangError::new(expr.span, "expected text in quotes")),
    }
}

fn options(column: Option<&Expr>, unit: Option<&Expr>) -> Result<Options, LangError> {
    let parse_unit = |expr: &Expr| {
        let unit = word(expr)?.parse();
        unit.map_err(|error| LangError::new(expr.span, format!("{error}")))
    };
    Ok(Options {
        column: column.map(word).transpose()?,
        unit: unit.map(parse_unit).transpose()?,
    })
}
