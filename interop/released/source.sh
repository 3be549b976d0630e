# shellcheck shell=bash
# Sourced from the repository's root. Unpacks the release's source in `$released/source`.

release=4bc39ec3f05ca23362e84867a6a676061bd2d0dd
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
released=$target/released/$release

if [[ ! -d $released/source ]]; then
    if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
        echo "the release, commit $release, is not in this clone: run \`git fetch --unshallow\`" >&2
        exit 1
    fi
    # An interrupted run must not leave half a tree under the final name.
    mkdir -p "$released/unpacking"
    git archive "$release" | tar -x -C "$released/unpacking"
    mv "$released/unpacking" "$released/source"
fi
