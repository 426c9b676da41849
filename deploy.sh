#!/usr/bin/env bash
# Checks and proves station files, then puts each in service on its Pi. See docs/start/deployment.md.
set -euo pipefail

usage() {
    cat <<'END'
Usage: ./deploy.sh [OPTIONS] TARGET FILE [TARGET FILE ...]

TARGET is user@host, reached by ssh, or the word local for this machine.

  --dry-run          Check and prove, say what would be installed, and contact nobody.
  --force            Restart a station even if a route is in use, or the new release has lost a device
                     or the broker.
  --secrets DIR      The folder that station broker-config wrote. Each Pi gets only its own part.
  --broker URL       The broker, in place of the file's.
  --wheels DIR       Install the libraries from this folder, for a Pi with no internet.
  --ssh-config FILE  Give ssh this file in place of ~/.ssh/config.

A station keeps the secrets and broker that it was last given.
END
}

refuse() {
    printf 'deploy.sh: %s\n' "$1" >&2
    exit 2
}

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
dry_run=false force="" words=() ssh_options=(-o ConnectTimeout=15 -o ServerAliveInterval=15)
bundle_options=("--project=$here")
while (($#)); do
    case $1 in
    -h | --help) usage && exit 0 ;;
    --dry-run) dry_run=true ;;
    --force) force=--force ;;
    --secrets=* | --broker=* | --wheels=* | --ssh-config=*) set -- "" "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --secrets | --broker | --wheels | --ssh-config)
        [[ -n ${2-} ]] || refuse "$1 needs a value. See --help."
        if [[ $1 == --ssh-config ]]; then ssh_options+=(-F "$2"); else bundle_options+=("$1=$2"); fi
        shift
        ;;
    -*) refuse "there is no option $(printf %q "$1"). See --help." ;;
    *) words+=("$1") ;;
    esac
    shift
done
if ((${#words[@]} == 0 || ${#words[@]} % 2)); then
    usage >&2
    exit 2
fi
for ((i = 0; i < ${#words[@]}; i += 2)); do
    [[ ${words[i]} =~ ^([A-Za-z0-9_][A-Za-z0-9_.-]*@)?[A-Za-z0-9_:][A-Za-z0-9_.:-]*$ && ${words[i]} != *.toml ]] ||
        refuse "$(printf %q "${words[i]}") is not a target. Write user@host or local, and then the file."
done

python=${PYTHON:-$here/.venv/bin/python}
[[ -n ${PYTHON-} || -x $python ]] || python=python3
# The code that proves is the code that is sent: this folder's, whatever else is installed.
run() { PYTHONPATH=$here "$python" -P "$@"; }
run -c 'import typer, gpiozero, pysat' 2>/dev/null ||
    refuse "this needs Python 3.11 with the project's libraries. Activate the environment that has them, or in $here, run: python3 -m venv .venv && .venv/bin/pip install \".[prove]\""

umask 077 # the bundles hold secrets
work=$(mktemp -d /tmp/deploy.XXXXXX) # short, because ssh's control socket goes in it
trap 'rm -rf "$work"' EXIT
# One connection for each Pi, so a password is asked for once.
ssh_options+=(-o ControlMaster=auto -o "ControlPath=$work/%C" -o ControlPersist=10)

# No Pi is touched until every file has passed.
for ((i = 0; i < ${#words[@]}; i += 2)); do
    file=${words[i + 1]}
    run -m station check -- "$file" | sed '/: warning: /d' # the proof gives those
    run -m station.deploy.bundle "${bundle_options[@]}" -- "$file" "$work/$i"
    run -m station prove -- "$file"
done

# Last of all, however it ends, since by then the first showing has scrolled away.
repeat_warnings() {
    local warnings
    warnings=$(cat "$work"/*/warnings)
    [[ -z $warnings ]] || printf '\nThe proof covers only what the file says, so look again at these:\n%s\n' "$warnings"
}
trap 'repeat_warnings || true; rm -rf "$work"' EXIT

install_here() {
    local as_root=(sudo)
    ((EUID)) || as_root=(env)
    "${as_root[@]}" /usr/bin/python3 -B "$1/install" ${force:+"$force"}
}

install_on() {
    local target=$1 bundle=$2 folder terminal=-T
    [[ ! -t 0 ]] || terminal=-t # so that sudo can ask for a password
    # Secrets travel in the archive, on standard input, and never in a command line.
    # Left to itself, a Mac's tar adds a ._ file beside each of ours.
    # shellcheck disable=SC2016 # the Pi expands it
    folder=$(COPYFILE_DISABLE=1 tar --no-xattrs -C "$bundle" -cf - . |
        ssh "${ssh_options[@]}" -- "$target" 'umask 077 && d=$(mktemp -d) && tar -C "$d" -xmf - && echo "$d"' |
        tail -n 1) || return 1
    [[ $folder =~ ^/[A-Za-z0-9_./-]+$ ]] || return 1
    ssh "${ssh_options[@]}" -o LogLevel=ERROR "$terminal" -- "$target" \
        "trap 'rm -rf $folder' EXIT; trap : HUP; sudo=sudo; [ \$(id -u) != 0 ] || sudo=; \$sudo python3 -B $folder/install $force"
}

for ((i = 0; i < ${#words[@]}; i += 2)); do
    target=${words[i]} file=${words[i + 1]}
    if $dry_run; then
        printf 'Would install %s on %s, and restart it if it has changed.\n' "$file" "$target"
        continue
    fi
    printf 'Installing %s on %s\n' "$file" "$target"
    if [[ $target == local ]]; then
        install_here "$work/$i" && continue
    else
        install_on "$target" "$work/$i" && continue
    fi
    printf 'deploy.sh: %s was not put in service on %s.' "$file" "$target" >&2
    ((i + 2 == ${#words[@]})) || printf ' The stations after it were left alone.' >&2
    echo >&2
    exit 1
done
