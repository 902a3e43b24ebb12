//! The records of a pak's tables: little-endian, `repr(C)` and free of padding.
//!
//! It is the bottom layer, and uses no other module.

/// A record's layout, which the conformance tests hold against the specification and the C header.
#[cfg(test)]
pub(crate) struct Layout {
    pub name: &'static str,
    pub size: usize,
    /// Name, offset and size.
    pub fields: &'static [(&'static str, usize, usize)],
}

/// Declares a record and asserts its size in bytes.
macro_rules! record {
    ($(#[$meta:meta])* $name:ident[$size:literal] { $($(#[$field_meta:meta])* $field:ident: $ty:ty,)* }) => {
        $(#[$meta])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name { $($(#[$field_meta])* pub $field: $ty,)* }
        const _: () = assert!(size_of::<$name>() == $size);

        #[cfg(test)]
        impl $name {
            pub(crate) const LAYOUT: $crate::records::Layout = $crate::records::Layout {
                name: stringify!($name),
                size: $size,
                fields: &[$((stringify!($field), std::mem::offset_of!($name, $field), size_of::<$ty>())),*],
            };
        }
    };
}

/// Declares a set of named `u32` codes. Not an `enum`, since a file can hold any bit pattern.
macro_rules! codes {
    ($(#[$meta:meta])* $name:ident { $($(#[$code_meta:meta])* $code:ident = $value:literal,)* }) => {
        $(#[$meta])*
        #[repr(transparent)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name(pub u32);

        impl $name {
            $($(#[$code_meta])* pub const $code: Self = Self($value);)*

            /// The code's name in the specification, or `None` if this version does not know it.
            pub fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some(stringify!($code)),)*
                    _ => None,
                }
            }
        }
    };
}

pub(crate) use {codes, record};

mod common;
mod hierarchy;
mod instance;
mod layers;
mod light;
mod lighting;
mod material;
mod mesh;
mod motion;
mod scene;
mod skin;
mod texture;

pub use common::*;
pub use hierarchy::*;
pub use instance::*;
pub use layers::*;
pub use light::*;
pub use lighting::*;
pub use material::*;
pub use mesh::*;
pub use motion::*;
pub use scene::*;
pub use skin::*;
pub use texture::*;
