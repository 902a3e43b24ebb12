//! Turns keys and the pointer into actions. `--help` lists them.

use glam::Vec2;
use winit::event::{ElementState, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{Key, NamedKey};

const STEP_SECONDS: f64 = 1.0 / 30.0;
const PIXELS_PER_NOTCH: f32 = 40.0;

/// Drags are in pixels, right and down.
pub enum Action {
    Turn(Vec2),
    Pan(Vec2),
    Zoom(f32),
    FrameScene,
    CycleCamera(isize),
    ToggleDebugCamera,
    TogglePause,
    Step(f64),
    Restart,
    Expose(f32),
    CycleToneMap,
    ToggleClusterColors,
    Screenshot,
    Quit,
}

#[derive(Default)]
pub struct Controls {
    pointer: Option<Vec2>,
    held: Option<MouseButton>,
    shift: bool,
}

impl Controls {
    pub fn action(&mut self, event: &WindowEvent) -> Option<Action> {
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Some(Action::Quit),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                return self.key(&event.logical_key);
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::LineDelta(_, lines), .. } => {
                return Some(Action::Zoom(*lines));
            }
            WindowEvent::MouseWheel { delta: MouseScrollDelta::PixelDelta(pixels), .. } => {
                return Some(Action::Zoom(pixels.y as f32 / PIXELS_PER_NOTCH));
            }
            WindowEvent::CursorMoved { position, .. } => {
                return self.drag(Vec2::new(position.x as f32, position.y as f32));
            }
            WindowEvent::MouseInput { state, button, .. } => {
                self.held = (*state == ElementState::Pressed).then_some(*button)
            }
            WindowEvent::ModifiersChanged(modifiers) => self.shift = modifiers.state().shift_key(),
            WindowEvent::Focused(false) => self.held = None,
            _ => {}
        }
        None
    }

    fn drag(&mut self, to: Vec2) -> Option<Action> {
        let moved = Some(to - self.pointer.replace(to)?).filter(|&moved| moved != Vec2::ZERO)?;
        Some(if self.held? == MouseButton::Left && !self.shift { Action::Turn(moved) } else { Action::Pan(moved) })
    }

    fn key(&self, key: &Key) -> Option<Action> {
        Some(match key {
            Key::Named(NamedKey::Escape) => Action::Quit,
            Key::Named(NamedKey::Space) => Action::TogglePause,
            Key::Named(NamedKey::ArrowRight) => Action::Step(STEP_SECONDS),
            Key::Named(NamedKey::ArrowLeft) => Action::Step(-STEP_SECONDS),
            Key::Character(text) => match text.to_lowercase().as_str() {
                "c" => Action::CycleCamera(if self.shift { -1 } else { 1 }),
                "f" => Action::FrameScene,
                "d" => Action::ToggleDebugCamera,
                "r" => Action::Restart,
                "+" | "=" => Action::Expose(0.5),
                "-" => Action::Expose(-0.5),
                "t" => Action::CycleToneMap,
                "k" => Action::ToggleClusterColors,
                "p" => Action::Screenshot,
                "q" => Action::Quit,
                _ => return None,
            },
            _ => return None,
        })
    }
}
