//! Guesses what a misspelt word was meant to be.

/// Longer words are not compared, since the cost grows with the square of the length.
const MAX_WORD_LENGTH: usize = 200;

/// The known word that is nearest to `word`, if any is near, ignoring letter case.
fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = Some(word).filter(|word| word.len() <= MAX_WORD_LENGTH)?.to_lowercase();
    let most_edits = (word.chars().count() / 3).max(1);
    let edits = |candidate: &str| {
        let candidate = Some(candidate).filter(|candidate| candidate.len() <= MAX_WORD_LENGTH)?.to_lowercase();
        // One name may be a part of the other, as in "VK_FORMAT_R8_UNORM", or "TRIANGLE" for "TRIANGLE_LIST".
        let is_part =
            word.len().min(candidate.len()) >= 4 && (word.ends_with(&candidate) || candidate.starts_with(&word));
        let edits = strsim::osa_distance(&word, &candidate);
        (edits <= most_edits || is_part).then_some(edits)
    };
    known.into_iter().filter_map(|candidate| Some((edits(candidate)?, candidate))).min().map(|(_, candidate)| candidate)
}

/// The help for a word that is near one of `known`.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(word, known).map(|candidate| format!("did you mean \"{candidate}\"?"))
}
