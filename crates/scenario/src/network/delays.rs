//! Reads delay and loss models, such as `uniform(10, 100)` and `bursty(…)`, from their expressions.

use std::collections::HashMap;

use saddlesim_engine::{DelayModel, Loss, MAX_DELAY};
use saddlesim_model::lang::{self, Call, Expr, ExprKind, LangError, Scope};

use super::file_trace::FileTrace;
use crate::document::error::Mistake;
use crate::document::latency_logs::LatencyLogs;
use crate::document::values::Bounds::{self, NonNegative, Positive, Probability};
use crate::document::values::nearest_whole;
use crate::document::{Item, Value};

const MODELS: [&str; 10] = [
    "constant",
    "uniform",
    "sequence",
    "geometric",
    "poisson",
    "normal",
    "lognormal",
    "pareto",
    "bursty",
    "trace",
];

const BURSTY_ARGUMENTS: [&str; 4] = ["calm", "storm", "p_enter", "p_leave"];
const SEQUENCE_HELP: &str = "write \"sequence([…])\" for delays in turn";

pub(crate) struct Delays<'a> {
    pub scope: Scope<'a>,
    pub warnings: Vec<String>,
    /// For each expression that names latency logs, its `trace(…)` calls from left to right.
    pub traces: HashMap<String, Vec<FileTrace>>,
    pub logs: &'a LatencyLogs,
    /// The `trace(…)` calls found so far in the expression that is being read.
    pub current_traces: Vec<FileTrace>,
}

impl<'a> Delays<'a> {
    pub fn new(scope: Scope<'a>, logs: &'a LatencyLogs) -> Self {
        Self {
            scope,
            warnings: Vec::new(),
            traces: HashMap::new(),
            logs,
            current_traces: Vec::new(),
        }
    }

    pub fn delay(&mut self, table: &Item, key: &str) -> Result<Option<DelayModel>, Mistake> {
        if let Value::Array(_) = table.at(key).value {
            return Err(table
                .at(key)
                .expected("a delay model")
                .with_help(SEQUENCE_HELP));
        }
        let read = |text: &str| {
            let model = self.model(&lang::parse(text)?)?;
            let mut traces = std::mem::take(&mut self.current_traces);
            if !traces.is_empty() {
                traces.sort_by_key(|trace| trace.call.start);
                self.traces.insert(text.to_owned(), traces);
            }
            Ok(model)
        };
        table.optional(key, |item| item.expression(read))
    }

    pub fn loss(&mut self, table: &Item, key: &str) -> Result<Option<Loss>, Mistake> {
        let read = |text: &str| {
            let expr = lang::parse(text)?;
            let call = match &expr.kind {
                ExprKind::Call(call) if call.name == "bursty" => call,
                _ => {
                    let chance = self.plain_number(&expr, "loss model", &["bursty"])?;
                    return check(chance, &expr, key, Probability).map(Loss::Independent);
                }
            };
            let ([calm, storm, enter, leave], []) = call.bind(BURSTY_ARGUMENTS, [])?;
            Ok(Loss::Bursty {
                calm: self.number(calm, "calm", Probability)?,
                storm: self.number(storm, "storm", Probability)?,
                p_enter: self.number(enter, "p_enter", Probability)?,
                p_leave: self.number(leave, "p_leave", Probability)?,
            })
        };
        table.optional(key, |item| item.expression(read))
    }

    fn model(&mut self, expr: &Expr) -> Result<DelayModel, LangError> {
        match &expr.kind {
            ExprKind::Call(call) if call.name == "bursty" => self.bursty(call),
            ExprKind::Call(call) if call.name == "trace" => self.trace(call, expr.span),
            ExprKind::Call(call) if MODELS.contains(&call.name) => self.distribution(call),
            ExprKind::List(_) => {
                Err(LangError::new(expr.span, "a list is not a delay model")
                    .with_help(SEQUENCE_HELP))
            }
            _ => {
                let delay = self.plain_number(expr, "delay model", &MODELS)?;
                self.round(delay, expr, "delay").map(DelayModel::Constant)
            }
        }
    }

    /// Evaluates a number in a place that also takes a model. An unknown function is therefore
    /// reported as a misspelled model.
    fn plain_number(&mut self, expr: &Expr, kind: &str, known: &[&str]) -> Result<f64, LangError> {
        self.scope.number(expr).map_err(|error| match &expr.kind {
            ExprKind::Call(call) if call.name_span == error.span => call.unknown(kind, known),
            _ => error,
        })
    }

