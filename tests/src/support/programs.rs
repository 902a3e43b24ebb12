//! Runs the two programs in a scratch folder.

use super::{Image, LivePlayer};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, OnceLock};

/// The root of the repository.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A file or folder of `tests/data`.
pub fn test_data(path: &str) -> PathBuf {
    repository().join("tests/data").join(path)
}

/// A folder with both programs under their real names, as `s72c --play` expects to find them.
pub fn programs() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("programs");
        std::fs::create_dir_all(&folder).unwrap();
        for (name, built) in
            [("s72c", env!("CARGO_BIN_EXE_s72c-under-test")), ("s72play", env!("CARGO_BIN_EXE_s72play-under-test"))]
        {
            // Linked and then renamed, since another test process may be running the old one.
            let link = folder.join(format!("{name}.{}", std::process::id()));
            std::fs::hard_link(built, &link).unwrap();
            std::fs::rename(&link, folder.join(name).with_extension(std::env::consts::EXE_EXTENSION)).unwrap();
            // Renaming a link onto the same file leaves both.
            std::fs::remove_file(link).ok();
        }
        folder
    })
}

/// What a program did.
#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Runs `command` to its end. A panic, a signal or a message from the validation layers fails the test.
    #[track_caller]
    pub fn of(command: &mut Command, input: &str) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // A program that fails early never reads its input.
        child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        assert!(!stderr.contains("panicked") && !stderr.contains("validation layer:"), "{command:?}\n{stderr}");
        let Some(status) = output.status.code() else { panic!("{command:?}: {}\n{stderr}", output.status) };
        Self { status, stdout, stderr }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    /// Exit status 1, with `words` in the message.
    #[track_caller]
    pub fn fails_with(self, words: &str) -> Self {
        assert_eq!(self.status, 1, "{}", self.stderr);
        self.says(words)
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no {words:?} in:\n{}", self.stderr);
        self
    }
}

/// A scratch folder to work in, with a cache of its own, and the variables that its programs get.
pub struct Folder(tempfile::TempDir, Mutex<Vec<(&'static str, OsString)>>);

impl AsRef<Path> for Folder {
    fn as_ref(&self) -> &Path {
        self.0.path()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), Mutex::default())
    }

    /// Gives these variables to every program that is started from now on, in place of any given before.
    pub fn set_variables(&self, variables: Vec<(&'static str, OsString)>) {
        *self.1.lock().unwrap() = variables;
    }

    /// A folder with the default grey sky in its cache, since that takes seconds to bake in a debug build.
    pub fn with_grey_sky() -> Self {
        static ENTRIES: OnceLock<Vec<(String, Vec<u8>)>> = OnceLock::new();
        let entries = ENTRIES.get_or_init(|| {
            let folder = Self::new();
            folder
                .compile(folder.write("empty.gltf", r#"{"asset": {"version": "2.0"}}"#), &["--environment", "default"]);
            let (mut entries, mut pending) = (Vec::new(), vec![".cache".to_owned()]);
            while let Some(name) = pending.pop() {
                match folder.path(&name).read_dir() {
                    Ok(list) => pending.extend(list.map(|it| format!("{name}/{}", it.unwrap().file_name().display()))),
                    Err(_) => entries.push((name.clone(), folder.read(&name))),
                }
            }
            entries
        });
        let folder = Self::new();
        entries.iter().for_each(|(name, content)| _ = folder.write(name, content));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `s72c` or `s72play`, set to run here.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(programs().join(program));
        command.current_dir(self.0.path()).env("XDG_CACHE_HOME", self.path(".cache")).env("NO_COLOR", "1");
        // Mesa's compiled shaders are shared between tests, or each would spend seconds in LLVM.
        command.env("MESA_SHADER_CACHE_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")));
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").envs(self.1.lock().unwrap().clone());
        command
    }

    #[track_caller]
    pub fn s72c<Argument: AsRef<OsStr>>(&self, arguments: &[Argument]) -> Outcome {
        Outcome::of(self.command("s72c").args(arguments), "")
    }

    /// Runs the player under the validation layers, with `input` as its standard input.
    #[track_caller]
    pub fn s72play(&self, arguments: &[&str], input: &str) -> Outcome {
        Outcome::of(self.command("s72play").arg("--debug").args(arguments), input)
    }

    /// Compiles `scene` to `scene.pak`, which must succeed.
    #[track_caller]
    pub fn compile(&self, scene: impl AsRef<Path>, options: &[&str]) -> Outcome {
        Outcome::of(self.command("s72c").arg(scene.as_ref()).args(["-o", "scene.pak"]).args(options), "").succeeds()
    }

    /// `scene.pak`, opened.
    pub fn pak(&self) -> s72_pak::Pak {
        s72_pak::Pak::from_bytes(self.read("scene.pak")).unwrap()
    }

    /// What `s72c inspect --json` says of `scene.pak`.
    #[track_caller]
    pub fn inspect(&self) -> serde_json::Value {
        serde_json::from_str(&self.s72c(&["inspect", "scene.pak", "--json"]).succeeds().stdout).unwrap()
    }

    /// A headless player of `scene.pak` under the validation layers, which writes `stats.json`.
    pub fn live_player(&self, size: [u32; 2], options: &[&str]) -> LivePlayer {
        let fixed = ["scene.pak", "--debug", "--stats", "stats.json"];
        LivePlayer::start(self.command("s72play").args(fixed).args(options), size, self.as_ref())
    }

    /// What a player wrote to `stats.json`.
    pub fn stats(&self) -> serde_json::Value {
        serde_json::from_slice(&self.read("stats.json")).unwrap()
    }

    /// Draws `scene.pak` at this size.
    #[track_caller]
    pub fn draw(&self, [width, height]: [u32; 2], options: &[&str]) -> Image {
        let (width, height) = (width.to_string(), height.to_string());
        let fixed = ["scene.pak", "--screenshot", "shot.png", "--drawing-size", &width, &height];
        self.s72play(&[&fixed, options].concat(), "").succeeds();
        Image::open(self.path("shot.png"))
    }
}
