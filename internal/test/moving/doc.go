// Package moving tests, with the commands and a running service, how a vendor moves in, comes back from a restore, and erases a customer.
package moving
