//! The command and the library as their users meet them, with a module for each topic.
