//! Finding, reading and decoding files.

codes! {
    MISSING = Error "missing-file": "A file that the scene refers to is not there.",
    UNREADABLE = Error "unreadable-file": "A file cannot be read, or is not a regular file.",
    UNKNOWN_FORMAT = Error "unknown-scene-format": "The file is in none of the formats that s72c reads.",
    SYNTAX = Error "syntax": "The text breaks the grammar of its format.",
    TRUNCATED = Error "truncated-file": "A file ends before the data that it should hold.",
    LIMIT = Error "limit-exceeded": "The scene is beyond one of the documented limits.",
}
