//! The `stochelm` command.

fn main() -> std::process::ExitCode {
    stochelm::command_line()
}
