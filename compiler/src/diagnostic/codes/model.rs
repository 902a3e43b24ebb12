//! What is particular to glTF and bim.

codes! {
    VERSION = Error "unsupported-gltf-version": "The file is not glTF 2.",
    REQUIRED_EXTENSION = Error "unsupported-extension": "The file requires a glTF extension that s72c does not implement.",
    URI = Error "bad-uri": "A URI is neither a path nor base64 data.",
    MALFORMED = Error "malformed-binary": "A GLB, bim, DDS or KTX file contradicts itself, or holds a kind of data that is not read.",
    UNKNOWN_SCENARIO = Error "unknown-scenario": "`--scenario` names no bim scenario or glTF scene of the file.",
    DIMMED = Warning "lights-dimmed": "Lights in physical units would burn the picture out, and are all dimmed alike.",
}
