package freeport

import (
	"net"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAClaimedPortIsFreeToListenOnAndIsNotClaimedAgain(t *testing.T) {
	port, err := Claim()
	require.NoError(t, err)
	runtime.GC()
	assert.False(t, claim(port))
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	require.NoError(t, err)
	require.NoError(t, listener.Close())
}

func TestAPortWithAListenerIsPassedOver(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	assert.False(t, claim(listener.Addr().(*net.TCPAddr).Port))
}
