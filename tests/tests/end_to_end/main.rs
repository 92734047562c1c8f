//! The command and the library as their users meet them, with a module for each topic.

mod command_line;
mod folders;
mod results;
mod sweeps;
