//! Flattening, baking and writing.

codes! {}
