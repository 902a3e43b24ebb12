//! A watch outlives the folder that it was started in. Windows lets nobody delete such a folder.

use super::*;

/// Makes the scratch folder anew, with a lamp of this power.
fn remake(folder: &Folder, power: u32) {
    fs::create_dir(folder).unwrap();
    folder.write("scene.s72", with_power(&mut still_life(folder, 8), power));
}

#[test]
fn a_watch_recovers_when_its_working_folder_is_deleted_and_made_again() {
    for options in [&["--no-cache"][..], &["--no-cache", "--poll"]] {
        let folder = Folder::new();
        still_life(&folder, 8).save();
        let watcher = Watcher::settled(&folder, options);
        // As a shell does, this keeps the old folder alive, so that the system does not report its deletion.
        let _held = fs::File::open(&folder).unwrap();
        fs::remove_dir_all(&folder).unwrap();
        remake(&folder, 20);
        watcher.catches_up();
        #[cfg(target_os = "linux")]
        if !options.contains(&"--poll") {
            wait_for("events from the new folder", || watches(&watcher, &folder).then_some(()));
        }

        fs::remove_dir_all(&folder).unwrap();
        while !watcher.builds.recv_timeout(TIMEOUT).expect("no build").starts_with("failed") {}
        remake(&folder, 30);
        watcher.catches_up();
    }
}

/// Whether the system reports the changes in `folder` to the watcher, which would otherwise be a second late.
#[cfg(target_os = "linux")]
fn watches(watcher: &Watcher, folder: &Folder) -> bool {
    let inode = format!(" ino:{:x} ", std::os::unix::fs::MetadataExt::ino(&fs::metadata(folder).unwrap()));
    let descriptors = fs::read_dir(format!("/proc/{}/fdinfo", watcher.child.id())).unwrap();
    descriptors.filter_map(|entry| fs::read_to_string(entry.ok()?.path()).ok()).any(|text| text.contains(&inode))
}
