//! The command and the library as their users meet them, with a module for each topic.

mod builder;
mod command_line;
mod discretisation;
mod duct;
mod evaluate_files;
mod examples;
mod folders;
mod formulas;
mod incidence;
mod layers;
mod meshes;
mod problem_text;
mod problems;
mod random_fields;
mod refusals;
mod resolution;
mod resonance;
mod results;
mod scattering;
mod slips;
mod solids;
mod sweeps;
mod systems;
mod truncation;
mod warnings;
