//! What is particular to AFF, NFF and Lightmetrica.

codes! {
    UNKNOWN_COMMAND = Error "unknown-command": "A word in an AFF or NFF file is not one of its commands.",
    NO_KEYFRAMES = Warning "no-keyframes": "An animated AFF group or light has no keyframes of its name, and stands still.",
    UNSUPPORTED_ASSET = Error "unsupported-asset": "A Lightmetrica asset is of an unknown type, or its mesh file is not OBJ.",
    UNTESTED_VERSION = Warning "lightmetrica-version": "A Lightmetrica scene is of a version other than 1.0.0 or 1.1.0, and is read as those are.",
}
