//! What the window and its loading thread tell each other, and the thread's side of that as a state machine.

/// Identifies a request, and the scene that it is about.
#[derive(Clone, Copy, Default)]
pub struct Ticket {
    pub request: u64,
    /// How many scenes the window had taken when it asked. It has let go of all but the last.
    pub scenes_taken: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    /// A scene has come that is the same pak with other pages or mip levels.
    Streamed { has_evicted: bool },
    /// A scene has come that is a changed pak.
    Reloaded,
    /// The request of this number has all that it can get.
    Settled(u64),
}

/// Decides which request the thread works on.
#[derive(Default)]
pub struct Server {
    pub serving: Option<u64>,
    scenes_sent: u64,
    /// Requests count only once the window has taken this many scenes. Until then they may be about another pak, or
    /// the window may hold memory that the next step counts on.
    barrier: u64,
}

impl Server {
    pub fn asked(&mut self, ticket: Ticket) {
        self.serving = (ticket.scenes_taken >= self.barrier).then_some(ticket.request);
    }

    pub fn sent(&mut self, progress: Progress) {
        if let Progress::Settled(_) = progress {
            self.serving = None;
            return;
        }
        self.scenes_sent += 1;
        if progress != (Progress::Streamed { has_evicted: false }) {
            (self.serving, self.barrier) = (None, self.scenes_sent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_served_until_it_settles_or_is_replaced() {
        let mut server = Server::default();
        server.asked(Ticket { request: 1, scenes_taken: 0 });
        server.sent(Progress::Streamed { has_evicted: false });
        assert_eq!(server.serving, Some(1));
        server.asked(Ticket { request: 2, scenes_taken: 0 });
        assert_eq!(server.serving, Some(2));
        server.sent(Progress::Settled(2));
        assert_eq!(server.serving, None);
    }

    #[test]
    fn after_a_reload_or_an_eviction_only_a_request_about_the_new_scene_counts() {
        for progress in [Progress::Reloaded, Progress::Streamed { has_evicted: true }] {
            let mut server = Server::default();
            server.asked(Ticket { request: 1, scenes_taken: 0 });
            server.sent(Progress::Streamed { has_evicted: false });
            server.sent(progress);
            assert_eq!(server.serving, None);
            server.asked(Ticket { request: 2, scenes_taken: 1 });
            assert_eq!(server.serving, None);
            server.asked(Ticket { request: 3, scenes_taken: 2 });
            assert_eq!(server.serving, Some(3));
        }
    }
}
