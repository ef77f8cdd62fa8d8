// Package gpm speaks to the Global Payments Marketplace (GPM), and can be used without the rest of gpmbridge.
//
// A [Client] makes calls to GPM: status reports, the merchant information API and the sandbox.
// A [Verifier] checks the tokens on calls that come from GPM. Both work from the [Endpoints] of a [Location],
// and both are safe for concurrent use.
package gpm
