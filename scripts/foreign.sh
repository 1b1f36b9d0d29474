# Sourced by test-windows and test-arm, which set $system. Both need Debian 12 on x86-64, with its Python 3.11.

cd "$(dirname "$0")/.."
checkout=$PWD
work=${WORK:-$checkout/build/$system}
tools=$work/tools/bin/python
native=${NATIVE_PYTHON:-$checkout/.venv/bin/python}

debian_packages() {
    python3 -c 'import sys; sys.path[:0] = ["scripts"]; import checkout; sys.exit(not checkout.debian_packages(*sys.argv[1:]))' "$@"
}

# Do a slow step unless it has been done with these same arguments.
once() {
    [ "$(cat "$work/$1.done" 2>/dev/null)" != "$*" ] || return 0
    echo "== $1" >&2
    "$@"
    echo "$*" >"$work/$1.done"
}

make_tools() {
    python3 -m venv "$work/tools"
    "$tools" -m pip install --quiet --no-compile "setuptools>=77" "Cython>=3.1" "numpy>=2" "$1"
}

zig() { "$tools" -m ziglang "$@"; }

# One to a line: what the project needs, and the part of the test extra that needs no Linux service and no PyTorch.
requirements() {
    python3 -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")'
    printf '%s\n' pytest mir_eval matplotlib
}

# For pytest: the tests that import a library which is not in that list.
left_out=(--ignore={tests/training,tests/outputs/web,tests/outputs/charts/test_{chordpro,jams}.py})

build_inputs() { cat pyproject.toml setup.py ext/*/* | cksum; }

# The tests run in a copy, where they cannot find the native build.
copy_tree() {
    mkdir -p "$work/tree"
    [ ! -e "$work/copied" ] || (cd "$work/tree" && xargs -0 rm -f <../copied) # some may since have been removed
    git ls-files -z --cached --others --exclude-standard >"$work/copied"
    tar --null -T "$work/copied" --ignore-failed-read -c | tar -x -C "$work/tree"
}

# Fail unless the Python in "$@" gives the native build's events for the demo piece, and for the files in $SONGS.
compare_events() {
    "$native" -c 'import numpy, soundfile, sys; from rtharmony.inputs import synth
soundfile.write(sys.argv[1], numpy.concatenate(list(synth.perform(synth.DEMO, 44100))), 44100)' "$work/tree/demo.wav"
    local song mode found expected
    for song in "$work/tree/demo.wav" ${SONGS:+"$SONGS"/*}; do
        for mode in --beats --offline; do
            expected=$("$native" -m rtharmony analyze - "$mode" --format csv <"$song" | cut -d, -f1,2,4)
            found=$(cd "$work/tree" && "$@" -m rtharmony analyze - "$mode" --format csv <"$song" | tr -d '\r' | cut -d, -f1,2,4)
            # A beat's time has no grid, so it may differ in its last digits.
            diff <(sed -E 's/^beat,[^,]*/beat/' <<<"$expected") <(sed -E 's/^beat,[^,]*/beat/' <<<"$found")
            echo "the same $(($(wc -l <<<"$found") - 1)) events: $(basename "$song") $mode"
        done
    done
}

python3 -c 'import sys; sys.version_info[:2] == (3, 11) or sys.exit("this needs python3 to be Python 3.11")'
[ -n "${NATIVE_PYTHON:-}" ] || ./run --version
mkdir -p "$work"
ziglang=$(grep -o 'ziglang~=[0-9.]*' setup.py)
