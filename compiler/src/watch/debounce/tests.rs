//! Each test tells a story in milliseconds, and checks when the build or its errors would be due.

use super::*;

const SCENE: &str = "scene.s72";

/// Feeds the machine as `Watch` does.
struct Story {
    debounce: Debounce,
    is_waiting: bool,
}

fn changed(name: &str, ms: u64) -> ChangedInput {
    let kind = match name {
        SCENE => Kind::Scene,
        _ if name.ends_with(".b72") => Kind::Buffer,
        _ => Kind::Other,
    };
    let written = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(ms));
    ChangedInput { path: name.into(), kind, has_content: true, written }
}

impl Story {
    fn new() -> Self {
        Self { debounce: Debounce::new(true), is_waiting: false }
    }

    fn at(&mut self, ms: u64, event: Event) -> &mut Self {
        self.debounce.handle(event, Time::from_millis(ms));
        self
    }

    /// A comparison finds these changes.
    fn find(&mut self, ms: u64, changes: Vec<ChangedInput>) -> &mut Self {
        if !std::mem::replace(&mut self.is_waiting, true) {
            self.at(ms, Event::Woken);
        }
        self.at(ms, Event::Compared(changes))
    }

    /// Polling finds that a file has changed.
    fn poll(&mut self, ms: u64, name: &str) -> &mut Self {
        self.find(ms, vec![changed(name, ms)])
    }

    /// The system reports a write, and the comparison that follows finds it.
    fn report(&mut self, ms: u64, name: &str, finished: bool) -> &mut Self {
        self.at(ms, Event::Notified { path: name.into(), finished: Some(finished) }).poll(ms, name)
    }

    fn save(&mut self, ms: u64, name: &str) -> &mut Self {
        self.report(ms, name, true)
    }

    fn due(&self) -> u64 {
        self.debounce.build_time().as_millis() as u64
    }

    /// Starts the build when it is due, and returns that time.
    fn build(&mut self) -> u64 {
        let due = self.due();
        self.at(due, Event::BuildStarted).is_waiting = false;
        due
    }

    fn errors_due(&self, input_count: usize) -> u64 {
        self.debounce.error_time(input_count).as_millis() as u64
    }
}

#[test]
fn a_lone_save_is_built_at_once_and_sooner_if_its_closing_was_reported() {
    for name in [SCENE, "paint.png"] {
        assert_eq!(Story::new().save(1000, name).due(), 1004);
        assert_eq!(Story::new().poll(1000, name).due(), 1030);
        let mut without_closing = Story { debounce: Debounce::new(false), is_waiting: false };
        assert_eq!(without_closing.save(1000, name).due(), 1030);
    }
}

#[test]
fn only_a_comparison_that_finds_something_unreported_puts_the_build_off() {
    let mut story = Story::new();
    story.at(1000, Event::Notified { path: SCENE.into(), finished: Some(true) });
    assert_eq!(story.poll(1002, SCENE).due(), 1004);
    assert_eq!(story.find(1003, Vec::new()).due(), 1004);
    assert_eq!(story.poll(1004, SCENE).build(), 1034);
    // A report from before the last build says nothing of a change that polling finds later.
    story.save(2000, SCENE).build();
    assert_eq!(story.poll(3000, SCENE).due(), 3030);
}

#[test]
fn an_open_file_is_waited_for_until_it_is_closed_but_only_for_one_build() {
    let mut story = Story::new();
    assert_eq!(story.report(1000, SCENE, false).due(), 1400);
    assert_eq!(story.save(1100, "paint.png").due(), 1500);
    assert_eq!(story.save(1300, SCENE).build(), 1304);

    assert_eq!(story.report(2000, SCENE, false).build(), 2400);
    assert_eq!(story.save(3000, "paint.png").due(), 3004);
}

#[test]
fn an_empty_or_missing_file_is_waited_for_until_it_has_content_but_only_for_one_build() {
    let empty = |ms| vec![ChangedInput { has_content: false, ..changed(SCENE, ms) }];
    let mut story = Story::new();
    assert_eq!(story.find(1000, empty(1000)).due(), 1400);
    assert_eq!(story.poll(1200, SCENE).build(), 1230);

    assert_eq!(story.find(2000, empty(2000)).build(), 2400);
    assert_eq!(story.poll(3000, "paint.png").due(), 3030);
}

#[test]
fn an_export_is_built_once_when_its_scene_is_written() {
    for (write, quiet) in [Story::save, Story::poll].into_iter().zip([4, 30]) {
        let mut story = Story::new();
        assert_eq!(write(&mut story, 1000, "0.b72").due(), 1400);
        assert_eq!(write(&mut story, 1399, "1.b72").due(), 2399);
        assert_eq!(write(&mut story, 2398, "paint.png").due(), 3398);
        assert_eq!(write(&mut story, 3397, SCENE).due(), 3397 + quiet);
    }
}

#[test]
fn new_buffers_that_are_no_inputs_yet_keep_an_export_going() {
    assert_eq!(Story::new().save(1000, "0.b72").at(1300, Event::NeighbourChanged).due(), 1700);
}

#[test]
fn a_buffer_that_is_found_with_the_scene_promises_more_only_if_it_is_newer() {
    let due = |buffer_ms| Story::new().find(1000, vec![changed("0.b72", buffer_ms), changed(SCENE, 950)]).due();
    assert_eq!([due(940), due(950), due(960)], [1030, 1030, 1400]);
}

#[test]
fn five_images_in_quick_succession_are_taken_for_an_export() {
    let waits = |gap: u64| {
        let mut story = Story::new();
        [1, 2, 3, 4, 5].map(|index| story.save(index * gap, &format!("{index}.png")).build() - index * gap)
    };
    assert_eq!(waits(400), [4, 4, 4, 4, 400]);
    assert_eq!(waits(401), [4; 5]);
}

#[test]
fn a_slow_export_is_built_early_but_its_errors_wait_for_the_next_file() {
    let mut story = Story::new();
    assert_eq!((story.save(1000, "0.b72").build(), story.errors_due(3)), (1400, 3000));
    assert_eq!((story.save(2900, "1.b72").build(), story.errors_due(3)), (3900, 4900));
    // After a longer pause, the earlier buffers no longer count.
    assert_eq!((story.save(4901, "paint.png").build(), story.errors_due(3)), (4905, 5301));
}

#[test]
fn errors_wait_for_the_rest_of_a_save_unless_nothing_could_put_them_right() {
    assert_eq!(Story::new().errors_due(1), 0);
    assert_eq!(Story::new().poll(1000, SCENE).errors_due(1), 1400);
    assert_eq!(Story::new().save(1000, SCENE).errors_due(2), 1400);
    assert_eq!(Story::new().save(1000, SCENE).errors_due(1), 1000);
}

#[test]
fn a_writer_that_never_pauses_gets_a_build_and_its_errors_after_ten_seconds() {
    let mut story = Story::new();
    for ms in (1000..11_000).step_by(100) {
        assert!(story.report(ms, "paint.png", false).due() > ms);
    }
    assert_eq!((story.build(), story.errors_due(2)), (11_000, 0));
}

#[test]
fn an_export_that_moves_from_file_to_file_may_take_any_time() {
    let mut story = Story::new();
    for ms in (0..60_000).step_by(300) {
        assert!(story.save(ms, &format!("{ms}.b72")).due() > ms + 300);
    }
    assert_eq!(story.save(60_000, SCENE).due(), 60_004);
}
