//! The two files through which a test steers the layer and sees what the player did.

use ash::vk;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

struct Rule {
    subject: String,
    value: String,
    times_left: u64,
}

static RULES: Mutex<Vec<Rule>> = Mutex::new(Vec::new());

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os(crate::FOLDER_VARIABLE).expect("the layer's folder is named")).join(name)
}

fn rules() -> MutexGuard<'static, Vec<Rule>> {
    let mut rules = RULES.lock().unwrap();
    if let Ok(text) = std::fs::read_to_string(path(crate::FAULTS_FILE)) {
        let rule = |line: &str| {
            let mut words = line.split_whitespace().map(String::from);
            let (subject, value) = (words.next().unwrap(), words.next().unwrap());
            Rule { subject, value, times_left: words.next().map_or(u64::MAX, |count| count.parse().unwrap()) }
        };
        *rules = text.lines().map(rule).collect();
        std::fs::remove_file(path(crate::FAULTS_FILE)).unwrap();
    }
    rules
}

pub fn note(line: impl std::fmt::Display) {
    let mut file = std::fs::File::options().create(true).append(true).open(path(crate::CALLS_FILE)).unwrap();
    file.write_all(format!("{line}\n").as_bytes()).unwrap();
}

pub fn number(subject: &str) -> Option<u64> {
    rules().iter().find(|rule| rule.subject == subject).map(|rule| rule.value.parse().unwrap())
}

pub fn hides(what: &str) -> bool {
    rules().iter().any(|rule| rule.subject == "hide" && rule.value == what)
}

/// Uses up one turn of the first rule for `command` that has any left.
pub fn take(command: &str) -> Option<String> {
    let mut rules = rules();
    let rule = rules.iter_mut().find(|rule| rule.subject == command && rule.times_left > 0)?;
    rule.times_left -= 1;
    note(format_args!("injected {} into {command}", rule.value));
    Some(rule.value.clone())
}

/// The result that this call of `command` is to give, if any.
pub fn fault(command: &str) -> Option<vk::Result> {
    take(command).map(|name| result_named(&name))
}

/// What a command that has filled in the list `out`, or only counted it, is to give in place of `result`.
pub fn listed<T>(command: &str, out: *mut T, result: vk::Result) -> vk::Result {
    if out.is_null() { result } else { fault(command).unwrap_or(result) }
}

pub fn result_named(name: &str) -> vk::Result {
    let extensions =
        [vk::Result::SUBOPTIMAL_KHR, vk::Result::ERROR_OUT_OF_DATE_KHR, vk::Result::ERROR_SURFACE_LOST_KHR];
    let mut known = (-13..=vk::Result::INCOMPLETE.as_raw()).map(vk::Result::from_raw).chain(extensions);
    known.find(|result| format!("{result:?}") == name).unwrap_or_else(|| panic!("no result is called {name}"))
}
