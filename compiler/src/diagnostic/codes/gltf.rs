//! What is particular to glTF.

codes! {}
