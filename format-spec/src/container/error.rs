//! Why a pak could not be read.

use std::fmt;

/// Why a pak could not be read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The system could not read the file.
    Io(std::io::Error),
    /// The file does not start as a pak does.
    NotAPak,
    /// The pak has this format version, which is newer than [`VERSION`](crate::VERSION).
    NewerVersion(u32),
    /// The pak needs a section or a code that this version does not know.
    Unsupported(String),
    /// Bytes were changed, lost or added after the pak was written.
    Damaged(String),
    /// The bytes are as they were written, but break a rule of the format.
    Invalid(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::NotAPak => f.write_str("not a pak"),
            Self::NewerVersion(version) => write!(
                f,
                "the pak has format version {version}, which is newer than this program's {}; \
                 update the program, or compile the scene again with a matching s72c",
                super::VERSION
            ),
            Self::Unsupported(what) => {
                write!(f, "the pak needs {what}, which this program does not know; it may come from a newer s72c")
            }
            Self::Damaged(what) => write!(f, "the pak is damaged: {what}"),
            Self::Invalid(what) => write!(f, "the pak is invalid: {what}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::Damaged("it got shorter while it was being read".into()),
            _ => Self::Io(error),
        }
    }
}

/// Returns [`Error::Invalid`] with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}

pub(crate) use require;
