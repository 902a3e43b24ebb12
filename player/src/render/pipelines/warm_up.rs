//! Builds the pipelines that later frames may need, so that turning the camera or pressing a key waits for none.
//!
//! It builds one at a time on a thread of its own, which leaves the thread pool free for what a frame needs now.

use super::{Pipelines, Purpose, Variant, Variants};
use crate::gpu::Overdraw;
use crate::options::ToneMap;
use crate::render::impostors::Impostor;
use crate::render::method::{Method, Sample};
use crate::render::settings::Settings;
use s72_pak::Tables;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;

#[derive(Default)]
pub struct WarmUp {
    tables: Weak<Tables>,
    /// The tone map, and whether the baked light is used.
    choices: (ToneMap, bool),
    is_cancelled: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl WarmUp {
    /// Starts on a scene, in place of the last one, unless it has done so already.
    pub fn start(&mut self, pipelines: &Arc<Pipelines>, tables: &Arc<Tables>, settings: Settings) {
        let choices = (settings.tone_map, settings.baked_light);
        if self.tables.as_ptr() == Arc::as_ptr(tables) && self.choices == choices {
            return;
        }
        (self.tables, self.choices) = (Arc::downgrade(tables), choices);
        std::mem::take(&mut self.is_cancelled).store(true, Relaxed);
        let (pipelines, tables) = (pipelines.clone(), tables.clone());
        let (is_cancelled, previous) = (self.is_cancelled.clone(), self.thread.take());
        self.thread = Some(std::thread::spawn(move || {
            previous.map(JoinHandle::join);
            let (tone_map, still) = (settings.tone_map, Method::Still { sample: Sample(0), opacity: None });
            let kinds = std::iter::once((tone_map, Method::RealTime))
                .chain(settings.refines.then_some((tone_map, still)))
                .chain(settings.profile.warms_up_for_keys.then_some((tone_map.next(), Method::RealTime)));
            let wanted = kinds.flat_map(|(tone_map, method)| variants(&tables, &settings, tone_map, method));
            for variant in wanted.take_while(|_| !is_cancelled.load(Relaxed)) {
                // A failure shows when a frame needs the pipeline.
                pipelines.build_one(variant).ok();
            }
        }));
    }
}

impl Drop for WarmUp {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Relaxed);
        // A panic there has been printed already.
        self.thread.take().map(JoinHandle::join);
    }
}

/// All that any view of the scene may draw with.
fn variants(tables: &Tables, settings: &Settings, tone_map: ToneMap, method: Method) -> BTreeSet<Variant> {
    let variants = Variants::new(tables, settings.baked(tables), tone_map, method);
    let is_still = method.sample().is_some();
    let purposes = [
        Some(Purpose::Surface),
        Some(Purpose::SolidTexels),
        (settings.profile.overdraw != Overdraw::LeftToDevice).then_some(Purpose::DepthPrepass),
        (!tables.shadows.is_empty()).then_some(Purpose::Shadow),
        (settings.profile.warms_up_for_keys && !is_still).then_some(Purpose::ClusterColors),
    ];
    let mut all = BTreeSet::from_iter(variants.sky(tables).into_iter().chain([Variant::OUTLINE]));
    all.extend(is_still.then(|| Variant::resolve(tone_map)));
    for (index, batch) in (0..).zip(&tables.batches) {
        all.extend(purposes.iter().flatten().filter_map(|&purpose| variants.of_batch(tables, index, purpose)));
        if settings.draws_impostors && Impostor::of(tables, batch).is_some() {
            all.extend(variants.of_batch(tables, index, Purpose::Surface).map(Variant::as_impostor));
        }
    }
    all
}
