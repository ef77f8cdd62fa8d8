//go:build !linux

package web

import "syscall"

func limitRetransmission(string, string, syscall.RawConn) error { return nil }
