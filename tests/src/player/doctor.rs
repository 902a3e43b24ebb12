//! `s72play --doctor`.

use super::*;

#[track_caller]
pub fn reports(outcome: &Outcome, lines: &[&str]) {
    let report = outcome.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    for line in lines {
        assert!(report.contains(line), "no {line:?} in:\n{}", outcome.stdout);
    }
}

#[test]
fn a_sound_machine_passes_with_or_without_a_display() {
    let folder = Folder::new();
    folder.use_drivers(&[Driver::Lavapipe]);
    let outcome = folder.s72play(&["--doctor"], "").succeeds();
    reports(&outcome, &["Loader libvulkan", "Chosen llvmpipe", "there is no display", "Test picture matches"]);

    let display = VirtualDisplay::start(folder.as_ref());
    let outcome = Outcome::of(display.host(folder.command("s72play").args(["--doctor", "--debug"])), "").succeeds();
    reports(&outcome, &["Window X11 through XCB, drawn by llvmpipe", "Test picture matches"]);
}

#[test]
fn it_says_what_a_device_lacks() {
    let folder = Folder::new();
    folder.pretend("moltenvk", "hide bc\nhide timestamps");
    let outcome = folder.s72play(&["--doctor"], "").succeeds();
    reports(&outcome, &["(portability subset)", "does without BC textures, timestamps", "Test picture matches"]);

    folder.pretend("nvidia", "hide vulkan-1.3");
    let outcome = folder.s72play(&["--doctor"], "").fails_with("\"Pretend NVIDIA card\" lacks Vulkan 1.3");
    reports(&outcome, &["kind discrete GPU, id 10de", "lacks Vulkan 1.3", "Chosen none"]);

    folder.pretend("nvidia", "hide sampled-images");
    folder.s72play(&["--doctor"], "").fails_with("sampled images in a shader (it has 16)");
}

#[test]
fn a_wrong_picture_fails_and_is_kept() {
    let folder = Folder::new();
    let mut command = folder.command("s72play");
    let outcome = Outcome::of(command.args(["--doctor", "--exposure", "0.5"]).env("TMPDIR", folder.as_ref()), "");
    let outcome = outcome.fails_with("the test picture is wrong");
    assert_eq!(Image::open(outcome.stderr.trim().rsplit("it is in ").next().unwrap()).0.dimensions(), (192, 128));
}

#[test]
fn without_a_driver_it_says_what_to_install() {
    let folder = Folder::new();
    folder.set_variables(vec![("VK_ICD_FILENAMES", folder.path("none.json").into())]);
    let outcome = Outcome::of(folder.command("s72play").arg("--doctor"), "").fails_with("no Vulkan driver");
    reports(
        &outcome,
        &["Program s72play", "Environment VK_ICD_FILENAMES=", "apt install libvulkan1 mesa-vulkan-drivers"],
    );
}
