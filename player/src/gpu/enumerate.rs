//! Reads Vulkan's lists in a bounded number of calls.
//!
//! `ash` asks again for as long as the answer is `INCOMPLETE`, and AMD's switchable-graphics layer never gives another.

use ash::prelude::VkResult;
use ash::vk;

/// AMD's switchable-graphics layer counts the devices that it shows, but needs room for those that it hides as well.
const SPARE_ITEMS: u32 = 64;

/// Makes both calls of a command that takes a count and an array. `call` gets null, or room for `count` items.
///
/// A list that is still incomplete when given spare room is taken as it is. It may then end in default values.
pub fn enumerate<T: Clone + Default>(call: impl Fn(&mut u32, *mut T) -> vk::Result) -> VkResult<Vec<T>> {
    let is_complete = |result: vk::Result| match result {
        vk::Result::INCOMPLETE => Ok(false),
        other => other.result_with_success(true),
    };
    let mut expected = 0;
    is_complete(call(&mut expected, std::ptr::null_mut()))?;
    let mut items = Vec::new();
    for mut count in [expected, expected + SPARE_ITEMS] {
        items = vec![T::default(); count as usize];
        let result = call(&mut count, items.as_mut_ptr());
        items.truncate(count as usize);
        if is_complete(result)? {
            break;
        }
    }
    Ok(items)
}
