//! Animations, as drivers and as keys for morph weights.

use super::Importer;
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
    property: Property,
    sampler: usize,
}

impl Importer<'_, '_> {
    /// Adds the drivers, and returns the keys of each node whose morph weights are animated.
    ///
    /// Animations play together, but one that moves what an earlier one moves is an alternative to it, and is left out.
    pub(super) fn animate(&mut self, pose: &RestPose) -> HashMap<usize, WeightKeys> {
        let joints: HashSet<usize> = self.root.skins.iter().flat_map(|skin| &skin.joints).map(|j| j.value()).collect();
        let (mut taken, mut morphs) = (HashSet::new(), HashMap::new());
        for (index, animation) in self.root.animations.iter().enumerate() {
            let origin = self.origin("/animations", index, &animation.name);
            let tracks: Vec<Track> =
                (0..animation.channels.len()).filter_map(|i| self.track(animation, &origin, i)).collect();
            let targets = tracks.iter().map(|track| (track.node, track.property as u8));
            if targets.clone().any(|target| taken.contains(&target)) {
                let message = "an animation that moves what an earlier one moves is left out";
                self.caveats.ignored(origin.place, message);
                continue;
            }
            taken.extend(targets);
            for track in tracks.into_iter().filter(|track| pose[track.node].is_some()) {
                if joints.contains(&track.node) && track.property != Property::MorphTargetWeights {
                    self.note_rest_pose(track.origin.place);
                } else {
                    let place = origin.place.key("samplers").key(track.sampler);
                    self.add_track(&animation.samplers[track.sampler], &place, track, &mut morphs);
                }
            }
        }
        morphs
    }

    fn track(&mut self, animation: &animation::Animation, origin: &Origin, index: usize) -> Option<Track> {
        let (channel, place) = (&animation.channels[index], origin.place.key("channels").key(index));
        let (node, sampler) = (channel.target.node, channel.sampler.value());
        if node.value() == NO_INDEX {
            self.caveats.ignored(place, "an animation channel that targets no node has no effect");
            return None;
        }
        self.follow(node, &place.key("target").key("node"))?;
        self.pick(&animation.samplers, sampler, &place.key("sampler"))?;
        let property = self.known(channel.target.path, &place.key("target"), "path")?;
        Some(Track { origin: Origin::new(origin.name.clone(), place), node: node.value(), property, sampler })
    }

    /// `place` is the sampler's.
    fn add_track(
        &mut self,
        sampler: &animation::Sampler,
        place: &Place,
        Track { origin, node, property, .. }: Track,
        morphs: &mut HashMap<usize, WeightKeys>,
    ) -> Option<()> {
        let interpolation = match self.known(sampler.interpolation, place, "interpolation")? {
            animation::Interpolation::Step => Interpolation::STEP,
            animation::Interpolation::Linear if property == Property::Rotation => Interpolation::SLERP,
            animation::Interpolation::Linear => Interpolation::LINEAR,
            animation::Interpolation::CubicSpline => Interpolation::CUBIC,
        };
        let (channel, kind, per_value) = match property {
            Property::Translation => (Some(Channel::TRANSLATION), Type::Vec3, 1),
            Property::Rotation => (Some(Channel::ROTATION), Type::Vec4, 1),
            Property::Scale => (Some(Channel::SCALE), Type::Vec3, 1),
            Property::MorphTargetWeights => (None, Type::Scalar, self.target_count(node)),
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
