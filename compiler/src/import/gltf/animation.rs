//! Animations, as drivers and as keys for morph weights.

use super::Importer;
use super::choice;
use super::document::NO_INDEX;
use super::morph::WeightKeys;
use super::node::RestPose;
use crate::diagnostic::{Origin, Place, codes};
use crate::scene::{Channel, Driver, Interpolation};
use gltf::json::accessor::Type;
use gltf::json::animation::{self, Property};
use std::collections::{HashMap, HashSet};

/// A channel whose target is known to exist.
struct Track {
    origin: Origin,
    node: usize,
    /// `None` for morph weights.
    channel: Option<Channel>,
    sampler: usize,
}

impl Importer<'_, '_> {
    /// Adds the drivers, and returns the keys of each node whose morph weights are animated.
    ///
    /// Unless one is chosen, all play together. But one that moves what an earlier one moves is an alternative to
    /// it, and is left out.
    pub(super) fn animate(&mut self, pose: &RestPose) -> HashMap<usize, WeightKeys> {
        let (mut taken, mut morphs) = (HashSet::new(), HashMap::new());
        let (chosen, mut left_out) = (self.choose_animation(), Vec::new());
        for (index, animation) in self.root.animations.iter().enumerate() {
            if self.import.choices.animation.is_some() && chosen != Some(index) {
                continue;
            }
            let origin = self.origin("/animations", index, &animation.name);
            let tracks: Vec<Track> =
                (0..animation.channels.len()).filter_map(|i| self.track(index, &origin, i)).collect();
            let targets = tracks.iter().map(|track| (track.node, track.channel.map(|channel| channel.0)));
            if targets.clone().any(|target| taken.contains(&target)) {
                left_out.push((index, &animation.name));
                continue;
            }
            taken.extend(targets);
            for track in tracks.into_iter().filter(|track| pose[track.node].is_some()) {
                let place = origin.place.key("samplers").key(track.sampler);
                self.add_track(&animation.samplers[track.sampler], &place, track, &mut morphs);
            }
        }
        if let Some(&(first, _)) = left_out.first() {
            let message = format!(
                "these animations move what an earlier one moves, and are left out: {}",
                choice::list(left_out)
            );
            let place = self.element("/animations", first);
            let diagnostic = self.import.diagnostics.report(codes::scene::IGNORED, message).at(place);
            diagnostic.help("`--animation` plays one of them, by its name or index");
        }
        morphs
    }

    fn track(&mut self, animation: usize, origin: &Origin, index: usize) -> Option<Track> {
        let (source, place) = (&self.root.animations[animation], origin.place.key("channels").key(index));
        let animation::Channel { target, sampler, .. } = &source.channels[index];
        let (node, channel) = match self.pointers.get(&(animation, index)).map(|pointer| node_property(pointer)) {
            Some(Some(target)) => target,
            Some(None) => {
                let message = "an animation pointer has no effect unless it moves, morphs or hides a node";
                self.caveats.ignored(place, message);
                return None;
            }
            None if target.node.value() == NO_INDEX => {
                self.caveats.ignored(place, "an animation channel that targets no node has no effect");
                return None;
            }
            None => match self.known(target.path, &place.key("target"), "path")? {
                Property::Translation => (target.node.value(), Some(Channel::TRANSLATION)),
                Property::Rotation => (target.node.value(), Some(Channel::ROTATION)),
                Property::Scale => (target.node.value(), Some(Channel::SCALE)),
                Property::MorphTargetWeights => (target.node.value(), None),
            },
        };
        self.pick(&self.root.nodes, node, &place.key("target").key("node"))?;
        self.pick(&source.samplers, sampler.value(), &place.key("sampler"))?;
        Some(Track { origin: Origin::new(origin.name.clone(), place), node, channel, sampler: sampler.value() })
    }

    /// `place` is the sampler's.
    fn add_track(
        &mut self,
        sampler: &animation::Sampler,
        place: &Place,
        Track { origin, node, channel, .. }: Track,
        morphs: &mut HashMap<usize, WeightKeys>,
    ) -> Option<()> {
        let interpolation = match self.known(sampler.interpolation, place, "interpolation")? {
            animation::Interpolation::Step => Interpolation::STEP,
            animation::Interpolation::Linear if channel == Some(Channel::ROTATION) => Interpolation::SLERP,
            animation::Interpolation::Linear => Interpolation::LINEAR,
            animation::Interpolation::CubicSpline => Interpolation::CUBIC,
        };
        let (kind, per_value) = match channel {
            Some(Channel::ROTATION) => (Type::Vec4, 1),
            Some(Channel::VISIBILITY) => (Type::Scalar, 1),
            Some(_) => (Type::Vec3, 1),
            None => (Type::Scalar, self.target_count(node)),
        };
        if per_value == 0 {
            self.caveats.ignored(origin.place, "animated weights have no effect on a node without morph targets");
            return None;
        }
        let input = self.accessor(sampler.input, &place.key("input"), &[Type::Scalar])?;
        let count = input.count * interpolation.values_per_key() * per_value;
        let output = self.accessor_of(count, sampler.output, &place.key("output"), &[kind])?;
        let (times, values) = (self.floats(&input)?, self.floats(&output)?);
        match channel {
            Some(channel) => self.scene.drivers.push(Driver { origin, node, channel, interpolation, times, values }),
            None if !times.is_empty() && times.iter().all(|time| time.is_finite()) && times.is_sorted() => {
                morphs.insert(node, WeightKeys { place: origin.place, interpolation, times, values });
            }
            None => {
                return self.fail(codes::scene::OUT_OF_RANGE, &place.key("input"), "key times must be finite and rise");
            }
        }
        Some(())
    }
}

/// The node and channel that a pointer of KHR_animation_pointer names, if it is one that can be driven.
fn node_property(pointer: &str) -> Option<(usize, Option<Channel>)> {
    let (node, property) = pointer.strip_prefix("/nodes/")?.split_once('/')?;
    let channel = match property {
        "translation" => Some(Channel::TRANSLATION),
        "rotation" => Some(Channel::ROTATION),
        "scale" => Some(Channel::SCALE),
        "extensions/KHR_node_visibility/visible" => Some(Channel::VISIBILITY),
        "weights" => None,
        _ => return None,
    };
    Some((node.parse().ok()?, channel))
}
