//! The JSON Schema against the reader.

use std::collections::BTreeSet;

use serde_json::Value;

use super::pair;
use crate::SCHEMA;
use crate::document::keys;

fn schema() -> Value {
    serde_json::from_str(SCHEMA).unwrap()
}

#[test]
fn the_schema_has_the_readers_keys_and_describes_each() {
    let schema = schema();
    let tables = [
        ("", keys::ROOT),
        ("/properties/agents/items", keys::AGENT),
        ("/properties/problem", keys::PROBLEM),
        ("/properties/method", keys::METHOD),
        ("/properties/scaling", keys::SCALING),
        ("/properties/constants", keys::CONSTANTS),
        ("/properties/stop", keys::STOP),
        ("/properties/robots", keys::ROBOTS),
        ("/properties/units", keys::UNITS),
        ("/properties/published", keys::PUBLISHED),
        ("/properties/network", keys::NETWORK),
        ("/properties/network/properties/changes/items", keys::CHANGE),
        ("/properties/network/properties/outages/items", keys::OUTAGE),
        ("/definitions/member", keys::MEMBER),
        ("/definitions/override", keys::OVERRIDE),
    ];
    assert_eq!(SCHEMA.matches("\"properties\"").count(), tables.len());
    for (pointer, keys) in tables {
        let table = schema.pointer(pointer).unwrap();
        let properties = table["properties"].as_object().unwrap();
        let names = BTreeSet::from_iter(properties.keys().map(String::as_str));
        assert_eq!(names, keys.names().collect(), "{pointer}");
        assert_eq!(table["additionalProperties"], false, "{pointer}");
        for (name, property) in properties {
            let target = property["$ref"]
                .as_str()
                .and_then(|to| schema.pointer(&to[1..]));
            assert!(
                target.unwrap_or(property)["description"].is_string(),
                "{name}"
            );
        }
    }
}

#[test]
fn the_schemas_defaults_and_examples_are_the_readers() {
    let (schema, base) = (schema(), pair(""));
    for table in ["method", "stop", "units", "network"] {
        for (key, property) in schema["properties"][table]["properties"]
            .as_object()
            .unwrap()
        {
            if let Some(default) = property.get("default") {
                super::assert_same(
                    &base.with(&format!("{table}.{key}"), default).unwrap(),
                    &base,
                );
            }
        }
    }
    for (definition, key) in [("delay", "network.uplink"), ("loss", "network.uplink_loss")] {
        let examples = schema["definitions"][definition]["examples"]
            .as_array()
            .unwrap();
        for example in examples
            .iter()
            .filter(|e| !e.to_string().contains("ping.txt"))
        {
            base.with(key, example).unwrap();
        }
    }
}
