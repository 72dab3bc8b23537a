//! Quotes the arguments of commands that a user may paste into a POSIX shell.

use std::path::Path;

/// Quotes text as one shell word.
pub(crate) fn shell_word(text: &str) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.quote(text).map(String::from).unwrap_or_default()
}

/// Quotes a path as one shell word. A leading `-` gets `./` before it, so that it is not an option.
pub(crate) fn shell_path(path: &Path) -> String {
    let text = path.to_string_lossy();
    let prefix = if text.starts_with('-') { "./" } else { "" };
    shell_word(&format!("{prefix}{text}"))
}

/// Puts the scenario's path into a warning that suggests `tune SCENARIO`, if the scenario is a file.
/// Warnings are stored with that placeholder, because a folder can be moved.
pub fn with_scenario(warning: &str, scenario: &Path) -> String {
    match scenario.is_file() {
        true => warning.replace("tune SCENARIO", &format!("tune {}", shell_path(scenario))),
        false => warning.into(),
    }
}
