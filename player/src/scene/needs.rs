//! What a frame would like to have on the GPU. `render` fills it in, and `load` decides what fits.
//!
//! It follows from the view alone, not from what is resident, so the same view always ends with the same picture.

use s72_pak::Tables;

#[derive(Default)]
pub struct Needs {
    /// Each page that some cut uses, once, and no earlier than the pages that it refines.
    pages: Vec<PageNeed>,
    /// For each page of the pak, one more than its place in `pages`, or zero.
    places: Vec<u32>,
    /// For each material, the most pixels that one unit of UV spans; zero if it is out of view.
    pub pixels_per_uv: Vec<f32>,
    /// The pixels that one face of the environment spans.
    pub pixels_per_face: f32,
    /// How many times as sharply as a real-time frame it reads its textures, if there is room for that.
    pub sharpness: f32,
    /// Whether it draws directions into the environment.
    pub samples_sky: bool,
}

#[derive(Clone, Copy)]
pub struct PageNeed {
    pub page: u32,
    /// How far the picture is off without it, in pixels.
    pub urgency: f32,
}

impl Needs {
    pub fn new(tables: &Tables) -> Self {
        let (places, pixels_per_uv) = (vec![0; tables.pages.len()], vec![0.0; tables.materials.len()]);
        Self { places, pixels_per_uv, sharpness: 1.0, ..Self::default() }
    }

    pub fn pages(&self) -> &[PageNeed] {
        &self.pages
    }

    pub fn add_page(&mut self, need: PageNeed) {
        let place = &mut self.places[need.page as usize];
        match (*place as usize).checked_sub(1) {
            Some(known) => self.pages[known].urgency = self.pages[known].urgency.max(need.urgency),
            None => {
                self.pages.push(need);
                *place = self.pages.len() as u32;
            }
        }
    }
}
