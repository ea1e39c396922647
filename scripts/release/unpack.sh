#!/bin/sh
# earshot @VERSION@ for Linux on @MACHINE@: this script, then the program and its runtime as two tar.gz archives.
# They are unpacked once, into a folder that only this user can write to. After that, a start runs no other program.

# A reload that comes before the station listens for it would end it. None is lost, as the config is read later.
[ "$1" != run ] || trap '' HUP

# Whether every file is there. A cleaner of old files, or a power cut, may have taken any of them.
is_unpacked() {
  cache=$1 runtime=$1/@RUNTIME@/deno program=$1/@PROGRAM@
  [ -O "$1" ] && [ -s "$runtime" ] && [ -x "$runtime" ] || return
  for file in @FILES@; do
    [ -s "$program/$file" ] || return
  done
}

# Files take their place by rename, so that starts at the same moment never see half of one.
extract() {
  mkdir -p "$staging/$1" "$cache/$1" &&
    tail -c "+$2" "$0" | head -c "$3" | tar -xzmf - --no-same-owner -C "$staging/$1" &&
    mv -f "$staging/$1"/* "$cache/$1/"
}

unpack() (
  PATH=$tools
  umask 077
  [ "$(uname -sm)" = "Linux @MACHINE@" ] || exit 3
  mkdir -p "$cache" && [ -O "$cache" ] && chmod 700 "$cache" || exit
  staging=$(mktemp -d "$cache/unpacking.XXXXXX") || exit
  trap 'rm -rf "$staging"' EXIT
  trap 'exit 1' HUP INT TERM
  # On a file system mounted noexec, nothing counts as executable.
  : >"$staging/probe" && chmod +x "$staging/probe" && [ -x "$staging/probe" ] || exit
  extract @PROGRAM@ @PROGRAM_AT@ @PROGRAM_BYTES@ || exit
  [ -s "$runtime" ] && [ -x "$runtime" ] || extract @RUNTIME@ @RUNTIME_AT@ @RUNTIME_BYTES@
)

use_cache() {
  case $1 in /*) ;; *) return 1 ;; esac
  is_unpacked "$1" && return
  failure=$(unpack 2>&1)
  [ $? != 3 ] || fail "this file is for Linux on @MACHINE@; get the one for this machine"
  is_unpacked "$1"
}

# Anyone may write to a temporary folder, so a link there could lead anywhere.
use_temporary() {
  set -- "$1/earshot-$(PATH=$tools id -u)"
  [ ! -h "$1" ] && use_cache "$1" && [ ! -h "$1" ]
}

fail() {
  echo "error: earshot: $1" >&2
  exit 70
}

tools=/usr/bin:/bin:/run/current-system/sw/bin${PATH:+:$PATH}
if [ -n "$EARSHOT_CACHE_DIR" ]; then
  case $EARSHOT_CACHE_DIR in /*) ;; *) EARSHOT_CACHE_DIR=$PWD/$EARSHOT_CACHE_DIR ;; esac
  use_cache "$EARSHOT_CACHE_DIR/earshot"
else
  use_cache "${XDG_CACHE_HOME:+$XDG_CACHE_HOME/earshot}" || use_cache "${HOME:+$HOME/.cache/earshot}" ||
    use_temporary "${TMPDIR:-/tmp}" || use_temporary /var/tmp
fi || fail "could not unpack into $cache${failure:+ ($failure)}. If this file is whole, set EARSHOT_CACHE_DIR to a \
folder of yours that has 100 MB free and allows programs to run"
