//! Where the states of an agent, or of a family's members, lie in the flat state.

use std::ops::Range;

use crate::{Few, few};

/// The name of a family's member, counted from 1.
pub fn member_name(family: &str, number: usize) -> String {
    format!("{family}[{number}]")
}

/// The layout in the flat state of one declared agent or family.
#[derive(Clone, Debug)]
pub(in crate::lang) struct States<'a> {
    is_family: bool,
    /// The names of the `variables`, which all members share.
    pub parts: Vec<&'a str>,
    /// The offset in the flat state of each part of each member, followed by the end of the last.
    starts: Few<usize>,
    /// Whether all members have the same sizes.
    pub is_uniform: bool,
}

impl<'a> States<'a> {
    pub fn new(is_family: bool, parts: Vec<&'a str>, start: usize) -> Self {
        Self {
            is_family,
            parts,
            starts: few![start],
            is_uniform: true,
        }
    }

    /// Adds the agent, or the next member, with the size of each of its parts.
    pub fn push(&mut self, sizes: &[usize]) {
        let is_first = self.is_empty();
        for (part, size) in sizes.iter().enumerate() {
            self.is_uniform &= is_first || self.range(0, Some(part)).len() == *size;
            self.starts.push(self.starts[self.starts.len() - 1] + size);
        }
    }

    /// Whether the name has been declared but has no state yet.
    pub fn is_empty(&self) -> bool {
        self.starts.len() == 1
    }

    fn parts_each(&self) -> usize {
        self.parts.len().max(1)
    }

    /// How many members there are, if this is a family.
    pub fn members(&self) -> Option<usize> {
        self.is_family
            .then(|| (self.starts.len() - 1) / self.parts_each())
    }

    /// The entries in the flat state of a member, counted from 0, or of one of that member's parts.
    pub fn range(&self, member: usize, part: Option<usize>) -> Range<usize> {
        let starts = &self.starts[member * self.parts_each()..];
        match part {
            Some(part) => starts[part]..starts[part + 1],
            None => starts[0]..starts[self.parts_each()],
        }
    }

    /// The name of the agent or family member that owns this entry of the flat state, or `None` if
    /// it belongs to another declaration.
    pub fn owner(&self, name: &str, variable: usize) -> Option<String> {
        let after = self.starts.partition_point(|&start| start <= variable);
        (1..self.starts.len())
            .contains(&after)
            .then(|| match self.is_family {
                true => member_name(name, (after - 1) / self.parts_each() + 1),
                false => name.to_owned(),
            })
    }
}
