//! The `saddlesim` command.

fn main() {}
