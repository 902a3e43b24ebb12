//! The rules that hold for a scene of any format.
