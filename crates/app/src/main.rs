//! The `stochelm` command.

fn main() -> std::process::ExitCode {
    stochelm::command_line(std::env::args_os())
}
