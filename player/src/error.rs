//! The player's errors and messages.

use ash::vk;
use std::fmt::{self, Display};
use std::io::Write;

/// Something that stops a load or a run, worded for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    pub kind: Kind,
}

/// The failures that a caller treats in a way of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Asking for less may succeed.
    OutOfMemory,
    /// A new surface on the same window may work.
    SurfaceLost,
    /// Nothing more can be drawn.
    DeviceLost,
    Other,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), kind: Kind::Other }
    }

    /// Says what was being done.
    pub fn context(self, context: impl Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }

    pub fn file(verb: &str, path: &std::path::Path, cause: impl Display) -> Self {
        Self::new(format_args!("cannot {verb} {}: {cause}", path.display()))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        let (kind, message) = match result {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                (Kind::OutOfMemory, "out of memory; try a lower --memory-budget or a smaller --drawing-size".into())
            }
            vk::Result::ERROR_SURFACE_LOST_KHR => (Kind::SurfaceLost, "the window's surface was lost".into()),
            vk::Result::ERROR_DEVICE_LOST => (
                Kind::DeviceLost,
                "the GPU was lost: its driver crashed, was reset, or gave up on a slow frame; try --msaa 1 or a smaller \
                 --drawing-size, and check the driver with s72play --doctor"
                    .into(),
            ),
            other => (Kind::Other, format!("Vulkan failed with {other:?}: {other}")),
        };
        Self { message, kind }
    }
}

impl From<gpu_allocator::AllocationError> for Error {
    fn from(error: gpu_allocator::AllocationError) -> Self {
        use gpu_allocator::AllocationError::{FailedToMap, Internal, OutOfMemory};
        match error {
            OutOfMemory | FailedToMap(_) => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY.into(),
            // The allocator passes on the other results of `vkAllocateMemory` only as text.
            Internal(text) if text.contains("OUT_OF_HOST_MEMORY") || text.contains("TOO_MANY_OBJECTS") => {
                vk::Result::ERROR_OUT_OF_HOST_MEMORY.into()
            }
            other => Self::new(format_args!("cannot allocate GPU memory: {other}")),
        }
    }
}

impl From<s72_pak::Error> for Error {
    fn from(error: s72_pak::Error) -> Self {
        Self::new(error)
    }
}

#[derive(Clone, Copy)]
pub enum Level {
    Note,
    Warning,
    Error,
}

/// Writes to standard error. Names come from paks, so control characters are escaped.
pub fn say(level: Level, message: impl Display) {
    let label = match level {
        Level::Note => "\x1b[1;32mnote",
        Level::Warning => "\x1b[1;33mwarning",
        Level::Error => "\x1b[1;31merror",
    };
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let message: String = message.to_string().chars().map(escape).collect();
    // There is nowhere to report a closed standard error.
    anstream::stderr().write_all(format!("{label}\x1b[0m: {message}\n").as_bytes()).ok();
}
