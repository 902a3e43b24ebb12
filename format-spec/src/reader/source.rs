//! Where an open pak's bytes come from.

use std::fs::File;
use std::io;
use std::path::Path;

pub(crate) enum Source {
    /// Read on demand, so that a file cut short gives an error and not SIGBUS.
    File(File),
    /// A mapping or a buffer.
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
    /// Sources one after another, each with the offset that it starts at. No read spans two.
    #[cfg(feature = "live")]
    Joined(Vec<(u64, Source)>),
}

impl Source {
    pub fn len(&self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Memory(memory) => Ok((**memory).as_ref().len() as u64),
            #[cfg(feature = "live")]
            Self::Joined(parts) => parts.last().map_or(Ok(0), |(start, last)| Ok(start + last.len()?)),
        }
    }

    /// Fills `out` with the bytes at `offset`.
    pub fn read_into(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        match self {
            Self::File(file) => read_exact_at(file, offset, out),
            Self::Memory(_) => {
                out.copy_from_slice(self.in_place(offset, out.len()).ok_or(io::ErrorKind::UnexpectedEof)?);
                Ok(())
            }
            #[cfg(feature = "live")]
            Self::Joined(parts) => {
                let (start, part) = parts.iter().rfind(|part| part.0 <= offset).ok_or(io::ErrorKind::UnexpectedEof)?;
                part.read_into(offset - start, out)
            }
        }
    }

    /// The bytes at `offset`, if they are in memory already.
    pub fn in_place(&self, offset: u64, len: usize) -> Option<&[u8]> {
        let Self::Memory(memory) = self else { return None };
        (**memory).as_ref().get(usize::try_from(offset).ok()?..)?.get(..len)
    }
}

/// Looks before opening, since opening a pipe waits for a writer.
pub(crate) fn open_regular_file(path: &Path) -> io::Result<File> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "not a regular file"));
    }
    File::open(path)
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < out.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut out[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            read => done += read,
        }
    }
    Ok(())
}
