# Run by check-wine on a display of its own, in a folder with a copy of the demo. The argument is the programs' folder.
set -euo pipefail
s72c=(wine "$1/s72c.exe")
s72play=(wine "$1/s72play.exe")

# Runs a command until it succeeds, for up to five minutes.
wait_for() {
    for _ in {1..600}; do
        "$@" >/dev/null 2>&1 && return
        sleep 0.5
    done
    echo "Gave up waiting for: $*" >&2
    return 1
}

# Presses P in the window until the picture that it saves is no longer this one.
saves_another_picture() {
    rm -f screenshot-*.png
    xdotool key p && sleep 2
    [[ -s screenshot-1.png ]] && ! cmp screenshot-1.png "$1"
}

"${s72play[@]}" --doctor
"${s72c[@]}" demo/demo.s72 -o demo.pak
"${s72c[@]}" verify demo.pak
"${s72play[@]}" demo.pak --drawing-size 320 180 --screenshot demo.ppm
(($(tr -d '\0' <demo.ppm | wc -c) > 100000))
echo "Compiled the demo and saved a screenshot."

# The watcher replaces the pak while the window has it open.
"${s72c[@]}" demo/demo.s72 -o live.pak --watch &
wait_for test -e live.pak
"${s72play[@]}" live.pak --time 0 --drawing-size 320 180 --stats stats.json &
player=$!
wait_for xdotool search --name 'pak.*s72play' windowfocus
wait_for saves_another_picture /dev/null
mv screenshot-1.png before.png
cp live.pak before.pak
sed -i -E 's/"strength": ?[0-9.]+/"strength":0.01/' demo/demo.s72
wait_for saves_another_picture before.png
wait_for bash -c '! cmp live.pak before.pak'
xdotool key q
wait $player
echo "Opened a window, and it followed an edit through --watch."
