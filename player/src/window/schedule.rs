//! Decides when the window draws a frame, loads for a still, adds a sample, and looks whether its frame is blank.
//!
//! It is a state machine that changes only by events and the time that it is given.

use super::protocol::{Progress, Ticket};
use std::time::{Duration, Instant};

const DEFAULT_SAMPLES: u32 = 256;
/// A sample cannot be interrupted, so none is begun in the short pauses of a drag.
const REST: Duration = Duration::from_millis(300);
/// The still fades in over this many samples. Its noise falls as their root, so no more is ever on show than they leave.
const FADE_SAMPLES: u32 = 64;
/// Reading a frame back stalls the GPU, so it is looked at only after this long without input or a change.
const BLANK_CHECK_DELAY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub enum Event {
    /// Something besides the time has made the last frame out of date.
    Changed,
    /// Whether the picture will soon be replaced, by animation, a build or another file. No still is drawn meanwhile.
    Busy(bool),
    /// A real-time frame is up. It `refines` if a still may follow it, and `is_blank` while a notice says so.
    FrameDrawn { refines: bool, is_blank: bool },
    /// A sample has joined the still.
    SampleDrawn,
    /// The device has no room for the still, or cannot draw it.
    StillAbandoned,
    /// The loading thread has news.
    Loader(Progress),
}

#[derive(Debug, PartialEq)]
pub enum Task {
    CheckBlank,
    /// Ask the loader for what the samples need, or abandon the still.
    LoadForStill,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Still {
    /// It waits until this time, after a real-time frame.
    Resting(Instant),
    Loading,
    Sampling,
    /// It has all of its samples, or is not to have any.
    #[default]
    Idle,
}

#[derive(Default)]
pub struct Schedule {
    last_ticket: Ticket,
    /// Whether the loader has done all that it can for the last request.
    is_settled: bool,
    is_changed: bool,
    is_busy: bool,
    blank_check: Option<Instant>,
    still: Still,
    samples: u32,
    max_samples: u32,
}

impl Schedule {
    pub fn new(max_samples: Option<u32>) -> Self {
        Self { is_changed: true, max_samples: max_samples.unwrap_or(DEFAULT_SAMPLES), ..Self::default() }
    }

    pub fn handle(&mut self, event: Event, now: Instant) {
        match event {
            Event::Changed => self.is_changed = true,
            Event::Busy(is_busy) => self.is_busy = is_busy,
            Event::FrameDrawn { refines, is_blank } => {
                (self.samples, self.still) = (0, if refines { Still::Resting(now + REST) } else { Still::Idle });
                // While the notice is on show, it is kept current even if frames keep coming.
                let restarts_check = if is_blank { self.blank_check.is_none() } else { self.is_changed };
                if restarts_check {
                    self.blank_check = Some(now + BLANK_CHECK_DELAY);
                }
                self.is_changed = false;
            }
            Event::SampleDrawn => {
                self.samples += 1;
                self.still = if self.samples == self.max_samples { Still::Idle } else { self.still };
            }
            Event::StillAbandoned => (self.samples, self.still) = (0, Still::Idle),
            Event::Loader(Progress::Settled(request)) => self.is_settled |= request == self.last_ticket.request,
            Event::Loader(progress) => {
                self.last_ticket.scenes_taken += 1;
                let is_for_still = self.samples > 0 || matches!(self.still, Still::Loading | Still::Sampling);
                // What is streamed for a still does not start it afresh.
                self.is_changed |= progress == Progress::Reloaded || !is_for_still;
                // After an eviction the loader waits to be asked again.
                self.is_settled |= is_for_still && progress == Progress::Streamed { has_evicted: true };
                if self.is_settled && self.still == Still::Loading {
                    self.still = Still::Resting(now);
                }
            }
        }
    }

    /// Notes that the loader is being asked for something, in place of what it was asked before.
    pub fn ask(&mut self) -> Ticket {
        (self.last_ticket.request, self.is_settled) = (self.last_ticket.request + 1, false);
        self.last_ticket
    }

    /// Hands out the next task that is due. Call it until there is none.
    pub fn next_task(&mut self, now: Instant) -> Option<Task> {
        if self.blank_check.take_if(|due| *due <= now).is_some() && !self.is_changed {
            return Some(Task::CheckBlank);
        }
        if self.rests_until().is_some_and(|until| until <= now) {
            (self.still, self.is_settled) = (Still::Loading, false);
            return Some(Task::LoadForStill);
        }
        if self.still == Still::Loading && self.is_settled && self.may_refine() {
            self.still = Still::Sampling;
        }
        None
    }

    /// When the next task is due, if no event comes first.
    pub fn deadline(&self) -> Option<Instant> {
        self.rests_until().into_iter().chain(self.blank_check).min()
    }

    pub fn is_settled(&self) -> bool {
        self.is_settled
    }

