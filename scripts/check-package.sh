#!/usr/bin/env bash
# Installs the package globally, from its tarball and from the committed git history, and uses each outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'mountpoint -q "$work/mnt" && node "$root/bin/idbmount.js" -u "$work/mnt"; rm -rf "$work"' EXIT
cd "$work"

# usage: install PREFIX WHAT
install() {
  npm install --global --prefix "$work/$1" --loglevel=error "$2"
  idbmount=$work/$1/bin/idbmount
  package=$work/$1/lib/node_modules/idbmount
}

mounts_the_sample() {
  "$idbmount" "$package/sample" mnt
  grep -rq '38 crates' mnt/.deleted
  "$idbmount" -u mnt
}

tarball=$work/$(npm pack --silent --pack-destination "$work" "$root")
install from-git "git+file://$root"
mounts_the_sample
install from-tarball "$tarball"
mounts_the_sample
man --warnings -l "$package/man/idbmount.1" 2>&1 >/dev/null | (! grep .)

echo "import { openEvidence } from 'idbmount'; (await openEvidence('$package/sample')).origins[0].name.at(0)" > "$package/../../uses.mjs"
node "$package/../../uses.mjs"

# Without the native modules everything works but mounting, which says what to do instead.
rm -r "$package"/node_modules/{koffi,@koromix,fuse-native}
"$idbmount" export "$package/sample" exported
grep -rq '38 crates' exported/.deleted
"$idbmount" info "$package/sample" >/dev/null
if "$idbmount" "$package/sample" mnt 2>refusal; then echo 'it mounted with no native module' >&2; exit 1; fi
grep 'idbmount export' refusal
echo 'the package works from a tarball, from git, and without its native modules'
