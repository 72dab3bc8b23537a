//! How users name the members of a family: `ev` for all, `ev[3]` for one, `ev[2:5]` for some.

use std::ops::RangeInclusive;

/// The family's name and the text between the brackets, if there are any.
pub fn split(name: &str) -> Option<(&str, &str)> {
    let (family, numbers) = name.strip_suffix(']')?.split_once('[')?;
    Some((family.trim_end(), numbers.trim()))
}

/// The range of members that `3` or `2:5` stands for.
pub fn numbers(text: &str) -> Option<RangeInclusive<usize>> {
    let (first, last) = text.split_once(':').unwrap_or((text, text));
    let range = first.trim().parse().ok()?..=last.trim().parse().ok()?;
    (!range.is_empty()).then_some(range)
}

/// Whether `wanted` names this agent, its family, or a range of members that includes it.
pub fn covers(wanted: &str, agent: &str) -> bool {
    fn members(name: &str) -> Option<(&str, RangeInclusive<usize>)> {
        split(name).and_then(|(family, text)| Some((family, numbers(text)?)))
    }
    wanted == agent
        || members(agent).is_some_and(|(family, own)| match members(wanted) {
            Some((other, range)) => other == family && range.contains(own.start()),
            None => wanted == family,
        })
}
