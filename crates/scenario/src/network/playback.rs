//! `trace(…)`: measured latency as a delay model.

use saddlesim_engine::DelayModel;
use saddlesim_formats::latency::Options;
use saddlesim_model::lang::{Call, Expr, ExprKind, LangError, Span, TABLE_OPTIONS};

use super::delays::{Delays, entry};
use super::file_trace::{DEFAULT_TICK_MS, FileTrace};
use crate::document::latency_logs::to_ticks;
use crate::document::values::Bounds::Positive;

/// The resolved scenario writes a delay model's samples into one expression, whose size is limited.
const MAX_SAMPLES: usize = 4_000_000;

impl Delays<'_> {
    pub fn trace(&mut self, call: &Call, span: Span) -> Result<DelayModel, LangError> {
        const OWN: [&str; 4] = ["tick_ms", "column", "unit", "host"];
        let names: [_; OWN.len() + TABLE_OPTIONS.len()] = std::array::from_fn(|at| {
            at.checked_sub(OWN.len())
                .map_or_else(|| OWN[at], |at| TABLE_OPTIONS[at])
        });
        let ([file], [tick, column, unit, host, layout @ ..]) = call.bind(["file"], names)?;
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
            if let Some(option) = column
                .or(unit)
                .or(host)
                .or(layout.into_iter().flatten().next())
            {
                let message = "this option is for a file; a list is in milliseconds";
                return Err(LangError::new(option.span, message));
            }
            return self.inline_trace(file, tick_ms);
        };
        let mut options = options(column, unit)?;
        options.host = host.map(word).transpose()?;
        for (name, expr) in TABLE_OPTIONS.into_iter().zip(layout) {
            let Some(expr) = expr else { continue };
            let set = options.table.set(name, &self.scope.table_option(expr)?);
            set.map_err(|error| LangError::new(expr.span, error.message))?;
        }
        let log = self.logs.get(path, options);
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
        ..Options::default()
    })
}
