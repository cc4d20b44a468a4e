#!/bin/sh
# Double-click to start GSPo. The first start sets it up.
root=$(cd "$(dirname "$0")/.." && pwd)
PATH="$PATH:/opt/homebrew/bin:/usr/local/bin"
for python in python3.13 python3.12 python3.14 python3.11 python3; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        exec "$python" "$root/run.py" "$@"
    fi
done
echo "GSPo needs Python 3.11 to 3.14. Install 3.13 from python.org, then start GSPo again."
exit 1
