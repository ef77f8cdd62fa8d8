// Package emulator is a local stand-in for the Global Payments Marketplace (GPM), for development and tests.
//
// One Emulator plays one location: its identity provider, its merchant and sandbox APIs, the orders that it sends to
// a partner and the status reports that it takes back, its side of sign-in, and a shop page. Faults can be injected
// into each of them.
//
// It is written from GPM's developers guide and shares no code with the rest of this module, so that it can disagree
// with it. It has never been compared with the real GPM; docs/emulator.md lists what it assumes. Its pages and its
// control routes ask for no password: keep it on loopback.
package emulator
