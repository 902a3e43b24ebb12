//! Images and environments.

codes! {
    UNDECODABLE = Error "bad-image": "An image is damaged, or of a kind that s72c does not read.",
    MISSING_CHANNEL = Error "missing-channel": "An image lacks a channel that its use needs: alpha for `rgbe`, or colour for a normal map.",
    STRIP_SHAPE = Error "cube-strip-shape": "A cube's image is not six square faces one above the other.",
    GREY_COLOR = Warning "grey-as-color": "A one-channel image is used as a colour, which Scene'72 forbids. It is taken as grey.",
    WRONG_EXTENSION = Warning "wrong-extension": "An image's name says one format and its content another. The content counts.",
    CMYK = Warning "cmyk-jpeg": "A JPEG has four components, so its colours are converted without a profile and may be off.",
    NOT_NORMALS = Warning "non-unit-normal-map": "Many texels of a normal map are not unit vectors that point outward, and are repaired.",
    DAMAGED = Warning "damaged-image": "A JPEG is cut short or damaged, and the part that cannot be read is grey or wrong.",
    NOT_FINITE = Warning "non-finite-texels": "A floating-point image has infinite texels, which take its brightest finite value, or NaNs, which become 0.",
    PANORAMA_SHAPE = Warning "panorama-shape": "A panorama is not twice as wide as it is high, and is stretched over the whole sphere.",
    RANGE = Warning "environment-range": "An environment's brightest texel is so bright that its dim parts lose precision.",
}
