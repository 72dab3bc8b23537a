//! Parses the lists and ranges of values that a varied key takes.

use std::collections::HashSet;

use saddlesim_runs::Error;
use serde::{Deserialize, Serialize};

use crate::numbers::{self, Spacing};

/// The maximum number of cells in a sweep, and therefore of values for one key.
pub(super) const MAX_CELLS: usize = 100_000;

const RANGE_FORMS: &str = "write 1..8 for each whole number, 0.1..0.5:5 for five evenly spaced \
    values, or 1e-4..1:5:log for equal ratios; add :whole to round them";

/// A key and the values it takes, each as `--set` would read it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// The dotted key, as `--set` takes it.
    pub key: String,
    /// The values, with ranges expanded.
    pub values: Vec<String>,
}

impl Axis {
    /// Reads `KEY=A,B,C`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (key, list) = text.split_once('=').ok_or("expected KEY=A,B,C")?;
        Self::new(key, split_list(list)?)
    }

    /// Builds an axis from items that are each one value or one range.
    pub(crate) fn new<'a>(
        key: &str,
        items: impl IntoIterator<Item = &'a str>,
    ) -> Result<Self, String> {
        let key = key.trim().to_owned();
        if key == "seed" {
            return Err(
                "every cell has the same seeds; --seed gives the first and --seeds how many".into(),
            );
        }
        let mut values = Vec::new();
        for item in items {
            match item.trim() {
                "" => return Err(format!("a value of `{key}` is empty")),
                item => values.extend(expand(item)?),
            }
            if values.len() > MAX_CELLS {
                return Err(too_many());
            }
        }
        let mut seen = HashSet::new();
        match values.iter().find(|value| !seen.insert(*value)) {
            Some(value) => Err(format!("`{key}` has the value {value} twice")),
            None if values.is_empty() => Err(format!("`{key}` has no values")),
            None => Ok(Self { key, values }),
        }
    }
}

/// Builds an axis from each key and its items, as a builder's `vary` has collected them.
pub(crate) fn axes(vary: &[(String, Vec<String>)]) -> Result<Vec<Axis>, Error> {
    let axis = |(key, items): &(String, Vec<String>)| {
        Axis::new(key, items.iter().map(String::as_str)).map_err(Error::input)
    };
    vary.iter().map(axis).collect()
}

fn too_many() -> String {
    format!("that is more than {MAX_CELLS} values, the limit")
}

/// Splits at the commas that are outside brackets and quotes.
pub(crate) fn split_list(list: &str) -> Result<Vec<&str>, String> {
    let (mut items, mut start) = (Vec::new(), 0);
    let (mut awaited, mut escaped) = (Vec::new(), false);
    for (place, sign) in list.char_indices() {
        match (awaited.last(), sign) {
            _ if escaped => escaped = false,
            (Some('"'), '\\') => escaped = true,
            (Some(&closing), _) if closing == sign => drop(awaited.pop()),
            (Some('"' | '\''), _) => {}
            (_, '"' | '\'') => awaited.push(sign),
            (_, '(') => awaited.push(')'),
            (_, '[') => awaited.push(']'),
            (_, '{') => awaited.push('}'),
            (_, ')' | ']' | '}') => return Err(format!("a {sign} closes nothing")),
            (None, ',') => {
                items.push(&list[start..place]);
                start = place + 1;
            }
            _ => {}
        }
    }
    items.push(&list[start..]);
    match awaited.last() {
        Some(closing) => Err(format!("a closing {closing} is missing")),
        None => Ok(items),
    }
}

/// The values of a range, or else the item itself.
fn expand(item: &str) -> Result<Vec<String>, String> {
    let start = item.split_once("..");
    let Some((from, rest)) = start.and_then(|(from, rest)| Some((numbers::parse(from)?, rest)))
    else {
        return Ok(vec![item.into()]);
    };
    let malformed = || format!("`{item}` is not a range; {RANGE_FORMS}");
    let mut parts = rest.split(':').map(str::trim);
    let to = parts.next().filter(|to| !to.starts_with('.'));
    let to = to.and_then(numbers::parse).ok_or_else(malformed)?;
    let (mut spacing, mut count) = (Spacing::default(), None);
    for part in parts {
        match (part, part.parse::<u64>()) {
            ("log", _) => spacing.logarithmic = true,
            ("whole", _) => spacing.whole = true,
            (_, Ok(number @ 2..)) if count.is_none() => count = Some(number as f64),
            _ => return Err(malformed()),
        }
    }
    let is_plain = from.fract() == 0.0 && to.fract() == 0.0 && !spacing.logarithmic;
    let count = count.or(is_plain.then_some((to - from).abs() + 1.0));
    let count = count.ok_or_else(malformed)?;
    if count > MAX_CELLS as f64 {
        return Err(too_many());
    }
    if spacing.logarithmic && from.min(to) <= 0.0 {
        return Err(format!(
            "`{item}` is logarithmic, so both ends must be above 0"
        ));
    }
    let values = spacing.spread(from, to, count as usize);
    Ok(values.into_iter().map(numbers::exact_text).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_ranges_give_their_values() {
        let cases: [(&str, &[&str]); 8] = [
            ("uniform(1, 5), 7", &["uniform(1, 5)", "7"]),
            ("[[1,2],[3,4]],{a=1,b=2}", &["[[1,2],[3,4]]", "{a=1,b=2}"]),
            (
                r#"trace("../a,).log"),'b,c'"#,
                &[r#"trace("../a,).log")"#, "'b,c'"],
            ),
            ("auto,3..1", &["auto", "3", "2", "1"]),
            ("-0.1..0.3:5", &["-0.1", "0", "0.1", "0.2", "0.3"]),
            ("1e-6..1:4:log", &["1e-6", "0.0001", "0.01", "1"]),
            ("10..1000:5:log:whole", &["10", "32", "100", "316", "1000"]),
            ("1..2:5:whole", &["1", "2"]),
        ];
        for (list, values) in cases {
            assert_eq!(Axis::parse(&format!("k={list}")).unwrap().values, values);
        }
    }

    #[test]
    fn malformed_lists_are_refused_with_their_cause() {
        let cases = [
            ("1,,2", "empty"),
            ("uniform(1,2", "closing )"),
            ("1),2", "closes nothing"),
            ("0.1..0.5", "not a range"),
            ("1...5:3", "not a range"),
            ("1..5:0", "not a range"),
            ("0..1:3:log", "above 0"),
            ("1..1e300", "limit"),
            ("2,1..3", "twice"),
        ];
        for (list, cause) in cases {
            let message = Axis::parse(&format!("k={list}")).unwrap_err();
            assert!(message.contains(cause), "{list}: {message}");
        }
    }
}
