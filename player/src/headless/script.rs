//! The lines of Scene'72's two script dialects. Each line shows its own dialect by its first word.

pub enum Command<'a> {
    /// `AVAILABLE dt [file]`
    Advance { seconds: f64, file: Option<&'a str> },
    /// `microseconds EVENT`
    Timed { seconds: f64, event: Event<'a> },
}

pub enum Event<'a> {
    Available,
    Play { time: f64, rate: f64 },
    Save(&'a str),
    Mark(&'a str),
}

impl<'a> Command<'a> {
    /// The file that it saves a frame to, if it does.
    pub fn file(&self) -> Option<&'a str> {
        match *self {
            Self::Advance { file, .. } => file,
            Self::Timed { event: Event::Save(file), .. } => Some(file),
            Self::Timed { .. } => None,
        }
    }
}

/// The command, or else what was expected.
pub fn parse(line: &str) -> Result<Command<'_>, &'static str> {
    let (first, rest) = first_word(line);
    let (second, arguments) = first_word(rest);
    if first == "AVAILABLE" {
        let seconds = finite(second).ok_or("expected `AVAILABLE dt [file.ppm]`")?;
        return Ok(Command::Advance { seconds, file: Some(arguments).filter(|file| !file.is_empty()) });
    }
    let microseconds = finite(first).ok_or("expected `AVAILABLE dt [file.ppm]`, or a time in microseconds first")?;
    let (time, rate) = first_word(arguments);
    let event = match (second, finite(time).zip(finite(rate))) {
        ("AVAILABLE", _) => Event::Available,
        ("PLAY", Some((time, rate))) => Event::Play { time, rate },
        ("SAVE", _) if !arguments.is_empty() => Event::Save(arguments),
        ("MARK", _) => Event::Mark(arguments),
        _ => return Err("expected AVAILABLE, `PLAY t rate`, `SAVE file.ppm` or `MARK words`"),
    };
    Ok(Command::Timed { seconds: microseconds / 1e6, event })
}

/// The first word and the rest, both trimmed.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn finite(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}
