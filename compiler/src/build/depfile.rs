//! The list of a pak's inputs, in the syntax that Make and Ninja share.

use crate::io::{Dependency, output};
use std::io::{self, Write};
use std::path::Path;

pub fn write(path: &Path, pak: &Path, dependencies: &[Dependency]) -> io::Result<()> {
    // A missing file is stood in for by its nearest folder, which changes when the file arrives.
    // Listing the file itself would leave the pak out of date for ever.
    let listed = |input: &'_ Dependency| match input.found {
        true => input.path.clone(),
        false => input.path.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new(".")).to_owned(),
    };
    let mut inputs: Vec<_> = dependencies.iter().map(listed).collect();
    inputs.sort();
    inputs.dedup();

    let mut text = escape(pak)?;
    text.push(b':');
    for input in &inputs {
        text.extend(b" \\\n  ");
        text.extend(escape(input)?);
    }
    text.push(b'\n');
    // An empty rule for each input keeps Make going when one has been deleted, as with `cc -MP`.
    for input in &inputs {
        text.extend(escape(input)?);
        text.extend(b":\n");
    }
    output::replace(path, |file| file.write_all(&text))
}

fn escape(path: &Path) -> io::Result<Vec<u8>> {
    let mut escaped = Vec::new();
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\n' | b'\r' | b'\t' => return Err(io::Error::other(format!("a depfile cannot hold the name {path:?}"))),
            b'\\' if cfg!(windows) => escaped.push(b'/'),
            b':' if cfg!(windows) => escaped.push(byte),
            b' ' | b'#' | b':' => escaped.extend([b'\\', byte]),
            b'$' => escaped.extend(b"$$"),
            _ => escaped.push(byte),
        }
    }
    Ok(escaped)
}
