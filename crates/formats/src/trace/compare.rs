//! Finds the first event at which two traces differ.

use serde::Serialize;

use super::Line;

/// The result of comparing two traces.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Comparison {
    /// The number of events at the start that both traces share.
    pub equal_events: u64,
    /// The first events that differ, or `None` if the traces are equal.
    pub difference: Option<Difference>,
}

/// Two different events at the same position in two traces.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Difference {
    /// The first trace's event; `None` if it has ended.
    pub first: Option<Line>,
    /// The second trace's event; `None` if it has ended.
    pub second: Option<Line>,
    /// The fields that differ, if there are two events.
    pub fields: Vec<&'static str>,
}

/// Reads both traces up to their first difference. Payloads are compared bit for bit.
///
/// # Errors
///
/// The first error in either trace.
pub fn compare<E>(
    mut first: impl Iterator<Item = Result<Line, E>>,
    mut second: impl Iterator<Item = Result<Line, E>>,
) -> Result<Comparison, E> {
    let mut equal_events = 0;
    loop {
        let (first, second) = (first.next().transpose()?, second.next().transpose()?);
        let fields = match (&first, &second) {
            (None, None) => {
                return Ok(Comparison {
                    equal_events,
                    difference: None,
                });
            }
            (Some(a), Some(b)) => Some(differing_fields(a, b)),
            _ => None,
        };
        if fields.as_ref().is_none_or(|fields| !fields.is_empty()) {
            let difference = Difference {
                first,
                second,
                fields: fields.unwrap_or_default(),
            };
            return Ok(Comparison {
                equal_events,
                difference: Some(difference),
            });
        }
        equal_events += 1;
    }
}

fn differing_fields(a: &Line, b: &Line) -> Vec<&'static str> {
    let bits = |line: &Line| -> Option<Vec<Option<u64>>> {
        Some(
            line.payload
                .as_ref()?
                .iter()
                .map(|value| value.map(f64::to_bits))
                .collect(),
        )
    };
    let fields = [
        ("tick", a.tick != b.tick),
        ("event", a.event != b.event),
        ("kind", a.kind != b.kind),
        ("from", a.from != b.from),
        ("to", a.to != b.to),
        ("cycle", a.cycle != b.cycle),
        ("id", a.id != b.id),
        ("payload", bits(a) != bits(b)),
        ("note", a.note != b.note),
    ];
    fields
        .into_iter()
        .filter(|field| field.1)
        .map(|field| field.0)
        .collect()
}
