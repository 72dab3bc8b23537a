//! Converts items to the numbers, flags and expressions that their keys require.

use saddlesim_model::lang::{self, Constant, LangError, Scope};

use super::error::Mistake;
use super::{Item, Value};

/// The last tick that a scenario can name, so that adding delays to it cannot overflow.
pub(crate) const MAX_TICK: u64 = 1_000_000_000_000_000_000;

/// The values that a number may take.
#[derive(Clone, Copy)]
pub(crate) enum Bounds {
    Positive,
    /// A factor whose sign may turn a cost into a gain.
    NonZero,
    NonNegative,
    Probability,
}

impl Bounds {
    /// Returns the number if it is within the bounds, or else a message about the key `name`.
    pub fn check(self, name: &str, number: f64) -> Result<f64, String> {
        let (fits, rule) = match self {
            Self::Positive => (number > 0.0, "above 0"),
            Self::NonZero => (number != 0.0, "above 0, or below 0 to report a gain"),
            Self::NonNegative => (number >= 0.0, "at least 0"),
            Self::Probability => ((0.0..=1.0).contains(&number), "a probability from 0 to 1"),
        };
        match fits {
            // Adding 0 turns −0 into 0.
            true => Ok(number + 0.0),
            false => Err(format!("`{name}` must be {rule}, but it is {number:?}")),
        }
    }
}

impl Item {
    pub fn mistake(&self, message: impl Into<String>) -> Mistake {
        Mistake::new(&self.origin, message)
    }

    pub fn expected(&self, what: &str) -> Mistake {
        let found = match &self.value {
            Value::Bool(flag) => format!("`{flag}`"),
            Value::Whole(_) | Value::Number(_) => "a number".to_owned(),
            Value::Text(text) => format!("the string {}", lang::quoted(text)),
            Value::Array(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
            Value::Removed => "nothing".to_owned(),
        };
        self.mistake(format!("expected {what}, found {found}"))
    }

    /// Reads the item under `key`, if there is one.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Self) -> Result<T, Mistake>,
    ) -> Result<Option<T>, Mistake> {
        self.get(key).map(read).transpose()
    }

    pub fn flag(&self) -> Result<bool, Mistake> {
        match self.value {
            Value::Bool(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    pub fn text(&self) -> Result<&str, Mistake> {
        self.as_text()
            .ok_or_else(|| self.expected("a string in quotes"))
    }

    /// Passes the item's text to `read`, and places any error inside it. A number counts as an
    /// expression.
    pub fn expression<T>(
        &self,
        read: impl FnOnce(&str) -> Result<T, LangError>,
    ) -> Result<T, Mistake> {
        let result = match &self.value {
            Value::Text(text) => read(text),
            Value::Whole(whole) => read(&whole.to_string()),
            Value::Number(number) => read(&format!("{number:?}")),
            _ => return Err(self.expected("an expression in quotes")),
        };
        result.map_err(|error| Mistake::inside(self, error))
    }

    /// A finite number, or a constant expression.
    pub fn number(&self, scope: &mut Scope) -> Result<f64, Mistake> {
        match self.value {
            Value::Whole(whole) => Ok(whole as f64),
            Value::Number(number) if number.is_finite() => Ok(number),
            Value::Number(_) => Err(self.mistake("this is not a finite number")),
            Value::Text(_) => self.expression(|text| scope.number(&lang::parse(text)?)),
            _ => Err(self.expected("a number")),
        }
    }

    /// The number under `key`, if there is one.
    pub fn bounded(
        &self,
        key: &str,
        bounds: Bounds,
        scope: &mut Scope,
    ) -> Result<Option<f64>, Mistake> {
        self.optional(key, |item| {
            let number = item.number(scope)?;
            bounds.check(key, number).map_err(|why| item.mistake(why))
        })
    }

    /// A whole number from `least` to `most`, however it is written.
    pub fn whole(&self, least: u64, most: u64, scope: &mut Scope) -> Result<u64, Mistake> {
        let exact = match &self.value {
            Value::Whole(whole) => Some(*whole),
            Value::Text(text) => text.parse().ok(),
            _ => None,
        };
        let whole = match exact {
            Some(whole) => Some(whole),
            None => nearest_whole(self.number(scope)?),
        };
        whole
            .filter(|whole| (least..=most).contains(whole))
            .ok_or_else(|| self.mistake(format!("expected a whole number from {least} to {most}")))
    }

    /// A list of numbers, or one number, or an expression for either.
    pub fn numbers(&self, scope: &mut Scope) -> Result<Vec<f64>, Mistake> {
        if self.as_text().is_none() {
            return self.list().iter().map(|item| item.number(scope)).collect();
        }
        let constant = self.expression(|text| scope.constant(&lang::parse(text)?))?;
        self.entries_of(&constant)
    }

    /// The entries of `constant`, which is this item's value. A matrix is an error.
    pub fn entries_of(&self, constant: &Constant) -> Result<Vec<f64>, Mistake> {
        let entries = constant.as_vector().map(<[f64]>::to_vec);
        entries.ok_or_else(|| self.mistake("expected a number or a vector, found a matrix"))
    }

    /// Exactly `length` numbers. A single number outside a list is repeated.
    pub fn vector(
        &self,
        length: usize,
        owner: &str,
        scope: &mut Scope,
    ) -> Result<Vec<f64>, Mistake> {
        self.broadcast(self.numbers(scope)?, length, owner)
    }

    /// Like `vector`, for numbers that were already read from this item.
    pub fn broadcast(
        &self,
        numbers: Vec<f64>,
        length: usize,
        owner: &str,
    ) -> Result<Vec<f64>, Mistake> {
        match numbers[..] {
            _ if numbers.len() == length => Ok(numbers),
            [each] if !matches!(self.value, Value::Array(_)) => Ok(vec![each; length]),
            _ => Err(self.mistake(format!(
                "this has length {}, but it needs length {length}: one number for each {owner}",
                numbers.len()
            ))),
        }
    }
}

/// The whole number nearest to `number`, if they differ only by rounding, as in `0.1 * 30`.
pub(crate) fn nearest_whole(number: f64) -> Option<u64> {
    let whole = number.round();
    let close = (number - whole).abs() <= (4.0 * f64::EPSILON * whole).min(1e-6);
    (close && (0.0..=MAX_TICK as f64).contains(&whole)).then_some(whole as u64)
}
