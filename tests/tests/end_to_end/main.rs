//! The command and the library as their users meet them, with a module for each topic.

mod command_line;
mod examples;
mod folders;
mod meshes;
mod results;
mod sweeps;
mod systems;
