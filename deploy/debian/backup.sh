#!/bin/sh
# Copies the database, and only then deletes the copies that are older than KEEP_DAYS.
set -eu
folder=/var/backups/gpmbridge
/usr/bin/gpmbridge backup "$folder/gpmbridge-$(date -u +%Y%m%dT%H%M%SZ).db"
find "$folder" -maxdepth 1 \( -name 'gpmbridge-*Z.db' -o -name '.gpmbridge-*.unfinished-*' \) -mtime "+$((KEEP_DAYS - 1))" -delete
