//! Daylight, y-up, in units in which a white surface under a high sun is about white.

use crate::scene::Cube;
use glam::Vec3;
use hw_skymodel::rgb::{Channel, SkyParams, SkyState};
use std::f32::consts::FRAC_PI_2;

/// The sun's angular diameter.
pub const SUN_ANGLE: f32 = 0.0093;
/// The sun's irradiance above the air.
const SUNLIGHT: f32 = 3.0;
/// The factor from the sky model's units of radiance to ours.
const SKY_SCALE: f32 = 0.025;
const GROUND_ALBEDO: f32 = 0.3;
const SIZE: usize = 128;
/// The wavelengths of red, green and blue, in micrometres.
const WAVELENGTHS: Vec3 = Vec3::new(0.61, 0.55, 0.465);

/// The sky without the sun's disc (Hosek and Wilkie 2012), over ground that is a dimmed horizon.
///
/// # Panics
/// If `turbidity` is not between 1 and 10.
pub fn radiance(to_sun: Vec3, turbidity: f32) -> Cube {
    let elevation = to_sun.y.clamp(0.0, 1.0).asin().min(FRAC_PI_2);
    let model = SkyState::new(&SkyParams { elevation, turbidity, albedo: [GROUND_ALBEDO; 3] });
    let model = model.expect("the parameters are in range");
    // Twilight loses about a factor of e for each degree that the sun sinks.
    let scale = SKY_SCALE * to_sun.y.min(0.0).to_degrees().exp();
    let lifted = |direction: Vec3| direction.with_y(direction.y.max(0.0)).normalize_or(Vec3::X);
    Cube::from_fn(SIZE, |direction| {
        let (from_zenith, from_sun) =
            (lifted(direction).angle_between(Vec3::Y), lifted(direction).angle_between(lifted(to_sun)));
        let sky = [Channel::R, Channel::G, Channel::B].map(|channel| model.radiance(from_zenith, from_sun, channel));
        // Downward the horizon's colours merge, or they would meet in a star at the nadir.
        let horizon = [Channel::R, Channel::G, Channel::B].map(|channel| model.radiance(FRAC_PI_2, FRAC_PI_2, channel));
        let ground = (-8.0 * direction.y).clamp(0.0, 1.0);
        scale * Vec3::from(sky).lerp(GROUND_ALBEDO * Vec3::from(horizon), ground).max(Vec3::ZERO)
    })
}

/// The irradiance of a sun above the horizon, after scattering by air and haze (Preetham et al. 1999, appendix A.1).
pub fn sunlight(to_sun: Vec3, turbidity: f32) -> Vec3 {
    let zenith_degrees = to_sun.angle_between(Vec3::Y).to_degrees();
    let air_mass = 1.0 / (to_sun.y + 0.15 * (93.885 - zenith_degrees).powf(-1.253));
    let haze = 0.046_08 * turbidity - 0.045_86;
    let optical_depth = 0.008_735 * WAVELENGTHS.powf(-4.08) + haze * WAVELENGTHS.powf(-1.3);
    SUNLIGHT * (-air_mass * optical_depth).exp()
}
