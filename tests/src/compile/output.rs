//! Nothing is lost, whatever happens to a build.

use super::samples::{listing, still_life};
use crate::support::*;

fn with_a_good_pak() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    still_life(&folder, 256).save();
    folder.compile("scene.s72", &["--no-cache"]);
    let pak = folder.read("scene.pak");
    (folder, pak)
}

#[test]
fn a_failed_build_leaves_the_old_pak() {
    let (folder, pak) = with_a_good_pak();
    let before = listing(&folder, "");
    for (name, content) in [("paint.png", "not an image"), ("globe.b72", "short"), ("scene.s72", "[\"s72-v2\", {")] {
        folder.write(name, content);
        folder.s72c(&["scene.s72", "--no-cache"]).fails_with("scene.pak is unchanged");
    }
    folder.s72c(&["absent.s72", "-o", "scene.pak", "--no-cache"]).fails_with("absent.s72");
    assert!(folder.read("scene.pak") == pak && listing(&folder, "") == before);
}

#[test]
fn an_output_that_names_an_input_is_refused() {
    let (folder, _) = with_a_good_pak();
    std::fs::create_dir(folder.path("sub")).unwrap();
    let mut names = vec!["scene.s72", "./globe.b72", "sub/../paint.png"];
    #[cfg(unix)]
    names.extend(std::os::unix::fs::symlink("sky.png", folder.path("link")).map(|()| "link"));
    for name in names {
        let before = folder.read(name);
        folder.s72c(&["scene.s72", "-o", name]).fails_with("output-is-input");
        folder.s72c(&["scene.s72", "--depfile", name]).fails_with("output-is-input");
        assert!(folder.read(name) == before);
    }
    folder.s72c(&["scene.s72", "--depfile", "scene.pak"]).fails_with("both the pak and the depfile");
}

#[test]
fn an_output_that_cannot_be_written_is_explained() {
    let (folder, _) = with_a_good_pak();
    folder.s72c(&["scene.s72", "-o", "absent/scene.pak"]).fails_with("unwritable-output").says("folder does not exist");
    folder.s72c(&["scene.s72", "-o", "."]).fails_with("not a regular file");
}

#[cfg(unix)]
#[test]
fn a_full_disk_or_a_kill_leaves_the_old_pak_and_the_next_build_tidies_up() {
    let (folder, pak) = with_a_good_pak();
    let before = listing(&folder, "");
    // A limit on file size kills the writer part-way, or fails its write if the signal is ignored.
    let limited = |setup: &str| {
        let script = format!("{setup} ulimit -c 0; ulimit -f 40; exec \"$0\" scene.s72 --no-cache --textures raw");
        let mut command = std::process::Command::new("sh");
        command.current_dir(folder.path("")).args(["-c", &script]).arg(programs().join("s72c"));
        command
    };
    Outcome::of(&mut limited("trap '' XFSZ;"), "").fails_with("unwritable-output");
    assert!(folder.read("scene.pak") == pak && listing(&folder, "") == before);

    assert_eq!(limited("").output().unwrap().status.code(), None);
    assert!(folder.read("scene.pak") == pak && listing(&folder, "").len() == before.len() + 1);
    folder.compile("scene.s72", &["--no-cache"]);
    assert_eq!(listing(&folder, ""), before);
}

#[test]
fn a_reader_of_the_old_pak_is_not_disturbed() {
    let (folder, old) = with_a_good_pak();
    let open = s72_pak::Pak::open(folder.path("scene.pak")).unwrap();
    folder.compile("scene.s72", &["--zstd"]);
    assert!(folder.read("scene.pak") != old);
    open.verify().unwrap();
}

#[cfg(unix)]
#[test]
fn a_pak_gets_the_usual_permissions_and_is_written_through_a_link() {
    let (folder, pak) = with_a_good_pak();
    let permissions = |name: &str| folder.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions("scene.pak"), permissions("scene.s72"));
    std::os::unix::fs::symlink(folder.write("real.pak", "old"), folder.path("link.pak")).unwrap();
    folder.s72c(&["scene.s72", "-o", "link.pak"]).succeeds();
    assert!(folder.path("link.pak").is_symlink() && folder.read("real.pak") == pak);
}

