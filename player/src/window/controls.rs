//! Turns keys and the pointer into actions.

use glam::{Vec2, Vec3};
use std::time::{Duration, Instant};
use winit::event::{MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, KeyCode, NamedKey, PhysicalKey};

/// What H and `--help` show.
pub const KEYS: &str = "\
Keys:
  Drag, Shift-drag     Orbit, pan (the right or middle button also pans)
  Wheel, pinch         Zoom
  Double click         Orbit about the point under the cursor
  Right button + WASD  Fly; Q and E go down and up, and Shift is faster
  C, Shift-C           Next or previous camera; the orbit camera comes last
  F                    Frame the whole scene
  D                    Debug camera: look from outside at what culling keeps
  Space                Pause or play
  Right, Left          Step a 30th of a second
  R                    Restart the animation
  +, -                 Raise or lower the exposure by half a stop
  T                    Next tone map
  L                    Switch the baked indirect light off or on
  N                    Refine the picture while nothing moves, or do not
  K                    Colour each cluster, to see the levels of detail
  P                    Save screenshot-N.png
  H                    Show or hide this list
  Drop a file          Open that scene or pak
  Q, Escape            Quit";

const STEP_SECONDS: f64 = 1.0 / 30.0;
const PIXELS_PER_NOTCH: f32 = 40.0;
/// So that the picture grows about as the fingers spread.
const NOTCHES_PER_PINCH: f32 = 8.0;
const DOUBLE_CLICK_TIME: Duration = Duration::from_millis(500);
const DOUBLE_CLICK_PIXELS: f32 = 6.0;
const SHIFT_SPEED: f32 = 4.0;

/// Flight keys go by their place on the keyboard, whatever the layout. Directions are right, up and back.
const FLIGHT_KEYS: [(KeyCode, Vec3); 6] = [
    (KeyCode::KeyW, Vec3::NEG_Z),
    (KeyCode::KeyS, Vec3::Z),
    (KeyCode::KeyA, Vec3::NEG_X),
    (KeyCode::KeyD, Vec3::X),
    (KeyCode::KeyQ, Vec3::NEG_Y),
    (KeyCode::KeyE, Vec3::Y),
];

/// Places and drags are in pixels, right and down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Turn(Vec2),
    Pan(Vec2),
    Look(Vec2),
    Zoom(f32),
    OrbitAbout(Vec2),
    FrameScene,
    CycleCamera(isize),
    ToggleDebugCamera,
    TogglePause,
    Step(f64),
    Restart,
    Expose(f32),
    CycleToneMap,
    ToggleClusterColors,
    ToggleBakedLight,
    ToggleRefinement,
    Screenshot,
    ToggleHelp,
    Quit,
}

#[derive(Default)]
pub struct Controls {
    pointer: Option<Vec2>,
    held: Option<MouseButton>,
    shift: bool,
    /// When and where the left button last went down, if that may be the first half of a double click.
    click: Option<(Instant, Vec2)>,
    flight: Flight,
}

/// Adds up the way flown between frames, so that it depends on how long the keys are held and not on the frame rate.
#[derive(Default)]
struct Flight {
    /// Whether each of [`FLIGHT_KEYS`] is down.
    keys: [bool; 6],
    velocity: Vec3,
    since: Option<Instant>,
    travel: Vec3,
    /// Whether the camera has flown since the button went down. A drag then looks around, in place of panning.
    has_begun: bool,
}

impl Flight {
    fn advance(&mut self) {
        let now = Instant::now();
        self.travel += self.velocity * (now - self.since.replace(now).unwrap_or(now)).as_secs_f32();
    }
}

impl Controls {
    pub fn action(&mut self, event: &WindowEvent) -> Option<Action> {
        self.flight.advance();
        let action = self.interpret(event);
        let is_flying = self.held == Some(MouseButton::Right);
        let held = FLIGHT_KEYS.iter().zip(self.flight.keys).filter(|&(_, is_held)| is_held && is_flying);
        let direction: Vec3 = held.map(|((_, direction), _)| direction).sum();
        self.flight.velocity = direction.normalize_or_zero() * if self.shift { SHIFT_SPEED } else { 1.0 };
        self.flight.has_begun = is_flying && (self.flight.has_begun || direction != Vec3::ZERO);
        action
    }

    /// The way flown since the last call, in seconds at normal speed: right, up and back.
    pub fn take_travel(&mut self) -> Option<Vec3> {
        self.flight.advance();
        Some(std::mem::take(&mut self.flight.travel)).filter(|&travel| travel != Vec3::ZERO)
    }

    pub fn is_flying(&self) -> bool {
        self.flight.velocity != Vec3::ZERO || self.flight.travel != Vec3::ZERO
    }

