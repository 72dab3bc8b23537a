//! Reads the files that release 8fbb797 stored, and compares today's results with them.

use std::fs;
use std::ops::Range;
use std::path::Path;

use serde_json::Value;

use crate::support::{Sandbox, repository};

/// The ticks whose messages the stored traces hold. Each interruption falls among them.
pub(super) const TRACED_TICKS: Range<u64> = 50..71;

/// JSON fields that hold sentences, which a later release may reword.
const PROSE: [&str; 7] = [
    "advice",
    "failure",
    "message",
    "notes",
    "outside_theory",
    "reason",
    "warnings",
];

pub(super) fn scenario_path(name: &str) -> String {
    repository(&format!("tests/released/scenarios/{name}.toml"))
}

pub(super) fn stored_path(name: &str) -> String {
    repository(&format!("tests/format-1/8fbb797/{name}"))
}

pub(super) fn stored_text(name: &str) -> String {
    fs::read_to_string(stored_path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

pub(super) fn stored_json(name: &str) -> Value {
    serde_json::from_str(&stored_text(name)).unwrap()
}

/// A sandbox that holds the contents of a stored folder.
pub(super) fn copy_of(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    copy_folder(Path::new(&stored_path(name)), &sandbox.path(""));
    sandbox
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let path = entry.unwrap().path();
        let copy = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_folder(&path, &copy);
        } else {
            fs::copy(path, copy).unwrap();
        }
    }
}

/// Asserts that `now` has every field of `released`, with the same value. It may have more fields.
///
/// Fractional numbers must agree to 10⁻⁶, because many are measured from a reference solution.
/// Fingerprints hold the runs themselves to the bit.
#[track_caller]
pub(super) fn assert_keeps(released: &Value, now: &Value, place: &str) {
    match (released, now) {
        (Value::Object(released), Value::Object(now)) => {
            for (key, field) in released {
                let place = format!("{place}.{key}");
                let found = now.get(key).unwrap_or_else(|| panic!("{place} is gone"));
                if PROSE.contains(&key.as_str()) {
                    let kind = std::mem::discriminant;
                    assert_eq!(kind(field), kind(found), "{place}");
                } else {
                    assert_keeps(field, found, &place);
                }
            }
        }
        (Value::Array(released), Value::Array(now)) => {
            assert_eq!(released.len(), now.len(), "{place}");
            for (index, (entry, found)) in released.iter().zip(now).enumerate() {
                assert_keeps(entry, found, &format!("{place}[{index}]"));
            }
        }
        (Value::Number(released), Value::Number(now)) if released.is_f64() => {
            let [released, now] = [released, now].map(|number| number.as_f64().unwrap());
            let is_close = (released - now).abs() <= 1e-6 * released.abs().max(1.0);
            assert!(is_close, "{place} was {released}, and is {now}");
        }
        _ => assert_eq!(released, now, "{place}"),
    }
}
