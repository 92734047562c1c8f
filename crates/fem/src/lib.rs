//! Triangle meshes and finite elements for the Helmholtz equation.
