#!/bin/sh
# Starts GSPo, and sets it up on first use. In a file manager, choose "Run as a Program".
self=$(readlink -f "$0")
root=$(dirname "$(dirname "$self")")

# The set-up takes minutes, so show it in a terminal if we were started without one.
if [ ! -t 2 ] && [ $# -eq 0 ] && [ ! -e "$root/env.nosync/installed-app" ] && [ -z "$GSPO_IN_TERMINAL" ]; then
    for terminal in x-terminal-emulator konsole xterm; do
        command -v "$terminal" >/dev/null && GSPO_IN_TERMINAL=1 exec "$terminal" -e "$self"
    done
fi

status=1
problem="GSPo needs Python 3.11 to 3.14. Install 3.13 with your package manager."
for python in python3 python3.13 python3.12 python3.14 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        "$python" "$root/run.py" "$@" && exit
        status=$?
        problem="GSPo could not start. To see why, run this in a terminal: $self"
        break
    fi
done
[ -n "$GSPO_IN_TERMINAL" ] || [ -t 2 ] || notify-send GSPo "$problem" 2>/dev/null
case $problem in *Python*) echo "$problem" >&2 ;; esac
[ -z "$GSPO_IN_TERMINAL" ] || { echo "Press Enter to close."; read -r _; }
exit $status
