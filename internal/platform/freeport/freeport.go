// Package freeport finds ports on loopback for servers that cannot be handed a listener, and so bind a number later.
package freeport

import (
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"time"
)

// The range is above the ports that browsers refuse, and below those that the kernel gives to whoever asks for any.
const first, count = 10100, 22000

// claims keeps the sockets from the garbage collector, which would close them.
var claims sync.Map

// Claim returns a TCP port that is free. While this process lives, no other call returns it, here or in another process:
// its owner may not be listening yet, or may be restarting. The claim is a UDP socket of the same number.
func Claim() (int, error) {
	for range 100 {
		port := first + rand.N(count)
		if claim(port) {
			return port, nil
		}
	}
	return 0, errors.New("no port on loopback is free")
}

func claim(port int) bool {
	address := net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
	socket, err := net.ListenPacket("udp", address)
	if err != nil {
		return false
	}
	claims.Store(port, socket)
	probe, err := net.Listen("tcp", address)
	return err == nil && probe.Close() == nil
}

// IsOpen tells whether anything accepts connections at an address.
func IsOpen(address string) bool {
	conn, err := net.DialTimeout("tcp", address, time.Second)
	return err == nil && conn.Close() == nil
}