#[cfg(unix)]
#[test]
fn a_pak_keeps_its_permissions_and_is_written_through_a_dangling_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (folder, pak) = with_a_good_pak();
    for mode in [0o600, 0o664, 0o444] {
        std::fs::set_permissions(folder.path("scene.pak"), PermissionsExt::from_mode(mode)).unwrap();
        folder.compile("scene.s72", &[]);
        assert_eq!(folder.path("scene.pak").metadata().unwrap().permissions().mode() & 0o777, mode);
    }
    std::fs::create_dir(folder.path("out")).unwrap();
    symlink("out/second.pak", folder.path("first.pak")).unwrap();
    symlink("real.pak", folder.path("out/second.pak")).unwrap();
    folder.s72c(&["scene.s72", "-o", "first.pak"]).succeeds();
    assert!(folder.path("first.pak").is_symlink() && folder.read("out/real.pak") == pak);
    symlink("loop.pak", folder.path("loop.pak")).unwrap();
    folder.s72c(&["scene.s72", "-o", "loop.pak"]).fails_with("circle");
    assert!(folder.path("loop.pak").is_symlink());
}

fn write_rgbe_strip(folder: &Folder, name: &str) {
    image::RgbaImage::from_pixel(2, 12, [128; 4].into()).save(folder.path(name)).unwrap();
}

#[test]
fn an_output_that_is_named_like_a_source_is_refused() {
    let (folder, _) = with_a_good_pak();
    write_rgbe_strip(&folder, "strip.png");
    let refuses = |arguments: &[&str], name: &str| {
        folder.write(name, "work");
        let outcome = folder.s72c(&[arguments, &[name]].concat()).fails_with("output-is-source");
        assert_eq!(folder.read(name), b"work");
        outcome
    };
    for name in ["other.s72", "other.GLB", "other.gltf", "other.aff", "other.nff", "other.yml"] {
        refuses(&["scene.s72", "-o"], name).says("s72c convert");
    }
    for name in ["other.json", "other.bin", "other.b72", "other.png"] {
        refuses(&["scene.s72", "-o"], name).says("name it .pak");
    }
    refuses(&["scene.s72", "--depfile"], "other.s72");
    refuses(&["convert", "scene.s72", "-o"], "other.glb").says("name it .s72");
    refuses(&["convert", "scene.s72", "-o"], "other.pak").says("the extension of a pak");
    refuses(&["cube", "strip.png", "--lambertian"], "other.hdr").says("name it .png");
    refuses(&["cube", "strip.png", "--gltf"], "other.glb").says("name it .gltf");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("other.s72", folder.path("link.pak")).unwrap();
        refuses(&["scene.s72", "-o"], "link.pak");
    }
    folder.s72c(&["scene.s72", "-o", "new.s72"]).fails_with("output-is-source");
    folder.s72c(&["scene.s72", "-o", "new/"]).fails_with("names a folder");
    assert!(!folder.path("new.s72").exists() && !folder.path("new").exists());
    for name in ["scene.bin", "scene.bin", "scene.json"] {
        folder.s72c(&["scene.s72", "-o", name, "--depfile", "inputs.json"]).succeeds();
    }
}

#[test]
fn cube_checks_all_its_outputs_before_it_writes_one() {
    let folder = Folder::new();
    write_rgbe_strip(&folder, "sky.png");
    folder.write("model.gltf", r#"{"asset": {"version": "2.0"}, "meshes": [{"primitives": []}]}"#);
    folder.write("sky.3.png", folder.read("sky.png"));
    let before = listing(&folder, "");
    folder.s72c(&["cube", "sky.png", "--ggx", "a.png", "--lambertian", "./a.2.png"]).fails_with("two outputs");
    folder.s72c(&["cube", "sky.3.png", "--ggx", "sky.png"]).fails_with("output-is-input");
    folder.s72c(&["cube", "sky.png", "--lambertian", "a.png", "--gltf", "model.gltf"]).fails_with("it has meshes");
    assert_eq!(listing(&folder, ""), before);
}

#[cfg(target_os = "linux")]
#[test]
fn a_drive_that_cannot_flush_still_gets_its_pak_but_a_failed_flush_does_not() {
    let (folder, pak) = with_a_good_pak();
    let compile = |nth, errno| {
        folder.write("scene.pak", "old");
        Outcome::of(folder.faulty_s72c("fsync", nth, FileFault::Error(errno)).arg("scene.s72"), "")
    };
    // ENOTSUP, ENOTTY and the kernel's ENOTSUPP. As on macOS with the first, `std` has no kind for the other two.
    for errno in [95, 25, 524] {
        compile(None, errno).succeeds();
        assert!(folder.read("scene.pak") == pak);
    }
    // A second flush after EIO would succeed, with the data lost.
    compile(Some(1), 5).fails_with("unwritable-output");
    assert_eq!(folder.read("scene.pak"), b"old");
}
