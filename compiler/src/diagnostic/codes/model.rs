//! What is particular to glTF and bim.

codes! {
    VERSION = Error "unsupported-gltf-version": "The file is not glTF 2.",
    REQUIRED_EXTENSION = Error "unsupported-extension": "The file requires a glTF extension that changes what its data means, and that s72c does not implement.",
    URI = Error "bad-uri": "A URI is neither a path nor base64 data.",
    MALFORMED = Error "malformed-binary": "A GLB, bim, DDS or KTX file contradicts itself, or holds a kind of data that is not read.",
    UNKNOWN_SCENARIO = Error "unknown-scenario": "`--scenario` names no bim scenario or glTF scene of the file.",
    UNKNOWN_ANIMATION = Error "unknown-animation": "`--animation` names no animation of the glTF file.",
    UNKNOWN_VARIANT = Error "unknown-variant": "`--variant` names no material variant of the glTF file.",
    DAMAGED_STREAM = Error "damaged-stream": "A Draco or meshopt stream cannot be decompressed.",
    DARK = Warning "mostly-dark": "A glTF file's own lights leave most of it dark, and `--environment` would light it.",
    DIMMED = Warning "lights-dimmed": "Lights in physical units would burn the picture out, and are all dimmed alike.",
}
