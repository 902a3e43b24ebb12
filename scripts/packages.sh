# Sourced by the other scripts: finds and installs the system packages that they need.

is_linux() {
    [[ $(uname -s) == Linux ]]
}

# macOS and Windows have a display without saying so, except to a remote shell.
has_display() {
    case $(uname -s) in
        Darwin | MINGW* | MSYS* | CYGWIN*) [[ -z ${SSH_CONNECTION:-} ]] ;;
        *) [[ -n ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]] ;;
    esac
}

# Installs whichever of these Debian packages are missing, saying so first.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        # The packages' names mean nothing on macOS or Windows, for which the README has the set-up.
        is_linux && echo "This is not Debian or Ubuntu, so check yourself that you have the equivalents of: $*" >&2
        return 0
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

# Unpacks Debian packages into a folder, once. Installing them would change the system's compiler, or bring in a browser.
unpack_packages() {
    local folder=$1 package
    shift
    [[ -d $folder ]] && return 0
    command -v apt-get >/dev/null || return 1
    echo "Unpacking into $folder: $*" >&2
    rm -rf "$folder.part"
    mkdir -p "$folder.part"
    (
        cd "$folder.part" || exit
        download() { apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@"; }
        # The package lists may be missing or out of date, and only root can fetch them.
        download "$@" || { ((EUID == 0)) && { apt-get update -qq || true; } && download "$@"; } || exit
        for package in *.deb; do
            dpkg -x "$package" . && rm "$package" || exit
        done
    ) && mv "$folder.part" "$folder"
}

# These packages, and whatever they depend on that is not installed.
with_dependencies() {
    { printf '%s\n' "$@" && apt-get install --simulate --no-install-recommends "$@" | awk '/^Inst/ { print $2 }'; } | sort -u
}

# To compile the C and C++ dependencies, and to draw with or without a GPU.
BUILD_PACKAGES=(g++ libvulkan1 mesa-vulkan-drivers)
# What the window library loads at run time.
WINDOW_PACKAGES=(libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 libwayland-client0)
# To open and drive a window without a screen.
DISPLAY_PACKAGES=(xvfb xdotool)

# Where Cargo puts what it builds, with forward slashes on Windows too.
target_folder() {
    cargo metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/; s,\\\\,/,g'
}
