//! Edits the user's own text in place, so that it has the overrides and its paths work from any
//! folder.

use std::path::Path;
use std::sync::Arc;

use saddlesim_model::lang::file_names;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item as TomlItem, Table};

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
        // The keys of `[data]` are relative names. So if there is such a table, `csv` paths stay
        // relative and every data file is embedded.
        let embeds = wanted.get("data").is_some();
        let folder = std::path::absolute(Path::new(".").join(&source.folder)).ok()?;
        make_paths_absolute(&mut wanted, folder.to_str()?, embeds)?;
        for file in self.parts.data_files.iter().filter(|_| embeds) {
            let item = wanted
                .get_or_insert("data", &Origin::Nowhere)
                .get_or_insert(file, &Origin::Nowhere);
            item.value = Value::Text(self.parts.params.files.text(file));
        }
        let mut text: DocumentMut = source.text.parse().ok()?;
        let original = parse_document(&source.text).ok()?;
        edit(text.as_item_mut(), &original, &wanted)?;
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
                let typed = text[file.span.start..].chars().next();
                let mut quotes = typed.filter(char::is_ascii).into_iter().chain(['"', '\'']);
                let quote = quotes.find(|&c| !path.contains(c))?;
                let quoted = format!("{quote}{path}{quote}");
                edited.replace_range(file.span.start..file.span.end, &quoted);
            }
            *text = edited.into();
            Some(())
        }
        _ => Some(()),
    }
}

/// Makes the smallest edit to `text`, which parses as `old`, after which it parses as `new`.
fn edit(text: &mut TomlItem, old: &Item, new: &Item) -> Option<()> {
    match (&old.value, &new.value) {
        (Value::Table(_), Value::Table(_)) => {
            let table = text.as_table_like_mut()?;
            let is_gone = |entry: &&Entry| new.get(&entry.key).is_none();
            for gone in old.entries().iter().filter(is_gone) {
                table.remove(&gone.key);
            }
            for Entry { key, item, .. } in new.present_entries() {
                match old.get(key) {
                    Some(before) => edit(table.get_mut(key)?, before, item)?,
                    None => drop(table.insert(key, to_toml_item(item)?)),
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
            let mut replacement = to_toml_item(new)?;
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

fn edit_list(text: &mut TomlItem, old: &[Item], new: &[Item]) -> Option<()> {
    let (mut surplus, mut position) = (old.len().saturating_sub(new.len()), 0);
    for before in old {
        let after = new.get(position);
        // If another item stands at this position, the old one was removed. Its comments are
        // removed with it.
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
            Some(array) => array.push(to_toml_item(added)?.into_value().ok()?),
            None => text
                .as_array_of_tables_mut()?
                .push(to_toml_item(added)?.into_table().ok()?),
        }
    }
    Some(())
}

fn to_toml_item(item: &Item) -> Option<TomlItem> {
    Some(match &item.value {
        Value::Bool(flag) => (*flag).into(),
        Value::Text(text) => (&**text).into(),
        Value::Table(_) => {
            let mut table = Table::new();
            for entry in item.present_entries() {
                table.insert(&entry.key, to_toml_item(&entry.item)?);
            }
            table.set_implicit(!table.is_empty());
            table.into()
        }
        Value::Array(items) => {
            let items = items.iter().map(to_toml_item).collect::<Option<Vec<_>>>()?;
            let has_tables = items.first().is_some_and(TomlItem::is_table);
            let items = items.into_iter();
            match has_tables {
                true => ArrayOfTables::from_iter(items.flat_map(TomlItem::into_table)).into(),
                false => Array::from_iter(items.flat_map(TomlItem::into_value)).into(),
            }
        }
        number => number_literal(number)?
            .parse::<toml_edit::Value>()
            .ok()?
            .into(),
    })
}
