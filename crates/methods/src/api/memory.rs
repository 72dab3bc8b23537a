//! How an actor writes its variables into a checkpoint, and reads them back.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One actor's values by name. They are 64-bit words, so that every float keeps its bits. This is
/// part of the checkpoint's stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Saved(BTreeMap<String, Vec<u64>>);

/// Writes an actor's values into a checkpoint, or reads them back. The actor makes the same calls
/// for both, so the two cannot fall out of step.
#[derive(Debug)]
pub struct Memory {
    saved: Saved,
    restoring: bool,
    /// The first name that was written twice, or whose stored value could not be read.
    failed_name: Option<String>,
}

impl Memory {
    /// Writes a value under a name of its own, or replaces it with what was written.
    pub fn keep<T: Kept>(&mut self, name: &str, value: &mut T) {
        let fits = if self.restoring {
            let words = self.saved.0.remove(name).unwrap_or_default();
            let mut words = &words[..];
            let read = T::read(&mut words).filter(|_| words.is_empty());
            read.map(|read| *value = read).is_some()
        } else {
            let mut words = Vec::new();
            value.write(&mut words);
            self.saved.0.insert(name.into(), words).is_none()
        };
        if !fits {
            self.failed_name.get_or_insert(name.into());
        }
    }
}

impl Saved {
    /// Saves every value that `keep` names.
    pub fn of(keep: impl FnOnce(&mut Memory)) -> Result<Self, String> {
        let memory = Self::default().visit(false, keep);
        match memory.failed_name {
            Some(name) => Err(format!("it keeps two values named `{name}`")),
            None => Ok(memory.saved),
        }
    }

    /// Restores every value that `keep` names.
    pub fn restore(self, keep: impl FnOnce(&mut Memory)) -> Result<(), String> {
        let memory = self.visit(true, keep);
        match memory.failed_name.or(memory.saved.0.into_keys().next()) {
            Some(name) => Err(format!(
                "the checkpoint's `{name}` does not fit the method as it is now"
            )),
            None => Ok(()),
        }
    }

    fn visit(self, restoring: bool, keep: impl FnOnce(&mut Memory)) -> Memory {
        let mut memory = Memory {
            saved: self,
            restoring,
            failed_name: None,
        };
        keep(&mut memory);
        memory
    }
}

/// A value that a checkpoint can hold: numbers, flags, and lists, options and maps of them.
pub trait Kept: Sized {
    /// Appends the value.
    fn write(&self, words: &mut Vec<u64>);
    /// Takes a value from the front, or gives `None` if there is none.
    fn read(words: &mut &[u64]) -> Option<Self>;
}

macro_rules! kept_as_one_word {
    ($($type:ty: $to_word:expr, $from_word:expr;)*) => {$(
        impl Kept for $type {
            fn write(&self, words: &mut Vec<u64>) {
                words.push($to_word(*self));
            }

            fn read(words: &mut &[u64]) -> Option<Self> {
                words.split_off_first().copied().map($from_word)
            }
        }
    )*};
}

kept_as_one_word! {
    f64: f64::to_bits, f64::from_bits;
    u64: u64::from, u64::from;
    usize: |count| count as u64, |word| word as usize;
    bool: u64::from, |word| word != 0;
}

impl<T: Kept> Kept for Vec<T> {
    fn write(&self, words: &mut Vec<u64>) {
        self.len().write(words);
        self.iter().for_each(|item| item.write(words));
    }

    fn read(words: &mut &[u64]) -> Option<Self> {
        (0..usize::read(words)?).map(|_| T::read(words)).collect()
    }
}

impl<T: Kept> Kept for Option<T> {
    fn write(&self, words: &mut Vec<u64>) {
        self.is_some().write(words);
        self.iter().for_each(|item| item.write(words));
    }

    fn read(words: &mut &[u64]) -> Option<Self> {
        match bool::read(words)? {
            true => T::read(words).map(Some),
            false => Some(None),
        }
    }
}

impl<K: Kept + Ord, V: Kept> Kept for BTreeMap<K, V> {
    fn write(&self, words: &mut Vec<u64>) {
        self.len().write(words);
        for (key, value) in self {
            key.write(words);
            value.write(words);
        }
    }

    fn read(words: &mut &[u64]) -> Option<Self> {
        let entries = 0..usize::read(words)?;
        entries
            .map(|_| Some((K::read(words)?, V::read(words)?)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_with_their_bits() {
        let mut written = BTreeMap::from([(3_usize, vec![Some(-0.0), None, Some(f64::INFINITY)])]);
        let saved = Saved::of(|memory| memory.keep("a", &mut written)).unwrap();
        let mut read: BTreeMap<usize, Vec<Option<f64>>> = BTreeMap::new();
        saved.restore(|memory| memory.keep("a", &mut read)).unwrap();
        assert_eq!(format!("{read:?}"), "{3: [Some(-0.0), None, Some(inf)]}");
    }

    #[test]
    fn a_changed_method_is_told_which_value_does_not_fit() {
        let saved = Saved::of(|memory| memory.keep("a", &mut vec![1.0])).unwrap();
        let refusal = |keep: fn(&mut Memory)| saved.clone().restore(keep).unwrap_err();
        assert!(refusal(|memory| memory.keep("a", &mut 0.0)).contains("`a`"));
        assert!(refusal(|memory| memory.keep("b", &mut 0.0)).contains("`b`"));
        assert!(refusal(|_| {}).contains("`a`"));
        let twice = Saved::of(|memory| (0..2).for_each(|_| memory.keep("a", &mut 0.0)));
        assert!(twice.unwrap_err().contains("two values"));
    }
}
