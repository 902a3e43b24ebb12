# Sourced by the scripts that build for other systems. It switches this shell to Debian's Rust, which has the standard
# library's source and so can build it for any target. The toolchain is unpacked into the target folder, not installed.

ports=$(target_folder)/ports
if [[ ! -d $ports/rust ]]; then
    ((EUID != 0)) || apt-get update -qq || true
    mapfile -t toolchain < <(with_dependencies rustc-web cargo-web rust-web-src rust-web-clippy)
    unpack_packages "$ports/rust" "${toolchain[@]}"
fi
export PATH=$ports/rust/usr/bin:$PATH
export LD_LIBRARY_PATH=$ports/rust/usr/lib:$ports/rust/usr/lib/$(uname -m)-linux-gnu${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
export CARGO_TARGET_DIR=$ports/build
# For -Zbuild-std.
export RUSTC_BOOTSTRAP=1
