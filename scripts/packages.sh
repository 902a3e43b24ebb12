# Sourced by the other scripts: finds and installs the system packages that they need.

# Installs whichever of these Debian packages are missing, saying so first.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu, so check yourself that you have the equivalents of: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    echo "Installing missing system packages: ${missing[*]}" >&2
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    if ((EUID != 0)); then
        command -v sudo >/dev/null || { echo "There is no sudo: install them as root, then run this again." >&2; return 1; }
        as_root=(sudo "${as_root[@]}")
    fi
    # One broken package source should not stop an install that does not need it.
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# To compile the C and C++ dependencies, and to draw with or without a GPU.
BUILD_PACKAGES=(g++ libvulkan1 mesa-vulkan-drivers)
# What the window library loads at run time.
WINDOW_PACKAGES=(libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 libwayland-client0)
# To open and drive a window without a screen.
DISPLAY_PACKAGES=(xvfb xdotool)

# Where Cargo puts what it builds.
target_folder() {
    cargo metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/'
}
