package web

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// limitRetransmission covers what keep-alives do not: with sent data unacknowledged, Linux would try for 15 minutes.
func limitRetransmission(_, _ string, socket syscall.RawConn) error {
	return socket.Control(func(fd uintptr) {
		// Some sandboxes lack the option, and the call's own deadline still holds there.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(giveUpAfter.Milliseconds()))
	})
}
