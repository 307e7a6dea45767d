//! Pathsums with failure arcs in any semiring (Svete et al., 2022).
