//! The `saddlesim` command.

fn main() -> std::process::ExitCode {
    saddlesim::run_command_line()
}
