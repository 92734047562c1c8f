//! Karhunen-Loeve expansions of random fields.
