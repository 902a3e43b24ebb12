use super::Import;
use crate::scene::Scene;

pub fn recognizes(_text: &str) -> bool {
    false
}

pub fn import(_import: &mut Import, _text: &str) -> Option<Scene> {
    None
}

pub fn import_binary(_import: &mut Import) -> Option<Scene> {
    None
}
