//! What a flag picks among a file's scenes, animations and material variants.

use super::Importer;
use super::extensions::VARIANTS;
use crate::diagnostic::{Code, Place, codes, did_you_mean};
use gltf::json::{self, Index, mesh};

/// The most names that one message lists.
const LISTED: usize = 40;

#[derive(serde::Deserialize)]
struct Variants {
    variants: Vec<Variant>,
}

#[derive(serde::Deserialize)]
struct Variant {
    name: Option<String>,
}

#[derive(serde::Deserialize)]
struct Mappings {
    mappings: Vec<Mapping>,
}

#[derive(serde::Deserialize)]
struct Mapping {
    material: Index<json::Material>,
    variants: Vec<usize>,
}

/// As in `0 "Idle", 1 "Open", 2`: what a flag may be given.
pub fn list<'a>(entries: impl IntoIterator<Item = (usize, &'a Option<String>)>) -> String {
    let mut entries = entries.into_iter();
    let label = |(index, name): (usize, &Option<String>)| match name {
        Some(name) => format!("{index} {name:?}"),
        None => index.to_string(),
    };
    let mut labels: Vec<String> = entries.by_ref().take(LISTED).map(label).collect();
    labels.extend(Some(entries.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")));
    labels.join(", ")
}

impl Importer<'_, '_> {
    /// The first of `names` that is `wanted`, or else the one of that index.
    fn choose(
        &mut self,
        wanted: &str,
        names: &[&Option<String>],
        what: &str,
        code: Code,
        place: Place,
    ) -> Option<usize> {
        let by_name = names.iter().position(|name| name.as_deref() == Some(wanted));
        let found = by_name.or_else(|| wanted.parse().ok().filter(|&index| index < names.len()));
        if found.is_none() {
            let help = match did_you_mean(wanted, names.iter().filter_map(|name| name.as_deref())) {
                Some(guess) if wanted.parse::<usize>().is_err() => guess,
                _ if names.is_empty() => "it has none, so leave the flag out".into(),
                _ => format!("give the name or index of one of these: {}", list(names.iter().copied().enumerate())),
            };
            let message = format!("the file has no {what} called {wanted:?}");
            self.import.diagnostics.report(code, message).at(place).help(help);
        }
        found
    }

    /// The scene that `--scenario` names, or else the file's default. A file may have none.
    pub(super) fn choose_scene(&mut self) -> Option<Option<usize>> {
        let (names, place) =
            (Vec::from_iter(self.root.scenes.iter().map(|scene| &scene.name)), self.top().key("scenes"));
        if let Some(wanted) = self.import.choices.scenario {
            return self.choose(wanted, &names, "scene", codes::model::UNKNOWN_SCENARIO, place).map(Some);
        }
        if names.len() > 1 {
            let all = list(names.iter().copied().enumerate());
            self.caveats.ignored(place, format!("only the default scene is compiled; `--scenario` picks one of {all}"));
        }
        match self.root.scene {
            Some(index) => self.follow(index, &self.top().key("scene")).map(|_| Some(index.value())),
            None => Some((!names.is_empty()).then_some(0)),
        }
    }

    /// The animation that `--animation` names.
    pub(super) fn choose_animation(&mut self) -> Option<usize> {
        let (wanted, place) = (self.import.choices.animation?, self.top().key("animations"));
        let names = Vec::from_iter(self.root.animations.iter().map(|animation| &animation.name));
        self.choose(wanted, &names, "animation", codes::model::UNKNOWN_ANIMATION, place)
    }

    /// The variant that `--variant` names.
    pub(super) fn choose_variant(&mut self) -> Option<usize> {
        let (wanted, top) = (self.import.choices.variant?, self.top());
        let (variants, place) =
            match self.extension(self.root.extensions.as_ref().map(|all| &all.others), VARIANTS, &top) {
                Some((Variants { variants }, place)) => (variants, place),
                None => (Vec::new(), top),
            };
        let names = Vec::from_iter(variants.iter().map(|variant| &variant.name));
        self.choose(wanted, &names, "material variant", codes::model::UNKNOWN_VARIANT, place)
    }

    /// The material of the primitive at `place` in the chosen variant, and where that is written.
    pub(super) fn material_of(
        &mut self,
        primitive: &mesh::Primitive,
        place: &Place,
    ) -> (Option<Index<json::Material>>, Place) {
        let mapped = self.variant.and_then(|variant| {
            let others = primitive.extensions.as_ref().map(|all| &all.others);
            let (Mappings { mappings }, place) = self.extension(others, VARIANTS, place)?;
            let index = mappings.iter().position(|mapping| mapping.variants.contains(&variant))?;
            Some((Some(mappings[index].material), place.key("mappings").key(index).key("material")))
        });
        mapped.unwrap_or_else(|| (primitive.material, place.key("material")))
    }
}
