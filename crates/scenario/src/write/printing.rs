//! The user's own text, with overrides applied and paths that work from any folder.

use std::path::Path;
use std::sync::Arc;

use saddlesim_model::lang::file_names;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Table};

use super::number_literal;
use crate::Scenario;
use crate::document::syntax::parse_document;
use crate::document::{Entry, Item, Origin, Value};

impl Scenario {
    /// The text that the scenario was read from, with its comments and layout, every override
    /// applied, and the paths of data files and latency logs made absolute.
    ///
    /// Where that cannot be done, as for a folder whose name is not Unicode, it is
    /// [`to_toml`](Self::to_toml).
    pub fn text_for_printing(&self) -> String {
        self.edited_text().unwrap_or_else(|| self.to_toml())
    }

    fn edited_text(&self) -> Option<String> {
        let source = &self.parts.source;
        let mut wanted = self.parts.document.clone();
        // `[data]` is found by relative names, so where there is one, it takes the other files too.
        let embeds = wanted.get("data").is_some();
        let folder = std::path::absolute(Path::new(".").join(&source.folder)).ok()?;
        make_paths_absolute(&mut wanted, folder.to_str()?, embeds)?;
        for file in self.parts.data_files.iter().filter(|_| embeds) {
            let slot = wanted
                .slot("data", &Origin::Nowhere)
                .slot(file, &Origin::Nowhere);
            slot.value = Value::Text(self.parts.params.files.text(file));
        }
        let mut text: DocumentMut = source.text.parse().ok()?;
        edit(
            text.as_item_mut(),
            &parse_document(&source.text).ok()?,
            &wanted,
        )?;
        Some(text.to_string())
    }
}

fn make_paths_absolute(item: &mut Item, folder: &str, embeds: bool) -> Option<()> {
    let visit = |item: &mut Item| make_paths_absolute(item, folder, embeds);
    match &mut item.value {
        Value::Array(items) => Arc::make_mut(items).iter_mut().try_for_each(visit),
        Value::Table(entries) => Arc::make_mut(entries)
            .iter_mut()
            .filter(|entry| !(embeds && &*entry.key == "data"))
            .try_for_each(|entry| visit(&mut entry.item)),
        Value::Text(text) => {
            let mut edited = text.to_string();
            for file in file_names(text).iter().rev() {
                let folder = match file.function {
                    "csv" if !embeds => folder.replace('{', "{{"),
                    "trace" => folder.to_owned(),
                    _ => continue,
                };
                let path = Path::new(&folder).join(file.name);
                let path = path.to_str()?;
                let typed = text[file.span.start..]
                    .chars()
                    .next()
                    .filter(char::is_ascii);
                let quote = typed
                    .into_iter()
                    .chain(['"', '\''])
                    .find(|&c| !path.contains(c))?;
                edited.replace_range(
                    file.span.start..file.span.end,
                    &format!("{quote}{path}{quote}"),
                );
            }
            *text = edited.into();
            Some(())
        }
        _ => Some(()),
    }
}

/// Changes `text`, which reads as `old`, as little as it takes to read as `new`.
fn edit(text: &mut toml_edit::Item, old: &Item, new: &Item) -> Option<()> {
    match (&old.value, &new.value) {
        (Value::Table(_), Value::Table(_)) => {
            let table = text.as_table_like_mut()?;
            for gone in old
                .entries()
                .iter()
                .filter(|entry| new.get(&entry.key).is_none())
            {
                table.remove(&gone.key);
            }
            for Entry { key, item, .. } in new.present_entries() {
                match old.get(key) {
                    Some(before) => edit(table.get_mut(key)?, before, item)?,
                    None => drop(table.insert(key, written(item)?)),
                }
            }
            // A table that only its keys implied would vanish with them.
            if table.is_empty() {
                table.set_dotted(false);
                text.as_table_mut()
                    .into_iter()
                    .for_each(|table| table.set_implicit(false));
            }
        }
        (Value::Array(before), Value::Array(after)) if !after.is_empty() => {
            edit_list(text, before, after)?;
        }
        (Value::Text(before), Value::Text(after)) if before == after => {}
        _ if old.is_same(new) => {}
        _ => {
            let mut replacement = written(new)?;
            if let Some(before) = text.as_value() {
                let mut value = replacement.into_value().ok()?;
                value.decor_mut().clone_from(before.decor());
                replacement = value.into();
            }
            *text = replacement;
        }
    }
    Some(())
}

fn edit_list(text: &mut toml_edit::Item, old: &[Item], new: &[Item]) -> Option<()> {
    let (mut surplus, mut position) = (old.len().saturating_sub(new.len()), 0);
    for before in old {
        let after = new.get(position);
        // An item that is not where it would be was removed, and its comments go with it.
        if surplus > 0 && after.is_none_or(|after| after.origin != before.origin) {
            match text.as_array_mut() {
                Some(array) => drop(array.remove(position)),
                None => drop(text.as_array_of_tables_mut()?.remove(position)),
            }
            surplus -= 1;
        } else {
            edit(text.get_mut(position)?, before, after?)?;
            position += 1;
        }
    }
    for added in &new[position..] {
        match text.as_array_mut() {
            Some(array) => array.push(written(added)?.into_value().ok()?),
            None => text
                .as_array_of_tables_mut()?
                .push(written(added)?.into_table().ok()?),
        }
    }
    Some(())
}

fn written(item: &Item) -> Option<toml_edit::Item> {
    Some(match &item.value {
        Value::Bool(flag) => (*flag).into(),
        Value::Text(text) => (&**text).into(),
        Value::Table(_) => {
            let mut table = Table::new();
            for entry in item.present_entries() {
                table.insert(&entry.key, written(&entry.item)?);
            }
            table.set_implicit(!table.is_empty());
            table.into()
        }
        Value::Array(items) => {
            let items = items.iter().map(written).collect::<Option<Vec<_>>>()?;
            match items.first().is_some_and(toml_edit::Item::is_table) {
                true => ArrayOfTables::from_iter(
                    items.into_iter().flat_map(toml_edit::Item::into_table),
                )
                .into(),
                false => {
                    Array::from_iter(items.into_iter().flat_map(toml_edit::Item::into_value)).into()
                }
            }
        }
        number => number_literal(number)?
            .parse::<toml_edit::Value>()
            .ok()?
            .into(),
    })
}
