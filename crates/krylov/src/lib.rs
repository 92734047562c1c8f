//! Full-rank and low-rank solvers for stochastic Galerkin systems.
