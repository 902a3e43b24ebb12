//! Flattening, baking and writing.

codes! {
    TOO_MANY_INSTANCES = Error "too-many-instances": "The graph expands to more meshes, lights, cameras, environments or driven nodes than the limit.",
    OUTPUT_IS_INPUT = Error "output-is-input": "An output would replace a file that the build needs.",
    OUTPUT_IS_SOURCE = Error "output-is-source": "An output has the extension of a source in another format, or would replace a model.",
    UNWRITABLE = Error "unwritable-output": "An output cannot be written; what was there is untouched.",
    STRICT = Error "strict": "There are warnings, and `--strict` makes them fatal.",
    UNUSABLE_TRANSFORM = Warning "unusable-transform": "An instance is left out, as its transform overflows or leaves a camera or light with no direction.",
    SEVERAL_ENVIRONMENTS = Warning "several-environments": "More than one environment is instanced, and only the first lights the scene.",
    NOT_CONVERTED = Warning "not-converted": "`s72c convert` leaves out or approximates a feature that Scene'72 lacks.",
    MOVING_LIGHT = Warning "moving-light": "A light, the environment or every mesh moves, so `--bake-lighting` leaves out its bounces or bakes it as it starts.",
    PROBES_THINNED = Warning "probes-thinned-out": "The scene needs more probes than the `--lighting-quality` allows, or is too wide for its rooms, so light may leak.",
    SHADOWS_SCALED = Warning "shadows-scaled-down": "The shadow maps do not fit the atlas at the sizes asked for.",
}
