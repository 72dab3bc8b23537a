//! The scenario's TOML as a tree. It is cheap to clone, and each item knows its place in the file
//! or the override that set it.

pub(crate) mod data_files;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod formula;
pub(crate) mod keys;
pub(crate) mod latency_logs;
pub(crate) mod overrides;
pub(crate) mod params;
pub(crate) mod snippet;
pub(crate) mod source;
pub(crate) mod syntax;
pub(crate) mod values;

use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    /// These bytes of the file.
    File { start: u32, end: u32 },
    /// This `KEY=VALUE`.
    Override(Arc<String>),
    /// No place in particular.
    Nowhere,
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Bool(bool),
    /// Kept apart from other numbers, because a seed needs all 64 bits.
    Whole(u64),
    Number(f64),
    Text(Arc<str>),
    Array(Arc<Vec<Item>>),
    /// In file order.
    Table(Arc<Vec<Entry>>),
    /// Removed by an override. The key stays, so that a misspelled one is still refused.
    Removed,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: Box<str>,
    pub key_origin: Origin,
    pub item: Item,
}

/// The item that stands for a missing key.
pub(super) static ABSENT: Item = Item {
    value: Value::Removed,
    origin: Origin::Nowhere,
};

impl Item {
    pub fn is_present(&self) -> bool {
        !matches!(self.value, Value::Removed)
    }

    /// A table's entries, removed ones included; nothing for other values.
    pub fn entries(&self) -> &[Entry] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn present_entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries()
            .iter()
            .filter(|entry| entry.item.is_present())
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        Some(self.at(key)).filter(|item| item.is_present())
    }

    /// Like `get`, but a missing key gives an item that reads as an empty table or list.
    pub fn at(&self, key: &str) -> &Item {
        let entry = self.entries().iter().find(|entry| &*entry.key == key);
        entry.map_or(&ABSENT, |entry| &entry.item)
    }

    /// An array's items. Any other value is a list of one.
    pub fn list(&self) -> &[Item] {
        match &self.value {
            Value::Array(items) => items,
            Value::Removed => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Whether any string in the item, at any depth, passes the test.
    pub fn any_text(&self, test: &dyn Fn(&str) -> bool) -> bool {
        match &self.value {
            Value::Text(text) => test(text),
            Value::Array(items) => items.iter().any(|item| item.any_text(test)),
            _ => self.entries().iter().any(|entry| entry.item.any_text(test)),
        }
    }

    /// Whether the two items are clones of one another. It compares pointers, and so takes constant
    /// time.
    pub fn is_same(&self, other: &Self) -> bool {
        match (&self.value, &other.value) {
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Whole(a), Value::Whole(b)) => a == b,
            (Value::Number(a), Value::Number(b)) => a.to_bits() == b.to_bits(),
            (Value::Text(a), Value::Text(b)) => Arc::ptr_eq(a, b),
            (Value::Array(a), Value::Array(b)) => Arc::ptr_eq(a, b),
            (Value::Table(a), Value::Table(b)) => Arc::ptr_eq(a, b),
            (Value::Removed, Value::Removed) => true,
            _ => false,
        }
    }

    /// The item under `key`, added as absent if it is new. A value that is not a table becomes one.
    pub fn get_or_insert(&mut self, key: &str, origin: &Origin) -> &mut Item {
        if !matches!(self.value, Value::Table(_)) {
            (self.value, self.origin) = (Value::Table(Arc::default()), origin.clone());
        }
        let Value::Table(entries) = &mut self.value else {
            unreachable!("it was just made a table");
        };
        let entries = Arc::make_mut(entries);
        let position = entries.iter().position(|entry| &*entry.key == key);
        let position = position.unwrap_or_else(|| {
            entries.push(Entry {
                key: key.into(),
                key_origin: origin.clone(),
                item: ABSENT.clone(),
            });
            entries.len() - 1
        });
        &mut entries[position].item
    }
}