    fn distribution(&mut self, call: &Call) -> Result<DelayModel, LangError> {
        Ok(match call.name {
            "constant" => {
                let ([d], []) = call.bind(["d"], [])?;
                DelayModel::Constant(self.ticks(d, "d")?)
            }
            "uniform" => {
                let ([low, high], []) = call.bind(["min", "max"], [])?;
                let (min, max) = (self.ticks(low, "min")?, self.ticks(high, "max")?);
                if min > max {
                    let message = format!("the least delay, {min}, is above the greatest, {max}");
                    return Err(LangError::new(low.span, message));
                }
                DelayModel::Uniform { min, max }
            }
            "sequence" => {
                let ([list], []) = call.bind(["delays"], [])?;
                let delays = self.vector(list)?.into_iter().enumerate();
                let ticks = delays.map(|(i, delay)| self.round(delay, entry(list, i), "delay"));
                DelayModel::Sequence(ticks.collect::<Result<_, _>>()?)
            }
            "geometric" | "poisson" => {
                let ([mean], []) = call.bind(["mean"], [])?;
                let mean = self.number(mean, "mean", NonNegative)?;
                match call.name {
                    "geometric" => DelayModel::Geometric { mean },
                    _ => DelayModel::Poisson { mean },
                }
            }
            "normal" => {
                let ([mean, sd], []) = call.bind(["mean", "sd"], [])?;
                DelayModel::Normal {
                    mean: self.number(mean, "mean", NonNegative)?,
                    sd: self.number(sd, "sd", NonNegative)?,
                }
            }
            "lognormal" => {
                let ([median, sigma], []) = call.bind(["median", "sigma"], [])?;
                DelayModel::LogNormal {
                    median: self.number(median, "median", Positive)?,
                    sigma: self.number(sigma, "sigma", NonNegative)?,
                }
            }
            _ => {
                let ([min, shape], []) = call.bind(["min", "shape"], [])?;
                DelayModel::Pareto {
                    min: self.number(min, "min", Positive)?,
                    shape: self.number(shape, "shape", Positive)?,
                }
            }
        })
    }

    fn bursty(&mut self, call: &Call) -> Result<DelayModel, LangError> {
        let ([calm, storm, enter, leave], []) = call.bind(BURSTY_ARGUMENTS, [])?;
        Ok(DelayModel::Bursty {
            calm: Box::new(self.model(calm)?),
            storm: Box::new(self.model(storm)?),
            p_enter: self.number(enter, "p_enter", Probability)?,
            p_leave: self.number(leave, "p_leave", Probability)?,
        })
    }

    pub fn vector(&mut self, expr: &Expr) -> Result<Vec<f64>, LangError> {
        let constant = self.scope.constant(expr)?;
        let entries = constant.as_vector().map(<[f64]>::to_vec);
        entries.ok_or_else(|| LangError::new(expr.span, "expected a vector, found a matrix"))
    }

    pub fn number(&mut self, expr: &Expr, name: &str, bounds: Bounds) -> Result<f64, LangError> {
        check(self.scope.number(expr)?, expr, name, bounds)
    }

    fn ticks(&mut self, expr: &Expr, name: &str) -> Result<u64, LangError> {
        let delay = self.scope.number(expr)?;
        self.round(delay, expr, name)
    }

    /// A fraction is rounded, not refused, so that a study can bisect a parameter of a delay.
    fn round(&mut self, delay: f64, expr: &Expr, name: &str) -> Result<u64, LangError> {
        check(delay, expr, name, NonNegative)?;
        Ok(nearest_whole(delay).unwrap_or_else(|| {
            self.warn("delays are whole ticks, so fractions are rounded, halves up".to_owned());
            delay.round() as u64
        }))
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn check(number: f64, expr: &Expr, name: &str, bounds: Bounds) -> Result<f64, LangError> {
    let checked = bounds.check(name, number).and_then(|number| match number {
        _ if number <= MAX_DELAY as f64 => Ok(number),
        _ => Err(format!("`{name}` must be at most {MAX_DELAY:e}, the limit")),
    });
    checked.map_err(|message| LangError::new(expr.span, message))
}

/// The expression of a list's entry, for an error to point at. If the list is computed, it is the
/// whole expression.
pub(crate) fn entry<'e, 't>(list: &'e Expr<'t>, index: usize) -> &'e Expr<'t> {
    match &list.kind {
        ExprKind::List(items) => items.get(index).unwrap_or(list),
        _ => list,
    }
}