    pub fn wants_frame(&self) -> bool {
        self.is_changed
    }

    pub fn wants_sample(&self) -> bool {
        self.still == Still::Sampling && self.may_refine()
    }

    /// Returns the number of samples on show, and the opacity that the still gets with the next.
    pub fn samples(&self) -> (u32, f32) {
        (self.samples, ((self.samples + 1) as f32 / FADE_SAMPLES.min(self.max_samples) as f32).min(1.0))
    }

    /// Says how far the still has come, for the window's title.
    pub fn describe(&self) -> String {
        match (self.samples, self.still) {
            (0, _) => String::new(),
            (1, Still::Idle) => ", 1 sample".into(),
            (samples, Still::Idle) => format!(", {samples} samples"),
            _ => ", refining".into(),
        }
    }

    fn may_refine(&self) -> bool {
        !self.is_changed && !self.is_busy
    }

    fn rests_until(&self) -> Option<Instant> {
        let Still::Resting(until) = self.still else { return None };
        (self.is_settled && self.may_refine()).then_some(until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Event = Event::FrameDrawn { refines: true, is_blank: false };

    fn settle(schedule: &mut Schedule, now: Instant) {
        let request = schedule.ask().request;
        schedule.handle(Event::Loader(Progress::Settled(request)), now);
    }

    /// Returns a schedule of two samples whose first frame is up and fully loaded, and the time of that frame.
    fn after_a_frame(frame: Event) -> (Schedule, Instant) {
        // Only differences between times matter.
        let (mut schedule, start) = (Schedule::new(Some(2)), Instant::now());
        schedule.handle(frame, start);
        settle(&mut schedule, start);
        (schedule, start)
    }

    #[test]
    fn a_still_rests_loads_samples_and_then_idles() {
        let (mut schedule, start) = after_a_frame(FRAME);
        let now = start + REST;
        assert_eq!((schedule.next_task(start + REST / 2), schedule.deadline()), (None, Some(now)));
        assert_eq!(schedule.next_task(now), Some(Task::LoadForStill));
        let outdated = schedule.ask().request - 1;
        schedule.handle(Event::Loader(Progress::Settled(outdated)), now);
        assert!(schedule.next_task(now).is_none() && !schedule.wants_sample());
        settle(&mut schedule, now);
        for expected in [(0, 0.5), (1, 1.0)] {
            assert!(schedule.next_task(now).is_none() && schedule.wants_sample() && schedule.samples() == expected);
            schedule.handle(Event::SampleDrawn, now);
            schedule.handle(Event::Loader(Progress::Streamed { has_evicted: false }), now);
        }
        assert!(!schedule.wants_sample() && !schedule.wants_frame() && schedule.describe() == ", 2 samples");
        assert_eq!(
            (schedule.next_task(start + BLANK_CHECK_DELAY), schedule.deadline()),
            (Some(Task::CheckBlank), None)
        );
        schedule.handle(Event::Loader(Progress::Reloaded), now);
        assert!(schedule.wants_frame() && schedule.ask().scenes_taken == 3);
    }

    #[test]
    fn no_still_starts_while_anything_is_in_its_way() {
        let streamed = Event::Loader(Progress::Streamed { has_evicted: false });
        let unrefined = Event::FrameDrawn { refines: false, is_blank: false };
        for obstacle in [Event::Changed, Event::Busy(true), Event::StillAbandoned, streamed, unrefined] {
            let (mut schedule, start) = after_a_frame(FRAME);
            schedule.handle(obstacle, start);
            assert_eq!(
                (schedule.next_task(start + REST), schedule.deadline()),
                (None, Some(start + BLANK_CHECK_DELAY))
            );
            [Event::Busy(false), FRAME].into_iter().for_each(|event| schedule.handle(event, start));
            assert_eq!(schedule.next_task(start + REST), Some(Task::LoadForStill));
        }
    }

    #[test]
    fn a_still_asks_again_after_an_eviction() {
        let (mut schedule, start) = after_a_frame(FRAME);
        for has_evicted in [true, false] {
            assert_eq!(schedule.next_task(start + REST), Some(Task::LoadForStill));
            schedule.handle(Event::Loader(Progress::Streamed { has_evicted }), start + REST);
        }
        assert!(schedule.next_task(start + REST).is_none() && !schedule.wants_sample() && !schedule.wants_frame());
    }

    #[test]
    fn input_puts_off_the_check_for_a_blank_frame_unless_its_notice_is_up() {
        for (is_blank, due) in [(false, REST + BLANK_CHECK_DELAY), (true, BLANK_CHECK_DELAY)] {
            let frame = Event::FrameDrawn { refines: false, is_blank };
            let (mut schedule, start) = after_a_frame(frame);
            [Event::Changed, frame].into_iter().for_each(|event| schedule.handle(event, start + REST));
            assert_eq!(schedule.deadline(), Some(start + due));
        }
    }
}
