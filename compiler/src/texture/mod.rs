//! Decodes pictures and bakes them into 2D textures.
