#!/usr/bin/env bash
# Speaks script.tsv (name, Hungarian, English) into hu/ and en/. Needs espeak-ng and sox.
set -euo pipefail
here=$(dirname "$0")
target=${1:-$here}

record() { # folder, voice, name, text
    [[ $4 != - ]] || return 0 # the language has no such form
    mkdir -p "$target/$1"
    # -R and -D make the files the same on every run. The band is a telephone line's.
    espeak-ng --stdout -v "$2" -s 150 "$4" | sox -R -D -V1 - -r 8000 -b 16 -c 1 "$target/$1/$3.wav" \
        gain -6 sinc 300-3400 silence 1 0.01 0.1% reverse silence 1 0.01 0.1% reverse norm -9 pad 0.05 0.05
}

while IFS=$'\t' read -r name hungarian english; do
    record hu hu "$name" "$hungarian"
    record en en-gb "$name" "$english"
done <"$here/script.tsv"
