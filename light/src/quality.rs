//! How much work each quality of bake does.

use crate::gather::Effort;
use crate::place::Budget;
use crate::scene::{Movers, Scene};

/// With a surface of this gloss in the scene, reflection cubes have twice the side.
const SHARP_GLOSS: f32 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quality {
    /// Only to be shown while a better bake is under way.
    Coarse,
    Low,
    Normal,
    High,
}

pub struct Settings {
    pub seeds: u32,
    pub surfaces: Budget,
    pub space: Budget,
    /// The pass that follows each path to its end.
    pub paths: Effort,
    /// The pass that smooths its noise.
    pub smoothing: Option<Effort>,
    /// The passes whose results are kept.
    pub gathering: Effort,
    pub space_gathering: Effort,
    pub max_reflections: usize,
    pub reflection_size_and_paths: [usize; 2],
}

impl Quality {
    /// The most cells that the surfaces get. A scene that needs more gets wider ones.
    pub fn max_cells(self) -> usize {
        [2_000, 60_000, 250_000, 1_000_000][self as usize]
    }

    pub(crate) fn settings(self, scene: &Scene) -> Settings {
        let pick = |values: [usize; 4]| values[self as usize];
        let fixed = |rays| Effort { rays, max_rounds: 2, noise: 0.0 };
        let needed = 1.0 / pick([5, 5, 10, 16]) as f32;
        let cells = pick([2_000, 8_000, 40_000, 160_000]);
        let surfaces =
            Budget { needed, max_cells: self.max_cells(), finest: 1.0 / pick([16, 32, 80, 160]) as f32, cells };
        // Without movers, the probes in space light only the odd pixel that strays from its surface.
        let space = match scene.movers {
            Movers::None => Budget { needed, max_cells: cells / 25, finest: needed, cells: cells / 25 },
            _ => Budget { needed: 5.0 * needed, max_cells: surfaces.max_cells / 10, finest: needed, cells: cells / 8 },
        };
        let gathering = Effort {
            rays: pick([8, 12, 12, 16]),
            max_rounds: pick([3, 5, 5, 10]),
            noise: 1.0 / pick([6, 8, 10, 16]) as f32,
        };
        let is_sharp = scene.movers == Movers::Glossy || scene.materials.iter().any(|it| it.gloss >= SHARP_GLOSS);
        Settings {
            seeds: pick([2_000, 8_000, 16_000, 32_000]) as u32,
            surfaces,
            space,
            paths: fixed(pick([1, 2, 1, 2])),
            smoothing: matches!(self, Self::Normal | Self::High).then_some(fixed(pick([0, 0, 2, 4]))),
            gathering,
            space_gathering: if scene.movers == Movers::None { fixed(8) } else { gathering },
            max_reflections: pick([4, 8, 12, 24]),
            reflection_size_and_paths: [pick([16, 32, 64, 128]) << usize::from(is_sharp), pick([2, 4, 6, 6])],
        }
    }
}