    fn interpret(&mut self, event: &WindowEvent) -> Option<Action> {
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Some(Action::Quit),
            WindowEvent::KeyboardInput { event, is_synthetic, .. } => {
                let flight_key = FLIGHT_KEYS.iter().position(|&(code, _)| event.physical_key == code);
                flight_key.into_iter().for_each(|key| self.flight.keys[key] = event.state.is_pressed());
                let flies = flight_key.is_some() && self.held == Some(MouseButton::Right);
                if event.state.is_pressed() && !is_synthetic && !flies {
                    let repeats = |action: &Action| matches!(action, Action::Step(_) | Action::Expose(_));
                    return self.key(&event.logical_key, event.physical_key).filter(|it| !event.repeat || repeats(it));
                }
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::LineDelta(_, lines), .. } => {
                return Some(Action::Zoom(*lines));
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::PixelDelta(pixels), .. } => {
                return Some(Action::Zoom(pixels.y as f32 / PIXELS_PER_NOTCH));
            }
            WindowEvent::PinchGesture { delta, .. } if delta.is_finite() => {
                return Some(Action::Zoom(*delta as f32 * NOTCHES_PER_PINCH));
            }
            WindowEvent::CursorMoved { position, .. } => {
                return self.drag(Vec2::new(position.x as f32, position.y as f32));
            }
            WindowEvent::MouseInput { state, button, .. } if state.is_pressed() => return self.press(*button),
            WindowEvent::MouseInput { button, .. } => self.held = self.held.filter(|held| held != button),
            WindowEvent::ModifiersChanged(modifiers) => self.shift = modifiers.state().shift_key(),
            WindowEvent::Focused(false) => (self.held, self.flight.keys) = (None, [false; 6]),
            _ => {}
        }
        None
    }

    fn press(&mut self, button: MouseButton) -> Option<Action> {
        // A stray click must not end a flight, after which Q would quit.
        if *self.held.get_or_insert(button) != MouseButton::Left || button != MouseButton::Left {
            return None;
        }
        let pointer = self.pointer?;
        let is_double = self.click.take().is_some_and(|(when, _)| when.elapsed() < DOUBLE_CLICK_TIME);
        self.click = (!is_double).then(|| (Instant::now(), pointer));
        is_double.then_some(Action::OrbitAbout(pointer))
    }

    fn drag(&mut self, to: Vec2) -> Option<Action> {
        self.click.take_if(|(_, at)| at.distance(to) > DOUBLE_CLICK_PIXELS);
        let moved = Some(to - self.pointer.replace(to)?).filter(|&moved| moved != Vec2::ZERO)?;
        Some(match self.held? {
            MouseButton::Left if !self.shift => Action::Turn(moved),
            _ if self.flight.has_begun => Action::Look(moved),
            _ => Action::Pan(moved),
        })
    }

    fn key(&self, key: &Key, place: PhysicalKey) -> Option<Action> {
        Some(match key {
            Key::Named(NamedKey::Escape) => Action::Quit,
            Key::Named(NamedKey::Space) => Action::TogglePause,
            Key::Named(NamedKey::ArrowRight) => Action::Step(STEP_SECONDS),
            Key::Named(NamedKey::ArrowLeft) => Action::Step(-STEP_SECONDS),
            Key::Character(text) => match latin(text, place)? {
                'c' => Action::CycleCamera(if self.shift { -1 } else { 1 }),
                'f' => Action::FrameScene,
                'd' => Action::ToggleDebugCamera,
                'r' => Action::Restart,
                '+' | '=' => Action::Expose(0.5),
                '-' => Action::Expose(-0.5),
                't' => Action::CycleToneMap,
                'k' => Action::ToggleClusterColors,
                'l' => Action::ToggleBakedLight,
                'n' => Action::ToggleRefinement,
                'p' => Action::Screenshot,
                'h' => Action::ToggleHelp,
                'q' => Action::Quit,
                _ => return None,
            },
            _ => return None,
        })
    }
}

/// The character that a key types or, if that is not ASCII, the one that a US keyboard has in its place.
fn latin(text: &str, place: PhysicalKey) -> Option<char> {
    use KeyCode::*;
    const PLACES: [KeyCode; 12] = [KeyC, KeyF, KeyD, KeyR, KeyT, KeyK, KeyN, KeyP, KeyH, KeyQ, Equal, Minus];
    let typed = text.chars().next().filter(char::is_ascii).map(|typed| typed.to_ascii_lowercase());
    typed.or_else(|| PLACES.into_iter().zip("cfdrtknphq=-".chars()).find(|&(code, _)| place == code).map(|(_, us)| us))
}

#[cfg(test)]
mod tests {
    use super::*;
    use winit::event::{DeviceId, TouchPhase};

    /// Only macOS sends the gesture, so no test in a window can.
    #[test]
    fn spreading_two_fingers_zooms_in_and_pinching_zooms_out() {
        let pinch = |delta| {
            let event = WindowEvent::PinchGesture { device_id: DeviceId::dummy(), delta, phase: TouchPhase::Moved };
            Controls::default().action(&event)
        };
        assert!(matches!(pinch(0.1), Some(Action::Zoom(notches)) if notches > 0.0));
        assert!(matches!(pinch(-0.1), Some(Action::Zoom(notches)) if notches < 0.0));
        assert_eq!(pinch(f64::NAN), None);
    }
}
