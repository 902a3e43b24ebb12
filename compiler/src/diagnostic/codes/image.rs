//! Images and environments.

codes! {}
