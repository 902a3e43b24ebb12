//! Finding, reading and decoding files.

codes! {
    MISSING = Error "missing-file": "A file that the scene refers to is not there.",
    UNREADABLE = Error "unreadable-file": "A file cannot be read, or is not a regular file.",
    UNKNOWN_FORMAT = Error "unknown-scene-format": "The file is in none of the formats that s72c reads.",
    SYNTAX = Error "syntax": "The text breaks the grammar of its format.",
    TRUNCATED = Error "truncated-file": "A file ends before the data that it should hold.",
    LIMIT = Error "limit-exceeded": "The scene is beyond one of the documented limits.",
    PLACEHOLDER = Warning "placeholder": "Under `--allow-missing`, a missing image gets a placeholder and a missing mesh is left out.",
    ENCODING = Warning "not-utf-8": "The text is not Unicode, and is read as Windows-1252.",
    LOOSE_JSON = Warning "loose-json": "The JSON has comments or trailing commas, which other programs may refuse.",
    BACKSLASH = Warning "backslash-in-path": "A path has backslashes, which are read as slashes.",
    LETTER_CASE = Warning "path-letter-case": "A path matches exactly one file, but only if letter case or the encoding of accents is ignored.",
}
