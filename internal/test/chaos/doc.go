// Package chaos holds the two tests of the promise as a whole: a model-based one, which plays
// random orders and faults against the service in one process, and one that kills and cripples real processes.
// Both judge by what GPM and the backend saw, with no help from the rules in package models.
package chaos
