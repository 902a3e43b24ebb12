use super::Import;
use crate::scene::Scene;

pub fn recognizes(_text: &str) -> bool {
    false
}

pub fn import(_import: &mut Import, _text: &str) -> Option<Scene> {
    None
}
