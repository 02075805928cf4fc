#!/usr/bin/env bash
# Builds the release archives, Debian packages and Python wheels into dist/: packaging/release.sh VERSION [OS/ARCH ...]
# It needs Go, tar, zip, dpkg-deb, and what wheel.sh needs.
set -euo pipefail
cd "$(dirname "$0")/.."
version=${1:?usage: packaging/release.sh VERSION [OS/ARCH ...]}
version=${version#v}
shift
targets=("$@")
[ $# -gt 0 ] || targets=(linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64)
dist=$PWD/dist
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$dist" "$work/completions"

for shell in bash zsh fish; do
  go run ./cmd/sdr-jadce completion "$shell" >"$work/completions/sdr-jadce.$shell"
done

# A static binary carries other people's code and fonts, whose licences ask to travel with it.
third_party_notices() {
  { echo "Go $(go env GOROOT)"; go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/sdr-jadce | sort -u; } |
    while read -r module folder; do
      printf '\n==== %s ====\n\n' "$module"
      find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort | xargs -rd '\n' cat
    done
}

debian_package() {
  local built=$1 arch=$2 root=$work/deb-$2
  install -Dm755 "$built/sdr-jadce" "$root/usr/bin/sdr-jadce"
  install -Dm644 packaging/sdr-jadce.service "$root/lib/systemd/system/sdr-jadce.service"
  install -Dm644 configs/testbed.yaml "$root/etc/sdr-jadce/config.yaml"
  install -Dm644 "$work/completions/sdr-jadce.bash" "$root/usr/share/bash-completion/completions/sdr-jadce"
  install -Dm644 "$work/completions/sdr-jadce.zsh" "$root/usr/share/zsh/vendor-completions/_sdr-jadce"
  install -Dm644 "$work/completions/sdr-jadce.fish" "$root/usr/share/fish/vendor_completions.d/sdr-jadce.fish"
  install -Dm644 LICENSE "$root/usr/share/doc/sdr-jadce/copyright"
  cp -r README.md docs configs "$built/THIRD_PARTY_NOTICES" "$root/usr/share/doc/sdr-jadce/"
  install -dm755 "$root/DEBIAN"
  echo /etc/sdr-jadce/config.yaml >"$root/DEBIAN/conffiles"
  sed "s/@VERSION@/$version/; s/@ARCH@/$arch/" packaging/control >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group -Zgzip --build "$root" "$dist/sdr-jadce_${version}_$arch.deb" >/dev/null
}

wheels=()
for target in "${targets[@]}"; do
  os=${target%/*} arch=${target#*/}
  name=sdr-jadce_${version}_${os}_$arch
  mkdir "$work/$name"
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "-s -w -X main.version=v$version" -o "$work/$name/" ./cmd/sdr-jadce
  cp -r README.md LICENSE docs configs "$work/completions" "$work/$name/"
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch third_party_notices >"$work/$name/THIRD_PARTY_NOTICES"
  if [ "$os" = windows ]; then
    rm -f "$dist/$name.zip"
    (cd "$work" && zip -qr "$dist/$name.zip" "$name")
  else
    tar -C "$work" -czf "$dist/$name.tar.gz" "$name"
  fi
  [ "$os" != linux ] || debian_package "$work/$name" "$arch"
  wheel=$(packaging/wheel.sh "$version" "$target" "$dist" "$work/$name"/sdr-jadce* "$work/$name/THIRD_PARTY_NOTICES")
  [ -z "$wheel" ] || wheels+=("$wheel")
done
(cd "$dist" && sha256sum sdr-jadce_"$version"_* "${wheels[@]}" | tee SHA256SUMS)
