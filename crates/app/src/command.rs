//! The `stochelm` command as a program of its own.

use std::process::ExitCode;

use crate::cli::command_line_with;

/// Runs the `stochelm` command on the arguments of this process. It is all that `main` does.
#[doc(hidden)]
pub fn command_line() -> ExitCode {
    command_line_with(std::env::args_os())
}
