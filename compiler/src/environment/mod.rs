//! Bakes image-based lighting.
