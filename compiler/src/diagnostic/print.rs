//! Writes a report for people or for editors.

use super::report::Entry;
use super::{Report, Severity};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use std::fmt;
use std::io::Write;

/// Characters of a message that are kept, since a name can be of any length.
const MAX_MESSAGE_LENGTH: usize = 2000;

/// How diagnostics are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum MessageFormat {
    /// With the source line, in colour on a terminal
    #[default]
    Human,
    /// One JSON object a line
    Json,
}

impl Report {
    /// Writes it to standard error.
    pub fn print(&self, format: MessageFormat) {
        let text: String = match format {
            MessageFormat::Human => self.entries.iter().map(|entry| entry.human(&Renderer::styled())).collect(),
            MessageFormat::Json => self.entries.iter().map(Entry::json).collect(),
        };
        // There is nowhere to report a closed standard error.
        anstream::stderr().write_all(text.as_bytes()).ok();
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.entries.iter().try_for_each(|entry| f.write_str(&entry.human(&Renderer::plain())))
    }
}

/// Control characters, and those that reorder the text around them.
fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text from a source, made safe for a terminal.
pub fn printable(text: &str) -> String {
    let spell = |letter: char| if is_unprintable(letter) { letter.escape_default().to_string() } else { letter.into() };
    text.chars().take(MAX_MESSAGE_LENGTH).map(spell).collect()
}

/// JSON and a line end, made safe for a terminal: JSON itself escapes only the first 32 control characters.
pub fn printable_json(json: &str) -> String {
    let spell = |letter: char| {
        if is_unprintable(letter) && letter != '\n' { format!("\\u{:04x}", u32::from(letter)) } else { letter.into() }
    };
    json.chars().chain(['\n']).map(spell).collect()
}

impl Entry {
    fn human(&self, renderer: &Renderer) -> String {
        let diagnostic = &self.diagnostic;
        let level = if diagnostic.code.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(printable(&diagnostic.message)).id(diagnostic.code.id));
        let mut object = diagnostic.object.as_ref().map(|name| format!("in \"{}\"", printable(name)));
        if let Some(file) = &self.file {
            let mut path = printable(&file.display().to_string());
            if let Some(excerpt) = &self.excerpt {
                // The renderer would count the column in the excerpt, which may be only part of the line.
                path += &format!(":{}:{}", excerpt.line, excerpt.column);
            }
            group = group.element(Origin::path(path));
        }
        if let Some(excerpt) = &self.excerpt {
            let [before, marked, after] =
                [&excerpt.before, &excerpt.marked, &excerpt.after].map(|text| printable(&text.replace('\t', "  ")));
            let mark = AnnotationKind::Primary.span(before.len()..before.len() + marked.len()).label(object.take());
            group = group.element(
                Snippet::source(format!("{before}{marked}{after}\n")).line_start(excerpt.line).annotation(mark),
            );
        }
        let notes = object.into_iter().chain(self.notes.iter().map(|note| printable(note)));
        group = group.elements(notes.map(|note| Level::NOTE.message(note)));
        group = group.elements(diagnostic.help.as_ref().map(|help| Level::HELP.message(printable(help))));
        // The renderer heads a snippet that has no path of its own with a bare `:::`.
        let is_bare_head = |line: &&str| anstream::adapter::strip_str(line).to_string().trim() == ":::";
        renderer
            .render(&[group])
            .lines()
            .filter(|line| !is_bare_head(line))
            .flat_map(|line| [line, "\n"])
            .collect::<String>()
            + "\n"
    }

    fn json(&self) -> String {
        let (diagnostic, excerpt) = (&self.diagnostic, self.excerpt.as_ref());
        let json = serde_json::json!({
            "severity": if diagnostic.code.severity == Severity::Error { "error" } else { "warning" },
            "code": diagnostic.code.id,
            "message": diagnostic.message,
            "file": self.file.as_ref().map(|file| file.to_string_lossy()),
            "line": excerpt.map(|excerpt| excerpt.line),
            "column": excerpt.map(|excerpt| excerpt.column),
            "source": excerpt.map(|excerpt| [&*excerpt.before, &excerpt.marked, &excerpt.after].concat()),
            "object": diagnostic.object,
            "help": diagnostic.help,
            "notes": self.notes,
            "count": self.count,
        });
        printable_json(&json.to_string())
    }
}
