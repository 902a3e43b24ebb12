//! Compiles Scene'72, glTF and neighbouring scene formats into paks that `s72play` opens at once.
//!
//! [`compile`] and [`check`] do what the `s72c` command does. From a build script:
//!
//! ```
//! # let folder = tempfile::tempdir().unwrap();
//! # let (scene, out_dir) = (folder.path().join("level.s72"), folder.path());
//! # std::fs::write(&scene, r#"["s72-v2", {"type": "SCENE", "name": "level"}]"#).unwrap();
//! let mut options = s72c::Options::default();
//! options.zstd = Some(3);
//! options.cache_dir = Some(out_dir.join("cache"));
//!
//! let build = s72c::compile(scene, out_dir.join("level.pak"), &options);
//! for input in &build.dependencies {
//!     println!("cargo::rerun-if-changed={}", input.path.display());
//! }
//! build.report.print(s72c::MessageFormat::Human);
//! assert!(build.succeeded());
//! # assert_eq!(build.dependencies.len(), 1);
//! # s72_pak::Pak::open(out_dir.join("level.pak")).unwrap().verify().unwrap();
//! ```

#![warn(missing_docs)]

mod bake;
mod build;
pub mod cli;
mod diagnostic;
mod export;
mod import;
mod io;
mod json;
mod passes;
mod scene;
mod spatial;
mod validate;
mod watch;

pub use bake::lighting::LightingQuality;
pub use bake::texture::Storage;
pub use build::{Build, Options, Summary, check, compile};
pub use diagnostic::{MessageFormat, Report};
pub use io::Dependency;
