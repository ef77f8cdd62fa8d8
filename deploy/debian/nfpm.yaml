# The Debian package. deploy/debian/build.sh sets the variables.
name: gpmbridge
arch: ${ARCH}
version: ${DEB_VERSION}
version_schema: none
section: net
priority: optional
maintainer: gpmbridge <gpmbridge@example.invalid>
description: |-
  Sell a service on the Global Payments Marketplace
  This is gpmbridge-standalone, which has Temporal inside and keeps its data in SQLite.
depends: [ca-certificates, passwd, util-linux]
umask: 0o022
contents:
  - {src: bin/gpmbridge-standalone, dst: /usr/bin/gpmbridge-standalone, file_info: {mode: 0755}}
  - {src: deploy/debian/gpmbridge.sh, dst: /usr/bin/gpmbridge, file_info: {mode: 0755}}
  - {src: deploy/debian/backup.sh, dst: /usr/lib/gpmbridge/backup, file_info: {mode: 0755}}
  - {src: deploy/debian/*.service, dst: /usr/lib/systemd/system/}
  - {src: deploy/debian/*.timer, dst: /usr/lib/systemd/system/}
  - {src: docs/*.md, dst: /usr/share/doc/gpmbridge/docs/}
  - {src: deploy/prometheus/alerts.yml, dst: /usr/share/doc/gpmbridge/deploy/prometheus/alerts.yml}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
