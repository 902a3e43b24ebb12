//! What a scene says, in whichever format.

codes! {
    MISSING_KEY = Error "missing-key": "A required property is absent.",
    WRONG_TYPE = Error "wrong-type": "A value is of the wrong kind, or an array has the wrong length.",
    OUT_OF_RANGE = Error "out-of-range": "A number is outside the range that its property allows.",
    DANGLING_REFERENCE = Error "dangling-reference": "A reference names no object of the right type.",
    CYCLE = Error "cycle": "A node or an included file contains itself.",
    INDEX_OUT_OF_RANGE = Error "index-out-of-range": "An index refers past the last vertex.",
    UNKNOWN_KEY = Warning "unknown-key": "A property is not part of the format, and is ignored.",
    APPROXIMATED = Warning "approximated": "A feature that a rasteriser cannot draw exactly is given the nearest look.",
    IGNORED = Warning "ignored": "A feature of the source has no effect on the pak.",
}
